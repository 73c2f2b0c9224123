"""Draw a sweep's panels as one figure, and save it."""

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
from resketch.plots import bands, distributions, finishing, losses, outcomes
from resketch.plots.arrangement import Slot, arrange, columns_in_step, x_column
from resketch.plots.layout import add_legend, fit_to_size, seems_to_fit, wrapped
from resketch.plots.names import joined, mathtext_or_plain, plain
from resketch.plots.panel import Legend, Panel
from resketch.plots.style import GREY, house_style
from resketch.results import Results
from resketch.results.labels import describe_failures
from resketch.results.names import in_words, short_name

_DRAW_BY_KIND: dict[str, Callable[[Panel], None]] = {
    "whisker": distributions.draw_whiskers,
    "histogram": distributions.draw_histograms,
    "tail": distributions.draw_tails,
    "band": bands.draw_band,
    "losses": losses.draw_losses,
    "decay": losses.draw_decay,
    "probability": outcomes.draw_worst_outcome,
}

STAMP_KEY = "Comment"
"""The entry in a PNG file's metadata that holds the figure's stamp."""
_STAMP_KEYS = {".png": STAMP_KEY, ".pdf": "Keywords", ".svg": "Identifier"}
_METADATA_WITHOUT_DATE: dict[str, dict[str, None]] = {
    ".png": {},
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
}
"""The metadata that leaves out the date, which would make two runs' files differ."""

# Sizes are in inches.
_EMPTY_SIZE = (6.4, 1.2)
"""That of a figure with no panels, which has only a note."""
_ROW_SIZE_BY_PANEL_COUNT = {1: (6.4, 3.6), 2: (8.0, 3.1), 3: (9.3, 2.7)}
"""The width and height of a row of panels, by their number."""
_SMALL_PANEL_SIZE = (2.6, 2.4)
"""That of each panel in a longer row."""
_HEIGHT_PER_WHISKER = 0.28
_WHISKER_MARGINS = 0.9

# How many characters fit into an inch, in the type of each.
_HEADING_CHARACTERS_PER_INCH = 11
_TITLE_CHARACTERS_PER_INCH = 12
_NOTE_CHARACTERS_PER_INCH = 16


class _NotebookFigure(Figure):
    """A figure that a notebook shows, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        """Return the figure as PNG. A notebook calls this to display it."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def _empty_figure() -> Figure:
    """Return a figure with no panels yet, on which text can be measured."""
    figure = _NotebookFigure(figsize=_EMPTY_SIZE, layout="constrained")
    FigureCanvasAgg(figure)  # it attaches itself to the figure
    dpi = matplotlib.rcParams["savefig.dpi"]
    if dpi != "figure":  # by that word matplotlib means that files get the figure's own resolution
        figure.set_dpi(dpi)  # the layout's measures of text then serve the PNG file too
    return figure


def _natural_size(grid: list[list[Slot]]) -> tuple[float, float]:
    """Return the width and height in inches that a grid of panels needs, without its legend."""
    across = max(len(row) for row in grid)
    if across in _ROW_SIZE_BY_PANEL_COUNT:
        width, row_height = _ROW_SIZE_BY_PANEL_COUNT[across]
    else:
        panel_width, row_height = _SMALL_PANEL_SIZE
        width = panel_width * across
    if grid[0][0].results.sweep["plot"]["kind"] == "whisker":
        whiskers = max(len(slot.cells) for row in grid for slot in row)
        row_height = _WHISKER_MARGINS + _HEIGHT_PER_WHISKER * min(whiskers, distributions.MOST_NAMED_ROWS)
    return width, row_height * len(grid)


def _draw_panel(ax: Axes, slot: Slot, legend: Legend) -> None:
    """Draw one panel on `ax`: the slot's cells and metric, in the kind of plot and with the settings of its sweep.

    The panel's entries are added to `legend`, which all panels share.
    """
    plot = slot.results.sweep["plot"]
    draw = _DRAW_BY_KIND[plot["kind"]]
    draw(Panel(ax, slot.results, slot.cells, slot.metric, slot.columns, legend))
    finishing.merge_shared_lines(ax)
    finishing.apply_user_settings(ax, plot, legend)


def _repeats_title_above(grid: list[list[Slot]], row: int, column: int) -> bool:
    """Return whether there is a panel above this place in the grid, with the same title."""
    if row == 0 or column >= len(grid[row - 1]):
        return False
    return grid[row - 1][column].title == grid[row][column].title


def _y_tick_labels(ax: Axes) -> list[str]:
    """Return the labels along a panel's y axis, which on a whisker plot name the rows."""
    return [label.get_text() for label in ax.get_yticklabels()]


def _draw_grid(figure: Figure, grid: list[list[Slot]], legend: Legend, width: float, joins_sweeps: bool) -> None:
    """Draw a grid of panels on a figure that will be `width` inches wide, leaving out labels that a neighbour has.

    Those are the title of the panel above, and the y label of the panel on the left. If the figure `joins_sweeps`,
    setting several side by side, the first panel's y tick labels are not repeated either. The panels' entries are added
    to `legend`.
    """
    across = max(len(slots) for slots in grid)
    gridspec = figure.add_gridspec(len(grid), across)
    first_axes_by_metric: dict[str, Axes] = {}
    for row, slots in enumerate(grid):
        for column, slot in enumerate(slots):
            ax = figure.add_subplot(gridspec[row, column])
            _draw_panel(ax, slot, legend)
            if slot.metric not in first_axes_by_metric:
                first_axes_by_metric[slot.metric] = ax
            elif slot.results.sweep["plot"].get("shared_y"):
                finishing.share_y_axis(ax, first_axes_by_metric[slot.metric])

            if not _repeats_title_above(grid, row, column):
                ax.set_title(wrapped(slot.title, _TITLE_CHARACTERS_PER_INCH * width / across))
            repeats_metric_on_left = column > 0 and slots[column - 1].metric == slot.metric
            if repeats_metric_on_left:
                ax.set_ylabel("")
                if joins_sweeps and _y_tick_labels(ax) == _y_tick_labels(figure.axes[0]):
                    ax.tick_params(labelleft=False)


def _remark_on_columns_in_step(results: Results, legend: Legend) -> None:
    """Say in the legend which parameters the sweep varies along with x, as neither a series nor a title names them.

    An example is k, in a sweep that sets k = 2r at each r on the x axis.
    """
    x = x_column(results)
    if x is None or results.tied_to(x):  # only k and `oversampling` are ever tied, and that needs no saying
        return
    columns = columns_in_step(results, x)
    if columns:
        names = ", ".join(short_name(column) for column in columns)
        legend.add_remark(plain(f"varied along with {short_name(x)}: {names}"))


def _draw_panels_and_legend(figure: Figure, sweeps: Sequence[Results], legend: Legend, width: float | None) -> None:
    """Draw the sweeps' panels with the legend below, and give the figure the size that they need.

    `legend` is filled as they are drawn. Text is wrapped for that size, or for `width` inches if the user has set that.
    """
    grid = arrange(sweeps)
    natural_width, natural_height = _natural_size(grid)
    figure.set_size_inches(natural_width, natural_height)
    if width is None:
        width = natural_width
    _draw_grid(figure, grid, legend, width, joins_sweeps=len(sweeps) > 1)

    _remark_on_columns_in_step(sweeps[0], legend)
    finishing.match_keys_to_bounds(legend)
    lines = [line for ax in figure.axes for line in ax.lines]
    finishing.black_to_text_colour([*lines, *legend.series.values(), *legend.keys.values()])
    add_legend(figure, legend, width)


def _describe_skipped(reasons: list[str]) -> str:
    """Return a sentence or two on the cells that were skipped, given the reason of each. Only the first is quoted."""
    cells = "1 cell" if len(reasons) == 1 else f"{len(reasons)} cells"
    text = f"{cells} skipped: {reasons[0]}."
    if len(set(reasons)) > 1:
        text += " The other reasons are in provenance.json."
    return text


def _note_on_what_is_missing(sweeps: Sequence[Results]) -> str:
    """Return a note on the cells that are not drawn and the trials that failed. It is empty if there are none."""
    sentences = []
    reasons = [skipped["reason"] for results in sweeps for skipped in results.provenance["skipped"]]
    if reasons:
        sentences.append(_describe_skipped(reasons))
    for results in sweeps:
        for metric in results.sweep["plot"]["metric"]:
            count = sum(metric in cell.facts.get("undefined", ()) for cell in results.cells)
            if 0 < count < len(results.cells):
                sentences.append(f"{metric} is not defined in {count} of the {len(results.cells)} cells.")
        failed = results.provenance.get("failed")
        if failed:
            sentences.append(describe_failures(failed, results.varying, results.sweep["trials"]))
    return in_words(" ".join(sentences))


def _add_heading(figure: Figure, title: str | None, note: str) -> None:
    """Put the user's title above the figure, and below it a note. A note that stands alone is small and grey."""
    width = figure.get_figwidth()
    note = plain(textwrap.fill(note, int(_NOTE_CHARACTERS_PER_INCH * width)))
    if title:
        title = wrapped(mathtext_or_plain(title), _HEADING_CHARACTERS_PER_INCH * width)
        figure.suptitle(joined(title, note, separator="\n"))
    elif note:
        figure.suptitle(note, fontsize=8, color=GREY)


def _user_style(sweeps: Sequence[Results]) -> Any:
    """Return the matplotlib style that the first sweep's `plot.style` sets, or None."""
    return sweeps[0].sweep["plot"].get("style")


def draw_figure(sweeps: Sequence[Results]) -> Figure:
    """Draw one sweep's figure, or the first metric of several sweeps side by side.

    It uses matplotlib's current style. `Results.figure` and `save_figure` use that of resketch.

    Parameters
    ----------
    sweeps : sequence of Results
        The results to show. Each is drawn as the `plot` of its sweep asks, but `plot.size` and `plot.title` count only
        for a single sweep.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a note above it if cells were skipped or trials failed.
    """
    settings = sweeps[0].sweep["plot"] if len(sweeps) == 1 else {}
    size = settings.get("size")
    figure = _empty_figure()
    legend = Legend()
    if any(results.cells for results in sweeps):
        _draw_panels_and_legend(figure, sweeps, legend, width=size[0] if size else None)
    if size:
        figure.set_size_inches(*size)
    _add_heading(figure, settings.get("title"), _note_on_what_is_missing(sweeps))
    # Fitting is slow, so it is done only where the user has chosen the size or the style, or a quick look asks for it.
    if figure.axes and (size or _user_style(sweeps) or not seems_to_fit(figure)):
        fit_to_size(figure, legend, sweeps[0].name)
    return figure


def styled_figure(sweeps: Sequence[Results]) -> Figure:
    """Return the figure of some sweeps in the style in which it is saved, for use outside a job."""
    with house_style(_user_style(sweeps)):
        figure = draw_figure(sweeps)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return figure


def figure_stamp(sweeps: Sequence[Results]) -> str:
    """Return a digest of the numbers and the code behind a figure. Its files hold it, so that a stale one can be told.

    Parameters
    ----------
    sweeps : sequence of Results
        The results that the figure shows.

    Returns
    -------
    str
        A digest that changes with their settings, trials and claimed values, and with the code that draws them.
    """
    parts: list[Any] = [fingerprint("figure")]
    for results in sweeps:
        parts.append([results.provenance["fingerprint"], results.provenance["sha256"], list(results.marks.values())])
    return digest(parts)


def _lay_out_once(figure: Figure) -> None:
    """Lay a figure out and fix it so, since saving would otherwise lay it out anew for each format."""
    engine = figure.get_layout_engine()
    if figure.axes and engine:
        engine.execute(figure)
    figure.set_layout_engine(None)


def render(sweeps: Sequence[Results], endings: Sequence[str]) -> list[bytes]:
    """Draw the figure of some sweeps, and return the content of its file for each ending, such as '.png'.

    Each file's metadata holds the figure's stamp, a digest by which a stale file can be told. It holds no date, so that
    two runs give the same bytes.
    """
    contents = []
    with house_style(_user_style(sweeps)):
        figure = draw_figure(sweeps)
        _lay_out_once(figure)
        for ending in endings:
            metadata = {_STAMP_KEYS[ending]: figure_stamp(sweeps), **_METADATA_WITHOUT_DATE[ending]}
            buffer = io.BytesIO()
            figure.savefig(buffer, format=ending.removeprefix("."), metadata=metadata)
            contents.append(buffer.getvalue())
    return contents


def save_figure(sweeps: Sequence[Results], paths: Sequence[Path]) -> None:
    """Draw the figure of a list of `Results` once, and write it to each path, as PNG, PDF or SVG.

    Parameters
    ----------
    sweeps : sequence of Results
        The results to show, as for `draw_figure`.
    paths : sequence of Path
        The files to write. The ending of each, `.png`, `.pdf` or `.svg`, gives its format.
    """
    contents = render(sweeps, [path.suffix for path in paths])
    for path, content in zip(paths, contents, strict=True):
        with replacing(path) as scratch:
            scratch.write_bytes(content)
