"""How many inputs and trials a search takes. It follows from a forecast, never from a clock, so a seed repeats it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from resketch.experiments import Experiment
from resketch.experiments.algorithms import WithAlgorithm
from resketch.experiments.procedures import Procedural
from resketch.experiments.spectra import inputs_of
from resketch.search.order import SearchOrder

MOST_INPUTS = 3000
_SEARCHING, _CHOOSING, _CONFIRMING = 20.0, 4.0, 6.0
"""Seconds for each stage, by the forecast."""
_OVERHEAD = 2e-3
_LEAST_CALL = 1.5e-4


def _seconds_a_trial(cell: Experiment, literal: bool) -> float:
    """A user's function is taken to cost what our literal method does."""
    if not (isinstance(cell, Procedural) and cell.work()):
        return (cost := cell.cost(literal)).trial + cost.shared
    if isinstance(cell, WithAlgorithm):
        once = cell.model_copy(update={"algorithm": None, "step": None}).cost(True).trial
    else:
        once = 1e-8 * sum(math.prod(given.shape()) for given in inputs_of(cell))
    return max(once, _LEAST_CALL) * ((vars(cell).get("step") or 0) + 1)


def _between(least: int, wanted: float, most: int) -> int:
    return int(max(least, min(wanted, most)))


@dataclass(frozen=True)
class Effort:
    inputs: int
    searching: int
    """Trials for each input that is tried."""
    choosing: int
    """For each of the best, and of their simpler forms."""
    confirming: int
    seconds: float

    @classmethod
    def of(cls, cells: Sequence[Experiment], order: SearchOrder) -> Self:
        """Return the effort that fits the time that each stage is allowed."""
        literal, trials, inputs = order.method == "literal", order.trials, order.inputs
        each, literally = (sum(_seconds_a_trial(cell, how) for cell in cells) for how in (literal, True))
        if order.record:  # no forecast knows of the optional metrics, and some take a literal trial's work
            each, literally = max(each, literally), 2 * literally
        setup = _OVERHEAD + sum(cell.cost(literal).setup for cell in cells)
        searching = _between(_between(8, _SEARCHING / 100 / each, 64), _SEARCHING / MOST_INPUTS / each, 256)
        inputs = inputs or _between(1, _SEARCHING / (setup + searching * each), MOST_INPUTS)
        choosing = _between(searching, _CHOOSING / 40 / each, 2048)
        confirming = max(trials, int(float(f"{_between(30, _CONFIRMING / literally, 4000):.1g}")))
        seconds = (inputs + 50) * setup + (inputs * searching + 40 * choosing + confirming) * each
        return cls(inputs, searching, choosing, confirming, seconds + confirming * literally / 2)
