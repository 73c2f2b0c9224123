"""The worst outcome of a sketch that lists its outcomes: its size and its probability, exact and sampled."""

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.plots.finishing import EXACT
from resketch.plots.panel import Panel
from resketch.plots.style import set_scale
from resketch.results import Cell, Results
from resketch.results.names import in_words
from resketch.theory.laws import TIE, Discrete

ROWS = ("value", "probability")


def _worst(cell: Cell, metric: str) -> tuple[float, float, int]:
    """The worst value, its exact probability (NaN if unknown), and how many trials reached it."""
    law, values = cell.law(metric), cell.values(metric)
    value, probability = law.worst() if isinstance(law, Discrete) else (float(values.max()), np.nan)
    return value, probability, int(np.sum(values >= value * (1 - TIE)))


def rows_and_note(results: Results) -> tuple[tuple[str, ...], str]:
    """A panel that would show one constant is said in words."""
    metric = results.sweep["plot"]["metric"][0]
    values, chances, _ = np.array([_worst(cell, metric) for cell in results.cells]).T
    if len(values) > 1 and np.ptp(values) <= 1e-9 * abs(values[0]) and not np.isnan(chances).any():
        return ROWS[1:], f"the worst {in_words(metric)} is {values[0]:.4g} throughout"
    if len(values) > 1 and np.ptp(chances) <= 1e-12:
        return ROWS[:1], f"its probability is {chances[0]:.4g} throughout"
    return ROWS, ""


def probability(panel: Panel) -> None:
    ax, column, metric = panel.ax, panel.plot["x"], panel.plot["metric"][0]
    heights = []
    for cells, style in panel.series():
        cells = [cell for cell in cells if cell[column] is not None]
        if not cells:
            continue
        x, trials = np.array([cell[column] for cell in cells]), cells[0].trials
        values, exact, events = np.array([_worst(cell, metric) for cell in cells]).T
        seen, dots = events > 0, {**style, "linestyle": "none"}
        if panel.metric == "value":
            ax.plot(x, np.where(np.isnan(exact), np.nan, values), color=style["color"], linewidth=1)
            ax.plot(x[seen], np.array([cell.values(metric).max() for cell in cells])[seen], **dots)
            heights += values.tolist()
            continue
        low, high = np.array([proportion_interval(int(count), trials, 0.05) for count in events]).T
        ax.plot(x, exact, color=style["color"], linewidth=1, label=EXACT)
        size = panel.nested_size(cells)
        ax.plot(x[seen], events[seen] / trials, **dots, markersize=size)
        ax.plot(x[~seen], high[~seen], "v", color=style["color"], markerfacecolor="none", markersize=1.2 * size)
        panel.bars(x[seen], low[seen], high[seen], style["color"])
        if not seen.all():
            panel.legend.key("never drawn: upper limit", marker="v", markerfacecolor="none", linestyle="none")
        heights += [*exact, *high]
    panel.legend.key("exact, from the list of outcomes", linewidth=1)
    rows, note = rows_and_note(panel.results)
    interval = ", with a 95% interval" * ("probability" in rows)
    panel.legend.key(f"sampled in {panel.trials}{interval}", marker="o", linestyle="none")
    if note:
        panel.legend.key(note, linestyle="none")
    label = f"worst {panel.results.metrics[metric]}" if panel.metric == "value" else "probability of the worst outcome"
    ax.set(xlabel=panel.x_label, ylabel=label)
    set_scale(ax, "x", panel.plot["xscale"], {cell[column] for cell in panel.cells} - {None})
    if not set_scale(ax, "y", None, heights) and heights:
        low, high = np.nanmin(heights), np.nanmax(heights)
        if panel.metric == "probability" or high - low < 1e-6 * high:
            ax.set_ylim(0, 1.15 * high)
