"""Which of a table's columns and rows go into the matrix, and the log of what is done to the columns."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from resketch.datasets.options import Treatment
from resketch.datasets.table import Column, Table
from resketch.errors import InputError
from resketch.values import Array, Sparse

MOST_DISTINCT_SHARE = 0.9
"""A column may be an identifier if more than this share of its values are distinct."""
_LEAST_ROWS = 2
_COLUMNS_SEARCHED_FOR_AN_INDEX = 3
"""An index with no heading is looked for only among so many first columns."""

_INDEX_NAME = re.compile(
    r"|unnamed: ?\d+|\.\.\.1|rownames?|row\.names|index|idx|row|#|no\.?|nr\.?|(.*[ _.-])?id", re.IGNORECASE
)
"""The headings that an index has. The first alternative is the empty one."""
_CAMEL_CASE_ID = re.compile("[a-z]I[dD]$")
_DATE_NAME = re.compile(r"(?i:(?<![a-z])(date|datum|fecha|day|timestamp)(?![a-z]))|[a-z]Date$")
_DATE_RANGES = (
    (10_000, 75_000),  # a spreadsheet's day numbers, from 1927 to 2105
    (1800_01_01, 2200_12_31),  # yyyymmdd
)
_NUMERIC_MARKER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Roles:
    """The columns that the user has named under the options `target`, `drop`, `categorical` and `keep`."""

    target: Column | None
    dropped: set[Column]
    categorical: set[Column]
    kept: set[Column]

    def is_numeric(self, column: Column) -> bool:
        """Return whether the column holds numbers that are to be used as numbers, and not one-hot encoded."""
        return not column.is_text and column not in self.categorical

    def is_left_out(self, column: Column) -> bool:
        """Return whether the user has kept the column out of the matrix, as the target or under `drop`."""
        return column is self.target or column in self.dropped


@dataclass
class ColumnLog:
    """What was done to the columns, as it is stored in the record of a `Design`. Each entry names its "column"."""

    dropped: list[dict[str, str]] = field(default_factory=list)
    """The columns that were left out, each with its "reason"."""
    encoded: list[dict[str, Any]] = field(default_factory=list)
    """Those that were one-hot encoded, each with its number of "levels"."""
    imputed: list[dict[str, Any]] = field(default_factory=list)
    """Those in which missing values were set to the mean, each with the number of such "cells"."""

    def drop(self, column: Column, reason: str) -> None:
        """Log that the column is left out, and why."""
        self.dropped.append({"column": column.name or "(unnamed)", "reason": reason})


@dataclass(frozen=True)
class Features:
    """The matrix that was made of a table, before it is standardised."""

    A: Array | Sparse
    rows: np.ndarray
    """The indices of the table's rows that A holds."""
    precisions: Array | None
    """The rounding unit of each column of A, or None if rounding has already been considered."""


def user_markers(options: Treatment) -> frozenset[str]:
    """Return the words that the user has listed as meaning a missing value, in lower case."""
    return frozenset(str(value).lower() for value in options.na_values)


def numbers_of(table: Table, column: Column, options: Treatment) -> Array:
    """Return a numeric column's values, with NaN for those under `na_values`. Raise `InputError` if one is infinite."""
    values = column.values
    missing_codes = [float(code) for code in options.na_values if _NUMERIC_MARKER.fullmatch(str(code))]
    if missing_codes:
        values = np.where(np.isin(values, _as_stored(missing_codes, column.precision)), np.nan, values)
    infinite = np.isinf(values)
    if infinite.any():
        row = int(np.argmax(infinite))
        raise InputError(f"{table.place(row, column)}: the value is infinite. Correct it, or leave the cell empty.")
    return values


def _as_stored(numbers: list[float], precision: float) -> Array:
    """Return the numbers as a column of this `precision` holds them. In single precision, -99.9 is -99.90000153."""
    for dtype in (np.float16, np.float32):
        if precision == np.finfo(dtype).eps:
            with np.errstate(over="ignore"):
                stored = np.array(numbers).astype(dtype)
            return stored[np.isfinite(stored)]
    return np.array(numbers)


def feature_columns(table: Table, options: Treatment, roles: Roles, log: ColumnLog) -> list[Column]:
    """Return the columns that may be features: not the target, nor dropped, empty, dates or identifiers.

    `roles` holds the columns that the options name. Those that are left out are entered in `log`, with the reason. In
    the numeric ones, the values that the option `na_values` lists are set to NaN, in place.
    """
    features: list[Column] = []
    for position, column in enumerate(table.columns):
        if column is roles.target:
            continue
        reason = _known_reason_to_drop(column, roles)
        if reason is None and roles.is_numeric(column):
            values = numbers_of(table, column, options)
            if np.isnan(values).all():
                if column.name:  # with neither a name nor a value, it is mere spacing, and not worth logging
                    log.drop(column, "empty")
                continue
            if column not in roles.kept:  # the option `keep` overrules any guess
                is_leading = not features and position < _COLUMNS_SEARCHED_FOR_AN_INDEX
                reason = _guessed_reason_to_drop(column, is_leading)
            column.values = values
        if reason is None:
            features.append(column)
        else:
            log.drop(column, reason)
    return features


def _known_reason_to_drop(column: Column, roles: Roles) -> str | None:
    """Return why the user's options, or what the column is known to hold, leave it out, or None if they do not."""
    if column in roles.dropped:
        return "listed under drop"
    if column in roles.categorical:
        return None  # the user wants it encoded, even if it holds dates or row names
    if column.declared == "date":
        return "date"
    if column.declared == "row names":
        return "identifier"
    return None


def _guessed_reason_to_drop(column: Column, is_leading: bool) -> str | None:
    """Return "identifier" or "date" if a numeric column looks like one, and otherwise None.

    `is_leading` says whether it stands at the start of the table, before any feature.
    """
    if _looks_like_an_index(column, is_leading):
        return "identifier"
    if _looks_like_dates(column):
        return "date"
    return None


def _looks_like_an_index(column: Column, is_leading: bool) -> bool:
    """Return whether a numeric column only numbers the rows.

    It must hold whole numbers. Under a heading such as `id`, nearly all of them must be distinct. They need not be in
    what looks like a data frame's index: a column headed "Unnamed: 0", or one with no heading at the start of the table
    (`is_leading`).
    """
    if not column.name and not is_leading:
        return False
    is_named_like_an_index = _INDEX_NAME.fullmatch(column.name) or _CAMEL_CASE_ID.search(column.name)  # so is ""
    if not is_named_like_an_index:
        return False
    values = column.values[~np.isnan(column.values)]
    if not np.all(values == np.round(values)):
        return False
    if not column.name or column.name.lower().startswith("unnamed"):
        return True  # a data frame's index may repeat
    distinct_count = len(np.unique(values))
    return distinct_count > max(1, MOST_DISTINCT_SHARE * len(values))


def _looks_like_dates(column: Column) -> bool:
    """Return whether a numeric column is called a date, and holds a spreadsheet's day numbers or yyyymmdd."""
    if not _DATE_NAME.search(column.name):
        return False
    low = np.nanmin(column.values)
    high = np.nanmax(column.values)
    return any(earliest <= low and high <= latest for earliest, latest in _DATE_RANGES)


def usable_rows(table: Table, numeric: list[Column], b: Array | None, options: Treatment) -> np.ndarray:
    """Return the indices of the rows that go into the matrix, and note in the table how many are left out.

    Left out are the rows beyond the option `first_rows`, and those in which the target b is NaN. A gap in one of the
    `numeric` columns is refused, leaves its row out, or stays to be filled later, as the option `missing` says. Raise
    `InputError` if too few rows are left.
    """
    usable = np.ones(table.height, dtype=bool)
    if options.first_rows:
        if options.first_rows > len(usable):
            raise InputError(
                f"{table.origin}: it has {len(usable)} rows. Lower `first_rows` from {options.first_rows}."
            )
        usable[options.first_rows :] = False
        table.notes.append(f"the first {options.first_rows} of {len(usable)} rows are used")

    if b is not None:
        without_target = usable & np.isnan(b)
        if without_target.any():
            usable &= ~without_target
            table.notes.append(f"rows left out for a missing target: {without_target.sum()}")

    if options.missing == "error":
        _refuse_gaps(table, numeric, usable)
    elif options.missing == "drop_rows":
        usable = _without_gaps(table, numeric, usable)

    if usable.sum() < _LEAST_ROWS:
        raise InputError(
            f"{table.origin}: only {usable.sum()} usable rows are left; at least {_LEAST_ROWS} are needed."
        )
    return np.flatnonzero(usable)


def _refuse_gaps(table: Table, numeric: list[Column], usable: np.ndarray) -> None:
    """Raise `InputError` if one of the `numeric` columns lacks a value in a row where the mask `usable` is true."""
    for column in numeric:
        gaps = usable & np.isnan(column.values)
        if gaps.any():
            place = table.place(int(np.argmax(gaps)), column)
            raise InputError(f"{place}: a value is missing. Fill it in, or set `missing` to mean or drop_rows.")


def _without_gaps(table: Table, numeric: list[Column], usable: np.ndarray) -> np.ndarray:
    """Return the mask `usable` without the rows in which a `numeric` column lacks a value, and note how many."""
    complete = usable.copy()
    for column in numeric:
        complete &= ~np.isnan(column.values)
    left_out = usable.sum() - complete.sum()
    if left_out:
        table.notes.append(f"rows left out for a missing feature: {left_out}")
    return complete
