"""The probability plot, for a sketch that lists its outcomes: the worst value of a metric, and how likely that is.

Each is drawn both exactly, from that list, and as it was sampled.
"""

from typing import NamedTuple

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.plots.finishing import EXACT
from resketch.plots.measures import INTERVAL_LEVEL
from resketch.plots.panel import Panel, Style
from resketch.plots.style import set_scale
from resketch.results import Cell, Results
from resketch.results.names import in_words
from resketch.theory.laws import TIE, Discrete
from resketch.values import Array

ROWS = ("value", "probability")
_SAME_VALUE_TOLERANCE = 1e-9
"""Worst values that differ by at most this share of their size are one constant."""
_SAME_PROBABILITY_TOLERANCE = 1e-12
_FLAT_TOLERANCE = 1e-6
"""Heights that differ by less than this share of their size would fill an automatic axis with their rounding."""
_HEADROOM_FACTOR = 1.15
"""An axis that starts at zero ends at this many times the greatest height."""


class _WorstOutcomes(NamedTuple):
    """The worst outcome in each of some cells, as arrays with an entry for each cell."""

    values: Array
    """The metric's worst value by the exact law, or where that is unknown the worst that was sampled."""
    probabilities: Array
    """Its exact probability, or NaN where that is unknown."""
    counts: Array
    """How many trials reached it."""


def _worst_outcomes(cells: list[Cell], metric: str) -> _WorstOutcomes:
    """Return the worst value of a metric in each cell, with its probability and the number of trials that had it.

    Where no discrete exact law is known, it is the greatest value that was sampled, and its probability is NaN.
    """
    rows = []
    for cell in cells:
        law = cell.law(metric)
        sampled = cell.values(metric)
        if isinstance(law, Discrete):
            value, probability = law.worst()
        else:
            value = float(sampled.max())
            probability = np.nan
        count = int(np.sum(sampled >= value * (1 - TIE)))  # `TIE` is the relative allowance for rounding
        rows.append((value, probability, count))
    return _WorstOutcomes(*np.array(rows).T)


def rows_and_note(results: Results) -> tuple[tuple[str, ...], str]:
    """Return the rows of panels that a sweep's probability plot has, and a note for its legend, which may be empty.

    The row 'value' shows the metric's worst value in each cell, and 'probability' how likely that is. A row that would
    show the same number in all of several cells is left out, and the note gives that number.
    """
    metric = results.sweep["plot"]["metric"][0]
    values, probabilities, _ = _worst_outcomes(results.cells, metric)
    if len(values) == 1:
        return ROWS, ""
    if np.ptp(values) <= _SAME_VALUE_TOLERANCE * abs(values[0]) and not np.isnan(probabilities).any():
        return ("probability",), f"the worst {in_words(metric)} is {values[0]:.4g} throughout"
    if np.ptp(probabilities) <= _SAME_PROBABILITY_TOLERANCE:
        return ("value",), f"its probability is {probabilities[0]:.4g} throughout"
    return ROWS, ""


def _draw_worst_values(panel: Panel, cells: list[Cell], metric: str, style: Style) -> list[float]:
    """Draw one series' worst values: a line where they are exact, and a mark where one was sampled. Return them."""
    x = np.array([panel.x_of(cell) for cell in cells])
    worst = _worst_outcomes(cells, metric)
    # The probability is NaN where no exact law is known.
    exact_values = np.where(np.isnan(worst.probabilities), np.nan, worst.values)
    panel.ax.plot(x, exact_values, color=style["color"], linewidth=1)
    sampled_values = np.array([cell.values(metric).max() for cell in cells])
    was_seen = worst.counts > 0  # some trial reached the worst value
    panel.ax.plot(x[was_seen], sampled_values[was_seen], linestyle="none", **style)
    return list(worst.values.tolist())


def _draw_worst_probabilities(panel: Panel, cells: list[Cell], metric: str, style: Style) -> list[float]:
    """Draw how likely one series' worst outcomes are, exactly and as sampled. Return the heights the axis must hold.

    A cell's worst outcome is the greatest value that the metric can take under its exact law. Where no trial had
    it, only the upper end of the interval is marked.
    """
    x = np.array([panel.x_of(cell) for cell in cells])
    worst = _worst_outcomes(cells, metric)
    trials = cells[0].trials
    low, high = np.array([proportion_interval(int(count), trials, INTERVAL_LEVEL) for count in worst.counts]).T
    was_seen = worst.counts > 0  # some trial reached the worst value

    ax = panel.ax
    colour = style["color"]
    size = panel.nested_marker_size(cells[0])
    ax.plot(x, worst.probabilities, color=colour, linewidth=1, label=EXACT)  # that label marks a line as theory
    ax.plot(x[was_seen], worst.counts[was_seen] / trials, linestyle="none", markersize=size, **style)
    ax.plot(x[~was_seen], high[~was_seen], "v", color=colour, markerfacecolor="none", markersize=1.2 * size)
    panel.draw_bars(x[was_seen], low[was_seen], high[was_seen], colour)
    if not was_seen.all():
        panel.legend.add_key("never drawn: upper limit", marker="v", markerfacecolor="none", linestyle="none")
    return [*worst.probabilities, *high]


def _explain_marks(panel: Panel) -> None:
    """Add to a probability plot's legend the keys for the exact line and the sampled marks.

    If a row of panels is left out for being constant, a remark gives that constant.
    """
    rows, note = rows_and_note(panel.results)
    panel.legend.add_key("exact, from the list of outcomes", linewidth=1)
    label = f"sampled in {panel.trials_in_words}"
    if "probability" in rows:
        label += ", with a 95% interval"
    panel.legend.add_key(label, marker="o", linestyle="none")
    if note:
        panel.legend.add_remark(note)


def _scale_y_axis(panel: Panel, heights: list[float]) -> None:
    """Choose the y axis for these heights. A linear one starts at zero for probabilities, and for a flat curve."""
    is_log = set_scale(panel.ax, "y", chosen=None, values=heights)
    if is_log or not heights:
        return
    low = np.nanmin(heights)
    high = np.nanmax(heights)
    if panel.metric == "probability" or high - low < _FLAT_TOLERANCE * high:
        panel.ax.set_ylim(0, _HEADROOM_FACTOR * high)


def draw_worst_outcome(panel: Panel) -> None:
    """Draw against x the worst value of the plot's first metric, or its probability.

    `panel.metric` is no metric here. It says which of the two to draw, as 'value' or 'probability'.
    """
    metric = panel.plot["metric"][0]
    if panel.metric == "value":
        draw_series = _draw_worst_values
        y_label = f"worst {panel.results.metrics[metric]}"
    else:
        draw_series = _draw_worst_probabilities
        y_label = "probability of the worst outcome"
    heights = []
    for cells, style in panel.series():
        with_x = [cell for cell in cells if panel.x_of(cell) is not None]
        if with_x:
            heights += draw_series(panel, with_x, metric, style)
    _explain_marks(panel)
    panel.ax.set(xlabel=panel.x_label, ylabel=y_label)
    set_scale(panel.ax, "x", panel.plot["xscale"], panel.x_values())
    _scale_y_axis(panel, heights)
