"""Work out which trials of a sweep are on disk, and order the rest.

Finished batches are found by reading them, not by Snakemake's bookkeeping, so an edited sweep, a killed run
or a deleted .snakemake/ costs only what is really missing.
"""

import dataclasses
import functools
import math
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from resketch.changes.fingerprints import fingerprint
from resketch.changes.states import state_of, unchanged
from resketch.datasets.sources import OpenML, Source
from resketch.experiments import Experiment
from resketch.experiments.spectra import inputs_of
from resketch.machine.files import digest, read_json
from resketch.machine.paths import batch_file
from resketch.pipeline.computing import cell_key
from resketch.pipeline.packing import Unit, pack, units_of
from resketch.pipeline.searches import searches_of
from resketch.pipeline.tasks import Task, make_task
from resketch.plugins.loading import code_behind, in_order_of_loading
from resketch.randomness import generator_digest
from resketch.results.batches import read_batch
from resketch.sweeps import Project, Sweep
from resketch.sweeps.project import display_name
from resketch.version import __version__

Piece = tuple[int, int, str]
"""The first trial, one past the last, and the batch that holds them."""


@dataclass(frozen=True)
class Order:
    """What Snakemake needs to know of a batch that is still to be computed."""

    task: str
    data: list[str]
    memory_mb: int
    minutes: int
    seconds: float
    """The forecast itself, without the margin of `minutes`."""

    def with_real_sizes(self) -> "Order":
        """A forecast may have been made before the data was read. Snakemake asks again just before the job starts."""
        if not self.data or not all(map(os.path.exists, self.data)):
            return self
        try:
            return Order(self.task, self.data, *_real_requests(self.task))
        except (KeyError, ValueError):  # here a name may mean another sweep's plug-in
            return self


@functools.cache
def _real_requests(task: str) -> tuple[int, int, float]:
    order = read_json(Path(task))["arguments"]["order"]
    listed = [(cell, unit) for unit in order["units"] for cell in unit["cells"].values()]
    missing = [(Experiment.of(cell), range(unit["start"], unit["stop"])) for cell, unit in listed]
    return _requests(units_of(missing, order["method"] == "literal"))


def _requests(units: list[Unit]) -> tuple[int, int, float]:
    """Megabytes and minutes to ask for, and the seconds that are expected."""
    seconds = sum(unit.seconds() for unit in units) + max(unit.setup for unit in units)
    return math.ceil(700 + 1.3 * max(unit.memory for unit in units) / 1e6), math.ceil(10 + seconds / 60 * 6), seconds


def sources_of(cells: list[Experiment]) -> list[Source]:
    return list(dict.fromkeys(part for cell in cells for part in cell.parts() if isinstance(part, Source)))


def cell_keys(sweep: Sweep) -> list[str]:
    return [cell_key(cell, sweep.seed, sweep.spec.method, sweep.spec.record, sweep.depends_on) for cell in sweep.cells]


def sweep_fingerprint(sweep: Sweep, keys: list[str]) -> str:
    """It changes whenever anything would that the sweep's results hold."""
    code = [sweep.paper_plugins(), sweep.depends_on, fingerprint("summary")]
    code += [fingerprint("search")] if sweep.is_searched() else []
    return digest([keys, sweep.text, sweep.parameters, code])


def _is_other_download(identifier: str, checksum: str) -> bool:
    """A download that is not there now may come back, and is no reason to give up trials."""
    try:
        return bool(read_json(OpenML(id=int(identifier)).download().with_suffix(".json"))["sha256"] != checksum)
    except (OSError, ValueError, KeyError):
        return False


def _has_other_downloads(downloads: Mapping[str, str]) -> bool:
    return any(_is_other_download(*entry) for entry in downloads.items())


def _finished(sweep: str) -> dict[str, list[Piece]]:
    """The pieces on disk, by cell, but for those that are damaged or were made from data that has changed."""
    pieces: dict[str, list[Piece]] = {}
    now = functools.cache(state_of)
    for path in sorted(batch_file(sweep, "any").parent.glob("*.npz")):
        if (batch := read_batch(path)) is None:
            print(f"{path} is damaged. Its trials will be computed again when they are needed.", file=sys.stderr)
            continue
        for piece in batch.header["pieces"]:
            if unchanged(batch.dependencies(piece), now) and not _has_other_downloads(piece.get("downloads", {})):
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


def order_of(sweep: Sweep, units: Sequence[tuple[Mapping[str, Experiment], range]]) -> dict[str, Any]:
    """What `compute_batch` takes. Each unit is cells of one family, by their keys, and a range of their trials."""
    origins = {origin for cells, _ in units for cell in cells.values() for origin in code_behind(cell)}
    listed = [
        {"start": trials.start, "stop": trials.stop, "cells": {key: cell.describe() for key, cell in cells.items()}}
        for cells, trials in units
    ]
    settings = {"seed": sweep.seed, "method": sweep.spec.method, "record": sweep.spec.record}
    return {**settings, "plugins": in_order_of_loading(origins), "depends_on": sweep.depends_on, "units": listed}


def _by_plugins(units: list[Unit]) -> list[list[Unit]]:
    """A job's cells are taken to depend on all that it loads, so cells of different plug-ins get different jobs."""
    uses = [frozenset(origin for cell in unit.cells for origin in code_behind(cell)) for unit in units]
    first = next(filter(None, uses), frozenset())
    groups: dict[frozenset[str], list[Unit]] = {}
    for unit, origins in zip(units, uses, strict=True):
        groups.setdefault(origins or first, []).append(unit)
    return list(groups.values())


def _place_order(sweep: Sweep, units: list[Unit], keys: dict[Experiment, str]) -> tuple[str, Order]:
    cells = [cell for unit in units for cell in unit.cells]
    name = digest([sweep.name, *([u.trials.start, u.trials.stop, [keys[c] for c in u.cells]] for u in units)])
    while batch_file(sweep.name, name).exists():  # it is damaged, or of other data
        name = digest(name)
    order = order_of(sweep, [({keys[cell]: cell for cell in unit.cells}, unit.trials) for unit in units])
    task = make_task("trials", name, {"sweep": sweep.name, "order": order}, plugins=order["plugins"]).file
    return name, Order(task, [str(source.prepared_path()) for source in sources_of(cells)], *_requests(units))


@dataclass(frozen=True)
class Plan:
    batches: list[str]
    """Every batch that the summary is made from."""
    orders: dict[str, Order]
    """Those among them that do not exist yet."""
    data: list[str]
    trials: int
    task: Task
    searches: list[str]
    """Those that its claims need. Any that does not exist yet is among the `orders`."""

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Plan":
        orders = {name: Order(**order) for name, order in plain["orders"].items()}
        return cls(**{**plain, "orders": orders, "task": Task(*plain["task"])})

    def plain(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


class _Stock(NamedTuple):
    """A sweep's trials: those on disk, and those that it lacks."""

    keys: dict[Experiment, str]
    pieces: dict[str, list[Piece]]
    lacking: list[Unit]


def _take_stock(sweep: Sweep) -> _Stock:
    keys, pieces = dict(zip(sweep.cells, cell_keys(sweep), strict=True)), _finished(sweep.name)
    gaps = [(cell, gap) for cell, key in keys.items() for gap in _cover(pieces.get(key, []), sweep.spec.trials)[1]]
    return _Stock(keys, pieces, units_of(gaps, sweep.spec.method == "literal"))


def plan_sweeps(sweeps: Mapping[str, Sweep], project: Project, wanted: Iterable[str]) -> dict[str, Plan]:
    """Each sweep's plan, with an order for each batch that it lacks. The `wanted` ones are likely to run together."""
    stocks = {name: _take_stock(sweep) for name, sweep in sweeps.items()}
    seconds = {name: sum(unit.seconds() for unit in stock.lacking) for name, stock in stocks.items()}
    together = sum(seconds[name] for name in wanted)
    return {name: _plan(sweep, project, stocks[name], max(together, seconds[name])) for name, sweep in sweeps.items()}


def _plan(sweep: Sweep, project: Project, stock: _Stock, run_seconds: float) -> Plan:
    keys, pieces, trials, orders = stock.keys, stock.pieces, sweep.spec.trials, {}
    least = project.settings.batch_seconds
    for units in (units for group in _by_plugins(stock.lacking) for units in pack(group, least, run_seconds)):
        name, orders[name] = _place_order(sweep, units, keys)
        for unit in units:
            for cell in unit.cells:
                pieces.setdefault(keys[cell], []).append((unit.trials.start, unit.trials.stop, name))

    covers = [_cover(pieces[key], trials)[0] for key in keys.values()]
    sources, asked = sources_of(sweep.cells), sweep.asked_of_the_matrix()
    searches: dict[str, list[str]] = {}
    for claim, name, order in searches_of(sweep, _has_other_downloads):
        searches.setdefault(claim, []).append(name)
        if order:
            file = make_task("search", name, {"sweep": sweep.name, "order": order}, plugins=order["plugins"]).file
            orders[name] = Order(file, [str(source.prepared_path()) for source in sources], *order["requests"])
    inputs = [inputs_of(cell)[0] if asked else None for cell in sweep.cells]
    matrices = list(dict.fromkeys(filter(None, inputs)))
    plan = {
        "fingerprint": sweep_fingerprint(sweep, list(keys.values())),
        "version": __version__,
        "sweep": {"file": sweep.file, "text": sweep.text, **sweep.spec.model_dump(mode="json", exclude={"depends_on"})},
        "columns": sweep.columns,
        "metrics": sweep.metrics(),
        "inputs": sweep.cells[0].input_names(),
        "sources": [source.describe() for source in sources],
        "plugins": {origin: code for cell in sweep.cells for origin, code in code_behind(cell).items()},
        "paper_plugins": sweep.paper_plugins(),
        "asked": asked,
        "searches": searches,
        "depends_on": list(sweep.depends_on),
        "matrices": [given.describe() for given in matrices],
        "has_claims": sweep.has_claims(),
        "generator": generator_digest(),
        "project": display_name(project.folder),
        "overrides": {key: value for key, value in project.overrides.items() if key != "batch_seconds"},
        "cells": [
            {"key": key, "parameters": parameters, "pieces": cover, "matrix": given and matrices.index(given)}
            for key, parameters, cover, given in zip(keys.values(), sweep.parameters, covers, inputs, strict=True)
        ],
    }
    made_from = {key: plan[key] for key in plan if key != "cells"}
    readers = in_order_of_loading(origin for part in (*sources, *matrices) for origin in code_behind(part))
    task = make_task("aggregate", sweep.name, {"plan": plan}, made_from, readers)
    batches = sorted({batch for cover in covers for _, _, batch in cover})
    return Plan(
        batches,
        orders,
        [str(source.prepared_path()) for source in sources],
        trials,
        task,
        sorted({name for names in searches.values() for name in names}),
    )
