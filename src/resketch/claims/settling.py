"""Advice on a claim that is undecided: how many trials would settle it, or why none would."""

import math
from collections.abc import Sequence

from resketch.claims.cases import ClaimCases, Tested
from resketch.claims.comparisons import Comparison, Obstacle
from resketch.claims.scopes import Scope
from resketch.inference.verdicts import Verdict, all_of, trials_to_settle
from resketch.language.cases import Case

_MOST_CASES_FOR_ADVICE = 30
"""Advice rests on at most so many cases, as each is judged again for many numbers of trials."""
_SENTENCE_ON_OBSTACLE: dict[Obstacle, str] = {
    "rounding": "It asks for more digits than the trials hold, so rounding would decide it",
    "two extremes": "The extremes of two samples decide nothing. Compare quantiles",
    "one extreme": "No trial has gone so far, but a further one might",
    "attained": "The sides differ by no more than noise. More trials may part them, unless the bound is attained",
}


def _rounded_up(count: float) -> float:
    """Return a count rounded up to two significant digits."""
    digits = len(str(int(count)))
    step = 10 ** (digits - 2)
    return math.ceil(count / step) * step


def advice_on_checks(cases: ClaimCases, undecided: Sequence[Tested]) -> str:
    """Return a sentence on how many trials would settle a claim's `undecided` checks, or on why more may not.

    Only the checks that are nearest to failing are examined. The number is that which would decide them all, or
    contradict one. An obstacle is a reason other than too few trials, such as rounding, or sides that seem to be equal.
    """
    level = cases.level  # the chance that one confidence interval is wrong
    nearest_to_failing_first = sorted(undecided, key=lambda one: -one.strain)
    hardest = nearest_to_failing_first[:_MOST_CASES_FOR_ADVICE]
    comparisons = [cases.compare(one.check, one.group) for one in hardest]
    obstacles = [comparison.obstacle(level) for comparison in comparisons]
    for obstacle in obstacles:
        # "attained" means that the sides differ by no more than noise. That may only be for lack of trials, so it
        # comes later. No number of trials is sure to remove any other obstacle.
        if obstacle is not None and obstacle != "attained":
            return _SENTENCE_ON_OBSTACLE[obstacle]

    left_cells = [comparison.scopes[0].cell for comparison in comparisons]
    trials_run = max(cell.trials for cell in left_cells)
    # A small probability or a far quantile cannot be resolved at all with fewer trials than this.
    fewest_needed = max(comparison.fewest_trials(level) for comparison in comparisons)
    if fewest_needed > trials_run:
        return f"About {_rounded_up(fewest_needed):,.0f} trials a cell are the fewest that could settle it"
    if "attained" in obstacles:
        return _SENTENCE_ON_OBSTACLE["attained"]

    def verdict_with(times: int) -> Verdict:
        return all_of(comparison.verdict(level, times) for comparison in comparisons)

    return trials_to_settle(verdict_with, trials_run)


def _obstacle_to_conditions(cases: ClaimCases, case: Case) -> Obstacle | None:
    """Return why a claim's `when` conditions are undecided in one `case`, or None if they may only lack trials.

    The reason, such as "rounding", is for the first undecided condition. There must be one.
    """
    # Both sides of a condition take their values from the case's own cell, and the numbers of `let` and `table`.
    scope = Scope(cases.left_cell(case), case.numbers)
    conditions = (Comparison(condition, left=scope, right=scope) for condition in cases.conditions)
    undecided = next(one for one in conditions if one.verdict(cases.level) == Verdict.INCONCLUSIVE)
    has_too_few_trials = undecided.fewest_trials(cases.level) > cases.results.sweep["trials"]
    if has_too_few_trials:
        return None
    return undecided.obstacle(cases.level)


def advice_on_conditions(cases: ClaimCases) -> str:
    """Return a sentence on how many trials would show whether any case meets the claim's `when` conditions.

    Only the first few undecided cases are examined, and there must be one. If more trials would help in none of them,
    as when rounding is the obstacle, the sentence instead names the obstacle in the last case.
    """
    undecided = cases.undecided[:_MOST_CASES_FOR_ADVICE]

    def verdict_with(times: int) -> Verdict:
        """Return the verdict on whether any case would meet the conditions, with `times` as many trials."""
        verdicts = {cases.meets_conditions(case, times) for case in undecided}
        if Verdict.SUPPORTED in verdicts:
            return Verdict.SUPPORTED
        if Verdict.INCONCLUSIVE in verdicts:
            return Verdict.INCONCLUSIVE
        return Verdict.VACUOUS  # every case would be shown to fail them

    obstacles = []
    for case in undecided:
        obstacle = _obstacle_to_conditions(cases, case)
        if obstacle is None:
            return trials_to_settle(verdict_with, cases.results.sweep["trials"])
        obstacles.append(obstacle)
    return _SENTENCE_ON_OBSTACLE[obstacles[-1]]
