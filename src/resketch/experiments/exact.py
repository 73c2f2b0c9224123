"""`method: exact`: the whole law of a cell whose draws are all from finite sets.

The law is stored as the fact `outcomes`, just as that of a sketch which lists its own: a list with, for each outcome,
its `probability` and its metrics. Claims and figures take it from there.
"""

import functools
import math
import traceback
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from resketch.components.calling import file_in_messages
from resketch.enumeration.tree import Leaf, every_leaf
from resketch.enumeration.walk import NotEnumerable, other_randomness
from resketch.errors import InputError, NotExact, Skip
from resketch.experiments.base import Experiment, Facts, Trial
from resketch.experiments.nudging import NOISE_MARGIN, Nudge
from resketch.experiments.procedures import Caller, FunctionRunner
from resketch.experiments.runner import simulate_together
from resketch.experiments.sketching import SketchExperiment
from resketch.randomness import Block

_PACKAGE = Path(__file__).parents[1]
_FEWEST_NUDGES = 2
_MOST_NUDGES = 8
_CALLS_FOR_NUDGES = 2000
"""A law is worked out again on as many nudged inputs as take about so many calls, within those two limits."""
_LIKELIEST_ARTEFACT = 1e-3
_LEAST_WOBBLE_OF_AN_ARTEFACT = 0.1
"""An outcome is an artefact of rounding if it is rarer than the first, and a nudge moves its probability by more than
this share. A typical one picks a pivot again, because rounding left 1e-17 on the diagonal in place of 0."""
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
    """One outcome of a cell, with the most by which nudges of the input moved its probability and each metric."""

    probability: float
    metrics: Trial
    probability_noise: float = 0.0
    noise: dict[str, float] = field(default_factory=dict)

    def is_artefact(self) -> bool:
        """Return whether it can happen only through rounding error, and so is no part of the mathematical law."""
        is_unstable = self.probability_noise > _LEAST_WOBBLE_OF_AN_ARTEFACT * self.probability
        return is_unstable and self.probability < _LIKELIEST_ARTEFACT

    def note_noise(self, metric: str, change: float) -> None:
        """Record that a metric was seen to move by `change`."""
        self.noise[metric] = max(self.noise.get(metric, 0.0), change)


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


def _note_changes(outcomes: Mapping[tuple[int, ...], _Outcome], nudged: Sequence[Leaf[Trial]]) -> None:
    """Record in each outcome how it differs from the `nudged` leaf with the same draws, which are its key.

    If no leaf has those draws, all its probability is in doubt, and each metric is compared with its nearest value in
    any leaf.
    """
    by_draws = {leaf.drawn: leaf for leaf in nudged}
    nudged_values = {metric: np.sort([leaf.result[metric] for leaf in nudged]) for metric in nudged[0].result}
    for drawn, outcome in outcomes.items():
        twin = by_draws.get(drawn)
        nudged_probability = twin.probability if twin else 0.0
        outcome.probability_noise = max(outcome.probability_noise, abs(nudged_probability - outcome.probability))
        for metric, value in outcome.metrics.items():
            other = twin.result[metric] if twin else _nearest(nudged_values[metric], value)
            outcome.note_noise(metric, abs(other - value))


def _nearest(rising: np.ndarray, value: float) -> float:
    """Return the number in a sorted array that is nearest to `value`."""
    position = int(np.searchsorted(rising, value))
    neighbours = rising[max(position - 1, 0) : position + 1]
    return float(min(neighbours, key=lambda neighbour: abs(neighbour - value)))


def _outcomes_of_a_function(caller: Caller, measures_rounding: bool) -> list[_Outcome]:
    """Return every outcome of the caller's one cell, with its noise if it `measures_rounding` and is a user's."""
    leaves = every_leaf(functools.partial(_trial_of_a_function, caller, caller.arguments))
    outcomes = {leaf.drawn: _Outcome(leaf.probability, leaf.result) for leaf in leaves}
    if measures_rounding and caller.procedure.is_users:
        nudges = min(max(_CALLS_FOR_NUDGES // len(leaves), _FEWEST_NUDGES), _MOST_NUDGES)
        for number in range(nudges):
            arguments = Nudge(number).of_arguments(caller.arguments)
            try:
                with warnings.catch_warnings(action="ignore"):
                    nudged = every_leaf(functools.partial(_trial_of_a_function, caller, arguments))
            except (InputError, Skip, NotEnumerable):  # the function does not take this input, which is not the user's
                continue
            _note_changes(outcomes, nudged)
    return list(outcomes.values())


def _every_outcome(cell: Experiment, record: tuple[str, ...], measures_rounding: bool) -> list[_Outcome]:
    """Return every outcome of a cell: from its sketch's own list if there is one, and else by running each."""
    if isinstance(cell, FunctionRunner) and cell.bound_function():
        caller = Caller([cell], Block(seed=0, number=0, count=1, record=record))
        return _outcomes_of_a_function(caller, measures_rounding)
    if isinstance(cell, SketchExperiment) and (listed := cell.listed_outcomes()):
        return [_Outcome(probability, cell.measure(omega, record)) for probability, omega in listed if probability]
    leaves = every_leaf(functools.partial(_literal_trial, cell, record))
    return [_Outcome(leaf.probability, leaf.result) for leaf in leaves]


def _refuse_unlisted_trials(cell: Experiment, outcomes: Sequence[_Outcome]) -> None:
    """Raise `NotEnumerable` if a sampled trial is none of the outcomes, as when code draws from `np.random` too."""
    (sampled,) = simulate_together([cell], range(_TRIALS_TO_COMPARE), 0, "literal", (), _TRIALS_TO_COMPARE)
    for metric, values in sampled.items():
        listed = np.array([outcome.metrics[metric] for outcome in outcomes], dtype=float)
        for value in values:
            if not np.isclose(listed, value, rtol=_TOLERANCE, atol=_ROUNDING_OF_ZERO).any():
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
    """Return one outcome for each set of those that have the very same metrics, with their probabilities added."""
    by_values: dict[tuple[float, ...], _Outcome] = {}
    for outcome in outcomes:
        merged = by_values.setdefault(tuple(outcome.metrics.values()), _Outcome(0.0, outcome.metrics))
        merged.probability += outcome.probability
        merged.probability_noise += outcome.probability_noise
        for metric, change in outcome.noise.items():
            merged.note_noise(metric, change)
    return list(by_values.values())


def _without_artefacts(outcomes: Sequence[_Outcome]) -> Sequence[_Outcome]:
    """Return the outcomes that are no artefacts of rounding. What the others add to a mean is added to their noise.

    Otherwise an outcome that cannot happen would decide a `max`. If the artefacts together are not rare, the whole
    law turns on rounding, which its noise shows, and all are kept.
    """
    artefacts = [outcome for outcome in outcomes if outcome.is_artefact()]
    lost_probability = sum(outcome.probability for outcome in artefacts)
    if not artefacts or lost_probability > _LIKELIEST_ARTEFACT:
        return outcomes
    real = [outcome for outcome in outcomes if not outcome.is_artefact()]
    for metric in outcomes[0].metrics:
        lost_part = sum(outcome.probability * abs(outcome.metrics[metric]) for outcome in artefacts)
        for outcome in real:
            outcome.noise[metric] += lost_part
    return real


def _as_facts(outcomes: Sequence[_Outcome]) -> Facts:
    """Return the facts that `exact_facts` describes, from every outcome of a cell."""
    real = [outcome for outcome in _without_artefacts(outcomes) if outcome.probability > 0]  # one may underflow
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
    - `outcome_noise`, for a user's function: under `seen`, how far nudges of the input moved each of those numbers;
      and the `margin`, the multiple of that by which rounding is allowed to have moved them.

    Unless it `is_careful`, the input is not nudged, and the law is not held against sampled trials. That is several
    times quicker, and is for ranking inputs, never for a verdict. It raises `InputError` if the law cannot be had.
    """
    try:
        outcomes = _every_outcome(cell, record, measures_rounding=is_careful)
        _refuse_invalid_metrics(cell, outcomes)
        if is_careful:
            _refuse_unlisted_trials(cell, outcomes)
    except NotEnumerable as refusal:
        raise _as_input_error(refusal) from None
    return _as_facts(outcomes)
