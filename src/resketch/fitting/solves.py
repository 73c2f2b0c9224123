"""One run of each method, as a user would make it: with no exact answer at hand, and Ω in its structured form."""

import numpy as np
import scipy

from resketch.errors import InputError
from resketch.sketches import Operator
from resketch.solvers.least_squares import shortest_solution
from resketch.solvers.rangefinder import iterated_range
from resketch.solvers.rank import EPS, column_scales, norm, numerical_rank, quick_triangle, side_by_side
from resketch.solvers.sparse import square_root, with_column
from resketch.values import Array, Sparse, is_sparse

_TOLERANCES = (1e-7, 1e-14)
"""Two passes of LSQR take about as long as one, and the second mends the rounding errors of the first."""
_MOST_ITERATIONS = 1000


def _finite(*parts: Array) -> None:
    if not all(np.isfinite(part).all() for part in parts):
        raise InputError("the arrays hold NaN or infinity; they must be finite.")


def _sketched(A: Array | Sparse, b: Array, omega: Operator) -> tuple[Array, Array]:
    if np.shape(b) != A.shape[:1] or omega.shape[0] != len(b):
        raise InputError(f"A must be n×d, b of length n and Ω n×k, not {A.shape}, {np.shape(b)} and {omega.shape}.")
    _finite(Z := omega.T @ (A if is_sparse(A) else np.asarray(A)), y := omega.T @ np.asarray(b))
    return Z, y


def least_squares(A: Array | Sparse, b: Array) -> Array:
    """The x of least norm that minimises ‖Ax − b‖, with no sketch, and about as accurately as Householder's QR."""
    _finite(A.tocsr().data if is_sparse(A) else A, b)
    if not is_sparse(A) or A.shape[0] <= A.shape[1]:
        return shortest_solution(np.asarray(A.toarray() if is_sparse(A) else A, float), np.asarray(b, float))
    return shortest_solution(*rotated(A, b), len(b))


def rotated(A: Sparse, b: Array) -> tuple[Array, Array]:
    """QᵀA and Qᵀb, for an orthonormal basis Q of a tall [A b]."""
    R = square_root(with_column(A := scipy.sparse.csr_array(A, dtype=float), np.asarray(b, float)))
    return R[:, :-1] * (abs(A).sum(axis=0) > 0), R[:, -1]  # an empty column must not become rounding error


def sketch_and_solve(A: Array | Sparse, b: Array, omega: Operator) -> Array:
    """The x of least norm that minimises ‖Ωᵀ(Ax − b)‖."""
    return shortest_solution(*_sketched(A, b, omega))


def sketch_and_precondition(A: Array | Sparse, b: Array, omega: Operator) -> Array:
    """The least-squares solution to full accuracy: LSQR on AR⁻¹, where ΩᵀA = QR, from the sketch-and-solve point.

    It raises `InputError` if the sketch is too small to precondition A.
    """
    R, d = quick_triangle(side_by_side(*_sketched(A, b, omega))), A.shape[1]
    U, s, Vt = np.linalg.svd(R[:, :d] / (D := column_scales(R[:, :d])))
    rank = numerical_rank(s, (omega.shape[1], d))
    P, A = (Vt[:rank] / D).T / s[:rank], A if is_sparse(A) else np.asarray(A)
    is_lost = rank < d and norm(A @ (np.sin(np.arange(1.0, d - rank + 1)) @ Vt[rank:] / D)) > 16 * EPS * len(b) * s[0]
    x, transpose = P @ (U[:, :rank].T @ R[:, d]), A.T
    if rank and not is_lost:
        shape = len(b), rank
        M = scipy.sparse.linalg.LinearOperator(
            shape, lambda z: A @ (P @ z), lambda r: P.T @ (transpose @ r), dtype=float
        )
        for tolerance in _TOLERANCES:
            limits = {"atol": tolerance, "btol": tolerance, "iter_lim": _MOST_ITERATIONS}
            step, reason, *_ = scipy.sparse.linalg.lsqr(M, np.asarray(b) - A @ x, **limits)
            x, is_lost = x + P @ step, reason in (3, 6, 7)
    if is_lost:
        raise InputError(f"a sketch of k = {omega.shape[1]} does not precondition this matrix. Take a larger k.")
    row_space = np.linalg.qr((Vt[:rank] * D).T)[0] if rank < d else None
    return np.asarray(x if row_space is None else x @ row_space @ row_space.T)


def randomized_svd(
    A: Array | Sparse, rank: int, omega: Operator, power_iterations: int = 0
) -> tuple[Array, Array, Array]:
    """U, s and Vᵀ of the best approximation of that rank in the range of (AAᵀ)^q·AΩ. Ω has a row per column of A."""
    if omega.shape[0] != A.shape[1]:
        raise InputError(f"A has {A.shape[1]} columns, so Ω must have as many rows, and it has {omega.shape[0]}.")
    A = A if is_sparse(A) else np.asarray(A)
    _finite(Y := (omega.T @ A.T).T)
    Q = iterated_range(A, Y, norm(Y) or 1.0, power_iterations)
    V, s, Wt = np.linalg.svd(A.T @ Q, full_matrices=False)
    return Q @ Wt[:rank].T, s[:rank], V[:, :rank].T
