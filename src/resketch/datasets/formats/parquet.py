"""Parquet files, and folders of them that hold one table in parts, as Spark, Dask and pandas write it."""

from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet

from resketch.datasets.arrow_tables import from_arrow
from resketch.datasets.formats.base import Format
from resketch.datasets.options import FileOptions
from resketch.datasets.paths import PARQUET_SIGNATURE, parquet_parts
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.errors import InputError
from resketch.machine.files import relative_name

_MISSING_PARTITION = "__HIVE_DEFAULT_PARTITION__"
"""What stands in a folder's name for a value that is missing."""


class Parquet(Format):
    """Apache Parquet, whose columns have types."""

    name = "Parquet"
    endings = (".parquet", ".pq")

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file starts with Parquet's signature, and is not a text that happens to start so."""
        return sample.head.startswith(PARQUET_SIGNATURE) and not sample.lines

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return the rows and columns that the file's metadata states."""
        metadata = pyarrow.parquet.read_metadata(sample.path)
        return Extent(metadata.num_rows, metadata.num_columns)

    def read(self, path: Path, options: FileOptions) -> Table:
        """Read the whole file, and return its table."""
        return from_arrow(pyarrow.parquet.ParquetFile(path).read(), relative_name(path))


def folder_extent(folder: Path) -> Extent:
    """Return the rows and columns that the metadata of a folder's parts states."""
    parts = parquet_parts(folder)
    metadata = [pyarrow.parquet.read_metadata(part) for part in parts]
    columns = metadata[0].num_columns + len(_partition_values(parts[0], folder))
    return Extent(max(1, sum(part.num_rows for part in metadata)), columns)


def read_folder(folder: Path) -> Table:
    """Return the table whose rows are those of a folder's parts in turn. Raise `InputError` if their columns differ."""
    origin = relative_name(folder)
    all_parts = {path: _read_part(path, folder) for path in parquet_parts(folder)}
    # A part without rows may lack the types of its columns, or the columns themselves.
    parts = {path: part for path, part in all_parts.items() if part.num_rows} or all_parts
    first_path, first_part = next(iter(parts.items()))
    for path, part in parts.items():
        unshared = set(part.column_names).symmetric_difference(first_part.column_names)
        if unshared:
            raise InputError(
                f"{origin}: it is a folder, and only one of '{first_path.relative_to(folder)}' and "
                f"'{path.relative_to(folder)}' has the column '{min(unshared)}'. They are not parts of one table, so "
                "name one file."
            )
    try:
        whole = pa.concat_tables(parts.values(), promote_options="permissive")  # so integers may meet floats
    except pa.ArrowException as error:
        raise InputError(f"{origin}: its parts give a column different types ({error}). Save them alike.") from None
    table = from_arrow(whole, origin)
    table.notes.append(f"Parquet files read from the folder: {len(all_parts)}")
    return table


def _read_part(path: Path, folder: Path) -> pa.Table:
    """Return the rows in one of a folder's parts, with a column of text for each value that its path gives."""
    try:
        part = pyarrow.parquet.ParquetFile(path).read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{relative_name(path)}: cannot be read as Parquet ({error}). It may be damaged; fetch or save it again."
        ) from None
    for name, value in _partition_values(path, folder).items():
        if name not in part.column_names:
            part = part.append_column(name, pa.repeat(pa.scalar(value, pa.string()), part.num_rows))
    return part


def _partition_values(path: Path, folder: Path) -> dict[str, str | None]:
    """Return the values that a part's path within the folder gives to all its rows, as year=2026/part-0 does."""
    values: dict[str, str | None] = {}
    for step in path.parent.relative_to(folder).parts:
        name, equals, value = step.partition("=")
        if equals:
            values[unquote(name)] = None if value == _MISSING_PARTITION else unquote(value)
    return values
