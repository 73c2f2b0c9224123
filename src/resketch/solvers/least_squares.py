"""Sketch-and-solve least squares, the plain way and in an orthonormal basis of [A b].

`factorise` factorises a problem once. `sketch_and_solve` then solves a sketch of it by the definition, and
`basis_errors` finds the errors of many sketches at once, from their products with the basis alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from resketch.solvers.rank import (
    EPS,
    LEAST_ROUNDING,
    column_scales,
    norm,
    numerical_rank,
    one_if_zero,
    reduced_svd,
)
from resketch.solvers.sparse import Basis, SparseBasis, divide_columns, square_root, with_column
from resketch.values import Array, Sparse, is_sparse

_LEAST_SAFE_PIVOT_SHARE = 1e-4
"""Cholesky on the Gram matrix is trusted while every squared pivot is above this share of the diagonal."""
_SUSPECT_SQUARED_ERROR = 1 / _LEAST_SAFE_PIVOT_SHARE
"""A squared error this large shows that ΩᵀU is close to losing rank, even if no pivot does."""
_LEAST_SQUARED_LENGTH = 1e-12
"""A sketch that shrinks a unit vector's squared length to this may have lost the vector, which the SVD must decide."""
_MOST_TRIALS_STRAIGHT_TO_SVD = 8
"""Up to this many doubtful trials all go to the SVD, with no search for those that have a quicker answer."""
_MOST_ROWS_FOR_AN_SVD = 2000
_MOST_ASPECT_FOR_AN_SVD = 20
"""A sketch with more rows than the first, and more per column than the second, is compressed before its SVD."""

_ROW_SPACE_MARGIN = 100
"""The entries of a computed basis of a row space are taken to err by this many times EPS·(condition number)."""
_MOST_ROW_SPACE_ROUNDING = 1e-8
"""However ill-conditioned the matrix, an entry of that basis which is above this is not taken for rounding error."""
_MOST_RATIO_OF_SIMILAR_SCALES = 64
"""Columns whose scales differ by no more than this factor magnify rounding error too little to be kept apart."""
_MOST_COLUMNS_TO_GROUP = 5000
"""More columns than this are not grouped, since that takes a dense matrix with an entry for each pair."""
_PROJECTOR_MIDPOINT = 0.5
"""A projector's eigenvalues are 0 or 1 but for rounding, and this tells them apart."""


@dataclass(frozen=True)
class Factorisation:
    """A factorised problem: A = U·diag(s)·Vᵀ·D and b = ρ(Uc + y), where [U y] is orthonormal and ρ = min ‖Ax − b‖.

    D equilibrates the columns, so that their units have no say in the rank. The rank is decided here, once:
    a sketched problem is solved in the same row space, and so can never seem to beat the optimum.
    """

    basis: Basis
    """[U y]: a basis of the range of A, and then the direction of the least residual."""
    s: Array
    """The singular values of AD⁻¹ that stand above rounding error."""
    Vt: Array
    """The right singular vectors of AD⁻¹, as rows."""
    D: Array
    """The scale of each column of A, a power of two."""
    c: Array
    """The coordinates of b in U, in units of ρ."""
    residual: float
    """ρ, the norm of the least residual."""
    consistent: bool
    """Whether b lies in the range of A, to rounding error. y and c are then arbitrary."""

    @property
    def rank(self) -> int:
        """The numerical rank of A."""
        return len(self.s)

    @property
    def rounding(self) -> float:
        """Roughly the error that double precision leaves in a residual, over the least residual.

        It is EPS·‖AD⁻¹‖·‖Dx⋆‖/ρ, where D holds the scales of A's columns, x⋆ is the solution and ρ the least residual.
        The vector c/s holds the coordinates of Dx⋆/ρ.
        """
        if self.rank == 0:
            return 0.0
        return float(EPS * self.s[0] * norm(self.c / self.s))

    def reduce(self, A: Array) -> Array:
        """Return A·D⁻¹V, for A itself or a sketch of it: its equilibrated rows, in the basis of the row space."""
        return (A / self.D) @ self.Vt.T

    def minimiser(self, reduced: Array, fit: Callable[[Array], Array], rows: int = 0) -> Array:
        """Return the x of least norm that solves a sketched problem, whose matrix has been through `reduce`.

        `fit` takes an orthonormal basis of that matrix's range, and gives the best fit's coefficients in it. If the
        matrix has been rotated into fewer rows, `rows` is how many it had, since rounding grows with them.
        """
        return _minimiser(reduced, fit, self.Vt, self.D, scale=self.s.max(initial=0.0), rows=rows)


def _minimiser(reduced: Array, fit: Callable[[Array], Array], Vt: Array, D: Array, scale: float, rows: int) -> Array:
    """Return the x of least norm for which Zx is the best fit, where Z is given as `reduced` = Z·D⁻¹V.

    `D` holds the scales of Z's columns. The rows of `Vt` are an orthonormal basis of the row space in which to work.
    `fit` takes an orthonormal basis of Z's range, and returns the best fit's coefficients in it.

    Two arguments set the level below which a singular value is rounding error. `scale` is the norm of what `reduced`
    was computed from, and `rows` is how many rows Z had before any rotation into fewer. Either may be 0.
    """
    P, sigma, Wt = reduced_svd(reduced, scale)
    rank = numerical_rank(sigma, (rows,), scale)  # more rows mean more rounding, so this may cut the rank further
    if rank == 0:
        return np.zeros(len(D))
    P, sigma, Wt = P[:, :rank], sigma[:rank], Wt[:rank]
    row_space = Wt @ Vt  # that of Z·D⁻¹, as orthonormal rows
    scaled_x = (fit(P) / sigma) @ row_space  # Dx, for one solution x
    if rank == reduced.shape[1]:  # the sketch has lost no direction, so every solution has the same residual
        return scaled_x / D
    return shortest_equivalent(scaled_x, row_space, D, condition=sigma[0] / sigma[-1])


def shortest_equivalent(scaled_x: Array, row_space: Array, D: Array, condition: float) -> Array:
    """Return the x of least norm for which Dx has the same projection on `row_space` as `scaled_x`.

    `D` holds a scale for each entry of x. `row_space` has orthonormal rows, and is that of a matrix of this
    `condition`. The problem splits into groups of entries that do not constrain one another, and each is solved alone.
    An entry that the row space does not reach stays 0. Given several `scaled_x` as columns, it returns a column for
    each.
    """
    # A computed row space errs by about EPS times the condition number.
    rounding = min(_ROW_SPACE_MARGIN * EPS * condition, _MOST_ROW_SPACE_ROUNDING)
    x = np.zeros(scaled_x.shape)
    for columns, basis in _independent_groups(row_space, D, rounding):
        is_underdetermined = len(basis) < len(columns)
        if is_underdetermined:
            x[columns] = _least_norm(basis * D[columns], basis @ scaled_x[columns])
        else:
            x[columns] = (scaled_x[columns].T / D[columns]).T
    return x


def _least_norm(constraints: Array, values: Array) -> Array:
    """Return the shortest x with constraints·x = values, where the constraints are independent.

    It is Q·R⁻ᵀ·values, for constraintsᵀ = QR. With pivoting, and the large rows first, QR stays accurate although the
    rows differ greatly in size.
    """
    sizes = np.abs(constraints).max(axis=0)
    largest_first = np.argsort(-sizes)
    Q, R, pivots = scipy.linalg.qr(constraints.T[largest_first], mode="economic", pivoting=True)
    x = np.empty((constraints.shape[1], *values.shape[1:]))
    x[largest_first] = Q @ scipy.linalg.solve_triangular(R, values[pivots], trans="T")
    return x


def _independent_groups(row_space: Array, D: Array, rounding: float) -> Iterator[tuple[np.ndarray, Array]]:
    """Yield each set of columns that a row space ties together, with orthonormal rows that span its part of the space.

    Two columns are tied if the projector on the row space has an entry above `rounding` for that pair. Columns in very
    different units `D` must be kept apart: a tie that is only rounding error would be magnified by the square of their
    ratio, and let a column that the sketch has missed take a huge coefficient.
    """
    reached = np.flatnonzero(np.linalg.norm(row_space, axis=0) > rounding)  # the sketch missed the other columns
    if D.max() <= _MOST_RATIO_OF_SIMILAR_SCALES * D.min() or len(reached) > _MOST_COLUMNS_TO_GROUP:
        yield reached, row_space[:, reached]  # as one group, since splitting is not needed or costs too much
        return
    projector = row_space[:, reached].T @ row_space[:, reached]
    ties = np.abs(projector) > rounding

    # A column that is tied only to itself is determined by itself. All such columns are dealt with at once.
    alone = (ties.sum(axis=1) == 1) & (projector.diagonal() > _PROJECTOR_MIDPOINT)
    yield reached[alone], np.eye(alone.sum())

    _, group_of = scipy.sparse.csgraph.connected_components(scipy.sparse.csr_array(ties), directed=False)
    for group in np.unique(group_of[~alone]):
        members = np.flatnonzero(group_of == group)
        eigenvalues, eigenvectors = np.linalg.eigh(projector[np.ix_(members, members)])
        in_row_space = eigenvalues > _PROJECTOR_MIDPOINT
        if in_row_space.any():
            yield reached[members], eigenvectors[:, in_row_space].T


def factorise(A: Array | Sparse, b: Array) -> Factorisation:
    """Return the factorisation of the problem min ‖Ax − b‖, from one QR of [AD⁻¹ b] and an SVD of its R.

    D holds the scales of A's columns. The result has the SVD AD⁻¹ = U·diag(s)·Vᵀ, cut to the numerical rank, and b =
    ρ(Uc + y), where ρ is the least residual and y its direction. The problem is `consistent` if ρ is only rounding
    error.

    At most two copies of A are alive beside A itself. For a sparse A, Q is never formed.
    """
    n, d = A.shape
    D = column_scales(A)
    if is_sparse(A):
        scaled = divide_columns(A, D)
        R = square_root(with_column(scaled, b))  # the R of a QR, but not triangular
    else:
        Q, R = _qr_of_scaled_problem(A, D, b)

    # In the basis Q, the matrix AD⁻¹ is R's first d columns, b is its last, and U is W.
    W, s, Vt = np.linalg.svd(R[:, :d], full_matrices=False)
    rank = numerical_rank(s, A.shape)
    W, s, Vt = W[:, :rank], s[:rank], Vt[:rank]
    b_inside = W.T @ R[:, d]
    b_outside = R[:, d] - W @ b_inside
    b_outside -= W @ (W.T @ b_outside)  # a second pass removes what rounding has left of the range
    residual = norm(b_outside)

    # Rounding leaves an error in the residual that grows with ‖b‖ and with ‖AD⁻¹‖·‖Dx⋆‖.
    solution_in_V = b_inside / s
    rounding_from_b = max(n, d, LEAST_ROUNDING) * norm(b)
    rounding_from_A = LEAST_ROUNDING * s.max(initial=0.0) * norm(solution_in_V)
    consistent = residual <= EPS * (rounding_from_b + rounding_from_A)

    if is_sparse(A):
        basis: Basis = _sparse_basis(scaled, mixing=Vt.T / s, residual=b - scaled @ (Vt.T @ solution_in_V))
    else:
        basis = Q @ np.column_stack([W, b_outside / one_if_zero(residual)])
    c = b_inside / one_if_zero(residual)
    return Factorisation(basis, s, Vt, D, c, residual, consistent)


def _qr_of_scaled_problem(A: Array, D: Array, b: Array) -> tuple[Array, Array]:
    """Return Q and R with [AD⁻¹ b] = QR. Only one copy of A is made, which LAPACK overwrites."""
    n, d = A.shape
    joined = np.empty((n, d + 1), order="F")
    np.divide(A, D, out=joined[:, :d])
    joined[:, d] = b
    Q, R = scipy.linalg.qr(joined, mode="economic", overwrite_a=True, check_finite=False)
    return Q, R


def _sparse_basis(A: Sparse, mixing: Array, residual: Array) -> SparseBasis:
    """Return the basis [U y], where U = A·mixing is orthonormal and y is the direction of the least `residual`.

    It is held as a product, of the sparse [A y] and a small dense matrix, and is never formed.
    """
    left_in_range = A @ (mixing @ (mixing.T @ (A.T @ residual)))  # UUᵀ·residual, which is rounding error
    residual = residual - left_in_range
    y = residual / one_if_zero(norm(residual))
    return SparseBasis(with_column(A, y), scipy.linalg.block_diag(mixing, 1.0))


def sketch_and_solve(A: Array | Sparse, b: Array, omega: Array, problem: Factorisation) -> Array:
    """Return a solution with the same residual as x̃ = (ΩᵀA)⁺Ωᵀb, by the SVD. `problem` is `factorise(A, b)`."""
    reduced = problem.reduce(omega.T @ A)
    return problem.minimiser(reduced, fit=lambda P: P.T @ (omega.T @ b))


def basis_errors(problem: Factorisation, sketched: Array) -> Array:
    """Return the error of sketch-and-solve for each matrix Ωᵀ[U y] in a stack, as a row e with A(x̃ − x⋆) = ρ·Ue.

    U is an orthonormal basis of A's range, ρ is the least residual and y its direction. x̃ solves the sketched problem,
    and x⋆ the whole one. With ΩᵀU of full rank, e is (ΩᵀU)⁺Ωᵀy, whatever A's condition number. Trials in which ΩᵀU is
    close to losing rank are solved again by the SVD, for the x̃ of least norm.
    """
    trials, k, _ = sketched.shape
    can_have_full_rank = 0 < problem.rank <= k
    errors = _errors_by_cholesky(sketched) if can_have_full_rank else np.full((trials, problem.rank), np.nan)
    is_trusted = _squared_lengths(errors) < _SUSPECT_SQUARED_ERROR  # false for NaN
    doubtful = np.flatnonzero(~is_trusted)
    if problem.rank == 1 and len(doubtful) > _MOST_TRIALS_STRAIGHT_TO_SVD:
        # A sparse sketch of a tiny problem often misses A outright. Then x̃ = 0, and e = −c, as Ax⋆ = ρ·Uc.
        sees_A = sketched[doubtful, :, 0].any(axis=1)
        errors[doubtful[~sees_A]] = -problem.c
        doubtful = doubtful[sees_A]
    for trial in doubtful:
        errors[trial] = _error_by_svd(problem, sketched[trial])
    return errors


def _squared_lengths(rows: Array) -> Array:
    """Return the squared norm of each row."""
    if rows.shape[1] == 1:  # there is nothing to sum
        return rows[:, 0] ** 2
    return np.einsum("td,td->t", rows, rows)


def residual_ratios(errors: Array) -> Array:
    """Return ‖Ax̃ − b‖/‖Ax⋆ − b‖ = √(1 + ‖e‖²) for each row e of `basis_errors`."""
    return np.sqrt(1 + _squared_lengths(errors))


def _error_by_svd(problem: Factorisation, Y: Array) -> Array:
    """Return the error e of sketch-and-solve, with A(x̃ − x⋆) = ρ·Ue, for one Y = Ωᵀ[U y] of any rank.

    The letters are those of the factorised `problem`: A = U·diag(s)·Vᵀ·D and b = ρ(Uc + y), where [U y] is orthonormal
    and ρ is the least residual. x̃ is the sketched problem's solution of least norm, and x⋆ the exact one.
    """
    rows, columns = Y.shape
    if rows > _MOST_ROWS_FOR_AN_SVD and rows > _MOST_ASPECT_FOR_AN_SVD * columns:
        Y = square_root(Y)  # a rotation into few rows, which leaves the solution as it is
    reduced = Y[:, :-1] * problem.s  # ΩᵀA·D⁻¹V
    sketched_b = Y @ np.append(problem.c, 1.0)  # Ωᵀb/ρ
    x = problem.minimiser(reduced, fit=lambda P: P.T @ sketched_b, rows=rows)  # x̃/ρ
    fit_in_U = problem.s * (problem.Vt @ (problem.D * x))  # UᵀAx̃/ρ
    return fit_in_U - problem.c


def _errors_by_cholesky(sketched: Array) -> Array:
    """Return (ΩᵀU)⁺Ωᵀy for each matrix Ωᵀ[U y] in a stack, by the normal equations, or NaN where they are not safe.

    [U y] has orthonormal columns, so a Cholesky pivot that is small beside 1, or beside the Gram matrix's diagonal,
    shows that ΩᵀU is close to losing rank.
    """
    trials = len(sketched)
    d = sketched.shape[2] - 1
    if d == 1:
        return _errors_of_one_column(sketched)
    grams = sketched.swapaxes(1, 2) @ sketched
    solutions = np.empty((trials, d))
    pivots = np.zeros((trials, d))  # they stay 0 where Cholesky fails
    cholesky_solve = scipy.linalg.lapack.dposv
    for trial, gram in enumerate(grams):
        # The leading block is UᵀΩΩᵀU, and the last row holds the right-hand side UᵀΩΩᵀy.
        factor, solution, failed = cholesky_solve(gram[:d, :d].T, gram[d, :d], lower=True)
        solutions[trial] = solution
        if not failed:
            pivots[trial] = factor.diagonal()
    diagonals = np.einsum("tii->ti", grams)
    sizes = np.maximum(diagonals.max(axis=1), 1.0)  # before sketching, the diagonal is 1
    is_trusted = pivots.min(axis=1) ** 2 > _LEAST_SAFE_PIVOT_SHARE * sizes
    solutions[~is_trusted] = np.nan
    return solutions


def _errors_of_one_column(sketched: Array) -> Array:
    """Return, as a column, ⟨u, y⟩/⟨u, u⟩ for each matrix [u y] in a stack, or NaN where u is nearly zero."""
    u = sketched[:, :, 0]
    y = sketched[:, :, 1]
    squared_lengths = np.einsum("tk,tk->t", u, u)
    divisors = np.where(squared_lengths > _LEAST_SQUARED_LENGTH, squared_lengths, np.nan)
    errors = np.einsum("tk,tk->t", u, y) / divisors
    return errors[:, None]
