"""The first part of a file, by which its format and its size are told."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from resketch.datasets.charset import unicode_encoding

SAMPLE = 1 << 20


class Extent(NamedTuple):
    rows: int
    columns: int
    entries: int | None = None
    """How many are stored, if the matrix is sparse."""

    @classmethod
    def of_bytes(cls, size: float) -> "Extent":
        """A guess, for a file that does not say."""
        numbers = max(100, int(size) // 2)
        columns = max(1, min(200, round(numbers ** (1 / 3))))
        return cls(numbers // columns, columns)


def is_text(head: bytes) -> bool:
    controls = re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", head[:4096])
    return bool(unicode_encoding(head)) or (b"\0" not in head and 50 * len(controls) <= len(head[:4096]))


@dataclass(frozen=True)
class Sample:
    path: Path
    """Of a text that is only being sized, it may hold just the head."""
    head: bytes
    size: float
    """Bytes, of the whole."""

    @classmethod
    def of(cls, path: Path, size: float | None = None) -> "Sample":
        with path.open("rb") as file:
            return cls(path, file.read(SAMPLE), size or path.stat().st_size)

    @property
    def ending(self) -> str:
        return self.path.suffix.lower()

    @functools.cached_property
    def lines(self) -> list[str]:
        """Those of the head that are not blank, stripped, and whole if there are several. None, unless it is text."""
        text = self.head.decode(unicode_encoding(self.head) or "latin-1", "replace") if is_text(self.head) else ""
        lines = [bare for line in text.splitlines() if (bare := line.strip().strip("\ufeff\x1a").strip())]
        return lines[:-1] if len(self.head) < self.size and len(lines) > 1 else lines

    def scaled(self, count: int) -> int:
        """How many the whole file has, of what the head has so many of."""
        return round(count * self.size / len(self.head))
