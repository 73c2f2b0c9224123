"""Whether two samples come from one law, or from the very same draws, up to rounding."""

from collections.abc import Iterator

import numpy as np
import scipy

from resketch.inference.intervals import t_multiplier
from resketch.values import Array

ROUNDING = 1e-5
"""Values that agree to this relative accuracy count as equal, so that atoms survive another BLAS."""
_TAILS = (0.01, 0.1, 0.9, 0.99, 0.999)


def _levels(pooled: Array) -> np.ndarray:
    """Number the distinct values, merging those within rounding of the lowest of their group."""
    order = np.argsort(pooled, kind="stable")
    ordered = pooled[order]
    reach = np.searchsorted(ordered, ordered + ROUNDING * np.abs(ordered) + 1e-12, side="right").tolist()
    starts, index = np.zeros(len(pooled), dtype=int), 0
    while index < len(pooled):
        starts[index], index = 1, reach[index]
    levels = np.empty(len(pooled), dtype=int)
    levels[order] = np.cumsum(starts) - 1
    return levels


def differences(new: Array, old: Array, level: float) -> Iterator[str]:
    """How the samples differ by more than chance, with both values and the tolerance. Nothing if they agree.

    Three tests share `level`: of location (rank sum), of the whole distribution function (Kolmogorov and
    Smirnov) and of the tails (Fisher's exact test at pooled quantiles). Each is a permutation test, valid for
    any law, atoms included.
    """
    n, m = len(new), len(old)
    pooled = np.concatenate([new, old])
    levels = _levels(pooled)
    in_new, in_old = (np.bincount(part, minlength=levels.max() + 1) for part in (levels[:n], levels[n:]))
    both, below = in_new + in_old, np.cumsum(in_new + in_old)
    value_at = np.sort(pooled)[below - 1]
    if len(both) == 1:
        return
    if len(both) == 2 and not np.any(in_new * in_old) and min(n, m) == 1:
        yield f"value {new[0]:.7g}, baseline {old[0]:.7g}; tolerance {ROUNDING:g} of it"
        return

    ranks = below - (both - 1) / 2 - (n + m + 1) / 2
    error = np.sqrt((both @ ranks**2) / (n * m * (n + m) * (n + m - 1)))
    chance, tolerance = 0.5 + (in_new @ ranks) / (n * m), t_multiplier(10**9, level / 3) * error
    if abs(chance - 0.5) > tolerance:
        yield (
            f"median {np.median(new):.6g}, baseline {np.median(old):.6g}: a trial exceeds a baseline trial with "
            f"probability {chance:.3f}; tolerance 0.5 ± {tolerance:.3f}"
        )

    share_new, share_old = np.cumsum(in_new) / n, np.cumsum(in_old) / m
    worst = int(np.argmax(np.abs(share_new - share_old)))
    tolerance = np.sqrt(np.log(2.2 / (level / 3)) * (n + m) / (2 * n * m))
    if abs(share_new[worst] - share_old[worst]) > tolerance:
        yield (
            f"share of trials up to {value_at[worst]:.6g} is {share_new[worst]:.4f}, baseline {share_old[worst]:.4f}; "
            f"tolerance ± {tolerance:.4f}"
        )

    for cut in dict.fromkeys(np.searchsorted(below, np.array(_TAILS) * (n + m)).tolist()):
        over, over_new = int(n + m - below[cut]), int(in_new[cut + 1 :].sum())
        counts = np.arange(max(0, over - m), min(over, n) + 1)
        weights = -sum(scipy.special.gammaln(k + 1) for k in (counts, n - counts, over - counts, m - over + counts))
        cumulative = np.cumsum(scipy.special.softmax(weights))
        tail = level / (6 * len(_TAILS))
        low, high = counts[np.minimum(np.searchsorted(cumulative, [tail, 1 - tail]), len(counts) - 1)]
        if not low <= over_new <= high:
            yield (
                f"{over_new} of {n} trials are above {value_at[cut]:.6g}, baseline {over - over_new} of {m}; "
                f"tolerance {low} to {high}"
            )


TRIAL_BY_TRIAL = 1e-4
"""Trials of the same draws agree to this share of the old one, or of their median size if that is more."""
STRAYS = 0.02
"""The share of trials that may differ all the same: rounding can tip a choice, such as a rank or a penalty."""


def trial_differences(new: Array, old: Array) -> Iterator[str]:
    """How two runs on the same random draws differ by more than rounding. Nothing if they agree."""
    a, b = (np.nan_to_num(values, posinf=0.0) for values in (new, old))
    differ = np.abs(a - b) > TRIAL_BY_TRIAL * np.maximum(np.abs(b), np.median(np.abs(b))) + 1e-12
    differ |= np.isinf(new) != np.isinf(old)
    if differ.sum() > STRAYS * len(old):
        first = int(np.argmax(differ))
        yield (
            f"{differ.sum()} of {len(old)} trials differ; trial {first} is {new[first]:.7g}, "
            f"baseline {old[first]:.7g}; tolerance {TRIAL_BY_TRIAL:g} of it"
        )
