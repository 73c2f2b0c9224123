"""Sketch-and-solve least squares, the plain way and in an orthonormal basis of [A b]."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from resketch.solvers.rank import EPS, column_scales, norm, numerical_rank, quick_triangle, reduced_svd, side_by_side
from resketch.solvers.sparse import Basis, SparseBasis, divide_columns, square_root, with_column
from resketch.values import Array, Sparse, is_sparse

_SAFE_PIVOT = 1e-4
"""Cholesky on the Gram matrix is trusted while every squared pivot is above this share of the diagonal."""


@dataclass(frozen=True)
class Factorisation:
    """A = U·diag(s)·Vᵀ·D and b = ρ(Uc + y), where `basis` = [U y] is orthonormal and ρ = min ‖Ax − b‖.

    D equilibrates the columns, so that their units have no say in the rank. The rank is decided here, once:
    a sketched problem is solved in the same row space, and so can never seem to beat the optimum.
    """

    basis: Basis
    s: Array
    Vt: Array
    D: Array
    c: Array
    residual: float
    consistent: bool
    """Whether b lies in the range of A, to rounding error. y and c are then arbitrary."""

    @property
    def rank(self) -> int:
        return len(self.s)

    @property
    def rounding(self) -> float:
        """Roughly the error that double precision leaves in a residual, over the least residual."""
        return float(EPS * self.s[0] * norm(self.c / self.s)) if self.rank else 0.0

    def reduce(self, A: Array) -> Array:
        """A·D⁻¹V, for A itself or a sketch of it."""
        return (A / self.D) @ self.Vt.T

    def minimiser(self, reduced: Array, fit: Callable[[Array], Array], rows: int = 0) -> Array:
        """The x of least norm that solves a sketched problem, whose matrix has been through `reduce`.

        `fit` takes an orthonormal basis of that matrix's range, and gives the best fit's coefficients in it. If the
        matrix has been rotated into fewer rows, `rows` is how many it had, since rounding grows with them.
        """
        return _minimiser(reduced, fit, self.Vt, self.D, self.s.max(initial=0.0), rows)


def _minimiser(
    reduced: Array, fit: Callable[[Array], Array], Vt: Array | None, D: Array, scale: float, rows: int
) -> Array:
    """As `Factorisation.minimiser`. Without `Vt`, the matrix was only divided by D."""
    P, sigma, Wt = reduced_svd(reduced, scale)
    rank = numerical_rank(sigma, (rows,), scale)
    P, sigma, Wt = P[:, :rank], sigma[:rank], Wt[:rank]
    if not len(sigma):
        return np.zeros(len(D))
    directions, values = Wt if Vt is None else Wt @ Vt, fit(P) / sigma
    if len(sigma) == reduced.shape[1]:  # every solution has the same residual
        return (values @ directions) / D
    x, scaled = np.zeros(len(D)), values @ directions
    for group, basis in _independent_groups(directions, D, min(100 * EPS * sigma[0] / sigma[-1], 1e-8)):
        is_free = len(basis) < len(group)
        x[group] = _least_norm(basis * D[group], basis @ scaled[group]) if is_free else scaled[group] / D[group]
    return x


def shortest_solution(Z: Array, y: Array, rows: int = 0) -> Array:
    """Z⁺y, by the quickest factorisation that is safe, with a rank that the columns' units have no say in.

    If Z has been rotated into fewer rows, `rows` is how many it had.
    """
    (k, d), rows = Z.shape, max(rows, len(Z))
    if k >= d:
        R = quick_triangle(side_by_side(Z, y))
        Z, y = R[:d, :d], R[:d, d]
    scaled = Z / (D := column_scales(Z))
    if k >= d and scipy.linalg.lapack.dtrcon(scaled)[0] > 16 * EPS * max(rows, 16):
        return np.asarray(scipy.linalg.solve_triangular(Z, y, check_finite=False))
    return _minimiser(scaled, lambda P: P.T @ y, None, D, 0.0, rows)


def _least_norm(constraints: Array, values: Array) -> Array:
    """The shortest x with constraints·x = values."""
    order, x = np.argsort(-np.abs(constraints).max(axis=0)), np.empty(constraints.shape[1])
    Q, R, pivots = scipy.linalg.qr(constraints.T[order], mode="economic", pivoting=True)  # accurate, large rows first
    x[order] = Q @ scipy.linalg.solve_triangular(R, values[pivots], trans="T")
    return x


def _independent_groups(directions: Array, D: Array, rounding: float) -> Iterator[tuple[np.ndarray, Array]]:
    """The sets of columns that a row space ties together, each with an orthonormal basis of its part of that space.

    Columns in very different units must be kept apart: a tie that is only rounding error would be magnified by the
    square of their ratio, and let a column that the sketch has missed take a huge coefficient.
    """
    present = np.flatnonzero(np.linalg.norm(directions, axis=0) > rounding)
    if D.max() <= 64 * D.min() or len(present) > 5000:
        yield present, directions[:, present]
        return
    projector = directions[:, present].T @ directions[:, present]
    ties = np.abs(projector) > rounding
    alone = (ties.sum(axis=1) == 1) & (projector.diagonal() > 0.5)
    yield present[alone], np.eye(alone.sum())
    labels = scipy.sparse.csgraph.connected_components(scipy.sparse.csr_array(ties), directed=False)[1]
    for members in (np.flatnonzero(labels == label) for label in np.unique(labels[~alone])):
        weights, vectors = np.linalg.eigh(projector[np.ix_(members, members)])
        if weights[-1] > 0.5:
            yield present[members], vectors[:, weights > 0.5].T


def factorise(A: Array | Sparse, b: Array) -> Factorisation:
    """One QR of [A b] and an SVD of its triangle. At most two copies of A are alive beside A itself."""
    (n, d), D = A.shape, column_scales(A)
    if is_sparse(A):
        R = square_root(with_column(scaled := divide_columns(A, D), b))
    else:
        joined = np.empty((n, d + 1), order="F")
        np.divide(A, D, out=joined[:, :d])
        joined[:, d] = b
        Q, R = scipy.linalg.qr(joined, mode="economic", overwrite_a=True, check_finite=False)
    W, s, Vt = np.linalg.svd(R[:, :d], full_matrices=False)
    rank = numerical_rank(s, A.shape)
    W, s, Vt = W[:, :rank], s[:rank], Vt[:rank]
    c = W.T @ R[:, d]
    rest = R[:, d] - W @ c
    rest -= W @ (W.T @ rest)
    residual = norm(rest)
    rounding = EPS * (max(n, d, 16) * norm(b) + 16 * s.max(initial=0.0) * norm(c / s))
    if is_sparse(A):
        basis: Basis = _sparse_basis(scaled, Vt.T / s, b - scaled @ (Vt.T @ (c / s)))
    else:
        basis = Q @ np.column_stack([W, rest / (residual or 1.0)])
    return Factorisation(basis, s, Vt, D, c / (residual or 1.0), residual, residual <= rounding)


def _sparse_basis(A: Sparse, mixing: Array, residual: Array) -> SparseBasis:
    residual = residual - A @ (mixing @ (mixing.T @ (A.T @ residual)))
    return SparseBasis(with_column(A, residual / (norm(residual) or 1.0)), scipy.linalg.block_diag(mixing, 1.0))


def sketch_and_solve(A: Array | Sparse, b: Array, omega: Array, problem: Factorisation) -> Array:
    """A solution with the residual of x̃ = (ΩᵀA)⁺Ωᵀb, by the SVD."""
    return problem.minimiser(problem.reduce(omega.T @ A), lambda P: P.T @ (omega.T @ b))


def basis_errors(problem: Factorisation, sketched: Array) -> Array:
    """For each matrix Ωᵀ[U y] in a stack, the e for which A(x̃ − x⋆) = ρ·Ue.

    With ΩᵀU of full rank it is (ΩᵀU)⁺Ωᵀy, whatever A's condition number. Trials in which ΩᵀU is close to losing
    rank are solved again by the SVD, for the x̃ of least norm.
    """
    count, k, _ = sketched.shape
    errors = _errors_by_cholesky(sketched) if k >= problem.rank > 0 else np.full((count, problem.rank), np.nan)
    redo = np.flatnonzero(~(_squared_lengths(errors) < 1 / _SAFE_PIVOT))
    if problem.rank == 1 and len(redo) > 8:  # a sparse sketch of a tiny problem often misses A outright
        missed = redo[~sketched[redo, :, 0].any(axis=1)]
        errors[missed] = -problem.c
        redo = np.setdiff1d(redo, missed)
    for trial in redo:
        errors[trial] = _error_by_svd(problem, sketched[trial])
    return errors


def _squared_lengths(rows: Array) -> Array:
    return rows[:, 0] ** 2 if rows.shape[1] == 1 else np.einsum("td,td->t", rows, rows)


def residual_ratios(errors: Array) -> Array:
    """‖Ax̃ − b‖/‖Ax⋆ − b‖, from `basis_errors`."""
    return np.sqrt(1 + _squared_lengths(errors))


def _error_by_svd(problem: Factorisation, Y: Array) -> Array:
    rows, Y = len(Y), square_root(Y) if len(Y) > max(2000, 20 * Y.shape[1]) else Y
    x = problem.minimiser(Y[:, :-1] * problem.s, lambda P: P.T @ (Y @ np.append(problem.c, 1.0)), rows)
    return problem.s * (problem.Vt @ (problem.D * x)) - problem.c


def _errors_by_cholesky(sketched: Array) -> Array:
    """(ΩᵀU)⁺Ωᵀy from the normal equations, or NaN where they cannot be trusted."""
    d = sketched.shape[2] - 1
    if d == 1:
        u, y = sketched[:, :, 0], sketched[:, :, 1]
        gram = np.einsum("tk,tk->t", u, u)
        return (np.einsum("tk,tk->t", u, y) / np.where(gram > 1e-12, gram, np.nan))[:, None]
    grams = sketched.swapaxes(1, 2) @ sketched
    floors = _SAFE_PIVOT * np.maximum(np.einsum("tii->ti", grams).max(axis=1), 1.0)
    solutions, pivots = np.empty((len(grams), d)), np.zeros((len(grams), d))
    solve = scipy.linalg.lapack.dposv
    for trial, gram in enumerate(grams):
        factor, solutions[trial], failed = solve(gram[:d, :d].T, gram[d, :d], lower=True)
        if not failed:
            pivots[trial] = factor.diagonal()
    solutions[~(pivots.min(axis=1) ** 2 > floors)] = np.nan
    return solutions
