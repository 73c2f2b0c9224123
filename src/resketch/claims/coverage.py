"""What a verdict covers, in a few words: the column `scope`."""

from collections.abc import Iterable, Sequence

from resketch.results import Cell, Results
from resketch.values import Scalar

EXACT_ARITHMETIC = "in exact arithmetic"
_USUAL_INPUTS = ("problem", "matrix", "subspace", "dataset", "features", "target")
"""For results that do not say which of their parameters are inputs."""
_ROUNDING_THAT_MATTERS = 1e-9
"""A relative rounding error above this is one that a user could notice in a metric."""


def _input_of(cell: Cell, inputs: Sequence[str]) -> tuple[tuple[str, Scalar], ...]:
    """Return the names and values of those of a cell's parameters that describe its `inputs`, such as `problem.n`."""
    return tuple((name, value) for name, value in cell.parameters.items() if name.partition(".")[0] in inputs)


def given_inputs(results: Results, cells: Iterable[Cell]) -> str:
    """Return how many different problems, matrices or other inputs these cells have, as in 'on 3 given inputs'."""
    inputs = results.provenance.get("inputs", _USUAL_INPUTS)
    count = len({_input_of(cell, inputs) for cell in cells})
    return f"on {count:,} given {'input' if count == 1 else 'inputs'}"


def outcomes_listed(cells: Iterable[Cell]) -> str | None:
    """Return words such as 'exactly, over 60 outcomes' if `method: exact` gave the laws of these cells, else None."""
    counts = [cell.facts["outcome_count"] for cell in cells if "outcome_count" in cell.facts]
    if not counts:
        return None
    fewest, most = min(counts), max(counts)
    if fewest < most:
        return f"exactly, over {fewest:,} to {most:,} outcomes"
    return f"exactly, over {most:,} {'outcome' if most == 1 else 'outcomes'}"


def trials_run(trials: int) -> str:
    """Return the caveat for a verdict on a `min` or `max`, such as 'in the 2,000 trials run'."""
    return f"in the {trials:,} {'trial' if trials == 1 else 'trials'} run"


def overlooks_rounding(cell: Cell, metrics: Iterable[str]) -> bool:
    """Return whether a cell's trials lack rounding errors that would show in one of these metrics.

    That is so if they were computed by a fast path, which uses an exact identity, although the cell is so
    ill-conditioned that the literal algorithm in double precision would give visibly other values.
    """
    relative_error_by_metric = cell.facts.get("rounding", {})
    # A cell that names an `algorithm` runs that itself, whatever the sweep's method.
    is_fast = cell.results.sweep["method"] == "fast" and not cell.parameters.get("algorithm")
    return is_fast and any(relative_error_by_metric.get(metric, 0) > _ROUNDING_THAT_MATTERS for metric in metrics)
