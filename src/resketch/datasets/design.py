"""From a table to a matrix and a target, with a record of all that was done to it."""

import numpy as np

from resketch.datasets.columns import day_numbers, interpret
from resketch.datasets.numbers import MISSING
from resketch.datasets.one_hot import Record, Roles, encode, numbers_of
from resketch.datasets.options import Treatment
from resketch.datasets.precision import remove_rounding, rounding_unit
from resketch.datasets.sparse import keep_sparse
from resketch.datasets.store import Design
from resketch.datasets.table import Column, Table
from resketch.errors import InputError
from resketch.randomness import stream
from resketch.solvers.rank import norm
from resketch.solvers.sparse import with_column
from resketch.values import Array, Sparse, is_sparse


def _target(table: Table, column: Column, source: Treatment) -> Array:
    if column.is_text or column.declared:
        example = f" such as '{column.values[0].as_py()}'" if column.is_text else ""
        raise InputError(
            f"{table.place(0, column)}: the target holds {'dates' if column.declared == 'date' else 'text'}{example}. "
            "Set `target` to a numeric column."
        )
    values = numbers_of(table, column, source)
    if source.log_target:
        if (values <= 0).any():
            row = int(np.argmax(values <= 0))
            raise InputError(f"{table.place(row, column)}: {values[row]:g} has no logarithm. Unset `log_target`.")
        return np.log(values)
    return values


def _standardise(values: Array) -> None:
    values -= values.mean()
    if values.any():
        values /= np.abs(values).max()  # first, so that the squares neither overflow nor vanish
        values /= values.std()


def design(table: Table, source: Treatment) -> Design:
    """Apply the treatment that docs/data.md states."""
    record, extra = Record(), frozenset(str(value).lower() for value in source.na_values)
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

    given = table, source, Roles(target, dropped, forced, kept), b, standardize, record
    A, rows, precisions = (*sparse, np.zeros(1)) if (sparse := keep_sparse(*given)) else encode(*given)
    b = None if b is None else b[rows]
    if b is not None and not bare and np.ptp(b) == 0:
        raise InputError(f"{table.origin}: the target '{wanted}' is constant. Choose another `target`.")
    b_precision = rounding_unit(b, target.precision) if b is not None and target else 0.0
    if not sparse and (precisions.any() or b_precision):
        table.notes += remove_rounding(A, b, precisions, b_precision, standardize)
    if source.draw_target:
        b = _drawn_target(A)
    if standardize:
        for values in (*A.T, *([] if b is None else [b])):
            _standardise(values)
    if source.intercept:
        A = with_column(A, np.ones(len(rows))) if is_sparse(A) else np.column_stack([A, np.ones(len(rows))])
        table.notes.append("a column of ones is added")
    treatment = {
        "rows": len(rows),
        "features": A.shape[1],
        **({"entries": A.nnz} if is_sparse(A) else {}),
        "target": ("log " if source.log_target else "") + target.name if target else "drawn" if b is not None else None,
        "standardized": standardize,
        **vars(record),
        "notes": table.notes,
    }
    return Design(A, b, treatment)


def _drawn_target(A: Array | Sparse) -> Array:
    """It depends on no seed, as a synthetic problem does not."""
    rng = stream("instance", "drawn target")
    n, d = map(int, A.shape)
    signal, noise = A @ rng.standard_normal(d), rng.standard_normal(n)
    return np.asarray(signal + noise * (norm(signal) or 1.0) / norm(noise))
