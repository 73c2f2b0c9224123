"""Sketch-and-solve least squares, the plain way and in an orthonormal basis of [A b]."""

from dataclasses import dataclass

import numpy as np
import scipy

from resketch.solvers.rank import EPS, minimum_norm_solution, numerical_rank
from resketch.values import Array

_SAFE_PIVOT = 1e-4
"""Cholesky on the Gram matrix is trusted while every squared pivot is above this share of the diagonal."""


@dataclass(frozen=True)
class Factorisation:
    """A = U·diag(s)·Vᵀ and b = Uc + ρy, where `basis` = [U y] is orthonormal and ρ = min ‖Ax − b‖."""

    basis: Array
    s: Array
    Vt: Array
    c: Array
    residual: float
    consistent: bool
    """Whether b lies in the range of A, to rounding error. y is then arbitrary."""

    @property
    def rank(self) -> int:
        return len(self.s)

    @property
    def norm(self) -> float:
        return float(self.s.max(initial=0.0))


def factorise(A: Array, b: Array) -> Factorisation:
    """One QR of [A b] and an SVD of its triangle. At most two copies of A are alive beside A itself."""
    n, d = A.shape
    joined = np.empty((n, d + 1), order="F")
    joined[:, :d], joined[:, d] = A, b
    Q, R = scipy.linalg.qr(joined, mode="economic", overwrite_a=True, check_finite=False)
    W, s, Vt = np.linalg.svd(R[:, :d], full_matrices=False)
    rank = numerical_rank(s, A.shape)
    W, s, Vt = W[:, :rank], s[:rank], Vt[:rank]
    c = W.T @ R[:, d]
    rest = R[:, d] - W @ c
    rest -= W @ (W.T @ rest)
    residual = float(np.linalg.norm(rest))
    rounding = EPS * (max(n, d, 16) * np.linalg.norm(b) + 16 * s.max(initial=0.0) * np.linalg.norm(c / s))
    basis = Q @ np.column_stack([W, rest / (residual or 1.0)])
    return Factorisation(basis, s, Vt, c, residual, bool(residual <= rounding))


def sketch_and_solve(A: Array, b: Array, omega: Array, norm: float) -> Array:
    """x̃ = (ΩᵀA)⁺Ωᵀb, where `norm` is ‖A‖₂."""
    return minimum_norm_solution(omega.T @ A, omega.T @ b, norm)


def residual_ratios(problem: Factorisation, sketched: Array) -> Array:
    """‖Ax̃ − b‖/‖Ax⋆ − b‖ for each matrix Ωᵀ[U y] in a stack.

    With ΩᵀU of full rank the ratio² is 1 + ‖(ΩᵀU)⁺Ωᵀy‖², whatever A's condition number. Trials in which
    ΩᵀU is close to losing rank are solved again by the SVD, for the x̃ of least norm.
    """
    count, k, _ = sketched.shape
    excess = _excess_by_cholesky(sketched) if k >= problem.rank > 0 else np.full(count, np.nan)
    redo = np.flatnonzero(~(excess < 1 / _SAFE_PIVOT))
    if problem.rank == 1 and len(redo) > 8:  # a sparse sketch of a tiny problem often misses A outright
        missed = redo[~sketched[redo, :, 0].any(axis=1)]
        excess[missed] = (problem.c[0] / problem.residual) ** 2
        redo = np.setdiff1d(redo, missed)
    for trial in redo:
        Y = sketched[trial]
        z = minimum_norm_solution(Y[:, :-1] * problem.s, Y @ [*problem.c, problem.residual], problem.norm)
        excess[trial] = np.sum((problem.s * z - problem.c) ** 2) / problem.residual**2
    return np.sqrt(1 + excess)


def _excess_by_cholesky(sketched: Array) -> Array:
    """‖(ΩᵀU)⁺Ωᵀy‖² from the normal equations, or NaN where they cannot be trusted."""
    d = sketched.shape[2] - 1
    if d == 1:
        u, y = sketched[:, :, 0], sketched[:, :, 1]
        gram = np.einsum("tk,tk->t", u, u)
        return (np.einsum("tk,tk->t", u, y) / np.where(gram > 1e-12, gram, np.nan)) ** 2
    grams = sketched.swapaxes(1, 2) @ sketched
    floors = _SAFE_PIVOT * np.maximum(np.einsum("tii->ti", grams).max(axis=1), 1.0)
    solutions, pivots = np.empty((len(grams), d)), np.zeros((len(grams), d))
    solve = scipy.linalg.lapack.dposv
    for trial, gram in enumerate(grams):
        factor, solutions[trial], failed = solve(gram[:d, :d].T, gram[d, :d], lower=True)
        if not failed:
            pivots[trial] = factor.diagonal()
    return np.where(pivots.min(axis=1) ** 2 > floors, np.einsum("td,td->t", solutions, solutions), np.nan)
