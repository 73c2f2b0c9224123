"""The cases of one claim in a sweep's results: which of them meet its conditions, and how each fares in its checks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from resketch.claims.comparisons import Comparison
from resketch.claims.estimates import Curve
from resketch.claims.scopes import Scope
from resketch.inference.verdicts import LEVEL, Verdict
from resketch.language.cases import Case, Row, matches, tested_together
from resketch.language.claim import Claim
from resketch.language.parsing import Node
from resketch.language.selection import select
from resketch.language.spans import Inapplicable, Undefined
from resketch.paper import Paper
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell

Group = Sequence[Case]
"""The cases that are tested together: a single one, or for a claim about a slope those of one curve."""


@dataclass(frozen=True)
class Tested:
    """How one comparison fared in one cell, or along one curve. Its trials are not kept: a claim may span very many.

    A field that is not described here holds what `Comparison` gives under the same name.
    """

    check: Node
    group: Group
    verdict: Verdict
    strain: float
    slack: float | None
    needs_margin: bool
    """Whether it holds with its margin, but is shown to fail without."""
    swamped_effect: float | None
    """The whole effect that is measured, if the comparison holds and its margin is wider than that."""
    is_trivial_by_its_margin: bool
    is_sampled: bool
    has_extremes: bool
    """Whether a side holds a `min` or `max` of the trials."""
    rests_on_unseen_events: bool
    rests_on_the_trials_run: bool


def not_vacuous(tested: Iterable[Tested]) -> list[Tested]:
    """Return those of the tested comparisons that say something."""
    return [one for one in tested if one.verdict != Verdict.VACUOUS]


def names_with_lists(claim: Claim) -> list[str]:
    """Return the names to which a claim's `let` gives a list, and so a case for each value."""
    return [name for name, value in claim.let.items() if isinstance(value, list)]


class ClaimCases:
    """The cases of one claim, sorted by whether they meet its conditions, `when`. `Judge` explains the arguments.

    Attributes
    ----------
    checks, conditions
        The comparisons of the claim's `check`, and of its `when`.
    along
        The parameter of its slopes, or None if it has no slope.
    selection
        The cases that the parameters select, with an account of the cells that were left out.
    level
        The chance that one interval is wrong. Each sampled comparison in each case has an equal share of `LEVEL`.
    inside, outside
        The cases that are shown to meet the conditions, and those that are not.
    undecided
        Those of `outside` that more trials might show to meet the conditions.
    undefined
        A sentence for each case in which a condition has no value.
    groups, groups_outside
        The cases that can be tested and those that cannot, each gathered into a `Group`.
    """

    def __init__(
        self, claim: Claim, results: Results, given: Sequence[Cell] | None, more: Sequence[Case], sharing: int
    ) -> None:
        self.claim = claim
        self.results = results
        self.along = claim.slope_parameter()
        self.checks = claim.comparisons(claim.check)
        self.conditions = claim.comparisons(claim.when)

        rows = [cell.settings for cell in results.cells]
        given_rows = rows if given is None else rows[: len(given)]
        self.has_given_cells = bool(given_rows)
        self._skipped_rows = [entry["parameters"] for entry in results.provenance["skipped"]]
        self._telling_columns = self._columns_that_tell_cells_apart(rows)
        self.selection = select(claim, given_rows, self._skipped_rows, self._namesakes())

        cases = [*self.selection.cases, *more]
        sampled_comparisons = [node for node in (*self.checks, *self.conditions) if node.statistics()]
        intervals = len(sampled_comparisons) * max(len(cases), sharing)
        self.level = LEVEL / max(1, intervals)

        self.inside: list[Case] = []
        self.outside: list[Case] = []
        self.undecided: list[Case] = []
        self.undefined: list[str] = []
        for case in cases:
            self._sort_by_conditions(case)

        self.groups = tested_together(self.inside, rows, self.along)
        self.groups_outside = tested_together(self.outside, rows, self.along)
        if self.along:  # the conditions may have left a curve with one point, which has no slope
            self.groups_outside += [curve for curve in self.groups if len(curve) == 1]
            self.groups = [curve for curve in self.groups if len(curve) > 1]

    def _columns_that_tell_cells_apart(self, rows: Sequence[Row]) -> list[str]:
        """Return the parameters to name a case by: those with several values in `rows`, other than that of a slope."""
        columns = []
        for column in self.results.varying:
            values = {row.get(column) for row in rows} - {None}
            if column != self.along and len(values) > 1:
                columns.append(column)
        return columns

    def _namesakes(self) -> set[int]:
        """Return the cells in which a plug-in has a built-in name, if the claim is one on a paper that we know."""
        named = {number for number, cell in enumerate(self.results.cells) if "namesake" in cell.facts}
        if named and self.claim.source != "ours" and self.results.sweep.get("paper") in Paper.known():
            return named
        return set()

    def _sort_by_conditions(self, case: Case) -> None:
        """Add a case to `inside` or `outside`, and perhaps `undecided`, or else say in `undefined` why it is not."""
        try:
            met = self.meets_conditions(case)
        except Undefined as reason:
            self.undefined.append(f"Undefined{self.place_of([case])}: {reason}")
            return
        if met == Verdict.SUPPORTED:
            self.inside.append(case)
        else:
            self.outside.append(case)
        if met == Verdict.INCONCLUSIVE:
            self.undecided.append(case)

    def left_cell(self, case: Case) -> Cell:
        """Return the cell that a case is about."""
        return self.results.cells[case.left]

    def right_cell(self, case: Case) -> Cell:
        """Return the cell that gives the right side of a case. It is another only under `against`."""
        return self.results.cells[case.right_position]

    def scope(self, group: Group, right: bool = False) -> Scope:
        """Return the scope of a group's left side, or of its `right` side: one cell's, or that of a curve."""
        cell_of = self.right_cell if right else self.left_cell
        points = [Scope(cell_of(case), case.numbers) for case in group]
        return Curve(points) if self.along else points[0]

    def meets_conditions(self, case: Case, times: int = 1) -> Verdict:
        """Return the verdict on whether a case meets the conditions, or the one that `times` as many trials would give.

        Raises `Undefined` if a condition has no value.
        """
        scope = Scope(self.left_cell(case), case.numbers)
        for condition in self.conditions:  # in order, so that one can keep the next from dividing by zero
            try:
                verdict = Comparison(condition, scope, scope).verdict(self.level, times)
            except Inapplicable:  # a sketch that has no k does not meet k > rank
                return Verdict.CONTRADICTED
            if verdict in (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE):
                return verdict
        return Verdict.SUPPORTED

    def compare(self, check: Node, group: Group) -> Comparison:
        """Return one of the claim's checks as a comparison in this group. Raises `Undefined` if a side has no value."""
        left = self.scope(group)
        right = self.scope(group, right=True) if self.claim.against else left
        return Comparison(check, left, right, self.claim.margin_on(check))

    def place_of(self, group: Group) -> str:
        """Return words that name a group, such as ' at gaussian, k = 8'. They are empty if it is the only one."""
        case = group[0]
        left = self.left_cell(case).parameters
        values = {**left, **case.numbers}
        names = [*self._telling_columns, *names_with_lists(self.claim)]
        names = [name for name in names if values.get(name) is not None]
        if not names:
            return ""
        place = f" at {describe_cell(values, names)}"
        if self.claim.against:
            right = self.right_cell(case).parameters
            differing = [column for column in self._telling_columns if right.get(column) != left.get(column)]
            place += f" (against {describe_cell(right, differing)})"
        return place

    def test(self, groups: Sequence[Group]) -> tuple[list[Tested], list[str]]:
        """Return how each check fares in each of these groups, and a sentence for each time that one has no value."""
        tested = []
        undefined = []
        for group in groups:
            for check in self.checks:
                try:
                    tested.append(self._test_one(check, group))
                except Undefined as reason:
                    undefined.append(f"Undefined{self.place_of(group)}: {reason}")
        return tested, undefined

    def _test_one(self, check: Node, group: Group) -> Tested:
        """Return how one check fares in one group. Raises `Undefined` if a side has no value."""
        comparison = self.compare(check, group)
        verdict = comparison.verdict(self.level)
        holds = verdict == Verdict.SUPPORTED
        needs_margin = holds and comparison.needs_its_margin(self.level)
        swamped_effect = comparison.swamped_effect() if holds else None
        is_trivial_by_its_margin = verdict == Verdict.VACUOUS and comparison.is_trivial_by_its_margin()
        if needs_margin and swamped_effect is not None:
            # A law that is shown to be false is not supported by a margin that would pass any law.
            verdict = Verdict.VACUOUS
        return Tested(
            check=check,
            group=group,
            verdict=verdict,
            strain=comparison.strain(),
            slack=comparison.slack(),
            needs_margin=needs_margin,
            swamped_effect=swamped_effect,
            is_trivial_by_its_margin=is_trivial_by_its_margin,
            is_sampled=comparison.is_sampled,
            has_extremes=any(side.extremes for side in comparison.sides),
            rests_on_unseen_events=comparison.rests_on_unseen_events(self.level, comparison.scopes[0].cell.trials),
            rests_on_the_trials_run=comparison.rests_on_the_trials_run(self.level),
        )

    def cells_of(self, tested: Sequence[Tested]) -> list[Cell]:
        """Return the cells on either side of these tested comparisons, each once."""
        cells = []
        for one in tested:
            for case in one.group:
                cells += [self.left_cell(case), self.right_cell(case)]
        return list(dict.fromkeys(cells))

    def count_skipped(self) -> int:
        """Return how many of the cells that `where` or `against` names have no trials."""
        about = [self.claim.where, self.claim.against] if self.claim.against else [self.claim.where]
        return sum(any(matches(row, wanted) for wanted in about) for row in self._skipped_rows)

    def selects_nothing(self) -> bool:
        """Return whether the sweep has no cell that the claim speaks of. One that was skipped leaves the claim open."""
        return self.has_given_cells and not self.selection.cases and not self.count_skipped()
