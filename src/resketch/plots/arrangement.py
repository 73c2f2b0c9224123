"""Which cells go on which panel, under what title, and how the panels are arranged in rows."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

from resketch.plots import losses, outcomes
from resketch.plots.names import cell_name, plain
from resketch.results import Cell, Results
from resketch.results.reading import grouped, varying

_KINDS_WITH_X = ("band", "losses", "decay", "probability")
"""The kinds of plot that have a parameter on the x axis. The others have the metric there."""
_FEWEST_X_VALUES_TO_RULE_OUT_CHANCE = 3
"""With fewer values of x, a column may move in step with it by chance."""
_MOST_PANELS_ACROSS = 4
_COUNTS_BETTER_IN_THREES = (5, 6, 9)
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
    """Return whether a numeric column and the column `x` determine each other in these cells, as k = 2r and r do."""
    pairs = {(cell[x], cell[column]) for cell in cells}
    x_values = {x_value for x_value, _ in pairs}
    numbers = {value for _, value in pairs if isinstance(value, int | float)}
    return len(pairs) == len(x_values) == len(numbers)  # no x and no number is in two pairs


def columns_in_step(results: Results, x: str) -> list[str]:
    """Return the numeric columns that a sweep varies along with x, as it does k if it sets k = 2r at each r."""
    x_values = {cell[x] for cell in results.cells}
    if len(x_values) < _FEWEST_X_VALUES_TO_RULE_OUT_CHANCE:
        return []
    return [column for column in results.varying if column != x and _moves_in_step(results.cells, column, x)]


def _columns_along_x(results: Results) -> list[str]:
    """Return the column on the x axis, and those that move with it. None of them makes a series of its own."""
    x = x_column(results)
    if x is None:
        return []
    derived = results.tied_to(x)  # k or `oversampling`, where k is worked out from that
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
    """Return what each row of panels shows: a metric of `plot.metric`, unless the kind of plot has rows of its own.

    Those are 'value' and 'probability' on a probability plot, and 'loss' and 'gap' on a losses or a decay plot. If
    the default metric is undefined in every cell, the first that is defined takes its place.
    """
    plot = results.sweep["plot"]
    if plot["kind"] == "probability":
        rows, _ = outcomes.rows_and_note(results)
        return rows
    if plot["kind"] in ("losses", "decay"):
        return losses.ROWS
    drawable = [metric for metric in plot["metric"] if any(metric in cell.metrics for cell in results.cells)]
    return drawable or results.cells[0].metrics[:1]


def _where_defined(results: Results, metric: str) -> Results:
    """Return the results without the cells in which a metric is undefined, as `ratio` is for a consistent system."""
    cells = [cell for cell in results.cells if metric not in cell.facts.get("undefined", ())]
    if len(cells) == len(results.cells):
        return results
    narrowed = copy.copy(results)
    narrowed.cells = cells
    return narrowed


def _slots_by_metric(results: Results) -> list[list[Slot]]:
    """Return a sweep's panels, as a row for each metric with a panel for each value of `plot.panels`.

    A slot says what is to go on one panel. Every parameter that varies is named: in the titles if it varies only
    between panels, and else in the legend, unless it runs along the x axis.
    """
    plot = results.sweep["plot"]
    cells_by_panel = list(grouped(results.cells, plot["panels"]).values())
    varying_in_panels = {column for cells in cells_by_panel for column in varying(cells, results.columns)}
    varying_between_series = varying_in_panels - set(_columns_along_x(results))
    series_columns = [column for column in results.varying if column in varying_between_series]
    title_columns = _title_columns(results, varying_in_panels)

    def slot(shown: Results, cells: list[Cell], metric: str) -> Slot:
        title = cell_name(cells[0].parameters, title_columns, plot.get("names") or {}) if title_columns else ""
        return Slot(shown, cells, metric, series_columns, title)

    rows = []
    for metric in _row_metrics(results):
        shown = _where_defined(results, metric)
        rows.append([slot(shown, cells, metric) for cells in grouped(shown.cells, plot["panels"]).values()])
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
    if count in _COUNTS_BETTER_IN_THREES:
        return 3
    return min(count, _MOST_PANELS_ACROSS)


def arrange(sweeps: Sequence[Results]) -> list[list[Slot]]:
    """Return the panels of a figure, row by row as they are drawn. Several sweeps share a single row."""
    if len(sweeps) > 1:
        return [_joined_row(sweeps)]
    by_metric = _slots_by_metric(sweeps[0])
    panels_per_metric = max(map(len, by_metric))
    if panels_per_metric == 1:  # each metric has one panel, so the metrics stand side by side
        return [[slot for (slot,) in by_metric]]
    # Long rows are broken. The pieces of all the metrics stay together, so that a cell's panels are above one another.
    across = _panels_across(panels_per_metric)
    grid = []
    for start in range(0, panels_per_metric, across):
        grid += [row[start : start + across] for row in by_metric]
    return [row for row in grid if row]  # a metric that some cells lack may have fewer panels
