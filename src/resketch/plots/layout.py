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

_SMALLEST_FONT_SIZE = 6.0
"""In points."""
_MOST_WIDTH_SHARE = 0.97
"""The most of the figure's width that a text may take. Text is not equally wide in every format."""
_COMFORTABLE_LEGEND_SHARE = 0.33
"""A legend that takes more of the figure's height than this is made smaller."""
_MOST_LEGEND_SHARE = 0.6
"""The panels give up no more of the height than this, even to a legend that needs it."""
_MOST_SHRINKING_BEFORE_WRAPPING = 1.25
"""A text that is too long by more than this factor gets another line before it gets smaller type."""

# These are in inches. The first four are estimates for a legend in the usual type.
_HANDLE_WIDTH = 0.62
"""The line or marker of a legend's entry, with the gaps beside it."""
_CHARACTER_WIDTH = 0.066
_LINE_HEIGHT = 0.18
_LEGEND_MARGIN = 0.1
_LEAST_PANEL_INCHES = 0.5
_LABEL_OVERHANG_INCHES = 0.4
"""A label is made to be at most this much longer than its side of the panel."""
_CRAMPED_OVERHANG_INCHES = 0.6
"""If it is still this much longer, the figure is too small."""
_TICK_GAP_INCHES = 0.02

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

_FORMULA_PATTERN = r"(?<!\\)\$.*?(?<!\\)\$"
# While a text is wrapped, control characters stand in for what must not be broken.
_UNBREAKABLE_SPACE = "\0"
_FORMULA_BODY = "\1"
_FORMULA_END = "\2"
_SHORT_LINE_CHARACTERS = 30
"""In a line of up to this many characters, an ordinary word might be too long, so none is broken."""


class _Shares(NamedTuple):
    """How much of the figure's width and of its height something takes."""

    width: float
    height: float


def _stand_in_for(formula: str) -> str:
    """Return a word of control characters that is about as wide as a formula will be once it is set.

    The formula is mathtext, between dollar signs. The word's last character differs from the rest, so that two such
    words can be told apart where they touch.
    """
    with_one_letter_per_command = re.sub(r"\\[a-zA-Z]+", "x", formula)
    width = max(1, len(with_one_letter_per_command) // 2)  # about half of the rest is markup
    return _FORMULA_BODY * width + _FORMULA_END


def wrapped(text: str, characters: float) -> str:
    """Return text broken into lines of about so many characters, but never inside a formula or within 'k = 8'.

    A formula is what stands between two dollar signs.
    """
    # `textwrap` breaks at spaces, so what must stay whole is masked by control characters, and put back afterwards.
    formulas = re.findall(_FORMULA_PATTERN, text)
    masked = re.sub(_FORMULA_PATTERN, lambda match: _stand_in_for(match[0]), text)
    for sign in ("=", "−"):
        masked = masked.replace(f" {sign} ", f"{_UNBREAKABLE_SPACE}{sign}{_UNBREAKABLE_SPACE}")

    # A broken mask could not be put back, and in a short line even an ordinary word might be broken.
    may_break_words = not formulas and characters > _SHORT_LINE_CHARACTERS
    filled = textwrap.fill(masked, max(1, int(characters)), break_long_words=may_break_words)

    unmasked = re.sub(f"{_FORMULA_BODY}+{_FORMULA_END}", lambda _: formulas.pop(0), filled)
    return unmasked.replace(_UNBREAKABLE_SPACE, " ")


def _keys_then_remarks(legend: Legend) -> dict[str, Any]:
    """Return a legend's keys, which explain its marks and lines, with those that are words alone moved to the end."""
    keys = {label: key for label, key in legend.keys.items() if not is_remark(key)}
    remarks = {label: key for label, key in legend.keys.items() if is_remark(key)}
    return keys | remarks


def _estimated_width(labels: list[str], columns: int) -> float:
    """Return roughly how many inches wide a legend is whose labels are filled into so many columns.

    A column is as wide as its longest label and a handle, which is the sample of a line or marker beside that.
    """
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


def _shares_of_figure(artist: Artist, figure: Figure) -> _Shares:
    """Return how much of the figure's width and height an artist takes."""
    box = artist.get_window_extent()
    return _Shares(box.width / figure.bbox.width, box.height / figure.bbox.height)


def _legend_shapes(entry_count: int, figure_width: float, font_size: float) -> list[tuple[int, float]]:
    """Return the shapes to try for a legend, widest first, each as its columns and the characters in a line of a label.

    The columns become fewer, and once there is only one, its lines become shorter. `figure_width` is in inches, and
    `font_size` in points.
    """
    # An inch holds about 130 characters of 1-point type. The handle takes the room of 6, and a line has at least 8.
    characters = max(8, 130 * figure_width / font_size - 6)
    most_columns = min(entry_count, _MOST_STACKED_COLUMNS)
    fewer_columns = [(columns, characters) for columns in range(most_columns, 0, -1)]
    shorter_lines = [(1, characters * 0.85**step) for step in range(1, 6)]
    return fewer_columns + shorter_lines


def _add_tight_legend(figure: Figure, entries: dict[str, Any], font_size: float, bottom: float) -> _Shares:
    """Add a closely spaced legend in the widest shape that fits, or else in the narrowest.

    `entries` has the line or marker of each label. The lower edge is at the share `bottom` of the figure's height. It
    returns the shares of the figure's width and height that the legend takes.
    """
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, bottom)}
    attempt = None
    for columns, characters in _legend_shapes(len(entries), figure.get_figwidth(), font_size):
        if attempt is not None:
            attempt.remove()
        labels = [wrapped(label, characters) for label in entries]
        attempt = figure.legend(entries.values(), labels, fontsize=font_size, ncols=columns, **place, **_TIGHT_SPACING)
        shares = _shares_of_figure(attempt, figure)
        if shares.width <= _MOST_WIDTH_SHARE:
            break
    return shares


def _stack_legends(figure: Figure, legend: Legend, font_size: float) -> _Shares:
    """Replace the figure's legend by two tight ones, the series above the keys, and return the room that both take.

    The series' entries name them, and the keys explain the marks and lines. The room is in shares of the figure's width
    and height.
    """
    figure.legends.clear()
    width = 0.0
    height = 0.0
    for entries in (_keys_then_remarks(legend), legend.series):  # from the bottom up
        if entries:
            shares = _add_tight_legend(figure, entries, font_size, bottom=height)
            width = max(width, shares.width)
            height += shares.height
    figure.legends.reverse()  # into the order in which they are read
    return _Shares(width, height)


def _is_too_large(legend_shares: _Shares) -> bool:
    """Return whether a legend that takes this much room is too wide for the figure, or leaves the panels too little."""
    return legend_shares.width > _MOST_WIDTH_SHARE or legend_shares.height > _COMFORTABLE_LEGEND_SHARE


def _fit_legend(figure: Figure, legend: Legend) -> float:
    """Make a legend that is too large tighter, and then its type smaller. Return its share of the figure's height."""
    if not figure.legends:
        return 0.0
    shares = _shares_of_figure(figure.legends[0], figure)
    if not _is_too_large(shares):
        return shares.height

    font_size = float(figure.legends[0].prop.get_size_in_points())
    shares = _stack_legends(figure, legend, font_size)
    while _is_too_large(shares) and font_size > _SMALLEST_FONT_SIZE:
        smaller = min(font_size - 0.5, 0.93 * font_size)  # steps that are large enough to end soon
        font_size = max(smaller, _SMALLEST_FONT_SIZE)
        shares = _stack_legends(figure, legend, font_size)

    # The layout makes no room for legends that were placed by hand, so it is told to keep above them.
    reserved = min(shares.height, _MOST_LEGEND_SHARE)
    engine = figure.get_layout_engine()
    assert isinstance(engine, ConstrainedLayoutEngine)
    engine.set(rect=(0, reserved, 1, 1 - reserved))  # left, bottom, width and height, as shares of the figure
    return shares.height


def _squeeze(text: Text, room: float, side: int) -> None:
    """Wrap and shrink a text until it fits into `room` pixels along one `side`, which is `_WIDTH` or `_HEIGHT`.

    If slightly smaller type will do, it gets that alone. Otherwise each of its lines is first broken into two, or
    three. The type has a least size, so the text may still not fit.
    """
    if not text.get_text():
        return

    def length_over_room() -> float:
        return float(text.get_window_extent().size[side] / max(room, 1))

    lines = text.get_text().splitlines()
    longest = max(len(line) for line in lines)
    font_size = float(text.get_fontsize())
    least_font_size = min(font_size, _SMALLEST_FONT_SIZE)
    most_shrinking = min(_MOST_SHRINKING_BEFORE_WRAPPING, font_size / least_font_size)
    for pieces_per_line in (2, 3):
        if length_over_room() > most_shrinking:
            characters = 1.15 * longest / pieces_per_line + 1  # with some slack, as words do not break evenly
            text.set_text("\n".join(wrapped(line, characters) for line in lines))
    while length_over_room() > 1 and font_size > least_font_size:
        # It shrinks by a quarter of a point at least, so that the loop ends.
        smaller = min(font_size - 0.25, font_size / length_over_room())
        font_size = max(least_font_size, smaller)
        text.set_fontsize(font_size)


def _squeeze_labels(ax: Axes, figure: Figure) -> None:
    """Fit a panel's title and axis labels to its sides, which they may overhang a little, and into the figure."""
    # Each of these is a pair in pixels: one number across, and one up.
    centre = ax.bbox.get_points().mean(axis=0)
    to_nearer_edges = np.minimum(centre, figure.bbox.size - centre)
    room_in_figure = 2 * _MOST_WIDTH_SHARE * to_nearer_edges  # a label is centred on its panel
    room_at_panel = np.add(ax.bbox.size, _LABEL_OVERHANG_INCHES * figure.dpi)
    room = np.minimum(room_at_panel, room_in_figure)
    _squeeze(ax.title, room[_WIDTH], side=_WIDTH)
    _squeeze(ax.xaxis.label, room[_WIDTH], side=_WIDTH)
    _squeeze(ax.yaxis.label, room[_HEIGHT], side=_HEIGHT)


def _is_crowded(axis: Axis) -> bool:
    """Return whether the labels of two neighbouring ticks overlap, or on an x axis nearly touch."""
    low, high = sorted(axis.get_view_interval())
    ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=False)
    boxes = [label.get_window_extent() for place, label in ticks if low <= place <= high and label.get_text()]
    gap = _TICK_GAP_INCHES * axis.axes.figure.dpi if axis is axis.axes.xaxis else 0.0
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
    if min(ax.bbox.size) < _LEAST_PANEL_INCHES * dpi:
        return True
    for axis, side in ((ax.xaxis, _WIDTH), (ax.yaxis, _HEIGHT)):
        label_length = axis.label.get_window_extent().size[side]
        if label_length > ax.bbox.size[side] + _CRAMPED_OVERHANG_INCHES * dpi or _is_crowded(axis):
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
    panel_width_share = 0.85 / columns
    panel_height_share = 0.65 / rows
    for ax in figure.axes:
        if _shares_of_figure(ax.yaxis.label, figure).height >= panel_height_share:
            return False
        if any(_shares_of_figure(text, figure).width > panel_width_share for text in (ax.title, ax.xaxis.label)):
            return False
    return all(
        _shares_of_figure(artist, figure).width <= _MOST_WIDTH_SHARE for artist in (*figure.legends, *_headings(figure))
    )


def _spills_over_the_edge(figure: Figure) -> bool:
    """Return whether anything that is drawn reaches more than a hundredth of an inch beyond the figure."""
    drawn = figure.get_tightbbox().padded(-0.01)
    return not (figure.bbox_inches.contains(*drawn.min) and figure.bbox_inches.contains(*drawn.max))


def fit_to_size(figure: Figure, legend: Legend, name: str) -> None:
    """Shrink and wrap a figure's legend and labels, and thin its ticks, until they fit. No entry is lost.

    The figure keeps its size. If that is too small even so, a warning says so, with the `name` of its sweep.
    """
    legend_height_share = _fit_legend(figure, legend)
    for heading in _headings(figure):
        _squeeze(heading, _MOST_WIDTH_SHARE * figure.bbox.width, side=_WIDTH)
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

    if _spills_over_the_edge(figure) or has_cramped_panel or legend_height_share > _MOST_LEGEND_SHARE:
        width, height = figure.get_size_inches()
        warnings.warn(
            f"the figure of {name} is cramped at {width:g} × {height:g} inches. Raise `plot.size`, shorten "
            "`plot.names`, or show fewer panels or series.",
            Note,
            stacklevel=1,
        )
