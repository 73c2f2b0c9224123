"""The shape of a curve of means whose points share their trials."""

from dataclasses import dataclass

import numpy as np

from resketch.inference.intervals import Interval, mean_interval, mean_limits, t_multiplier
from resketch.values import Array


class PairedCurve:
    """Which points lie above which, by paired t-tests that are all right at once with probability 1 − level."""

    def __init__(self, values: Array, level: float, times: int = 1) -> None:
        """`values` has a row per point of the curve and a column per trial."""
        points, trials = values.shape
        self.means = values.mean(axis=1)
        self.above = np.zeros((points, points), dtype=bool)
        if points > 1 and trials > 1:
            share = level / (points * (points - 1) / 2)
            least = np.array([mean_limits(row - values, share, times)[0] for row in values])
            self.above = least > 1e-9 * np.abs(self.means)[:, None]

    def dips(self) -> bool:
        """Whether some point is shown to be below an earlier one and a later one."""
        return bool(np.any(np.triu(self.above).any(axis=0) & np.tril(self.above).any(axis=0)))

    def never_dips(self) -> bool:
        """Whether no step that may go down comes before one that may go up."""
        may_fall, may_rise = ~np.diagonal(self.above, -1), ~np.diagonal(self.above, 1)
        return len(self.means) > 2 and not np.triu(np.outer(may_fall, may_rise), 1).any()

    def plausible_minima(self) -> list[int]:
        """The points that are not shown to be above any other."""
        return np.flatnonzero(~self.above.any(axis=1)).tolist()


@dataclass(frozen=True)
class GapFit:
    """The least-squares fit of a·p1 + C/p1 + c to a mean gap."""

    a: float
    C: float
    c: float
    C_interval: Interval
    r_squared: float
    worst_z: float
    """The largest residual, in standard errors. Above about 4 the misfit is more than sampling noise."""

    def __call__(self, p1: Array) -> Array:
        return self.a * p1 + self.C / p1 + self.c


def fit_gap(p1: Array, gaps: Array, level: float) -> GapFit:
    """The fit is linear, so it is made to each trial's curve; the spread of those fits gives the intervals."""
    design = np.column_stack([p1, 1 / p1, np.ones(len(p1))])
    fits = np.linalg.lstsq(design, gaps)[0]
    residuals, curve = gaps - design @ fits, gaps.mean(axis=1)
    misfit = residuals.mean(axis=1)
    z = np.abs(misfit) / (residuals.std(axis=1, ddof=1) / np.sqrt(gaps.shape[1]))
    r_squared = 1 - float(np.sum(misfit**2) / np.sum((curve - curve.mean()) ** 2))
    a, C, c = fits.mean(axis=1).tolist()
    return GapFit(a, C, c, mean_interval(fits[1], level), r_squared, float(z.max()))


def power_law(x: Array, samples: list[Array], level: float) -> tuple[float, float, Interval]:
    """Fit mean ≈ factor·x^slope to independent samples. The slope's interval is by the delta method."""
    means = np.array([sample.mean() for sample in samples])
    errors = np.array([sample.std(ddof=1) / np.sqrt(len(sample)) for sample in samples]) / means
    intercepts, slopes = np.linalg.pinv(np.column_stack([np.ones(len(x)), np.log(x)]))
    slope = float(slopes @ np.log(means))
    half = t_multiplier(min(map(len, samples)), level) * float(np.linalg.norm(slopes * errors))
    return float(np.exp(intercepts @ np.log(means))), slope, (slope - half, slope + half)
