"""Low-rank approximation by the randomized rangefinder."""

import functools
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.errors import Skip
from resketch.experiments.base import SKETCH_FACTS, Cost, Facts, SketchExperiment, Trial
from resketch.problems.base import Matrix, instance
from resketch.randomness import Block
from resketch.solvers.rangefinder import Spectrum, rangefinder_error, rangefinder_errors, spectrum
from resketch.solvers.rank import norm
from resketch.values import Array


@functools.lru_cache(maxsize=1)
def _spectrum(matrix: Matrix) -> Spectrum:
    return spectrum(instance(matrix).A)


class RandomizedSVD(SketchExperiment):
    """Ã = (AΩ)(AΩ)⁺A against the best approximation of rank r. Ã has rank up to k, so a ratio can be below 1."""

    kind: Literal["randomized_svd"] = "randomized_svd"
    matrix: Matrix = Field(description="A")
    rank: int = Field(ge=1, description="target rank r")
    truncate: bool = Field(default=False, description="cut Ã to its best approximation of rank r")
    metrics: ClassVar = {
        "ratio": r"$\|A-\tilde{A}\|_F\,/\,\|A-A_r\|_F$",
        "relative_error": r"$\|A-\tilde{A}\|_F\,/\,\|A\|_F$",
    }
    optional_metrics: ClassVar = {"alpha": r"least injectivity $\alpha$ on the spaces span$(V_1, v_j)$"}
    fact_names: ClassVar = {**SKETCH_FACTS, "matrix_rank": "of A", "ratio_of_zero": "the ratio of Ã = 0"}

    def dimensions(self) -> tuple[int, int]:
        n, q = _spectrum(self.matrix).V.shape
        return n, q

    def facts(self) -> Facts:
        rank = _spectrum(self.matrix).rank
        if rank <= self.rank:
            raise Skip(f"A has numerical rank {rank} ≤ r = {self.rank}: ‖A − A_r‖ is zero, so the ratio is undefined")
        s = _spectrum(self.matrix).s
        worst = norm(s) / norm(s[self.rank :])
        limits = {"ratio": [0, worst], "relative_error": [0, 1]}
        return {"matrix_rank": rank, "ratio_of_zero": worst, "limits": limits, **super().facts()}

    def _metrics(self, errors: Array, sketched: Array | None) -> dict[str, Array]:
        s = _spectrum(self.matrix).s
        metrics = {
            "ratio": errors / norm(s[self.rank :]),
            "relative_error": errors / norm(s),
        }
        if sketched is not None:
            metrics["alpha"] = self._augmented_injectivity(sketched)
        return metrics

    def _augmented_injectivity(self, sketched: Array) -> Array:
        """Proposition 4.3's α: the least eigenvalue of ΩΩᵀ on any Wⱼ = span(V₁, vⱼ), j > r."""
        spaces = np.array([[*range(self.rank), j] for j in range(self.rank, _spectrum(self.matrix).rank)])
        grams = ((Y.T @ Y)[spaces[:, :, None], spaces[:, None, :]] for Y in sketched)
        least = np.array([np.linalg.eigvalsh(gram)[:, 0].min() for gram in grams])
        return np.where(least > 1e-13, least, 0.0)

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        factors = _spectrum(self.matrix)
        error = rangefinder_error(instance(self.matrix).A, omega, factors.s[0], self.rank if self.truncate else None)
        metrics = self._metrics(np.array([error]), (omega.T @ factors.V)[None] if "alpha" in record else None)
        return {name: float(values[0]) for name, values in metrics.items()}

    def fast(self, block: Block) -> dict[str, Array]:
        factors, rng = _spectrum(self.matrix), block.rng(self)
        wide = len(factors.V) > 4 * len(factors.s)
        if factors.coordinates is None or self.sketch.rotation_invariant or wide:
            sketched = self.sketch.sketch_basis(factors.V, self.size, block.count, rng)
        else:  # V only reorders coordinates
            sketched = self.sketch.transposes(len(factors.V), self.size, block.count, rng)[:, :, factors.coordinates]
        errors = rangefinder_errors(factors.s, sketched, self.rank if self.truncate else None)
        return self._metrics(errors, sketched if "alpha" in block.record else None)

    def reduction(self) -> str:
        return self._basis_reduction("singular-value coordinates")

    def cost(self, literal: bool) -> Cost:
        rows, columns = self.matrix.shape()
        return self._sketching_cost(columns, min(rows, columns), 1.5 * rows * columns, literal)
