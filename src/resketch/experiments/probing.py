"""Find out, by a few extra calls, what a user's function cannot state about the metrics that it returns.

That is three facts:

- `flags` names the metrics that are true or false.
- `noise` gives two absolute errors for a metric in an ordinary trial: the one that was seen when the input was nudged,
  and the greatest that is to be allowed for.
- `noise_in_the_tails` is for rounding that only an uncommon draw brings out, such as that of two pivots which are
  nearly the same. It gives those two errors for a metric's least trial and for its greatest, each as a share of that
  trial's distance from the median.
"""

import functools
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from resketch.errors import InputError, Skip
from resketch.experiments.base import Facts
from resketch.experiments.nudging import COARSE, FINE, NOISE_MARGIN, Nudge, arrays_in, is_zeros_and_ones, scatter
from resketch.experiments.procedures import Caller, FunctionRunner, Unusable, callers_of
from resketch.randomness import Block, stream
from resketch.values import Array

Result = Mapping[str, Any]
"""What the function returned: its metrics, each of its own type."""


class _Effort(NamedTuple):
    """How many trials are probed, and with how many nudges of each reach."""

    trials: int
    fine: int
    coarse: int


_MOST_ENTRIES_OF_A_SMALL_INPUT = 2500
_FOR_A_SMALL_INPUT = _Effort(trials=2, fine=6, coarse=3)
"""The rounding error of a few operations takes few values, so a few runs often agree by chance."""
_FOR_A_LARGE_INPUT = _Effort(trials=1, fine=2, coarse=2)
_LARGEST_ERROR = 1e300


@dataclass
class _Observed:
    """What one metric of one cell was seen to do."""

    values: list[Any] = field(default_factory=list)
    """Its value in each probed trial, before any nudge."""
    scatter_by_reach: dict[float, float] = field(default_factory=lambda: {FINE: 0.0, COARSE: 0.0})

    def is_flag(self) -> bool:
        """Return whether it was always true or false."""
        return all(np.asarray(value).dtype == bool for value in self.values)

    def seen_error(self) -> float:
        """Return its scatter under the fine nudges. Under the coarse ones, a result may have truly bent."""
        return self.scatter_by_reach[FINE]

    def allowed_error(self) -> float:
        """Return how far rounding may have moved it in the probed trials, and in others like them."""
        greatest_scatter = max(self.scatter_by_reach.values())
        is_a_count = self.is_flag() or all(isinstance(value, numbers.Integral) for value in self.values)
        if is_a_count:  # a count of iterations that moved by 1 is not therefore in doubt by 1,000
            return 2 * greatest_scatter
        allowed = NOISE_MARGIN * greatest_scatter
        is_all_rounding = all(abs(value) <= NOISE_MARGIN * self.seen_error() for value in self.values)
        if is_all_rounding:  # an ill-conditioned draw can then give far more than the probed ones did
            allowed = max(allowed, NOISE_MARGIN**2 * self.seen_error())
        return min(allowed, _LARGEST_ERROR)


class _Probe:
    """Calls one function with and without nudges. `by_cell` gathers what each of the caller's cells' metrics do."""

    def __init__(self, caller: Caller) -> None:
        self._caller = caller
        entries = sum(array.size for array in arrays_in(caller.arguments))
        self.effort = _FOR_A_SMALL_INPUT if entries <= _MOST_ENTRIES_OF_A_SMALL_INPUT else _FOR_A_LARGE_INPUT
        self._may_jump = is_zeros_and_ones(caller.arguments)
        self.by_cell: list[dict[str, _Observed]] = [{} for _ in caller.cells]

    def _results(self, arguments: Mapping[str, Any], rng: Generator) -> list[Result] | None:
        """Call the function, and return each cell's result, or None if it fails. Only real trials report faults."""
        results: list[Result] = []
        try:
            with warnings.catch_warnings(action="ignore"):
                returned = self._caller.results(arguments, omega=None, rng=rng)
                for cell, (result, _) in zip(self._caller.cells, returned, strict=True):
                    cell.assess(result, record=())  # only to refuse what is no dict of finite numbers
                    results.append(dict(result))  # a copy, since a generator may yield one dict again and again
        except (InputError, Skip, Unusable):
            return None
        return results

    def try_trial(self, key: Sequence[Any], number: int) -> None:
        """Run the trial that draws from `stream(*key, number=number)`, plainly and under each nudge, and take notes."""
        plain = self._results(self._caller.arguments, stream(*key, number=number))
        if plain is None:
            return
        for observed, result in zip(self.by_cell, plain, strict=True):
            for metric, value in result.items():
                observed.setdefault(metric, _Observed()).values.append(value)

        for reach, count in ((FINE, self.effort.fine), (COARSE, self.effort.coarse)):
            by_nudge = {}
            for nudge in Nudge.series(count, reach, number):
                same_draws = nudge.of_generator(stream(*key, number=number))
                results = self._results(nudge.of_arguments(self._caller.arguments), same_draws)
                if results is not None:
                    by_nudge[nudge] = results
            self._note_scatter(reach, plain, by_nudge)

    def _note_scatter(self, reach: float, plain: list[Result], by_nudge: Mapping[Nudge, list[Result]]) -> None:
        """Record the scatter of each metric of each cell, from its `plain` result and those under nudges of a reach."""
        for position, observed in enumerate(self.by_cell):
            for metric, one in observed.items():
                nudged = [results[position][metric] for results in by_nudge.values()]
                found = float(scatter(plain[position][metric], list(by_nudge), nudged, self._may_jump))
                one.scatter_by_reach[reach] = max(one.scatter_by_reach[reach], min(found, _LARGEST_ERROR))


def _as_facts(observed: Mapping[str, _Observed]) -> Facts:
    """Return the facts `flags` and `noise` of one cell. One that would be empty is left out."""
    flags = [metric for metric, one in observed.items() if one.is_flag()]
    noise = {metric: [one.seen_error(), one.allowed_error()] for metric, one in observed.items() if one.allowed_error()}
    return {name: fact for name, fact in (("flags", flags), ("noise", noise)) if fact}


def probed_facts(cells: Sequence[FunctionRunner]) -> list[Facts]:
    """Return the facts `flags` and `noise` for each of these cells, whose functions return their own metrics.

    The probes have random numbers of their own, so the facts depend on neither the seed nor the number of trials.
    """
    facts_by_id = {}
    for caller in callers_of(cells, Block(seed=0, number=0, count=1)):
        probe = _Probe(caller)
        for number in range(probe.effort.trials):
            probe.try_trial(key=["probe"], number=number)
        for cell, observed in zip(caller.cells, probe.by_cell, strict=True):
            facts_by_id[id(cell)] = _as_facts(observed)
    return [facts_by_id[id(cell)] for cell in cells]


def facts_of_the_tails(cell: FunctionRunner, trials: Mapping[str, Array], seed: int, metrics: Iterable[str]) -> Facts:
    """Return the fact `noise_in_the_tails` for some `metrics`, by probing the least and greatest of a cell's `trials`.

    Those must be its first trials under this `seed`. The result is empty if they show no error.
    """
    caller = Caller([cell], Block(seed, number=0, count=1))

    @functools.cache
    def observed_in(trial: int) -> dict[str, _Observed]:
        probe = _Probe(caller)
        probe.try_trial(caller.stream_key, trial)
        return probe.by_cell[0]

    shares = {}
    for metric in metrics:
        values = trials[metric]
        median = float(np.median(values))
        by_side = []
        for trial in (int(np.argmin(values)), int(np.argmax(values))):
            distance = abs(float(values[trial]) - median)
            observed = observed_in(trial).get(metric) if distance else None
            if observed is None:
                by_side.append([0.0, 0.0])
                continue
            seen_share = min(observed.seen_error() / distance, 1.0)
            allowed_share = min(observed.allowed_error() / distance, NOISE_MARGIN)
            by_side.append([seen_share, allowed_share])
        if np.any(by_side):
            shares[metric] = by_side
    return {"noise_in_the_tails": shares} if shares else {}
