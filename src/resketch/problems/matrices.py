"""Synthetic matrices with prescribed singular values."""

import zlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, field_validator, model_validator

from resketch.components import option
from resketch.problems.base import Arrays, Matrix, instance_number
from resketch.problems.bases import BasisName, leading_vectors
from resketch.sketches.dense import haar_frame
from resketch.values import Array, Scalar


class Spike(Matrix):
    """diag(1, τ, …, τ) (Townsend and Wang, Figure 3 and Theorem 4.1)."""

    kind: Literal["spike"] = "spike"
    n: int = Field(default=30, ge=2, description="order")
    tau: float = Field(default=0.2, ge=0, le=1, description="the trailing singular values, τ")

    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    def build(self, rng: Generator) -> Arrays:
        return Arrays(np.diag([1.0] + [self.tau] * (self.n - 1)))


def _with_values(sigma: Array, shape: tuple[int, int], rotate: bool, rng: Generator) -> Arrays:
    q = len(sigma)
    if rotate:
        return Arrays((haar_frame(shape[0], q, rng) * sigma) @ haar_frame(shape[1], q, rng).T)
    A = np.zeros(shape)
    A[np.arange(q), np.arange(q)] = sigma
    return Arrays(A)


class Spectrum(Matrix):
    """A matrix with the singular values that are listed. Any further ones are 0."""

    kind: Literal["spectrum"] = "spectrum"
    rows: int = Field(ge=1, description="rows")
    columns: int = Field(ge=1, description="columns")
    values: tuple[float | tuple[int, float], ...] = Field(
        min_length=1, description="singular values, or [count, value] pairs; the list is one value, not an axis"
    )
    rotate: bool = option(True, "random singular vectors; false leaves the matrix diagonal")
    basis: BasisName | None = option(None, "the singular vectors on both sides, in place of what `rotate` gives")
    instance: int = instance_number()

    @field_validator("values", mode="before")
    @classmethod
    def _read_pairs(cls, values: Any) -> Any:
        def is_number(value: Any) -> bool:
            return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1e150

        for entry in values if isinstance(values, tuple) else ():
            count, value = entry if isinstance(entry, list | tuple) and len(entry) == 2 else (1, entry)
            if not (is_number(value) and is_number(count) and count == int(count)):
                raise ValueError(f"{entry!r} is neither a number ≥ 0 nor a pair [count, value], such as [10, 0.5]")
        if not isinstance(values, tuple):
            return values
        return tuple((int(v[0]), float(v[1])) if isinstance(v, list | tuple) else float(v) for v in values)

    def _pairs(self) -> list[tuple[int, float]]:
        return [entry if isinstance(entry, tuple) else (1, entry) for entry in self.values]

    @model_validator(mode="after")
    def _values_fit(self) -> Self:
        if not 0 < (count := sum(count for count, _ in self._pairs())) <= min(self.shape()):
            raise ValueError(f"`values` lists {count}, and this shape takes 1 to {min(self.shape())} singular values")
        return self

    def parameter_columns(self, name: str = "") -> Iterator[tuple[str, Scalar, bool]]:
        text = ", ".join(f"{count}×" * (count != 1) + repr(value).removesuffix(".0") for count, value in self._pairs())
        text = text if len(text) <= 60 else f"{text[:40].rpartition(',')[0]}, … ({zlib.crc32(text.encode()):08x})"
        for column, value, worth in super().parameter_columns(name):
            yield column, text if column.rpartition(".")[2] == "values" else value, worth

    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def build(self, rng: Generator) -> Arrays:
        counts, values = zip(*self._pairs(), strict=True)
        sigma = np.repeat(values, counts)
        if self.basis is None:
            return _with_values(sigma, self.shape(), self.rotate, rng)
        U, V = (leading_vectors(self.basis, side, len(sigma)) for side in self.shape())
        return Arrays((U * sigma) @ V.T)


class _HeadAndTail(Matrix):
    rows: int = Field(default=320, ge=1, description="rows")
    columns: int = Field(default=160, ge=1, description="columns")
    head: int = Field(default=10, ge=0, description="how many singular values equal 1")
    rotate: bool = Field(default=True, description="random singular vectors; false leaves the matrix diagonal")
    instance: int = instance_number()

    @model_validator(mode="after")
    def _head_fits(self) -> Self:
        if self.head > min(self.shape()):
            raise ValueError(f"head = {self.head} exceeds the {min(self.shape())} singular values")
        return self

    @abstractmethod
    def tail(self, j: Array) -> Array:
        """The j-th singular value after the head."""

    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def build(self, rng: Generator) -> Arrays:
        q = min(self.shape())
        sigma = np.concatenate([np.ones(self.head), self.tail(np.arange(1.0, q - self.head + 1))])
        return _with_values(sigma, self.shape(), self.rotate, rng)


class PolynomialTail(_HeadAndTail):
    """`head` singular values equal to 1, then (j+1)^(−power) for j = 1, 2, …"""

    kind: Literal["polynomial_tail"] = "polynomial_tail"
    power: float = Field(default=1.0, ge=0, description="rate of decay")

    def tail(self, j: Array) -> Array:
        return (j + 1) ** -self.power


class ExponentialTail(_HeadAndTail):
    """`head` singular values equal to 1, then 10^(−rate·j) for j = 1, 2, …"""

    kind: Literal["exponential_tail"] = "exponential_tail"
    rate: float = Field(default=0.1, ge=0, description="decades lost per singular value")

    def tail(self, j: Array) -> Array:
        return 10.0 ** (-self.rate * j)
