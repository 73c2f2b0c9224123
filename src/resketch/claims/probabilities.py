"""A claim about one probability, in the form that all its wordings share: that of the rarer event.

So `prob(x <= 2) >= 0.99` and `100*prob(x > 2) <= 1` get the same verdict, margin and slack.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from resketch.claims.estimates import ONE, ScopedStatistic, Term, is_affine
from resketch.claims.scopes import Scope
from resketch.language.parsing import Node
from resketch.language.spans import Span, evaluate

_DECIMALS = 15
"""1 − p is rounded to so many decimals, so that 1 − 0.9 is 0.1."""


class _LinearForm(NamedTuple):
    """The left side of a comparison less its right side, as a constant plus a multiple of each probability."""

    constant: float
    weights: dict[ScopedStatistic, float]


def _value_if_only(certain: ScopedStatistic | None, side: Node, scope: Scope) -> float:
    """Return the value of one side of a comparison if the probability `certain` is 1, and every other is 0."""

    def lookup(part: Node) -> Span:
        if part.op == "name":
            return Span.around(scope.number(part.name))
        return Span.around(1.0 if (scope, part) == certain else 0.0)

    return float(evaluate(side, lookup).value)


def _linear_form(node: Node, left: Scope, right: Scope) -> _LinearForm | None:
    """Return a comparison as a linear form in probabilities, or None if it is not one."""
    left_side, right_side = node.args
    statistics = [(left, statistic) for statistic in left_side.statistics()]
    statistics += [(right, statistic) for statistic in right_side.statistics()]
    if {statistic.op for _, statistic in statistics} != {"prob"} or not all(map(is_affine, node.args)):
        return None

    def difference(certain: ScopedStatistic | None) -> float:
        return _value_if_only(certain, left_side, left) - _value_if_only(certain, right_side, right)

    constant = difference(None)
    return _LinearForm(constant, {key: difference(key) - constant for key in statistics})


def rarer_share(node: Node, left: Scope, right: Scope) -> float | None:
    """Return what the margin of a comparison of probabilities is a share of, or None for any other comparison.

    It is the least measured probability among its events and their complements, each times its weight.
    """
    form = _linear_form(node, left, right)
    if form is None:
        return None
    shares = []
    for (scope, statistic), weight in form.weights.items():
        probability = scope.statistic(statistic).value
        shares.append(abs(weight) * min(probability, 1 - probability))
    return min(shares)


def slack_between(lesser: float, greater: float) -> float | None:
    """Return the factor by which `lesser` ≤ `greater` holds, or None unless both are finite and of one sign."""
    if lesser < 0 and greater < 0:  # the same bound, times −1
        lesser, greater = -greater, -lesser
    if 0 < lesser < math.inf and 0 < greater < math.inf:
        return greater / lesser
    return None


def _complement(event: Node) -> Node:
    """Return the condition that holds just when `event` does not."""
    if event.op == "not":
        return event.args[0]
    return Node("not", (event,), text=f"not ({event.text})")


@dataclass(frozen=True)
class ProbabilityBound:
    """The claim that P(event) is at most, at least or equal to `claimed`, which is itself at most ½."""

    event: Node
    scope: Scope
    claimed: float
    signs: tuple[int, ...]
    """(1,) for at most, (−1,) for at least, and (1, −1) for equal."""

    @classmethod
    def of(cls, node: Node, left: Scope, right: Scope) -> Self | None:
        """Return a comparison in this form, or None if it does not set one probability against a known number."""
        form = _linear_form(node, left, right)
        if form is None or len(form.weights) > 1:
            return None
        (scope, statistic), weight = next(iter(form.weights.items()))
        if not weight:
            return None
        claimed = -form.constant / weight
        if not math.isfinite(claimed):
            return None

        event = statistic.args[0]
        sign = 1 if "<" in node.op else -1
        if weight < 0:
            sign = -sign
        if claimed > 0.5:
            event = _complement(event)
            sign = -sign
            claimed = round(1 - claimed, _DECIMALS)
        claimed = float(f"{claimed:.13g}")  # the last digits depend on how the claim was worded
        return cls(event, scope, claimed, (1, -1) if node.op == "==" else (sign,))

    @property
    def _statistic(self) -> Node:
        """The expression `prob(event)`."""
        return Node("prob", (self.event,))

    def values(self) -> tuple[float, float]:
        """Return the measured probability of the event, and the claimed one."""
        return self.scope.statistic(self._statistic).value, self.claimed

    def excesses(self, within: float) -> list[list[Term]]:
        """Return for each direction that is claimed a sum that must not be positive, with the margin `within`."""
        margin = within * max(self.claimed, 0.0)
        return [
            [Term(sign, self._statistic, self.scope), Term(-sign * self.claimed - margin, ONE, self.scope)]
            for sign in self.signs
        ]

    def rare_failure(self) -> float:
        """Return the claimed probability if it is an upper bound on an event that no trial had, and otherwise 0."""
        if self.signs != (1,):
            return 0.0
        measured, claimed = self.values()
        return claimed if measured == 0 else 0.0

    def slack(self) -> float | None:
        """Return the factor by which the bound holds, or None if there is no such factor.

        For an event such as `x > t`, it is how far t could be moved. For any other, it is the probabilities' ratio.
        """
        measured, claimed = self.values()
        # Put the claim as P(failure) ≤ allowed. The failure is `event`, or its complement if `is_negated`.
        is_negated = self.signs == (-1,)
        allowed = 1 - claimed if is_negated else claimed
        event = self.event
        while event.op == "not":
            event = event.args[0]
            is_negated = not is_negated

        known_sides = [side for side in event.args if not self.scope.metrics_in(side)]
        has_threshold = event.op in ("<", "<=", ">", ">=") and len(known_sides) == 1
        if has_threshold and 0 < allowed < 1:
            return self._threshold_slack(event, known_sides[0], is_negated, allowed)
        if measured > 0 and claimed > 0:
            return (claimed / measured) ** self.signs[0]
        return None

    def _threshold_slack(self, event: Node, threshold: Node, is_negated: bool, allowed: float) -> float | None:
        """Return the factor between a `threshold` and the quantile that only the share `allowed` of trials go past.

        `event` compares a random quantity with the threshold. A trial fails if it has that event, or, if `is_negated`,
        if it does not.
        """
        if threshold is event.args[1]:
            quantity = event.args[0]
            fails_when_large = ">" in event.op
        else:
            quantity = event.args[1]
            fails_when_large = "<" in event.op
        if is_negated:
            fails_when_large = not fails_when_large
        sign = 1 if fails_when_large else -1
        signed_quantity = Node("*", (Node("number", value=sign), quantity))
        quantile = self.scope.quantile(signed_quantity, round(1 - allowed, _DECIMALS))
        return slack_between(quantile, sign * self.scope.value_of(threshold))
