"""Compute a few of the trials in the results again, and compare them with what is stored.

That catches a change which the fingerprints of the code have missed. Every cell that runs a user's code is sampled. Of
the built-in cells, only a few cheap ones are.
"""

from collections.abc import Iterator, Sequence

from resketch.datasets import OpenML, Source
from resketch.experiments import Experiment
from resketch.pipeline.replayer import replay_apart
from resketch.pipeline.replaying import MOST_TRIALS, Sample, stored_values
from resketch.pipeline.stock import plugins_of, settings_of
from resketch.plugins.loading import plugin_digests
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell
from resketch.sweeps import Sweep

_BUDGET_SECONDS_PER_SWEEP = 0.5
"""The time to spend on a sweep's built-in cells, by their forecast. One of them is taken whatever it costs."""
_QUICK_TRIAL_SECONDS = 1e-3
"""Trials that are quicker than this are taken to be computed a whole block at a time."""


def _stored_cells(sweep: Sweep, results: Results) -> dict[Experiment, Cell | None]:
    """Return the stored results of each of a sweep's cells, or None for a cell that was skipped."""
    skipped = [entry["parameters"] for entry in results.provenance["skipped"]]
    remaining = iter(results.cells)  # they are stored in the sweep's order, but for those that were skipped
    stored: dict[Experiment, Cell | None] = {}
    for cell, parameters in zip(sweep.cells, sweep.parameters, strict=True):
        in_columns = {column: parameters.get(column) for column in sweep.columns}
        stored[cell] = None if in_columns in skipped else next(remaining, None)
    return stored


def _forecast_seconds(cell: Experiment, sweep: Sweep) -> float:
    """Return roughly how long it takes to compute a sample of a cell's trials again.

    A cost has seconds for the `setup`, for each `trial`, and for the work in each trial that is `shared` with other
    cells. A cell that is computed alone pays all three.
    """
    is_literal_path = sweep.spec.method != "fast"
    cost = cell.cost(is_literal_path)
    trials = MOST_TRIALS  # the few that a sample holds
    if cost.trial < _QUICK_TRIAL_SECONDS:  # such trials are taken to be computed a whole block at a time
        trials = max(trials, cell.block_size())
    return cost.setup + (cost.trial + cost.shared) * trials


def _kinds_in(cell: Experiment) -> set[str]:
    """Return the kinds of a cell's components, such as its sketch and its input. Each data set is a kind of its own."""
    return {part.prepared_name() if isinstance(part, Source) else part.kind for part in cell.parts()}


def _cheapest_of_each_kind(cells: Sequence[Experiment], sweep: Sweep) -> Iterator[Experiment]:
    """Yield the cheapest cells that between them use each kind of sketch and input, as far as there is time.

    The cheapest of all is yielded whatever it costs.
    """
    seconds = {cell: _forecast_seconds(cell, sweep) for cell in cells}
    covered_kinds: set[str] = set()
    seconds_spent = 0.0
    for cell in sorted(cells, key=lambda cell: seconds[cell]):
        kinds = _kinds_in(cell)
        if kinds <= covered_kinds:
            continue
        is_first = not covered_kinds
        if is_first or seconds_spent + seconds[cell] <= _BUDGET_SECONDS_PER_SWEEP:
            covered_kinds |= kinds
            seconds_spent += seconds[cell]
            yield cell


def _needs_no_download(cell: Experiment) -> bool:
    """Return whether every OpenML data set that a cell uses is on the disk already."""
    return all(part.download_path().exists() for part in cell.parts() if isinstance(part, OpenML))


def _make_sample(sweep: Sweep, cell: Experiment, stored: Cell | None, trials: range, runs_user_code: bool) -> Sample:
    """Return some trials of a cell with all that it takes to compute them again. `stored` is None if it was skipped.

    If the cell `runs_user_code`, its stored facts are included, to be compared as well.
    """
    return Sample(
        cell=cell.describe(),
        settings=settings_of(sweep),
        plugins=tuple(plugins_of([cell])),
        trials=trials,
        values=stored_values(stored, trials) if stored else {},
        metrics=tuple(stored.metrics if stored else sweep.metrics()),
        facts=stored.facts if stored and runs_user_code else None,  # a user's code gives the facts too
    )


def _samples(sweep: Sweep, results: Results) -> Iterator[tuple[str, Sample]]:
    """Yield the samples of a sweep to compute again, each with its cell's label.

    They are the first and the last trials of every cell that runs a user's code, and the last of some built-in cells.
    """
    stored = _stored_cells(sweep, results)
    available = [cell for cell in sweep.cells if _needs_no_download(cell)]
    with_user_code = {cell for cell in available if plugin_digests(cell)}  # it is empty without plug-ins
    built_in = [cell for cell in available if cell not in with_user_code and stored[cell] is not None]
    chosen = with_user_code | set(_cheapest_of_each_kind(built_in, sweep))

    count = sweep.spec.trials
    first_trials = range(min(MOST_TRIALS, count))
    last_trials = range(max(0, count - MOST_TRIALS), count)
    columns = sweep.outline().varying or sweep.columns
    for cell, parameters in zip(sweep.cells, sweep.parameters, strict=True):
        if cell not in chosen:
            continue
        label = describe_cell(parameters, columns)
        runs_user_code = cell in with_user_code
        if runs_user_code and first_trials != last_trials:
            yield label, _make_sample(sweep, cell, stored[cell], first_trials, runs_user_code)
        yield label, _make_sample(sweep, cell, stored[cell], last_trials, runs_user_code)


def _advice(name: str, sample: Sample) -> str:
    """Return what the user should do about a sample of the named sweep that has come out differently."""
    if sample.plugins and sample.trials.start == 0:  # a run checks a plug-in's first trials itself, and replaces them
        return "Run again"
    return f"Delete results/{name} and run again"


def recomputing_faults(sweeps: Sequence[tuple[Sweep, Results]]) -> dict[str, list[str]]:
    """Return, by sweep, a line for each cell whose stored trials are not those that today's code gives.

    Only a sample of the cells and of their trials is computed again. That is done in new processes.
    """
    names_and_labels = []
    samples = []
    for sweep, results in sweeps:
        for label, sample in _samples(sweep, results):
            names_and_labels.append((sweep.name, label))
            samples.append(sample)
    differences = replay_apart(samples, forgives_rounding=True)

    faults: dict[str, list[str]] = {}
    reported = set()  # a cell may have two samples, and gets one line
    for (name, label), sample, difference in zip(names_and_labels, samples, differences, strict=True):
        if difference and (name, label) not in reported:
            reported.add((name, label))
            faults.setdefault(name, []).append(f"{name} [{label}]: {difference}. {_advice(name, sample)}")
    return faults
