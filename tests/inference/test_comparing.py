"""The tolerances of the two comparisons, at their edges, against scipy's tests."""

import re

import numpy as np
import pytest
import scipy.stats

from resketch.inference.comparing import differences, trial_differences


@pytest.mark.parametrize(("strays", "is_reported"), [(0, False), (4, False), (5, True), (39, True)])
def test_two_trials_in_a_hundred_may_stray_and_no_more(strays, is_reported):
    old = np.linspace(1, 2, 200)
    new = old + (np.arange(200) >= 200 - strays)
    said = list(trial_differences(new, old))
    assert bool(said) == is_reported
    assert not said or said[0].startswith(f"{strays} of 200 trials differ; trial {200 - strays} is ")


@pytest.mark.parametrize(
    ("old", "shift", "is_reported"),
    [(10.0, 0.9e-3, False), (10.0, -1.1e-3, True), (-10.0, 1.1e-3, True), (0.0, 0.9e-12, False), (0.0, 1.1e-12, True)],
)
def test_a_trial_may_move_by_a_ten_thousandth_of_its_size(old, shift, is_reported):
    assert any(trial_differences(np.full(9, old + shift), np.full(9, old))) == is_reported


def test_a_small_trial_is_measured_against_the_median_and_a_failure_against_nothing():
    old = np.array([0.0, 10, 10])
    assert [any(trial_differences(old + np.array([move, 0, 0]), old)) for move in (0.9e-3, 1.1e-3)] == [False, True]
    failed = np.array([np.inf, 10, 10])
    assert any(trial_differences(failed, old)) and any(trial_differences(old, failed))
    assert not any(trial_differences(failed, failed))


def numbers(message):
    return [float(text) for text in re.findall(r"\d+\.?\d*(?:e-?\d+)?", message)]


@pytest.mark.parametrize("ties", [False, True])
def test_the_three_tests_have_scipys_statistics_and_thresholds(ties):
    rng, level, (n, m) = np.random.default_rng(0), 3e-3, (300, 500)
    new, old = 11 + rng.standard_normal(n), 10 + rng.standard_normal(m)
    new, old = (np.round(new), np.round(old)) if ties else (np.round(new, 3), np.round(old, 3))
    ranks, shares, *tails = map(numbers, differences(new, old, level))

    peer = scipy.stats.mannwhitneyu(new, old, use_continuity=False, method="asymptotic")
    chance = peer.statistic / (n * m)
    error = (chance - 0.5) / scipy.stats.norm.isf(peer.pvalue / 2)
    allowed = error * scipy.stats.norm.isf(level / 6)
    assert ranks == pytest.approx([np.median(new), np.median(old), chance, 0.5, allowed], abs=6e-4)

    peer = scipy.stats.ks_2samp(new, old)
    assert shares[0] == peer.statistic_location and shares[2] - shares[1] == pytest.approx(peer.statistic, abs=1e-4)
    critical = scipy.stats.kstwobign.isf(level / 3) * np.sqrt(1 / n + 1 / m)
    assert critical < shares[3] < 1.01 * critical

    assert tails
    for over_new, n_said, cut, over_old, m_said, low, high in tails:
        assert (over_new, n_said, over_old, m_said) == (np.sum(new > cut), n, np.sum(old > cut), m)
        law = scipy.stats.hypergeom(n + m, n, int(over_new + over_old))
        assert [low, high] == list(law.ppf([level / 30, 1 - level / 30]))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_shift_is_reported_just_when_the_rank_sum_is_significant(direction):
    old, outcomes = scipy.stats.norm(50).ppf((np.arange(400) + 0.5) / 400), set()
    for shift in np.linspace(0.2, 0.3, 21):
        new = old + direction * shift
        p = scipy.stats.mannwhitneyu(new, old, use_continuity=False).pvalue
        is_reported = any(said.startswith("median") for said in differences(new, old, 3e-3))
        assert is_reported == (p < 1e-3) or 0.95e-3 < p < 1.05e-3
        outcomes.add(is_reported)
    assert outcomes == {True, False}


@pytest.mark.parametrize(("factor", "is_reported"), [(1 + 0.9e-5, False), (1 + 1.1e-5, True)])
@pytest.mark.parametrize("value", [3.0, -3.0])
@pytest.mark.parametrize("count", [1, 50])
def test_values_within_rounding_are_one_atom(factor, is_reported, value, count):
    assert any(differences(np.full(count, value * factor), np.full(count, value), 1e-4)) == is_reported
