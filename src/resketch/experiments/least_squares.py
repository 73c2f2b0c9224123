"""Sketch-and-solve least squares."""

import functools
import math
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.components import option
from resketch.components.calling import Procedure
from resketch.components.shortcuts import is_users
from resketch.errors import Skip
from resketch.experiments.algorithms import Algorithm, AlgorithmExperiment, step_option
from resketch.experiments.base import Cost, Facts, Trial, rounding_fact
from resketch.experiments.distortion import extreme_eigenvalues, tall_arrays
from resketch.experiments.procedures import Unusable, real_array
from resketch.experiments.sketching import SKETCH_FACTS, SketchExperiment, is_held_sparse
from resketch.problems.base import Input, Problem, as_stored, instance
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.solvers.least_squares import Factorisation, basis_errors, factorise, residual_ratios, sketch_and_solve
from resketch.solvers.rank import EPS, LEAST_ROUNDING, norm, one_if_zero
from resketch.solvers.solutions import WANTED_ACCURACY, Solution, expected_error
from resketch.solvers.sparse import leverages
from resketch.values import Array, is_sparse

_MOST_DENSE_ENTRIES = 1e8
"""The most entries of a dense copy of a sparse A."""
_MOST_ROUNDING_FOR_A_DIRECT_RESIDUAL = 1e-12
"""Beyond this relative error of the residual, Ax − b is mostly cancellation, and A(x − x⋆) is used."""
_ROUNDING_MARGIN = 8
"""The stated rounding error of a metric is this many times our first-order estimate of it."""
_FLOOR_MARGIN = 100
"""An iteration of many small steps stalls at a greater error than a direct solve leaves, by up to this factor."""
_STRETCH_METRICS = {"alpha", "beta", "residual_stretch"}
"""The optional metrics that depend on Ω alone."""

_NO_RATIO = "b lies in the range of A: the optimal residual is zero, so the ratio is undefined"
_ACCURACY_OF_A_FACT = 1e-10
"""The relative error that claims grant to a fact."""

_adopted: dict[Input, tuple[Factorisation, Solution | None]] = {}
"""What `adopt` was last given."""


def adopt(problem: Input, factors: Factorisation, solution: Solution | None) -> None:
    """Take what `factorised` and `exact_solution` gave for a dense problem in another process, to spare their work."""
    _adopted.clear()
    _adopted[problem] = factors, solution


def has_adopted(problem: Input) -> bool:
    """Return whether `adopt` was last called for this problem."""
    return problem in _adopted


def factorised(problem: Input, dense: bool) -> Factorisation:
    """Return the problem's factorisation, of a `dense` copy if that is asked for. The latest one is kept."""
    if problem in _adopted:
        factors, _ = _adopted[problem]
        return factors
    return _cached_factorisation(problem, dense)  # called directly, it would cache `dense=True` and `True` apart


@functools.lru_cache(maxsize=1)
def _cached_factorisation(problem: Input, dense: bool) -> Factorisation:
    """Return the factorisation of min ‖Ax − b‖. A large sparse A stays sparse if it is tall and `dense` is false."""
    arrays = instance(problem) if dense else tall_arrays(problem)
    return factorise(arrays.A, arrays.target)


def with_residual(factors: Factorisation) -> Factorisation:
    """Return the factorised problem, or raise `Skip` if its optimal residual is zero, so that no ratio is defined."""
    if factors.consistent:
        raise Skip(_NO_RATIO)
    return factors


def exact_solution(problem: Input, dense: bool) -> Solution | None:
    """Return the least-squares solution x⋆, or None if it is zero to rounding, so that no error is relative to it.

    `dense` says whether to factorise a dense copy of a sparse A. The latest solution is kept.
    """
    if problem in _adopted:
        _, solution = _adopted[problem]
        return solution
    return _cached_solution(problem, dense)


@functools.lru_cache(maxsize=1)
def _cached_solution(problem: Input, dense: bool) -> Solution | None:
    """Return x⋆, computed from the problem's factorisation, or None if it is zero to rounding."""
    return _solution_of(problem, dense)


@functools.lru_cache(maxsize=1)
def _solution_norm(problem: Input, dense: bool) -> float:
    """Return ‖x⋆‖. Every cell states it, so x⋆ is refined only if a claim could tell the difference."""
    if has_adopted(problem):  # then a solution that is at least as accurate is at hand
        solution = exact_solution(problem, dense)
    else:
        solution = _solution_of(problem, dense, accuracy=_ACCURACY_OF_A_FACT)
    return norm(solution.x) if solution else 0.0


def _solution_of(problem: Input, dense: bool, accuracy: float = WANTED_ACCURACY) -> Solution | None:
    """Return x⋆ to about this relative `accuracy`, or None if it is zero to rounding."""
    arrays = as_stored(problem)
    factors = factorised(problem, dense=dense)
    if factors.residual == 0:  # `c` is in units of the residual, so rounding error has to stand in for that
        unit = EPS * norm(arrays.target) or 1.0
        factors = replace(factors, residual=unit, c=factors.c / unit)
    fit_over_residual = norm(factors.c)  # ‖Ax⋆‖/‖Ax⋆ − b‖
    if fit_over_residual > LEAST_ROUNDING * EPS:
        return Solution.of(arrays.A, arrays.target, factors, accuracy)
    return None


@functools.lru_cache(maxsize=1)
def _leverages(problem: Input) -> Array:
    """Return the leverage score of each row of A."""
    factors = factorised(problem, dense=False)
    return leverages(factors.basis, factors.rank)


def _stretches(sketched: Array, record: tuple[str, ...]) -> dict[str, Array]:
    """Return those of the metrics `alpha`, `beta` and `residual_stretch` that `record` asks for, for each trial.

    `sketched` is a stack of Ωᵀ[U y], where U is an orthonormal basis of A's range and y is the direction of the optimal
    residual. α and β are the least and greatest ‖Ωᵀv‖² over unit vectors v in their span, and the residual's stretch is
    ‖Ωᵀy‖².
    """
    if not _STRETCH_METRICS.intersection(record):
        return {}
    alpha, beta = extreme_eigenvalues(sketched)
    residual_stretch = np.sum(sketched[:, :, -1] ** 2, axis=1)
    stretches = {"alpha": alpha, "beta": beta, "residual_stretch": residual_stretch}
    return {name: values for name, values in stretches.items() if name in record}


class SketchedProblem(SketchExperiment):
    """An experiment that sketches the rows of a least-squares problem, dense or sparse."""

    problem: Problem = Field(description="A and b")
    fact_names: ClassVar = {**SKETCH_FACTS, "rank": "of A"}
    example: ClassVar = {"problem": {"kind": "geometric", "n": 60, "d": 4}, "sketch": "gaussian", "k": 24}

    def _needs_dense(self, shape: tuple[int, int]) -> bool:
        """Return whether a sparse A of this shape must be made dense to give the same trials as a dense one."""
        return False

    def _is_made_dense(self) -> bool:
        """Return whether A is sparse, and a dense copy of it is factorised all the same."""
        if has_adopted(self.problem):  # then it is dense, and need not be loaded to see that
            return False
        A = as_stored(self.problem).A
        return is_sparse(A) and self._needs_dense(A.shape)

    def factors(self) -> Factorisation:
        """Return the problem's factorisation, which holds an orthonormal basis [U y] of the span of [A b]."""
        return factorised(self.problem, dense=self._is_made_dense())

    def dimensions(self) -> tuple[int, int]:
        n, m = self.factors().basis.shape
        return n, m

    def sketched_rank(self) -> int:
        return factorised(self.problem, dense=False).rank

    def law(self) -> Sketch:
        return self.sketch.for_data(lambda: _leverages(self.problem))

    def cost(self, literal: bool) -> Cost:
        """Return the forecast for sketching the d + 1 columns of [A b]."""
        n, d = self.problem.shape()
        if is_held_sparse(self.problem) and n > d and not self._needs_dense((n, d)):
            return self._sparse_cost(self.problem, n, m=d + 1, literal=literal, rank=d)
        return self._dense_cost(n, m=d + 1, entries=n * (d + 1.0), literal=literal, rank=d)


class LeastSquaresAlgorithm(Algorithm):
    """An algorithm for least squares. Its function returns x."""

    offers = ("A", "b", "omega", "rng")


class SketchAndSolve(LeastSquaresAlgorithm):
    """The x̃ of least norm that minimises ‖Ωᵀ(Ax − b)‖₂."""

    kind: Literal["sketch_and_solve"] = "sketch_and_solve"
    procedure = Procedure(sketch_and_solve, "algorithm", ("A", "b", "omega", "problem"))


class LeastSquares(AlgorithmExperiment, SketchedProblem):
    """Sketch and solve: x̃ minimises ‖Ωᵀ(Ax − b)‖₂, and `ratio` is its true residual over the least one.

    A ratio of 1.05 means a residual 5% above the optimum. For a Gaussian sketch, E[ratio²] = 1 + d/(k − d − 1), where d
    is the rank of A. For full accuracy, see `PreconditionedLeastSquares`.

    Parameters
    ----------
    sketch : Sketch or str
        The law of Ω. An algorithm that takes no `omega` needs none.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling·d⌉.
    problem : Problem, Arrays or str
        A and b.
    algorithm : str or dict, optional
        What gives x̃: ``"sketch_and_solve"``, or a function of `resketch.algorithm`. Named algorithms share each Ω.
    step : int, optional
        For an algorithm that yields: which yield is measured, from 0.
    """

    # `SketchedProblem` supplies the problem, its factorisation and the sketch. `AlgorithmExperiment` lets a function
    # take the place of `measure` and `fast`, by way of `function_arguments`, `assess` and `metrics_of_the_sketch`.

    kind: Literal["least_squares"] = "least_squares"
    algorithm: LeastSquaresAlgorithm | None = option(None, "what gives x̃; those that are named share each Ω")
    step: int | None = step_option()
    metrics: ClassVar = {"ratio": r"$\|A\tilde{x}-b\|_2\,/\,\|Ax_{\text{★}}-b\|_2$"}
    fact_names: ClassVar = {**SketchedProblem.fact_names, "residual_norm": "‖Ax⋆ − b‖", "solution_norm": "‖x⋆‖"}
    optional_metrics: ClassVar = {
        "solution_error": r"$\|\tilde{x}-x_{\text{★}}\|_2\,/\,\|x_{\text{★}}\|_2$",
        "prediction_error": r"$\|A(\tilde{x}-x_{\text{★}})\|_2\,/\,\|Ax_{\text{★}}\|_2$",
        "alpha": r"injectivity $\alpha$ on span$(A, b)$",
        "beta": r"greatest stretch $\beta$ on span$(A, b)$",
        "residual_stretch": r"$\|\Omega^\top r_{\text{★}}\|_2^2\,/\,\|r_{\text{★}}\|_2^2$",
    }

    def _needs_dense(self, shape: tuple[int, int]) -> bool:
        """Return whether a sparse A of this shape is to be made dense, to give the same trials as a dense one.

        For a rotation-invariant sketch, ΩᵀU is drawn directly, whatever the basis U of A's range. If the sketch also
        has fewer columns than A, a trial's value depends on the signs of U's columns, which may differ between the
        sparse and the dense factorisation. A copy is made only if it is not too large.
        """
        n, d = shape
        is_drawn_directly = self.sketch.rotation_invariant and not self.chosen_algorithm()
        return is_drawn_directly and self._k_for_rank(d) < d and d <= _MOST_DENSE_ENTRIES / n

    def _exact_solution(self) -> Solution | None:
        """Return x⋆, or None if it is zero."""
        return exact_solution(self.problem, self._is_made_dense())

    def undefined_metrics(self) -> dict[str, str]:
        """Return the metrics that are relative to the optimal residual, each with the reason, if that is zero."""
        if not self.factors().consistent:
            return {}
        mend = "To run the cell, use only `solution_error` or `prediction_error`, under `record`"
        return dict.fromkeys(("ratio", "residual_stretch"), f"{_NO_RATIO}. {mend}")

    def facts(self) -> Facts:
        """Return the rank of A, ‖x⋆‖, ‖Ax⋆ − b‖, the metrics' limits and errors, and the sketch's facts.

        It raises `Skip` if the sketch cannot have its size.
        """
        factors = self.factors()
        if is_users(type(self)) or not factors.rank:  # a subclass's own metrics may divide by the residual
            with_residual(factors)
        facts = {"rank": factors.rank, "limits": {"ratio": [1, None]}, **super().facts()}
        facts["residual_norm"] = 0.0 if factors.consistent else factors.residual
        solution_norm = _solution_norm(self.problem, self._is_made_dense())
        if math.isfinite(solution_norm):
            facts["solution_norm"] = solution_norm
        return facts | self._relative_rounding() | self._absolute_rounding()

    def _relative_rounding(self) -> Facts:
        """Return the fact `rounding`, if the residual is so small beside b that a metric has unusually few digits."""
        factors = self.factors()
        if factors.consistent:
            return {}
        rounding = dict.fromkeys(("ratio", "prediction_error"), _ROUNDING_MARGIN * factors.rounding)
        if factors.rank and not self.chosen_algorithm():
            rounding_of_the_solve = EPS * factors.s[0] / factors.s[-1]  # EPS times the condition number
            rounding["solution_error"] = _ROUNDING_MARGIN * (factors.rounding + rounding_of_the_solve)
        return rounding_fact(rounding, least=1e-10)

    def _absolute_rounding(self) -> Facts:
        """Return the fact `noise`: the errors below which not even a stable solver can go.

        An iteration stalls there, while a theorem's bound on it goes on falling. Only an algorithm gets so near to x⋆,
        or any solver on a consistent system.
        """
        factors = self.factors()
        can_reach_the_solution = factors.consistent or self.chosen_algorithm()
        if not can_reach_the_solution or _solution_norm(self.problem, self._is_made_dense()) == 0:
            return {}
        condition = factors.s[0] / factors.s[-1]
        in_the_fit = EPS * factors.s[0] * norm(factors.c / factors.s) / norm(factors.c)  # EPS·‖A‖‖x⋆‖/‖Ax⋆‖
        in_the_solution = EPS * condition
        if not factors.consistent:  # the residual is amplified too
            in_the_fit += EPS * condition / norm(factors.c)
            in_the_solution = expected_error(factors)
        floors = {"solution_error": in_the_solution, "prediction_error": in_the_fit}
        return {"noise": {metric: [EPS, _FLOOR_MARGIN * float(floor)] for metric, floor in floors.items()}}

    def algorithm_input(self) -> Problem:
        return self.problem

    def function_arguments(self) -> dict[str, Any]:
        arrays = as_stored(self.problem)
        return {"A": arrays.A, "b": arrays.target, "problem": self.factors()}

    def _residual_ratio(self, x: Array) -> float:
        """Return ‖Ax − b‖ over the least residual ‖Ax⋆ − b‖.

        If rounding error is large beside the residual, Ax − b is mostly cancellation. A named algorithm's x is then
        measured by way of x − x⋆.
        """
        arrays = as_stored(self.problem)
        factors = self.factors()
        if self.chosen_algorithm() and factors.rounding > _MOST_ROUNDING_FOR_A_DIRECT_RESIDUAL:
            solution = self._exact_solution()
            if solution:  # by Pythagoras, ‖Ax − b‖² = ‖Ax⋆ − b‖² + ‖A(x − x⋆)‖²
                return float(np.hypot(1, norm(arrays.A @ (x - solution.x)) / factors.residual))
        return norm(arrays.A @ x - arrays.target) / factors.residual

    def _relative_errors(self, x: Array, record: tuple[str, ...]) -> dict[str, float]:
        """Return those of `prediction_error` and `solution_error` that `record` asks for, or neither if x⋆ is zero.

        They are ‖A(x − x⋆)‖/‖Ax⋆‖ and ‖x − x⋆‖/‖x⋆‖, where x⋆ is the exact solution.
        """
        if "prediction_error" not in record and "solution_error" not in record:
            return {}
        solution = self._exact_solution()
        if solution is None:
            return {}
        errors = {}
        if "prediction_error" in record:
            factors = self.factors()
            norm_of_the_fit = one_if_zero(factors.residual) * norm(factors.c)  # c is Ax⋆ in units of the residual
            errors["prediction_error"] = norm(as_stored(self.problem).A @ (x - solution.x)) / norm_of_the_fit
        if "solution_error" in record:
            algorithm = self.chosen_algorithm()
            is_users_x = algorithm is not None and algorithm.procedure.is_users
            if not is_users_x:  # our solver's x stands for the shortest one with the same Ax
                x = solution.shortest(x)
            errors["solution_error"] = norm(x - solution.x) / norm(solution.x)
        return errors

    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        """Return the metrics of the solution x that a solver gave as `result`, with the optional ones in `record`.

        It raises `Unusable` unless that is a real, finite vector with an entry for each column of A.
        """
        x = real_array(result, "x")
        d = as_stored(self.problem).A.shape[1]
        if x.shape not in ((d,), (d, 1)):
            raise Unusable(f"x must be a vector of length d = {d}, and its shape is {x.shape}.")
        x = x.ravel()
        errors = self._relative_errors(x, record)
        if self.factors().consistent:
            return errors
        return {"ratio": self._residual_ratio(x), **errors}

    def metrics_of_the_sketch(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return those of `alpha`, `beta` and `residual_stretch` that `record` asks for.

        They say how much this Ω shrinks or stretches vectors in the span of [A b], and do not depend on the solver.
        """
        if not _STRETCH_METRICS.intersection(record):
            return {}
        factors = self.factors()
        sketched = omega.T @ factors.basis
        if factors.consistent:  # the span is that of A, and the basis's last column is arbitrary
            sketched = sketched[:, :-1]
        stretches = _stretches(sketched[np.newaxis], record)  # it takes a stack of trials
        return {name: values[0] for name, values in stretches.items()}

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return the metrics of the solution of the problem that this Ω sketches."""
        arrays = as_stored(self.problem)
        x = sketch_and_solve(arrays.A, arrays.target, omega, self.factors())
        return {**self.assess(x, record), **self.metrics_of_the_sketch(omega, record)}

    def fast(self, block: Block) -> dict[str, Array]:
        """Return the block's trials, solved in an orthonormal basis of [A b], where no product with A is needed.

        Each trial gives a row e of `errors`: the coordinates of A(x̃ − x⋆) in that basis, in units of the least
        residual. `factors.c` holds those of Ax⋆. The two relative errors are left out if x⋆ is zero.
        """
        factors = self.factors()
        sketched = self.sketched_bases(factors.basis, block)
        errors = basis_errors(factors, sketched)
        trials = {"ratio": residual_ratios(errors)}
        if "prediction_error" in block.record and self._exact_solution():
            trials["prediction_error"] = np.linalg.norm(errors, axis=1) / norm(factors.c)
        if "solution_error" in block.record and (solution := self._exact_solution()):
            trials["solution_error"] = solution.errors_from_basis(errors)
        return trials | _stretches(sketched, block.record)

    def reduction(self) -> str | None:
        if self.chosen_algorithm() or self.factors().consistent:  # the fast path works in units of the residual
            return None
        return self._describe_reduction("orthonormal basis of [A b]")

    def cost(self, literal: bool) -> Cost:
        if self.chosen_algorithm():
            return self.cost_of_the_algorithm(super().cost(literal=True))
        return super().cost(literal)
