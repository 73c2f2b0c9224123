"""The number p1 of projected columns at which each loss of the bidirectional study is least."""

from collections.abc import Sequence

import numpy as np

from resketch.inference.curves import PairedCurve
from resketch.results.reading import Cell, Results
from resketch.results.tables import Table
from resketch.theory.catalogue import approximate_mean, mean_is_infinite
from resketch.values import Scalar

_TABLE_LEVEL = 0.05
"""The table gives no verdict, so it uses the customary 95%."""
_COLUMNS = ("metric", "p1", "mean", "sem", "p1_low", "p1_high", "p1_largest_tried", "p1_predicted")


def _predicted_best_p1(cell: Cell, metric: str, largest: int) -> int | None:
    """Return the p1 from 1 to `largest` at which our approximate mean of a loss is least, with no use of trials.

    All other parameters are the cell's. It is None if we have no formula for that loss there.
    """
    loss_by_p1 = {}
    for p1 in range(1, largest + 1):
        # A fact "p1" goes before the cell's own parameter of that name.
        loss = approximate_mean(cell.parameters, {**cell.facts, "p1": p1}, metric)
        if loss is not None:
            loss_by_p1[p1] = loss
    return min(loss_by_p1, key=lambda p1: loss_by_p1[p1], default=None)


def _row(curve: Sequence[Cell], metric: str, setting_columns: Sequence[str]) -> list[Scalar] | None:
    """Return the row on where one loss is least along cells of rising p1, or None if its mean is infinite in them all.

    The row has the values of `setting_columns`, the metric, the best p1 with its mean and standard error, the range of
    the p1 that are not shown to be worse than another, the largest p1 that was tried, and our predicted best p1.
    """
    cells = [cell for cell in curve if not mean_is_infinite(cell.parameters, cell.facts, metric)]
    if not cells:
        return None
    paired = PairedCurve(np.array([cell.values(metric) for cell in cells]), _TABLE_LEVEL)
    best = cells[int(np.argmin(paired.means))]
    summary = best.summary(metric)
    plausible = [cells[position]["p1"] for position in paired.plausible_minima()]
    largest_tried = curve[-1]["p1"]
    predicted = _predicted_best_p1(best, metric, min(largest_tried, best.facts["rank"]))
    setting = [best[column] for column in setting_columns]
    return [
        *setting,
        metric,
        best["p1"],
        summary["mean"],
        summary["sem"],
        plausible[0],
        plausible[-1],
        largest_tried,
        predicted,
    ]


def table(sweeps: Sequence[Results]) -> Table:
    """Return the best p1 for pOLS and for bOLS in each setting of one sweep, as measured and as we predict it.

    `p1_low` to `p1_high` spans the values that are not shown, at 95%, to be worse than some other. A p1 at which the
    expected loss is infinite is never a candidate.
    """
    (results,) = sweeps
    setting_columns = [column for column in results.columns if column != "p1"]
    rows = []
    for curve in results.curves("p1"):
        for metric in ("pols", "bols"):
            row = _row(curve, metric, setting_columns)
            if row is not None:
                rows.append(row)
    return Table([*setting_columns, *_COLUMNS], rows)
