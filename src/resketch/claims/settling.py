"""Advice on a claim that is undecided: how many trials would settle it, or why none would."""

import math
from collections.abc import Sequence

from resketch.claims.cases import ClaimCases, Tested
from resketch.claims.comparisons import Comparison, Obstacle
from resketch.claims.scopes import Scope
from resketch.inference.verdicts import Verdict, all_of, trials_to_settle
from resketch.language.cases import Case

_MOST_CASES = 30
"""Advice rests on at most so many cases, as each is judged again for many numbers of trials."""
_OBSTACLES: dict[Obstacle, str] = {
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
    """Return a sentence on what would settle these undecided checks.

    The hardest case sets the number of trials, unless another would be contradicted sooner.
    """
    level = cases.level
    hardest = sorted(undecided, key=lambda one: -one.strain)[:_MOST_CASES]
    comparisons = [cases.compare(one.check, one.group) for one in hardest]
    obstacles = [comparison.obstacle(level) for comparison in comparisons]
    for obstacle in obstacles:
        if obstacle is not None and obstacle != "attained":  # no number of trials is sure to remove it
            return _OBSTACLES[obstacle]

    trials = max(comparison.scopes[0].cell.trials for comparison in comparisons)
    fewest = max(comparison.fewest_trials(level) for comparison in comparisons)
    if fewest > trials:
        return f"About {_rounded_up(fewest):,.0f} trials a cell are the fewest that could settle it"
    if "attained" in obstacles:
        return _OBSTACLES["attained"]

    def verdict_with(times: int) -> Verdict:
        return all_of(comparison.verdict(level, times) for comparison in comparisons)

    return trials_to_settle(verdict_with, trials)


def _obstacle_to_conditions(cases: ClaimCases, case: Case) -> Obstacle | None:
    """Return what keeps a case's first undecided condition so, or None if it may only lack trials."""
    scope = Scope(cases.left_cell(case), case.numbers)
    conditions = (Comparison(condition, scope, scope) for condition in cases.conditions)
    undecided = next(one for one in conditions if one.verdict(cases.level) == Verdict.INCONCLUSIVE)
    if undecided.fewest_trials(cases.level) > cases.results.sweep["trials"]:
        return None
    return undecided.obstacle(cases.level)


def advice_on_conditions(cases: ClaimCases) -> str:
    """Return a sentence on what would settle whether any case meets the conditions. Some must be undecided."""
    undecided = cases.undecided[:_MOST_CASES]

    def verdict_with(times: int) -> Verdict:
        """Return the verdict on whether any case would meet the conditions, with `times` as many trials."""
        verdicts = {cases.meets_conditions(case, times) for case in undecided}
        if Verdict.SUPPORTED in verdicts:
            return Verdict.SUPPORTED
        if Verdict.INCONCLUSIVE in verdicts:
            return Verdict.INCONCLUSIVE
        return Verdict.VACUOUS

    obstacles = []
    for case in undecided:
        obstacle = _obstacle_to_conditions(cases, case)
        if obstacle is None:
            return trials_to_settle(verdict_with, cases.results.sweep["trials"])
        obstacles.append(obstacle)
    return _OBSTACLES[obstacles[-1]]
