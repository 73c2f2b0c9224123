"""Two-sided intervals for a probability, a quantile and a mean.

`times` gives the interval that so many times as many trials would give, if they fell as these did.
"""

import functools
import math
from typing import Any

import numpy as np
import scipy

from resketch.values import Array

Interval = tuple[float, float]
_SHAPE_ERRORS = 3
"""How many standard errors are added to the estimated weight of a tail."""


def proportion_interval(successes: int, trials: int, level: float) -> Interval:
    """Clopper and Pearson's exact interval."""
    failures = trials - successes
    low = scipy.special.betaincinv(successes, failures + 1, level / 2) if successes else 0.0
    high = scipy.special.betainccinv(successes + 1, failures, level / 2) if failures else 1.0
    return float(low), float(high)


@functools.lru_cache(maxsize=64)
def _lower_rank(count: int, q: float, level: float) -> int:
    """The greatest j with P(Binomial(count, q) < j) ≤ level."""
    reach = 12 * math.sqrt(count * q * (1 - q)) + 40  # the mass beyond is far below rounding
    j = np.arange(max(0, int(count * q - reach)), min(count, int(count * q + reach)))
    logs = np.concatenate([[0.0], np.cumsum(np.log((count - j) / (j + 1) * q / (1 - q)))])
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    return int(j[0] + np.searchsorted(cumulative / cumulative[-1], level, side="right"))


def quantile_interval(values: Array, q: float, level: float, times: int = 1) -> Interval:
    """Two order statistics that hold the q-quantile of any law. An end is infinite if the trials are too few."""
    count = len(values)
    total = count * times
    low, high = _lower_rank(total, q, level / 2) - 1, total - _lower_rank(total, 1 - q, level / 2)
    low, high = low // times, high // times
    ordered = np.partition(values, [max(low, 0), min(high, count - 1)])
    return float(ordered[low]) if low >= 0 else -math.inf, float(ordered[high]) if high < count else math.inf


def quantiles(values: Array, levels: Any) -> Any:
    """numpy's, for values that may be +∞. A quantile that leans on such a value is infinite."""
    if values.max() < math.inf:
        return np.quantile(values, levels)
    finite = np.where(np.isfinite(values), values, values[np.isfinite(values)].max(initial=0.0))
    return np.where(np.quantile(values, levels, method="higher") < math.inf, np.quantile(finite, levels), math.inf)[()]


def t_multiplier(count: int, level: float) -> float:
    return float(-scipy.special.stdtrit(count - 1, level / 2))


def mean_limits(values: Array, level: float, times: int = 1) -> tuple[Array, Array]:
    """Student's interval along the last axis, widened on the side of the skew by twice Edgeworth's first term.

    It rests on the central limit theorem, so it is approximate. Without the widening it would miss the mean
    of skewed trials far more often than `level`, at the small levels that the claims use. The term is
    doubled because a sample that misses the long tail also understates its skewness.
    """
    count, mean = values.shape[-1], values.mean(axis=-1)
    centred = values - mean[..., None]
    squares = centred * centred
    deviation, count = np.sqrt(squares.sum(axis=-1) / (count - 1)), count * times
    t = t_multiplier(count, level)
    skewness = (squares * centred).mean(axis=-1) / np.where(deviation > 0, deviation, 1.0) ** 3
    shift, error = skewness * (2 * t * t + 1) / (3 * math.sqrt(count)), deviation / math.sqrt(count)
    return mean - (t - np.minimum(shift, 0)) * error, mean + (t + np.maximum(shift, 0)) * error


def mean_interval(values: Array, level: float) -> Interval:
    if len(values) < 2:
        return -math.inf, math.inf
    low, high = mean_limits(values, level)
    return float(low), float(high)


def unseen_share(count: int, level: float) -> float:
    """The probability of the likeliest event that so many trials may all have missed."""
    return min(1.0, math.log(2 / level) / count)


def guarded_mean_interval(
    values: Array, level: float, times: int = 1, limits: Interval = (-math.inf, math.inf)
) -> Interval:
    """`mean_interval`, widened where need be for a tail that the trials may have missed. `limits` bound every value.

    An event of probability up to log(2/level)/count can go unseen. On each side that much mass is put beyond the
    farthest trial, at the mean of a Pareto tail fitted on the safe side, but never beyond the limits. So a tail too
    heavy to have a mean leaves that side open. A sample that never varies has no tail to fit. If it lies at one of two
    limits, as a count of successes may, the mass is put at the other. Otherwise it is left to the verdict's scope.
    """
    count, mean, spread = len(values), float(values.mean()), float(np.ptp(values))
    if count < 2:
        return limits
    size = float(np.abs(values).max())
    varies = spread > 1e-12 * size
    low, high = (size * float(end) for end in mean_limits(values / size, level, times)) if varies else (mean, mean)
    unseen, centred = unseen_share(count * times, level), values - np.median(values)
    if varies:
        down, up = (size * _reach(side * centred / size, spread / size, times) for side in (-1, 1))
    else:
        width = limits[1] - limits[0]
        is_at_an_end = math.isfinite(width) and min(mean - limits[0], limits[1] - mean) <= 1e-5 * width
        down = up = math.inf if is_at_an_end or unseen >= 0.5 else 0.0
    low = min(low, mean - unseen * min(down, mean - limits[0]))
    high = max(high, mean + unseen * min(up, limits[1] - mean))
    return max(low, limits[0]), min(high, limits[1])


def _reach(centred: Array, spread: float, times: int) -> float:
    """How far above the median a trial that exceeds all of these would lie, on average."""
    above = np.sort(centred[centred > 1e-12 * spread])
    if not len(above):
        return spread
    kept = min(len(above), 5 * math.isqrt(len(centred)))
    # A Pareto tail keeps its shape when its start is raised. Raising it a little steps over near ties, as in a sum
    # of two laws with atoms, whose tiny excesses would make the rest look like a very heavy tail.
    excesses = above[-kept:] - (1.05 * above[-kept - 1] if kept < len(above) else 0.0)
    shape = _pareto_shape(excesses[excesses > 1e-12 * spread])
    shape += _SHAPE_ERRORS * max(1 + shape, 0.0) / math.sqrt(kept * math.sqrt(times))
    return float(above[-1]) / (1 - max(shape, 0.0)) if shape < 1 else math.inf


def _pareto_shape(excesses: Array) -> float:
    """ξ of a generalised Pareto law, by Zhang and Stephens (2009). Its mean is finite for ξ < 1; −1 is a hard end."""
    if not len(excesses) or excesses[0] > (1 - 1e-9) * excesses[-1]:
        return -1.0
    grid = 1 - np.sqrt(30 / (np.arange(30) + 0.5))
    thetas = 1 / excesses[-1] + grid / (3 * excesses[len(excesses) // 4])
    thetas = thetas[np.abs(thetas) * excesses[-1] > 1e-9]
    shapes = np.log1p(-np.outer(thetas, excesses)).mean(axis=1)
    weights = scipy.special.softmax(len(excesses) * (np.log(-thetas / shapes) - shapes - 1))
    return float(np.log1p(-(weights @ thetas) * excesses).mean())
