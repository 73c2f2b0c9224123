"""From a path to the format of what it holds: its table, or before any job runs, its size."""

import contextlib
import functools
from dataclasses import dataclass
from pathlib import Path

from resketch.datasets.archives import is_packed, unpacked
from resketch.datasets.formats import format_of, recognised
from resketch.datasets.formats.arrays import ArrayFormat
from resketch.datasets.formats.delimited import looks_like_a_table
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.errors import InputError
from resketch.machine.files import shown


@dataclass(frozen=True)
class _Formats:
    """What an archive needs to know of them."""

    source: FileOptions

    def is_one_file(self, sample: Sample) -> bool:
        return recognised(sample, self.source) is not None

    def is_data(self, sample: Sample) -> bool:
        return self.is_one_file(sample) or looks_like_a_table(sample.lines)


def _parsed(sample: Sample, source: FileOptions, second: Path | None) -> Table:
    form, path = format_of(sample, source), sample.path
    if source.transpose and not isinstance(form, ArrayFormat):
        raise InputError(f"{shown(path)}: `transpose` is for arrays and images, and this is a table. Remove it.")
    try:
        return form.read(path, source, second) if isinstance(form, ArrayFormat) else form.read(path, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own ways to say that a file is broken
        raise InputError(
            f"{shown(path)}: cannot be read as {form.name} ({error or type(error).__name__}). It may be damaged; fetch "
            "or save it again."
        ) from None


def table_of(path: Path, source: FileOptions) -> Table:
    with unpacked(path, source.member, _Formats(source)) as found:
        table = _parsed(found.sample, source, found.second)
    table.origin, table.notes = found.origin, found.notes + table.notes
    if not table.height:
        raise InputError(f"{found.origin}: the table is empty.")
    return table


@functools.lru_cache(maxsize=256)
def extent_of(path: Path, source: FileOptions) -> Extent:
    """Where the file does not say, it is a guess from its size. The source holds the file's checksum."""
    with contextlib.suppress(Exception), unpacked(path, source.member, _Formats(source), is_sizing=True) as found:
        rows, columns, entries = format_of(found.sample, source).extent(found.sample, source)
        return Extent(max(rows, 1), max(columns, 1), entries)
    return Extent.of_bytes(path.stat().st_size)  # the reader will say what is wrong


@functools.lru_cache(maxsize=256)
def may_bring_a_target(path: Path, source: FileOptions) -> bool:
    """Only reading tells what an archive or a MATLAB file holds, or what is wrong with a file."""
    with contextlib.suppress(InputError):
        return is_packed(sample := Sample.of(path), _Formats(source)) or format_of(sample, source).may_bring_a_target
    return True
