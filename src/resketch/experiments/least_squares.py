"""Sketch-and-solve least squares."""

import functools
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.errors import Skip
from resketch.experiments.base import SKETCH_FACTS, Cost, Facts, SketchExperiment, Trial, is_held_sparse, rounding_fact
from resketch.experiments.distortion import extreme_eigenvalues, tall_arrays
from resketch.problems.base import Input, Problem, as_stored, instance
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.solvers.least_squares import Factorisation, factorise, residual_ratios, sketch_and_solve
from resketch.solvers.rank import norm
from resketch.solvers.sparse import leverages
from resketch.values import Array, is_sparse

_MOST_DENSE = 1e8
_STRETCHES = {"alpha", "beta", "residual_stretch"}


@functools.lru_cache(maxsize=1)
def factorised(problem: Input, dense: bool) -> Factorisation:
    arrays = instance(problem) if dense else tall_arrays(problem)
    return factorise(arrays.A, arrays.target)


def with_residual(factors: Factorisation) -> Factorisation:
    """The factorised problem, if ratios to its optimal residual are defined."""
    if factors.consistent:
        raise Skip("b lies in the range of A: the optimal residual is zero, so the ratio is undefined")
    return factors


@functools.lru_cache(maxsize=1)
def _leverages(problem: Input) -> Array:
    return leverages((factors := factorised(problem, False)).basis, factors.rank)


def _stretches(sketched: Array, record: tuple[str, ...]) -> dict[str, Array]:
    """Those that `record` asks for, from a stack of Ωᵀ[U y]."""
    if not _STRETCHES & set(record):
        return {}
    alpha, beta = extreme_eigenvalues(sketched)
    found = {"alpha": alpha, "beta": beta, "residual_stretch": np.sum(sketched[:, :, -1] ** 2, axis=1)}
    return {name: values for name, values in found.items() if name in record}


class SketchedProblem(SketchExperiment):
    """An experiment that sketches the rows of a least-squares problem, dense or sparse."""

    problem: Problem = Field(description="A and b")
    fact_names: ClassVar = {**SKETCH_FACTS, "rank": "of A"}

    def _needs_dense(self, shape: tuple[int, int]) -> bool:
        """Whether its trials depend on the signs that LAPACK gives the basis, and a dense copy is affordable."""
        return False

    def factors(self) -> Factorisation:
        A = as_stored(self.problem).A
        return factorised(self.problem, is_sparse(A) and self._needs_dense(A.shape))

    def dimensions(self) -> tuple[int, int]:
        n, m = self.factors().basis.shape
        return n, m

    def sketched_rank(self) -> int:
        return factorised(self.problem, False).rank

    def law(self) -> Sketch:
        return self.sketch.for_data(lambda: _leverages(self.problem))

    def cost(self, literal: bool) -> Cost:
        n, d = self.problem.shape()
        if is_held_sparse(self.problem) and n > d and not self._needs_dense((n, d)):
            return self._sparse_cost(self.problem, n, d + 1, literal, d)
        return self._sketching_cost(n, d + 1, n * (d + 1.0), literal, d)


class LeastSquares(SketchedProblem):
    """Sketch and solve: x̃ minimises ‖Ωᵀ(Ax − b)‖₂, and `ratio` is its true residual over the least one.

    A ratio of 1.05 means a residual 5% above the optimum. For a Gaussian sketch, E[ratio²] = 1 + d/(k − d − 1), where d
    is the rank of A. For full accuracy, see `PreconditionedLeastSquares`.
    """

    kind: Literal["least_squares"] = "least_squares"
    metrics: ClassVar = {"ratio": r"$\|A\tilde{x}-b\|_2\,/\,\|Ax_{\text{★}}-b\|_2$"}
    optional_metrics: ClassVar = {
        "alpha": r"injectivity $\alpha$ on span$(A, b)$",
        "beta": r"greatest stretch $\beta$ on span$(A, b)$",
        "residual_stretch": r"$\|\Omega^\top r_{\text{★}}\|_2^2\,/\,\|r_{\text{★}}\|_2^2$",
    }

    def _needs_dense(self, shape: tuple[int, int]) -> bool:
        return self.sketch.rotation_invariant and self._k(shape[1]) < shape[1] <= _MOST_DENSE / shape[0]

    def facts(self) -> Facts:
        factors = with_residual(self.factors())
        facts = {"rank": factors.rank, "limits": {"ratio": [1, None]}, **super().facts()}
        return facts | rounding_fact(["ratio"], 8 * factors.rounding, least=1e-10)

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        arrays, factors = as_stored(self.problem), self.factors()
        x = sketch_and_solve(arrays.A, arrays.target, omega, factors)
        trial = {"ratio": norm(arrays.A @ x - arrays.target) / factors.residual}
        if _STRETCHES & set(record):
            trial |= {name: values[0] for name, values in _stretches((omega.T @ factors.basis)[None], record).items()}
        return trial

    def fast(self, block: Block) -> dict[str, Array]:
        sketched = self.sketched_bases((factors := self.factors()).basis, block)
        return {"ratio": residual_ratios(factors, sketched), **_stretches(sketched, block.record)}

    def reduction(self) -> str:
        return self._basis_reduction("orthonormal basis of [A b]")
