"""From a table to a matrix and a target, with a record of all that was done to it."""

import re
import unicodedata
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow.compute as pc

from resketch.datasets.columns import day_numbers, interpret
from resketch.datasets.numbers import MISSING, holds_several_numbers, trimmed
from resketch.datasets.options import Treatment
from resketch.datasets.precision import remove_rounding, rounding_unit
from resketch.datasets.store import Design
from resketch.datasets.table import MOST_ENTRIES, Column, Table, tidy
from resketch.errors import InputError
from resketch.randomness import stream
from resketch.solvers.rank import norm
from resketch.values import Array

MOST_LEVELS = 100
_INDEX_NAME = re.compile(
    r"|unnamed: ?\d+|\.\.\.1|rownames?|row\.names|index|idx|row|#|no\.?|nr\.?|(.*[ _.-])?id", re.IGNORECASE
)
_DATE_NAME = re.compile(r"(?i:(?<![a-z])(date|datum|fecha|day|timestamp)(?![a-z]))|[a-z]Date$")
_NO_LEVEL = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "?"})


@dataclass
class _Record:
    dropped: list[dict[str, str]] = field(default_factory=list)
    encoded: list[dict[str, Any]] = field(default_factory=list)
    imputed: list[dict[str, Any]] = field(default_factory=list)

    def drop(self, column: Column, reason: str) -> None:
        self.dropped.append({"column": column.name or "(unnamed)", "reason": reason})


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


def _numbers(table: Table, column: Column, source: Treatment) -> Array:
    values = column.values
    codes = [float(code) for code in source.na_values if re.fullmatch(r"[+-]?\d+(\.\d*)?", str(code))]
    if codes:
        values = np.where(np.isin(values, codes), np.nan, values)
    if np.isinf(values).any():
        row = int(np.argmax(np.isinf(values)))
        raise InputError(f"{table.place(row, column)}: the value is infinite. Correct it, or leave the cell empty.")
    return values


def _target(table: Table, column: Column, source: Treatment) -> Array:
    if column.is_text or column.declared:
        example = f" such as '{column.values[0].as_py()}'" if column.is_text else ""
        raise InputError(
            f"{table.place(0, column)}: the target holds {'dates' if column.declared == 'date' else 'text'}{example}. "
            "Set `target` to a numeric column."
        )
    values = _numbers(table, column, source)
    if source.log_target:
        if (values <= 0).any():
            row = int(np.argmax(values <= 0))
            raise InputError(f"{table.place(row, column)}: {values[row]:g} has no logarithm. Unset `log_target`.")
        return np.log(values)
    return values


def _usable_rows(table: Table, numeric: list[Column], b: Array | None, source: Treatment) -> np.ndarray:
    usable = np.ones(len(table.columns[0].values), dtype=bool)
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


def _standardise(values: Array) -> None:
    values -= values.mean()
    if values.any():
        values /= np.abs(values).max()  # first, so that the squares neither overflow nor vanish
        values /= values.std()


def design(table: Table, source: Treatment) -> Design:
    """Apply the treatment that docs/data.md states."""
    record, extra = _Record(), frozenset(str(value).lower() for value in source.na_values)
    bare, wanted = table.bare, table.target or source.target
    target = None if wanted is None else table.find(wanted, "the target")
    if target is not None and source.draw_target:
        raise InputError(f"{table.origin}: it has the target '{target.name}'. Remove that, or `draw_target`.")
    dropped, forced, kept = (
        {id(table.find(name, f"listed under `{option}`")) for name in getattr(source, option)}
        for option in ("drop", "categorical", "keep")
    )
    if id(target) in dropped | forced:
        raise InputError(f"{table.origin}: the target '{wanted}' cannot be under `drop` or `categorical`.")
    for column in table.columns:
        if column.declared == "unreadable" and id(column) not in dropped:
            raise InputError(
                f"{table.origin}, column '{column.name}': it holds neither numbers nor text. List it under `drop`."
            )
        if column is target and column.declared == "row names":
            first = table.columns[1].name
            raise InputError(f"{table.origin}: column {wanted} holds the row names. The data begins at 1, '{first}'.")
        if (column is target and column.declared == "category") or (
            column.declared == "row names" and id(column) in kept
        ):
            column.declared = None
    free = [column for column in table.columns if id(column) not in dropped | forced]
    interpret(table, free, MISSING | extra, getattr(source, "decimal", None), target)
    for column in free:
        if column.declared == "date" and id(column) in kept:
            column.values, column.declared = day_numbers(table, column, MISSING | extra), None
    b = None if target is None else _target(table, target, source)
    standardize = source.standardize if source.standardize is not None else b is not None and not bare

    candidates: list[tuple[Column, bool]] = []
    for j, column in enumerate(table.columns):
        plain = not column.is_text and id(column) not in forced
        if column is target:
            continue
        if id(column) in dropped:
            record.drop(column, "listed under drop")
        elif column.declared in ("date", "row names") and id(column) not in forced:
            record.drop(column, "date" if column.declared == "date" else "identifier")
        elif plain and np.isnan(values := _numbers(table, column, source)).all():
            if column.name:
                record.drop(column, "empty")
        elif plain and id(column) not in kept and _is_index(column, first=not candidates and j < 3):
            record.drop(column, "identifier")
        elif plain and id(column) not in kept and _is_date_number(column):
            record.drop(column, "date")
        else:
            column.values = values if plain else column.values
            candidates.append((column, plain))
    rows = _usable_rows(table, [column for column, plain in candidates if plain], b, source)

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
    b = None if b is None else b[rows]
    if b is not None and not bare and np.ptp(b) == 0:
        raise InputError(f"{table.origin}: the target '{wanted}' is constant. Choose another `target`.")
    precisions = np.repeat([column.precision * (codes is None) for column, codes in blocks], _widths(blocks))
    precisions = np.array(list(map(rounding_unit, A.T, precisions)))
    b_precision = rounding_unit(b, target.precision) if b is not None and target else 0.0
    if precisions.any() or b_precision:
        table.notes += remove_rounding(A, b, precisions, b_precision, standardize)
    if source.draw_target:
        b = _drawn_target(A)
    if standardize:
        for values in (*A.T, *([] if b is None else [b])):
            _standardise(values)
    if source.intercept:
        A = np.column_stack([A, np.ones(len(A))])
        table.notes.append("a column of ones is added")
    treatment = {
        "rows": len(A),
        "features": A.shape[1],
        "target": ("log " if source.log_target else "") + target.name if target else "drawn" if b is not None else None,
        "standardized": standardize,
        **vars(record),
        "notes": table.notes,
    }
    return Design(A, b, treatment)


def _drawn_target(A: Array) -> Array:
    """It depends on no seed, as a synthetic problem does not."""
    rng = stream("instance", "drawn target")
    signal, noise = A @ rng.standard_normal(A.shape[1]), rng.standard_normal(len(A))
    return signal + noise * (norm(signal) or 1.0) / norm(noise)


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
