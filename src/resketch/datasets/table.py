"""A table as a reader hands it on: named columns, not yet interpreted."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from resketch.datasets.layout import Dialect
from resketch.datasets.options import Name
from resketch.errors import InputError, suggest
from resketch.values import Array, Sparse

MOST_ENTRIES = 2_000_000_000
"""The most entries that a dense matrix may have."""
SECONDS_PER_DAY = 86_400
_MOST_SPARSE_ROWS = 500_000_000
_MOST_SPARSE_COLUMNS = 5_000_000
_MOST_SUGGESTED_NAMES = 31
"""One more than `suggest` lists, so that it shows that there are others."""
_WITHOUT_INVISIBLE_MARKS = str.maketrans("", "", "\ufeff\u200b\u200e\u200f")

Declared = Literal["category", "date", "row names", "unreadable"]
"""What a column can be known to hold, other than plain numbers or text."""


def precision_of(dtype: Any) -> float:
    """Return the machine epsilon of a numpy type of single or half precision, and zero for any other type."""
    if dtype.kind == "f" and dtype.itemsize < 8:  # a double has 8 bytes
        return float(np.finfo(dtype).eps)
    return 0.0


def tidy(text: str) -> str:
    """Return the text with one spelling of each accent, no invisible marks, and single spaces."""
    visible = unicodedata.normalize("NFC", text).translate(_WITHOUT_INVISIBLE_MARKS)
    return " ".join(visible.split())


def folded(name: Name) -> str:
    """Return a name in the form in which names are compared: tidy, in lower case, and with spaces for underscores."""
    return tidy(str(name).replace("_", " ")).casefold()


@dataclass(frozen=True)
class _CompressedText:
    """An Arrow array of strings, compressed."""

    length: int
    buffers: list[tuple[bytes, int]]
    """The array's offsets and its characters: each as compressed bytes, with its size before compression."""

    @classmethod
    def of(cls, text: pa.Array) -> "_CompressedText":
        """Return a compressed copy of an array that has no nulls and is not a slice of another."""
        _null_mask, *buffers = text.buffers()
        return cls(len(text), [(pa.compress(buffer, "zstd", asbytes=True), buffer.size) for buffer in buffers])

    def unpack(self) -> pa.Array:
        """Return the array that was compressed."""
        buffers = [pa.decompress(compressed, size, "zstd") for compressed, size in self.buffers]
        null_mask = None
        return pa.Array.from_buffers(pa.string(), self.length, [null_mask, *buffers])


class PackedText:
    """The text of a column, collected in chunks while a file is read.

    Text takes several times the memory of its numbers. So all beyond the first `room` bytes is kept compressed until
    it is wanted.
    """

    def __init__(self, room: float) -> None:
        self._uncompressed_bytes_left = room
        self._chunks: list[pa.Array | _CompressedText] = []

    def append(self, cells: Sequence[str] | pa.Array) -> None:
        """Add cells at the end of the column. They are compressed once the column has outgrown its allowance of bytes.

        An Arrow array must have no nulls, and not be a slice of another.
        """
        text = cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())
        self._uncompressed_bytes_left -= text.nbytes
        if self._uncompressed_bytes_left < 0:
            self._chunks.append(_CompressedText.of(text))
        else:
            self._chunks.append(text)

    def unpack(self) -> pa.ChunkedArray:
        """Return all the cells, uncompressed."""
        return pa.chunked_array(chunk if isinstance(chunk, pa.Array) else chunk.unpack() for chunk in self._chunks)


@dataclass(frozen=True, slots=True)
class SparseColumn:
    """One column of a CSC matrix. It is made dense only if its values are asked for."""

    matrix: Sparse
    number: int

    def unpack(self) -> Array:
        """Return column `number` of the CSC matrix as a dense vector."""
        start, stop = self.matrix.indptr[self.number : self.number + 2]
        values = np.zeros(self.matrix.shape[0])
        values[self.matrix.indices[start:stop]] = self.matrix.data[start:stop]
        return values


@dataclass(frozen=True)
class Notation:
    """How the numbers of a column were written in its file."""

    decimal: str | None = None
    """The decimal mark, or None if no cell shows it."""
    has_per_cent: bool = False
    time: Literal["date", "duration"] | None = None
    """What they were written as, if they count days."""


_PLAIN = Notation()


class Column:
    """A named column of text or of numbers. Columns are compared by identity, as two may have the same name.

    `declared` is what the column is known to hold, from the file itself or from the look of its cells, if that is not
    just numbers or text. `precision` is the machine epsilon of the type in which its numbers were stored, or zero if
    that was double precision or an exact type. `notation` is set when its text or its dates are turned into numbers.
    """

    __slots__ = ("_values", "declared", "name", "notation", "precision")

    def __init__(self, name: str, values: Any, declared: Declared | None = None, precision: float = 0.0) -> None:
        self.name = name
        self._values = values
        self.declared = declared
        self.precision = precision
        self.notation = _PLAIN

    @property
    def values(self) -> Any:
        """The cells: an Arrow array of strings, or a numpy array of floats in which NaN means missing."""
        if isinstance(self._values, PackedText | SparseColumn):
            self._values = self._values.unpack()
        return self._values

    @values.setter
    def values(self, values: Any) -> None:
        self._values = values

    @property
    def is_text(self) -> bool:
        """Whether the cells are strings. Asking does not unpack them."""
        return isinstance(self._values, PackedText | pa.Array | pa.ChunkedArray)


@dataclass
class Table:
    """The columns that were read from a file, with what later steps and messages need to know of that file.

    A table may also hold one sparse matrix among its columns. That may have millions of columns, so one of them
    becomes a `Column` only when it is asked for.
    """

    origin: str
    """The file, as messages name it."""
    columns: list[Column]
    lines: Sequence[int] | None = None
    """The line of the file on which each row stands, if the file has lines."""
    line_word: str = "line"
    """What messages call a line of the file. In a worksheet it is "row"."""
    dialect: Dialect = field(default_factory=Dialect)
    has_names: bool = True
    """Whether the file names the columns. If not, they are called by their numbers."""
    index: list[Column] = field(default_factory=list)
    """The named levels of a data frame's index. They are not among `columns`, and are found only by name."""
    notes: list[str] = field(default_factory=list)
    """What the user is told about how the file was read."""
    cautions: list[str] = field(default_factory=list)
    """Those of the notes of which a user is warned if the table holds new rows, such as that a line was left out."""
    is_matrix: bool = False
    """Whether the file holds a plain matrix, which by default is used as it stands and not standardised."""
    target: str | None = None
    """The name of the target's column, if the reader has settled it."""
    first_line_is_quoted: bool = False
    """Whether the first line is all in quotation marks, above numbers that are not."""
    first_column_is_quoted: bool = False
    """Whether the numbers of the first column, and no others, are in quotation marks, as R writes row names."""

    sparse: Sparse = None
    """The sparse matrix, in CSC format, or None."""
    sparse_position: int = 0
    """How many of `columns` stand before the sparse matrix."""
    sparse_precision: float = 0.0
    """The `precision` of each column of the sparse matrix."""
    first_sparse_name: int = 0
    """The sparse columns are named by consecutive numbers, starting from this one."""
    sparse_columns: dict[int, Column] = field(default_factory=dict)
    """The columns of the sparse matrix that have been asked for, by their index in it."""

    @property
    def height(self) -> int:
        """The number of rows."""
        if self.sparse is not None:
            return self.sparse.shape[0]
        if self.columns:
            return len(self.columns[0].values)
        return 0

    @property
    def delimiter(self) -> str | None:
        """What separates the cells, if the file is delimited text."""
        return self.dialect.delimiter

    @property
    def width(self) -> int:
        """The number of columns, with those of the sparse matrix."""
        return len(self.columns) + self._sparse_width

    @property
    def sparse_names(self) -> range:
        """The numbers by which the columns of the sparse matrix are called."""
        return range(self.first_sparse_name, self.first_sparse_name + self._sparse_width)

    @property
    def _sparse_width(self) -> int:
        """The number of columns in the sparse matrix, or zero if there is none."""
        return 0 if self.sparse is None else self.sparse.shape[1]

    def caution(self, note: str) -> None:
        """Add a note that is also one of the `cautions`."""
        self.notes.append(note)
        self.cautions.append(note)

    def add_sparse(self, matrix: Sparse, first_name: int = 0, precision: float = 0.0) -> None:
        """Put a sparse matrix after the table's present columns. Raise `InputError` if it is too large.

        Its columns are named by consecutive numbers, starting from `first_name`. `precision` is the machine epsilon
        of the type in which the file stored its numbers, or zero if that was double precision or an exact type.
        """
        n, d = matrix.shape
        if n > _MOST_SPARSE_ROWS or d > _MOST_SPARSE_COLUMNS:
            raise InputError(
                f"{self.origin}: it is {n:,} × {d:,}, and a sparse matrix may be {_MOST_SPARSE_ROWS:,} × "
                f"{_MOST_SPARSE_COLUMNS:,}. Save a part of it."
            )
        self.sparse = matrix.tocsc().astype(float, copy=False)
        self.sparse.sum_duplicates()
        self.sparse_position = len(self.columns)
        self.has_names = False
        self.first_sparse_name = first_name
        self.sparse_precision = precision

    def _sparse_column(self, j: int) -> Column:
        """Return column j of the sparse matrix as a `Column`, which is the same object each time."""
        if j not in self.sparse_columns:
            name = str(self.first_sparse_name + j)
            self.sparse_columns[j] = Column(name, SparseColumn(self.sparse, j), precision=self.sparse_precision)
        return self.sparse_columns[j]

    def expand_sparse(self) -> None:
        """Replace the sparse matrix, if there is one, by an entry in `columns` for each of its columns."""
        if self.sparse is None:
            return
        before = self.columns[: self.sparse_position]  # the ordinary columns to the left of the matrix
        after = self.columns[self.sparse_position :]
        expanded = [self._sparse_column(j) for j in range(self._sparse_width)]
        self.columns = before + expanded + after
        self.sparse = None

    def place(self, row: int, column: Column) -> str:
        """Return where a cell is, for a message: "t.csv, line 7, column 'x'". `row` counts the data's rows from 0."""
        where = f"row {row + 1}" if self.lines is None else f"{self.line_word} {self.lines[row]}"
        return f"{self.origin}, {where}, column '{column.name}'"

    def find(self, name: Name, purpose: str) -> Column:
        """Return the column called `name`. If none is, and `name` is an integer, return the one at that position.

        Positions count from 0, or from the end if negative. Raise `InputError` unless exactly one column is found.
        `purpose` tells that message why the column is wanted, as in "the target".
        """
        matches = self._columns_named(name)
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise InputError(f"{self.origin}: {len(matches)} columns are named '{name}' ({purpose}). Rename one.")

        is_integer = str(name).removeprefix("-").isdecimal()
        if is_integer and -self.width <= int(name) < self.width:
            return self.column_at(int(name) % self.width)

        message = f"{self.origin}: there is no column '{name}' ({purpose}). {suggest(name, self._names_to_suggest())}"
        if self.delimiter is not None:  # the file is delimited text, whose header may have been misread
            message += " If those are not the names, set `header`, `delimiter` or `encoding`."
        raise InputError(message)

    def _columns_named(self, name: Name) -> list[Column]:
        """Return the columns with exactly this name, or if there are none, those with it in another case or spacing.

        The columns of the sparse matrix count too. Their names are consecutive numbers, from `first_sparse_name`.
        The levels of the index count only if no column has the name.
        """
        folded_name = folded(name)
        candidates = list(self.columns)
        could_be_sparse = folded_name.isdecimal() and str(int(folded_name)) == folded_name  # "7", but not "007"
        if could_be_sparse:
            j = int(folded_name) - self.first_sparse_name
            if 0 <= j < self._sparse_width:
                candidates.append(self._sparse_column(j))
        matches_by_merit = (
            [column for column in candidates if column.name == str(name)],
            [column for column in self.index if column.name == str(name)],
            [column for column in candidates if folded(column.name) == folded_name],
            [column for column in self.index if folded(column.name) == folded_name],
        )
        return next(filter(None, matches_by_merit), [])

    def position_of(self, column: Column) -> int:
        """Return the position of one of the table's columns, as `column_at` counts it."""
        for j, sparse_column in self.sparse_columns.items():
            if sparse_column is column:
                return self.sparse_position + j
        position = self.columns.index(column)
        return position if position < self.sparse_position else position + self._sparse_width

    def column_at(self, position: int) -> Column:
        """Return the column at this position from 0, counting those of the sparse matrix too.

        That matrix is not in `columns`, but stands after the first `sparse_position` of them.
        """
        if position < self.sparse_position:
            return self.columns[position]
        if position < self.sparse_position + self._sparse_width:
            return self._sparse_column(position - self.sparse_position)
        return self.columns[position - self._sparse_width]

    def _names_to_suggest(self) -> list[str]:
        """Return the names of the columns for a message. Of the sparse matrix's, which are numbers, only a few."""
        names = [column.name for column in self.columns + self.index if column.name]
        sparse_count = min(self._sparse_width, _MOST_SUGGESTED_NAMES)
        return names + [str(self.first_sparse_name + j) for j in range(sparse_count)]
