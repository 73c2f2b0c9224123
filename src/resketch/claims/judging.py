"""The verdict on one claim of a sweep file, over all its cases."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from resketch.claims.comparisons import Comparison, Obstacle
from resketch.claims.coverage import EXACT_ARITHMETIC, overlooks_rounding, trials_run
from resketch.claims.estimates import Curve, Scope
from resketch.inference.verdicts import LEVEL, Verdict, all_of, but_for_rare_events, trials_to_settle
from resketch.language.cases import Case, matches, tested_together
from resketch.language.claim import Claim
from resketch.language.parsing import Node
from resketch.language.selection import select
from resketch.language.spans import Inapplicable, Undefined
from resketch.paper import Finding, Paper
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell, format_number


@dataclass(frozen=True)
class _Tested:
    """One comparison in one cell, or along one curve. Its trials are not kept: a claim may span very many."""

    check: Node
    group: Sequence[Case]
    verdict: Verdict
    strain: float
    slack: float | None
    needs_margin: bool
    effect: float | None
    """The whole effect that is measured, if the margin is wider."""
    is_trivial_by_margin: bool
    is_sampled: bool
    has_extremes: bool
    rests_on_unseen_events: bool
    rests_on_the_trials_run: bool


def _count(tested: Sequence[_Tested]) -> int:
    return len({id(one.group) for one in tested})


_OBSTACLES: dict[Obstacle, str] = {
    "rounding": "It asks for more digits than the trials hold, so rounding would decide it",
    "two extremes": "The extremes of two samples decide nothing. Compare quantiles",
    "one extreme": "No trial has gone so far, but a further one might",
    "attained": "The sides differ by no more than noise. More trials may part them, unless the bound is attained",
}


class Judge:
    def __init__(
        self,
        claim: Claim,
        results: Results,
        given: Sequence[Cell] | None = None,
        more: Sequence[Case] = (),
        sharing: int = 0,
    ) -> None:
        """Its cases are those among the first cells, `given`, and then `more`. At least `sharing` share the level."""
        self.claim, self.results, self.along = claim, results, claim.along()
        self.checks, self.conditions = claim.comparisons(claim.check), claim.comparisons(claim.when)
        rows = [cell.settings for cell in results.cells]
        skipped = [entry["parameters"] for entry in results.provenance["skipped"]]
        self.selection = select(claim, rows[: len(rows if given is None else given)], skipped, self._namesakes())
        self._has_given_cells = bool(results.cells if given is None else given)
        found = [*self.selection.cases, *more]
        sampled = sum(bool(node.statistics()) for node in (*self.checks, *self.conditions))
        self.level = LEVEL / max(1, sampled * max(len(found), sharing))
        self._telling = [
            c for c in results.varying if c != self.along and len({row.get(c) for row in rows} - {None}) > 1
        ]
        self._margin = f"{100 * (claim.within or 0):g}%"
        self.undefined: list[str] = []
        self.inside, self.outside, self.open = list[Case](), list[Case](), list[Case]()
        for case in found:
            try:
                met = self._meets_conditions(case)
                (self.inside if met == Verdict.SUPPORTED else self.outside).append(case)
                self.open += [case] * (met == Verdict.INCONCLUSIVE)
            except Undefined as reason:
                self.undefined.append(f"Undefined{self._at([case])}: {reason}")
        self.groups = tested_together(self.inside, rows, self.along)
        self.groups_outside = tested_together(self.outside, rows, self.along)
        if self.along:  # the conditions may have left a curve with one point, which has no slope
            self.groups_outside += [curve for curve in self.groups if len(curve) == 1]
            self.groups = [curve for curve in self.groups if len(curve) > 1]

    def _namesakes(self) -> set[int]:
        """Return the cells in which a plug-in has a built-in name, if the claim is one on a paper that we know."""
        named = {number for number, cell in enumerate(self.results.cells) if "namesake" in cell.facts}
        if named and self.claim.source != "ours" and self.results.sweep.get("paper") in Paper.known():
            return named
        return set()

    def scope(self, group: Sequence[Case], right: bool = False) -> Scope:
        points = [Scope(self.results.cells[(case.right or 0) if right else case.left], case.numbers) for case in group]
        return Curve(points) if self.along else points[0]

    def _meets_conditions(self, case: Case, times: int = 1) -> Verdict:
        scope = Scope(self.results.cells[case.left], case.numbers)
        for condition in self.conditions:  # in order, so that one can keep the next from dividing by zero
            try:
                verdict = Comparison(condition, scope, scope).verdict(self.level, times)
            except Inapplicable:  # a sketch that has no k does not meet k > rank
                return Verdict.CONTRADICTED
            if verdict in (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE):
                return verdict
        return Verdict.SUPPORTED

    def _compare(self, check: Node, group: Sequence[Case]) -> Comparison:
        left = self.scope(group)
        right = self.scope(group, right=True) if self.claim.against else left
        return Comparison(check, left, right, self.claim.margin_on(check))

    def _at(self, group: Sequence[Case]) -> str:
        """Such as ' at gaussian, k = 8'. Nothing if the sweep has just this case."""
        left, right = (self.results.cells[number or 0].parameters for number in (group[0].left, group[0].right))
        free = [name for name, value in self.claim.let.items() if isinstance(value, list)]
        values = {**left, **group[0].numbers}
        if not (named := [name for name in (*self._telling, *free) if values.get(name) is not None]):
            return ""
        other = describe_cell(right, [column for column in self._telling if right.get(column) != left.get(column)])
        return f" at {describe_cell(values, named)}" + (f" (against {other})" if self.claim.against else "")

    def _test(self, groups: Sequence[Sequence[Case]], undefined: list[str]) -> Iterator[_Tested]:
        for group in groups:
            for check in self.checks:
                try:
                    yield self._test_one(check, group)
                except Undefined as reason:
                    undefined.append(f"Undefined{self._at(group)}: {reason}")

    def _test_one(self, check: Node, group: Sequence[Case]) -> _Tested:
        made = self._compare(check, group)
        holds = (verdict := made.verdict(self.level)) == Verdict.SUPPORTED
        needs_margin, effect = holds and made.needs_its_margin(self.level), made.swamped_effect() if holds else None
        return _Tested(
            check=check,
            group=group,
            # A law that is shown to be false is not supported by a margin that would pass any law.
            verdict=Verdict.VACUOUS if needs_margin and effect is not None else verdict,
            strain=made.strain(),
            slack=made.slack(),
            needs_margin=needs_margin,
            effect=effect,
            is_trivial_by_margin=verdict == Verdict.VACUOUS and made.is_trivial_by_its_margin(),
            is_sampled=made.is_sampled,
            has_extremes=any(side.extremes for side in made.sides),
            rests_on_unseen_events=made.rests_on_unseen_events(self.level, made.scopes[0].cell.trials),
            rests_on_the_trials_run=made.rests_on_the_trials_run(self.level),
        )

    def _example(self, tested: Sequence[_Tested]) -> str:
        """Of the first check among these, the case that is nearest to failing."""
        first = min((one.check for one in tested), key=self.checks.index)
        worst = max(
            (one for one in tested if one.check == first), key=lambda one: (-(one.slack or math.inf), one.strain)
        )
        return f"{self._at(worst.group)}: {self._compare(worst.check, worst.group).describe(self.level)}"

    def _advice(self, undecided: Sequence[_Tested]) -> str:
        """The hardest case sets the number of trials, unless another would be contradicted sooner."""
        made = [self._compare(one.check, one.group) for one in sorted(undecided, key=lambda one: -one.strain)[:30]]
        obstacles, trials = [one.obstacle(self.level) for one in made], max(one.scopes[0].cell.trials for one in made)
        if lasting := next((obstacle for obstacle in obstacles if obstacle not in (None, "attained")), None):
            return _OBSTACLES[lasting]
        if (fewest := max(one.fewest_trials(self.level) for one in made)) > trials:
            step = 10 ** (len(str(int(fewest))) - 2)
            return f"About {math.ceil(fewest / step) * step:,.0f} trials a cell are the fewest that could settle it"
        if "attained" in obstacles:
            return _OBSTACLES["attained"]
        return trials_to_settle(lambda times: all_of(one.verdict(self.level, times) for one in made), trials)

    def _outcome(self, verdict: Verdict, tested: Sequence[_Tested], shown: Sequence[_Tested]) -> Iterator[str]:
        live = [one for one in tested if one.verdict != Verdict.VACUOUS]
        deciding, total = [one for one in live if one.verdict == verdict], _count(live)
        unit = ("curve" if self.along else "case") + ("" if total == 1 else "s")
        if deciding and verdict == Verdict.SUPPORTED:
            holds = f"Holds within {self._margin}" if self.claim.within else "Holds"
            yield holds + (f" in {total} {unit}; closest" if total > 1 else "") + self._example(deciding)
        elif deciding:
            word = "Fails" if verdict == Verdict.CONTRADICTED else "Undecided"
            share = f" in {_count(deciding)} of {total} {unit}; worst" if total > 1 else ""
            yield word + share + self._example(deciding)
            if verdict == Verdict.INCONCLUSIVE:
                yield self._advice(deciding)
        elif tested and not live:
            by_margin = (one.effect is not None or one.is_trivial_by_margin for one in tested)
            subject = f"With the margin of {self._margin}, it" if any(by_margin) else "It"
            yield f"{subject} says no more than holds trivially; closest{self._example(shown)}"
        elif self.outside and not tested:
            yield "No case is shown to meet its conditions" + (f"; closest{self._example(shown)}" if shown else "")
            if self.open:
                yield self._advice_on_conditions()

    def _advice_on_conditions(self) -> str:
        scopes = [Scope(self.results.cells[case.left], case.numbers) for case in self.open[:30]]
        for scope in scopes:
            made = (Comparison(condition, scope, scope) for condition in self.conditions)
            first = next(one for one in made if one.verdict(self.level) == Verdict.INCONCLUSIVE)
            obstacle = first.obstacle(self.level)
            if obstacle is None or first.fewest_trials(self.level) > self.results.sweep["trials"]:
                return trials_to_settle(self._conditions_with, self.results.sweep["trials"])
        return _OBSTACLES[obstacle or "attained"]

    def _remarks(self, tested: Sequence[_Tested]) -> Iterator[str]:
        """On the margin, and on the cases that were left out."""
        if off := [one for one in tested if one.needs_margin]:
            which = self._example(off) if len(self.checks) > 1 else ""
            yield f"It is shown to be off, but by less than the margin of {self._margin}{which}"
        if effects := [one.effect for one in tested if one.effect is not None]:
            yield (
                f"The margin is wider than the whole effect, {format_number(min(effects), 2)}: "
                "take the fixed part to the other side, as in mean(ratio**2 - 1)"
            )
        live = [one for one in tested if one.verdict != Verdict.VACUOUS]
        if live and (aside := len(self.groups) + len(self.groups_outside) - _count(live)) > 0 and not self.undefined:
            yield f"{aside} more set aside, as outside its conditions or trivial"
        if self._has_given_cells:
            yield from self.selection.remarks()
        if skipped := self._count_skipped():
            yield f"{skipped} of its cells {'was' if skipped == 1 else 'were'} skipped"

    def _count_skipped(self) -> int:
        """Return how many of the cells that `where` or `against` names have no trials."""
        about = [self.claim.where, self.claim.against] if self.claim.against else [self.claim.where]
        skipped = (entry["parameters"] for entry in self.results.provenance["skipped"])
        return sum(any(matches(row, wanted) for wanted in about) for row in skipped)

    def _selects_nothing(self) -> bool:
        """Return whether the sweep has no cell that the claim speaks of. One that was skipped leaves the claim open."""
        return self._has_given_cells and not self.selection.cases and not self._count_skipped()

    def _cells(self, tested: Sequence[_Tested]) -> list[Cell]:
        found = (number for one in tested for case in one.group for number in (case.left, case.right or 0))
        return [self.results.cells[number] for number in dict.fromkeys(found)]

    def _caveats(self, verdict: Verdict, shown: Sequence[_Tested]) -> Iterator[str]:
        """Support needs every case, and so has the caveats of them all. A failure needs only one."""
        deciding = [one for one in shown if one.verdict == verdict]
        trials = min((cell.trials for cell in self._cells(deciding)), default=0)
        some_or_all = all if verdict == Verdict.CONTRADICTED else any
        if deciding and verdict != Verdict.VACUOUS and some_or_all(one.rests_on_unseen_events for one in deciding):
            yield but_for_rare_events(trials, self.level)
        if verdict != Verdict.VACUOUS and any(one.rests_on_the_trials_run for one in deciding):
            yield trials_run(trials)
        metrics = self.claim.names()
        if any(overlooks_rounding(cell, metrics) for cell in self._cells(shown)):
            yield EXACT_ARITHMETIC

    def finding(self) -> Finding:
        tested = list(self._test(self.groups, self.undefined))
        live = [one for one in tested if one.verdict != Verdict.VACUOUS]
        shown = live or tested or list(self._test(self.groups_outside, []))
        verdicts = [one.verdict for one in live]
        if tested or self.outside or self._selects_nothing():
            verdicts.append(Verdict.VACUOUS)
        verdict = all_of(verdicts)
        if (self.undefined and verdict != Verdict.CONTRADICTED) or (self.open and verdict == Verdict.VACUOUS):
            verdict = Verdict.INCONCLUSIVE

        parts = [f"{self.undefined[0]}. Leave such cells out with `where` or `when`"] if self.undefined else []
        parts += [*self._outcome(verdict, tested, shown), *self._remarks(tested)]
        slacks = [one.slack for one in shown if one.slack is not None]
        if any(one.verdict == Verdict.CONTRADICTED and one.slack is None for one in shown):
            slacks = []  # those of the cases that hold would mislead
        unsampled = bool(shown) and not any(one.is_sampled for one in shown)
        extremes = unsampled and any(one.has_extremes for one in shown)
        return Finding(
            measured=". ".join(parts or ["No cell was run"]),
            verdict=verdict,
            method=self._method(),
            slack=min(slacks, default=None),
            exact=unsampled and not extremes,
            undefined=bool(self.undefined),
            of_extremes=extremes,
            cells=self._cells(shown),
            caveats=tuple(self._caveats(verdict, shown)),
        )

    def _conditions_with(self, times: int) -> Verdict:
        met = {self._meets_conditions(case, times) for case in self.open[:30]}
        return (
            Verdict.SUPPORTED
            if Verdict.SUPPORTED in met
            else Verdict.INCONCLUSIVE
            if Verdict.INCONCLUSIVE in met
            else Verdict.VACUOUS
        )

    def _method(self) -> str:
        claim = self.claim
        parts = [" and ".join(claim.check) + (f", within {100 * claim.within:g}%" if claim.within else "")]
        for name, value in claim.let.items():
            listed = value if isinstance(value, list) else [value]
            parts.append(f"{name} = {', '.join(v if isinstance(v, str) else format_number(v, 6) for v in listed)}")
        return "; ".join(parts + [f"when {' and '.join(claim.when)}"] * bool(claim.when))
