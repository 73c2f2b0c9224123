"""From a table that holds a sparse matrix to the matrix of its features, still sparse where the options allow it."""

from dataclasses import dataclass

import numpy as np
import scipy

from resketch.datasets.layout import Layout
from resketch.datasets.options import Treatment
from resketch.datasets.precision import rounding_unit
from resketch.datasets.selection import ColumnLog, Features, Roles, usable_rows
from resketch.datasets.table import Table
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


@dataclass(frozen=True)
class SparseEncoding:
    """How the columns of a table with a sparse matrix become those of A: some are picked, and none is changed."""

    positions: np.ndarray
    """The positions in the table of the columns that are used. They rise."""
    means: Array
    """What takes the place of a missing number in each. Only a new row can lack one."""
    stays_sparse: bool
    """Whether A is sparse. A small or rather full one is not."""

    def names(self, layout: Layout) -> list[str]:
        """Return a name for each column of the matrix."""
        return [layout.name_at(position) for position in self.positions.tolist()]

    def matrix(self, picked: Sparse) -> Array | Sparse:
        """Return the matrix, given the CSR matrix of the `picked` columns. Its gaps, which are NaN, are overwritten."""
        gaps = np.isnan(picked.data)
        picked.data[gaps] = self.means[picked.indices[gaps]]
        return picked if self.stays_sparse else picked.toarray(order="F")


def keep_sparse(
    table: Table, options: Treatment, roles: Roles, b: Array | None, standardize: bool, log: ColumnLog
) -> tuple[Features, SparseEncoding] | None:
    """Return the features of a table with a sparse matrix and their encoding, or None if `one_hot.encode` must be used.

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

    positions = _feature_positions(table, roles)
    reason = _reason_to_be_dense(table, options, standardize, positions)
    if reason:
        what = f"{table.origin}: {reason} makes the sparse {n:,} × {d:,} matrix dense, which"
        require_memory(_BYTES_PER_DENSE_ENTRY * n * d, what, "Do without it")
        return None

    earlier_note_count = len(table.notes)
    rows = usable_rows(table, numeric=[], b=b, options=options)  # no column needs to be searched for gaps
    A = picked_columns(table, positions)
    if len(rows) < table.height:
        A = A[rows]
    if _rounding_may_count_as_rank(table, roles, A, None if b is None else b[rows]):
        if A.shape[1] <= _MOST_COLUMNS_TO_FACTORISE and n * d <= _MOST_ENTRIES_FOR_DENSE_SVD:
            del table.notes[earlier_note_count:]  # `usable_rows` will add these again on the dense route
            return None
        table.notes.append("the numbers are in single precision, and at this size their rounding may count as rank")

    _log_dropped_columns(table, roles, log)
    encoding = SparseEncoding(positions, A.sum(axis=0) / len(rows), stays_sparse)
    return Features(encoding.matrix(A), rows, precisions=None), encoding  # None: no rounding is to be removed later


def _has_low_precision(table: Table) -> bool:
    """Return whether any of the table's numbers were stored in less than double precision."""
    return bool(table.sparse_precision) or any(column.precision for column in table.columns)


def _feature_positions(table: Table, roles: Roles) -> np.ndarray:
    """Return the positions of the table's columns that are features: neither the target nor dropped."""
    is_used = np.ones(table.width, dtype=bool)
    # Of the sparse matrix, only the columns that have been asked for exist as objects. All others are features.
    for column in [*table.columns, *table.sparse_columns.values()]:
        if roles.is_left_out(column):
            is_used[table.position_of(column)] = False
    return np.flatnonzero(is_used)


def _is_in_sparse_matrix(table: Table, positions: np.ndarray) -> np.ndarray:
    """Return whether each of these positions in the table is that of a column of its sparse matrix."""
    return (table.sparse_position <= positions) & (positions < table.sparse_position + table.sparse.shape[1])


def _reason_to_be_dense(table: Table, options: Treatment, standardize: bool, positions: np.ndarray) -> str | None:
    """Return what forces the table's sparse matrix to be made dense, in words for a message, or None if nothing does.

    `positions` are those of the table's features.
    """
    if standardize:
        return "`standardize`"
    if options.categorical:
        return "`categorical`"
    if options.na_values:
        return "`na_values`"
    if not np.isfinite(table.sparse.data).all():
        return "a value that is missing or infinite"
    if not _is_in_sparse_matrix(table, positions).any():
        return "this choice of columns"
    return None


def picked_columns(table: Table, positions: np.ndarray) -> Sparse:
    """Return the numeric columns at these rising positions in a table with a sparse matrix, as a new CSR matrix."""
    is_inside = _is_in_sparse_matrix(table, positions)
    A = table.sparse
    if is_inside.sum() < A.shape[1]:
        A = A[:, positions[is_inside] - table.sparse_position]
    outside = positions[~is_inside]
    before = _as_sparse_columns(table, outside[outside < table.sparse_position])
    after = _as_sparse_columns(table, outside[outside >= table.sparse_position])
    if before or after:
        A = scipy.sparse.hstack([*before, A, *after])
    return scipy.sparse.csr_array(A)


def _as_sparse_columns(table: Table, positions: np.ndarray) -> list[Sparse]:
    """Return an n × 1 sparse matrix for each of the table's numeric columns at these positions."""
    return [scipy.sparse.csc_array(table.column_at(position).values[:, None]) for position in positions]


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
    inside = [table.sparse_columns[j] for j in sorted(table.sparse_columns)]
    after = table.columns[table.sparse_position :]
    for column in before + inside + after:
        if column in roles.dropped:
            log.drop(column, "listed under drop")
