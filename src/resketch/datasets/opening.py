"""From a path to what its file holds: the table, or before any job runs, an estimate of its size."""

import functools
from dataclasses import dataclass
from pathlib import Path

from resketch.datasets.archives import is_packed, unpacked
from resketch.datasets.formats import format_by_content, format_of
from resketch.datasets.formats.arrays import ArrayFormat
from resketch.datasets.formats.delimited import looks_like_a_table
from resketch.datasets.formats.parquet import folder_extent, read_folder
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.errors import InputError
from resketch.machine.files import relative_name


@dataclass(frozen=True)
class _Formats:
    """Answers the questions of `archives.KnownFormats` for a file that is read with these `options`."""

    options: FileOptions

    def recognises(self, sample: Sample) -> bool:
        """Return whether some format knows the file by its content."""
        return format_by_content(sample, self.options) is not None

    def is_data(self, sample: Sample) -> bool:
        """Return whether the file is in a known format, or is text that looks like a table."""
        return self.recognises(sample) or looks_like_a_table(sample.lines)


def table_of(path: Path, options: FileOptions) -> Table:
    """Return the table in a file of any format, packed or not, or in a folder of Parquet parts.

    Raise `InputError` if it is unreadable or empty.
    """
    if path.is_dir():
        _refuse_transposed_table(path, options)
        table = read_folder(path)
    else:
        with unpacked(path, options.member, _Formats(options)) as data_file:
            table = _read_unpacked(data_file.sample, options, data_file.rhs_path)
        table.origin = data_file.origin
        table.notes = data_file.notes + table.notes
    if not table.height:
        raise InputError(f"{table.origin}: the table is empty.")
    return table


def _refuse_transposed_table(path: Path, options: FileOptions) -> None:
    """Raise `InputError` if `transpose` is set for a table. New rows may only have it from a first file of arrays."""
    if options.transpose and not options.first:
        raise InputError(
            f"{relative_name(path)}: `transpose` is for arrays and images, and this is a table. Remove it."
        )


def _read_unpacked(sample: Sample, options: FileOptions, rhs_path: Path | None) -> Table:
    """Return the table in an unpacked file, from the reader of its format.

    `sample` holds the file's path and first bytes. `rhs_path` is the file of a right-hand side that came with it in an
    archive, if any. Raise `InputError` if the file cannot be read.
    """
    file_format = format_of(sample, options)
    path = sample.path
    if not isinstance(file_format, ArrayFormat):
        _refuse_transposed_table(path, options)
    try:
        if isinstance(file_format, ArrayFormat):
            return file_format.read(path, options, rhs_path)
        return file_format.read(path, options)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own ways to say that a file is broken
        reason = str(error) or type(error).__name__
        raise InputError(
            f"{relative_name(path)}: "
            f"cannot be read as {file_format.name} ({reason}). It may be damaged; fetch or save it "
            "again."
        ) from None


@functools.lru_cache(maxsize=256)
def extent_of(path: Path, options: FileOptions) -> Extent:
    """Return the size of the matrix in a file, without reading all of it. If the file does not say, it is a guess.

    The answer can be cached because `options` is the `File` itself, which holds the file's checksum once it is pinned.
    """
    try:
        if path.is_dir():
            return folder_extent(path)
        with unpacked(path, options.member, _Formats(options), is_sizing=True) as data_file:
            rows, columns, entries = format_of(data_file.sample, options).extent(data_file.sample, options)
        return Extent(max(rows, 1), max(columns, 1), entries)
    except Exception:  # if something is wrong with the file, its reader will say what
        return Extent.guess_from_bytes(path.stat().st_size)


@functools.lru_cache(maxsize=256)
def may_bring_a_target(path: Path, options: FileOptions) -> bool:
    """Return whether the file may supply a target although no option names one, as a LIBSVM file does.

    In doubt the answer is yes: only reading tells what an archive or a MATLAB file holds, or what is wrong with a file.
    """
    if path.is_dir():
        return False
    sample = Sample.of(path)
    try:
        return is_packed(sample, _Formats(options)) or format_of(sample, options).may_bring_a_target
    except InputError:
        return True
