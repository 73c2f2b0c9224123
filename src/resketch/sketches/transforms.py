"""Sketches Ω = D·F·S: random signs, a fast orthogonal transform, and a sparse selection."""

from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import Sketch, signs, subsets
from resketch.sketches.orthogonal import Cosine, Hadamard

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator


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

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import TransformOperator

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

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import TransformOperator

        picks = subsets(k, self.xi, n, rng)
        weights = signs(picks.shape, rng) * np.sqrt(n / (k * self.xi))
        return TransformOperator(Cosine, signs(n, rng), picks, weights)
