"""Synthetic regression problems."""

from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from resketch.components import option
from resketch.problems.base import Arrays, Dataset, Problem, instance_number
from resketch.problems.bases import BasisName, leading_vectors
from resketch.sketches.dense import haar_frame


class Geometric(Problem):
    """Singular values geometric from 1 down, and b = Ax⋆ + e with e ⟂ range(A) (Townsend and Wang, Figure 1)."""

    kind: Literal["geometric"] = "geometric"
    n: int = Field(default=1024, ge=2, description="rows")
    d: int = Field(default=64, ge=1, description="columns")
    smallest: float = Field(default=0.12, gt=0, le=1, description="least singular value")
    noise: float = Field(default=0.2, ge=0, description="‖e‖ = noise·‖Ax⋆‖/√n")
    coherent: bool = option(False, "A is zero but for d random rows: the hard case for sparse and sampling sketches")
    instance: int = instance_number()

    @model_validator(mode="after")
    def _tall(self) -> Self:
        if self.d >= self.n:
            raise ValueError(f"d = {self.d} must be less than n = {self.n}, or there is no residual")
        return self

    def shape(self) -> tuple[int, int]:
        return self.n, self.d

    def build(self, rng: Generator) -> Arrays:
        frame = haar_frame(self.n, self.d + 1, rng)
        if self.coherent:
            rows = rng.choice(self.n, self.d, replace=False)
            frame[:, :-1] = 0.0
            frame[rows] = np.eye(self.d, self.d + 1)
            frame[:, -1] /= np.linalg.norm(frame[:, -1])
        A = frame[:, :-1] @ (np.geomspace(1, self.smallest, self.d) * haar_frame(self.d, self.d, rng)).T
        signal = A @ rng.standard_normal(self.d)
        return Arrays(A, signal + self.noise * np.linalg.norm(signal) / np.sqrt(self.n) * frame[:, -1])


class Aligned(Problem):
    """A's columns are the first d vectors of a basis, and the residual, of norm 1, is the next or is on a few rows."""

    kind: Literal["aligned"] = "aligned"
    n: int = Field(default=1024, ge=2, description="rows")
    d: int = Field(default=32, ge=1, description="columns")
    basis: BasisName = Field(default="coordinate", description="the basis")
    signal: float = Field(default=1.0, ge=0, description="‖Ax⋆‖")
    residual_rows: int | None = option(None, "the residual is what A leaves of ones on so many last rows", ge=1)
    smallest: float = option(1.0, "the columns' norms fall geometrically from 1 to this", gt=0, le=1)

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.d + (self.residual_rows or 1) > self.n:
            raise ValueError(f"d = {self.d} and the residual's rows must together be at most n = {self.n}")
        return self

    def shape(self) -> tuple[int, int]:
        return self.n, self.d

    def build(self, rng: Generator) -> Arrays:
        frame = leading_vectors(self.basis, self.n, self.d + 1)
        U, residual = frame[:, :-1], frame[:, -1]
        if self.residual_rows:
            ones = (np.arange(self.n) >= self.n - self.residual_rows).astype(float)
            if (size := np.linalg.norm(left := ones - U @ (ones @ U))) > 1e-6:  # otherwise A spans them
                residual = left / size
        signal = self.signal * U.sum(axis=1) / np.sqrt(self.d)
        return Arrays(U * np.geomspace(1, self.smallest, self.d), signal + residual)


class Toy(Problem):
    """A = e₁ and b = e₂ in the plane (Townsend and Wang, Figure 2)."""

    kind: Literal["toy"] = "toy"

    def shape(self) -> tuple[int, int]:
        return 2, 1

    def build(self, rng: Generator) -> Arrays:
        return Arrays(np.array([[1.0], [0.0]]), np.array([0.0, 1.0]))


class TwoClusters(Problem):
    """A is a column of ones, and b lies around 1 and −1 in turn. Any sample of rows keeps the norm of A exactly."""

    kind: Literal["two_clusters"] = "two_clusters"
    n: int = Field(default=48, ge=2, description="rows")
    spread: float = Field(default=0.1, ge=0, description="standard deviation within a cluster")
    instance: int = instance_number()

    def shape(self) -> tuple[int, int]:
        return self.n, 1

    def build(self, rng: Generator) -> Arrays:
        return Arrays(np.ones((self.n, 1)), (-1.0) ** np.arange(self.n) + self.spread * rng.standard_normal(self.n))


class SyntheticDesign(Dataset):
    """A fixed design with a chosen spectrum, coefficients and noise. ‖Xβ‖²/n = 1, and X is not rescaled."""

    kind: Literal["synthetic"] = "synthetic"
    n: int = Field(default=1000, ge=2, description="rows")
    p: int = Field(default=100, ge=1, description="features")
    spectrum: Literal["polynomial", "exponential"] = Field(
        default="polynomial", description="eigenvalue j of XᵀX/n is j^(−decay) or exp(−decay·(j−1))"
    )
    decay: float = Field(default=1.0, ge=0, description="see spectrum")
    beta_decay: float = Field(default=0.0, description="β's component along eigenvector j is ∝ j^(−beta_decay)")
    sigma: float = Field(default=0.5, ge=0, description="standard deviation of the noise")
    instance: int = instance_number()

    def shape(self) -> tuple[int, int]:
        return self.n, self.p

    def build(self, rng: Generator) -> Arrays:
        rank = min(self.n, self.p)
        j = np.arange(1.0, rank + 1)
        eigenvalues = j**-self.decay if self.spectrum == "polynomial" else np.exp(-self.decay * (j - 1))
        scores = haar_frame(self.n, rank, rng) * np.sqrt(self.n * eigenvalues)
        mean = scores @ j**-self.beta_decay
        return Arrays(scores @ haar_frame(self.p, rank, rng).T, mean / np.sqrt(np.mean(mean**2)), self.sigma)
