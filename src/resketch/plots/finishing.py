"""What is done to a drawn panel: the user's labels, limits and lines, and one line for a bound that series share."""

from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from resketch.plots.names import mathtext_or_plain
from resketch.plots.panel import Legend, Style
from resketch.plots.style import GREY

EXACT = "_exact"
"""The label of a solid line that shows theory, as dashed ones do. Matplotlib never displays a label with that start."""
_MOST_CHARACTERS_OF_NAMES = 40
"""In characters."""
_REFERENCE_DASHES = ((0, (5, 2)), (0, (1.5, 1.5)), (0, (6, 2, 1.5, 2)))


def _shows_theory(line: Line2D) -> bool:
    """Return whether a line is a bound, a claim or an exact value, or the crosses on a bound, and not measured."""
    is_dashed = line.get_linestyle() not in ("-", "None")  # "None" is matplotlib's word for marks without a line
    is_solid_but_exact = line.get_label() == EXACT
    return is_dashed or line.get_marker() == "x" or is_solid_but_exact


def _look_and_points(line: Line2D) -> tuple[str, bytes]:
    """Return a key that is the same for lines that differ only in colour and in the rounding of their points."""
    points = np.asarray(line.get_xydata(), dtype=float).astype(np.float32)
    return f"{line.get_linestyle()}{line.get_marker()}", points.tobytes()


def merge_shared_lines(ax: Axes) -> None:
    """Replace a bound or other theory that was drawn alike for several series by one grey line.

    Otherwise it would take the colour of the last series, and seem to be that one's alone.
    """
    alike: dict[tuple[str, bytes], list[Line2D]] = {}
    for line in ax.lines:
        if _shows_theory(line):
            alike.setdefault(_look_and_points(line), []).append(line)
    for first, *others in alike.values():
        if any(other.get_color() != first.get_color() for other in others):
            first.set(color=GREY, linewidth=1)
            for other in others:
                other.remove()


def _list_of_names(series: list[str]) -> str:
    """Return the names of some series as a phrase that is short enough for a legend, to follow the word 'for'."""
    names = " and for ".join(series)
    return names if len(names) <= _MOST_CHARACTERS_OF_NAMES else "the series that share it"


def _recoloured(key: Line2D, colour: Any) -> Line2D:
    """Return a copy of a key of the legend in another colour."""
    copy = Line2D([], [])
    copy.update_from(key)
    copy.set_color(colour)
    return copy


def _coloured_and_grey(lines: Iterable[tuple[Line2D, str]]) -> tuple[dict[Any, str], list[str]]:
    """Return which series have a bound in their own colour, by colour, and which share a grey line for it.

    `lines` are the bound's lines, each with its series' name. Of lines that coincided, `merge_shared_lines` has made
    one grey and removed the rest.
    """
    coloured: dict[Any, str] = {}
    grey: list[str] = []
    for line, series in lines:
        was_removed = line.axes is None
        if not was_removed and line.get_color() != GREY:
            coloured[line.get_color()] = series
        elif series not in grey:
            grey.append(series)
    return coloured, grey


def match_keys_to_bounds(legend: Legend) -> None:
    """Make the legend show each bound as it was drawn, once `merge_shared_lines` has been through every panel.

    That leaves a line in its series' colour, unless several series have the same line, which it makes grey. Every key
    of a bound begins grey. A bound that has both looks gets a key for each.
    """
    keys = {}
    for label, grey_key in legend.keys.items():
        series_by_colour, series_in_grey = _coloured_and_grey(legend.bounds.get(label, ()))
        colours = list(series_by_colour)
        if series_by_colour and series_in_grey:
            whose = f"for {series_by_colour[colours[0]]}" if len(colours) == 1 else "in its series' colour"
            keys[f"{label}, {whose}"] = _recoloured(grey_key, colours[0])
            grey_label = f"the same, for {_list_of_names(series_in_grey)}"
            if grey_label in keys:  # an earlier bound has taken those words
                grey_label = f"{label}, for {_list_of_names(series_in_grey)}"
            keys[grey_label] = grey_key
        elif len(colours) == 1:
            keys[label] = _recoloured(grey_key, colours[0])
        else:  # it is no bound, or is all grey, or has several colours
            keys[label] = grey_key
    legend.keys = keys


def share_y_axis(ax: Axes, first: Axes) -> None:
    """Give a panel the y axis of an earlier one, unless their scales differ: a log axis would hide negative values."""
    if ax.get_yscale() != first.get_yscale():
        return
    has_automatic_limits = first.get_autoscaley_on()
    ax.sharey(first)
    if has_automatic_limits:
        first.autoscale(axis="y")  # so that it holds the data of both


def black_to_text_colour(artists: Iterable[Any]) -> None:
    """Give each black line among the artists the style's colour of text, so that it shows on a dark ground too."""
    for artist in artists:
        if isinstance(artist, Line2D) and artist.get_color() == "black":
            artist.set_color(matplotlib.rcParams["text.color"])


def _draw_reference_lines(ax: Axes, references: Iterable[Mapping[str, Any]], legend: Legend) -> None:
    """Draw the lines of `plot.reference`. Each has either an `x` or a `y`, and may have a `label`."""
    for index, reference in enumerate(references):
        dashes = _REFERENCE_DASHES[index % len(_REFERENCE_DASHES)]
        look: Style = {"color": "black", "linewidth": 0.8, "linestyle": dashes}
        if reference["y"] is None:
            ax.axvline(reference["x"], **look)
        else:
            ax.axhline(reference["y"], **look)
        if reference["label"]:
            legend.add_key(mathtext_or_plain(reference["label"]), **look)


def apply_user_settings(ax: Axes, plot: Mapping[str, Any], legend: Legend) -> None:
    """Give a drawn panel the reference lines, axis labels and limits that the sweep's `plot` sets."""
    _draw_reference_lines(ax, plot.get("reference") or (), legend)
    for letter, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        label = plot.get(f"{letter}label")
        if label is not None:
            axis.set_label_text(mathtext_or_plain(label))
        limits = plot.get(f"{letter}lim")
        if not limits:
            continue
        reaches_zero = any(end is not None and end <= 0 for end in limits)
        if reaches_zero and axis.get_scale() == "log":  # a log axis cannot have such a limit
            ax.set(**{f"{letter}scale": "linear"})
        ax.set(**{f"{letter}lim": limits})
