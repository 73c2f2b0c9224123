"""Make a figure's text and legend fit."""

import itertools
import math
import re
import textwrap
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from resketch.errors import Note
from resketch.plots.panel import Legend, is_remark

_SMALLEST_TYPE = 6.0
"""Points."""
_LEGEND_SHARE = 0.33
_WIDEST = 0.97
"""Of the figure. Text is not equally wide in every format."""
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
    formulas: list[str] = []

    def stand_in(found: re.Match[str]) -> str:
        formulas.append(found[0])
        return "\1" * max(1, len(re.sub(r"\\[a-zA-Z]+", "x", found[0])) // 2) + "\2"

    hidden = re.sub(r"(?<!\\)\$.*?(?<!\\)\$", stand_in, text).replace(" = ", "\0=\0").replace(" − ", "\0−\0")
    filled = textwrap.fill(hidden, max(1, int(characters)), break_long_words=not formulas and characters > 30)
    return re.sub("\1+\2", lambda _: formulas.pop(0), filled).replace("\0", " ")


def _keys(legend: Legend) -> dict[str, Any]:
    return dict(sorted(legend.keys.items(), key=lambda entry: is_remark(entry[1])))


def add_legend(figure: Figure, legend: Legend, width: float) -> None:
    """Under the panels, in as many columns as fit. The figure grows to make room."""
    entries = {**legend.series, **_keys(legend)}
    if not entries:
        return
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


def _stack_legends(figure: Figure, legend: Legend, points: float) -> tuple[float, float]:
    """The series above the keys, each in as many columns as fit, or else in shorter lines. Returns their shares."""
    across, top = 0.0, 0.0
    figure.legends.clear()
    for entries in filter(None, (_keys(legend), legend.series)):
        characters = max(8, 130 * figure.get_figwidth() / points - 6)
        tries = [(columns, characters) for columns in range(min(len(entries), 6), 0, -1)]
        for columns, length in [*tries, *((1, characters * 0.85**j) for j in range(1, 6))]:
            place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, top), "ncols": columns}
            labels = [wrapped(label, length) for label in entries]
            made = figure.legend(entries.values(), labels, fontsize=points, **place, **_TIGHT)
            if (shares := _shares(made, figure))[0] <= _WIDEST:
                break
            made.remove()
        else:
            figure.legends.append(made)
        across, top = max(across, shares[0]), top + shares[1]
    figure.legends.reverse()
    return across, top


def _squeeze(text: Text, room: float, side: int = 0) -> None:
    """Into so many pixels: by smaller type where a little will do, else by more lines, and then by both."""

    def excess() -> float:
        return float(text.get_window_extent().size[side] / max(room, 1)) if text.get_text() else 0.0

    words, points = text.get_text(), float(text.get_fontsize())
    longest, least = max(map(len, words.splitlines()), default=0), min(points, _SMALLEST_TYPE)
    for lines in (2, 3):
        if excess() > min(1.25, points / least):
            text.set_text("\n".join(wrapped(line, 1.15 * longest / lines + 1) for line in words.splitlines()))
    while excess() > 1 and points > least:
        text.set_fontsize(points := max(least, min(points - 0.25, points / excess())))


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


def _heading(figure: Figure) -> list[Text]:
    return [text for text in figure.texts if text.get_text()]


def seems_to_fit(figure: Figure) -> bool:
    """A quick look, before any layout, at what a layout cannot move."""
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    wide: list[tuple[Artist, float]] = [(artist, _WIDEST) for artist in (*figure.legends, *_heading(figure))]
    wide += [(text, 0.85 / columns) for ax in figure.axes for text in (ax.title, ax.xaxis.label)]
    are_short = all(_shares(ax.yaxis.label, figure)[1] < 0.65 / rows for ax in figure.axes)
    return are_short and all(_shares(artist, figure)[0] <= share for artist, share in wide)


def _spills(figure: Figure) -> bool:
    drawn = figure.get_tightbbox().padded(-0.01)
    return not (figure.bbox_inches.contains(*drawn.min) and figure.bbox_inches.contains(*drawn.max))


def fit_to_size(figure: Figure, legend: Legend, name: str) -> None:
    """The figure keeps its size: its legend, labels and ticks give way, and no entry is lost."""
    engine = figure.get_layout_engine()
    assert isinstance(engine, ConstrainedLayoutEngine)
    across, share = _shares(figure.legends[0], figure) if figure.legends else (0.0, 0.0)
    if across > _WIDEST or share > _LEGEND_SHARE:
        points = float(figure.legends[0].prop.get_size_in_points())
        across, share = _stack_legends(figure, legend, points)
        while (across > _WIDEST or share > _LEGEND_SHARE) and points > _SMALLEST_TYPE:
            across, share = _stack_legends(
                figure, legend, points := max(min(points - 0.5, 0.93 * points), _SMALLEST_TYPE)
            )
        engine.set(rect=(0, min(share, 0.6), 1, 1 - min(share, 0.6)))
    for text in _heading(figure):
        _squeeze(text, _WIDEST * figure.bbox.width)
    _lay_out(figure)
    for _ in range(2):  # a label that takes another line moves the panels
        for ax in figure.axes:
            middle = ax.bbox.get_points().mean(axis=0)
            edges = 1.94 * np.minimum(middle, figure.bbox.size - middle)
            room = np.minimum(np.add(ax.bbox.size, 0.4 * figure.dpi), edges)
            for text, side in ((ax.title, 0), (ax.xaxis.label, 0), (ax.yaxis.label, 1)):
                _squeeze(text, room[side], side)
        _lay_out(figure)
    is_cramped = share > 0.6
    for ax in figure.axes:
        is_cramped |= min(ax.bbox.size) < _LEAST_PANEL * figure.dpi
        for side, axis in enumerate((ax.xaxis, ax.yaxis)):
            is_cramped |= axis.label.get_window_extent().size[side] > ax.bbox.size[side] + 0.6 * figure.dpi
            if not (side and isinstance(axis.get_major_locator(), FixedLocator)):  # those name rows, and must all stay
                _thin_ticks(axis)
            is_cramped |= _is_crowded(axis)
    _lay_out(figure)
    is_cramped |= _spills(figure)
    if is_cramped:
        width, height = figure.get_size_inches()
        warnings.warn(
            f"the figure of {name} is cramped at {width:g} × {height:g} inches. Raise `plot.size`, shorten "
            "`plot.names`, or show fewer panels or series.",
            Note,
            1,
        )
