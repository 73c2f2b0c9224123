"""Where a claimed value lies on a metric's axis, so that a figure can draw it without reading the claim."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from resketch.claims.cases import names_with_lists
from resketch.claims.judging import Judge
from resketch.claims.scopes import Scope
from resketch.language.parsing import STATISTICS, Node
from resketch.language.spans import Span, Undefined, evaluate
from resketch.results.annotations import Annotation
from resketch.results.names import in_words
from resketch.values import Array

MOST_CASES = 2000
"""A claim with more cases than this is not drawn."""
_ROUNDS = 5
_POINTS_A_ROUND = 200
"""The search for a zero narrows its grid so many times, each to so many points. That gives it the 9 digits it keeps."""


class _Crossing(NamedTuple):
    """The x at which a monotone function is zero, and whether the function rises through it."""

    x: float
    rises: bool


class _Place(NamedTuple):
    """A claimed value on a metric's axis, and the probability of exceeding it, if the claim gives one."""

    metric: str
    value: float
    exceeded: float | None


def _crossing(function: Callable[[Array], Any]) -> _Crossing | None:
    """Return where a function of positive x is zero, or None if it never is or is not monotone."""
    x = np.geomspace(1e-18, 1e18, 721)  # 20 points a decade
    for refinement in range(_ROUNDS):
        y = np.broadcast_to(function(x), x.shape)
        is_finite = np.isfinite(y)
        x = x[is_finite]
        y = y[is_finite]
        sign_changes = np.flatnonzero(np.diff(y > 0))
        if not len(sign_changes):
            return None
        if refinement == 0 and min(np.diff(y)) < 0 < max(np.diff(y)):  # it both falls and rises
            return None
        before = sign_changes[0]
        x = np.linspace(x[before], x[before + 1], _POINTS_A_ROUND)
    return _Crossing(float(f"{x[0]:.9g}"), rises=bool(y[-1] > 0))


def _metric_at_the_claim(inner: Node, claimed: float, metric: str, scope: Scope) -> _Crossing | None:
    """Return the value of `metric` at which the expression `inner` equals `claimed`, or None if there is not one.

    If `inner` is a condition, it is the value at which that changes, and `rises` says that it holds above there.
    """

    def value_at(node: Node, x: Array) -> Any:
        return evaluate(node, scope.lookup({metric: Span.around(x)}), strict=False).value

    if inner.op == "name":
        return _Crossing(claimed, rises=True)
    if inner.is_condition:
        left, right = inner.args
        sign = 1 if ">" in inner.op else -1
        return _crossing(lambda x: (value_at(left, x) - value_at(right, x)) * sign)
    return _crossing(lambda x: value_at(inner, x) - claimed)


def _share_above(statistic: Node, claimed: float, scope: Scope) -> float | None:
    """Return the share of trials that a statistic puts above its `claimed` value, or for `prob` in its event.

    It is None for a statistic, such as a mean, that says nothing of that.
    """
    if statistic.op == "prob":
        return claimed
    if statistic.op == "median":
        return 0.5
    if statistic.op == "quantile":
        return 1 - float(evaluate(statistic.args[1], scope.lookup({}), strict=False).value)
    return None


def _place(statistic: Node, claimed: float, scope: Scope) -> _Place | None:
    """Return where the `claimed` value of a statistic lies on its metric's axis, or None if that is no single place."""
    inner = statistic.args[0]
    metrics = scope.metrics_in(inner)
    if len(metrics) != 1 or inner.op in ("and", "or", "not", "==", "!="):
        return None
    crossing = _metric_at_the_claim(inner, claimed, metrics[0], scope)
    if crossing is None:
        return None
    exceeded = _share_above(statistic, claimed, scope)
    if exceeded is not None and not crossing.rises:  # a greater metric gives a lesser `inner`
        exceeded = 1 - exceeded
    return _Place(metrics[0], crossing.x, exceeded)


def _label(statistic: Node, metric: str) -> str:
    """Return the legend's words for a claimed value, such as 'claimed median'.

    The axis names the metric, so it is said only where the claim is about a function of it.
    """
    if statistic.op == "prob":
        return "claimed threshold"
    if statistic.op == "quantile":
        what = f"{in_words(statistic.args[1].text)} quantile"
    else:
        what = {"min": "minimum", "max": "maximum"}.get(statistic.op, statistic.op)
    inner = statistic.args[0]
    if inner.op != "name":
        what += in_words(f" of {inner.text}, in terms of {metric}")
    return f"claimed {what}"


def _statistic_and_known_side(check: Node) -> tuple[Node, Node] | None:
    """Return the two sides of a check that sets a statistic against a known number, or None if it cannot be drawn."""
    statistic, known = check.args
    if not statistic.statistics():
        statistic, known = known, statistic
    if statistic.op not in STATISTICS or statistic.op == "var" or check.op == "!=" or known.statistics():
        return None
    return statistic, known


def marks(judge: Judge) -> Iterator[Annotation]:
    """Yield an annotation for each case of each check that sets a statistic of one metric against a known number."""
    claim = judge.claim
    cases = judge.cases
    if not claim.draw or claim.against or cases.along or len(cases.inside) > MOST_CASES:
        return
    for number, check in enumerate(cases.checks):
        sides = _statistic_and_known_side(check)
        if sides is None:
            continue
        statistic, known = sides
        for case in cases.inside:
            scope = cases.scope([case])
            try:
                place = _place(statistic, scope.value_of(known), scope)
            except Undefined:  # the verdict says so
                continue
            if place:
                listed_values = str([case.numbers[name] for name in names_with_lists(claim)])
                yield Annotation(claim.name, _label(statistic, place.metric), number, listed_values, case.left, *place)
