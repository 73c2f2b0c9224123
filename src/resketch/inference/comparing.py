"""Whether two samples come from one law, or from the very same draws, up to rounding."""

from collections.abc import Iterator

import numpy as np
import scipy

from resketch.inference.intervals import t_multiplier
from resketch.values import Array

ROUNDING = 1e-5
"""Values that agree to this relative accuracy count as equal, so that atoms survive another BLAS."""
TRIAL_BY_TRIAL = 1e-4
"""Trials of the same draws agree to this share of the old one, or of their median size if that is more."""
STRAYS = 0.02
"""The share of trials that may differ all the same: rounding can tip a choice, such as a rank or a penalty."""
_ABSOLUTE_ROUNDING = 1e-12
"""Added to each relative tolerance, for values that would be 0 but for rounding."""
_TAILS = (0.01, 0.1, 0.9, 0.99, 0.999)
"""The levels of the quantiles at which the tails are compared."""
_NORMAL_COUNT = 10**9
"""With so many values, Student's law is the normal one."""


def _group_numbers(pooled: Array) -> np.ndarray:
    """Return for each value the number of its group, counted from the lowest group up.

    A group is a value together with all those that are within rounding above it.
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

    `in_new`, `in_old` and `in_both` count the trials of each group, and `up_to` those of it and all lower ones.
    `highest` has each group's highest value.
    """

    def __init__(self, new: Array, old: Array) -> None:
        self.new = new
        self.old = old
        values = np.concatenate([new, old])
        groups = _group_numbers(values)
        self.in_new = np.bincount(groups[: len(new)], minlength=groups.max() + 1)
        self.in_old = np.bincount(groups[len(new) :], minlength=groups.max() + 1)
        self.in_both = self.in_new + self.in_old
        self.up_to = np.cumsum(self.in_both)
        self.highest = np.sort(values)[self.up_to - 1]

    def are_different_constants(self) -> bool:
        """Return whether each sample has one value of its own, and one of them was run only once, as if not random."""
        share_a_value = np.any(self.in_new * self.in_old)
        return len(self.in_both) == 2 and not share_a_value and min(len(self.new), len(self.old)) == 1


def _location_difference(pooled: _Pooled, level: float) -> Iterator[str]:
    """Yield a sentence if the rank-sum test finds that one sample tends to lie above the other."""
    n = len(pooled.new)
    m = len(pooled.old)
    centred_ranks = pooled.up_to - (pooled.in_both - 1) / 2 - (n + m + 1) / 2  # ties share their mean rank
    standard_error = np.sqrt((pooled.in_both @ centred_ranks**2) / (n * m * (n + m) * (n + m - 1)))
    chance = 0.5 + (pooled.in_new @ centred_ranks) / (n * m)
    tolerance = t_multiplier(_NORMAL_COUNT, level) * standard_error
    if abs(chance - 0.5) > tolerance:
        yield (
            f"median {np.median(pooled.new):.6g}, baseline {np.median(pooled.old):.6g}: a trial exceeds a baseline "
            f"trial with probability {chance:.3f}; tolerance 0.5 ± {tolerance:.3f}"
        )


def _distribution_difference(pooled: _Pooled, level: float) -> Iterator[str]:
    """Yield a sentence if Kolmogorov and Smirnov's test finds that the two distribution functions differ."""
    n = len(pooled.new)
    m = len(pooled.old)
    share_new = np.cumsum(pooled.in_new) / n
    share_old = np.cumsum(pooled.in_old) / m
    worst = int(np.argmax(np.abs(share_new - share_old)))
    # The limiting law has 2 in place of 2.2, which leaves some room for small samples.
    tolerance = np.sqrt(np.log(2.2 / level) * (n + m) / (2 * n * m))
    if abs(share_new[worst] - share_old[worst]) > tolerance:
        yield (
            f"share of trials up to {pooled.highest[worst]:.6g} is {share_new[worst]:.4f}, "
            f"baseline {share_old[worst]:.4f}; tolerance ± {tolerance:.4f}"
        )


def _hypergeometric_limits(n: int, m: int, drawn: int, tail: float) -> tuple[int, int]:
    """Return the fewest and the most new trials to expect among `drawn` that are picked from n new and m old ones.

    Each limit is crossed with a chance of at most `tail`.
    """
    counts = np.arange(max(0, drawn - m), min(drawn, n) + 1)
    two_by_two_table = (counts, n - counts, drawn - counts, m - drawn + counts)
    log_weights = -sum(scipy.special.gammaln(entry + 1) for entry in two_by_two_table)
    cumulative = np.cumsum(scipy.special.softmax(log_weights))
    positions = np.searchsorted(cumulative, [tail, 1 - tail])
    low, high = counts[np.minimum(positions, len(counts) - 1)]
    return low, high


def _tail_differences(pooled: _Pooled, tail: float) -> Iterator[str]:
    """Yield a sentence for each pooled quantile that Fisher's exact test finds one sample to exceed more often.

    `tail` is the level of each side of each test.
    """
    n = len(pooled.new)
    m = len(pooled.old)
    cuts = np.searchsorted(pooled.up_to, np.array(_TAILS) * (n + m)).tolist()
    for cut in dict.fromkeys(cuts):
        above = int(n + m - pooled.up_to[cut])
        new_above = int(pooled.in_new[cut + 1 :].sum())
        low, high = _hypergeometric_limits(n, m, above, tail)
        if not low <= new_above <= high:
            yield (
                f"{new_above} of {n} trials are above {pooled.highest[cut]:.6g}, baseline {above - new_above} of {m}; "
                f"tolerance {low} to {high}"
            )


def differences(new: Array, old: Array, level: float) -> Iterator[str]:
    """Yield a sentence for each way in which two samples differ by more than chance. Nothing means that they agree.

    A sentence gives both values and the tolerance. Three tests share `level`: of location (rank sum), of the whole
    distribution function (Kolmogorov and Smirnov) and of the tails (Fisher's exact test at pooled quantiles). Each is
    a permutation test, valid for any law, atoms included.
    """
    pooled = _Pooled(new, old)
    if len(pooled.in_both) == 1:  # every value is the same
        return
    if pooled.are_different_constants():
        yield f"value {new[0]:.7g}, baseline {old[0]:.7g}; tolerance {ROUNDING:g} of it"
        return
    yield from _location_difference(pooled, level / 3)
    yield from _distribution_difference(pooled, level / 3)
    yield from _tail_differences(pooled, level / (3 * 2 * len(_TAILS)))  # a third, for two sides of each quantile


def trial_differences(new: Array, old: Array) -> Iterator[str]:
    """Yield a sentence if two runs on the same random draws differ by more than rounding, and otherwise nothing."""
    finite_new = np.nan_to_num(new, posinf=0.0)
    finite_old = np.nan_to_num(old, posinf=0.0)
    scale = np.maximum(np.abs(finite_old), np.median(np.abs(finite_old)))
    differ = np.abs(finite_new - finite_old) > TRIAL_BY_TRIAL * scale + _ABSOLUTE_ROUNDING
    differ |= np.isinf(new) != np.isinf(old)
    if differ.sum() > STRAYS * len(old):
        first = int(np.argmax(differ))
        yield (
            f"{differ.sum()} of {len(old)} trials differ; trial {first} is {new[first]:.7g}, "
            f"baseline {old[first]:.7g}; tolerance {TRIAL_BY_TRIAL:g} of it"
        )
