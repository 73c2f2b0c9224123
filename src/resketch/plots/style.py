"""The look that all figures share."""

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
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#555555"
PALETTE = (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
"""Okabe and Ito's colours, which stay distinct under colour blindness. Markers differ too."""
MARKERS = "osD^vP<X>*ph1234d8+x"
MOST_NAMED = 20
"""Series beyond this number are coloured along a ramp, and only some are named."""
GUARANTEES = {"embedding": (BLUE, "o", "embedding (OSE)"), "injection": (ORANGE, "s", "injection (OSI)")}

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


@contextlib.contextmanager
def house_style(own: str | Mapping[str, Any] | None = None) -> Iterator[None]:
    """With a sweep's own style laid over it. A user's matplotlibrc has no say."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(RC)
        if own:
            importlib.import_module("matplotlib.style").use(own)
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def rehearse() -> None:
    """Load the fonts, the parser of mathtext and the writers, for the jobs that are forked from this process."""
    with house_style():
        (figure := Figure((2, 1))).add_subplot().set(xlabel=r"$\|A\tilde{x}\|_2$", yscale="log")
        for ending in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=ending)


def series_style(index: int, count: int) -> dict[str, Any]:
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", PALETTE)
    if count <= min(len(colours), MOST_NAMED):
        return {"color": colours[index], "marker": MARKERS[index]}
    if count <= MOST_NAMED:  # past eight colours, the markers carry the difference for a colour-blind reader
        return {"color": matplotlib.colormaps["tab20"](2 * index % 20 + index // 10), "marker": MARKERS[index]}
    return {
        "color": matplotlib.colormaps["viridis"](0.9 * index / (count - 1)),
        "marker": MARKERS[index % len(MARKERS)],
    }


def will_be_log(chosen: str | None, values: Iterable[float]) -> bool:
    """Return whether an axis of these values is logarithmic: if that is asked for, or if they span a decade."""
    numbers = [value for value in values if math.isfinite(value)]
    if not numbers or min(numbers) <= 0:
        return False
    return chosen == "log" if chosen else max(numbers) >= 10 * min(numbers)


def set_scale(ax: Axes, which: Literal["x", "y"], chosen: str | None, values: Iterable[float]) -> bool:
    """Use the scale asked for, or else log if the values span a decade. Returns whether it is log."""
    numbers = [value for value in values if math.isfinite(value)]
    axis = ax.xaxis if which == "x" else ax.yaxis
    sizes = sorted(abs(number) for number in numbers if number)
    if not chosen and which == "y" and sizes and min(numbers) < 0 < max(numbers) and sizes[-1] > 100 * sizes[0]:
        ax.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(max(sizes[len(sizes) // 4], 1e-4 * sizes[-1]))))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
        ax.autoscale(axis="y")
        return False
    if not will_be_log(chosen, numbers):
        if which == "x" and all(isinstance(number, int) for number in numbers):
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        return False
    ax.set(**{f"{which}scale": "log"})
    spread, distinct = max(numbers) / min(numbers), sorted(set(numbers))
    if (
        which == "x"
        and 1 < len(distinct) <= 8
        and spread < 300
        and all(isinstance(number, int) for number in numbers)
        and min(np.diff(np.log(distinct))) > np.log(spread) / 14
    ):
        axis.set_major_locator(FixedLocator(distinct))
    elif spread < 4:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif spread < 300:
        subs = (1, 2, 5) if spread < 50 else (1, 3)
        axis.set_major_locator(LogLocator(subs=subs, numticks=99))  # left to itself, it gives a narrow panel none
    if (min(numbers) >= 1e-3 and max(numbers) <= 1e5) or spread < 300:
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_minor_locator(NullLocator())
    return True
