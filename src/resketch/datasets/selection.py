"""Which rows and columns are used."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from resketch.datasets.options import Treatment
from resketch.datasets.table import Column, Table
from resketch.errors import InputError
from resketch.values import Array

_INDEX_NAME = re.compile(
    r"|unnamed: ?\d+|\.\.\.1|rownames?|row\.names|index|idx|row|#|no\.?|nr\.?|(.*[ _.-])?id", re.IGNORECASE
)
_DATE_NAME = re.compile(r"(?i:(?<![a-z])(date|datum|fecha|day|timestamp)(?![a-z]))|[a-z]Date$")


class Roles(NamedTuple):
    """What the user has said of the columns. The sets hold their `id`."""

    target: Column | None
    dropped: set[int]
    forced: set[int]
    kept: set[int]


@dataclass
class Record:
    dropped: list[dict[str, str]] = field(default_factory=list)
    encoded: list[dict[str, Any]] = field(default_factory=list)
    imputed: list[dict[str, Any]] = field(default_factory=list)

    def drop(self, column: Column, reason: str) -> None:
        self.dropped.append({"column": column.name or "(unnamed)", "reason": reason})


def _is_index(column: Column, first: bool) -> bool:
    """Whole numbers in first place with no heading, or distinct ones under a heading such as `id`."""
    named = _INDEX_NAME.fullmatch(column.name) or re.search("[a-z]I[dD]$", column.name)
    if not named or (not column.name and not first):
        return False
    values = column.values[~np.isnan(column.values)]
    unnamed = not column.name or column.name.lower().startswith("unnamed")  # a data frame's index may repeat
    return bool(np.all(values == np.round(values)) and (unnamed or len(np.unique(values)) > max(1, 0.9 * len(values))))


def _is_date_number(column: Column) -> bool:
    """A column that is called a date, and holds a spreadsheet's day numbers or yyyymmdd."""
    if not _DATE_NAME.search(column.name):
        return False
    low, high = np.nanmin(column.values), np.nanmax(column.values)
    return bool(10_000 <= low <= high <= 75_000 or 18000101 <= low <= high <= 22001231)


def numbers_of(table: Table, column: Column, source: Treatment) -> Array:
    values = column.values
    codes = [float(code) for code in source.na_values if re.fullmatch(r"[+-]?\d+(\.\d*)?", str(code))]
    if codes:
        values = np.where(np.isin(values, codes), np.nan, values)
    if np.isinf(values).any():
        row = int(np.argmax(np.isinf(values)))
        raise InputError(f"{table.place(row, column)}: the value is infinite. Correct it, or leave the cell empty.")
    return values


def usable_rows(table: Table, numeric: list[Column], b: Array | None, source: Treatment) -> np.ndarray:
    usable = np.ones(table.height, dtype=bool)
    if source.first_rows:
        if source.first_rows > len(usable):
            raise InputError(f"{table.origin}: it has {len(usable)} rows. Lower `first_rows` from {source.first_rows}.")
        usable[source.first_rows :] = False
        table.notes.append(f"the first {source.first_rows} of {len(usable)} rows are used")
    if b is not None and (unknown := np.isnan(b) & usable).any():
        usable &= ~unknown
        table.notes.append(f"rows left out for a missing target: {unknown.sum()}")
    before = usable.sum()
    for column in numeric:
        gaps = np.isnan(column.values) & usable
        if gaps.any() and source.missing == "error":
            raise InputError(
                f"{table.place(int(np.argmax(gaps)), column)}: a value is missing. Fill it in, or set `missing` "
                "to mean or drop_rows."
            )
        if source.missing == "drop_rows":
            usable &= ~gaps
    if usable.sum() < before:
        table.notes.append(f"rows left out for a missing feature: {before - usable.sum()}")
    if usable.sum() < 2:
        raise InputError(f"{table.origin}: only {usable.sum()} usable rows are left; at least 2 are needed.")
    return np.flatnonzero(usable)
