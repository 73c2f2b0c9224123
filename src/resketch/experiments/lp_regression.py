"""Sketch-and-solve regression in the ℓp norm."""

import functools
from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.experiments.base import Cost, Facts, Trial, collect
from resketch.experiments.least_squares import factorised, with_residual
from resketch.experiments.sketching import SKETCH_FACTS, SketchExperiment
from resketch.problems.base import Problem, instance
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.solvers.lp import lp_coefficients, lp_norm
from resketch.values import Array

_MOST_COLUMNS_OF_A_SMALL_PROBLEM = 20
"""Up to here, a solve's time is mostly the optimiser's own overhead."""
_STEPS_OF_A_SOLVE = 30
"""An ℓp solve takes about as long as this many least-squares ones."""


@functools.lru_cache(maxsize=1)
def _with_optimal_residual(problem: Problem, p: float) -> Array:
    """Return [A, b, Ax⋆ − b], for the x⋆ that is best in the ℓp norm. One product then sketches all three."""
    arrays = instance(problem)
    U = np.asarray(factorised(problem, dense=True).basis)[:, :-1]  # an orthonormal basis of A's range
    residual = U @ lp_coefficients(U, arrays.target, p) - arrays.target
    return np.column_stack([arrays.A, arrays.target, residual])


def _split(matrix: Array) -> tuple[Array, Array, Array]:
    """Return the three parts of [A, b, Ax⋆ − b], or of its sketch."""
    return matrix[:, :-2], matrix[:, -2], matrix[:, -1]


class LpRegression(SketchExperiment):
    """Solve min ‖Ωᵀ(Ax − b)‖_p and compare its true residual with the optimal one.

    Parameters
    ----------
    sketch : Sketch or str
        The law of Ω.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling·rank⌉.
    problem : Problem, Arrays or str
        A and b.
    p : float
        The norm, from 1.
    """

    kind: Literal["lp_regression"] = "lp_regression"
    problem: Problem = Field(description="A and b")
    p: float = Field(ge=1, le=1e6, description="the norm")
    metrics: ClassVar = {"ratio": r"$\|A\tilde{x}-b\|_p\,/\,\|Ax_{\text{★}}-b\|_p$"}
    optional_metrics: ClassVar = {"beta": r"$\beta = \|\Omega^\top r_{\text{★}}\|_p^p\,/\,\|r_{\text{★}}\|_p^p$"}
    fact_names: ClassVar = {**SKETCH_FACTS, "rank": "of A"}
    example: ClassVar = {"problem": {"kind": "geometric", "n": 40, "d": 2}, "p": 1.5, "sketch": "gaussian", "k": 12}

    def dimensions(self) -> tuple[int, int]:
        n, d = instance(self.problem).A.shape
        return n, d + 2

    def sketched_rank(self) -> int:
        return factorised(self.problem, dense=True).rank

    def law(self) -> Sketch:
        return self.sketch.for_norm(self.p)

    def facts(self) -> Facts:
        """Return the rank of A and the sketch's facts, or raise `Skip` if the optimal residual is zero."""
        rank = with_residual(factorised(self.problem, dense=True)).rank
        return {"rank": rank, "limits": {"ratio": [1, None]}, **super().facts()}

    def _solve(self, apply: Callable[[Array], Array], record: tuple[str, ...]) -> Trial:
        """Return one trial's metrics, for the sketch whose product X ↦ ΩᵀX is `apply`.

        `ratio` is ‖Ax − b‖_p over its optimum, for the x that minimises ‖Ωᵀ(Ax − b)‖_p. If `record` asks for `beta`,
        that is the factor by which the sketch stretches the p-th power of the optimal residual's norm.
        """
        A_b_residual = _with_optimal_residual(self.problem, self.p)
        A, b, optimal_residual = _split(A_b_residual)
        sketched_A, sketched_b, sketched_residual = _split(apply(A_b_residual))
        factors = factorised(self.problem, dense=True)
        # The sketched problem is solved within A's row space, on an orthonormal basis of its own range.
        x = factors.minimiser(factors.reduce(sketched_A), fit=lambda basis: lp_coefficients(basis, sketched_b, self.p))
        optimum = lp_norm(optimal_residual, self.p)
        trial = {"ratio": lp_norm(A @ x - b, self.p) / optimum}
        if "beta" in record:
            trial["beta"] = np.power(lp_norm(sketched_residual, self.p) / optimum, self.p)
        return trial

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        return self._solve(lambda X: omega.T @ X, record)

    def fast(self, block: Block) -> dict[str, Array]:
        return collect(self._solve(omega.apply, block.record) for omega in self.operators(block))

    def reduction(self) -> str:
        return "structured application"

    def block_size(self) -> int:
        return 1

    def cost(self, literal: bool) -> Cost:
        """Return the forecast of an iterative solve, as a multiple of that of least squares."""
        n, d = self.problem.shape()
        # The sketch is applied to [A, b, Ax⋆ − b], which is held beside A itself.
        least_squares = self._dense_cost(n, m=d + 2, entries=2.0 * n * d, literal=literal, rank=d)
        seconds = 3e-3  # the optimiser's overhead
        if d > _MOST_COLUMNS_OF_A_SMALL_PROBLEM:
            seconds += _STEPS_OF_A_SOLVE * least_squares.trial
        return Cost(seconds, least_squares.memory, _STEPS_OF_A_SOLVE * least_squares.setup)
