"""The error of any approximation L·R of a matrix, dense or sparse."""

import numpy as np
import scipy

from resketch.solvers.rangefinder import projection_error
from resketch.solvers.rank import norm
from resketch.values import Array, Sparse, is_sparse

_MOST_FORMED = 300
"""Up to this shorter side, the spectral norm comes from a Gram matrix. Beyond it, Lanczos's method is quicker."""


def truncated(L: Array, R: Array, rank: int) -> tuple[Array, Array]:
    """The best approximation of L·R of that rank."""
    if L.shape[1] <= rank:
        return L, R
    Q, T = np.linalg.qr(L)
    U = np.linalg.svd(B := T @ R, full_matrices=False)[0][:, :rank]
    return Q @ U, U.T @ B


def frobenius_error(A: Array | Sparse, L: Array, R: Array) -> float:
    """‖A − LR‖_F. For a sparse A, it is split into the parts outside and inside the range of L."""
    if not is_sparse(A):
        residual = L @ R
        residual -= A
        return norm(residual)
    Q, T = np.linalg.qr(L)
    return float(np.hypot(projection_error(A, Q, None), norm(Q.T @ A - T @ R)))


def spectral_error(A: Array | Sparse, L: Array, R: Array, scale: float) -> float:
    """‖A − LR‖₂, where `scale` is about its size."""
    if A.shape[0] < A.shape[1]:
        A, L, R = A.T, R.T, L.T
    side = A.shape[1]
    if not is_sparse(A):
        residual = (A - L @ R) / scale
        if side <= _MOST_FORMED:
            return scale * float(np.sqrt(max(np.linalg.eigvalsh(residual.T @ residual)[-1], 0.0)))

    def gram_times(x: Array) -> Array:
        if not is_sparse(A):
            return np.asarray(residual.T @ (residual @ x))
        y = (A @ x - L @ (R @ x)) / scale
        return np.asarray(A.T @ y - R.T @ (L.T @ y)) / scale

    if side <= 2:
        return scale * float(np.sqrt(max(np.linalg.eigvalsh(gram_times(np.eye(side)))[-1], 0.0)))
    floor = 1e-30  # ARPACK stops at a zero vector
    operator = scipy.sparse.linalg.LinearOperator((side, side), lambda x: gram_times(x) + floor * x, dtype=float)
    start = np.random.default_rng(0).standard_normal(side)
    (greatest,) = scipy.sparse.linalg.eigsh(
        operator, 1, which="LA", ncv=min(side, 40), tol=1e-10, v0=start, return_eigenvectors=False
    )
    return scale * float(np.sqrt(max(greatest - floor, 0.0)))
