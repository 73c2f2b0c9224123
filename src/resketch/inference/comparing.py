"""Whether two samples come from one law, or from the very same draws, up to rounding."""

from collections.abc import Iterator

import numpy as np
import scipy

from resketch.inference.intervals import t_multiplier
from resketch.values import Array

ROUNDING = 1e-5
"""Values that agree to this relative accuracy count as equal, so that atoms survive another BLAS."""
TOLERANCE_PER_TRIAL = 1e-4
"""Trials of the same draws agree to this share of the old one, or of their median size if that is more."""
SHARE_THAT_MAY_DIFFER = 0.02
"""The share of trials that may differ all the same: rounding can tip a choice, such as a rank or a penalty."""
_ABSOLUTE_ROUNDING = 1e-12
"""Added to each relative tolerance, for values that would be 0 but for rounding."""
_TAIL_QUANTILES = (0.01, 0.1, 0.9, 0.99, 0.999)
"""The levels of the quantiles at which the tails are compared."""
_PRACTICALLY_INFINITE_COUNT = 10**9
"""With so many values, Student's law is the normal one."""


def _group_numbers(pooled: Array) -> np.ndarray:
    """Group the values that are equal but for rounding, and return each value's group, numbered upwards from 0.

    So [5, 1, 1.0000001] gives [1, 0, 0]. A group begins at the lowest value that has no group yet, and takes all the
    values that exceed that one only by rounding.
    """
    order = np.argsort(pooled, kind="stable")
    ordered = pooled[order]
    highest_equal = ordered + ROUNDING * np.abs(ordered) + _ABSOLUTE_ROUNDING
    next_distinct = np.searchsorted(ordered, highest_equal, side="right").tolist()
    starts_a_group = np.zeros(len(pooled), dtype=int)
    index = 0
    while index < len(pooled):
        starts_a_group[index] = 1
        index = next_distinct[index]
    groups = np.empty(len(pooled), dtype=int)
    groups[order] = np.cumsum(starts_a_group) - 1
    return groups


class _Pooled:
    """Two samples, counted in groups of values that are equal to rounding. The groups are in rising order.

    `new_counts`, `old_counts` and `counts` say how many trials each group has of either sample and of both, and
    `cumulative_counts` how many it and all lower groups have. `highest` has each group's highest value.
    """

    def __init__(self, new: Array, old: Array) -> None:
        self.new = new
        self.old = old
        values = np.concatenate([new, old])
        groups = _group_numbers(values)
        self.new_counts = np.bincount(groups[: len(new)], minlength=groups.max() + 1)
        self.old_counts = np.bincount(groups[len(new) :], minlength=groups.max() + 1)
        self.counts = self.new_counts + self.old_counts
        self.cumulative_counts = np.cumsum(self.counts)
        self.highest = np.sort(values)[self.cumulative_counts - 1]

    def are_different_constants(self) -> bool:
        """Return whether each sample is constant, the two constants differ, and one sample has a single trial.

        A single trial suggests that nothing is random. So the difference is real, though a test could hardly show it.
        """
        # The counts say how many trials have each distinct value: in both samples together, in the new and in the old.
        has_two_values = len(self.counts) == 2
        share_a_value = np.any(self.new_counts * self.old_counts)
        one_is_a_single_trial = min(len(self.new), len(self.old)) == 1
        return has_two_values and not share_a_value and one_is_a_single_trial


def _location_difference(pooled: _Pooled, level: float, old_name: str) -> Iterator[str]:
    """Yield a sentence if the rank-sum test finds that the new sample tends to lie above or below the old one.

    `pooled` counts the trials of both in groups of tied values, in rising order. `level` is the chance of a false
    alarm. The test uses the normal approximation.
    """
    n = len(pooled.new)
    m = len(pooled.old)
    mean_ranks = pooled.cumulative_counts - (pooled.counts - 1) / 2  # the trials of a group share their mean rank
    centred_ranks = mean_ranks - (n + m + 1) / 2
    # The statistic is U/(nm), which estimates P(new > old), with a tie as a half. If the samples have one law, its
    # mean is ½, and its variance is Σ centred_rank² / (nm(n + m)(n + m − 1)), summed over all the trials.
    standard_error = np.sqrt((pooled.counts @ centred_ranks**2) / (n * m * (n + m) * (n + m - 1)))
    chance_new_is_greater = 0.5 + (pooled.new_counts @ centred_ranks) / (n * m)
    normal_quantile = t_multiplier(_PRACTICALLY_INFINITE_COUNT, level)  # Student's law tends to the normal one
    tolerance = normal_quantile * standard_error
    if abs(chance_new_is_greater - 0.5) > tolerance:
        yield (
            f"median {np.median(pooled.new):.6g}, {old_name} {np.median(pooled.old):.6g}: a trial exceeds a "
            f"{old_name} trial with probability {chance_new_is_greater:.3f}; tolerance 0.5 ± {tolerance:.3f}"
        )


def _distribution_difference(pooled: _Pooled, level: float, old_name: str) -> Iterator[str]:
    """Yield a sentence if Kolmogorov and Smirnov's test finds that the two distribution functions differ.

    `pooled` counts the trials of both samples in groups of tied values, in rising order. `level` is the chance of a
    false alarm.
    """
    n = len(pooled.new)
    m = len(pooled.old)
    cdf_new = np.cumsum(pooled.new_counts) / n
    cdf_old = np.cumsum(pooled.old_counts) / m
    widest_gap_at = int(np.argmax(np.abs(cdf_new - cdf_old)))
    # In the limit, the greatest gap exceeds t with a chance of at most 2·exp(−2t²·nm/(n + m)). This is solved for t,
    # with 2.2 in place of 2 to leave some room for small samples.
    tolerance = np.sqrt(np.log(2.2 / level) * (n + m) / (2 * n * m))
    if abs(cdf_new[widest_gap_at] - cdf_old[widest_gap_at]) > tolerance:
        yield (
            f"share of trials up to {pooled.highest[widest_gap_at]:.6g} is {cdf_new[widest_gap_at]:.4f}, "
            f"{old_name} {cdf_old[widest_gap_at]:.4f}; tolerance ± {tolerance:.4f}"
        )


def _hypergeometric_limits(n: int, m: int, drawn: int, tail: float) -> tuple[int, int]:
    """Return the fewest and the most new trials to expect among `drawn` that are picked from n new and m old ones.

    Each limit is crossed with a chance of at most `tail`.
    """
    counts = np.arange(max(0, drawn - m), min(drawn, n) + 1)
    two_by_two_table = (counts, n - counts, drawn - counts, m - drawn + counts)
    # A count's hypergeometric probability is proportional to 1 over the product of the table's factorials.
    log_weights = -sum(scipy.special.gammaln(entry + 1) for entry in two_by_two_table)
    cumulative = np.cumsum(scipy.special.softmax(log_weights))
    positions = np.searchsorted(cumulative, [tail, 1 - tail])
    low, high = counts[np.minimum(positions, len(counts) - 1)]
    return low, high


def _tail_differences(pooled: _Pooled, tail: float, old_name: str) -> Iterator[str]:
    """Yield a sentence for each extreme quantile of both samples together that too many or too few new trials exceed.

    The test is Fisher's exact one, and `tail` is the chance of a false alarm on each side of each test. `pooled` counts
    the trials of both samples in groups of tied values, in rising order.
    """
    n = len(pooled.new)
    m = len(pooled.old)
    groups_at_quantiles = np.searchsorted(pooled.cumulative_counts, np.array(_TAIL_QUANTILES) * (n + m)).tolist()
    for group in dict.fromkeys(groups_at_quantiles):  # each once, though several quantiles may fall in it
        all_above = int(n + m - pooled.cumulative_counts[group])
        new_above = int(pooled.new_counts[group + 1 :].sum())
        old_above = all_above - new_above
        low, high = _hypergeometric_limits(n, m, all_above, tail)
        if not low <= new_above <= high:
            yield (
                f"{new_above} of {n} trials are above {pooled.highest[group]:.6g}, {old_name} {old_above} of {m}; "
                f"tolerance {low} to {high}"
            )


def differences(new: Array, old: Array, level: float, old_name: str = "baseline") -> Iterator[str]:
    """Yield a sentence for each way in which two samples differ by more than chance. Nothing means that they agree.

    A sentence gives both values and the tolerance. Three tests share `level`: of location (rank sum), of the whole
    distribution function (Kolmogorov and Smirnov) and of the tails (Fisher's exact test at pooled quantiles). Each is
    a permutation test, valid for any law, atoms included. `old_name` is what the sentences call the old sample.
    """
    pooled = _Pooled(new, old)
    if len(pooled.counts) == 1:  # there is one group of tied values: they are all the same
        return
    if pooled.are_different_constants():
        yield f"value {new[0]:.7g}, {old_name} {old[0]:.7g}; tolerance {ROUNDING:g} of it"
        return
    yield from _location_difference(pooled, level / 3, old_name)
    yield from _distribution_difference(pooled, level / 3, old_name)
    # The last third of the level is split over the two sides of each quantile.
    level_per_side = level / (3 * 2 * len(_TAIL_QUANTILES))
    yield from _tail_differences(pooled, level_per_side, old_name)


def trial_differences(new: Array, old: Array) -> Iterator[str]:
    """Yield a sentence if two runs on the same random draws differ by more than rounding, and otherwise nothing.

    Trials are compared one by one. Each may differ by a small share of its old value, or of the old values' median size
    if that is more. A few may differ further, as rounding can tip a choice such as a rank.
    """
    finite_new = np.nan_to_num(new, posinf=0.0)  # failed trials are infinite, and are compared apart below
    finite_old = np.nan_to_num(old, posinf=0.0)
    scale = np.maximum(np.abs(finite_old), np.median(np.abs(finite_old)))
    differ = np.abs(finite_new - finite_old) > TOLERANCE_PER_TRIAL * scale + _ABSOLUTE_ROUNDING
    differ |= np.isinf(new) != np.isinf(old)
    if differ.sum() > SHARE_THAT_MAY_DIFFER * len(old):
        first = int(np.argmax(differ))
        yield (
            f"{differ.sum()} of {len(old)} trials differ; trial {first} is {new[first]:.7g}, "
            f"baseline {old[first]:.7g}; tolerance {TOLERANCE_PER_TRIAL:g} of it"
        )
