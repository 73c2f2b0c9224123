"""The figure of `resketch advise`: the accuracy of each sketch against its time, at each size that was tried."""

import io
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from resketch.plots.panel import Style
from resketch.plots.style import GREY, house_style, series_style, set_scale

_Y_LABELS = {"ratio": "ratio − 1", "prediction_error": "error in the predictions", "solution_error": "error in x"}
_LEAST_HEIGHT = 1e-16
"""An error of zero is drawn here, at the level of rounding, as a log axis has no zero."""
_DASHES = ("--", ":", (0, (6, 2, 1, 2, 1, 2)))
"""For the methods that use no sketch."""


class Point(NamedTuple):
    """One sketch at one size: how long it took, and how accurate it was."""

    setting: str
    """The size in words, such as 'k = 200'."""
    seconds: float
    slowest: float
    """The seconds of the slowest of its timed runs."""
    value: float
    """The quantile of the metric that the requirement is about."""
    is_chosen: bool
    """Whether it is the size that is advised for its sketch."""


def _height(value: float, metric: str) -> float:
    """Return where a value of the metric is drawn on the log axis: a ratio less 1, and an error as it is."""
    error = value - 1 if metric == "ratio" else value
    return max(error, _LEAST_HEIGHT)


def _draw_sketch(ax: Axes, name: str, points: Sequence[Point], metric: str, style: Style) -> None:
    """Draw one sketch's points as hollow marks on a line, and its chosen one filled, with a bar to its slowest run.

    A point is the sketch at one size, drawn at its seconds and its value of the metric. The chosen size is the one that
    is advised. The legend names it, as in 'CountSketch: k = 200'.
    """
    if not points:
        return
    chosen = [point for point in points if point.is_chosen]
    label = ": ".join([name, *(point.setting for point in chosen)])
    x = [point.seconds for point in points]
    y = [_height(point.value, metric) for point in points]
    ax.plot(x, y, markerfacecolor="white", markersize=5, markeredgewidth=0.7, linewidth=0.8, label=label, **style)
    for point in chosen:
        bar_left_and_right = [[0.0], [point.slowest - point.seconds]]
        height = _height(point.value, metric)
        ax.errorbar(point.seconds, height, xerr=bar_left_and_right, markersize=7, capsize=2, zorder=4, **style)


def _encoded(figure: Figure, file_format: str) -> bytes:
    """Return the content of a figure's file in a format such as 'png'."""
    file = io.BytesIO()
    figure.savefig(file, format=file_format)
    return file.getvalue()


def tradeoff(
    series: Mapping[str, Sequence[Point]],
    others: Mapping[str, float],
    metric: str,
    required: float,
    probability: float,
    trials: int,
    formats: Sequence[str],
) -> list[bytes]:
    """Draw accuracy against time, and return the content of the figure's file in each of the `formats`.

    `series` has the points of each sketch, and `others` the seconds of each method that uses none, both by name. The
    user asked that `metric` be at most `required` with this `probability`, which was tested on so many `trials`.
    """
    with house_style():
        figure = Figure(figsize=(6.4, 4.4), layout="constrained")
        ax = figure.add_subplot()
        for index, (name, points) in enumerate(series.items()):
            _draw_sketch(ax, name, points, metric, series_style(index, len(series)))
        required_height = _height(required, metric)
        ax.axhline(required_height, color=GREY, linestyle="-.", linewidth=0.8, label="required")
        for (name, seconds), dashes in zip(others.items(), _DASHES, strict=False):
            ax.axvline(seconds, color="black", linestyle=dashes, linewidth=1, label=name)
        legend_text = "filled: shown to suffice,\nwith the range of its timings"
        ax.plot([], [], "o", color=GREY, markersize=6.5, label=legend_text)  # no points: it is only for the legend

        ax.set(
            xlabel="seconds on one core, at each size tried",
            ylabel=f"{_Y_LABELS[metric]}:\nquantile {probability:g} of {trials:,} trials",
        )
        all_points = [point for points in series.values() for point in points]
        set_scale(ax, "x", "log", [*others.values(), *(point.seconds for point in all_points)])
        set_scale(ax, "y", "log", [required_height, *(_height(point.value, metric) for point in all_points)])
        figure.legend(loc="outside lower center", ncols=2)
        return [_encoded(figure, file_format) for file_format in formats]
