"""Which of a sweep's trials are on disk and may be reused.

Finished batches are found by reading them, not by Snakemake's bookkeeping, so an edited sweep, a killed run
or a deleted .snakemake/ costs only what is really missing.
"""

import functools
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from resketch.changes.fingerprints import fingerprint
from resketch.changes.states import state_of, unchanged
from resketch.components import Component
from resketch.datasets.sources import OpenML, Source
from resketch.experiments import Experiment
from resketch.machine.files import digest, read_json
from resketch.machine.paths import batch_file
from resketch.pipeline.computing import cell_key
from resketch.pipeline.records import Span, TrialSettings
from resketch.pipeline.replaying import Sample, first_few
from resketch.plugins.loading import in_order_of_loading, plugin_digests
from resketch.results.batches import Batch, Piece, read_batch
from resketch.results.facts import unpack_facts
from resketch.sweeps import Sweep


def sources_of(cells: Iterable[Experiment]) -> list[Source]:
    """Return the data from outside that these cells use, each once."""
    return list(dict.fromkeys(part for cell in cells for part in cell.parts() if isinstance(part, Source)))


def plugins_of(components: Iterable[Component]) -> list[str]:
    """Return the users' code that these cells or inputs run, in the order in which a job must load it."""
    return in_order_of_loading(origin for component in components for origin in plugin_digests(component))


def settings_of(sweep: Sweep) -> TrialSettings:
    return TrialSettings(seed=sweep.seed, method=sweep.spec.method, record=sweep.spec.record)


def cell_keys(sweep: Sweep) -> list[str]:
    settings = settings_of(sweep)
    return [cell_key(cell, settings, sweep.depends_on) for cell in sweep.cells]


def sweep_fingerprint(sweep: Sweep, keys: list[str]) -> str:
    """Return a digest that changes whenever anything would that the sweep's results hold. `keys` are its cells'."""
    code = [sweep.paper_plugins(), sweep.depends_on, fingerprint("summary")]
    if sweep.is_searched():
        code.append(fingerprint("search"))
    return digest([keys, sweep.text, sweep.parameters, code])


def has_other_downloads(checksums: Mapping[str, str]) -> bool:
    """Return whether the OpenML download on disk differs, for any of these data sets, from the given checksum.

    `checksums` is by the data sets' ids. A download that is missing does not count, as the same one may be fetched
    again.
    """
    for identifier, checksum in checksums.items():
        try:
            now = read_json(OpenML(id=int(identifier)).download_path().with_suffix(".json"))["sha256"]
        except (OSError, ValueError, KeyError):
            continue
        if now != checksum:
            return True
    return False


def cover(spans: Iterable[Span], trials: int) -> tuple[list[Span], list[range]]:
    """Return spans that hold each of the first `trials` trials once, as far as they can, and the gaps that are left.

    A span is a range of trials with the batch that stores it. Spans that overlap are trimmed.
    """
    used: list[Span] = []
    gaps: list[range] = []
    covered_until = 0
    for span in sorted(spans):
        stop = min(span.stop, trials)
        if stop <= covered_until or span.start >= trials:
            continue
        if span.start > covered_until:
            gaps.append(range(covered_until, span.start))
        used.append(Span(max(span.start, covered_until), stop, span.batch))
        covered_until = stop
    if covered_until < trials:
        gaps.append(range(covered_until, trials))
    return used, gaps


@dataclass
class StoredCell:
    """The trials of one cell that are on disk.

    When they fail verification, the new ones get the next generation. Only the latest is ever used, so no batch has to
    be deleted or rewritten, although it may hold other cells that are still right.
    """

    generation: int = 0
    spans: list[Span] = field(default_factory=list)
    samples: dict[Span, Sample] = field(default_factory=dict)
    """The first trials of each span, if the cell runs users' code."""

    def give_up(self, generation: int) -> None:
        """Forget the stored trials. Only those of this later `generation`, which replace them, count from now on."""
        self.generation = generation
        self.spans = []
        self.samples = {}

    def samples_in_use(self, trials: int) -> list[Sample]:
        """Return the cell's samples (a few stored trials, to compute again) of the batches that supply its trials.

        Only the first `trials` trials are considered.
        """
        spans_in_use, _gaps = cover(self.spans, trials)
        batches = {span.batch for span in spans_in_use}
        return [sample for span, sample in self.samples.items() if span.batch in batches and span.start < trials]


class Stock:
    """The stored trials of a sweep's cells, without those that are damaged or were made from files that changed."""

    def __init__(self, sweep: Sweep) -> None:
        """Read the sweep's batch files, and note for each cell, by its key, which of its trials they hold."""
        self.sweep = sweep
        self.keys = dict(zip(sweep.cells, cell_keys(sweep), strict=True))
        self.stored = {key: StoredCell() for key in self.keys.values()}
        self._cells = {key: cell for cell, key in self.keys.items()}
        for batch, piece in self._usable_pieces():
            self._add(batch, piece)

    def _usable_pieces(self) -> Iterator[tuple[Batch, Piece]]:
        """Yield each stored piece (a range of one cell's trials) that this sweep can reuse, with its batch.

        It must be of one of the sweep's cells, and its downloads and all that its plug-ins read must be unchanged. A
        damaged batch is reported and passed over.
        """
        state_now = functools.cache(state_of)
        batch_folder = batch_file(self.sweep.name, "any").parent
        for path in sorted(batch_folder.glob("*.npz")):
            batch = read_batch(path)
            if batch is None:
                print(f"{path} is damaged. Its trials will be computed again when they are needed.", file=sys.stderr)
                continue
            for piece in batch.header.pieces:
                if piece.key not in self.stored or has_other_downloads(piece.downloads):
                    continue
                if unchanged(batch.dependencies(piece), state_now):
                    yield batch, piece

    def _add(self, batch: Batch, piece: Piece) -> None:
        """Add a piece (a range of trials in a batch) to its cell's stored trials, unless later ones have replaced it.

        A cell's generation rises each time that its trials fail verification, and only the latest counts. For a cell
        with plug-ins, a few trials are kept as a sample to verify.
        """
        stored = self.stored[piece.key]
        if piece.generation < stored.generation:
            return
        if piece.generation > stored.generation:
            stored.give_up(piece.generation)
        span = Span(piece.start, piece.stop, batch.header.name)
        stored.spans.append(span)
        if piece.uses_plugins:
            stored.samples[span] = self._sample(batch, piece)

    def _sample(self, batch: Batch, piece: Piece) -> Sample:
        """Return the first few trials of a piece (a cell's part of a batch), as a sample to compute again."""
        cell = self._cells[piece.key]
        trials = first_few(piece.start, piece.stop)
        return Sample(
            cell=cell.describe(),
            settings=settings_of(self.sweep),
            plugins=tuple(plugins_of([cell])),
            trials=trials,
            values={metric: values[: len(trials)].copy() for metric, values in batch.metrics(piece).items()},
            facts=unpack_facts(piece.facts, batch.header.shared),
        )

    def of(self, cell: Experiment) -> StoredCell:
        return self.stored[self.keys[cell]]

    def gaps(self) -> list[tuple[Experiment, range]]:
        """Return each range of trials that a cell lacks."""
        trials = self.sweep.spec.trials
        missing = []
        for cell in self.sweep.cells:
            _, gaps = cover(self.of(cell).spans, trials)
            missing += [(cell, gap) for gap in gaps]
        return missing
