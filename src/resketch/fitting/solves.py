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

_LSQR_TOLERANCES = (1e-7, 1e-14)
"""Two passes of LSQR take about as long as one, and the second mends the rounding errors of the first."""
_MOST_ITERATIONS = 1000
_LSQR_FAILURES = (3, 6, 7)
"""The values of scipy's `istop` for a matrix that is too ill-conditioned (3 and 6), and for too many iterations (7)."""
_ROUNDING_PER_ROW = 16 * EPS
"""A product with A counts as zero if it is below this, times the number of rows, times the norm of A."""


def least_squares(A: Array | Sparse, b: Array) -> Array:
    """Return the x of least norm that minimises ‖Ax − b‖, with no sketch.

    It is about as accurate as Householder's QR. A tall sparse A is never made dense.

    Parameters
    ----------
    A : array or sparse array of shape (n, d)
        The matrix. It need not have full rank.
    b : array of shape (n,)
        The right-hand side.

    Returns
    -------
    x : ndarray of shape (d,)
        The solution A⁺b.

    Raises
    ------
    InputError
        If A or b holds NaN or infinity.

    Examples
    --------
    Fit a line to the points (0, 1), (1, 2) and (2, 6):

    >>> import numpy as np
    >>> from resketch.fitting import least_squares
    >>> A = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]])
    >>> least_squares(A, np.array([1.0, 2.0, 6.0])).round(6)
    array([0.5, 2.5])
    """
    entries = A.tocsr().data if is_sparse(A) else A
    _require_finite(entries, b)
    if is_sparse(A) and A.shape[0] > A.shape[1]:
        small_A, small_b = rotate_to_few_rows(A, b)
        return shortest_solution(small_A, small_b, rows=len(b))  # rounding error grows with the original rows
    dense = A.toarray() if is_sparse(A) else A
    return shortest_solution(np.asarray(dense, float), np.asarray(b, float))


def sketch_and_solve(A: Array | Sparse, b: Array, omega: Operator) -> Array:
    """Return the x of least norm that minimises the sketched residual ‖Ωᵀ(Ax − b)‖.

    This solves a problem of k rows in place of n, and its answer is approximate.

    Parameters
    ----------
    A : array or sparse array of shape (n, d)
        The matrix.
    b : array of shape (n,)
        The right-hand side.
    omega : Operator of shape (n, k)
        A draw Ω of a sketch, such as `CountSketch().draw(n, k, rng)`. Take k well above d.

    Returns
    -------
    x : ndarray of shape (d,)
        The solution (ΩᵀA)⁺Ωᵀb.

    Raises
    ------
    InputError
        If the shapes do not agree, or the sketched arrays hold NaN or infinity.

    See Also
    --------
    sketch_and_precondition : Uses a sketch to find the exact solution.
    resketch.advise : Finds the sketch and the k that give a required accuracy on your data.

    Notes
    -----
    With a Gaussian sketch and A of rank d, the mean of ‖Ax − b‖² is 1 + d/(k − d − 1) times the least possible.

    Examples
    --------
    With 200 of 2,000 rows, the residual is within 10% of the least:

    >>> import numpy as np
    >>> from resketch.fitting import least_squares, sketch_and_solve
    >>> from resketch.sketches import CountSketch
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((2000, 5))
    >>> b = A @ np.ones(5) + rng.standard_normal(2000)
    >>> x = sketch_and_solve(A, b, CountSketch().draw(2000, 200, rng))
    >>> ratio = np.linalg.norm(A @ x - b) / np.linalg.norm(A @ least_squares(A, b) - b)
    >>> print(1 < ratio < 1.1)
    True
    """
    sketched_A, sketched_b = _sketch_problem(A, b, omega)
    return shortest_solution(sketched_A, sketched_b)


def sketch_and_precondition(A: Array | Sparse, b: Array, omega: Operator) -> Array:
    """Return the x of least norm that minimises ‖Ax − b‖, to full accuracy, with a sketch as the preconditioner.

    Parameters
    ----------
    A : array or sparse array of shape (n, d)
        The matrix. It need not have full rank.
    b : array of shape (n,)
        The right-hand side.
    omega : Operator of shape (n, k)
        A draw Ω of a sketch, such as `SparseSign().draw(n, k, rng)`. Take k several times d: a larger k makes the
        sketch dearer, and the iterations fewer.

    Returns
    -------
    x : ndarray of shape (d,)
        The solution A⁺b. It depends on the draw only through rounding.

    Raises
    ------
    InputError
        If the sketch is too small to precondition A, if the shapes do not agree, or if the sketched arrays hold NaN or
        infinity.

    Notes
    -----
    1. Factorise ΩᵀA = QR. Then AR⁻¹ is well conditioned, whatever the condition of A.
    2. Start from the answer of `sketch_and_solve`.
    3. Correct it by LSQR on AR⁻¹.

    R is inverted through its SVD, which leaves out the directions in which A is zero.

    Examples
    --------
    >>> import numpy as np
    >>> from resketch.fitting import least_squares, sketch_and_precondition
    >>> from resketch.sketches import SparseSign
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((2000, 5))
    >>> b = rng.standard_normal(2000)
    >>> x = sketch_and_precondition(A, b, SparseSign().draw(2000, 60, rng))
    >>> np.allclose(x, least_squares(A, b))
    True
    """
    sketched_A, sketched_b = _sketch_problem(A, b, omega)
    A = _as_array_or_sparse(A)
    d = A.shape[1]
    k = omega.shape[1]

    # The triangular factor of [ΩᵀA Ωᵀb] is [R Qᵀ(Ωᵀb)].
    triangle = quick_triangle(side_by_side(sketched_A, sketched_b))
    R = triangle[:, :d]
    rotated_b = triangle[:, d]
    scales = column_scales(R)  # so that the columns' units have no say in the rank
    U, s, Vt = np.linalg.svd(R / scales)
    rank = numerical_rank(s, (k, d))
    # Where ΩᵀA is zero, A must be too. Otherwise the sketch has missed a direction of A.
    if rank < d and not _vanishes_on(A, directions=Vt[rank:], scales=scales, scaled_norm=s[0]):
        raise _too_small(k)

    preconditioner = (Vt[:rank] / scales).T / s[:rank]  # R⁻¹, but for the rotation U
    x = preconditioner @ (U[:, :rank].T @ rotated_b)  # a solution of the sketched problem, from which LSQR starts
    if rank > 0:
        x, converged = _refine_by_lsqr(A, b, x, preconditioner)
        if not converged:
            raise _too_small(k)
    if rank < d:  # of all the solutions, the one of least norm lies in the row space
        row_space, _ = np.linalg.qr((Vt[:rank] * scales).T)
        x = x @ row_space @ row_space.T
    return np.asarray(x)


def randomized_svd(
    A: Array | Sparse, rank: int, omega: Operator, power_iterations: int = 0
) -> tuple[Array, Array, Array]:
    """Return U, s and Vᵀ of an approximation of A of the given rank, found from the sketch AΩ.

    Parameters
    ----------
    A : array or sparse array of shape (n, d)
        The matrix.
    rank : int
        The rank of the approximation.
    omega : Operator of shape (d, k)
        A draw Ω of a sketch, such as `Gaussian().draw(d, k, rng)`. It has a row for each column of A. Take k somewhat
        above `rank`.
    power_iterations : int, default 0
        The number q of multiplications by AAᵀ. Each costs two more passes over A, and helps most where the singular
        values fall slowly.

    Returns
    -------
    U : ndarray of shape (n, rank)
        The left singular vectors of the approximation, as columns.
    s : ndarray of shape (rank,)
        Its singular values, from the greatest.
    Vt : ndarray of shape (rank, d)
        Its right singular vectors, as rows. All three have fewer than `rank` if the sketch has a lower rank.

    Raises
    ------
    InputError
        If Ω has the wrong number of rows, or AΩ holds NaN or infinity.

    Notes
    -----
    1. Find an orthonormal basis Q of the range of (AAᵀ)^q·AΩ.
    2. Take the SVD of the small matrix QᵀA, and keep its leading `rank` terms.

    U·diag(s)·Vᵀ is then the best approximation of that rank, in the Frobenius norm, within that range.

    Examples
    --------
    The singular values of this matrix are 1, 1/2, 1/4, and so on:

    >>> import numpy as np
    >>> from resketch.fitting import randomized_svd
    >>> from resketch.sketches import Gaussian
    >>> A = np.diag(0.5 ** np.arange(50))
    >>> omega = Gaussian().draw(50, 10, np.random.default_rng(0))
    >>> U, s, Vt = randomized_svd(A, 3, omega, power_iterations=1)
    >>> s.round(3)
    array([1.  , 0.5 , 0.25])
    >>> U.shape, Vt.shape
    ((50, 3), (3, 50))
    """
    if omega.shape[0] != A.shape[1]:
        raise InputError(f"A has {A.shape[1]} columns, so Ω must have as many rows, and it has {omega.shape[0]}.")
    A = _as_array_or_sparse(A)
    Y = (omega.T @ A.T).T  # AΩ
    _require_finite(Y)
    scale = norm(Y) or 1.0  # it stands in for ‖A‖, beside which a direction is judged to be rounding error
    Q = iterated_range(A, Y, scale, power_iterations)
    # AᵀQ = V·diag(s)·Wᵀ, so the approximation QQᵀA is (QW)·diag(s)·Vᵀ.
    V, s, Wt = np.linalg.svd(A.T @ Q, full_matrices=False)
    U = Q @ Wt[:rank].T
    return U, s[:rank], V[:, :rank].T


def rotate_to_few_rows(A: Sparse, b: Array) -> tuple[Array, Array]:
    """Return QᵀA and Qᵀb, where Q is an orthonormal basis of the tall sparse matrix [A b].

    They are small and dense, and give every x the same residual as A and b do.
    """
    A = scipy.sparse.csr_array(A, dtype=float)
    R = square_root(with_column(A, np.asarray(b, float)))  # [A b] = QR, so R is [QᵀA Qᵀb]
    has_entries = abs(A).sum(axis=0) > 0
    rotated_A = R[:, :-1] * has_entries.astype(float)  # an empty column must not become rounding error
    return rotated_A, R[:, -1]


def _as_array_or_sparse(A: Array | Sparse) -> Array | Sparse:
    """Return a sparse matrix as it is, and anything else, such as a DataFrame, as a numpy array."""
    return A if is_sparse(A) else np.asarray(A)


def _require_finite(*arrays: Array) -> None:
    """Raise `InputError` if any of the arrays holds NaN or infinity."""
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError("the arrays hold NaN or infinity; they must be finite.")


def _sketch_problem(A: Array | Sparse, b: Array, omega: Operator) -> tuple[Array, Array]:
    """Return ΩᵀA and Ωᵀb. Raise `InputError` if the shapes do not agree, or the result is not finite."""
    if np.shape(b) != (A.shape[0],) or omega.shape[0] != len(b):
        raise InputError(f"A must be n×d, b of length n and Ω n×k, not {A.shape}, {np.shape(b)} and {omega.shape}.")
    sketched_A = omega.T @ _as_array_or_sparse(A)
    sketched_b = omega.T @ np.asarray(b)
    _require_finite(sketched_A, sketched_b)
    return sketched_A, sketched_b


def _vanishes_on(A: Array | Sparse, directions: Array, scales: Array, scaled_norm: float) -> bool:
    """Return whether A, with its columns divided by `scales`, is zero up to rounding on the rows of `directions`.

    `scaled_norm` is about the norm of that scaled matrix. One combination of the directions is tested. Its weights,
    sin 1, sin 2, ..., are as unlikely to cancel as random ones, and need no generator.
    """
    weights = np.sin(np.arange(1.0, len(directions) + 1))
    combination = weights @ directions / scales
    rounding = _ROUNDING_PER_ROW * A.shape[0] * scaled_norm
    return bool(norm(A @ combination) <= rounding)


def _refine_by_lsqr(A: Array | Sparse, b: Array, x: Array, preconditioner: Array) -> tuple[Array, bool]:
    """Return x corrected by LSQR on the matrix A·`preconditioner`, and whether the last pass converged."""
    transpose = A.T
    preconditioned = scipy.sparse.linalg.LinearOperator(
        shape=(len(b), preconditioner.shape[1]),
        matvec=lambda z: A @ (preconditioner @ z),
        rmatvec=lambda r: preconditioner.T @ (transpose @ r),
        dtype=float,
    )
    # A loose pass and then a tight one take about as long as one, and the second mends the rounding errors of the
    # first.
    for tolerance in _LSQR_TOLERANCES:
        residual = np.asarray(b) - A @ x
        step, reason_to_stop, *_ = scipy.sparse.linalg.lsqr(
            preconditioned, residual, atol=tolerance, btol=tolerance, iter_lim=_MOST_ITERATIONS
        )
        x = x + preconditioner @ step
    return x, reason_to_stop not in _LSQR_FAILURES


def _too_small(k: int) -> InputError:
    """Return the error for a sketch of size k that fails to precondition the matrix."""
    return InputError(f"a sketch of k = {k} does not precondition this matrix. Take a larger k.")
