"""Synthetic matrices with prescribed singular values."""

from abc import abstractmethod
from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from resketch.problems.base import Arrays, Matrix, instance_number
from resketch.sketches.dense import haar_frame
from resketch.values import Array


class Spike(Matrix):
    """diag(1, τ, …, τ) (Townsend and Wang, Figure 3 and Theorem 4.1)."""

    kind: Literal["spike"] = "spike"
    n: int = Field(default=30, ge=2, description="order")
    tau: float = Field(default=0.2, ge=0, le=1, description="the trailing singular values, τ")

    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    def build(self, rng: Generator) -> Arrays:
        return Arrays(np.diag([1.0] + [self.tau] * (self.n - 1)))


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
        if self.rotate:
            return Arrays((haar_frame(self.rows, q, rng) * sigma) @ haar_frame(self.columns, q, rng).T)
        A = np.zeros(self.shape())
        A[np.arange(q), np.arange(q)] = sigma
        return Arrays(A)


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
