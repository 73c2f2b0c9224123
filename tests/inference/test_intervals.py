"""Intervals against scipy's, against values worked out by other means, and against their stated levels."""

import math

import numpy as np
import pytest
import scipy.stats

from resketch.inference import intervals
from resketch.inference.intervals import (
    guarded_mean_interval,
    mean_interval,
    proportion_interval,
    quantile_interval,
    quantiles,
    t_multiplier,
)
from tests.support import ALARM


def evenly(law, count):
    """A sample that follows its law as closely as one can."""
    return law.ppf((np.arange(count) + 0.5) / count)


@pytest.mark.parametrize(
    ("count", "q", "level"),
    [
        (100, 0.5, 0.05),
        (10_000, 0.99, 1e-6),
        (7, 0.5, 0.05),
        (3_000_000, 0.5, 0.05),
        (5000, 0.01, 1e-9),
        (900, 0.2, 0.3),
    ],
)
def test_intervals_are_scipys(count, q, level):
    values = np.random.default_rng(0).permutation(count).astype(float)
    assert quantile_interval(values, q, level) == scipy.stats.quantile_test(values, p=q).confidence_interval(1 - level)
    for successes in (0, 3, count):
        assert proportion_interval(successes, count, level) == pytest.approx(
            scipy.stats.binomtest(successes, count).proportion_ci(1 - level), rel=1e-4
        )


def test_too_few_trials_leave_a_quantile_open():
    """All of 5 trials lie on one side of the median with probability 1/32, and of 6 with 1/64."""
    assert quantile_interval(np.arange(5.0), 0.5, 0.05) == (-math.inf, math.inf)
    assert quantile_interval(np.arange(6.0), 0.5, 0.05) == (0, 5)
    assert quantile_interval(np.arange(20.0), 0.99, 0.05) == (18, math.inf)
    assert quantile_interval(np.arange(20.0), 0.01, 0.05) == (-math.inf, 1)


def test_a_multiple_of_the_trials_is_as_if_they_were_repeated():
    values = evenly(scipy.stats.expon, 400)
    assert quantile_interval(values, 0.8, 1e-4, 4) == quantile_interval(np.tile(values, 4), 0.8, 1e-4)
    assert intervals.mean_limits(values, 1e-4, 4) == pytest.approx(mean_interval(np.tile(values, 4), 1e-4), rel=1e-3)


def test_a_quantile_that_leans_on_a_failed_trial_is_infinite():
    assert list(quantiles(np.array([1, 3, 2, np.inf, 4]), [0, 0.625, 0.75, 0.76, 1])) == [1, 3.5, 4, np.inf, np.inf]
    assert quantiles(np.array([np.inf] * 2), 0.0) == np.inf and quantiles(np.array([1.0, 2.0]), 0.25) == 1.25


def test_the_t_multiplier_is_two_sided():
    """With one degree of freedom the law is Cauchy's, and with two its distribution is ½ + t/(2√(2 + t²))."""
    assert t_multiplier(2, 0.05) == pytest.approx(math.tan(0.475 * math.pi))
    assert t_multiplier(3, 0.01) == pytest.approx(0.99 * math.sqrt(2 / (1 - 0.99**2)))


def test_the_interval_of_a_mean_is_students_without_skew():
    sample = 5 + evenly(scipy.stats.norm, 12)
    assert mean_interval(sample, 0.01) == pytest.approx(scipy.stats.ttest_1samp(sample, 0).confidence_interval(0.99))
    assert mean_interval(sample[:1], 0.01) == (-math.inf, math.inf) and mean_interval(np.ones(2), 0.01) == (1, 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_skew_widens_its_own_side_by_twice_edgeworths_term(sign):
    """0, 0, 3 has mean 1, variance 3, third moment 2 and standard error 1. Edgeworth's term is γ(2t² + 1)/(6√n)."""
    t = 0.9 * math.sqrt(2 / (1 - 0.9**2))
    widening = 2 * (2 / 3**1.5) * (2 * t**2 + 1) / (6 * math.sqrt(3))
    expected = sorted([sign * (1 - t), sign * (1 + t + widening)])
    assert mean_interval(sign * np.array([0.0, 0, 3]), 0.1) == pytest.approx(expected)


def test_the_mean_interval_keeps_its_level_on_skewed_trials_where_students_does_not():
    samples = np.random.default_rng(0).chisquare(1, (40_000, 100))
    ours = np.sum(intervals.mean_limits(samples, 0.002)[1] < 1)
    students = np.sum(scipy.stats.ttest_1samp(samples, 1, axis=1, alternative="less").pvalue < 0.001)
    assert ours <= scipy.stats.binom(len(samples), 0.001).isf(ALARM) < students


@pytest.mark.parametrize(
    ("draw", "mean", "rate"),
    [
        (lambda rng, size: rng.pareto(1.3, size), 1 / 0.3, 0.004),
        (lambda rng, size: rng.lognormal(0, 2.5, size), np.exp(2.5**2 / 2), 5e-4),
    ],
    ids=["no variance", "lognormal"],
)
def test_the_guarded_interval_is_seldom_wrong_on_tails_that_the_plain_one_misses(draw, mean, rate):
    """One side's share of the level is 5e-4. With no variance the guard misses that: 0.004, on 50,000 other samples."""
    samples = draw(np.random.default_rng(1), (3000, 100))
    guarded, plain = (
        sum(f(sample, 1e-3)[1] < mean for sample in samples) for f in (guarded_mean_interval, mean_interval)
    )
    allowed = scipy.stats.binom(len(samples), rate).isf(0.01)
    assert guarded <= allowed and plain > 3 * allowed


def test_the_guard_costs_a_light_tail_nothing():
    sample = np.random.default_rng(2).standard_normal(1000)
    assert guarded_mean_interval(sample, 1e-5) == pytest.approx(mean_interval(sample, 1e-5))


def test_trials_that_all_lie_at_one_limit_leave_room_for_an_unseen_one_at_the_other():
    """An event of probability p goes unseen with probability (1 − p)ⁿ ≈ exp(−pn), and that is level/2."""
    unseen, constant = math.log(2 / 1e-4) / 500, np.full(500, 3.0)
    assert guarded_mean_interval(constant, 1e-4, 1, (3, 13)) == pytest.approx((3, 3 + 10 * unseen))
    assert guarded_mean_interval(constant, 1e-4, 4, (1, 3)) == pytest.approx((3 - unseen / 2, 3))
    assert guarded_mean_interval(constant, 1e-4, 1, (1, 13)) == guarded_mean_interval(constant, 1e-4) == (3, 3)
    assert guarded_mean_interval(constant[:19], 1e-4) == (-math.inf, math.inf)
    assert guarded_mean_interval(constant[:1], 1e-4, 1, (1, 13)) == (1, 13)


@pytest.mark.parametrize("shape", [-0.5, 0.01, 0.4, 1.2])
def test_the_shape_of_a_pareto_tail_is_the_maximum_likelihood_one(shape):
    excesses = 7 * evenly(scipy.stats.genpareto(shape), 500)
    assert intervals._pareto_shape(excesses) == pytest.approx(scipy.stats.genpareto.fit(excesses, floc=0)[0], abs=0.02)
    assert intervals._pareto_shape(np.ones(9)) == intervals._pareto_shape(np.ones(0)) == -1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_heavy_tail_is_extended_by_its_fitted_shape_and_one_with_no_mean_is_left_open(sign):
    """Beyond x, a Pareto tail of shape ξ has the mean x/(1 − ξ). ξ is fitted to the top 5√n, plus 3 standard errors."""
    sample = evenly(scipy.stats.pareto(1 / 0.62), 2500)
    centred = sample - np.median(sample)
    shape = scipy.stats.genpareto.fit(centred[centred > 1.05 * centred[-251]] - 1.05 * centred[-251], floc=0)[0]
    beyond = centred[-1] / (1 - shape - 3 * (1 + shape) / math.sqrt(250))
    end = sign * guarded_mean_interval(sign * sample, 1e-5)[sign > 0]
    assert end - sample.mean() == pytest.approx(math.log(2e5) / 2500 * beyond, rel=0.15)
    assert guarded_mean_interval(sign * evenly(scipy.stats.pareto(0.9), 2500), 1e-5)[sign > 0] == sign * math.inf


@pytest.mark.parametrize(("scale", "shift"), [(1e-30, 0), (1e30, 0), (-1, 0), (1, 1000)])
def test_the_guarded_interval_moves_with_its_trials(scale, shift):
    sample = evenly(scipy.stats.pareto(2.5), 400)
    moved = np.sort((np.array(guarded_mean_interval(scale * sample + shift, 1e-5)) - shift) / scale)
    assert moved == pytest.approx(guarded_mean_interval(sample, 1e-5))
