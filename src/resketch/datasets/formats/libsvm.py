"""LIBSVM, or SVMlight: on each line a label, then index:value for the features that are not zero."""

import array
import itertools
import math
import re
from pathlib import Path

import numpy as np
import scipy

from resketch.datasets.charset import text_lines
from resketch.datasets.formats.base import Format
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Column, Table
from resketch.errors import InputError
from resketch.machine.files import shown

_PAIRS = r"(\s+qid:\S+)?(\s+{}:[^\s:]*)+"
_STRICT = re.compile(r"[-+.\d][^\s:]*" + _PAIRS.format(r"\d+"))
_LOOSE = re.compile(r"\S+(,\s\S+)*" + _PAIRS.format(r"-?\d+") + r"|[-+.\d]+" + _PAIRS.format(r"(\w+|\d+:\d+)"))
"""With any label, with named features, or with fields."""
_CLOCK_TIMES = re.compile(r"\S+(\s+[012]?\d:[0-5]\d(:[0-5]\d)?([,;|]\S*)?)+")


def _fault(label: str, pairs: list[str]) -> str:
    if ":" in label:
        return f"it begins with '{label}', which is label:weight or no label, and only a plain label is read"
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", label):
        return f"it must begin with one label, a number, and not with '{label[:30]}'"
    if gap := next((pair for pair in pairs if re.fullmatch(r"\d+:(\?|nan?|null|)", pair, re.IGNORECASE)), None):
        return f"'{gap}' is a missing value, which this format cannot hold: what is left out is 0"
    return f"'{' '.join([label, *pairs])[:50]}' is not a finite label and index:value pairs, each index once"


def _read(path: Path, source: FileOptions) -> Table:
    """The label is column 0. The features go by their indices, which start at 1 unless some index is 0."""
    origin, lines, counts = shown(path), list[int](), list[int]()
    labels, indices, values = array.array("d"), array.array("q"), array.array("d")
    for number, line in text_lines(path, source.encoding):
        if not (words := line.partition("#")[0].split()):
            continue
        label, *pairs = words[0], *(word for word in words[1:] if not word.startswith("qid:"))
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
                f"{origin}, line {number}: not valid LIBSVM: {_fault(label, pairs)}. Mend that line, or "
                "if the file is a table, set `delimiter`."
            ) from None
        values.extend(row.values())
        lines.append(number)
        counts.append(len(row))
    if not indices:
        raise InputError(f"{origin}: not valid LIBSVM: it has no index:value pair. Give a file that has features.")
    columns = np.frombuffer(indices, np.int64)
    first, last = min(1, int(columns.min())), int(columns.max())
    table = Table(origin, [], lines, bare=True, notes=["read as LIBSVM"])
    if not (source.target_path or source.draw_target):
        table.columns.append(Column("label", np.frombuffer(labels)))
        table.target = "label" if source.target is None else None
    parts = np.frombuffer(values), columns - first, np.cumsum([0, *counts])
    table.add_sparse(scipy.sparse.csr_array(parts, shape=(len(lines), last + 1 - first)), first)
    return table


class Libsvm(Format):
    name, endings, may_bring_a_target = "LIBSVM", (".svm", ".libsvm", ".svmlight"), True

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        """Whether most of its first lines are a label and index:value pairs, which are not times of day."""
        lines = (line.partition("#")[0].split(maxsplit=20)[:20] for line in sample.lines)
        rows = list(itertools.islice((" ".join(words) for words in lines if len(words) > 1), 200))
        pairs = list(filter((_STRICT if source.delimiter else _LOOSE).fullmatch, rows))
        are_times = all(map(_CLOCK_TIMES.fullmatch, pairs)) and not all(row.split()[1][:2] == "1:" for row in pairs)
        return len(pairs) > len(rows) / 2 and not are_times

    def extent(self, sample: Sample, source: FileOptions) -> Extent:
        places = re.findall(r"\s(\d+):", "\n".join(sample.lines))
        return Extent(sample.scaled(len(sample.lines)), max(map(int, places)), sample.scaled(len(places)))

    def read(self, path: Path, source: FileOptions) -> Table:
        return _read(path, source)
