"""How many inputs and trials a search takes. It follows from a forecast, never from a clock, so a seed repeats it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from resketch.experiments import Experiment
from resketch.experiments.algorithms import AlgorithmExperiment
from resketch.experiments.procedures import FunctionRunner
from resketch.experiments.spectra import inputs_of
from resketch.search.domain import runs_users_code
from resketch.search.order import SearchOrder

MOST_INPUTS = 3000
"""The most inputs that are tried, unless the sweep asks for more."""

# The time that each stage is allowed, by the forecast.
_EXPLORING_SECONDS = 20.0
_CHOOSING_SECONDS = 4.0
_CONFIRMING_SECONDS = 6.0

_MOST_CONFIRMING_TRIALS = 4000
_MOST_TRIALS_FOR_A_CLOSE_CALL = 20_000

_FEWEST_INPUTS_WANTED = 100
"""Costly trials are cut down so that about this many inputs can still be tried."""
_INPUTS_SCORED_AGAIN = 40
"""About how many inputs the choosing stage scores: the finalists and their simpler forms."""
_INPUTS_SET_UP_AGAIN = 50
"""About how many inputs are built after exploring: those, and the ones that are nudged or confirmed."""

_GUESSED_OUTCOMES = 32
"""How many outcomes an exact law is forecast to have, until the search has counted them."""
_TRIALS_PER_OUTCOME = 2
"""To run one outcome, and to list the branches of its draws, takes about as long as this many trials."""

_OVERHEAD_SECONDS_PER_INPUT = 2e-3
_LEAST_SECONDS_PER_CALL = 1.5e-4
_SECONDS_PER_ENTRY = 1e-8


def _seconds_per_trial(cell: Experiment, literal: bool) -> float:
    """Forecast the time of one trial of a cell, by the literal method or the fast one.

    A cell that runs only our own code forecasts its own cost. A user's function has no known cost, so a guess is made
    for each step that it takes. If it replaces one of our algorithms, the guess is the cost of that algorithm by the
    literal method. Otherwise it is one pass over the entries of the cell's inputs.
    """
    calls_users_function = isinstance(cell, FunctionRunner) and cell.bound_function()
    if not calls_users_function:
        cost = cell.cost(literal)
        return cost.trial + cost.shared  # a search runs each cell alone, so it bears the work that cells could share
    if isinstance(cell, AlgorithmExperiment):
        built_in = cell.model_copy(update={"algorithm": None, "step": None})
        per_step = built_in.cost(True).trial  # True asks for the literal method
    else:
        entries = sum(math.prod(given.shape()) for given in inputs_of(cell))
        per_step = _SECONDS_PER_ENTRY * entries
    last_step = vars(cell).get("step") or 0  # an iterative function is run from step 0 to the cell's `step`
    return max(per_step, _LEAST_SECONDS_PER_CALL) * (last_step + 1)


def _floor_between(wanted: float, least: int, most: int) -> int:
    """Return `wanted` rounded down, and brought between `least` and `most`."""
    return int(max(least, min(wanted, most)))


def _exploring_trials(trial_seconds: float) -> int:
    """Return how many trials each input gets while the search explores.

    One trial takes `trial_seconds`, and exploring has a fixed time. An input gets from 8 to 64 trials, as many as leave
    time for the fewest inputs that are wanted. It gets more, up to 256, only if that leaves time for `MOST_INPUTS`.
    """
    affordable_with_fewest_inputs = _EXPLORING_SECONDS / _FEWEST_INPUTS_WANTED / trial_seconds
    affordable_with_most_inputs = _EXPLORING_SECONDS / MOST_INPUTS / trial_seconds
    least_trials = _floor_between(affordable_with_fewest_inputs, least=8, most=64)
    return _floor_between(affordable_with_most_inputs, least=least_trials, most=256)


def _confirming_trials(literal_seconds: float, most: int) -> int:
    """Return how many trials the literal method has time for on the witness, rounded to one significant digit."""
    affordable = _floor_between(_CONFIRMING_SECONDS / literal_seconds, least=30, most=most)
    return int(float(f"{affordable:.1g}"))


@dataclass(frozen=True)
class Effort:
    """The numbers of inputs and trials for the stages of one search."""

    inputs: int
    """How many inputs to try. The hard inputs are all tried, even if they are more."""
    exploring_trials: int
    """Trials for each input that is tried."""
    choosing_trials: int
    """Trials for each finalist, and for each of the worst one's simpler forms."""
    confirming_trials: int
    """Fresh trials on the witness."""
    close_call_trials: int
    """Their number if the choosing stage leaves the verdict open. It is greater only for a user's code."""
    seconds: float
    """The forecast time of the whole search."""
    seconds_per_outcome: float | None = None
    """Under `method: exact`, the forecast time of one outcome in all the cells. None if the sweep sets `inputs`."""

    def for_outcomes(self, outcomes: int) -> Self:
        """Return the effort with as many inputs as there is time for, if each has an exact law of so many outcomes."""
        if self.seconds_per_outcome is None:
            return self
        input_seconds = _OVERHEAD_SECONDS_PER_INPUT + outcomes * self.seconds_per_outcome
        return replace(self, inputs=_floor_between(_EXPLORING_SECONDS / input_seconds, least=1, most=MOST_INPUTS))

    @classmethod
    def _of_exact_laws(cls, order: SearchOrder, outcome_seconds: float) -> Self:
        """Return the effort under `method: exact`. The trials decide nothing, so the witness gets just the sweep's."""
        input_seconds = _OVERHEAD_SECONDS_PER_INPUT + _GUESSED_OUTCOMES * outcome_seconds
        seconds = order.inputs * input_seconds if order.inputs else _EXPLORING_SECONDS
        return cls(
            inputs=order.inputs or MOST_INPUTS,
            exploring_trials=_GUESSED_OUTCOMES,  # they are drawn only to see whether an input is an accident
            choosing_trials=_GUESSED_OUTCOMES,
            confirming_trials=order.trials,
            close_call_trials=order.trials,
            seconds=seconds + _CHOOSING_SECONDS + order.trials * outcome_seconds,
            seconds_per_outcome=None if order.inputs else outcome_seconds,
        )

    @classmethod
    def of(cls, cells: Sequence[Experiment], order: SearchOrder) -> Self:
        """Return the effort that fits the time that each stage is allowed, when every input is run in all `cells`.

        The stages are exploring (a few trials on each of many inputs), choosing (more trials on the worst of those),
        and confirming (fresh trials on the one that is chosen). `order` holds the sweep's settings. Its `inputs`
        replaces the number of inputs that would fit, and its `trials` is the least number of confirming trials.
        """
        is_literal = order.method != "fast"
        trial_seconds = sum(_seconds_per_trial(cell, is_literal) for cell in cells)
        literal_seconds = sum(_seconds_per_trial(cell, literal=True) for cell in cells)
        records_optional_metrics = bool(order.record)
        if records_optional_metrics:  # the forecasts leave those out, and some take as much work as a literal trial
            trial_seconds = max(trial_seconds, literal_seconds)
            literal_seconds = 2 * literal_seconds
        if order.method == "exact":
            return cls._of_exact_laws(order, outcome_seconds=_TRIALS_PER_OUTCOME * trial_seconds)
        setup_seconds = _OVERHEAD_SECONDS_PER_INPUT + sum(cell.cost(is_literal).setup for cell in cells)

        exploring_trials = _exploring_trials(trial_seconds)
        input_seconds = setup_seconds + exploring_trials * trial_seconds
        inputs = order.inputs or _floor_between(_EXPLORING_SECONDS / input_seconds, least=1, most=MOST_INPUTS)
        affordable_trials = _CHOOSING_SECONDS / _INPUTS_SCORED_AGAIN / trial_seconds
        choosing_trials = _floor_between(affordable_trials, least=exploring_trials, most=2048)
        confirming_trials = max(order.trials, _confirming_trials(literal_seconds, _MOST_CONFIRMING_TRIALS))
        close_call_trials = confirming_trials
        if any(map(runs_users_code, cells)):
            close_call_trials = max(order.trials, _confirming_trials(literal_seconds, _MOST_TRIALS_FOR_A_CLOSE_CALL))

        all_trials = inputs * exploring_trials + _INPUTS_SCORED_AGAIN * choosing_trials + confirming_trials
        seconds = (inputs + _INPUTS_SET_UP_AGAIN) * setup_seconds + all_trials * trial_seconds
        # The confirming trials are repeated by the literal method only if the claim seems to fail, so they count half.
        seconds += confirming_trials * literal_seconds / 2
        return cls(inputs, exploring_trials, choosing_trials, confirming_trials, close_call_trials, seconds)
