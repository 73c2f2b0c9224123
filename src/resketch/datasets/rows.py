"""Rows of text cells."""

from collections.abc import Iterator
from typing import NamedTuple

import pyarrow as pa

from resketch.datasets.options import FileOptions

Row = tuple[int, list[str]]
"""A line number and the cells on it."""


class Run(NamedTuple):
    """Many rows at once, none of them blank. It keeps the `margins` from the ends of the table."""

    lines: range
    columns: list[pa.Array]

    def rows(self) -> Iterator[Row]:
        return zip(self.lines, map(list, zip(*(c.to_pylist() for c in self.columns), strict=True)), strict=True)


HEAD, _TAIL = 200, 50


def margins(source: FileOptions) -> tuple[int, int]:
    """How many rows that are not blank must come one by one, at the top and at the bottom."""
    return HEAD + (source.header or 0), _TAIL + (source.footer or 0)


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)
