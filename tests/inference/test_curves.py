"""The shapes of curves, and the fits to them."""

import numpy as np
import pytest
import scipy.stats

from resketch.inference.curves import PairedCurve, fit_gap, power_law

X = np.arange(1, 9)
EVEN = scipy.stats.norm.ppf((np.arange(50) + 0.5) / 50)
"""A sample with no skew, whose interval is Student's."""


def test_the_gap_fit_recovers_its_coefficients_and_sees_a_misfit():
    rng = np.random.default_rng(0)
    noise = rng.standard_normal((8, 400)) * 0.05 + rng.standard_normal(400)
    fit = fit_gap(X, (0.3 * X - 2 / X + 1)[:, None] + noise, 1e-4)
    assert fit.C_interval[0] < -2 < fit.C_interval[1] < -1.8
    assert fit.r_squared > 0.999 and fit.worst_z < 5
    assert fit_gap(X, np.sin(X)[:, None] + noise, 1e-4).r_squared < 0.75


def test_the_gap_fit_is_the_regression_of_the_mean_curve():
    gaps = np.sin(X)[:, None] + np.random.default_rng(1).standard_normal((8, 30))
    fit, means = fit_gap(X, gaps, 0.05), gaps.mean(axis=1)
    coefficients = np.polyfit(X, X * means, 2, w=1 / X)  # p1 times the form is a quadratic
    assert [fit.a, fit.c, fit.C] == pytest.approx(coefficients)
    assert fit(X) == pytest.approx(np.polyval(coefficients, X) / X)
    assert fit.r_squared == pytest.approx(np.corrcoef(fit(X), means)[0, 1] ** 2)
    residuals = [gap - np.polyval(np.polyfit(X, X * gap, 2, w=1 / X), X) / X for gap in gaps.T]
    assert fit.worst_z == pytest.approx(np.abs(scipy.stats.ttest_1samp(residuals, 0).statistic).max())


@pytest.mark.parametrize(
    ("means", "dips", "never"),
    [
        ((X - 3.0) ** 2, True, False),
        (X, False, True),
        (-X, False, True),
        (-((X - 4.5) ** 2), False, True),
        (0 * X, False, False),
        ([2, 1, 2], True, False),
        ([1, 2, 3], False, True),
        ([1, 2], False, False),
        ([1, 2, 2, 3], False, False),
        ([1, 2, 3, 3], False, True),
    ],
)
def test_a_curve_is_shown_to_dip_or_not_to_or_neither(means, dips, never):
    noise = 0.1 * np.random.default_rng(3).standard_normal((len(means), 200))
    curve = PairedCurve(np.array(means)[:, None] + noise, 1e-5)
    assert (curve.dips(), curve.never_dips()) == (dips, never)
    assert curve.plausible_minima() == [i for i, mean in enumerate(means) if mean == min(means)]


@pytest.mark.parametrize("points", [2, 5])
def test_the_level_is_split_over_the_pairs_of_points(points):
    reach = scipy.stats.t(49).isf(0.01 / (points * (points - 1))) * scipy.stats.sem(EVEN)
    for factor, is_shown in ((0.999, False), (1.001, True)):
        values = np.array([EVEN + factor * reach, *[0 * EVEN] * (points - 1)])
        assert PairedCurve(values, 0.01).above[0, 1] == is_shown
        assert PairedCurve(values, 0.01, times=2).above[0, 1]


def test_a_difference_of_rounding_or_of_one_trial_shows_nothing():
    assert not PairedCurve(np.array([[100.0] * 9, [100 + 1e-8] * 9]), 0.01).above.any()
    assert PairedCurve(np.array([[100.0] * 2, [100 + 1e-6] * 2]), 0.01).above.tolist() == [
        [False, False],
        [True, False],
    ]
    assert not PairedCurve(np.array([[1.0], [2.0]]), 0.01).above.any()


def test_a_power_law_through_two_points():
    """The slope is log(m₂/m₁)/log 4, and each mean has a relative error of sem/10."""
    factor, slope, (low, high) = power_law(np.array([4, 16]), [(10 + EVEN) / 2, (10 + EVEN) / 4], 0.05)
    half = scipy.stats.t(49).ppf(0.975) * np.sqrt(2) * scipy.stats.sem(EVEN) / 10 / np.log(4)
    assert (factor, slope, low, high) == pytest.approx((10, -0.5, -0.5 - half, -0.5 + half))
