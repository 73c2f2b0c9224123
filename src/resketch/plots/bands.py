"""A statistic of each cell against a numeric parameter, with the fits and bounds that a sweep asks for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from resketch.inference.curves import fit_gap, power_law
from resketch.plots import claimed, overlap
from resketch.plots.measures import SHARE, choose_heights, statistic
from resketch.plots.names import plain, value_name
from resketch.plots.panel import BAR_WIDTH, Panel
from resketch.plots.style import GREY, set_scale, will_be_log
from resketch.results import Cell
from resketch.values import Array, Scalar

_BANDS = {
    "median": "median, and 10th to 90th percentile,",
    "mean": "mean, and its 95% interval,",
    "p99": "99th percentile, and its 95% interval,",
}
_FACTOR_ON_TOP = 0.85
"""Of the usual width, for the last of several series that cover one another."""


class _Widths(NamedTuple):
    """Of one series' line, marks and bars, in points."""

    line: float
    mark: float
    bar: float


def _exact(panel: Panel, cells: list[Cell], x: list[Any]) -> None:
    levels = {"median": (0.1, 0.5, 0.9), "p99": (0.99,), "mean": ()}[panel.plot["statistic"]]
    laws = [cell.law(panel.metric) for cell in cells] if levels and len(panel.cells) <= 200 else []
    if any(laws):
        look: dict[str, Any] = {
            "color": "black",
            "linestyle": ":",
            "linewidth": 1,
            "marker": "_" if len(x) == 1 else "",
        }
        values = np.array([[law.quantile(q) if law else np.nan for q in levels] for law in laws])
        panel.ax.plot(x, list(map(panel.height, cells, values)), zorder=4, **look)
        sketches = dict.fromkeys(cell["sketch"] for cell in panel.results.cells if cell.law(panel.metric))
        known = " and ".join(value_name("sketch", name, panel.names) for name in sketches)
        panel.legend.key(f"the same, by the exact law for {known}", **look)


def _bounds(panel: Panel, cells: list[Cell], x: list[Any], colour: Any) -> list[float]:
    found = [
        {name: replace(b, value=panel.height(cell, b.value)) for name, b in claimed.named_bounds(panel, cell).items()}
        for cell in cells
    ]
    for label in dict.fromkeys(label for bounds in found for label in bounds):
        points = [(at, bounds[label]) for at, bounds in zip(x, found, strict=True) if label in bounds]
        places = [at for at, _ in points]
        values = [bound.value for _, bound in points]
        key = label if "bound" in label else f"bound: {label}"
        panel.draw_bound(key, cells[0], places, values, colour, linestyle=claimed.dash_for(panel, label))
        if outside := [(at, bound.value) for at, bound in points if not bound.applies]:
            panel.ax.plot(*np.array(outside).T, "x", color=colour, markersize=5)
            panel.legend.key("outside the bound's conditions", marker="x", linestyle="none")
    return [bound.value for bounds in found for bound in bounds.values()]


def _fit(panel: Panel, cells: list[Cell], x: list[Any], colour: Any) -> None:
    if not panel.plot["fit"] or len(cells) < 4 or cells[0].trials < 2 or min(x) <= 0:
        return
    at, samples = np.array(x, dtype=float), [panel.height(cell, cell.values(panel.metric)) for cell in cells]
    grid = np.geomspace(at[0], at[-1], 100)
    if panel.plot["fit"] == "gap":
        panel.ax.plot(grid, fit_gap(at, np.array(samples), 0.05)(grid), color=colour, linewidth=1)
        panel.legend.key("fit of a·p₁ + C/p₁ + c", linewidth=1)
    elif all(0 < sample.mean() < np.inf for sample in samples):
        factor, slope, (low, high) = power_law(at, samples, 0.05)
        panel.ax.plot(grid, factor * grid**slope, color=colour, linewidth=1)
        name = ", ".join(
            filter(None, (panel.label(cells[0]) * bool(panel.columns), plain(panel.metric.replace("_", " "))))
        )
        fitted = f"{slope:.2f} ± {(high - low) / 2:.2f}".replace("-", "−")
        panel.legend.key(f"fit to {name}: slope {fitted}", color=colour, linewidth=1)


def _legend_key(panel: Panel, which: str, spread: str) -> None:
    if panel.metric == SHARE:
        panel.legend.key("for the share, its 95% interval", linestyle="none")
    elif spread == "none":
        panel.legend.key(f"{_BANDS[which].partition(',')[0]} of {panel.trials}")
    elif panel.cells[0].trials > 1:
        bar = Line2D([], [], color=GREY, marker="|", markersize=10, markeredgewidth=1, linestyle="none")
        mark = bar if spread == "bars" else Patch(color=GREY, alpha=0.25, linewidth=0)
        panel.legend.keys.setdefault(f"{_BANDS[which]} of {panel.trials}", mark)


def _statistics(panel: Panel, cells: list[Cell]) -> Array:
    """Return a row for each cell: the height of its mark, and of the two ends of its spread."""
    which = panel.plot["statistic"]
    return np.array([panel.height(cell, np.array(statistic(cell, panel.metric, which))) for cell in cells])


def _widths(panel: Panel, series: list[list[Cell]], scale: str | None) -> list[_Widths]:
    """Return how wide to draw each series, so that none hides another. `scale` is that asked of the y axis."""
    centres: list[Mapping[Scalar, float]] = []
    bars: list[overlap.Extents] = []
    for cells in series:
        places = [cell[panel.plot["x"]] for cell in cells]
        heights = _statistics(panel, cells)
        centres.append(dict(zip(places, heights[:, 0], strict=True)))
        bars.append(dict(zip(places, heights[:, 1:], strict=True)))
    is_log = will_be_log(scale, [height for marks in centres for height in marks.values()])
    mark_depths = overlap.depths(overlap.extents_of_marks(centres, is_log))

    def factor(depth: float | None, at_the_bottom: float) -> float:
        return 1.0 if depth is None else at_the_bottom + depth * (_FACTOR_ON_TOP - at_the_bottom)

    return [
        _Widths(
            line=matplotlib.rcParams["lines.linewidth"] * factor(mark_depth, 2.4),
            mark=matplotlib.rcParams["lines.markersize"] * factor(mark_depth, 2.0),
            bar=BAR_WIDTH * factor(bar_depth, 3.2),
        )
        for mark_depth, bar_depth in zip(mark_depths, overlap.depths(bars), strict=True)
    ]


def _series(
    panel: Panel, cells: list[Cell], xs: list[Any], style: dict[str, Any], spread: str, widths: _Widths | None
) -> list[float]:
    """Draw one series with its spread, fit and bounds. Returns the heights that the axis has to hold."""
    ax, colour, x = panel.ax, style["color"], [cell[panel.plot["x"]] for cell in cells]
    if x == [None]:  # the parameter does not apply to this series, so it is level
        x, cells, style = [xs[0], xs[-1]], cells * 2, {**style, "marker": "none"}
        spread = "bands" if spread == "bars" else spread  # it has no marks for bars to stand on
    centre, low, high = _statistics(panel, cells).T
    if (endless := np.isinf(high) & np.isfinite(centre)).any():
        high = np.where(endless, centre, high)
        panel.mark_endless(np.array(x)[endless], centre[endless], colour, upwards=True)
    if widths:
        style = {**style, "linewidth": widths.line, "markersize": widths.mark}
    ax.plot(x, centre, **{**style, **({"marker": "none"} if len(x) > 30 else {})})
    if spread == "bars":
        panel.bars(x, low, high, colour, widths.bar if widths else BAR_WIDTH)
    elif len(x) == 1:
        ax.vlines(x, low, high, color=colour, alpha=0.4, linewidth=4)
    elif spread == "bands":
        ax.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0)
    _exact(panel, cells, x)
    _fit(panel, cells, x, colour)
    if panel.series_count() == 1:  # its bounds need no colour to say whose they are, and stand out better without
        colour = GREY
    heights = [*centre, *_bounds(panel, cells, x, colour)]
    return heights + claimed.along_x(panel, list(dict.fromkeys(cells)), panel.metric, colour)


def band(panel: Panel) -> None:
    """Draw a statistic of each series against x. More than two bands would be a smear, so more series get bars."""
    ax, column, which = panel.ax, panel.plot["x"], panel.plot["statistic"]
    xs, count = sorted({cell[column] for cell in panel.cells} - {None}) or [0, 1], panel.series_count()
    spread = "none" if count > 12 else "bars" if count > 2 and len(xs) <= 20 and panel.cells[0].trials > 1 else "bands"
    line, heights, label = "none" if panel.plot["fit"] else "-", list[float](), choose_heights(panel, which)
    _legend_key(panel, which, spread)
    scale = panel.plot["yscale"] or ("log" if panel.origin and not panel.units else None)
    series = list(panel.series(linestyle=line))
    widths = None if spread == "none" else _widths(panel, [cells for cells, _ in series], scale)
    for number, (cells, style) in enumerate(series):
        heights += _series(panel, cells, xs, {**style, "linestyle": line}, spread, widths[number] if widths else None)
    if (goal := panel.results.goal()) and panel.metric == goal[0] and not panel.units:
        ax.axhline(goal[1] - panel.origin, color=GREY, linestyle="-.", linewidth=0.8)
        panel.legend.key(f"required {plain(goal[0].replace('_', ' '))} {goal[1]:g}", linestyle="-.", linewidth=0.8)
    if (panel.metric, which) == ("distortion", "mean") and not panel.results.marks:
        ax.axhline(1, color="black", linestyle=":", linewidth=1)
        panel.legend.key("isotropy", color="black", linestyle=":", linewidth=1)
    ax.set(xlabel=panel.x_label, ylabel=label)
    ax.update_datalim([(at, 1.0) for at in xs], updatey=False)  # though every trial may have failed
    set_scale(ax, "x", panel.plot["xscale"], xs)
    set_scale(ax, "y", scale, heights)
