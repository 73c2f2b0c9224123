"""From a table's columns to a dense matrix: categories are one-hot encoded, and a missing number becomes the mean."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
from resketch.datasets.table import MOST_ENTRIES, Column, Table, tidy
from resketch.errors import InputError
from resketch.values import Array

MOST_LEVELS = 100
"""Text with more different values is encoded only if the user or the file says that it is a category."""
_MISSING_LABELS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "?"})
"""The words that mean a missing category. There are fewer than for numbers, as "none" or "-" may be a real level."""
_MOST_LISTED_LOOKALIKES = 3


@dataclass(frozen=True)
class _EncodedColumn:
    """The part of the matrix that one column of the table gives: its numbers, or a 0-1 column for each level."""

    column: Column
    codes: np.ndarray | None = None
    """The level of each row that is used, numbered from 0. It is None for a column of numbers."""

    @property
    def width(self) -> int:
        """The number of the matrix's columns that it takes."""
        return 1 if self.codes is None else int(self.codes.max()) + 1

    @property
    def precision(self) -> float:
        """The machine epsilon with which its entries were stored. It is zero for a category, which is exact."""
        return self.column.precision if self.codes is None else 0.0


def encode(
    table: Table, options: Treatment, roles: Roles, b: Array | None, standardize: bool, log: ColumnLog
) -> Features:
    """Return the dense matrix of the table's features, and enter in `log` what was done to each column.

    A column of numbers gives one column of the matrix, and a category gives a 0-1 column for each level. `roles` holds
    the columns that the options name. The rows that lack the target b are left out. `standardize` says whether the
    matrix will be standardised afterwards, which a constant column cannot be.
    """
    table.expand_sparse()
    columns = feature_columns(table, options, roles, log)
    numeric = [column for column in columns if roles.is_numeric(column)]
    rows = usable_rows(table, numeric, b, options)
    markers = _MISSING_LABELS | user_markers(options)  # the words that mean a missing category

    parts = []
    for column in columns:
        if roles.is_numeric(column):
            part = _encode_numbers(column, rows, standardize, log)
        else:
            codes = _level_codes(column, rows, markers)
            part = _encode_category(table, column, codes, roles, log)
        if part is not None:
            parts.append(part)

    A = _assemble(table, parts, rows)
    return Features(A, rows, _rounding_units(A, parts))


def _encode_numbers(column: Column, rows: np.ndarray, standardize: bool, log: ColumnLog) -> _EncodedColumn | None:
    """Return a column of numbers as a part of the matrix, or None if it is dropped as constant in the `rows` used.

    A constant is dropped only if the matrix will be standardised, or if the column has no value at all in those rows.
    That is entered in `log`, and so are any gaps, which `_assemble` will fill with the mean.
    """
    values = column.values[rows]
    present = values[~np.isnan(values)]
    if not len(present) or (standardize and np.ptp(present) == 0):
        log.drop(column, "constant")
        return None
    if len(present) < len(rows):
        log.imputed.append({"column": column.name, "cells": len(rows) - len(present)})
    return _EncodedColumn(column)


def _encode_category(
    table: Table, column: Column, codes: np.ndarray, roles: Roles, log: ColumnLog
) -> _EncodedColumn | None:
    """Return a column of categories as a one-hot part of the matrix, or None if it is a constant or an identifier.

    `codes` holds the level, from 0, of each row that is used. The outcome is entered in `log`. Raise `InputError` if
    there are very many levels, unless the user's options or the file itself say that the column is a category.
    """
    part = _EncodedColumn(column, codes)
    level_count = part.width  # each level takes one column of the matrix
    if level_count == 1:
        log.drop(column, "constant")
        return None

    is_asked_for = column in roles.categorical or column in roles.kept
    is_nearly_all_distinct = level_count > MOST_DISTINCT_SHARE * len(codes)
    if not is_asked_for and is_nearly_all_distinct:
        if column.is_text and holds_several_numbers(str(column.values[0].as_py())):
            table.notes.append(f"column '{column.name}' holds several numbers in a cell: check `delimiter`")
        log.drop(column, "identifier")
        return None
    if not is_asked_for and not column.declared and level_count > MOST_LEVELS:
        raise InputError(
            f"{table.origin}, column '{column.name}': its text takes {level_count} different values. List it under "
            "`categorical` to encode them all, or under `drop`."
        )

    log.encoded.append({"column": column.name, "levels": level_count})
    if column.is_text:
        _note_lookalike_labels(table, column)
    return part


def _level_codes(column: Column, rows: np.ndarray, markers: frozenset[str]) -> np.ndarray:
    """Return the level of a category in each of `rows`, with the levels numbered in order of first appearance.

    So b, a, b gives 0, 1, 0. The cells that hold one of the `markers` of a missing value make one level together.
    """
    keys = _label_keys(column, markers) if column.is_text else column.values
    # np.unique numbers the levels in sorted order.
    _, first_rows, sorted_codes = np.unique(keys[rows], return_index=True, return_inverse=True)
    order_of_appearance = np.argsort(first_rows)
    code_by_sorted_code = np.argsort(order_of_appearance)  # the inverse of that permutation
    return code_by_sorted_code[sorted_codes]


def _label_keys(column: Column, markers: frozenset[str]) -> np.ndarray:
    """Return an integer for each cell of a column of text, which is the same where the cells are the same label.

    Spacing, invisible marks and the way an accent is encoded do not count. All `markers` of a missing value are one
    label.
    """
    encoded = pc.dictionary_encode(trimmed(column.values))  # so that each spelling is tidied only once
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    tidied = [tidy(spelling) for spelling in encoded.dictionary.to_pylist()]
    labels = ["" if label.lower() in markers else label for label in tidied]
    _, key_by_spelling = np.unique(labels, return_inverse=True)
    return key_by_spelling[encoded.indices.to_numpy()]


def _lookalike_labels(column: Column) -> list[list[str]]:
    """Return the groups of a text column's labels that differ only in letter case or a final full stop.

    Unicode's variants of a character, such as a full-width letter, count as alike too.
    """
    groups: dict[str, list[str]] = {}
    spellings = pc.unique(trimmed(column.values)).to_pylist()
    for label in dict.fromkeys(map(tidy, spellings)):
        if label.lower() not in _MISSING_LABELS:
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


def _assemble(table: Table, parts: list[_EncodedColumn], rows: np.ndarray) -> Array:
    """Return the matrix that holds the parts side by side, for these `rows` of the table.

    A part is a column of numbers, whose gaps get its mean, or a category with the level of each row in `codes`, which
    is one-hot encoded. Raise `InputError` if there are no parts, or if the matrix would be too large.
    """
    if not parts:
        raise InputError(f"{table.origin}: no usable feature is left. Check `delimiter`, `header` and `drop`.")
    n = len(rows)
    d = sum(part.width for part in parts)
    if n * d > MOST_ENTRIES:
        raise InputError(f"{table.origin}: encoded, it would be {n} × {d}. Use `drop` on some columns.")

    A = np.zeros((n, d), order="F")
    start = 0
    for part in parts:
        if part.codes is None:
            values = part.column.values[rows]
            A[:, start] = np.where(np.isnan(values), np.nanmean(values), values)
        else:
            A[np.arange(n), start + part.codes] = 1.0
        start += part.width
    return A


def _rounding_units(A: Array, parts: list[_EncodedColumn]) -> Array:
    """Return the relative error that low precision may have left in each column of A, which is made of these parts."""
    precisions = np.repeat([part.precision for part in parts], [part.width for part in parts])
    return np.array([rounding_unit(values, precision) for values, precision in zip(A.T, precisions, strict=True)])
