"""ℓp regression, min ‖Ax − b‖_p, for any p ≥ 1."""

import numpy as np
import scipy

from resketch.solvers.rank import EPS, reduced_svd
from resketch.values import Array

_UNDERFLOW = 1e-280
"""A curvature below this has lost its digits."""


def lp_norm(v: Array, p: float) -> float:
    """‖v‖_p, without overflow or underflow at large p."""
    top = float(np.abs(v).max(initial=0.0))
    return top * float(np.sum(np.abs(v / top) ** p)) ** (1 / p) if top else 0.0


def lp_coefficients(U: Array, b: Array, p: float) -> Array:
    """argmin ‖Uz − b‖_p, for U with orthonormal columns.

    The optimiser is given the least-squares residual, scaled to size one, so b's units do not reach it.
    """
    z = U.T @ b
    residual = b - U @ z
    size = float(np.abs(residual).max())
    if p != 2 and len(z) and size > 16 * EPS * np.abs(b).max():
        z = z + size * (_linear_program(U, residual / size) if p == 1 else _newton(U, residual / size, p))
    return z


def lp_solution(A: Array, b: Array, p: float) -> Array:
    """A minimiser in the row space of A. For p > 1 it is the minimiser of least Euclidean norm."""
    U, s, Vt = reduced_svd(A)
    return Vt.T @ (lp_coefficients(U, b, p) / s)


def _linear_program(U: Array, b: Array) -> Array:
    """p = 1 by its dual, max bᵀy with Uᵀy = 0 and |y| ≤ 1. The constraint's multipliers are the solution."""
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


def _newton(U: Array, b: Array, p: float) -> Array:
    """Follow the minimiser of Σ(r² + μ²)^(p/2) from the least-squares one: p up from 2, or μ down to 0."""
    if p > 2:
        path = [(power, 1e-9) for power in np.geomspace(2, p, int(np.log2(p) / 2) + 2)[1:]]
    else:
        path = [(p, mu) for mu in np.geomspace(1e-1, 1e-11, 11 if p < 1.3 else 3)]
    z: Array = np.zeros(U.shape[1])
    for power, mu in path:
        z = _descend(U, b, z, power, mu)
    return z


def _descend(U: Array, b: Array, z: Array, p: float, mu: float) -> Array:
    """Newton's method with backtracking, until the predicted decrease is at the level of rounding."""
    for _ in range(500):
        r = U @ z - b
        top = np.sqrt(np.max(r * r) + mu * mu)
        r, floor = r / top, (mu / top) ** 2
        smooth = r * r + floor
        weight = smooth ** (p / 2 - 1)
        value, gradient = weight @ smooth, U.T @ (weight * r)
        hessian = (U.T * (weight * ((p - 1) * r * r + floor) / smooth)) @ U
        if np.trace(hessian) < _UNDERFLOW:  # every residual that z can move is nothing beside one that it cannot
            return z
        hessian[np.diag_indices_from(hessian)] += 4 * EPS * np.trace(hessian)
        step = np.linalg.solve(hessian, gradient)
        decrease = p * (gradient @ step)
        if decrease <= 1e-14 * p * value:
            return z - top * step
        change, length = U @ step, 1.0
        with np.errstate(over="ignore"):
            while np.sum(((r - length * change) ** 2 + floor) ** (p / 2)) > value - 0.25 * length * decrease:
                length /= 2
                if length * decrease < EPS * value:
                    return z
        z = z - top * length * step
    raise ArithmeticError(f"the ℓp solver did not converge at p = {p}")
