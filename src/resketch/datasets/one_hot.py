"""From a table's columns to a dense matrix: categories are one-hot encoded, and a missing number becomes the mean."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from resketch.datasets.layout import Layout
from resketch.datasets.levels import MISSING_LABELS, Level, find_levels, level_name
from resketch.datasets.numbers import holds_several_numbers, trimmed
from resketch.datasets.options import Treatment
from resketch.datasets.precision import rounding_unit
from resketch.datasets.selection import (
    MOST_DISTINCT_SHARE,
    ColumnLog,
    Features,
    Roles,
    feature_columns,
    usable_rows,
    user_markers,
)
from resketch.datasets.table import MOST_ENTRIES, Column, Notation, Table, tidy
from resketch.errors import InputError
from resketch.values import Array

MOST_LEVELS = 100
"""Text with more different values is encoded only if the user or the file says that it is a category."""
_MOST_LISTED_LOOKALIKES = 3
_MOST_LISTED_DROPPED = 12


@dataclass(frozen=True)
class Numbers:
    """A column of the table that gives one column of the matrix."""

    position: int
    """Where it stands in the table."""
    mean: float
    """What takes the place of a missing number."""
    notation: Notation
    width = 1
    """The number of the matrix's columns that it takes."""


@dataclass(frozen=True)
class Category:
    """A column of the table that gives a 0-1 column of the matrix for each of its levels."""

    position: int
    """Where it stands in the table."""
    levels: tuple[Level, ...]

    @property
    def width(self) -> int:
        """The number of the matrix's columns that it takes."""
        return len(self.levels)


Part = Numbers | Category


@dataclass(frozen=True)
class DenseEncoding:
    """How the columns of a table become those of a dense matrix."""

    parts: tuple[Part, ...]
    single_levels: tuple[Category, ...]
    """The categories that were dropped as constant. The matrix has no column for them."""

    @property
    def positions(self) -> np.ndarray:
        """The positions in the table of the columns that are used."""
        return np.array([part.position for part in self.parts])

    def names(self, layout: Layout) -> list[str]:
        """Return a name for each column of the matrix, such as "area" or "district=north". Some may be the same."""
        names = []
        for part in self.parts:
            name = layout.name_at(part.position) or "(unnamed)"
            if isinstance(part, Category):
                names += [f"{name}={level_name(level)}" for level in part.levels]
            else:
                names.append(name)
        return names

    def matrix(self, cells: Iterable[np.ndarray], height: int, origin: str) -> Array:
        """Return the matrix of so many rows. Raise `InputError`, which names `origin`, if it would be too large.

        `cells` holds a vector for each part: its numbers, with NaN for a gap, or the index of each row's level.
        """
        d = sum(part.width for part in self.parts)
        if height * d > MOST_ENTRIES:
            raise InputError(f"{origin}: encoded, it would be {height} × {d}. Use `drop` on some columns.")
        A = np.zeros((height, d), order="F")
        start = 0
        for part, values in zip(self.parts, cells, strict=True):
            if isinstance(part, Category):
                A[np.arange(height), start + values] = 1.0
            else:
                A[:, start] = np.where(np.isnan(values), part.mean, values)
            start += part.width
        return A


def encode(
    table: Table, options: Treatment, roles: Roles, b: Array | None, standardize: bool, log: ColumnLog
) -> tuple[Features, DenseEncoding]:
    """Return the dense matrix of the table's features and how it was made. Enter in `log` what was done to each column.

    A column of numbers gives one column of the matrix, and a category gives a 0-1 column for each level. `roles` holds
    the columns that the options name. The rows that lack the target b are left out. `standardize` says whether the
    matrix will be standardised afterwards, which a constant column cannot be.
    """
    table.expand_sparse()
    columns = feature_columns(table, options, roles, log)
    numeric = [column for column in columns if roles.is_numeric(column)]
    rows = usable_rows(table, numeric, b, options)
    markers = MISSING_LABELS | user_markers(options)  # the words that mean a missing category
    positions = {column: position for position, column in enumerate(table.columns)}

    parts: dict[Column, Part] = {}
    codes: dict[Column, np.ndarray] = {}  # of the categories: the index of each row's level
    single_levels = []
    for column in columns:
        if roles.is_numeric(column):
            if _accept_numbers(column, rows, standardize, log):
                parts[column] = Numbers(positions[column], float(np.nanmean(column.values[rows])), column.notation)
            continue
        levels, level_codes = find_levels(column, rows, markers)
        category = Category(positions[column], tuple(levels))
        if len(levels) == 1:
            log.drop(column, "constant")
            single_levels.append(category)
        elif _accept_category(table, column, len(levels), len(rows), roles, log):
            parts[column] = category
            codes[column] = level_codes
    if not parts:
        raise _no_feature_error(table, log)

    encoding = DenseEncoding(tuple(parts.values()), tuple(single_levels))
    cells = (codes[column] if column in codes else column.values[rows] for column in parts)
    A = encoding.matrix(cells, len(rows), table.origin)
    return Features(A, rows, _rounding_units(A, parts)), encoding


def _no_feature_error(table: Table, log: ColumnLog) -> InputError:
    """Return the error for a table of which no column is a feature. It says why the first few were left out."""
    reasons = [f"'{entry['column']}' ({entry['reason']})" for entry in log.dropped[:_MOST_LISTED_DROPPED]]
    left_out = f" Left out: {', '.join(reasons)}." if reasons else ""
    return InputError(f"{table.origin}: no usable feature is left.{left_out} Check `delimiter`, `header` and `drop`.")


def _accept_numbers(column: Column, rows: np.ndarray, standardize: bool, log: ColumnLog) -> bool:
    """Return whether a column of numbers goes into the matrix, and is not dropped as constant in the `rows` used.

    A constant is dropped only if the matrix will be standardised, or if the column has no value at all in those rows.
    That is entered in `log`, and so are any gaps, which will be filled with the mean.
    """
    values = column.values[rows]
    present = values[~np.isnan(values)]
    if not len(present) or (standardize and np.ptp(present) == 0):
        log.drop(column, "constant")
        return False
    if len(present) < len(rows):
        log.imputed.append({"column": column.name, "cells": len(rows) - len(present)})
    return True


def _accept_category(
    table: Table, column: Column, level_count: int, row_count: int, roles: Roles, log: ColumnLog
) -> bool:
    """Return whether a column of categories goes into the matrix, and is not dropped as an identifier.

    The counts are those of the rows that are used. The outcome is entered in `log`. Raise `InputError` if there are
    very many levels, unless the user's options or the file itself say that the column is a category.
    """
    is_asked_for = column in roles.categorical or column in roles.kept
    is_nearly_all_distinct = level_count > MOST_DISTINCT_SHARE * row_count
    if not is_asked_for and is_nearly_all_distinct:
        if column.is_text and holds_several_numbers(str(column.values[0].as_py())):
            table.notes.append(f"column '{column.name}' holds several numbers in a cell: check `delimiter`")
        log.drop(column, "identifier")
        return False
    if not is_asked_for and not column.declared and level_count > MOST_LEVELS:
        raise InputError(
            f"{table.origin}, column '{column.name}': its text takes {level_count} different values. List it under "
            "`categorical` to encode them all, or under `drop`."
        )

    log.encoded.append({"column": column.name, "levels": level_count})
    if column.is_text:
        _note_lookalike_labels(table, column)
    return True


def _lookalike_labels(column: Column) -> list[list[str]]:
    """Return the groups of a text column's labels that differ only in letter case or a final full stop.

    Unicode's variants of a character, such as a full-width letter, count as alike too.
    """
    groups: dict[str, list[str]] = {}
    spellings = pc.unique(trimmed(column.values)).to_pylist()
    for label in dict.fromkeys(map(tidy, spellings)):
        if label.lower() not in MISSING_LABELS:
            simplified = unicodedata.normalize("NFKC", label).casefold().rstrip(".。")
            groups.setdefault(simplified, []).append(label)
    return [group for group in groups.values() if len(group) > 1]


def _note_lookalike_labels(table: Table, column: Column) -> None:
    """Add a note to the table if the column has labels, such as 'yes' and 'Yes', that look alike but are kept apart."""
    groups = _lookalike_labels(column)
    if not groups:
        return
    listed = []
    for group in groups[:_MOST_LISTED_LOOKALIKES]:
        listed.append(" and ".join(f"'{label}'" for label in group))
    if len(groups) > _MOST_LISTED_LOOKALIKES:
        listed.append(f"and {len(groups) - _MOST_LISTED_LOOKALIKES} more")
    table.notes.append(f"in column '{column.name}' these are kept as different levels: {'; '.join(listed)}")


def _rounding_units(A: Array, parts: dict[Column, Part]) -> Array:
    """Return the relative error that low precision may have left in each column of A, which is made of these parts."""
    by_part = [column.precision if isinstance(part, Numbers) else 0.0 for column, part in parts.items()]
    precisions = np.repeat(by_part, [part.width for part in parts.values()])
    return np.array([rounding_unit(values, precision) for values, precision in zip(A.T, precisions, strict=True)])
