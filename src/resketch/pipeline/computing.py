"""Compute a batch from its order."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from resketch.changes.fingerprints import code_of, fingerprint, refuse_edits
from resketch.changes.states import unchanged
from resketch.components import is_plugin
from resketch.datasets.sources import OpenML
from resketch.errors import InputError, NotExact, Skip
from resketch.experiments import Experiment, simulate_together
from resketch.experiments.base import Facts
from resketch.experiments.measured_facts import measured_facts
from resketch.experiments.procedures import FunctionRunner
from resketch.machine.files import digest
from resketch.machine.memory import require_memory
from resketch.pipeline.lending import borrow_factorisation
from resketch.pipeline.records import BatchOrder, OrderedUnit, TrialSettings
from resketch.plugins import loading
from resketch.results.batches import Batch, Header, Piece
from resketch.results.facts import pack_facts, plain_facts
from resketch.results.labels import describe_cell
from resketch.results.search_record import SearchRecord
from resketch.search.order import SearchOrder
from resketch.values import Array


def cell_key(cell: Experiment, settings: TrialSettings, declared: Mapping[str, str]) -> str:
    """Return a digest of all that a cell's trials are known beforehand to depend on.

    `declared` holds a digest of each file under the sweep's `depends_on`. Those count only for a cell with plug-ins.
    """
    plugins = loading.plugin_digests(cell)
    code = [fingerprint("trials"), plugins, declared if plugins else {}]
    return digest([cell.content(), settings.seed, settings.method, settings.record, code])


def trials_of(
    cells: Sequence[Experiment], trials: range, settings: TrialSettings, most_in_a_block: int | None = None
) -> list[dict[str, Array]]:
    """Return some trials of each of these cells, which are of one family."""
    return simulate_together(cells, trials, settings.seed, settings.method, settings.record, most_in_a_block)


def _in_words(cell: Experiment) -> str:
    """Return the words by which a message names a cell, such as 'least_squares at toy, gaussian, k = 8'."""
    shown = {name: value for name, value, is_shown in cell.parameter_columns() if is_shown}
    return f"{cell.kind} at {describe_cell(shown, columns=shown)}"


def refuse_if_too_large(cell: Experiment, method: str) -> None:
    """Raise `InputError` if the cell cannot fit in memory. A plug-in's forecast is not held against it."""
    if not any(is_plugin(type(part)) for part in cell.parts()):
        memory = cell.cost(literal=method != "fast").memory
        require_memory(memory, _in_words(cell), "Leave that cell out, or use a part of the data")


def _refuse_other_randomness(cell: Experiment, settings: TrialSettings) -> None:
    """Raise `InputError` if a user's experiment class gives two results when its first trial is run twice.

    A cell that runs a user's decorated function is passed over, as it makes that check itself.
    """
    if not is_plugin(type(cell)) or (isinstance(cell, FunctionRunner) and cell.bound_function() is not None):
        return
    (first,) = trials_of([cell], range(1), settings)
    (second,) = trials_of([cell], range(1), settings)
    if not all(np.allclose(first[name], second[name], rtol=1e-6, equal_nan=True) for name in first):
        raise InputError(
            f"experiment '{cell.kind}': one trial, run twice, gave two results, so no seed could reproduce it. "
            "Draw from `block.rng(self)` alone."
        )


def _refuse_changes(declared: Mapping[str, str]) -> None:
    """Raise `InputError` if a file under `depends_on` no longer has the digest that `declared` holds for it."""
    for name, state in declared.items():
        if not unchanged({name: state}):
            raise InputError(f"{name}, which `depends_on` names, changed while the run was under way. Run again.")


def _downloads(cell: Experiment) -> dict[str, str]:
    """Return the checksum of each OpenML data set that a cell uses, by its id."""
    return {str(part.id): part.treatment()["origin"]["sha256"] for part in cell.parts() if isinstance(part, OpenML)}


def _cells_of(unit: OrderedUnit, order: BatchOrder) -> dict[str, Experiment]:
    """Build the cells that a unit (a group of cells that run together) of a batch's order describes, by their keys.

    A key is a digest of the cell, its settings and the code. It raises `InputError` if a key now comes out differently
    than was planned, or if a cell would not fit in memory.
    """
    cells = {key: Experiment.of(description) for key, description in unit.cells.items()}
    for key, cell in cells.items():
        if cell_key(cell, order.settings, order.depends_on) != key:
            raise InputError("the code was edited while the run was under way. Run again.")
        # Whatever the sweep's method, a search may check its worst input by the literal one.
        method = "literal" if order.search else order.settings.method
        refuse_if_too_large(cell, method)
    return cells


class _Filling:
    """The pieces and the values of a batch of trials, as they are computed."""

    def __init__(self, order: BatchOrder) -> None:
        self.order = order
        self.pieces: list[Piece] = []
        self.shared: dict[str, Any] = {}
        self.columns: list[Array] = [np.empty(0)]
        self.size = 0

    def _before_the_trials(self, key: str, asked: Experiment, unit: OrderedUnit) -> tuple[Experiment, Piece]:
        """Return the cell as it is really run, and its piece: the batch's record of the cell, so far without trials.

        `asked` is the cell as the sweep gives it. To settle it fills in what only its data can give, such as a k from
        `oversampling`. If it declines to run, it is returned as it is, and the piece holds the reason.
        """
        piece = Piece(
            key=key,
            start=unit.start,
            stop=unit.stop,
            generation=unit.generations.get(key, 0),  # how often its stored trials have failed verification
            downloads=_downloads(asked),
            uses_plugins=bool(loading.plugin_digests(asked)),
        )
        borrow_factorisation(asked)
        try:
            cell = asked.settled()
            facts = plain_facts(cell.kind, cell.facts_for(self.order.settings.record))
            reduction = cell.reduction() if self.order.settings.method == "fast" else None
        except Skip as reason:
            return asked, piece.model_copy(update={"skipped": str(reason)})
        if cell.takes_one_of_our_names():
            facts["namesake"] = "a plug-in has the name of a built-in kind"
        as_asked = vars(asked)
        filled_in = {name: value for name, value in cell.field_values().items() if as_asked[name] is None and value}
        # `pack_facts` moves long lists into `self.shared`, where the batch's cells share one copy.
        known = {"settled": filled_in, "facts": pack_facts(facts | filled_in, self.shared), "reduction": reduction}
        return cell, piece.model_copy(update=known)

    def _store(self, cell: Experiment, trials: range, metrics: Mapping[str, Array]) -> dict[str, int]:
        """Append a cell's trials to the batch's flat array of values, and return the offset of each metric in it.

        It raises `InputError` for a value that is not valid, such as NaN.
        """
        offsets = {}
        for metric, values in metrics.items():
            is_valid = cell.is_valid(metric, values)
            if not is_valid.all():
                raise InputError(
                    f"trial {trials[int(np.argmin(is_valid))]} of {cell.identity()} gave a {metric} "
                    "that is not finite. Look for NaN or overflow in the sketch or the data."
                )
            offsets[metric] = self.size
            self.columns.append(values)
            self.size += len(values)
        return offsets

    def _measured_facts(self, cells: Sequence[Experiment]) -> list[Facts]:
        """Return what `measured_facts` finds for these cells. An error about the method gets the sweep's place."""
        settings = self.order.settings
        try:
            return measured_facts(cells, settings.method, settings.record)
        except NotExact as fault:
            raise InputError(f"{self.order.place_of_the_method}for {_in_words(cells[0])}, {fault}") from None

    def add(self, unit: OrderedUnit) -> None:
        """Compute a unit, which is one range of trials of cells that run together, and add it to the batch.

        Each cell gets a piece: a record of its facts, and of where its values lie or why it was skipped.
        """
        cells_and_pieces = [
            self._before_the_trials(key, cell, unit) for key, cell in _cells_of(unit, self.order).items()
        ]
        not_skipped = [cell for cell, piece in cells_and_pieces if piece.skipped is None]
        trials = range(unit.start, unit.stop)
        # What concerns a cell as a whole is done only by the batch that holds its first trial.
        is_first = bool(not_skipped) and unit.start == 0
        measured = iter(self._measured_facts(not_skipped) if is_first else ())
        if is_first:
            _refuse_other_randomness(not_skipped[0], self.order.settings)
        results = iter(trials_of(not_skipped, trials, self.order.settings) if not_skipped else ())
        for cell, piece in cells_and_pieces:
            if piece.skipped is None:
                offsets = self._store(cell, trials, next(results))
                facts = piece.facts | next(measured, {})
                self.pieces.append(piece.model_copy(update={"offsets": offsets, "facts": facts}))
            else:
                self.pieces.append(piece)


def _batch_of_trials(header: Header, order: BatchOrder) -> Batch:
    """Compute all the trials that an order asks for, and return them as a batch with this header, filled in."""
    filling = _Filling(order)
    for unit in order.units:
        filling.add(unit)
    header = header.model_copy(update={"pieces": filling.pieces, "shared": filling.shared})
    return Batch(header, np.concatenate(filling.columns))


def _batch_of_a_search(header: Header, order: BatchOrder, search: Callable[[SearchOrder], SearchRecord]) -> Batch:
    """Carry out an order's search, and return its record as a batch, with the checksums of any OpenML data used."""
    assert order.search is not None
    downloads: dict[str, str] = {}
    for unit in order.units:
        for cell in _cells_of(unit, order).values():
            downloads |= _downloads(cell)
    return search(order.search).batch(header.model_copy(update={"downloads": downloads}))


def compute_batch(name: str, order: BatchOrder, search: Callable[[SearchOrder], SearchRecord] | None = None) -> Batch:
    """Return the batch `name` that an order asks for, with all that its plug-ins were seen to load or open.

    Without `search`, the batch holds trials. With it, the batch holds the record of a search for a worst input, which
    that function carries out. It is passed in, and not imported, so that editing it makes no trials stale.

    It raises `InputError` if our code, or a file under `depends_on`, was edited meanwhile.
    """
    stage = "search" if search else "trials"
    header = Header(name=name, code=fingerprint(stage))
    with loading.load_and_watch(order.plugins) as watch:
        batch = _batch_of_a_search(header, order, search) if search else _batch_of_trials(header, order)
        fingerprinted_files, _ = code_of(stage)
        files = watch.states(covered=fingerprinted_files) if watch else {}  # without plug-ins there is no watch
    if order.plugins:
        _refuse_changes(order.depends_on)
    refuse_edits(stage)
    return Batch(batch.header.model_copy(update={"files": files}), batch.values)
