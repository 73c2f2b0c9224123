"""Two-sided intervals for a probability, a quantile and a mean."""

import functools
import math

import numpy as np
import scipy

from resketch.values import Array

Interval = tuple[float, float]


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


def quantile_interval(values: Array, q: float, level: float) -> Interval:
    """Two order statistics that hold the q-quantile of any law. An end is infinite if the trials are too few."""
    count = len(values)
    low, high = _lower_rank(count, q, level / 2) - 1, count - _lower_rank(count, 1 - q, level / 2)
    ordered = np.partition(values, [max(low, 0), min(high, count - 1)])
    return float(ordered[low]) if low >= 0 else -math.inf, float(ordered[high]) if high < count else math.inf


def t_multiplier(count: int, level: float) -> float:
    return float(-scipy.special.stdtrit(count - 1, level / 2))


def mean_limits(values: Array, level: float) -> tuple[Array, Array]:
    """Student's interval along the last axis, widened on the side of the skew by twice Edgeworth's first term.

    It rests on the central limit theorem, so it is approximate. Without the widening it would miss the mean
    of skewed trials far more often than `level`, at the small levels that the claims use. The term is
    doubled because a sample that misses the long tail also understates its skewness.
    """
    count, mean = values.shape[-1], values.mean(axis=-1)
    centred = values - mean[..., None]
    squares = centred * centred
    deviation, t = np.sqrt(squares.sum(axis=-1) / (count - 1)), t_multiplier(count, level)
    skewness = (squares * centred).mean(axis=-1) / np.where(deviation > 0, deviation, 1.0) ** 3
    shift, error = skewness * (2 * t * t + 1) / (3 * math.sqrt(count)), deviation / math.sqrt(count)
    return mean - (t - np.minimum(shift, 0)) * error, mean + (t + np.maximum(shift, 0)) * error


def mean_interval(values: Array, level: float) -> Interval:
    if len(values) < 2:
        return -math.inf, math.inf
    low, high = mean_limits(values, level)
    return float(low), float(high)
