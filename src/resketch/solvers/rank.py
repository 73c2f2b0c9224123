"""Numerical rank, and the solves and bases that respect it."""

import numpy as np
import scipy

from resketch.values import Array, Sparse, is_sparse

EPS = float(np.finfo(float).eps)


def norm(values: Array) -> float:
    """The Euclidean or Frobenius norm, without overflow or underflow in the squares."""
    return float(scipy.linalg.norm(values.ravel(), check_finite=False))


def column_scales(A: Array | Sparse) -> Array:
    """For each column, a power of two near its largest entry. Dividing by them rounds nothing."""
    if is_sparse(A):
        np.maximum.at(largest := np.zeros(A.shape[1]), A.indices, np.abs(A.data))
    else:
        largest = np.maximum(A.max(axis=0), -A.min(axis=0))
    return np.ldexp(1.0, np.frexp(largest)[1])


def numerical_rank(singular_values: Array, shape: tuple[int, ...], scale: float = 0.0) -> int:
    """How many singular values stand above rounding error.

    `scale` is the norm of what the matrix was computed from. Without it, a product that is zero but for
    rounding would count as having full rank.
    """
    return int(np.sum(singular_values > EPS * max(*shape, 16) * singular_values.max(initial=scale)))


def reduced_svd(A: Array, scale: float = 0.0) -> tuple[Array, Array, Array]:
    """U, s and Vᵀ, cut to the numerical rank."""
    try:
        U, s, Vt = np.linalg.svd(A, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer can fail to converge where QR iteration does not
        U, s, Vt = scipy.linalg.svd(A, full_matrices=False, lapack_driver="gesvd")
    rank = numerical_rank(s, A.shape, scale)
    return U[:, :rank], s[:rank], Vt[:rank]


def minimum_norm_solution(A: Array, b: Array, scale: float = 0.0) -> Array:
    """A⁺b."""
    U, s, Vt = reduced_svd(A, scale)
    return Vt.T @ ((U.T @ b) / s)


def triangular_factor(*columns: Array) -> Array:
    """The R of a Householder QR factorisation of the given columns and blocks of columns."""
    return np.asarray(np.linalg.qr(np.column_stack(columns), mode="r"))


def well_conditioned(triangle: Array) -> bool:
    """Whether a triangular factor is so far from singular that back substitution is the pseudoinverse."""
    return bool(scipy.linalg.lapack.dtrcon(triangle)[0] > 1e-11)


def solve_by_qr(A: Array, b: Array) -> Array:
    """A⁺b, by Householder QR if A is safely of full column rank, else by the SVD."""
    rows, columns = A.shape
    if rows >= columns:
        R = triangular_factor(A, b)
        if well_conditioned(R[:columns, :columns]):
            return scipy.linalg.solve_triangular(R[:columns, :columns], R[:columns, columns], check_finite=False)
    return minimum_norm_solution(A, b)
