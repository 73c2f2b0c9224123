"""How far a solution of a least-squares problem is from the exact one, and which methods count as accurate.

With x⋆ the exact solution and ρ = ‖Ax⋆ − b‖ its residual, the *deviation* of an answer x is ‖A(x − x⋆)‖/ρ.
"""

import math
from collections.abc import Sequence

import numpy as np

from resketch.advice.question import Metrics, Solved
from resketch.advice.recipes import Variables
from resketch.sketches import Operator
from resketch.solvers.least_squares import Factorisation, basis_errors
from resketch.solvers.rank import norm
from resketch.solvers.solutions import Solution
from resketch.solvers.sparse import SparseBasis
from resketch.values import Array, Sparse

ACCURATE_ENOUGH = 1e-6
_MOST_TIMES_THE_BEST = 30
"""A method is accurate if each of its errors is at most the first, or at most the second times the best method's."""
_ERRORS = ("deviation", "solution_error")
"""The errors by which a method is judged, the more important first."""
STRICT_TOLERANCES = dict.fromkeys(_ERRORS, ACCURATE_ENOUGH)
"""A method within these is accurate, however well the others do."""


class Yardstick:
    """Measures answers to one problem: that of the matrix A with these `factors`, whose solution x⋆ is `exact`.

    `exact` is None if x⋆ is zero, and no error is then relative to it.
    """

    def __init__(self, A: Array | Sparse, factors: Factorisation, exact: Solution | None) -> None:
        self._A = A
        self._factors = factors
        self._exact = exact
        self.minimiser = self._accurate_minimiser()
        """A solution x whose predictions Ax are the exact ones, to rounding."""

    def _accurate_minimiser(self) -> Array:
        """Return x⋆ if A has full rank, and otherwise the solution that is shortest with A's columns scaled alike.

        x⋆ is then found by a projection, which errs in proportion to its largest entry. That can spoil its predictions
        where the columns' units differ greatly.
        """
        factors = self._factors  # A = U·diag(s)·Vt·diag(D), and c holds the coordinates of Ax⋆/ρ in U
        if self._exact and factors.rank == self._A.shape[1]:
            return self._exact.x
        return (factors.c * factors.residual / factors.s) @ factors.Vt / factors.D

    def measure(self, variables: Variables) -> Metrics:
        """Return the metrics of a trial, and the deviation, for the x that a recipe has left in its `variables`."""
        x = variables["x"]
        metrics = self._metrics_at(deviation=norm(self._A @ (x - self.minimiser)) / self._factors.residual)
        if self._exact:
            metrics["solution_error"] = norm(x - self._exact.x) / norm(self._exact.x)
        return metrics

    def in_a_trial(self, omega: Operator) -> Metrics:
        """Return the same metrics for sketch-and-solve with this draw, as a trial computes them: without forming x."""
        basis = self._factors.basis
        if isinstance(basis, SparseBasis):
            sketched = basis.sketched(omega.apply_sparse, omega.sparse_format)
        else:
            sketched = omega.apply(basis)
        errors = basis_errors(self._factors, sketched[np.newaxis])
        metrics = self._metrics_at(deviation=norm(errors))
        if self._exact:
            metrics["solution_error"] = float(self._exact.errors_from_basis(errors)[0])
        return metrics

    def _metrics_at(self, deviation: float) -> Metrics:
        """Return the metrics that follow from an answer's deviation, with that itself."""
        metrics = {"ratio": math.hypot(1, deviation), "deviation": deviation}  # the ratio is by Pythagoras
        if self._exact:
            metrics["prediction_error"] = deviation / norm(self._factors.c)  # ‖c‖ is ‖Ax⋆‖/ρ
        return metrics


def tolerances_from(solved: Sequence[Solved]) -> Metrics:
    """Return the greatest value of each error that counts as accurate, given what these direct methods have achieved.

    The errors are judged one by one, and the fit comes first. Where no method can find x, because A is nearly
    singular, one that has not even minimised the residual must not pass for being no further from x than the others.
    """
    tolerances: Metrics = {}
    for error in _ERRORS:
        least = min(method.metrics.get(error, 0.0) for method in solved if is_within(tolerances, method.metrics))
        tolerances[error] = max(ACCURATE_ENOUGH, _MOST_TIMES_THE_BEST * least)
    return tolerances


def is_within(tolerances: Metrics, metrics: Metrics) -> bool:
    """Return whether none of an answer's errors is above its tolerance. It has no error in x if x⋆ is zero."""
    return all(metrics.get(error, 0.0) <= tolerance for error, tolerance in tolerances.items())
