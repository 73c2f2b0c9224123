"""Numerical rank, and the solves and bases that respect it."""

import functools

import numpy as np
import scipy

from resketch.values import Array, Sparse, is_sparse

EPS = float(np.finfo(float).eps)
_LEAST_RCOND_FOR_A_DISTANCE = 1e-7
"""Below about this reciprocal condition number, the Cholesky factor of AᵀA says nothing of A's smallest directions."""
_LARGEST_MASK = 100_000
"""The most entries of a triangle's mask that is kept for reuse."""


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


def side_by_side(*blocks: Array) -> Array:
    """Columns and blocks of columns as one new matrix, in the order of memory that LAPACK works in."""
    rows = [np.atleast_2d(block.T) for block in blocks]
    return np.concatenate(rows, out=np.empty((sum(map(len, rows)), len(blocks[0])))).T


@functools.lru_cache(maxsize=64)
def _triangle_mask(rows: int, columns: int) -> np.ndarray:
    return np.tri(rows, columns, dtype=bool)


def _upper_triangle(A: Array) -> Array:
    """Return a copy of A with zeros below the diagonal, in the order of memory that LAPACK works in."""
    if A.size > _LARGEST_MASK:
        return np.tril(A.T).T
    return np.where(_triangle_mask(*A.T.shape), A.T, 0.0).T  # for a small matrix, the mask is most of `tril`'s work


def triangular_factor(*columns: Array) -> Array:
    """The R of a Householder QR factorisation of the given columns and blocks of columns."""
    A = side_by_side(*columns)
    if A.size > 250_000 and min(A.shape) >= 32:  # from about here on, the recursive form is quicker
        A = scipy.linalg.lapack.dgeqrt(32, A, overwrite_a=True)[0]
    elif A.size:
        A = scipy.linalg.lapack.dgeqrf(A, lwork=64 * A.shape[1], overwrite_a=True)[0]
    return _upper_triangle(A[: min(A.shape)])


def triangle_times(T: Array, B: Array) -> Array:
    """T·B for a triangular factor T, at half the cost if it is square."""
    return scipy.linalg.blas.dtrmm(1.0, T, B) if T.shape[0] == T.shape[1] else T @ B


def quick_triangle(A: Array) -> Array:
    """That R, up to the signs of its rows. Where AᵀA keeps ten digits it is Cholesky's, at a third of the cost."""
    if (
        len(A) >= 1.2 * A.shape[1]
        and 1e-200 < (diagonal := (gram := A.T @ A).diagonal()).min() <= diagonal.max() < 1e200
    ):
        R, failed = scipy.linalg.lapack.dpotrf(gram.T)
        if not failed and scipy.linalg.lapack.dtrcon(R / np.sqrt(diagonal))[0] > 2e-4:
            return np.asarray(R)
    return triangular_factor(A)


def tall_gaussian_triangle(G: Array) -> Array | None:
    """The R, with a positive diagonal, of a Gaussian matrix so tall that Cholesky needs no check. Otherwise None."""
    if len(G) < 2 * G.shape[1] + 16:
        return None
    return np.asarray(scipy.linalg.lapack.dpotrf((G.T @ G).T, overwrite_a=True)[0])


def well_conditioned(triangle: Array) -> bool:
    """Whether a triangular factor is so far from singular that back substitution is the pseudoinverse."""
    return bool(scipy.linalg.lapack.dtrcon(triangle)[0] > 1e-11)


def has_full_rank(triangle: Array, rows: int, scale: float) -> bool:
    """True only if `reduced_svd` would keep every direction of the matrix, of so many rows, whose factor this is.

    It is a bound where `well_conditioned` is an estimate, so it needs less of a margin, and takes longer.
    """
    inverse, singular = scipy.linalg.lapack.dtrtri(triangle)
    return not singular and bool(4 * EPS * max(rows, 16) * max(norm(triangle), scale) * norm(inverse) < 1)


def full_rank_solution(A: Array, b: Array) -> Array | None:
    """A⁺b by a triangular factor, or None unless A is safely of full rank."""
    rows, columns = A.shape
    if rows >= columns:
        R = quick_triangle(side_by_side(A, b))
        if well_conditioned(R[:columns, :columns]):
            return scipy.linalg.solve_triangular(R[:columns, :columns], R[:columns, columns], check_finite=False)
    else:  # Aᵀ = QR, and x = Q·R⁻ᵀb
        reflectors, tau, *_ = scipy.linalg.lapack.dgeqrf(A.T, lwork=64 * rows)
        if well_conditioned(R := np.asfortranarray(reflectors[:rows])):  # LAPACK reads the triangle alone
            x = np.append(scipy.linalg.lapack.dtrtrs(R, b, trans=1)[0], np.zeros(columns - rows))
            return np.asarray(scipy.linalg.lapack.dormqr("L", "N", reflectors, tau, x, 1)[0])
    return None


def solve_by_qr(A: Array, b: Array) -> Array:
    """A⁺b, by the SVD only where that is needed."""
    return minimum_norm_solution(A, b) if (x := full_rank_solution(A, b)) is None else x


def squared_distance(A: Array, b: Array) -> float:
    """Return min ‖Ax − b‖².

    The normal equations are tried first, even where they give x only a few digits, since the distance errs by just the
    square of that: by ‖Qᵀr‖², for the residual r that was found and A = QR. Unless that is negligible, QR is used.
    """
    rows, columns = A.shape
    if rows >= 2 * columns:
        R, failed = scipy.linalg.lapack.dpotrf((A.T @ A).T, overwrite_a=True)
        if not failed and scipy.linalg.lapack.dtrcon(R)[0] > _LEAST_RCOND_FOR_A_DISTANCE:
            residual = b - A @ scipy.linalg.lapack.dpotrs(R, A.T @ b)[0]
            still_in_range = scipy.linalg.lapack.dtrtrs(R, A.T @ residual, trans=1)[0]
            if norm(still_in_range) <= 1e-6 * norm(residual):  # so twelve digits of the square are right
                return float(residual @ residual)
    return float(np.sum((b - A @ solve_by_qr(A, b)) ** 2))
