"""Walk every way through the tree of a function's random choices."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from numpy.random import SFC64, Generator

from resketch.enumeration.generator import ChoosingGenerator
from resketch.enumeration.walk import MOST_OUTCOMES, Arrived, NotEnumerable, Retracing, Walk, other_randomness

T = TypeVar("T")


@dataclass(frozen=True)
class Leaf(Generic[T]):
    """One outcome of a function."""

    drawn: tuple[int, ...]
    """The items that were drawn, in order, each by its position in the set that it was drawn from."""
    chances: tuple[float, ...]
    """The probability of each, given those before it."""
    result: T

    @property
    def probability(self) -> float:
        return math.prod(self.chances)


class _Turning(NamedTuple):
    """A way that is still to be walked: it follows an `earlier` walk up to one `fork`, and makes another `choice`."""

    earlier: Walk
    fork: int
    choice: int

    def planned_choices(self) -> list[int]:
        """Return its choices, as far as they are known."""
        return [*self.earlier.choices[: self.fork], self.choice]

    def was_followed_by(self, walk: Walk) -> bool:
        """Return whether a walk came to the same forks as the earlier one, as it must after the same choices."""
        shared_forks = self.fork + 1
        return walk.option_counts[:shared_forks] == self.earlier.option_counts[:shared_forks]


def _turnings_off(walk: Walk, first_new_fork: int) -> Iterator[_Turning]:
    """Yield each choice that a finished walk did not make, at the forks that it was the first to reach."""
    for fork in range(first_new_fork, len(walk.choices)):
        for choice in range(1, walk.option_counts[fork]):
            yield _Turning(walk, fork, choice)


def every_leaf(function: Callable[[Generator], T]) -> list[Leaf[T]]:
    """Run `function(rng)` once for each way in which its draws can come out, and return all those outcomes in order.

    It raises `NotEnumerable` at a draw from anything but a finite set, or as soon as there are sure to be more than
    `MOST_OUTCOMES` outcomes. The forks nearest to the root are taken first, as that shows soonest how large a tree is.
    """
    bits = SFC64(0)  # a generator must have a source of bits, although none is ever to be taken from it
    untouched = repr(bits.state)
    argument_checker = Generator(SFC64(0))
    leaves: list[Leaf[T]] = []
    waiting: deque[_Turning | None] = deque([None])  # None stands for the first walk, which follows no other
    while waiting:
        room = MOST_OUTCOMES - len(leaves) - len(waiting)
        turning = waiting.popleft()
        planned = turning.planned_choices() if turning else []
        walk = Walk(planned, room)
        result = function(ChoosingGenerator(bits, walk, argument_checker))
        if turning and not turning.was_followed_by(walk):
            raise other_randomness()
        leaves.append(Leaf(tuple(walk.drawn), tuple(walk.chances), result))
        waiting.extend(_turnings_off(walk, first_new_fork=len(planned)))
    if repr(bits.state) != untouched:
        raise NotEnumerable("it takes raw bits from its generator", "Draw only by the generator's own methods")
    return sorted(leaves, key=lambda leaf: leaf.drawn)


def chances_along(function: Callable[[Generator], object], items: Sequence[int]) -> list[float]:
    """Return the chance that `function(rng)` draws each of these items in turn, given that it drew those before.

    The list ends early at a chance of 0, or if the function makes no further draw that can be listed.
    """
    walk = Retracing(items)
    bits = SFC64(0)
    with contextlib.suppress(Arrived, NotEnumerable):
        function(ChoosingGenerator(bits, walk, argument_checker=Generator(bits)))
    return walk.chances
