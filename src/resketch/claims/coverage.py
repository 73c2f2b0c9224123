"""What a verdict covers, in a few words: the column `scope`."""

from collections.abc import Iterable

from resketch.results import Cell, Results

EXACT_ARITHMETIC = "in exact arithmetic"
_INPUTS = ("problem", "matrix", "subspace", "dataset", "features", "target")
"""For results that do not say which of their parameters are inputs."""
_MATTERS = 1e-9


def given_inputs(results: Results, cells: Iterable[Cell]) -> str:
    names = results.provenance.get("inputs", _INPUTS)
    inputs = {tuple(item for item in cell.parameters.items() if item[0].partition(".")[0] in names) for cell in cells}
    return f"on {len(inputs):,} given input{'' if len(inputs) == 1 else 's'}"


def trials_run(trials: int) -> str:
    return f"in the {trials:,} trial{'' if trials == 1 else 's'} run"


def overlooks_rounding(cell: Cell, metrics: Iterable[str]) -> bool:
    """Whether a fast path gave these metrics, where a program in double precision would have given others."""
    rounding = cell.facts.get("rounding", {})
    is_fast = cell.results.sweep["method"] == "fast" and not cell.parameters.get("algorithm")
    return is_fast and any(rounding.get(metric, 0) > _MATTERS for metric in metrics)
