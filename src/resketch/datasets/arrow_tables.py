"""Convert an Arrow table, whose columns already have types, to a `Table`. Parquet files and data frames give these."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resketch.datasets.table import SECONDS_PER_DAY, Column, Notation, Table, precision_of, tidy

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_LEAST_AMBIGUOUS_DOUBLE = 2.0**53
"""From here on, different whole numbers may round to the same double."""


def from_arrow(arrow: pa.Table, origin: str) -> Table:
    """Return the Arrow table as a `Table`, which messages call `origin`.

    The index that pandas may have saved in it gives no column. Its named levels are the table's `index`.
    """
    table = Table(origin, [])
    pandas_metadata = arrow.schema.pandas_metadata or {}
    index_levels = pandas_metadata.get("index_columns", [])  # each is a column's name, or describes a range
    for name, values in zip(arrow.column_names, arrow.columns, strict=True):
        if name not in index_levels:
            table.columns.append(converted_column(tidy(name), values))
        elif name.startswith("__index"):  # pandas saves it as __index_level_0__
            table.notes.append("the data frame's unnamed index is left out")
        else:
            table.index.append(converted_column(tidy(name), values))

    for level in index_levels:
        if isinstance(level, dict) and level["name"] is not None:
            numbers = np.arange(level["start"], level["stop"], level["step"], dtype=float)
            if len(numbers) == arrow.num_rows:  # otherwise it describes only a part of the table
                table.index.append(Column(tidy(str(level["name"])), numbers))
    table.has_names = [column.name for column in table.columns] != [str(j) for j in range(table.width)]
    return table


def converted_column(name: str, values: Any) -> Column:
    """Return an Arrow column as a `Column` of numbers, of dates or of text. Any other is marked as unreadable."""
    arrow_type = values.type
    try:
        if pa.types.is_floating(arrow_type):
            numpy_type = np.dtype(f"f{arrow_type.byte_width}")
            return Column(name, _as_doubles(values), precision=precision_of(numpy_type))
        if pa.types.is_integer(arrow_type) or pa.types.is_decimal(arrow_type):
            return _exact_column(name, values)
        if pa.types.is_temporal(arrow_type):
            return _temporal_column(name, values)
        if not pa.types.is_nested(arrow_type) and not isinstance(arrow_type, pa.BaseExtensionType):
            text = pc.cast(values, pa.string())
            return Column(name, text, declared="category" if pa.types.is_dictionary(arrow_type) else None)
    except pa.ArrowException:
        pass  # Arrow cannot convert it, as with bytes that are not UTF-8
    return Column(name, np.zeros(len(values)), declared="unreadable")  # the zeros only give it its length


def _exact_column(name: str, values: Any) -> Column:
    """Return an Arrow column of integers or decimals as a `Column` of doubles, or of text if those could merge some.

    The text is later read as numbers, as a CSV file's is, unless the user says that it holds the codes of categories.
    """
    doubles = _as_doubles(values)
    if (np.abs(doubles) >= _LEAST_AMBIGUOUS_DOUBLE).any():
        return Column(name, pc.cast(values, pa.string()))
    return Column(name, doubles)


def _temporal_column(name: str, values: Any) -> Column:
    """Return an Arrow column of dates, times or durations as a `Column` of days."""
    column = Column(name, _as_days(values), declared="date")
    is_date = pa.types.is_date(values.type) or pa.types.is_timestamp(values.type)
    column.notation = Notation(time="date" if is_date else "duration")
    return column


def _as_doubles(values: Any) -> Any:
    """Return a numeric Arrow column as a numpy array of doubles. Large integers may be rounded."""
    return pc.cast(values, pa.float64(), safe=False).to_numpy()


def _as_days(values: Any) -> Any:
    """Return a temporal Arrow column in days: since 1970 for a date, and as its length for a time or a duration."""
    arrow_type = values.type
    # Arrow stores each value as a whole number of ticks, such as days or microseconds.
    ticks = pc.cast(values, pa.int32() if arrow_type.bit_width == 32 else pa.int64())
    return _as_doubles(ticks) / _ticks_per_day(arrow_type)


def _ticks_per_day(arrow_type: pa.DataType) -> float:
    """Return how many of the units in which this temporal Arrow type counts make one day."""
    if pa.types.is_date32(arrow_type):  # it counts days
        return 1
    unit = "ms" if pa.types.is_date64(arrow_type) else getattr(arrow_type, "unit", "s")
    return SECONDS_PER_DAY * _TICKS_PER_SECOND[unit]
