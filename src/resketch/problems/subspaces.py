"""Subspaces on which a sketch's distortion is measured."""

from typing import Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from resketch.problems.base import Arrays, Subspace, instance_number
from resketch.problems.bases import leading_vectors
from resketch.sketches.dense import haar_frame


class _OfDimension(Subspace):
    """A subspace of dimension r in a space of dimension n."""

    n: int = Field(default=256, ge=1, description="dimension of the whole space")
    r: int = Field(default=8, ge=1, description="dimension of the subspace")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        """Refuse a subspace of a higher dimension than the whole space."""
        if self.r > self.n:
            raise ValueError(f"r = {self.r} must be at most n = {self.n}")
        return self

    def shape(self) -> tuple[int, int]:
        return self.n, self.r


class CoordinateSubspace(_OfDimension):
    """The span of the first r coordinate vectors: the hard case for sparse sketches.

    Parameters
    ----------
    n : int
        The dimension of the whole space.
    r : int
        The dimension of the subspace.
    """

    kind: Literal["coordinate"] = "coordinate"

    def build(self, rng: Generator) -> Arrays:
        return Arrays(np.eye(self.n, self.r))


class WalshSubspace(_OfDimension):
    """The span of the first r Walsh functions: the hard case for products of signs, such as `khatri_rao`.

    Parameters
    ----------
    n : int
        The dimension of the whole space.
    r : int
        The dimension of the subspace.
    """

    kind: Literal["walsh"] = "walsh"

    def build(self, rng: Generator) -> Arrays:
        return Arrays(leading_vectors(self.kind, self.n, self.r))


class CosineSubspace(_OfDimension):
    """The span of the first r vectors of the cosine transform.

    Parameters
    ----------
    n : int
        The dimension of the whole space.
    r : int
        The dimension of the subspace.
    """

    kind: Literal["cosine"] = "cosine"

    def build(self, rng: Generator) -> Arrays:
        return Arrays(leading_vectors(self.kind, self.n, self.r))


class KroneckerSubspace(_OfDimension):
    """The span of the first r columns of a Kronecker power of a rotation.

    Parameters
    ----------
    n : int
        The dimension of the whole space.
    r : int
        The dimension of the subspace.
    """

    kind: Literal["kronecker"] = "kronecker"

    def build(self, rng: Generator) -> Arrays:
        return Arrays(leading_vectors(self.kind, self.n, self.r))


class RandomSubspace(_OfDimension):
    """A uniformly random subspace, fixed over the trials.

    Parameters
    ----------
    n : int
        The dimension of the whole space.
    r : int
        The dimension of the subspace.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    """

    kind: Literal["random"] = "random"
    instance: int = instance_number()

    def build(self, rng: Generator) -> Arrays:
        return Arrays(haar_frame(self.n, self.r, rng))
