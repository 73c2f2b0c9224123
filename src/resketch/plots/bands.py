"""The band plot: a statistic of each cell against a numeric parameter, with any fits and bounds."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import matplotlib
import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from resketch.inference.curves import fit_gap, power_law
from resketch.plots import claimed, overlap
from resketch.plots.measures import INTERVAL_LEVEL, PERCENTILES, YES_OR_NO_METRIC, set_origin_and_units, statistic
from resketch.plots.names import joined, metric_name, value_name
from resketch.plots.panel import BAR_WIDTH, Panel, Style
from resketch.plots.style import GREY, set_scale, will_be_log
from resketch.results import Cell
from resketch.values import Array, Scalar

_Spread = Literal["bands", "bars", "none"]
"""How the spread around each statistic is shown: as a shaded band, as an upright bar at each mark, or not at all."""

_STATISTIC_NAMES = {"median": "median", "mean": "mean", "p99": "99th percentile"}
_SPREAD_NAMES = {"median": "10th to 90th percentile", "mean": "its 95% interval", "p99": "its 95% interval"}
_EXACT_QUANTILE_LEVELS = {"median": PERCENTILES, "p99": (0.99,)}
"""The quantiles of an exact law that are drawn beside each statistic. The mean gets none."""

_MOST_SERIES_WITH_BANDS = 2
"""More bands than this would be a smear."""
_MOST_SERIES_WITH_SPREAD = 12
_MOST_X_VALUES_WITH_BARS = 20
_MOST_X_VALUES_WITH_MARKS = 30
_MOST_CELLS_WITH_EXACT_QUANTILES = 200
_FEWEST_CELLS_FOR_A_FIT = 4


class _Widths(NamedTuple):
    """The widths of one series' line, marks and bars, in points, or factors for those."""

    line: float
    mark: float
    bar: float


_FACTORS_AT_THE_BOTTOM = _Widths(line=2.4, mark=2.0, bar=3.2)
"""Of the usual widths, for the first of several series that cover one another."""
_FACTOR_ON_TOP = 0.85
"""Of each usual width, for the last of them."""


def _draw_exact_quantiles(panel: Panel, cells: list[Cell], x: list[Any]) -> None:
    """Draw as dotted lines what the exact law gives for a series' statistic, in those cells where a law is known.

    `x` has the place of each cell. A median gets the 10th, 50th and 90th percentiles, a 99th percentile gets its own,
    and a mean gets no line. Nor does a panel of very many cells.
    """
    levels = _EXACT_QUANTILE_LEVELS.get(panel.plot["statistic"])
    if levels is None or len(panel.cells) > _MOST_CELLS_WITH_EXACT_QUANTILES:
        return
    laws = [cell.law(panel.metric) for cell in cells]
    if not any(laws):
        return
    heights = []
    for cell, law in zip(cells, laws, strict=True):
        quantiles = np.array([law.quantile(level) if law else np.nan for level in levels])
        heights.append(panel.height(cell, quantiles))
    marker = "_" if len(x) == 1 else ""  # one point makes no line
    look: Style = {"color": "black", "linestyle": ":", "linewidth": 1, "marker": marker}
    panel.ax.plot(x, heights, zorder=4, **look)

    sketches = dict.fromkeys(cell["sketch"] for cell in panel.results.cells if cell.law(panel.metric))
    sketch_names = " and ".join(value_name("sketch", sketch, panel.names) for sketch in sketches)
    panel.legend.add_key(f"the same, by the exact law for {sketch_names}", **look)


class _BoundPoint(NamedTuple):
    """One bound in one cell, as it is drawn."""

    x: Any
    height: float
    applies: bool
    """Whether the cell meets the bound's conditions."""


def _draw_bounds(panel: Panel, cells: list[Cell], x: list[Any], colour: Any) -> list[float]:
    """Draw the bounds that `plot.bound` names along one series, and return their heights.

    `x` has the place of each cell. A cross marks each cell that is outside a bound's conditions.
    """
    curves: dict[str, list[_BoundPoint]] = {}
    for cell, place in zip(cells, x, strict=True):
        for label, bound in claimed.named_bounds(panel, cell).items():
            point = _BoundPoint(place, panel.height(cell, bound.value), applies=bound.applies)
            curves.setdefault(label, []).append(point)

    all_heights = []
    for label, points in curves.items():
        places = [point.x for point in points]
        heights = [point.height for point in points]
        legend_label = label if "bound" in label else f"bound: {label}"  # so that the word is there just once
        panel.draw_bound(legend_label, cells[0], places, heights, colour, linestyle=claimed.dash_for(panel, label))
        outside = [point for point in points if not point.applies]
        if outside:
            outside_places = [point.x for point in outside]
            panel.ax.plot(outside_places, [point.height for point in outside], "x", color=colour, markersize=5)
            panel.legend.add_key("outside the bound's conditions", marker="x", linestyle="none")
        all_heights += heights
    return all_heights


def _draw_fit(panel: Panel, cells: list[Cell], x: list[Any], colour: Any) -> None:
    """Draw the curve that `plot.fit` asks for through one series, if its cells and trials are enough to fit it.

    `x` has the place of each cell, in ascending order. The fit is to the cells' means. That called 'gap' is a·x + C/x +
    c, where x is the number p₁ of projected features. The other, 'power', is factor·x^slope.
    """
    # A fit's intervals need two trials in a cell, and its logarithms or 1/x need a positive x.
    if not panel.plot["fit"] or len(cells) < _FEWEST_CELLS_FOR_A_FIT or cells[0].trials < 2 or min(x) <= 0:
        return
    places = np.array(x, dtype=float)
    samples = [panel.height(cell, cell.values(panel.metric)) for cell in cells]
    grid = np.geomspace(places[0], places[-1], num=100)
    if panel.plot["fit"] == "gap":
        fitted = fit_gap(places, np.array(samples), INTERVAL_LEVEL)
        panel.ax.plot(grid, fitted(grid), color=colour, linewidth=1)
        panel.legend.add_key("fit of a·p₁ + C/p₁ + c", linewidth=1)
    elif all(0 < sample.mean() < np.inf for sample in samples):  # a power law is fitted to their logarithms
        factor, slope, (slope_low, slope_high) = power_law(places, samples, INTERVAL_LEVEL)
        panel.ax.plot(grid, factor * grid**slope, color=colour, linewidth=1)
        series_name = panel.label(cells[0]) if panel.columns else ""
        name = joined(series_name, metric_name(panel.metric))
        slope_text = f"{slope:.2f} ± {(slope_high - slope_low) / 2:.2f}".replace("-", "−")
        panel.legend.add_key(f"fit to {name}: slope {slope_text}", color=colour, linewidth=1)


def _choose_spread(panel: Panel) -> _Spread:
    """Return how to show the spread: by bands for a few series, by bars for more, and not at all for very many."""
    count = panel.series_count()
    if count > _MOST_SERIES_WITH_SPREAD:
        return "none"
    has_room_for_bars = len(panel.x_values()) <= _MOST_X_VALUES_WITH_BARS
    if count > _MOST_SERIES_WITH_BANDS and has_room_for_bars and panel.cells[0].trials > 1:
        return "bars"
    return "bands"


def _explain_statistic(panel: Panel, spread: _Spread) -> None:
    """Add the legend's key that says which statistic is drawn, of how many trials, and what its band or bar means."""
    statistic_name = panel.plot["statistic"]
    if panel.metric == YES_OR_NO_METRIC:  # the share of yeses is drawn, whatever the statistic
        panel.legend.add_remark("for the share, its 95% interval")
    elif spread == "none":
        panel.legend.add_key(f"{_STATISTIC_NAMES[statistic_name]} of {panel.trials_in_words}")
    elif panel.cells[0].trials > 1:  # a single trial has no spread to explain
        bar = Line2D([], [], color=GREY, marker="|", markersize=10, markeredgewidth=1, linestyle="none")
        band = Patch(color=GREY, alpha=0.25, linewidth=0)
        label = f"{_STATISTIC_NAMES[statistic_name]}, and {_SPREAD_NAMES[statistic_name]}, of {panel.trials_in_words}"
        panel.legend.keys.setdefault(label, bar if spread == "bars" else band)


def _centres_and_spreads(panel: Panel, cells: list[Cell]) -> Array:
    """Return a row for each cell: the drawn height of its statistic, and the low and high end of its spread."""
    which = panel.plot["statistic"]
    rows = []
    for cell in cells:
        centre_low_high = np.array(statistic(cell, panel.metric, which))
        rows.append(panel.height(cell, centre_low_high))
    return np.array(rows)


def _width_factor(depth: float | None, at_the_bottom: float) -> float:
    """Return the factor on a usual width for a series at this `depth` in a pile of series that cover one another.

    The depth runs from 0 at the bottom to 1 on top, and the factor falls linearly with it. A series that stands alone
    has the depth None.
    """
    if depth is None:
        return 1.0
    return at_the_bottom + depth * (_FACTOR_ON_TOP - at_the_bottom)


def _choose_widths(panel: Panel, series: list[list[Cell]], y_scale: str | None) -> list[_Widths]:
    """Return how wide to draw the line, marks and bars of each series, so that none hides another.

    Where series cover one another, the one at the bottom of the pile is widest, and each above it is narrower. A
    series' depth is its place in such a pile. `y_scale` is the scale that was asked of the y axis, if any.
    """
    centres: list[Mapping[Scalar, float]] = []
    bars: list[overlap.Extents] = []
    for cells in series:
        places = [panel.x_of(cell) for cell in cells]
        heights = _centres_and_spreads(panel, cells)  # the columns are the centre, the low end and the high end
        centres.append(dict(zip(places, heights[:, 0], strict=True)))
        bars.append(dict(zip(places, heights[:, 1:], strict=True)))
    is_log = will_be_log(y_scale, [height for marks in centres for height in marks.values()])
    mark_depths = overlap.depths(overlap.extents_of_marks(centres, is_log))
    bar_depths = overlap.depths(bars)
    return [
        _Widths(
            line=matplotlib.rcParams["lines.linewidth"] * _width_factor(mark_depth, _FACTORS_AT_THE_BOTTOM.line),
            mark=matplotlib.rcParams["lines.markersize"] * _width_factor(mark_depth, _FACTORS_AT_THE_BOTTOM.mark),
            bar=BAR_WIDTH * _width_factor(bar_depth, _FACTORS_AT_THE_BOTTOM.bar),
        )
        for mark_depth, bar_depth in zip(mark_depths, bar_depths, strict=True)
    ]


def _draw_statistic(
    panel: Panel, cells: list[Cell], x: list[Any], style: Style, spread: _Spread, bar_width: float
) -> list[float]:
    """Draw the statistic of one series' cells at the places `x`, with its spread, and return its heights."""
    colour = style["color"]
    centre, low, high = _centres_and_spreads(panel, cells).T
    # Failed trials count as infinite. A spread that reaches them is cut at the centre, and an arrowhead shows the rest.
    is_endless = np.isinf(high) & np.isfinite(centre)
    if is_endless.any():
        high = np.where(is_endless, centre, high)
        panel.mark_endless(np.array(x)[is_endless], centre[is_endless], colour, upwards=True)

    if len(x) > _MOST_X_VALUES_WITH_MARKS:
        style = style | {"marker": "none"}
    panel.ax.plot(x, centre, **style)

    if spread == "bars":
        panel.draw_bars(x, low, high, colour, bar_width)
    elif len(x) == 1:  # a band would have no width
        panel.ax.vlines(x, low, high, color=colour, alpha=0.4, linewidth=4)
    elif spread == "bands":
        panel.ax.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0)
    return list(centre)


def _draw_series(panel: Panel, cells: list[Cell], style: Style, spread: _Spread, bar_width: float) -> list[float]:
    """Draw one series with its spread, exact law, fit, bounds and claims. Return the heights the axis must hold."""
    x = [panel.x_of(cell) for cell in cells]
    cell_at_each_x = cells
    if x == [None]:  # its one cell lacks the parameter on the x axis, and becomes a level line across the panel
        x = panel.x_ends()
        cell_at_each_x = [cells[0], cells[0]]
        style = style | {"marker": "none"}
        if spread == "bars":  # it has no marks for bars to stand on
            spread = "bands"

    heights = _draw_statistic(panel, cell_at_each_x, x, style, spread, bar_width)
    _draw_exact_quantiles(panel, cell_at_each_x, x)
    _draw_fit(panel, cell_at_each_x, x, style["color"])
    # The bounds of a lone series need no colour to say whose they are, and stand out better without.
    bound_colour = GREY if panel.series_count() == 1 else style["color"]
    heights += _draw_bounds(panel, cell_at_each_x, x, bound_colour)
    heights += claimed.draw_along_x(panel, cells, panel.metric, bound_colour)
    return heights


def _draw_requirement(panel: Panel) -> None:
    """Draw a level line at the limit in the sweep's `require`, if the panel shows that metric in its own units."""
    goal = panel.results.goal()
    is_relative_to_a_sketch = bool(panel.units)
    if goal is None or is_relative_to_a_sketch:
        return
    metric, limit = goal
    if metric == panel.metric:
        look: Style = {"color": GREY, "linestyle": "-.", "linewidth": 0.8}
        panel.ax.axhline(limit - panel.origin, **look)  # the origin is 1 where ratio − 1 is drawn, and else 0
        panel.legend.add_key(f"required {metric_name(metric)} {limit:g}", **look)


def _draw_isotropy(panel: Panel) -> None:
    """Draw a level line at 1, where an isotropic sketch has it, if the panel shows the mean distortion and no claim."""
    shows_mean_distortion = panel.metric == "distortion" and panel.plot["statistic"] == "mean"
    if shows_mean_distortion and not panel.results.marks:  # `marks` are the values that claims put on the figure
        look: Style = {"color": "black", "linestyle": ":", "linewidth": 1}
        panel.ax.axhline(1, **look)
        panel.legend.add_key("isotropy", **look)


def _y_scale(panel: Panel) -> str | None:
    """Return the scale to ask of the y axis: the user's, or log for ratio − 1. None leaves it to the values."""
    if panel.plot["yscale"]:
        return str(panel.plot["yscale"])
    if panel.origin and not panel.units:  # 1 is taken off the ratio, and that is not divided by another sketch's
        return "log"
    return None


def draw_band(panel: Panel) -> None:
    """Draw a statistic of each series against the parameter `plot.x`, with its spread."""
    y_label = set_origin_and_units(panel, panel.plot["statistic"])
    y_scale = _y_scale(panel)
    spread = _choose_spread(panel)
    _explain_statistic(panel, spread)

    linestyle = "none" if panel.plot["fit"] else "-"  # a fitted curve takes the place of the line between the marks
    series = list(panel.series(linestyle=linestyle))
    widths = None if spread == "none" else _choose_widths(panel, [cells for cells, _ in series], y_scale)
    heights = []  # all that the y axis must hold
    for index, (cells, style) in enumerate(series):
        style = style | {"linestyle": linestyle}
        bar_width = BAR_WIDTH
        if widths:
            style |= {"linewidth": widths[index].line, "markersize": widths[index].mark}
            bar_width = widths[index].bar
        heights += _draw_series(panel, cells, style, spread, bar_width)
    _draw_requirement(panel)
    _draw_isotropy(panel)

    panel.ax.set(xlabel=panel.x_label, ylabel=y_label)
    x_values = panel.x_values() or panel.x_ends()
    # The x axis must hold every x, even one at which nothing is drawn because every trial failed.
    panel.ax.update_datalim([(x, 1.0) for x in x_values], updatey=False)  # the 1.0 is ignored
    set_scale(panel.ax, "x", panel.plot["xscale"], x_values)
    set_scale(panel.ax, "y", y_scale, heights)
