"""The checksummed file that holds a batch of trials, or a search.

A batch is what one job computed. Its file is an .npz of three entries: a header in JSON, one flat array of all the
values, and a checksum of the two. It is written once, under the digest of the job's order, and describes itself, so
nothing else is needed to trust or to reuse it.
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
    """The part of a batch that holds the trials `start` to `stop` of one cell."""

    key: str
    """The cell's key, from `cell_key`."""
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
    """What theory needs to know of the cell's input, as `pack_facts` stores it."""
    reduction: str | None = None
    """The exact shortcut by which the trials were computed, in words. None for the literal method."""
    skipped: str | None = None
    """Why the cell has no trials, if it has none."""
    uses_plugins: bool = False


class Header(Record):
    """All that a batch says about its values: whose they are, where each lies, and what they were made from."""

    name: str
    """The batch's name, which is also the stem of its file."""
    code: str
    """The fingerprint of the code that made the batch."""
    pieces: list[Piece] = []
    shared: dict[str, Any] = {}
    """The long facts of the pieces: see `facts.py`."""
    files: dict[str, str] = {}
    """The state of all that plug-ins were seen to load or open."""
    downloads: dict[str, str] = {}
    """For a search, the checksum of each OpenML data set that was used, by its id."""
    found: dict[str, Any] = {}
    """For a search, the fields of its `SearchRecord`."""


@dataclass(frozen=True)
class Batch:
    """What one job computed: all its numbers in one flat array, and the header that says what they are."""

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
    """Return the SHA-256 of a batch's encoded header followed by its values."""
    total = hashlib.sha256(header)
    total.update(values.data)
    return total.digest()


def write_batch(path: Path, batch: Batch) -> None:
    """Write a batch with its checksum. The file appears whole or not at all."""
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
    """Return the batch in a file, or None if the file is missing, renamed, or damaged in any way.

    A batch's header holds its name, which must be the stem of the file.
    """
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            header = stored["header"].tobytes()
            values = stored["values"]
            is_intact = stored["sha256"].tobytes() == _checksum(header, values)
        batch = Batch(Header.model_validate(json.loads(header)), values)
    except MemoryError:  # that is no fault of the file
        raise
    except Exception:  # zipfile and numpy have a different exception for each byte that can be wrong
        return None
    if not is_intact or batch.header.name != path.stem:
        return None
    return batch
