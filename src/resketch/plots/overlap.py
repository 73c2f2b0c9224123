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
_MARK_SHARE_OF_HEIGHT = 0.02
"""Roughly the share of a panel's height that one mark covers."""


def _cover_each_other(first: Extents, second: Extents) -> bool:
    """Return whether two series overlap at more than half of the x that both have. Each maps x to (low, high)."""
    common_x = first.keys() & second.keys()
    overlaps = 0
    for x in common_x:
        first_low, first_high = first[x]
        second_low, second_high = second[x]
        if first_low <= second_high and second_low <= first_high:
            overlaps += 1
    return overlaps > len(common_x) / 2


def _piles(series: list[Extents]) -> list[set[int]]:
    """Return for each series the indices of all that it overlaps, directly or through others, with its own."""
    piles = [{index} for index in range(len(series))]
    for first, second in itertools.combinations(range(len(series)), 2):
        if _cover_each_other(series[first], series[second]):
            merged = piles[first] | piles[second]
            for index in merged:
                piles[index] = merged
    return piles


def depths(series: list[Extents]) -> list[float | None]:
    """Return each series' depth among those that it covers or is covered by, or None if it stands alone.

    The depth runs from 0 for the series at the bottom, which is drawn first, to 1 for the one on top.
    """
    found: list[float | None] = []
    for index, pile in enumerate(_piles(series)):
        if len(pile) == 1:
            found.append(None)
        else:
            series_below = sorted(pile).index(index)
            found.append(series_below / (len(pile) - 1))
    return found


def _logarithms(heights: Mapping[Scalar, float]) -> dict[Scalar, float]:
    """Return the logarithm of a series' height at each x."""
    return {x: np.log(y) for x, y in heights.items()}


def _widened(heights: Mapping[Scalar, float], reach: float) -> Extents:
    """Return at each x the interval that reaches so far below and above a series' height."""
    return {x: np.array([y - reach, y + reach]) for x, y in heights.items()}


def extents_of_marks(centres: list[Mapping[Scalar, float]], is_log: bool) -> list[Extents]:
    """Return for each series, by x, the (low, high) that its mark covers, given the heights of the marks' centres.

    If the axis `is_log`, they are in logarithms.
    """
    with np.errstate(all="ignore"):  # a mark that is infinite, or not positive on a log axis, covers no other
        if is_log:
            centres = [_logarithms(heights) for heights in centres]
        finite = [y for heights in centres for y in heights.values() if np.isfinite(y)]
        panel_height = np.ptp(finite) if finite else 0.0
        return [_widened(heights, _MARK_SHARE_OF_HEIGHT * panel_height / 2) for heights in centres]
