"""Sketch-and-precondition: LSQR on AR⁻¹, where ΩᵀA = QR, from the sketch-and-solve point."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from resketch.solvers.least_squares import Factorisation
from resketch.solvers.rank import EPS, norm, numerical_rank, reduced_svd, triangular_factor
from resketch.values import Array, Sparse

Outcome = tuple[float, float]
"""The condition number of AR⁻¹, and the iterations. Both are infinite if R is singular."""
_LOST = math.inf, math.inf
_Map = Callable[[Array], Array]


def _lsqr(times: _Map, transposed_times: _Map, b: Array) -> Iterator[Array]:
    """The iterates of Paige and Saunders (1982), from zero. scipy's has no way to stop on the true error."""
    u = b / ((beta := norm(b)) or 1.0)
    alpha = norm(v := transposed_times(u))
    w = v = v / (alpha or 1.0)
    x, phi, pending = np.zeros(len(v)), beta, alpha
    yield x
    while alpha and beta and pending:
        beta = norm(u := times(v) - alpha * u)
        alpha = norm(v := transposed_times(u := u / (beta or 1.0)) - beta * v)
        v, rho = v / (alpha or 1.0), math.hypot(pending, beta)
        cosine, sine = pending / rho, beta / rho
        yield (x := x + cosine * phi / rho * w)
        w, pending, phi = v - sine * alpha / rho * w, -cosine * alpha, sine * phi


def _count(errors: Iterator[float], tolerance: float, rank: int) -> float:
    """In exact arithmetic `rank` iterations suffice. Long after that, rounding has stopped the progress."""
    return next(
        (i for i, error in enumerate(itertools.islice(errors, 10 * rank + 101)) if error <= tolerance), math.inf
    )


def _loses_rank(problem: Factorisation, triangle: Array, rows: int) -> bool:
    """Given the triangle of ΩᵀA·D⁻¹V. The test is that of sketch-and-solve."""
    return numerical_rank(scipy.linalg.svdvals(triangle), (rows, problem.rank), problem.s[0]) < problem.rank


def precondition(A: Array | Sparse, b: Array, omega: Array, problem: Factorisation, tolerance: float) -> Outcome:
    """On the data itself. If A lacks full rank, it is first cut to its row space."""
    d, to_x = problem.rank, problem.Vt.T / problem.D[:, None]
    R = triangular_factor(problem.reduce(omega.T @ A), omega.T @ b)
    if _loses_rank(problem, R[:d, :d], omega.shape[1]):
        return _LOST
    inverse = scipy.linalg.solve_triangular(R[:d, :d], np.eye(d))
    P = to_x @ inverse
    start, best = P @ R[:d, d], to_x @ (problem.c * problem.residual / problem.s)
    iterates = _lsqr(lambda z: A @ (P @ z), lambda r: P.T @ (A.T @ r), b - A @ start)
    errors = (norm(A @ (start - best + P @ z)) / problem.residual for z in iterates)
    return float(np.linalg.cond(problem.s[:, None] * inverse)), _count(errors, tolerance, d)


def precondition_in_basis(problem: Factorisation, sketched: Array, tolerance: float) -> Outcome:
    """From Ωᵀ[U y]. Up to rotations AR⁻¹ is diag(1/σ), σ being the singular values of ΩᵀU, and LSQR is run on that."""
    d, R = problem.rank, triangular_factor(sketched)
    P, sigma, _ = reduced_svd(R[:d, :d], 1.0)
    if len(sigma) < d:
        return _LOST
    doubtful = sigma[-1] * problem.s[-1] <= EPS * max(*sketched.shape, 16) * problem.s[0] * max(sigma[0], 1.0)
    if doubtful and _loses_rank(problem, R[:d, :d] * problem.s, len(sketched)):
        return _LOST
    first = (P.T @ R[:d, d]) / sigma
    errors = (norm(first - z / sigma) for z in _lsqr(lambda z: z / sigma, lambda r: r / sigma, first))
    return float(sigma[0] / sigma[-1]), _count(errors, tolerance, d)
