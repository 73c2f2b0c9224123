"""Sketches that sample coordinates. They are p-isotropic: E‖Ωᵀz‖_p^p = ‖z‖_p^p."""

from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, PrivateAttr

from resketch.sketches.base import Sketch
from resketch.sketches.operators import Operator
from resketch.values import Array


class Selection(Operator):
    """Column j of Ω is `scales[j]` times the coordinate vector `rows[j]`."""

    def __init__(self, n: int, rows: np.ndarray, scales: Array) -> None:
        self.shape, self.rows, self.scales = (n, len(rows)), rows, scales

    def apply(self, X: Array) -> Array:
        return X[self.rows] * self.scales[:, None]

    def dense(self) -> Array:
        omega = np.zeros(self.shape)
        omega[self.rows, np.arange(len(self.rows))] = self.scales
        return omega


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

    def draw(self, n: int, k: int, rng: Generator) -> Operator:
        return Selection(n, rng.integers(n, size=k), np.full(k, (n / k) ** (1 / self._p)))


class IdentityPlusSampling(_Sampling):
    """[α^(1/p)·I, (1−α)^(1/p)·S], S sampling k coordinates: an ℓp injection that never fails."""

    kind: Literal["identity_plus_sampling"] = "identity_plus_sampling"
    alpha: float = Field(default=0.5, gt=0, lt=1, description="injectivity α")
    guarantee = "injection"

    def width(self, n: int, k: int) -> int:
        return n + k

    def draw(self, n: int, k: int, rng: Generator) -> Operator:
        rows = np.concatenate([np.arange(n), rng.integers(n, size=k)])
        weights = np.repeat([self.alpha, (1 - self.alpha) * n / k], [n, k])
        return Selection(n, rows, weights ** (1 / self._p))
