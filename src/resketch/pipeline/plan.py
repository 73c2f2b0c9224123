"""Work out which trials of a sweep are on disk, and order the rest.

Finished batches are found by reading them, not by Snakemake's bookkeeping, so an edited sweep, a killed run
or a deleted .snakemake/ costs only what is really missing.
"""

import dataclasses
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from resketch import __version__
from resketch.datasets.sources import OpenML, Source
from resketch.experiments import Experiment
from resketch.files import digest, read_json, write_if_changed
from resketch.fingerprints import fingerprint
from resketch.pipeline.batches import read_batch
from resketch.pipeline.computing import cell_key
from resketch.pipeline.packing import Unit, pack
from resketch.pipeline.paths import batch_file, order_file, plan_file
from resketch.randomness import generator_digest
from resketch.sweeps import Sweep
from resketch.sweeps.plugins import code_behind

Piece = tuple[int, int, str]
"""The first trial, one past the last, and the batch that holds them."""


@dataclass(frozen=True)
class Order:
    """What Snakemake needs to know of a batch that is still to be computed."""

    data: list[str]
    memory_mb: int
    minutes: int


def sources_of(cells: list[Experiment]) -> list[Source]:
    return list(dict.fromkeys(part for cell in cells for part in cell.parts() if isinstance(part, Source)))


def cell_keys(sweep: Sweep) -> list[str]:
    return [cell_key(cell, sweep.seed, sweep.spec.method, sweep.spec.record) for cell in sweep.cells]


def sweep_fingerprint(sweep: Sweep, keys: list[str]) -> str:
    """It changes whenever anything would that the sweep's results hold."""
    return digest([keys, sweep.text, sweep.parameters, sweep.paper_plugins(), fingerprint("summary")])


def _is_download(identifier: str, checksum: str) -> bool:
    try:
        return bool(read_json(OpenML(id=int(identifier)).download().with_suffix(".json"))["sha256"] == checksum)
    except (OSError, ValueError, KeyError):
        return False


def _finished(sweep: str) -> dict[str, list[Piece]]:
    """The pieces on disk, by cell. A damaged batch is removed, as is one made from another download."""
    pieces: dict[str, list[Piece]] = {}
    for path in sorted(batch_file(sweep, "any").parent.glob("*.npz")):
        batch = read_batch(path)
        if batch is None:
            print(f"{path} is damaged. Its trials will be computed again.", file=sys.stderr)
        if batch is None or not all(_is_download(*entry) for entry in batch.header["downloads"].items()):
            path.unlink()
            continue
        for piece in batch.header["pieces"]:
            pieces.setdefault(piece["key"], []).append((piece["start"], piece["stop"], path.stem))
    return pieces


def _cover(pieces: list[Piece], trials: int) -> tuple[list[Piece], list[range]]:
    """Pieces that tile the first `trials` trials as far as they can, and the gaps that are left."""
    used, gaps, reached = [], [], 0
    for start, stop, batch in sorted(pieces):
        if reached < min(stop, trials) and start < trials:
            gaps += [range(reached, start)] if start > reached else []
            used.append((max(start, reached), min(stop, trials), batch))
            reached = min(stop, trials)
    return used, gaps + ([range(reached, trials)] if reached < trials else [])


def _place_order(sweep: Sweep, units: list[Unit], keys: dict[Experiment, str]) -> tuple[str, Order]:
    cells = [cell for unit in units for cell in unit.cells]
    listed = [
        {
            "start": unit.trials.start,
            "stop": unit.trials.stop,
            "cells": {keys[c]: c.describe() for c in unit.cells},
        }
        for unit in units
    ]
    name = digest([sweep.name, *([u.trials.start, u.trials.stop, [keys[c] for c in u.cells]] for u in units)])
    origins = sorted({origin for cell in cells for origin in code_behind(cell)})
    settings = {"seed": sweep.seed, "method": sweep.spec.method, "record": sweep.spec.record}
    write_if_changed(order_file(sweep.name, name), {**settings, "plugins": origins, "units": listed})
    seconds = sum(unit.seconds() for unit in units) + max(unit.setup for unit in units)
    return name, Order(
        data=[str(source.prepared_path()) for source in sources_of(cells)],
        memory_mb=math.ceil(700 + 1.3 * max(unit.memory for unit in units) / 1e6),
        minutes=math.ceil(10 + seconds / 60 * 6),
    )


@dataclass(frozen=True)
class Plan:
    batches: list[str]
    """Every batch that the summary is made from."""
    orders: dict[str, Order]
    """Those among them that do not exist yet."""
    data: list[str]
    trials: int

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Plan":
        return cls(**{**plain, "orders": {name: Order(**order) for name, order in plain["orders"].items()}})

    def plain(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


def plan_sweep(sweep: Sweep, batch_seconds: float, overrides: Mapping[str, Any] | None = None) -> Plan:
    """Write the sweep's plan, and an order for each batch that it lacks. `overrides` are those of `--config`."""
    keys, pieces = dict(zip(sweep.cells, cell_keys(sweep), strict=True)), _finished(sweep.name)
    trials = sweep.spec.trials
    missing = [(cell, gap) for cell, key in keys.items() for gap in _cover(pieces.get(key, []), trials)[1]]
    orders = {}
    for units in pack(missing, sweep.spec.method == "literal", batch_seconds):
        name, orders[name] = _place_order(sweep, units, keys)
        for unit in units:
            for cell in unit.cells:
                pieces.setdefault(keys[cell], []).append((unit.trials.start, unit.trials.stop, name))
    for stale in order_file(sweep.name, "any").parent.glob("*.json"):
        if stale.stem not in orders:
            stale.unlink()

    covers = [_cover(pieces[key], trials)[0] for key in keys.values()]
    sources = sources_of(sweep.cells)
    plan = {
        "fingerprint": sweep_fingerprint(sweep, list(keys.values())),
        "version": __version__,
        "sweep": {"file": sweep.file, "text": sweep.text, **sweep.spec.model_dump(mode="json")},
        "columns": sweep.columns,
        "metrics": sweep.metrics(),
        "sources": [source.describe() for source in sources],
        "plugins": {origin: code for cell in sweep.cells for origin, code in code_behind(cell).items()},
        "paper_plugins": sweep.paper_plugins(),
        "has_claims": sweep.has_claims(),
        "generator": generator_digest(),
        "overrides": dict(overrides or {}),
        "cells": [
            {"key": key, "parameters": parameters, "pieces": cover}
            for key, parameters, cover in zip(keys.values(), sweep.parameters, covers, strict=True)
        ],
    }
    write_if_changed(plan_file(sweep.name), plan)
    batches = sorted({batch for cover in covers for _, _, batch in cover})
    return Plan(batches, orders, [str(source.prepared_path()) for source in sources], trials)
