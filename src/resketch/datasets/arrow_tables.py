"""Columns that have types, as Parquet files and data frames hold them."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resketch.datasets.table import Column, Table, precision_of, tidy


def _days(values: Any) -> Any:
    """A date as days since 1970, and a time of day or a duration in days."""
    kind = values.type
    ticks = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}["ms" if pa.types.is_date64(kind) else getattr(kind, "unit", "s")]
    whole = pc.cast(values, pa.int32() if kind.bit_width == 32 else pa.int64())
    return pc.cast(whole, pa.float64(), safe=False).to_numpy() / (1 if pa.types.is_date32(kind) else 86_400 * ticks)


def _column(name: str, values: Any) -> Column:
    kind = values.type
    try:
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            precision = precision_of(np.dtype(f"f{kind.byte_width}")) if pa.types.is_floating(kind) else 0.0
            return Column(name, pc.cast(values, pa.float64(), safe=False).to_numpy(), precision=precision)
        if pa.types.is_temporal(kind):
            return Column(name, _days(values), "date")
        if not pa.types.is_nested(kind) and not isinstance(kind, pa.BaseExtensionType):
            return Column(name, pc.cast(values, pa.string()), "category" if pa.types.is_dictionary(kind) else None)
    except pa.ArrowException:
        pass
    return Column(name, np.zeros(len(values)), "unreadable")


def from_arrow(arrow: pa.Table, origin: str) -> Table:
    table = Table(origin, [])
    index = (arrow.schema.pandas_metadata or {}).get("index_columns", [])
    for name, values in zip(arrow.column_names, arrow.columns, strict=True):
        if name in index and name.startswith("__index"):
            table.notes.append("the data frame's unnamed index is left out")
        else:
            table.columns.append(_column(tidy(name), values))
    return table
