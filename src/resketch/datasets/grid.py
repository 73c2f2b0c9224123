"""Find the table in rows of text cells, as a CSV file or a worksheet holds them."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from resketch.datasets.numbers import MISSING, is_plain_number, looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.table import Column, PackedText, Table, folded, tidy
from resketch.errors import InputError

Row = tuple[int, list[str]]
"""A line number and the cells on it."""


class Run(NamedTuple):
    """Many rows at once, none of them blank. It keeps the `margins` from the ends of the table."""

    lines: range
    columns: list[pa.Array]

    def rows(self) -> Iterator[Row]:
        return zip(self.lines, map(list, zip(*(c.to_pylist() for c in self.columns), strict=True)), strict=True)


HEAD, _TAIL = 200, 50
_LOOSE_TEXT = 1 << 27
"""Bytes of a table's text that are not worth compressing."""
_SIMPLE = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|somme|totale|average|mean)\s*:?", re.IGNORECASE)


def margins(source: FileOptions) -> tuple[int, int]:
    """How many rows that are not blank must come one by one, at the top and at the bottom."""
    return HEAD + (source.header or 0), _TAIL + (source.footer or 0)


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _is_number_or_gap(cell: str) -> bool:
    return looks_numeric(cell) or cell.strip().casefold() in MISSING


def _is_like_the_rest(first: list[str], below: list[Row]) -> bool:
    """Whether a first row of numbers and words is plainly data. Numbers that are headings, like years, are in order."""
    columns = list(zip(*(cells for _, cells in below if len(cells) == len(first)), strict=True))
    numbers, familiar = list[tuple[float, list[float]]](), bool(columns)
    for cell, column in zip(first, columns, strict=False):
        if not _is_number_or_gap(cell):
            if any(map(looks_numeric, column)):
                return False
            familiar &= re.sub(r"\d+", "0", cell) in {re.sub(r"\d+", "0", other) for other in column}
        elif _SIMPLE.fullmatch(cell):
            numbers.append((float(cell), [float(other) for other in column if _SIMPLE.fullmatch(other)]))
    row = [value for value, _ in numbers]
    unordered = row not in (sorted(row), sorted(row, reverse=True))
    return familiar or (unordered and all(others and min(others) <= value <= max(others) for value, others in numbers))


def _heads_row_names(first: list[str], below: list[Row]) -> bool:
    """Whether it is a blank corner and headings, above the names or the count that R and pandas give to rows."""
    names = [cells[0].strip() for _, cells in below]
    counting = names in ([str(i + base) for i in range(len(names))] for base in (0, 1))
    labels = _are_distinct(below) and not any(map(_is_number_or_gap, names))
    return not first[0].strip() and len(names) > 1 and (counting or labels)


def _whole_over_fractions(words: list[str], below: list[Row]) -> bool:
    """Such as the wavelengths above a table of spectra."""
    rising = all(map(str.isdecimal, words)) and all(float(a) < float(b) for a, b in itertools.pairwise(words))
    return (
        bool(words) and rising and len(below) > 4 and all("." in cell for _, cells in below for cell in cells if cell)
    )


def _header_index(head: list[Row], source: FileOptions, table: Table) -> tuple[int, bool]:
    """Where the table starts in `head`, and whether that row holds names."""
    origin = table.origin
    if source.header:
        for index, (line, _) in enumerate(head):
            if line == source.header:
                return index, True
        raise InputError(f"{origin}: `header` is {source.header}, but that line is empty or past the end.")
    counts = [_filled(cells) for _, cells in head]
    usual = max(Counter(counts).most_common(), key=lambda pair: (pair[1], pair[0]))[0]
    start = next(i for i, count in enumerate(counts) if count >= min(usual, max(2, usual - 1)))
    if source.header == 0:
        titles = itertools.takewhile(lambda i: counts[i] == 1 and not any(map(looks_numeric, head[i][1])), range(start))
        return len(list(titles)), False
    by_name = isinstance(source.target, str) and not is_plain_number(source.target)
    if by_name:
        named = [i for i, (_, cells) in enumerate(head) if folded(str(source.target)) in map(folded, cells)]
        wide = [i for i in named if counts[i] >= min(usual, max(2, usual // 2))]
        if wide:
            return next((i for i in wide if counts[i] >= usual - 1), wide[0]), True
    line, cells = head[start]
    words = [cell.strip() for cell in cells if cell.strip().casefold() not in MISSING]
    numeric = sum(map(looks_numeric, words))
    if (words and not numeric) or (by_name and numeric < len(words)) or _heads_row_names(cells, head[start + 1 :]):
        return start, True
    if not start and table.quoted_head:
        return start, True
    counting = len(words) > 1 and words in ([str(j + first) for j in range(len(words))] for first in (0, 1))
    below = [cell for _, cells in head[start + 1 : start + 2] for cell in cells if looks_numeric(cell)]
    dressed = words and below and all(map(is_plain_number, below)) and not any(map(is_plain_number, words))  # (1), (2)
    if (
        counting
        or dressed
        or _whole_over_fractions(words, head[start + 1 :])
        or (numeric < len(words) and not _is_like_the_rest(cells, head[start + 1 :]))
    ):
        raise InputError(
            f"{origin}, line {line}: '{', '.join(words[:3])}, ...' could be column names or data. "
            f"Set `header: {line}` if they are names, `header: 0` if not."
        )
    while start and len(head[start - 1][1]) == len(cells) and all(map(_is_number_or_gap, head[start - 1][1])):
        start -= 1  # a first row with several gaps is no title
    return start, False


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


def _are_distinct(rows: list[Row]) -> bool:
    return len({cells[0].strip() for _, cells in rows}) == len(rows)


def _has_row_names(rows: list[Row], headings: int, table: Table) -> bool:
    """R's write.table gives row names no heading. An unquoted decimal comma also adds a cell, and is not that."""
    if not rows or not all(len(cells) == headings + 1 for _, cells in rows) or not any(c[-1].strip() for _, c in rows):
        return False
    firsts = [cells[0].strip() for _, cells in rows]
    if table.delimiter == "," and all(map(looks_numeric, firsts)) and not table.quoted_first:
        points = any("." in cell and looks_numeric(cell) for _, cells in rows for cell in cells[1:])
        return firsts == [str(i + 1) for i in range(len(firsts))] or (points and _are_distinct(rows))
    return _are_distinct(rows)
