"""The statistics of summary.csv."""

import math

from resketch.inference.intervals import quantile_interval, quantiles
from resketch.values import Array

STATISTICS = ("trials", "mean", "sem", "p10", "median", "p90", "median_low", "median_high")
"""The columns, in order. `sem` is the standard error of the mean, and the last two are the median's 95% interval."""


def summarise(values: Array) -> dict[str, float]:
    """Return the statistics of summary.csv for one metric's values in the trials of one cell, in its order.

    `sem` is the standard error of the mean, and `median_low` to `median_high` is the median's 95% interval. A statistic
    that needs more trials than there are is NaN.
    """
    count = len(values)
    p10, median, p90 = quantiles(values, [0.1, 0.5, 0.9]).tolist()
    median_low, median_high = quantile_interval(values, q=0.5, level=0.05)
    has_spread = count > 1 and values.max() < math.inf  # a trial that failed counts as infinite
    sem = float(values.std(ddof=1)) / math.sqrt(count) if has_spread else math.nan
    return {
        "trials": count,
        "mean": float(values.mean()),
        "sem": sem,
        "p10": p10,
        "median": median,
        "p90": p90,
        "median_low": median_low if math.isfinite(median_low) else math.nan,
        "median_high": median_high if math.isfinite(median_high) else math.nan,
    }
