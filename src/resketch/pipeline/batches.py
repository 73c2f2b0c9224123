"""Batches of trials: the order for one, computing it, and the checksummed file that it becomes.

An order lists units, each a range of trials of one family of cells. A batch file is written once, under the
digest of its order, and describes itself, so nothing else is needed to trust or to reuse it.
"""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from resketch.components import Array
from resketch.datasets.prepared import treatment
from resketch.datasets.sources import OpenML
from resketch.errors import InputError, Skip
from resketch.experiments import Experiment, simulate_together
from resketch.files import digest, replacing
from resketch.fingerprints import fingerprint
from resketch.sweeps import plugins


def cell_key(cell: Experiment, seed: int, method: str, record: tuple[str, ...]) -> str:
    """A digest of everything that a cell's trials depend on, the code included."""
    code = [fingerprint("trials"), *plugins.code_behind(cell).values()]
    return digest([cell.content(), seed, method, record, code])


@dataclass(frozen=True)
class Batch:
    header: dict[str, Any]
    values: Array

    def metrics(self, piece: dict[str, Any]) -> dict[str, Array]:
        """The trials of one of `header["pieces"]`."""
        count = piece["stop"] - piece["start"]
        return {name: self.values[offset : offset + count] for name, offset in piece["offsets"].items()}


def _checksum(header: bytes, values: Array) -> bytes:
    total = hashlib.sha256(header)
    total.update(values.data)
    return total.digest()


def write_batch(path: Path, batch: Batch) -> None:
    header = json.dumps(batch.header, allow_nan=False).encode()
    checksum = _checksum(header, batch.values)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(header, np.uint8), values=batch.values, sha256=np.frombuffer(checksum, np.uint8))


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


def compute_batch(name: str, order: dict[str, Any]) -> Batch:
    for origin in order["plugins"]:
        plugins.load(origin)
    settings = order["seed"], order["method"], tuple(order["record"])
    pieces: list[dict[str, Any]] = []
    columns: list[Array] = [np.empty(0)]
    downloads, offset = {}, 0
    for unit in order["units"]:
        live: list[tuple[Experiment, dict[str, Any]]] = []
        for key, description in unit["cells"].items():
            cell = Experiment.of(description)
            if cell_key(cell, *settings) != key:
                raise InputError("the code was edited while the run was under way. Run again.")
            downloads |= {str(s.id): treatment(s)["origin"]["sha256"] for s in cell.parts() if isinstance(s, OpenML)}
            piece = {"key": key, "start": unit["start"], "stop": unit["stop"], "offsets": {}}
            pieces.append(piece)
            try:
                piece["facts"] = cell.facts()
                piece["reduction"] = cell.reduction() if order["method"] == "fast" else None
                live.append((cell, piece))
            except Skip as reason:
                piece["skipped"] = str(reason)
        trials = range(unit["start"], unit["stop"])
        results = simulate_together([cell for cell, _ in live], trials, *settings) if live else []
        for (cell, piece), metrics in zip(live, results, strict=True):
            for metric, values in metrics.items():
                if not np.isfinite(values).all():
                    raise InputError(
                        f"trial {trials[int(np.argmin(np.isfinite(values)))]} of {cell.identity()} gave a {metric} "
                        "that is not finite. Look for NaN or overflow in the sketch or the data."
                    )
                piece["offsets"][metric] = offset
                columns.append(values)
                offset += len(values)
    header = {"name": name, "code": fingerprint("trials"), "downloads": downloads, "pieces": pieces}
    return Batch(header, np.concatenate(columns))
