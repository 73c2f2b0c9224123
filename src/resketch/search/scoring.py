"""Run trials on an input, and score it by how near a claim comes to failing on them. `scores` has the scale."""

import contextlib
import functools
import warnings
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from resketch.claims.comparisons import Comparison
from resketch.claims.estimates import Curve, Scope
from resketch.components import is_plugin
from resketch.errors import InputError, Skip
from resketch.experiments import Experiment, simulate_together, spectra
from resketch.experiments.base import Facts
from resketch.experiments.exact import exact_facts
from resketch.experiments.measured_facts import facts_of_the_trials, measured_facts
from resketch.experiments.procedures import FunctionRunner
from resketch.inference.comparing import trial_differences
from resketch.inference.verdicts import LEVEL, Verdict
from resketch.language.cases import Case, tested_together
from resketch.language.claim import Claim
from resketch.language.parsing import Node
from resketch.language.singular import COHERENCE, SINGULAR_VALUES
from resketch.language.spans import Undefined
from resketch.problems import as_stored
from resketch.problems.base import Given
from resketch.randomness import stream
from resketch.results.in_memory import InMemoryResults
from resketch.search.candidates import Candidate, with_changes
from resketch.search.nudging import inputs_by_name, nudged_cell
from resketch.search.scores import OUTSIDE, USELESS, comparison_score, has_absolute_errors
from resketch.values import Array

_MOST_ROUNDING = 1e-9
"""An input is useless if rounding may change a metric of the claim by more than this."""
_RELATIVE_NUDGE = 1e-13
"""The relative change to an input's entries that shows whether its trials turn on rounding."""
_STRICT_LEVEL = LEVEL / 100
"""Stricter than a row's level, of which each of the row's comparisons will get only a share."""
_TRIALS_STANDING_FOR_A_LAW = 256
_FACT_FINDERS = {SINGULAR_VALUES: spectra.singular_values, COHERENCE: spectra.coherence}


@dataclass(frozen=True)
class Outlook:
    """What some trials on an input suggest that the fresh trials on it would show."""

    score: float
    would_fail: bool = False
    """Whether they would show that the claim fails. On an input with heavy tails it may only seem to."""
    is_close: bool = False
    """Whether these trials are too few to decide a comparison that more of them could."""


def _trials_standing_for(outcomes: Sequence[Mapping[str, Any]]) -> dict[str, Array]:
    """Return made-up trials in which each of an exact law's `outcomes` occurs about as often as it should.

    Every statistic comes from the law itself. These serve only to tell how near an event comes to happening.
    """
    cumulative = np.cumsum([outcome["probability"] for outcome in outcomes])
    levels = (np.arange(_TRIALS_STANDING_FOR_A_LAW) + 0.5) / _TRIALS_STANDING_FOR_A_LAW
    chosen = np.searchsorted(cumulative, levels)
    trials = {}
    for metric in outcomes[0].keys() - {"probability"}:
        values = [np.inf if outcome[metric] is None else outcome[metric] for outcome in outcomes]  # None is a failure
        trials[metric] = np.array(values, dtype=float)[chosen]
    return trials


@dataclass
class Objective:
    """What a search maximises: it runs trials on a candidate input, and scores the claim on them."""

    claim: Claim
    cells: Sequence[Experiment]
    """The sweep's cells that get each input together."""
    cases: Sequence[Case]
    """The claim's cases, in which a cell's number is its position in `cells`."""
    method: Any
    """The sweep's method: "fast", "literal" or "exact"."""
    record: tuple[str, ...]
    """The optional metrics that the claim uses."""
    asked: Sequence[str]
    """The costly facts about an input that the claim uses."""
    confirming_trials: int = 1
    """How many trials on the witness will decide the verdict."""
    faults: list[str] = field(default_factory=list)
    """A message for each input so far on which the trials raised an exception."""
    most_outcomes: int = 0
    """Under `method: exact`, the most outcomes that a cell has had on any input so far."""
    _flags: list[str] = field(default_factory=list, init=False)
    """The metrics that the last careful run found to be true or false. A quick run takes its word for it."""

    @property
    def is_exact(self) -> bool:
        """Whether each input is scored by its exact law, so that a score has no sampling noise."""
        return bool(self.method == "exact")

    @functools.cached_property
    def can_be_careful(self) -> bool:
        """Whether a careful score knows more than a quick one, by measuring the rounding errors of a function."""
        runners = [cell for cell in self.cells if isinstance(cell, FunctionRunner) and cell.bound_function()]
        return any(self.is_exact or cell.function_gives_the_metrics for cell in runners)

    @functools.cached_property
    def _checks(self) -> list[Node]:
        """The comparisons that the claim asserts."""
        return self.claim.comparisons(self.claim.check)

    @functools.cached_property
    def _conditions(self) -> list[Node]:
        """The comparisons that must hold for the claim to speak of an input."""
        return self.claim.comparisons(self.claim.when)

    @functools.cached_property
    def _slope_parameter(self) -> str | None:
        """The parameter along which the claim takes a slope, if it takes one."""
        return self.claim.slope_parameter()

    @functools.cached_property
    def _checked_names(self) -> set[str]:
        """The metrics and other names that the claim's `check` uses."""
        return {name for check in self._checks for name in check.names()}

    @functools.cached_property
    def _used_names(self) -> set[str]:
        """The metrics and other names that the claim's `check` and `when` use."""
        return set(self.claim.names())

    def cells_with(self, candidate: Candidate) -> list[Experiment]:
        """Return the cells with the candidate in place of the sweep's own input."""
        return [with_changes(cell, candidate.changes) for cell in self.cells]

    def _facts_of(self, cell: Experiment) -> dict[str, Any]:
        """Return a cell's facts, with those costly ones about its input, such as singular values, that are `asked`."""
        costly = {}
        for name in self.asked:
            given = spectra.inputs_of(cell)[0]
            costly[name] = _FACT_FINDERS[name](given).tolist()
        return {**costly, **cell.facts_for(self.record)}

    def _on_common_draws(self, cell: Experiment) -> Experiment:
        """Return the cell with its inputs as plain arrays, so that it draws the same sketches whatever the input.

        A cell's random numbers are seeded by its parameters. An input such as `Spectrum(...)` counts among those, but
        plain arrays (a `Given`) do not. In a search over parameters alone, a cell of a user's own experiment class
        is returned unchanged, since its code may need the input to be of the class that the sweep names.
        """
        is_plugins_class = is_plugin(type(cell)) and not isinstance(cell, FunctionRunner)
        if is_plugins_class and self.claim.searched().input is None:
            return cell
        named = {name: given for name, given in inputs_by_name(cell).items() if not isinstance(given, Given)}
        return cell.model_copy(update={name: Given.holding(as_stored(given)) for name, given in named.items()})

    def _defined_metrics(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """Return those of a cell's trials, by metric, that a sweep keeps. Raises `Skip` if the claim needs another."""
        kept = [*self.cells[0].metrics, *self.record]
        if any(metric not in values and metric in self._used_names for metric in kept):
            raise Skip("a metric is not defined for this input")
        return {metric: values[metric] for metric in kept if metric in values}

    def _sampled(self, cell: Experiment, seed: int, trials: int, method: Any, as_a_sweep: bool) -> dict[str, Array]:
        """Return a cell's trials by metric. Raises `ArithmeticError` if a value is not finite."""
        # Random numbers are drawn for a block of trials at once. A sweep's blocks may be longer than a search needs.
        most_in_a_block = None if as_a_sweep else trials
        (values,) = simulate_together([cell], range(trials), seed, method, self.record, most_in_a_block)
        if not all(cell.is_valid(metric, column).all() for metric, column in values.items()):
            raise ArithmeticError("a metric is not finite")
        return values

    def _measured_facts(self, cell: Experiment, method: Any, is_careful: bool) -> Facts:
        """Return the facts that only running a cell gives: its exact law, and if `is_careful` its rounding errors."""
        if is_careful:
            (facts,) = measured_facts([cell], method, self.record)
            self._flags = facts.get("flags", [])
            return facts
        facts = exact_facts(cell, self.record, is_careful=False) if method == "exact" else {}
        return {**facts, "flags": self._flags}

    def run(
        self,
        cells: Sequence[Experiment],
        seed: int,
        trials: int,
        method: Any = None,
        as_a_sweep: bool = False,
        is_careful: bool = False,
    ) -> InMemoryResults:
        """Run trials of each cell, by `method` or else by the sweep's, and return them.

        With `as_a_sweep` they are the trials that a sweep of these cells would give. Otherwise one seed gives the same
        sketches whatever the input, so that inputs can be compared; and an exact law takes the place of the trials.
        If it `is_careful`, the facts hold the rounding errors that a verdict needs, which take further calls of a
        user's function. Raises `Skip` if a metric of the claim is not defined for the input, and `ArithmeticError` if
        a metric is not finite.
        """
        method = method or self.method
        # `metrics` maps names to axis labels. `record` names the optional metrics, which need no label here.
        metrics = {**cells[0].metrics, **dict.fromkeys(self.record, "")}
        results = InMemoryResults({"trials": trials, "method": method}, metrics)
        for unsettled in cells:
            cell = unsettled.settled()  # with the parameters filled in that only its data can give
            simulated = cell if as_a_sweep else self._on_common_draws(cell)
            facts = self._facts_of(simulated) | self._measured_facts(simulated, method, is_careful)
            if method == "exact" and not as_a_sweep:
                values = _trials_standing_for(facts["outcomes"])
                self.most_outcomes = max(self.most_outcomes, facts["outcome_count"])
            else:
                values = self._sampled(simulated, seed, trials, method, as_a_sweep)
            if is_careful and method != "exact":
                claimed_metrics = [name for name in values if name in self.claim.names()]
                facts |= facts_of_the_trials(simulated, values, seed, claimed_metrics)
            parameters = {name: value for name, value, _ in cell.parameter_columns()}
            results.add(parameters, facts, self._defined_metrics(values))
        return results

    def _unmet_condition(self, scopes: Sequence[Scope], trials: int) -> Comparison | None:
        """Return the first of the claim's conditions that is not shown to hold in one of `scopes`, if there is one.

        The conditions are the comparisons under the claim's `when`. A scope holds the `trials` trials of one cell. The
        final verdict will rest on more trials, `confirming_trials`, and so on narrower intervals. A condition is
        therefore judged as if each trial at hand were repeated, up to half that number in all. The other half is a
        margin for fresh trials that are less favourable.
        """
        repeats = max(1, self.confirming_trials // (2 * trials))
        for scope in scopes:
            for condition in self._conditions:
                comparison = Comparison(condition, left=scope, right=scope)  # both sides are from the same cell
                if comparison.verdict(_STRICT_LEVEL, repeats) in (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE):
                    return comparison
        return None

    def _groups(self, results: InMemoryResults) -> list[list[Case]]:
        """Return the claim's cases in groups: each a single case, or all the cases along a curve if it takes a slope.

        A case is one place where the claim must hold. It gives the positions of the cells for a comparison's left and
        right sides, and the values of the claim's own constants (`numbers`).
        """
        parameters = [cell.parameters for cell in results.cells]
        return tested_together(self.cases, parameters, self._slope_parameter)

    def _examined(self, cases: Sequence[Case], results: InMemoryResults) -> tuple[float, list[Comparison]]:
        """Return how near the claim comes to failing in one group of `cases`, and the comparisons that it makes there.

        The score is above 0 if one of them fails. If the trials do not meet the conditions under which the claim is
        made, the score lies from `OUTSIDE` down to 2 less, and there are no comparisons. A group is a single case, or
        for a claim about a slope all the cases along one curve.
        """
        lefts = tuple(Scope(results.cells[case.left], case.numbers) for case in cases)
        rights = tuple(Scope(results.cells[case.right_position], case.numbers) for case in cases)

        unmet = self._unmet_condition(lefts, results.sweep["trials"])
        if unmet is not None:
            # The strain is by how much the condition fails, relative to the size of its sides.
            shortfall = float(np.clip(np.nan_to_num(unmet.strain()), -1, 1))
            return OUTSIDE - 1 - shortfall, []  # the higher, the nearer the condition is to holding

        left = Curve(lefts) if self._slope_parameter else lefts[0]
        right = Curve(rights) if self._slope_parameter else rights[0]
        if not self.claim.against:  # no other cell is compared with, so both sides share one scope
            right = left
        # `margin_on` gives the relative tolerance that the claim's `within` grants to a check.
        comparisons = [Comparison(check, left, right, self.claim.margin_on(check)) for check in self._checks]
        return max(map(comparison_score, comparisons), default=USELESS), comparisons

    def _is_spoilt_by_rounding(self, results: InMemoryResults) -> bool:
        """Return whether some cell reports too much floating-point error in a metric that the claim checks."""
        for cell in results.cells:
            rounding_error_by_metric = cell.facts.get("rounding", {})
            if any(rounding_error_by_metric.get(name, 0) > _MOST_ROUNDING for name in self._checked_names):
                return True
        return False

    def _score_and_comparisons(self, results: InMemoryResults | None) -> tuple[float, list[Comparison]]:
        """Return the score of the claim's worst case on these trials, and its comparisons in all the cases.

        The score is the lowest, `USELESS`, if there are no trials, if rounding spoils them, or if the claim is
        undefined on them.
        """
        if results is None or self._is_spoilt_by_rounding(results):
            return USELESS, []
        try:
            examined = [self._examined(cases, results) for cases in self._groups(results)]
        except Undefined:
            return USELESS, []
        worst_score = max(score for score, _ in examined)
        return worst_score, [comparison for _, comparisons in examined for comparison in comparisons]

    def seems_to_fail(self, results: InMemoryResults) -> bool:
        """Return whether the estimates from trials that were already run break the claim in some case."""
        score, comparisons = self._score_and_comparisons(results)
        return score > 0 or any(comparison.strain() > 0 for comparison in comparisons)

    def _trials_on(self, candidate: Candidate, seed: int, trials: int, is_careful: bool) -> InMemoryResults | None:
        """Run trials on a candidate input and return them, or None if they cannot be run.

        An exception from the trials is noted in `faults`, except that `Skip` is no fault and `MemoryError` is passed
        on. An input that the search has scaled so far that the arithmetic overflows or underflows is not to be blamed
        on the claim, or on the code: it has no trials, and no fault.
        """
        try:
            cells = self.cells_with(candidate)
        except ValueError:  # the parameters' ranges may hold values that do not go together
            return None
        range_errors: list[str] = []
        watch: AbstractContextManager[Any] = contextlib.nullcontext()
        if candidate.is_rescaled:
            watch = np.errstate(over="call", under="call", call=lambda kind, _: range_errors.append(kind))
        try:
            with watch:
                results = self.run(cells, seed, trials, is_careful=is_careful)
        except Skip:
            return None
        except MemoryError:
            raise
        except Exception as fault:
            if not range_errors:
                self.faults.append(f"{candidate.words}: {fault}")
            return None
        return None if range_errors else results

    def _careful_score(self, candidate: Candidate, seed: int, trials: int) -> tuple[float, list[Comparison]]:
        """Return a candidate's score and the claim's comparisons, with the rounding errors that a verdict would grant.

        An input on which rounding would leave the claim undecided gets the lowest score, `USELESS`.
        """
        score, comparisons = self._score_and_comparisons(self._trials_on(candidate, seed, trials, is_careful=True))
        with_errors = [comparison for comparison in comparisons if has_absolute_errors(comparison)]
        if any(comparison.obstacle(_STRICT_LEVEL) == "rounding" for comparison in with_errors):
            fails_anyway = any(comparison.verdict(_STRICT_LEVEL) == Verdict.CONTRADICTED for comparison in comparisons)
            if not fails_anyway:
                return USELESS, []
        return score, comparisons

    def score(self, candidate: Candidate, seed: int, trials: int, is_careful: bool = False) -> float:
        """Run trials on a candidate input, and return its score: the higher, the nearer the claim comes to failing.

        One seed gives every candidate the same draws. One that cannot be run gets the lowest score, `USELESS`. Unless
        it `is_careful`, which is slower, the score may rest on the rounding errors of a user's function.
        """
        with warnings.catch_warnings(action="ignore"):
            if is_careful:
                score, _ = self._careful_score(candidate, seed, trials)
            else:
                score, _ = self._score_and_comparisons(self._trials_on(candidate, seed, trials, is_careful=False))
        return score

    def outlook(self, candidate: Candidate, seed: int, trials: int, most_fresh_trials: int) -> Outlook:
        """Run trials on a candidate input, and return its careful score with a forecast of the verdict on fresh trials.

        As for a condition, the forecast repeats each trial at hand up to half the number of the fresh ones.
        """
        repeats = max(1, most_fresh_trials // (2 * trials))
        with warnings.catch_warnings(action="ignore"):
            score, comparisons = self._careful_score(candidate, seed, trials)
            forecasts = [comparison.verdict(_STRICT_LEVEL, repeats) for comparison in comparisons]
            so_far = [comparison.verdict(_STRICT_LEVEL) for comparison in comparisons if comparison.is_sampled]
        is_close = Verdict.INCONCLUSIVE in so_far and Verdict.CONTRADICTED not in so_far
        return Outlook(score, would_fail=Verdict.CONTRADICTED in forecasts, is_close=is_close)

    def is_accident(self, candidate: Candidate, seed: int, trials: int) -> bool:
        """Return whether a candidate's trials change when its entries do in their last digits.

        That happens at the threshold of a numerical rank, for instance. Such an input tells of rounding, not of the
        claim. The answer is also True if the literal method cannot run on the input, changed or unchanged. It is False
        if a user's experiment cannot take the changed input, which is plain arrays.
        """
        rng = stream("nudge")
        cells = self.cells_with(candidate)
        # A nudge of size 0 turns the inputs into arrays too, so that both runs draw the same sketches.
        for_all = self.claim.searched()
        exact_cells = [nudged_cell(cell, for_all, size=0.0, rng=rng) for cell in cells]
        nudged_cells = [nudged_cell(cell, for_all, size=_RELATIVE_NUDGE, rng=rng) for cell in cells]
        try:
            with warnings.catch_warnings(action="ignore"):
                exact = self.run(exact_cells, seed, trials, method="literal")
                nudged = self.run(nudged_cells, seed, trials, method="literal")
        except (Skip, ArithmeticError, InputError):
            return True
        except AttributeError:  # a plug-in's experiment needs its own kind of input, and so cannot be nudged
            return False

        checked_metrics = self._checked_names & exact.metrics.keys()
        for before, after in zip(exact.cells, nudged.cells, strict=True):
            for metric in checked_metrics:
                old, new = before.values(metric), after.values(metric)
                if candidate.is_rescaled:  # `trial_differences` takes all tiny values for equal
                    unit = min(np.abs(old).max(), 1.0) or 1.0
                    old, new = old / unit, new / unit
                # It yields a message only if the two runs differ by more than rounding.
                if any(trial_differences(old, new)):
                    return True
        return False
