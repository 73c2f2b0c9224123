"""Sketch-and-precondition: LSQR on AR⁻¹, where ΩᵀA = QR, from the sketch-and-solve point."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from resketch.solvers.least_squares import Factorisation
from resketch.solvers.rank import norm, numerical_rank, one_if_zero, reduced_svd, rounding_level, triangular_factor
from resketch.values import Array, Sparse

Outcome = tuple[float, float]
"""The condition number of AR⁻¹, and the iterations. Both are infinite if R is singular."""
_RANK_IS_LOST: Outcome = math.inf, math.inf
_LinearMap = Callable[[Array], Array]


def _lsqr(times: _LinearMap, transposed_times: _LinearMap, b: Array) -> Iterator[Array]:
    """Yield the iterates of LSQR for min ‖Mx − b‖, starting with x = 0. The two maps multiply by M and by Mᵀ.

    The method and its letters are those of Paige and Saunders (1982). scipy's has no way to stop on the true error.
    """
    beta = norm(b)
    u = b / one_if_zero(beta)
    v = transposed_times(u)
    alpha = norm(v)
    v = v / one_if_zero(alpha)
    w = v
    phi_bar = beta
    rho_bar = alpha
    x = np.zeros(len(v))
    yield x
    while alpha != 0 and beta != 0 and rho_bar != 0:
        # Continue the bidiagonalisation of M.
        u = times(v) - alpha * u
        beta = norm(u)
        u = u / one_if_zero(beta)
        v = transposed_times(u) - beta * v
        alpha = norm(v)
        v = v / one_if_zero(alpha)

        # Find the plane rotation that removes beta from the bidiagonal matrix.
        rho = math.hypot(rho_bar, beta)
        cosine = rho_bar / rho
        sine = beta / rho

        # Step along the direction w, and prepare the next.
        x = x + cosine * phi_bar / rho * w
        yield x
        w = v - sine * alpha / rho * w
        rho_bar = -cosine * alpha
        phi_bar = sine * phi_bar


def _iterations_needed(errors: Iterator[float], tolerance: float, rank: int) -> float:
    """Return the number of the first iterate whose error is within `tolerance`, from 0, or infinity if none is.

    `errors` yields the error of each iterate of LSQR, on a matrix of this `rank`. In exact arithmetic `rank` iterations
    suffice. The search ends long after that, when rounding has stopped the progress.
    """
    most_iterations = 10 * rank + 100
    for iteration, error in enumerate(itertools.islice(errors, most_iterations + 1)):
        if error <= tolerance:
            return iteration
    return math.inf


def _loses_rank(problem: Factorisation, triangle: Array, rows: int) -> bool:
    """Return whether the sketched matrix ΩᵀA, which has `rows` rows, is of lower numerical rank than A.

    `problem` is A's factorisation. `triangle` is the R of a QR factorisation of ΩᵀA, after its columns have been scaled
    and cut to A's row space. As in sketch-and-solve, the cut-off for the rank is also relative to the norm of the
    scaled A, which is `problem.s[0]`.
    """
    singular_values = scipy.linalg.svdvals(triangle)
    return numerical_rank(singular_values, (rows, problem.rank), scale=problem.s[0]) < problem.rank


def precondition(A: Array | Sparse, b: Array, omega: Array, problem: Factorisation, tolerance: float) -> Outcome:
    """Run sketch-and-precondition on the data itself, and return the condition number of AR⁻¹ and the iterations.

    With ΩᵀA = QR, LSQR runs on AR⁻¹ until ‖A(x − x⋆)‖ ≤ tolerance·‖Ax⋆ − b‖. If A lacks full rank, it is first cut to
    its row space. Both results are infinite if the sketch loses rank. If the least residual is exactly 0, the tolerance
    is taken as absolute.

    `problem` is `factorise(A, b)`. It holds the SVD A·D⁻¹ = U·diag(s)·Vᵀ, where the diagonal D scales A's columns, and
    the coordinates c = Uᵀb/‖Ax⋆ − b‖ of b in U.
    """
    d = problem.rank
    least_residual_norm = one_if_zero(problem.residual)  # ‖Ax⋆ − b‖, which is the unit of `problem.c`
    sketched_A = problem.reduce(omega.T @ A)  # ΩᵀA·D⁻¹V: its d columns are coordinates in A's row space
    triangle = triangular_factor(sketched_A, omega.T @ b)  # its first d rows are [R, QᵀΩᵀb]
    R = triangle[:d, :d]
    if _loses_rank(problem, R, rows=omega.shape[1]):
        return _RANK_IS_LOST
    R_inverse = scipy.linalg.solve_triangular(R, np.eye(d))
    to_x = problem.Vt.T / problem.D[:, None]  # D⁻¹V, from coordinates in the row space to x
    P = to_x @ R_inverse  # the preconditioner: LSQR works on AP, and x = start + Pz
    start = P @ triangle[:d, d]  # the sketch-and-solve point
    x_star = to_x @ (problem.c * least_residual_norm / problem.s)  # D⁻¹V·diag(1/s)·Uᵀb

    iterates = _lsqr(times=lambda z: A @ (P @ z), transposed_times=lambda r: P.T @ (A.T @ r), b=b - A @ start)
    errors = (norm(A @ (start - x_star + P @ z)) / least_residual_norm for z in iterates)
    condition = float(np.linalg.cond(problem.s[:, None] * R_inverse))  # AP = U·diag(s)·R⁻¹
    return condition, _iterations_needed(errors, tolerance, d)


def precondition_in_basis(problem: Factorisation, sketched: Array, tolerance: float) -> Outcome:
    """Return the condition number of AR⁻¹, for ΩᵀA = QR, and the iterations that LSQR needs on it.

    They are those of `precondition`, but come from `sketched` = Ωᵀ[U y] alone. U is an orthonormal basis of A's range,
    and y is the direction of the least residual. Up to rotations AR⁻¹ is diag(1/σ), σ being the singular values of ΩᵀU,
    and LSQR is run on that. Both results are infinite if the sketch loses rank.
    """
    d = problem.rank
    triangle = triangular_factor(sketched)  # its first d rows are [R, QᵀΩᵀy], where now ΩᵀU = QR
    R = triangle[:d, :d]
    P, sigma, _ = reduced_svd(R, scale=1.0)  # cut to the numerical rank, judged beside ‖U‖ = 1
    if len(sigma) < d:
        return _RANK_IS_LOST

    # ΩᵀA can lose rank where ΩᵀU does not. Bounds on its singular values mostly rule that out, and save an SVD.
    least_value_floor = sigma[-1] * problem.s[-1]  # `problem.s` holds A's singular values, its columns scaled alike
    cutoff_ceiling = rounding_level(*sketched.shape) * problem.s[0] * max(sigma[0], 1.0)
    may_lose_rank = least_value_floor <= cutoff_ceiling
    if may_lose_rank and _loses_rank(problem, R * problem.s, rows=len(sketched)):
        return _RANK_IS_LOST

    # LSQR starts at the sketch-and-solve point, whose error is (ΩᵀU)⁺Ωᵀy. Here it is in R's right singular vectors.
    start_error = (P.T @ triangle[:d, d]) / sigma
    iterates = _lsqr(times=lambda z: z / sigma, transposed_times=lambda r: r / sigma, b=start_error)
    errors = (norm(start_error - z / sigma) for z in iterates)
    condition = float(sigma[0] / sigma[-1])
    return condition, _iterations_needed(errors, tolerance, d)
