"""Sketches Ω = D·F·S: random signs, a fast orthogonal transform, and a sparse selection."""

import functools
from typing import Literal

import numpy as np
import scipy
from numpy.random import Generator
from pydantic import Field

from resketch.components import Array
from resketch.errors import Skip
from resketch.sketches.base import Sketch, signs
from resketch.sketches.operators import WORKSPACE, Operator


class Cosine:
    """F is the orthonormal DCT-II."""

    @staticmethod
    def size(n: int) -> int:
        return n

    @staticmethod
    def transposed_times(X: Array) -> Array:
        return scipy.fft.idct(X, type=2, axis=0, norm="ortho", overwrite_x=True)

    @staticmethod
    def columns(n: int, chosen: np.ndarray) -> Array:
        frequency = np.arange(n)[:, None]
        angle = frequency * (2 * chosen + 1) % (4 * n) * (np.pi / (2 * n))
        return np.sqrt(np.where(frequency == 0, 1, 2) / n) * np.cos(angle)


@functools.cache
def _hadamard(size: int) -> Array:
    return scipy.linalg.hadamard(size, dtype=float) / np.sqrt(size)


class Hadamard:
    """F is the first n rows of the orthonormal Walsh–Hadamard matrix of the next power of two."""

    @staticmethod
    def size(n: int) -> int:
        return 1 << (n - 1).bit_length()

    @classmethod
    def transposed_times(cls, X: Array) -> Array:
        size, m = cls.size(len(X)), X.shape[1]
        X = np.vstack([X, np.zeros((size - len(X), m))])
        done = 1
        while done < size:  # H_ab = H_a ⊗ H_b: four butterfly stages in each matrix product
            radix = min(16, size // done)
            X = _hadamard(radix) @ X.reshape(done, radix, -1)
            done *= radix
        return X.reshape(size, m)

    @classmethod
    def columns(cls, n: int, chosen: np.ndarray) -> Array:
        return (1.0 - 2.0 * (np.bitwise_count(np.arange(n)[:, None] & chosen) % 2)) / np.sqrt(cls.size(n))


class TransformOperator(Operator):
    """D·F·S, where column j of S has the entries `weights[j]` at the coordinates `picks[j]`."""

    def __init__(self, transform: type[Cosine | Hadamard], D: Array, picks: np.ndarray, weights: Array) -> None:
        self.transform, self.D, self.picks, self.weights = transform, D[:, None], picks, weights
        self.shape = (len(D), len(picks))

    def _apply_panel(self, X: Array) -> Array:
        mixed = self.transform.transposed_times(self.D * X)
        if self.picks.shape[1] == 1:
            return mixed[self.picks[:, 0]] * self.weights
        return np.einsum("kx,kxm->km", self.weights, mixed[self.picks])

    def apply(self, X: Array) -> Array:
        step = max(1, WORKSPACE // max(len(X), self.picks.size))
        if X.shape[1] <= step:
            return self._apply_panel(X)
        return np.hstack([self._apply_panel(X[:, j : j + step]) for j in range(0, X.shape[1], step)])

    def dense(self) -> Array:
        terms = zip(self.picks.T, self.weights.T, strict=True)
        return self.D * sum(self.transform.columns(self.shape[0], pick) * weight for pick, weight in terms)


class _Transformed(Sketch):
    def multiplications(self, n: int, k: int, m: int) -> float:
        return 8.0 * n * m * n.bit_length()


class _Subsampled(_Transformed):
    guarantee = "embedding"

    def _transform(self) -> type[Cosine | Hadamard]:
        return Cosine

    def check(self, n: int, k: int) -> None:
        size = self._transform().size(n)
        if k > size:
            raise Skip(f"{self.kind} needs k = {k} distinct coordinates, and there are only {size} rows")

    def draw(self, n: int, k: int, rng: Generator) -> Operator:
        size = self._transform().size(n)
        picks = rng.choice(size, (k, 1), replace=False)
        return TransformOperator(self._transform(), signs(n, rng), picks, np.full((k, 1), np.sqrt(size / k)))


class SRTT(_Subsampled):
    """√(n/k)·D·F·S, with F the DCT-II and S choosing k distinct coordinates."""

    kind: Literal["srtt"] = "srtt"


class SRHT(_Subsampled):
    """√(n/k)·D·F·S, with F the Walsh–Hadamard transform and n padded to a power of two."""

    kind: Literal["srht"] = "srht"

    def _transform(self) -> type[Cosine | Hadamard]:
        return Hadamard


class SparseRTT(_Transformed):
    """D·F·S, with F the DCT-II. Each column of S has ξ distinct entries ±√(n/(kξ))."""

    kind: Literal["sparse_rtt"] = "sparse_rtt"
    xi: int = Field(4, ge=1, description="nonzero entries per column of S, ξ")
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        if self.xi > n:
            raise Skip(f"sparse_rtt needs ξ = {self.xi} distinct coordinates, and there are only {n} rows")

    def draw(self, n: int, k: int, rng: Generator) -> Operator:
        picks = np.empty((k, self.xi), dtype=np.intp)
        for j, top in enumerate(range(n - self.xi, n)):  # Floyd's uniform subset, for all columns at once
            candidate = rng.integers(top + 1, size=k)
            picks[:, j] = np.where((picks[:, :j] == candidate[:, None]).any(axis=1), top, candidate)
        weights = signs(picks.shape, rng) * np.sqrt(n / (k * self.xi))
        return TransformOperator(Cosine, signs(n, rng), picks, weights)
