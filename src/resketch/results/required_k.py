"""The smallest k at which a sketch meets a requirement P(ratio ≤ r) ≥ p.

The sizes are tested from the largest down, each by a one-sided exact binomial bound, and the search stops at
the first that is not shown to pass. Testing in a fixed order needs no correction for their number: with the
stated confidence, the reported k and every larger one in the sweep meet the requirement.
"""

import itertools
import math

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.results.reading import Cell, Results, grouped
from resketch.results.tables import Table
from resketch.values import Scalar

_COLUMNS = ("status", "trials", "successes", "probability_low", "confidence", "k_exact", "statement")


def _exact_k(cell: Cell, ratio: float, probability: float) -> int | None:
    """The least whole k by the exact law, for Gaussian least squares."""
    from resketch.theory.sketch_laws import gaussian_least_squares_k

    if cell.results.sweep["experiment"] == "least_squares" and cell["sketch"] == "gaussian":
        return gaussian_least_squares_k(cell.facts["rank"], ratio, probability)
    return None


def _answer(curve: list[Cell], ratio: float, probability: float, confidence: float) -> tuple[Cell | None, list[Scalar]]:
    trials = curve[0].trials
    successes = {cell: int(np.sum(cell.values("ratio") <= ratio)) for cell in curve}
    bounds = {cell: proportion_interval(count, trials, 2 * (1 - confidence)) for cell, count in successes.items()}
    passed = list(itertools.takewhile(lambda cell: bounds[cell][0] >= probability, reversed(curve)))
    cell = passed[-1] if passed else curve[-1]
    goal, at = f"P(ratio ≤ {ratio:g}) ≥ {probability:g}", "" if cell["k"] is None else f" at k = {cell['k']}"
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
    exact = _exact_k(cell, ratio, probability)
    return cell if passed else None, [
        status,
        trials,
        successes[cell],
        bounds[cell][0],
        confidence,
        exact,
        statement,
    ]


def table(results: Results) -> Table:
    """A row for each combination of the other parameters. `k` is empty where no size was shown to suffice."""
    sizes, rows = ["k", *results.tied_to("k")], list[list[Scalar]]()
    others = [column for column in results.columns if column not in sizes]
    groups = grouped(results.cells, others)
    for cells in groups.values():
        least, rest = _answer(sorted(cells, key=lambda cell: cell["k"] or 0), **results.sweep["require"])
        values = cells[0].parameters | {column: least[column] if least else None for column in sizes}
        rows.append([*map(values.get, results.columns), *rest])
    for entry in results.provenance["skipped"]:
        if (key := tuple(entry["parameters"][column] for column in others)) not in groups:
            groups[key] = []
            shown = [None if column in sizes else entry["parameters"][column] for column in results.columns]
            rows.append([*shown, "skipped", 0, None, None, None, None, entry["reason"]])
    return Table([*results.columns, *_COLUMNS], rows)
