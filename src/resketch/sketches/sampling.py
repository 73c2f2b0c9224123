"""Sketches that sample coordinates. The oblivious ones are p-isotropic: E‖Ωᵀz‖_p^p = ‖z‖_p^p."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, PrivateAttr

from resketch.errors import Skip
from resketch.sketches.base import Sketch
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator


class _Sampling(Sketch):
    _p: float = PrivateAttr(2.0)

    def for_norm(self, p: float) -> Self:
        scaled = self.model_copy()
        scaled._p = p
        return scaled

    def multiplications(self, n: int, k: int, m: int) -> float:
        return 20.0 * self.width(n, k) * m


class UniformSampling(_Sampling):
    """k coordinates drawn with replacement, scaled by (n/k)^(1/p). p is 2 unless the experiment has a p."""

    kind: Literal["uniform_sampling"] = "uniform_sampling"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import Selection

        return Selection(n, rng.integers(n, size=k), np.full(k, (n / k) ** (1 / self._p)))


class LeverageSampling(_Sampling):
    """k rows with replacement, row i with probability πᵢ = its leverage in A over the rank, scaled by 1/√(k·πᵢ)."""

    kind: Literal["leverage_sampling"] = "leverage_sampling"
    _leverages: Callable[[], Array] | None = PrivateAttr(None)

    def for_data(self, leverages: Callable[[], Array]) -> Self:
        fitted = self.model_copy()
        fitted._leverages = leverages
        return fitted

    def _weights(self) -> Array:
        if self._leverages is None:
            raise Skip(
                "leverage_sampling looks at the rows of A, so it is for least_squares, "
                "preconditioned_least_squares and injectivity alone"
            )
        if not (weights := self._leverages()).any():
            raise Skip("A is zero, so its rows have no leverage")
        return weights

    def check(self, n: int, k: int) -> None:
        self._weights()

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import Selection

        cumulative = np.cumsum(weights := self._weights())
        rows = np.searchsorted(cumulative, rng.random(k) * cumulative[-1], side="right")
        return Selection(n, rows, np.sqrt(cumulative[-1] / (k * weights[rows])))


class IdentityPlusSampling(_Sampling):
    """[α^(1/p)·I, (1−α)^(1/p)·S], S sampling k coordinates: an ℓp injection that never fails."""

    kind: Literal["identity_plus_sampling"] = "identity_plus_sampling"
    alpha: float = Field(default=0.5, gt=0, lt=1, description="injectivity α")
    guarantee = "injection"

    def width(self, n: int, k: int) -> int:
        return n + k

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import Selection

        rows = np.concatenate([np.arange(n), rng.integers(n, size=k)])
        weights = np.repeat([self.alpha, (1 - self.alpha) * n / k], [n, k])
        return Selection(n, rows, weights ** (1 / self._p))
