"""Sketch-and-solve least squares."""

import functools
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.components import option
from resketch.components.calling import Procedure
from resketch.errors import Skip
from resketch.experiments.algorithms import Algorithm, WithAlgorithm, step_option
from resketch.experiments.base import SKETCH_FACTS, Cost, Facts, SketchExperiment, Trial, is_held_sparse, rounding_fact
from resketch.experiments.distortion import extreme_eigenvalues, tall_arrays
from resketch.experiments.procedures import Unusable, real_array
from resketch.problems.base import Input, Problem, as_stored, instance
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.solvers.least_squares import Factorisation, basis_errors, factorise, residual_ratios, sketch_and_solve
from resketch.solvers.rank import EPS, norm
from resketch.solvers.solutions import Solution
from resketch.solvers.sparse import leverages
from resketch.values import Array, is_sparse

_MOST_DENSE = 1e8
_BLURRED = 1e-12
"""Beyond this relative error of the residual, Ax − b is mostly cancellation, and A(x − x⋆) is used."""
_ERRORS = {"solution_error", "prediction_error"}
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
    example: ClassVar = {"problem": {"kind": "geometric", "n": 60, "d": 4}, "sketch": "gaussian", "k": 24}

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


@functools.lru_cache(maxsize=1)
def exact_solution(problem: Input, dense: bool) -> Solution | None:
    """None if x⋆ is zero, to rounding: no error is then relative to it."""
    arrays, factors = as_stored(problem), factorised(problem, dense)
    return Solution.of(arrays.A, arrays.target, factors) if norm(factors.c) > 16 * EPS else None


class LeastSquaresAlgorithm(Algorithm):
    """It returns x."""

    offers = ("A", "b", "omega", "rng")


class SketchAndSolve(LeastSquaresAlgorithm):
    """The x̃ of least norm that minimises ‖Ωᵀ(Ax − b)‖₂."""

    kind: Literal["sketch_and_solve"] = "sketch_and_solve"
    procedure = Procedure(sketch_and_solve, "algorithm", ("A", "b", "omega", "problem"))


class LeastSquares(WithAlgorithm, SketchedProblem):
    """Sketch and solve: x̃ minimises ‖Ωᵀ(Ax − b)‖₂, and `ratio` is its true residual over the least one.

    A ratio of 1.05 means a residual 5% above the optimum. For a Gaussian sketch, E[ratio²] = 1 + d/(k − d − 1), where d
    is the rank of A. For full accuracy, see `PreconditionedLeastSquares`.
    """

    kind: Literal["least_squares"] = "least_squares"
    algorithm: LeastSquaresAlgorithm | None = option(None, "what gives x̃; those that are named share each Ω")
    step: int | None = step_option()
    metrics: ClassVar = {"ratio": r"$\|A\tilde{x}-b\|_2\,/\,\|Ax_{\text{★}}-b\|_2$"}
    optional_metrics: ClassVar = {
        "solution_error": r"$\|\tilde{x}-x_{\text{★}}\|_2\,/\,\|x_{\text{★}}\|_2$",
        "prediction_error": r"$\|A(\tilde{x}-x_{\text{★}})\|_2\,/\,\|Ax_{\text{★}}\|_2$",
        "alpha": r"injectivity $\alpha$ on span$(A, b)$",
        "beta": r"greatest stretch $\beta$ on span$(A, b)$",
        "residual_stretch": r"$\|\Omega^\top r_{\text{★}}\|_2^2\,/\,\|r_{\text{★}}\|_2^2$",
    }

    def _needs_dense(self, shape: tuple[int, int]) -> bool:
        is_drawn_on_the_basis = self.sketch.rotation_invariant and not self.named()
        return is_drawn_on_the_basis and self._k(shape[1]) < shape[1] <= _MOST_DENSE / shape[0]

    def _solution(self, record: tuple[str, ...]) -> Solution | None:
        """Only if it is asked for."""
        if not _ERRORS.intersection(record):
            return None
        A = as_stored(self.problem).A
        return exact_solution(self.problem, is_sparse(A) and self._needs_dense(A.shape))

    def facts(self) -> Facts:
        factors = with_residual(self.factors())
        facts = {"rank": factors.rank, "limits": {"ratio": [1, None]}, **super().facts()}
        rounding = dict.fromkeys(("ratio", "prediction_error"), 8 * factors.rounding)
        if factors.rank and not self.named():
            rounding["solution_error"] = 8 * (factors.rounding + EPS * factors.s[0] / factors.s[-1])
        return facts | rounding_fact(rounding, least=1e-10)

    def given(self) -> Problem:
        return self.problem

    def offered(self) -> dict[str, Any]:
        arrays = as_stored(self.problem)
        return {"A": arrays.A, "b": arrays.target, "problem": self.factors()}

    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        arrays, x = as_stored(self.problem), real_array(result, "x")
        if x.shape not in ((d := arrays.A.shape[1],), (d, 1)):
            raise Unusable(f"x must be a vector of length d = {d}, and its shape is {x.shape}.")
        x, factors = x.ravel(), self.factors()
        trial = {"ratio": norm(arrays.A @ x - arrays.target) / factors.residual}
        if self.named() and factors.rounding > _BLURRED and (best := self._solution(("prediction_error",))):
            trial["ratio"] = float(np.hypot(1, norm(arrays.A @ (x - best.x)) / factors.residual))
        if "prediction_error" in record and (best := self._solution(record)):
            trial["prediction_error"] = norm(arrays.A @ (x - best.x)) / (factors.residual * norm(factors.c))
        if "solution_error" in record and (best := self._solution(record)):
            is_users = (algorithm := self.named()) and algorithm.procedure.is_users  # ours stands for the shortest
            trial["solution_error"] = norm((x if is_users else best.shortest(x)) - best.x) / norm(best.x)
        return trial

    def of_the_sketch(self, omega: Array, record: tuple[str, ...]) -> Trial:
        if not _STRETCHES.intersection(record):
            return {}
        return {name: values[0] for name, values in _stretches((omega.T @ self.factors().basis)[None], record).items()}

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        arrays = as_stored(self.problem)
        x = sketch_and_solve(arrays.A, arrays.target, omega, self.factors())
        return {**self.assess(x, record), **self.of_the_sketch(omega, record)}

    def fast(self, block: Block) -> dict[str, Array]:
        sketched = self.sketched_bases((factors := self.factors()).basis, block)
        trials = {"ratio": residual_ratios(errors := basis_errors(factors, sketched))}
        if "prediction_error" in block.record and self._solution(block.record):
            trials["prediction_error"] = np.linalg.norm(errors, axis=1) / norm(factors.c)
        if "solution_error" in block.record and (best := self._solution(block.record)):
            trials["solution_error"] = best.errors_from_basis(errors)
        return trials | _stretches(sketched, block.record)

    def reduction(self) -> str | None:
        return None if self.named() else self._basis_reduction("orthonormal basis of [A b]")

    def cost(self, literal: bool) -> Cost:
        return self.cost_of_the_algorithm(super().cost(True)) if self.named() else super().cost(literal)
