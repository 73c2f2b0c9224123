"""Draw what a sweep's claims say, and the bounds that its `plot` names."""

from collections.abc import Iterator, Sequence
from typing import Any

from resketch.errors import InputError
from resketch.plots.names import plain
from resketch.plots.panel import Panel
from resketch.results import Cell
from resketch.results.annotations import Annotation

_DASHES = ("--", "-.", (0, (1, 1)), (0, (7, 2, 1, 2, 1, 2)), (0, (9, 3)))
_MARKERS = "Dsv^P"
_REACH = 4
"""On a linear axis, a claimed value fits if it is within so many times the width of the data."""


def named_bounds(panel: Panel, cell: Cell) -> dict[str, Any]:
    """A cell's bounds on the panel's metric, by label."""
    if not panel.plot["bound"]:
        return {}
    from resketch.paper import Paper  # most figures name none, and are spared the import

    known = Paper.every_bound()
    if absent := [name for name in panel.plot["bound"] if name not in known]:
        raise InputError(f"{panel.results.name}: the bound '{absent[0]}' is a plug-in's. Import that plug-in first.")
    return {
        label: bound for name in panel.plot["bound"] for label, bound in known[name].find(cell, panel.metric).items()
    }


def dash_for(panel: Panel, label: str) -> Any:
    """Each bound of a figure has its own, the same in every panel."""
    dashes = panel.legend.dashes
    return dashes.setdefault(label, _DASHES[len(dashes) % len(_DASHES)])


def _marker_for(panel: Panel, label: str) -> str:
    return _MARKERS[_DASHES.index(dash_for(panel, label))]


def _groups(
    panel: Panel, cells: Sequence[Cell], metric: str, apart: bool
) -> Iterator[tuple[str, list[tuple[Cell, Annotation]]]]:
    """Those cells' marks that make one line, with its label. `apart` gives each value of a claim's lists its own."""
    groups: dict[tuple[Any, ...], list[tuple[Cell, Annotation]]] = {}
    for cell in cells:
        for mark in panel.results.marks.get((cell.first_row, metric), ()):
            groups.setdefault((mark.claim, mark.about, mark.check, apart and mark.numbers), []).append((cell, mark))
    for (claim, about, *_), pairs in groups.items():
        yield plain(f"{claim}: {about}"), pairs


def along_x(panel: Panel, cells: Sequence[Cell], metric: str, colour: Any) -> list[float]:
    """A line for each claim on one series. Returns the heights."""
    heights, column = list[float](), panel.plot["x"]
    for label, pairs in _groups(panel, cells, metric, apart=True):
        ends = sorted({cell[column] for cell in panel.cells} - {None}) or [0, 1]
        points = [
            (x, panel.height(cell, mark.value))
            for cell, mark in pairs
            for x in ([ends[0], ends[-1]] if cell[column] is None else [cell[column]])
        ]
        look: dict[str, Any] = {"linestyle": dash_for(panel, label)}
        if len(points) == 1:
            look |= {"marker": "_", "markersize": 12}
        places, values = zip(*points, strict=True)
        panel.draw_bound(label, cells[0], places, values, colour, **look)
        heights += values
    return heights


def _fits(value: float, data: Sequence[float]) -> bool:
    if not len(data):
        return False
    width = (max(data) - min(data)) or abs(max(data))
    return min(data) - _REACH * width <= value <= max(data) + _REACH * width


def on_row(panel: Panel, cell: Cell, row: int, data: Sequence[float]) -> list[float]:
    """A marker for each claim on one whisker."""
    drawn = []
    for label, pairs in _groups(panel, [cell], panel.metric, apart=False):
        if values := [at for _, mark in pairs if _fits(at := panel.height(cell, mark.value), data)]:
            marker = _marker_for(panel, label)
            look: dict[str, Any] = {"color": "black", "marker": marker, "markerfacecolor": "none", "linestyle": "none"}
            panel.ax.plot(values, [row - 0.27] * len(values), **look)
            panel.legend.key(label, **look)
            drawn += values
    return drawn


def upright(panel: Panel, cell: Cell, colour: Any, data: Sequence[float], tail: bool = False) -> list[float]:
    """A vertical line for each claim. On a tail plot, one that gives a probability is a point, or a curve of them."""
    drawn = []
    for label, pairs in _groups(panel, [cell], panel.metric, apart=False):
        marks = sorted((mark for _, mark in pairs if tail or _fits(mark.value, data)), key=lambda mark: mark.value)
        look: dict[str, Any] = {"linestyle": dash_for(panel, label)}
        if tail and all(mark.exceeded for mark in marks):
            look |= {"marker": _marker_for(panel, label), "markersize": 3.5, "markerfacecolor": "white"}
            values = [mark.value for mark in marks]
            panel.draw_bound(label, cell, values, [mark.exceeded for mark in marks], colour, **look)
        else:
            for mark in marks:
                panel.ax.axvline(mark.value, color=colour, linewidth=1, **look)
                panel.legend.key(label, linewidth=1, **look)
        drawn += [mark.value for mark in marks]
    return drawn
