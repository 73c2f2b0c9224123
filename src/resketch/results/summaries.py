"""The statistics of summary.csv."""

import math

from resketch.inference.intervals import quantile_interval, quantiles
from resketch.values import Array

STATISTICS = ("trials", "mean", "sem", "p10", "median", "p90", "median_low", "median_high")


def summarise(values: Array) -> dict[str, float]:
    """A statistic that needs more trials than there are is NaN, and is written as an empty cell."""
    count = len(values)
    p10, median, p90 = quantiles(values, [0.1, 0.5, 0.9]).tolist()
    low, high = (end if math.isfinite(end) else math.nan for end in quantile_interval(values, 0.5, 0.05))
    sem = float(values.std(ddof=1)) / math.sqrt(count) if count > 1 and values.max() < math.inf else math.nan
    return dict(zip(STATISTICS, (count, float(values.mean()), sem, p10, median, p90, low, high), strict=True))
