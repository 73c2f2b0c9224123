"""How a table stood in its file. New rows for it are read by this, since they may be too few to guess from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """What a reader found out about a file, apart from its columns."""

    delimiter: str | None = None
    """What separates the cells, if the file is delimited text."""
    encoding: str | None = None
    """The character encoding, if the file is delimited text or ARFF."""
    spare_cells: int = 0
    """How many blank cells end each line, and make no column."""
    part: str | None = None
    """The name of the worksheet or of the array that was read, if the file can hold several."""
    is_libsvm: bool = False


@dataclass(frozen=True)
class Layout:
    """The columns of a table, and the dialect of its file. A column's position counts from 0, as in `Table`."""

    origin: str
    """What messages call the table."""
    dialect: Dialect
    names: tuple[str, ...]
    """The names of the columns, but for those of a sparse matrix."""
    sparse_names: range
    """The numbers by which the columns of the sparse matrix are called. It is empty if there is none."""
    sparse_position: int
    """How many of `names` stand before the sparse matrix."""
    has_names: bool
    """Whether the file names its columns. If not, they are known by their order."""
    index_names: tuple[str, ...]
    """The names of the levels of a data frame's index that were left out."""
    target_position: int | None
    target_is_apart: bool
    """Whether the target stood apart from the other columns: in an array or a file of its own, or as a LIBSVM label."""
    needed_names: tuple[str, ...] = ()
    """The names of the columns that went into the matrix, if the table has names."""
    labels: frozenset[str] = frozenset()
    """The levels of all its categories. A row that holds one is data, even if it looks like a remark or a total."""
    decimal: str | None = None
    """The decimal mark, if some columns show one and all those agree."""

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.names) + len(self.sparse_names)

    def name_at(self, position: int) -> str:
        """Return the name of the column at this position."""
        if position < self.sparse_position:
            return self.names[position]
        if position < self.sparse_position + len(self.sparse_names):
            return str(self.sparse_names[position - self.sparse_position])
        return self.names[position - len(self.sparse_names)]
