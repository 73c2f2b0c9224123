"""From a table to a matrix and a target, with a record of all that was done to it."""

from dataclasses import replace
from typing import Any

import numpy as np

from resketch.datasets.columns import day_numbers, interpret
from resketch.datasets.encoder import Encoder
from resketch.datasets.layout import Layout
from resketch.datasets.numbers import MISSING
from resketch.datasets.offsets import restore_dependence
from resketch.datasets.one_hot import Category, DenseEncoding, encode
from resketch.datasets.options import Name, Treatment
from resketch.datasets.precision import remove_rounding, rounding_unit
from resketch.datasets.scaling import Scaling
from resketch.datasets.selection import ColumnLog, Features, Roles, numbers_of, user_markers
from resketch.datasets.sparse import SparseEncoding, keep_sparse
from resketch.datasets.store import Design
from resketch.datasets.table import Column, Notation, Table
from resketch.errors import InputError
from resketch.randomness import stream
from resketch.solvers.rank import norm
from resketch.values import Array, Sparse, is_sparse


def design(table: Table, options: Treatment) -> Design:
    """Return the matrix and the target that the user's `options` make of a table, as docs/data.md describes.

    The result also holds a record of what was done, and the encoder that does the same to new rows. The table is
    changed on the way, so it can be used only once.
    """
    roles = _find_roles(table, options)
    _use_index_if_named(table, roles)
    layout = _layout_of(table, roles)
    _refuse_unusable_columns(table, options, roles)
    _interpret_text(table, options, roles)
    b = None if roles.target is None else _target_values(table, roles.target, options)
    standardize = options.standardize
    if standardize is None:  # by default, only a table that has a target, and never a file of a plain matrix
        standardize = b is not None and not table.is_matrix

    log = ColumnLog()
    encoded: tuple[Features, SparseEncoding | DenseEncoding] | None
    encoded = keep_sparse(table, options, roles, b, standardize, log)
    if encoded is None:  # the table has no sparse matrix, or that must be made dense
        encoded = encode(table, options, roles, b, standardize, log)
    features, encoding = encoded
    if b is not None:
        b = b[features.rows]
        _refuse_constant_target(table, options, b)
    _remove_any_rounding(table, features, b, roles.target, standardize)

    if options.draw_target:
        b = _drawn_target(features.A)
    scaling = Scaling.of(features.A) if standardize else None
    target_scaling = None
    if standardize and b is not None:
        target_scaling = Scaling.of(b[:, None])
        target_scaling.apply(b[:, None])
    layout = _with_what_is_used(layout, encoding, table)
    encoder = Encoder(options, layout, encoding, scaling, target_scaling, features.rows)
    A = encoder.finished(features.A)
    if scaling is not None:
        restore_dependence(A[:, : len(scaling.means)], scaling)  # a view, without any column of ones
    if options.intercept:
        table.notes.append("a column of ones is added")
    target_label = _target_label(roles.target, options)
    return Design(A, b, _treatment_record(A, target_label, standardize, log, table.notes), encoder)


def _target_name(table: Table, options: Treatment) -> Name | None:
    """Return the name or number of the target's column: the one that the reader settled, or else the user's."""
    return table.target or options.target


def _find_roles(table: Table, options: Treatment) -> Roles:
    """Return the columns that the options name. Raise `InputError` if one is absent, or the options conflict."""
    target_name = _target_name(table, options)
    target = None if target_name is None else table.find(target_name, "the target")
    if target is not None and options.draw_target:
        raise InputError(f"{table.origin}: it has the target '{target.name}'. Remove that, or `draw_target`.")
    dropped = {table.find(name, "listed under `drop`") for name in options.drop}
    categorical = {table.find(name, "listed under `categorical`") for name in options.categorical}
    kept = {table.find(name, "listed under `keep`") for name in options.keep}
    if target in dropped or target in categorical:
        raise InputError(f"{table.origin}: the target '{target_name}' cannot be under `drop` or `categorical`.")
    return Roles(target, dropped, categorical, kept)


def _use_index_if_named(table: Table, roles: Roles) -> None:
    """Make columns of the levels of a data frame's index that an option names. Note that the others are left out."""
    named = {roles.target, *roles.dropped, *roles.categorical, *roles.kept}
    used_levels = [level for level in table.index if level in named]
    if used_levels:
        table.columns += used_levels
        table.has_names = True  # new rows cannot be matched by their order, in which an index has no place
    table.index = [level for level in table.index if level not in named]
    for level in table.index:
        table.notes.append(f"the data frame's index '{level.name}' is left out: list it under `keep` to use it")


def _layout_of(table: Table, roles: Roles) -> Layout:
    """Return the layout of a table that has just been read."""
    return Layout(
        table.origin,
        table.dialect,
        names=tuple(column.name for column in table.columns),
        sparse_names=table.sparse_names,
        sparse_position=table.sparse_position,
        has_names=table.has_names,
        index_names=tuple(level.name for level in table.index),
        target_position=None if roles.target is None else table.position_of(roles.target),
        target_is_apart=table.target is not None,
    )


def _with_what_is_used(layout: Layout, encoding: DenseEncoding | SparseEncoding, table: Table) -> Layout:
    """Return the layout with what has been learned in encoding the table: names, levels and the decimal mark."""
    if isinstance(encoding, SparseEncoding):
        return layout
    needed_names = tuple(layout.name_at(part.position) for part in encoding.parts)
    levels = [level for part in encoding.parts if isinstance(part, Category) for level in part.levels]
    labels = frozenset(level for level in levels if isinstance(level, str))
    marks = {column.notation.decimal for column in table.columns} - {None}
    decimal = marks.pop() if len(marks) == 1 else None
    return replace(layout, needed_names=needed_names, labels=labels, decimal=decimal)


def _refuse_unusable_columns(table: Table, options: Treatment, roles: Roles) -> None:
    """Raise `InputError` if a column cannot be read and is not dropped, or if the target is the column of row names."""
    for column in table.columns:
        if column.declared == "unreadable" and column not in roles.dropped:
            raise InputError(
                f"{table.origin}, column '{column.name}': it holds neither numbers nor text. List it under `drop`."
            )
        if column is roles.target and column.declared == "row names":
            raise InputError(
                f"{table.origin}: column {_target_name(table, options)} holds the row names. The data begins at 1, "
                f"'{table.columns[1].name}'."
            )


def _interpret_text(table: Table, options: Treatment, roles: Roles) -> None:
    """Turn the table's numeric text into floats, and the dates that are listed under `keep` into days.

    The columns that the options list under `drop` and `categorical` are left as they are. Text is read as numbers
    only in a column whose kind is not `declared`, as a category, a date or row names.
    """
    for column in table.columns:
        is_category_as_target = column.declared == "category" and column is roles.target
        is_kept_row_names = column.declared == "row names" and column in roles.kept
        if is_category_as_target or is_kept_row_names:
            column.declared = None  # so that its labels may be read as numbers

    left_alone = roles.dropped | roles.categorical
    columns = [column for column in table.columns if column not in left_alone]
    markers = MISSING | user_markers(options)  # the words that mean a missing value
    decimal = getattr(options, "decimal", None)  # only a file has this option
    interpret(table, columns, markers, decimal, roles.target)

    for column in columns:
        if column.declared == "date" and column in roles.kept:
            column.values = day_numbers(table, column, markers)
            column.notation = Notation(time=column.notation.time or "date")
            column.declared = None  # it is now a plain column of numbers


def _target_values(table: Table, column: Column, options: Treatment) -> Array:
    """Return the numbers in the target's column, or their logarithms under `log_target`. NaN means missing.

    Raise `InputError` if the column holds text or dates, or a number that has no logarithm when one is wanted.
    """
    if column.is_text or column.declared:  # a column of plain numbers has no declared kind
        held = "dates" if column.declared == "date" else "text"
        if column.is_text:
            held += f" such as '{column.values[0].as_py()}'"
        place = table.place(row=0, column=column)
        raise InputError(f"{place}: the target holds {held}. Set `target` to a numeric column.")
    values = numbers_of(table, column, options)
    if np.isnan(values).all():
        raise InputError(
            f"{table.origin}, column '{column.name}': the target is missing in every row. Set `target` to another."
        )
    if not options.log_target:
        return values
    not_positive = values <= 0
    if not_positive.any():
        row = int(np.argmax(not_positive))
        raise InputError(f"{table.place(row, column)}: {values[row]:g} has no logarithm. Unset `log_target`.")
    return np.log(values)


def _refuse_constant_target(table: Table, options: Treatment, b: Array) -> None:
    """Raise `InputError` if the target b is constant. The right-hand side of a plain matrix may be."""
    if not table.is_matrix and np.ptp(b) == 0:
        raise InputError(
            f"{table.origin}: the target '{_target_name(table, options)}' is constant. Choose another `target`."
        )


def _remove_any_rounding(
    table: Table, features: Features, b: Array | None, target: Column | None, standardize: bool
) -> None:
    """Remove from the matrix and from b, in place, the rounding errors of single or half precision that count as rank.

    What is removed is noted in the table. `target` is the column that b came from, and `standardize` says whether the
    data will be centred and scaled afterwards. A precision here is a relative rounding error, and zero means none.
    """
    if features.precisions is None:  # `keep_sparse` made the matrix, and has already considered its rounding
        return
    b_precision = 0.0
    if b is not None and target is not None:
        b_precision = rounding_unit(b, target.precision)
    if features.precisions.any() or b_precision:
        table.notes += remove_rounding(features.A, b, features.precisions, b_precision, centre=standardize)


def _drawn_target(A: Array | Sparse) -> Array:
    """Return a random target Ax + e, where x and e are Gaussian and ‖e‖ = ‖Ax‖.

    Its random stream has a fixed key. So like a synthetic problem, it is the same under every seed.
    """
    rng = stream("instance", "drawn target")
    n, d = map(int, A.shape)
    signal = A @ rng.standard_normal(d)
    noise = rng.standard_normal(n)
    wanted_noise_norm = norm(signal)
    if wanted_noise_norm == 0:
        wanted_noise_norm = 1.0  # so that the target is not zero too
    return np.asarray(signal + noise * wanted_noise_norm / norm(noise))


def _target_label(target: Column | None, options: Treatment) -> str | None:
    """Return what the record calls the target, such as "price", "log price" or "drawn", or None if there is none."""
    if target is None:
        return "drawn" if options.draw_target else None
    return f"log {target.name}" if options.log_target else target.name


def _treatment_record(
    A: Array | Sparse, target_label: str | None, standardized: bool, log: ColumnLog, notes: list[str]
) -> dict[str, Any]:
    """Return the record of how the matrix A was made, in the form in which it is stored as JSON.

    `log` says what was done to the table's columns, and `notes` are remarks for the user on how it was read.
    """
    size = {"rows": int(A.shape[0]), "features": A.shape[1]}
    if is_sparse(A):
        size["entries"] = A.nnz
    return {
        **size,
        "target": target_label,
        "standardized": standardized,
        "dropped": log.dropped,
        "encoded": log.encoded,
        "imputed": log.imputed,
        "notes": notes,
    }
