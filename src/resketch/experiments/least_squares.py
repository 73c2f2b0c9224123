"""Sketch-and-solve least squares."""

import functools
from typing import ClassVar, Literal

from pydantic import Field

from resketch.errors import Skip
from resketch.experiments.base import SKETCH_FACTS, Cost, Facts, SketchExperiment, Trial
from resketch.experiments.distortion import extreme_eigenvalues
from resketch.problems.base import Input, Problem, instance
from resketch.randomness import Block
from resketch.solvers.least_squares import Factorisation, factorise, residual_ratios, sketch_and_solve
from resketch.solvers.rank import norm
from resketch.values import Array


@functools.lru_cache(maxsize=1)
def factorised(problem: Input) -> Factorisation:
    arrays = instance(problem)
    return factorise(arrays.A, arrays.target)


def with_residual(problem: Problem) -> Factorisation:
    """The factorised problem, if ratios to its optimal residual are defined."""
    factors = factorised(problem)
    if factors.consistent:
        raise Skip("b lies in the range of A: the optimal residual is zero, so the ratio is undefined")
    return factors


class LeastSquares(SketchExperiment):
    """Solve min ‖Ωᵀ(Ax − b)‖₂ and compare its true residual with the optimal one."""

    kind: Literal["least_squares"] = "least_squares"
    problem: Problem = Field(description="A and b")
    metrics: ClassVar = {"ratio": r"$\|A\tilde{x}-b\|_2\,/\,\|Ax_{\text{★}}-b\|_2$"}
    optional_metrics: ClassVar = {"alpha": r"injectivity $\alpha$ on span$(A, b)$"}
    fact_names: ClassVar = {**SKETCH_FACTS, "rank": "of A"}

    def dimensions(self) -> tuple[int, int]:
        n, m = factorised(self.problem).basis.shape
        return n, m

    def facts(self) -> Facts:
        return {"rank": with_residual(self.problem).rank, "limits": {"ratio": [1, None]}, **super().facts()}

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        arrays, factors = instance(self.problem), factorised(self.problem)
        x = sketch_and_solve(arrays.A, arrays.target, omega, factors)
        trial = {"ratio": norm(arrays.A @ x - arrays.target) / factors.residual}
        if "alpha" in record:
            trial["alpha"] = extreme_eigenvalues((omega.T @ factors.basis)[None])[0][0]
        return trial

    def fast(self, block: Block) -> dict[str, Array]:
        factors = factorised(self.problem)
        sketched = self.sketch.sketch_basis(factors.basis, self.size, block.count, block.rng(self))
        trials = {"ratio": residual_ratios(factors, sketched)}
        if "alpha" in block.record:
            trials["alpha"] = extreme_eigenvalues(sketched)[0]
        return trials

    def reduction(self) -> str:
        return self._basis_reduction("orthonormal basis of [A b]")

    def cost(self, literal: bool) -> Cost:
        n, d = self.problem.shape()
        return self._sketching_cost(n, d + 1, n * (d + 1.0), literal)
