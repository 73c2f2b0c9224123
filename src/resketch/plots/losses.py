"""The bidirectional study: both losses in one row of panels, and their gap in another."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from resketch.plots import claimed
from resketch.plots.measures import statistic
from resketch.plots.names import plain
from resketch.plots.panel import Panel
from resketch.plots.style import GREY, ORANGE, series_style, set_scale
from resketch.results import Cell
from resketch.results.labels import symbol
from resketch.results.reading import grouped
from resketch.theory.catalogue import expected_draws, mean_is_infinite

ROWS = ("loss", "gap")
_PLAIN_MARKERS = "x+1234"
"""Those of pOLS are made of strokes, and those of bOLS are filled."""
_EXPECTATION = "exact expectation (our derivation)"


def _expectation(cell: Cell, metric: str) -> float:
    draws = expected_draws(cell.parameters, cell.facts, metric)
    return np.nan if draws is None else float(draws.mean())


def _has_no_usable_mean(cell: Cell, metric: str) -> bool:
    """By theory, or because one or two trials make up most of the sum, as near a training set's own rank."""
    rows = [cell.summary(loss) for loss in ("pols", "bols") if metric in (loss, "gap")]
    dominated = cell.trials >= 20 and any(row["sem"] > 0.5 * row["mean"] for row in rows)
    return dominated or mean_is_infinite(cell.parameters, cell.facts, metric)


def _curve(panel: Panel, cells: list[Cell], metric: str, style: dict[str, Any]) -> list[float]:
    ax, column = panel.ax, panel.plot["x"]
    cells = [cell for cell in cells if cell[column] is not None]
    if not cells:
        return []
    x = np.array([cell[column] for cell in cells])
    mean, low, high = np.array([statistic(cell, metric, "mean") for cell in cells]).T
    wild = np.array([_has_no_usable_mean(cell, metric) for cell in cells])
    medians = np.array([cell.summary(metric)["median"] for cell in cells])
    exact = np.array([_expectation(cell, metric) for cell in cells])
    mean[wild], exact[wild] = np.nan, np.nan
    ax.vlines(x[~wild], low[~wild], high[~wild], color=style["color"], linewidth=0.9)
    ax.plot(x, mean, **{"markersize": 3.2, **style, "linestyle": "none"})
    if np.isfinite(exact).any():
        ax.plot(x, exact, color=style["color"], linewidth=1)
        panel.legend.key(_EXPECTATION, linewidth=1)
    else:
        ax.plot(x, mean, color=style["color"], linestyle=":", linewidth=1)
        panel.legend.key("joins the means", linestyle=":", linewidth=1)
    if wild.any():
        ax.plot(x[wild], medians[wild], **{**style, "linestyle": "none", "markerfacecolor": "white"})
        panel.legend.key(
            "median, where the mean is infinite or unstable",
            marker="o",
            markerfacecolor="white",
            linestyle="none",
        )
    return np.where(wild, medians, mean).tolist() + claimed.along_x(panel, cells, metric, style["color"])


def _plain_losses(panel: Panel) -> list[float]:
    """Draw pOLS, which does not depend on W, once for all the series that differ in W alone. Returns its heights.

    A single such curve is black. Of several, each takes the colour of the first bOLS series that goes with it.
    """
    column = panel.plot["x"]
    own = [name for name in panel.columns if not name.startswith("row_") and name != "n1"]
    curves = list(grouped(panel.results.cells, own))
    series = list(grouped(panel.results.cells, panel.columns))
    heights = []
    for key, cells in grouped(panel.cells, own).items():
        index = curves.index(key)
        style: dict[str, Any] = {"color": "black", "marker": _PLAIN_MARKERS[0]}
        if len(curves) > 1:
            partner = series.index(tuple(cells[0][name] for name in panel.columns))
            colour = series_style(partner, len(series))["color"]
            style = {"color": colour, "marker": _PLAIN_MARKERS[index % len(_PLAIN_MARKERS)], "markersize": 5.5}
        distinct = {cell[column]: cell for cell in cells if cell[column] is not None}
        heights += _curve(panel, [distinct[x] for x in sorted(distinct)], "pols", style)
        if index < len(_PLAIN_MARKERS):
            name = ", ".join(filter(None, ("pOLS", panel.label(cells[0], own))))
            panel.legend.series.setdefault(name, Line2D([], [], linestyle="none", **style))
    return heights


def losses(panel: Panel) -> None:
    """Draw the mean losses of pOLS and bOLS against x, or in the second row their gap."""
    column = panel.plot["x"]
    heights = _plain_losses(panel) if panel.metric == "loss" else []
    for cells, style in panel.series("bOLS", linestyle="none"):
        heights += _curve(panel, cells, "bols" if panel.metric == "loss" else "gap", style)
    panel.legend.key(f"mean of {panel.trials}, with its 95% interval", marker="o", markersize=3.2, linestyle="none")
    panel.ax.set(xlabel=panel.x_label, ylabel="loss" if panel.metric == "loss" else panel.results.metrics["gap"])
    set_scale(panel.ax, "x", panel.plot["xscale"], {cell[column] for cell in panel.cells} - {None})
    set_scale(panel.ax, "y", panel.plot["yscale"], heights)


def decay(panel: Panel) -> None:
    """Both mean losses with a band of one standard error; then the logarithm of the mean gap against that of x."""
    ax, column, of_gap = panel.ax, panel.plot["x"], panel.metric == "gap"
    transform = np.log if of_gap else np.asarray
    for index, (cells, style) in enumerate(panel.series("bOLS", linestyle="none")):
        cells = [cell for cell in cells if (cell[column] or 0) > 0 and not _has_no_usable_mean(cell, "gap")]
        if not cells:
            continue
        x = transform([cell[column] for cell in cells])
        for metric in ["gap"] if of_gap else ["bols", "pols"]:
            look = (
                {"color": ORANGE if panel.series_count() == 1 else style["color"], "marker": "x"}
                if metric == "pols"
                else style
            )
            mean, sem = np.array([[cell.summary(metric)[name] for name in ("mean", "sem")] for cell in cells]).T
            with np.errstate(invalid="ignore", divide="ignore"):  # a mean gap that is not positive is left out
                mean, low, high, exact = map(
                    transform, (mean, mean - sem, mean + sem, [_expectation(c, metric) for c in cells])
                )
            ax.fill_between(x, low, high, color=look["color"], alpha=0.3, linewidth=0)
            ax.plot(x, mean, linestyle="none", zorder=4, **{**look, "markersize": 4.5})
            if np.isfinite(exact).any():
                ax.plot(x, exact, color="black", linewidth=0.8)
                panel.legend.key(_EXPECTATION, color="black", linewidth=0.8)
            if metric == "pols" and not index:
                panel.legend.series.setdefault("pOLS", Line2D([], [], linestyle="none", **look))
        if of_gap and not index:
            ax.plot(x, mean[-1] + x[-1] - x, color=GREY, linestyle=":", linewidth=1)
            panel.legend.key("slope −1", linestyle=":", linewidth=1)
    panel.legend.keys.setdefault(
        f"mean of {panel.trials}, ± one standard error", Patch(color=GREY, alpha=0.3, linewidth=0)
    )
    loss = "mean loss, less that of full OLS" if panel.cells[0]["protocol"] == "observed" else "mean loss"
    ax.set(
        xlabel=f"ln {plain(symbol(column))}" if of_gap else panel.x_label,
        ylabel="ln(mean gap)" if of_gap else loss,
    )
