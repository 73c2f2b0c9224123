"""The p1 at which each loss of the bidirectional study is least."""

import numpy as np

from resketch.inference.curves import PairedCurve
from resketch.results.reading import Results
from resketch.results.tables import Table
from resketch.theory.catalogue import mean_is_infinite
from resketch.values import Scalar


def table(results: Results) -> Table:
    """`p1_low` to `p1_high` spans the values that are not shown, at 95%, to be worse than some other.

    A p1 at which the expected loss is infinite is never a candidate.
    """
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
                ]
            )
    return Table([*others, "metric", "p1", "mean", "sem", "p1_low", "p1_high", "p1_largest_tried"], rows)
