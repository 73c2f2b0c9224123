"""The p1 at which each loss of the bidirectional study is least."""

from collections.abc import Sequence

import numpy as np

from resketch.inference.curves import PairedCurve
from resketch.results.reading import Cell, Results
from resketch.results.tables import Table
from resketch.theory.catalogue import approximate_mean, mean_is_infinite
from resketch.values import Scalar


def _predicted(cell: Cell, metric: str, largest: int) -> int | None:
    """The best of all whole p1 up to the largest tried, by the deterministic equivalent of B."""
    losses = {p1: approximate_mean(cell.parameters, {**cell.facts, "p1": p1}, metric) for p1 in range(1, largest + 1)}
    return min((p1 for p1 in losses if losses[p1] is not None), key=lambda p1: losses[p1] or 0.0, default=None)


def table(sweeps: Sequence[Results]) -> Table:
    """`p1_low` to `p1_high` spans the values that are not shown, at 95%, to be worse than some other.

    A p1 at which the expected loss is infinite is never a candidate.
    """
    (results,) = sweeps
    others, rows = [column for column in results.columns if column != "p1"], list[list[Scalar]]()
    for whole in results.curves("p1"):
        for metric in ("pols", "bols"):
            curve = [cell for cell in whole if not mean_is_infinite(cell.parameters, cell.facts, metric)]
            if not curve:
                continue
            paired = PairedCurve(np.array([cell.values(metric) for cell in curve]), 0.05)
            best, plausible = curve[int(np.argmin(paired.means))], paired.plausible_minima()
            summary = best.summary(metric)
            span = curve[plausible[0]]["p1"], curve[plausible[-1]]["p1"], whole[-1]["p1"]
            rows.append(
                [
                    *(best[column] for column in others),
                    metric,
                    best["p1"],
                    summary["mean"],
                    summary["sem"],
                    *span,
                    _predicted(best, metric, min(whole[-1]["p1"], best.facts["rank"])),
                ]
            )
    return Table(
        [*others, "metric", "p1", "mean", "sem", "p1_low", "p1_high", "p1_largest_tried", "p1_predicted"], rows
    )
