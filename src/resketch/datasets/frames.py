"""Make a `Table` of data that is in memory: a pandas DataFrame, a numpy array or a scipy sparse array."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from resketch.datasets.arrow_tables import converted_column
from resketch.datasets.formats.arrays import add_matrix, add_records
from resketch.datasets.table import Column, Table, tidy
from resketch.errors import InputError
from resketch.values import is_sparse

_NAMED_BY_PANDAS = (pd.IntervalIndex, pd.PeriodIndex, pd.TimedeltaIndex)
"""Arrow cannot make text of the intervals of `pandas.cut`, and would call the month 2020-01 by its number, 600."""


def table_in_memory(data: Any, adjective: str = "") -> Table:
    """Return the table that a DataFrame or an array holds. Raise `InputError` for any other object.

    Messages call it "the DataFrame" or "the array", with the `adjective` after "the".
    """
    if isinstance(data, pd.DataFrame):
        return from_frame(data, origin=tidy(f"the {adjective} DataFrame"))
    if isinstance(data, np.ndarray) or is_sparse(data):
        return _from_array(data, origin=tidy(f"the {adjective} array"))
    advice = "Give the path of a file, a pandas DataFrame or a numpy array"
    if isinstance(data, pd.Series):
        advice = "For one row write `frame.iloc[[i]]`, and for one column `series.to_frame()`"
    raise InputError(f"an object of type {type(data).__name__} cannot be read as a table. {advice}.")


def from_frame(frame: pd.DataFrame, origin: str) -> Table:
    """Return a DataFrame as a `Table`, which messages call `origin`. The frame is never written to."""
    table = Table(origin, [])
    table.has_names = not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    for label, series in frame.items():
        table.columns.append(_column(_name(label), series))
    for level, label in enumerate(frame.index.names):
        if label is not None:
            table.index.append(_column(_name(label), frame.index.get_level_values(level).to_series()))
    return table


def _name(label: Any) -> str:
    """Return a column's label as text. The parts of a label of several levels are joined by spaces."""
    parts = label if isinstance(label, tuple) else (label,)
    return tidy(" ".join(map(str, parts)))


def _column(name: str, series: pd.Series) -> Column:
    """Return a Series as a `Column`, as it would be read from a Parquet file."""
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    if series.dtype.kind == "c":  # complex numbers
        return Column(name, np.zeros(len(series)), declared="unreadable")  # the zeros only give it its length
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if isinstance(series.dtype, pd.CategoricalDtype) and isinstance(series.cat.categories, _NAMED_BY_PANDAS):
        series = series.cat.rename_categories(str)
    try:
        return converted_column(name, pa.chunked_array([pa.array(series, from_pandas=True)]))
    except (pa.ArrowException, OverflowError):  # the cells are of several types, or of one that Arrow lacks
        text = pa.array([str(cell) for cell in series], pa.string(), mask=series.isna().to_numpy())
        return Column(name, text, declared="category" if isinstance(series.dtype, pd.CategoricalDtype) else None)


def _from_array(array: Any, origin: str) -> Table:
    """Return an array as a `Table`, as it would be read from an .npy file. A masked entry is missing."""
    if array.dtype.kind in "OU" and array.ndim in (1, 2):  # text, or a mix of text and numbers
        return from_frame(pd.DataFrame(array), origin)
    table = Table(origin, [], is_matrix=True)
    if array.dtype.names:
        if np.ma.isMaskedArray(array):
            return from_frame(pd.DataFrame({name: array[name] for name in array.dtype.names}), origin)
        add_records(table, array)
        return table
    if np.ma.isMaskedArray(array) and array.dtype.kind in "biuf":
        array = np.where(np.ma.getmaskarray(array), np.nan, array.data)
    if is_sparse(array):
        array = array.copy()  # the table sums its duplicate entries in place
    add_matrix(table, array, name=type(array).__name__, transpose=False)
    return table
