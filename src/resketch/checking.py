"""The one check of the arrays that a user hands to a public function.

`checked_arrays` converts whatever holds real numbers to floats, and refuses what a conversion would change in silence:
imaginary parts, masks, text, dates and the labels of rows. A few messages hold a phrase of scikit-learn's, such as
"Reshape your data", because its checks of an estimator ask for those words.
"""

import warnings
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import scipy

from resketch.errors import InputError, Note
from resketch.values import Array, Sparse, is_sparse

_REAL_KINDS = "fiub"
"""numpy's letters for floats, integers, unsigned integers and booleans."""
_COMPLEX = "is complex. Complex data not supported: the entries must be real."
_TEXT = "holds text, and must hold numbers alone. Convert it, or encode its categories as columns of 0 and 1."
_TIMES = "holds dates or durations, and must hold numbers alone. Convert them, to days for instance."
_FAULT_OF_KIND = {"c": _COMPLEX, "U": _TEXT, "S": _TEXT, "T": _TEXT, "M": _TIMES, "m": _TIMES}
_FAULT_OF_TYPE = {
    complex: _COMPLEX,
    np.complexfloating: _COMPLEX,
    str: _TEXT,
    bytes: _TEXT,
    np.datetime64: _TIMES,
    np.timedelta64: _TIMES,
}
"""The entries of an array of objects that numpy would convert to floats, although they are not real numbers."""


class BadArray(InputError, ValueError):
    """An array that cannot be used. It is a `ValueError` too, as users of numpy and scikit-learn expect."""


class NotNumbers(BadArray, TypeError):
    """An array whose entries are not real numbers."""


@dataclass(frozen=True)
class Checked:
    """A matrix and its vectors, as floats of matching shapes. They may share memory with what the user gave."""

    A: Array | Sparse
    """A numpy array, or a sparse array in compressed rows or compressed columns."""
    b: Array | None
    weights: Array | None
    """A weight for each row. None is negative, and at least one is positive."""
    epsilons: Array
    """For each column of A, the machine epsilon of the type that it came in: about 1e-7 for single precision."""


def checked_arrays(
    whose: str, A: Any, b: Any = None, weights: Any = None, *, names: tuple[str, str] = ("A", "b"), scan: bool = True
) -> Checked:
    """Return a matrix, a right-hand side and weights as floats, or raise `BadArray` with the fault and its mend.

    `whose` opens each message, and `names` are what it calls A and b. A right-hand side may be a single column.

    The search of A for NaN and infinity takes a pass over it. A caller whose own first pass would show them sets `scan`
    to false, and calls `require_finite` if they do show.
    """
    matrix_name, vector_name = names
    matrix = _as_floats(A, f"{whose}: {matrix_name}")
    _require_a_matrix(matrix.shape, f"{whose}: {matrix_name}")
    if scan:
        require_finite(matrix, f"{whose}: {matrix_name}")

    if isinstance(weights, Real):  # the weight of every row
        weights = np.full(matrix.shape[0], weights)
    vectors: list[Array | None] = []
    for name, given in ((vector_name, b), ("sample_weight", weights)):
        if given is None:
            vectors.append(None)
            continue
        vectors.append(_checked_vector(given, matrix.shape, whose, matrix_name, name))
        _compare_row_labels(A, given, whose, matrix_name, name)
    if not _is_pandas(A):  # as after a step of a pipeline
        _compare_row_labels(b, weights, whose, vector_name, "sample_weight")
    checked_b, checked_weights = vectors
    if checked_weights is not None:
        _require_usable_weights(checked_weights, whose)
    return Checked(matrix, checked_b, checked_weights, _epsilons(A, matrix.shape[1]))


def require_finite(values: Array | Sparse, subject: str) -> None:
    """Raise `BadArray`, with the place of the entry, if a vector or a matrix of floats holds NaN or infinity.

    `subject` opens the message, as in "least_squares: A".
    """
    entries = values.data if is_sparse(values) else values
    with np.errstate(all="ignore"):
        # Sums are the quickest pass over the entries. They can also overflow, so they only rule a fault out.
        sums = entries @ np.ones(entries.shape[1]) if entries.ndim == 2 else entries.sum()
    if np.isfinite(sums).all() or np.isfinite(entries).all():
        return
    if is_sparse(values):
        listed = values.tocoo()
        first = np.argmin(np.isfinite(listed.data))
        position = [coordinates[first] for coordinates in listed.coords]
    else:
        position = list(np.unravel_index(np.argmin(np.isfinite(values)), values.shape))
    place = ", ".join(f"{axis} {index}" for axis, index in zip(("row", "column"), position, strict=False))
    raise BadArray(
        f"{subject} holds NaN or infinity, at {place} (counted from 0), and must be finite. "
        "Fill such entries in, or leave their rows out."
    )


def _is_pandas(value: Any) -> bool:
    """Return whether a value is a DataFrame or a Series, without the cost of importing pandas."""
    return hasattr(value, "iloc")


def _as_floats(value: Any, subject: str) -> Array | Sparse:
    """Return an array of any shape in double precision, or raise `BadArray` unless it holds real numbers alone."""
    if _is_pandas(value):
        return _pandas_as_floats(value, subject)
    if is_sparse(value):
        return _sparse_as_floats(value, subject)
    parts = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(part, np.ma.MaskedArray) and np.ma.is_masked(part) for part in parts):
        raise BadArray(f"{subject} has masked entries. Fill them in, or leave their rows out.")
    try:
        array = np.asarray(value)
    except ValueError:
        raise BadArray(f"{subject} has rows of different lengths. Give each row the same number of entries.") from None
    if array.dtype == object:
        return _objects_as_floats(array, subject)
    _require_real(array.dtype, subject)
    return array.astype(float, copy=False)


def _require_real(dtype: Any, subject: str) -> None:
    """Raise `NotNumbers` unless this is a type of real numbers. Integers and booleans count as such."""
    if dtype.kind not in _REAL_KINDS:
        fault = _FAULT_OF_KIND.get(dtype.kind, f"has entries of the type {dtype}, and must hold numbers alone.")
        raise NotNumbers(f"{subject} {fault}")


def _objects_as_floats(array: np.ndarray, subject: str) -> Array:
    """Return an array of Python objects as floats, with NaN for None, or raise `NotNumbers`."""
    types = set(map(type, array.flat))
    for refused, fault in _FAULT_OF_TYPE.items():
        if any(issubclass(found, refused) for found in types):
            raise NotNumbers(f"{subject} {fault}")
    try:
        return array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise NotNumbers(f"{subject} must hold numbers alone ({error}).") from None


def _sparse_as_floats(matrix: Sparse, subject: str) -> Array | Sparse:
    """Return a sparse matrix as floats in compressed rows, or in compressed columns if it has those already."""
    _require_real(matrix.dtype, subject)
    if matrix.ndim != 2:
        return np.asarray(matrix.toarray(), dtype=float)
    if matrix.format == "csc":
        return scipy.sparse.csc_array(matrix, dtype=float)
    return scipy.sparse.csr_array(matrix, dtype=float)


def _pandas_as_floats(table: Any, subject: str) -> Array | Sparse:
    """Return a DataFrame or a Series as floats, with NaN for what is missing. A fault names its column."""
    if table.ndim == 1:
        if table.dtype.kind in _REAL_KINDS:
            return np.asarray(table.to_numpy(dtype=float, na_value=np.nan))
        if table.dtype.kind == "O":  # text, categories or any objects
            return _objects_as_floats(np.where(table.isna(), np.nan, table.astype(object)), subject)
        _require_real(table.dtype, subject)

    dtypes = list(table.dtypes)
    if all(isinstance(dtype, np.dtype) and dtype.kind in _REAL_KINDS for dtype in dtypes):
        return np.asarray(table.to_numpy(dtype=float))
    is_all_sparse = hasattr(table, "sparse")
    if is_all_sparse and all(dtype.fill_value == 0 for dtype in dtypes):
        return _sparse_as_floats(table.sparse.to_coo(), subject)
    columns = [_pandas_as_floats(column, f"{subject}, in its column {name!r},") for name, column in table.items()]
    return np.stack(columns).T


def _epsilons(A: Any, columns: int) -> Array:
    """Return, for each column of a matrix as the user gave it, the machine epsilon of its type."""
    if _is_pandas(A):
        return np.array([_epsilon(dtype) for dtype in A.dtypes])
    dtype = A.dtype if is_sparse(A) else np.asarray(A).dtype
    return np.full(columns, _epsilon(dtype))


def _epsilon(dtype: Any) -> float:
    """Return the machine epsilon of a type of numpy's or of pandas's, but no less than that of double precision."""
    dtype = getattr(dtype, "numpy_dtype", dtype)  # a nullable type of pandas's
    dtype = getattr(dtype, "subtype", dtype)  # a sparse one
    is_short_float = dtype.kind == "f" and dtype.itemsize < np.dtype(float).itemsize
    return float(np.finfo(dtype if is_short_float else float).eps)


def _require_a_matrix(shape: tuple[int, ...], subject: str) -> None:
    """Raise `BadArray` unless this is the shape of a matrix with at least one row and one column."""
    if len(shape) != 2:
        raise BadArray(
            f"{subject} must be a matrix, and its shape is {shape}. Reshape your data: `.reshape(-1, 1)` makes a "
            "vector one column."
        )
    for count, noun in zip(shape, ("sample", "feature"), strict=True):
        if count == 0:
            raise BadArray(f"{subject} is empty: it has 0 {noun}(s) (shape={shape}) while a minimum of 1 is required.")


def _checked_vector(given: Any, matrix_shape: tuple[int, ...], whose: str, matrix_name: str, name: str) -> Array:
    """Return a vector of finite floats with an entry for each row of a matrix, or raise `BadArray`."""
    vector = _as_floats(given, f"{whose}: {name}")
    n = matrix_shape[0]
    if vector.shape not in ((n,), (n, 1)):
        has_several_columns = vector.ndim == 2 and vector.shape[0] == n
        mend = "Give one column at a time." if has_several_columns else "Give one entry for each row."
        raise BadArray(
            f"{whose}: {matrix_name} must be n×d and {name} of length n, not {matrix_shape} and {vector.shape}. {mend}"
        )
    vector = np.ravel(vector.toarray() if is_sparse(vector) else vector)
    require_finite(vector, f"{whose}: {name}")
    return vector


def _compare_row_labels(matrix: Any, vector: Any, whose: str, matrix_name: str, name: str) -> None:
    """Raise `BadArray` if two objects of pandas's have the same rows in different orders. Warn of other differences.

    Rows are paired by position. Different labels may be meant, as when each day is to predict the next.
    """
    if not (_is_pandas(matrix) and _is_pandas(vector)) or matrix.index.equals(vector.index):
        return
    by_position = f"`{name}.to_numpy()` to pair them by position"
    if set(matrix.index) == set(vector.index):
        if vector.index.is_unique:
            mend = f"Give `{name}.loc[{matrix_name}.index]` to pair the rows by label"
        else:
            mend = "Some labels repeat, so they cannot pair the rows. Put both in one order"
            by_position = f"give {by_position}"
        raise BadArray(
            f"{whose}: the indexes of {matrix_name} and {name} have their labels in different orders. "
            f"{mend}, or {by_position}."
        )
    message = f"{whose}: the indexes of {matrix_name} and {name} differ, and are ignored. If the rows do match, give"
    warnings.warn(f"{message} {by_position} with no warning.", Note, stacklevel=4)


def _require_usable_weights(weights: Array, whose: str) -> None:
    """Raise `BadArray` if a weight is negative, or all are zero."""
    if weights.min() < 0:
        raise BadArray(f"{whose}: sample_weight is negative at row {weights.argmin()}. Weights must be 0 or more.")
    if not weights.any():
        raise BadArray(f"{whose}: every sample_weight is zero. At least one must be positive.")
