"""The families that Townsend and Wang build to separate injections from embeddings."""

from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import FiniteSketch, VectorisedSketch
from resketch.values import Array


class ExponentialSpike(VectorisedSketch):
    """ΩΩᵀ = αI + T·uuᵀ, u uniform on the sphere, T exponential with mean n(1−α) (Figure 2)."""

    kind: Literal["exponential_spike"] = "exponential_spike"
    alpha: float = Field(default=0.5, gt=0, lt=1, description="injectivity α")
    guarantee = "injection"
    fixed_width = True

    def check(self, n: int, k: int) -> None:
        if n > 4096:
            raise Skip(f"exponential_spike is a dense n×(n+1) matrix, held for n ≤ 4096 only; n = {n}")

    def width(self, n: int, k: int) -> int:
        return n + 1

    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        direction = rng.standard_normal((count, n))
        scale = rng.exponential(n * (1 - self.alpha), count) / np.einsum("tn,tn->t", direction, direction)
        transposes = np.empty((count, n + 1, n))
        transposes[:, :n] = np.sqrt(self.alpha) * np.eye(n)
        transposes[:, n] = direction * np.sqrt(scale)[:, None]
        return transposes


class CoordinateSpike(FiniteSketch):
    """ΩΩᵀ = αI, plus n(1−α)/q on one random coordinate with probability q (Proposition 2.3)."""

    kind: Literal["coordinate_spike"] = "coordinate_spike"
    alpha: float = Field(default=0.5, gt=0, lt=1, description="injectivity α")
    q: float = Field(default=0.1, gt=0, lt=1, description="probability of the spike")
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        if n > 128:
            raise Skip(f"coordinate_spike lists n + 1 dense outcomes, for n ≤ 128 only; n = {n}")

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        spikes = np.sqrt(self.alpha + n * (1 - self.alpha) / self.q * np.eye(n))
        return [
            (1 - self.q, np.sqrt(self.alpha) * np.eye(n)),
            *((self.q / n, np.diag(row)) for row in spikes),
        ]


class _Planar(FiniteSketch):
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        if n != 2:
            raise Skip(f"{self.kind} is defined on two coordinates, and here there are {n}")


class RareCollapse(_Planar):
    """The 2×2 identity, or with probability ρ the single column (1, ±1) (Theorem 3.1)."""

    kind: Literal["rare_collapse"] = "rare_collapse"
    rho: float = Field(default=0.1, gt=0, lt=1, description="failure probability ρ")

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        collapsed = [(self.rho / 2, np.array([[1.0, 0.0], [sign, 0.0]])) for sign in (1, -1)]
        return [(1 - self.rho, np.eye(2)), *collapsed]


class RareSpike(_Planar):
    """[√(1−ε)·I, √ε·u], where u is long with probability ε/(2L) (Theorem 3.3)."""

    kind: Literal["rare_spike"] = "rare_spike"
    epsilon: float = Field(default=0.1, gt=0, lt=1, description="ε; the injectivity is 1 − ε")
    L: float = Field(default=1.0, ge=1, description="size of the spike")

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        t = 2 * self.L / self.epsilon
        long, short = np.sqrt(t / 2) * np.array([1, 1]), np.sqrt(t / (2 * (t - 1))) * np.array([1, -1])
        floor = np.sqrt(1 - self.epsilon) * np.eye(2)
        return [
            (probability, np.column_stack([floor, np.sqrt(self.epsilon) * u]))
            for probability, u in ((1 / t, long), (1 - 1 / t, short))
        ]


class SignPair(_Planar):
    """The single column (1, ±1) (Theorem 4.1)."""

    kind: Literal["sign_pair"] = "sign_pair"

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        return [(0.5, np.array([[1.0], [sign]])) for sign in (1, -1)]
