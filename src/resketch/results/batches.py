"""The checksummed file that holds a batch of trials, or a search.

It is written once, under the digest of its order, and describes itself, so nothing else is needed to trust
or to reuse it.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from resketch.machine.files import replacing
from resketch.machine.records import Record
from resketch.values import Array


class Piece(Record):
    """The trials `start` to `stop` of one cell."""

    key: str
    """The cell's, from `cell_key`."""
    start: int
    stop: int
    generation: int = 0
    """How often the cell's stored trials had failed verification before these were made."""
    offsets: dict[str, int] = {}
    """Where each metric begins among the batch's values."""
    downloads: dict[str, str] = {}
    """The checksum of each OpenML data set that was used, by its id."""
    settled: dict[str, Any] = {}
    """The parameters that only the data could give, such as a k from `oversampling`."""
    facts: dict[str, Any] = {}
    reduction: str | None = None
    skipped: str | None = None
    """Why the cell has no trials, if it has none."""
    uses_plugins: bool = False


class Header(Record):
    name: str
    code: str
    """The fingerprint of the code that made the batch."""
    pieces: list[Piece] = []
    shared: dict[str, Any] = {}
    """The long facts of the pieces: see `facts.py`."""
    files: dict[str, str] = {}
    """The state of all that plug-ins were seen to load or open."""
    downloads: dict[str, str] = {}
    """For a search, as in a piece."""
    found: dict[str, Any] = {}
    """For a search, the fields of its `SearchRecord`."""


@dataclass(frozen=True)
class Batch:
    header: Header
    values: Array

    def metrics(self, piece: Piece) -> dict[str, Array]:
        """Return the trials of one of its pieces, by metric."""
        count = piece.stop - piece.start
        return {name: self.values[offset : offset + count] for name, offset in piece.offsets.items()}

    def dependencies(self, piece: Piece) -> dict[str, str]:
        """Return what the piece's plug-ins were seen to depend on, each with the state that it was in."""
        return self.header.files if piece.uses_plugins else {}


def _checksum(header: bytes, values: Array) -> bytes:
    total = hashlib.sha256(header)
    total.update(values.data)
    return total.digest()


def write_batch(path: Path, batch: Batch) -> None:
    header = json.dumps(batch.header.model_dump(), allow_nan=False).encode()
    checksum = _checksum(header, batch.values)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file,
            header=np.frombuffer(header, np.uint8),
            values=batch.values,
            sha256=np.frombuffer(checksum, np.uint8),
        )


def read_batch(path: Path) -> Batch | None:
    """Return the batch, or None if the file is damaged in any way."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            header, values = stored["header"].tobytes(), stored["values"]
            is_intact = stored["sha256"].tobytes() == _checksum(header, values)
        batch = Batch(Header.model_validate(json.loads(header)), values)
    except MemoryError:
        raise
    except Exception:  # zipfile and numpy have a different exception for each byte that can be wrong
        return None
    return batch if is_intact and batch.header.name == path.stem else None
