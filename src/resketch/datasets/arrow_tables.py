"""Convert an Arrow table, whose columns already have types, to a `Table`. Parquet files and data frames give these."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resketch.datasets.table import SECONDS_PER_DAY, Column, Table, precision_of, tidy

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def from_arrow(arrow: pa.Table, origin: str) -> Table:
    """Return the Arrow table as a `Table`, without the unnamed index that pandas may have saved in it.

    `origin` is what messages call the data.
    """
    table = Table(origin, [])
    pandas_metadata = arrow.schema.pandas_metadata or {}
    index_columns = pandas_metadata.get("index_columns", [])
    for name, values in zip(arrow.column_names, arrow.columns, strict=True):
        if name in index_columns and name.startswith("__index"):
            table.notes.append("the data frame's unnamed index is left out")
        else:
            table.columns.append(_converted_column(tidy(name), values))
    return table


def _converted_column(name: str, values: Any) -> Column:
    """Return an Arrow column as a `Column` of numbers, of dates or of text. Any other is marked as unreadable."""
    kind = values.type
    try:
        if pa.types.is_floating(kind):
            precision = precision_of(np.dtype(f"f{kind.byte_width}"))
            return Column(name, _as_doubles(values), precision=precision)
        if pa.types.is_integer(kind) or pa.types.is_decimal(kind):
            return Column(name, _as_doubles(values))
        if pa.types.is_temporal(kind):
            return Column(name, _as_days(values), declared="date")
        if not pa.types.is_nested(kind) and not isinstance(kind, pa.BaseExtensionType):
            text = pc.cast(values, pa.string())
            return Column(name, text, declared="category" if pa.types.is_dictionary(kind) else None)
    except pa.ArrowException:
        pass  # Arrow cannot convert it, as with bytes that are not UTF-8
    return Column(name, np.zeros(len(values)), declared="unreadable")


def _as_doubles(values: Any) -> Any:
    """Return a numeric Arrow column as a numpy array of doubles. Large integers may be rounded."""
    return pc.cast(values, pa.float64(), safe=False).to_numpy()


def _as_days(values: Any) -> Any:
    """Return a temporal Arrow column in days: since 1970 for a date, and as its length for a time or a duration."""
    kind = values.type
    ticks = pc.cast(values, pa.int32() if kind.bit_width == 32 else pa.int64())
    return _as_doubles(ticks) / _ticks_per_day(kind)


def _ticks_per_day(kind: pa.DataType) -> float:
    """Return how many of the units in which this temporal Arrow type counts make one day."""
    if pa.types.is_date32(kind):
        return 1
    unit = "ms" if pa.types.is_date64(kind) else getattr(kind, "unit", "s")
    return SECONDS_PER_DAY * _TICKS_PER_SECOND[unit]
