"""Find the series of a panel that lie on top of one another, so that they can be drawn to show through.

Nothing is moved aside: on a steep curve a shift would pass for a difference, and a bar belongs on its mark. Instead
the series that is drawn first is the widest, and each later one is narrower, so that all of them can be seen.
"""

import itertools
from collections.abc import Mapping

import numpy as np

from resketch.values import Array, Scalar

Extents = Mapping[Scalar, Array]
"""The lowest and the highest point that a series covers at each x."""
_MARK_HEIGHT = 0.02
"""Roughly the share of a panel's height that one mark covers."""


def _cover_each_other(first: Extents, second: Extents) -> bool:
    """Return whether two series meet at more than half of the places that both have."""
    places = first.keys() & second.keys()
    meeting = sum(first[x][0] <= second[x][1] and second[x][0] <= first[x][1] for x in places)
    return bool(2 * meeting > len(places))


def depths(series: list[Extents]) -> list[float | None]:
    """Return each series' depth among those that it covers or is covered by, or None if it stands alone.

    The depth runs from 0 for the series at the bottom, which is drawn first, to 1 for the one on top.
    """
    together = [{number} for number in range(len(series))]
    for first, second in itertools.combinations(range(len(series)), 2):
        if _cover_each_other(series[first], series[second]):
            joined = together[first] | together[second]
            for number in joined:
                together[number] = joined
    return [
        sorted(group).index(number) / (len(group) - 1) if len(group) > 1 else None
        for number, group in enumerate(together)
    ]


def extents_of_marks(centres: list[Mapping[Scalar, float]], is_log: bool) -> list[Extents]:
    """Return the room that each series' marks take on the panel, given their heights."""
    with np.errstate(all="ignore"):  # a mark that is infinite, or not positive on a log axis, covers no other
        drawn = [{x: np.log(y) if is_log else y for x, y in series.items()} for series in centres]
        finite = [y for series in drawn for y in series.values() if np.isfinite(y)]
        reach = _MARK_HEIGHT * np.ptp(finite) / 2 if finite else 0.0
        return [{x: y + np.array([-reach, reach]) for x, y in series.items()} for series in drawn]
