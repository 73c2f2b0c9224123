"""The randomized rangefinder, the plain way and in singular-value coordinates.

The method approximates A by QQᵀA, where Q is an orthonormal basis of the range of AΩ. `range_basis` and
`projection_error` follow that definition. `rangefinder_errors` gives the same error for many sketches at once, from the
singular values and right singular vectors that `spectrum` finds.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from resketch.solvers.rank import EPS, LEAST_ROUNDING, norm, numerical_rank, reduced_svd, well_conditioned
from resketch.solvers.sparse import Basis, SparseBasis, leading_range, row_panels, square_root
from resketch.values import Array, Sparse, is_sparse

_MOST_RELATIVE_ROUNDING = 1e-9
"""A shortcut's squared error is kept only if its estimated relative rounding error is below this."""
_LEAST_ASPECT_FOR_A_GRAM_BASIS = 50
"""With this many rows per column, an orthonormal basis of Y is sought from YᵀY."""
_LEAST_EIGENVALUE_RATIO = 1e-8
"""An eigenvalue of YᵀY that is above this share of the greatest keeps about half its digits."""
_ONE_PASS_EIGENVALUE_RATIO = 1e-2
"""If all are above this share, a basis from YᵀY is orthonormal to about 100·EPS, and needs no second pass."""
_SUSPICIOUSLY_SHORT = 1e-4
"""If the first column of AΩ is shorter than this share of ‖A‖₂, a good condition number does not prove full rank.

A condition number ignores scale, and all of AΩ may be small enough for some direction to be rounding error.
"""


@dataclass(frozen=True)
class RightSingularSystem:
    """The singular values and right singular vectors of a matrix."""

    s: Array
    """The singular values, in falling order."""
    V: Basis
    """The right singular vectors, as columns. For a wide sparse matrix, those beyond the rank are zero."""
    rank: int
    """The numerical rank."""
    coordinates: np.ndarray | None
    """For a diagonal matrix, the coordinate that each column of V points along."""


def spectrum(A: Array | Sparse) -> RightSingularSystem:
    """Return the singular values and right singular vectors of A, which may be dense, diagonal or sparse."""
    if is_sparse(A):
        return _sparse_spectrum(A)
    is_diagonal = np.count_nonzero(A) == np.count_nonzero(np.diagonal(A))
    if is_diagonal:
        return _diagonal_spectrum(A)
    rows, columns = A.shape
    if rows > 2 * columns:
        A = np.linalg.qr(A, mode="r")  # it has the same s and V, and spares the SVD a tall U
    _, s, Vt = np.linalg.svd(A, full_matrices=False)
    rank = numerical_rank(s, (rows, columns))
    return RightSingularSystem(s, np.ascontiguousarray(Vt.T), rank, coordinates=None)


def _diagonal_spectrum(A: Array) -> RightSingularSystem:
    """Return the singular values and right singular vectors of a diagonal matrix, by sorting its diagonal."""
    magnitudes = np.abs(np.diagonal(A))
    order = np.argsort(-magnitudes, kind="stable")
    V = np.zeros((A.shape[1], len(order)))
    V[order, np.arange(len(order))] = 1.0
    return RightSingularSystem(magnitudes[order], V, numerical_rank(magnitudes, A.shape), coordinates=order)


def _sparse_spectrum(A: Sparse) -> RightSingularSystem:
    """Return the singular values and right singular vectors of a sparse matrix, with nothing dense of its size.

    They come from a small matrix R with RᵀR = AᵀA, or AAᵀ if A is wide, which `square_root` gives.
    """
    is_tall = A.shape[0] >= A.shape[1]
    tall = A if is_tall else A.T.tocsr()
    _, s, Wt = np.linalg.svd(square_root(tall), full_matrices=False)
    rank = numerical_rank(s, A.shape)
    if is_tall:
        return RightSingularSystem(s, np.ascontiguousarray(Wt.T), rank, coordinates=None)
    # W holds A's left singular vectors, and V = AᵀW/s is kept as that product.
    divisors = s.copy()
    divisors[rank:] = np.inf  # which makes the columns beyond the rank zero
    return RightSingularSystem(s, SparseBasis(tall, Wt.T / divisors), rank, coordinates=None)


def projection_error(A: Array | Sparse, Q: Array, rank: int | None) -> float:
    """Return ‖A − QB‖_F for an orthonormal Q and B = QᵀA, the error of projecting A on Q's range.

    If `rank` is given, B is first cut to its best approximation of that rank.
    """
    B = Q.T @ A
    if rank is not None and rank < len(B):
        U, _, _ = np.linalg.svd(B, full_matrices=False)
        leading = U[:, :rank]
        B = leading @ (leading.T @ B)
    if not is_sparse(A):
        return norm(A - Q @ B)
    # By Pythagoras the squared error is ‖A‖² − ‖B‖², which serves unless that difference has lost its digits.
    total = norm(A.data)
    missed_share = 1 - (norm(B) / total) ** 2
    if missed_share * _MOST_RELATIVE_ROUNDING > EPS:  # its relative rounding error is about EPS/missed_share
        return total * float(np.sqrt(missed_share))
    return _error_by_panels(A, Q, B)


def _error_by_panels(A: Sparse, Q: Array, B: Array) -> float:
    """Return ‖A − QB‖_F for a sparse A, by forming the difference a panel of rows at a time.

    A's columns of zeros are left out, so B must be zero in those too.
    """
    filled_columns = np.unique(A.indices)  # A is in compressed rows
    A = A[:, filled_columns]
    B = B[:, filled_columns]
    panel_errors = [norm(Q[rows] @ B - panel.toarray()) for rows, panel in row_panels(A, len(filled_columns))]
    return norm(np.array(panel_errors))


def _as_wide(A: Sparse) -> Sparse:
    """Return A or Aᵀ, whichever has the shorter left singular vectors. Their singular values are the same."""
    return A if A.shape[0] <= A.shape[1] else A.T.tocsr()


def norm_and_optimum(A: Sparse, rank: int) -> tuple[float, float]:
    """Return ‖A‖₂, and the error ‖A − A_r‖_F of the best approximation of this rank, without a full SVD."""
    A = _as_wide(A)
    U = leading_range(A, rank)  # the leading left singular vectors
    return norm(U[:, 0] @ A), projection_error(A, U, rank=None)


def jth_singular_value(A: Sparse, j: int) -> float:
    """Return σⱼ, the j-th greatest singular value counted from 1, without a full SVD."""
    A = _as_wide(A)
    U = leading_range(A, j)  # the j leading left singular vectors
    return norm(U[:, -1] @ A)


def range_basis(A: Array | Sparse, omega: Array, scale: float, powers: int = 0) -> Array:
    """Return an orthonormal basis of the range of (AAᵀ)^powers·AΩ. `scale` is ‖A‖₂."""
    return iterated_range(A, A @ omega, scale, powers)


def iterated_range(A: Array | Sparse, Y: Array, scale: float, powers: int) -> Array:
    """Return an orthonormal basis of the range of (AAᵀ)^powers·Y, where Y = AΩ and `scale` is ‖A‖₂.

    The basis is made orthonormal after every product, or rounding would swamp its weak directions.
    """
    Q = _orthonormal_basis(Y, scale)
    for _ in range(powers):
        row_basis = _orthonormal_basis(A.T @ Q, scale)
        Q = _orthonormal_basis(A @ row_basis, scale)
    return Q


def rangefinder(A: Array | Sparse, omega: Array, scale: float, power_iterations: int) -> tuple[Array, Array]:
    """Return the factors Q and QᵀA of the approximation Ã = YY⁺A, for Y = (AAᵀ)^q·AΩ.

    q is `power_iterations`, and `scale` is ‖A‖₂.
    """
    Q = range_basis(A, omega, scale, power_iterations)
    return Q, Q.T @ A


def _orthonormal_basis(Y: Array, scale: float) -> Array:
    """Return an orthonormal basis of Y's range, without directions that are rounding error beside `scale`.

    `scale` is the norm of what Y was computed from. For a very tall and well-conditioned Y, the basis is YVΛ^(−1/2),
    where YᵀY = VΛVᵀ. That is several times quicker than the SVD, which serves all other cases.
    """
    if Y.size == 0:
        return Y
    rows, columns = Y.shape
    if rows >= _LEAST_ASPECT_FOR_A_GRAM_BASIS * columns:
        scaled = Y / scale
        eigenvalues, V = np.linalg.eigh(scaled.T @ scaled)
        least = eigenvalues[0]
        greatest = eigenvalues[-1]
        if least > _LEAST_EIGENVALUE_RATIO * max(greatest, 1.0):  # the 1 stands for `scale`
            Q = scaled @ (V / np.sqrt(eigenvalues))
            if least > _ONE_PASS_EIGENVALUE_RATIO * greatest:
                return Q
            return _orthonormal_basis(Q, scale=1.0)  # Q is only nearly orthonormal, and a second pass mends that
    U, _, _ = reduced_svd(Y, scale)
    return U


def power_iterated(s: Array, sketched: Array, powers: int) -> Array:
    """Return a stack of sketches that have the power iterations built in, for A = U·diag(s)·Vᵀ.

    Each ΩᵀV in `sketched` becomes a ΨᵀV for which AΨ spans what (AAᵀ)^powers·AΩ does. A direction that is lost on the
    way leaves a row of zeros.
    """
    if powers == 0:
        return sketched
    iterated = np.zeros_like(sketched)
    for trial, sketch in enumerate(sketched):
        Z = sketch.T
        for _ in range(2 * powers):  # in these coordinates, both A and Aᵀ are diag(s)
            Z = _orthonormal_basis(s[:, None] * Z, scale=s[0])
        iterated[trial, : Z.shape[1]] = Z.T
    return iterated


def rangefinder_errors(s: Array, sketched: Array, rank: int | None = None) -> Array:
    """Return the rangefinder's `projection_error` for each matrix ΩᵀV in a stack, where A = U·diag(s)·Vᵀ.

    The error is unchanged by U and V, so A is taken as diag(s) and AΩ as Y = diag(s)·VᵀΩ. Its square is
    ‖s‖² − tr((YᵀY)⁻¹·Yᵀdiag(s²)Y). Trials in which that difference would lose digits are computed again
    from an orthonormal basis of the true range. So are all trials, if the approximation is cut to a lower `rank`.
    """
    trials, k, dimension = sketched.shape
    unit = s[0]
    s = s / unit  # fourth powers are taken, which could overflow or underflow
    is_truncated = rank is not None and rank < k
    if k == 1:
        squared = _squared_errors_of_one_column(s, sketched[:, 0])
    elif k < dimension and not is_truncated:
        squared = _squared_errors_by_cholesky(s, sketched)
    else:
        squared = np.full(trials, np.nan)
    # NaN marks the trials that have no accurate shortcut.
    for trial in np.flatnonzero(np.isnan(squared)):
        Y = (sketched[trial] * s).T
        squared[trial] = _squared_error_by_basis(s, Y, rank)
    return unit * np.sqrt(squared)


def _squared_errors_of_one_column(s: Array, sketches: Array) -> Array:
    """Return the squared error of projecting diag(s) on the one vector diag(s)·ω, for each row ω of `sketches`.

    It is ‖s‖² − Σsᵢ⁴ωᵢ²/Σsᵢ²ωᵢ². NaN stands where the vector is nearly zero, or where the subtraction leaves too few
    digits.
    """
    total = float(s @ s)
    squares = sketches**2
    squared_lengths = squares @ s**2
    divisors = np.where(squared_lengths > EPS * total, squared_lengths, np.nan)
    squared = total - (squares @ s**4) / divisors
    is_accurate = squared * _MOST_RELATIVE_ROUNDING > EPS * total  # the subtraction errs by about EPS·total
    squared[~is_accurate] = np.nan
    return squared


def _squared_errors_by_cholesky(s: Array, sketched: Array) -> Array:
    """Return the squared error of projecting A = diag(s) on the range of Y = diag(s)·VᵀΩ, for each ΩᵀV in a stack.

    With YᵀY = LLᵀ, it is ‖s‖² − tr(L⁻¹·Yᵀdiag(s²)Y·L⁻ᵀ). That errs by about EPS·‖s‖² times the condition number of YᵀY,
    and NaN stands where this leaves too few digits.
    """
    Yt = sketched * s
    grams = Yt @ Yt.swapaxes(1, 2)
    Yt *= s  # in place, as the stack is large
    weighted_grams = Yt @ Yt.swapaxes(1, 2)
    inverses = _inverse_cholesky_factors(grams)
    total = s @ s
    captured = np.einsum("tij,tij->t", inverses @ weighted_grams, inverses)
    squared = total - captured

    # tr(YᵀY)·tr((YᵀY)⁻¹) bounds the condition number of YᵀY. A Y that is small beside A counts as ill-conditioned too.
    traces = np.maximum(np.einsum("tii->t", grams), s[0] ** 2)
    inverse_traces = np.einsum("tij,tij->t", inverses, inverses)
    conditions = traces * inverse_traces
    is_accurate = squared * _MOST_RELATIVE_ROUNDING > EPS * conditions * total
    return np.where(is_accurate, squared, np.nan)


def _inverse_cholesky_factors(grams: Array) -> Array:
    """Return L⁻¹ for each matrix LLᵀ in a stack, or a matrix of NaN where it is not positive definite."""
    inverses = np.full_like(grams, np.nan)
    cholesky = scipy.linalg.lapack.dpotrf
    invert_triangle = scipy.linalg.lapack.dtrtri
    for trial, gram in enumerate(grams):
        factor, failed = cholesky(gram.T, lower=True)
        if not failed:
            inverses[trial] = invert_triangle(factor, lower=True, overwrite_c=True)[0]
    return inverses


def true_range(s: Array, Y: Array) -> Array:
    """Return an orthonormal basis of the range of Y = diag(s)·VᵀΩ, with no direction that is only rounding error.

    `s` holds singular values in falling order, and rounding error is judged beside the first. Plain QR would invent
    directions where Y lacks rank, so in a doubtful case its R goes through the SVD.
    """
    Q, R = np.linalg.qr(Y)
    is_wide = Y.shape[0] < Y.shape[1]
    # A condition number ignores scale, so a short first column is a warning too.
    may_lack_rank = is_wide or not well_conditioned(R) or abs(R[0, 0]) < _SUSPICIOUSLY_SHORT * s[0]
    if not may_lack_rank:
        return Q
    # The cut-off for the rank grows with a matrix's longer side. This scale makes it that of Y, and not of R.
    scale = s[0] * max(Y.shape) / max(*R.shape, LEAST_ROUNDING)
    range_of_R, _, _ = reduced_svd(R, scale)
    return Q @ range_of_R


def _squared_error_by_basis(s: Array, Y: Array, rank: int | None) -> float:
    """Return the squared Frobenius error of projecting diag(s) on the range of Y, which may lack full rank.

    If `rank` is given, the projection is cut to its best approximation of that rank.
    """
    Q = true_range(s, Y)
    if rank is None or rank >= Q.shape[1]:
        # The projection misses the share 1 − ‖row i of Q‖² of each sᵢ².
        leverages = np.einsum("ij,ij->i", Q, Q)
        squared = float(s**2 @ (1 - leverages))
        if squared * _MOST_RELATIVE_ROUNDING > EPS * (s @ s):  # so cancellation has left enough digits
            return squared
    return projection_error(np.diag(s), Q, rank) ** 2
