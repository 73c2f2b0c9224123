"""Make a sweep's cells within the project's limits, and list the parameter columns that they have."""

from collections.abc import Sequence
from typing import Any

from resketch.datasets import File
from resketch.datasets.sources import Source
from resketch.experiments import Experiment
from resketch.experiments.procedures import FunctionRunner
from resketch.machine.memory import GIB
from resketch.sweeps.axes import Expander
from resketch.sweeps.document import Document
from resketch.sweeps.models import SweepFile
from resketch.sweeps.project import Settings
from resketch.values import Scalar

# What is varied most reads best last, so these parameters' columns come at the end, in this order. `algorithm` and
# `step` have that role only where cells run a function.
_LAST_COLUMNS = ("sketch", "oversampling", "k")
_LAST_COLUMNS_WITH_ALGORITHM_AND_STEP = ("algorithm", *_LAST_COLUMNS, "step")

_MOST_WRITTEN_OUT = 1e15
"""A message gives a larger number as a power of ten."""
_ABOVE_ANY_LIMIT = 1e300


def expand_cells(spec: SweepFile, expander: Expander, settings: Settings) -> list[Experiment]:
    """Return the cells that a sweep's `parameters` stand for, each once, in the order in which they are written.

    Raises `InputError` if the sweep goes over a limit in `settings`. The cells are counted before any is made.
    """
    document = expander.document
    experiment = Experiment.kinds()[spec.experiment]
    lazy_cells = expander.blocks(experiment, spec.parameters, place=("parameters",))
    _check_counts(document, lazy_cells.size, spec.trials, settings)

    cells = []
    for cell, _place in lazy_cells.make():
        memory = _memory_in_gib(cell, literal=spec.method != "fast")
        if memory > settings.max_memory_gib:
            raise document.error(("parameters",), _too_large_message(cell, memory, settings.max_memory_gib))
        cells.append(cell)
    return list(dict.fromkeys(cells))


def _check_counts(document: Document, cells: int, trials: int, settings: Settings) -> None:
    """Raise `InputError` if the number of cells, of trials in each, or of trials in all is over its limit."""
    if cells > settings.max_cells:
        raise document.error(("parameters",), _over_limit_message(cells, "cells", settings.max_cells, "max_cells"))
    if trials > settings.max_trials:
        raise document.error(("trials",), _over_limit_message(trials, "trials", settings.max_trials, "max_trials"))
    if cells * trials > settings.max_rows:
        unit = f"rows ({cells:,} cells × {trials:,} trials)"
        raise document.error(("trials",), _over_limit_message(cells * trials, unit, settings.max_rows, "max_rows"))


def _memory_in_gib(cell: Experiment, literal: bool) -> float:
    """Return the memory that a cell is forecast to need, or a huge number if the forecast overflows.

    `literal` says whether its trials are computed by their definition, and not by the fast path.
    """
    try:
        return cell.cost(literal).memory / GIB
    except OverflowError:
        return _ABOVE_ANY_LIMIT


def _over_limit_message(amount: float, unit: str, limit: float, setting: str, mend: str = "Make it smaller") -> str:
    """Return the message for an `amount` of some `unit` that is over the `limit` set by a `setting` of config.yaml.

    `mend` is the first remedy that the message offers. The second is to raise the limit.
    """
    if amount < _MOST_WRITTEN_OUT:
        written = f"{amount:,.0f}"
    else:
        digits = len(str(int(amount)))
        written = f"about 10^{digits - 1}"
    return f"{written} {unit}, and the limit is {limit:,.0f}. {mend}, or raise `{setting}` in config.yaml."


def _too_large_message(cell: Experiment, gib: float, limit: float) -> str:
    """Return the message for a cell that needs too much memory. If it reads a data file, that is named."""
    unit = "GiB of memory would be needed by one cell"
    files = [part for part in cell.parts() if isinstance(part, File)]
    if not files:
        return _over_limit_message(gib, unit, limit, "max_memory_gib")
    rows, columns = files[0].shape()
    unit += f" on {files[0].path}, which is about {rows:,} × {columns:,}"
    mend = "Use a part of the file (`first_rows`, `drop`) or a smaller k"
    return _over_limit_message(gib, unit, limit, "max_memory_gib", mend)


def parameter_table(cells: Sequence[Experiment]) -> tuple[list[dict[str, Scalar]], list[str]]:
    """Return (rows, columns): a dict of each cell's parameters, and the ordered names of those that the outputs show.

    A column is shown if some cell has a value in it, other than the default of a seldom used option. `k` is shown even
    if it is empty, since it may follow from `oversampling` once the data is read.
    """
    rows = []
    shown_columns = []
    for cell in cells:
        row = {}
        for column, value, is_shown in cell.parameter_columns():
            row[column] = value
            if is_shown and (value is not None or column == "k"):
                shown_columns.append(column)
        rows.append(row)

    field_order = _fields_in_order(cells)

    def position_of_field(column: str) -> int:
        field, _, _ = column.partition(".")  # "sketch.zeta" stands with "sketch"
        return field_order.index(field)

    return rows, sorted(dict.fromkeys(shown_columns), key=position_of_field)


def _fields_in_order(cells: Sequence[Experiment]) -> list[str]:
    """Return the fields of the cells' experiment in the order of their columns: as declared, but the sketch last.

    What is varied most reads best last: the sketch and its size, and where cells run a function, `algorithm` and
    `step`.
    """
    runs_a_function = any(isinstance(cell, FunctionRunner) and cell.bound_function() for cell in cells)
    last = _LAST_COLUMNS_WITH_ALGORITHM_AND_STEP if runs_a_function else _LAST_COLUMNS
    fields = type(cells[0]).model_fields
    return [name for name in fields if name not in last] + [name for name in last if name in fields]


def refuse_equal_labels(document: Document, cells: Sequence[Experiment], rows: Sequence[dict[str, Scalar]]) -> None:
    """Raise `InputError` if two cells could not be told apart in the outputs, because their data has the same label.

    `rows` holds each cell's parameters, in which a label stands for all the settings of its data.
    """
    seen: set[tuple[Any, ...]] = set()
    for cell, row in zip(cells, rows, strict=True):
        key = tuple(row.items())
        if key in seen:
            labels = [part.label for part in cell.parts() if isinstance(part, Source) and part.label]
            if labels:
                raise document.error(("parameters",), f"two inputs have the label '{labels[0]}'. Give each its own.")
        seen.add(key)
