"""Lay a sweep's panels out as one figure, and save it."""

import io
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from resketch.changes.fingerprints import fingerprint
from resketch.machine.files import digest, replacing
from resketch.plots import bands, distributions, losses, outcomes
from resketch.plots.arrangement import _FIXED_ROWS, _grid, _tied
from resketch.plots.finishing import apply_choices, follow_ink, match_keys_to_bounds, merge_shared_lines, share_y_axis
from resketch.plots.layout import add_legend, fit_to_size, seems_to_fit, wrapped
from resketch.plots.names import mathtext_or_plain, plain
from resketch.plots.panel import Legend, Panel
from resketch.plots.style import house_style
from resketch.results import Results
from resketch.results.labels import describe_failures
from resketch.results.names import in_words, short_name

_KINDS: dict[str, Callable[[Panel], None]] = {
    "whisker": distributions.whisker,
    "histogram": distributions.histogram,
    "tail": distributions.tail,
    "band": bands.band,
    "losses": losses.losses,
    "decay": losses.decay,
    "probability": outcomes.probability,
}
STAMP_KEY = "Comment"
_METADATA = {
    ".png": (STAMP_KEY, {}),
    ".pdf": ("Keywords", {"CreationDate": None}),
    ".svg": ("Identifier", {"Date": None}),
}
"""Where each format keeps the stamp, and the entries that would make two runs' files differ."""


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it, whether or not pyplot has been imported."""
        self.savefig(buffer := io.BytesIO(), format="png")
        return buffer.getvalue()


def _skipped_note(sweeps: Sequence[Results], width: float) -> str:
    reasons = [entry["reason"] for results in sweeps for entry in results.provenance["skipped"]]
    more = "" if len(set(reasons)) == 1 else " The other reasons are in provenance.json."
    notes = [f"{len(reasons)} cell{'s' * (len(reasons) > 1)} skipped: {reasons[0]}.{more}"] if reasons else []
    for results in sweeps:
        if failed := results.provenance.get("failed"):
            notes.append(describe_failures(failed, results.varying, results.sweep["trials"]))
    return plain(textwrap.fill(in_words(" ".join(notes)), int(16 * width)))


def _row_names(ax: Axes) -> list[str]:
    return [label.get_text() for label in ax.get_yticklabels()]


def draw_figure(sweeps: Sequence[Results]) -> Figure:
    """One sweep's figure, or the first metric of several sweeps side by side."""
    figure = _Figure(figsize=(6.4, 1.2), layout="constrained")
    FigureCanvasAgg(figure)
    if (dpi := matplotlib.rcParams["savefig.dpi"]) != "figure":
        figure.set_dpi(dpi)  # the layout's measures of text then serve the PNG file too
    size, title = (sweeps[0].sweep["plot"].get(key) if len(sweeps) == 1 else None for key in ("size", "title"))
    legend = Legend()
    if any(results.cells for results in sweeps):
        grid = _grid(sweeps)
        across = max(map(len, grid))
        width, height = {1: (6.4, 3.6), 2: (8.0, 3.1), 3: (9.3, 2.7)}.get(across, (2.6 * across, 2.4))
        if grid[0][0].results.sweep["plot"]["kind"] == "whisker":
            height = 0.9 + 0.28 * min(60, max(len(slot.cells) for row in grid for slot in row))
        figure.set_size_inches(width, height * len(grid))
        width = size[0] if size else width
        layout = figure.add_gridspec(len(grid), across)
        first_of_metric: dict[str, Axes] = {}
        for i, row in enumerate(grid):
            for j, slot in enumerate(row):
                ax = figure.add_subplot(layout[i, j])
                _KINDS[slot.results.sweep["plot"]["kind"]](
                    Panel(ax, slot.results, slot.cells, slot.metric, slot.columns, legend)
                )
                merge_shared_lines(ax)
                apply_choices(ax, slot.results.sweep["plot"], legend)
                first = first_of_metric.setdefault(slot.metric, ax)
                if first is not ax and slot.results.sweep["plot"].get("shared_y"):
                    share_y_axis(ax, first)
                if i == 0 or j >= len(grid[i - 1]) or grid[i - 1][j].title != slot.title:
                    ax.set_title(wrapped(slot.title, 12 * width / across))
                if j and row[j - 1].metric == slot.metric:
                    ax.set_ylabel("")
                    if len(sweeps) > 1 and _row_names(ax) == _row_names(figure.axes[0]):
                        ax.tick_params(labelleft=False)
        plot = sweeps[0].sweep["plot"]
        if (
            plot["kind"] in ("band", *_FIXED_ROWS)
            and (tied := _tied(sweeps[0], plot["x"]))
            and not sweeps[0].tied_to(plot["x"])
        ):
            legend.key(
                plain(f"varied along with {short_name(plot['x'])}: {', '.join(map(short_name, tied))}"),
                linestyle="none",
            )
        match_keys_to_bounds(legend)
        follow_ink([*(line for ax in figure.axes for line in ax.lines), *legend.series.values(), *legend.keys.values()])
        add_legend(figure, legend, width)
    if size:
        figure.set_size_inches(*size)
    note = _skipped_note(sweeps, figure.get_figwidth())
    if title:
        figure.suptitle("\n".join(filter(None, (wrapped(mathtext_or_plain(title), 11 * figure.get_figwidth()), note))))
    elif note:
        figure.suptitle(note, fontsize=8, color="#555555")
    if figure.axes and (size or _own_style(sweeps) or not seems_to_fit(figure)):
        fit_to_size(figure, legend, sweeps[0].name)
    return figure


def _own_style(sweeps: Sequence[Results]) -> Any:
    return sweeps[0].sweep["plot"].get("style")


def styled_figure(sweeps: Sequence[Results]) -> Figure:
    """As it is saved, for use outside a job."""
    with house_style(_own_style(sweeps)):
        (figure := draw_figure(sweeps)).draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def figure_stamp(sweeps: Sequence[Results]) -> str:
    """A digest of the numbers and the code behind a figure. Its files hold it, so that a stale one can be told."""
    return digest(
        [
            fingerprint("figure"),
            *([r.provenance["fingerprint"], r.provenance["sha256"], [*r.marks.values()]] for r in sweeps),
        ]
    )


def render(sweeps: Sequence[Results], endings: Sequence[str]) -> list[bytes]:
    """The figure in each format."""
    with house_style(_own_style(sweeps)):
        figure, files = draw_figure(sweeps), []
        if figure.axes and (engine := figure.get_layout_engine()):
            engine.execute(figure)
        figure.set_layout_engine(None)  # laid out once, for every format
        for ending in endings:
            key, undated = _METADATA[ending]
            metadata = {key: figure_stamp(sweeps), **undated}
            figure.savefig(buffer := io.BytesIO(), format=ending[1:], metadata=metadata)
            files.append(buffer.getvalue())
    return files


def save_figure(sweeps: Sequence[Results], paths: Sequence[Path]) -> None:
    """Draw the figure of a list of `Results` once, and write it to each path, as PNG, PDF or SVG."""
    for path, content in zip(paths, render(sweeps, [path.suffix for path in paths]), strict=True):
        with replacing(path) as scratch:
            scratch.write_bytes(content)
