"""Two-sided intervals for a probability, a quantile and a mean.

`level` is the chance that an interval misses the true value. `times` gives the interval that so many times as many
trials would give, if they fell as these did.
"""

import functools
import math
from typing import Any

import numpy as np
import scipy

from resketch.values import Array

Interval = tuple[float, float]
"""A lower and an upper end. Either may be infinite."""

_RELATIVE_ROUNDING = 1e-12
"""A difference below this share of the values' size is taken for rounding."""
_NEARNESS_TO_A_LIMIT = 1e-5
"""A value lies at one of its two limits if it is within this share of the distance between them."""
_STANDARD_ERRORS_ADDED_TO_SHAPE = 3
"""How many standard errors are added to the estimated weight of a tail."""
_TAIL_TRIALS_PER_ROOT_N = 5
"""A tail is fitted to at most so many times √n of n trials."""
_THRESHOLD_FACTOR = 1.05
"""The factor by which the start of a fitted tail is raised.

A Pareto tail keeps its shape when its start is raised. Raising it a little steps over near ties, as in a sum of two
laws with atoms, whose tiny excesses would make the rest look like a very heavy tail.
"""
_GRID_POINTS = 30
"""How many values of θ the fit of a Pareto tail averages over."""


def proportion_interval(successes: int, trials: int, level: float) -> Interval:
    """Return Clopper and Pearson's exact interval for the probability of a success.

    `level` is the chance that it misses. Its ends are quantiles of beta distributions.
    """
    failures = trials - successes
    low = scipy.special.betaincinv(successes, failures + 1, level / 2) if successes else 0.0
    high = scipy.special.betainccinv(successes + 1, failures, level / 2) if failures else 1.0
    return float(low), float(high)


@functools.lru_cache(maxsize=64)
def _lower_rank(count: int, q: float, level: float) -> int:
    """Return the greatest j with P(Binomial(count, q) < j) ≤ level."""
    # Only outcomes near the mean are summed: the mass beyond 12 standard deviations and 40 more is far below rounding.
    reach = 12 * math.sqrt(count * q * (1 - q)) + 40
    first = max(0, int(count * q - reach))
    last = min(count, int(count * q + reach))
    outcomes = np.arange(first, last)
    ratios = (count - outcomes) / (outcomes + 1) * q / (1 - q)  # the next outcome's probability over this one's
    log_masses = np.concatenate([[0.0], np.cumsum(np.log(ratios))])
    cumulative = np.cumsum(np.exp(log_masses - log_masses.max()))
    # Each outcome whose cumulative probability is within the level can lie below j, so j is the first that is not.
    return int(outcomes[0] + np.searchsorted(cumulative / cumulative[-1], level, side="right"))


def quantile_interval(values: Array, q: float, level: float, times: int = 1) -> Interval:
    """Return two order statistics that hold the q-quantile of any law. An end is infinite if the trials are too few.

    `level` is the chance that they miss it. With `times`, they are those of a sample in which each value occurs so many
    times, which forecasts what more trials would give.
    """
    count = len(values)
    total = count * times
    # The number of trials below the quantile is Binomial(total, q), which gives the ranks. The upper one follows by
    # symmetry. Dividing by `times` turns a position in the repeated sample into one in `values`.
    low_index = (_lower_rank(total, q, level / 2) - 1) // times
    high_index = (total - _lower_rank(total, 1 - q, level / 2)) // times
    ordered = np.partition(values, [max(low_index, 0), min(high_index, count - 1)])
    low = float(ordered[low_index]) if low_index >= 0 else -math.inf
    high = float(ordered[high_index]) if high_index < count else math.inf
    return low, high


def quantiles(values: Array, levels: Any) -> Any:
    """Return `np.quantile(values, levels)` for values that may be +∞.

    A quantile that is interpolated towards such a value is infinite, where numpy would give NaN.
    """
    if values.max() < math.inf:
        return np.quantile(values, levels)
    is_finite = np.isfinite(values)
    capped = np.where(is_finite, values, values[is_finite].max(initial=0.0))
    upper_neighbours = np.quantile(values, levels, method="higher")
    found = np.where(upper_neighbours < math.inf, np.quantile(capped, levels), math.inf)
    return found[()]  # a scalar for a single level


def t_multiplier(count: int, level: float) -> float:
    """Return the half-width of Student's interval for a mean of `count` values, in standard errors."""
    return float(-scipy.special.stdtrit(count - 1, level / 2))


def mean_limits(values: Array, level: float, times: int = 1) -> tuple[Array, Array]:
    """Return the lower and upper ends of a confidence interval for each mean along the last axis.

    `level` is the chance that it misses. With `times`, it is the interval that so many times as many trials would give.

    It is Student's interval, widened on the side of the skew by twice Edgeworth's first term, which is skewness·(2t² +
    1)/(6√n) standard errors. It rests on the central limit theorem, so it is approximate. Without the widening it would
    miss the mean of skewed trials far more often than `level`, at the small levels that the claims use. The term is
    doubled because a sample that misses the long tail also understates its skewness.
    """
    count = values.shape[-1]
    mean = values.mean(axis=-1)
    centred = values - mean[..., None]
    squares = centred * centred
    deviation = np.sqrt(squares.sum(axis=-1) / (count - 1))
    skewness = (squares * centred).mean(axis=-1) / np.where(deviation > 0, deviation, 1.0) ** 3

    total = count * times
    t = t_multiplier(total, level)
    shift = skewness * (2 * t * t + 1) / (3 * math.sqrt(total))
    standard_error = deviation / math.sqrt(total)
    low = mean - (t - np.minimum(shift, 0)) * standard_error
    high = mean + (t + np.maximum(shift, 0)) * standard_error
    return low, high


def mean_interval(values: Array, level: float) -> Interval:
    """Return Student's interval for the mean of one sample, widened for its skew. One value gives the whole line."""
    if len(values) < 2:
        return -math.inf, math.inf
    low, high = mean_limits(values, level)
    return float(low), float(high)


def unseen_share(count: int, level: float) -> float:
    """Return the probability p of the likeliest event that `count` trials may all have missed.

    They all miss it with the chance (1 − p)^count ≤ exp(−p·count). For any greater p, that is below `level`/2.
    """
    return min(1.0, math.log(2 / level) / count)


def guarded_mean_interval(
    values: Array, level: float, times: int = 1, limits: Interval = (-math.inf, math.inf)
) -> Interval:
    """Return a confidence interval for a mean: Student's, widened for a tail that the trials may have missed.

    `level` is the chance that it misses, and `limits` bound every value. With `times`, it is the interval that so many
    times as many trials would give.

    An event of probability up to log(2/level)/count can go unseen. So each end must also allow for that much mass
    beyond the farthest trial. The mass is put at the mean of a Pareto tail that is fitted on the safe side, but never
    beyond the limits. If that tail is too heavy to have a mean, the mass is put at the limit, which may be infinite.
    With fewer than two values, the interval is `limits`.
    """
    count = len(values)
    if count < 2:
        return limits
    mean = float(values.mean())
    spread = float(np.ptp(values))
    size = float(np.abs(values).max())  # values are divided by this, so that their cubes cannot overflow
    unseen_probability = unseen_share(count * times, level)

    # A reach is how far below or above the centre an unseen trial is taken to lie.
    if spread > _RELATIVE_ROUNDING * size:
        low, high = (size * float(end) for end in mean_limits(values / size, level, times))
        centred = values - np.median(values)
        reach_down = size * _tail_reach(-centred / size, spread / size, times)
        reach_up = size * _tail_reach(centred / size, spread / size, times)
    else:  # the trials are all equal, but for rounding
        low = high = mean
        reach_down = reach_up = _reach_of_a_constant(mean, limits, unseen_probability)

    lower_limit, upper_limit = limits
    low = min(low, mean - unseen_probability * min(reach_down, mean - lower_limit))
    high = max(high, mean + unseen_probability * min(reach_up, upper_limit - mean))
    return max(low, lower_limit), min(high, upper_limit)


def _reach_of_a_constant(value: float, limits: Interval, unseen: float) -> float:
    """Return how far from `value` an unseen trial is taken to lie, when every trial has had that value: 0 or ∞.

    Such a sample has no tail to fit. The answer is ∞, which means as far as the `limits` allow, in two cases: if the
    value lies at one of two finite limits, as when every trial was a success; and if the trials are so few that
    `unseen`, the probability of what they may have missed, is a half or more. Otherwise it is 0, and the verdict's
    caveat on outliers covers the risk.
    """
    width = limits[1] - limits[0]
    distance_to_a_limit = min(value - limits[0], limits[1] - value)
    is_at_a_limit = math.isfinite(width) and distance_to_a_limit <= _NEARNESS_TO_A_LIMIT * width
    has_too_few_trials = unseen >= 0.5
    if is_at_a_limit or has_too_few_trials:
        return math.inf
    return 0.0


def _tail_reach(centred: Array, spread: float, times: int) -> float:
    """Return how far above the median a trial that exceeds all of these would lie, on average.

    `centred` are the trials less their median, and `spread` is their range. A generalised Pareto law is fitted to the
    largest of them, and its shape ξ is raised by a few standard errors to be safe: by less if the answer is to be for
    `times` as many trials. The answer is infinite if ξ ≥ 1, as such a tail has no mean. It is `spread` if no trial lies
    above the median.
    """
    above = np.sort(centred[centred > _RELATIVE_ROUNDING * spread])
    if not len(above):  # there is no upper tail to fit
        return spread
    tail_count = min(len(above), _TAIL_TRIALS_PER_ROOT_N * math.isqrt(len(centred)))
    # The tail starts a little above the largest trial that is left out of it, so that near ties do not distort the fit.
    threshold = _THRESHOLD_FACTOR * above[-tail_count - 1] if tail_count < len(above) else 0.0
    excesses = above[-tail_count:] - threshold
    shape = _pareto_shape(excesses[excesses > _RELATIVE_ROUNDING * spread])
    # The shape's standard error is about (1 + ξ)/√tail_count, and that count grows like the root of the trials' number.
    shape += _STANDARD_ERRORS_ADDED_TO_SHAPE * max(1 + shape, 0.0) / math.sqrt(tail_count * math.sqrt(times))
    if shape < 1:
        return float(above[-1]) / (1 - max(shape, 0.0))  # a Pareto variable that exceeds x has the mean x/(1 − ξ)
    return math.inf


def _pareto_shape(excesses: Array) -> float:
    """Return the shape ξ of a generalised Pareto law that is fitted to positive `excesses`, in rising order.

    The law's mean is finite for ξ < 1, and −1 is a hard end. The estimate is that of Zhang and Stephens (2009): it
    averages θ = −ξ/σ over a grid, with the profile likelihood as the weight.
    """
    are_all_equal = not len(excesses) or excesses[0] > (1 - 1e-9) * excesses[-1]
    if are_all_equal:
        return -1.0
    largest = excesses[-1]
    lower_quartile = excesses[len(excesses) // 4]
    # The grid is that of Zhang and Stephens. Every θ is below 1/largest, so that each 1 − θ·excess is positive.
    grid = 1 - np.sqrt(_GRID_POINTS / (np.arange(_GRID_POINTS) + 0.5))
    thetas = 1 / largest + grid / (3 * lower_quartile)
    thetas = thetas[np.abs(thetas) * largest > 1e-9]  # at θ = 0 the likelihood is 0/0
    shapes = np.log1p(-np.outer(thetas, excesses)).mean(axis=1)  # the likeliest ξ for each θ
    log_likelihoods = len(excesses) * (np.log(-thetas / shapes) - shapes - 1)
    theta = scipy.special.softmax(log_likelihoods) @ thetas
    return float(np.log1p(-theta * excesses).mean())
