"""Plots of each cell's whole distribution: whiskers, histograms and tails. All three have the metric on the x axis."""

import math
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from resketch.plots import claimed
from resketch.plots.measures import PERCENTILES, set_origin_and_units, statistic
from resketch.plots.names import joined
from resketch.plots.panel import Panel, Style
from resketch.plots.style import GREY, GUARANTEES, MOST_NAMED, set_scale
from resketch.results import Cell
from resketch.results.labels import format_number
from resketch.results.names import in_words
from resketch.theory import Discrete, Law
from resketch.values import Array

MOST_NAMED_ROWS = 60
"""If there are more whiskers than this, only every second or third one is named, and so on."""
_NO_GUARANTEE = (GREY, "D", "")
"""The colour, marker and name for a sketch that has none of the `GUARANTEES`."""
_OFFSET_BELOW_THE_ROW = 0.25
"""How far the marks of the exact law stand from their whisker, in rows."""

_BINS = 60
_BULK_QUANTILE = 0.995
"""A histogram's axis may end at this quantile."""
_MOST_STRETCH = 1.5
"""It goes on to the largest value if that makes it at most so many times as long."""

_TENTH_OF_A_TRIAL = 0.1
"""An exact curve is drawn down to where it would give this many of all the trials, which is just off the axis."""
_MOST_TAILS_WITH_OWN_WIDTH = 8
_VACUOUS_FLOOR = 0.99
"""A tail bound that allows at least this probability at every threshold says nothing, and is not drawn."""
_LEAST_ETA = 0.005
"""A tail bound is followed down to this probability above its floor, or to that of one trial if that is greater."""


def _draw_one_whisker(panel: Panel, cell: Cell, row: int) -> list[float]:
    """Draw in a row a cell's median, and its 10th to 90th percentile. Return the finite ends of that range.

    The colour and the marker show the guarantee of the cell's sketch: embedding, injection, or none.
    """
    median, low, high = panel.height(cell, np.array(statistic(cell, panel.metric, "median")))
    colour, marker, guarantee_name = GUARANTEES.get(cell.facts.get("guarantee", ""), _NO_GUARANTEE)
    if np.isinf(high) and np.isfinite(median):  # failed trials count as infinite; an arrowhead stands for them
        panel.mark_endless([median], [row], colour)
        high = median
    panel.ax.plot([low, high], [row, row], color=colour, marker="|", markersize=7, linewidth=1.6)
    panel.ax.plot(median, row, color=colour, marker=marker, markersize=6)
    if guarantee_name:
        panel.legend.add_series(guarantee_name, color=colour, marker=marker, markersize=6)
    return [end for end in (low, high) if np.isfinite(end)]


def _draw_exact_percentiles(panel: Panel, cell: Cell, row: int) -> None:
    """Mark below a cell's whisker the 10th, 50th and 90th percentiles of its exact law, if one is known."""
    law = cell.law(panel.metric)
    if law is None:
        return
    look: Style = {"color": "black", "marker": "^", "markersize": 3.5, "linestyle": "none"}
    places = [panel.height(cell, law.quantile(level)) for level in PERCENTILES]
    panel.ax.plot(places, [row + _OFFSET_BELOW_THE_ROW] * len(places), **look)
    panel.legend.add_key("the same percentiles of the exact law", **look)


def draw_whiskers(panel: Panel) -> None:
    """Draw a row for each cell, from the top down, with its median and its 10th to 90th percentile."""
    x_label = set_origin_and_units(panel, "median")
    panel.legend.add_key(f"median, and 10th to 90th percentile, of {panel.trials_in_words}", marker="o")
    whisker_ends = []
    for row, cell in enumerate(panel.cells):
        whisker_ends += _draw_one_whisker(panel, cell, row)
        _draw_exact_percentiles(panel, cell, row)
    claimed_places = []
    for row, cell in enumerate(panel.cells):
        claimed_places += claimed.draw_on_row(panel, cell, row, whisker_ends)

    ax = panel.ax
    row_count = len(panel.cells)
    # Of very many rows, only every second or third and so on has room for its name.
    named_rows = range(0, row_count, math.ceil(row_count / MOST_NAMED_ROWS))
    ax.set_yticks(named_rows, [panel.label(panel.cells[row]) for row in named_rows])
    ax.set_ylim(row_count - 0.4, -0.6)  # upside down, so that row 0 is on top, and 0.6 of a row beyond each end
    ax.set_xlabel(x_label)
    ax.grid(False, axis="y")
    is_log = set_scale(ax, "x", panel.plot["xscale"], whisker_ends + claimed_places)
    if not is_log:
        ax.locator_params(axis="x", nbins=5)


def _histogram_range(panel: Panel) -> tuple[float, float]:
    """Return the two ends of a panel's bins: the least value, and `plot.xmax` or else the greatest value.

    If the greatest lies far out, the bins end at a high quantile instead, so that the bulk of the trials can be seen.
    """
    quantiles_by_cell = []
    for cell in panel.cells:
        values = cell.values(panel.metric)
        finite = values[np.isfinite(values)]
        if len(finite):
            quantiles_by_cell.append(np.quantile(finite, [0, _BULK_QUANTILE, 1]))
    if not quantiles_by_cell:  # every trial failed, so any range will do
        quantiles_by_cell.append(np.ones(3))
    minima, bulk_ends, maxima = np.array(quantiles_by_cell).T

    low = minima.min()
    if panel.plot["xmax"]:
        high = panel.plot["xmax"]
    elif maxima.max() - low <= _MOST_STRETCH * (bulk_ends.max() - low):
        high = maxima.max()
    else:
        high = bulk_ends.max()

    is_one_value = high - low <= 1e-9 * abs(low)  # but for rounding
    if is_one_value:
        margin = 0.05 * (abs(low) or 1)
        return low - margin, low + margin
    return low, high


def _guarantees_tell_cells_apart(panel: Panel) -> bool:
    """Return whether the sketch of each of a panel's cells has a guarantee, and no two have the same one.

    A guarantee is 'embedding' or 'injection'.
    """
    guarantees = [cell.facts.get("guarantee") for cell in panel.cells]
    return None not in guarantees and len(set(guarantees)) == len(guarantees)


def _draw_bins(panel: Panel, cell: Cell, edges: Array, colour: Any, guarantee_name: str) -> tuple[str, Patch]:
    """Draw the histogram of one cell, and return its label and its patch for the legend.

    `edges` are those of the bins. `guarantee_name`, such as 'embedding (OSE)', opens the label, and may be empty. A
    sketch whose guarantee is an injection is hatched, not filled.
    """
    look: Style = {"facecolor": to_rgba(colour, 0.45), "edgecolor": colour, "linewidth": 0.8}
    if cell.facts.get("guarantee") == "injection":
        look |= {"facecolor": "none", "hatch": "/////"}
    values = cell.values(panel.metric)
    counts, _ = np.histogram(values, edges)
    bin_width = edges[1] - edges[0]
    panel.ax.stairs(counts / (len(values) * bin_width), edges, fill=True, **look)

    label = joined(guarantee_name, panel.label(cell), separator=": ") or in_words(panel.metric)
    share_beyond = np.mean(values > edges[-1])
    if share_beyond > 0:
        label += f" ({format_number(100 * share_beyond, digits=2)}% beyond the axis)"
    return label, Patch(**look)


def _draw_exact_density(panel: Panel, law: Law, edges: Array, one_trial_density: float) -> None:
    """Draw an exact law's mean density in each bin, except where that is too low for the trials to show.

    `edges` are those of the bins, and `one_trial_density` is the height of a bin that holds a single trial.
    """
    bin_width = edges[1] - edges[0]
    centres = edges[:-1] + bin_width / 2
    density = np.diff(law.cdf(edges)) / bin_width
    density = np.where(density > _TENTH_OF_A_TRIAL * one_trial_density, density, np.nan)
    look: Style = {"color": "black", "linewidth": 0.9}
    label = "exact law, averaged over each bin"
    if isinstance(law, Discrete):
        look |= {"marker": "o", "markersize": 2.5, "linestyle": "none"}
        label = "exact atoms, averaged over each bin"
    panel.ax.plot(centres, density, **look)
    panel.legend.add_key(label, **look)


def draw_histograms(panel: Panel) -> None:
    """Draw a histogram of each cell's trials, all on the same bins.

    Densities are of all trials, so those beyond the axis lower the bars and are not spread over them.
    """
    low, high = _histogram_range(panel)
    padding = 1e-6 * (high - low)  # so that an atom at either end is inside
    edges = np.linspace(low - padding, high + padding, _BINS + 1)
    one_trial_density = 1 / (panel.cells[0].trials * (edges[1] - edges[0]))
    is_coloured_by_guarantee = _guarantees_tell_cells_apart(panel)

    # `panel.series` enters each series in the legend as a line. These entries, with patches, are to replace those.
    legend_entries = dict(panel.legend.series)
    for (cell,), style in panel.series():  # with no parameter on the x axis, each series is one cell
        colour = style["color"]
        guarantee_name = ""
        if is_coloured_by_guarantee:
            colour, _, guarantee_name = GUARANTEES[cell.facts["guarantee"]]
        label, patch = _draw_bins(panel, cell, edges, colour, guarantee_name)
        legend_entries[label] = patch
        claimed.draw_on_histogram(panel, cell, colour, [low, high])
        law = cell.law(panel.metric)
        if law is not None:
            _draw_exact_density(panel, law, edges, one_trial_density)
    if panel.series_count() <= MOST_NAMED:  # of more series only some are named, and those keep their lines
        panel.legend.series = legend_entries

    panel.ax.set(xlabel=panel.results.metrics[panel.metric], ylabel=f"density of {panel.trials_in_words}")
    if panel.plot["yscale"] == "log":
        panel.ax.set(yscale="log", ylim=(one_trial_density / 2, None))  # so that a bin of one trial shows


def _tail_ranks(count: int) -> Array:
    """Return which of `count` trials a tail curve passes through, as ranks from the largest, in descending order.

    A few hundred do. Some are spaced geometrically, for the far tail on its log axis, and some evenly, for the bulk.
    """
    ranks = np.concatenate([np.geomspace(1, count, num=300), np.linspace(1, count, num=200)])
    return np.unique(ranks.round().astype(int))[::-1]


def _draw_measured_tail(panel: Panel, ascending: Array, colour: Any, line_width: float) -> tuple[float, float]:
    """Draw the share of trials that exceed each value, and return the least and the greatest finite value.

    `ascending` has the trials' values, sorted. Those that failed are infinite, so the curve falls no lower than their
    share.
    """
    count = len(ascending)
    ranks = _tail_ranks(count)  # a selection, from `count` for the least value down to 1 for the greatest
    largest_finite = ascending[np.isfinite(ascending)][-1]
    values = np.minimum(ascending[count - ranks], largest_finite)
    share_failed = np.isinf(ascending).mean()
    shares = np.maximum(ranks / count, share_failed)
    last_share = share_failed if share_failed > 0 else _TENTH_OF_A_TRIAL / count  # zero is not on a log axis
    panel.ax.step([*values, largest_finite], [*shares, last_share], where="pre", color=colour, linewidth=line_width)
    if share_failed > 0:
        panel.mark_endless([largest_finite], [share_failed], colour)
    return values[0], largest_finite


def _draw_exact_tail(panel: Panel, cell: Cell, low: float, high: float) -> None:
    """Draw the probability of exceeding each value from `low` to `high` by a cell's exact law, if one is known."""
    law = cell.law(panel.metric)
    if law is None:
        return
    grid = np.linspace(low, high, num=400)
    survival = 1 - law.cdf(grid)
    # The curve stops where the probability is too small for so many trials to show.
    survival = np.where(survival > _TENTH_OF_A_TRIAL / cell.trials, survival, np.nan)
    look: Style = {"color": "black", "linestyle": ":", "linewidth": 0.9}
    panel.ax.plot(grid, survival, **look)
    panel.legend.add_key("exact law", **look)


def _draw_tail_bounds(panel: Panel, cell: Cell, colour: Any) -> list[float]:
    """Draw each bound P(metric > threshold(η)) ≤ floor + η that `plot.bound` names. Return the finite thresholds.

    A bound's floor is the probability of failure that no threshold removes. Its curve is traced by letting η run up to
    where floor + η is 1.
    """
    drawn = []
    for label, bound in claimed.named_bounds(panel, cell).items():
        if bound.floor >= _VACUOUS_FLOOR:  # it allows nearly any probability, and so says nothing
            continue
        etas = np.geomspace(max(_LEAST_ETA, 1 / cell.trials), 1 - bound.floor, num=80)
        thresholds = np.array([bound.threshold(eta) for eta in etas])
        dashes = claimed.dash_for(panel, label)
        panel.draw_bound(f"bound of {label}", cell, thresholds, bound.floor + etas, colour, linestyle=dashes)
        drawn += thresholds[np.isfinite(thresholds)].tolist()
    return drawn


def _tail_widths(count: int) -> list[float]:
    """Return a line width for each of `count` tails. A few get ever thinner lines, so that equal ones all show."""
    if 1 < count <= _MOST_TAILS_WITH_OWN_WIDTH:
        return list(np.linspace(2.4, 1.1, count))
    return [1.3] * count


def draw_tails(panel: Panel) -> None:
    """Draw for each cell the probability that the metric exceeds each value, on a log axis."""
    panel.legend.add_key(f"measured in {panel.trials_in_words}")
    widths = _tail_widths(len(panel.cells))
    x_values = []  # all that the x axis must hold
    # With no parameter on the x axis, each series is one cell.
    for ((cell,), style), width in zip(panel.series(marker="none"), widths, strict=True):
        ascending = np.sort(cell.values(panel.metric))
        if np.isinf(ascending[0]):  # every trial failed
            continue
        low, high = _draw_measured_tail(panel, ascending, style["color"], width)
        x_values += [low, high]
        _draw_exact_tail(panel, cell, low, high)
        x_values += claimed.draw_on_tail(panel, cell, style["color"])
        x_values += _draw_tail_bounds(panel, cell, style["color"])

    half_a_trial = 0.5 / panel.cells[0].trials
    panel.ax.set(
        yscale="log",
        ylim=(half_a_trial, 1.4),  # with a little room above the probability 1
        xlabel=panel.results.metrics[panel.metric],
        ylabel="probability of exceeding",
    )
    panel.ax.minorticks_off()
    set_scale(panel.ax, "x", panel.plot["xscale"], x_values)
