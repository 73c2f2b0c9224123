"""Parquet files."""

from pathlib import Path

import pyarrow.parquet

from resketch.datasets.arrow_tables import from_arrow
from resketch.datasets.formats.base import Format
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.machine.files import relative_name


class Parquet(Format):
    """Apache Parquet, whose columns have types."""

    name = "Parquet"
    endings = (".parquet", ".pq")

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file starts with Parquet's signature, and is not a text that happens to start so."""
        return sample.head.startswith(b"PAR1") and not sample.lines

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return the rows and columns that the file's metadata states."""
        metadata = pyarrow.parquet.read_metadata(sample.path)
        return Extent(metadata.num_rows, metadata.num_columns)

    def read(self, path: Path, options: FileOptions) -> Table:
        """Read the whole file, and return its table."""
        return from_arrow(pyarrow.parquet.ParquetFile(path).read(), relative_name(path))
