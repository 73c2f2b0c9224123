"""The estimate of one statistic, such as a mean or a quantile, from an expression's value in each trial."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from resketch.inference.intervals import (
    Interval,
    guarded_mean_interval,
    proportion_interval,
    quantile_interval,
    quantiles,
)
from resketch.language.spans import ROUNDING, Span
from resketch.values import Array

EVERYTHING = (-math.inf, math.inf)
UNBOUNDED_ERROR = 1e150
"""Stands for a rounding error that has no bound, but can still be added and squared."""
_LARGEST_FLOAT = 1e308

IntervalRule = Callable[[float, int], Interval]
"""Gives a confidence interval from its level and `times`, the multiple of the trials that it is to be for."""


@dataclass(frozen=True)
class Estimate:
    """What the trials say about a statistic, or about an expression in statistics: its value, and how sure that is."""

    rounding_span: Span
    """The value, and how far rounding could have moved it."""
    interval: IntervalRule | None = None
    """None if the value has no confidence interval: it is exact, or a `min` or `max` of the trials."""
    limits: Interval = EVERYTHING
    """What the value could not leave, whatever the trials."""
    per_trial: Array | None = None
    """If the value is a mean or a probability, what it is the mean of."""
    has_rounded_trials: bool = False
    """Whether it inherits the rounding errors of sampled trials."""
    range_over_means: Interval | None = None
    """If it holds a sampled mean: where it would be, were the means anywhere within their limits."""
    range_with_more_trials: Interval | None = None
    """If it holds a sampled `min` or `max`: where further trials could move it."""

    @property
    def value(self) -> float:
        return float(self.rounding_span.value)

    def between(self, level: float, times: int = 1) -> Interval:
        """Return the confidence interval at the error `level`, or the value as both ends if there is no interval.

        With `times`, it is the interval that so many times as many trials would give.
        """
        if self.interval:
            return self.interval(level, times)
        return self.value, self.value


class Outcomes(NamedTuple):
    """Every value that an expression can take in a cell whose outcomes are listed."""

    probabilities: Array
    values: Array
    rounding_errors: Array
    """The rounding error of each value."""
    probability_errors: Array | float = 0.0
    """The rounding error of each probability."""

    def index_of_quantile(self, q: float) -> int:
        """Return the index of the least outcome at which the cumulative probability reaches q."""
        order = np.argsort(self.values)
        if q == 1:
            return int(order[-1])
        reaches_q = np.cumsum(self.probabilities[order]) >= q - 1e-12  # the sum may fall short by rounding
        return int(order[np.argmax(reaches_q)])


def span_with_error(value: float, error: float) -> Span:
    """Return the span value ± error."""
    return Span(value, value - error, value + error)


def _clipped(interval: Interval, limits: Interval) -> Interval:
    """Return the part of an interval that lies within the limits."""
    return max(interval[0], limits[0]), min(interval[1], limits[1])


def probability_interval(events: Array, level: float, times: int) -> Interval:
    """Return an exact interval for the probability of an event. `events` is 1 in the trials that had it, and else 0."""
    return proportion_interval(int(events.sum()) * times, len(events) * times, level)


def exact_statistic(statistic: str, q: float | None, outcomes: Outcomes, limits: Interval) -> Estimate:
    """Return the exact value of a statistic, from every possible outcome and its probability.

    `statistic` is its name, such as "mean". `q` is its level if it is a quantile, as `min`, `max` and `median` are.
    `limits` bound the outcomes.
    """
    weights, values, errors, probability_errors = outcomes
    if q is not None:  # a quantile is one of the outcomes
        index = [outcomes.index_of_quantile(q)]
        weights, values, errors, probability_errors = np.ones(1), values[index], errors[index], 0.0
    value = float(weights @ values)
    if math.isinf(value):  # a trial can fail
        return Estimate(span_with_error(value, 0.0), limits=limits)
    rounding_error = float(weights @ (errors + ROUNDING * np.abs(values)))
    # Probability that is moved onto an outcome, or off it, moves the mean in proportion to their distance.
    rounding_error += float(np.sum(probability_errors * np.abs(values - value)))
    # For "prob", an outcome is 1 or 0, and has a rounding error only if rounding may have decided which.
    rounding_may_decide_an_event = statistic == "prob" and bool(outcomes.rounding_errors.any())
    return Estimate(
        span_with_error(value, rounding_error), limits=limits, has_rounded_trials=rounding_may_decide_an_event
    )


def _value_and_error(q: float | None, values: Array, rounding_errors: Array) -> tuple[float, float]:
    """Return the trials' quantile at level q, or their mean if q is None, and its rounding error."""
    if q is None:
        return float(values.mean()), float(rounding_errors.mean())
    value = float(quantiles(values, q))
    # The quantile takes the error of the trial that is nearest to it.
    finite_value = min(value, _LARGEST_FLOAT)  # ∞ − ∞ would be NaN
    nearest_trial = np.argmin(np.abs(values - finite_value))
    return value, float(rounding_errors[nearest_trial])


def sampled_statistic(
    statistic: str, q: float | None, values: Array, rounding_errors: Array, limits: Interval, is_random: bool
) -> Estimate:
    """Return the estimate of a statistic from an expression's `values` in the trials, and their `rounding_errors`.

    `statistic` is its name, such as "mean". `q` is its level if it is a quantile, as `min`, `max` and `median` are.
    `limits` bound the values. `is_random` is false if the expression holds no metric. For "prob", a value is 1 or 0,
    and its rounding error is 1 if rounding may have decided which.
    """
    value, rounding_error = _value_and_error(q, values, rounding_errors)
    if statistic == "prob":
        share_of_doubtful_ones = np.mean(rounding_errors * values)  # these may really be 0
        share_of_doubtful_zeros = np.mean(rounding_errors * (1 - values))  # and these may really be 1
        rounding_span = Span(value, low=value - share_of_doubtful_ones, high=value + share_of_doubtful_zeros)
    else:
        rounding_span = span_with_error(value, rounding_error)
    without_interval = Estimate(rounding_span, limits=limits, has_rounded_trials=is_random and rounding_error > 0)

    is_infinite_mean = q is None and value == math.inf  # one infinite trial is proof of that
    if not is_random or is_infinite_mean:
        return without_interval
    # A `min` or `max` has no confidence interval. Further trials can only move it outwards, as far as the limit.
    if statistic == "min":
        return replace(without_interval, range_with_more_trials=(limits[0], value))
    if statistic == "max":
        return replace(without_interval, range_with_more_trials=(value, limits[1]))
    # Any other statistic gets as its `interval` a function of the error level, and of a multiple of the trials.
    if q is not None:
        return replace(
            without_interval, interval=lambda level, times: _clipped(quantile_interval(values, q, level, times), limits)
        )
    if statistic == "prob":
        return replace(
            without_interval, interval=functools.partial(probability_interval, values), per_trial=values.astype(bool)
        )
    # The statistic is a mean. Its interval is Student's, widened for outliers that the trials may have missed.
    interval = functools.partial(guarded_mean_interval, values, limits=limits)
    return replace(without_interval, interval=interval, per_trial=values, range_over_means=limits)


def variance(
    values: Array, rounding_errors: Array, limits: Interval, probabilities: Array | None, is_random: bool
) -> Estimate:
    """Return the estimate of the variance of finite `values`, which have `rounding_errors` and lie within `limits`.

    With `probabilities` they are all the possible outcomes, and the variance is exact. Otherwise they are trials.
    `is_random` is false if they come from an expression that holds no metric.
    """
    is_exact = probabilities is not None
    deviations = np.abs(values - np.average(values, weights=probabilities))
    bessel_factor = 1.0 if is_exact else len(values) / max(len(values) - 1, 1)
    value = bessel_factor * float(np.average(deviations**2, weights=probabilities))
    # An error e in a deviation d changes its square by at most (d + e)² − d² = e·(2d + e).
    rounding_error = float(np.average(rounding_errors * (2 * deviations + rounding_errors), weights=probabilities))
    squared_range = (limits[1] - limits[0]) ** 2
    greatest_variance = squared_range / 4 * bessel_factor  # with half of the values at each limit
    without_interval = Estimate(span_with_error(value, rounding_error), limits=(0.0, greatest_variance))
    if is_exact or not is_random:
        return without_interval

    def interval(level: float, times: int) -> Interval:
        """Return an interval for the variance, from one for the mean square deviation and one for the mean.

        The mean square about the true mean is that about the sample's, plus the square of their distance.
        """
        low, high = guarded_mean_interval(deviations**2, level / 2, times, (0.0, squared_range))
        ends_for_true_mean = guarded_mean_interval(values, level / 2, times, limits)
        greatest_distance = float(np.abs(np.subtract(ends_for_true_mean, values.mean())).max())
        ends_that_hold_the_estimate = min(low, value), max(high + greatest_distance**2, value)
        return _clipped(ends_that_hold_the_estimate, without_interval.limits)

    return replace(
        without_interval,
        interval=interval,
        range_over_means=without_interval.limits,  # how far outliers that no trial had could move it
        has_rounded_trials=rounding_error > 0,
    )
