"""Sketches Ω = D·F·S: a diagonal D of random signs, a fast orthogonal transform F, and a sparse selection S."""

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
    """A sketch that is applied by a fast transform, which makes sparse data dense."""

    fills_in = True

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Return the rough work of transforming m columns: n·log₂ n steps each, at 8 multiplications a step."""
        return 8.0 * n * m * n.bit_length()


class _Subsampled(_Transformed):
    """A sketch √(n/k)·D·F·S, in which S keeps k distinct coordinates of the transformed vector."""

    guarantee = "embedding"

    def _transform(self) -> type[Cosine | Hadamard]:
        """Return the transform F."""
        return Cosine

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` if the transformed vector has fewer than k coordinates."""
        size = self._transform().size(n)
        if k > size:
            padded = "" if size == n else f" once the {n} are padded"
            raise Skip(f"{self.kind} needs k = {k} distinct coordinates, and there are only {size} rows{padded}")

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω = D·F·S: random signs D, a fast transform F, and an S that keeps k distinct coordinates.

        The transform may pad its input to a greater `size`. The kept coordinates are scaled so that E[ΩΩᵀ] = I.
        """
        from resketch.sketches.operators import TransformOperator

        transform = self._transform()
        size = transform.size(n)
        picks = rng.permutation(size)[:k, None].copy()  # a view would keep the whole permutation in memory
        weights = np.full((k, 1), np.sqrt(size / k))
        D = signs(n, rng)
        return TransformOperator(transform, D, picks, weights)


class SRTT(_Subsampled):
    """The subsampled randomized trigonometric transform √(n/k)·D·F·S: random signs D, the DCT-II F, and S choosing k
    distinct coordinates.
    """

    kind: Literal["srtt"] = "srtt"


class SRHT(_Subsampled):
    """The subsampled randomized Hadamard transform √(n/k)·D·F·S: random signs D, the Walsh–Hadamard transform F, and S
    choosing k distinct coordinates. n is padded to a power of two.
    """

    kind: Literal["srht"] = "srht"

    def _transform(self) -> type[Cosine | Hadamard]:
        """Return the transform F."""
        return Hadamard


class SparseRTT(_Transformed):
    """D·F·S, with random signs D and the DCT-II F. Each column of S has ξ distinct entries ±√(n/(kξ)).

    Parameters
    ----------
    xi : int, default 4
        The number ξ of nonzero entries in a column of S. It may not exceed n.
    """

    kind: Literal["sparse_rtt"] = "sparse_rtt"
    xi: int = Field(default=4, ge=1, description="nonzero entries per column of S, ξ")
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` if a column of S is too short for ξ entries."""
        if self.xi > n:
            raise Skip(f"sparse_rtt needs ξ = {self.xi} distinct coordinates, and there are only {n} rows")

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω = D·F·S: random signs D, the cosine transform F, and a sparse S.

        Each column of S has ξ signed entries, at distinct random coordinates. They are scaled so that E[ΩΩᵀ] = I.
        """
        from resketch.sketches.operators import TransformOperator

        picks = subsets(count=k, size=self.xi, population=n, rng=rng)
        weights = signs(picks.shape, rng) * np.sqrt(n / (k * self.xi))
        D = signs(n, rng)
        return TransformOperator(Cosine, D, picks, weights)
