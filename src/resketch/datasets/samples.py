"""The first part of a file, from which its format is recognised and the size of its matrix is estimated."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from resketch.datasets.charset import stripped_line, unicode_encoding

SAMPLE_BYTES = 1 << 20

_CONTROL_CHARACTER = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
"""White space, the escape character and the end-of-file mark of DOS occur in text, and are not among these."""
_BYTES_TESTED_FOR_TEXT = 4096
_LEAST_BYTES_PER_CONTROL_CHARACTER = 50

_LEAST_BYTES_PER_NUMBER = 2
"""A digit and a delimiter."""
_LEAST_GUESSED_NUMBERS = 100
_MOST_GUESSED_COLUMNS = 200


class Extent(NamedTuple):
    """The size of a matrix."""

    rows: int
    columns: int
    entries: int | None = None
    """How many entries are stored, if the matrix is sparse."""

    @classmethod
    def guess_from_bytes(cls, size: float) -> "Extent":
        """Return a guess at the matrix in a file of `size` bytes that does not state its shape.

        The matrix is taken to be tall: the number of its columns is the cube root of the number of its entries.
        """
        entry_count = max(_LEAST_GUESSED_NUMBERS, int(size) // _LEAST_BYTES_PER_NUMBER)
        columns = min(_MOST_GUESSED_COLUMNS, round(entry_count ** (1 / 3)))
        return cls(entry_count // columns, columns)


def is_text(head: bytes) -> bool:
    """Return whether a file that starts with these bytes is text, rather than binary."""
    if unicode_encoding(head):  # asked first, since text in UTF-16 or UTF-32 is full of zero bytes
        return True
    if b"\0" in head:
        return False
    tested = head[:_BYTES_TESTED_FOR_TEXT]
    control_characters = len(_CONTROL_CHARACTER.findall(tested))
    # Text has few control characters, if any.
    return control_characters * _LEAST_BYTES_PER_CONTROL_CHARACTER <= len(tested)


@dataclass(frozen=True)
class Sample:
    """A file, with its first bytes."""

    path: Path
    """If a text was unpacked only to estimate its size, the file here may hold no more than its head."""
    head: bytes
    """The first `SAMPLE_BYTES` bytes."""
    size: float
    """The number of bytes in the whole file. For a compressed text it may be an estimate."""

    @classmethod
    def of(cls, path: Path) -> "Sample":
        """Read the first bytes of the file at `path`, and return its sample."""
        with path.open("rb") as file:
            return cls(path, file.read(SAMPLE_BYTES), path.stat().st_size)

    @property
    def ending(self) -> str:
        """The last suffix of the file's name, in lower case, such as ".csv"."""
        return self.path.suffix.lower()

    @functools.cached_property
    def lines(self) -> list[str]:
        """The lines in the file's first bytes that are not blank, stripped. It is empty if the file is not text."""
        if not is_text(self.head):
            return []
        # Any bytes are valid latin-1, and it gets ASCII right, which is all that shows a file's format.
        text = self.head.decode(unicode_encoding(self.head) or "latin-1", "replace")
        lines = [line for line in map(stripped_line, text.splitlines()) if line]
        last_may_be_cut_off = len(self.head) < self.size
        if last_may_be_cut_off and len(lines) > 1:
            lines.pop()
        return lines

    @property
    def first_line(self) -> str:
        """The first of `lines`, or "" if there is none."""
        return self.lines[0] if self.lines else ""

    def extrapolate(self, count: int) -> int:
        """Return an estimate of how many of something the whole file holds, given that the head holds `count`."""
        return round(count * self.size / len(self.head))
