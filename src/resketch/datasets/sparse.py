"""From a table that stands for a large sparse matrix to that matrix, still sparse, where the options allow it."""

import numpy as np
import scipy

from resketch.datasets.one_hot import Record, Roles, usable_rows
from resketch.datasets.options import Treatment
from resketch.datasets.precision import rounding_unit
from resketch.datasets.table import Column, Table
from resketch.machine.memory import require_memory
from resketch.solvers.least_squares import factorise
from resketch.solvers.rank import norm
from resketch.solvers.sparse import is_worth_keeping
from resketch.values import Array, Sparse

_MOST_JUDGED = 2000, 1e8
"""The most columns at which rounding is looked for, and the most entries at which it is removed, by a dense SVD."""


def _why_dense(table: Table, source: Treatment, standardize: bool) -> str | None:
    reasons = {
        "`standardize`": standardize,
        "`categorical`": source.categorical,
        "`na_values`": source.na_values,
        "a value that is missing or infinite": not np.isfinite(table.sparse.data).all(),
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def _is_near_singular(A: Sparse, b: Array | None) -> bool:
    """Whether rounding to single precision could have added to the rank of [A b]. It errs towards yes."""
    if not A.shape[0] > A.shape[1] <= _MOST_JUDGED[0]:
        return True
    factors = factorise(A, np.zeros(A.shape[0]) if b is None else b)
    weak = factors.rank > 0 and factors.s[-1] < 1e-4 * factors.s[0]
    return weak or (b is not None and not factors.consistent and factors.residual < 1e-4 * norm(b))


def keep_sparse(
    table: Table, source: Treatment, roles: Roles, b: Array | None, standardize: bool, record: Record
) -> tuple[Sparse, np.ndarray] | None:
    """The matrix, and the table's rows that it holds. None if it is to be treated as any dense table is.

    A small or full one is given dense, but is not taken through its columns one by one.
    """
    if table.sparse is None:
        return None
    (n, d), stays = table.sparse.shape, is_worth_keeping(table.sparse.shape, table.sparse.nnz)
    if not stays and (table.sparse_precision or any(column.precision for column in table.columns)):
        return None

    def is_used(column: Column) -> bool:
        return column is not roles.target and id(column) not in roles.dropped

    own, start = np.ones(d, dtype=bool), table.sparse_from
    own[[j for j, column in table.picked.items() if not is_used(column)]] = False
    reason = _why_dense(table, source, standardize)
    if reason or not own.any():
        what = (
            f"{table.origin}: {reason or 'this choice of columns'} makes the sparse {n:,} × {d:,} matrix dense, which"
        )
        require_memory(3 * 8.0 * n * d, what, "Do without it")
        return None
    notes = len(table.notes)
    rows = usable_rows(table, [], b, source)
    before, after = (
        [scipy.sparse.csc_array(column.values[:, None]) for column in part if is_used(column)]
        for part in (table.columns[:start], table.columns[start:])
    )
    A = table.sparse if own.all() else table.sparse[:, np.flatnonzero(own)]
    A = scipy.sparse.csr_array(scipy.sparse.hstack([*before, A, *after]) if before or after else A)
    A = A if len(rows) == n else A[rows]
    rounded = A.nnz and rounding_unit(A.data, table.sparse_precision)
    rounded = rounded or (b is not None and roles.target and rounding_unit(b[rows], roles.target.precision))
    if rounded and _is_near_singular(A, None if b is None else b[rows]):
        if A.shape[1] <= _MOST_JUDGED[0] and n * d <= _MOST_JUDGED[1]:
            del table.notes[notes:]
            return None
        table.notes.append("the numbers are in single precision, and at this size their rounding may count as rank")
    for column in (*table.columns[:start], *(table.picked[j] for j in sorted(table.picked)), *table.columns[start:]):
        if id(column) in roles.dropped:
            record.drop(column, "listed under drop")
    return A if stays else A.toarray(order="F"), rows
