"""From a table that holds a sparse matrix to the matrix of its features, still sparse where the options allow it."""

import numpy as np
import scipy

from resketch.datasets.options import Treatment
from resketch.datasets.precision import rounding_unit
from resketch.datasets.selection import ColumnLog, Features, Roles, usable_rows
from resketch.datasets.table import Column, Table
from resketch.machine.memory import require_memory
from resketch.solvers.least_squares import factorise
from resketch.solvers.rank import norm
from resketch.solvers.sparse import should_stay_sparse
from resketch.values import Array, Sparse

_MOST_COLUMNS_TO_FACTORISE = 2000
"""Up to so many columns, a matrix in single precision is tested for rounding that counts as rank."""
_MOST_ENTRIES_FOR_DENSE_SVD = 1e8
"""Up to so many entries, counting the zeros, that rounding is also removed. It takes a dense SVD."""
_NEAR_SINGULAR_RATIO = 1e-4
"""A singular value or a residual of a smaller relative size may be no more than the rounding of single precision."""
_BYTES_PER_DENSE_ENTRY = 3 * 8.0
"""The dense route needs room for about three copies of the matrix, in doubles."""


def keep_sparse(
    table: Table, options: Treatment, roles: Roles, b: Array | None, standardize: bool, log: ColumnLog
) -> Features | None:
    """Return the features of a table with a sparse matrix, or None if the caller must use `one_hot.encode` instead.

    That dense route takes the matrix apart column by column. Only it can standardise, encode, fill gaps, or remove the
    rounding errors of single precision, which would count as rank. A small or rather full matrix that needs none of
    this is returned from here as a dense array.

    `roles` holds the columns that the options name, and `b` is the target, if any, for all the table's rows.
    `standardize` says whether the matrix will be standardised afterwards. Dropped columns are entered in `log`.
    """
    if table.sparse is None:
        return None
    n, d = table.sparse.shape
    stays_sparse = should_stay_sparse((n, d), table.sparse.nnz)
    if not stays_sparse and _has_low_precision(table):
        return None  # the dense route removes rounding

    is_used = _used_sparse_columns(table, roles)
    reason = _reason_to_be_dense(table, options, standardize, is_used)
    if reason:
        what = f"{table.origin}: {reason} makes the sparse {n:,} × {d:,} matrix dense, which"
        require_memory(_BYTES_PER_DENSE_ENTRY * n * d, what, "Do without it")
        return None

    earlier_note_count = len(table.notes)
    rows = usable_rows(table, numeric=[], b=b, options=options)  # no column needs to be searched for gaps
    A = _feature_matrix(table, roles, is_used, rows)
    if _rounding_may_count_as_rank(table, roles, A, None if b is None else b[rows]):
        if A.shape[1] <= _MOST_COLUMNS_TO_FACTORISE and n * d <= _MOST_ENTRIES_FOR_DENSE_SVD:
            del table.notes[earlier_note_count:]  # `usable_rows` will add these again on the dense route
            return None
        table.notes.append("the numbers are in single precision, and at this size their rounding may count as rank")

    _log_dropped_columns(table, roles, log)
    if not stays_sparse:
        A = A.toarray(order="F")
    return Features(A, rows, precisions=None)  # None, as no rounding is to be removed later


def _has_low_precision(table: Table) -> bool:
    """Return whether any of the table's numbers were stored in less than double precision."""
    return bool(table.sparse_precision) or any(column.precision for column in table.columns)


def _used_sparse_columns(table: Table, roles: Roles) -> np.ndarray:
    """Return whether each column of the table's sparse matrix is a feature: neither the target nor dropped."""
    is_used = np.ones(table.sparse.shape[1], dtype=bool)
    for j, column in table.sparse_columns.items():
        if roles.is_left_out(column):
            is_used[j] = False
    return is_used


def _reason_to_be_dense(table: Table, options: Treatment, standardize: bool, is_used: np.ndarray) -> str | None:
    """Return what forces the table's sparse matrix to be made dense, in words for a message, or None if nothing does.

    `is_used` says which of its columns are features.
    """
    if standardize:
        return "`standardize`"
    if options.categorical:
        return "`categorical`"
    if options.na_values:
        return "`na_values`"
    if not np.isfinite(table.sparse.data).all():
        return "a value that is missing or infinite"
    if not is_used.any():
        return "this choice of columns"
    return None


def _feature_matrix(table: Table, roles: Roles, is_used: np.ndarray, rows: np.ndarray) -> Sparse:
    """Return the table's features in these rows as one CSR matrix.

    They are the columns of its sparse matrix for which `is_used` is true, between the ordinary columns that stand
    before and after that matrix in the table.
    """
    A = table.sparse
    if not is_used.all():
        A = A[:, np.flatnonzero(is_used)]
    before = _as_sparse_features(table.columns[: table.sparse_position], roles)
    after = _as_sparse_features(table.columns[table.sparse_position :], roles)
    if before or after:
        A = scipy.sparse.hstack([*before, A, *after])
    A = scipy.sparse.csr_array(A)
    if len(rows) < table.height:
        A = A[rows]
    return A


def _as_sparse_features(columns: list[Column], roles: Roles) -> list[Sparse]:
    """Return an n × 1 sparse matrix for each of these numeric columns that is neither the target nor dropped."""
    return [scipy.sparse.csc_array(column.values[:, None]) for column in columns if not roles.is_left_out(column)]


def _rounding_may_count_as_rank(table: Table, roles: Roles, A: Sparse, b: Array | None) -> bool:
    """Return whether A or b was rounded to low precision, and [A b] is so near to singular that this matters.

    A `rounding_unit` of zero means that the values were stored exactly, or in double precision.
    """
    A_is_rounded = A.nnz > 0 and rounding_unit(A.data, table.sparse_precision) > 0
    b_is_rounded = b is not None and roles.target is not None and rounding_unit(b, roles.target.precision) > 0
    return (A_is_rounded or b_is_rounded) and _is_near_singular(A, b)


def _is_near_singular(A: Sparse, b: Array | None) -> bool:
    """Return whether rounding to single precision could have added to the rank of [A b]. It errs towards yes."""
    n, d = A.shape
    if n <= d or d > _MOST_COLUMNS_TO_FACTORISE:
        return True  # only a tall matrix of modest width is factorised, so for this one it cannot be ruled out
    factors = factorise(A, np.zeros(n) if b is None else b)  # it needs some b, which has no effect on `s` or the rank
    if factors.rank > 0 and factors.s[-1] < _NEAR_SINGULAR_RATIO * factors.s[0]:
        return True  # the least singular value may be mere rounding
    if b is None or factors.consistent:  # with no b, or with b in the range of A, b adds nothing to the rank
        return False
    return factors.residual < _NEAR_SINGULAR_RATIO * norm(b)


def _log_dropped_columns(table: Table, roles: Roles, log: ColumnLog) -> None:
    """Log the columns that the user has listed under `drop`, in their order in the table."""
    before = table.columns[: table.sparse_position]
    # Of the sparse matrix, only the columns that have been asked for exist as objects. All dropped ones are among them.
    inside = [table.sparse_columns[j] for j in sorted(table.sparse_columns)]
    after = table.columns[table.sparse_position :]
    for column in before + inside + after:
        if column in roles.dropped:
            log.drop(column, "listed under drop")
