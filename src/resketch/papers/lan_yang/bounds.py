"""Bounds of the kind that Lan and Yang describe, for `plot.bound`. They are not the paper's, which we have not seen.

That on pOLS is Kabán's (AISTATS 2014). We add to it the mean of Gaussian sketch-and-solve, as Bartan and Pilanci give
it (IEEE Trans. Inf. Theory 2023), applied to XR.
"""

import math

from resketch.paper import Bound, ValueBound
from resketch.results import Cell
from resketch.theory.bidirectional import expected_losses
from resketch.theory.catalogue import sizes

_LABELS = {"pols": "Kabán's bound", "bols": "our bound for bOLS", "gap": "the difference of the two bounds"}


def _loss_bound(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """Return the bound on a metric's mean under its label, or nothing if the cell has no finite one.

    With c = βᵀ(Σ + tr(Σ)·I)β, Kabán's bound is E pols ≤ U = σ²p1/n + c/p1. Ours is
    E bols ≤ U + (c + σ²p1(1 − p1/n))/(n1 − p1 − 1). These are the expected losses, with c/p1 in place of the bias. The
    cell's fact "bias_constant" is c. The metric "gap" gets the difference of the two bounds. A bound `applies` if the
    cell meets its conditions.
    """
    facts = cell.facts
    if "bias_constant" not in facts or metric not in _LABELS:
        return {}
    n1, p1 = sizes(cell.parameters, facts)
    most_bias = facts["bias_constant"] / p1
    value = expected_losses(most_bias, facts["sigma"], facts["n"], n1, p1)[metric]
    if not math.isfinite(value):
        return {}
    is_gaussian = cell["column_sketch"] == cell["row_sketch"] == "gaussian"
    applies = is_gaussian and not cell["ridge"] and p1 <= facts["rank"]
    return {_LABELS[metric]: ValueBound(value, applies)}


BOUNDS = {"projected_losses": Bound("bidirectional", "band", _loss_bound)}
