"""The check's net under the fingerprints: a few of the trials in the results are computed again, and compared."""

from collections.abc import Iterator, Sequence

from resketch.datasets import OpenML, Source
from resketch.experiments import Experiment
from resketch.pipeline.replayer import replay_apart
from resketch.pipeline.replaying import MOST_TRIALS, Sample, stored_values
from resketch.pipeline.stock import plugins_of, settings_of
from resketch.plugins.loading import code_behind
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell
from resketch.sweeps import Sweep

_SECONDS = 0.5
"""By the forecast, for a sweep's cells of our own. One of them is taken whatever it costs."""


def _stored_cells(sweep: Sweep, results: Results) -> list[Cell | None]:
    """For each of the sweep's cells. They are stored in the same order, but for those that were skipped."""
    skipped, kept = [entry["parameters"] for entry in results.provenance["skipped"]], iter(results.cells)
    shown = ({column: parameters.get(column) for column in sweep.columns} for parameters in sweep.parameters)
    return [None if parameters in skipped else next(kept, None) for parameters in shown]


def _seconds(cell: Experiment, sweep: Sweep) -> float:
    cost = cell.cost(sweep.spec.method == "literal")
    return cost.setup + (cost.trial + cost.shared) * max(cell.block_size() if cost.trial < 1e-3 else 1, MOST_TRIALS)


def _varied(cells: Sequence[Experiment], sweep: Sweep) -> Iterator[Experiment]:
    """The cheapest cells that between them use each kind of sketch and input, as far as there is time."""
    seen, spent = set[str](), 0.0
    for seconds, _, cell in sorted((_seconds(cell, sweep), number, cell) for number, cell in enumerate(cells)):
        kinds = {part.prepared_name() if isinstance(part, Source) else part.kind for part in cell.parts()}
        if not kinds <= seen and (not seen or spent + seconds <= _SECONDS):
            seen, spent = seen | kinds, spent + seconds
            yield cell


def _samples(sweep: Sweep, results: Results) -> Iterator[tuple[str, Sample]]:
    """Yield samples, each with its cell's label: both ends of every cell of a user's, and the end of some of ours."""
    stored = dict(zip(sweep.cells, _stored_cells(sweep, results), strict=True))
    at_hand = [c for c in sweep.cells if all(p.download().exists() for p in c.parts() if isinstance(p, OpenML))]
    users = {cell for cell in at_hand if code_behind(cell)}
    chosen = users | set(_varied([cell for cell in at_hand if cell not in users and stored[cell]], sweep))
    count = sweep.spec.trials
    first = range(min(MOST_TRIALS, count))
    last = range(max(0, count - MOST_TRIALS), count)
    columns = sweep.outline().varying or sweep.columns
    for cell, parameters in zip(sweep.cells, sweep.parameters, strict=True):
        if cell not in chosen:
            continue
        kept = stored[cell]
        for trials in dict.fromkeys([first, last] if cell in users else [last]):
            sample = Sample(
                cell=cell.describe(),
                settings=settings_of(sweep),
                plugins=tuple(plugins_of([cell])),
                trials=trials,
                values=stored_values(kept, trials) if kept else {},
                metrics=tuple(sweep.metrics()),
                facts=kept.facts if kept and cell in users else None,  # those are the user's code too
            )
            yield describe_cell(parameters, columns), sample


def recomputing_faults(sweeps: Sequence[tuple[Sweep, Results]]) -> dict[str, list[str]]:
    """Return, by sweep, a line for each cell whose stored trials are not those that today's code gives."""
    listed = [(sweep.name, label, sample) for sweep, results in sweeps for label, sample in _samples(sweep, results)]
    differences = replay_apart([sample for _, _, sample in listed], forgives_rounding=True)
    by_cell: dict[str, dict[str, str]] = {}
    for (name, label, sample), difference in zip(listed, differences, strict=True):
        if difference:
            mend = (
                "Run again" if sample.plugins and sample.trials.start == 0 else f"Delete results/{name} and run again"
            )
            by_cell.setdefault(name, {}).setdefault(label, f"{name} [{label}]: {difference}. {mend}")
    return {name: list(faults.values()) for name, faults in by_cell.items()}
