"""Write a sweep's three result files: trials.parquet, summary.csv and provenance.json.

Arrow's arrays are built here from their buffers. `pyarrow.array` would do, but it imports pandas, which takes longer
than most of these jobs.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from resketch.machine.files import file_digest, replacing, write_json
from resketch.results.facts import pack_facts
from resketch.results.labels import brief
from resketch.results.reading import FORMAT_VERSION
from resketch.results.summaries import STATISTICS, summarise
from resketch.results.tables import Table
from resketch.values import Array, Scalar

_ROWS_IN_A_SLICE = 1 << 19
"""A cell with more trials than this is cut up, so that a row group is never too large to read at once."""
_ROWS_TO_FLUSH = _ROWS_IN_A_SLICE // 2
"""A row group is written as soon as this many rows are waiting."""


@dataclass(frozen=True)
class CellTrials:
    """All that is written about one cell: its parameters, its facts, and its trials."""

    parameters: Mapping[str, Scalar]
    facts: Mapping[str, Any]
    about: Mapping[str, Any]
    """Further entries for the cell's record in the provenance."""
    values: Mapping[str, Array]
    """Its trials, by metric."""


def _number_array(numbers: np.ndarray, validity: pa.Buffer | None = None) -> pa.Array:
    """Return a numpy vector as an Arrow array. `validity` has a bit for each entry, which is 0 where that is null."""
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [validity, pa.py_buffer(numbers)])


def _text_array(texts: Sequence[str], validity: pa.Buffer) -> pa.Array:
    """Return texts as an Arrow array, which holds them joined together, with the offset at which each begins.

    `validity` has a bit for each text, which is 0 where that is null.
    """
    encoded = [text.encode() for text in texts]
    lengths = [len(text) for text in encoded]
    offsets = np.cumsum([0, *lengths], dtype=np.int32)
    buffers = [validity, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def _bitmap(flags: list[bool]) -> pa.Buffer:
    """Return flags as an Arrow buffer, with one bit for each."""
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _parameter_array(values: Sequence[Scalar], types: set[type]) -> pa.Array:
    """Return some values of a parameter as an Arrow array. `types` are those of its values in the whole sweep.

    Integers stay integers, absent values are null, and a column of mixed types is text.
    """
    types = types - {NoneType}
    validity = _bitmap([value is not None for value in values])
    if types == {bool}:
        bits = _bitmap([bool(value) for value in values])
        return pa.Array.from_buffers(pa.bool_(), len(values), [validity, bits])
    if types <= {int, float}:
        dtype = np.float64 if float in types else np.int64
        numbers = np.array([value or 0 for value in values], dtype=dtype)  # a null's place must be filled too
        return _number_array(numbers, validity)
    return _text_array([brief(value) for value in values], validity)


def _pandas_metadata(column_types: Mapping[str, set[type]]) -> str:
    """Return the JSON that tells pandas to keep a column of integers with gaps as integers, and not make it floats."""
    columns = [
        {"name": name, "field_name": name, "pandas_type": "int64", "numpy_type": "Int64", "metadata": None}
        for name, types in column_types.items()
        if types == {int, NoneType}
    ]
    return json.dumps({"index_columns": [], "columns": columns})


def _schema(column_types: Mapping[str, set[type]], metrics: list[str], dtype: type) -> pa.Schema:
    """Return the schema of trials.parquet: the parameter columns, `trial`, and a column of `dtype` for each metric."""
    # An array of one null is made only to learn the Arrow type that such a column gets.
    parameter_fields = [(name, _parameter_array([None], types).type) for name, types in column_types.items()]
    metric_fields = [(metric, pa.from_numpy_dtype(dtype)) for metric in metrics]
    schema = pa.schema([*parameter_fields, ("trial", pa.int64()), *metric_fields])
    return schema.with_metadata({"pandas": _pandas_metadata(column_types)})


class _TrialWriter:
    """Streams rows into trials.parquet, in groups of bounded size."""

    def __init__(self, file: Any, column_types: dict[str, set[type]], metrics: list[str], dtype: type) -> None:
        """Begin the Parquet data in an open file.

        `column_types` gives the types of each parameter's values, and `dtype` is the type that metrics are stored as.
        """
        self.column_types = column_types
        self.metrics = metrics
        self.dtype = dtype
        self.waiting: list[tuple[CellTrials, range]] = []
        """The slices that will make the next row group, each a cell with some of its trials."""
        self.waiting_rows = 0
        self.schema = _schema(column_types, metrics, dtype)
        # These compress best: parameters repeat, trial numbers count up, and a metric's values share leading bytes.
        encodings = {"trial": "DELTA_BINARY_PACKED", **dict.fromkeys(metrics, "BYTE_STREAM_SPLIT")}
        self.writer = pq.ParquetWriter(
            file, self.schema, compression="zstd", use_dictionary=list(column_types), column_encoding=encodings
        )

    def add(self, cell: CellTrials, count: int) -> None:
        """Queue the `count` trials of a cell, in slices, and write a Parquet row group whenever enough rows wait."""
        for start in range(0, count, _ROWS_IN_A_SLICE):
            trials = range(start, min(count, start + _ROWS_IN_A_SLICE))
            self.waiting.append((cell, trials))
            self.waiting_rows += len(trials)
            if self.waiting_rows >= _ROWS_TO_FLUSH:
                self.flush()

    def _parameter_columns(self) -> list[pa.Array]:
        """Return the parameter columns of the waiting rows, in which a cell's value is repeated for each trial.

        The rows wait in slices, each of which is a cell with a range of its trials.
        """
        slice_lengths = [len(trials) for _, trials in self.waiting]
        slice_of_each_row = _number_array(np.repeat(np.arange(len(self.waiting)), slice_lengths))
        columns = []
        for name, types in self.column_types.items():
            value_of_each_slice = _parameter_array([cell.parameters.get(name) for cell, _ in self.waiting], types)
            columns.append(value_of_each_slice.take(slice_of_each_row))
        return columns

    def flush(self) -> None:
        """Write the waiting rows, if there are any, as one Parquet row group, and empty the queue."""
        if not self.waiting:
            return
        columns = self._parameter_columns()
        trial_numbers = [np.arange(trials.start, trials.stop) for _, trials in self.waiting]
        columns.append(_number_array(np.concatenate(trial_numbers)))
        for metric in self.metrics:
            slices = [cell.values[metric][trials.start : trials.stop] for cell, trials in self.waiting]
            columns.append(_number_array(np.concatenate(slices).astype(self.dtype)))
        self.writer.write_table(pa.Table.from_arrays(columns, schema=self.schema))
        self.waiting = []
        self.waiting_rows = 0


def _summary_rows(cell: CellTrials, columns: list[str], metrics: list[str]) -> list[list[Scalar]]:
    """Return a cell's rows of summary.csv, one for each metric that is defined in it."""
    parameters = [cell.parameters.get(column) for column in columns]
    rows: list[list[Scalar]] = []
    for metric in metrics:
        if metric in cell.facts.get("undefined", ()):
            continue
        statistics = summarise(cell.values[metric])
        rows.append([*parameters, metric, *(statistics[name] for name in STATISTICS)])
    return rows


def _cell_record(cell: CellTrials, first_row: int, count: int, shared_facts: dict[str, Any]) -> dict[str, Any]:
    """Return the entry in provenance.json for a cell whose `count` trials begin at `first_row` of trials.parquet.

    A long list among its facts, such as a spectrum, is put into `shared_facts`, and the entry holds only its key.
    """
    return {
        "parameters": cell.parameters,
        **cell.about,
        "facts": pack_facts(cell.facts, shared_facts),
        "first_row": first_row,
        "trials": count,
    }


def _types_in(column: str, every_cell: Sequence[Mapping[str, Scalar]]) -> set[type]:
    """Return the types of a parameter's values. `NoneType` is among them if some cell lacks the parameter."""
    return {type(parameters.get(column)) for parameters in every_cell}


def write_results(
    folder: Path,
    provenance: dict[str, Any],
    every_cell: Sequence[Mapping[str, Scalar]],
    cells: Iterable[CellTrials],
    dtype: type = np.float64,
) -> None:
    """Write the trials and their summary, then the provenance, which holds the checksums of the other two.

    `cells` yields each cell with its trials. It is gone through once, so that the whole sweep need not be in memory.
    Its generator may add to `provenance` meanwhile, which is why that is copied only at the end. `every_cell` has the
    parameters of all cells, skipped cells too, so that each column's type can be fixed before any row is written.
    `dtype` is the type that the metrics are stored as.
    """
    columns = provenance["columns"]
    metrics = list(provenance["metrics"])
    column_types = {column: _types_in(column, every_cell) for column in columns}

    summary_rows: list[list[Scalar]] = []
    cell_records = []
    shared_facts: dict[str, Any] = {}
    first_row = 0
    with replacing(folder / "trials.parquet") as scratch, scratch.open("wb") as file:
        trial_writer = _TrialWriter(file, column_types, metrics, dtype)
        with trial_writer.writer:
            for cell in cells:
                count = len(cell.values[metrics[0]])
                trial_writer.add(cell, count)
                summary_rows += _summary_rows(cell, columns, metrics)
                cell_records.append(_cell_record(cell, first_row, count, shared_facts))
                first_row += count
            trial_writer.flush()

    Table([*columns, "metric", *STATISTICS], summary_rows).write_csv(folder / "summary.csv")
    checksums = {name: file_digest(folder / name) for name in ("trials.parquet", "summary.csv")}
    write_json(
        folder / "provenance.json",
        {
            "format_version": FORMAT_VERSION,
            **provenance,
            "cells": cell_records,
            "shared": shared_facts,
            "sha256": checksums,
        },
    )
