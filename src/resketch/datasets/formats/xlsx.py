"""Excel workbooks."""

import contextlib
import datetime
import io
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from resketch.datasets.archives import zip_names
from resketch.datasets.formats.base import Format
from resketch.datasets.grid import fill_from_rows
from resketch.datasets.layout import Dialect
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
    if options.sheet is None:
        title = _sheet_with_table(sheets, options.target, origin)
    else:
        title = _named_sheet(list(sheets), options.sheet, origin)

    table = Table(origin, [], line_word="row", dialect=Dialect(part=title))
    if len(sheets) > 1:
        table.notes.append(f"sheet '{title}'")
    fill_from_rows(table, _sheet_rows(sheets[title]), options)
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


def _sheet_with_table(sheets: dict[str, Any], target: Name | None, origin: str) -> str:
    """Return the title of the sheet that holds a table, or of the first sheet if none does.

    Among several, those that hold the name of the `target` are preferred. Raise `InputError`, which calls the file
    `origin`, if that still leaves a choice.
    """
    first_rows = {title: _first_filled_rows(sheet) for title, sheet in sheets.items()}
    all_titles = list(sheets)
    titles = [title for title in all_titles if _holds_a_table(first_rows[title])]
    if not titles:
        return all_titles[0]
    if target:
        with_target = [title for title in titles if _holds_name(first_rows[title], target)]
        if with_target:
            titles = with_target
    if len(titles) > 1:
        raise InputError(f"{origin}: the sheets {', '.join(titles)} all hold tables. Set `sheet` to one.")
    return titles[0]


def _first_filled_rows(sheet: Any) -> list[list[str]]:
    """Return the cells of a sheet's first rows that are not empty."""
    filled = (cells for _, cells in _sheet_rows(sheet) if any(cells))
    return list(itertools.islice(filled, _ROWS_SEARCHED_FOR_A_TABLE))


def _holds_a_table(rows: list[list[str]]) -> bool:
    """Return whether at least two of the rows have at least two filled cells."""
    filled_counts = [len(cells) - cells.count("") for cells in rows]
    wide_counts = [count for count in filled_counts if count >= 2]
    return len(wide_counts) >= 2


def _holds_name(rows: list[list[str]], name: Name) -> bool:
    """Return whether some cell of the rows is this name, in any letter case."""
    return any(folded(name) in map(folded, cells) for cells in rows)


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
