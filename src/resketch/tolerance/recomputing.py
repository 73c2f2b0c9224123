"""A net under the fingerprints: a few stored trials are computed again, by today's code in a new process."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from resketch.datasets import OpenML, Source
from resketch.experiments import Experiment
from resketch.machine.files import checkout_path, write_json
from resketch.pipeline.forkserver.server import ONE_THREAD
from resketch.pipeline.plan import cell_keys, order_of
from resketch.pipeline.tasks import instruct
from resketch.plugins.loading import code_behind
from resketch.results import Cell, Results
from resketch.results.batches import Batch, read_batch
from resketch.results.labels import describe_cell
from resketch.sweeps import Sweep
from resketch.values import Array

TOLERANCE = 1e-6
"""Relative. Stored trials may come from another processor, which moves them by up to 2e-7."""
_FLOOR = 1e-13
_TRIALS = 3
"""Taken from each end of a plug-in's cell, and from the end of any other."""
_SECONDS = 0.5
"""By the forecast, for a sweep's cells of our own. One of them is taken whatever it costs."""


class _Sample(NamedTuple):
    """Some trials of one cell."""

    sweep: Sweep
    cell: Experiment
    key: str
    label: str
    stored: Cell | None
    """None if the cell was skipped."""
    trials: range


def _stored_cells(sweep: Sweep, results: Results) -> list[Cell | None]:
    """For each of the sweep's cells. They are stored in the same order, but for those that were skipped."""
    skipped, kept = [entry["parameters"] for entry in results.provenance["skipped"]], iter(results.cells)
    shown = ({column: parameters.get(column) for column in sweep.columns} for parameters in sweep.parameters)
    return [None if parameters in skipped else next(kept, None) for parameters in shown]


def _seconds(cell: Experiment, sweep: Sweep) -> float:
    cost = cell.cost(sweep.spec.method == "literal")
    return cost.setup + (cost.trial + cost.shared) * max(cell.block_size() if cost.trial < 1e-3 else 1, _TRIALS)


def _varied(cells: Sequence[Experiment], sweep: Sweep) -> Iterator[Experiment]:
    """The cheapest cells that between them use each kind of sketch and input, as far as there is time."""
    seen, spent = set[str](), 0.0
    for seconds, _, cell in sorted((_seconds(cell, sweep), number, cell) for number, cell in enumerate(cells)):
        kinds = {part.prepared_name() if isinstance(part, Source) else part.kind for part in cell.parts()}
        if not kinds <= seen and (not seen or spent + seconds <= _SECONDS):
            seen, spent = seen | kinds, spent + seconds
            yield cell


def _samples(sweep: Sweep, results: Results) -> Iterator[_Sample]:
    stored = dict(zip(sweep.cells, _stored_cells(sweep, results), strict=True))
    at_hand = [c for c in sweep.cells if all(p.download().exists() for p in c.parts() if isinstance(p, OpenML))]
    users = {cell for cell in at_hand if code_behind(cell)}
    chosen = users | set(_varied([cell for cell in at_hand if cell not in users and stored[cell]], sweep))
    count = sweep.spec.trials
    first, last = range(min(_TRIALS, count)), range(max(0, count - _TRIALS), count)
    varying = sweep.outline().varying
    for cell, key, parameters in zip(sweep.cells, cell_keys(sweep), sweep.parameters, strict=True):
        if cell in chosen:
            label = describe_cell(parameters, varying or sweep.columns)
            for trials in dict.fromkeys([first, last] if cell in users else [last]):
                yield _Sample(sweep, cell, key, label, stored[cell], trials)


def _differ(now: Array, then: Array) -> Any:
    size = np.median(np.abs(np.nan_to_num(then, posinf=0.0)))
    return ~np.isclose(now, then, rtol=TOLERANCE, atol=TOLERANCE * size + _FLOOR)


def _difference(sample: _Sample, batch: Batch, piece: dict[str, Any]) -> str | None:
    values = batch.metrics(piece)
    is_skipped = not set(sample.sweep.metrics()) <= set(values)
    if sample.stored is None or is_skipped:
        if is_skipped == (sample.stored is None):
            return None
        return "today's code skips it" if is_skipped else "it was skipped, and today's code runs it"
    for metric in sample.stored.results.metrics:
        start = sample.stored.first_row + sample.trials.start
        now, then = values[metric], sample.stored.results.read_rows(metric, start, start + len(sample.trials))
        for i in np.flatnonzero(_differ(now, then)):
            return (
                f"{metric} of trial {sample.trials[i]} is stored as {then[i]:.9g}, and today's code gives {now[i]:.9g}"
            )
    if code_behind(sample.cell):  # its facts are the user's code too, and claims are made of them
        for name, fact in piece["facts"].items():
            kept = sample.stored.facts.get(name)
            if not isinstance(fact, int | float) or name == "basis":
                continue
            if not isinstance(kept, int | float) or not math.isclose(fact, kept, rel_tol=TOLERANCE, abs_tol=_FLOOR):
                return f"the fact {name} is stored as {kept}, and today's code gives {fact}"
    return None


def _compute(groups: Sequence[Sequence[_Sample]], folder: Path) -> str | None:
    """Write a batch for each group, whose samples are of one sweep. Returns the job's error, if it has one."""
    orders = [order_of(group[0].sweep, [({s.key: s.cell}, s.trials) for s in group]) for group in groups]
    arguments = {"orders": orders, "folder": str(folder)}
    write_json(task := folder / "task.json", instruct("recompute", "check", arguments, orders[0]["plugins"]))
    environment = {**os.environ, **ONE_THREAD}
    if search := checkout_path():
        environment["PYTHONPATH"] = search
    command = [sys.executable, "-P", "-m", "resketch.pipeline.jobs", str(task), str(log := folder / "log")]
    if not subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, capture_output=True).returncode:
        return None
    said = log.read_text("utf-8").splitlines()[-2] if log.exists() else "the process was ended"
    return said.removeprefix("Error: ")


def _faults_of(groups: Sequence[Sequence[_Sample]], folder: Path, error: str | None) -> Iterator[tuple[str, str]]:
    for number, group in enumerate(groups):
        name = group[0].sweep.name
        if (batch := read_batch(folder / f"{number}.npz")) is None:
            yield name, f"{name}: its trials could not be computed again: {error}"
            return
        mend = f"Delete results/{name} and run again"
        if code_behind(group[0].cell):
            mend = f"Name what has changed under `depends_on` in {group[0].sweep.file}, or delete results/{name}; "
            mend += "then run again"
        found = {}
        for sample, piece in zip(group, batch.header["pieces"], strict=True):
            if sample.key not in found and (difference := _difference(sample, batch, piece)):
                found[sample.key] = f"{name} [{sample.label}]: {difference}. {mend}"
        yield from ((name, fault) for fault in found.values())


def recomputing_faults(sweeps: Sequence[tuple[Sweep, Results]]) -> dict[str, list[str]]:
    """By sweep. As in a run, each set of plug-ins has a process of its own."""
    by_plugins: dict[tuple[str, ...], dict[str, list[_Sample]]] = {}
    for sample in (sample for sweep, results in sweeps for sample in _samples(sweep, results)):
        by_plugins.setdefault(tuple(code_behind(sample.cell)), {}).setdefault(sample.sweep.name, []).append(sample)
    cores, ours = min(4, os.cpu_count() or 1), list(by_plugins.pop((), {}).values())
    parts = min(cores, math.ceil(len(ours) / 4))
    jobs = [*(ours[start::parts] for start in range(parts)), *(list(each.values()) for each in by_plugins.values())]
    faults: dict[str, list[str]] = {}
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(cores) as pool:
        folders = [Path(scratch, str(number)) for number in range(len(jobs))]
        for groups, folder, error in zip(jobs, folders, pool.map(_compute, jobs, folders), strict=True):
            for name, fault in _faults_of(groups, folder, error):
                faults.setdefault(name, []).append(fault)
    return faults
