"""How near a claim comes to failing on an input. Above 0 the trials at hand break it."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from resketch.claims.comparisons import Comparison
from resketch.claims.estimates import Curve, Scope
from resketch.claims.probabilities import ProbabilityBound
from resketch.components import is_foreign
from resketch.errors import InputError, Skip
from resketch.experiments import Experiment, simulate_together, spectra
from resketch.experiments.procedures import Procedural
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
from resketch.search.candidates import Candidate, changed
from resketch.values import Array, is_sparse

USELESS, OUTSIDE = -9.0, -2.0
"""The score of an input on which the claim says nothing; and the best of one that fails its conditions."""
_MOST_ROUNDING = 1e-9
_NUDGE = 1e-13


def _inputs(cell: Experiment) -> dict[str, Input]:
    return {name: part for name, part in vars(cell).items() if isinstance(part, Input)}


def _margins(event: Node, scope: Scope) -> Array:
    """For each trial, from −1 to 1: positive if the event has happened."""
    if event.op in ("and", "or", "not"):
        parts = np.array([_margins(part, scope) for part in event.args])
        return np.asarray({"and": parts.min(axis=0), "or": parts.max(axis=0), "not": -parts[0]}[event.op])
    a, b = (np.clip(scope.sample(side)[0], -1e150, 1e150) for side in event.args)
    gap = (a - b) / (np.abs(a) + np.abs(b) + 1e-300)
    return {">": gap, "<": -gap, "=": -np.abs(gap), "!": np.abs(gap)}[event.op[0]]


def _rarity(bound: ProbabilityBound) -> float:
    """A count of failures is flat at zero. So until the bound is broken, the quantile that it speaks of is pushed."""
    (measured, allowed), event = bound.values(), bound.event
    if bound.signs == (-1,):
        measured, allowed, event = 1 - measured, 1 - allowed, Node("not", (event,))
    if allowed >= 1:
        return USELESS
    margins = np.sort(_margins(event, bound.scope))[::-1]
    last = int(1.5 * max(allowed, 0) * len(margins))
    nearness = (float(margins[last // 3 : last + 1].mean()) - 1) / 2
    return (measured - allowed) / (1 - allowed) * (1 + nearness / 100) if measured > allowed else nearness


@dataclass
class Objective:
    claim: Claim
    cells: Sequence[Experiment]
    cases: Sequence[Case]
    method: Any
    record: tuple[str, ...]
    asked: Sequence[str]
    """The costly facts that the claim uses."""
    confirming: int = 1
    """How many trials will decide."""
    faults: list[str] = field(default_factory=list)

    @functools.cached_property
    def _parts(self) -> tuple[list[Node], list[Node], str | None]:
        return self.claim.comparisons(self.claim.check), self.claim.comparisons(self.claim.when), self.claim.along()

    def cells_with(self, candidate: Candidate) -> list[Experiment]:
        return [changed(cell, candidate.changes) for cell in self.cells]

    def _facts(self, cell: Experiment) -> dict[str, Any]:
        finders = {SINGULAR_VALUES: spectra.singular_values, COHERENCE: spectra.coherence}
        return {**{name: finders[name](spectra.inputs_of(cell)[0]).tolist() for name in self.asked}, **cell.facts()}

    def _on_common_draws(self, cell: Experiment) -> Experiment:
        """Arrays share their draws, as named inputs do not. Only a plug-in's class may need the input's own kind."""
        if is_foreign(type(cell)) and not isinstance(cell, Procedural) and not isinstance(self.claim.for_all, str):
            return cell
        named = {name: part for name, part in _inputs(cell).items() if not isinstance(part, Given)}
        return cell.model_copy(update={name: Given.holding(as_stored(part)) for name, part in named.items()})

    def run(
        self, cells: Sequence[Experiment], seed: int, trials: int, method: Any = None, whole: bool = False
    ) -> InMemoryResults:
        """Only if `whole` are the trials those that a sweep would give."""
        metrics = {**cells[0].metrics, **dict.fromkeys(self.record, "")}
        held = InMemoryResults({"trials": trials, "method": method or self.method}, metrics)
        for cell in (cell.settled() for cell in cells):
            drawn = cell if whole else self._on_common_draws(cell)
            facts, settings = self._facts(drawn), (seed, method or self.method, self.record, None if whole else trials)
            (values,) = simulate_together([drawn], range(trials), *settings)
            if not metrics.keys() <= values.keys():
                raise Skip("a metric is not defined for this input")
            if not all(cell.is_valid(name, column).all() for name, column in values.items()):
                raise ArithmeticError("a metric is not finite")
            parameters = {name: value for name, value, _ in cell.parameter_columns()}
            held.add(parameters, facts, {name: values[name] for name in metrics})
        return held

    def _score_of(self, group: Sequence[Case], held: InMemoryResults) -> float:
        checks, conditions, along = self._parts
        sides = [[Scope(held.cells[number or 0], case.numbers) for number in (case.left, case.right)] for case in group]
        times = max(1, self.confirming // (2 * held.sweep["trials"]))
        for condition, (scope, _) in ((condition, pair) for pair in sides for condition in conditions):
            made = Comparison(condition, scope, scope)
            if made.verdict(LEVEL / 100, times) in (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE):
                return OUTSIDE - 1 - float(np.clip(np.nan_to_num(made.strain()), -1, 1))
        left, right = (Curve(points) if along else points[0] for points in zip(*sides, strict=True))
        scores = [USELESS]
        for check in checks:
            made = Comparison(check, left, right if self.claim.against else left, self.claim.margin_on(check))
            if made.is_trivial():
                continue
            is_bound = made.probability and len(made.probability.signs) == 1
            strain = _rarity(made.probability) if made.probability and is_bound else made.strain()
            scores.append(float(np.clip(np.nan_to_num(strain, nan=USELESS), USELESS, 1)))
        return max(scores)

    def score_of(self, held: InMemoryResults) -> float:
        used = {name for part in self._parts[0] for name in part.names()}
        if any(cell.facts.get("rounding", {}).get(name, 0) > _MOST_ROUNDING for cell in held.cells for name in used):
            return USELESS
        rows, along = [cell.parameters for cell in held.cells], self._parts[2]
        groups = tested_together(self.cases, rows, along)
        try:
            return max(self._score_of(group, held) for group in groups)
        except Undefined:
            return USELESS

    def score(self, candidate: Candidate, seed: int, trials: int) -> float:
        """One seed gives every input the same draws."""
        with warnings.catch_warnings(action="ignore"):
            try:
                cells = self.cells_with(candidate)
            except ValueError:  # a range may hold values that do not go together
                return USELESS
            try:
                held = self.run(cells, seed, trials)
            except Skip:
                return USELESS
            except MemoryError:
                raise
            except Exception as fault:
                self.faults.append(f"{candidate.words}: {fault}")
                return USELESS
            return self.score_of(held)

    def is_accident(self, candidate: Candidate, seed: int, trials: int) -> bool:
        """Whether its trials change when its entries do in their last digits, as at the threshold of a rank."""
        rng, pair = stream("nudge"), list[list[Experiment]]()
        for size in (0.0, _NUDGE):
            cells = self.cells_with(candidate)
            pair.append([changed(cell, _nudged(cell, size, rng)) for cell in cells])
        used = {name for part in self._parts[0] for name in part.names()}
        try:
            with warnings.catch_warnings(action="ignore"):
                one, other = (self.run(cells, seed, trials, "literal") for cells in pair)
        except (Skip, ArithmeticError, InputError):
            return True
        except AttributeError:  # a plug-in's experiment that needs its own kind of input
            return False
        return any(
            any(trial_differences(a.values(name), b.values(name)))
            for a, b in zip(one.cells, other.cells, strict=True)
            for name in used & one.metrics.keys()
        )


def _nudged(cell: Experiment, size: float, rng: np.random.Generator) -> Mapping[str, Any]:
    def moved(array: Any) -> Any:
        if is_sparse(array):
            (array := array.copy()).data = moved(array.data)
            return array
        return None if array is None else array * (1 + size * rng.standard_normal(array.shape))

    found = {name: as_stored(part) for name, part in _inputs(cell).items()}
    return {name: Given.holding(Arrays(moved(a.A), moved(a.b), a.noise)) for name, a in found.items()}
