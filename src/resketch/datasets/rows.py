"""Rows of text cells, as the readers of delimited text and of worksheets hand them on."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from resketch.datasets.options import FileOptions

Row = tuple[int, list[str]]
"""A line number and the cells on it. It is a plain tuple because a file may have millions."""

HEAD_ROWS = 200
"""How many rows at the top of a file are searched for its delimiter and its header."""
_TAIL_ROWS = 50
"""How many rows at the bottom are searched for remarks and totals."""


@dataclass(frozen=True)
class RowBlock:
    """Many consecutive rows, held as Arrow columns for speed. None is blank, or lies in the table's `margins`."""

    lines: range
    """The line number of each row."""
    columns: list[pa.Array]

    def rows(self) -> Iterator[Row]:
        """Yield the rows one by one."""
        columns = [column.to_pylist() for column in self.columns]
        for line, *cells in zip(self.lines, *columns, strict=True):
            yield line, cells


class Margins(NamedTuple):
    """How many rows at each end of a table, not counting blank ones, must come singly and not in a `RowBlock`."""

    top: int
    bottom: int


def margins(options: FileOptions) -> Margins:
    """Return how many rows at the top and at the bottom of a file are searched for its header and its footer."""
    return Margins(top=HEAD_ROWS + (options.header or 0), bottom=_TAIL_ROWS + (options.footer or 0))


def count_filled(cells: list[str]) -> int:
    """Return how many of the cells are not blank."""
    return sum(1 for cell in cells if cell.strip())


def width_to_last_filled(cells: list[str]) -> int:
    """Return how many cells there are, without the blank ones at the end."""
    return max((j + 1 for j, cell in enumerate(cells) if cell.strip()), default=0)


def is_blank(cells: Sequence[str]) -> bool:
    """Return whether the cells hold nothing but white space."""
    return not any(map(str.strip, cells))


def usual_count(counts: list[int]) -> int:
    """Return the commonest of the counts, or the largest of those that are equally common, or 0 if there are none."""
    frequency = Counter(counts)
    return max(frequency, key=lambda count: (frequency[count], count), default=0)
