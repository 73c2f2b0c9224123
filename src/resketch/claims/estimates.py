"""What the trials say about a whole expression, in one cell or along a curve: its value, and an interval for it."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from resketch.claims.flags import with_probabilities
from resketch.claims.scopes import Scope
from resketch.claims.slopes import slope_through
from resketch.claims.statistics import EVERYTHING, Estimate, IntervalRule, probability_interval
from resketch.inference.intervals import Interval, guarded_mean_interval
from resketch.language.parsing import STATISTICS, Node
from resketch.language.spans import ROUNDING, Span, Undefined, evaluate
from resketch.values import Array

ONE = Node("number", value=1.0)
"""The expression `1`. A term of it adds its weight to a sum."""

ScopedStatistic = tuple[Scope, Node]
"""A statistic such as `mean(ratio)`, with the scope in which it is taken."""


class Term(NamedTuple):
    """One part of a sum: a weight times an expression, whose names have their meaning in `scope`."""

    weight: float
    expression: Node
    scope: Scope


def is_affine(node: Node) -> bool:
    """Return whether an expression is a constant plus multiples of its statistics."""
    if node.op in STATISTICS or not node.statistics():
        return True
    if node.op == "*":
        is_linear = any(not factor.statistics() for factor in node.args)  # one of the two factors is a constant
    elif node.op == "/":
        is_linear = not node.args[1].statistics()  # the divisor is a constant
    else:
        is_linear = node.op in ("+", "-")
    return is_linear and all(map(is_affine, node.args))


class _Sum:
    """A weighted sum of expressions.

    `statistics` has the estimate of each statistic in it, and `with_intervals` those that have a confidence interval.
    """

    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = terms
        self.statistics: dict[ScopedStatistic, Estimate] = {}
        for term in terms:
            for node in term.expression.statistics():
                self.statistics[term.scope, node] = term.scope.statistic(node)
        self.with_intervals = {key: statistic for key, statistic in self.statistics.items() if statistic.interval}

    def _span_of(self, scope: Scope, spans: Mapping[ScopedStatistic, Span], rounding: float, node: Node) -> Span:
        """Return the value, with its lower and upper limit, of a name or a statistic in `scope`.

        A name is granted the relative error `rounding`. A statistic takes its entry in `spans`, or else its estimate.
        """
        if node.op == "name":
            return scope.span_of_number(node.name, rounding)
        if (scope, node) in spans:
            return spans[scope, node]
        return Span.around(self.statistics[scope, node].value)

    def total(self, spans: Mapping[ScopedStatistic, Span], rounding: float = 0.0, strict: bool = False) -> Span:
        """Return the sum's value, with a lower and an upper limit by interval arithmetic.

        The statistics in `spans` have the values and limits given there, and the others their estimated values.
        `rounding` is the relative error that each name is granted. If `strict`, a term with no value raises
        `Undefined`.
        """
        value = low = high = 0.0
        for weight, expression, scope in self.terms:
            lookup = functools.partial(self._span_of, scope, spans, rounding)
            part = evaluate(expression, lookup, strict)
            # A negative weight turns the part's upper limit into the sum's lower one.
            gives_low, gives_high = (part.low, part.high) if weight > 0 else (part.high, part.low)
            with np.errstate(invalid="ignore"):
                value = value + weight * part.value
                low = low + weight * gives_low
                high = high + weight * gives_high
        return Span(value, low, high)

    def range_over(self, intervals: Mapping[ScopedStatistic, Interval]) -> Interval:
        """Return the least and the greatest value of the sum, with some statistics anywhere in these intervals."""
        total = self.total({key: Span(self.statistics[key].value, *ends) for key, ends in intervals.items()})
        return float(total.low), float(total.high)

    def point_estimate(self) -> Estimate:
        """Return the estimate of the sum, without a confidence interval. Raises `Undefined` if it has no value.

        Beside its value, an estimate has four ranges: where rounding could have moved it; where it could lie whatever
        the trials; where it could lie if only its means changed; and where further trials could move it through a `min`
        or `max`. Each follows by interval arithmetic from the matching range of each statistic.
        """
        statistics = self.statistics.items()
        rounding_spans = {key: statistic.rounding_span for key, statistic in statistics}
        rounding_span = self.total(rounding_spans, rounding=ROUNDING, strict=True)
        if math.isnan(rounding_span.value):  # ∞ − ∞
            raise Undefined("both sides are infinite, as trials have failed")
        possible_ranges = {key: statistic.limits for key, statistic in statistics}
        ranges_of_means = {
            key: statistic.range_over_means for key, statistic in statistics if statistic.range_over_means
        }
        ranges_of_extremes = {
            key: statistic.range_with_more_trials for key, statistic in statistics if statistic.range_with_more_trials
        }
        return Estimate(
            rounding_span,
            limits=self.range_over(possible_ranges) if possible_ranges else EVERYTHING,
            has_rounded_trials=any(statistic.has_rounded_trials for _, statistic in statistics),
            range_over_means=self.range_over(ranges_of_means) if ranges_of_means else None,
            range_with_more_trials=self.range_over(ranges_of_extremes) if ranges_of_extremes else None,
        )

    def is_linear_in(self, kind: str) -> bool:
        """Return whether the sum is a constant plus multiples of statistics of one `kind`, such as "mean".

        A statistic that has no confidence interval may be of any kind.
        """
        kinds = {node.op for _, node in self.with_intervals}
        return kinds == {kind} and all(is_affine(term.expression) for term in self.terms)

    def by_trial(self) -> Array:
        """Return the sum's value in each trial, with that trial's x for each `mean(x)`, and 0 or 1 for each `prob(A)`.

        A statistic that has no confidence interval keeps its one value.
        """
        spans = {
            key: Span.around(np.asarray(statistic.per_trial, dtype=float))
            for key, statistic in self.with_intervals.items()
        }
        return self.total(spans).value

    def rule_for_difference_of_probabilities(self) -> IntervalRule | None:
        """Return a function that gives the sum's confidence interval, if the sum is c + w·(prob(A) − prob(B)).

        For any other sum, return None. Only the trials that have one event without the other can move such a sum, up or
        down by |w|, so the interval rests on their two shares. The function takes the error level, and the multiple of
        the trials that the interval is to be for.
        """
        if len(self.with_intervals) != 2 or not self.is_linear_in("prob"):
            return None
        first, second = self.with_intervals
        # The sum in a trial that has neither event, only the first, and both.
        with_neither = self.total({first: Span.around(0.0), second: Span.around(0.0)}).value
        with_first = self.total({first: Span.around(1.0), second: Span.around(0.0)}).value
        with_both = self.total({first: Span.around(1.0), second: Span.around(1.0)}).value
        step = abs(with_first - with_neither)
        if not math.isclose(with_neither, with_both, abs_tol=1e-12 * step):  # the two weights do not cancel
            return None
        changes = self.by_trial() - with_neither  # each is −step, 0 or step

        def interval(level: float, times: int) -> Interval:
            # Each share gets half of the error level. Comparing with step/2 tells ±step from 0 despite rounding.
            fewest_up, most_up = probability_interval(changes > step / 2, level / 2, times)
            fewest_down, most_down = probability_interval(changes < -step / 2, level / 2, times)
            return with_neither + step * (fewest_up - most_down), with_neither + step * (most_up - fewest_down)

        return interval

    def interval_from_each_statistic(self, level: float, times: int) -> Interval:
        """Return a confidence interval for the sum: its range while each statistic stays in its own interval.

        `level` is the chance that it is wrong, which is split evenly among the statistics by Bonferroni's rule. It is
        the interval that `times` as many trials would give.
        """
        own_level = level / len(self.with_intervals)
        return self.range_over(
            {key: statistic.between(own_level, times) for key, statistic in self.with_intervals.items()}
        )


def estimate(terms: Sequence[Term]) -> Estimate:
    """Return the value of Σ weight·expression over the `terms`, with a rule that gives its confidence interval.

    An expression holds statistics such as `mean(ratio)`, which are taken from the trials of its term's cell. The
    result's `interval` is a function of the error level, or None if no statistic has a confidence interval. Raises
    `Undefined` if the sum has no value.
    """
    total = _Sum(terms)
    without_interval = total.point_estimate()
    if not total.with_intervals:
        return without_interval
    sampled_parts_are_finite = all(math.isfinite(statistic.value) for statistic in total.with_intervals.values())
    if math.isinf(without_interval.value) and sampled_parts_are_finite:
        return without_interval  # the infinity comes from a part that is exact, so sampling error cannot change it

    if total.is_linear_in("mean"):
        # A sum of means is the mean of the sum in each trial. Pairing trials so is valid for independent ones too.
        sum_by_trial = total.by_trial()
        possible_range = without_interval.limits  # it bounds the outliers for which the interval is widened
        interval_rule = functools.partial(guarded_mean_interval, sum_by_trial, limits=possible_range)
        return replace(without_interval, interval=interval_rule, per_trial=sum_by_trial)
    rule_for_difference = total.rule_for_difference_of_probabilities()
    if rule_for_difference:
        return replace(without_interval, interval=rule_for_difference)
    return replace(without_interval, interval=total.interval_from_each_statistic)


class Curve(Scope):
    """The scope of cells that differ in one parameter. Its only statistic is the slope along that parameter.

    `points` are the scopes of those cells.
    """

    def __init__(self, points: Sequence[Scope]) -> None:
        super().__init__(points[0].cell, points[0].numbers, points[0].noise.is_generous)
        self.points = points

    def generous(self) -> Scope:
        return Curve([point.generous() for point in self.points])

    def can_be_more_generous(self) -> bool:
        return any(point.can_be_more_generous() for point in self.points)

    def is_noisy(self, node: Node) -> bool:
        return any(point.is_noisy(node) for point in self.points)

    def number(self, name: str) -> float:
        """Return the number that a name stands for at every point. Raises `Undefined` if it differs between them."""
        values = {point.number(name) for point in self.points}
        if len(values) > 1:
            raise Undefined(f"'{name}' changes along the curve, so it can stand only inside slope(...)")
        return values.pop()

    def _estimate(self, node: Node) -> Estimate:
        """Return the estimate of `slope(expression, parameter)` on log–log axes, through the cells of this curve.

        Raises `Undefined` unless there are two or more points, all positive and finite.
        """
        expression, parameter = node.args
        x = np.array([point.number(parameter.name) for point in self.points])
        estimates = [estimate([Term(1.0, with_probabilities(expression, point), point)]) for point in self.points]
        y = np.array([found.value for found in estimates])
        if np.ptp(x) == 0 or x.min() <= 0 or y.min() <= 0 or y.max() == math.inf:
            raise Undefined(f"'{node.text}' needs two or more points, all positive and finite")
        return slope_through(x, estimates)
