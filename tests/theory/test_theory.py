"""The exact laws against reference values and scipy.stats, and the layers' independence."""

import ast
import math

import numpy as np
import pytest
import scipy.stats

from resketch.papers.maillard_munos import bounds as mm
from resketch.theory import sketch_laws as tw
from tests.support import ROOT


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


@pytest.mark.parametrize(("M", "probability"), [(64, 0.01), (512, 1e-4), (30, 0.1)])
def test_lemma_1_is_inverted_exactly(M, probability):
    epsilon = mm.lemma_1(M, probability)
    assert 0 < epsilon < 1
    assert math.exp(-M * (epsilon**2 / 4 - epsilon**3 / 6)) == pytest.approx(probability)
    assert mm.lemma_1(12, 0.1) == math.inf


def test_corollary_1_is_the_minimum_of_the_bound_in_its_proof():
    setting = mm.Setting(
        K=10**12, delta=0.1, sigma=0.5, L=2, alpha_norm=1.6, mean_feature_norm=1.6, max_feature_norm=2, remainder=0
    )
    sizes = np.geomspace(1, 1e10, 4000)
    assert min(setting.inequality_5(M) + 8 * setting.theorem_1(M) for M in sizes) == pytest.approx(
        setting.corollary_risk(), rel=1e-3
    )
    assert min(setting.inequality_6(M, setting.theorem_1(M)) for M in sizes) == pytest.approx(
        setting.corollary_empirical(), rel=1e-3
    )


SIMULATION = {"sketches", "problems", "solvers", "experiments"}


@pytest.mark.parametrize(
    ("layers", "forbidden"),
    [
        ({"theory", "plots"}, SIMULATION),
        (SIMULATION, {"theory", "files", "datasets", "pipeline", "plots", "matplotlib", "snakemake"}),
    ],
)
def test_layers_do_not_import_one_another(layers, forbidden):
    files = [file for layer in layers for file in (ROOT / "src" / "resketch" / layer).glob("*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert "numpy" in names
    assert not {name.removeprefix("resketch.").partition(".")[0] for name in names} & forbidden
