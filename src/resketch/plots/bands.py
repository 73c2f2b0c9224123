"""A statistic of each cell against a numeric parameter, with the fits and bounds that a sweep asks for."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch

from resketch.inference.curves import fit_gap, power_law
from resketch.inference.intervals import proportion_interval, quantile_interval, quantiles, t_multiplier
from resketch.plots import claimed
from resketch.plots.panel import Panel
from resketch.plots.style import GREY, axis_label, plain, set_scale
from resketch.results import Cell

SHARE = "converged"
"""A metric that is 0 or 1. Its mean is drawn, whatever the statistic."""
_BANDS = {
    "median": "median, and 10th to 90th percentile,",
    "mean": "mean, and its 95% interval,",
    "p99": "99th percentile, and its 95% interval,",
}


def statistic(cell: Cell, metric: str, which: str) -> tuple[float, float, float]:
    """The value, and the ends of its band."""
    summary = cell.summary(metric)
    if metric == SHARE:
        return summary["mean"], *proportion_interval(round(summary["mean"] * cell.trials), cell.trials, 0.05)
    if which == "median":
        return summary["median"], summary["p10"], summary["p90"]
    if which == "mean":
        half = t_multiplier(cell.trials, 0.05) * summary["sem"] if cell.trials > 1 else 0.0
        return summary["mean"], summary["mean"] - half, summary["mean"] + half
    values = cell.values(metric)
    return float(quantiles(values, 0.99)), *quantile_interval(values, 0.99, 0.05)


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
        panel.ax.plot(x, [[law.quantile(q) if law else np.nan for q in levels] for law in laws], zorder=4, **look)
        known = dict.fromkeys(str(cell["sketch"]) for cell in panel.results.cells if cell.law(panel.metric))
        panel.legend.key(plain(f"the same, by the exact law for {' and '.join(known)}"), **look)


def _bounds(panel: Panel, cells: list[Cell], x: list[Any], colour: Any) -> list[float]:
    found = [claimed.named_bounds(panel, cell) for cell in cells]
    for label in dict.fromkeys(label for bounds in found for label in bounds):
        points = [(at, bounds[label]) for at, bounds in zip(x, found, strict=True) if label in bounds]
        look = {"linestyle": claimed.dash_for(panel, label), "linewidth": 1}
        panel.ax.plot([at for at, _ in points], [bound.value for _, bound in points], color=colour, **look)
        panel.legend.key(f"bound: {label}", **look)
        if outside := [(at, bound.value) for at, bound in points if not bound.applies]:
            panel.ax.plot(*np.array(outside).T, "x", color=colour, markersize=5)
            panel.legend.key("outside the bound's conditions", marker="x", linestyle="none")
    return [bound.value for bounds in found for bound in bounds.values()]


def _fit(panel: Panel, cells: list[Cell], x: list[Any], colour: Any) -> None:
    if not panel.plot["fit"] or len(cells) < 4 or cells[0].trials < 2 or min(x) <= 0:
        return
    at, samples = np.array(x, dtype=float), [cell.values(panel.metric) for cell in cells]
    grid = np.geomspace(at[0], at[-1], 100)
    if panel.plot["fit"] == "gap":
        panel.ax.plot(grid, fit_gap(at, np.array(samples), 0.05)(grid), color=colour, linewidth=1)
        panel.legend.key("fit of a·p₁ + C/p₁ + c", linewidth=1)
    elif all(0 < sample.mean() < np.inf for sample in samples):
        factor, slope, (low, high) = power_law(at, samples, 0.05)
        panel.ax.plot(grid, factor * grid**slope, color=colour, linewidth=1)
        name = ", ".join(filter(None, (panel.label(cells[0]) * bool(panel.columns), panel.metric.replace("_", " "))))
        panel.legend.key(f"fit to {name}: slope {slope:.2f} ± {(high - low) / 2:.2f}", color=colour, linewidth=1)


def band(panel: Panel) -> None:
    ax, column, which = panel.ax, panel.plot["x"], panel.plot["statistic"]
    xs = sorted({cell[column] for cell in panel.cells} - {None}) or [0, 1]
    line, heights, crowded = "none" if panel.plot["fit"] else "-", [], panel.series_count() > 12
    if panel.metric == SHARE:
        panel.legend.key("for the share, its 95% interval", linestyle="none")
    elif crowded:
        panel.legend.key(f"{_BANDS[which].partition(',')[0]} of {panel.trials}")
    elif panel.cells[0].trials > 1:
        panel.legend.keys.setdefault(f"{_BANDS[which]} of {panel.trials}", Patch(color=GREY, alpha=0.25, linewidth=0))
    for cells, style in panel.series(linestyle=line):
        x = [cell[column] for cell in cells]
        if x == [None]:  # the parameter does not apply to this series, so it is level
            x, cells, style = [xs[0], xs[-1]], cells * 2, {**style, "marker": "none"}
        centre, low, high = np.array([statistic(cell, panel.metric, which) for cell in cells]).T
        high = np.where(np.isinf(high) & np.isfinite(centre), centre, high)
        ax.plot(x, centre, linestyle=line, **{**style, **({"marker": "none"} if len(x) > 30 else {})})
        if len(x) == 1:
            ax.vlines(x, low, high, color=style["color"], alpha=0.4, linewidth=4)
        elif not crowded:
            ax.fill_between(x, low, high, color=style["color"], alpha=0.16, linewidth=0)
        _exact(panel, cells, x)
        _fit(panel, cells, x, style["color"])
        heights += [*centre, *_bounds(panel, cells, x, style["color"])]
        heights += claimed.along_x(panel, list(dict.fromkeys(cells)), panel.metric, style["color"])
    if (required := panel.results.sweep["require"]) and panel.metric == "ratio":
        ax.axhline(required["ratio"], color=GREY, linestyle="-.", linewidth=0.8)
        panel.legend.key(f"required ratio {required['ratio']:g}", linestyle="-.", linewidth=0.8)
    if (panel.metric, which) == ("distortion", "mean") and not panel.results.marks:
        ax.axhline(1, color="black", linestyle=":", linewidth=1)
        panel.legend.key("isotropy", color="black", linestyle=":", linewidth=1)
    ax.set(xlabel=axis_label(column), ylabel=panel.results.metrics[panel.metric])
    set_scale(ax, "x", panel.plot["xscale"], xs)
    set_scale(ax, "y", panel.plot["yscale"], heights)
