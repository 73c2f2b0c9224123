"""The measured gap, bOLS's loss less pOLS's, beside our expectation for it and beside the form a·p1 + C/p1 + c.

The expectation is our own derivation. The form is the one that version 1 of the paper gives for the gap between its
two bounds; fitting it to the losses is our reading.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from resketch.inference.curves import fit_gap
from resketch.inference.intervals import guarded_mean_interval, mean_interval
from resketch.inference.verdicts import LEVEL, Verdict, missed_outlier_caveat, trials_to_settle, verdict_of
from resketch.paper import Finding
from resketch.papers.lan_yang.shapes import LEAST_SPARE_ROWS, usable_curves
from resketch.results import Results
from resketch.results.labels import format_range
from resketch.results.tables import Table
from resketch.theory.catalogue import estimates_of_the_mean, sizes
from resketch.values import Array, Scalar

_RELATIVE_MARGIN = 0.06
"""The measured mean agrees with the derived one if it is within this share of it."""
_FIT_LEVEL = 0.05
_FIT_COEFFICIENTS = 3


@dataclass(frozen=True)
class _RelativeGaps:
    """One cell's gaps, over our estimate of their mean. So `measured` should have a mean of 1, as `derived` has."""

    measured: Array
    """The gap in each trial."""
    derived: Array
    """The estimates that our formula gives, one for each draw of R."""
    weight: float
    """Roughly proportional to the inverse of the variance of `measured`."""


def _relative_gaps(results: Results) -> list[_RelativeGaps]:
    """Return each cell's gaps (bOLS's loss less pOLS's), divided by the mean gap that we derived for the cell.

    Our formula is E gap = p1/(n1 − p1 − 1) times pOLS's mean squared residual. That residual depends on the column
    projection R, so the formula gives one estimate for each draw of R. Cells that it does not apply to are left out.
    """
    relative_gaps = []
    for cell in results.cells:
        n1, p1 = sizes(cell.parameters, cell.facts)
        if n1 - p1 < LEAST_SPARE_ROWS:  # the gap's tail is too heavy for an interval on its mean
            continue
        estimates = estimates_of_the_mean(cell.parameters, cell.facts, "gap")
        if estimates is None:
            continue
        expected = estimates.mean()
        # Given R, the gap is a multiple of an F(p1, n1 − p1 + 1) variable, whose relative variance is roughly
        # 2/p1 + 2/(n1 − p1). Cells are pooled with weights in inverse proportion to that.
        weight = 1 / (1 / p1 + 1 / (n1 - p1))
        relative_gaps.append(_RelativeGaps(cell.values("gap") / expected, estimates / expected, weight))
    return relative_gaps


def _quotient_interval(numerator: Sequence[float], denominator: Array) -> Array:
    """Return the interval for a quotient of positive numbers, from an interval for each."""
    return np.array([numerator[0] / denominator[1], numerator[1] / denominator[0]])


def _is_beyond_the_margin(interval: Array) -> bool:
    """Return whether an interval for measured over derived lies wholly outside the margin around 1."""
    low, high = interval
    return bool(low > 1 + _RELATIVE_MARGIN or high < 1 - _RELATIVE_MARGIN)


def _is_within_the_margin(interval: Array) -> bool:
    """Return whether an interval for measured over derived lies wholly inside the margin around 1."""
    low, high = interval
    return bool(low >= 1 - _RELATIVE_MARGIN and high <= 1 + _RELATIVE_MARGIN)


def agrees_with_expectation(results: Results) -> Finding:
    """Return the finding on whether the mean gap is the one that we derived. Raises `LookupError` if no cell has one.

    The gap is bOLS's loss less pOLS's. Each trial's gap is divided by the derived mean, and these are pooled over the
    cells. The pooled mean supports the formula if it is shown to be within a margin of 1. Either it or any one cell
    refutes the formula if it is shown to be outside. The derived mean rests on the bias B, which is itself estimated
    by drawing the column projection R, so every interval allows for that error too.
    """
    cells = _relative_gaps(results)
    if not cells:
        raise LookupError
    # `LEVEL` is the chance of a wrong verdict. Half goes to the pooled trials. The other half is shared among the
    # cells, each of which has two intervals: for its measured mean, and for its derived one.
    pooled_level = LEVEL / 2
    cell_level = LEVEL / (4 * len(cells))

    derived_intervals = np.array([mean_interval(cell.derived, cell_level) for cell in cells])
    refuting_cells = 0
    for cell, derived_interval in zip(cells, derived_intervals, strict=True):
        measured_interval = guarded_mean_interval(cell.measured, cell_level)
        if _is_beyond_the_margin(_quotient_interval(measured_interval, derived_interval)):
            refuting_cells += 1

    weights = [cell.weight for cell in cells]
    pooled = np.average([cell.measured for cell in cells], axis=0, weights=weights)
    pooled_derived_interval = np.average(derived_intervals, axis=0, weights=weights)

    def pooled_interval(times: int) -> Array:
        """Return the interval for measured over derived, if `times` as many trials fell as these did."""
        return _quotient_interval(guarded_mean_interval(pooled, pooled_level, times), pooled_derived_interval)

    def verdict_with(times: int) -> Verdict:
        """Return the verdict, if `times` as many trials fell as these did."""
        interval = pooled_interval(times)
        is_refuted = _is_beyond_the_margin(interval) or refuting_cells > 0
        return verdict_of(shown_true=_is_within_the_margin(interval), shown_false=is_refuted)

    verdict = verdict_with(1)
    text = f"Measured over derived is {pooled.mean():.3f} ({format_range(pooled_interval(1))}) over {len(cells)} cells"
    if refuting_cells:
        text += f"; {refuting_cells} of them are shown to differ"
    if verdict == Verdict.INCONCLUSIVE:
        text += ". " + trials_to_settle(verdict_with, len(pooled))
    method = f"within {_RELATIVE_MARGIN:.0%}, allowing for the error of B, which has a stream of its own"
    return Finding(text, verdict, method, caveats=(missed_outlier_caveat(len(pooled), pooled_level),))


def fit_table(sweeps: Sequence[Results]) -> Table:
    """Return the fit of a·p1 + C/p1 + c to each curve of mean gaps in a sweep of synthetic designs.

    The gap is bOLS's loss less pOLS's, and the form is the one that version 1 of the paper gives for the gap between
    its bounds. C comes with a 95% interval, and `worst_z` is the largest residual in standard errors. The fit depends
    on the grid of p1, so it gets no verdict.
    """
    results = sweeps[0]
    rows: list[list[Scalar]] = []
    for curve in usable_curves(results, results.cells):
        first = curve[0]
        if len(curve) <= _FIT_COEFFICIENTS or first.trials <= 1:  # nothing would be left to judge the fit by
            continue
        p1 = np.array([cell["p1"] for cell in curve], float)
        gaps = np.array([cell.values("gap") for cell in curve])
        fit = fit_gap(p1, gaps, _FIT_LEVEL)
        setting = [first["dataset.spectrum"], first["dataset.decay"], first["row_fraction"]]
        rows.append([*setting, fit.a, fit.C, *fit.C_interval, fit.c, fit.r_squared, fit.worst_z])
    return Table(["spectrum", "decay", "row_fraction", "a", "C", "C_low", "C_high", "c", "r_squared", "worst_z"], rows)
