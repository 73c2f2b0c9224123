"""`method: exact`: the whole law of a cell whose draws are all from finite sets.

The law is stored as the fact `outcomes`, just as that of a sketch which lists its own: a list with, for each outcome,
its `probability` and its metrics. Claims and figures take it from there.
"""

import contextlib
import functools
import math
import traceback
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.random import Generator

from resketch.components.calling import file_in_messages
from resketch.enumeration.generator import ChoosingGenerator
from resketch.enumeration.tree import Leaf, every_leaf
from resketch.enumeration.walk import NotEnumerable, other_randomness
from resketch.errors import InputError, NotExact, Skip
from resketch.experiments.artefacts import RARE, artefacts_among
from resketch.experiments.base import Experiment, Facts, Trial
from resketch.experiments.nudging import COARSE, FINE, NOISE_MARGIN, Nudge, is_zeros_and_ones, scatter
from resketch.experiments.procedures import Caller, FunctionRunner
from resketch.experiments.runner import simulate_together
from resketch.experiments.sketching import SketchExperiment
from resketch.randomness import Block
from resketch.values import Array

_PACKAGE = Path(__file__).parents[1]
_FEWEST_NUDGES = 2
_MOST_NUDGES = 6
_CALLS_FOR_NUDGES = 2000
"""A law is worked out again under as many nudges of each reach as take about so many calls, within those two limits."""
_COARSE_WEIGHT = 0.01
_LIKELIEST_FAILURE_TO_IGNORE = 1e-6
"""Where no care is taken, a failure after a draw that is less likely than this is put down to rounding."""
_TRIALS_TO_COMPARE = 8
_TOLERANCE = 1e-6
_ROUNDING_OF_ZERO = 1e-12
"""A sampled trial is one of the outcomes if they agree to the relative `_TOLERANCE`, or differ by less than this."""


class _OneTrial(Block):
    """A block of one trial, all of whose draws come from one given generator."""

    def __init__(self, rng: Generator, record: tuple[str, ...]) -> None:
        super().__init__(seed=0, number=0, count=1, record=record)
        self._rng = rng
        self._keys: list[tuple[Hashable, ...]] = []

    def rng(self, *key: Hashable) -> Generator:
        """Return the generator. A real block would repeat its draws for a repeated `key`, which this one cannot."""
        if key in self._keys:
            raise NotEnumerable("it asks twice for the same `block.rng(...)`", "Draw once, and keep what was drawn")
        self._keys.append(key)
        return self._rng


@dataclass
class _Outcome:
    """One outcome of a cell, with the rounding error that was seen in its probability and in each metric."""

    probability: float
    metrics: Trial
    probability_noise: float = 0.0
    noise: dict[str, float] = field(default_factory=dict)


def _literal_trial(cell: Experiment, record: tuple[str, ...], rng: Generator) -> Trial:
    """Return one trial of a cell, computed by its definition from the draws of `rng`."""
    return dict(next(iter(cell.literal(_OneTrial(rng, record)))))


def _trial_of_a_function(caller: Caller, arguments: Mapping[str, Any], rng: Generator) -> Trial:
    """Return one trial of the caller's one cell, from its function with these `arguments` and the draws of `rng`."""
    (cell,) = caller.cells
    record = caller.block.record
    omega = next(cell.dense_sketches(_OneTrial(rng, record)))
    (trial,) = caller.call_and_assess(arguments, omega, rng)
    if omega is None:
        return trial
    return {**trial, **cell.metrics_of_the_sketch(omega, record)}


def _leaves_of_a_function(caller: Caller, arguments: Mapping[str, Any]) -> list[Leaf[Trial | InputError]]:
    """Return every leaf of the caller's function. If it fails after a rare draw, that leaf's result is the error.

    Such a draw may be an artefact of rounding, such as a pivot of 1e-17, which the function need not be ready for.
    """

    def trial_or_error(rng: Generator) -> Trial | InputError:
        try:
            return _trial_of_a_function(caller, arguments, rng)
        except InputError as error:
            if isinstance(rng, ChoosingGenerator) and rng.least_chance() < RARE:
                return error
            raise

    return every_leaf(trial_or_error)


def _succeeded(leaves: Iterable[Leaf[Trial | InputError]]) -> list[Leaf[Trial]]:
    """Return the leaves in which the function did not fail."""
    return [cast(Leaf[Trial], leaf) for leaf in leaves if not isinstance(leaf.result, InputError)]


def _refuse_failures(leaves: Iterable[Leaf[Trial | InputError]]) -> None:
    """Raise the error of the first leaf in which the function failed, if there is one."""
    for leaf in leaves:
        if isinstance(leaf.result, InputError):
            where = f"That is in an outcome of probability {leaf.probability:.2g}, which `method: exact` runs too."
            raise InputError(f"{leaf.result} {where}")


def _nearest(rising: Array, value: float) -> float:
    """Return the number in a sorted array that is nearest to `value`."""
    position = int(np.searchsorted(rising, value))
    neighbours = rising[max(position - 1, 0) : position + 1]
    return float(min(neighbours, key=lambda neighbour: abs(neighbour - value)))


def _table_like(plain: Sequence[Leaf[Trial]], leaves: Sequence[Leaf[Trial]], metrics: Sequence[str]) -> Array:
    """Return a row for each `plain` leaf: the probability and the metrics of the one of `leaves` with the same draws.

    If there is none, the probability is 0, and each metric has the nearest value that any of the leaves has.
    """
    by_draws = {leaf.drawn: leaf for leaf in leaves}
    rising = {metric: np.sort([leaf.result[metric] for leaf in leaves]) for metric in metrics}
    rows = []
    for leaf in plain:
        twin = by_draws.get(leaf.drawn)
        if twin:
            rows.append([twin.probability, *(twin.result[metric] for metric in metrics)])
        else:
            rows.append([0.0, *(_nearest(rising[metric], leaf.result[metric]) for metric in metrics)])
    return np.array(rows)


def _with_noise(caller: Caller, leaves: Sequence[Leaf[Trial]]) -> list[_Outcome]:
    """Return the leaves of a user's function as outcomes, each with its scatter when the law is worked out again.

    Under the coarse nudges a result may have truly bent. So their scatter is given little weight: with the
    `NOISE_MARGIN` it still bars a contradiction, but it hardly stands in the way of support.
    """
    metrics = list(leaves[0].result)
    plain = _table_like(leaves, leaves, metrics)
    count = min(max(_CALLS_FOR_NUDGES // (2 * len(leaves)), _FEWEST_NUDGES), _MOST_NUDGES)
    noise = np.zeros_like(plain)
    for reach, nudge_count, weight in ((FINE, count, 1.0), (COARSE, max(count // 2, _FEWEST_NUDGES), _COARSE_WEIGHT)):
        tables = {}
        for nudge in Nudge.series(nudge_count, reach):
            # The function need not take a nudged input, which is not the user's.
            with contextlib.suppress(InputError, Skip, NotEnumerable):
                nudged = _succeeded(_leaves_of_a_function(caller, nudge.of_arguments(caller.arguments)))
                if nudged:
                    tables[nudge] = _table_like(leaves, nudged, metrics)
        found = scatter(plain, list(tables), list(tables.values()), is_zeros_and_ones(caller.arguments))
        noise = np.maximum(noise, weight * found)
    return [
        _Outcome(leaf.probability, leaf.result, probability_noise, dict(zip(metrics, metric_noise, strict=True)))
        for leaf, (probability_noise, *metric_noise) in zip(leaves, noise.tolist(), strict=True)
    ]


def _outcomes_of_a_function(cell: FunctionRunner, record: tuple[str, ...], is_careful: bool) -> list[_Outcome]:
    """Return every outcome of a cell that runs a function.

    If it `is_careful`, those that only rounding allows are left out, or they would decide a `max`. What they add to a
    mean is added to the noise of the others.
    """
    caller = Caller([cell], Block(seed=0, number=0, count=1, record=record))
    leaves = _leaves_of_a_function(caller, caller.arguments)
    if not is_careful:
        _refuse_failures(leaf for leaf in leaves if min(leaf.chances, default=1) > _LIKELIEST_FAILURE_TO_IGNORE)
        return [_Outcome(leaf.probability, leaf.result) for leaf in _succeeded(leaves)]

    artefacts = artefacts_among(leaves, functools.partial(_trial_of_a_function, caller), caller.arguments)
    _refuse_failures(leaf for leaf in leaves if leaf.drawn not in artefacts)
    real = _succeeded(leaf for leaf in leaves if leaf.drawn not in artefacts)
    if not cell.function_gives_the_metrics:  # the experiment measures them, and states their errors
        return [_Outcome(leaf.probability, leaf.result) for leaf in real]
    outcomes = _with_noise(caller, real)
    left_out = _succeeded(leaf for leaf in leaves if leaf.drawn in artefacts)
    for metric in real[0].result:
        lost_part = sum(leaf.probability * abs(leaf.result[metric]) for leaf in left_out)
        for outcome in outcomes:
            outcome.noise[metric] += lost_part
    return outcomes


def _every_outcome(cell: Experiment, record: tuple[str, ...], is_careful: bool) -> list[_Outcome]:
    """Return every outcome of a cell: from its sketch's own list if there is one, and else by running each."""
    if isinstance(cell, FunctionRunner) and cell.bound_function():
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # an artefact may divide by zero
            return _outcomes_of_a_function(cell, record, is_careful)
    if isinstance(cell, SketchExperiment) and (listed := cell.listed_outcomes()):
        return [_Outcome(probability, cell.measure(omega, record)) for probability, omega in listed if probability]
    leaves = every_leaf(functools.partial(_literal_trial, cell, record))
    return [_Outcome(leaf.probability, leaf.result) for leaf in leaves]


def _refuse_unlisted_trials(cell: Experiment, outcomes: Sequence[_Outcome]) -> None:
    """Raise `NotEnumerable` if sampled trials are none of the outcomes, as when code draws from `np.random` too."""
    (sampled,) = simulate_together([cell], range(_TRIALS_TO_COMPARE), 0, "literal", (), _TRIALS_TO_COMPARE)
    for metric, values in sampled.items():
        listed = np.array([outcome.metrics[metric] for outcome in outcomes], dtype=float)
        is_listed = [np.isclose(listed, value, rtol=_TOLERANCE, atol=_ROUNDING_OF_ZERO).any() for value in values]
        if is_listed.count(False) > 1:  # one may be an artefact of rounding, which was left out
            raise other_randomness()


def _refuse_invalid_metrics(cell: Experiment, outcomes: Sequence[_Outcome]) -> None:
    """Raise an error if some outcome has a metric that is not valid, or one that an outcome's record cannot hold."""
    for metric in outcomes[0].metrics:
        if metric == "probability":
            raise NotEnumerable("a metric is called 'probability', as is that of an outcome", "Rename the metric")
        values = np.array([outcome.metrics[metric] for outcome in outcomes], dtype=float)
        if not cell.is_valid(metric, values).all():
            raise InputError(
                f"an outcome of {cell.identity()} gave a {metric} that is not finite. "
                "Look for NaN or overflow in the sketch or the data."
            )


def _merged(outcomes: Sequence[_Outcome]) -> list[_Outcome]:
    """Return one outcome for each set of those that have the very same metrics, with their probabilities added.

    The rounding errors of those probabilities are added too. A metric gets the greatest error that it had in any.
    """
    by_values: dict[tuple[float, ...], _Outcome] = {}
    for outcome in outcomes:
        # A user's function may return its metrics in any order, so that of the first outcome is used.
        values = tuple(outcome.metrics[metric] for metric in outcomes[0].metrics)
        merged = by_values.setdefault(values, _Outcome(0.0, outcome.metrics))
        merged.probability += outcome.probability
        merged.probability_noise += outcome.probability_noise
        for metric, change in outcome.noise.items():
            merged.noise[metric] = max(merged.noise.get(metric, 0.0), change)
    return list(by_values.values())


def _as_facts(outcomes: Sequence[_Outcome]) -> Facts:
    """Return the facts that `exact_facts` describes, from every outcome of a cell."""
    real = [outcome for outcome in outcomes if outcome.probability > 0]  # one may underflow
    total = math.fsum(outcome.probability for outcome in real)  # 1, but for rounding and the artefacts
    merged = _merged(real)
    records = []
    for outcome in merged:
        # JSON has no infinity, which is the metric of a failed trial.
        metrics = {name: None if math.isinf(value) else float(value) for name, value in outcome.metrics.items()}
        records.append({"probability": outcome.probability / total, **metrics})
    facts: Facts = {"outcomes": records, "outcome_count": len(real)}
    if any(outcome.noise for outcome in merged):
        seen = {"probability": [outcome.probability_noise for outcome in merged]}
        for metric in merged[0].metrics:
            seen[metric] = [outcome.noise[metric] for outcome in merged]
        facts["outcome_noise"] = {"seen": seen, "margin": NOISE_MARGIN}
    return facts


def _users_line(refusal: NotEnumerable) -> str | None:
    """Return the file and line at which a user's code made the draw that was refused, or None if it made none.

    The user's file is the first that ran outside this package. Any later ones are libraries that it called.
    """
    frames = traceback.extract_tb(refusal.__traceback__)
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)]
    if not outside:
        return None
    file = outside[0].filename
    lines = [frame.lineno for frame in outside if frame.filename == file]
    return f"{file_in_messages(file)}, line {lines[-1]}"


def _as_input_error(refusal: NotEnumerable) -> InputError:
    """Return the error to show for a refusal: its place if that is in a user's code, the reason, and the mend."""
    place = _users_line(refusal)
    mend = refusal.mend if place else refusal.mend_of_a_built_in
    message = f"the exact law cannot be worked out, as {refusal.reason}. {mend}, or remove `method: exact`."
    if place:
        return InputError(f"{place}: {message}")
    return NotExact(message)


def exact_facts(cell: Experiment, record: tuple[str, ...], is_careful: bool = True) -> Facts:
    """Return a settled cell's whole law, for its usual metrics and the optional ones in `record`, as these facts:

    - `outcomes`: a dict for each outcome, of its `probability` and its metrics. Equal outcomes are merged.
    - `outcome_count`: how many there were before that.
    - `outcome_noise`, if a user's function gives the metrics: under `seen`, the rounding error of each of those
      numbers; and the `margin`, the multiple of that which is to be allowed for.

    Unless it `is_careful`, the input is not nudged, and the law is not held against sampled trials. That is several
    times quicker, and is for ranking inputs, never for a verdict. It raises `InputError` if the law cannot be had.
    """
    try:
        outcomes = _every_outcome(cell, record, is_careful)
        _refuse_invalid_metrics(cell, outcomes)
        if is_careful:
            _refuse_unlisted_trials(cell, outcomes)
    except NotEnumerable as refusal:
        raise _as_input_error(refusal) from None
    return _as_facts(outcomes)
