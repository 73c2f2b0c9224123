"""The measured gap beside our expectation for it, and beside the form a·p1 + C/p1 + c."""

from collections.abc import Sequence

import numpy as np

from resketch.inference.curves import fit_gap
from resketch.inference.intervals import guarded_mean_interval, mean_interval
from resketch.inference.verdicts import LEVEL, Verdict, but_for_rare_events, trials_to_settle, verdict_of
from resketch.paper import Finding
from resketch.papers.lan_yang.shapes import usable_curves
from resketch.results import Results
from resketch.results.labels import format_range
from resketch.results.tables import Table
from resketch.theory.catalogue import expected_draws, sizes
from resketch.values import Scalar

_MARGIN = 0.06


def agrees_with_expectation(results: Results) -> Finding:
    """Each trial's gap over the derived one, pooled over the cells. Any one cell can refute it."""
    measured, derived, weights = [], [], []
    for cell in results.cells:
        n1, p1 = sizes(cell.parameters, cell.facts)
        if p1 <= n1 - 8 and (draws := expected_draws(cell.parameters, cell.facts, "gap")) is not None:
            measured.append(cell.values("gap") / draws.mean())
            derived.append(draws / draws.mean())
            weights.append(1 / (1 / p1 + 1 / (n1 - p1)))  # about the inverse of its variance
    if not measured:
        raise LookupError
    each = LEVEL / (4 * len(measured))
    errors = np.array([mean_interval(draws, each) for draws in derived])
    pooled, error = np.average(measured, axis=0, weights=weights), np.average(errors, axis=0, weights=weights)
    cells = np.array([guarded_mean_interval(values, each) for values in measured]) / errors[:, ::-1]
    refuting = int(np.sum((cells[:, 0] > 1 + _MARGIN) | (cells[:, 1] < 1 - _MARGIN)))

    def interval(times: int) -> np.ndarray:
        return np.array(guarded_mean_interval(pooled, LEVEL / 2, times)) / error[::-1]

    def verdict_with(times: int) -> Verdict:
        low, high = interval(times) - 1
        return verdict_of(max(-low, high) <= _MARGIN, max(low, -high) > _MARGIN or refuting > 0)

    text = f"Measured over derived is {pooled.mean():.3f} ({format_range(interval(1))}) over {len(measured)} cells"
    text += f"; {refuting} of them are shown to differ" if refuting else ""
    if (verdict := verdict_with(1)) == Verdict.INCONCLUSIVE:
        text += ". " + trials_to_settle(verdict_with, len(pooled))
    method = f"within {_MARGIN:.0%}, allowing for the error of B, which has a stream of its own"
    return Finding(text, verdict, method, caveats=(but_for_rare_events(len(pooled), LEVEL / 2),))


def fit_table(sweeps: Sequence[Results]) -> Table:
    """The fit to each synthetic curve, with a 95% interval for C. It depends on the grid, so it gets no verdict."""
    rows: list[list[Scalar]] = []
    curves = usable_curves(sweeps[0], sweeps[0].cells)
    for curve in (curve for curve in curves if len(curve) > 3 and curve[0].trials > 1):
        fit = fit_gap(np.array([c["p1"] for c in curve], float), np.array([c.values("gap") for c in curve]), 0.05)
        design = curve[0]["dataset.spectrum"], curve[0]["dataset.decay"], curve[0]["row_fraction"]
        rows.append([*design, fit.a, fit.C, *fit.C_interval, fit.c, fit.r_squared, fit.worst_z])
    return Table(["spectrum", "decay", "row_fraction", "a", "C", "C_low", "C_high", "c", "r_squared", "worst_z"], rows)
