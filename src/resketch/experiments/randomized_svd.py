"""Low-rank approximation by the randomized rangefinder."""

import functools
import warnings
from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
import scipy
from pydantic import Field

from resketch.components import option
from resketch.components.calling import Procedure
from resketch.errors import Note, Skip
from resketch.experiments.algorithms import Algorithm, AlgorithmExperiment, step_option
from resketch.experiments.base import BYTES_PER_NUMBER, Cost, Facts, Trial, rounding_fact
from resketch.experiments.procedures import Unusable, real_array
from resketch.experiments.sketching import SKETCH_FACTS, is_held_sparse
from resketch.problems.base import Matrix, as_stored
from resketch.randomness import Block
from resketch.sketches.workspace import WORKSPACE
from resketch.solvers.low_rank import frobenius_error, spectral_error, truncated
from resketch.solvers.rangefinder import (
    RightSingularSystem,
    jth_singular_value,
    norm_and_optimum,
    power_iterated,
    projection_error,
    range_basis,
    rangefinder,
    rangefinder_errors,
    spectrum,
    true_range,
)
from resketch.solvers.rank import EPS, norm
from resketch.values import Array, Sparse, is_sparse

MOST_SPECTRUM = 5000
"""A sparse matrix gets a full SVD only if its shorter side is no longer than this."""
_MOST_ENTRIES_FOR_A_SPECTRUM = 2e9
_MOST_DIAGONAL = 300
"""A diagonal matrix of singular values is held dense up to this size."""
_LEAST_ALPHA = 1e-13
"""An eigenvalue of a Gram matrix that is below this is rounding error, and stands for a lost direction."""
_STRETCHES = {"alpha", "beta", "tail_stretch"}
"""The optional metrics that depend on Ω alone."""


def has_spectrum(shape: tuple[int, int]) -> bool:
    """Return whether a sparse matrix of this shape is small enough for a full SVD."""
    return min(shape) <= MOST_SPECTRUM and shape[0] * shape[1] <= _MOST_ENTRIES_FOR_A_SPECTRUM


@functools.lru_cache(maxsize=1)
def _spectrum(matrix: Matrix) -> RightSingularSystem | None:
    """Return the matrix's singular values and right singular vectors, or None if it is too large for a full SVD."""
    A = as_stored(matrix).A
    if is_sparse(A) and not has_spectrum(A.shape):
        return None
    return spectrum(A)


class _Norms(NamedTuple):
    spectral: float
    """‖A‖₂."""
    frobenius: float
    """‖A‖_F."""
    optimum: float
    """‖A − A_r‖_F, the error of the best approximation of rank r."""


@functools.lru_cache(maxsize=8)
def _norms(matrix: Matrix, rank: int) -> _Norms:
    """Return the norms that errors are measured against, or raise `Skip` if A is its own best approximation."""
    undefined = f"≤ r = {rank}: ‖A − A_r‖ is zero, so the ratio is undefined"
    factors = _spectrum(matrix)
    if factors:
        if factors.rank <= rank:
            raise Skip(f"A has numerical rank {factors.rank} {undefined}")
        return _Norms(factors.s[0], norm(factors.s), norm(factors.s[rank:]))

    A: Sparse = as_stored(matrix).A
    if rank >= min(A.shape) or not A.data.any():
        raise Skip(f"A has numerical rank {undefined}")
    spectral, optimum = norm_and_optimum(A, rank)
    if optimum <= EPS * max(A.shape) * spectral:
        raise Skip(f"A has numerical rank {undefined}")
    return _Norms(spectral, norm(A.data), optimum)


@functools.lru_cache(maxsize=8)
def _next_singular_value(matrix: Matrix, rank: int) -> float:
    """Return σ_{r+1}, which is the spectral error of the best approximation of rank r."""
    factors = _spectrum(matrix)
    if factors:
        return float(factors.s[rank])
    return jth_singular_value(as_stored(matrix).A, rank + 1)


def _extreme_stretches(sketched: Array, rank: int, matrix_rank: int) -> tuple[float, float]:
    """Return Ω's least and greatest squared stretch on the spaces span(V₁, vⱼ), for all j > r, from ΩᵀV.

    V₁ holds the first r right singular vectors.
    """
    spaces = np.array([[*range(rank), j] for j in range(rank, matrix_rank)])  # a row of V's column numbers for each j
    gram = sketched.T @ sketched
    gram_of_each_space = gram[spaces[:, :, None], spaces[:, None, :]]
    eigenvalues = np.linalg.eigvalsh(gram_of_each_space)
    return eigenvalues.min(), eigenvalues.max()


def _factors_of(result: Any, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return the L and R that an algorithm gave, or raise `Unusable` unless L @ R is a matrix of this shape."""
    must = "it must give a pair (L, R) with Ã = L @ R, such as (U * s, Vt)"
    if not isinstance(result, tuple | list):
        raise Unusable(f"{must}, and it gave a {type(result).__name__}.")
    if len(result) != 2:
        raise Unusable(f"{must}, and it gave {len(result)} things.")
    L = real_array(result[0], "L")
    R = real_array(result[1], "R")
    can_be_multiplied = L.ndim == 2 and R.ndim == 2 and L.shape[1] == R.shape[0]
    if not can_be_multiplied or (L.shape[0], R.shape[1]) != shape:
        raise Unusable(f"L @ R must be {shape[0]}×{shape[1]}, and their shapes are {L.shape} and {R.shape}.")
    return L, R


class LowRankAlgorithm(Algorithm):
    """An algorithm for low-rank approximation. Its function returns (L, R), for Ã = L @ R."""

    offers = ("A", "rank", "omega", "rng")


class Rangefinder(LowRankAlgorithm):
    """Ã = YY⁺A, for Y = (AAᵀ)^q·AΩ and q = `power_iterations`."""

    kind: Literal["rangefinder"] = "rangefinder"
    procedure = Procedure(rangefinder, "algorithm", ("A", "omega", "scale", "power_iterations"))


class RandomizedSVD(AlgorithmExperiment):
    """Ã = (AΩ)(AΩ)⁺A against the best approximation of rank r. Ã has rank up to k, so a ratio can be below 1.

    Parameters
    ----------
    sketch : Sketch or str
        The law of Ω. An algorithm that takes no `omega` needs none.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling·r⌉.
    matrix : Matrix, array or str
        A.
    rank : int
        The target rank r.
    truncate : bool, default False
        Whether to cut Ã to its best approximation of rank r.
    power_iterations : int, default 0
        q: take the range of (AAᵀ)^q·AΩ, orthonormalised at each step.
    algorithm : str or dict, optional
        What gives Ã: ``"rangefinder"``, or a function of `resketch.algorithm`. Named algorithms share each Ω.
    step : int, optional
        For an algorithm that yields: which yield is measured, from 0.
    """

    kind: Literal["randomized_svd"] = "randomized_svd"
    matrix: Matrix = Field(description="A")
    rank: int = Field(ge=1, description="target rank r")
    truncate: bool = Field(default=False, description="cut Ã to its best approximation of rank r")
    power_iterations: int = option(0, "q: take the range of (AAᵀ)^q·AΩ, orthonormalised at each step", ge=0, le=1000)
    algorithm: LowRankAlgorithm | None = option(None, "what gives Ã; those that are named share each Ω")
    step: int | None = step_option()
    metrics: ClassVar = {
        "ratio": r"$\|A-\tilde{A}\|_F\,/\,\|A-A_r\|_F$",
        "relative_error": r"$\|A-\tilde{A}\|_F\,/\,\|A\|_F$",
    }
    optional_metrics: ClassVar = {
        "spectral_ratio": r"$\|A-\tilde{A}\|_2\,/\,\sigma_{r+1}$",
        "alpha": r"least injectivity $\alpha$ on the spaces span$(V_1, v_j)$",
        "beta": r"greatest stretch $\beta$ on the spaces span$(V_1, v_j)$",
        "tail_stretch": r"$\|(A-A_r)\Omega\|_F^2\,/\,\|A-A_r\|_F^2$",
    }
    fact_names: ClassVar = {**SKETCH_FACTS, "matrix_rank": "of A", "ratio_of_zero": "the ratio of Ã = 0"}
    example: ClassVar = {
        "matrix": {"kind": "polynomial_tail", "rows": 40, "columns": 30, "head": 3},
        "rank": 3,
        "sketch": "gaussian",
        "k": 6,
    }

    def _adapt_to(self, algorithm: Algorithm) -> None:
        """Clear `power_iterations` as well, unless the algorithm is our rangefinder, which alone takes it."""
        super()._adapt_to(algorithm)
        if not isinstance(algorithm, Rangefinder):
            object.__setattr__(self, "power_iterations", 0)

    def dimensions(self) -> tuple[int, int]:
        rows, columns = as_stored(self.matrix).A.shape
        return columns, min(rows, columns)

    def sketched_rank(self) -> int:
        return self.rank

    def settled(self) -> Self:
        """Return the cell with its k, and warn of a whole `oversampling`, which may have been meant as k − r."""
        oversampling = self._exact_oversampling()
        if oversampling and oversampling.denominator == 1:
            message = (
                f"`oversampling: {oversampling}` is k/rank, so k = {self.size}. "
                "It is not the k − rank of scikit-learn, or of Halko, Martinsson and Tropp: "
                f"for that, write `k: {self.rank + oversampling}`."
            )
            warnings.warn(message, Note, 1)
        return super().settled()

    def facts(self) -> Facts:
        """Return the rank of A, the metrics' limits and rounding errors, and the sketch's facts."""
        norms = _norms(self.matrix, self.rank)
        facts: Facts = {}
        factors = _spectrum(self.matrix)
        if factors:
            facts["matrix_rank"] = factors.rank
        rounding = 8 * EPS * norms.frobenius / norms.optimum  # an error is known to a few EPS·‖A‖_F
        facts |= rounding_fact(dict.fromkeys((*self.metrics, "spectral_ratio"), rounding), least=1e-13)
        facts["ratio_of_zero"] = norms.frobenius / norms.optimum
        if self.chosen_algorithm():  # its Ã may be further from A than zero is
            facts["limits"] = {name: [0, None] for name in self.metrics}
        else:
            facts["limits"] = {"ratio": [0, facts["ratio_of_zero"]], "relative_error": [0, 1]}
        return facts | super().facts()

    def _frobenius_metrics(self, errors: Any) -> dict[str, Any]:
        """Return `ratio` and `relative_error` from ‖A − Ã‖_F, which is a number or an array of trials."""
        norms = _norms(self.matrix, self.rank)
        return {"ratio": errors / norms.optimum, "relative_error": errors / norms.frobenius}

    def _stretches(self, sketched: Array, factors: RightSingularSystem, record: tuple[str, ...]) -> dict[str, Array]:
        """Return those of α, β and the tail's stretch that `record` asks for, from a stack of ΩᵀV."""
        if not _STRETCHES.intersection(record):
            return {}
        least, greatest = np.array([_extreme_stretches(one, self.rank, factors.rank) for one in sketched]).T
        tail_values = factors.s[self.rank :]
        shares_of_the_tail = (tail_values / norm(tail_values)) ** 2
        stretches = {
            "alpha": np.where(least > _LEAST_ALPHA, least, 0.0),
            "beta": greatest,
            "tail_stretch": np.sum(sketched[:, :, self.rank :] ** 2, axis=1) @ shares_of_the_tail,
        }
        return {name: values for name, values in stretches.items() if name in record}

    def algorithm_input(self) -> Matrix:
        return self.matrix

    def function_arguments(self) -> dict[str, Any]:
        """Return `A` and `rank`, and the two further arguments that our own rangefinder takes."""
        return {
            "A": as_stored(self.matrix).A,
            "rank": self.rank,
            "scale": _norms(self.matrix, self.rank).spectral,
            "power_iterations": self.power_iterations,
        }

    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        """Return the metrics of Ã = L @ R, or raise `Unusable` if `result` is no such pair (L, R)."""
        A = as_stored(self.matrix).A
        L, R = _factors_of(result, A.shape)
        if self.truncate:
            L, R = truncated(L, R, self.rank)
        metrics = self._frobenius_metrics(frobenius_error(A, L, R))
        if "spectral_ratio" in record:
            metrics["spectral_ratio"] = self._spectral_ratio(A, L, R)
        return metrics

    def _spectral_ratio(self, A: Array | Sparse, L: Array, R: Array) -> float:
        """Return ‖A − LR‖₂/σ_{r+1}."""
        optimum = _next_singular_value(self.matrix, self.rank)
        return spectral_error(A, L, R, optimum) / optimum

    def _spectral_ratio_of_a_projection(self, A: Array | Sparse, Q: Array) -> float:
        """Return the spectral ratio of Ã = QQᵀA, cut to rank r if the cell says `truncate`."""
        L = Q
        R: Array = Q.T @ A
        if self.truncate:
            L, R = truncated(L, R, self.rank)
        return self._spectral_ratio(A, L, R)

    def metrics_of_the_sketch(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return those of α, β and the tail's stretch that `record` asks for. Without a full SVD there are none."""
        if not _STRETCHES.intersection(record):
            return {}
        factors = _spectrum(self.matrix)
        if not factors:
            return {}
        sketched = omega.T @ factors.V
        stretches = self._stretches(sketched[np.newaxis], factors, record)
        return {name: float(values[0]) for name, values in stretches.items()}

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return the metrics of the projection of A on the range that this Ω finds."""
        A = as_stored(self.matrix).A
        Q = range_basis(A, omega, _norms(self.matrix, self.rank).spectral, self.power_iterations)
        metrics = self._frobenius_metrics(projection_error(A, Q, self.rank if self.truncate else None))
        if "spectral_ratio" in record:
            metrics["spectral_ratio"] = self._spectral_ratio_of_a_projection(A, Q)
        return {**metrics, **self.metrics_of_the_sketch(omega, record)}

    def _sketched_singular_vectors(self, factors: RightSingularSystem, block: Block) -> Array:
        """Return a stack of ΩᵀV, one for each trial of the block, for A's right singular vectors V."""
        is_very_wide = len(factors.V) > 4 * len(factors.s)  # so most of a whole Ω would not be used
        if factors.coordinates is None or self.sketch.rotation_invariant or is_very_wide:
            return self.sketched_bases(factors.V, block)
        # A is diagonal, so V only reorders the coordinates.
        transposes = self.law().transposes(len(factors.V), self.size, block.count, block.rng(self))
        return transposes[:, :, factors.coordinates]

    def _spectral_ratios(self, s: Array, iterated: Array) -> Array:
        """Return each trial's spectral ratio, for A = diag(s) and a stack of power-iterated ΩᵀV."""
        A = np.diag(s) if len(s) <= _MOST_DIAGONAL else scipy.sparse.diags_array(s, format="csr")
        relative = s / s[0]
        ranges = (true_range(relative, (sketched * relative).T) for sketched in iterated)
        return np.array([self._spectral_ratio_of_a_projection(A, Q) for Q in ranges], dtype=float)

    def fast(self, block: Block) -> dict[str, Array]:
        """Return the block's trials, computed in the coordinates of A's singular vectors, in which A is diagonal."""
        factors = _spectrum(self.matrix)
        if not factors:
            return super().fast(block)
        sketched = self._sketched_singular_vectors(factors, block)
        iterated = power_iterated(factors.s, sketched, self.power_iterations)
        errors = rangefinder_errors(factors.s, iterated, self.rank if self.truncate else None)
        metrics = self._frobenius_metrics(errors) | self._stretches(sketched, factors, block.record)
        if "spectral_ratio" in block.record:
            metrics["spectral_ratio"] = self._spectral_ratios(factors.s, iterated)
        return metrics

    def reduction(self) -> str | None:
        if self.chosen_algorithm() or not _spectrum(self.matrix):
            return None
        return self._describe_reduction("singular-value coordinates")

    def cost(self, literal: bool) -> Cost:
        if self.chosen_algorithm():
            return self.cost_of_the_algorithm(self._cost_of_the_rangefinder(literal=True))
        return self._cost_of_the_rangefinder(literal)

    def _cost_of_the_rangefinder(self, literal: bool) -> Cost:
        """Return the forecast for our own rangefinder, in which each power iteration is two more passes over A."""
        rows, columns = self.matrix.shape()
        if not is_held_sparse(self.matrix):
            one_pass = self._dense_cost(columns, min(rows, columns), 1.5 * rows * columns, literal, self.rank)
        elif has_spectrum((rows, columns)):
            one_pass = self._sparse_cost(self.matrix, columns, min(rows, columns), literal, self.rank)
        else:
            one_pass = self._cost_without_a_spectrum(rows, columns)
        passes = 1 + 2 * self.power_iterations
        return replace(one_pass, trial=passes * one_pass.trial + 1e-4 * (passes - 1))

    def _cost_without_a_spectrum(self, rows: int, columns: int) -> Cost:
        """Return the forecast of one pass over a sparse matrix that is too large for a full SVD. It is rough."""
        entries = self.matrix.entries() or 0
        k = self._k_for_rank(self.rank)
        seconds = k * (3e-9 * entries + 1e-9 * (rows + columns) * k)  # the product AΩ, and its QR factorisation
        setup = 1e-5 * entries + 2e-6 * rows * self.rank  # a partial SVD, for the optimum
        numbers_of_a_trial = 3.5 * (rows + columns) * k
        numbers_of_the_setup = rows * (8 * self.rank + 70)
        numbers = 8 * entries + numbers_of_a_trial + numbers_of_the_setup + 3 * WORKSPACE
        return Cost(seconds, BYTES_PER_NUMBER * numbers, setup)
