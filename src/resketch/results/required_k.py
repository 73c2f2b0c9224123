"""The smallest k at which a sketch meets a requirement P(metric ≤ limit) ≥ p.

The sizes are tested from the largest down, each by a one-sided exact binomial bound, and the search stops at
the first that is not shown to pass. Testing in a fixed order needs no correction for their number: with the
stated confidence, the reported k and every larger one in the sweep meet the requirement.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.results.labels import brief
from resketch.results.reading import Cell, Results, grouped
from resketch.results.tables import Table
from resketch.theory.catalogue import is_built_in
from resketch.values import Scalar

_COLUMNS = ("status", "trials", "successes", "probability_low", "confidence", "k_exact", "statement")
FIRST_STEP = "It is the first step from which each one tried does so."


def _exact_k(cell: Cell, ratio: float, probability: float) -> int | None:
    """The least whole k by the exact law, for Gaussian least squares."""
    from resketch.theory.sketch_laws import gaussian_least_squares_k

    is_gaussian = cell["sketch"] == "gaussian" and is_built_in(cell.parameters, cell.facts)
    if cell.results.sweep["experiment"] == "least_squares" and is_gaussian:
        return gaussian_least_squares_k(cell.facts["rank"], ratio, probability)
    return None


def goal_in_words(results: Results) -> str:
    metric, limit = results.goal() or ("", 0)
    return f"P({metric} ≤ {brief(float(limit))}) ≥ {results.sweep['require']['probability']:g}"


def _answer(curve: list[Cell], results: Results) -> tuple[Cell | None, list[Scalar]]:
    trials, (metric, limit) = curve[0].trials, results.goal() or ("", 0)
    probability, confidence = (results.sweep["require"][key] for key in ("probability", "confidence"))
    successes = {cell: int(np.sum(cell.values(metric) <= limit)) for cell in curve}
    bounds = {cell: proportion_interval(count, trials, 2 * (1 - confidence)) for cell, count in successes.items()}
    passed = list(itertools.takewhile(lambda cell: bounds[cell][0] >= probability, reversed(curve)))
    cell = passed[-1] if passed else curve[-1]
    goal, at = goal_in_words(results), "" if cell["k"] is None else f" at k = {cell['k']}"
    needed = math.ceil(math.log(1 - confidence) / math.log(probability))

    if passed:
        status = "met"
        statement = f"With {100 * confidence:g}% confidence, {goal}{at}" + (" and each larger k tried." if at else ".")
        below = curve[: len(curve) - len(passed)]
        open_sizes = [str(other["k"]) for other in below if bounds[other][1] >= probability]
        if at and not below:
            statement += " It is the smallest k tried: extend the range downwards."
        elif open_sizes:
            statement += f" More trials might show that k = {', '.join(open_sizes)} is enough."
    elif bounds[cell][1] < probability:
        status = "range too small" if at else "not met"
        statement = f"{goal} fails{at}" + (", the largest tried: extend the range upwards." if at else ".")
    else:
        status = "too few trials"
        advice = (
            f"at least {needed} are needed" if trials < needed else "raise `trials`" + ", or try a larger k" * bool(at)
        )
        statement = f"{trials} trials cannot settle whether {goal}{at}: {advice}."
    exact = _exact_k(cell, limit, probability) if metric == "ratio" else None
    return cell if passed else None, [
        status,
        trials,
        successes[cell],
        bounds[cell][0],
        confidence,
        exact,
        statement,
    ]


def _first_steps(results: Results) -> Iterator[Cell]:
    """For each curve over `step`, the cell from which all later ones meet the requirement, if there is one.

    The steps are tested from the last down, as the sizes are.
    """
    for curve in results.curves("step") if "step" in results.varying else ():
        passed = list(itertools.takewhile(lambda cell: _answer([cell], results)[0], reversed(curve)))
        yield from passed[-1:]


def table(results: Results) -> Table:
    """A row for each combination of the other parameters. `k` is empty where no size was shown to suffice."""
    sizes, rows = ["k", *results.tied_to("k")], list[list[Scalar]]()
    others = [column for column in results.columns if column not in sizes]
    groups, firsts = grouped(results.cells, others), set(_first_steps(results))
    for cells in groups.values():
        least, rest = _answer(sorted(cells, key=lambda cell: cell["k"] or 0), results)
        if len(cells) == 1 and least in firsts:
            rest[-1] = f"{rest[-1]} {FIRST_STEP}"
        values = cells[0].parameters | {column: least[column] if least else None for column in sizes}
        rows.append([*map(values.get, results.columns), *rest])
    for entry in results.provenance["skipped"]:
        if (key := tuple(entry["parameters"][column] for column in others)) not in groups:
            groups[key] = []
            shown = [None if column in sizes else entry["parameters"][column] for column in results.columns]
            rows.append([*shown, "skipped", 0, None, None, None, None, entry["reason"]])
    return Table([*results.columns, *_COLUMNS], rows)
