"""Draw the values that a sweep's claims give, and find the bounds that its `plot` names.

Each function that draws returns the values that it drew, so that the axis can be made to hold them.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from resketch.errors import InputError
from resketch.plots.names import plain
from resketch.plots.panel import Panel, Style
from resketch.results import Cell
from resketch.results.annotations import Annotation

_DASHES = ("--", "-.", (0, (1, 1)), (0, (7, 2, 1, 2, 1, 2)), (0, (9, 3)))
_MARKERS = "Dsv^P"
"""One to go with each of `_DASHES`."""
_MOST_WIDTHS_AWAY = 4
"""A claimed value is drawn on a linear axis if it is within so many times the width of the data."""
_OFFSET_ABOVE_THE_ROW = 0.27
"""How far a claim's marker stands from its whisker, in rows."""


def named_bounds(panel: Panel, cell: Cell) -> dict[str, Any]:
    """Return, by label, the bounds on the panel's metric in one cell that `plot.bound` asks for.

    Each is a `ValueBound` on a band plot, and a `TailBound` on a tail plot.
    """
    names = panel.plot["bound"]
    if not names:
        return {}
    from resketch.paper import Paper  # most figures name none, and are spared the import

    bounds_of_papers = Paper.every_bound()
    bounds: dict[str, Any] = {}
    for name in names:
        if name not in bounds_of_papers:
            raise InputError(f"{panel.results.name}: the bound '{name}' is a plug-in's. Import that plug-in first.")
        bounds.update(bounds_of_papers[name].find(cell, panel.metric))
    return bounds


def dash_for(panel: Panel, label: str) -> Any:
    """Return the dash pattern of the bound or claim with this label, which is the same in every panel.

    A new label takes the next pattern in turn, and the figure's legend remembers it.
    """
    dashes_by_label = panel.legend.dashes
    if label not in dashes_by_label:
        dashes_by_label[label] = _DASHES[len(dashes_by_label) % len(_DASHES)]
    return dashes_by_label[label]


def _marker_for(panel: Panel, label: str) -> str:
    """Return the marker of the claim with this label, which goes with its dash pattern."""
    return _MARKERS[_DASHES.index(dash_for(panel, label))]


def _claimed_lines(
    panel: Panel, cells: Sequence[Cell], metric: str, one_per_case: bool
) -> Iterator[tuple[str, list[tuple[Cell, Annotation]]]]:
    """Yield the label of each line that the claims on these cells make, with the line's cells and their annotations.

    An annotation is a value that a claim gives for the metric in one cell. Each comparison in a claim makes a line.
    With `one_per_case`, it makes one for each combination of values from the claim's lists under `let`.
    """
    lines: dict[tuple[Any, ...], list[tuple[Cell, Annotation]]] = {}
    for cell in cells:
        for annotation in panel.results.marks.get((cell.first_row, metric), ()):
            let_values = annotation.numbers if one_per_case else None
            comparison_index = annotation.check
            key = annotation.claim, annotation.about, comparison_index, let_values
            lines.setdefault(key, []).append((cell, annotation))
    for (claim, about, _, _), annotated_cells in lines.items():
        yield plain(f"{claim}: {about}"), annotated_cells  # `about` is a phrase such as 'claimed median'


def draw_along_x(panel: Panel, cells: Sequence[Cell], metric: str, colour: Any) -> list[float]:
    """Draw a line through the values that each claim gives for a metric in one series, and return their heights.

    A claim with lists under `let` gets a line for each choice from them. An annotation holds the claimed value in one
    cell, and its height is that value in the units of the panel's axis.
    """
    all_heights = []
    for label, annotated_cells in _claimed_lines(panel, cells, metric, one_per_case=True):
        places = []
        heights = []
        for cell, annotation in annotated_cells:
            x = panel.x_of(cell)
            cell_places = panel.x_ends() if x is None else [x]  # a cell that has no x is level across the panel
            for place in cell_places:
                places.append(place)
                heights.append(panel.height(cell, annotation.value))
        look: Style = {"linestyle": dash_for(panel, label)}
        if len(places) == 1:  # one point makes no line
            look |= {"marker": "_", "markersize": 12}
        panel.draw_bound(label, cells[0], places, heights, colour, **look)
        all_heights += heights
    return all_heights


def _is_near(value: float, data: Sequence[float]) -> bool:
    """Return whether a value is so near the data that one linear axis can show both."""
    if len(data) == 0:
        return False
    width = max(data) - min(data)
    if width == 0:  # the data are all equal, so their size must serve as the scale
        width = abs(max(data))
    return min(data) - _MOST_WIDTHS_AWAY * width <= value <= max(data) + _MOST_WIDTHS_AWAY * width


def draw_on_row(panel: Panel, cell: Cell, row: int, data: Sequence[float]) -> list[float]:
    """Draw a marker at each claimed value of a cell, above its whisker in this row, and return their places.

    A value that is far from the `data` on the axis is left out.
    """
    drawn = []
    for label, annotated_cells in _claimed_lines(panel, [cell], panel.metric, one_per_case=False):
        # The metric runs along the x axis here, so its 'height' is a place from left to right.
        places = [panel.height(cell, annotation.value) for _, annotation in annotated_cells]
        places = [place for place in places if _is_near(place, data)]
        if not places:
            continue
        marker = _marker_for(panel, label)
        look: Style = {"color": "black", "marker": marker, "markerfacecolor": "none", "linestyle": "none"}
        # Rows are counted from the top.
        panel.ax.plot(places, [row - _OFFSET_ABOVE_THE_ROW] * len(places), **look)
        panel.legend.add_key(label, **look)
        drawn += places
    return drawn


def _claims_on(panel: Panel, cell: Cell) -> Iterator[tuple[str, list[Annotation]]]:
    """Yield the label of each claim on one cell, with its annotations from the least value to the greatest."""
    for label, annotated_cells in _claimed_lines(panel, [cell], panel.metric, one_per_case=False):
        annotations = [annotation for _, annotation in annotated_cells]
        yield label, sorted(annotations, key=lambda annotation: annotation.value)


def _draw_vertical_lines(panel: Panel, label: str, values: list[float], colour: Any) -> None:
    """Draw a vertical line at each of one claim's values, in that claim's dashes."""
    look: Style = {"linestyle": dash_for(panel, label), "linewidth": 1}
    for value in values:
        panel.ax.axvline(value, color=colour, **look)
        panel.legend.add_key(label, **look)


def draw_on_histogram(panel: Panel, cell: Cell, colour: Any, data: Sequence[float]) -> None:
    """Draw a vertical line at each claimed value of a cell, unless it is far from the `data` on the axis."""
    for label, annotations in _claims_on(panel, cell):
        values = [annotation.value for annotation in annotations if _is_near(annotation.value, data)]
        _draw_vertical_lines(panel, label, values, colour)


def draw_on_tail(panel: Panel, cell: Cell, colour: Any) -> list[float]:
    """Draw the claimed values of a cell on a tail plot, and return them.

    A claim that gives the probability of exceeding each value is a point, or a curve of them. Any other is a
    vertical line.
    """
    drawn = []
    for label, annotations in _claims_on(panel, cell):
        values = [annotation.value for annotation in annotations]
        probabilities = [annotation.exceeded for annotation in annotations]  # each is P(metric > value), or None
        if all(probabilities):  # none is missing, and none is 0, which the log axis cannot show
            look: Style = {"linestyle": dash_for(panel, label), "marker": _marker_for(panel, label)}
            panel.draw_bound(
                label, cell, values, probabilities, colour, markersize=3.5, markerfacecolor="white", **look
            )
        else:
            _draw_vertical_lines(panel, label, values, colour)
        drawn += values
    return drawn
