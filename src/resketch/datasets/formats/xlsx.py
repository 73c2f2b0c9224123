"""Excel workbooks. openpyxl is given their bytes, as it would refuse a path with another ending."""

import datetime
import io
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from resketch.datasets.archives import zip_names
from resketch.datasets.formats.base import Format
from resketch.datasets.grid import Row, table_from_rows
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample
from resketch.datasets.table import Table, folded
from resketch.errors import InputError, suggest
from resketch.machine.files import shown


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.17e}" if not value.is_integer() else str(int(value))  # no decimal mark can misread it
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs write wrong ones
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, [_cell_text(value) for value in values]


def _refuse_uncomputed(path: Path, sheet: Any) -> None:
    """A formula that was never computed reads as an empty cell, and would pass for a missing value."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
    try:
        written = book[sheet.title]
        written.reset_dimensions()
        for formulas, cells in zip(written.iter_rows(), sheet.iter_rows(), strict=True):
            for formula, cell in zip(formulas, cells, strict=True):
                if formula.data_type == "f" and cell.value is None and cell.data_type == "n":
                    raise InputError(
                        f"{shown(path)}, cell {formula.coordinate}: the formula has no stored value. "
                        "Open the file in a spreadsheet program and save it again."
                    )
    finally:
        book.close()


def _read(path: Path, source: FileOptions) -> Table:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions that are not read
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        try:
            return _read_sheet(path, book, source)
        finally:
            book.close()


def _read_sheet(path: Path, book: Any, source: FileOptions) -> Table:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if source.sheet is None:
        heads = {name: [cells for _, cells in _first_filled(sheet)] for name, sheet in sheets.items()}
        names = [name for name, head in heads.items() if sum(sum(map(bool, cells)) > 1 for cells in head) > 1]
        with_target = [n for n in names if any(folded(source.target or "?") in map(folded, row) for row in heads[n])]
        names = with_target or names or list(sheets)[:1]
        if len(names) > 1:
            raise InputError(f"{shown(path)}: the sheets {', '.join(names)} all hold tables. Set `sheet` to one.")
    else:
        names = [name for name in sheets if folded(name) == folded(source.sheet)] or [
            name for number, name in enumerate(sheets) if str(number) == str(source.sheet)
        ]
        if not names:
            raise InputError(f"{shown(path)}: no sheet '{source.sheet}'. {suggest(source.sheet, sheets)}")
    table = Table(shown(path), [], line_word="row", notes=[f"sheet '{names[0]}'"] if len(sheets) > 1 else [])
    table_from_rows(_sheet_rows(sheets[names[0]]), source, table)
    _refuse_uncomputed(path, sheets[names[0]])
    return table


def _first_filled(sheet: Any) -> list[Row]:
    return list(itertools.islice((row for row in _sheet_rows(sheet) if any(row[1])), 30))


class Xlsx(Format):
    name, endings = "xlsx", (".xlsx", ".xlsm")

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        return {"[Content_Types].xml", "xl/workbook.xml"} <= set(zip_names(sample))

    def read(self, path: Path, source: FileOptions) -> Table:
        return _read(path, source)
