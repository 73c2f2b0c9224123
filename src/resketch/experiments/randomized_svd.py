"""Low-rank approximation by the randomized rangefinder."""

import functools
import warnings
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
import scipy
from pydantic import Field

from resketch.components import option
from resketch.components.calling import Procedure
from resketch.errors import Note, Skip
from resketch.experiments.algorithms import Algorithm, WithAlgorithm, step_option
from resketch.experiments.base import (
    SKETCH_FACTS,
    Cost,
    Facts,
    Trial,
    collect,
    is_held_sparse,
    rounding_fact,
)
from resketch.experiments.procedures import Unusable, real_array
from resketch.problems.base import Matrix, as_stored
from resketch.randomness import Block
from resketch.sketches.workspace import WORKSPACE
from resketch.solvers.low_rank import frobenius_error, spectral_error, truncated
from resketch.solvers.rangefinder import (
    Spectrum,
    leading_value,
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
_MOST_DIAGONAL = 300
_STRETCHES = {"alpha", "beta", "tail_stretch"}


def has_spectrum(shape: tuple[int, int]) -> bool:
    return min(shape) <= MOST_SPECTRUM and shape[0] * shape[1] <= 2e9


@functools.lru_cache(maxsize=1)
def _spectrum(matrix: Matrix) -> Spectrum | None:
    A = as_stored(matrix).A
    return None if is_sparse(A) and not has_spectrum(A.shape) else spectrum(A)


@functools.lru_cache(maxsize=8)
def _norms(matrix: Matrix, rank: int) -> tuple[float, float, float]:
    """‖A‖₂, ‖A‖_F and ‖A − A_r‖_F. Raises `Skip` if the last is zero."""
    undefined = f"≤ r = {rank}: ‖A − A_r‖ is zero, so the ratio is undefined"
    if factors := _spectrum(matrix):
        if factors.rank <= rank:
            raise Skip(f"A has numerical rank {factors.rank} {undefined}")
        return factors.s[0], norm(factors.s), norm(factors.s[rank:])
    A: Sparse = as_stored(matrix).A
    greatest, optimum = norm_and_optimum(A, rank) if rank < min(A.shape) and A.data.any() else (0.0, 0.0)
    if optimum <= EPS * max(A.shape) * greatest:
        raise Skip(f"A has numerical rank {undefined}")
    return greatest, norm(A.data), optimum


@functools.lru_cache(maxsize=8)
def _next_value(matrix: Matrix, rank: int) -> float:
    """σ_{r+1}."""
    factors = _spectrum(matrix)
    return float(factors.s[rank]) if factors else leading_value(as_stored(matrix).A, rank + 1)


class LowRankAlgorithm(Algorithm):
    """It returns (L, R), for Ã = L @ R."""

    offers = ("A", "rank", "omega", "rng")


class Rangefinder(LowRankAlgorithm):
    """Ã = YY⁺A, for Y = (AAᵀ)^q·AΩ and q = `power_iterations`."""

    kind: Literal["rangefinder"] = "rangefinder"
    procedure = Procedure(rangefinder, "algorithm", ("A", "omega", "scale", "power_iterations"))


class RandomizedSVD(WithAlgorithm):
    """Ã = (AΩ)(AΩ)⁺A against the best approximation of rank r. Ã has rank up to k, so a ratio can be below 1."""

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

    def _fit_to(self, algorithm: Algorithm) -> None:
        super()._fit_to(algorithm)
        if not isinstance(algorithm, Rangefinder):
            object.__setattr__(self, "power_iterations", 0)

    def dimensions(self) -> tuple[int, int]:
        rows, columns = as_stored(self.matrix).A.shape
        return columns, min(rows, columns)

    def sketched_rank(self) -> int:
        return self.rank

    def settled(self) -> Self:
        if (multiple := self._multiple()) and multiple.denominator == 1:
            message = (
                f"`oversampling: {multiple}` is k/rank, so k = {self.size}. It is not the k − rank of scikit-learn, "
                f"or of Halko, Martinsson and Tropp: for that, write `k: {self.rank + multiple}`."
            )
            warnings.warn(message, Note, 1)
        return super().settled()

    def facts(self) -> Facts:
        _, total, optimum = _norms(self.matrix, self.rank)
        known: Facts = {"matrix_rank": factors.rank} if (factors := _spectrum(self.matrix)) else {}
        limits: dict[str, Any] = {"ratio": [0, total / optimum], "relative_error": [0, 1]}
        if self.named():  # its Ã may be further from A than zero is
            limits = {name: [0, None] for name in self.metrics}
        known |= rounding_fact(dict.fromkeys((*self.metrics, "spectral_ratio"), 8 * EPS * total / optimum), least=1e-13)
        return {**known, "ratio_of_zero": total / optimum, "limits": limits, **super().facts()}

    def _metrics(self, errors: Any) -> dict[str, Any]:
        _, total, optimum = _norms(self.matrix, self.rank)
        return {"ratio": errors / optimum, "relative_error": errors / total}

    def _stretches(self, sketched: Array, factors: Spectrum, record: tuple[str, ...]) -> dict[str, Array]:
        """Those that `record` asks for, from a stack of ΩᵀV. α and β are the extremes on all span(V₁, vⱼ), j > r."""
        if not _STRETCHES & set(record):
            return {}
        spaces = np.array([[*range(self.rank), j] for j in range(self.rank, factors.rank)])
        grams = ((Y.T @ Y)[spaces[:, :, None], spaces[:, None, :]] for Y in sketched)
        least, greatest = np.array([(values.min(), values.max()) for values in map(np.linalg.eigvalsh, grams)]).T
        weights = (factors.s[self.rank :] / norm(factors.s[self.rank :])) ** 2
        tail = np.sum(sketched[:, :, self.rank :] ** 2, axis=1) @ weights
        found = {"alpha": np.where(least > 1e-13, least, 0.0), "beta": greatest, "tail_stretch": tail}
        return {name: values for name, values in found.items() if name in record}

    def given(self) -> Matrix:
        return self.matrix

    def offered(self) -> dict[str, Any]:
        ours = {"scale": _norms(self.matrix, self.rank)[0], "power_iterations": self.power_iterations}
        return {"A": as_stored(self.matrix).A, "rank": self.rank, **ours}

    def assess(self, result: Any, record: tuple[str, ...]) -> Trial:
        A = as_stored(self.matrix).A
        if not isinstance(result, tuple | list) or len(result) != 2:
            given = f"{len(result)} things" if isinstance(result, tuple | list) else f"a {type(result).__name__}"
            raise Unusable(f"it must give a pair (L, R) with Ã = L @ R, such as (U * s, Vt), and it gave {given}.")
        L, R = real_array(result[0], "L"), real_array(result[1], "R")
        if L.ndim != 2 or R.ndim != 2 or (len(L), R.shape[1]) != A.shape or L.shape[1] != len(R):
            raise Unusable(f"L @ R must be {A.shape[0]}×{A.shape[1]}, and their shapes are {L.shape} and {R.shape}.")
        if self.truncate:
            L, R = truncated(L, R, self.rank)
        return {**self._metrics(frobenius_error(A, L, R)), **self._spectral(A, L, R, record)}

    def _spectral(self, A: Array | Sparse, L: Array, R: Array, record: tuple[str, ...]) -> Trial:
        if "spectral_ratio" not in record:
            return {}
        least = _next_value(self.matrix, self.rank)
        return {"spectral_ratio": spectral_error(A, L, R, least) / least}

    def _of_a_projection(self, A: Array | Sparse, Q: Array, record: tuple[str, ...]) -> Trial:
        """The spectral ratio of Ã = QQᵀA, cut to rank r if that is asked."""
        if "spectral_ratio" not in record:
            return {}
        L, R = truncated(Q, Q.T @ A, self.rank) if self.truncate else (Q, Q.T @ A)
        return self._spectral(A, L, R, record)

    def of_the_sketch(self, omega: Array, record: tuple[str, ...]) -> Trial:
        if not _STRETCHES.intersection(record) or not (factors := _spectrum(self.matrix)):
            return {}
        stretches = self._stretches((omega.T @ factors.V)[None], factors, record)
        return {name: float(values[0]) for name, values in stretches.items()}

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        A = as_stored(self.matrix).A
        Q = range_basis(A, omega, _norms(self.matrix, self.rank)[0], self.power_iterations)
        metrics = self._metrics(projection_error(A, Q, self.rank if self.truncate else None))
        return {**metrics, **self._of_a_projection(A, Q, record), **self.of_the_sketch(omega, record)}

    def fast(self, block: Block) -> dict[str, Array]:
        if not (factors := _spectrum(self.matrix)):
            return super().fast(block)
        wide = len(factors.V) > 4 * len(factors.s)
        if factors.coordinates is None or self.sketch.rotation_invariant or wide:
            sketched = self.sketched_bases(factors.V, block)
        else:  # V only reorders coordinates
            transposes = self.law().transposes(len(factors.V), self.size, block.count, block.rng(self))
            sketched = transposes[:, :, factors.coordinates]
        iterated = power_iterated(factors.s, sketched, self.power_iterations)
        errors = rangefinder_errors(factors.s, iterated, self.rank if self.truncate else None)
        metrics = self._metrics(errors) | self._stretches(sketched, factors, block.record)
        if "spectral_ratio" in block.record:
            s = factors.s
            A = np.diag(s) if len(s) <= _MOST_DIAGONAL else scipy.sparse.diags_array(s, format="csr")
            ranges = (true_range(s / s[0], (Y * (s / s[0])).T) for Y in iterated)
            metrics |= collect(self._of_a_projection(A, Q, block.record) for Q in ranges)
        return metrics

    def reduction(self) -> str | None:
        is_reduced = not self.named() and _spectrum(self.matrix)
        return self._basis_reduction("singular-value coordinates") if is_reduced else None

    def cost(self, literal: bool) -> Cost:
        return self.cost_of_the_algorithm(self._own_cost(True)) if self.named() else self._own_cost(literal)

    def _own_cost(self, literal: bool) -> Cost:
        (rows, columns), passes = self.matrix.shape(), 1 + 2 * self.power_iterations
        if not is_held_sparse(self.matrix):
            plain = self._sketching_cost(columns, min(rows, columns), 1.5 * rows * columns, literal, self.rank)
        elif has_spectrum((rows, columns)):
            plain = self._sparse_cost(self.matrix, columns, min(rows, columns), literal, self.rank)
        else:
            entries, k, both = self.matrix.entries() or 0, self._k(self.rank), rows + columns
            numbers = 8 * entries + 3.5 * both * k + rows * (8 * self.rank + 70) + 3 * WORKSPACE
            plain = Cost(
                k * (3e-9 * entries + 1e-9 * both * k), 8.0 * numbers, 1e-5 * entries + 2e-6 * rows * self.rank
            )
        return replace(plain, trial=passes * plain.trial + 1e-4 * (passes - 1))
