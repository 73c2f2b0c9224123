"""One way through the tree of a function's random choices."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_OUTCOMES = 100_000
"""A function with more leaves than this is refused."""


class NotEnumerable(BaseException):
    """Raised inside a function, at the draw that shows that its outcomes cannot be listed.

    It is no `Exception`, so that the function's own `except Exception` cannot swallow it and go on to a wrong law.
    """

    def __init__(self, reason: str, mend: str, mend_of_a_built_in: str | None = None) -> None:
        """`mend` is the advice to the function's author. One who cannot edit the function may need another."""
        super().__init__(reason, mend)
        self.reason = reason
        self.mend = mend
        self.mend_of_a_built_in = mend_of_a_built_in or mend


def too_many_outcomes() -> NotEnumerable:
    """Return the exception for a function that has more than `MOST_OUTCOMES` leaves."""
    mend = "Take a smaller input or fewer draws (a loop that draws until it succeeds has no end of outcomes)"
    return NotEnumerable(f"there are more than {MOST_OUTCOMES:,} outcomes", mend)


def other_randomness() -> NotEnumerable:
    """Return the exception for a function whose course is not settled by what it draws from its generator."""
    return NotEnumerable("the same draws gave two different results", "Take all randomness from `rng`")


class Fork(NamedTuple):
    """One draw of one item from a finite set."""

    options: Sequence[int]
    """The items that can be drawn, by their positions in the set. Those of probability 0 are left out."""
    probabilities: Sequence[float] | None
    """The probability of each option, or None if they are equally likely."""

    def chance_of(self, choice: int) -> float:
        """Return the probability of the option at this position."""
        return 1 / len(self.options) if self.probabilities is None else self.probabilities[choice]


class Walk:
    """Makes the choices of one run of a function. It begins with the `planned` ones, and then takes each first option.

    A choice is a position in a fork's `options`. `room` is how many further leaves the tree may still turn out to have.

    Attributes
    ----------
    choices, option_counts
        For each fork so far, the choice that was made, and how many there were to choose from.
    drawn, chances
        For each fork so far, the item that was drawn, and its probability there.
    """

    def __init__(self, planned: Sequence[int], room: int) -> None:
        self._planned = planned
        self._room = room
        self.choices: list[int] = []
        self.option_counts: list[int] = []
        self.drawn: list[int] = []
        self.chances: list[float] = []

    @property
    def is_retracing(self) -> bool:
        """Whether an earlier run has already come to the next fork, by the same choices."""
        return len(self.choices) < len(self._planned)

    def draw(self, fork: Fork) -> int:
        """Return the item that this walk draws at its next fork."""
        count = len(fork.options)
        if self.is_retracing:
            choice = self._planned[len(self.choices)]
            if choice >= count:
                raise other_randomness()
        else:
            choice = 0
            self._room -= count - 1  # each other option leads to at least one leaf
            if self._room < 0:
                raise too_many_outcomes()
        self.choices.append(choice)
        self.option_counts.append(count)
        self.drawn.append(fork.options[choice])
        self.chances.append(fork.chance_of(choice))
        return self.drawn[-1]


class Arrived(BaseException):
    """Raised inside a function to stop it, once a `Retracing` has no further to go."""


class Retracing(Walk):
    """A walk that draws the given `items`, whatever their chances now are, and stops the function at the last of them.

    It stops sooner at an item that can no longer be drawn, whose chance is then 0.
    """

    def __init__(self, items: Sequence[int]) -> None:
        super().__init__(planned=items, room=0)

    @property
    def is_retracing(self) -> bool:
        return True

    def draw(self, fork: Fork) -> int:
        item = self._planned[len(self.chances)]
        is_possible = item in fork.options
        self.chances.append(fork.chance_of(fork.options.index(item)) if is_possible else 0.0)
        if not is_possible or len(self.chances) == len(self._planned):
            raise Arrived
        return item
