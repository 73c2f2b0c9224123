"""A claim about one probability, in the form that all its wordings share: that of the rarer event."""

import math
from dataclasses import dataclass
from typing import Self

from resketch.claims.estimates import Scope, Term, is_affine
from resketch.language.parsing import Node
from resketch.language.spans import Span, evaluate

_ONE = Node("number", value=1.0)


def _coefficients(node: Node, left: Scope, right: Scope) -> tuple[float, dict[tuple[Scope, Node], float]] | None:
    """Left less right, as a constant and a multiple of each probability. None if it is not of that form."""
    sides = list(zip(node.args, (left, right), (1, -1), strict=True))
    found = [(scope, statistic) for side, scope, _ in sides for statistic in side.statistics()]
    if not found or any(statistic.op != "prob" for _, statistic in found) or not all(map(is_affine, node.args)):
        return None

    def difference(certain: tuple[Scope, Node] | None) -> float:
        total = 0.0
        for side, scope, sign in sides:

            def lookup(part: Node, scope: Scope = scope) -> Span:
                return Span.around(scope.number(part.name) if part.op == "name" else float((scope, part) == certain))

            total += sign * float(evaluate(side, lookup).value)
        return total

    constant = difference(None)
    return constant, {key: difference(key) - constant for key in found}


def rarer_share(node: Node, left: Scope, right: Scope) -> float | None:
    """For a comparison of probabilities, what its margin is a share of: the rarest event or complement among them."""
    if (form := _coefficients(node, left, right)) is None:
        return None
    values = {key: key[0].statistic(key[1]).value for key in form[1]}
    return min(abs(form[1][key]) * min(value, 1 - value) for key, value in values.items())


def _complement(event: Node) -> Node:
    return event.args[0] if event.op == "not" else Node("not", (event,), text=f"not ({event.text})")


@dataclass(frozen=True)
class ProbabilityBound:
    """P(event) is at most `claimed` for the sign 1, and at least that for −1. `claimed` is at most ½."""

    event: Node
    scope: Scope
    claimed: float
    signs: tuple[int, ...]

    @classmethod
    def of(cls, node: Node, left: Scope, right: Scope) -> Self | None:
        form = _coefficients(node, left, right)
        if form is None or len(form[1]) > 1:
            return None
        constant, (((scope, statistic), weight),) = form[0], form[1].items()
        if not weight or not math.isfinite(claimed := -constant / weight):
            return None
        event, sign = statistic.args[0], (1 if "<" in node.op else -1) * (1 if weight > 0 else -1)
        if claimed > 0.5:
            event, sign, claimed = _complement(event), -sign, round(1 - claimed, 15)
        return cls(event, scope, float(f"{claimed:.13g}"), (1, -1) if node.op == "==" else (sign,))

    @property
    def _statistic(self) -> Node:
        return Node("prob", (self.event,))

    def values(self) -> tuple[float, float]:
        """Measured, and claimed."""
        return self.scope.statistic(self._statistic).value, self.claimed

    def excesses(self, within: float) -> list[list[Term]]:
        margin = within * max(self.claimed, 0.0)
        return [
            [(sign, self._statistic, self.scope), (-sign * self.claimed - margin, _ONE, self.scope)]
            for sign in self.signs
        ]

    def rare_failure(self) -> float:
        """The probability that is to be shown small, if it is an upper bound that the trials have not exceeded."""
        return self.claimed if self.signs == (1,) and self.values()[0] == 0 else 0.0

    def slack(self) -> float | None:
        """How far the event's threshold could be moved; or, where it has none, the probabilities' ratio."""
        (measured, claimed), event, is_negated = self.values(), self.event, self.signs == (-1,)
        allowed = 1 - claimed if is_negated else claimed
        while event.op == "not":
            event, is_negated = event.args[0], not is_negated
        known = [side for side in event.args if not self.scope.metrics_in(side)]
        if event.op not in ("<", "<=", ">", ">=") or len(known) != 1 or not 0 < allowed < 1:
            if not (measured > 0 and claimed > 0):
                return None
            return (claimed / measured) ** self.signs[0]
        (threshold,), (size,) = known, (side for side in event.args if side is not known[0])
        fails_when_large = ((size is event.args[0]) == (">" in event.op)) != is_negated
        sign = 1 if fails_when_large else -1
        lesser = self.scope.quantile(Node("*", (Node("number", value=sign), size)), round(1 - allowed, 15))
        greater = sign * float(evaluate(threshold, self.scope.lookup({})).value)
        if lesser < 0 and greater < 0:
            lesser, greater = -greater, -lesser
        return greater / lesser if 0 < lesser < math.inf and 0 < greater < math.inf else None
