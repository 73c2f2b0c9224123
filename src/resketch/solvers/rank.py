"""Numerical rank, and the solves and bases that respect it."""

import functools

import numpy as np
import scipy

from resketch.values import Array, Sparse, is_sparse

EPS = float(np.finfo(float).eps)
LEAST_ROUNDING = 16
"""Rounding error is taken to be at least this many times EPS, since even a tiny computation errs by several."""

_LEAST_SAFE_RCOND = 1e-11
"""Above this estimated reciprocal condition number, a triangle is taken to be of full rank.

It is far above the cut-off of `numerical_rank`, because LAPACK's estimate can be too hopeful.
"""
_FULL_RANK_MARGIN = 4
"""How far a bound on the least singular value must clear the cut-off, as the bound has rounding error of its own."""

_LEAST_ASPECT_FOR_CHOLESKY = 1.2
"""With fewer rows per column than this, a matrix is often too ill-conditioned for Cholesky to be worth a try."""
_LEAST_SQUARED_NORM = 1e-200
_GREATEST_SQUARED_NORM = 1e200
"""While its diagonal lies between these two, a Gram matrix is far from underflow and overflow."""
_LEAST_RCOND_FOR_CHOLESKY = 2e-4
"""Above this reciprocal condition number, the relative error of a Cholesky factor, about EPS/rcond², is below 1e-8."""
_LEAST_RCOND_FOR_A_DISTANCE = 1e-7
"""Below about this reciprocal condition number, the Cholesky factor of AᵀA says nothing of A's smallest directions."""
_NEGLIGIBLE_SHARE_OF_RESIDUAL = 1e-6
"""If no more than this share of a residual lies in A's range, twelve digits of its squared norm are right."""

_MOST_ENTRIES_OF_A_CACHED_MASK = 100_000
"""The most entries of a triangle's mask that is kept for reuse."""
_MOST_ENTRIES_FOR_PLAIN_QR = 250_000
"""From about this size on, LAPACK's recursive QR is the quicker one."""
_RECURSIVE_QR_BLOCK = 32
"""The block size of the recursive QR, which may not exceed either side of the matrix."""
_QR_WORKSPACE_PER_COLUMN = 64
"""Enough workspace for the plain QR to work in blocks of columns."""


def norm(values: Array) -> float:
    """Return the Euclidean or Frobenius norm, without overflow or underflow in the squares."""
    return float(scipy.linalg.norm(values.ravel(), check_finite=False))


def one_if_zero(length: float) -> float:
    """Return a norm to divide by: `length`, or 1 if that is 0, so that a zero vector stays zero."""
    return 1.0 if length == 0 else length


def rounding_level(*sides: int) -> float:
    """Return the relative rounding error to allow for in factorising a matrix with sides of these lengths."""
    return EPS * max(*sides, LEAST_ROUNDING)


def column_scales(A: Array | Sparse) -> Array:
    """Return, for each column, the least power of two above its largest magnitude, or 1 if it is all zero.

    Dividing by powers of two rounds nothing. A sparse A must be in compressed rows.
    """
    if is_sparse(A):
        largest = np.zeros(A.shape[1])
        np.maximum.at(largest, A.indices, np.abs(A.data))
    else:
        largest = np.maximum(A.max(axis=0), -A.min(axis=0))  # abs(A) would be a copy of A
    _, exponents = np.frexp(largest)
    return np.ldexp(1.0, exponents)


def numerical_rank(singular_values: Array, shape: tuple[int, ...], scale: float = 0.0) -> int:
    """Return how many singular values of a matrix of this shape stand above rounding error.

    `scale` is the norm of what the matrix was computed from. Without it, a product that is zero but for
    rounding would count as having full rank.
    """
    cutoff = rounding_level(*shape) * singular_values.max(initial=scale)
    return int(np.sum(singular_values > cutoff))


def reduced_svd(A: Array, scale: float = 0.0) -> tuple[Array, Array, Array]:
    """Return the SVD of A as U, s and Vᵀ, cut to the numerical rank. `scale` is as in `numerical_rank`."""
    try:
        U, s, Vt = np.linalg.svd(A, full_matrices=False)
    except np.linalg.LinAlgError:  # divide and conquer can fail to converge where QR iteration does not
        U, s, Vt = scipy.linalg.svd(A, full_matrices=False, lapack_driver="gesvd")
    rank = numerical_rank(s, A.shape, scale)
    return U[:, :rank], s[:rank], Vt[:rank]


def minimum_norm_solution(A: Array, b: Array, scale: float = 0.0) -> Array:
    """Return A⁺b, the least-squares solution of least norm, by the SVD. `scale` is as in `numerical_rank`."""
    U, s, Vt = reduced_svd(A, scale)
    return Vt.T @ ((U.T @ b) / s)


def side_by_side(*blocks: Array) -> Array:
    """Return vectors and matrices joined as the columns of one new matrix, in LAPACK's column-major order."""
    # The transposes are stacked in row-major order, and the stack is transposed back.
    transposes = [np.atleast_2d(block.T) for block in blocks]
    rows = len(blocks[0])
    columns = sum(len(transpose) for transpose in transposes)
    return np.concatenate(transposes, out=np.empty((columns, rows))).T


@functools.lru_cache(maxsize=64)
def _lower_triangle_mask(rows: int, columns: int) -> np.ndarray:
    """Return a boolean matrix that is true on and below the diagonal."""
    return np.tri(rows, columns, dtype=bool)


def _upper_triangle(A: Array) -> Array:
    """Return a copy of A with zeros below the diagonal, in LAPACK's column-major order.

    The lower triangle of the transpose is taken, since a row-major result is column-major once transposed back.
    """
    if A.size > _MOST_ENTRIES_OF_A_CACHED_MASK:
        return np.tril(A.T).T
    mask = _lower_triangle_mask(*A.T.shape)  # for a small matrix, making the mask is most of `tril`'s work
    return np.where(mask, A.T, 0.0).T


def triangular_factor(*columns: Array) -> Array:
    """Return the R of a Householder QR factorisation of the given vectors and matrices, set side by side."""
    A = side_by_side(*columns)
    shorter_side = min(A.shape)
    # Either routine leaves R in the upper triangle of its first result.
    if A.size > _MOST_ENTRIES_FOR_PLAIN_QR and shorter_side >= _RECURSIVE_QR_BLOCK:
        A = scipy.linalg.lapack.dgeqrt(_RECURSIVE_QR_BLOCK, A, overwrite_a=True)[0]
    elif A.size > 0:
        A = scipy.linalg.lapack.dgeqrf(A, lwork=_QR_WORKSPACE_PER_COLUMN * A.shape[1], overwrite_a=True)[0]
    return _upper_triangle(A[:shorter_side])


def triangle_times(T: Array, B: Array) -> Array:
    """Return T·B for an upper triangular T, at half the cost of a full product if T is square."""
    if T.shape[0] == T.shape[1]:
        return scipy.linalg.blas.dtrmm(1.0, T, B)
    return T @ B


def reciprocal_condition(triangle: Array) -> float:
    """Return LAPACK's estimate of the reciprocal condition number of an upper triangle, in the 1-norm."""
    return float(scipy.linalg.lapack.dtrcon(triangle)[0])


def quick_triangle(A: Array) -> Array:
    """Return the R of a QR factorisation of A, up to the signs of its rows.

    Where AᵀA keeps enough digits, usually ten or more, R is its Cholesky factor, at a third of Householder's cost.
    """
    rows, columns = A.shape
    if rows >= _LEAST_ASPECT_FOR_CHOLESKY * columns:
        R = _accurate_cholesky_factor(A.T @ A)
        if R is not None:
            return R
    return triangular_factor(A)


def _accurate_cholesky_factor(gram: Array) -> Array | None:
    """Return the upper triangle R with RᵀR = `gram`, or None if it would not be accurate.

    That is so if the Gram matrix is ill-conditioned, or its diagonal is near underflow or overflow.
    """
    squared_norms = gram.diagonal()
    is_in_range = squared_norms.min() > _LEAST_SQUARED_NORM and squared_norms.max() < _GREATEST_SQUARED_NORM
    if not is_in_range:
        return None
    R, failed = scipy.linalg.lapack.dpotrf(gram.T)  # the same symmetric matrix, in LAPACK's order of memory
    if failed:
        return None
    with_unit_columns = R / np.sqrt(squared_norms)  # Cholesky's accuracy does not depend on the columns' units
    if reciprocal_condition(with_unit_columns) > _LEAST_RCOND_FOR_CHOLESKY:
        return np.asarray(R)
    return None


def tall_gaussian_triangle(G: Array) -> Array | None:
    """Return the R of a Gaussian matrix G = QR, with a positive diagonal, or None if G is not tall enough.

    It is the Cholesky factor of GᵀG. That needs no check, as a tall Gaussian matrix is all but surely well conditioned.
    """
    rows, columns = G.shape
    least_rows = 2 * columns + 16  # the 16 is for few columns, where the condition number varies most
    if rows < least_rows:
        return None
    gram = G.T @ G
    R, _ = scipy.linalg.lapack.dpotrf(gram.T, overwrite_a=True)
    return np.asarray(R)


def well_conditioned(triangle: Array) -> bool:
    """Return whether a triangular factor is so far from singular that back substitution is the pseudoinverse."""
    return reciprocal_condition(triangle) > _LEAST_SAFE_RCOND


def has_full_rank(triangle: Array, rows: int, scale: float) -> bool:
    """Return True only if the matrix with this triangular factor R surely has full numerical rank.

    That is, `reduced_svd` would keep every direction. The matrix has `rows` rows, and `scale` is the norm of what it
    was computed from, beside which rounding error is judged. The test rests on σ_max ≤ ‖R‖_F and σ_min ≥ 1/‖R⁻¹‖_F. It
    is a bound where `well_conditioned` is an estimate, so it needs less of a margin, and takes longer.
    """
    inverse, is_singular = scipy.linalg.lapack.dtrtri(triangle)
    if is_singular:
        return False
    cutoff = _FULL_RANK_MARGIN * rounding_level(rows) * max(norm(triangle), scale)
    return bool(cutoff * norm(inverse) < 1)


def full_rank_solution(A: Array, b: Array) -> Array | None:
    """Return A⁺b by a triangular factor, or None unless A is safely of full rank."""
    rows, columns = A.shape
    if rows >= columns:
        return _tall_solution(A, b)
    return _wide_solution(A, b)


def _tall_solution(A: Array, b: Array) -> Array | None:
    """Return A⁺b = R⁻¹Qᵀb for a tall or square A = QR, or None unless R is well conditioned."""
    columns = A.shape[1]
    triangle = quick_triangle(side_by_side(A, b))
    R = triangle[:columns, :columns]
    if not well_conditioned(R):
        return None
    Qt_b = triangle[:columns, columns]
    return scipy.linalg.solve_triangular(R, Qt_b, check_finite=False)


def _wide_solution(A: Array, b: Array) -> Array | None:
    """Return A⁺b = Q·R⁻ᵀb for a wide A with Aᵀ = QR, or None unless R is well conditioned."""
    rows, columns = A.shape
    # LAPACK keeps Q as Householder reflectors below R's diagonal, with their factors in `tau`.
    reflectors, tau, *_ = scipy.linalg.lapack.dgeqrf(A.T, lwork=_QR_WORKSPACE_PER_COLUMN * rows)
    R = np.asfortranarray(reflectors[:rows])  # LAPACK reads the triangle alone
    if not well_conditioned(R):
        return None
    coordinates, _ = scipy.linalg.lapack.dtrtrs(R, b, trans=1)  # R⁻ᵀb
    padded = np.append(coordinates, np.zeros(columns - rows))  # the reflectors stand for a square Q
    x, *_ = scipy.linalg.lapack.dormqr(side="L", trans="N", a=reflectors, tau=tau, c=padded, lwork=1)  # Q·padded
    return np.asarray(x)


def solve_by_qr(A: Array, b: Array) -> Array:
    """Return A⁺b: by a triangular factor if A is safely of full rank, and otherwise by the SVD."""
    x = full_rank_solution(A, b)
    if x is None:
        return minimum_norm_solution(A, b)
    return x


def squared_distance(A: Array, b: Array) -> float:
    """Return min ‖Ax − b‖², by the normal equations where they are accurate enough, and otherwise by QR."""
    rows, columns = A.shape
    if rows >= 2 * columns:  # a squarer matrix is often too ill-conditioned for them
        squared = _squared_distance_by_cholesky(A, b)
        if squared is not None:
            return squared
    residual = b - A @ solve_by_qr(A, b)
    return float(np.sum(residual**2))


def _squared_distance_by_cholesky(A: Array, b: Array) -> float | None:
    """Return min ‖Ax − b‖² from the normal equations, or None unless its error is negligible.

    They can serve even where they give x only a few digits, since the distance errs by just the square of that: by
    ‖Qᵀr‖², for the residual r that was found and A = QR.
    """
    gram = A.T @ A
    R, failed = scipy.linalg.lapack.dpotrf(gram.T, overwrite_a=True)
    is_usable = not failed and reciprocal_condition(R) > _LEAST_RCOND_FOR_A_DISTANCE
    if not is_usable:
        return None
    x, _ = scipy.linalg.lapack.dpotrs(R, A.T @ b)  # (RᵀR)⁻¹Aᵀb
    residual = b - A @ x
    still_in_range, _ = scipy.linalg.lapack.dtrtrs(R, A.T @ residual, trans=1)  # Qᵀr = R⁻ᵀAᵀr
    if norm(still_in_range) <= _NEGLIGIBLE_SHARE_OF_RESIDUAL * norm(residual):
        return float(residual @ residual)
    return None
