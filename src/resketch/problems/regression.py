"""Synthetic regression problems."""

from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from resketch.components import option
from resketch.problems.base import Arrays, Dataset, Problem, instance_number
from resketch.problems.bases import BasisName, leading_vectors
from resketch.sketches.dense import haar_frame
from resketch.values import Array

_LEAST_LENGTH_OUTSIDE_THE_RANGE = 1e-6
"""A vector of ones and zeros is taken to lie in the range of A if its part outside it is no longer than this."""


class Geometric(Problem):
    """Singular values geometric from 1 down, and b = Ax⋆ + e with e ⟂ range(A) (Townsend and Wang, Figure 1).

    Parameters
    ----------
    n, d : int
        The numbers of rows and of columns of A. There must be more rows than columns.
    smallest : float
        The least singular value, so that A's condition number is 1/smallest.
    noise : float
        The size of the residual: ‖e‖ = noise·‖Ax⋆‖/√n.
    coherent : bool
        Whether A is zero but for d random rows. That is the hard case for sparse and sampling sketches.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    """

    kind: Literal["geometric"] = "geometric"
    n: int = Field(default=1024, ge=2, description="rows")
    d: int = Field(default=64, ge=1, description="columns")
    smallest: float = Field(default=0.12, gt=0, le=1, description="least singular value")
    noise: float = Field(default=0.2, ge=0, description="‖e‖ = noise·‖Ax⋆‖/√n")
    coherent: bool = option(False, "A is zero but for d random rows: the hard case for sparse and sampling sketches")
    instance: int = instance_number()

    @model_validator(mode="after")
    def _is_tall(self) -> Self:
        """Refuse a matrix that has no more rows than columns."""
        if self.d >= self.n:
            raise ValueError(f"d = {self.d} must be less than n = {self.n}, or there is no residual")
        return self

    def shape(self) -> tuple[int, int]:
        return self.n, self.d

    def build(self, rng: Generator) -> Arrays:
        """Return A = U·diag(σ)·Vᵀ and b = Ax⋆ + e, for random U and V and a standard normal x⋆.

        σ falls geometrically from 1 to `smallest`. The residual e is orthogonal to A's range, with ‖e‖ =
        noise·‖Ax⋆‖/√n.
        """
        frame = self._orthonormal_frame(rng)
        U = frame[:, :-1]
        residual_direction = frame[:, -1]
        sigma = np.geomspace(1, self.smallest, self.d)
        V = haar_frame(self.d, self.d, rng)
        A = U @ (sigma * V).T
        signal = A @ rng.standard_normal(self.d)
        residual_norm = self.noise * np.linalg.norm(signal) / np.sqrt(self.n)
        return Arrays(A, signal + residual_norm * residual_direction)

    def _orthonormal_frame(self, rng: Generator) -> Array:
        """Return d + 1 random orthonormal columns: A's left singular vectors, then the direction of the residual.

        If the problem is `coherent`, A is to be zero outside d random rows.
        """
        frame = haar_frame(self.n, self.d + 1, rng)
        if self.coherent:
            # The first d become coordinate vectors. The last is made zero in their rows, to stay orthogonal to them.
            rows = rng.choice(self.n, self.d, replace=False)
            frame[:, :-1] = 0.0
            frame[rows] = np.eye(self.d, self.d + 1)
            frame[:, -1] /= np.linalg.norm(frame[:, -1])
        return frame


class Aligned(Problem):
    """A problem whose columns are the first d vectors of a named basis, which some structured sketches handle badly.

    The right-hand side is b = Ax⋆ + e. The residual e has norm 1 and is orthogonal to A's columns. It is vector d + 1
    of the same basis, unless `residual_rows` is given.

    Parameters
    ----------
    n, d : int
        The numbers of rows and of columns of A.
    basis : {"coordinate", "walsh", "cosine", "kronecker"}
        The orthonormal basis that the columns are taken from.
    signal : float
        ‖Ax⋆‖, the norm of the part of b that A can fit.
    residual_rows : int, optional
        Make the residual from a vector that is 1 in this many last rows and 0 elsewhere, by removing its part in the
        range of A.
    smallest : float
        The norm of the last column. The columns' norms fall geometrically from 1 to this.
    """

    kind: Literal["aligned"] = "aligned"
    n: int = Field(default=1024, ge=2, description="rows")
    d: int = Field(default=32, ge=1, description="columns")
    basis: BasisName = Field(default="coordinate", description="the basis")
    signal: float = Field(default=1.0, ge=0, description="‖Ax⋆‖")
    residual_rows: int | None = option(None, "the residual is what A leaves of ones on so many last rows", ge=1)
    smallest: float = option(1.0, "the columns' norms fall geometrically from 1 to this", gt=0, le=1)

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        """Refuse sizes that leave too few rows for the residual, beside A's columns."""
        residual_rows = 1 if self.residual_rows is None else self.residual_rows
        if self.d + residual_rows > self.n:
            raise ValueError(f"d = {self.d} and the residual's rows must together be at most n = {self.n}")
        return self

    def shape(self) -> tuple[int, int]:
        return self.n, self.d

    def build(self, rng: Generator) -> Arrays:
        """Return as A the first d vectors of the named basis, with norms that fall geometrically from 1 to `smallest`.

        b has equal parts along those vectors, of norm `signal` in all, plus a unit residual that is orthogonal to them.
        """
        frame = leading_vectors(self.basis, self.n, self.d + 1)
        U = frame[:, :-1]
        residual = self._residual(U, next_vector=frame[:, -1])
        signal = self.signal * U.sum(axis=1) / np.sqrt(self.d)
        column_norms = np.geomspace(1, self.smallest, self.d)
        return Arrays(U * column_norms, signal + residual)

    def _residual(self, U: Array, next_vector: Array) -> Array:
        """Return the residual, a unit vector that is orthogonal to U's columns.

        It is the part outside U's range of a vector of ones in the last `residual_rows` rows. If that is not asked
        for, or if there is no such part, it is `next_vector`.
        """
        if self.residual_rows is None:
            return next_vector
        ones = np.zeros(self.n)
        ones[-self.residual_rows :] = 1.0
        remainder = ones - U @ (ones @ U)
        length = np.linalg.norm(remainder)
        if length > _LEAST_LENGTH_OUTSIDE_THE_RANGE:
            return remainder / length
        return next_vector


class Toy(Problem):
    """A = e₁ and b = e₂ in the plane (Townsend and Wang, Figure 2)."""

    kind: Literal["toy"] = "toy"

    def shape(self) -> tuple[int, int]:
        return 2, 1

    def build(self, rng: Generator) -> Arrays:
        return Arrays(np.array([[1.0], [0.0]]), np.array([0.0, 1.0]))


class TwoClusters(Problem):
    """A is a column of ones, and b lies around 1 and −1 in turn. Any sample of rows keeps the norm of A exactly.

    Parameters
    ----------
    n : int
        The number of rows.
    spread : float
        The standard deviation of b around 1, and around −1.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    """

    kind: Literal["two_clusters"] = "two_clusters"
    n: int = Field(default=48, ge=2, description="rows")
    spread: float = Field(default=0.1, ge=0, description="standard deviation within a cluster")
    instance: int = instance_number()

    def shape(self) -> tuple[int, int]:
        return self.n, 1

    def build(self, rng: Generator) -> Arrays:
        """Return a column of ones as A, and b = (1, −1, 1, …) plus Gaussian noise."""
        centres = (-1.0) ** np.arange(self.n)
        b = centres + self.spread * rng.standard_normal(self.n)
        return Arrays(np.ones((self.n, 1)), b)


class SyntheticDesign(Dataset):
    """A fixed design with a chosen spectrum, coefficients and noise. ‖Xβ‖²/n = 1, and X is not rescaled.

    Parameters
    ----------
    n, p : int
        The numbers of rows and of features of X.
    spectrum : {"polynomial", "exponential"}
        Whether eigenvalue j of XᵀX/n is j^(−decay) or exp(−decay·(j−1)).
    decay : float
        The rate at which the eigenvalues fall.
    beta_decay : float
        β's component along eigenvector j is proportional to j^(−beta_decay).
    sigma : float
        The standard deviation of the noise.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    """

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
        """Return X with random singular vectors, the noiseless mean Xβ as b, and the noise's standard deviation.

        Eigenvalue j of XᵀX/n falls as `spectrum` and `decay` say. β's component along eigenvector j is proportional to
        j^(−beta_decay), and β is scaled so that ‖Xβ‖²/n = 1.
        """
        rank = min(self.n, self.p)
        j = np.arange(1.0, rank + 1)
        eigenvalues = j**-self.decay if self.spectrum == "polynomial" else np.exp(-self.decay * (j - 1))
        singular_values = np.sqrt(self.n * eigenvalues)
        scores = haar_frame(self.n, rank, rng) * singular_values  # XV: the design in the basis of its eigenvectors
        V = haar_frame(self.p, rank, rng)
        beta_components = j**-self.beta_decay
        mean = scores @ beta_components
        root_mean_square = np.sqrt(np.mean(mean**2))
        return Arrays(scores @ V.T, mean / root_mean_square, noise=self.sigma)
