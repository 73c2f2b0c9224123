"""LIBSVM, or SVMlight: on each line a label, then index:value for the features that are not zero."""

import array
import math
from pathlib import Path

import numpy as np
import scipy

from resketch.datasets.decoding import text_lines
from resketch.datasets.options import FileOptions
from resketch.datasets.table import Column, Table
from resketch.errors import InputError
from resketch.files import shown


def _fault(label: str, pairs: list[str]) -> str:
    if "," in label or ":" in label:
        return "it must begin with one label, a number"
    return f"'{' '.join([label, *pairs])[:50]}' is not a finite label and index:value pairs, each index once"


def read_libsvm(path: Path, source: FileOptions) -> Table:
    """The label is column 0. The features go by their indices, which start at 1 unless some index is 0."""
    origin, lines, counts = shown(path), list[int](), list[int]()
    labels, indices, values = array.array("d"), array.array("q"), array.array("d")
    for number, line in text_lines(path, source.encoding):
        if not (words := line.partition("#")[0].split()):
            continue
        label, *pairs = (word for word in words if not word.startswith("qid:"))
        try:
            row = {int(index): float(value) for index, value in (pair.split(":") for pair in pairs)}
            if (
                len(row) < len(pairs)
                or min(row, default=0) < 0
                or not all(map(math.isfinite, (float(label), *row.values())))
            ):
                raise ValueError
            labels.append(float(label))
            indices.extend(row)
        except (ValueError, OverflowError):
            raise InputError(
                f"{origin}, line {number}: not valid LIBSVM: {_fault(label, pairs)}. Mend that line."
            ) from None
        values.extend(row.values())
        lines.append(number)
        counts.append(len(row))
    columns = np.frombuffer(indices, np.int64)
    first, last = min(1, int(columns.min())), int(columns.max())
    table = Table(origin, [], lines, bare=True, notes=["read as LIBSVM"])
    if not (source.target_path or source.draw_target):
        table.columns.append(Column("label", np.frombuffer(labels)))
        table.target = "label" if source.target is None else None
    parts = np.frombuffer(values), columns - first, np.cumsum([0, *counts])
    table.add_sparse(scipy.sparse.csr_array(parts, shape=(len(lines), last + 1 - first)), first)
    return table
