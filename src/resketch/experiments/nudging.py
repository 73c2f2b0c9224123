"""Run a function on slightly rescaled copies of its input, to see how much of its result is rounding error.

Over so short a range of scales, the exact result is a straight line. But each run rounds differently, so the computed
results scatter about that line, and the scatter is the size of their rounding error. Moré and Wild measure noise in
this way ("Estimating computational noise", SIAM J. Sci. Comput. 33, 2011). Rescaling keeps every structure on which a
function may rely: zeros, symmetry, rank, and ties between pivots.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeGuard

import numpy as np
from numpy.random import BitGenerator, Generator

from resketch.experiments.procedures import read_only
from resketch.problems.base import Arrays
from resketch.randomness import stream
from resketch.values import Array, is_sparse

NOISE_MARGIN = 1000.0
"""Rounding may have moved a result by this many times its scatter."""
FINE = 1e-11
"""A range of scales that changes an entry's last five digits. No smooth result bends over it."""
COARSE = 1e-6
"""A range that also shows the rounding of single precision, and that of 1 + x for an x near 1e-9."""

_LEAST_JUMP = 1e-6
"""For an input of zeros and ones, a change as large as this is no rounding error: the function tests `A == 1`."""


def _is_array_of_doubles(value: Any) -> TypeGuard[Array]:
    return isinstance(value, np.ndarray) and value.dtype == float and value.ndim > 0


def arrays_in(arguments: Mapping[str, Any]) -> Iterator[Array]:
    """Yield the stored entries of each matrix and vector among a function's arguments."""
    for value in arguments.values():
        for part in (value.A, value.b) if isinstance(value, Arrays) else (value,):
            entries = part.data if is_sparse(part) else part
            if _is_array_of_doubles(entries):
                yield entries


def _scaled(value: Any, factor: float) -> Any:
    """Return an array, a sparse matrix or an `Arrays` times `factor`, and any other value as it is."""
    if isinstance(value, Arrays):
        return Arrays(_scaled(value.A, factor), _scaled(value.b, factor), value.noise, value.name)
    if is_sparse(value) or _is_array_of_doubles(value):
        return value * factor
    return value


@dataclass(frozen=True)
class Nudge:
    """One rescaling, by 1 + `position`·`reach`. The position lies between 0 and 1, and the reach is `FINE` or `COARSE`.

    Entries only grow, so a whole number is still itself when it is truncated.
    """

    position: float
    reach: float

    @classmethod
    def series(cls, count: int, reach: float, number: int = 0) -> list[Self]:
        """Return `count` nudges in rising order, and others for another `number`.

        Their positions are uneven, since equal steps can repeat the same rounding errors.
        """
        rng = stream("nudges", reach, number=number)
        positions = (np.arange(count) + rng.uniform(0.3, 1.0, count)) / count
        return [cls(position, reach) for position in positions.tolist()]

    def of_arguments(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return a function's arguments, by name, with a rescaled and read-only copy of each one that holds data."""
        factor = 1 + self.position * self.reach
        return {name: read_only(_scaled(value, factor)) for name, value in arguments.items()}

    def of_generator(self, rng: Generator) -> Generator:
        """Return a generator that draws what `rng` would, but rescales each array of real numbers.

        A function that makes its own matrix has no other input to nudge. The reach is always `FINE`, or among many
        draws one would cross a threshold, as in `rng.random(n) < p`.
        """
        return _ScalingGenerator(rng.bit_generator, factor=1 + self.position * FINE)


def is_zeros_and_ones(arguments: Mapping[str, Any]) -> bool:
    """Return whether some array among a function's arguments holds only 0 and ±1, as a graph or labels may."""
    return any(np.isin(entries, (-1, 0, 1)).all() for entries in arrays_in(arguments))


def scatter(plain: Any, nudges: Sequence[Nudge], nudged: Sequence[Any], may_jump: bool) -> Any:
    """Return how far a result strays from a straight line, from its `plain` value and its value under each nudge.

    That is twice the greatest distance of a value from the line through its two neighbours, or 0 with fewer than two
    nudges. The values may be arrays, and each entry then gets its own answer. If the function `may_jump`, a large step
    from the plain value to all the others does not count.
    """
    if len(nudges) < 2:
        return np.zeros_like(plain, dtype=float)
    positions = np.array([0.0, *(nudge.position for nudge in nudges)])
    values = np.array([plain, *nudged], dtype=float).T  # the last axis runs along the positions
    shares = (positions[1:-1] - positions[:-2]) / (positions[2:] - positions[:-2])
    on_the_line = values[..., :-2] + shares * (values[..., 2:] - values[..., :-2])
    distances = np.abs(values[..., 1:-1] - on_the_line)
    if may_jump:
        distances[..., 0] = np.where(distances[..., 0] > _LEAST_JUMP, 0.0, distances[..., 0])
    return 2 * distances.max(axis=-1).T


class _ScalingGenerator(Generator):
    """Draws what an ordinary generator would from the same `bits`, and multiplies each array of doubles by `factor`."""

    def __init__(self, bits: BitGenerator, factor: float = 1.0) -> None:
        super().__init__(bits)
        self.factor = factor

    def spawn(self, n_children: int) -> list[Generator]:
        """Return independent generators, which rescale their draws too."""
        return [_ScalingGenerator(bits, self.factor) for bits in self.bit_generator.spawn(n_children)]


def _scaling(draw: Callable[..., Any]) -> Callable[..., Any]:
    """Return a method that draws as a generator's method `draw` does, and rescales the result."""

    @functools.wraps(draw)
    def scaled_draw(self: _ScalingGenerator, *arguments: Any, **named: Any) -> Any:
        drawn = draw(self, *arguments, **named)
        if _is_array_of_doubles(drawn):
            drawn *= self.factor  # in place, as it may be the caller's `out`
        return drawn

    return scaled_draw


# These return the caller's own items, which must stay as they are. Any other method draws numbers.
_METHODS_THAT_REARRANGE = ("choice", "permutation", "permuted", "shuffle")
for _name in dir(Generator):
    _is_a_draw = not _name.startswith("_") and _name not in (*_METHODS_THAT_REARRANGE, "spawn", "bit_generator")
    if _is_a_draw:
        setattr(_ScalingGenerator, _name, _scaling(getattr(Generator, _name)))
