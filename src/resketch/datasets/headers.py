"""Find a table's header."""

import itertools
import re
from collections import Counter

from resketch.datasets.numbers import MISSING, is_plain_number, looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import Row, _filled
from resketch.datasets.table import Table, folded
from resketch.errors import InputError

_SIMPLE = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")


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
