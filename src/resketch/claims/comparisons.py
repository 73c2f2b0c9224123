"""One comparison in one case: its verdict, its slack, and both sides in words."""

import math

from resketch.claims.estimates import Estimate, Scope, estimate
from resketch.inference.verdicts import Verdict, all_of, verdict_of
from resketch.language.parsing import Node
from resketch.language.spans import ROUNDING, evaluate
from resketch.results.labels import format_number


class Comparison:
    """Raises `Undefined` if a side has no value."""

    def __init__(self, node: Node, left: Scope, right: Scope, within: float = 0.0) -> None:
        self.node, self.scopes, self.within = node, [left, right], within
        self.sides = [estimate([(1.0, side, scope)]) for side, scope in zip(node.args, self.scopes, strict=True)]
        self._signs = (1, -1) if node.op == "==" else (1,) if "<" in node.op else (-1,)
        self._excesses = self._with_margin(within)

    def _with_margin(self, within: float) -> list[Estimate]:
        """What must not be positive: the greater side's shortfall, for each direction that is claimed."""
        margin = math.copysign(within, self.sides[1].value)
        (a, b), (left, right) = self.node.args, self.scopes
        return [estimate([(sign, a, left), (-sign - margin, b, right)]) for sign in self._signs]

    @property
    def is_sampled(self) -> bool:
        return any(excess.interval for excess in self._excesses)

    def _is_trivial(self, excess: Estimate) -> bool:
        return excess.limits[1] < 0 if self.node.op in "<>" else excess.limits[1] <= 0 and self.node.op != "=="

    def is_trivial_by_its_margin(self) -> bool:
        return any(map(self._is_trivial, self._excesses)) and not any(map(self._is_trivial, self._with_margin(0.0)))

    def _size(self) -> float:
        return max((abs(side.value) for side in self.sides if math.isfinite(side.value)), default=0.0)

    def _decide(self, excess: Estimate, level: float, times: int) -> Verdict:
        if self._is_trivial(excess):
            return Verdict.VACUOUS
        low, high = excess.between(level, times)
        tie = (float(excess.rounded.high) - float(excess.rounded.low)) / 2
        tie = (tie if math.isfinite(tie) else 0.0) + ROUNDING * self._size()
        return verdict_of(high < -tie, low >= -tie) if self.node.op in "<>" else verdict_of(high <= tie, low > tie)

    def verdict(self, level: float, times: int = 1) -> Verdict:
        return all_of(self._decide(excess, level, times) for excess in self._excesses)

    def needs_its_margin(self, level: float) -> bool:
        """Whether the comparison is shown to fail without `within`."""
        bare = self._with_margin(0.0) if self.within else []
        return any(self._decide(excess, level, 1) == Verdict.CONTRADICTED for excess in bare)

    def strain(self) -> float:
        """The greater, the nearer it is to failing."""
        return max(excess.value for excess in self._excesses) / (self._size() or 1.0)

    def slack(self) -> float | None:
        """The greater side over the lesser. For a tail bound, its threshold over the quantile of that probability."""
        if self.node.op == "==" or not (statistics := self.node.statistics()) or statistics[0].op == "slope":
            return None
        if self.node.op in "<>" and all(side.statistics() for side in self.node.args):  # an order, not a bound
            return None
        order = slice(None, None, self._signs[0])
        lesser, greater = (side.value for side in self.sides[order])
        tail, scope = self.node.args[order][0], self.scopes[order][0]
        if tail.op == "prob" and (event := tail.args[0]).op in ("<", "<=", ">", ">="):
            threshold, size = event.args[:: 1 if "<" in event.op else -1]
            if not scope.metrics_in(threshold) and len(statistics) == 1 and 0 < greater < 1:
                lesser = scope.quantile(size, 1 - greater)
                greater = float(evaluate(threshold, scope.lookup({})).value)
        return greater / lesser if 0 < lesser < math.inf and 0 < greater < math.inf else None

    def describe(self, level: float) -> str:
        """Such as 'mean(ratio) is 1.16 (1.14 to 1.18), against 1.1'. The digits tell the two values apart."""
        a, b = (side.value for side in self.sides)
        digits = next((d for d in range(3, 9) if f"{a:.{d - 1}g}" != f"{b:.{d - 1}g}"), 6)

        def shown(side: Estimate, digits: int) -> str:
            ends = " to ".join(format_number(end, digits) for end in side.between(level))
            return format_number(side.value, digits) + (f" ({ends})" if side.interval else "")

        left, right = self.sides
        if left.interval and right.interval:  # their own intervals may overlap although that of the difference decides
            difference = estimate([(1.0, self.node.args[0], self.scopes[0]), (-1.0, self.node.args[1], self.scopes[1])])
            both = f"{format_number(a, digits)}, against {format_number(b, digits)}"
            return f"{self.node.args[0].text} is {both}, a difference of {shown(difference, 2)}"
        return f"{self.node.args[0].text} is {shown(left, digits)}, against {shown(right, digits)}"
