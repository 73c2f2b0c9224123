"""Gather a sweep's batches into trials.parquet, the summaries and provenance.json, one cell at a time."""

import functools
import platform
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from resketch.changes.fingerprints import fingerprint, library_version
from resketch.changes.memo import kept_in, remembered
from resketch.changes.states import IMPORT, is_code
from resketch.errors import InputError, Note
from resketch.language.singular import COHERENCE, SINGULAR_VALUES
from resketch.machine.paths import CLAIM_FILES, MEMOS, REQUIRED_K, RESULTS, batch_file, search_file
from resketch.pipeline.records import PlannedCell, SummaryPlan
from resketch.results import Results, printed
from resketch.results.batches import Batch, Piece, read_batch
from resketch.results.facts import unpack_facts
from resketch.results.labels import describe_cell, describe_failures
from resketch.results.search_record import remove_witnesses
from resketch.results.writing import CellTrials, write_results
from resketch.values import Array
from resketch.version import __version__

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "scikit-learn", "pywavelets", "matplotlib", "snakemake")
_CACHE_BYTES = 1 << 27
_MOST_SKIPPED_SHOWN = 10


class _Batches:
    """A sweep's batch files, verified as they are read, with the most recent kept in memory."""

    def __init__(self, sweep: str) -> None:
        self.sweep = sweep
        self.held: dict[str, tuple[Batch, dict[str, list[Piece]]]] = {}

    def _read(self, name: str) -> None:
        """Read a batch into memory, after dropping others if there is no room. Raise `InputError` if it is damaged."""
        while sum(batch.values.nbytes for batch, _ in self.held.values()) > _CACHE_BYTES:
            self.held.popitem()  # cells walk the batches in a cycle, so the oldest is the next one wanted
        batch = read_batch(batch_file(self.sweep, name))
        if batch is None:
            raise InputError(f"{batch_file(self.sweep, name)} is damaged. Run again to compute it anew.")
        by_key: dict[str, list[Piece]] = {}
        for piece in batch.header.pieces:
            by_key.setdefault(piece.key, []).append(piece)
        self.held[name] = batch, by_key

    def find(self, name: str, key: str, trial: int) -> tuple[Batch, Piece]:
        """Return a batch, and its piece that holds this trial of the cell with this key."""
        if name not in self.held:
            self._read(name)
        batch, by_key = self.held[name]
        return batch, next(piece for piece in by_key[key] if piece.start <= trial < piece.stop)


def _of_the_matrix(description: dict[str, Any], asked: list[str]) -> dict[str, Any]:
    """Return the singular values or the coherence of the described input, or both, as the facts that are `asked` for.

    They are kept on disk for other jobs, unless the input can change while its description stays the same.
    """
    from resketch.components import is_plugin
    from resketch.datasets.sources import OpenML
    from resketch.experiments import spectra
    from resketch.problems import Input

    given = Input.of(description)
    may_change = isinstance(given, OpenML) or any(is_plugin(type(part)) for part in given.parts())
    functions = {SINGULAR_VALUES: spectra.singular_values, COHERENCE: spectra.coherence}
    facts = {}
    for name in asked:
        compute = functools.partial(functions[name], given)
        with kept_in(MEMOS):
            array = compute() if may_change else remembered([name, given.content(), fingerprint("summary")], compute)
        facts[name] = array.tolist()
    return facts


class _Gathering:
    """Gathers a sweep's cells. On the way it adds to the provenance what was skipped, what failed and what was read."""

    def __init__(self, name: str, plan: SummaryPlan, provenance: dict[str, Any]) -> None:
        self.name = name
        self.plan = plan
        self.provenance = provenance
        self.generations: dict[str, int] = {}
        """Of the trials that were used, by the cell's key."""
        self._batches = _Batches(name)
        self._downloads = {str(read["origin"].get("id")): read["origin"]["sha256"] for read in provenance["data"]}
        self._of_the_matrix = functools.cache(lambda number: _of_the_matrix(plan.matrices[number], plan.asked))

    def _note_dependencies(self, more: dict[str, str]) -> None:
        """Add the states of a batch's files to the provenance, and object to one that another batch saw otherwise.

        No figure may mix two versions of a plug-in's code. Any other file gets only a note, as a plug-in may keep
        changing it itself.
        """
        states = self.provenance["files"]
        for name, state in more.items():
            if states.setdefault(name, state) != state:
                message = f"{self.name}: {name} changed while the run was under way. Run again."
                if is_code(name) or name.startswith(IMPORT):
                    raise InputError(message)
                warnings.warn(message, Note, 1)
                states[name] = "changed during the run"

    def _trials(self, cell: PlannedCell) -> tuple[dict[str, Array], Batch, Piece]:
        """Return all a cell's trials by metric, with the last batch and piece that they came from."""
        values: dict[str, Array] = {}
        for span in cell.spans:
            batch, piece = self._batches.find(span.batch, cell.key, span.start)
            self._note_dependencies(batch.dependencies(piece))
            if any(self._downloads[number] != checksum for number, checksum in piece.downloads.items()):
                raise InputError(
                    f"{self.name}: OpenML sent other data than its stored trials were made from. Run again."
                )
            for metric, column in batch.metrics(piece).items():
                if metric not in values:
                    values[metric] = np.empty(self.plan.sweep["trials"])
                values[metric][span.start : span.stop] = column[span.start - piece.start : span.stop - piece.start]
        return values, batch, piece

    def _cell(self, cell: PlannedCell) -> CellTrials | None:
        """Return a cell's trials and facts, or None if it was skipped."""
        values, batch, piece = self._trials(cell)
        self.generations[cell.key] = piece.generation
        absent = [metric for metric in self.plan.metrics if metric not in values]
        if absent:
            reason = f"{', '.join(absent)} is not defined for this cell" if piece.skipped is None else piece.skipped
            shown = {column: cell.parameters.get(column) for column in self.plan.columns}
            self.provenance["skipped"].append({"parameters": shown, "reason": reason})
            return None
        facts = unpack_facts(piece.facts, batch.header.shared)
        for metric in sorted(set(values) - set(self.plan.metrics)):  # of these only the mean is kept
            facts[f"mean_{metric}"] = float(values.pop(metric).mean())
        if set(self.plan.asked) - set(facts):
            facts = {**self._of_the_matrix(cell.matrix), **facts}
        parameters = {**cell.parameters, **piece.settled}
        failed = int(np.any([np.isinf(column) for column in values.values()], axis=0).sum())
        if failed:
            facts["failed"] = failed
            self.provenance.setdefault("failed", []).append({"parameters": parameters, "trials": failed})
        about: dict[str, Any] = {"method": "fast" if piece.reduction else "literal", "reduction": piece.reduction}
        if cell.plugins:  # with these, its trials can be computed again from the results alone
            about |= {"plugins": cell.plugins, "description": cell.description}
        return CellTrials(parameters, facts, about, values)

    def cells(self, planned: Sequence[PlannedCell]) -> Iterator[CellTrials]:
        """Yield the cells that were not skipped, one at a time."""
        return filter(None, map(self._cell, planned))


def _remove_derived(name: str) -> None:
    """Remove what was made from the sweep's earlier results, so that its folder never holds a mix of two runs."""
    for file in (REQUIRED_K, *CLAIM_FILES):
        (RESULTS / name / file).unlink(missing_ok=True)
    remove_witnesses(RESULTS / name)


def _is_given_up(batch: Batch, generations: Mapping[str, int]) -> bool:
    """Return whether all the trials in a batch have failed verification."""
    pieces = batch.header.pieces
    return bool(pieces) and all(piece.generation < generations.get(piece.key, 0) for piece in pieces)


def _remove_useless(folder: Path, used: set[str], stage: str, generations: Mapping[str, int]) -> None:
    """Remove the batches in a folder that are damaged, given up, or of other code. Others may be asked for again."""
    for path in folder.glob("*.npz"):
        if path.stem not in used:
            batch = read_batch(path)
            if batch is None or batch.header.code != fingerprint(stage) or _is_given_up(batch, generations):
                path.unlink()


def _how_read(description: dict[str, Any]) -> dict[str, Any]:
    """Return the name of the described data, and all that was done in reading it."""
    from resketch.datasets import Source  # most sweeps have no data, and are spared the import

    source = Source.of(description)
    return {"name": source.title(), **source.treatment()}


def _provenance(name: str, plan: SummaryPlan) -> dict[str, Any]:
    """Return the provenance, as far as it is known before the cells are gathered."""
    provenance = {
        "name": name,
        "fingerprint": plan.fingerprint,
        "seed": plan.sweep["seed"],
        "method": plan.sweep["method"],
        "sweep": plan.sweep,
        "versions": {
            "resketch": __version__,
            "python": platform.python_version(),
            **{library: library_version(library) for library in _LIBRARIES},
        },
        "generator": plan.generator,
        "project": plan.project,
        "overrides": plan.overrides,
        "inputs": plan.inputs,
        "plugins": plan.plugins,
        "paper_plugins": plan.paper_plugins,
        "data": [_how_read(description) for description in plan.sources],
        "columns": plan.columns,
        "metrics": plan.metrics,
        "skipped": [],
        "files": {},
    }
    if plan.searches:
        provenance |= {"searches": plan.searches, "depends_on": plan.depends_on}
    return provenance


def _print_notes(name: str, provenance: dict[str, Any], varying: list[str]) -> None:
    """Say which cells were skipped, and in which some trials failed."""
    skipped = provenance["skipped"]
    for entry in skipped[:_MOST_SKIPPED_SHOWN]:
        print(f"{name}: skipped {describe_cell(entry['parameters'], varying)}: {entry['reason']}", file=sys.stderr)
    if len(skipped) > _MOST_SKIPPED_SHOWN:
        more = len(skipped) - _MOST_SKIPPED_SHOWN
        print(f"{name}: {more} more skipped cells are in provenance.json", file=sys.stderr)
    if failed := provenance.get("failed"):
        print(f"{name}: {describe_failures(failed, varying, provenance['sweep']['trials'])}", file=sys.stderr)


def _with_a_place_for_k(cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the cells' parameters, with a whole number standing in for each k that `oversampling` will decide.

    The columns' types are chosen from these, before the trials have told the real k.
    """
    if not any(cell.get("oversampling") for cell in cells):
        return cells
    return [{**cell, "k": 1 if cell.get("oversampling") and not cell.get("k") else cell.get("k")} for cell in cells]


def aggregate(name: str, plan: SummaryPlan, cells: Sequence[PlannedCell]) -> None:
    """Write a sweep's trials, summaries and provenance, and remove what those make outdated or useless."""
    folder = RESULTS / name
    provenance = _provenance(name, plan)
    every_cell = _with_a_place_for_k([cell.parameters for cell in cells])
    _remove_derived(name)
    gathering = _Gathering(name, plan, provenance)
    write_results(folder, provenance, every_cell, gathering.cells(cells))
    printed.write_summary(Results(folder), folder / printed.FILE)

    batches = {span.batch for cell in cells for span in cell.spans}
    searches = {search for names in plan.searches.values() for search in names}
    _remove_useless(batch_file(name, "any").parent, batches, "trials", gathering.generations)
    _remove_useless(search_file(name, "any").parent, searches, "search", generations={})
    varying = [column for column in plan.columns if len({cell.get(column) for cell in every_cell}) > 1]
    _print_notes(name, provenance, varying)
