"""How far the coefficients of one sketched fit may be from those of the full fit.

Let Z = ΩᵀA have k rows and rank d, and let s² be the sketched fit's squared residual over k − d. The full fit's
residual r is orthogonal to A, so for a Gaussian Ω the vector Ωᵀr is Gaussian noise that is independent of Z. The
sketched problem is then a textbook regression whose true coefficients are those of the full fit, and each

    (x̃ⱼ − x⋆ⱼ) / (s·√((ZᵀZ)⁻¹)ⱼⱼ)

has Student's law with k − d degrees of freedom. An intercept costs none, as the means come from all the rows. Weights
only change what A is. Other sketches come near that law if they give each row of A about its due weight in every draw.
Sampling does not, nor do `sparse_iid` and `khatri_rao`, and their intervals are too short on some real tables.
"""

import numpy as np

from resketch import sketches
from resketch.sketches import Sketch
from resketch.sketches.orthogonal import Hadamard
from resketch.solvers.shortest import Fit, column_norms
from resketch.values import Array

_LEAST_DEGREES_OF_FREEDOM = 10
"""With fewer, the estimate is itself too uncertain to be of use."""
_MOST_SHARE_OF_EMPTY_ROWS = 0.1
"""Empty rows of Z count as degrees of freedom, but add no residual. This share of those shortens an interval by 5%."""
_ORTHOGONAL = (sketches.Haar, sketches.SRTT, sketches.SRHT)
_SPARSE = (sketches.CountSketch, sketches.SparseStack, sketches.SparseSign)
_COVERING = (
    *_ORTHOGONAL,
    *_SPARSE,
    sketches.Gaussian,
    sketches.Rademacher,
    sketches.Achlioptas,
    sketches.Ternary,
    sketches.SparseRTT,
)
"""The sketches whose intervals are tested to cover. A subclass may draw in any way, so it does not count."""


def _share_of_variance(sketch: Sketch, n: int, k: int, rank: int) -> float:
    """Return the variance of the error, as a share of that for a sketch with independent columns.

    Orthogonal columns are drawn without replacement, so the error vanishes as k reaches the number of directions. Of
    the n − d in which the residual can lie, n − k are left unseen.
    """
    if type(sketch) not in _ORTHOGONAL:
        return 1.0
    directions = Hadamard.size(n) if type(sketch) is sketches.SRHT else n
    return (directions - k) / (directions - rank)


def _expected_empty_rows(sketch: Sketch, n: int, k: int) -> float:
    """Return how many of the k sketched rows get none of the n rows, on average."""
    if type(sketch) not in _SPARSE:
        return 0.0
    entries_per_row: int = getattr(sketch, "zeta", 1)
    return k * (1 - entries_per_row / k) ** n


def sketch_standard_errors(sketch: Sketch, n: int, k: int, fit: Fit) -> Array:
    """Return the standard error of each coefficient's distance from the full fit, or NaN where no estimate holds.

    `fit` is the least-squares fit, with no penalty, after a draw of `sketch` has turned n rows into k.
    """
    errors = np.full(len(fit.x), np.nan)
    degrees_of_freedom = k - fit.rank
    if type(sketch) not in _COVERING or degrees_of_freedom < _LEAST_DEGREES_OF_FREEDOM:
        return errors
    if _expected_empty_rows(sketch, n, k) > _MOST_SHARE_OF_EMPTY_ROWS * degrees_of_freedom:
        return errors
    noise = fit.residual * np.sqrt(_share_of_variance(sketch, n, k, fit.rank) / degrees_of_freedom)
    identified = fit.dependence.identified()
    errors[identified] = noise * column_norms(fit.orthogonaliser()[identified].T)
    return errors
