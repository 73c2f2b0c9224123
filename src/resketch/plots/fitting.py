"""Make a figure's text and legend fit."""

import itertools
import math
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FixedLocator

from resketch.errors import Note
from resketch.plots.panel import Legend, is_remark

_SMALLEST_TYPE = 6.0
"""Points."""
_LEGEND_SHARE = 0.33
_LEAST_PANEL = 0.5
"""Inches."""
_TIGHT: dict[str, Any] = {
    "labelspacing": 0.25,
    "handlelength": 2.0,
    "handletextpad": 0.5,
    "columnspacing": 1.0,
    "borderpad": 0.2,
    "borderaxespad": 0,
}


def wrapped(text: str, characters: float) -> str:
    """Mathtext cannot be broken, and 'k = 8' should not be."""
    if "$" in text.replace(r"\$", ""):
        return text
    return textwrap.fill(text.replace(" = ", "\0=\0"), int(characters)).replace("\0", " ")


def _keys(legend: Legend) -> dict[str, Any]:
    return dict(sorted(legend.keys.items(), key=lambda entry: is_remark(entry[1])))


def add_legend(figure: Figure, legend: Legend, width: float) -> None:
    """Under the panels, in as many columns as fit. The figure grows to make room."""
    entries = {**legend.series, **_keys(legend)}
    labels = [wrapped(label, 13 * width) for label in entries]

    def inches(columns: int) -> float:
        rows = math.ceil(len(labels) / columns)
        return sum(0.62 + 0.066 * max(map(len, labels[i : i + rows])) for i in range(0, len(labels), rows))

    columns = next((n for n in (4, 3, 2) if n <= len(labels) and inches(n) <= width - 0.2), 1)
    rows = math.ceil(len(labels) / columns)
    padding = -len(labels) % rows
    handles = [*entries.values(), *[matplotlib.lines.Line2D([], [], linestyle="none")] * padding]
    figure.legend(
        handles,
        labels + [" "] * padding,
        loc="outside lower center",
        ncols=len(handles) // rows,
        columnspacing=1.4,
    )
    figure.set_figheight(figure.get_figheight() + 0.18 * (rows + sum(label.count("\n") for label in labels)) + 0.1)


def _shares(artist: Artist, figure: Figure) -> tuple[float, float]:
    """Of the figure's width and height."""
    box = artist.get_window_extent()
    return box.width / figure.bbox.width, box.height / figure.bbox.height


def _stack_legends(figure: Figure, legend: Legend, points: float) -> float:
    """The series above the keys, each in as many columns as fit. Returns their share of the height."""
    top = 0.0
    figure.legends.clear()
    for entries in filter(None, (_keys(legend), legend.series)):
        labels = [wrapped(label, max(8, 130 * figure.get_figwidth() / points - 6)) for label in entries]
        for columns in range(min(len(labels), 6), 0, -1):
            place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, top), "ncols": columns}
            made = figure.legend(entries.values(), labels, fontsize=points, **place, **_TIGHT)
            if _shares(made, figure)[0] <= 1 or columns == 1:
                break
            made.remove()
        top += _shares(made, figure)[1]
    figure.legends.reverse()
    return top


def _is_crowded(axis: Axis) -> bool:
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=False)
    boxes = [label.get_window_extent() for at, label in ticks if low <= at <= high and label.get_text()]
    gap = 0.02 * axis.axes.figure.dpi * (axis is axis.axes.xaxis)
    return any(first.padded(gap).overlaps(second) for first, second in itertools.pairwise(boxes))


def _thin_ticks(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    ticks = [at for at in axis.get_majorticklocs() if low <= at <= high]
    for step in range(2, len(ticks)):
        if _is_crowded(axis):
            axis.set_major_locator(FixedLocator(ticks[::step]))


def _lay_out(figure: Figure) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure.draw_without_rendering()


def fit_to_size(figure: Figure, legend: Legend, name: str) -> None:
    """The figure keeps the size that was asked for: its legend, labels and ticks give way, and no entry is lost."""
    engine, (usual,) = figure.get_layout_engine(), figure.legends
    assert isinstance(engine, ConstrainedLayoutEngine)
    across, share = _shares(usual, figure)
    if across > 1 or share > _LEGEND_SHARE:
        points = float(usual.prop.get_size_in_points())
        while (share := _stack_legends(figure, legend, points)) > _LEGEND_SHARE and points > _SMALLEST_TYPE:
            points = max(points - 0.5, _SMALLEST_TYPE)
        engine.set(rect=(0, min(share, 0.6), 1, 1 - min(share, 0.6)))
    _lay_out(figure)
    for ax in figure.axes:
        ax.set_xmargin(max(ax.get_xmargin(), min(0.14 * figure.dpi / max(ax.bbox.width, 1), 0.2)))  # for shifted marks
    _lay_out(figure)
    is_cramped = share > 0.6
    for ax in figure.axes:
        middle = ax.bbox.get_points().mean(axis=0)
        room = np.minimum(np.add(ax.bbox.size, 0.4 * figure.dpi), 1.94 * np.minimum(middle, figure.bbox.size - middle))
        is_cramped |= min(ax.bbox.size) < _LEAST_PANEL * figure.dpi
        for side, axis in enumerate((ax.xaxis, ax.yaxis)):
            if (length := axis.label.get_window_extent().size[side]) > room[side]:
                points = float(axis.label.get_fontsize())
                axis.label.set_fontsize(max(fitting := points * room[side] / length, min(points, _SMALLEST_TYPE)))
                is_cramped |= fitting < _SMALLEST_TYPE
            if not (side and isinstance(axis.get_major_locator(), FixedLocator)):  # those name rows, and must all stay
                _thin_ticks(axis)
            is_cramped |= _is_crowded(axis)
    if is_cramped:
        width, height = figure.get_size_inches()
        warnings.warn(
            f"the figure of {name} is cramped at {width:g} × {height:g} inches. Raise `plot.size`, shorten "
            "`plot.names`, or show fewer panels or series.",
            Note,
            1,
        )
