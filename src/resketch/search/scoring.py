"""Score an input by how near a claim comes to failing on it. The search looks for the highest score.

| score | the trials at hand |
|---|---|
| above 0, up to 1 | break the claim |
| above `OUTSIDE`, up to 0 | keep it |
| `OUTSIDE`, down to 2 less | do not meet the claim's conditions; the nearer they come, the higher |
| `USELESS` | say nothing: the claim is trivial or undefined there, or the input could not be run |
"""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from resketch.claims.comparisons import Comparison
from resketch.claims.estimates import Curve, Scope
from resketch.claims.probabilities import ProbabilityBound
from resketch.components import is_plugin
from resketch.errors import InputError, Skip
from resketch.experiments import Experiment, simulate_together, spectra
from resketch.experiments.procedures import FunctionRunner
from resketch.inference.comparing import trial_differences
from resketch.inference.verdicts import LEVEL, Verdict
from resketch.language.cases import Case, tested_together
from resketch.language.claim import Claim
from resketch.language.parsing import Node
from resketch.language.singular import COHERENCE, SINGULAR_VALUES
from resketch.language.spans import Undefined
from resketch.problems import Arrays, Input, as_stored
from resketch.problems.base import Given
from resketch.randomness import stream
from resketch.results.in_memory import InMemoryResults
from resketch.search.candidates import Candidate, with_changes
from resketch.values import Array, is_sparse

USELESS = -9.0
"""The score of an input on which the claim says nothing."""
OUTSIDE = -2.0
"""The highest score of an input that fails the claim's conditions."""

_MOST_ROUNDING = 1e-9
"""An input is useless if rounding may change a metric of the claim by more than this."""
_NUDGE = 1e-13
"""The relative change to an input's entries that shows whether its trials turn on rounding."""
_CONDITION_LEVEL = LEVEL / 100
"""Stricter than a row's level, of which each of the row's comparisons will get only a share."""
_HUGE = 1e150
"""What an infinite value is cut down to, so that a relative gap is never ∞/∞."""
_TINY = 1e-300
"""Keeps a relative gap from being 0/0."""
_FACT_FINDERS = {SINGULAR_VALUES: spectra.singular_values, COHERENCE: spectra.coherence}


def _inputs_by_name(cell: Experiment) -> dict[str, Input]:
    """Return those parameters of a cell that are inputs, such as its matrix or its problem."""
    return {name: part for name, part in vars(cell).items() if isinstance(part, Input)}


def _event_margins(event: Node, scope: Scope) -> Array:
    """Return, for each trial, how clearly an event such as `ratio > 2` has happened.

    A margin lies between −1 and 1, and is positive if it has. For a comparison it is the relative gap of the sides.
    """
    if event.op == "not":
        return -_event_margins(event.args[0], scope)
    if event.op in ("and", "or"):
        parts = np.array([_event_margins(part, scope) for part in event.args])
        return np.asarray(parts.min(axis=0) if event.op == "and" else parts.max(axis=0))

    left, right = (np.clip(scope.sample(side)[0], -_HUGE, _HUGE) for side in event.args)
    gap = (left - right) / (np.abs(left) + np.abs(right) + _TINY)
    if event.op in (">", ">="):
        return gap
    if event.op in ("<", "<="):
        return -gap
    if event.op == "==":
        return -np.abs(gap)
    return np.abs(gap)


def _probability_score(bound: ProbabilityBound) -> float:
    """Return the score of a one-sided bound on a probability, such as `prob(ratio > 2) <= 0.1`.

    A count of failures is flat at zero, and gives the optimiser nothing to follow. So until the bound is broken, the
    score is how near the event comes to happening at the quantile that the bound speaks of. After that, it is the
    excess of the probability.
    """
    measured, allowed = bound.values()
    event = bound.event
    if bound.signs == (-1,):  # a lower bound is an upper bound on the opposite event
        measured = 1 - measured
        allowed = 1 - allowed
        event = Node("not", (event,))
    if allowed >= 1:
        return USELESS

    # The quantile is smoothed: it is the mean of the trials that rank from ½ to 1½ times the allowed share.
    falling_margins = np.sort(_event_margins(event, bound.scope))[::-1]
    last = int(1.5 * max(allowed, 0) * len(falling_margins))
    first = last // 3
    margin = float(falling_margins[first : last + 1].mean())
    nearness = (margin - 1) / 2  # from −1 to 0
    if measured > allowed:
        excess = (measured - allowed) / (1 - allowed)
        return excess * (1 + nearness / 100)  # the nearness breaks ties between equal counts
    return nearness


def _comparison_score(comparison: Comparison) -> float:
    """Return the score of one comparison of a claim's `check`."""
    if comparison.is_trivial():
        return USELESS
    bound = comparison.probability
    is_one_sided = bound is not None and len(bound.signs) == 1  # an equation has both signs
    score = _probability_score(bound) if bound and is_one_sided else comparison.strain()
    return float(np.clip(np.nan_to_num(score, nan=USELESS), USELESS, 1))


def _nudged_array(array: Any, size: float, rng: Generator) -> Any:
    """Return a copy of a dense or sparse array, with a random relative error of about `size` in each entry."""
    if is_sparse(array):
        nudged = array.copy()
        nudged.data = _nudged_array(nudged.data, size, rng)
        return nudged
    return array * (1 + size * rng.standard_normal(array.shape))


def _nudged_cell(cell: Experiment, size: float, rng: Generator) -> Any:
    """Return a cell whose inputs are plain arrays, with a random relative error of about `size` in each entry."""
    changes = {}
    for name, given in _inputs_by_name(cell).items():
        arrays = as_stored(given)
        A = _nudged_array(arrays.A, size, rng)
        b = None if arrays.b is None else _nudged_array(arrays.b, size, rng)
        changes[name] = Given.holding(Arrays(A, b, arrays.noise))
    return with_changes(cell, changes)


@dataclass
class Objective:
    """What a search maximises: it runs trials on a candidate input, and scores the claim on them."""

    claim: Claim
    cells: Sequence[Experiment]
    """The sweep's cells that get each input together."""
    cases: Sequence[Case]
    """The claim's cases, in which a cell's number is its position in `cells`."""
    method: Any
    """The sweep's method: "fast" or "literal"."""
    record: tuple[str, ...]
    """The optional metrics that the claim uses."""
    asked: Sequence[str]
    """The costly facts about an input that the claim uses."""
    confirming_trials: int = 1
    """How many trials on the witness will decide the verdict."""
    faults: list[str] = field(default_factory=list)
    """A message for each input so far on which the trials raised an exception."""

    @functools.cached_property
    def _checks(self) -> list[Node]:
        """The comparisons that the claim asserts."""
        return self.claim.comparisons(self.claim.check)

    @functools.cached_property
    def _conditions(self) -> list[Node]:
        """The comparisons that must hold for the claim to speak of an input."""
        return self.claim.comparisons(self.claim.when)

    @functools.cached_property
    def _along(self) -> str | None:
        """The parameter along which the claim takes a slope, if it takes one."""
        return self.claim.slope_parameter()

    @functools.cached_property
    def _checked_names(self) -> set[str]:
        """The metrics and other names that the claim's `check` uses."""
        return {name for check in self._checks for name in check.names()}

    def cells_with(self, candidate: Candidate) -> list[Experiment]:
        """Return the cells with the candidate in place of the sweep's own input."""
        return [with_changes(cell, candidate.changes) for cell in self.cells]

    def _facts_of(self, cell: Experiment) -> dict[str, Any]:
        """Return a cell's facts, with the costly ones that the claim uses."""
        costly = {}
        for name in self.asked:
            given = spectra.inputs_of(cell)[0]
            costly[name] = _FACT_FINDERS[name](given).tolist()
        return {**costly, **cell.facts()}

    def _on_common_draws(self, cell: Experiment) -> Experiment:
        """Return the cell with its inputs as plain arrays, so that it draws the same sketches whatever the input.

        A named input is part of the key of a cell's random stream, and arrays are not. A plug-in's class whose
        parameters are searched is left as it is, since it may need the input's own kind.
        """
        is_plugins_class = is_plugin(type(cell)) and not isinstance(cell, FunctionRunner)
        searches_parameters = not isinstance(self.claim.for_all, str)
        if is_plugins_class and searches_parameters:
            return cell
        named = {name: given for name, given in _inputs_by_name(cell).items() if not isinstance(given, Given)}
        return cell.model_copy(update={name: Given.holding(as_stored(given)) for name, given in named.items()})

    def run(
        self, cells: Sequence[Experiment], seed: int, trials: int, method: Any = None, as_a_sweep: bool = False
    ) -> InMemoryResults:
        """Run trials of each cell, by `method` or else by the sweep's, and return them.

        With `as_a_sweep` they are the trials that a sweep of these cells would give. Otherwise all inputs get the same
        draws, and no more is drawn than these trials need. Raises `Skip` if a metric is not defined for the input, and
        `ArithmeticError` if one is not finite.
        """
        method = method or self.method
        metrics = {**cells[0].metrics, **dict.fromkeys(self.record, "")}
        results = InMemoryResults({"trials": trials, "method": method}, metrics)
        most_in_a_block = None if as_a_sweep else trials
        for unsettled in cells:
            cell = unsettled.settled()
            simulated = cell if as_a_sweep else self._on_common_draws(cell)
            facts = self._facts_of(simulated)
            (values,) = simulate_together([simulated], range(trials), seed, method, self.record, most_in_a_block)
            if any(metric not in values for metric in metrics):
                raise Skip("a metric is not defined for this input")
            if not all(cell.is_valid(metric, column).all() for metric, column in values.items()):
                raise ArithmeticError("a metric is not finite")
            parameters = {name: value for name, value, _ in cell.parameter_columns()}
            results.add(parameters, facts, {metric: values[metric] for metric in metrics})
        return results

    def _unmet_condition(self, scopes: Sequence[Scope], trials: int) -> Comparison | None:
        """Return the first of the claim's conditions that is not shown to hold in one of `scopes`, if there is one.

        Each is judged as if half as many trials as will decide the verdict had fallen as these `trials` did.
        """
        times = max(1, self.confirming_trials // (2 * trials))
        for scope in scopes:
            for condition in self._conditions:
                comparison = Comparison(condition, scope, scope)
                if comparison.verdict(_CONDITION_LEVEL, times) in (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE):
                    return comparison
        return None

    def _score_of_cases(self, cases: Sequence[Case], results: InMemoryResults) -> float:
        """Return the score of cases that are tested together: a single one, or those along a curve."""
        lefts = tuple(Scope(results.cells[case.left], case.numbers) for case in cases)
        rights = tuple(Scope(results.cells[case.right_position], case.numbers) for case in cases)

        unmet = self._unmet_condition(lefts, results.sweep["trials"])
        if unmet is not None:
            shortfall = float(np.clip(np.nan_to_num(unmet.strain()), -1, 1))
            return OUTSIDE - 1 - shortfall  # at most OUTSIDE, and the higher the nearer the condition is to holding

        left = Curve(lefts) if self._along else lefts[0]
        right = Curve(rights) if self._along else rights[0]
        if not self.claim.against:
            right = left
        comparisons = (Comparison(check, left, right, self.claim.margin_on(check)) for check in self._checks)
        return max(map(_comparison_score, comparisons), default=USELESS)

    def _is_spoilt_by_rounding(self, results: InMemoryResults) -> bool:
        """Return whether some cell reports too much rounding error in a metric that the claim checks."""
        for cell in results.cells:
            rounding = cell.facts.get("rounding", {})
            if any(rounding.get(name, 0) > _MOST_ROUNDING for name in self._checked_names):
                return True
        return False

    def score_of(self, results: InMemoryResults) -> float:
        """Return the score of trials that were already run: that of the case in which the claim does worst."""
        if self._is_spoilt_by_rounding(results):
            return USELESS
        parameters = [cell.parameters for cell in results.cells]
        groups = tested_together(self.cases, parameters, self._along)
        try:
            return max(self._score_of_cases(cases, results) for cases in groups)
        except Undefined:
            return USELESS

    def score(self, candidate: Candidate, seed: int, trials: int) -> float:
        """Run trials on a candidate, and return its score. One seed gives every candidate the same draws.

        If the trials raise an exception, it is noted in `faults` and the candidate is useless.
        """
        with warnings.catch_warnings(action="ignore"):
            try:
                cells = self.cells_with(candidate)
            except ValueError:  # a range may hold values that do not go together
                return USELESS
            try:
                results = self.run(cells, seed, trials)
            except Skip:
                return USELESS
            except MemoryError:
                raise
            except Exception as fault:
                self.faults.append(f"{candidate.words}: {fault}")
                return USELESS
            return self.score_of(results)

    def is_accident(self, candidate: Candidate, seed: int, trials: int) -> bool:
        """Return whether a candidate's trials change when its entries do in their last digits.

        That happens at the threshold of a rank, for instance. Such an input tells of rounding, not of the claim.
        """
        rng = stream("nudge")
        cells = self.cells_with(candidate)
        # A nudge of size 0 turns the inputs into arrays too, so that both runs draw the same sketches.
        exact_cells = [_nudged_cell(cell, 0.0, rng) for cell in cells]
        nudged_cells = [_nudged_cell(cell, _NUDGE, rng) for cell in cells]
        try:
            with warnings.catch_warnings(action="ignore"):
                exact = self.run(exact_cells, seed, trials, "literal")
                nudged = self.run(nudged_cells, seed, trials, "literal")
        except (Skip, ArithmeticError, InputError):
            return True
        except AttributeError:  # a plug-in's experiment that needs its own kind of input
            return False

        checked_metrics = self._checked_names & exact.metrics.keys()
        for before, after in zip(exact.cells, nudged.cells, strict=True):
            for metric in checked_metrics:
                if any(trial_differences(before.values(metric), after.values(metric))):
                    return True
        return False
