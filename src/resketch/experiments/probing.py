"""Find out, by a few extra calls, what a user's function cannot state about the metrics that it returns.

That is two facts. `flags` names the metrics that are true or false. `noise` gives two absolute errors for a metric: how
far it was seen to move when the input changed in its last digits, and how far rounding is allowed to have moved it.
"""

import numbers
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from resketch.errors import InputError, Skip
from resketch.experiments.base import Facts
from resketch.experiments.nudging import NOISE_MARGIN, Nudge, NudgedGenerator
from resketch.experiments.procedures import Caller, FunctionRunner, Unusable, callers_of
from resketch.problems.base import Arrays
from resketch.randomness import Block, stream

_MOST_ENTRIES_OF_A_SMALL_INPUT = 2500
_TRIALS_AND_NUDGES_OF_A_SMALL_INPUT = (4, 4)
"""The rounding error of a few operations takes few values, so two runs often agree by chance. Many are compared."""
_TRIALS_AND_NUDGES_OF_A_LARGE_INPUT = (1, 2)

Result = Mapping[str, Any]
"""What the function returned: its metrics, each of its own type."""


@dataclass
class _Observed:
    """What one metric of one cell was seen to do."""

    values: list[Any] = field(default_factory=list)
    """Its value in each probed trial, before any nudge."""
    largest_change: float = 0.0

    def is_flag(self) -> bool:
        """Return whether it was always true or false."""
        return all(np.asarray(value).dtype == bool for value in self.values)

    def allowed_error(self) -> float:
        """Return how far rounding may have moved it in any trial, including those that were not probed."""
        is_a_count = self.is_flag() or all(isinstance(value, numbers.Integral) for value in self.values)
        if is_a_count:  # a count of iterations that moved by 1 is not therefore in doubt by 1,000
            return self.largest_change
        allowed = NOISE_MARGIN * self.largest_change
        is_all_rounding = all(abs(value) <= allowed for value in self.values)
        if is_all_rounding:  # a rare ill-conditioned draw can then give far more than the probed ones did
            return NOISE_MARGIN * allowed
        return allowed


def _entries(arguments: Mapping[str, Any]) -> int:
    """Return how many numbers the matrices among a function's arguments hold."""
    matrices = [value.A if isinstance(value, Arrays) else value for value in arguments.values()]
    return sum(matrix.size for matrix in matrices)


def _results_or_none(caller: Caller, arguments: Mapping[str, Any], rng: Generator) -> list[Result] | None:
    """Call the function, and return each cell's result, or None if it fails. Only the real trials report faults."""
    results: list[Result] = []
    try:
        with warnings.catch_warnings(action="ignore"):
            for cell, (result, _) in zip(caller.cells, caller.results(arguments, omega=None, rng=rng), strict=True):
                cell.assess(result, record=())  # only to refuse what is no dict of finite numbers
                results.append(dict(result))  # a copy, since a generator may yield one dict again and again
    except (InputError, Skip, Unusable):
        return None
    return results


def _observe(caller: Caller) -> list[dict[str, _Observed]]:
    """Return, for each of the caller's cells, what each metric does in a few trials with and without a nudge."""
    is_small = _entries(caller.arguments) <= _MOST_ENTRIES_OF_A_SMALL_INPUT
    trials, nudges = _TRIALS_AND_NUDGES_OF_A_SMALL_INPUT if is_small else _TRIALS_AND_NUDGES_OF_A_LARGE_INPUT
    by_cell: list[dict[str, _Observed]] = [{} for _ in caller.cells]
    for trial in range(trials):
        plain_results = _results_or_none(caller, caller.arguments, stream("probe", number=trial))
        if plain_results is None:
            continue
        for observed, plain in zip(by_cell, plain_results, strict=True):
            for metric, value in plain.items():
                observed.setdefault(metric, _Observed()).values.append(value)

        for number in range(trial * nudges, (trial + 1) * nudges):
            nudge = Nudge(number)
            same_draws = NudgedGenerator(stream("probe", number=trial).bit_generator, nudge)
            nudged_results = _results_or_none(caller, nudge.of_arguments(caller.arguments), same_draws)
            if nudged_results is None:
                continue
            for observed, plain, nudged in zip(by_cell, plain_results, nudged_results, strict=True):
                for metric, value in plain.items():
                    change = abs(float(nudged[metric]) - float(value))
                    observed[metric].largest_change = max(observed[metric].largest_change, change)
    return by_cell


def _as_facts(observed: Mapping[str, _Observed]) -> Facts:
    """Return the facts `flags` and `noise` of one cell. One that would be empty is left out."""
    flags = [metric for metric, one in observed.items() if one.is_flag()]
    noise = {
        metric: [one.largest_change, min(one.allowed_error(), np.finfo(float).max)]
        for metric, one in observed.items()
        if one.largest_change > 0
    }
    return {name: fact for name, fact in (("flags", flags), ("noise", noise)) if fact}


def probed_facts(cells: Sequence[FunctionRunner]) -> list[Facts]:
    """Return the facts `flags` and `noise` for each of these cells, whose functions return their own metrics.

    The probes have random numbers of their own, so the facts depend on neither the seed nor the number of trials.
    """
    facts_by_id = {}
    for caller in callers_of(cells, Block(seed=0, number=0, count=1)):
        for cell, observed in zip(caller.cells, _observe(caller), strict=True):
            facts_by_id[id(cell)] = _as_facts(observed)
    return [facts_by_id[id(cell)] for cell in cells]
