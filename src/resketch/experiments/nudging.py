"""Change a function's input in its last digits, to see how much of its result is rounding error.

A stable computation gives the exact result for some input that differs from the real one in the last digits. So if a
result moves by δ when those digits are changed, it is not known to better than about δ.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import BitGenerator, Generator

from resketch.experiments.procedures import read_only
from resketch.problems.base import Arrays
from resketch.randomness import stream
from resketch.values import Array, is_sparse

NOISE_MARGIN = 1000.0
"""Rounding may have moved a result by this many times as much as a nudge was seen to."""

_RELATIVE_SIZE = 1e-14
"""The most by which an entry is changed, which is about 45 units in its last place."""


class Nudge:
    """One way to change arrays in their last digits. There is one for each `number` from 0.

    Entries of equal magnitude get the same relative change. So zeros stay zero, a symmetric matrix stays symmetric,
    and a tie between two pivots stays a tie. Entries only grow, so a whole number is still itself when it is truncated.

    An odd-numbered nudge gives all entries the same change. That keeps every structure, even a singular matrix's rank,
    so it suits a function that the others would make fail. It still makes each operation round differently.
    """

    def __init__(self, number: int) -> None:
        rng = stream("nudge", number=number)
        self._is_uniform = number % 2 == 1
        self._uniform_share = rng.random()
        self._hash_multiplier = rng.integers(2**64, dtype=np.uint64) | np.uint64(1)

    def of_array(self, array: Array) -> Array:
        """Return a nudged copy of an array of doubles."""
        if self._is_uniform:
            return array * (1 + _RELATIVE_SIZE * self._uniform_share)
        # The bits of a magnitude, times a random odd number and modulo 2⁶⁴, are a hash of that magnitude.
        hashes = np.abs(array).view(np.uint64) * self._hash_multiplier
        factors = hashes * (_RELATIVE_SIZE / 2.0**64)
        factors += 1
        return array * factors

    def _of_value(self, value: Any) -> Any:
        """Return a nudged copy of an array, a sparse matrix or an `Arrays`, and any other value as it is."""
        if isinstance(value, Arrays):
            return Arrays(self._of_value(value.A), self._of_value(value.b), value.noise, value.name)
        if is_sparse(value):
            nudged = value.copy()
            nudged.data = self._of_value(value.data)
            return nudged
        if isinstance(value, np.ndarray) and value.dtype == float and value.ndim > 0:
            return self.of_array(value)
        return value

    def of_arguments(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return a function's arguments, by name, with a nudged and read-only copy of each one that holds data."""
        return {name: read_only(self._of_value(value)) for name, value in arguments.items()}


class NudgedGenerator(Generator):
    """Gives what an ordinary generator would give from the same `bits`, but nudges its normal and uniform numbers.

    A function that makes its own matrix has no other input to nudge.
    """

    def __init__(self, bits: BitGenerator, nudge: Nudge | None = None) -> None:
        """Without a `nudge` it changes nothing. numpy makes such a one when a generator is spawned."""
        super().__init__(bits)
        self._nudge = nudge

    def _nudged(self, drawn: Any) -> Any:
        """Return what was drawn, nudged in place if it is an array of doubles."""
        if self._nudge and isinstance(drawn, np.ndarray) and drawn.dtype == float and drawn.ndim > 0:
            drawn[...] = self._nudge.of_array(drawn)
        return drawn

    def standard_normal(self, *arguments: Any, **named: Any) -> Any:
        return self._nudged(super().standard_normal(*arguments, **named))

    def normal(self, *arguments: Any, **named: Any) -> Any:
        return self._nudged(super().normal(*arguments, **named))

    def random(self, *arguments: Any, **named: Any) -> Any:
        return self._nudged(super().random(*arguments, **named))

    def uniform(self, *arguments: Any, **named: Any) -> Any:
        return self._nudged(super().uniform(*arguments, **named))
