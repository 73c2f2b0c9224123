"""Find the table in rows of text cells, as a CSV file or a worksheet holds them."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyarrow.compute as pc

from resketch.datasets.headers import (
    _SIMPLE,
    _are_distinct,
    _has_row_names,
    _header_index,
)
from resketch.datasets.numbers import looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import Row, Run, _filled, margins
from resketch.datasets.table import Column, PackedText, Table, tidy
from resketch.errors import InputError

_LOOSE_TEXT = 1 << 27
"""Bytes of a table's text that are not worth compressing."""
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|somme|totale|average|mean)\s*:?", re.IGNORECASE)


def _body(rows: Iterable[Any], width: int, source: FileOptions, table: Table) -> Iterator[Row | Run]:
    """The rows that are data. Remarks under the table are left out, and a row of totals is refused."""
    held, kept = list[Row](), margins(source)[1]
    for row in rows:
        held.append(row)
        if len(held) > kept:
            yield held.pop(0)
    if source.footer is not None:
        yield from held[: max(0, len(held) - source.footer)]
        return
    remarks = 0
    while held and width > 1 and _filled(held[-1][1]) == 1 and (remark := held[-1][1][0].strip()):
        if looks_numeric(remark) or _TOTAL.fullmatch(remark):
            break
        table.notes.append(f"{table.line_word} {held.pop()[0]} is taken as a remark, not data")
        remarks += 1
    for count in range(min(len(held), 8), 0, -1):  # rows such as "SD" may follow the totals
        line, cells = held[-count]
        for j, cell in enumerate(cells):
            if _TOTAL.fullmatch(cell.strip()) and sum(other[j : j + 1] == [cell] for _, other in held) == 1:
                among_numbers = any(looks_numeric(text) for _, other in held for text in other[j : j + 1])
                other_way = ", or `footer: 0` to use it" * (not among_numbers)
                raise InputError(
                    f"{table.origin}, {table.line_word} {line}: '{cell.strip()}' looks like a row of totals. Set "
                    f"`footer: {count + remarks}` to end the table above it{other_way}."
                )
    yield from held


def _batches(body: Iterable[Row | Run], width: int) -> Iterator[list[Row] | Run]:
    for is_run, group in itertools.groupby(body, lambda item: isinstance(item, Run)):
        items: Iterator[Any] = group
        if is_run:
            yield from (run if len(run.columns) == width else list(run.rows()) for run in items)
        while batch := list(itertools.islice(items, max(1, 500_000 // width))):
            yield batch


def table_from_rows(rows: Iterable[Row | Run], source: FileOptions, table: Table) -> Table:
    """Fill `table` with columns of text. Blank rows, and a title above the header, are passed over."""
    remaining: Iterator[Any] = (row for row in rows if isinstance(row, Run) or any(cell.strip() for cell in row[1]))
    head: list[Row] = list(itertools.islice(remaining, margins(source)[0]))
    if not head:
        raise InputError(f"{table.origin}: the file is empty.")
    start, named = _header_index(head, source, table)
    if start:
        table.notes.append(f"{table.line_word}s before {head[start][0]} are taken as a title, not data")
    first, below = head[start][1], head[start + named :]
    if named:
        names = [tidy(cell) for cell in first]
        names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes a header
        end = -1 if not names[-1] and not any(cells[-1].strip() for _, cells in below) else None  # a final delimiter
        if row_names := _has_row_names([(line, cells[:end]) for line, cells in below], len(names[:end]), table):
            names.insert(0, "")
        measured = all(_SIMPLE.fullmatch(cells[0]) for _, cells in below) and any("." in cells[0] for _, cells in below)
        row_names = (row_names and not measured) or (not names[0] and table.quoted_first)
    else:
        names = [str(j) for j in range(len(first))]
        table.notes.append("no header: the columns are numbered from 0")
        row_names = table.quoted_first and _are_distinct(below) and all(c[0].isdecimal() for _, c in below)

    width, lines, used = len(names), list[int](), 0
    needed = max((j + 1 for j, name in enumerate(names if named else first) if name.strip()), default=0)
    texts = [PackedText(_LOOSE_TEXT / width) for _ in names]
    for batch in _batches(_body(itertools.chain(below, remaining), width, source, table), width):
        if isinstance(batch, Run):
            lines += batch.lines
            for j, text in enumerate(batch.columns):
                texts[j].append(text)
                used = j + 1 if j >= used and pc.max(pc.binary_length(text)).as_py() else used
            continue
        for line, cells in batch:
            if len(cells) != width:
                if _filled(cells[width:]) or (len(cells) < needed and table.delimiter):
                    raise InputError(
                        f"{table.origin}, {table.line_word} {line}: {len(cells)} cells, where the table has {width} "
                        "columns. Mend the row (quote a value that holds the delimiter), or set `delimiter`, "
                        "`header` or `footer`."
                    )
                cells[:] = (cells + [""] * width)[:width]
            lines.append(line)
        for j, values in enumerate(zip(*(cells for _, cells in batch), strict=True)):
            texts[j].append(values)
            used = j + 1 if j >= used and any(map(str.strip, values)) else used
    if not lines:
        raise InputError(f"{table.origin}: there are no rows of data under the header.")
    table.columns = [Column(name, text) for name, text in zip(names, texts, strict=True)]
    del table.columns[max(used, needed * named) :]  # a delimiter at the end of each line makes no column
    table.columns[0].declared = "row names" if row_names else None
    table.lines = lines
    return table
