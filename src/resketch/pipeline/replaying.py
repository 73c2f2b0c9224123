"""Compute a few stored trials again, in this process, and say whether they are the same."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from resketch.changes import differences
from resketch.errors import Skip, explain
from resketch.experiments import Experiment
from resketch.pipeline.computing import refuse_if_too_large, trials_of
from resketch.pipeline.records import Description, TrialSettings
from resketch.plugins.loading import blaming_user_code
from resketch.problems.base import Arrays, Given
from resketch.results import Cell
from resketch.results.facts import plain_facts
from resketch.values import Array

MOST_TRIALS = 3
_STORED_FOR_EACH_REPLAYED = 30
"""It keeps the replay within a tenth of the time of the trials, although a function's trial 0 is run twice."""


@dataclass(frozen=True)
class Sample:
    """Some stored trials of one cell, with all that is needed to compute them again."""

    cell: Description
    settings: TrialSettings
    plugins: tuple[str, ...]
    """The users' code that the cell runs, in the order of loading."""
    trials: range
    values: Mapping[str, Array]
    """By metric. It is empty if the cell was skipped."""
    metrics: tuple[str, ...] = ()
    """The cell counts as skipped unless it gives all these."""
    facts: Mapping[str, Any] | None = None
    """Its stored facts, if they are to be compared as well."""
    arrays: Mapping[str, Arrays] = field(default_factory=dict)
    """The inputs that no description can hold, by the parameter's name. A witness may have one."""

    def rebuilt(self) -> Experiment:
        """Return the cell. Its plug-ins must have been loaded."""
        given = {name: Given.holding(arrays) for name, arrays in self.arrays.items()}
        return Experiment.of({**self.cell, **given})


def first_few(start: int, stop: int) -> range:
    """Return which of the stored trials `start` to `stop` are computed again: the first, and more if there are many."""
    count = min(max((stop - start) // _STORED_FOR_EACH_REPLAYED, 1), MOST_TRIALS)
    return range(start, start + count)


def stored_values(cell: Cell, trials: range) -> dict[str, Array]:
    """Return some of the trials of a cell in a sweep's results, by metric."""
    first, last = cell.first_row + trials.start, cell.first_row + trials.stop
    return {metric: cell.results.read_rows(metric, first, last) for metric in cell.metrics}


def _in_trials(sample: Sample, values: Mapping[str, Array], forgives_rounding: bool) -> str | None:
    """Return how today's `values`, by metric, differ from the sample's stored ones: in words, or None if they do not.

    On either side the cell counts as skipped if it has no values, or lacks one of `sample.metrics`.
    """
    was_run = bool(sample.values) and set(sample.metrics) <= set(sample.values)
    is_run = bool(values) and set(sample.metrics) <= set(values)
    if was_run and is_run:
        return differences.in_trials(values, sample.values, sample.trials, forgives_rounding)
    if was_run:
        return "today's code skips it"
    if is_run:
        return "it was skipped, and today's code runs it"
    return None


def _replay_family(pairs: Sequence[tuple[Sample, Experiment]], forgives_rounding: bool) -> list[str | None]:
    """Compute the samples' trials again, and return how each differs from the stored ones: in words, or None.

    Each sample is paired with its cell. The cells are run together, and have the same range of trials and settings.
    """
    samples = [sample for sample, _ in pairs]
    cells = [cell for _, cell in pairs]
    trials, settings = samples[0].trials, samples[0].settings

    def replayed(most_in_a_block: int | None) -> list[str | None]:
        results = trials_of(cells, trials, settings, most_in_a_block)
        return [_in_trials(sample, now, forgives_rounding) for sample, now in zip(samples, results, strict=True)]

    # Trials are drawn in blocks. A block that is cut short mostly begins with the same draws, and costs far less.
    # So agreement with it settles the matter, but a difference must be confirmed with the whole block.
    fit_in_a_short_block = trials.start == 0 and trials.stop < cells[0].block_size()
    if fit_in_a_short_block:
        short_block_differences = replayed(most_in_a_block=trials.stop)
        if not any(short_block_differences):
            return short_block_differences
    return replayed(most_in_a_block=None)


def _before_the_trials(sample: Sample, forgives_rounding: bool) -> tuple[Experiment | None, str | None]:
    """Build a sample's cell, and compare with the stored sample what needs no trial: being skipped, and the facts.

    It returns a pair. That is (cell, None) if the trials are still to be compared, (None, words) if a difference has
    been found, and (None, None) if the cell was skipped and still is.
    """
    asked = sample.rebuilt()
    refuse_if_too_large(asked, sample.settings.method)
    try:
        cell = asked.settled()  # with the parameters that only its data can give
        facts = plain_facts(cell.kind, cell.facts_for(sample.settings.record))
    except Skip:
        return None, _in_trials(sample, values={}, forgives_rounding=forgives_rounding)  # today it has no values
    if sample.values and sample.facts is not None:
        difference = differences.in_facts(facts, sample.facts, forgives_rounding)
        if difference:
            return None, difference
    return asked, None


def failure(error: Exception) -> str:
    """Return the difference that stands for trials which could not be computed at all."""
    return f"its trials could not be computed again: {explain(error).removesuffix('.')}"


def replay(samples: Sequence[Sample], forgives_rounding: bool) -> list[str | None]:
    """Compute each sample's stored trials again, and return how they differ: in words, or None where they do not.

    An exception counts as a difference. Cells that share work (a family) are run together. If it `forgives_rounding`,
    values near zero get an absolute tolerance besides the relative one.
    """
    outcomes: list[str | None] = [None] * len(samples)
    families: dict[Hashable, dict[int, tuple[Sample, Experiment]]] = {}
    for position, sample in enumerate(samples):
        try:
            with blaming_user_code():
                cell, outcomes[position] = _before_the_trials(sample, forgives_rounding)
                if cell is not None:
                    key = cell.family(), sample.trials, sample.settings
                    families.setdefault(key, {})[position] = sample, cell
        except Exception as error:
            outcomes[position] = failure(error)
    for family in families.values():
        try:
            with blaming_user_code():
                answers = _replay_family(list(family.values()), forgives_rounding)
        except Exception as error:
            answers = [failure(error)] * len(family)
        for position, answer in zip(family, answers, strict=True):
            outcomes[position] = answer
    return outcomes
