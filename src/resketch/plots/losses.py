"""The two plots of the bidirectional study: both losses in one row of panels, and their gap in another.

pOLS is least squares after the features have been projected, and bOLS after the rows have been too, by a sketch W.
Their losses are the metrics `pols` and `bols`, and `gap` is the difference.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.patches import Patch

from resketch.plots import claimed
from resketch.plots.measures import statistic
from resketch.plots.names import joined, plain
from resketch.plots.panel import Panel, Style
from resketch.plots.style import GREY, ORANGE, series_style, set_scale
from resketch.results import Cell
from resketch.results.labels import symbol
from resketch.results.reading import grouped
from resketch.theory.catalogue import estimates_of_the_mean, mean_is_infinite
from resketch.values import Array

ROWS = ("loss", "gap")
_POLS_MARKERS = "x+1234"
"""Those of pOLS are made of strokes, and those of bOLS are filled."""
_MARKER_SIZE = 3.2
_EXPECTATION_LABEL = "exact expectation (our derivation)"
_UNSTABLE_RELATIVE_ERROR = 0.5
"""A mean whose standard error is more than this share of it is taken to rest on one or two trials."""
_FEWEST_TRIALS_TO_JUDGE_STABILITY = 20
"""With fewer trials, so large a standard error may be ordinary."""


def _expectation(cell: Cell, metric: str) -> float:
    """Return a metric's expectation in a cell by theory, or NaN if theory gives none.

    The formula is exact given the random projection of the features, so it is averaged over some draws of that.
    """
    estimates = estimates_of_the_mean(cell.parameters, cell.facts, metric)
    return np.nan if estimates is None else float(estimates.mean())


def _has_no_usable_mean(cell: Cell, metric: str) -> bool:
    """Return whether a metric's mean in a cell is infinite by theory, or too unstable to draw.

    It is unstable if one or two trials make up most of the sum of a loss, as happens near a training set's own rank.
    The sign of that is a standard error, `sem`, not far below the mean. The metric `gap` is the difference of the
    losses `bols` and `pols`, and is unstable if either is.
    """
    losses = ["pols", "bols"] if metric == "gap" else [metric]
    summaries = [cell.summary(loss) for loss in losses]
    has_large_error = any(summary["sem"] > _UNSTABLE_RELATIVE_ERROR * summary["mean"] for summary in summaries)
    if has_large_error and cell.trials >= _FEWEST_TRIALS_TO_JUDGE_STABILITY:
        return True
    return mean_is_infinite(cell.parameters, cell.facts, metric)


def _draw_curve(panel: Panel, cells: list[Cell], metric: str, style: Style) -> list[float]:
    """Draw a metric's mean against x, with its interval, expectation and claims, and return the heights drawn.

    The expectation is that by theory. Where the mean is infinite or unstable, the median is drawn in its place, as a
    hollow mark.
    """
    cells = [cell for cell in cells if panel.x_of(cell) is not None]
    if not cells:
        return []
    x = np.array([panel.x_of(cell) for cell in cells])
    means, low, high = np.array([statistic(cell, metric, "mean") for cell in cells]).T
    medians = np.array([cell.summary(metric)["median"] for cell in cells])
    expectations = np.array([_expectation(cell, metric) for cell in cells])
    unusable = np.array([_has_no_usable_mean(cell, metric) for cell in cells])
    means[unusable] = np.nan
    expectations[unusable] = np.nan

    ax = panel.ax
    colour = style["color"]
    marks_only = style | {"linestyle": "none"}
    ax.vlines(x[~unusable], low[~unusable], high[~unusable], color=colour, linewidth=0.9)
    ax.plot(x, means, **{"markersize": _MARKER_SIZE, **marks_only})
    if np.isfinite(expectations).any():
        ax.plot(x, expectations, color=colour, linewidth=1)
        panel.legend.add_key(_EXPECTATION_LABEL, linewidth=1)
    else:
        ax.plot(x, means, color=colour, linestyle=":", linewidth=1)
        panel.legend.add_key("joins the means", linestyle=":", linewidth=1)
    if unusable.any():
        ax.plot(x[unusable], medians[unusable], markerfacecolor="white", **marks_only)
        label = "median, where the mean is infinite or unstable"
        panel.legend.add_key(label, marker="o", markerfacecolor="white", linestyle="none")

    heights: list[float] = np.where(unusable, medians, means).tolist()
    return heights + claimed.draw_along_x(panel, cells, metric, colour)


def _is_about_row_sketch(column: str) -> bool:
    """Return whether a parameter column is about the sketch of the rows, on which the loss `pols` does not depend.

    `n1` is the number of rows that the sketch keeps.
    """
    return column.startswith("row_") or column == "n1"


def _pols_style(panel: Panel, cell: Cell, index: int, count: int) -> Style:
    """Return the style of the pOLS curve with this index among `count`, given its first cell.

    pOLS is least squares on projected features, and bOLS is that with the rows sketched too. A single pOLS curve is
    black. Of several, each takes the colour of the first bOLS series that has the same parameters.
    """
    if count == 1:
        return {"color": "black", "marker": _POLS_MARKERS[0]}
    bols_series = list(grouped(panel.results.cells, panel.columns))
    partner_style = series_style(bols_series.index(panel.series_key(cell)), len(bols_series))
    return {"color": partner_style["color"], "marker": _POLS_MARKERS[index % len(_POLS_MARKERS)], "markersize": 5.5}


def _draw_pols_curves(panel: Panel) -> list[float]:
    """Draw the mean loss of pOLS against x, and return the heights drawn.

    pOLS is least squares on projected features, with no sketch of the rows. So all the series that differ only in that
    sketch share one curve.
    """
    columns = [column for column in panel.columns if not _is_about_row_sketch(column)]
    curves_in_sweep = list(grouped(panel.results.cells, columns))
    heights = []
    for key, cells in grouped(panel.cells, columns).items():
        index = curves_in_sweep.index(key)
        style = _pols_style(panel, cells[0], index, len(curves_in_sweep))
        cell_at = {panel.x_of(cell): cell for cell in cells if panel.x_of(cell) is not None}  # any one at an x will do
        heights += _draw_curve(panel, [cell_at[x] for x in sorted(cell_at)], "pols", style)
        if index < len(_POLS_MARKERS):  # later ones repeat the markers
            panel.legend.add_series(joined("pOLS", panel.label(cells[0], columns)), linestyle="none", **style)
    return heights


def draw_losses(panel: Panel) -> None:
    """Draw the mean losses of pOLS and bOLS against x if `panel.metric` is 'loss', and else the gap between them.

    pOLS is least squares on projected features, and bOLS is that with the rows sketched too.
    """
    if panel.metric == "loss":
        heights = _draw_pols_curves(panel)
        metric = "bols"
        y_label = "loss"
    else:
        heights = []
        metric = "gap"
        y_label = panel.results.metrics["gap"]
    for cells, style in panel.series(prefix="bOLS", linestyle="none"):
        heights += _draw_curve(panel, cells, metric, style)
    label = f"mean of {panel.trials_in_words}, with its 95% interval"
    panel.legend.add_key(label, marker="o", markersize=_MARKER_SIZE, linestyle="none")
    panel.ax.set(xlabel=panel.x_label, ylabel=y_label)
    set_scale(panel.ax, "x", panel.plot["xscale"], panel.x_values())
    set_scale(panel.ax, "y", panel.plot["yscale"], heights)


def _draw_means(
    panel: Panel, cells: list[Cell], metric: str, style: Style, transform: Callable[[Any], Array]
) -> tuple[Array, Array]:
    """Draw a metric's mean against x, with a band of one standard error and its expectation. Return the marks' x and y.

    The expectation is that by theory. `transform`, such as `np.log`, is applied to both coordinates before they are
    drawn and returned.
    """
    x = transform([panel.x_of(cell) for cell in cells])
    means = np.array([cell.summary(metric)["mean"] for cell in cells])
    standard_errors = np.array([cell.summary(metric)["sem"] for cell in cells])
    with np.errstate(invalid="ignore", divide="ignore"):  # a value that has no logarithm is left out
        y = transform(means)
        low = transform(means - standard_errors)
        high = transform(means + standard_errors)
        expectations = transform([_expectation(cell, metric) for cell in cells])
    panel.ax.fill_between(x, low, high, color=style["color"], alpha=0.3, linewidth=0)
    panel.ax.plot(x, y, linestyle="none", zorder=4, markersize=4.5, **style)
    if np.isfinite(expectations).any():
        panel.ax.plot(x, expectations, color="black", linewidth=0.8)
        panel.legend.add_key(_EXPECTATION_LABEL, color="black", linewidth=0.8)
    return x, y


def _draw_both_losses(panel: Panel, cells: list[Cell], style: Style, is_first: bool) -> None:
    """Draw the mean losses of bOLS and pOLS in one series. The panel's first series gives pOLS its legend entry.

    pOLS is least squares on projected features, and bOLS is that with the rows sketched too.
    """
    pols_colour = ORANGE if panel.series_count() == 1 else style["color"]
    pols_style = {"color": pols_colour, "marker": "x"}
    _draw_means(panel, cells, "bols", style, transform=np.asarray)  # the values as they are
    _draw_means(panel, cells, "pols", pols_style, transform=np.asarray)
    if is_first:
        panel.legend.add_series("pOLS", linestyle="none", **pols_style)


def _draw_log_gap(panel: Panel, cells: list[Cell], style: Style, is_first: bool) -> None:
    """Draw ln(mean gap) against ln x for a series. The panel's first gets a line of slope −1 through its last mark.

    The gap is the loss that sketching the rows adds. It follows that line if it decays as 1/x.
    """
    x, y = _draw_means(panel, cells, "gap", style, transform=np.log)
    if is_first:
        panel.ax.plot(x, y[-1] + x[-1] - x, color=GREY, linestyle=":", linewidth=1)
        panel.legend.add_key("slope −1", linestyle=":", linewidth=1)


def draw_decay(panel: Panel) -> None:
    """Draw ln(mean gap) against ln x if `panel.metric` is 'gap', and else the mean losses of pOLS and bOLS.

    pOLS is least squares on projected features, and bOLS is that with the rows sketched too. The gap is the difference
    of their losses. A cell is left out if its mean gap is infinite or unstable.
    """
    draw_series = _draw_log_gap if panel.metric == "gap" else _draw_both_losses
    for index, (cells, style) in enumerate(panel.series(prefix="bOLS", linestyle="none")):
        with_positive_x = [cell for cell in cells if panel.x_of(cell) is not None and panel.x_of(cell) > 0]
        usable = [cell for cell in with_positive_x if not _has_no_usable_mean(cell, "gap")]
        if usable:
            draw_series(panel, usable, style, is_first=index == 0)
    band = Patch(color=GREY, alpha=0.3, linewidth=0)
    panel.legend.keys.setdefault(f"mean of {panel.trials_in_words}, ± one standard error", band)

    if panel.metric == "gap":
        panel.ax.set(xlabel=f"ln {plain(symbol(panel.plot['x']))}", ylabel="ln(mean gap)")
    elif panel.cells[0]["protocol"] == "observed":
        panel.ax.set(xlabel=panel.x_label, ylabel="mean loss, less that of full OLS")
    else:
        panel.ax.set(xlabel=panel.x_label, ylabel="mean loss")
