"""Regression functions f* on [0, 1], and their best approximation by a set of features."""

import functools
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from resketch.components import Component
from resketch.problems.base import instance_number
from resketch.problems.features import GRID, POINTS, Features
from resketch.randomness import stream
from resketch.sketches.base import signs
from resketch.values import Array


class Target(Component):
    """A function to be learned."""

    lipschitz: ClassVar[float | None] = None
    """Its Lipschitz constant, where that is known."""

    @abstractmethod
    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return the function's values on the grid.

        Parameters
        ----------
        features : Features
            The features that will learn it. Some targets are series in their orthonormal functions ηᵢ.
        rng : numpy.random.Generator
            The only source of randomness that may be used.

        Returns
        -------
        array
            f* at each point of the grid.
        """


class Series(Target):
    """A dense target: Σ ±i^(−decay)·ηᵢ in the features' own basis, with random signs.

    Parameters
    ----------
    decay : float
        How fast the coefficients fall: the λ of Maillard and Munos.
    terms : int
        The length of the series.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    """

    kind: Literal["series"] = "series"
    decay: float = Field(default=1.5, ge=0, description="the paper's λ")
    terms: int = Field(default=GRID // 2, ge=1, le=GRID // 2, description="length of the series")
    instance: int = instance_number()

    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return Σ ±i^(−decay)·ηᵢ on the grid, with random signs, for the features' orthonormal functions ηᵢ."""
        sizes = np.arange(1.0, self.terms + 1) ** -self.decay
        return features.synthesise(signs(self.terms, rng) * sizes)


class Sparse(Target):
    """A sparse target of unit norm: a few equal coefficients, with random places and signs.

    Parameters
    ----------
    nonzeros : int
        The sparsity S: how many coefficients are not zero.
    among : int
        Their places are chosen among this many leading functions of the features' basis.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    """

    kind: Literal["sparse"] = "sparse"
    nonzeros: int = Field(default=4, ge=1, description="the sparsity S")
    among: int = Field(default=32, ge=1, le=GRID // 2, description="they lie among this many leading functions")
    instance: int = instance_number()

    @model_validator(mode="after")
    def _fits(self) -> Self:
        """Refuse more nonzero coefficients than there are places for them."""
        if self.nonzeros > self.among:
            raise ValueError(f"nonzeros = {self.nonzeros} must be at most among = {self.among}")
        return self

    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return Σ ±ηᵢ/√nonzeros on the grid, for the features' orthonormal functions ηᵢ.

        The signs are random, and so are the `nonzeros` indices i, which are chosen from the first `among`.
        """
        random_signs = signs(self.nonzeros, rng)
        places = rng.choice(self.among, self.nonzeros, replace=False)
        coefficients = np.zeros(self.among)
        coefficients[places] = random_signs
        return features.synthesise(coefficients / np.sqrt(self.nonzeros))


class TwoTerms(Target):
    """η₁ + height·η_far in the features' own basis. With `far` above N, the features cannot express the second term.

    Parameters
    ----------
    height : float
        The coefficient of the second term.
    far : int
        The index of the second term.
    """

    kind: Literal["two_terms"] = "two_terms"
    height: float = Field(default=2.0, description="the coefficient of the second term")
    far: int = Field(default=6000, ge=2, le=GRID // 2, description="its index")

    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return on the grid the features' first orthonormal function, plus `height` times the one of index `far`.

        Indices count from 1. Nothing is random, so `rng` is not used.
        """
        coefficients = np.zeros(self.far)
        coefficients[0] = 1.0
        coefficients[-1] = self.height
        return features.synthesise(coefficients)


class Terms(Target):
    """Σ heightⱼ·η_{indexⱼ} in the features' own basis. The features cannot express a term whose index is above N.

    Parameters
    ----------
    indices : list of int
        The index of each term, counted from 1. In a sweep, the whole list is one value of the parameter.
    heights : list of float
        The coefficient of each term.
    """

    kind: Literal["terms"] = "terms"
    indices: tuple[int, ...] = Field(default=(1,), min_length=1, description="from 1; the list is one value")
    heights: tuple[float, ...] = Field(default=(1.0,), min_length=1, description="a coefficient for each index")

    @model_validator(mode="after")
    def _terms_are_valid(self) -> Self:
        """Refuse lists of different lengths, and indices outside 1 to half the number of grid points."""
        are_in_range = all(1 <= index <= GRID // 2 for index in self.indices)
        if len(self.indices) != len(self.heights) or not are_in_range:
            raise ValueError(f"give as many `heights` as `indices`, and indices from 1 to {GRID // 2}")
        return self

    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return Σ heights[j]·η_{indices[j]} on the grid, where η₁, η₂, … are the features' orthonormal functions.

        The heights of a repeated index add up.
        """
        places = np.array(self.indices) - 1
        coefficients = np.bincount(places, weights=self.heights).astype(float)
        return features.synthesise(coefficients)


class Polygon(Target):
    """Continuous, of mean zero, and linear on equal pieces. Its Lipschitz constant is taken as 1.

    Parameters
    ----------
    slopes : list of float
        The slope of each piece, from −1 to 1. In a sweep, the whole list is one value of the parameter.
    """

    kind: Literal["polygon"] = "polygon"
    slopes: tuple[Annotated[float, Field(ge=-1, le=1)], ...] = Field(
        default=(1.0, -1.0), min_length=1, description="of each piece; the list is one value"
    )
    lipschitz = 1.0

    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return the continuous function that has these `slopes` on equal pieces of [0, 1], less its mean.

        It is given by its values at `POINTS`, the grid.
        """
        corner_heights = np.cumsum([0.0, *self.slopes]) / len(self.slopes)
        corner_places = np.linspace(0, 1, len(corner_heights))
        values = np.interp(POINTS, corner_places, corner_heights)
        return np.asarray(values - values.mean())


class Ramp(Target):
    """x − ½: the 1-Lipschitz function with the largest Haar coefficients."""

    kind: Literal["ramp"] = "ramp"
    lipschitz = 1.0

    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return x − ½ on the grid."""
        return POINTS - 0.5


class Triangle(Target):
    """A triangle wave of slope ±1 with its kinks at 1/3 and 5/6: 1-Lipschitz on the circle."""

    kind: Literal["triangle"] = "triangle"
    lipschitz = 1.0

    def on_grid(self, features: Features, rng: Generator) -> Array:
        """Return the wave on the grid. It falls from ¼ at x = 1/3 to −¼ at x = 5/6, and so has mean zero."""
        past_the_peak = (POINTS - 1 / 3) % 1
        return np.abs(past_the_peak - 0.5) - 0.25


@dataclass(frozen=True)
class Expansion:
    """A target, and its projection f⁺ = Σ bᵢηᵢ on the span of the features."""

    values: Array
    """f* on the grid."""
    coefficients: Array
    """b₁, …, b_N."""
    remainder: float
    """‖f* − f⁺‖²."""
    alpha_norm: float
    """‖α⁺‖, where α⁺ᵢ = bᵢ/cᵢ."""
    mean_feature_norm: float
    """√E‖φ(X)‖²."""
    max_feature_norm: float
    """sup ‖φ(x)‖."""


@functools.lru_cache(maxsize=256)  # the cells of one family, which take turns on each trial, may each have a target
def expansion(target: Target, features: Features) -> Expansion:
    """Return a target's values on the grid, its projection on the span of the features, and the bounds' norms.

    The features are φᵢ = cᵢ·ηᵢ, for orthonormal functions ηᵢ and the `scales` cᵢ. The projection is Σ bᵢηᵢ with the
    `coefficients` bᵢ, or Σ αᵢφᵢ with αᵢ = bᵢ/cᵢ, and `remainder` is its mean squared distance from the target. The two
    feature norms are the root mean square of ‖φ(x)‖, which is ‖c‖, and its greatest value.
    """
    values = target.on_grid(features, stream("instance", target))  # the same function under every seed
    coefficients = features.analyse(values)
    projection = features.synthesise(coefficients)
    scales = features.scales()
    return Expansion(
        values,
        coefficients,
        remainder=float(np.mean((values - projection) ** 2)),
        alpha_norm=float(np.linalg.norm(coefficients / scales)),
        mean_feature_norm=float(np.linalg.norm(scales)),
        max_feature_norm=float(np.sqrt(features.squared_norms().max())),
    )
