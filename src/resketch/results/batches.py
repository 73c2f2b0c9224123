"""The checksummed file that holds a batch of trials.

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
from resketch.values import Array


@dataclass(frozen=True)
class Batch:
    header: dict[str, Any]
    values: Array

    def metrics(self, piece: dict[str, Any]) -> dict[str, Array]:
        """The trials of one of `header["pieces"]`."""
        count = piece["stop"] - piece["start"]
        return {name: self.values[offset : offset + count] for name, offset in piece["offsets"].items()}

    def dependencies(self, piece: dict[str, Any]) -> dict[str, str]:
        """What the piece's plug-ins were seen to depend on, each with the state that it was in."""
        return dict(self.header["files"]) if piece.get("uses_plugins") else {}


def _checksum(header: bytes, values: Array) -> bytes:
    total = hashlib.sha256(header)
    total.update(values.data)
    return total.digest()


def write_batch(path: Path, batch: Batch) -> None:
    header = json.dumps(batch.header, allow_nan=False).encode()
    checksum = _checksum(header, batch.values)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file,
            header=np.frombuffer(header, np.uint8),
            values=batch.values,
            sha256=np.frombuffer(checksum, np.uint8),
        )


def read_batch(path: Path) -> Batch | None:
    """The batch, or None if the file is damaged in any way."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            header, values = stored["header"].tobytes(), stored["values"]
            intact = stored["sha256"].tobytes() == _checksum(header, values)
        batch = Batch(json.loads(header), values)
    except MemoryError:
        raise
    except Exception:  # zipfile and numpy have a different exception for each byte that can be wrong
        return None
    return batch if intact and batch.header["name"] == path.stem else None
