"""Accuracy against time, for `resketch advise`."""

import io
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.figure import Figure

from resketch.plots.style import GREY, house_style, series_style, set_scale

_AXES = {"ratio": "ratio − 1", "prediction_error": "error in the predictions", "solution_error": "error in x"}


class Point(NamedTuple):
    setting: str
    seconds: float
    slowest: float
    value: float
    is_chosen: bool


def tradeoff(
    series: Mapping[str, Sequence[Point]],
    others: Mapping[str, float],
    metric: str,
    required: float,
    probability: float,
    trials: int,
    formats: Sequence[str],
) -> list[bytes]:
    """The figure in each format. `others` are the seconds of the methods that are no sketch's."""

    def shown(value: float) -> float:
        return max(value - (metric == "ratio"), 1e-16)

    with house_style():
        figure = Figure(figsize=(6.4, 4.4), layout="constrained")
        ax = figure.add_subplot()
        for index, (name, points) in enumerate(series.items()):
            style, chosen = series_style(index, len(series)), [point for point in points if point.is_chosen]
            if points:
                label = name + "".join(f": {point.setting}" for point in chosen)
                x, y = [point.seconds for point in points], [shown(point.value) for point in points]
                ax.plot(
                    x,
                    y,
                    markerfacecolor="white",
                    markersize=5,
                    markeredgewidth=0.7,
                    linewidth=0.8,
                    label=label,
                    **style,
                )
            for point in chosen:
                spread = [[0.0], [point.slowest - point.seconds]]
                ax.errorbar(point.seconds, shown(point.value), xerr=spread, markersize=7, capsize=2, zorder=4, **style)
        ax.axhline(shown(required), color=GREY, linestyle="-.", linewidth=0.8, label="required")
        for (name, seconds), dashes in zip(others.items(), ("--", ":", (0, (6, 2, 1, 2, 1, 2))), strict=False):
            ax.axvline(seconds, color="black", linestyle=dashes, linewidth=1, label=name)
        about = "filled: shown to suffice,\nwith the range of its timings"
        ax.plot([], [], "o", color=GREY, markersize=6.5, label=about)
        ax.set(
            xlabel="seconds on one core, at each size tried",
            ylabel=f"{_AXES[metric]}:\nquantile {probability:g} of {trials:,} trials",
        )
        every = [point for points in series.values() for point in points]
        set_scale(ax, "x", "log", [*others.values(), *(point.seconds for point in every)])
        set_scale(ax, "y", "log", [shown(required), *(shown(point.value) for point in every)])
        figure.legend(loc="outside lower center", ncols=2)
        files = [io.BytesIO() for _ in formats]
        for file, ending in zip(files, formats, strict=True):
            figure.savefig(file, format=ending)
    return [file.getvalue() for file in files]
