"""The exact solution of a least-squares problem, and how far another x is from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from resketch.solvers.least_squares import Factorisation
from resketch.solvers.rank import EPS, norm
from resketch.values import Array, Sparse

_ACCURATE = 1e-13
_MOST_REFINEMENTS = 5


def _refined(A: Array | Sparse, b: Array, problem: Factorisation, x: Array) -> Array:
    """Björck's refinement of x and its residual together, with the defects taken in extended precision.

    A stable solver's own error in x is as large as that of the algorithms which are to be measured against it.
    """
    wide, x, residual = A.astype(np.longdouble), x.astype(np.longdouble), (b - A @ x).astype(np.longdouble)
    for _ in range(_MOST_REFINEMENTS):
        defect, slant = (b - residual - wide @ x).astype(float), (wide.T @ residual).astype(float)
        inside = (defect @ problem.basis)[:-1] + (problem.Vt @ (slant / problem.D)) / problem.s
        step = (inside / problem.s) @ problem.Vt / problem.D
        x += step
        residual += defect - wide @ step
        if norm(step) <= _ACCURATE * norm(x.astype(float)):
            break
    return x.astype(float)


@dataclass(frozen=True)
class Solution:
    """x⋆, the solution of least norm."""

    problem: Factorisation
    x: Array
    row_space: Array | None
    """An orthonormal basis of it, if A lacks full rank."""

    @classmethod
    def of(cls, A: Array | Sparse, b: Array, problem: Factorisation) -> Self:
        x: Array = (problem.c * problem.residual / problem.s) @ problem.Vt / problem.D
        condition = problem.s[0] / problem.s[-1]
        if EPS * condition * (1 + condition / (problem.s[0] * norm(problem.c / problem.s))) > _ACCURATE:
            x = _refined(A, b, problem, x)
        if problem.rank == len(x):
            return cls(problem, x, None)
        row_space = np.linalg.qr(problem.D[:, None] * problem.Vt.T)[0]
        return cls(problem, x @ row_space @ row_space.T, row_space)

    def shortest(self, x: Array) -> Array:
        """The x of least norm that has the same product with A. Likewise for each row of a stack."""
        return x if self.row_space is None else x @ self.row_space @ self.row_space.T

    def errors_from_basis(self, errors: Array) -> Array:
        """‖x̃ − x⋆‖/‖x⋆‖ for each row of `basis_errors`."""
        problem = self.problem
        moves = self.shortest((errors * problem.residual / problem.s) @ problem.Vt / problem.D)
        return np.asarray(np.linalg.norm(moves / norm(self.x), axis=1))
