"""Which cells go on which panel, under what title, and how the panels are arranged in rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from resketch.plots import losses, outcomes
from resketch.plots.names import cell_name, plain
from resketch.results import Cell, Results
from resketch.results.reading import grouped, varying

_KINDS_WITH_X = ("band", "losses", "decay", "probability")
"""The kinds of plot that have a parameter on the x axis. The others have the metric there."""
_FEWEST_PLACES_TO_TELL = 3
"""With fewer values of x, a column may move in step with it by chance."""
_MOST_ACROSS = 4
_BETTER_IN_THREES = (5, 6, 9)
"""So many panels fill rows of three better than rows of four."""


@dataclass(frozen=True)
class Slot:
    """What is to go on one panel. The fields are those of a `Panel`, and its title."""

    results: Results
    cells: list[Cell]
    metric: str
    columns: list[str]
    """The parameter columns that tell the panel's series apart."""
    title: str


def x_column(results: Results) -> str | None:
    """Return the parameter column on the x axis of a sweep's figure, or None if there is none."""
    plot = results.sweep["plot"]
    return plot["x"] if plot["kind"] in _KINDS_WITH_X else None


def _moves_in_step(cells: list[Cell], column: str, x: str) -> bool:
    """Return whether a column has one number at each value of x, and another at every other."""
    pairs = {(cell[x], cell[column]) for cell in cells}
    x_values = {x_value for x_value, _ in pairs}
    numbers = {value for _, value in pairs if isinstance(value, int | float)}
    return len(pairs) == len(x_values) == len(numbers)


def columns_in_step(results: Results, x: str) -> list[str]:
    """Return the numeric columns that a sweep varies along with x, as it does k if it sets k = 2r at each r."""
    x_values = {cell[x] for cell in results.cells}
    if len(x_values) < _FEWEST_PLACES_TO_TELL:
        return []
    return [column for column in results.varying if column != x and _moves_in_step(results.cells, column, x)]


def _columns_along_x(results: Results) -> list[str]:
    """Return the column on the x axis, and those that move with it. None of them makes a series of its own."""
    x = x_column(results)
    if x is None:
        return []
    derived = results.tied_to(x)
    if derived:
        return [x, *derived]
    return [x, *columns_in_step(results, x)]


def _title_columns(results: Results, varying_in_panels: set[str]) -> list[str]:
    """Return the columns that a panel's title names: those of `plot.panels`, and any that vary only between panels."""
    columns = []
    for column in results.columns:
        values = {cell[column] for cell in results.cells} - {None}
        varies_between_panels = len(values) > 1 and column not in varying_in_panels
        if column in results.sweep["plot"]["panels"] or varies_between_panels:
            columns.append(column)
    return columns


def _row_metrics(results: Results) -> Sequence[str]:
    """Return what each row of panels shows: a metric, or one of the `ROWS` of a kind of plot that has its own."""
    plot = results.sweep["plot"]
    if plot["kind"] == "probability":
        rows, _ = outcomes.rows_and_note(results)
        return rows
    if plot["kind"] in ("losses", "decay"):
        return losses.ROWS
    return list(plot["metric"])


def _slots_by_metric(results: Results) -> list[list[Slot]]:
    """Return a sweep's panels, as a row for each metric with a panel for each value of `plot.panels`.

    Every parameter that takes two values is named, in the titles if it varies only between panels, else in the legend.
    """
    plot = results.sweep["plot"]
    groups = list(grouped(results.cells, plot["panels"]).values())
    varying_in_panels = {column for cells in groups for column in varying(cells, results.columns)}
    series_making = varying_in_panels - set(_columns_along_x(results))
    series_columns = [column for column in results.varying if column in series_making]
    title_columns = _title_columns(results, varying_in_panels)

    def slot(cells: list[Cell], metric: str) -> Slot:
        title = cell_name(cells[0].parameters, title_columns, plot.get("names") or {}) if title_columns else ""
        return Slot(results, cells, metric, series_columns, title)

    rows = []
    for metric in _row_metrics(results):
        rows.append([slot(cells, metric) for cells in groups])
    return rows


def _joined_row(sweeps: Sequence[Results]) -> list[Slot]:
    """Return the panels of the first metric of several sweeps, as one row.

    A panel with no title of its own gets its sweep's, or the part of that after the last colon.
    """
    row = []
    for results in sweeps:
        if not results.cells:
            continue
        sweep_title = plain(results.sweep["title"].rpartition(": ")[2])
        for slot in _slots_by_metric(results)[0]:
            title = slot.title or sweep_title
            row.append(replace(slot, title=title[:1].upper() + title[1:]))
    return row


def _panels_across(count: int) -> int:
    """Return how many of one metric's `count` panels stand side by side."""
    if count in _BETTER_IN_THREES:
        return 3
    return min(count, _MOST_ACROSS)


def arrange(sweeps: Sequence[Results]) -> list[list[Slot]]:
    """Return the panels of a figure, row by row as they are drawn."""
    if len(sweeps) > 1:
        return [_joined_row(sweeps)]
    by_metric = _slots_by_metric(sweeps[0])
    count = len(by_metric[0])
    if count == 1:  # each metric has one panel, so the metrics stand side by side
        return [[slot for (slot,) in by_metric]]
    # Long rows are broken. The pieces of all the metrics stay together, so that a cell's panels are above one another.
    across = _panels_across(count)
    grid = []
    for start in range(0, count, across):
        grid += [row[start : start + across] for row in by_metric]
    return grid
