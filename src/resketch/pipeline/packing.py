"""Cut the trials that are still missing into batches of about equal length."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace

from resketch.experiments import Experiment
from resketch.problems import Input

MOST_ROWS = 1 << 21
"""Trials of all cells in one batch, which a job holds in memory."""
_MOST_BATCHES = 2000
"""Of one sweep. Snakemake's own work grows with them."""
_BATCHES_OF_A_RUN = 16
"""So many are enough to keep the cores of one machine busy."""
_SECONDS_PER_CELL = 2e-3
"""To check a cell and to store its facts."""


@dataclass(frozen=True)
class Unit:
    """A range of trials of cells that are run together."""

    cells: list[Experiment]
    trials: range
    seconds_per_trial: float
    """For all its cells together."""
    setup: float
    """Seconds spent once in a job on their input."""
    memory: float
    """Bytes."""

    def seconds(self) -> float:
        """Return the forecast of its time, without the setup."""
        return self.seconds_per_trial * len(self.trials) + _SECONDS_PER_CELL * len(self.cells)


def _unit(cells: list[Experiment], trials: range, literal: bool) -> Unit:
    """Return a range of trials of cells that are run together, with a forecast for the `literal` or the fast path.

    The time that the cells share in each trial, and the setup of their input, are counted once.
    """
    costs = [cell.cost(literal) for cell in cells]
    return Unit(
        cells,
        trials,
        seconds_per_trial=sum(cost.trial for cost in costs) + max(cost.shared for cost in costs),
        setup=max(cost.setup for cost in costs),
        memory=max(cost.memory for cost in costs),
    )


def units_of(missing: Iterable[tuple[Experiment, range]], literal: bool) -> list[Unit]:
    """Group the missing trials into units: one for the cells that share work (a family) and lack the same range.

    Units of one input are put next to one another, so that a batch factorises it once. `literal` says for which path
    their time and memory are forecast.
    """
    groups: dict[tuple[Hashable, range], list[Experiment]] = {}
    for cell, trials in missing:
        groups.setdefault((cell.family(), trials), []).append(cell)
    by_input: dict[Hashable, list[Unit]] = {}
    for (_, trials), cells in groups.items():
        inputs = tuple(part for part in cells[0].parts() if isinstance(part, Input))
        by_input.setdefault(inputs, []).append(_unit(cells, trials, literal))
    return [unit for units in by_input.values() for unit in units]


def _seconds_per_batch(units: list[Unit], least_seconds: float, run_seconds: float) -> float:
    """Return the forecast seconds of work that each batch is to get, when these units of trials are shared equally.

    `least_seconds` is the shortest length to aim for, and `run_seconds` the work of all the run's sweeps.
    """
    total_seconds = sum(unit.seconds() for unit in units)
    # A run needs only enough batches to keep the cores busy, but each must stay so short that a kill loses little.
    for_the_cores = min(run_seconds / _BATCHES_OF_A_RUN, 8 * least_seconds)
    # Each batch builds its input again, so it should last several times as long as that takes.
    for_the_setup = 4 * max(unit.setup for unit in units)
    target_seconds = max(least_seconds, for_the_cores, for_the_setup, total_seconds / _MOST_BATCHES)
    batch_count = math.ceil(total_seconds / target_seconds)
    if batch_count > 1 and batch_count % 2 == 1:
        batch_count += 1  # so that two cores end together
    return total_seconds / batch_count


def _grain(unit: Unit, seconds_per_batch: float) -> int:
    """Return the number of trials on whose multiples a unit may be cut into batches.

    A block of trials draws from one random stream, and one that is cut is drawn in both batches. So where trials are
    cheap enough, this is one of the usual sizes of a block, 4096 or 32.
    """
    if unit.seconds_per_trial < 2e-5:
        return 4096
    if unit.seconds_per_trial < seconds_per_batch / 64:  # 32 trials then fill less than half a batch
        return 32
    return 1


def pack(units: list[Unit], least_seconds: float, run_seconds: float) -> list[list[Unit]]:
    """Divide the units, each a range of trials of some cells, into batches of about equal time, and return those.

    A unit may be split between batches. A batch should be long enough to be worth a job's start, and so short that a
    kill loses little. `least_seconds` is the shortest length to aim for. `run_seconds` is the work of all the run's
    sweeps, which is what has to be spread over the cores.
    """
    if not units:
        return []
    seconds_per_batch = _seconds_per_batch(units, least_seconds, run_seconds)
    batches: list[list[Unit]] = [[]]
    seconds_so_far = 0.0  # in all the batches
    rows = 0  # in the last batch; a row is one trial of one cell
    for unit in units:
        cut_multiple = _grain(unit, seconds_per_batch)
        start = unit.trials.start
        while start < unit.trials.stop:
            has_its_time = seconds_so_far >= 0.999 * seconds_per_batch * len(batches)  # up to rounding
            last_batch_is_full = has_its_time or rows >= MOST_ROWS
            if batches[-1] and last_batch_is_full:
                batches.append([])
                rows = 0
            seconds_left = seconds_per_batch * len(batches) - seconds_so_far
            trials_that_fit = min(seconds_left / unit.seconds_per_trial, MOST_ROWS / len(unit.cells))
            # Take at least one trial, and go on to the next place where the unit may be cut.
            stop = math.ceil((start + max(trials_that_fit, 1)) / cut_multiple) * cut_multiple
            stop = min(stop, unit.trials.stop)
            batches[-1].append(replace(unit, trials=range(start, stop)))
            seconds_so_far += unit.seconds() * (stop - start) / len(unit.trials)
            rows += (stop - start) * len(unit.cells)
            start = stop
    return batches
