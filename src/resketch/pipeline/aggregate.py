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
        self._in_memory: dict[str, tuple[Batch, dict[str, list[Piece]]]] = {}

    def _read(self, name: str) -> None:
        """Read a batch into memory, with its pieces listed by their cells' keys. Raise `InputError` if it is damaged.

        If the cache is over its size, the batches that were read last are dropped first.
        """
        while sum(batch.values.nbytes for batch, _ in self._in_memory.values()) > _CACHE_BYTES:
            self._in_memory.popitem()  # cells walk the batches in a cycle, so the oldest is the next one wanted
        batch = read_batch(batch_file(self.sweep, name))
        if batch is None:
            raise InputError(f"{batch_file(self.sweep, name)} is damaged. Run again to compute it anew.")
        by_key: dict[str, list[Piece]] = {}
        for piece in batch.header.pieces:
            by_key.setdefault(piece.key, []).append(piece)
        self._in_memory[name] = batch, by_key

    def find(self, name: str, key: str, trial: int) -> tuple[Batch, Piece]:
        """Return the batch `name`, and its piece (a range of one cell's trials) with this trial of the cell `key`."""
        if name not in self._in_memory:
            self._read(name)
        batch, by_key = self._in_memory[name]
        return batch, next(piece for piece in by_key[key] if piece.start <= trial < piece.stop)


def _matrix_facts(description: dict[str, Any], asked: list[str]) -> dict[str, Any]:
    """Return the `asked` facts of the described input, by name: its singular values, its coherence, or both.

    They are cached on disk for other jobs, unless the input can change while its description stays the same.
    """
    from resketch.components import is_plugin
    from resketch.datasets.sources import OpenML
    from resketch.experiments import spectra
    from resketch.problems import Input

    matrix = Input.of(description)
    may_change = isinstance(matrix, OpenML) or any(is_plugin(type(part)) for part in matrix.parts())
    functions = {SINGULAR_VALUES: spectra.singular_values, COHERENCE: spectra.coherence}
    facts = {}
    for name in asked:
        compute = functools.partial(functions[name], matrix)
        with kept_in(MEMOS):
            array = compute() if may_change else remembered([name, matrix.content(), fingerprint("summary")], compute)
        facts[name] = array.tolist()
    return facts


def _how_computed(cell: PlannedCell, reduction: str | None) -> dict[str, Any]:
    """Return the record of how a cell's trials were computed. `reduction` names the exact shortcut, if one was used."""
    record: dict[str, Any] = {"method": "fast" if reduction else "literal", "reduction": reduction}
    if cell.plugins:  # with these, its trials can be computed again from the results alone
        record |= {"plugins": cell.plugins, "description": cell.description}
    return record


class _Gathering:
    """Gathers a sweep's cells. On the way it adds to the provenance what was skipped, what failed and what was read."""

    def __init__(self, name: str, plan: SummaryPlan, provenance: dict[str, Any]) -> None:
        self.name = name
        self.plan = plan
        self.provenance = provenance
        self.generations: dict[str, int] = {}
        """Of the trials that were used, by the cell's key."""
        self._batches = _Batches(name)
        self._checksum_by_openml_id = {
            str(read["origin"].get("id")): read["origin"]["sha256"] for read in provenance["data"]
        }
        self._facts_of_matrix = functools.cache(lambda number: _matrix_facts(plan.matrices[number], plan.asked))

    def _note_dependencies(self, dependencies: dict[str, str]) -> None:
        """Add to the provenance what a batch's plug-ins loaded or opened: each file or module, with its state.

        A state is most often a digest of the content. If an earlier batch saw another state of some code, it raises
        `InputError`, as no figure may mix two versions of a plug-in. Any other file gets only a warning, as a plug-in
        may keep changing it itself.
        """
        states = self.provenance["files"]
        for name, state in dependencies.items():
            if states.setdefault(name, state) != state:
                message = f"{self.name}: {name} changed while the run was under way. Run again."
                if is_code(name) or name.startswith(IMPORT):  # a file of code, or a module
                    raise InputError(message)
                warnings.warn(message, Note, stacklevel=1)
                states[name] = "changed during the run"

    def _trials(self, cell: PlannedCell) -> tuple[dict[str, Array], Batch, Piece]:
        """Return all a cell's trials by metric, with the batch of its first trial and that batch's record of the cell.

        Each of the cell's `spans` is a range of trials, with the name of the batch that holds it. The files that their
        plug-ins used are added to the provenance. It raises `InputError` if trials were made from an OpenML download
        whose checksum differs from today's.
        """
        values: dict[str, Array] = {}
        for span in reversed(cell.spans):  # to end at the first trial, whose batch alone has the measured facts
            batch, piece = self._batches.find(span.batch, cell.key, span.start)
            self._note_dependencies(batch.dependencies(piece))
            if any(self._checksum_by_openml_id[number] != checksum for number, checksum in piece.downloads.items()):
                raise InputError(
                    f"{self.name}: OpenML sent other data than its stored trials were made from. Run again."
                )
            for metric, column in batch.metrics(piece).items():
                if metric not in values:
                    values[metric] = np.empty(self.plan.sweep["trials"])
                # The column begins at trial `piece.start`, and the span may use only a part of it.
                values[metric][span.start : span.stop] = column[span.start - piece.start : span.stop - piece.start]
        return values, batch, piece

    def _note_skipped(self, cell: PlannedCell, reason: str) -> None:
        parameters = {column: cell.parameters.get(column) for column in self.plan.columns}
        self.provenance["skipped"].append({"parameters": parameters, "reason": reason})

    def _with_matrix_facts(self, facts: dict[str, Any], cell: PlannedCell) -> dict[str, Any]:
        """Return a cell's facts, with its input's singular values or coherence added if a claim needs them."""
        needed_by_claims = set(self.plan.asked)
        if needed_by_claims <= set(facts):
            return facts
        return {**self._facts_of_matrix(cell.matrix), **facts}

    def _facts_of_the_tails(self, cell: PlannedCell, values: dict[str, Array]) -> dict[str, Any]:
        """Return the rounding error of a cell's most extreme trials, if a user's function gives a metric of a claim.

        No batch can know which trials those are.
        """
        if cell.description is None or not self.plan.probed_metrics:
            return {}
        from resketch.experiments import Experiment
        from resketch.experiments.measured_facts import facts_of_the_trials

        experiment = Experiment.of(cell.description)
        return facts_of_the_trials(experiment, values, self.plan.sweep["seed"], self.plan.probed_metrics)

    def _cell_trials(
        self, cell: PlannedCell, values: dict[str, Array], facts: dict[str, Any], piece: Piece
    ) -> CellTrials:
        """Return a cell as the results store it, given its trials' `values` by metric and its stored `facts`.

        `piece` is a batch's record of the cell. A metric that the sweep does not list is kept only as its mean, among
        the facts. Failed trials, which are those with an infinite metric, are counted there and in the provenance.
        """
        for metric in sorted(set(values) - set(self.plan.metrics)):
            facts[f"mean_{metric}"] = float(values.pop(metric).mean())
        facts = self._with_matrix_facts(facts, cell) | self._facts_of_the_tails(cell, values)
        decided_by_data = piece.settled  # such as a k from `oversampling`
        parameters = {**cell.parameters, **decided_by_data}
        failed_count = int(np.any([np.isinf(column) for column in values.values()], axis=0).sum())
        if failed_count:
            facts["failed"] = failed_count
            self.provenance.setdefault("failed", []).append({"parameters": parameters, "trials": failed_count})
        return CellTrials(parameters, facts, _how_computed(cell, piece.reduction), values)

    def _cell(self, cell: PlannedCell) -> CellTrials | None:
        """Read a cell's trials and facts from its batches, and return them.

        If it was skipped, or lacks a metric that the sweep needs, that is noted in the provenance and None is returned.
        """
        values, batch, piece = self._trials(cell)  # the piece is the batch's record of this cell
        # Batches of an earlier generation hold trials that failed verification. This lets them be removed afterwards.
        self.generations[cell.key] = piece.generation
        facts = unpack_facts(piece.facts, batch.header.shared)  # long facts are stored once for a batch's cells
        for metric in facts.get("undefined", ()):
            if metric in self.plan.metrics and metric not in self.plan.needed_metrics:
                values[metric] = np.full(self.plan.sweep["trials"], np.nan)
        absent = [metric for metric in self.plan.metrics if metric not in values]
        if absent:
            reason = piece.skipped or facts.get("undefined", {}).get(absent[0])
            self._note_skipped(cell, reason or f"{', '.join(absent)} is not defined for this cell")
            return None
        return self._cell_trials(cell, values, facts, piece)

    def cells(self, planned: Sequence[PlannedCell]) -> Iterator[CellTrials]:
        """Yield the cells that were not skipped, one at a time."""
        return filter(None, map(self._cell, planned))


def _remove_derived(name: str) -> None:
    """Remove what was made from the sweep's earlier results, so that its folder never holds a mix of two runs."""
    for file in (REQUIRED_K, *CLAIM_FILES):
        (RESULTS / name / file).unlink(missing_ok=True)
    remove_witnesses(RESULTS / name)


def _is_given_up(batch: Batch, generations: Mapping[str, int]) -> bool:
    """Return whether all the trials in a batch have failed verification, and have been replaced.

    A batch has one piece for each range of a cell's trials. A cell's generation counts how often its trials have been
    replaced. `generations` holds each cell's present count, by the cell's key.
    """
    pieces = batch.header.pieces
    return bool(pieces) and all(piece.generation < generations.get(piece.key, 0) for piece in pieces)


def _remove_useless(folder: Path, used: set[str], stage: str, generations: Mapping[str, int]) -> None:
    """Remove the batches in a folder that no run can use again. Those named in `used` stay in any case.

    A batch goes if it is damaged, if other code than today's of this `stage` made it, or if all its trials have been
    replaced by later `generations` of their cells, after failing verification.
    """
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
    """Return the record of how the sweep `name` was run: its settings, the libraries' versions and its inputs.

    The entries `skipped` and `files` are empty, and are filled in as the cells are gathered.
    """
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
    """Say which cells were skipped, and in which some trials failed. A cell is named by the `varying` parameters."""
    skipped = provenance["skipped"]
    for entry in skipped[:_MOST_SKIPPED_SHOWN]:
        print(f"{name}: skipped {describe_cell(entry['parameters'], varying)}: {entry['reason']}", file=sys.stderr)
    if len(skipped) > _MOST_SKIPPED_SHOWN:
        more = len(skipped) - _MOST_SKIPPED_SHOWN
        print(f"{name}: {more} more skipped cells are in provenance.json", file=sys.stderr)
    if failed := provenance.get("failed"):
        print(f"{name}: {describe_failures(failed, varying, provenance['sweep']['trials'])}", file=sys.stderr)


def _with_a_place_for_k(cells: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the cells' parameters, with the placeholder 1 for each k that `oversampling` will decide from the data.

    The columns' types are chosen from these parameters before the real k is known, and k must get an integer column.
    """
    if not any(cell.get("oversampling") for cell in cells):
        return cells
    filled = []
    for cell in cells:
        k_is_undecided = cell.get("oversampling") and not cell.get("k")
        filled.append({**cell, "k": 1 if k_is_undecided else cell.get("k")})
    return filled


def aggregate(name: str, plan: SummaryPlan, cells: Sequence[PlannedCell]) -> None:
    """Write the trials, summaries and provenance of the sweep `name`, from the stored batches of its `cells`.

    It also removes what was derived from the earlier results, and the batches that no run can use again. It prints
    which cells were skipped or had failed trials.
    """
    folder = RESULTS / name
    provenance = _provenance(name, plan)
    parameters_by_cell = _with_a_place_for_k([cell.parameters for cell in cells])
    _remove_derived(name)
    gathering = _Gathering(name, plan, provenance)
    write_results(folder, provenance, parameters_by_cell, gathering.cells(cells))
    printed.write_summary(Results(folder), folder / printed.FILE)

    batches = {span.batch for cell in cells for span in cell.spans}
    searches = {search for names in plan.searches.values() for search in names}
    batch_folder = batch_file(name, "any").parent  # every batch of a sweep is in one folder, whatever its name
    search_folder = search_file(name, "any").parent
    _remove_useless(batch_folder, used=batches, stage="trials", generations=gathering.generations)
    _remove_useless(search_folder, used=searches, stage="search", generations={})
    varying = [column for column in plan.columns if len({cell.get(column) for cell in parameters_by_cell}) > 1]
    _print_notes(name, provenance, varying)
