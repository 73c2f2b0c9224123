"""Families of inputs, each given by a vector of numbers that an optimiser can move."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from resketch.problems.features import GRID
from resketch.search import descriptions, hard
from resketch.search.candidates import (
    FLOOR,
    Candidate,
    with_spectrum,
)
from resketch.values import Array

MOST_FREE = 150
"""Numbers. With more, a few thousand inputs are too few for the optimiser."""
_ZERO = 0.1


class Space(ABC):
    size: int
    spread: float = 0.25

    @abstractmethod
    def at(self, x: Array) -> Candidate:
        """Any x gives an input."""

    def start(self, rng: Generator) -> Array:
        return rng.uniform(0.15, 0.85, self.size)

    def excess(self, x: Array) -> float:
        """How far x lies beyond where it makes a difference."""
        return float(np.sum((x - np.clip(x, 0, 1)) ** 2))

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Inputs near this one that are easier to state."""
        return iter(())


def _levels(u: Array) -> Array:
    """From 0 through the floor up to 1, with most room near 1."""
    t = np.clip((u - _ZERO) / (1 - _ZERO), 0, 1)
    return np.where(u > _ZERO, FLOOR ** ((1 - t) ** 2), 0.0)


def _rounded(values: Any, digits: int) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def simpler_spectra(values: Array) -> Iterator[Array]:
    """With few levels and few digits. The values are cut into runs where they fall most."""
    values = np.sort(values)[::-1]
    falls = np.argsort(np.diff(np.sqrt(values)), kind="stable") + 1
    for count, digits, drops_the_last in itertools.product((1, 2, 3, 4), (1, 2), (True, False)):
        parts = np.split(values, np.sort(falls[:count]))
        levels = np.sqrt([np.mean(part**2) for part in parts])
        levels[-1] *= not drops_the_last
        levels = _rounded(levels / levels[0], digits)
        yield np.repeat(np.where(levels >= FLOOR, levels, 0.0), [len(part) for part in parts])


@dataclass
class Steps(Space):
    """Spectra of up to four levels."""

    shape: tuple[int, int]
    basis: str | None
    size = 6

    def values(self, x: Array) -> Array:
        length = min(self.shape)
        counts = np.round((length + 1.0) ** np.clip(x[:3], 0, 1) - 1).astype(int)
        counts[0] = max(counts[0], 1)
        return np.repeat([1.0, *np.sort(_levels(x[3:6]))[::-1]], [*counts, length])[:length]

    def at(self, x: Array) -> Candidate:
        return with_spectrum(self.shape, self.values(x), self.basis)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        return (with_spectrum(self.shape, values, self.basis) for values in simpler_spectra(self.values(x)))


class Values(Steps):
    """Any spectrum: each of the leading values by itself, and the later ones in ever longer runs."""

    def __init__(self, shape: tuple[int, int], basis: str | None) -> None:
        super().__init__(shape, basis)
        single = min(length := min(shape), 16)
        edges = np.unique(np.round(np.geomspace(single, length, 9)))
        self.counts = np.array([1] * (single - 1) + np.diff(edges).tolist(), dtype=int)
        self.size = len(self.counts)

    def values(self, x: Array) -> Array:
        return np.repeat([1.0, *np.sort(_levels(x))[::-1]], [1, *self.counts])

    def start(self, rng: Generator) -> Array:
        return np.linspace(1.1, rng.uniform(-0.5, 0.5), self.size)


def _scales(u: Array, digits: int) -> tuple[float, float]:
    """A problem's signal, and its least singular value."""
    signal, smallest = _rounded([10 ** (5 * np.clip(u[0], 0, 1) - 2), 1e-3 ** np.clip(2 * u[1] - 1, 0, 1)], digits)
    return float(signal), float(smallest)


@dataclass
class Scales(Space):
    """The size of the signal and the condition of A, in one basis."""

    n: int
    d: int
    basis: str
    rows: int | None
    size = 2

    def at(self, x: Array, digits: int = 17) -> Candidate:
        return hard.aligned(self.n, self.d, self.basis, self.rows, *_scales(x, digits))

    def simpler(self, x: Array) -> Iterator[Candidate]:
        return (self.at(moved, digits) for moved in (x * [1, 0], x) for digits in (1, 2))


class Series(Space):
    """A few of the features, and one function beyond them."""

    def __init__(self, features: int) -> None:
        self.features, far = features, min(2 * features, GRID // 2)
        self.indices = sorted({*np.round(np.geomspace(1, features, 5)).astype(int).tolist(), far})
        self.size = len(self.indices)

    def at(self, x: Array, digits: int = 17, most: int | None = None) -> Candidate:
        heights = _rounded(10 * _levels(np.append(x[:-1], max(x[-1], 2 * _ZERO * (x.max() <= _ZERO)))), digits)
        kept = sorted(np.argsort(-heights, kind="stable")[:most])
        return hard.with_terms({self.indices[i]: float(heights[i]) for i in kept if heights[i]}, self.features)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        return (self.at(x, digits, most) for most in (1, 2, 3, None) for digits in (1, 2))


class Slopes(Space):
    """Polygons whose Lipschitz constant is at most 1."""

    size = 8

    def at(self, x: Array, digits: int = 15) -> Candidate:
        return hard.with_slopes(tuple(np.round(np.clip(2 * x - 1, -1, 1), digits).tolist()))

    def simpler(self, x: Array) -> Iterator[Candidate]:
        return (self.at(x, digits) for digits in (0, 1))


class Ranges(Space):
    """Parameters between the ends that the claim gives. Each has `from`, `to`, `scale`, and whether it is `whole`."""

    def __init__(self, ranges: Mapping[str, Mapping[str, Any]]) -> None:
        self.ranges, self.size = ranges, len(ranges)

    def at(self, x: Array, digits: int = 12) -> Candidate:
        changes = {}
        for (column, ends), u in zip(self.ranges.items(), np.clip(x, 0, 1), strict=True):
            low, high = ends["from"], ends["to"]
            value = low * (high / low) ** u if ends["scale"] == "log" else low + (high - low) * u
            value = min(max(float(f"{value:.{digits}g}"), low), high)
            changes[column] = min(max(round(value), math.ceil(low)), math.floor(high)) if ends["whole"] else value
        return Candidate(changes, descriptions.parameter_values(changes), len(str([*changes.values()])))

    def corners(self) -> Iterator[Candidate]:
        """And points between them, as far as they are few."""
        grid = np.linspace(0, 1, {1: 9, 2: 5, 3: 3}.get(self.size, 2))
        return (self.at(np.array(x), 3) for x in itertools.islice(itertools.product(grid, repeat=self.size), 64))

    def simpler(self, x: Array) -> Iterator[Candidate]:
        return (self.at(x, digits) for digits in (1, 2, 3))
