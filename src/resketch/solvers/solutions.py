"""The exact solution of a least-squares problem, and how far another x is from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from resketch.solvers.least_squares import Factorisation, shortest_equivalent
from resketch.solvers.rank import EPS, norm, one_if_zero
from resketch.values import Array, Sparse

WANTED_ACCURACY = 1e-13
"""The relative error in x⋆ that refinement aims for."""
_MOST_REFINEMENTS = 5
"""Each step gains the digits that one solve gives, so a few suffice unless the problem is nearly singular."""


def expected_error(problem: Factorisation) -> float:
    """Return roughly the relative error that a stable solver leaves in the least-squares solution x⋆.

    It is EPS·κ·(1 + κρ/(‖A‖‖x⋆‖)), where κ is the condition number and ρ the least residual. All is measured with A's
    columns scaled alike. The vector c/s holds the coordinates of x⋆/ρ.
    """
    condition = problem.s[0] / problem.s[-1]
    fit_over_residual = problem.s[0] * norm(problem.c / problem.s)  # ‖A‖‖x⋆‖/ρ
    return float(EPS * condition * (1 + condition / fit_over_residual))


def _refined(A: Array | Sparse, b: Array, problem: Factorisation, x: Array) -> Array:
    """Return the least-squares solution x made more accurate, by Björck's iterative refinement.

    It corrects x and the residual r together, so that r + Ax = b and Aᵀr = 0, and takes the defects of those equations
    in extended precision. This is needed because a stable solver's own error in x is as large as that of the algorithms
    which are to be measured against it.

    `problem` is `factorise(A, b)`, in which A = U·diag(s)·Vᵀ·D for a diagonal D, and `basis` is U with one more column.
    """
    residual = (b - A @ x).astype(np.longdouble)
    A = A.astype(np.longdouble)
    x = x.astype(np.longdouble)
    for _ in range(_MOST_REFINEMENTS):
        defect = (b - residual - A @ x).astype(float)
        gradient = (A.T @ residual).astype(float)
        # The step is A⁺(defect + r). Both terms are first written in the basis U of A's range.
        defect_in_U = (defect @ problem.basis)[:-1]
        residual_in_U = (problem.Vt @ (gradient / problem.D)) / problem.s
        step = ((defect_in_U + residual_in_U) / problem.s) @ problem.Vt / problem.D
        x += step
        residual += defect - A @ step
        if norm(step) <= WANTED_ACCURACY * norm(x.astype(float)):
            break
    return x.astype(float)


def _from_basis(problem: Factorisation, coordinates: Array) -> Array:
    """Return an x with Ax = ρ·U·coordinates. Given a row of coordinates for each trial, return a row for each."""
    return (coordinates * one_if_zero(problem.residual) / problem.s) @ problem.Vt / problem.D


def _shortest(problem: Factorisation, x: Array) -> Array:
    """Return the projection of x, or of each row of a stack, on the row space of the problem's A.

    To multiply by an orthonormal basis of that space would spoil Ax, if A's columns differ greatly in scale.
    """
    if problem.rank == x.shape[-1]:
        return x
    if problem.rank == 0:
        return np.zeros_like(x)
    condition = problem.s[0] / problem.s[-1]
    return shortest_equivalent((x * problem.D).T, problem.Vt, problem.D, condition).T


@dataclass(frozen=True)
class Solution:
    """x⋆, the least-squares solution of least norm, with what is needed to measure other solutions against it."""

    problem: Factorisation
    x: Array

    @classmethod
    def of(cls, A: Array | Sparse, b: Array, problem: Factorisation, accuracy: float = WANTED_ACCURACY) -> Self:
        """Return the solution of least norm of min ‖Ax − b‖, refined in extended precision if it needs to be.

        `problem` is `factorise(A, b)`, in which A = U·diag(s)·Vᵀ·D for a diagonal D, and `c` holds the coordinates of
        the best fit in U. It needs to be refined if its relative error is expected to exceed `accuracy`.
        """
        x = _from_basis(problem, problem.c)
        if x.any() and expected_error(problem) > accuracy:
            x = _refined(A, b, problem, x)
        return cls(problem, _shortest(problem, x))

    def shortest(self, x: Array) -> Array:
        """Return the vector of least norm that has the same product with A as x. Likewise for each row of a stack."""
        return _shortest(self.problem, x)

    def errors_from_basis(self, errors: Array) -> Array:
        """Return ‖x̃ − x⋆‖/‖x⋆‖ for each row of `errors`, which holds A(x̃ − x⋆) as `basis_errors` gives it."""
        differences = self.shortest(_from_basis(self.problem, errors))
        return np.asarray(np.linalg.norm(differences / norm(self.x), axis=1))
