"""Tell the outcomes of a user's function that only rounding allows from those that are merely rare.

A typical artefact picks a pivot a second time, because rounding has left 1e-17 on the diagonal in place of 0. Its
probability alone does not give it away, since a real pivot of a graded matrix may be as unlikely. But that of a real
one stays put when the input is rescaled a little, and that of an artefact does not.
"""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from numpy.random import Generator

from resketch.enumeration.tree import Leaf, chances_along
from resketch.errors import InputError, Skip
from resketch.experiments.nudging import COARSE, FINE, Nudge

RARE = 1e-3
"""A draw is examined only if its chance is below this. So is the chance of all artefacts together."""

_LEAST_WOBBLE = 0.1
"""A chance that moves by more than this share of itself is rounding error."""
_FEWEST_NUDGES = 2
_MOST_NUDGES = 12
_CALLS_TO_SPEND = 2000
"""Each rare draw gets as many nudges of each reach as take about so many calls in all, within those two limits."""

Run = Callable[[Mapping[str, Any], Generator], Any]
"""Runs one trial of the function, on these arguments and with this generator."""
Draws = tuple[int, ...]


def _rare_draws(leaf: Leaf[Any]) -> Iterator[tuple[Draws, Sequence[float]]]:
    """Yield, for each rare draw on the way to a leaf, the items that were drawn up to it and the chance of each."""
    for count, chance in enumerate(leaf.chances, start=1):
        if chance < RARE:
            yield leaf.drawn[:count], leaf.chances[:count]


def _wobbles(run: Run, nudged_arguments: Sequence[Mapping[str, Any]], drawn: Draws, chances: Sequence[float]) -> bool:
    """Return whether the last of some draws has quite another chance on a nudged input, although the others do not."""
    for arguments in nudged_arguments:
        try:
            nudged_chances = chances_along(functools.partial(run, arguments), drawn)
        except (InputError, Skip):  # the function does not take this input, which is not the user's
            continue
        if len(nudged_chances) < len(chances):  # it has taken another course
            continue
        # Written so that a chance of NaN has moved.
        stays = [abs(new - old) <= _LEAST_WOBBLE * old for old, new in zip(chances, nudged_chances, strict=True)]
        if all(stays[:-1]) and not stays[-1]:
            return True
    return False


def artefacts_among(leaves: Sequence[Leaf[Any]], run: Run, arguments: Mapping[str, Any]) -> set[Draws]:
    """Return the `drawn` of those `leaves` of `run(arguments, rng)` that only rounding allows.

    If together they are not rare, the whole law turns on rounding, and the answer is empty. Its noise then shows that.
    """
    chances_by_draws = {drawn: chances for leaf in leaves for drawn, chances in _rare_draws(leaf)}
    if not chances_by_draws:
        return set()
    count = min(max(_CALLS_TO_SPEND // (2 * len(chances_by_draws)), _FEWEST_NUDGES), _MOST_NUDGES)
    nudges = [*Nudge.series(count, COARSE), *Nudge.series(count, FINE)]
    nudged_arguments = [nudge.of_arguments(arguments) for nudge in nudges]

    @functools.cache
    def is_spurious(drawn: Draws) -> bool:
        return _wobbles(run, nudged_arguments, drawn, chances_by_draws[drawn])

    artefacts = [leaf for leaf in leaves if any(is_spurious(drawn) for drawn, _ in _rare_draws(leaf))]
    if sum(leaf.probability for leaf in artefacts) > RARE:
        return set()
    return {leaf.drawn for leaf in artefacts}
