"""Changes to a hard input that no theorem should notice, and that a user's code may: another order, or another scale.

The hard inputs keep what matters in their first rows and columns, and have a norm of about 1. A function that drops
the last column, or that has an absolute tolerance, passes on them all. Each change keeps an input within its class.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from resketch.problems import Arrays, instance
from resketch.problems.base import Given
from resketch.randomness import stream
from resketch.search import descriptions
from resketch.search.candidates import Candidate
from resketch.search.spaces import Space
from resketch.values import Array

FAR_EXPONENT = 40
"""Inputs are scaled by 2 to plus or minus this power, which is about 1e12 or 1e-12.

A power of two changes no rounding. So a function that has no scale of its own gives the very same digits as before.
"""
_ADDED_COMPLEXITY = 10
"""A changed input takes a file of arrays to give, so the one that it came from is shown if that is nearly as bad."""


@dataclass(frozen=True)
class Variation(ABC):
    """A change that can be made to any input of one kind."""

    input: str
    """The parameter that holds the input, such as "matrix"."""

    @abstractmethod
    def changed(self, arrays: Arrays) -> Arrays:
        """Return the arrays of the changed input."""

    @abstractmethod
    def described(self, words: str) -> str:
        """Return the description of the changed input, given that of the original."""

    def of(self, candidate: Candidate) -> Candidate:
        """Return the candidate with its input changed. Any parameters that it sets stay as they are."""
        given = Given.holding(self.changed(instance(candidate.changes[self.input])))
        return replace(
            candidate,
            changes={**candidate.changes, self.input: given},
            words=self.described(candidate.words),
            complexity=candidate.complexity + _ADDED_COMPLEXITY,
        )


@dataclass(frozen=True)
class Reordering(Variation):
    """Puts the rows and the columns in another order. In a square matrix both get the same, which keeps symmetry."""

    shuffle: int | None = None
    """The number of a random order, or None for the reverse order."""

    def _order(self, count: int) -> np.ndarray:
        """Return the new order of so many rows or columns."""
        if self.shuffle is None:
            return np.arange(count)[::-1]
        return stream("shuffle", self.shuffle).permutation(count)

    def changed(self, arrays: Arrays) -> Arrays:
        rows, columns = map(self._order, arrays.A.shape)
        b = None if arrays.b is None else arrays.b[rows]
        return Arrays(arrays.A[np.ix_(rows, columns)], b)

    def described(self, words: str) -> str:
        return descriptions.reordered(words, is_reversed=self.shuffle is None)


@dataclass(frozen=True)
class Rescaling(Variation):
    """Multiplies A, and any b, by 2 to the power `exponent`."""

    exponent: int

    def changed(self, arrays: Arrays) -> Arrays:
        b = None if arrays.b is None else np.ldexp(arrays.b, self.exponent)
        return Arrays(np.ldexp(arrays.A, self.exponent), b)

    def described(self, words: str) -> str:
        return descriptions.rescaled(words, self.exponent)

    def of(self, candidate: Candidate) -> Candidate:
        return replace(super().of(candidate), is_rescaled=True)


class Varied(Space):
    """The inputs of another space, each with the same change made to it."""

    def __init__(self, space: Space, variation: Variation) -> None:
        self.space = space
        self.variation = variation
        self.size = space.size
        self.spread = space.spread

    def at(self, x: Array) -> Candidate:
        return self.variation.of(self.space.at(x))

    def start(self, rng: Generator) -> Array:
        return self.space.start(rng)

    def excess(self, x: Array) -> float:
        return self.space.excess(x)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield the simpler forms of the input at x, each without the change and with it."""
        yield self.space.at(x)
        for candidate in self.space.simpler(x):
            yield candidate
            yield self.variation.of(candidate)
