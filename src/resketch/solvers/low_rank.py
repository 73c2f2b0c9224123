"""The error of any approximation L·R of a matrix, dense or sparse."""

from collections.abc import Callable

import numpy as np
import scipy

from resketch.solvers.rangefinder import projection_error
from resketch.solvers.rank import norm
from resketch.values import Array, Sparse, is_sparse

_MOST_COLUMNS_TO_FORM_A_GRAM = 300
"""Up to this shorter side, the spectral norm comes from a Gram matrix. Beyond it, Lanczos's method is quicker."""
_LEAST_SIZE_FOR_LANCZOS = 3
"""A smaller Gram matrix leaves Lanczos's method no room to iterate, so it is formed even if A is sparse."""
_LANCZOS_SHIFT = 1e-30
"""This is added to every eigenvalue and then taken off again, since ARPACK stops at a zero vector."""
_LANCZOS_VECTORS = 40
"""How many vectors ARPACK keeps between restarts."""
_LANCZOS_TOLERANCE = 1e-10
"""The relative accuracy that is asked of ARPACK."""


def truncated(L: Array, R: Array, rank: int) -> tuple[Array, Array]:
    """Return the two factors of the best approximation of L·R that has at most this rank."""
    if L.shape[1] <= rank:
        return L, R
    Q, T = np.linalg.qr(L)
    B = T @ R  # L·R = Q·B
    U, _, _ = np.linalg.svd(B, full_matrices=False)
    leading = U[:, :rank]
    return Q @ leading, leading.T @ B


def frobenius_error(A: Array | Sparse, L: Array, R: Array) -> float:
    """Return ‖A − LR‖_F.

    For a sparse A, the difference is not formed, but split into its parts outside and inside the range of L.
    """
    if not is_sparse(A):
        residual = L @ R
        residual -= A
        return norm(residual)
    Q, T = np.linalg.qr(L)
    outside = projection_error(A, Q, rank=None)  # ‖A − QQᵀA‖_F
    inside = norm(Q.T @ A - T @ R)
    return float(np.hypot(outside, inside))


def spectral_error(A: Array | Sparse, L: Array, R: Array, scale: float) -> float:
    """Return ‖A − LR‖₂, from the greatest eigenvalue of the Gram matrix of the difference.

    `scale` is about the size of the answer. The difference is divided by it, so that no square overflows or underflows.
    """
    if A.shape[0] < A.shape[1]:  # the transpose has the same norm, and a smaller Gram matrix
        A = A.T
        L, R = R.T, L.T
    if is_sparse(A):
        squared = _squared_norm_of_sparse_difference(A, L, R, scale)
    else:
        squared = _squared_spectral_norm((A - L @ R) / scale)
    return scale * float(np.sqrt(max(squared, 0.0)))


def _squared_spectral_norm(E: Array) -> float:
    """Return ‖E‖₂², the greatest eigenvalue of EᵀE, for a dense E.

    For many columns, Lanczos's method is quicker than forming EᵀE.
    """
    columns = E.shape[1]
    if columns <= _MOST_COLUMNS_TO_FORM_A_GRAM:
        return float(np.linalg.eigvalsh(E.T @ E)[-1])
    return _greatest_eigenvalue(lambda x: E.T @ (E @ x), columns)


def _squared_norm_of_sparse_difference(A: Sparse, L: Array, R: Array, scale: float) -> float:
    """Return ‖E‖₂² for E = (A − LR)/scale, without forming E."""

    def gram_times(x: Array) -> Array:
        """Return EᵀE·x."""
        y = (A @ x - L @ (R @ x)) / scale
        return np.asarray(A.T @ y - R.T @ (L.T @ y)) / scale

    columns = A.shape[1]
    if columns < _LEAST_SIZE_FOR_LANCZOS:
        gram = gram_times(np.eye(columns))
        return float(np.linalg.eigvalsh(gram)[-1])
    return _greatest_eigenvalue(gram_times, columns)


def _greatest_eigenvalue(times: Callable[[Array], Array], size: int) -> float:
    """Return the greatest eigenvalue of the symmetric matrix that `times` multiplies by, by Lanczos's method.

    The matrix is `size`×`size`. Its eigenvalues are shifted by a tiny amount meanwhile, since ARPACK stops if a product
    is zero.
    """
    shifted = scipy.sparse.linalg.LinearOperator((size, size), lambda x: times(x) + _LANCZOS_SHIFT * x, dtype=float)
    start = np.random.default_rng(0).standard_normal(size)  # fixed, so that the result depends on the matrix alone
    (greatest,) = scipy.sparse.linalg.eigsh(
        shifted,
        k=1,
        which="LA",  # the largest
        ncv=min(size, _LANCZOS_VECTORS),
        tol=_LANCZOS_TOLERANCE,
        v0=start,
        return_eigenvectors=False,
    )
    return float(greatest - _LANCZOS_SHIFT)
