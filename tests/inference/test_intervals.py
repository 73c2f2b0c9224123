"""Intervals against scipy's and against their stated levels, and the shapes of curves."""

import numpy as np
import pytest
import scipy.stats

from resketch.inference.curves import PairedCurve, fit_gap
from resketch.inference.intervals import guarded_mean_interval, mean_interval, proportion_interval, quantile_interval

RNG = np.random.default_rng(0)
X = np.arange(1, 9)


@pytest.mark.parametrize(
    ("count", "q", "level"), [(100, 0.5, 0.05), (10_000, 0.99, 1e-6), (7, 0.5, 0.05), (3_000_000, 0.5, 0.05)]
)
def test_intervals_are_scipys(count, q, level):
    values = np.arange(float(count))
    assert quantile_interval(values, q, level) == scipy.stats.quantile_test(values, p=q).confidence_interval(1 - level)
    assert proportion_interval(3, count, level) == pytest.approx(
        scipy.stats.binomtest(3, count).proportion_ci(1 - level), rel=1e-4
    )


def test_the_mean_interval_keeps_its_level_on_skewed_trials_where_students_does_not():
    samples = RNG.chisquare(1, (10_000, 100))
    ours = np.mean([mean_interval(sample, 0.002)[1] < 1 for sample in samples])
    assert ours < 0.002 < np.mean(scipy.stats.ttest_1samp(samples, 1, axis=1, alternative="less").pvalue < 0.001)


def test_the_gap_fit_recovers_its_coefficients_and_sees_a_misfit():
    noise = RNG.standard_normal((8, 400)) * 0.05 + RNG.standard_normal(400)
    fit = fit_gap(X, (0.3 * X - 2 / X + 1)[:, None] + noise, 1e-4)
    assert fit.C_interval[0] < -2 < fit.C_interval[1] < -1.8
    assert fit.r_squared > 0.999 and fit.worst_z < 5
    assert fit_gap(X, np.sin(X)[:, None] + noise, 1e-4).r_squared < 0.75


@pytest.mark.parametrize(
    ("draw", "mean"),
    [
        (lambda rng, size: rng.pareto(1.3, size), 1 / 0.3),
        (lambda rng, size: rng.lognormal(0, 2.5, size), np.exp(2.5**2 / 2)),
        (lambda rng, size: 200.0 * (rng.random(size) < 1 / 200), 1.0),
    ],
    ids=["no variance", "lognormal", "a rare atom"],
)
def test_the_guarded_interval_is_seldom_wrong_on_tails_that_the_plain_one_misses(draw, mean):
    samples = draw(np.random.default_rng(1), (3000, 100))
    guarded, plain = (
        sum(f(sample, 1e-3)[1] < mean for sample in samples) for f in (guarded_mean_interval, mean_interval)
    )
    assert guarded <= 0.005 * len(samples) and plain > 10 * max(guarded, 3)


def test_the_guard_costs_a_light_tail_nothing():
    sample = np.random.default_rng(2).standard_normal(1000)
    assert guarded_mean_interval(sample, 1e-5) == pytest.approx(mean_interval(sample, 1e-5))


@pytest.mark.parametrize(
    ("means", "dips", "never"),
    [((X - 3.0) ** 2, True, False), (X, False, True), (-((X - 4.5) ** 2), False, True), (0 * X, False, False)],
    ids=["valley", "slope", "hill", "flat"],
)
def test_a_curve_is_shown_to_dip_or_not_to_or_neither(means, dips, never):
    curve = PairedCurve(means[:, None] + 0.1 * np.random.default_rng(3).standard_normal((8, 200)), 1e-5)
    assert (curve.dips(), curve.never_dips()) == (dips, never)
