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
    """Return the value of one side of a comparison if the `prob(...)` called `certain` is 1, and every other is 0.

    With `certain` None, they are all 0. `scope` gives the side's names their numbers.
    """

    def lookup(part: Node) -> Span:
        if part.op == "name":
            return Span.around(scope.number(part.name))
        return Span.around(1.0 if (scope, part) == certain else 0.0)

    return float(evaluate(side, lookup).value)


def _linear_form(node: Node, left: Scope, right: Scope) -> _LinearForm | None:
    """Return a comparison's left side minus its right as constant + Σ weight·prob(...), or None if it is not so.

    `left` and `right` give the names and statistics of each side their values.
    """
    left_side, right_side = node.args
    statistics = [(left, statistic) for statistic in left_side.statistics()]
    statistics += [(right, statistic) for statistic in right_side.statistics()]
    are_all_probabilities = {statistic.op for _, statistic in statistics} == {"prob"}
    if not are_all_probabilities or not all(map(is_affine, node.args)):
        return None

    def difference(certain: ScopedStatistic | None) -> float:
        return _value_if_only(certain, left_side, left) - _value_if_only(certain, right_side, right)

    # The constant is the value with every probability 0. A weight is what setting one of them to 1 adds to that.
    constant = difference(certain=None)
    return _LinearForm(constant, {key: difference(key) - constant for key in statistics})


def rarest_probability(node: Node, left: Scope, right: Scope) -> float | None:
    """Return the least of |weight|·min(p, 1 − p), for a comparison that is a weighted sum of measured probabilities p.

    For `prob(A) <= 2*prob(B)`, measured as 0.9 and 0.3, it is min(0.1, 2·0.3). A claim's relative margin is taken as a
    share of this number, so that an event and its complement get the same margin. It is None for a comparison of any
    other form. `left` and `right` give each side its values.
    """
    form = _linear_form(node, left, right)
    if form is None:
        return None
    weighted_rarer_probabilities = []
    for (scope, statistic), weight in form.weights.items():
        probability = scope.statistic(statistic).value
        weighted_rarer_probabilities.append(abs(weight) * min(probability, 1 - probability))
    return min(weighted_rarer_probabilities)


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
        """Return a comparison as a bound on P(event), or None if it does not set one probability against a number.

        A bound above ½ is turned into one on the complement: `prob(x <= 2) >= 0.99` becomes P(not x <= 2) ≤ 0.01.
        `left` and `right` give the names and statistics of each side their values.
        """
        form = _linear_form(node, left, right)  # left − right, as constant + weight·P(event)
        if form is None or len(form.weights) > 1:
            return None
        (scope, statistic), weight = next(iter(form.weights.items()))
        if not weight:
            return None
        claimed = -form.constant / weight  # the P(event) at which the sides are equal
        if not math.isfinite(claimed):
            return None

        event = statistic.args[0]
        is_upper_bound = "<" in node.op
        if weight < 0:  # dividing by it turns the inequality round
            is_upper_bound = not is_upper_bound
        if claimed > 0.5:
            event = _complement(event)
            is_upper_bound = not is_upper_bound
            claimed = round(1 - claimed, _DECIMALS)
        claimed = float(f"{claimed:.13g}")  # the last digits depend on how the claim was worded
        if node.op == "==":  # an upper and a lower bound at once
            return cls(event, scope, claimed, signs=(1, -1))
        return cls(event, scope, claimed, signs=(1,) if is_upper_bound else (-1,))

    @property
    def _is_upper_bound(self) -> bool:
        """Whether the claim is P(event) ≤ claimed."""
        return self.signs == (1,)

    @property
    def _is_lower_bound(self) -> bool:
        """Whether the claim is P(event) ≥ claimed."""
        return self.signs == (-1,)

    @property
    def _statistic(self) -> Node:
        """The expression `prob(event)`."""
        return Node("prob", (self.event,))

    def values(self) -> tuple[float, float]:
        """Return the measured probability of the event, and the claimed one."""
        return self.scope.statistic(self._statistic).value, self.claimed

    def violations(self, relative_margin: float) -> list[list[Term]]:
        """Return for each claimed inequality the terms of sign·(P − claimed) − margin, which must not be positive.

        The sign is 1 for P ≤ claimed and −1 for P ≥ claimed. The margin is the share `relative_margin` of `claimed`.
        """
        margin = relative_margin * max(self.claimed, 0.0)
        return [
            [Term(sign, self._statistic, self.scope), Term(-sign * self.claimed - margin, ONE, self.scope)]
            for sign in self.signs
        ]

    def bound_on_unseen_event(self) -> float:
        """Return the claimed probability if it is an upper bound on an event that no trial had, and otherwise 0."""
        if not self._is_upper_bound:
            return 0.0
        measured, claimed = self.values()
        return claimed if measured == 0 else 0.0

    def slack(self) -> float | None:
        """Return the factor by which this bound on a probability holds, or None if there is no such factor.

        For `prob(x > t) <= 0.01` it is t over the 0.99 quantile of x: how far the threshold t could be moved. If the
        event has no such threshold, it is claimed/measured probability, or the inverse of that for a lower bound.
        """
        measured, claimed = self.values()
        # Restate the claim as P(a trial fails) ≤ allowed. P(event) ≥ claimed becomes P(not event) ≤ 1 − claimed.
        allowed = 1 - claimed if self._is_lower_bound else claimed
        fails_if_event_holds = not self._is_lower_bound
        event = self.event
        while event.op == "not":
            event = event.args[0]
            fails_if_event_holds = not fails_if_event_holds

        # A threshold is a side of the event that is the same in every trial, as t is in x > t.
        constant_sides = [side for side in event.args if not self.scope.metrics_in(side)]
        has_threshold = event.op in ("<", "<=", ">", ">=") and len(constant_sides) == 1
        if has_threshold and 0 < allowed < 1:
            return self._threshold_slack(event, constant_sides[0], fails_if_event_holds, allowed)
        if measured > 0 and claimed > 0:
            ratio = claimed / measured
            return ratio**-1 if self._is_lower_bound else ratio
        return None

    def _threshold_slack(
        self, event: Node, threshold: Node, fails_if_event_holds: bool, allowed: float
    ) -> float | None:
        """Return the factor between a `threshold` and the quantile that only the share `allowed` of trials go past.

        `event` compares a random quantity with the threshold, as in x > t. The claim is that at most that share of
        trials fail. A trial fails by having the event if `fails_if_event_holds`, and otherwise by lacking it. The
        factor is None unless the threshold and the quantile are finite and of one sign.
        """
        if threshold is event.args[1]:
            quantity = event.args[0]
            fails_when_large = ">" in event.op
        else:
            quantity = event.args[1]
            fails_when_large = "<" in event.op
        if not fails_if_event_holds:
            fails_when_large = not fails_when_large
        # Negating both the quantity and the threshold turns a failure in the lower tail into one in the upper.
        sign = 1 if fails_when_large else -1
        signed_quantity = Node("*", (Node("number", value=sign), quantity))
        quantile = self.scope.quantile(signed_quantity, round(1 - allowed, _DECIMALS))
        return slack_between(quantile, sign * self.scope.value_of(threshold))
