"""Find the table in rows of text cells, as a CSV file or a worksheet holds them, and collect it into columns."""

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from resketch.datasets.headers import Header, find_header
from resketch.datasets.layout import Layout
from resketch.datasets.numbers import looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import Row, RowBlock, count_filled, is_blank, margins
from resketch.datasets.table import Column, PackedText, Table, tidy
from resketch.errors import InputError

_MOST_UNCOMPRESSED_BYTES = 1 << 27
"""So many bytes of a table's text are not worth compressing."""
_CELLS_PER_BATCH = 500_000
"""So many cells are held as Python strings at one time."""
_ROWS_SEARCHED_FOR_TOTALS = 8
"""The totals need not be the last row: others such as "SD" may follow."""
_WORD_FOR_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|somme|totale|average|mean)\s*:?", re.IGNORECASE)


def fill_from_rows(table: Table, rows: Iterable[Row | RowBlock], options: FileOptions) -> None:
    """Fill an empty table with columns of text, from all the rows of a file.

    Each item of `rows` is one row, as (line number, cells), or a `RowBlock` of many. The first rows, in which the
    header is sought, must come singly. Blank rows, a title above the table and remarks under it are passed over.
    """
    blank_rows: deque[Row] = deque()
    remaining: Iterator[Any] = _without_blank_rows(rows, blank_rows if options.first else None)
    # The first rows, among which the header is sought.
    head: list[Row] = list(itertools.islice(remaining, margins(options).top))
    if not head:
        raise InputError(f"{table.origin}: the file is empty.")
    header = find_header(head, options, table)
    width = len(header.names)

    under_header = itertools.chain(head[header.data_start :], remaining)
    body = _without_footer(under_header, width, options, table)
    if options.first:
        header_line = head[header.data_start - 1][0] if header.data_start else 0
        body = _with_rows_of_gaps(body, blank_rows, header_line, width, table)
    collector = _Collector(header, table)
    for batch in _batches(body, width):
        if isinstance(batch, RowBlock):
            collector.add_block(batch)
        else:
            collector.add_rows(batch)

    if not collector.lines:
        raise InputError(f"{table.origin}: there are no rows of data under the header.")
    table.columns = collector.columns(_least_width_of_new_rows(width, options.first))
    table.lines = collector.lines
    table.has_names = header.is_in_file
    table.dialect = replace(table.dialect, spare_cells=width - len(table.columns))


def _without_blank_rows(rows: Iterable[Row | RowBlock], set_aside: deque[Row] | None) -> Iterator[Row | RowBlock]:
    """Yield the blocks, and the rows that are not blank. The blank ones are added to `set_aside`, if it is given."""
    for row in rows:
        if isinstance(row, RowBlock) or not is_blank(row[1]):
            yield row
        elif set_aside is not None:
            set_aside.append(row)


def _with_rows_of_gaps(
    body: Iterable[Row | RowBlock], blank_rows: deque[Row], header_line: int, width: int, table: Table
) -> Iterator[Row | RowBlock]:
    """Yield the `body` of a table of new rows, with those of the `blank_rows` put back that are rows of missing values.

    Without them, each later prediction would stand against the wrong row. Such a row lies under the `header_line` and
    above some other row, and has a cell for each column, as ",," has and an empty line has not. At the end of a file it
    is more often a spreadsheet's leftover, and stays out. Either is noted in `table`.
    """

    def has_all_cells(cells: list[str]) -> bool:
        return table.delimiter is None or max(len(cells), 1) >= width

    for item in body:
        next_line = item.lines.start if isinstance(item, RowBlock) else item[0]
        while blank_rows and blank_rows[0][0] < next_line:
            line, cells = blank_rows.popleft()
            if line > header_line and has_all_cells(cells):
                table.caution(f"{table.line_word} {line} is blank, and is taken as a row of missing values")
                yield line, [""] * width
        yield item
    left_out = [line for line, cells in blank_rows if cells and has_all_cells(cells)]
    if left_out:
        table.caution(f"the blank {table.line_word}s at the end, from {left_out[0]}, are left out")


def _least_width_of_new_rows(cell_count: int, first: Layout | None) -> int:
    """Return how many columns there must be in new rows of so many cells, even if the last ones are blank.

    Where the table `first` has no names, only that number tells whether the target is among them.
    """
    if first is None or first.has_names:
        return 0
    return min(cell_count - first.dialect.spare_cells, first.width)


class _Collector:
    """Collects a table's rows of data into columns of text."""

    def __init__(self, header: Header, table: Table) -> None:
        self._header = header
        self._table = table
        self._width = len(header.names)
        self._column_texts = [PackedText(room=_MOST_UNCOMPRESSED_BYTES / self._width) for _ in header.names]
        self._filled_width = 0
        """The number of columns up to the last in which some cell is filled."""
        self.lines: list[int] = []
        """The line number of each row that has been added."""

    def add_block(self, block: RowBlock) -> None:
        """Add a block of rows that is as wide as the table, and keep track of the last column that holds anything."""
        self.lines += block.lines
        for j, cells in enumerate(block.columns):
            self._column_texts[j].append(cells)
            if j >= self._filled_width and pc.max(pc.binary_length(cells)).as_py():  # some cell is not empty
                self._filled_width = j + 1

    def add_rows(self, rows: list[Row]) -> None:
        """Add single rows, brought to the table's width, and keep track of the last column that holds anything."""
        fitted = []
        for line, cells in rows:
            self.lines.append(line)
            fitted.append(cells if len(cells) == self._width else self._fit_to_width(line, cells))
        for j, column in enumerate(zip(*fitted, strict=True)):
            self._column_texts[j].append(column)
            if j >= self._filled_width and not is_blank(column):
                self._filled_width = j + 1

    def _fit_to_width(self, line: int, cells: list[str]) -> list[str]:
        """Return a row's cells with blank ones added or removed at the end, to the width of the table.

        Raise `InputError`, which names `line`, if it has a value too many, or in delimited text, too few cells. A
        worksheet, which has no delimiter, may have short rows.
        """
        table = self._table
        is_too_long = not is_blank(cells[self._width :])
        is_too_short = table.delimiter is not None and len(cells) < self._header.least_width
        if is_too_long or is_too_short:
            raise InputError(
                f"{table.origin}, {table.line_word} {line}: {len(cells)} cells, where the table has {self._width} "
                "columns. Mend the row (quote a value that holds the delimiter), or set `delimiter`, "
                "`header` or `footer`."
            )
        padded = cells + [""] * self._width
        return padded[: self._width]

    def columns(self, least_width: int) -> list[Column]:
        """Return the columns, without those at the end that have neither a heading nor a value.

        So a delimiter at the end of each line makes no column. But there are at least `least_width`.
        """
        width = max(self._filled_width, least_width)  # up to the last column with a value
        if self._header.is_in_file:
            width = max(width, self._header.least_width)  # or up to the last with a heading
        columns = [Column(self._header.names[j], self._column_texts[j]) for j in range(width)]
        if self._header.has_row_names:
            columns[0].declared = "row names"
        return columns


def _batches(body: Iterable[Any], width: int) -> Iterator[list[Row] | RowBlock]:
    """Yield the data in `body`, a mix of single rows and `RowBlock`s, in order and in batches.

    A block with the table's `width` is a batch as it is. Single rows are gathered into lists of limited size. A block
    of another width becomes a list of rows too, so that each can be fitted to the table or refused.
    """
    rows_per_batch = max(1, _CELLS_PER_BATCH // width)
    for are_blocks, items in itertools.groupby(body, key=lambda item: isinstance(item, RowBlock)):
        if are_blocks:
            for block in items:
                yield block if len(block.columns) == width else list(block.rows())
        else:
            while batch := list(itertools.islice(items, rows_per_batch)):
                yield batch


def _without_footer(rows: Iterable[Any], width: int, options: FileOptions, table: Table) -> Iterator[Row | RowBlock]:
    """Yield the rows and blocks of a table that is `width` wide, up to the end of its data.

    The option `footer` says how many rows at the end are not data. Without it, remarks under the table are left out
    and noted in `table`, and a row of totals is refused.
    """
    # The last rows are held back until the end is seen. Readers hand those on singly, so by then none is a block.
    tail: list[Row] = []
    tail_length = margins(options).bottom
    for row in rows:
        tail.append(row)
        if len(tail) > tail_length:
            yield tail.pop(0)

    if options.footer is not None:
        yield from tail[: max(0, len(tail) - options.footer)]
        return
    labels = options.first.labels if options.first else frozenset()
    remark_count = 0
    while tail and width > 1 and _is_remark(tail[-1], labels):  # in a single column, a label would look like a remark
        line, _ = tail.pop()
        table.caution(f"{table.line_word} {line} is taken as a remark, not data")
        remark_count += 1
    _refuse_totals(tail, remark_count, labels, table)
    yield from tail


def _is_remark(row: Row, labels: frozenset[str]) -> bool:
    """Return whether only the row's first cell is filled, and with no number, known label or word such as "Total"."""
    _, cells = row
    first = cells[0].strip()
    if not first or count_filled(cells) != 1 or tidy(first) in labels:
        return False
    return not looks_numeric(first) and not _WORD_FOR_TOTAL.fullmatch(first)


def _refuse_totals(tail: list[Row], remark_count: int, labels: frozenset[str], table: Table) -> None:
    """Raise `InputError` if one of the last rows has a word such as "Total", which no other has in that column.

    `tail` holds the table's last rows, as (line number, cells). `remark_count` rows of remarks have already been
    taken from under them, and count towards the option `footer` that the message advises. `labels` are known to be
    levels of categories.
    """
    first_searched = max(0, len(tail) - _ROWS_SEARCHED_FOR_TOTALS)
    for position in range(first_searched, len(tail)):
        line, cells = tail[position]
        for j, cell in enumerate(cells):
            if not _WORD_FOR_TOTAL.fullmatch(cell.strip()):
                continue
            column = [other[j] for _, other in tail if j < len(other)]
            if column.count(cell) > 1 or tidy(cell) in labels:
                continue  # it is a level of a category
            footer = len(tail) - position + remark_count
            advice = f"Set `footer: {footer}` to end the table above it"
            if not any(map(looks_numeric, column)):  # among labels, the word could be data after all
                advice += ", or `footer: 0` to use it"
            raise InputError(
                f"{table.origin}, {table.line_word} {line}: '{cell.strip()}' looks like a row of totals. {advice}."
            )
