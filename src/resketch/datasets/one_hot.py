"""From a table's columns to a dense matrix: which are left out, which are one-hot encoded, and what fills a gap."""

import unicodedata

import numpy as np
import pyarrow.compute as pc

from resketch.datasets.numbers import holds_several_numbers, trimmed
from resketch.datasets.options import Treatment
from resketch.datasets.precision import rounding_unit
from resketch.datasets.selection import Record, Roles, _is_date_number, _is_index, numbers_of, usable_rows
from resketch.datasets.table import MOST_ENTRIES, Column, Table, tidy
from resketch.errors import InputError
from resketch.values import Array

MOST_LEVELS = 100
_NO_LEVEL = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "?"})


def _codes(column: Column, rows: np.ndarray, markers: frozenset[str]) -> np.ndarray:
    """Each row's level, numbered in order of first appearance. Missing is a level of its own."""
    if column.is_text:
        encoded = pc.dictionary_encode(trimmed(column.values))
        encoded = encoded.combine_chunks() if hasattr(encoded, "combine_chunks") else encoded
        levels = ["" if (level := tidy(text)).lower() in markers else level for text in encoded.dictionary.to_pylist()]
        keys = np.unique(levels, return_inverse=True)[1][encoded.indices.to_numpy()]
    else:
        keys = column.values
    _, first, inverse = np.unique(keys[rows], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def _near_twins(column: Column) -> list[str]:
    """A note on labels that differ only in letter case, width or a final full stop. They are kept apart."""
    groups: dict[str, dict[str, None]] = {}
    for label in map(tidy, pc.unique(trimmed(column.values)).to_pylist() if column.is_text else ()):
        if label.lower() not in _NO_LEVEL:
            groups.setdefault(unicodedata.normalize("NFKC", label).casefold().rstrip(".。"), {})[label] = None
    twins = [" and ".join(f"'{label}'" for label in group) for group in groups.values() if len(group) > 1]
    more = f"; and {len(twins) - 3} more" * (len(twins) > 3)
    return [f"in column '{column.name}' these are kept as different levels: {'; '.join(twins[:3])}{more}"] * bool(twins)


def encode(
    table: Table, source: Treatment, roles: Roles, b: Array | None, standardize: bool, record: Record
) -> tuple[Array, np.ndarray, Array]:
    """The matrix, the table's rows that it holds, and the rounding unit of each of its columns."""
    table.spread()
    (target, dropped, forced, kept), extra = roles, frozenset(str(value).lower() for value in source.na_values)
    candidates: list[tuple[Column, bool]] = []
    for j, column in enumerate(table.columns):
        plain = not column.is_text and id(column) not in forced
        if column is target:
            continue
        if id(column) in dropped:
            record.drop(column, "listed under drop")
        elif column.declared in ("date", "row names") and id(column) not in forced:
            record.drop(column, "date" if column.declared == "date" else "identifier")
        elif plain and np.isnan(values := numbers_of(table, column, source)).all():
            if column.name:
                record.drop(column, "empty")
        elif plain and id(column) not in kept and _is_index(column, first=not candidates and j < 3):
            record.drop(column, "identifier")
        elif plain and id(column) not in kept and _is_date_number(column):
            record.drop(column, "date")
        else:
            column.values = values if plain else column.values
            candidates.append((column, plain))
    rows = usable_rows(table, [column for column, plain in candidates if plain], b, source)

    blocks: list[tuple[Column, np.ndarray | None]] = []
    for column, plain in candidates:
        if plain:
            present = column.values[rows][~np.isnan(column.values[rows])]
            if not len(present) or (standardize and np.ptp(present) == 0):
                record.drop(column, "constant")
                continue
            if len(present) < len(rows):
                record.imputed.append({"column": column.name, "cells": len(rows) - len(present)})
            blocks.append((column, None))
            continue
        codes = _codes(column, rows, _NO_LEVEL | extra)
        levels, asked = int(codes.max()) + 1, id(column) in forced | kept
        if levels == 1:
            record.drop(column, "constant")
        elif not asked and levels > 0.9 * len(rows):
            if column.is_text and holds_several_numbers(str(column.values[0].as_py())):
                table.notes.append(f"column '{column.name}' holds several numbers in a cell: check `delimiter`")
            record.drop(column, "identifier")
        elif not asked and not column.declared and levels > MOST_LEVELS:
            raise InputError(
                f"{table.origin}, column '{column.name}': its text takes {levels} different values. List it under "
                "`categorical` to encode them all, or under `drop`."
            )
        else:
            record.encoded.append({"column": column.name, "levels": levels})
            table.notes += _near_twins(column)
            blocks.append((column, codes))

    A = _assemble(table, blocks, rows)
    precisions = np.repeat([column.precision * (codes is None) for column, codes in blocks], _widths(blocks))
    return A, rows, np.array(list(map(rounding_unit, A.T, precisions)))


def _widths(blocks: list[tuple[Column, np.ndarray | None]]) -> list[int]:
    return [1 if codes is None else int(codes.max()) + 1 for _, codes in blocks]


def _assemble(table: Table, blocks: list[tuple[Column, np.ndarray | None]], rows: np.ndarray) -> Array:
    widths = _widths(blocks)
    if not blocks:
        raise InputError(f"{table.origin}: no usable feature is left. Check `delimiter`, `header` and `drop`.")
    if len(rows) * sum(widths) > MOST_ENTRIES:
        raise InputError(
            f"{table.origin}: encoded, it would be {len(rows)} × {sum(widths)}. Use `drop` on some columns."
        )
    A, start = np.zeros((len(rows), sum(widths)), order="F"), 0
    for (column, codes), width in zip(blocks, widths, strict=True):
        if codes is None:
            values = column.values[rows]
            A[:, start] = np.where(np.isnan(values), np.nanmean(values), values)
        else:
            A[np.arange(len(rows)), start + codes] = 1.0
        start += width
    return A
