"""Sketch-and-solve regression in the ℓp norm."""

import functools
from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.experiments.base import SKETCH_FACTS, Cost, Facts, SketchExperiment, Trial, collect
from resketch.experiments.least_squares import factorised, with_residual
from resketch.problems.base import Problem, instance
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.solvers.lp import lp_coefficients, lp_norm
from resketch.values import Array


@functools.lru_cache(maxsize=1)
def _with_optimal_residual(problem: Problem, p: float) -> Array:
    """[A, b, Ax⋆ − b]."""
    A, b = instance(problem).A, instance(problem).target
    U = np.asarray(factorised(problem, True).basis)[:, :-1]
    return np.column_stack([A, b, U @ lp_coefficients(U, b, p) - b])


class LpRegression(SketchExperiment):
    """Solve min ‖Ωᵀ(Ax − b)‖_p and compare its true residual with the optimal one."""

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
        return factorised(self.problem, True).rank

    def law(self) -> Sketch:
        return self.sketch.for_norm(self.p)

    def facts(self) -> Facts:
        rank = with_residual(factorised(self.problem, True)).rank
        return {"rank": rank, "limits": {"ratio": [1, None]}, **super().facts()}

    def _solve(self, apply: Callable[[Array], Array], record: tuple[str, ...]) -> Trial:
        whole = _with_optimal_residual(self.problem, self.p)
        sketched, optimum = apply(whole), lp_norm(whole[:, -1], self.p)
        factors = factorised(self.problem, True)
        x = factors.minimiser(factors.reduce(sketched[:, :-2]), lambda P: lp_coefficients(P, sketched[:, -2], self.p))
        trial = {"ratio": lp_norm(whole[:, :-2] @ x - whole[:, -2], self.p) / optimum}
        if "beta" in record:
            trial["beta"] = np.power(lp_norm(sketched[:, -1], self.p) / optimum, self.p)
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
        n, d = self.problem.shape()
        plain = self._sketching_cost(n, d + 2, 2.0 * n * d, literal, d)
        return Cost(3e-3 + 30 * plain.trial * (d > 20), plain.memory, 30 * plain.setup)
