"""The shape of a curve of means whose points share their trials."""

from dataclasses import dataclass

import numpy as np

from resketch.inference.intervals import Interval, mean_interval, mean_limits, t_multiplier
from resketch.values import Array

_ROUNDING = 1e-9
"""Means that differ by less than this share of their size count as equal."""


class PairedCurve:
    """Which points of a curve lie above which, by paired t-tests that are all right at once with probability 1 − level.

    `means` has the mean at each point. `above[i, j]` is true if point i is shown to lie above point j.
    """

    def __init__(self, values: Array, level: float, times: int = 1) -> None:
        """Test every pair of points. `values` has a row per point of the curve and a column per trial.

        `level` is the chance that any test is wrong. With `times`, the tests are those that so many times as many
        trials would give.
        """
        points, trials = values.shape
        self.means = values.mean(axis=1)
        self.above = np.zeros((points, points), dtype=bool)
        if points > 1 and trials > 1:
            pairs = points * (points - 1) / 2
            # Entry (i, j) is the lower confidence limit of mean i − mean j. It must exceed rounding.
            least_differences = np.array([mean_limits(row - values, level / pairs, times)[0] for row in values])
            self.above = least_differences > _ROUNDING * np.abs(self.means)[:, None]

    def dips(self) -> bool:
        """Return whether some point is shown to be below an earlier one and a later one."""
        # `above[i, j]` says that point i is shown to be above point j. In the upper triangle, i is the earlier.
        is_below_an_earlier = np.triu(self.above).any(axis=0)
        is_below_a_later = np.tril(self.above).any(axis=0)
        return bool(np.any(is_below_an_earlier & is_below_a_later))

    def never_dips(self) -> bool:
        """Return whether a dip is ruled out: no step that may go down comes before a step that may go up.

        A step leads from one point of the curve to the next. It may go down unless it is shown to rise, and up unless
        it is shown to fall. With fewer than three points the answer is False.
        """
        if len(self.means) <= 2:  # too few points to show a shape
            return False
        # `above[i, j]` says that point i is shown to be above point j. So `above[i + 1, i]`, on the subdiagonal, says
        # that step i is shown to rise, and `above[i, i + 1]` that it is shown to fall.
        may_fall = ~np.diagonal(self.above, -1)
        may_rise = ~np.diagonal(self.above, 1)
        may_fall_and_later_rise = np.triu(np.outer(may_fall, may_rise), 1)
        return not may_fall_and_later_rise.any()

    def plausible_minima(self) -> list[int]:
        """Return the indices of the points that are not shown to be above any other."""
        return np.flatnonzero(~self.above.any(axis=1)).tolist()


@dataclass(frozen=True)
class GapFit:
    """The least-squares fit of a·p1 + C/p1 + c to a mean gap, with a confidence interval for C."""

    a: float
    C: float
    c: float
    C_interval: Interval
    r_squared: float
    """The share of the mean curve's variance that the fit explains."""
    worst_z: float
    """The largest residual, in standard errors. Above about 4 the misfit is more than sampling noise."""

    def __call__(self, p1: Array) -> Array:
        """Return the fitted gap at each p1."""
        return self.a * p1 + self.C / p1 + self.c


def fit_gap(p1: Array, gaps: Array, level: float) -> GapFit:
    """Return the least-squares fit of a·p1 + C/p1 + c to the mean of `gaps` at each value of `p1`.

    `gaps` has a row per p1 and a column per trial. The fit is linear, so it is made to each trial's curve, and those
    fits are averaged. Their spread gives a confidence interval for C, which is wrong with the chance `level`.
    """
    design = np.column_stack([p1, 1 / p1, np.ones(len(p1))])
    fits = np.linalg.lstsq(design, gaps)[0]  # a row for each of a, C and c
    a, C, c = fits.mean(axis=1).tolist()

    residuals = gaps - design @ fits
    misfit = residuals.mean(axis=1)
    standard_errors = residuals.std(axis=1, ddof=1) / np.sqrt(gaps.shape[1])
    worst_z = float((np.abs(misfit) / standard_errors).max())

    curve = gaps.mean(axis=1)
    r_squared = 1 - float(np.sum(misfit**2) / np.sum((curve - curve.mean()) ** 2))
    return GapFit(a, C, c, mean_interval(fits[1], level), r_squared, worst_z)


def power_law(x: Array, samples: list[Array], level: float) -> tuple[float, float, Interval]:
    """Return the factor, the slope and the slope's confidence interval in the fit of mean ≈ factor·x^slope.

    There is one independent sample for each x. The fit is by least squares on log–log axes. The interval is by the
    delta method, and is wrong with the chance `level`.
    """
    means = np.array([sample.mean() for sample in samples])
    standard_errors = np.array([sample.std(ddof=1) / np.sqrt(len(sample)) for sample in samples])
    errors_of_logs = standard_errors / means  # to first order, d(log m) = dm/m

    design = np.column_stack([np.ones(len(x)), np.log(x)])
    intercept_weights, slope_weights = np.linalg.pinv(design)
    factor = float(np.exp(intercept_weights @ np.log(means)))
    slope = float(slope_weights @ np.log(means))

    fewest_trials = min(map(len, samples))  # the cautious choice for Student's degrees of freedom
    half_width = t_multiplier(fewest_trials, level) * float(np.linalg.norm(slope_weights * errors_of_logs))
    return factor, slope, (slope - half_width, slope + half_width)
