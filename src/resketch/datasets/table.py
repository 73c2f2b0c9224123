"""A table as a reader hands it on: named columns, not yet interpreted."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from resketch.datasets.options import Name
from resketch.errors import InputError, suggest
from resketch.values import Array, Sparse

MOST_ENTRIES = 2_000_000_000
_MOST_SPARSE = 500_000_000, 5_000_000
Declared = Literal["category", "date", "row names", "unreadable"]


def precision_of(dtype: Any) -> float:
    """The rounding unit of single or half precision. Zero for any other type."""
    return float(np.finfo(dtype).eps) if dtype.kind == "f" and dtype.itemsize < 8 else 0.0


def tidy(text: str) -> str:
    """Text with one spelling of each accent, no invisible marks, and single spaces."""
    visible = unicodedata.normalize("NFC", text).translate(dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")))
    return " ".join(visible.split())


def folded(name: Name) -> str:
    """A name as it is compared: letter case, spaces and underscores do not count."""
    return tidy(str(name).replace("_", " ")).casefold()


class PackedText:
    """A column's text. Beyond `room` bytes it is compressed until it is wanted, being several times its numbers."""

    def __init__(self, room: float) -> None:
        self._room, self._chunks = room, list[Any]()

    def append(self, cells: Sequence[str] | pa.Array) -> None:
        """An Arrow array must be whole, and have no nulls."""
        text = cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())
        self._room -= text.nbytes
        if self._room < 0:
            text = len(cells), [(pa.compress(b, "zstd", asbytes=True), b.size) for b in text.buffers()[1:]]
        self._chunks.append(text)

    def unpack(self) -> pa.ChunkedArray:
        return pa.chunked_array(chunk if isinstance(chunk, pa.Array) else _unpacked(*chunk) for chunk in self._chunks)


def _unpacked(count: int, buffers: list[tuple[bytes, int]]) -> pa.Array:
    return pa.Array.from_buffers(pa.string(), count, [None, *(pa.decompress(*buffer, "zstd") for buffer in buffers)])


@dataclass(frozen=True, slots=True)
class SparseColumn:
    """A column of a matrix in compressed columns. It is made dense only if its values are asked for."""

    matrix: Sparse
    number: int

    def unpack(self) -> Array:
        entries, values = slice(*self.matrix.indptr[self.number : self.number + 2]), np.zeros(self.matrix.shape[0])
        values[self.matrix.indices[entries]] = self.matrix.data[entries]
        return values


class Column:
    __slots__ = ("_values", "declared", "name", "precision")

    def __init__(self, name: str, values: Any, declared: Declared | None = None, precision: float = 0.0) -> None:
        """`declared` is what the file itself says the column is, and `precision` that of its numbers, if not double."""
        self.name, self._values, self.declared, self.precision = name, values, declared, precision

    @property
    def values(self) -> Any:
        """An Arrow array of strings, or a numpy array of floats in which NaN means missing."""
        if isinstance(self._values, PackedText | SparseColumn):
            self._values = self._values.unpack()
        return self._values

    @values.setter
    def values(self, values: Any) -> None:
        self._values = values

    @property
    def is_text(self) -> bool:
        return isinstance(self._values, PackedText | pa.Array | pa.ChunkedArray)


@dataclass
class Table:
    origin: str
    """The file, as messages name it."""
    columns: list[Column]
    lines: Sequence[int] | None = None
    """The line of the file on which each row stands."""
    line_word: str = "line"
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    bare: bool = False
    """Whether it is a matrix, which is used as it stands."""
    target: str | None = None
    """The target's column, if the reader has settled it."""
    quoted_head: bool = False
    """Whether its first line is all in quotation marks, above numbers that are not."""
    quoted_first: bool = False
    """Whether the numbers of its first column, and no others, are in quotation marks, as R writes row names."""

    sparse: Sparse = None
    """A sparse matrix that stands before `columns[sparse_from]`. It may have millions of columns, so one of them
    becomes a `Column` only when it is asked for."""
    sparse_from: int = 0
    sparse_precision: float = 0.0
    first_name: int = 0
    """The sparse columns are named by their numbers, from this."""
    picked: dict[int, Column] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return self.sparse.shape[0] if self.sparse is not None else len(self.columns[0].values) if self.columns else 0

    def add_sparse(self, matrix: Sparse, first_name: int = 0, precision: float = 0.0) -> None:
        if matrix.shape[0] > _MOST_SPARSE[0] or matrix.shape[1] > _MOST_SPARSE[1]:
            raise InputError(
                "{}: it is {:,} × {:,}, and a sparse matrix may be {:,} × {:,}. Save a part of it.".format(
                    self.origin, *matrix.shape, *_MOST_SPARSE
                )
            )
        self.sparse, self.sparse_from = matrix.tocsc().astype(float, copy=False), len(self.columns)
        self.sparse.sum_duplicates()
        self.first_name, self.sparse_precision = first_name, precision

    def _pick(self, j: int) -> Column:
        if j not in self.picked:
            self.picked[j] = Column(str(self.first_name + j), SparseColumn(self.sparse, j), None, self.sparse_precision)
        return self.picked[j]

    def spread(self) -> None:
        """Make the sparse columns columns like any other."""
        if self.sparse is not None:
            self.columns[self.sparse_from : self.sparse_from] = map(self._pick, range(self.sparse.shape[1]))
            self.sparse = None

    def place(self, row: int, column: Column) -> str:
        where = f"row {row + 1}" if self.lines is None else f"{self.line_word} {self.lines[row]}"
        return f"{self.origin}, {where}, column '{column.name}'"

    def find(self, name: Name, purpose: str) -> Column:
        """The column with this name, in any letter case, or else with this number."""
        width, number = 0 if self.sparse is None else self.sparse.shape[1], folded(name)
        is_sparse = number.isdecimal() and str(int(number)) == number and 0 <= int(number) - self.first_name < width
        known = self.columns + ([self._pick(int(number) - self.first_name)] if is_sparse else [])
        matches = [c for c in known if c.name == str(name)] or [c for c in known if folded(c.name) == number]
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{self.origin}: {len(matches)} columns are named '{name}' ({purpose}). Rename one.")
        count = len(self.columns) + width
        if str(name).removeprefix("-").isdecimal() and -count <= int(name) < count:
            j = int(name) % count - self.sparse_from
            return self._pick(j) if 0 <= j < width else self.columns[int(name) % count - width * (j >= 0)]
        names = [column.name for column in self.columns if column.name]
        names += [str(self.first_name + j) for j in range(min(width, 31))]
        advice = (
            "" if self.delimiter is None else " If those are not the names, set `header`, `delimiter` or `encoding`."
        )
        raise InputError(f"{self.origin}: no column '{name}' ({purpose}). {suggest(name, names)}{advice}")
