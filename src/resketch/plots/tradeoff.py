"""Accuracy against time, for `resketch advise`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from resketch.files import replacing
from resketch.plots.style import GREY, house_style, series_style, set_scale


class Point(NamedTuple):
    k: int
    seconds: float
    fastest: float
    slowest: float
    ratio: float
    is_chosen: bool


def save_tradeoff(
    series: Mapping[str, Sequence[Point]],
    direct: float,
    required: float,
    probability: float,
    trials: int,
    paths: Sequence[Path],
) -> None:
    with house_style():
        figure = Figure(figsize=(6.4, 4.4), layout="constrained")
        ax = figure.add_subplot()
        for index, (name, points) in enumerate(series.items()):
            style, chosen = series_style(index, len(series)), [point for point in points if point.is_chosen]
            if points:
                label = name + "".join(f": k = {point.k:,}" for point in chosen)
                x, y = [point.seconds for point in points], [point.ratio - 1 for point in points]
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
                spread = [[point.seconds - point.fastest], [point.slowest - point.seconds]]
                ax.errorbar(point.seconds, point.ratio - 1, xerr=spread, markersize=7, capsize=2, zorder=4, **style)
        ax.axhline(required - 1, color=GREY, linestyle="-.", linewidth=0.8, label=f"required ratio {required:g}")
        ax.axvline(direct, color="black", linestyle="--", linewidth=1, label="direct solve")
        about = "filled: the least k shown to suffice,\nwith the range of its timings"
        ax.plot([], [], "o", color=GREY, markersize=6.5, label=about)
        ax.set(
            xlabel="seconds to sketch and solve, at each size tried",
            ylabel=f"residual ratio − 1: quantile {probability:g} of {trials:,} trials",
        )
        every = [point for points in series.values() for point in points]
        set_scale(ax, "x", "log", [direct, *(point.seconds for point in every)])
        set_scale(ax, "y", "log", [required - 1, *(point.ratio - 1 for point in every)])
        figure.legend(loc="outside lower center", ncols=2)
        for path in paths:
            with replacing(path) as scratch:
                figure.savefig(scratch, format=path.suffix[1:])
