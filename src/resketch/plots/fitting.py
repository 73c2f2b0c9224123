"""Make a figure's text and legend fit."""

import math
import textwrap

import matplotlib
from matplotlib.figure import Figure

from resketch.plots.panel import Legend, is_remark


def wrapped(text: str, characters: float) -> str:
    """Mathtext cannot be broken, and 'k = 8' should not be."""
    if "$" in text.replace(r"\$", ""):
        return text
    return textwrap.fill(text.replace(" = ", "\0=\0"), int(characters)).replace("\0", " ")


def add_legend(figure: Figure, legend: Legend, width: float) -> None:
    """Under the panels, in as many columns as fit. The figure grows to make room."""
    remarks = {label: key for label, key in legend.keys.items() if is_remark(key)}
    entries = {**legend.series, **{label: key for label, key in legend.keys.items() if label not in remarks}, **remarks}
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
