"""One comparison in one case: its verdict, its slack, and what the verdict rests on.

A comparison is decided by its *excess*: the side that should be the lesser, minus the other side and any margin. It
holds if the excess is not positive. An equality has two excesses, one for each direction.
"""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

from resketch.claims.estimates import ONE, Term, estimate
from resketch.claims.probabilities import ProbabilityBound, rarer_share, slack_between
from resketch.claims.scopes import Scope
from resketch.claims.statistics import Estimate
from resketch.inference.intervals import mean_interval, unseen_share
from resketch.inference.verdicts import Verdict, all_of, verdict_of
from resketch.language.parsing import Node
from resketch.language.spans import ROUNDING, smallest_term

Obstacle = Literal["rounding", "two extremes", "one extreme", "attained"]
"""What keeps a comparison undecided, other than too few trials."""

EPSILON = 2.3e-16
"""The spacing of doubles just above 1, rounded up."""
_LEFT = 0
_RIGHT = 1
_PLAIN_NOISE = 1e-3
"""The level at which two sides are taken to differ at all, when advice is given."""
_AT_THE_LIMIT = 1e5
"""A bound within so many rounding errors of a metric's own limit is that limit, which `Scope` has widened a little."""
_LEAST_LIMIT = 1e-200
"""A limit nearer to 0 than this is a limit of 0 that has been widened."""


class _Direction(NamedTuple):
    """One inequality between the sides: which of `_LEFT` and `_RIGHT` is to be the lesser, and which the greater."""

    lesser: int
    greater: int


class _Decision(NamedTuple):
    """The verdict on one excess, and what kept it undecided, if that is not the number of trials."""

    verdict: Verdict
    obstacle: Obstacle | None = None


def _obstacle_of_extremes(excess: Estimate, low: float, high: float, fails: bool) -> Obstacle | None:
    """Return why a `min` or `max` in an excess leaves it undecided, or None if it does not.

    `low` and `high` are the excess's interval, and `fails` says whether that is above 0. Further trials can only move
    an extreme outwards. That may break a bound on every trial, but such a bound counts as supported, and its scope
    says so.
    """
    if not excess.extremes:
        return None
    may_fall_by = excess.value - excess.extremes[0]
    may_rise_by = excess.extremes[1] - excess.value
    is_settled_anyway = high + may_rise_by <= 0 or low - may_fall_by > 0
    if may_fall_by > 0 and may_rise_by > 0 and not is_settled_anyway:
        return "two extremes"
    if fails and may_fall_by > 0 and low - may_fall_by <= 0:
        return "one extreme"
    return None


def _may_be_zero(excess: Estimate) -> bool:
    """Return whether an excess is within plain sampling noise of 0.

    The guard for heavy tails is left out, as it would make any bound look near.
    """
    if excess.trials is None:
        low, high = excess.between(_PLAIN_NOISE)
    else:
        low, high = mean_interval(excess.trials, _PLAIN_NOISE)
    return -math.inf < low <= 0 <= high < math.inf


def _distance_to_a_limit(side: Estimate) -> float:
    """Return how far a side is from the nearer of its limits. A limit of 0 or ∞ does not count."""
    limits = [limit for limit in side.limits if _LEAST_LIMIT < abs(limit) < math.inf]
    return min((abs(side.value - limit) for limit in limits), default=math.inf)


class Comparison:
    """One comparison of a claim, such as `mean(ratio) <= 2`, in one case.

    `node` is the comparison, `scopes` and `sides` are the scope and the estimate of its left and right side, and
    `within` is its margin. `probability` is its standard form if it bounds one probability, and otherwise None.
    Making one raises `Undefined` if a side has no value.

    In its methods, `level` is the chance that an interval is wrong, and `times` asks what so many times as many trials
    would show.
    """

    def __init__(self, node: Node, left: Scope, right: Scope, within: float = 0.0) -> None:
        self.scopes = [left, right]
        self.sides = [estimate([Term(1.0, side, scope)]) for side, scope in zip(node.args, self.scopes, strict=True)]
        self._is_unequal = node.op == "!="
        if self._is_unequal:  # the intervals have two sides, so the trials may choose the order to show
            node = replace(node, op="<" if self.sides[_LEFT].value < self.sides[_RIGHT].value else ">")
            within = 0.0
        self.node = node
        self.within = within
        self.probability = ProbabilityBound.of(node, left, right)
        self._is_strict = node.op in ("<", ">")
        self._excesses = self._excesses_with(within)
        self._verdicts_by_level: dict[float, list[tuple[Estimate, Verdict]]] = {}

    def _directions(self) -> list[_Direction]:
        """Return the inequalities that are claimed: one, or both for an equality."""
        left_is_lesser = _Direction(_LEFT, _RIGHT)
        right_is_lesser = _Direction(_RIGHT, _LEFT)
        if self.node.op == "==":
            return [left_is_lesser, right_is_lesser]
        if self.node.op in ("<", "<="):
            return [left_is_lesser]
        return [right_is_lesser]

    def _excesses_with(self, within: float) -> list[Estimate]:
        """Return the estimate of the excess in each direction that is claimed, with the margin `within`."""
        if self.probability:
            return [estimate(terms) for terms in self.probability.excesses(within)]
        return [estimate(self._terms_of_excess(direction, within)) for direction in self._directions()]

    def _terms_of_excess(self, direction: _Direction, within: float) -> list[Term]:
        """Return the terms of the excess in one direction: the lesser side, minus the greater, minus the margin."""
        weights = {direction.lesser: 1.0, direction.greater: -1.0}
        margin_terms = []
        rarer = rarer_share(self.node, *self.scopes)
        if rarer is None:
            base = self._base_of_margin(direction)
            weights[base] -= math.copysign(within, self.sides[base].value)
        else:
            margin_terms.append(Term(-within * rarer, ONE, self.scopes[_LEFT]))
        side_terms = [Term(weights[side], self.node.args[side], self.scopes[side]) for side in (_LEFT, _RIGHT)]
        return side_terms + margin_terms

    def _base_of_margin(self, direction: _Direction) -> int:
        """Return which side the margin is a share of: the only one without a statistic, or else the greater."""
        known = [side for side in (_LEFT, _RIGHT) if not self.node.args[side].statistics()]
        return known[0] if len(known) == 1 else direction.greater

    @property
    def is_sampled(self) -> bool:
        """Whether the verdict rests on a confidence interval."""
        return any(excess.interval for excess in self._excesses)

    def _holds_trivially(self, excess: Estimate) -> bool:
        """Return whether the metrics' own limits make this excess hold, whatever the trials are."""
        greatest = excess.limits[1]
        if self._is_strict:
            return greatest < 0
        return greatest <= 0 and self.node.op != "=="

    def is_trivial(self) -> bool:
        """Return whether the comparison holds whatever the trials are, as `prob(x > 1) <= 2` does."""
        return all(map(self._holds_trivially, self._excesses))

    def is_trivial_by_its_margin(self) -> bool:
        """Return whether it holds whatever the trials are, but would not without its margin."""
        if not any(map(self._holds_trivially, self._excesses)):
            return False
        return not any(map(self._holds_trivially, self._excesses_with(0.0)))

    def _size(self) -> float:
        """Return the greater magnitude of the two sides. One that is infinite does not count."""
        values = self.probability.values() if self.probability else [side.value for side in self.sides]
        return max((abs(value) for value in values if math.isfinite(value)), default=0.0)

    def _rounding_errors(self, excess: Estimate) -> tuple[float, float]:
        """Return how far rounding may have raised an excess, and how far it may have lowered it."""
        least = ROUNDING * self._size()
        if self.probability:  # it may have been taken from 1
            least += 2 * EPSILON
        raised = excess.value - float(excess.rounded.low)
        lowered = float(excess.rounded.high) - excess.value
        return (
            least + (raised if math.isfinite(raised) else 0.0),
            least + (lowered if math.isfinite(lowered) else 0.0),
        )

    def _asks_for_digits(self, error: float) -> bool:
        """Return whether the comparison holds a constant no greater than the rounding `error`, as in `1 + 1e-15`."""
        if self.probability:
            return False
        sides = zip(self.node.args, self.scopes, strict=True)
        return min(smallest_term(side, scope.constant) for side, scope in sides) <= error

    def _counts_as_equal(self, excess: Estimate, error: float) -> bool:
        """Return whether sides that differ by no more than the rounding `error` are taken to be equal.

        If they are not, the comparison is undecided.
        """
        if not self.node.statistics():
            return True
        asks_for_digits = self._asks_for_digits(error)
        if not excess.is_rounded:
            return not asks_for_digits
        if self.node.op == "==":
            return not asks_for_digits and not self.probability
        if self._is_strict:  # a trial that has every digit of a bound such as √2 does not owe that to rounding
            return bool(excess.extremes) and excess.value == 0 and not self.sides[_LEFT].value.is_integer()
        if excess.extremes:  # a bound on every trial, which none is seen to cross
            plain_error = error * max(scope.plain_rounding for scope in self.scopes)
            return excess.value <= (-plain_error if asks_for_digits else plain_error)
        is_the_metrics_own_limit = excess.limits[1] <= _AT_THE_LIMIT * error
        return is_the_metrics_own_limit and not asks_for_digits and not self.probability

    def _decide(self, excess: Estimate, level: float, times: int = 1) -> _Decision:
        """Return the verdict on whether one excess is at most 0, or below 0 for a strict comparison."""
        if self._holds_trivially(excess):
            return _Decision(Verdict.VACUOUS)
        low, high = excess.between(level, times)
        raised, lowered = self._rounding_errors(excess)
        holds = high < -lowered
        fails = low > raised

        error = max(raised, lowered)
        an_end_is_zero_to_rounding = not holds and not fails and (high <= error or low >= -error)
        if an_end_is_zero_to_rounding:
            if not self._counts_as_equal(excess, error):
                return _Decision(Verdict.INCONCLUSIVE, "rounding")
            is_at_least_zero = low >= -lowered
            is_at_most_zero = high <= raised
            if self._is_unequal:
                fails = is_at_least_zero and is_at_most_zero
            elif self._is_strict:
                fails = is_at_least_zero
            else:
                holds = is_at_most_zero

        obstacle = _obstacle_of_extremes(excess, low, high, fails)
        if obstacle:
            return _Decision(Verdict.INCONCLUSIVE, obstacle)
        return _Decision(verdict_of(holds, fails))

    def _verdict_by_excess(self, level: float) -> list[tuple[Estimate, Verdict]]:
        """Return each excess with the verdict that the trials give on it. They are computed once for each level."""
        if level not in self._verdicts_by_level:
            verdicts = [(excess, self._decide(excess, level).verdict) for excess in self._excesses]
            self._verdicts_by_level[level] = verdicts
        return self._verdicts_by_level[level]

    def verdict(self, level: float, times: int = 1) -> Verdict:
        """Return the verdict on the comparison, or the one that `times` as many trials would give."""
        if times == 1:
            return all_of(verdict for _, verdict in self._verdict_by_excess(level))
        return all_of(self._decide(excess, level, times).verdict for excess in self._excesses)

    def obstacle(self, level: float) -> Obstacle | None:
        """Return what keeps the comparison undecided, or None if it is decided or only lacks trials."""
        for excess in self._excesses:
            verdict, obstacle = self._decide(excess, level)
            if obstacle:
                return obstacle
            if verdict == Verdict.INCONCLUSIVE and not self.within and _may_be_zero(excess):
                return "attained"
        return None

    def _tail_probabilities(self) -> list[float]:
        """Return the probability of each tail that the trials must reach: of a rare failure, or past a quantile."""
        tails = [self.probability.rare_failure()] if self.probability else []
        for side, scope in zip(self.node.args, self.scopes, strict=True):
            for statistic in side.statistics():
                if statistic.op == "median":
                    tails.append(0.5)
                elif statistic.op == "quantile":
                    q = scope.constant(statistic.args[1])
                    if q:
                        tails.append(min(q, 1 - q))
        return [tail for tail in tails if 0 < tail < 1]

    def fewest_trials(self, level: float) -> float:
        """Return the number of trials below which no outcome could decide the comparison, or 0 if there is none.

        With fewer, the trials could not show so small a probability, or bound so far a quantile.
        """
        return max((math.log(level / 2) / math.log1p(-tail) for tail in self._tail_probabilities()), default=0.0)

    def rests_on_unseen_events(self, level: float, trials: int) -> bool:
        """Return whether an event too rare to have been seen could move a mean far enough to overturn the verdict."""
        unseen = unseen_share(trials, level)
        overall = self.verdict(level)
        for excess, verdict in self._verdict_by_excess(level):
            if not excess.means or verdict != overall or not math.isfinite(excess.value):
                continue
            # Where the excess would be if the unseen share of the trials lay at either limit.
            low, high = (excess.value + unseen * (limit - excess.value) for limit in excess.means)
            if verdict == Verdict.SUPPORTED and high > 0:
                return True
            if verdict == Verdict.CONTRADICTED and low <= 0:
                return True
        return False

    def rests_on_the_trials_run(self, level: float) -> bool:
        """Return whether one more trial could move a `min` or `max` across its bound."""
        if self.verdict(level) == Verdict.CONTRADICTED:
            return False
        for excess, verdict in self._verdict_by_excess(level):
            if excess.extremes and (excess.extremes[1] > 0 or verdict == Verdict.INCONCLUSIVE):
                return True
        return False

    def needs_its_margin(self, level: float) -> bool:
        """Return whether the comparison has a margin, and is shown to fail without it."""
        if not self.within:
            return False
        return any(self._decide(excess, level).verdict == Verdict.CONTRADICTED for excess in self._excesses_with(0.0))

    def swamped_effect(self) -> float | None:
        """Return the size of the measured effect if the margin is wider than that, and otherwise None.

        The effect is the distance of a measured side from a limit of its own. A mean ratio of 1.02, which cannot be
        below 1, has an effect of 0.02, and a margin of 10% swamps it.
        """
        if not self.within or rarer_share(self.node, *self.scopes) is not None:
            return None
        if self.node.op != "==" and self._excesses_with(0.0)[0].value <= 0:  # it holds without the margin
            return None
        base = self._base_of_margin(self._directions()[0])
        margin = self.within * abs(self.sides[base].value)
        measured = [side for side, node in zip(self.sides, self.node.args, strict=True) if node.statistics()]
        effect = max(map(_distance_to_a_limit, measured), default=math.inf)
        return effect if effect < margin else None

    def strain(self) -> float:
        """Return the greatest excess, relative to the sides' size. The greater it is, the nearer this is to failing."""
        size = self._size()
        greatest = max(excess.value for excess in self._excesses)
        return greatest / size if size else greatest

    def slack(self) -> float | None:
        """Return the factor by which a bound holds, which is below 1 if it fails. None if this is no such bound.

        It is the greater side over the lesser. For a tail bound, it is the threshold over the quantile of that
        probability.
        """
        statistics = self.node.statistics()
        if self.node.op == "==" or self._is_unequal or not statistics or statistics[0].op == "slope":
            return None
        if self.probability:
            return self.probability.slack()
        both_are_measured = all(side.statistics() for side in self.node.args)
        are_probabilities = all(statistic.op == "prob" for statistic in statistics)
        if both_are_measured and (self._is_strict or are_probabilities):  # it claims an order, and no bound
            return None
        lesser, greater = self._directions()[0]
        return slack_between(self.sides[lesser].value, self.sides[greater].value)

    def is_equal_to_rounding(self, level: float) -> bool:
        """Return whether the verdict takes the sides for equal, so that their last digits would only mislead."""
        for excess in self._excesses_with(0.0):
            error = max(self._rounding_errors(excess))
            is_within_rounding = max(map(abs, excess.between(level))) <= error
            if not is_within_rounding or not self._counts_as_equal(excess, error):
                return False
        return True
