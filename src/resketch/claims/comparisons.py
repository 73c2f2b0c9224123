"""One comparison in one case: its verdict, its slack, and both sides in words."""

import math
from dataclasses import replace
from typing import Literal

from resketch.claims.estimates import Estimate, Scope, Term, estimate
from resketch.claims.probabilities import ProbabilityBound, rarer_share
from resketch.inference.intervals import mean_interval, unseen_share
from resketch.inference.verdicts import Verdict, all_of, verdict_of
from resketch.language.parsing import Node
from resketch.language.spans import ROUNDING, smallest_term
from resketch.results.labels import format_number

Obstacle = Literal["rounding", "two extremes", "one extreme", "attained"]
"""What keeps a comparison undecided, other than too few trials."""

_ONE = Node("number", value=1.0)
_PLAIN_NOISE = 1e-3
"""The level at which two sides are taken to differ at all, when advice is given."""
_EPS = 2.3e-16


class Comparison:
    """Raises `Undefined` if a side has no value."""

    def __init__(self, node: Node, left: Scope, right: Scope, within: float = 0.0) -> None:
        self.scopes = [left, right]
        self.sides = [estimate([(1.0, side, scope)]) for side, scope in zip(node.args, self.scopes, strict=True)]
        self._is_unequal = node.op == "!="
        if self._is_unequal:  # the intervals have two sides, so the trials may choose the order to show
            node, within = replace(node, op="<" if self.sides[0].value < self.sides[1].value else ">"), 0.0
        self.node, self.within = node, within
        self.probability = ProbabilityBound.of(node, left, right)
        self._is_strict = node.op in ("<", ">")
        self._excesses = self._with_margin(within)
        self._verdicts: dict[float, list[tuple[Estimate, Verdict]]] = {}

    def _directions(self) -> list[tuple[int, int]]:
        """For each inequality that is claimed, which side is to be the lesser and which the greater."""
        return {"<": [(0, 1)], ">": [(1, 0)], "=": [(0, 1), (1, 0)]}[self.node.op[0]]

    def _with_margin(self, within: float) -> list[Estimate]:
        """What must not be positive, for each direction that is claimed."""
        if bound := self.probability:
            return [estimate(terms) for terms in bound.excesses(within)]
        return [estimate(self._excess(*direction, within)) for direction in self._directions()]

    def _excess(self, lesser: int, greater: int, within: float) -> list[Term]:
        """The margin is a share of the known side. Between two measured sides, it is one of the greater."""
        weights, margin = {lesser: 1.0, greater: -1.0}, list[Term]()
        if (rarer := rarer_share(self.node, *self.scopes)) is not None:
            margin.append((-within * rarer, _ONE, self.scopes[0]))
        else:
            base = self._base(greater)
            weights[base] -= math.copysign(within, self.sides[base].value)
        return [(weights[i], self.node.args[i], self.scopes[i]) for i in (0, 1)] + margin

    def _base(self, greater: int) -> int:
        known = [i for i, side in enumerate(self.node.args) if not side.statistics()]
        return known[0] if len(known) == 1 else greater

    @property
    def is_sampled(self) -> bool:
        return any(excess.interval for excess in self._excesses)

    def _is_trivial(self, excess: Estimate) -> bool:
        return excess.limits[1] < 0 if self._is_strict else excess.limits[1] <= 0 and self.node.op != "=="

    def is_trivial(self) -> bool:
        return all(map(self._is_trivial, self._excesses))

    def is_trivial_by_its_margin(self) -> bool:
        return any(map(self._is_trivial, self._excesses)) and not any(map(self._is_trivial, self._with_margin(0.0)))

    def _size(self) -> float:
        values = self.probability.values() if self.probability else [side.value for side in self.sides]
        return max((abs(value) for value in values if math.isfinite(value)), default=0.0)

    def _ties(self, excess: Estimate) -> tuple[float, float]:
        """How far rounding may have raised the excess, and how far lowered it."""
        floor = ROUNDING * self._size() + (2 * _EPS if self.probability else 0.0)
        down, up = excess.value - float(excess.rounded.low), float(excess.rounded.high) - excess.value
        return floor + (down if math.isfinite(down) else 0.0), floor + (up if math.isfinite(up) else 0.0)

    def _counts_as_equal(self, excess: Estimate, tie: float) -> bool:
        """Whether sides that rounding cannot tell apart are taken to be equal. Otherwise nothing is decided."""
        if not self.node.statistics():
            return True
        asks_for_digits = not self.probability and self._smallest_term() <= tie
        if not excess.is_rounded or self.node.op == "==":
            return not asks_for_digits and not (excess.is_rounded and self.probability)
        if self._is_strict:  # but a trial that has every digit of a bound such as √2 does not owe that to rounding
            return bool(excess.extremes) and excess.value == 0 and not self.sides[0].value.is_integer()
        plain = tie * max(scope.plain_rounding for scope in self.scopes)
        if excess.extremes:  # a bound on every trial, which none is seen to cross
            return excess.value <= (-plain if asks_for_digits else plain)
        is_the_metrics_own_limit = excess.limits[1] <= 1e5 * tie
        return is_the_metrics_own_limit and not asks_for_digits and not self.probability

    def _smallest_term(self) -> float:
        sides = zip(self.node.args, self.scopes, strict=True)
        return min(smallest_term(side, scope.constant) for side, scope in sides)

    def _decide(self, excess: Estimate, level: float, times: int) -> tuple[Verdict, Obstacle | None]:
        if self._is_trivial(excess):
            return Verdict.VACUOUS, None
        (low, high), (down, up) = excess.between(level, times), self._ties(excess)
        holds, fails = high < -up, low > down
        is_tied = not (holds or fails) and (high <= max(down, up) or low >= -max(down, up))
        if is_tied and self._counts_as_equal(excess, max(down, up)):
            holds, fails = (False, low >= -up) if self._is_strict else (high <= down, False)
            fails &= not self._is_unequal or high <= down
        elif is_tied:
            return Verdict.INCONCLUSIVE, "rounding"
        if excess.extremes:
            # Further trials can only move an extreme outwards. That may break a bound on them all, as the scope says.
            fall, rise = excess.value - excess.extremes[0], excess.extremes[1] - excess.value
            if fall > 0 and rise > 0 and not (high + rise <= 0 or low - fall > 0):
                return Verdict.INCONCLUSIVE, "two extremes"
            if fails and fall > 0 and low - fall <= 0:
                return Verdict.INCONCLUSIVE, "one extreme"
        return verdict_of(holds, fails), None

    def verdict(self, level: float, times: int = 1) -> Verdict:
        if times == 1:
            return all_of(verdict for _, verdict in self._shown(level))
        return all_of(self._decide(excess, level, times)[0] for excess in self._excesses)

    def obstacle(self, level: float) -> Obstacle | None:
        for excess in self._excesses:
            verdict, obstacle = self._decide(excess, level, 1)
            if obstacle:
                return obstacle
            if verdict == Verdict.INCONCLUSIVE and not self.within and self._may_be_zero(excess):
                return "attained"
        return None

    def _may_be_zero(self, excess: Estimate) -> bool:
        """Without the guard for heavy tails, which would make any bound look near."""
        if excess.trials is None:
            low, high = excess.between(_PLAIN_NOISE)
        else:
            low, high = mean_interval(excess.trials, _PLAIN_NOISE)
        return -math.inf < low <= 0 <= high < math.inf

    def fewest_trials(self, level: float) -> float:
        """Below this many, no outcome could show so small a probability, or bound so far a quantile."""
        tails = [self.probability.rare_failure()] if self.probability else []
        for side, scope in zip(self.node.args, self.scopes, strict=True):
            levels = [scope.constant(node.args[1]) for node in side.statistics() if node.op == "quantile"]
            levels += [0.5 for node in side.statistics() if node.op == "median"]
            tails += [min(q, 1 - q) for q in levels if q]
        return max((math.log(level / 2) / math.log1p(-tail) for tail in tails if 0 < tail < 1), default=0.0)

    def _shown(self, level: float) -> list[tuple[Estimate, Verdict]]:
        if level not in self._verdicts:
            self._verdicts[level] = [(excess, self._decide(excess, level, 1)[0]) for excess in self._excesses]
        return self._verdicts[level]

    def rests_on_unseen_events(self, level: float, trials: int) -> bool:
        """Whether an event too rare to have been seen could move a mean far enough to overturn the verdict."""
        share, verdict = unseen_share(trials, level), self.verdict(level)
        for excess, own in self._shown(level):
            if excess.means and own == verdict and math.isfinite(excess.value):
                low, high = (excess.value + share * (end - excess.value) for end in excess.means)
                if (own == Verdict.SUPPORTED and high > 0) or (own == Verdict.CONTRADICTED and low <= 0):
                    return True
        return False

    def rests_on_the_trials_run(self, level: float) -> bool:
        """Whether one more trial could move a `min` or `max` across its bound."""
        shown = self._shown(level)
        if any(own == Verdict.CONTRADICTED for _, own in shown):
            return False
        return any(e.extremes and (e.extremes[1] > 0 or own == Verdict.INCONCLUSIVE) for e, own in shown)

    def needs_its_margin(self, level: float) -> bool:
        """Whether the comparison is shown to fail without `within`."""
        bare = self._with_margin(0.0) if self.within else []
        return any(self._decide(excess, level, 1)[0] == Verdict.CONTRADICTED for excess in bare)

    def swamped_effect(self) -> float | None:
        """How far the measured side is from a limit of its own such as 1, if the margin is wider than that."""
        if not self.within or rarer_share(self.node, *self.scopes) is not None:
            return None
        if self.node.op != "==" and self._with_margin(0.0)[0].value <= 0:
            return None
        margin, effects = self.within * abs(self.sides[self._base(self._directions()[0][1])].value), []
        for side in (side for side, node in zip(self.sides, self.node.args, strict=True) if node.statistics()):
            limits = [limit for limit in side.limits if 1e-200 < abs(limit) < math.inf]
            effects.append(min((abs(side.value - limit) for limit in limits), default=math.inf))
        return max(effects) if effects and max(effects) < margin else None

    def strain(self) -> float:
        """The greater, the nearer it is to failing."""
        return max(excess.value for excess in self._excesses) / (self._size() or 1.0)

    def slack(self) -> float | None:
        """The greater side over the lesser. For a tail bound, its threshold over the quantile of that probability."""
        statistics = self.node.statistics()
        if self.node.op == "==" or self._is_unequal or not statistics or statistics[0].op == "slope":
            return None
        if self.probability:
            return self.probability.slack()
        measured = [side.statistics() for side in self.node.args]
        if all(measured) and (self._is_strict or all(node.op == "prob" for node in statistics)):  # an order, no bound
            return None
        lesser, greater = (self.sides[i].value for i in self._directions()[0])
        if lesser < 0 and greater < 0:  # the same bound, times −1
            lesser, greater = -greater, -lesser
        return greater / lesser if 0 < lesser < math.inf and 0 < greater < math.inf else None

    def describe(self, level: float) -> str:
        """Such as 'mean(ratio) is 1.16 (1.14 to 1.18), against 1.1'. The digits tell the two sides apart."""
        first = 1 if self.node.args[1].statistics() and not self.node.args[0].statistics() else 0
        text, (left, right) = self.node.args[first].text, (self.sides[first], self.sides[1 - first])
        a, b = left.value, right.value
        least = 3 if a == b else min(_digits_for([(a, b)], 2) + 1, 17)  # one to spare
        if left.interval and right.interval:  # their own intervals may overlap although that of the difference decides
            difference = estimate([(1.0, self.node.args[0], self.scopes[0]), (-1.0, self.node.args[1], self.scopes[1])])
            digits = _digits_for([(a, b)], least)
            gap = _with_interval(difference, level, _digits_for([difference.between(level)], 2))
            return f"{text} is {format_number(a, digits)}, against {format_number(b, digits)}, a difference of {gap}"
        if self._is_equal_to_rounding(level):
            return f"{text} is {format_number(b, 6)}{' to rounding' if a != b else ''}, against {format_number(b, 6)}"
        sampled, other = (left, b) if left.interval else (right, a)
        low, high = sampled.between(level)
        near_one = [(value, 1.0) for value in (a, b) if abs(value - 1) > ROUNDING]  # a ratio's excess, a rare failure
        digits = _digits_for([(a, b), (low, other), (high, other), (low, high), *near_one], least)
        return f"{text} is {_with_interval(left, level, digits)}, against {_with_interval(right, level, digits)}"

    def _is_equal_to_rounding(self, level: float) -> bool:
        """Whether the verdict takes the sides for equal, so that their last digits would only mislead."""
        for bare in self._with_margin(0.0):
            tie = max(self._ties(bare))
            if not (max(map(abs, bare.between(level))) <= tie and self._counts_as_equal(bare, tie)):
                return False
        return True


def _digits_for(pairs: list[tuple[float, float]], least: int = 3) -> int:
    """The fewest that tell the two numbers of each pair apart."""
    unequal = [(a, b) for a, b in pairs if not math.isclose(a, b, rel_tol=8 * _EPS)]
    return next((d for d in range(least, 17) if all(f"{a:.{d}g}" != f"{b:.{d}g}" for a, b in unequal)), 17)


def _with_interval(side: Estimate, level: float, digits: int) -> str:
    ends = " to ".join(format_number(end, digits) for end in side.between(level))
    return format_number(side.value, digits) + (f" ({ends})" if side.interval else "")
