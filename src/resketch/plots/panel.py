"""One set of axes, the cells that go on it, and the legend that all panels share."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETRIGHTBASE, CARETUPBASE

from resketch.plots.names import axis_label, cell_name, joined
from resketch.plots.style import GREY, MOST_NAMED, series_style
from resketch.results import Cell, Results
from resketch.results.reading import grouped
from resketch.values import Scalar

Style = dict[str, Any]
"""Keyword arguments for matplotlib that say how something looks, such as its `color` and `marker`."""

BAR_WIDTH = 0.85
"""The usual width of an upright interval, in points."""
_BOUND_WIDTH = 1
"""The width of the line of a bound or a claim, in points."""
_MOST_NAMED_OF_MANY = 8
"""At most this many series are named in the legend, if they are too many to name all."""
_FIRST_MARKER_FACTOR = 1.6
_MARKER_FACTOR_FALL = 0.75
"""Nested markers begin at the first factor times the usual size, and that factor has fallen by this at the last."""


@dataclass
class Legend:
    """The entries of a figure's legend, which are gathered while its panels are drawn.

    An entry is a label with the matplotlib artist that is shown beside it. The series come first, and then the keys.
    """

    series: dict[str, Any] = field(default_factory=dict)
    """The entries that name the series, by label."""
    keys: dict[str, Any] = field(default_factory=dict)
    """The entries that say what marks, lines and bands mean, by label."""
    dashes: dict[str, Any] = field(default_factory=dict)
    """The dash pattern that each bound or claim has been given, by its label."""
    bounds: dict[str, list[tuple[Line2D, str]]] = field(default_factory=dict)
    """For the key of each bound or claim, the lines that show it, each with the name of its series."""

    def add_series(self, label: str, **style: Any) -> None:
        """Add the entry of a series that is drawn in this style, unless the label has one already."""
        self.series.setdefault(label, Line2D([], [], **style))

    def add_key(self, label: str, **style: Any) -> None:
        """Add a key that explains a line or mark of this style, unless the label has one. It is grey by default."""
        self.keys.setdefault(label, Line2D([], [], **{"color": GREY, **style}))

    def add_remark(self, text: str) -> None:
        """Add a key that is words alone."""
        self.add_key(text, linestyle="none")


def is_remark(key: Any) -> bool:
    """Return whether an entry of the legend is words alone, with no line or marker beside them."""
    return isinstance(key, Line2D) and key.get_linestyle() == "None" and key.get_marker() == "None"


@dataclass
class Panel:
    """One set of axes, with the cells and the metric that are to be drawn on it."""

    ax: Axes
    results: Results
    """Those of the whole sweep."""
    cells: list[Cell]
    """The cells that go on this panel."""
    metric: str
    """The metric that is drawn. For a kind of plot that has its own `ROWS`, it is the name of the row."""
    columns: list[str]
    """The parameter columns that tell the series of a panel apart."""
    legend: Legend
    origin: float = 0.0
    """What is taken off each value: 1 where ratio − 1 is drawn."""
    units: dict[Cell, float] = field(default_factory=dict)
    """What each cell's values are then divided by, under `relative_to`."""

    @property
    def plot(self) -> dict[str, Any]:
        """The settings under `plot` in the sweep. Results of an earlier release lack some of the keys."""
        settings: dict[str, Any] = self.results.sweep["plot"]
        return settings

    @property
    def names(self) -> dict[str, str]:
        """The user's own names for parameters and their values."""
        return self.plot.get("names") or {}

    @property
    def x_label(self) -> str:
        """The label of an x axis that shows the parameter `plot.x`."""
        return axis_label(self.plot["x"], self.names)

    @property
    def trials_in_words(self) -> str:
        """The number of trials in a cell, as in '1,000 trials'."""
        count = self.cells[0].trials
        return "1 trial" if count == 1 else f"{count:,} trials"

    def x_of(self, cell: Cell) -> Any:
        """Return a cell's value of the parameter on the x axis, or None if it has no such parameter."""
        return cell[self.plot["x"]]

    def x_values(self) -> list[Any]:
        """Return the distinct values of the parameter on the x axis among the panel's cells, in ascending order."""
        return sorted({self.x_of(cell) for cell in self.cells} - {None})

    def x_ends(self) -> list[Any]:
        """Return the least and greatest x, between which a level line runs. They are 0 and 1 if no cell has an x."""
        values = self.x_values()
        return [values[0], values[-1]] if values else [0, 1]

    def height(self, cell: Cell, value: Any) -> Any:
        """Return where a cell's value of the metric, or an array of such values, is drawn on the metric's axis."""
        return (value - self.origin) / self.units.get(cell, 1.0)

    def series_key(self, cell: Cell) -> tuple[Scalar, ...]:
        """Return the parameter values that say which series a cell belongs to."""
        return tuple(cell[column] for column in self.columns)

    def nested_marker_size(self, cell: Cell) -> float:
        """Return a marker size for a cell's series. Each later series gets a smaller one, so that none is hidden."""
        usual_size = matplotlib.rcParams["lines.markersize"]
        series_keys = list(grouped(self.cells, self.columns))
        if len(series_keys) == 1:
            return float(usual_size)
        share_of_the_way = series_keys.index(self.series_key(cell)) / (len(series_keys) - 1)
        return float(usual_size * (_FIRST_MARKER_FACTOR - _MARKER_FACTOR_FALL * share_of_the_way))

    def mark_endless(self, x: Any, y: Any, colour: Any, upwards: bool = False) -> None:
        """Draw arrowheads at points from which a line goes on to infinity: to the right, or else upwards.

        The legend gets a key that puts this down to failed trials.
        """
        look: Style = {"marker": CARETUPBASE if upwards else CARETRIGHTBASE, "linestyle": "none"}
        self.ax.plot(x, y, color=colour, markersize=10, clip_on=False, **look)
        self.legend.add_key("goes on without end, as trials failed", markersize=7, **look)

    def draw_bound(self, label: str, cell: Cell, x: Any, y: Any, colour: Any, **look: Any) -> None:
        """Draw a bound or a claimed value for the series of a cell, and give it a key in the legend.

        The line is also noted in `legend.bounds` with its series' name, so that the key can later be given its colour.
        """
        (line,) = self.ax.plot(x, y, color=colour, linewidth=_BOUND_WIDTH, **look)
        self.legend.add_key(label, linewidth=_BOUND_WIDTH, **look)
        self.legend.bounds.setdefault(label, []).append((line, self.label(cell)))

    def draw_bars(self, x: Any, low: Any, high: Any, colour: Any, width: float = BAR_WIDTH) -> None:
        """Draw an upright interval from `low` to `high` at each x, all as one line with gaps."""
        gaps = np.full(len(x), np.nan)  # matplotlib lifts the pen at a NaN
        y = np.column_stack([low, high, gaps]).ravel()
        self.ax.plot(np.repeat(x, 3), y, color=colour, linewidth=width, solid_capstyle="butt")

    def label(self, cell: Cell, columns: list[str] | None = None) -> str:
        """Return the name of a cell's series, from the columns that tell the series apart or from those given.

        If there are no such columns, the series is the only one. It then goes by its sketch or its estimator, unless
        the panel's title names that already. The name may be empty.
        """
        if columns is None:
            columns = self.columns
        if not columns:
            columns = [name for name in ("sketch", "estimator") if cell[name] and name not in self.plot["panels"]]
        if all(cell[column] is None for column in columns):
            return ""
        return cell_name(cell.parameters, columns, self.names)

    def series_count(self) -> int:
        """Return the number of series in the whole sweep, whether or not this panel has them all."""
        return len(grouped(self.results.cells, self.columns))

    def _in_order_of_x(self, cells: list[Cell]) -> list[Cell]:
        """Return cells sorted by the parameter on the x axis, or as they are if the plot has none."""
        if not self.plot["x"]:
            return cells
        return sorted(cells, key=lambda cell: self.x_of(cell) or 0)

    def series(self, prefix: str = "", **legend_style: Any) -> Iterator[tuple[list[Cell], Style]]:
        """Yield each series' cells in order of x, with its style, and enter the series in the legend.

        A series has the same style in every panel. In the legend, `prefix` goes before its name, and `legend_style` is
        laid over its style.
        """
        index_of = {key: index for index, key in enumerate(grouped(self.results.cells, self.columns))}
        count = len(index_of)
        name_every = 1
        if count > MOST_NAMED:  # too many for the legend, so it names a few at even steps
            name_every = math.ceil(count / _MOST_NAMED_OF_MANY)
            self.legend.add_remark(f"{count} series, coloured in order; some are named")
        for key, cells in grouped(self.cells, self.columns).items():
            style = series_style(index_of[key], count)
            name = joined(prefix, self.label(cells[0]))
            if name and index_of[key] % name_every == 0:
                self.legend.add_series(name, **(style | legend_style))
            yield self._in_order_of_x(cells), style
