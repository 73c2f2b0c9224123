"""Make a figure's text and legend fit.

`add_legend` goes by counts of characters, which is quick and does for most figures. If `seems_to_fit` has doubts, or
the user has set a size or a style, `fit_to_size` measures what was drawn, and shrinks and wraps it until it fits.

A share is a part of the figure's width or height. Type is measured in points, and what is drawn in pixels.
"""

import itertools
import math
import re
import textwrap
import warnings
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from resketch.errors import Note
from resketch.plots.panel import Legend, is_remark

_WIDTH = 0
_HEIGHT = 1
"""The two indices into a size."""

_SMALLEST_TYPE = 6.0
"""In points."""
_WIDEST_SHARE = 0.97
"""The most of the figure's width that a text may take. Text is not equally wide in every format."""
_LEGEND_SHARE = 0.33
"""A legend that takes more of the figure's height than this is made smaller."""
_MOST_LEGEND_SHARE = 0.6
"""The panels give up no more of the height than this, even to a legend that needs it."""
_MOST_SHRINKING = 1.25
"""A text that is too long by more than this factor gets another line before it gets smaller type."""

# These are in inches. The first four are estimates for a legend in the usual type.
_HANDLE_WIDTH = 0.62
"""The line or marker of a legend's entry, with the gaps beside it."""
_CHARACTER_WIDTH = 0.066
_LINE_HEIGHT = 0.18
_LEGEND_MARGIN = 0.1
_LEAST_PANEL = 0.5
_LABEL_OVERHANG = 0.4
"""A label is made to be at most this much longer than its side of the panel."""
_CRAMPED_OVERHANG = 0.6
"""If it is still this much longer, the figure is too small."""
_GAP_BETWEEN_TICKS = 0.02

_LEGEND_CHARACTERS_PER_INCH = 13
_MOST_STACKED_COLUMNS = 6
_TIGHT_SPACING: dict[str, Any] = {
    "labelspacing": 0.25,
    "handlelength": 2.0,
    "handletextpad": 0.5,
    "columnspacing": 1.0,
    "borderpad": 0.2,
    "borderaxespad": 0,
}

_FORMULA = r"(?<!\\)\$.*?(?<!\\)\$"
# While a text is wrapped, control characters stand in for what must not be broken.
_UNBREAKABLE_SPACE = "\0"
_FORMULA_BODY = "\1"
_FORMULA_END = "\2"
_SHORT_LINE = 30
"""In a line of up to this many characters, an ordinary word might be too long, so none is broken."""


class _Shares(NamedTuple):
    """How much of the figure's width and of its height something takes."""

    width: float
    height: float


def _stand_in_for(formula: str) -> str:
    """Return a word of control characters that is about as wide as a formula will be once it is set."""
    with_one_letter_per_command = re.sub(r"\\[a-zA-Z]+", "x", formula)
    width = max(1, len(with_one_letter_per_command) // 2)  # about half of the rest is markup
    return _FORMULA_BODY * width + _FORMULA_END


def wrapped(text: str, characters: float) -> str:
    """Return text broken into lines of about so many characters, but never inside a formula or within 'k = 8'."""
    formulas = re.findall(_FORMULA, text)
    masked = re.sub(_FORMULA, lambda match: _stand_in_for(match[0]), text)
    for sign in ("=", "−"):
        masked = masked.replace(f" {sign} ", f"{_UNBREAKABLE_SPACE}{sign}{_UNBREAKABLE_SPACE}")

    may_break_words = not formulas and characters > _SHORT_LINE
    filled = textwrap.fill(masked, max(1, int(characters)), break_long_words=may_break_words)

    unmasked = re.sub(f"{_FORMULA_BODY}+{_FORMULA_END}", lambda _: formulas.pop(0), filled)
    return unmasked.replace(_UNBREAKABLE_SPACE, " ")


def _keys_then_remarks(legend: Legend) -> dict[str, Any]:
    """Return a legend's keys, with those that are words alone moved to the end."""
    keys = {label: key for label, key in legend.keys.items() if not is_remark(key)}
    remarks = {label: key for label, key in legend.keys.items() if is_remark(key)}
    return keys | remarks


def _estimated_width(labels: list[str], columns: int) -> float:
    """Return roughly how many inches wide a legend is whose labels are filled into so many columns."""
    rows = math.ceil(len(labels) / columns)
    column_widths = []
    for start in range(0, len(labels), rows):
        longest = max(len(label) for label in labels[start : start + rows])
        column_widths.append(_HANDLE_WIDTH + _CHARACTER_WIDTH * longest)
    return sum(column_widths)


def _columns_that_fit(labels: list[str], width: float) -> int:
    """Return the most columns, up to four, in which a legend seems to fit into a figure `width` inches wide."""
    for columns in (4, 3, 2):
        if columns <= len(labels) and _estimated_width(labels, columns) <= width - 2 * _LEGEND_MARGIN:
            return columns
    return 1


def add_legend(figure: Figure, legend: Legend, width: float) -> None:
    """Put the legend under the panels, in as many columns as fit into `width` inches. The figure grows to make room."""
    entries = legend.series | _keys_then_remarks(legend)
    if not entries:
        return
    labels = [wrapped(label, _LEGEND_CHARACTERS_PER_INCH * width) for label in entries]
    handles = list(entries.values())
    rows = math.ceil(len(labels) / _columns_that_fit(labels, width))
    # Blank entries fill the last column. Otherwise matplotlib would even the columns out, and spoil the estimate.
    while len(labels) % rows != 0:
        labels.append(" ")
        handles.append(Line2D([], [], linestyle="none"))
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels) // rows, columnspacing=1.4)
    lines = rows + sum(label.count("\n") for label in labels)
    figure.set_figheight(figure.get_figheight() + _LINE_HEIGHT * lines + _LEGEND_MARGIN)


def _shares(artist: Artist, figure: Figure) -> _Shares:
    """Return how much of the figure's width and height an artist takes."""
    box = artist.get_window_extent()
    return _Shares(box.width / figure.bbox.width, box.height / figure.bbox.height)


def _legend_shapes(entry_count: int, figure_width: float, points: float) -> list[tuple[int, float]]:
    """Return the shapes to try for a legend, widest first, each as its columns and the characters in a line of a label.

    The columns become fewer, and once there is only one, its lines become shorter.
    """
    # An inch holds about 130 characters of 1-point type. The handle takes the room of 6, and a line has at least 8.
    characters = max(8, 130 * figure_width / points - 6)
    most_columns = min(entry_count, _MOST_STACKED_COLUMNS)
    fewer_columns = [(columns, characters) for columns in range(most_columns, 0, -1)]
    shorter_lines = [(1, characters * 0.85**step) for step in range(1, 6)]
    return fewer_columns + shorter_lines


def _add_tight_legend(figure: Figure, entries: dict[str, Any], points: float, bottom: float) -> _Shares:
    """Add a legend in the widest shape that fits, or else in the narrowest, and return the room that it takes.

    Its type has so many `points`, and its lower edge is at the share `bottom` of the figure's height.
    """
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, bottom)}
    attempt = None
    for columns, characters in _legend_shapes(len(entries), figure.get_figwidth(), points):
        if attempt is not None:
            attempt.remove()
        labels = [wrapped(label, characters) for label in entries]
        attempt = figure.legend(entries.values(), labels, fontsize=points, ncols=columns, **place, **_TIGHT_SPACING)
        shares = _shares(attempt, figure)
        if shares.width <= _WIDEST_SHARE:
            break
    return shares


def _stack_legends(figure: Figure, legend: Legend, points: float) -> _Shares:
    """Replace the figure's legend by two tight ones, the series above the keys, and return the room that both take."""
    figure.legends.clear()
    width = 0.0
    height = 0.0
    for entries in (_keys_then_remarks(legend), legend.series):  # from the bottom up
        if entries:
            shares = _add_tight_legend(figure, entries, points, bottom=height)
            width = max(width, shares.width)
            height += shares.height
    figure.legends.reverse()  # into the order in which they are read
    return _Shares(width, height)


def _is_too_large(legend_shares: _Shares) -> bool:
    """Return whether a legend that takes this much room is too wide for the figure, or leaves the panels too little."""
    return legend_shares.width > _WIDEST_SHARE or legend_shares.height > _LEGEND_SHARE


def _fit_legend(figure: Figure, legend: Legend) -> float:
    """Make a legend that is too large tighter, and then its type smaller. Return its share of the figure's height."""
    if not figure.legends:
        return 0.0
    shares = _shares(figure.legends[0], figure)
    if not _is_too_large(shares):
        return shares.height

    points = float(figure.legends[0].prop.get_size_in_points())
    shares = _stack_legends(figure, legend, points)
    while _is_too_large(shares) and points > _SMALLEST_TYPE:
        smaller = min(points - 0.5, 0.93 * points)  # steps that are large enough to end soon
        points = max(smaller, _SMALLEST_TYPE)
        shares = _stack_legends(figure, legend, points)

    # The layout makes no room for legends that were placed by hand, so it is told to keep above them.
    reserved = min(shares.height, _MOST_LEGEND_SHARE)
    engine = figure.get_layout_engine()
    assert isinstance(engine, ConstrainedLayoutEngine)
    engine.set(rect=(0, reserved, 1, 1 - reserved))
    return shares.height


def _squeeze(text: Text, room: float, side: int) -> None:
    """Fit a text's `_WIDTH` or `_HEIGHT` into `room` pixels.

    It gets smaller type where a little will do, else up to three lines for each of its own, and then both.
    """
    if not text.get_text():
        return

    def length_over_room() -> float:
        return float(text.get_window_extent().size[side] / max(room, 1))

    lines = text.get_text().splitlines()
    longest = max(len(line) for line in lines)
    points = float(text.get_fontsize())
    least_points = min(points, _SMALLEST_TYPE)
    most_shrinking = min(_MOST_SHRINKING, points / least_points)
    for pieces in (2, 3):
        if length_over_room() > most_shrinking:
            characters = 1.15 * longest / pieces + 1  # with some slack, as words do not break evenly
            text.set_text("\n".join(wrapped(line, characters) for line in lines))
    while length_over_room() > 1 and points > least_points:
        smaller = min(points - 0.25, points / length_over_room())  # by a quarter of a point at least, so that it ends
        points = max(least_points, smaller)
        text.set_fontsize(points)


def _squeeze_labels(ax: Axes, figure: Figure) -> None:
    """Fit a panel's title and axis labels to its sides, which they may overhang a little, and into the figure."""
    centre = ax.bbox.get_points().mean(axis=0)
    to_nearer_edges = np.minimum(centre, figure.bbox.size - centre)
    room_in_figure = 2 * _WIDEST_SHARE * to_nearer_edges  # a label is centred on its panel
    room_at_panel = np.add(ax.bbox.size, _LABEL_OVERHANG * figure.dpi)
    room = np.minimum(room_at_panel, room_in_figure)
    _squeeze(ax.title, room[_WIDTH], _WIDTH)
    _squeeze(ax.xaxis.label, room[_WIDTH], _WIDTH)
    _squeeze(ax.yaxis.label, room[_HEIGHT], _HEIGHT)


def _is_crowded(axis: Axis) -> bool:
    """Return whether the labels of two neighbouring ticks overlap, or on an x axis nearly touch."""
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=False)
    boxes = [label.get_window_extent() for place, label in ticks if low <= place <= high and label.get_text()]
    gap = _GAP_BETWEEN_TICKS * axis.axes.figure.dpi if axis is axis.axes.xaxis else 0.0
    return any(first.padded(gap).overlaps(second) for first, second in itertools.pairwise(boxes))


def _thin_ticks(axis: Axis) -> None:
    """Keep only every second tick of a crowded axis, or every third and so on, until its labels have room."""
    low, high = sorted(axis.get_view_interval())
    ticks = [place for place in axis.get_majorticklocs() if low <= place <= high]
    for step in range(2, len(ticks)):
        if not _is_crowded(axis):
            break
        axis.set_major_locator(FixedLocator(ticks[::step]))


def _is_cramped(ax: Axes, dpi: float) -> bool:
    """Return whether a panel is tiny, is far shorter than a label, or has ticks whose labels overlap."""
    if min(ax.bbox.size) < _LEAST_PANEL * dpi:
        return True
    for axis, side in ((ax.xaxis, _WIDTH), (ax.yaxis, _HEIGHT)):
        label_length = axis.label.get_window_extent().size[side]
        if label_length > ax.bbox.size[side] + _CRAMPED_OVERHANG * dpi or _is_crowded(axis):
            return True
    return False


def _lay_out(figure: Figure) -> None:
    """Place all that is on the figure, so that it can be measured. If it does not fit, `fit_to_size` says so."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        figure.draw_without_rendering()


def _headings(figure: Figure) -> list[Text]:
    """Return the texts that belong to the figure and to no panel: its title or note, if it has one."""
    return [text for text in figure.texts if text.get_text()]


def seems_to_fit(figure: Figure) -> bool:
    """Return whether the legend, the heading and the labels are all short enough for their part of the figure.

    It is a quick look, before any layout, at what a layout cannot mend by moving things.
    """
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    # A panel can count on about this much of its part of the figure. The rest goes to ticks, labels and the legend.
    panel_width = 0.85 / columns
    panel_height = 0.65 / rows
    for ax in figure.axes:
        if _shares(ax.yaxis.label, figure).height >= panel_height:
            return False
        if any(_shares(text, figure).width > panel_width for text in (ax.title, ax.xaxis.label)):
            return False
    return all(_shares(artist, figure).width <= _WIDEST_SHARE for artist in (*figure.legends, *_headings(figure)))


def _spills(figure: Figure) -> bool:
    """Return whether anything that is drawn reaches more than a hundredth of an inch beyond the figure."""
    drawn = figure.get_tightbbox().padded(-0.01)
    return not (figure.bbox_inches.contains(*drawn.min) and figure.bbox_inches.contains(*drawn.max))


def fit_to_size(figure: Figure, legend: Legend, name: str) -> None:
    """Shrink and wrap a figure's legend and labels, and thin its ticks, until they fit. No entry is lost.

    The figure keeps its size. If that is too small even so, a warning says so, with the `name` of its sweep.
    """
    legend_share = _fit_legend(figure, legend)
    for heading in _headings(figure):
        _squeeze(heading, _WIDEST_SHARE * figure.bbox.width, _WIDTH)
    _lay_out(figure)
    for _ in range(2):  # a label that takes another line moves the panels
        for ax in figure.axes:
            _squeeze_labels(ax, figure)
        _lay_out(figure)

    has_cramped_panel = False
    for ax in figure.axes:
        _thin_ticks(ax.xaxis)
        if not isinstance(ax.yaxis.get_major_locator(), FixedLocator):  # fixed ticks name rows, and must all stay
            _thin_ticks(ax.yaxis)
        if _is_cramped(ax, figure.dpi):
            has_cramped_panel = True
    _lay_out(figure)

    if _spills(figure) or has_cramped_panel or legend_share > _MOST_LEGEND_SHARE:
        width, height = figure.get_size_inches()
        warnings.warn(
            f"the figure of {name} is cramped at {width:g} × {height:g} inches. Raise `plot.size`, shorten "
            "`plot.names`, or show fewer panels or series.",
            Note,
            stacklevel=1,
        )
