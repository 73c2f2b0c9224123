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
    effect_below_margin: float | None
    """How far the measured side is from its own limit, if the comparison holds and its margin is wider than that."""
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
    slope_parameter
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
        self,
        claim: Claim,
        results: Results,
        given: Sequence[Cell] | None,
        extra_cases: Sequence[Case],
        fewest_sharing_the_level: int,
    ) -> None:
        self.claim = claim
        self.results = results
        self.slope_parameter = claim.slope_parameter()
        self.checks = claim.comparisons(claim.check)
        self.conditions = claim.comparisons(claim.when)

        rows = [cell.settings for cell in results.cells]  # each cell's parameters
        # After a search, the sweep's own cells come first, and those of the inputs that were found follow.
        given_rows = rows if given is None else rows[: len(given)]
        self.has_given_cells = bool(given_rows)
        self._skipped_rows = [entry["parameters"] for entry in results.provenance["skipped"]]
        self._distinguishing_columns = self._columns_that_tell_cells_apart(rows)
        self.selection = select(claim, given_rows, self._skipped_rows, self._cells_with_overridden_kinds())

        cases = [*self.selection.cases, *extra_cases]
        self.level = self._error_level_per_interval(case_count=max(len(cases), fewest_sharing_the_level))

        # The cases that are, and are not, shown to meet the claim's `when` conditions.
        self.inside: list[Case] = []
        self.outside: list[Case] = []
        self.undecided: list[Case] = []
        self.undefined: list[str] = []
        for case in cases:
            self._sort_by_conditions(case)

        self.groups = tested_together(self.inside, rows, self.slope_parameter)
        self.groups_outside = tested_together(self.outside, rows, self.slope_parameter)
        if self.slope_parameter:  # the conditions may have left a curve with one point, which has no slope
            self.groups_outside += [curve for curve in self.groups if len(curve) == 1]
            self.groups = [curve for curve in self.groups if len(curve) > 1]

    def _error_level_per_interval(self, case_count: int) -> float:
        """Return the chance of being wrong that each of the claim's confidence intervals is allowed.

        By Bonferroni's rule, the whole claim's chance, `LEVEL`, is split evenly over them. There is one for each
        comparison that holds a statistic, in each of `case_count` cases.
        """
        sampled_comparisons = [node for node in (*self.checks, *self.conditions) if node.statistics()]
        interval_count = len(sampled_comparisons) * case_count
        return LEVEL / max(1, interval_count)

    def _columns_that_tell_cells_apart(self, rows: Sequence[Row]) -> list[str]:
        """Return the parameters by which to name a case: those that have several values among the cells.

        `rows` holds each cell's parameters. The parameter that a slope runs along is left out, as a curve spans it.
        """
        columns = []
        for column in self.results.varying:
            values = {row.get(column) for row in rows} - {None}
            if column != self.slope_parameter and len(values) > 1:
                columns.append(column)
        return columns

    def _cells_with_overridden_kinds(self) -> set[int]:
        """Return the positions of the cells that use a plug-in with a built-in's name, such as a user's own "gaussian".

        Such a cell has the fact "namesake". A known paper's claim is about the built-in, so those cells cannot test it.
        For any other claim, the set is empty.
        """
        overridden = {position for position, cell in enumerate(self.results.cells) if "namesake" in cell.facts}
        is_a_papers_claim = self.claim.source != "ours"
        if overridden and is_a_papers_claim and self.results.sweep.get("paper") in Paper.known():
            return overridden
        return set()

    def _sort_by_conditions(self, case: Case) -> None:
        """Add a case to `inside` if it is shown to meet the claim's `when` conditions, and otherwise to `outside`.

        If the trials do not decide, it is also added to `undecided`. If a condition has no value, only a message is
        added, to `undefined`.
        """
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
        """Return the `Scope` that gives values to the names and statistics on one side of the claim's comparisons.

        That is the left side, unless `right` is set: a claim with `against` takes its right side from another cell. The
        `group` is a single case, which is one cell with values for the claim's own variables. But for a claim about a
        slope it has a case for each point of a curve, and the scope spans them all.
        """
        cell_of = self.right_cell if right else self.left_cell
        points = [Scope(cell_of(case), case.numbers) for case in group]
        return Curve(points) if self.slope_parameter else points[0]

    def meets_conditions(self, case: Case, times: int = 1) -> Verdict:
        """Return the verdict on whether a case, one place where the claim is to hold, meets its `when` conditions.

        The first condition that fails or is undecided gives the verdict. With `times`, it is the verdict that so many
        times as many trials would give. A condition on a parameter that this cell lacks is contradicted. Raises
        `Undefined` if a condition has no value for another reason.
        """
        # Both sides of a condition take their values from the cell that the case is about, even under `against`, and
        # from the numbers that the claim's `let` and `table` name.
        own_cell = self.left_cell(case)
        scope = Scope(own_cell, case.numbers)
        for condition in self.conditions:  # in order, so that one can keep the next from dividing by zero
            try:
                verdict = Comparison(condition, left=scope, right=scope).verdict(self.level, times)
            except Inapplicable:  # a sketch that has no k does not meet k > rank
                return Verdict.CONTRADICTED
            if verdict in (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE):
                return verdict
        return Verdict.SUPPORTED

    def compare(self, check: Node, group: Group) -> Comparison:
        """Return one of the claim's checks as a comparison in a `group`: one case, or the cases of one curve.

        Under `against`, the right side is taken from another cell. Raises `Undefined` if a side has no value.
        """
        left = self.scope(group)
        right = self.scope(group, right=True) if self.claim.against else left
        return Comparison(check, left, right, self.claim.margin_on(check))

    def place_of(self, group: Group) -> str:
        """Return words that say where in the sweep a comparison was made, such as ' at gaussian, k = 8'.

        `group` is one case of the claim, or the cases along one curve. The words give each parameter that varies
        between cells, and each of the claim's own variables that has a list of values. They are empty if there are
        none. If the claim has `against`, they also say how the cell that gives the right side differs.
        """
        case = group[0]  # a curve's cases differ only in the slope's parameter, which is not named
        own_parameters = self.left_cell(case).parameters
        values = {**own_parameters, **case.numbers}  # with the numbers that `let` and `table` name
        names = [*self._distinguishing_columns, *names_with_lists(self.claim)]
        names = [name for name in names if values.get(name) is not None]
        if not names:
            return ""
        place = f" at {describe_cell(values, names)}"
        if self.claim.against:
            partner_parameters = self.right_cell(case).parameters
            differing = [
                column
                for column in self._distinguishing_columns
                if partner_parameters.get(column) != own_parameters.get(column)
            ]
            place += f" (against {describe_cell(partner_parameters, differing)})"
        return place

    def test(self, groups: Sequence[Group]) -> tuple[list[Tested], list[str]]:
        """Return how each of the claim's checks fares in each group, and a message for each that has no value there.

        A group is one case, or for a claim about a slope the cases of one curve.
        """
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
        """Return the verdict on one of the claim's checks, with all the details that claims.csv reports about it.

        `group` says where it is tested: in one cell, or for a slope along one curve. The margin is the claim's relative
        tolerance, `within`. Raises `Undefined` if a side has no value.
        """
        comparison = self.compare(check, group)
        verdict = comparison.verdict(self.level)
        holds = verdict == Verdict.SUPPORTED
        needs_margin = holds and comparison.needs_its_margin(self.level)
        effect_below_margin = comparison.effect_below_margin() if holds else None
        is_trivial_by_its_margin = verdict == Verdict.VACUOUS and comparison.is_trivial_by_its_margin()
        if needs_margin and effect_below_margin is not None:
            # It fails without its margin, and that margin is wider than the effect that was measured, as 10% is for a
            # ratio of 1.02 that cannot be below 1. Almost any formula would pass such a test, so it counts for nothing.
            verdict = Verdict.VACUOUS
        trials = comparison.scopes[0].cell.trials  # of the left side's cell
        return Tested(
            check=check,
            group=group,
            verdict=verdict,
            strain=comparison.strain(),  # how near it is to failing
            slack=comparison.slack(),  # the factor by which a bound holds
            needs_margin=needs_margin,
            effect_below_margin=effect_below_margin,
            is_trivial_by_its_margin=is_trivial_by_its_margin,
            is_sampled=comparison.is_sampled,
            has_extremes=any(side.range_with_more_trials for side in comparison.sides),  # a `min` or `max`
            rests_on_unseen_events=comparison.rests_on_unseen_events(self.level, trials),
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
        selectors = [self.claim.where, self.claim.against] if self.claim.against else [self.claim.where]
        return sum(any(matches(row, wanted) for wanted in selectors) for row in self._skipped_rows)

    def has_only_skipped_cells(self) -> bool:
        """Return whether every cell that the claim speaks of was skipped, so that nothing has tested it."""
        has_cases = bool(self.inside or self.outside or self.undefined)
        if has_cases or self.count_skipped() == 0:
            return False
        if self.claim.against:  # it needs a cell on each side
            return True
        # A cell that ran, and was set aside as outside the claim's conditions, was not skipped.
        return not any(matches(cell.settings, self.claim.where) for cell in self.results.cells)

    def selects_nothing(self) -> bool:
        """Return whether the sweep has no cell that the claim speaks of. One that was skipped leaves the claim open."""
        return self.has_given_cells and not self.selection.cases and not self.count_skipped()
