"""Sketches Ω = D·F·S: random signs, a fast orthogonal transform, and a sparse selection."""

import functools
from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
import scipy
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import Sketch, signs, subsets
from resketch.sketches.operators import WORKSPACE, Operator, on_vectors_too
from resketch.values import Array


class Cosine:
    """F is the orthonormal DCT-II."""

    @staticmethod
    def size(n: int) -> int:
        return n

    @staticmethod
    def transposed_times(X: Array) -> Array:
        """Fᵀx for each row x of X, which may be overwritten."""
        return scipy.fft.idct(X, type=2, norm="ortho", overwrite_x=True)

    @staticmethod
    def times(X: Array) -> Array:
        """Likewise Fx."""
        return scipy.fft.dct(X, type=2, norm="ortho", overwrite_x=True)

    @staticmethod
    def columns(n: int, chosen: np.ndarray) -> Array:
        frequency = np.arange(n)[:, None]
        steps, unit = frequency * (2 * chosen + 1) % (4 * n), np.pi / (2 * n)
        cosines = np.cos(np.arange(4 * n) * unit)[steps] if len(chosen) > 8 else np.cos(steps * unit)
        return np.sqrt(np.where(frequency == 0, 1, 2) / n) * cosines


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
        m, n = X.shape
        size = cls.size(n)
        done = min(32, size)  # H_ab = H_a ⊗ H_b: five butterfly stages in each matrix product
        X = (X if n == size else np.pad(X, ((0, 0), (0, size - n)))).reshape(-1, done) @ _hadamard(done)
        while done < size:
            radix = min(32, size // done)
            X = _hadamard(radix) @ X.reshape(-1, radix, done)
            done *= radix
        return X.reshape(m, size)

    times = transposed_times

    @classmethod
    def columns(cls, n: int, chosen: np.ndarray) -> Array:
        return (1.0 - 2.0 * (np.bitwise_count(np.arange(n)[:, None] & chosen) % 2)) / np.sqrt(cls.size(n))


class TransformOperator(Operator):
    """D·F·S, where column j of S has the entries `weights[j]` at the coordinates `picks[j]`."""

    def __init__(self, transform: type[Cosine | Hadamard], D: Array, picks: np.ndarray, weights: Array) -> None:
        self.transform, self.D, self.picks, self.weights = transform, D, picks, weights
        self.shape = (len(D), len(picks))

    def _mix(self, X: Array, work: Array, out: Array) -> None:
        """Write (ΩᵀX)ᵀ to `out`. X and `work` hold a vector in each row, which is the quicker way round."""
        mixed = self.transform.transposed_times(np.multiply(X, self.D, out=work))
        np.multiply(mixed.take(self.picks[:, 0], axis=1), self.weights[:, 0], out=out)
        for pick, weight in zip(self.picks.T[1:], self.weights.T[1:], strict=True):
            out += mixed.take(pick, axis=1) * weight

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        return self.apply_together(iter([self]), 1, X)[0]

    def times(self, Y: Array) -> Array:
        spread = np.zeros((self.transform.size(n := self.shape[0]), Y.shape[1]))
        np.add.at(spread, self.picks, self.weights[:, :, None] * Y[:, None, :])
        return (self.transform.times(np.ascontiguousarray(spread.T))[:, :n] * self.D).T

    @classmethod
    def apply_together(cls, operators: Iterator[Self], count: int, X: Array) -> Array:
        listed, (n, m) = list(operators), X.shape
        products, step = np.empty((count, m, listed[0].shape[1])), max(1, WORKSPACE // n)
        for start in range(0, m, step):
            panel = np.ascontiguousarray(X[:, start : start + step].T, dtype=float)
            work = np.empty_like(panel)
            for omega, product in zip(listed, products, strict=True):
                omega._mix(panel, work, product[start : start + step])
        return products.swapaxes(1, 2)

    def dense(self) -> Array:
        terms = zip(self.picks.T, self.weights.T, strict=True)
        return self.D[:, None] * sum(self.transform.columns(self.shape[0], pick) * weight for pick, weight in terms)


class _Transformed(Sketch):
    fills_in = True

    def multiplications(self, n: int, k: int, m: int) -> float:
        return 8.0 * n * m * n.bit_length()


class _Subsampled(_Transformed):
    guarantee = "embedding"

    def _transform(self) -> type[Cosine | Hadamard]:
        return Cosine

    def check(self, n: int, k: int) -> None:
        size = self._transform().size(n)
        if k > size:
            padded = "" if size == n else f" once the {n} are padded"
            raise Skip(f"{self.kind} needs k = {k} distinct coordinates, and there are only {size} rows{padded}")

    def draw(self, n: int, k: int, rng: Generator) -> Operator:
        size = self._transform().size(n)
        picks = rng.permutation(size)[:k, None].copy()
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
    xi: int = Field(default=4, ge=1, description="nonzero entries per column of S, ξ")
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        if self.xi > n:
            raise Skip(f"sparse_rtt needs ξ = {self.xi} distinct coordinates, and there are only {n} rows")

    def draw(self, n: int, k: int, rng: Generator) -> Operator:
        picks = subsets(k, self.xi, n, rng)
        weights = signs(picks.shape, rng) * np.sqrt(n / (k * self.xi))
        return TransformOperator(Cosine, signs(n, rng), picks, weights)
