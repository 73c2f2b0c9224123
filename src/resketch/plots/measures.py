"""What is drawn of a cell: a statistic with its spread, as it stands, less 1, or over that of another sketch."""

import numpy as np

from resketch.inference.intervals import proportion_interval, quantile_interval, quantiles, t_multiplier
from resketch.plots.names import metric_name, value_name
from resketch.plots.panel import Panel
from resketch.results import Cell

YES_OR_NO_METRIC = "converged"
"""A metric that is 0 or 1. Its mean, the share of ones, is drawn whatever the statistic."""
INTERVAL_LEVEL = 0.05
"""Every interval in a figure is one of 95%."""
PERCENTILES = (0.1, 0.5, 0.9)
"""The levels of the median and of the two ends of the spread that is drawn around it."""

_KEYS_THAT_ASSUME_THE_PLAIN_RATIO = ("yscale", "ylim", "ylabel", "reference", "fit")
"""A user who sets one of these in `plot` has the ratio itself in mind, so it is not replaced by ratio − 1."""
_ROUNDING = 1e-12
"""A ratio − 1 that is no larger than this is zero, which a log axis cannot show."""
_CROWDED_DISTANCE_FROM_ONE = 0.1
"""Ratios crowd near 1 if the least of them exceeds it by less than this."""


def statistic(cell: Cell, metric: str, which: str) -> tuple[float, float, float]:
    """Return a statistic of a cell's trials, and the low and the high end of the spread to draw around it.

    `which` is 'median', whose spread is the 10th to the 90th percentile, or 'mean' or 'p99', whose spread is their 95%
    interval. A metric that is 0 or 1 always gives its share of ones, with the 95% interval of that.
    """
    summary = cell.summary(metric)
    mean = summary["mean"]
    if metric == YES_OR_NO_METRIC:
        ones = round(mean * cell.trials)
        return mean, *proportion_interval(ones, cell.trials, INTERVAL_LEVEL)
    if which == "median":
        return summary["median"], summary["p10"], summary["p90"]
    if which == "mean":
        half_width = t_multiplier(cell.trials, INTERVAL_LEVEL) * summary["sem"] if cell.trials > 1 else 0.0
        return mean, mean - half_width, mean + half_width
    values = cell.values(metric)
    return float(quantiles(values, 0.99)), *quantile_interval(values, 0.99, INTERVAL_LEVEL)


def _should_draw_ratio_less_one(panel: Panel, which: str) -> bool:
    """Return whether to draw ratio − 1 in place of the ratio: if `plot.excess` asks, or else if ratios crowd near 1.

    They crowd if the least is only just above 1, but by more than rounding, as ratio − 1 goes on a log axis. That is
    judged on the statistic `which`, such as 'median', over the whole sweep, so that its panels agree.
    """
    if panel.metric != "ratio":
        return False
    if panel.plot.get("excess") is not None:
        return bool(panel.plot["excess"])
    if panel.plot["kind"] != "band" or any(panel.plot.get(key) for key in _KEYS_THAT_ASSUME_THE_PLAIN_RATIO):
        return False
    ratios_less_one = np.array([statistic(cell, "ratio", which)[0] for cell in panel.results.cells]) - 1
    return bool(_ROUNDING < ratios_less_one.min() < _CROWDED_DISTANCE_FROM_ONE and np.isfinite(ratios_less_one.max()))


def _units_from(sketch: str, panel: Panel, which: str) -> dict[Cell, float]:
    """Return what to divide each of the panel's cells by, so that it is drawn relative to `sketch`.

    That is the statistic `which`, such as 'median', of its counterpart: the cell with that sketch and otherwise the
    same parameters. `panel.origin`, which is 1 where ratio − 1 is drawn, is first taken off it. The divisor is NaN, so
    that the cell is not drawn, where there is no counterpart or its value is not positive and finite.
    """
    non_sketch_columns = [column for column in panel.results.columns if column.partition(".")[0] != "sketch"]
    counterpart_values = {}
    for cell in panel.results.where(sketch=sketch):
        value, _, _ = statistic(cell, panel.metric, which)
        counterpart_values[tuple(cell[column] for column in non_sketch_columns)] = value - panel.origin

    units = {}
    for cell in panel.cells:
        parameters = tuple(cell[column] for column in non_sketch_columns)
        if parameters not in counterpart_values:  # a sketch that has no size is the counterpart at every size
            parameters = tuple(
                None if column in ("k", "oversampling") else cell[column] for column in non_sketch_columns
            )
        unit = counterpart_values.get(parameters, np.nan)
        units[cell] = unit if 0 < unit < np.inf else np.nan
    return units


def set_origin_and_units(panel: Panel, which: str) -> str:
    """Set how the panel scales its metric, and return the label of the metric's axis.

    A value is drawn at (value − origin) / unit. `panel.origin` becomes 1 where ratio − 1 is to be drawn. Under
    `plot.relative_to`, `panel.units` gets for each cell the statistic `which`, such as 'median', of that other sketch,
    and the legend gets a remark if some cell has none.
    """
    label = panel.results.metrics[panel.metric]
    if _should_draw_ratio_less_one(panel, which):
        panel.origin = 1.0
        label = f"{label} − 1"

    sketch = panel.plot.get("relative_to")
    if not sketch or panel.metric == YES_OR_NO_METRIC:
        return label
    panel.units = _units_from(sketch, panel, which)
    sketch_name = value_name("sketch", sketch, panel.names)
    if np.isnan(list(panel.units.values())).any():
        panel.legend.add_remark(f"left out where {sketch_name} has no positive value")
    numerator = "(ratio − 1)" if panel.origin else metric_name(panel.metric)
    return f"{numerator} / {which} of {sketch_name}"
