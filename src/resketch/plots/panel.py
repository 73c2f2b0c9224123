"""One set of axes, the cells that go on it, and the legend that all panels share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from resketch.plots.style import GREY, MOST_NAMED, plain, series_style
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell
from resketch.results.reading import grouped
from resketch.values import Scalar


@dataclass
class Legend:
    """Entries by label: first the series, then the keys that say what marks and bands mean."""

    series: dict[str, Any] = field(default_factory=dict)
    keys: dict[str, Any] = field(default_factory=dict)
    dashes: dict[str, Any] = field(default_factory=dict)

    def key(self, label: str, **style: Any) -> None:
        self.keys.setdefault(label, Line2D([], [], **{"color": GREY, **style}))


@dataclass
class Panel:
    ax: Axes
    results: Results
    cells: list[Cell]
    metric: str
    columns: list[str]
    """Those that tell the series of a panel apart."""
    legend: Legend

    @property
    def plot(self) -> dict[str, Any]:
        settings: dict[str, Any] = self.results.sweep["plot"]
        return settings

    @property
    def trials(self) -> str:
        count = self.cells[0].trials
        return f"{count:,} trial{'s' * (count != 1)}"

    def label(self, cell: Cell, columns: list[str] | None = None) -> str:
        """A series' name. A lone series goes by its sketch or its estimator."""
        named = (self.columns if columns is None else columns) or [c for c in ("sketch", "estimator") if cell[c]]
        return plain(describe_cell(cell.parameters, named)) if any(cell[c] is not None for c in named) else ""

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
