"""Formats whose cells have types: xlsx, Parquet, ARFF and data frames."""

import array
import datetime
import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resketch.datasets.decoding import detect_encoding
from resketch.datasets.grid import Row, table_from_rows
from resketch.datasets.options import FileOptions
from resketch.datasets.table import Column, Table, folded, tidy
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


def from_arrow(arrow: pa.Table, origin: str) -> Table:
    table = Table(origin, [])
    index = (arrow.schema.pandas_metadata or {}).get("index_columns", [])
    for name, values in zip(arrow.column_names, arrow.columns, strict=True):
        kind, heading = values.type, tidy(name)
        if name in index and name.startswith("__index"):
            table.notes.append("the data frame's unnamed index is left out")
            continue
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            column = Column(heading, pc.cast(values, pa.float64(), safe=False).to_numpy())
        elif pa.types.is_temporal(kind):
            column = Column(heading, np.zeros(len(values)), "date")
        elif pa.types.is_nested(kind) or isinstance(kind, pa.BaseExtensionType):
            raise InputError(f"{origin}, column '{name}': its type {kind} is neither numbers nor text. Remove it.")
        else:
            column = Column(heading, pc.cast(values, pa.string()), "category" if pa.types.is_dictionary(kind) else None)
        table.columns.append(column)
    return table


def read_parquet(path: Path, source: FileOptions) -> Table:
    import pyarrow.parquet

    return from_arrow(pyarrow.parquet.ParquetFile(path).read(), shown(path))


_ATTRIBUTE = re.compile(r"""(\s*@attribute)\s+("[^"]*"|'(?:\\.|[^'])*'|[^\s{]+)\s*(\S.*)""", re.IGNORECASE)
_PARSED_AS = {"date": "string", "integer": "numeric"}
_NUMERIC = ("NUMERIC", "REAL")


def _arff_columns(rows: Iterator[list[Any]], numeric: list[bool]) -> list[Any]:
    """Gathered a slice at a time: as Python objects, a table takes five times the room of its numbers."""
    buffers: list[Any] = [array.array("d") if is_number else [] for is_number in numeric]
    while piece := list(itertools.islice(rows, 1 + 500_000 // len(numeric))):
        for buffer, is_number, values in zip(buffers, numeric, zip(*piece, strict=True), strict=True):
            if is_number:
                buffer.frombytes(np.array(values, dtype=float).tobytes())
            else:
                buffer.extend(None if value is None else str(value) for value in values)
    return [
        np.frombuffer(buffer) if is_number else pa.array(buffer, pa.string())
        for buffer, is_number in zip(buffers, numeric, strict=True)
    ]


def read_arff(path: Path, source: FileOptions) -> Table:
    """Dense or sparse ARFF. An entry that a sparse row omits is 0, or a nominal attribute's first level."""
    import arff

    encoding, note = detect_encoding(path, source.encoding)
    dates, lines = set[int](), list[int]()

    def prepared(file: Any) -> Iterator[str]:
        attributes, in_data = 0, False
        for number, line in enumerate(file, 1):
            line = line.strip().lstrip("\ufeff")
            if in_data and line and not line.startswith("%"):
                lines.append(number)
            elif match := _ATTRIBUTE.match(line):  # the parser knows no dates, and truncates what is declared integer
                kind = match[3].split()[0].lower()
                dates.update([attributes] if kind == "date" else [])
                line = f"@attribute {match[2]} {_PARSED_AS.get(kind, match[3])}"
                attributes += 1
            in_data = in_data or line.lower().startswith("@data")
            yield line

    decoder = arff.ArffDecoder()
    with path.open(encoding=encoding) as file:
        try:
            parsed = decoder.decode(prepared(file), return_type=arff.DENSE_GEN)
            columns = _arff_columns(parsed["data"], [kind in _NUMERIC for _, kind in parsed["attributes"]])
        except arff.ArffException as error:
            error.line = lines[-1] if lines else error.line  # the parser names no line once it is past the header
            raise InputError(f"{shown(path)}: not valid ARFF. {error} Mend that line.") from None
    if not lines:
        raise InputError(f"{shown(path)}: there are no rows after @data.")
    table = Table(shown(path), [], lines, notes=[note] if note else [])
    for j, ((name, kind), values) in enumerate(zip(parsed["attributes"], columns, strict=True)):
        plain = kind in (*_NUMERIC, "STRING")
        table.columns.append(Column(tidy(name), values, "date" if j in dates else None if plain else "category"))
    return table
