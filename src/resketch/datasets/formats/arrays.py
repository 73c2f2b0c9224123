"""What the formats that hold bare arrays share: loading the chosen arrays, and making a table of them.

Throughout, `arrays` is all that the file holds, by name, and `origin` is what messages call the file.
"""

import math
from abc import abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.datasets.formats.array_choice import Stored, choose_arrays
from resketch.datasets.formats.base import Format
from resketch.datasets.layout import Dialect
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import MOST_ENTRIES, Column, Table, precision_of
from resketch.errors import InputError
from resketch.machine.files import relative_name
from resketch.machine.memory import require_memory

_BYTES_PER_ENTRY = 16.0
"""Loading needs room for an array as it is stored, and for its copy in doubles."""
_MOST_LISTED_UNUSED = 12


class ArrayFormat(Format):
    """A format whose files hold arrays with no column names. A subclass need only list them, in `contents`."""

    @abstractmethod
    def contents(
        self, path: Path, options: FileOptions, notes: list[str], is_sizing: bool = False
    ) -> dict[str, Stored]:
        """Return all that the file holds, by name, loading as little as possible.

        Notes for the user are added to `notes`, now or when an array is loaded. If `is_sizing`, only the shapes are
        wanted, and it raises rather than load anything large.
        """

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return the size of the array that will be chosen as the matrix."""
        # No note or message from here is shown: if this fails, the caller guesses a size.
        arrays = self.contents(sample.path, options, notes=[], is_sizing=True)
        choice = choose_arrays(arrays, options, origin="", has_rhs_file=False)
        stored = arrays[choice.matrix]
        columns = stored.fields or math.prod(stored.shape[1:])  # an array of records has a column for each field
        return Extent(stored.shape[0], columns, stored.entries)

    def read(self, path: Path, options: FileOptions, rhs_path: Path | None = None) -> Table:
        """Return a table of the file's matrix, followed by the target if that is an array of its own.

        `rhs_path` is the file of a right-hand side that came with the matrix, as in a SuiteSparse archive.
        """
        table = Table(relative_name(path), [], is_matrix=True)
        arrays = self.contents(path, options, table.notes)
        if rhs_path:  # it is a Matrix Market file, whose one array is always listed as "A"
            arrays["b"] = self.contents(rhs_path, options, table.notes)["A"]
        _fill_table(table, arrays, options, has_rhs_file=rhs_path is not None)
        return table


def _fill_table(table: Table, arrays: dict[str, Stored], options: FileOptions, has_rhs_file: bool) -> None:
    """Fill an empty table with the arrays that are chosen as the matrix and the target, and note the others.

    `has_rhs_file` says whether the arrays are "A" and "b", from the two files of a SuiteSparse archive.
    """
    matrix_name, target_name = choose_arrays(arrays, options, table.origin, has_rhs_file)
    table.dialect = Dialect(part=matrix_name)
    array = _load(arrays, matrix_name, table.origin)
    if array.dtype.names:  # an array of records is a whole table, with any target among its fields
        add_records(table, array)
        return
    add_matrix(table, array, matrix_name, options.transpose)
    if options.first:  # new rows need no target
        return

    user_gave_target = options.target is not None or options.target_path or options.draw_target
    # Otherwise a SuiteSparse matrix's own right-hand side is the target. It does not belong to the transpose.
    if not user_gave_target and not options.transpose:
        rhs_name = "b" if has_rhs_file else _suitesparse_rhs_name(arrays, matrix_name)
        if rhs_name and _accept_own_rhs(table, rhs_name, arrays[rhs_name], options):
            target_name = rhs_name
    if target_name is not None:
        _add_target(table, arrays, target_name, options)
    _note_unused(table, arrays, matrix_name, target_name)


def _load(arrays: dict[str, Stored], name: str, origin: str) -> Any:
    """Load and return the array `name`, one of the `arrays` of the file that messages call `origin`.

    Raise `InputError` if it cannot be read, or would not fit in memory.
    """
    stored = arrays[name]
    if not stored.is_readable:
        raise InputError(f"{origin}: '{name}' is {stored.unreadable_kind}, which cannot be read. {stored.advice}.")
    entries = math.prod(stored.shape) if stored.entries is None else stored.entries  # None if it is dense
    shape = " × ".join(f"{length:,}" for length in stored.shape)
    advice = "Save a part of it"
    if len(arrays) > 1:
        advice += ", or set `variable` to another array"
    require_memory(_BYTES_PER_ENTRY * entries, f"{origin}: reading '{name}', which is {shape},", advice)
    return stored.load()


def _as_real_matrix(array: Any, name: str, origin: str, keep_sparse: bool = False) -> Any:
    """Return a real matrix or vector as a dense 2-D array of doubles. Raise `InputError` for any other array.

    A vector becomes one column. With `keep_sparse`, a sparse matrix is returned as it is. Messages call the array
    `name`, and its file `origin`.
    """
    if array.dtype.kind not in "biuf":  # boolean, integer, unsigned or floating
        raise InputError(f"{origin}: '{name}' holds {array.dtype}, not real numbers.")
    if array.ndim not in (1, 2) or 0 in array.shape:
        raise InputError(
            f"{origin}: '{name}' has shape {array.shape}; a matrix is needed. Reshape it to a row for each case."
        )
    if scipy.sparse.issparse(array):
        if keep_sparse and array.ndim == 2:
            return array
        # A sparse array that is to be made dense is, as a rule, the target.
        if array.shape[0] * array.shape[-1] > MOST_ENTRIES:
            raise InputError(f"{origin}: '{name}' has shape {array.shape}, too large for a target. Give another.")
        array = array.toarray()
    return np.asarray(array, dtype=float).reshape(len(array), -1)


def add_records(table: Table, records: np.ndarray) -> None:
    """Add to the table a column for each field of a numpy array of records. A vector x gives x[0], x[1] and so on."""
    for field in records.dtype.names or ():
        values = _as_real_matrix(records[field], field, table.origin)
        precision = precision_of(records[field].dtype)
        width = values.shape[1]
        for j in range(width):
            name = field if width == 1 else f"{field}[{j}]"
            table.columns.append(Column(name, values[:, j], precision=precision))


def add_matrix(table: Table, array: Any, name: str, transpose: bool) -> None:
    """Fill an empty table with the columns of a dense or sparse array, or if `transpose`, with its rows.

    They are named by their numbers from 0. `name` is what messages call the array.
    """
    matrix = _as_real_matrix(array, name, table.origin, keep_sparse=True)
    if transpose:
        matrix = matrix.T
    precision = precision_of(array.dtype)
    table.has_names = False
    if scipy.sparse.issparse(matrix):
        table.add_sparse(matrix, precision=precision)
    else:
        table.columns = [Column(str(j), values, precision=precision) for j, values in enumerate(matrix.T)]


def _suitesparse_rhs_name(arrays: dict[str, Stored], matrix_name: str) -> str | None:
    """Return the name of the right-hand side that a SuiteSparse .mat file gives its matrix, or None if it has none."""
    if matrix_name == "Problem.A" and "Problem.b" in arrays:
        return "Problem.b"
    return None


def _accept_own_rhs(table: Table, name: str, rhs: Stored, options: FileOptions) -> bool:
    """Return whether `rhs`, the right-hand side that came with the matrix as the array `name`, can be the target.

    If it has several columns and the option `rhs` picks none, it cannot, and the table gets a note that says so.
    """
    if not rhs.is_readable:
        return False
    if options.rhs is not None or min(rhs.shape) == 1:  # the user has picked one, or there is only one
        return True
    table.notes.append(f"{name} holds {rhs.shape[1]} right-hand sides: set `rhs` to use one")
    return False


def _add_target(table: Table, arrays: dict[str, Stored], name: str, options: FileOptions) -> None:
    """Load the array `name`, and add it to the table as the target's column."""
    array = _load(arrays, name, table.origin)
    vectors = _as_real_matrix(array, name, table.origin)
    b = right_hand_side(vectors, table.height, options, subject=f"{table.origin}: '{name}'")
    table.columns.append(Column(name, b, precision=precision_of(array.dtype)))
    table.target = name


def right_hand_side(vectors: np.ndarray, rows: int, options: FileOptions, subject: str) -> np.ndarray:
    """Return the target for a matrix of so many `rows`: the only column of `vectors`, or the one the user picks.

    The option `rhs` picks one by its number. A single row is taken for a column. Raise `InputError` if the length is
    wrong or no column is picked. `subject` starts that message, as in "t.npz: 'b'".
    """
    if vectors.shape == (1, rows):
        vectors = vectors.T
    if len(vectors) != rows:
        advice = "Unset `transpose`" if options.transpose else "Set `transpose` if the matrix is the wrong way round"
        raise InputError(
            f"{subject} has shape {vectors.shape}, but the matrix has {rows} rows. {advice}, or give another target."
        )
    count = vectors.shape[1]
    needs_choice = options.rhs is None and count > 1
    chosen = options.rhs or 0
    if needs_choice or chosen >= count:
        noun = "right-hand sides" if count > 1 else "right-hand side"
        raise InputError(f"{subject} holds {count} {noun}. Set `rhs` to a number from 0 to {count - 1}.")
    return vectors[:, chosen]


def _note_unused(table: Table, arrays: dict[str, Stored], matrix_name: str, target_name: str | None) -> None:
    """Add a note to the table that lists the file's other arrays, if it has any."""
    unused = []
    for name, stored in arrays.items():
        if name not in (matrix_name, target_name):
            unused.append(name if stored.is_readable else f"{name} ({stored.unreadable_kind})")
    if not unused:
        return
    listed = ", ".join(unused[:_MOST_LISTED_UNUSED])
    if len(unused) > _MOST_LISTED_UNUSED:
        listed += ", ..."
    table.notes.append(f"the matrix is '{matrix_name}'; not used: {listed}")
