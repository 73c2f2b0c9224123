"""Find the series of a band plot that lie on top of one another, so that they can be drawn to show through.

Nothing is moved aside: on a steep curve a shift would pass for a difference, and a bar belongs on its mark. Instead
the series that is drawn first is the widest, and each later one is narrower, so that all of them can be seen.
"""

import itertools
from collections.abc import Sequence

from resketch.plots.measures import statistic
from resketch.results import Cell, Results
from resketch.results.reading import grouped
from resketch.values import Scalar

SeriesKey = tuple[Scalar, ...]
"""A series' values in the columns that tell the series apart."""
_Intervals = dict[Scalar, tuple[float, float]]
"""The two ends of a series' bar at each x."""


def _intervals(cells: Sequence[Cell], metric: str) -> _Intervals:
    plot = cells[0].results.sweep["plot"]
    return {cell[plot["x"]]: statistic(cell, metric, plot["statistic"])[1:] for cell in cells}


def _cover_each_other(first: _Intervals, second: _Intervals) -> bool:
    """Return whether two series' bars meet at more than half of the places that both have."""
    places = first.keys() & second.keys()
    meeting = sum(first[x][0] <= second[x][1] and second[x][0] <= first[x][1] for x in places)
    return 2 * meeting > len(places)


def depths(results: Results, columns: Sequence[str]) -> dict[SeriesKey, float]:
    """Return a depth for each series that covers another in some panel, or is covered by one.

    Among series that lie together, it runs from 0 for the one at the bottom to 1 for the one on top.
    """
    plot = results.sweep["plot"]
    order = list(grouped(results.cells, columns))
    together = {key: {key} for key in order}
    for cells, metric in itertools.product(grouped(results.cells, plot["panels"]).values(), plot["metric"]):
        bars = {key: _intervals(series, metric) for key, series in grouped(cells, columns).items()}
        for first, second in itertools.combinations(bars, 2):
            if _cover_each_other(bars[first], bars[second]):
                joined = together[first] | together[second]
                together |= dict.fromkeys(joined, joined)

    found = {}
    for key, group in together.items():
        if len(group) > 1:
            found[key] = sorted(group, key=order.index).index(key) / (len(group) - 1)
    return found
