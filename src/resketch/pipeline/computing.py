"""Compute a batch from its order, which lists units: each a range of trials of one family of cells."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from resketch.changes import watching
from resketch.changes.fingerprints import fingerprint, refuse_edits
from resketch.changes.states import unchanged
from resketch.components import is_foreign
from resketch.datasets.sources import OpenML
from resketch.errors import InputError, Skip
from resketch.experiments import Experiment, simulate_together
from resketch.experiments.procedures import Procedural
from resketch.machine.files import digest
from resketch.machine.memory import require_memory
from resketch.plugins import loading
from resketch.results.batches import Batch
from resketch.results.facts import pack_facts, plain_facts
from resketch.results.found import Found
from resketch.results.labels import describe_cell
from resketch.values import Array


def cell_key(cell: Experiment, seed: int, method: str, record: tuple[str, ...], declared: Mapping[str, str]) -> str:
    """A digest of all that a cell's trials are known beforehand to depend on. `declared` is from `depends_on`."""
    users = loading.code_behind(cell)
    code = [fingerprint("trials"), users, declared if users else {}]
    return digest([cell.content(), seed, method, record, code])


def _checks_itself(cell: Experiment) -> bool:
    return isinstance(cell, Procedural) and cell.work() is not None


def _refuse_other_randomness(cell: Experiment, settings: tuple[Any, ...]) -> None:
    first, second = (simulate_together([cell], range(1), *settings)[0] for _ in range(2))
    if not all(np.allclose(first[name], second[name], rtol=1e-6, equal_nan=True) for name in first):
        raise InputError(
            f"experiment '{cell.kind}': one trial, run twice, gave two results, so no seed could reproduce it. "
            "Draw from `block.rng(self)` alone."
        )


def _refuse_if_too_large(cell: Experiment, method: str) -> None:
    """A plug-in's forecast may be a wild guess, and is not held against it."""
    if not any(is_foreign(type(part)) for part in cell.parts()):
        shown = {name: value for name, value, worth in cell.parameter_columns() if worth}
        what = f"{cell.kind} at {describe_cell(shown, shown)}"
        require_memory(cell.cost(method == "literal").memory, what, "Leave that cell out, or use a part of the data")


def _refuse_changes(declared: Mapping[str, str]) -> None:
    for name, state in declared.items():
        if not unchanged({name: state}):
            raise InputError(f"{name}, which `depends_on` names, changed while the run was under way. Run again.")


def _downloads(cell: Experiment) -> dict[str, str]:
    return {str(part.id): part.treatment()["origin"]["sha256"] for part in cell.parts() if isinstance(part, OpenML)}


def compute_search(name: str, order: dict[str, Any], search: Callable[[dict[str, Any]], Found]) -> Batch:
    """As `compute_batch`, for a search."""
    with watching.loaded(order["plugins"]) if order["plugins"] else contextlib.nullcontext() as watch:
        cells = [Experiment.of(description) for description in order["cells"]]
        settings = order["seed"], order["method"], tuple(order["record"])
        if [cell_key(cell, *settings, order["depends_on"]) for cell in cells] != order["keys"]:
            raise InputError("the code was edited while the run was under way. Run again.")
        for cell in cells:
            _refuse_if_too_large(cell, "literal")
        if watch:
            watch.note_spelled(cells)
        found, downloads = search(order), {key: value for cell in cells for key, value in _downloads(cell).items()}
        header = {"name": name, "code": fingerprint("search"), "files": watch.states() if watch else {}}
    _refuse_changes(order["depends_on"])
    refuse_edits("search")
    return found.batch({**header, "downloads": downloads})


def compute_batch(name: str, order: dict[str, Any]) -> Batch:
    """It records the downloads that each piece was made from, and all that the plug-ins were seen to depend on."""
    if not order["plugins"]:
        return _compute(name, order)
    with watching.loaded(order["plugins"]) as watch:
        watch.note_spelled(Experiment.of(cell) for unit in order["units"] for cell in unit["cells"].values())
        batch = _compute(name, order)
        batch.header["files"] = watch.states()
    _refuse_changes(order["depends_on"])
    return batch


def _compute(name: str, order: dict[str, Any]) -> Batch:
    settings = order["seed"], order["method"], tuple(order["record"])
    pieces: list[dict[str, Any]] = []
    columns: list[Array] = [np.empty(0)]
    shared: dict[str, Any] = {}
    offset = 0
    for unit in order["units"]:
        listed: list[tuple[Experiment, dict[str, Any]]] = []
        for key, description in unit["cells"].items():
            cell = Experiment.of(description)
            if cell_key(cell, *settings, order["depends_on"]) != key:
                raise InputError("the code was edited while the run was under way. Run again.")
            piece = {"key": key, "start": unit["start"], "stop": unit["stop"], "offsets": {}}
            piece["downloads"] = _downloads(cell)
            _refuse_if_too_large(cell, order["method"])
            try:
                cell, asked = cell.settled(), cell
                facts = cell.facts()
                if cell.takes_one_of_our_names():
                    facts = {**facts, "namesake": "a plug-in has the name of a built-in kind"}
                piece["settled"] = {k: v for k, v in cell.field_values().items() if vars(asked)[k] is None and v}
                piece["facts"] = pack_facts(plain_facts(cell.kind, facts) | piece["settled"], shared)
                piece["reduction"] = cell.reduction() if order["method"] == "fast" else None
            except Skip as reason:
                piece["skipped"] = str(reason)
            listed.append((cell, piece))
        live, trials = [pair for pair in listed if "skipped" not in pair[1]], range(unit["start"], unit["stop"])
        if live and not trials.start and is_foreign(type(live[0][0])) and not _checks_itself(live[0][0]):
            _refuse_other_randomness(live[0][0], settings)
        results = simulate_together([cell for cell, _ in live], trials, *settings) if live else []
        for (cell, piece), metrics in zip(live, results, strict=True):
            for metric, values in metrics.items():
                if not (valid := cell.is_valid(metric, values)).all():
                    raise InputError(
                        f"trial {trials[int(np.argmin(valid))]} of {cell.identity()} gave a {metric} "
                        "that is not finite. Look for NaN or overflow in the sketch or the data."
                    )
                piece["offsets"][metric] = offset
                columns.append(values)
                offset += len(values)
        pieces += [{**piece, "uses_plugins": bool(loading.code_behind(cell))} for cell, piece in listed]
    refuse_edits("trials")
    return Batch(
        {"name": name, "code": fingerprint("trials"), "pieces": pieces, "shared": shared}, np.concatenate(columns)
    )
