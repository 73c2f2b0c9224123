"""What a format must say: how it is recognised, how large a file's matrix is, and how it is read."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar

from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table


class Format(ABC):
    """A file format that can be read. In each method, `options` are those that the user has set."""

    name: ClassVar[str]
    """What messages call it, as in "cannot be read as ..."."""
    endings: ClassVar[tuple[str, ...]]
    """The endings of its files' names. They count only for a file that no format knows by its content."""
    claims_any_text: ClassVar[bool] = False
    """Whether any text with one of its endings is its own. Otherwise text that it does not recognise is delimited."""
    may_bring_a_target: ClassVar[bool] = False
    """Whether a file can supply a target although no option names one."""

    @abstractmethod
    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file's content shows it to be in this format."""

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return the size of the file's matrix, or an estimate, from its header or its sample.

        This is asked before any job runs, so it must be quick. It may raise anything, and a guess is then made.
        """
        return Extent.guess_from_bytes(sample.size)

    @abstractmethod
    def read(self, path: Path, options: FileOptions) -> Table:
        """Read the whole file, and return its table."""
