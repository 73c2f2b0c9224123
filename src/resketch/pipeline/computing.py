"""Compute a batch from its order, which lists units: each a range of trials of one family of cells."""

from typing import Any

import numpy as np

from resketch.datasets.sources import OpenML
from resketch.errors import InputError, Skip
from resketch.experiments import Experiment, simulate_together
from resketch.files import digest
from resketch.fingerprints import fingerprint
from resketch.pipeline.batches import Batch
from resketch.results.facts import pack_facts, plain_facts
from resketch.sweeps import plugins
from resketch.values import Array


def cell_key(cell: Experiment, seed: int, method: str, record: tuple[str, ...]) -> str:
    """A digest of everything that a cell's trials depend on, the code included."""
    code = [fingerprint("trials"), *plugins.code_behind(cell).values()]
    return digest([cell.content(), seed, method, record, code])


def compute_batch(name: str, order: dict[str, Any]) -> Batch:
    for origin in order["plugins"]:
        plugins.load(origin)
    settings = order["seed"], order["method"], tuple(order["record"])
    pieces: list[dict[str, Any]] = []
    columns: list[Array] = [np.empty(0)]
    downloads: dict[str, str] = {}
    shared: dict[str, Any] = {}
    offset = 0
    for unit in order["units"]:
        live: list[tuple[Experiment, dict[str, Any]]] = []
        for key, description in unit["cells"].items():
            cell = Experiment.of(description)
            if cell_key(cell, *settings) != key:
                raise InputError("the code was edited while the run was under way. Run again.")
            downloads |= {str(s.id): s.treatment()["origin"]["sha256"] for s in cell.parts() if isinstance(s, OpenML)}
            piece = {"key": key, "start": unit["start"], "stop": unit["stop"], "offsets": {}}
            pieces.append(piece)
            try:
                piece["facts"] = pack_facts(plain_facts(cell.kind, cell.facts()), shared)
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
    header = {"name": name, "code": fingerprint("trials"), "downloads": downloads, "pieces": pieces, "shared": shared}
    return Batch(header, np.concatenate(columns))
