"""The slope of a curve on log–log axes, from an estimate at each of its points."""

from collections.abc import Sequence

import numpy as np

from resketch.claims.statistics import EVERYTHING, UNBOUNDED_ERROR, Estimate, span_with_error
from resketch.inference.intervals import Interval, guarded_mean_interval
from resketch.language.spans import ROUNDING
from resketch.values import Array

_ERROR_OF_A_LOGARITHM = 10 * ROUNDING
"""The rounding error that is granted to the logarithm of each point."""


class _Fit:
    """The least-squares line through (log x, log y). Its `slope` is the sum of `weights` times log y."""

    def __init__(self, x: Array, points: Sequence[Estimate]) -> None:
        self.points = points
        self.y = np.array([point.value for point in points])
        centred = np.log(x) - np.log(x).mean()
        self.weights = centred / (centred @ centred)
        self.slope = float(self.weights @ np.log(self.y))

    def interval(self, level: float, times: int) -> Interval:
        """Return a confidence interval for the log–log slope, as `times` as many trials would give it.

        `level` is the chance that it is wrong. Half of that is split among the intervals of the points' y values. If
        every y is a mean with a positive, finite interval, the other half goes to a delta-method interval. Otherwise
        the result is the range of slopes that the points' intervals allow.
        """
        point_level = level / (2 * len(self.points))
        ends = np.maximum([point.between(point_level, times) for point in self.points], 0.0)  # a logarithm needs y ≥ 0
        relative_ends = ends.T / self.y  # a row of lower ends and one of upper ends, as multiples of y
        # Only a mean or a probability has a value for each trial, and a probability's are booleans.
        are_means = all(point.per_trial is not None and point.per_trial.dtype != bool for point in self.points)
        if are_means and relative_ends.min() > 0 and relative_ends.max() < np.inf:
            return self._from_paired_trials(relative_ends, level / 2, times)
        return self._from_the_ends(relative_ends)

    def _from_paired_trials(self, relative_ends: Array, level: float, times: int) -> Interval:
        """Return the slope's interval by the delta method, at the error `level` and for `times` as many trials.

        The slope is Σ weight·log(y). If each true y is r times its estimate, the slope changes by Σ weight·log(r). To
        first order that is Σ weight·(r − 1), and as the weights sum to 0, it is Σ weight·r: a mean over paired trials.

        The interval is widened by the most that the remainder, r − 1 − log(r) ≥ 0, can add while each r stays between
        its `relative_ends`: a row of lower ends and a row of upper ones.
        """
        first_order = sum(
            weight / point.value * np.asarray(point.per_trial)
            for weight, point in zip(self.weights, self.points, strict=True)
        )
        low, high = guarded_mean_interval(np.asarray(first_order), level, times)
        remainders = self.weights * (relative_ends - 1 - np.log(relative_ends)).max(axis=0)
        # The remainders are subtracted, so a positive weight's can only lower the slope, and a negative one's raise it.
        is_positive = self.weights > 0
        return self.slope + low - remainders[is_positive].sum(), self.slope + high - remainders[~is_positive].sum()

    def _from_the_ends(self, relative_ends: Array) -> Interval:
        """Return the least and the greatest slope that the points give, each anywhere in its own confidence interval.

        `relative_ends` has a row of those intervals' lower ends and a row of upper ones, as multiples of y. The slope
        is Σ weight·log y, so multiplying a y by r shifts it by weight·log r.
        """
        with np.errstate(all="ignore"):
            shifts = np.nan_to_num(self.weights * np.log(relative_ends), posinf=np.inf, neginf=-np.inf)
        downwards, upwards = np.sort(shifts, axis=0)  # with a negative weight, the upper end shifts it down
        return self.slope + downwards.sum(), self.slope + upwards.sum()


def _error_of_the_logarithm(point: Estimate) -> float:
    """Return how far rounding may have moved the logarithm of a positive estimate."""
    least_possible = float(point.rounding_span.low)
    if least_possible <= 0:  # it may be nothing but rounding error
        return UNBOUNDED_ERROR
    return max(float(np.log(point.value / least_possible)), _ERROR_OF_A_LOGARITHM)


def slope_through(x: Array, points: Sequence[Estimate]) -> Estimate:
    """Return the estimate of the log–log slope of `points` against `x`. Both must be positive and finite."""
    fit = _Fit(x, points)
    errors_of_logarithms = [_error_of_the_logarithm(point) for point in points]
    rounding_error = float(np.abs(fit.weights) @ errors_of_logarithms)  # the slope is Σ weight·log y
    # The two ranges say how far trials that were not run could move the slope: through a mean, and through a `min` or
    # `max`. No bound on that is worked out, so a range that applies is the whole real line.
    return Estimate(
        span_with_error(fit.slope, rounding_error),
        interval=fit.interval if any(point.interval for point in points) else None,
        range_over_means=EVERYTHING if any(point.range_over_means for point in points) else None,
        range_with_more_trials=EVERYTHING if any(point.range_with_more_trials for point in points) else None,
    )
