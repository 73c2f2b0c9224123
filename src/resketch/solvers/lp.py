"""ℓp regression, min ‖Ax − b‖_p, for any p ≥ 1."""

import numpy as np
import scipy

from resketch.solvers.rank import EPS, LEAST_ROUNDING, reduced_svd
from resketch.values import Array

_CURVATURE_UNDERFLOW = 1e-280
"""A curvature below this has lost its digits."""
_SMOOTHING_ABOVE_2 = 1e-9
"""The μ for p > 2. There |r|^p is smooth already, and μ only keeps the formulas from dividing by a zero residual."""
_FIRST_SMOOTHING = 1e-1
_LAST_SMOOTHING = 1e-11
"""For p < 2, |r|^p has infinite curvature at 0. So μ starts at the first of these, and falls to the second."""
_P_NEAR_ONE = 1.3
"""Below this p, |r|^p is so close to having a kink that μ falls by only one decade at a time."""
_MOST_NEWTON_STEPS = 500
"""After this many steps on one smoothed problem, the solver gives up."""
_DAMPING = 4 * EPS
"""This share of the Hessian's trace is added to its diagonal, so that rounding cannot leave it singular."""
_NEGLIGIBLE_DECREASE = 1e-14
"""Newton's method stops when it predicts a relative decrease of p times this, which is the level of rounding."""
_SUFFICIENT_DECREASE = 0.25
"""Armijo's rule: a step must achieve this share of the decrease that the slope predicts."""


def lp_norm(v: Array, p: float) -> float:
    """Return ‖v‖_p, without overflow or underflow at large p."""
    largest = float(np.abs(v).max(initial=0.0))
    if largest == 0:
        return 0.0
    sum_of_powers = float(np.sum(np.abs(v / largest) ** p))
    return largest * sum_of_powers ** (1 / p)


def lp_coefficients(U: Array, b: Array, p: float) -> Array:
    """Return the z that minimises ‖Uz − b‖_p, for U with orthonormal columns.

    It is found as a correction to the least-squares solution. The optimiser is given the least-squares residual,
    scaled to size one, so b's units do not reach it.
    """
    z = U.T @ b
    residual = b - U @ z
    size = float(np.abs(residual).max())
    is_above_rounding = size > LEAST_ROUNDING * EPS * np.abs(b).max()
    if p == 2 or len(z) == 0 or not is_above_rounding:
        return z
    if p == 1:
        return z + size * _l1_minimiser(U, residual / size)
    return z + size * _minimiser_by_continuation(U, residual / size, p)


def lp_solution(A: Array, b: Array, p: float) -> Array:
    """Return a minimiser of ‖Ax − b‖_p in the row space of A. For p > 1 it is the one of least Euclidean norm."""
    U, s, Vt = reduced_svd(A)
    return Vt.T @ (lp_coefficients(U, b, p) / s)


def _l1_minimiser(U: Array, b: Array) -> Array:
    """Return a z that minimises ‖Uz − b‖₁, by linear programming.

    The dual is solved: max bᵀy with Uᵀy = 0 and |y| ≤ 1. The multipliers of its equations are the solution.
    """
    result = scipy.optimize.linprog(
        -b,
        A_eq=U.T,
        b_eq=np.zeros(U.shape[1]),
        bounds=(-1, 1),
        method="highs-ds",
        options={"presolve": False},
    )
    if not result.success:
        raise ArithmeticError(f"the ℓ1 solver failed: {result.message}")
    return -result.eqlin.marginals


def _minimiser_by_continuation(U: Array, b: Array, p: float) -> Array:
    """Return the z that minimises ‖Uz − b‖_p for p > 1, where b is orthogonal to U's columns and of size one.

    It follows the minimiser of the smooth function Σ(r² + μ²)^(p/2), for r = Uz − b, through a series of problems.
    Each starts from the solution of the one before, and the first from the least-squares solution, z = 0.
    """
    z: Array = np.zeros(U.shape[1])
    for power, mu in _continuation_path(p):
        z = _newton(U, b, z, power, mu)
    return z


def _continuation_path(p: float) -> list[tuple[float, float]]:
    """Return the pairs (power, μ) of the smooth problems min Σ(r² + μ²)^(power/2) that lead from ℓ2 to ℓp.

    For p > 2 the power rises from 2 to p. For p < 2, |r|^p has infinite curvature at 0, so the power is p and the
    smoothing μ falls towards 0. Near p = 1, where |r|^p almost has a kink, it falls in smaller steps.
    """
    if p > 2:
        stages = int(np.log2(p) / 2) + 1  # so the power grows less than fourfold in each
        powers = np.geomspace(2, p, stages + 1)[1:]
        return [(power, _SMOOTHING_ABOVE_2) for power in powers]
    stages = 11 if p < _P_NEAR_ONE else 3  # one decade apart, or five
    return [(p, mu) for mu in np.geomspace(_FIRST_SMOOTHING, _LAST_SMOOTHING, stages)]


def _newton(U: Array, b: Array, z: Array, p: float, mu: float) -> Array:
    """Return the minimiser of Σ(r² + μ²)^(p/2), for r = Uz − b, by Newton's method with backtracking from the given z.

    It stops when the predicted decrease is at the level of rounding.
    """
    for _ in range(_MOST_NEWTON_STEPS):
        # r and μ are measured in a unit that makes the largest term 1, so that no power overflows.
        r = U @ z - b
        unit = np.sqrt(np.max(r * r) + mu * mu)
        r = r / unit
        mu_squared = (mu / unit) ** 2

        value, gradient, hessian = _value_and_derivatives(U, r, p, mu_squared)  # both derivatives are divided by p
        if np.trace(hessian) < _CURVATURE_UNDERFLOW:
            # The largest residual is one that z cannot change, and the powers of all the others vanish beside it.
            return z
        hessian[np.diag_indices_from(hessian)] += _DAMPING * np.trace(hessian)  # or rounding may leave it singular
        step = np.linalg.solve(hessian, gradient)
        decrease = p * float(gradient @ step)  # what the slope predicts for a whole step
        if decrease <= _NEGLIGIBLE_DECREASE * p * value:
            return z - unit * step

        length = _step_length(r, U @ step, p, mu_squared, value, decrease)
        if length is None:  # no step lowers the sum by more than rounding error
            return z
        z = z - unit * length * step
    raise ArithmeticError(f"the ℓp solver did not converge at p = {p}")


def _value_and_derivatives(U: Array, r: Array, p: float, mu_squared: float) -> tuple[float, Array, Array]:
    """Return Σ(r² + μ²)^(p/2) at r = Uz − b, then its gradient and its Hessian in z, both divided by p."""
    smoothed_squares = r * r + mu_squared
    weights = smoothed_squares ** (p / 2 - 1)
    value = weights @ smoothed_squares
    gradient = U.T @ (weights * r)
    curvatures = weights * ((p - 1) * r * r + mu_squared) / smoothed_squares
    hessian = (U.T * curvatures) @ U
    return float(value), gradient, hessian


def _step_length(r: Array, change: Array, p: float, mu_squared: float, value: float, decrease: float) -> float | None:
    """Return the first length of 1, ½, ¼, … at which r − length·change lowers Σ(r² + μ²)^(p/2) enough.

    `value` is that sum at r, and `decrease` is what its slope predicts for a length of 1. Enough is a fixed share of
    the predicted decrease, which is Armijo's rule. Return None if the length becomes so short that the decrease would
    be lost in rounding.
    """

    def value_at(length: float) -> float:
        moved = r - length * change
        return float(np.sum((moved**2 + mu_squared) ** (p / 2)))

    length = 1.0
    with np.errstate(over="ignore"):  # a step that is far too long gives infinity, and is halved like any other
        while value_at(length) > value - _SUFFICIENT_DECREASE * length * decrease:
            length /= 2
            if length * decrease < EPS * value:
                return None
    return length
