"""What is done to a drawn panel: the user's labels, limits and lines, and one line for a bound that series share."""

from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from resketch.plots.names import mathtext_or_plain
from resketch.plots.panel import Legend
from resketch.plots.style import GREY

EXACT = "_exact"
"""The label of a solid line that is theory, as dashed ones are."""
_LONGEST_NAMES = 40
"""Characters."""
_REFERENCE_DASHES = ((0, (5, 2)), (0, (1.5, 1.5)), (0, (6, 2, 1.5, 2)))


def merge_shared_lines(ax: Axes) -> None:
    """A bound that is the same for several series would take the colour of the last one, and seem to be its alone."""
    groups: dict[tuple[str, bytes], list[Line2D]] = {}
    for line in ax.lines:
        if line.get_linestyle() not in ("-", "None") or line.get_marker() == "x" or line.get_label() == EXACT:
            points = np.asarray(line.get_xydata(), dtype=float).astype(np.float32).tobytes()
            groups.setdefault((f"{line.get_linestyle()}{line.get_marker()}", points), []).append(line)
    for first, *others in groups.values():
        if any(other.get_color() != first.get_color() for other in others):
            first.set(color=GREY, linewidth=1)
            for other in others:
                other.remove()


def _named(series: list[str]) -> str:
    """Return the names of some series as a phrase that is short enough for a legend."""
    names = " and for ".join(series)
    return names if len(names) <= _LONGEST_NAMES else "the series that share it"


def _copy_in(key: Line2D, colour: Any) -> Line2D:
    """Return a key of the legend in another colour."""
    copy = Line2D([], [])
    copy.update_from(key)
    copy.set_color(colour)
    return copy


def match_keys_to_bounds(legend: Legend) -> None:
    """Make the legend show each bound as it was drawn, once `merge_shared_lines` has been through every panel.

    A bound that some series have in their own colour, while others share it in grey, gets a key for each look.
    """
    keys = {}
    for label, key in legend.keys.items():
        own: dict[Any, str] = {}
        sharing: list[str] = []
        for line, series in legend.bounds.get(label, ()):
            if line.axes is not None and line.get_color() != GREY:
                own[line.get_color()] = series
            elif series not in sharing:
                sharing.append(series)

        if own and sharing:
            whose = f"for {next(iter(own.values()))}" if len(own) == 1 else "in its series' colour"
            keys[f"{label}, {whose}"] = _copy_in(key, next(iter(own)))
            shared = f"the same, for {_named(sharing)}"
            keys[f"{label}, for {_named(sharing)}" if shared in keys else shared] = key
        elif len(own) == 1:
            keys[label] = _copy_in(key, next(iter(own)))
        else:
            keys[label] = key
    legend.keys = keys


def share_y_axis(ax: Axes, first: Axes) -> None:
    """Give a panel the y axis of an earlier one, unless their scales differ: a log axis would hide negative values."""
    if ax.get_yscale() == first.get_yscale():
        is_automatic = first.get_autoscaley_on()
        ax.sharey(first)
        if is_automatic:
            first.autoscale(axis="y")


def follow_ink(lines: Iterable[Any]) -> None:
    """Black stands for the style's colour of text, so that it shows on a dark ground."""
    for line in lines:
        if isinstance(line, Line2D) and line.get_color() == "black":
            line.set_color(matplotlib.rcParams["text.color"])


def apply_choices(ax: Axes, plot: Mapping[str, Any], legend: Legend) -> None:
    for number, line in enumerate(plot.get("reference") or ()):
        look: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": _REFERENCE_DASHES[number % 3]}
        ax.axvline(line["x"], **look) if line["y"] is None else ax.axhline(line["y"], **look)
        if line["label"]:
            legend.key(mathtext_or_plain(line["label"]), **look)
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if (label := plot.get(f"{name}label")) is not None:
            axis.set_label_text(mathtext_or_plain(label))
        if limits := plot.get(f"{name}lim"):
            if axis.get_scale() == "log" and any(end is not None and end <= 0 for end in limits):
                ax.set(**{f"{name}scale": "linear"})
            ax.set(**{f"{name}lim": limits})
