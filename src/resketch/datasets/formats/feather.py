"""Feather files, which are Arrow's own file format."""

from pathlib import Path

import pyarrow.ipc

from resketch.datasets.arrow_tables import from_arrow
from resketch.datasets.formats.base import Format
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.machine.files import relative_name


class Feather(Format):
    """Feather in its second version, whose columns have types."""

    name = "Feather"
    endings = (".feather", ".arrow")

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file starts with Arrow's signature."""
        return sample.head.startswith(b"ARROW1\0\0")

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return the file's columns, and an estimate of its rows from those in the first of its batches."""
        with pyarrow.OSFile(str(sample.path)) as file:
            reader = pyarrow.ipc.open_file(file)
            return Extent(reader.get_batch(0).num_rows * reader.num_record_batches, len(reader.schema))

    def read(self, path: Path, options: FileOptions) -> Table:
        """Read the whole file, and return its table."""
        with pyarrow.OSFile(str(path)) as file:
            return from_arrow(pyarrow.ipc.open_file(file).read_all(), relative_name(path))
