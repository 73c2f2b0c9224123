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
_LARGEST_FLOAT = 1e308

IntervalRule = Callable[[float, int], Interval]
"""Gives a confidence interval from its level and `times`, the multiple of the trials that it is to be for."""


@dataclass(frozen=True)
class Estimate:
    """What the trials say about a statistic, or about an expression in statistics: its value, and how sure that is."""

    rounded: Span
    """The value, and how far rounding could have moved it."""
    interval: IntervalRule | None = None
    """None if the value has no confidence interval: it is exact, or a `min` or `max` of the trials."""
    limits: Interval = EVERYTHING
    """What the value could not leave, whatever the trials."""
    trials: Array | None = None
    """If the value is a mean or a probability, what it is the mean of."""
    is_rounded: bool = False
    """Whether it inherits the rounding errors of sampled trials."""
    means: Interval | None = None
    """If it holds a sampled mean: where it would be, were the means anywhere within their limits."""
    extremes: Interval | None = None
    """If it holds a sampled `min` or `max`: where further trials could move it."""

    @property
    def value(self) -> float:
        return float(self.rounded.value)

    def between(self, level: float, times: int = 1) -> Interval:
        """Return the confidence interval that `times` as many trials would give, or else the value as both ends."""
        if self.interval:
            return self.interval(level, times)
        return self.value, self.value


class Outcomes(NamedTuple):
    """Every value that an expression can take in a cell, for a sketch that lists its outcomes."""

    probabilities: Array
    values: Array
    errors: Array
    """The rounding error of each value."""

    def index_of_quantile(self, q: float) -> int:
        """Return the index of the outcome that is the quantile at level q."""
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
    """Return the exact value of a statistic over listed outcomes.

    `statistic` is its name, such as "mean". `q` is its level if it is a quantile, as `min`, `max` and `median` are.
    `limits` bound the outcomes.
    """
    weights = outcomes.probabilities
    if q is not None:
        weights = np.zeros(len(outcomes.values))
        weights[outcomes.index_of_quantile(q)] = 1.0
    value = float(weights @ outcomes.values)
    error = float(weights @ (outcomes.errors + ROUNDING * np.abs(outcomes.values)))
    rounding_may_decide_an_event = statistic == "prob" and bool(outcomes.errors.any())
    return Estimate(span_with_error(value, error), limits=limits, is_rounded=rounding_may_decide_an_event)


def _value_and_error(q: float | None, values: Array, errors: Array) -> tuple[float, float]:
    """Return the trials' quantile at level q, or their mean if q is None, and its rounding error."""
    if q is None:
        return float(values.mean()), float(errors.mean())
    value = float(quantiles(values, q))
    nearest_trial = np.argmin(np.abs(values - min(value, _LARGEST_FLOAT)))  # ∞ − ∞ would be NaN
    return value, float(errors[nearest_trial])


def sampled_statistic(
    statistic: str, q: float | None, values: Array, errors: Array, limits: Interval, is_random: bool
) -> Estimate:
    """Return the estimate of a statistic from an expression's `values` in the trials, and their rounding `errors`.

    `statistic` is its name, such as "mean". `q` is its level if it is a quantile, as `min`, `max` and `median` are.
    `limits` bound the values. `is_random` is false if the expression holds no metric.
    """
    value, error = _value_and_error(q, values, errors)
    if statistic == "prob":  # a trial in doubt can only change to the other outcome
        rounded = Span(value, value - np.mean(errors * values), value + np.mean(errors * (1 - values)))
    else:
        rounded = span_with_error(value, error)
    point = Estimate(rounded, limits=limits, is_rounded=is_random and error > 0)

    is_infinite_mean = q is None and value == math.inf  # one infinite trial is proof of that
    if not is_random or is_infinite_mean:
        return point
    if statistic == "min":
        return replace(point, extremes=(limits[0], value))
    if statistic == "max":
        return replace(point, extremes=(value, limits[1]))
    if q is not None:
        return replace(
            point, interval=lambda level, times: _clipped(quantile_interval(values, q, level, times), limits)
        )
    if statistic == "prob":
        return replace(point, interval=functools.partial(probability_interval, values), trials=values.astype(bool))
    interval = functools.partial(guarded_mean_interval, values, limits=limits)
    return replace(point, interval=interval, trials=values, means=limits)


def variance(values: Array, errors: Array, limits: Interval, probabilities: Array | None, is_random: bool) -> Estimate:
    """Return the estimate of the variance of finite `values`, which have rounding `errors` and lie within `limits`.

    With `probabilities` they are listed outcomes, and the variance is exact. Otherwise they are trials. `is_random` is
    false if they come from an expression that holds no metric.
    """
    is_listed = probabilities is not None
    deviations = np.abs(values - np.average(values, weights=probabilities))
    bessel_factor = 1.0 if is_listed else len(values) / max(len(values) - 1, 1)
    value = bessel_factor * float(np.average(deviations**2, weights=probabilities))
    error = float(np.average(errors * (2 * deviations + errors), weights=probabilities))
    squared_range = (limits[1] - limits[0]) ** 2
    greatest = squared_range / 4 * bessel_factor  # with half of the values at each limit
    point = Estimate(span_with_error(value, error), limits=(0.0, greatest))
    if is_listed or not is_random:
        return point

    def interval(level: float, times: int) -> Interval:
        """Return an interval for the variance, from one for the mean square deviation and one for the mean.

        The mean square about the true mean is that about the sample's, plus the square of their distance.
        """
        low, high = guarded_mean_interval(deviations**2, level / 2, times, (0.0, squared_range))
        true_mean = guarded_mean_interval(values, level / 2, times, limits)
        distance = float(np.abs(np.subtract(true_mean, values.mean())).max())
        return _clipped((min(low, value), max(high + distance**2, value)), point.limits)

    return replace(point, interval=interval, means=point.limits, is_rounded=error > 0)
