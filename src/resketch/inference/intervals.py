"""Two-sided intervals for a probability, a quantile and a mean."""

import functools
import math

import numpy as np
import scipy

from resketch.components import Array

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
    low, high = 0, count
    while low < high:
        middle = (low + high + 1) // 2
        below = scipy.special.betaincc(middle, count - middle + 1, q)
        low, high = (middle, high) if below <= level else (low, middle - 1)
    return low


def quantile_interval(values: Array, q: float, level: float) -> Interval:
    """Two order statistics that hold the q-quantile of any law. An end is infinite if the trials are too few."""
    count = len(values)
    low, high = _lower_rank(count, q, level / 2) - 1, count - _lower_rank(count, 1 - q, level / 2)
    ordered = np.partition(values, [max(low, 0), min(high, count - 1)])
    return float(ordered[low]) if low >= 0 else -math.inf, float(ordered[high]) if high < count else math.inf


def t_multiplier(count: int, level: float) -> float:
    return float(-scipy.special.stdtrit(count - 1, level / 2))


def mean_interval(values: Array, level: float) -> Interval:
    """Student's interval. It rests on the central limit theorem, so it is approximate for skewed trials."""
    if len(values) < 2:
        return -math.inf, math.inf
    half = t_multiplier(len(values), level) * float(values.std(ddof=1)) / math.sqrt(len(values))
    return float(values.mean()) - half, float(values.mean()) + half
