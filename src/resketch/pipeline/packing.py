"""Cut the trials that are still missing into batches of about equal length."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from resketch.experiments import Experiment
from resketch.problems import Input

MOST_ROWS = 1 << 21
"""Trials of all cells in one batch, which a job holds in memory."""


@dataclass(frozen=True)
class Unit:
    """A range of trials of cells that are run together."""

    cells: list[Experiment]
    trials: range
    seconds_per_trial: float
    setup: float
    memory: float

    def seconds(self) -> float:
        return self.seconds_per_trial * len(self.trials) + 2e-3 * len(self.cells)


def units_of(missing: Iterable[tuple[Experiment, range]], literal: bool) -> list[Unit]:
    groups: dict[tuple[Hashable, range], list[Experiment]] = {}
    for cell, trials in missing:
        groups.setdefault((cell.family(), trials), []).append(cell)
    by_input: dict[Hashable, list[Unit]] = {}  # neighbours in a batch then factorise their input once
    for (_, trials), cells in groups.items():
        costs = [cell.cost(literal) for cell in cells]
        per_trial = sum(cost.trial for cost in costs) + max(cost.shared for cost in costs)
        unit = Unit(cells, trials, per_trial, max(cost.setup for cost in costs), max(cost.memory for cost in costs))
        by_input.setdefault(tuple(part for part in cells[0].parts() if isinstance(part, Input)), []).append(unit)
    return [unit for units in by_input.values() for unit in units]


def pack(units: list[Unit], least_seconds: float, run_seconds: float) -> list[list[Unit]]:
    """Batches long enough to be worth a job's start-up, and short enough that a kill loses little.

    `run_seconds` is the work of all the run's sweeps, which is what has to be spread over the cores.
    """
    if not units:
        return []
    total = sum(unit.seconds() for unit in units)
    setup = max(unit.setup for unit in units)
    length = max(least_seconds, min(run_seconds / 16, 8 * least_seconds), total / 2000, 4 * setup)
    count = math.ceil(total / length)
    share = total / (count + (count > 1 and count % 2))

    batches: list[list[Unit]] = [[]]
    spent, rows = 0.0, 0
    for unit in units:
        # Cuts fall on multiples of the larger block sizes, so that no block is drawn twice.
        grain = 4096 if unit.seconds_per_trial < 2e-5 else 32 if unit.seconds_per_trial < share / 64 else 1
        start = unit.trials.start
        while start < unit.trials.stop:
            if batches[-1] and (spent >= 0.999 * share * len(batches) or rows >= MOST_ROWS):
                batches.append([])
                rows = 0
            room = min((share * len(batches) - spent) / unit.seconds_per_trial, MOST_ROWS / len(unit.cells))
            stop = min(unit.trials.stop, math.ceil((start + max(room, 1)) / grain) * grain)
            part = Unit(unit.cells, range(start, stop), unit.seconds_per_trial, unit.setup, unit.memory)
            batches[-1].append(part)
            spent += unit.seconds() * (stop - start) / len(unit.trials)
            rows, start = rows + (stop - start) * len(unit.cells), stop
    return batches
