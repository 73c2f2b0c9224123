"""Families of inputs in which the optimiser moves two things at once, such as a matrix and the rank."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from resketch.search import descriptions
from resketch.search.candidates import Candidate, consistent_candidate, with_parameters
from resketch.search.spaces import ParameterRanges, Space
from resketch.values import Array


class _Extended(Space):
    """The inputs of an inner space, with more that is set by some further coordinates, which come last."""

    def __init__(self, inner: Space, further: int) -> None:
        self.inner = inner
        self.size = inner.size + further
        self.spread = inner.spread

    @abstractmethod
    def extended(self, candidate: Candidate, further: Array) -> Candidate:
        """Return an input of the inner space, with what the `further` coordinates add to it."""

    @abstractmethod
    def simply_extended(self, candidate: Candidate, further: Array) -> Iterator[Candidate]:
        """Yield that input with additions that are near those, and easier to state."""

    def at(self, x: Array) -> Candidate:
        inner_x, further = np.split(x, [self.inner.size])
        return self.extended(self.inner.at(inner_x), further)

    def start(self, rng: Generator) -> Array:
        further = super().start(rng)[self.inner.size :]
        return np.concatenate([self.inner.start(rng), further])

    def excess(self, x: Array) -> float:
        inner_x, further = np.split(x, [self.inner.size])
        return self.inner.excess(inner_x) + super().excess(further)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        inner_x, further = np.split(x, [self.inner.size])
        for candidate in itertools.chain(self.inner.simpler(inner_x), [self.inner.at(inner_x)]):
            yield from self.simply_extended(candidate, further)


class WithParameters(_Extended):
    """The inputs of a space, each with any values of some parameters."""

    def __init__(self, inputs: Space, ranges: ParameterRanges) -> None:
        super().__init__(inputs, ranges.size)
        self.ranges = ranges

    def extended(self, candidate: Candidate, further: Array) -> Candidate:
        return with_parameters(candidate, self.ranges.at(further))

    def simply_extended(self, candidate: Candidate, further: Array) -> Iterator[Candidate]:
        for parameters in self.ranges.simpler(further):
            yield with_parameters(candidate, parameters)


class WithLeastSolution(_Extended):
    """Consistent systems whose A is from a space of matrices, and whose solution is A's last right singular vector."""

    def __init__(self, matrices: Space) -> None:
        super().__init__(matrices, further=0)

    def extended(self, candidate: Candidate, further: Array) -> Candidate:
        return consistent_candidate(candidate)

    def simply_extended(self, candidate: Candidate, further: Array) -> Iterator[Candidate]:
        yield consistent_candidate(candidate)


class WithAnySolution(_Extended):
    """Consistent systems whose A is from a space of matrices. Each entry of the solution has a coordinate."""

    def _system(self, matrix: Candidate, further: Array, decimals: int) -> Candidate:
        """Return the system whose solution has the largest entry ±1, and is rounded to so many decimals."""
        solution = further - 0.5  # the middle of a coordinate's range stands for 0
        solution = np.round(solution / np.abs(solution).max(), decimals)
        return consistent_candidate(matrix, solution, descriptions.vector(solution))

    def extended(self, candidate: Candidate, further: Array) -> Candidate:
        return self._system(candidate, further, decimals=15)

    def simply_extended(self, candidate: Candidate, further: Array) -> Iterator[Candidate]:
        for decimals in (0, 2):
            yield self._system(candidate, further, decimals)
