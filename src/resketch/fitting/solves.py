"""One run of each method, as a user would make it: with no exact answer at hand, and Ω in its structured form."""

import math
from numbers import Integral
from typing import Any

import numpy as np
import scipy

from resketch.checking import BadArray, Checked, checked_arrays
from resketch.errors import InputError
from resketch.fitting.draws import checked_draw, sketched
from resketch.sketches import Operator
from resketch.solvers.rangefinder import iterated_range
from resketch.solvers.rank import norm
from resketch.solvers.shortest import Dependence, Fit, Rounding, column_errors, column_norms, compressed, shortest_fit
from resketch.solvers.sparse import square_root, with_column
from resketch.values import Array, Sparse, is_sparse

_LSQR_TOLERANCES = (1e-7, 1e-14)
"""Two passes of LSQR take about as long as one, and the second mends the rounding errors of the first."""
_MOST_ITERATIONS = 1000
_LSQR_FAILURES = (3, 6, 7)
"""The values of scipy's `istop` for a matrix that is too ill-conditioned (3 and 6), and for too many iterations (7)."""
_MOST_SHRINKAGE = 8
"""A usable sketch shortens no vector by more than this factor. So what it makes rounding error was not much more."""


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
        If A and b are not real, finite and of matching shapes.

    Notes
    -----
    A column counts as a combination of others if it is one to within their rounding error. That is judged column by
    column, in the precision that each was given in, so the columns' units do not matter.

    Examples
    --------
    Fit a line to the points (0, 1), (1, 2) and (2, 6):

    >>> import numpy as np
    >>> from resketch.fitting import least_squares
    >>> A = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]])
    >>> least_squares(A, np.array([1.0, 2.0, 6.0])).round(6)
    array([0.5, 2.5])
    """
    given, b = _checked_problem("least_squares", A, b, scan=True)
    A = given.A
    if is_sparse(A) and A.shape[0] > A.shape[1]:
        return _fit(*rotate_to_few_rows(A, b), given.epsilons, rows=len(b)).x
    return _fit(A.toarray() if is_sparse(A) else A, b, given.epsilons, rows=len(b)).x


def sketch_and_solve(A: Array | Sparse, b: Array, omega: Operator, *, check_finite: bool = True) -> Array:
    """Return the x of least norm that minimises the sketched residual ‖Ωᵀ(Ax − b)‖.

    This solves a problem of k rows in place of n, and its answer is approximate.

    Parameters
    ----------
    A : array or sparse array of shape (n, d)
        The matrix.
    b : array of shape (n,)
        The right-hand side.
    omega : Operator of shape (n, k)
        A draw Ω of a sketch, such as `CountSketch().draw(n, k, rng)`, or any matrix. Take k well above d.
    check_finite : bool, default True
        Whether to search for NaN and infinity in the rows of A that the sketch leaves out. That costs CountSketch
        nothing, but takes longer than a sampling sketch itself.

    Returns
    -------
    x : ndarray of shape (d,)
        The solution (ΩᵀA)⁺Ωᵀb.

    Raises
    ------
    InputError
        If A, b and Ω are not real, finite and of matching shapes.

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
    whose = "sketch_and_solve"
    given, b = _checked_problem(whose, A, b, scan=False)
    omega = checked_draw(whose, omega, len(b), "row")
    return _sketched_fit(whose, given, b, omega, scan=check_finite).x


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
        If the sketch is too small to precondition A, or if A, b and Ω are not real, finite and of matching shapes.

    Notes
    -----
    1. Factorise ΩᵀA = QR. Then AR⁻¹ is well conditioned, whatever the condition of A.
    2. Start from the answer of `sketch_and_solve`.
    3. Correct it by LSQR on AR⁻¹.

    The directions in which A is zero are left out of R first, as in `least_squares`.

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
    whose = "sketch_and_precondition"
    given, b = _checked_problem(whose, A, b, scan=False)
    omega = checked_draw(whose, omega, len(b), "row")
    fit = _sketched_fit(whose, given, b, omega, scan=True)
    preconditioner = fit.orthogonaliser()
    # This is near 1 if E[ΩΩᵀ] = I, but a user's own Ω may have any scale.
    stretch = norm(given.A @ preconditioner[:, 0]) if fit.rank > 0 else 1.0
    if not _shares_dependence(given.A, fit.dependence, allowed=_MOST_SHRINKAGE * min(stretch, 1.0)):
        raise _too_small(omega.shape[1])  # the sketch has missed a direction of A
    if fit.rank == 0:
        return fit.x
    x, converged = _refine_by_lsqr(given.A, b, fit.x, preconditioner / stretch)
    if not converged:
        raise _too_small(omega.shape[1])
    return x


def randomized_svd(
    A: Array | Sparse, rank: int, omega: Operator, power_iterations: int = 0
) -> tuple[Array, Array, Array]:
    """Return U, s and Vᵀ of an approximation of A of the given rank, found from the sketch AΩ.

    Parameters
    ----------
    A : array or sparse array of shape (n, d)
        The matrix.
    rank : int
        The rank of the approximation, from 1.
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
        If A and Ω are not real, finite and of matching shapes, or `rank` or `power_iterations` is not a count.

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
    whose = "randomized_svd"
    _require_count(whose, "rank", rank, least=1)
    _require_count(whose, "power_iterations", power_iterations, least=0)
    A = checked_arrays(whose, A).A
    omega = checked_draw(whose, omega, A.shape[1], "column")
    Y = sketched(whose, omega, A.T, scan=False).T  # AΩ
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


def is_count(value: Any, least: int) -> bool:
    """Return whether a value is a whole number from `least`. True, which Python counts as a number, is not."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _require_count(whose: str, name: str, value: Any, least: int) -> None:
    """Raise `InputError` unless the argument with this `name` is a whole number from `least`."""
    if not is_count(value, least):
        raise InputError(f"{whose}: `{name}` must be a whole number from {least}, not {value!r}.")


def _checked_problem(whose: str, A: Any, b: Any, scan: bool) -> tuple[Checked, Array]:
    """Return what `checked_arrays` does, and its right-hand side, which may not be left out."""
    given = checked_arrays(whose, A, b, scan=scan)
    if given.b is None:
        raise BadArray(f"{whose}: b is None. Give the right-hand side, with an entry for each row of A.")
    return given, given.b


def _fit(Z: Array, y: Array, epsilons: Array, rows: int) -> Fit:
    """Return the fit of y on Z. `epsilons` and `rows` set the rounding error to allow for, as in `column_errors`."""
    R, rotated_y = compressed(Z, y)
    errors = column_errors(column_norms(R), rows, epsilons)
    return shortest_fit(R, rotated_y, Rounding(errors))


def _sketched_fit(whose: str, given: Checked, b: Array, omega: Operator, scan: bool) -> Fit:
    """Return the fit of Ωᵀb on ΩᵀA. `scan` is as for `sketched`."""
    n, k = omega.shape
    rows = max(k, math.isqrt(n))  # a sketch sums up to n terms, but their signs are random
    return _fit(sketched(whose, omega, given.A, scan), sketched(whose, omega, b, scan=False), given.epsilons, rows)


def _shares_dependence(A: Array | Sparse, dependence: Dependence, allowed: float) -> bool:
    """Return whether the columns of A itself obey the `dependence` that was found among those of its sketch.

    The equations may be wrong by `allowed` times their rounding errors in the sketch. One combination of them is
    tested. Its weights, sin 1, sin 2, ..., are as unlikely to cancel as random ones, and need no generator.
    """
    is_zero = dependence.errors == 0  # the sketch of such a column is exactly zero
    if is_zero.any() and abs(A[:, dependence.dependent[is_zero]]).max() > 0:
        return False
    if is_zero.all():
        return True
    errors = dependence.errors[~is_zero]
    weights = np.sin(np.arange(1.0, len(errors) + 1))
    combination = np.zeros(A.shape[1])
    combination[dependence.dependent[~is_zero]] = weights / errors
    combination[dependence.basic] = -dependence.T[:, ~is_zero] @ (weights / errors)
    return norm(A @ combination) <= allowed * norm(weights)


def _refine_by_lsqr(A: Array | Sparse, b: Array, x: Array, preconditioner: Array) -> tuple[Array, bool]:
    """Return x corrected by LSQR on the matrix A·`preconditioner`, and whether the last pass converged."""
    transpose = A.T
    preconditioned = scipy.sparse.linalg.LinearOperator(
        shape=(len(b), preconditioner.shape[1]),
        matvec=lambda z: A @ (preconditioner @ z),
        rmatvec=lambda r: preconditioner.T @ (transpose @ r),
        dtype=float,
    )
    for tolerance in _LSQR_TOLERANCES:
        residual = b - A @ x
        size = norm(residual)
        if size == 0:
            return x, True
        # scipy's tests for stopping add EPS to norms, so they are right only for a right-hand side of order 1.
        step, reason_to_stop, *_ = scipy.sparse.linalg.lsqr(
            preconditioned, residual / size, atol=tolerance, btol=tolerance, iter_lim=_MOST_ITERATIONS
        )
        x = x + preconditioner @ (size * step)
    return x, reason_to_stop not in _LSQR_FAILURES


def _too_small(k: int) -> InputError:
    """Return the error for a sketch of size k that fails to precondition the matrix."""
    return InputError(f"a sketch of k = {k} does not precondition this matrix. Take a larger k.")
