"""The verdict on one claim of a sweep file, over all its cases."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from resketch.claims.comparisons import Comparison
from resketch.claims.estimates import Curve, Scope
from resketch.inference.verdicts import LEVEL, Verdict, all_of, trials_to_settle
from resketch.language.claim import Case, Claim, cases, curves, matches
from resketch.language.parsing import Node
from resketch.language.spans import Undefined
from resketch.paper import Finding
from resketch.results import Results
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
    is_sampled: bool


class Judge:
    def __init__(self, claim: Claim, results: Results) -> None:
        self.claim, self.results, self.along = claim, results, claim.along()
        self.checks, self.conditions = claim.comparisons(claim.check), claim.comparisons(claim.when)
        rows = [cell.settings for cell in results.cells]
        found = [case for case in cases(claim, rows) if case.right is not None]
        sampled = sum(bool(node.statistics()) for node in (*self.checks, *self.conditions))
        self.level = LEVEL / max(1, sampled * len(found))
        self._telling = [
            c for c in results.varying if c != self.along and len({row.get(c) for row in rows} - {None}) > 1
        ]
        self.undefined: list[str] = []
        self.inside, self.outside, self.open = list[Case](), list[Case](), list[Case]()
        for case in found:
            try:
                met = self._meets_conditions(case)
                (self.inside if met == Verdict.SUPPORTED else self.outside).append(case)
                self.open += [case] * (met == Verdict.INCONCLUSIVE)
            except Undefined as reason:
                self.undefined.append(f"Undefined{self._at([case])}: {reason}")
        groups = (
            curves(part, rows, self.along) if self.along else [[c] for c in part]
            for part in (self.inside, self.outside)
        )
        self.groups, self.groups_outside = groups

    def scope(self, group: Sequence[Case], right: bool = False) -> Scope:
        points = [Scope(self.results.cells[(case.right or 0) if right else case.left], case.numbers) for case in group]
        return Curve(points) if self.along else points[0]

    def _meets_conditions(self, case: Case, times: int = 1) -> Verdict:
        scope = Scope(self.results.cells[case.left], case.numbers)
        for condition in self.conditions:  # in order, so that one can keep the next from dividing by zero
            verdict = Comparison(condition, scope, scope).verdict(self.level, times)
            if verdict in (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE):
                return verdict
        return Verdict.SUPPORTED

    def _compare(self, check: Node, group: Sequence[Case]) -> Comparison:
        left = self.scope(group)
        right = self.scope(group, right=True) if self.claim.against else left
        return Comparison(
            check, left, right, (self.claim.within or 0.0) if check.statistics() or check.op == "==" else 0.0
        )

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
                    made = self._compare(check, group)
                    verdict = made.verdict(self.level)
                    margin = verdict == Verdict.SUPPORTED and made.needs_its_margin(self.level)
                    yield _Tested(check, group, verdict, made.strain(), made.slack(), margin, made.is_sampled)
                except Undefined as reason:
                    undefined.append(f"Undefined{self._at(group)}: {reason}")

    def _example(self, tested: Sequence[_Tested]) -> str:
        """Of the first check among these, the case that is nearest to failing."""
        first = min((one.check for one in tested), key=self.checks.index)
        worst = max(
            (one for one in tested if one.check == first), key=lambda one: (-(one.slack or math.inf), one.strain)
        )
        return f"{self._at(worst.group)}: {self._compare(worst.check, worst.group).describe(self.level)}"

    def _to_settle(self, undecided: Sequence[_Tested]) -> str:
        """The hardest case sets the number, unless another would be contradicted sooner."""
        made = [self._compare(one.check, one.group) for one in sorted(undecided, key=lambda one: -one.strain)[:30]]
        advice = trials_to_settle(
            lambda times: all_of(one.verdict(self.level, times) for one in made), self.results.sweep["trials"]
        )
        attained = not self.claim.within and made[0].node.op in ("<=", ">=") and abs(made[0].strain()) < 0.05
        return advice + (". A bound that is attained needs `within`" if attained else "")

    def finding(self) -> Finding:
        undefined = list(self.undefined)
        tested = list(self._test(self.groups, undefined))
        live = [one for one in tested if one.verdict != Verdict.VACUOUS]
        shown = live or tested or list(self._test(self.groups_outside, []))
        verdict = all_of([one.verdict for one in live] + [Verdict.VACUOUS] * bool(tested or self.outside))
        if (undefined and verdict != Verdict.CONTRADICTED) or (self.open and verdict == Verdict.VACUOUS):
            verdict = Verdict.INCONCLUSIVE

        def count(ones: Sequence[_Tested]) -> int:
            return len({id(one.group) for one in ones})

        deciding, total = [one for one in live if one.verdict == verdict], count(live)
        unit = ("curve" if self.along else "case") + "s" * (total != 1)
        parts = [f"{undefined[0]}. Leave such cells out with `where` or `when`"] if undefined else []
        margin = f"{100 * (self.claim.within or 0):g}%"
        if deciding and verdict == Verdict.SUPPORTED:
            holds = "Holds" + f" within {margin}" * bool(self.claim.within)
            parts.append(holds + f" in {total} {unit}; closest" * (total > 1) + self._example(deciding))
        elif deciding:
            word = "Fails" if verdict == Verdict.CONTRADICTED else "Undecided"
            parts.append(
                word + f" in {count(deciding)} of {total} {unit}; worst" * (total > 1) + self._example(deciding)
            )
            parts += [self._to_settle(deciding)] if verdict == Verdict.INCONCLUSIVE else []
        elif tested and not live:
            loosened = any(self._compare(one.check, one.group).is_trivial_by_its_margin() for one in tested)
            subject = f"With the margin of {margin}, it" if loosened else "It"
            parts.append(f"{subject} says no more than holds trivially; closest{self._example(shown)}")
        elif self.outside and not tested:
            parts.append(
                "No case is shown to meet its conditions" + (f"; closest{self._example(shown)}" if shown else "")
            )
            if self.open:
                parts.append(trials_to_settle(self._conditions_with, self.results.sweep["trials"]))
        if off := [one for one in live if one.needs_margin]:
            which = self._example(off) if len(self.checks) > 1 else ""
            parts.append(f"It is shown to be off, but by less than the margin of {margin}{which}")
        if live and (aside := len(self.groups) + len(self.groups_outside) - total) > 0 and not undefined:
            parts.append(f"{aside} more set aside, as outside its conditions or trivial")
        about = [self.claim.where, *[self.claim.against] * bool(self.claim.against)]
        if skipped := sum(any(matches(e["parameters"], w) for w in about) for e in self.results.provenance["skipped"]):
            parts.append(f"{skipped} of its cells {'was' if skipped == 1 else 'were'} skipped")
        slacks = [one.slack for one in shown if one.slack is not None]
        if any(one.verdict == Verdict.CONTRADICTED and one.slack is None for one in shown):
            slacks = []  # those of the cases that hold would mislead
        unsampled = bool(shown) and not any(one.is_sampled for one in shown)
        extremes = unsampled and any(self.scope(one.group).has_extremes(one.check) for one in shown)
        measured, slack = ". ".join(parts or ["No cell was run"]), min(slacks, default=None)
        return Finding(measured, verdict, self._method(), slack, unsampled and not extremes, bool(undefined), extremes)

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
