"""The exact laws against reference values and scipy.stats."""

import math

import numpy as np
import pytest
import scipy.stats

from resketch.changes.memo import kept_in
from resketch.theory import bidirectional, exact_law
from resketch.theory import sketch_laws as tw
from resketch.theory.bidirectional import DesignSpectrum


def quantiles(law, *levels):
    return [law.quantile(q) for q in levels]


def test_gaussian_least_squares_is_an_f_law():
    law = tw.gaussian_least_squares(64, 256)
    assert quantiles(law, 0.1, 0.5, 0.9) == pytest.approx([1.1188, 1.1530, 1.1941], abs=5e-5)
    ratios = np.linspace(1.05, 1.3, 9)
    np.testing.assert_allclose(law.cdf(ratios), scipy.stats.f(64, 193).cdf((ratios**2 - 1) * 193 / 64), rtol=1e-10)


def test_figure_2_laws_and_their_crossing():
    assert quantiles(tw.exponential_spike_on_toy(0.5), 0.5, 0.9, 0.99) == pytest.approx(
        [1.0243, 1.2015, 1.507], abs=5e-4
    )
    assert tw.gaussian_least_squares(1, 10).quantile(0.99) == pytest.approx(1.416, abs=5e-4)
    assert tw.gaussian_least_squares(1, 8).quantile(0.99) == pytest.approx(1.552, abs=5e-4)
    assert tw.gaussian_least_squares(1, 16).quantile(0.9) == pytest.approx(
        math.sqrt(1 + scipy.stats.t(16).ppf(0.95) ** 2 / 16)
    )


def test_figure_3_laws():
    assert quantiles(tw.gaussian_on_spike(30, 0.2), 0.1, 0.5, 0.9) == pytest.approx([1.112, 1.261, 1.348], abs=6e-4)
    ternary = tw.signs_on_spike(30, 0.2, 0.5)
    atoms = dict(zip(ternary.values.round(6), ternary.probabilities, strict=True))
    assert atoms[1.351882] == pytest.approx(0.5, abs=1e-8)
    assert atoms[1.138895] == pytest.approx(scipy.stats.binom(29, 0.5).pmf(14) / 2)
    assert ternary.worst() == pytest.approx((math.sqrt(2.16 / 1.16), 2.0**-30))  # the zero vector


def test_required_k_of_the_gaussian_law():
    def enough(k):
        return scipy.stats.f(10, k - 9).cdf((1.05**2 - 1) * (k - 9) / 10) >= 0.95

    assert tw.gaussian_least_squares_k(10, 1.05, 0.95) == next(k for k in range(10, 999) if enough(k))
    assert tw.gaussian_least_squares_k(10, 1.0, 0.95) is None


def test_our_gaussian_injectivity_holds_and_is_not_empty():
    alpha, G = tw.gaussian_injectivity(3, 16, 0.05), np.random.default_rng(0).standard_normal((20_000, 16, 3))
    least = np.linalg.eigvalsh(G.swapaxes(1, 2) @ G / 16)[:, 0]
    assert np.mean(least < alpha) <= 0.05 < np.mean(least < 4 * alpha)


def test_the_identity_for_b_is_the_mean_of_literal_projections_and_less_noisy():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((40, 12)) / np.arange(1, 13)
    signal = X @ rng.standard_normal(12)
    U, s, _ = np.linalg.svd(X, full_matrices=False)
    spectrum = DesignSpectrum(tuple(s**2 / 40), tuple((U.T @ signal) ** 2 / 40))
    for p1 in (1, 4, 9):
        literal = np.array([np.linalg.lstsq(X @ rng.standard_normal((12, p1)), signal)[1][0] / 40 for _ in range(4000)])
        draws = spectrum.bias_draws(p1)
        assert scipy.stats.ttest_ind(literal, draws, equal_var=False).pvalue > 1e-6
        assert scipy.stats.ttest_ind(literal, 1.15 * draws, equal_var=False).pvalue < 1e-6
        assert draws.var() < literal.var()
        assert spectrum.approximate_bias(p1) == pytest.approx(literal.mean(), rel=0.2)
    assert not spectrum.bias_draws(12).any() and spectrum.approximate_bias(15) == 0


def test_a_job_takes_the_draws_of_b_from_another_unless_they_are_of_other_code_or_damaged(tmp_path, monkeypatch):
    drawn, draw = [], bidirectional._draw_bias_curves
    monkeypatch.setattr(bidirectional, "_draw_bias_curves", lambda *given: drawn.append(1) or draw(*given))

    def job(weights=(1.0, 2.0, 3.0)):
        bidirectional._bias_curves.cache_clear()
        with kept_in(tmp_path):
            return DesignSpectrum((3.0, 2.0, 1.0), weights).bias_draws(1).tolist(), len(drawn)

    first, _ = job()
    assert job() == (first, 1)
    (file,) = tmp_path.iterdir()
    content = file.read_bytes()
    for count, damaged in enumerate([b"", content[:900], content[:900] + bytes(8) + content[908:]], 2):
        file.write_bytes(damaged)
        assert job() == job() == (first, count)
    assert job((3.0, 2.0, 1.0))[0] != first
    monkeypatch.setattr(bidirectional, "fingerprint", lambda stage: "edited")
    assert job() == (first, 6)


def test_a_gaussian_sketch_of_three_columns_has_an_exponential_injectivity_on_a_plane():
    """The sweep of Corollary 4.5 rests on it."""
    G = np.random.default_rng(0).standard_normal((20_000, 3, 2))
    least = np.linalg.eigvalsh(G.swapaxes(1, 2) @ G / 3)[:, 0]
    assert scipy.stats.kstest(3 * least, "expon").pvalue > 1e-6 > scipy.stats.kstest(2.7 * least, "expon").pvalue


def test_another_experiment_with_a_fact_named_dimension_does_not_get_the_law_of_one_vectors_stretch():
    cell = {"sketch": "gaussian", "k": 4}
    facts = {"dimension": 1}
    assert exact_law("injectivity", cell, facts, "alpha").cdf(1.0) == pytest.approx(scipy.stats.chi2(4).cdf(4))
    assert exact_law("a_users_own", cell, facts, "error") is None
