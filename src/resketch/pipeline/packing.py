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
    """Return the unit of these cells, which are of one family, with its forecast."""
    costs = [cell.cost(literal) for cell in cells]
    return Unit(
        cells,
        trials,
        seconds_per_trial=sum(cost.trial for cost in costs) + max(cost.shared for cost in costs),
        setup=max(cost.setup for cost in costs),
        memory=max(cost.memory for cost in costs),
    )


def units_of(missing: Iterable[tuple[Experiment, range]], literal: bool) -> list[Unit]:
    """Return the missing trials as units: one for the cells of a family that lack the same range.

    Units of one input are put next to one another, so that a batch factorises it once.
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
    """Return the equal share of the units' work that each batch is to get."""
    total = sum(unit.seconds() for unit in units)
    for_the_cores = min(run_seconds / _BATCHES_OF_A_RUN, 8 * least_seconds)  # but so that a kill loses little
    for_the_setup = 4 * max(unit.setup for unit in units)  # each batch pays that again
    length = max(least_seconds, for_the_cores, for_the_setup, total / _MOST_BATCHES)
    count = math.ceil(total / length)
    if count > 1 and count % 2 == 1:
        count += 1  # so that two cores end together
    return total / count


def _grain(unit: Unit, seconds_per_batch: float) -> int:
    """Return the number of trials on whose multiples a unit may be cut.

    Where trials are cheap enough, it is one of the usual sizes of a block, so that no block is drawn twice.
    """
    if unit.seconds_per_trial < 2e-5:
        return 4096
    if unit.seconds_per_trial < seconds_per_batch / 64:
        return 32
    return 1


def pack(units: list[Unit], least_seconds: float, run_seconds: float) -> list[list[Unit]]:
    """Return the units cut into batches: long enough to be worth a job's start, and so short that a kill loses little.

    `least_seconds` is the setting `batch_seconds`. `run_seconds` is the work of all the run's sweeps, which is what
    has to be spread over the cores.
    """
    if not units:
        return []
    share = _seconds_per_batch(units, least_seconds, run_seconds)
    batches: list[list[Unit]] = [[]]
    seconds_so_far = 0.0  # in all the batches
    rows = 0  # in the last one
    for unit in units:
        grain = _grain(unit, share)
        start = unit.trials.start
        while start < unit.trials.stop:
            has_its_share = seconds_so_far >= 0.999 * share * len(batches)  # up to rounding
            if batches[-1] and (has_its_share or rows >= MOST_ROWS):
                batches.append([])
                rows = 0
            seconds_left = share * len(batches) - seconds_so_far
            trials_that_fit = min(seconds_left / unit.seconds_per_trial, MOST_ROWS / len(unit.cells))
            stop = math.ceil((start + max(trials_that_fit, 1)) / grain) * grain
            stop = min(stop, unit.trials.stop)
            batches[-1].append(replace(unit, trials=range(start, stop)))
            seconds_so_far += unit.seconds() * (stop - start) / len(unit.trials)
            rows += (stop - start) * len(unit.cells)
            start = stop
    return batches
