"""Encode new rows as a first table was encoded. Nothing is learned from them, and every row gives one of the matrix."""

from collections import Counter
from typing import Any

import numpy as np
import pyarrow.compute as pc
import scipy

from resketch.datasets.columns import ambiguity, day_numbers, decimal_mark, take_numbers
from resketch.datasets.encoder import Encoder
from resketch.datasets.layout import Layout
from resketch.datasets.levels import MISSING_LABELS, NO_VALUE, Level, LevelFinder, find_levels, level_name
from resketch.datasets.matching import matching_positions
from resketch.datasets.numbers import (
    DECIMAL_MARKS,
    MISSING,
    WORKSHEET_FRACTION,
    Readings,
    plain_numbers,
    read_with_each_mark,
)
from resketch.datasets.one_hot import Category, DenseEncoding
from resketch.datasets.options import NewRowsOptions
from resketch.datasets.selection import numbers_of, user_markers
from resketch.datasets.sparse import SparseEncoding, picked_columns
from resketch.datasets.table import Column, Notation, Table
from resketch.errors import InputError, suggest
from resketch.values import Array, Sparse

_WHAT_IS_HELD = {None: "plain numbers", "date": "dates", "duration": "times or durations"}
"""The words for each value of `Notation.time`."""


def encode_new_rows(table: Table, encoder: Encoder, options: NewRowsOptions) -> Array | Sparse:
    """Return the rows of A that `encoder` makes of a table of new rows. Raise `InputError` if they do not fit."""
    encoding = encoder.encoding
    positions = matching_positions(table, encoding.positions, options)
    if isinstance(encoding, SparseEncoding):
        features = _sparse_features(table, encoding, positions, options)
    else:
        features = _dense_features(table, encoding, positions, options)
        for category in encoding.single_levels:
            _caution_if_not_constant(table, category, options)
    return encoder.finished(features)


def _dense_features(table: Table, encoding: DenseEncoding, positions: np.ndarray, options: NewRowsOptions) -> Array:
    """Return the matrix of the table's columns at `positions`, which has one for each part of the `encoding`."""
    cells = []
    for part, position in zip(encoding.parts, positions, strict=True):
        column = table.column_at(position)
        if isinstance(part, Category):
            cells.append(_level_codes(table, column, part, options))
        else:
            cells.append(_numbers(table, column, part.notation, options))
    return encoding.matrix(cells, table.height, table.origin)


def _sparse_features(
    table: Table, encoding: SparseEncoding, positions: np.ndarray, options: NewRowsOptions
) -> Array | Sparse:
    """Return the matrix of the table's columns at `positions`, for a first table that held a sparse matrix."""
    if table.sparse is None or options.na_values:
        columns = [_numbers(table, table.column_at(position), Notation(), options) for position in positions]
        return encoding.matrix(scipy.sparse.csr_array(np.column_stack(columns)))
    picked = picked_columns(table, positions)
    with_faults = np.unique(picked.indices[~np.isfinite(picked.data)])
    for position in positions[with_faults]:
        _numbers(table, table.column_at(position), Notation(), options)  # it refuses what cannot be filled in
    return encoding.matrix(picked)


def _numbers(table: Table, column: Column, notation: Notation, options: NewRowsOptions) -> Array:
    """Return the numbers in a column that the first table wrote in this `notation`, with NaN for gaps to be filled."""
    _refuse_unreadable(table, column)
    markers = MISSING | user_markers(options)
    if column.is_text and notation.time == "date":
        column.values = day_numbers(table, column, markers)
        column.notation = notation
    elif column.is_text:
        _parse_numbers(table, column, notation, markers, options)
    values = numbers_of(table, column, options)

    gaps = np.isnan(values)
    if column.notation.time != notation.time and not gaps.all():
        raise InputError(
            f"{table.origin}, column '{column.name}': it holds {_WHAT_IS_HELD[column.notation.time]}, and in "
            f"{options.first.origin} it holds {_WHAT_IS_HELD[notation.time]}. Write them alike."
        )
    if gaps.any() and options.missing != "mean":
        raise InputError(
            f"{table.place(int(np.argmax(gaps)), column)}: a value is missing, and no new row is ever left out. "
            "Fill it in, remove the row, or set `missing` to mean."
        )
    return values


def _refuse_unreadable(table: Table, column: Column) -> None:
    """Raise `InputError` if the column holds neither numbers nor text."""
    if column.declared == "unreadable":
        raise InputError(f"{table.origin}, column '{column.name}': it holds neither numbers nor text. Correct it.")


def _parse_numbers(
    table: Table, column: Column, notation: Notation, markers: frozenset[str], options: NewRowsOptions
) -> None:
    """Replace a column's text by its numbers, read as the first table's were, which had this `notation`.

    Where that table showed no decimal mark, the column's own cells decide, and any doubt is an error.
    """
    first = options.first
    mark: str | None = options.decimal
    if mark is None and first.dialect.delimiter is not None and column.declared != "category":
        mark = notation.decimal or first.decimal  # the other formats, and a DataFrame's categories, store their numbers
    if mark and table.delimiter is None:
        column.values = _with_stored_numbers_respelled(column.values, mark)
    is_in_another_dialect = not options.decimal and table.delimiter not in (None, first.dialect.delimiter)

    needs_checks = notation.has_per_cent or is_in_another_dialect
    plain = None if needs_checks else plain_numbers(column.values, markers, mark)
    if plain is not None:
        column.values, _ = plain
        return
    readings = read_with_each_mark(column.values, markers)
    if mark is None:
        own_votes = Counter({candidate: readings.votes(candidate) for candidate in DECIMAL_MARKS})
        mark = decimal_mark(table, column, readings, own_votes)
    elif is_in_another_dialect and not readings.votes(mark) and len(readings.ambiguous_rows()):
        raise ambiguity(table, column, readings, int(readings.ambiguous_rows()[0]))
    take_numbers(table, column, readings, mark, advice=", or set `decimal`")
    _refuse_other_per_cent(table, column, readings, notation, first)


def _with_stored_numbers_respelled(text: Any, mark: str) -> Any:
    """Return a column of text in which the numbers that a worksheet stored have this decimal mark."""
    return pc.replace_substring_regex(text, f"^{WORKSHEET_FRACTION.pattern}$", rf"\1{mark}\2")


def _refuse_other_per_cent(table: Table, column: Column, readings: Readings, notation: Notation, first: Layout) -> None:
    """Raise `InputError` if a number, other than zero, has a % sign and the first table's had none, or the reverse.

    `readings` holds the column's cells, and `notation` is that of the same column in the table `first`.
    """
    differs = (readings.per_cent != notation.has_per_cent) & (np.abs(column.values) > 0)
    if differs.any():
        whose = "a % sign, and this has none" if notation.has_per_cent else "no % sign, and this has one"
        place = table.place(int(np.argmax(differs)), column)
        raise InputError(f"{place}: the numbers in {first.origin} have {whose}. Write them alike.")


def _level_codes(table: Table, column: Column, category: Category, options: NewRowsOptions) -> np.ndarray:
    """Return the index of each row's level among those of the first table's `category`."""
    _refuse_unreadable(table, column)
    markers = MISSING_LABELS | user_markers(options)
    own_levels, own_codes = find_levels(column, np.arange(table.height), markers)
    finder = LevelFinder(category.levels, options.decimal or options.first.decimal)

    code_by_own_code = []
    for own_code, level in enumerate(own_levels):
        codes = finder.codes_for(level)
        if not codes and level_name(level) in markers:  # a stored number that is listed under `na_values`
            codes = finder.codes_for(NO_VALUE)
        if len(codes) != 1:
            place = table.place(int(np.argmax(own_codes == own_code)), column)
            raise InputError(f"{place}: {_level_fault(level, codes, category, options.first)}")
        code_by_own_code.append(codes[0])
    return np.array(code_by_own_code, dtype=int)[own_codes]


def _caution_if_not_constant(table: Table, category: Category, options: NewRowsOptions) -> None:
    """Add a caution to the table if it has another level of a `category` that was dropped for having only one."""
    try:
        (position,) = matching_positions(table, np.array([category.position]), options)
    except InputError:  # the column is not needed, so it may be absent
        return
    column = table.column_at(position)
    levels, _ = find_levels(column, np.arange(table.height), MISSING_LABELS | user_markers(options))
    finder = LevelFinder(category.levels, options.decimal or options.first.decimal)
    others = [level for level in levels if level != NO_VALUE and not finder.codes_for(level)]
    if others:
        table.caution(
            f"column '{column.name}' was dropped for being '{level_name(category.levels[0])}' in every row of "
            f"{options.first.origin}, so its level '{level_name(others[0])}' counts as the same"
        )


def _level_fault(level: Level, codes: list[int], category: Category, first: Layout) -> str:
    """Return why a new row's level does not fit the `category` of the table `first`, where it may be any of `codes`."""
    name = level_name(level)
    if codes:
        rivals = " or ".join(f"'{level_name(category.levels[code])}'" for code in codes)
        return f"{name} could be the level {rivals} of {first.origin}. Give it as text, spelled as it is there."
    if level == NO_VALUE:
        return f"the level is missing, which it is in no row that was used of {first.origin}. Fill it in."
    advice = suggest(name, map(level_name, category.levels))
    return f"the level '{name}' is in no row that was used of {first.origin}, so it has no coefficient. {advice}"
