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

MOST_CASES_DRAWN = 2000
"""A claim with more cases than this is not drawn."""
_REFINEMENTS = 5
_POINTS_PER_REFINEMENT = 200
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
    """Return where a function of positive x is zero, to 9 digits, and whether it rises there.

    It is None if the function never changes sign, or is not monotone. A coarse grid is searched for the change of sign,
    and then ever finer grids within that step.
    """
    x = np.geomspace(1e-18, 1e18, 721)  # 20 points a decade
    for refinement in range(_REFINEMENTS):
        y = np.broadcast_to(function(x), x.shape)  # a constant function gives a single number
        is_finite = np.isfinite(y)
        x = x[is_finite]
        y = y[is_finite]
        sign_changes = np.flatnonzero(np.diff(y > 0))
        if not len(sign_changes):
            return None
        is_coarse_grid = refinement == 0
        if is_coarse_grid and min(np.diff(y)) < 0 < max(np.diff(y)):  # it both falls and rises
            return None
        last_before_zero = sign_changes[0]
        x = np.linspace(x[last_before_zero], x[last_before_zero + 1], _POINTS_PER_REFINEMENT)
    return _Crossing(float(f"{x[0]:.9g}"), rises=bool(y[-1] > 0))


def _metric_at_the_claim(argument: Node, claimed: float, metric: str, scope: Scope) -> _Crossing | None:
    """Return the value of `metric` at which a statistic's `argument` equals `claimed`, or None if there is none.

    For `median(ratio**2) <= 4` that is a ratio of 2, and `rises` says that the argument grows with the metric. If the
    argument is a condition, as in `prob(ratio > 3)`, it is the value at which that changes, and `rises` says that it
    holds above there. `scope` gives the other names their numbers.
    """

    def value_at(node: Node, x: Array) -> Any:
        return evaluate(node, scope.lookup({metric: Span.around(x)}), strict=False).value

    if argument.op == "name":  # the metric itself
        return _Crossing(claimed, rises=True)
    if argument.is_condition:
        left, right = argument.args
        sign = 1 if ">" in argument.op else -1  # so that the difference is positive where the condition holds
        return _crossing(lambda x: (value_at(left, x) - value_at(right, x)) * sign)
    return _crossing(lambda x: value_at(argument, x) - claimed)


def _share_above(statistic: Node, claimed: float, scope: Scope) -> float | None:
    """Return the share of trials that would lie above the `claimed` value of a median or a quantile.

    For `prob`, it is the share that would have the event, which is `claimed` itself. It is None for a statistic, such
    as a mean, that implies no share.
    """
    if statistic.op == "prob":
        return claimed
    if statistic.op == "median":
        return 0.5
    if statistic.op == "quantile":
        q = float(evaluate(statistic.args[1], scope.lookup(metrics={}), strict=False).value)
        return 1 - q
    return None


def _place(statistic: Node, claimed: float, scope: Scope) -> _Place | None:
    """Return where on a metric's axis a figure should mark the `claimed` value of a statistic.

    For `median(ratio**2) <= 4` that is the metric "ratio", the value 2, and the probability 0.5 of exceeding it. A
    statistic such as a mean implies no probability, so that field is None. The whole result is None unless the
    statistic is of one metric, and one point stands for the value. `scope` gives the other names their numbers.
    """
    argument = statistic.args[0]
    metrics = scope.metrics_in(argument)
    has_no_single_threshold = argument.op in ("and", "or", "not", "==", "!=")  # as in prob(x > 1 and x < 2)
    if len(metrics) != 1 or has_no_single_threshold:
        return None
    crossing = _metric_at_the_claim(argument, claimed, metrics[0], scope)
    if crossing is None:
        return None
    exceeded = _share_above(statistic, claimed, scope)
    if exceeded is not None and not crossing.rises:  # a greater metric gives a lesser `argument`
        exceeded = 1 - exceeded
    return _Place(metrics[0], crossing.x, exceeded)


def _label(statistic: Node, metric: str) -> str:
    """Return the legend's words for a claimed value of a statistic, such as 'claimed median'.

    The axis already names the `metric`. So the words name it only if the statistic is of a function of the metric, as
    in `median(ratio**2)`. For a probability, what is drawn is the threshold of its event.
    """
    if statistic.op == "prob":
        return "claimed threshold"
    if statistic.op == "quantile":
        what = f"{in_words(statistic.args[1].text)} quantile"
    else:
        what = {"min": "minimum", "max": "maximum"}.get(statistic.op, statistic.op)
    argument = statistic.args[0]
    if argument.op != "name":
        what += in_words(f" of {argument.text}, in terms of {metric}")
    return f"claimed {what}"


def _statistic_and_known_side(check: Node) -> tuple[Node, Node] | None:
    """Return the two sides of a check such as `mean(ratio) <= 1 + 1/k`: first the statistic, then the known number.

    It is None unless one side is a bare statistic and the other holds none. It is also None for `!=`, and for a
    variance, which is no place on the metric's axis.
    """
    statistic, known = check.args
    if not statistic.statistics():
        statistic, known = known, statistic
    sets_statistic_against_number = statistic.op in STATISTICS and not known.statistics()
    if not sets_statistic_against_number or statistic.op == "var" or check.op == "!=":
        return None
    return statistic, known


def marks(judge: Judge) -> Iterator[Annotation]:
    """Yield the claimed values that a figure can draw: one for each check, in each case that meets the conditions.

    Only a check that sets a statistic of one metric against a known number gives any. Nothing is drawn of a claim that
    turns `draw` off, compares two cells by `against`, is about a slope, or has too many cases.
    """
    claim = judge.claim
    cases = judge.cases
    cases_meeting_conditions = cases.inside
    has_too_many_cases = len(cases_meeting_conditions) > MOST_CASES_DRAWN
    if not claim.draw or claim.against or cases.slope_parameter or has_too_many_cases:
        return
    for check_index, check in enumerate(cases.checks):
        sides = _statistic_and_known_side(check)
        if sides is None:
            continue
        statistic, known = sides
        for case in cases_meeting_conditions:
            scope = cases.scope([case])  # the values of the names in this case
            try:
                place = _place(statistic, claimed=scope.value_of(known), scope=scope)
            except Undefined:  # claims.csv reports that
                continue
            if place:
                # With `let: {t: [1, 2]}` a cell has two cases, and the text "[1]" or "[2]" tells their marks apart.
                listed_values = str([case.numbers[name] for name in names_with_lists(claim)])
                yield Annotation(
                    claim=claim.name,
                    about=_label(statistic, place.metric),
                    check=check_index,
                    numbers=listed_values,
                    cell=case.left,  # the cell's position in the sweep
                    metric=place.metric,
                    value=place.value,
                    exceeded=place.exceeded,  # the claimed probability of exceeding the value, if any
                )
