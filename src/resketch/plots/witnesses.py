"""A drawing of a witness: the worst input that a search found."""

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
from resketch.results.search_record import CURVES, EIGENVALUES_TITLE, SPECTRUM_TITLE
from resketch.values import Array

_END_OF_WHOLE_CURVE = 0.99
"""A curve whose last x is below this shows only the beginning of [0, 1]."""
_MOST_ENTRIES_WITH_LARGE_MARKS = 64
_LEAST_SHARE_ON_A_LINEAR_AXIS = 0.02
"""Singular values get a log axis if a positive one is below this share of the largest."""
_CHARACTERS_IN_A_HEADING_LINE = 100


def _draw_target(ax: Axes, columns: Array) -> None:
    """Draw a target function and its projection on the features, from an array whose columns are x and those two."""
    x, target, projection = columns.T
    ax.plot(x, target, color=BLUE, linewidth=1, label="the target")
    ax.plot(x, projection, color=ORANGE, linestyle="--", label="its projection on the features")
    shows_only_the_start = x[-1] < _END_OF_WHOLE_CURVE
    ax.set(xlabel="x, near the start of [0, 1]" if shows_only_the_start else "x")
    ax.figure.legend(loc="outside lower center", ncols=2)


def _draw_matrix(ax: Axes, matrix: Array) -> None:
    """Draw a matrix as an image, with positive entries red and negative ones blue. Its columns are the vectors."""
    largest = np.abs(matrix).max()
    rows, columns = matrix.shape
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)  # left, right, bottom and top, so that entries are counted from 1
    image = ax.imshow(
        matrix, cmap="RdBu_r", vmin=-largest, vmax=largest, aspect="auto", extent=extent, interpolation="nearest"
    )
    ax.figure.colorbar(image, ax=ax)
    ax.set(xlabel="vector", ylabel="entry")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(False)


def _draw_vector(ax: Axes, vector: Array, is_spectrum: bool) -> None:
    """Draw the entries of a vector as dots on stems. A spectrum that falls far gets a log axis, and no stems."""
    indices = np.arange(1, len(vector) + 1)
    ax.plot(indices, vector, "o", color=BLUE, markersize=4 if len(vector) <= _MOST_ENTRIES_WITH_LARGE_MARKS else 2)
    ax.set(xlabel="index")
    falls_far = is_spectrum and vector[vector > 0].min() < _LEAST_SHARE_ON_A_LINEAR_AXIS * vector.max()
    if not falls_far:
        ax.vlines(indices, 0, vector, color=BLUE, linewidth=0.6, alpha=0.5)
    elif np.all(vector != 0):
        ax.set_yscale("log")
    else:  # the axis is linear below the least positive value, so that it can show the zeros too
        least_positive = vector[vector > 0].min()
        ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least_positive)))


def _draw_array(ax: Axes, title: str, array: Array) -> None:
    """Draw one array of a search's worst input, under its title: as a matrix, or as a vector.

    The array with the title `CURVES` is drawn as curves instead, with no title. Its columns are x, a target function,
    and the target's projection on the features.
    """
    if title == CURVES:
        _draw_target(ax, array)
        return
    if array.ndim == 2 and array.shape[1] > 1:
        _draw_matrix(ax, array)
    else:
        is_spectrum = title in (SPECTRUM_TITLE, EIGENVALUES_TITLE) and array.min() >= 0  # so a log axis can show it
        _draw_vector(ax, array.ravel(), is_spectrum)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=6))
    ax.set(title=title)


def save_witness(path: Path, heading: str, picture: Mapping[str, Array]) -> None:
    """Write a PNG file of a witness, the worst input that a search found, below a heading.

    `picture` has the arrays that show the input, by title. They are drawn side by side.
    """
    heading = heading.replace("⋆", "*")
    with house_style():
        figure = Figure(figsize=(7.5, 3.4), layout="constrained")
        figure.suptitle(plain(textwrap.fill(heading, _CHARACTERS_IN_A_HEADING_LINE)), fontsize="medium")
        (axes,) = figure.subplots(1, len(picture), squeeze=False)
        for ax, (title, array) in zip(axes, picture.items(), strict=True):
            _draw_array(ax, title, array)
        with replacing(path) as scratch:
            figure.savefig(scratch, format="png", dpi=150)
