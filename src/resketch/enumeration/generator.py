"""A numpy generator whose draws are not random, but are the choices of a `Walk`."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.random import BitGenerator, Generator

from resketch.enumeration.walk import MOST_OUTCOMES, Fork, NotEnumerable, Walk, too_many_outcomes

_DRAW_FROM_FINITE_SETS = "Draw only by `rng.choice`, `rng.integers` and `rng.permutation`"
_TAKE_A_FINITE_SKETCH = "Take a sketch with finitely many outcomes, such as uniform_sampling, countsketch or rademacher"


def _refuse_too_many(option_counts: Iterable[int]) -> None:
    """Raise `NotEnumerable` if one call, whose forks have so many options each, has too many outcomes by itself."""
    outcomes = 1
    for count in option_counts:
        outcomes *= count
        if outcomes > MOST_OUTCOMES:
            raise too_many_outcomes()


def _weighted_fork(weights: np.ndarray) -> Fork:
    """Return the fork that draws each position with a probability in proportion to its weight."""
    options = np.flatnonzero(weights)
    probabilities = weights[options] / weights.sum()
    return Fork(options.tolist(), probabilities.tolist())


class ChoosingGenerator(Generator):
    """Has the methods of numpy's generator that draw from finite sets. Any other method raises `NotEnumerable`.

    Each method takes the same arguments as numpy's, and returns the same types. The `argument_checker`, an ordinary
    generator, is given each new call first, so that a wrong argument raises numpy's own error.
    """

    def __init__(self, bits: BitGenerator, walk: Walk, argument_checker: Generator) -> None:
        super().__init__(bits)
        self._walk = walk
        self._argument_checker = argument_checker

    def least_chance(self) -> float:
        """Return the probability of the least likely draw so far, or 1 if there has been none."""
        return min(self._walk.chances, default=1.0)

    def _with_replacement(self, population: int, count: int, weights: np.ndarray | None) -> list[int]:
        """Return `count` independent positions in range(population). Without `weights`, all are equally likely."""
        fork = Fork(range(population), None) if weights is None else _weighted_fork(weights)
        _refuse_too_many(len(fork.options) for _ in range(count))
        return [self._walk.draw(fork) for _ in range(count)]

    def _without_replacement(self, population: int, count: int, weights: np.ndarray | None) -> list[int]:
        """Return `count` different positions in range(population), each drawn by its weight from those left."""
        possible = population if weights is None else np.count_nonzero(weights)
        _refuse_too_many(range(possible, possible - count, -1))
        if count == 0:
            return []
        weights_left = np.ones(population) if weights is None else weights.copy()
        positions = []
        for _ in range(count):
            position = self._walk.draw(_weighted_fork(weights_left))
            weights_left[position] = 0.0
            positions.append(position)
        return positions

    def choice(
        self, a: Any, size: Any = None, replace: bool = True, p: Any = None, axis: int = 0, shuffle: bool = True
    ) -> Any:
        """Return items of `a`, or of range(a), as `numpy.random.Generator.choice` does."""
        if not self._walk.is_retracing:
            self._argument_checker.choice(a, size, replace, p, axis, shuffle)
        if not shuffle and not replace and p is None:
            reason = "with `shuffle=False`, numpy leaves the law of the items' order open"
            raise NotEnumerable(reason, "Leave `shuffle` out", _TAKE_A_FINITE_SKETCH)
        items = np.asarray(a)
        is_a_range = items.ndim == 0
        population = int(items) if is_a_range else items.shape[axis]
        shape = () if size is None else tuple(np.atleast_1d(size))
        weights = None if p is None else np.asarray(p, dtype=float)

        draw = self._with_replacement if replace else self._without_replacement
        positions = draw(population, math.prod(shape), weights)
        chosen = positions[0] if size is None else np.array(positions, dtype=np.int64).reshape(shape)
        if is_a_range:
            return chosen
        if size is not None and shape == () and items.ndim == 1:  # numpy then gives an array of no dimensions
            return items[chosen, ...].copy()
        return items.take(chosen, axis=axis)

    def integers(
        self, low: Any, high: Any = None, size: Any = None, dtype: Any = np.int64, endpoint: Any = False
    ) -> Any:
        """Return whole numbers from `low` up to `high`, as `numpy.random.Generator.integers` does."""
        numpys_own = self._argument_checker.integers(
            low, high, size, dtype, endpoint
        )  # it has the right shape and type
        if high is None:
            low, high = 0, low
        shape = np.shape(numpys_own)
        starts = [int(start) for start in np.broadcast_to(low, shape).flat]
        stops = [int(stop) + bool(endpoint) for stop in np.broadcast_to(high, shape).flat]
        counts = [stop - start for start, stop in zip(starts, stops, strict=True)]
        _refuse_too_many(counts)
        numbers = [
            start + self._walk.draw(Fork(range(count), None)) for start, count in zip(starts, counts, strict=True)
        ]
        if isinstance(numpys_own, np.ndarray):
            return np.array(numbers, dtype=dtype).reshape(shape)
        return type(numpys_own)(numbers[0])

    def permutation(self, x: Any, axis: int = 0) -> Any:
        """Return `x`, or range(x), in another order, as `numpy.random.Generator.permutation` does."""
        if not self._walk.is_retracing:
            self._argument_checker.permutation(x, axis)
        items = np.arange(x) if np.ndim(x) == 0 else np.asarray(x)
        length = items.shape[axis]
        order = self._without_replacement(length, length, weights=None)
        return items.take(np.array(order, dtype=np.intp), axis=axis)

    def shuffle(self, x: Any, axis: int = 0) -> None:
        """Put an array or a list in another order, in place, as `numpy.random.Generator.shuffle` does."""
        if isinstance(x, np.ndarray):
            x[...] = self.permutation(x, axis)
        else:
            x[:] = [x[position] for position in self.permutation(len(x))]

    def spawn(self, n_children: int) -> list[Generator]:
        """Return generators that are independent of this one. It can serve as each, since all its forks are."""
        return [self] * n_children


def _refusal(name: str) -> Callable[..., NoReturn]:
    """Return a method that refuses to be the generator's method of this name."""

    def refuse(*arguments: Any, **named: Any) -> NoReturn:
        reason = f"it draws by `rng.{name}`, whose outcomes cannot be listed"
        raise NotEnumerable(reason, _DRAW_FROM_FINITE_SETS, _TAKE_A_FINITE_SKETCH)

    return refuse


# Whatever else numpy's generator offers is refused, including any method that a later numpy adds.
for _name in dir(Generator):
    if not _name.startswith("_") and _name not in vars(ChoosingGenerator):
        _is_a_method = callable(getattr(Generator, _name))
        setattr(ChoosingGenerator, _name, _refusal(_name) if _is_a_method else property(_refusal(_name)))
