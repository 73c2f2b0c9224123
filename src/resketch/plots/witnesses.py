"""A drawing of the worst input that a search found."""

import textwrap
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from resketch.machine.files import replacing
from resketch.plots.names import plain
from resketch.plots.style import BLUE, ORANGE, house_style
from resketch.results.search_record import CURVES
from resketch.values import Array


def _draw(ax: Axes, title: str, values: Array) -> None:
    if title == CURVES:
        ax.plot(values[:, 0], values[:, 1], color=BLUE, linewidth=1, label="the target")
        ax.plot(values[:, 0], values[:, 2], color=ORANGE, linestyle="--", label="its projection on the features")
        ax.set(xlabel="x" + ", near the start of [0, 1]" * bool(values[-1, 0] < 0.99))
        ax.figure.legend(loc="outside lower center", ncols=2)
        return
    if values.ndim == 2 and values.shape[1] > 1:
        size, (rows, columns) = np.abs(values).max(), values.shape
        ends = (0.5, columns + 0.5, rows + 0.5, 0.5)
        image = ax.imshow(
            values, cmap="RdBu_r", vmin=-size, vmax=size, aspect="auto", extent=ends, interpolation="nearest"
        )
        ax.figure.colorbar(image, ax=ax)
        ax.set(xlabel="vector", ylabel="entry")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.grid(False)
    else:
        places, values = np.arange(1, len(values) + 1), values.ravel()
        ax.plot(places, values, "o", color=BLUE, markersize=4 if len(values) <= 64 else 2)
        ax.set(xlabel="index")
        if title == "singular values" and 0 < (least := values[values > 0].min()) < 0.02 * values.max():
            ax.set_yscale("log") if values.all() else ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)))
        else:
            ax.vlines(places, 0, values, color=BLUE, linewidth=0.6, alpha=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    ax.set(title=title)


def save_witness(path: Path, heading: str, picture: Mapping[str, Array]) -> None:
    with house_style():
        figure = Figure(figsize=(7.5, 3.4), layout="constrained")
        figure.suptitle(plain(textwrap.fill(heading.replace("⋆", "*"), 100)), fontsize="medium")
        for ax, (title, values) in zip(
            figure.subplots(1, len(picture), squeeze=False)[0], picture.items(), strict=True
        ):
            _draw(ax, title, values)
        with replacing(path) as scratch:
            figure.savefig(scratch, format="png", dpi=150)
