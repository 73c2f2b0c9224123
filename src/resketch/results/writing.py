"""Write a sweep's three result files."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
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

_ROW_GROUP = 1 << 19


@dataclass(frozen=True)
class CellTrials:
    parameters: Mapping[str, Scalar]
    facts: Mapping[str, Any]
    about: Mapping[str, Any]
    """Further entries for the cell's record in the provenance."""
    values: Mapping[str, Array]


def _arrow(values: np.ndarray) -> pa.Array:
    """`pyarrow.array` would do, but it imports pandas, which takes longer than most of these jobs."""
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def _parameter_column(values: Sequence[Scalar], kinds: set[type]) -> pa.Array:
    """Integers stay integers, absent values are null, and a column of mixed types is text."""

    def bits(flags: list[bool]) -> pa.Buffer:
        return pa.py_buffer(np.packbits(flags, bitorder="little"))

    kinds = kinds - {type(None)}
    valid = bits([value is not None for value in values])
    if kinds == {bool}:
        return pa.Array.from_buffers(pa.bool_(), len(values), [valid, bits([bool(value) for value in values])])
    if kinds <= {int, float}:
        numbers = np.array([value or 0 for value in values], dtype=np.float64 if float in kinds else np.int64)
        return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(values), [valid, pa.py_buffer(numbers)])
    texts = [brief(value).encode() for value in values]
    ends = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(values), [valid, pa.py_buffer(ends), pa.py_buffer(b"".join(texts))])


class _TrialWriter:
    """Streams rows into trials.parquet, in groups of bounded size."""

    def __init__(self, file: Any, kinds: dict[str, set[type]], metrics: list[str], dtype: type) -> None:
        self.kinds, self.metrics, self.dtype = kinds, metrics, dtype
        self.pending: list[tuple[CellTrials, range]] = []
        self.rows = 0
        fields = [(name, _parameter_column([None], kind).type) for name, kind in kinds.items()]
        floats = pa.from_numpy_dtype(dtype)
        self.schema = pa.schema([*fields, ("trial", pa.int64()), *((metric, floats) for metric in metrics)])
        nullable = [name for name, kind in kinds.items() if kind == {int, type(None)}]
        about = [{"name": n, "field_name": n, "pandas_type": "int64", "numpy_type": "Int64"} for n in nullable]
        pandas = {"index_columns": [], "columns": [{**column, "metadata": None} for column in about]}
        self.schema = self.schema.with_metadata({"pandas": json.dumps(pandas)})  # or it reads those as floats
        encodings = {"trial": "DELTA_BINARY_PACKED", **dict.fromkeys(metrics, "BYTE_STREAM_SPLIT")}
        self.writer = pq.ParquetWriter(
            file, self.schema, compression="zstd", use_dictionary=list(kinds), column_encoding=encodings
        )

    def add(self, cell: CellTrials, count: int) -> None:
        for start in range(0, count, _ROW_GROUP):
            self.pending.append((cell, range(start, min(count, start + _ROW_GROUP))))
            self.rows += len(self.pending[-1][1])
            if self.rows >= _ROW_GROUP // 2:
                self.flush()

    def flush(self) -> None:
        if not self.pending:
            return
        owner = _arrow(np.repeat(np.arange(len(self.pending)), [len(trials) for _, trials in self.pending]))
        columns = [
            _parameter_column([cell.parameters.get(name) for cell, _ in self.pending], kind).take(owner)
            for name, kind in self.kinds.items()
        ]
        columns.append(_arrow(np.concatenate([np.arange(t.start, t.stop) for _, t in self.pending])))
        for metric in self.metrics:
            values = np.concatenate([cell.values[metric][t.start : t.stop] for cell, t in self.pending])
            columns.append(_arrow(values.astype(self.dtype)))
        self.writer.write_table(pa.Table.from_arrays(columns, schema=self.schema))
        self.pending, self.rows = [], 0


def write_results(
    folder: Path,
    provenance: dict[str, Any],
    every_cell: Sequence[Mapping[str, Scalar]],
    cells: Iterable[CellTrials],
    dtype: type = np.float64,
) -> None:
    """Write the trials and their summary, then the provenance, which holds the checksums of the other two."""
    columns, metrics = provenance["columns"], list(provenance["metrics"])
    kinds = {name: {type(cell.get(name)) for cell in every_cell} for name in columns}
    records, rows, first_row = [], list[list[Scalar]](), 0
    shared: dict[str, Any] = {}
    with replacing(folder / "trials.parquet") as scratch, scratch.open("wb") as file:
        trials = _TrialWriter(file, kinds, metrics, dtype)
        with trials.writer:
            for cell in cells:
                count = len(cell.values[metrics[0]])
                trials.add(cell, count)
                shown = [cell.parameters.get(name) for name in columns]
                rows += [[*shown, metric, *summarise(cell.values[metric]).values()] for metric in metrics]
                place = {"first_row": first_row, "trials": count}
                records.append(
                    {"parameters": cell.parameters, **cell.about, "facts": pack_facts(cell.facts, shared), **place}
                )
                first_row += count
            trials.flush()
    Table([*columns, "metric", *STATISTICS], rows).write_csv(folder / "summary.csv")
    checksums = {name: file_digest(folder / name) for name in ("trials.parquet", "summary.csv")}
    record = {"format_version": FORMAT_VERSION, **provenance, "cells": records, "shared": shared, "sha256": checksums}
    write_json(folder / "provenance.json", record)
