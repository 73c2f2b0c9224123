"""Excel workbooks."""

import contextlib
import datetime
import io
import itertools
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from resketch.datasets.archives import zip_names
from resketch.datasets.formats.base import Format
from resketch.datasets.formats.merged_cells import merges_on, unmerge
from resketch.datasets.grid import fill_from_rows
from resketch.datasets.headers import find_header
from resketch.datasets.layout import Dialect, Layout
from resketch.datasets.numbers import looks_numeric
from resketch.datasets.options import FileOptions, Name
from resketch.datasets.rows import Row
from resketch.datasets.samples import Sample
from resketch.datasets.table import Table, folded
from resketch.errors import InputError, suggest
from resketch.machine.files import relative_name

_WORKBOOK_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml"}
_ROWS_SEARCHED_FOR_A_TABLE = 30
_FORMULA_TYPE = "f"
_NUMBER_TYPE = "n"
"""Two of the types that openpyxl gives to cells."""


class Xlsx(Format):
    """An Excel workbook, of which one sheet is read."""

    name = "xlsx"
    endings = (".xlsx", ".xlsm")

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file is a zip file with the members that every workbook has."""
        return _WORKBOOK_MEMBERS.issubset(zip_names(sample))

    def read(self, path: Path, options: FileOptions) -> Table:
        """Return the table on the sheet that the user has named or that holds the data, with every column as text."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions that are not read
            with _open_workbook(path, computed_values=True) as book:
                return _read_workbook(path, book, options)


def _open_workbook(path: Path, computed_values: bool) -> contextlib.closing[Any]:
    """Open a workbook for a `with` block. A formula gives its stored value if `computed_values`, or else its text.

    openpyxl is given the file's bytes, as it would refuse a path that does not end as a workbook's does.
    """
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=computed_values)
    return contextlib.closing(book)


def _read_workbook(path: Path, book: Any, options: FileOptions) -> Table:
    """Choose a sheet of the workbook that has been opened from `path`, and return its table."""
    origin = relative_name(path)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if options.sheet is not None:
        title = _named_sheet(list(sheets), options.sheet, origin)
    elif options.first:
        title = _sheet_with_new_rows(sheets, options.first, origin)
    else:
        title = _sheet_with_table(sheets, options, origin)

    table = Table(origin, [], line_word="row", dialect=Dialect(part=title))
    if len(sheets) > 1:
        table.notes.append(f"sheet '{title}'")
    rows: Iterable[Row] = _sheet_rows(sheets[title])
    merges = merges_on(path, title)
    if merges:
        cells_by_line = dict(rows)
        header_line = unmerge(cells_by_line, merges, options, table)
        rows = sorted(cells_by_line.items())
        if header_line is not None:
            options = options.model_copy(update={"header": header_line})
    fill_from_rows(table, rows, options)
    _refuse_uncomputed_formulas(path, sheets[title])
    return table


def _named_sheet(titles: list[str], wanted: Name, origin: str) -> str:
    """Return the title of the sheet that has this name, or else this number from 0. Raise `InputError` if none has."""
    for title in titles:
        if folded(title) == folded(wanted):
            return title
    for number, title in enumerate(titles):
        if str(number) == str(wanted):
            return title
    raise InputError(f"{origin}: no sheet '{wanted}'. {suggest(wanted, titles)}")


def _sheet_with_table(sheets: dict[str, Any], options: FileOptions, origin: str) -> str:
    """Return the title of the sheet that holds a table, or of the first sheet if none does.

    Among several, those that hold the name of the target are preferred. Raise `InputError`, which calls the file
    `origin`, if that still leaves a choice.
    """
    first_rows = {title: _first_filled_rows(sheet) for title, sheet in sheets.items()}
    titles = [title for title in sheets if _holds_a_table(first_rows[title])]
    if not titles:
        return next(iter(sheets))
    with_target = [title for title in titles if _names_the_target(first_rows[title], options)]
    return _only_sheet(with_target or titles, origin)


def _sheet_with_new_rows(sheets: dict[str, Any], first: Layout, origin: str) -> str:
    """Return the title of the sheet that holds new rows for the table `first`, or of the first sheet if none does.

    Among several with that table's columns, one with the title of its own sheet is taken. Failing that, raise
    `InputError`, which calls the file `origin`.
    """
    needed_names = first.needed_names if first.has_names else ()
    titles = []
    for title, sheet in sheets.items():
        rows = _first_filled_rows(sheet)
        if rows and all(_holds_name(rows, name) for name in needed_names):
            titles.append(title)
    if first.dialect.part in titles:
        return str(first.dialect.part)
    return _only_sheet(titles, origin) if titles else next(iter(sheets))


def _only_sheet(titles: list[str], origin: str) -> str:
    """Return the one title in the list. Raise `InputError`, which calls the file `origin`, if there are several."""
    if len(titles) > 1:
        raise InputError(f"{origin}: the sheets {', '.join(titles)} all hold tables. Set `sheet` to one.")
    return titles[0]


def _first_filled_rows(sheet: Any) -> list[Row]:
    """Return a sheet's first rows that are not empty."""
    filled = (row for row in _sheet_rows(sheet) if any(row[1]))
    return list(itertools.islice(filled, _ROWS_SEARCHED_FOR_A_TABLE))


def _holds_a_table(rows: list[Row]) -> bool:
    """Return whether at least two of the rows have at least two filled cells."""
    filled_counts = [len(cells) - cells.count("") for _, cells in rows]
    wide_counts = [count for count in filled_counts if count >= 2]
    return len(wide_counts) >= 2


def _names_the_target(rows: list[Row], options: FileOptions) -> bool:
    """Return whether a sheet's first rows hold the target's name. A number counts only as a heading, not as a value."""
    if options.target is None:
        return False
    if not looks_numeric(str(options.target)):
        return _holds_name(rows, options.target)
    try:
        header = find_header(rows, options, Table("", []))
    except InputError:  # the header is in doubt
        return False
    return header.is_in_file and folded(options.target) in map(folded, header.names)


def _holds_name(rows: list[Row], name: Name) -> bool:
    """Return whether some cell of the rows is this name, in any letter case."""
    return any(folded(name) in map(folded, cells) for _, cells in rows)


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    """Yield each row of a sheet, with its number from 1 and its cells as text."""
    sheet.reset_dimensions()  # forget the size that the file states, which some programs get wrong
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, [_cell_text(value) for value in values]


def _cell_text(value: Any) -> str:
    """Return a cell's value as text, from which a number or a date can be read back exactly."""
    if value is None:
        return ""
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        return f"{value:.17e}"  # every digit, in a form whose point cannot be taken for a separator of thousands
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)


def _refuse_uncomputed_formulas(path: Path, sheet: Any) -> None:
    """Raise `InputError` if a formula on the sheet was never computed.

    It reads as an empty cell, and would pass for a missing value. `sheet` holds only values, so the workbook at `path`
    is opened again for its formulas.
    """
    with _open_workbook(path, computed_values=False) as book:
        as_written = book[sheet.title]
        as_written.reset_dimensions()  # as was done for `sheet`, since the size that a file states may be wrong
        for written_row, computed_row in zip(as_written.iter_rows(), sheet.iter_rows(), strict=True):
            for written, computed in zip(written_row, computed_row, strict=True):
                # A formula that gives empty text has no value either, but its type is then text.
                if written.data_type == _FORMULA_TYPE and computed.value is None and computed.data_type == _NUMBER_TYPE:
                    raise InputError(
                        f"{relative_name(path)}, cell {written.coordinate}: the formula has no stored value. "
                        "Open the file in a spreadsheet program and save it again."
                    )
