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
_LARGEST_DENSE_DIAGONAL = 300
"""A diagonal matrix of singular values is held dense up to this size."""
_LEAST_ALPHA_ABOVE_ROUNDING = 1e-13
"""An eigenvalue of a Gram matrix that is below this is rounding error, and stands for a lost direction."""
_STRETCH_METRICS = {"alpha", "beta", "tail_stretch"}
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
    """Return ‖A‖₂, ‖A‖_F and the optimum ‖A − A_r‖_F, where A_r is A's best approximation of this `rank`.

    It raises `Skip` if the optimum is zero to rounding, since errors are measured relative to it.
    """
    end_of_message = f"≤ r = {rank}: ‖A − A_r‖ is zero, so the ratio is undefined"
    svd = _spectrum(matrix)
    if svd:
        if svd.rank <= rank:
            raise Skip(f"A has numerical rank {svd.rank} {end_of_message}")
        return _Norms(svd.s[0], norm(svd.s), norm(svd.s[rank:]))

    # A is sparse and too large for a full SVD, so only its leading singular vectors are found.
    A: Sparse = as_stored(matrix).A
    if rank >= min(A.shape) or not A.data.any():
        raise Skip(f"A has numerical rank {end_of_message}")
    spectral, optimum = norm_and_optimum(A, rank)
    if optimum <= EPS * max(A.shape) * spectral:
        raise Skip(f"A has numerical rank {end_of_message}")
    return _Norms(spectral, norm(A.data), optimum)


@functools.lru_cache(maxsize=8)
def _next_singular_value(matrix: Matrix, rank: int) -> float:
    """Return σ_{r+1}, which is the spectral error of the best approximation of rank r."""
    svd = _spectrum(matrix)
    if svd:
        return float(svd.s[rank])
    return jth_singular_value(as_stored(matrix).A, rank + 1)  # A is sparse, and too large for a full SVD


def _extreme_stretches(sketched: Array, rank: int, matrix_rank: int) -> tuple[float, float]:
    """Return the least and the greatest ‖Ωᵀx‖² over unit vectors x in the spaces span(V₁, vⱼ), for all j > r.

    `sketched` is ΩᵀV, where V holds A's right singular vectors vⱼ, and V₁ is the first r = `rank` of them. j goes up to
    `matrix_rank`, the rank of A.
    """
    spaces = np.array([[*range(rank), j] for j in range(rank, matrix_rank)])  # a row of V's column numbers for each j
    gram = sketched.T @ sketched
    gram_of_each_space = gram[spaces[:, :, None], spaces[:, None, :]]
    eigenvalues = np.linalg.eigvalsh(gram_of_each_space)
    return eigenvalues.min(), eigenvalues.max()


def _factors_of(result: Any, shape: tuple[int, int]) -> tuple[Array, Array]:
    """Return the L and R that an algorithm gave, or raise `Unusable` unless L @ R is a matrix of this shape."""
    requirement = "it must give a pair (L, R) with Ã = L @ R, such as (U * s, Vt)"
    if not isinstance(result, tuple | list):
        raise Unusable(f"{requirement}, and it gave a {type(result).__name__}.")
    if len(result) != 2:
        raise Unusable(f"{requirement}, and it gave {len(result)} things.")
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
        """Clear the parameters that the algorithm does not use. Only our rangefinder uses `power_iterations`."""
        super()._adapt_to(algorithm)
        if not isinstance(algorithm, Rangefinder):
            object.__setattr__(self, "power_iterations", 0)

    def dimensions(self) -> tuple[int, int]:
        rows, columns = as_stored(self.matrix).A.shape
        return columns, min(rows, columns)

    def sketched_rank(self) -> int:
        return self.rank

    def settled(self) -> Self:
        """Return the cell with `oversampling` replaced by the k that it stands for, which is ⌈oversampling·rank⌉.

        It warns if `oversampling` is a whole number, which may have been meant as k − rank.
        """
        oversampling = self._exact_oversampling()
        if oversampling and oversampling.denominator == 1:
            message = (
                f"`oversampling: {oversampling}` is k/rank, so k = {self.size}. "
                "It is not the k − rank of scikit-learn, or of Halko, Martinsson and Tropp: "
                f"for that, write `k: {self.rank + oversampling}`."
            )
            warnings.warn(message, Note, stacklevel=1)
        return super().settled()

    def facts(self) -> Facts:
        """Return the rank of A, the metrics' limits and rounding errors, and the sketch's facts.

        `ratio_of_zero` is the ratio that the approximation Ã = 0 would get: ‖A‖_F over the optimal error ‖A − A_r‖_F.
        It raises `Skip` if that optimum is zero, or if the sketch cannot have its size.
        """
        norms = _norms(self.matrix, self.rank)
        facts: Facts = {}
        svd = _spectrum(self.matrix)
        if svd:  # None for a sparse matrix that is too large for a full SVD
            facts["matrix_rank"] = svd.rank
        rounding = 8 * EPS * norms.frobenius / norms.optimum  # an error is known to a few EPS·‖A‖_F
        facts |= rounding_fact(dict.fromkeys((*self.metrics, "spectral_ratio"), rounding), least=1e-13)
        facts["ratio_of_zero"] = norms.frobenius / norms.optimum
        if self.chosen_algorithm():  # its Ã may be further from A than zero is
            facts["limits"] = {name: [0, None] for name in self.metrics}
        else:  # a projection of A never is
            facts["limits"] = {"ratio": [0, facts["ratio_of_zero"]], "relative_error": [0, 1]}
        return facts | super().facts()

    def _frobenius_metrics(self, errors: Any) -> dict[str, Any]:
        """Return `ratio` and `relative_error` from ‖A − Ã‖_F, which is a number or an array of trials."""
        norms = _norms(self.matrix, self.rank)
        return {"ratio": errors / norms.optimum, "relative_error": errors / norms.frobenius}

    def _stretches(self, sketched: Array, svd: RightSingularSystem, record: tuple[str, ...]) -> dict[str, Array]:
        """Return those of the metrics `alpha`, `beta` and `tail_stretch` that `record` asks for, for each trial.

        `sketched` is a stack of ΩᵀV, for A's right singular vectors V. α and β are the least and greatest ‖Ωᵀx‖² over
        unit vectors x that combine the first r = `rank` of those with any one other. The tail is A − A_r, what the best
        approximation of rank r misses, and its stretch is ‖(A − A_r)Ω‖_F²/‖A − A_r‖_F².
        """
        if not _STRETCH_METRICS.intersection(record):
            return {}
        least, greatest = np.array([_extreme_stretches(one, self.rank, svd.rank) for one in sketched]).T
        tail_values = svd.s[self.rank :]
        shares_of_the_tail = (tail_values / norm(tail_values)) ** 2
        stretches = {
            "alpha": np.where(least > _LEAST_ALPHA_ABOVE_ROUNDING, least, 0.0),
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
        """Return the metrics of the approximation Ã = L @ R that an algorithm gave as `result` = (L, R).

        Ã is first cut to the target rank if the cell says `truncate`. `record` names the optional metrics that are
        wanted. It raises `Unusable` if `result` is no such pair.
        """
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
        """Return ‖A − Ã‖₂/σ_{r+1} for Ã = QQᵀA, which is first cut to the target rank r if the cell says `truncate`."""
        L = Q
        R: Array = Q.T @ A
        if self.truncate:
            L, R = truncated(L, R, self.rank)
        return self._spectral_ratio(A, L, R)

    def metrics_of_the_sketch(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return those of `alpha`, `beta` and `tail_stretch` that `record` asks for.

        They say how much this Ω shrinks or stretches A's right singular vectors. So there are none for a sparse matrix
        that is too large for a full SVD.
        """
        if not _STRETCH_METRICS.intersection(record):
            return {}
        svd = _spectrum(self.matrix)
        if not svd:
            return {}
        sketched = omega.T @ svd.V
        stretches = self._stretches(sketched[np.newaxis], svd, record)  # it takes a stack of trials
        return {name: float(values[0]) for name, values in stretches.items()}

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return the metrics of Ã = QQᵀA, where Q spans the range of AΩ, after any power iterations."""
        A = as_stored(self.matrix).A
        Q = range_basis(A, omega, _norms(self.matrix, self.rank).spectral, self.power_iterations)
        metrics = self._frobenius_metrics(projection_error(A, Q, self.rank if self.truncate else None))
        if "spectral_ratio" in record:
            metrics["spectral_ratio"] = self._spectral_ratio_of_a_projection(A, Q)
        return {**metrics, **self.metrics_of_the_sketch(omega, record)}

    def _sketched_singular_vectors(self, svd: RightSingularSystem, block: Block) -> Array:
        """Return a stack of ΩᵀV, one for each trial of the block, for A's right singular vectors V.

        For a diagonal A, whose `svd.coordinates` says which coordinate vector each column of V is, the product can be
        spared. That does not pay for a rotation-invariant sketch, whose ΩᵀV is drawn directly.
        """
        is_very_wide = len(svd.V) > 4 * len(svd.s)  # so most of a whole Ω would not be used
        if svd.coordinates is None or self.sketch.rotation_invariant or is_very_wide:
            return self.sketched_bases(svd.V, block)
        # A is diagonal, so V only reorders the coordinates, and ΩᵀV is a choice of Ωᵀ's columns.
        transposes = self.law().transposes(len(svd.V), self.size, block.count, block.rng(self))
        return transposes[:, :, svd.coordinates]

    def _spectral_ratios(self, s: Array, iterated: Array) -> Array:
        """Return each trial's ‖A − Ã‖₂/σ_{r+1}, for A = diag(s) and Ã its projection on the range of AΩ.

        `iterated` is a stack of Ωᵀ in these coordinates, with any power iterations already built in.
        """
        A = np.diag(s) if len(s) <= _LARGEST_DENSE_DIAGONAL else scipy.sparse.diags_array(s, format="csr")
        unit_norm_s = s / s[0]
        bases = (true_range(unit_norm_s, (sketched * unit_norm_s).T) for sketched in iterated)
        return np.array([self._spectral_ratio_of_a_projection(A, Q) for Q in bases], dtype=float)

    def fast(self, block: Block) -> dict[str, Array]:
        """Return the block's trials, computed in the coordinates of A's singular vectors, in which A is diagonal."""
        svd = _spectrum(self.matrix)
        if not svd:  # A is sparse and too large for a full SVD, so the trials are computed by the definition
            return super().fast(block)
        sketched = self._sketched_singular_vectors(svd, block)
        iterated = power_iterated(svd.s, sketched, self.power_iterations)
        frobenius_errors = rangefinder_errors(svd.s, iterated, self.rank if self.truncate else None)
        metrics = self._frobenius_metrics(frobenius_errors) | self._stretches(sketched, svd, block.record)
        if "spectral_ratio" in block.record:
            metrics["spectral_ratio"] = self._spectral_ratios(svd.s, iterated)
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
        """Return a rough forecast of time and memory for our own rangefinder, on the `literal` path or the fast one.

        Each power iteration is two more passes over A, and each further pass has a fixed overhead as well.
        """
        rows, columns = self.matrix.shape()
        if not is_held_sparse(self.matrix):
            one_pass = self._dense_cost(
                n=columns, m=min(rows, columns), entries=1.5 * rows * columns, literal=literal, rank=self.rank
            )
        elif has_spectrum((rows, columns)):  # sparse, but small enough for a full SVD
            one_pass = self._sparse_cost(self.matrix, n=columns, m=min(rows, columns), literal=literal, rank=self.rank)
        else:
            one_pass = self._cost_without_a_spectrum(rows, columns)
        passes = 1 + 2 * self.power_iterations
        return replace(one_pass, trial=passes * one_pass.trial + 1e-4 * (passes - 1))

    def _cost_without_a_spectrum(self, rows: int, columns: int) -> Cost:
        """Return the rough time and memory of one pass over a sparse matrix that is too large for a full SVD.

        The bare factors are rough: seconds for each operation, or counts of copies.
        """
        entries = self.matrix.entries() or 0
        k = self._k_for_rank(self.rank)
        seconds = k * (3e-9 * entries + 1e-9 * (rows + columns) * k)  # the product AΩ, and its QR factorisation
        setup_seconds = 1e-5 * entries + 2e-6 * rows * self.rank  # a partial SVD, for the optimal error
        numbers_of_a_trial = 3.5 * (rows + columns) * k
        numbers_of_the_setup = rows * (8 * self.rank + 70)
        numbers_in_memory = 8 * entries + numbers_of_a_trial + numbers_of_the_setup + 3 * WORKSPACE
        return Cost(seconds, BYTES_PER_NUMBER * numbers_in_memory, setup_seconds)
