"""Families of inputs, each given by a vector of numbers that an optimiser can move.

The families here keep to structured inputs, so they need few numbers at any size. So do the matrices of `spectra`.
Those of `free_spaces` move every entry of some vectors.
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from resketch.search import descriptions, hard
from resketch.search.candidates import (
    Candidate,
    aligned_candidate,
    polygon_candidate,
    terms_candidate,
)
from resketch.values import Array

ALL_DIGITS = 17
"""Rounding to this many significant digits changes no float."""

LEAST_LEVEL = 1e-4
"""No singular value that is tried lies between 0 and this share of the greatest: there, rounding would be found."""
LEAST_LEVEL_IF_EXACT = 1e-8
"""That share under `method: exact`, where the rounding error of every outcome is measured."""
_ZERO_UP_TO = 0.1
"""A coordinate up to this stands for a level of exactly 0, so that the optimiser can hit that."""


class Space(ABC):
    """A family of inputs, with one for each point x. The coordinates of x matter between 0 and 1, unless it says."""

    size: int
    """The number of coordinates."""
    spread: float = 0.25
    """The standard deviation of the optimiser's first steps."""

    @abstractmethod
    def at(self, x: Array) -> Candidate:
        """Return the input at the point x. Every x gives one, however far out it lies."""

    def start(self, rng: Generator) -> Array:
        """Return a random point for the optimiser to start from, away from the edges."""
        return rng.uniform(0.15, 0.85, self.size)

    def excess(self, x: Array) -> float:
        """Return the squared distance by which x lies beyond the region where moving it makes a difference."""
        return float(np.sum((x - np.clip(x, 0, 1)) ** 2))

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield inputs near the one at x that are easier to state."""
        return iter(())


def magnitudes_at(coordinates: Array, least: float = LEAST_LEVEL) -> Array:
    """Map each of the optimiser's coordinates to a magnitude: either 0, or from `least` up to 1.

    The coordinates up to `_ZERO_UP_TO` all give 0, so that the optimiser can hit that exactly. From there to 1 the
    scale is logarithmic, but squared so as to give most room to magnitudes near 1.
    """
    position = np.clip((coordinates - _ZERO_UP_TO) / (1 - _ZERO_UP_TO), 0, 1)
    levels = least ** ((1 - position) ** 2)
    return np.where(coordinates > _ZERO_UP_TO, levels, 0.0)


def _rounded(value: float, digits: int) -> float:
    """Round a number to so many significant digits."""
    return float(f"{value:.{digits}g}")


def all_rounded(values: Array, digits: int) -> Array:
    """Round each number to so many significant digits."""
    return np.array([_rounded(value, digits) for value in values])


def problem_scales(x: Array, digits: int) -> tuple[float, float]:
    """Return a least-squares problem's signal and least singular value from two coordinates, to so many digits.

    The signal scales the part of b that A can fit. It goes from 0.01 to 1,000 as x[0] goes from 0 to 1. The least
    singular value stays at 1 until x[1] is ½, and then falls to 0.001.
    """
    signal = 10 ** (5 * np.clip(x[0], 0, 1) - 2)
    smallest = 1e-3 ** np.clip(2 * x[1] - 1, 0, 1)
    return _rounded(signal, digits), _rounded(smallest, digits)


class AlignedProblems(Space):
    """`Aligned` problems of one basis and one residual, which differ in the signal and in the condition of A."""

    size = 2

    def __init__(self, n: int, d: int, basis: str, residual_rows: int | None) -> None:
        self.n = n
        self.d = d
        self.basis = basis
        self.residual_rows = residual_rows

    def at(self, x: Array, digits: int = ALL_DIGITS) -> Candidate:
        """Return the problem at the optimiser's point x, with its two scales rounded to so many digits.

        x[0] sets the size of the signal Ax⋆, and x[1] the least singular value of A.
        """
        signal, smallest = problem_scales(x, digits)
        return aligned_candidate(self.n, self.d, self.basis, self.residual_rows, signal, smallest)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield easier forms of the least-squares problem at the optimiser's point x, rounded to one or two digits.

        x[0] sets the signal, and x[1] the least singular value of A. The forms in which that value is 1 come first.
        """
        with_orthonormal_columns = np.array([x[0], 0.0])  # a second coordinate of 0 makes every singular value 1
        for point, digits in itertools.product((with_orthonormal_columns, x), (1, 2)):
            yield self.at(point, digits)


class SumsOfTerms(Space):
    """Targets made of a few of the features, and one basis function beyond them, with a coordinate for each."""

    _MOST_FEATURES_USED = 5
    _GREATEST_HEIGHT = 10

    def __init__(self, features: int) -> None:
        """Choose the basis functions to combine: a few of the first `features`, and one beyond, which they miss."""
        self.features = features
        spread_out = np.round(np.geomspace(1, features, self._MOST_FEATURES_USED)).astype(int).tolist()
        self.indices = sorted({*spread_out, hard.index_beyond(features)})
        self.size = len(self.indices)

    def at(self, x: Array, digits: int = ALL_DIGITS, most_terms: int | None = None) -> Candidate:
        """Return the target at the point x, with its coefficients rounded, and only the `most_terms` largest kept.

        The target is a sum of basis functions. x[i] sets the coefficient, or height, of the one at `indices[i]`.
        """
        # A coordinate up to `_ZERO_UP_TO` gives a height of 0. The target must not be 0, so the last term is raised.
        if x.max() <= _ZERO_UP_TO:
            x = np.append(x[:-1], 2 * _ZERO_UP_TO)
        heights = all_rounded(self._GREATEST_HEIGHT * magnitudes_at(x), digits)
        largest = np.argsort(-heights, kind="stable")[:most_terms]  # all of them if `most_terms` is None
        terms = {self.indices[i]: float(heights[i]) for i in sorted(largest) if heights[i] != 0}
        return terms_candidate(terms, self.features)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield the target at x with fewer terms and fewer digits."""
        for most_terms, digits in itertools.product((1, 2, 3, None), (1, 2)):
            yield self.at(x, digits, most_terms)


class Polygons(Space):
    """Piecewise linear targets whose Lipschitz constant is at most 1. A coordinate gives the slope of each piece."""

    size = 8

    def at(self, x: Array, decimals: int = 15) -> Candidate:
        """Return the polygon at the point x, with its slopes rounded to so many decimals."""
        slopes = np.round(np.clip(2 * x - 1, -1, 1), decimals)
        return polygon_candidate(tuple(slopes.tolist()))

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield the polygon at x with whole slopes, and with slopes of one decimal."""
        for decimals in (0, 1):
            yield self.at(x, decimals)


def _value_in_range(ends: Mapping[str, Any], position: float, digits: int) -> float:
    """Return the value at a `position` from 0 to 1 along a parameter's range, rounded but never beyond its ends.

    `ends` gives the range, as in {"from": 1, "to": 100, "scale": "log", "whole": True}. `digits` are significant ones.
    """
    low = ends["from"]
    high = ends["to"]
    is_logarithmic = ends["scale"] == "log"
    value = low * (high / low) ** position if is_logarithmic else low + (high - low) * position
    value = min(max(_rounded(value, digits), low), high)
    if ends["whole"]:
        return min(max(round(value), math.ceil(low)), math.floor(high))
    return value


class ParameterRanges(Space):
    """Values of parameters between the ends that the claim gives, with a coordinate for each parameter.

    `ranges` maps a parameter's column to its `from`, `to` and `scale`, and whether it is a `whole` number.
    """

    _MOST_GRID_POINTS = 64
    _MOST_LANDMARKS = 8

    def __init__(self, ranges: Mapping[str, Mapping[str, Any]]) -> None:
        self.ranges = ranges
        self.size = len(ranges)

    def at(self, x: Array, digits: int = 12) -> Candidate:
        """Return the parameters' values at the point x, rounded to so many digits."""
        changes = {}
        for (column, ends), position in zip(self.ranges.items(), np.clip(x, 0, 1), strict=True):
            changes[column] = _value_in_range(ends, position, digits)
        written_length = len(str(list(changes.values())))  # of two inputs that are as bad, the shorter is shown
        return Candidate(changes, descriptions.parameter_values(changes), complexity=written_length)

    def _lattice(self, points_per_range: int, most: int) -> list[Candidate]:
        """Return up to `most` combinations of evenly spread values. Whole numbers that coincide come only once."""
        points = itertools.product(np.linspace(0, 1, points_per_range), repeat=self.size)
        candidates = (self.at(np.array(point), digits=3) for point in itertools.islice(points, most))
        return list({tuple(candidate.changes.values()): candidate for candidate in candidates}.values())

    def grid(self) -> list[Candidate]:
        """Return the values at the corners of the ranges, and between them if there are few enough parameters."""
        points_by_parameter_count = {1: 9, 2: 5, 3: 3}
        return self._lattice(points_by_parameter_count.get(self.size, 2), self._MOST_GRID_POINTS)

    def landmarks(self) -> list[Candidate]:
        """Return the few values at which every hard input is tried: the corners, and the middle of a single range."""
        return self._lattice(3 if self.size == 1 else 2, self._MOST_LANDMARKS)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield the values at x, rounded to one, two and three digits."""
        for digits in (1, 2, 3):
            yield self.at(x, digits)
