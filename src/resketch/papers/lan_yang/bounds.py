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


def _bounds(cell: Cell, metric: str) -> dict[str, ValueBound]:
    """The expected losses, with Kabán's c/p1 in place of the bias."""
    if "bias_constant" not in cell.facts or metric not in _LABELS:
        return {}
    facts, (n1, p1) = cell.facts, sizes(cell.parameters, cell.facts)
    value = expected_losses(facts["bias_constant"] / p1, facts["sigma"], facts["n"], n1, p1)[metric]
    applies = cell["column_sketch"] == cell["row_sketch"] == "gaussian" and not cell["ridge"] and p1 <= facts["rank"]
    return {_LABELS[metric]: ValueBound(value, applies)} if math.isfinite(value) else {}


BOUNDS = {"projected_losses": Bound("bidirectional", "band", _bounds)}
