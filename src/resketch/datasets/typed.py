"""Formats whose cells have types: xlsx, Parquet and data frames."""

import datetime
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resketch.datasets.grid import Row, table_from_rows
from resketch.datasets.options import FileOptions
from resketch.datasets.table import Column, Table, folded, precision_of, tidy
from resketch.errors import InputError, suggest
from resketch.files import shown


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

    book = openpyxl.load_workbook(path, read_only=True)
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


def read_xlsx(path: Path, source: FileOptions) -> Table:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and extensions that are not read
        book = openpyxl.load_workbook(path, read_only=True, data_only=True)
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


def _days(values: Any) -> Any:
    """A date as days since 1970, and a time of day or a duration in days."""
    kind = values.type
    ticks = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}["ms" if pa.types.is_date64(kind) else getattr(kind, "unit", "s")]
    whole = pc.cast(values, pa.int32() if kind.bit_width == 32 else pa.int64())
    return pc.cast(whole, pa.float64(), safe=False).to_numpy() / (1 if pa.types.is_date32(kind) else 86_400 * ticks)


def _column(name: str, values: Any) -> Column:
    kind = values.type
    try:
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            precision = precision_of(np.dtype(f"f{kind.byte_width}")) if pa.types.is_floating(kind) else 0.0
            return Column(name, pc.cast(values, pa.float64(), safe=False).to_numpy(), precision=precision)
        if pa.types.is_temporal(kind):
            return Column(name, _days(values), "date")
        if not pa.types.is_nested(kind) and not isinstance(kind, pa.BaseExtensionType):
            return Column(name, pc.cast(values, pa.string()), "category" if pa.types.is_dictionary(kind) else None)
    except pa.ArrowException:
        pass
    return Column(name, np.zeros(len(values)), "unreadable")


def from_arrow(arrow: pa.Table, origin: str) -> Table:
    table = Table(origin, [])
    index = (arrow.schema.pandas_metadata or {}).get("index_columns", [])
    for name, values in zip(arrow.column_names, arrow.columns, strict=True):
        if name in index and name.startswith("__index"):
            table.notes.append("the data frame's unnamed index is left out")
        else:
            table.columns.append(_column(tidy(name), values))
    return table


def read_parquet(path: Path, source: FileOptions) -> Table:
    import pyarrow.parquet

    return from_arrow(pyarrow.parquet.ParquetFile(path).read(), shown(path))
