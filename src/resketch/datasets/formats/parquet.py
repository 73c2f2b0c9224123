"""Parquet."""

from pathlib import Path

import pyarrow.parquet

from resketch.datasets.arrow_tables import from_arrow
from resketch.datasets.formats.base import Format
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.machine.files import shown


class Parquet(Format):
    name, endings = "Parquet", (".parquet", ".pq")

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        return sample.head.startswith(b"PAR1") and not sample.lines

    def extent(self, sample: Sample, source: FileOptions) -> Extent:
        return Extent((about := pyarrow.parquet.read_metadata(sample.path)).num_rows, about.num_columns)

    def read(self, path: Path, source: FileOptions) -> Table:
        return from_arrow(pyarrow.parquet.ParquetFile(path).read(), shown(path))
