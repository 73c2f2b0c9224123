"""What a format must say: how it is recognised, how large a file's matrix is, and how it is read."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table


class Format(ABC):
    name: ClassVar[str]
    endings: ClassVar[tuple[str, ...]]
    """They count only for a file that no format knows by its content."""
    claims_any_text: ClassVar[bool] = False
    """Whether text with one of its endings is its own, although it does not look so. Otherwise that is a table."""
    may_bring_a_target: ClassVar[bool] = False

    @abstractmethod
    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        """By its content."""

    def extent(self, sample: Sample, source: FileOptions) -> Extent:
        """From a header or the sample. It is asked for before any job runs, and may raise anything."""
        return Extent.of_bytes(sample.size)

    @abstractmethod
    def read(self, path: Path, source: FileOptions) -> Table: ...
