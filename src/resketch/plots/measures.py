"""What is drawn of a cell: a statistic with its band, as it stands, less 1, or over that of another sketch."""

import numpy as np

from resketch.inference.intervals import proportion_interval, quantile_interval, quantiles, t_multiplier
from resketch.plots.names import plain, value_name
from resketch.plots.panel import Panel
from resketch.results import Cell

SHARE = "converged"
"""A metric that is 0 or 1. Its mean is drawn, whatever the statistic."""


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


def _crowds_near_one(panel: Panel, which: str) -> bool:
    """Judged over the whole sweep, so that its panels agree."""
    if (chosen := panel.plot.get("excess")) is not None or panel.metric != "ratio":
        return bool(chosen) and panel.metric == "ratio"
    if panel.plot["kind"] != "band" or any(
        panel.plot.get(key) for key in ("yscale", "ylim", "ylabel", "reference", "fit")
    ):
        return False
    excesses = np.array([statistic(cell, "ratio", which)[0] for cell in panel.results.cells]) - 1
    return bool(1e-12 < excesses.min() < 0.1 and np.isfinite(excesses.max()))


def choose_heights(panel: Panel, which: str) -> str:
    """Set the panel's origin and units. Returns the label of that axis."""
    label = panel.results.metrics[panel.metric]
    if _crowds_near_one(panel, which):
        panel.origin, label = 1.0, f"{label} − 1"
    if not (name := panel.plot.get("relative_to")) or panel.metric == SHARE:
        return label
    others = [column for column in panel.results.columns if column.partition(".")[0] != "sketch"]
    units = {
        tuple(cell[column] for column in others): statistic(cell, panel.metric, which)[0] - panel.origin
        for cell in panel.results.where(sketch=name)
    }
    for cell in panel.cells:
        level = tuple(None if column in ("k", "oversampling") else cell[column] for column in others)
        unit = units.get(tuple(cell[column] for column in others), units.get(level, np.nan))
        panel.units[cell] = unit if 0 < unit < np.inf else np.nan
    shown = value_name("sketch", name, panel.names)
    if np.isnan(list(panel.units.values())).any():
        panel.legend.key(f"left out where {shown} has no positive value", linestyle="none")
    return f"{'(ratio − 1)' if panel.origin else plain(panel.metric.replace('_', ' '))} / {which} of {shown}"
