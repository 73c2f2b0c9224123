"""The look that all figures share: colours, markers and type, and the choice of an axis's scale and ticks."""

import contextlib
import importlib
import io
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

BLUE = "#0072B2"
ORANGE = "#D55E00"
GREY = "#555555"
PALETTE = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's colours, which stay distinct under colour blindness. Markers differ too."""
MARKERS = "osD^vP<X>*ph1234d8+x"
MOST_NAMED = 20
"""Series beyond this number are coloured along a ramp, and only some are named."""
GUARANTEES = {"embedding": (BLUE, "o", "embedding (OSE)"), "injection": (ORANGE, "s", "injection (OSI)")}
"""The colour, marker and name for a sketch, by the guarantee that it is known to give."""

RC: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "font.size": 9,
    "axes.titlesize": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "hatch.linewidth": 0.7,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.hashsalt": "resketch",
}
"""The settings in which our figures depart from matplotlib's defaults."""

_ROUND_STEPS = [1, 2, 5, 10]
"""Evenly spaced ticks lie apart by one of these times a power of ten."""
_MOST_VALUES_AS_TICKS = 8
_MOST_LABELS_ON_AN_AXIS = 14
"""About so many fit side by side, so ticks that are closer than such a part of the axis are too close."""
# A span is the greatest value on a log axis over the least.
_LEAST_SPAN_FOR_LOG = 10
_LEAST_SPAN_FOR_LOG_TICKS = 4
"""A shorter axis would get too few of the ticks 1, 2, 5, 10, 20 and so on."""
_LEAST_SPAN_FOR_SPARSE_TICKS = 50
"""From here on they are 1, 3, 10, 30 and so on."""
_LEAST_SPAN_FOR_DECADES = 300
"""From here on they are the powers of ten."""
_LEAST_SPAN_FOR_SYMLOG = 100
"""That of the magnitudes, on an axis that has values of both signs."""


@contextlib.contextmanager
def house_style(own: str | Mapping[str, Any] | None = None) -> Iterator[None]:
    """Put matplotlib into our style for the block, with a sweep's `own` style laid over it.

    `own` is the name of a matplotlib style, or a dict of its settings. A user's matplotlibrc has no say. Warnings of
    characters that the font lacks are silenced.
    """
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(RC)
        if own:
            importlib.import_module("matplotlib.style").use(own)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def rehearse() -> None:
    """Draw and discard a small figure, to load the fonts, the parser of mathtext and the writers.

    The jobs that are forked from this process then find them loaded.
    """
    with house_style():
        figure = Figure(figsize=(2, 1))
        figure.add_subplot().set(xlabel=r"$\|A\tilde{x}\|_2$", yscale="log")
        for file_format in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=file_format)


def _series_colour(index: int, count: int) -> Any:
    """Return the colour of the series with this index among `count`: the style's own, if it has enough of them."""
    if count > MOST_NAMED:
        return matplotlib.colormaps["viridis"](0.9 * index / (count - 1))  # the end of the ramp is too pale
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", PALETTE)
    if count <= len(colours):
        return colours[index]
    # Past eight colours, the markers carry the difference for a colour-blind reader. tab20 has ten hues, each first
    # dark and then light. All the dark ones are used before the light ones.
    shade, hue = divmod(index, 10)
    return matplotlib.colormaps["tab20"](2 * hue + shade)


def series_style(index: int, count: int) -> dict[str, Any]:
    """Return the `color` and the `marker` of the series with this index among `count`."""
    return {"color": _series_colour(index, count), "marker": MARKERS[index % len(MARKERS)]}


def will_be_log(chosen: str | None, values: Iterable[float]) -> bool:
    """Return whether an axis of these values is logarithmic: if that is the `chosen` scale, or if they span a decade.

    It never is if one of them is not positive.
    """
    numbers = [value for value in values if math.isfinite(value)]
    if not numbers or min(numbers) <= 0:
        return False
    if chosen:
        return chosen == "log"
    return max(numbers) >= _LEAST_SPAN_FOR_LOG * min(numbers)


def _magnitudes(numbers: list[float]) -> list[float]:
    """Return the absolute values of the numbers that are not zero, in ascending order."""
    return sorted(abs(number) for number in numbers if number != 0)


def _needs_symlog(numbers: list[float]) -> bool:
    """Return whether numbers have both signs, and magnitudes too far apart for a linear axis."""
    if not numbers or not min(numbers) < 0 < max(numbers):
        return False
    magnitudes = _magnitudes(numbers)
    return magnitudes[-1] > _LEAST_SPAN_FOR_SYMLOG * magnitudes[0]


def _set_symlog_y(ax: Axes, numbers: list[float]) -> None:
    """Make the y axis logarithmic on both sides of zero, and linear for about the smallest quarter of the numbers."""
    magnitudes = _magnitudes(numbers)
    lower_quartile = magnitudes[len(magnitudes) // 4]
    linear_reach = max(lower_quartile, 1e-4 * magnitudes[-1])  # so that each side has at most about four decades
    ax.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(linear_reach)))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
    ax.autoscale(axis="y")


def _can_be_the_ticks(numbers: list[float]) -> bool:
    """Return whether positive numbers are so few, and so well spread on a log axis, that each can have a tick."""
    distinct = sorted(set(numbers))
    span = distinct[-1] / distinct[0]
    if not 1 < len(distinct) <= _MOST_VALUES_AS_TICKS or span >= _LEAST_SPAN_FOR_DECADES:
        return False
    least_gap = min(np.diff(np.log(distinct)))
    # Neighbours must lie at least a label's width apart, on an axis whose length is log(span).
    return bool(least_gap > np.log(span) / _MOST_LABELS_ON_AN_AXIS)


def _set_log_ticks(axis: Axis, numbers: list[float], is_integer_x_axis: bool) -> None:
    """Choose the ticks of a log axis that holds these numbers, and how they are written.

    On an x axis of integers, such as sketch sizes, the ticks are those numbers if they are few and well spread. An axis
    of many decades keeps matplotlib's own ticks, the powers of ten.
    """
    span = max(numbers) / min(numbers)
    if is_integer_x_axis and _can_be_the_ticks(numbers):
        axis.set_major_locator(FixedLocator(sorted(set(numbers))))
    elif span < _LEAST_SPAN_FOR_LOG_TICKS:  # too few of 1, 2, 5, 10 would fall on it, so ticks go in equal steps
        axis.set_major_locator(MaxNLocator(nbins=5, steps=_ROUND_STEPS))
    elif span < _LEAST_SPAN_FOR_DECADES:
        in_each_decade = (1, 2, 5) if span < _LEAST_SPAN_FOR_SPARSE_TICKS else (1, 3)
        # Without a large `numticks`, it gives a narrow panel no ticks.
        axis.set_major_locator(LogLocator(subs=in_each_decade, numticks=99))

    are_short_as_decimals = min(numbers) >= 1e-3 and max(numbers) <= 1e5
    if are_short_as_decimals or span < _LEAST_SPAN_FOR_DECADES:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_minor_locator(NullLocator())


def set_scale(ax: Axes, which: Literal["x", "y"], chosen: str | None, values: Iterable[float]) -> bool:
    """Set the scale and the ticks of the x or y axis for the values on it, and return whether it is logarithmic.

    `chosen` is the scale that was asked for. If it is None, the axis is logarithmic if the values span a decade. A y
    axis whose values have both signs and very different sizes is then 'symlog', logarithmic on both sides of zero, for
    which it returns False.
    """
    numbers = [value for value in values if math.isfinite(value)]
    if which == "y" and not chosen and _needs_symlog(numbers):
        _set_symlog_y(ax, numbers)
        return False
    axis = ax.xaxis if which == "x" else ax.yaxis
    is_integer_x_axis = which == "x" and all(isinstance(number, int) for number in numbers)
    if will_be_log(chosen, numbers):
        ax.set(**{f"{which}scale": "log"})
        _set_log_ticks(axis, numbers, is_integer_x_axis)
        return True
    if is_integer_x_axis:
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=_ROUND_STEPS))
    return False
