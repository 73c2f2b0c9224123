"""One set of axes, the cells that go on it, and the legend that all panels share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.markers import CARETRIGHTBASE, CARETUPBASE

from resketch.plots.names import axis_label, cell_name
from resketch.plots.style import GREY, MOST_NAMED, series_style
from resketch.results import Cell, Results
from resketch.results.reading import grouped
from resketch.values import Scalar

BAR_WIDTH = 0.85
_BOUND_WIDTH = 1
"""Points."""


@dataclass
class Legend:
    """Entries by label: first the series, then the keys that say what marks and bands mean."""

    series: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    dashes: dict[str, Any] = field(default_factory=dict)
    bounds: dict[str, list[tuple[Line2D, str]]] = field(default_factory=dict)
    """For the key of each bound or claim, the lines that show it, each with the name of its series."""

    def key(self, label: str, **style: Any) -> None:
        self.keys.setdefault(label, Line2D([], [], **{"color": GREY, **style}))


def is_remark(key: Any) -> bool:
    """Whether an entry of the legend is words alone."""
    return isinstance(key, Line2D) and key.get_linestyle() == key.get_marker() == "None"


@dataclass
class Panel:
    ax: Axes
    results: Results
    cells: list[Cell]
    metric: str
    columns: list[str]
    """Those that tell the series of a panel apart."""
    legend: Legend
    origin: float = 0.0
    """What is taken off each value: 1 where ratio − 1 is drawn."""
    units: dict[Cell, float] = field(default_factory=dict)
    """What each cell's values are then divided by, under `relative_to`."""

    @property
    def plot(self) -> dict[str, Any]:
        settings: dict[str, Any] = self.results.sweep["plot"]
        return settings

    @property
    def names(self) -> dict[str, str]:
        """The user's own. Results of an earlier release lack this key of `plot`, as they do some others."""
        return self.plot.get("names") or {}

    @property
    def x_label(self) -> str:
        return axis_label(self.plot["x"], self.names)

    def height(self, cell: Cell, value: Any) -> Any:
        """Where a value of the metric is drawn."""
        return (value - self.origin) / self.units.get(cell, 1.0)

    def nested_size(self, cells: list[Cell]) -> float:
        """A marker size that falls from series to series, so that marks in one place show around one another."""
        order = list(grouped(self.cells, self.columns))
        place = order.index(tuple(cells[0][column] for column in self.columns)) / max(len(order) - 1, 1)
        return float(matplotlib.rcParams["lines.markersize"] * (1.6 - 0.75 * place if len(order) > 1 else 1))

    def mark_endless(self, x: Any, y: Any, colour: Any, upwards: bool = False) -> None:
        look: dict[str, Any] = {"marker": CARETUPBASE if upwards else CARETRIGHTBASE, "linestyle": "none"}
        self.ax.plot(x, y, color=colour, markersize=10, clip_on=False, **look)
        self.legend.key("goes on without end, as trials failed", markersize=7, **look)

    def draw_bound(self, label: str, cell: Cell, x: Any, y: Any, colour: Any, **look: Any) -> None:
        """Draw a bound or a claimed value for the series of a cell, and give it a key in the legend."""
        (line,) = self.ax.plot(x, y, color=colour, linewidth=_BOUND_WIDTH, **look)
        self.legend.key(label, linewidth=_BOUND_WIDTH, **look)
        self.legend.bounds.setdefault(label, []).append((line, self.label(cell)))

    def bars(self, x: Any, low: Any, high: Any, colour: Any, width: float = BAR_WIDTH) -> None:
        """Draw an upright interval at each x, as one line with gaps."""
        ends = np.column_stack([low, high, np.full(len(x), np.nan)]).ravel()
        self.ax.plot(np.repeat(x, 3), ends, color=colour, linewidth=width, solid_capstyle="butt")

    @property
    def trials(self) -> str:
        count = self.cells[0].trials
        return f"{count:,} trial{'s' * (count != 1)}"

    def label(self, cell: Cell, columns: list[str] | None = None) -> str:
        """Return a series' name. A lone series goes by its sketch or its estimator, unless the panel does."""
        named = self.columns if columns is None else columns
        if not named:
            named = [column for column in ("sketch", "estimator") if cell[column] and column not in self.plot["panels"]]
        return cell_name(cell.parameters, named, self.names) if any(cell[c] is not None for c in named) else ""

    def series_count(self) -> int:
        return len(grouped(self.results.cells, self.columns))

    def series(self, prefix: str = "", **mark: Any) -> Iterator[tuple[list[Cell], dict[str, Any]]]:
        """Each series' cells in order of x, and its style, which is the same in every panel."""
        order: dict[tuple[Scalar, ...], int] = {
            key: i for i, key in enumerate(grouped(self.results.cells, self.columns))
        }
        every = -(-len(order) // 8) if len(order) > MOST_NAMED else 1
        if every > 1:
            self.legend.key(f"{len(order)} series, coloured in order; some are named", linestyle="none")
        x = self.plot["x"]
        for key, cells in grouped(self.cells, self.columns).items():
            style, label = series_style(order[key], len(order)), self.label(cells[0])
            if (label or prefix) and order[key] % every == 0:
                name = ", ".join(filter(None, (prefix, label)))
                self.legend.series.setdefault(name, Line2D([], [], **{**style, **mark}))
            yield sorted(cells, key=lambda cell: cell[x] or 0) if x else cells, style
