import numpy as np
import pytest
import scipy.stats

from resketch.experiments import (
    CompressedRegression,
    FeatureNorms,
    InnerProducts,
    NormPreservation,
    simulate,
    simulate_together,
)
from resketch.problems import CosineFeatures, HaarFeatures, WaveletFeatures
from resketch.problems.features import GRID, POINTS
from resketch.randomness import Block, stream
from tests.support import ALARM

FEATURES = [CosineFeatures(N=21), HaarFeatures(N=21), WaveletFeatures(N=21)]


@pytest.mark.parametrize("features", FEATURES, ids=lambda features: features.kind)
def test_each_basis_is_orthonormal_and_its_transforms_match_its_matrix(features):
    basis, weights = features.basis_at(np.arange(GRID)), stream(0).standard_normal(21)
    np.testing.assert_allclose(basis.T @ basis / GRID, np.eye(21), atol=1e-10)
    np.testing.assert_allclose(features.synthesise(weights), basis @ weights, atol=1e-9)
    np.testing.assert_allclose(features.analyse(basis @ weights), weights, atol=1e-9)
    np.testing.assert_allclose(features.squared_norms(), basis**2 @ features.scales() ** 2, atol=1e-9)


def test_features_are_the_papers():
    everywhere = np.arange(GRID)
    np.testing.assert_allclose(
        FEATURES[0].basis_at(everywhere)[:, 3], np.sqrt(2) * np.cos(3 * np.pi * POINTS), atol=1e-12
    )
    phi = (FEATURES[1].basis_at(everywhere) * FEATURES[1].scales())[:, 4]  # scale 2, translate 1
    u = 4 * POINTS - 1
    np.testing.assert_allclose(phi, 2**-0.5 * ((u > 0) & (u < 1)) * np.where(u < 0.5, 1, -1), atol=1e-12)
    assert FEATURES[1].mother() == pytest.approx((1, 1))


def test_norm_products_have_their_closed_forms():
    cosine = FeatureNorms(features=CosineFeatures(N=100, decay=0.5), target={"kind": "series", "decay": 1})
    assert simulate(cosine, 1)["mean_product"][0] == pytest.approx(np.sum(1 / np.arange(1, 101)))
    haar = FeatureNorms(features=HaarFeatures(N=255), target="ramp")
    assert simulate(haar, 1)["max_product"][0] == pytest.approx(np.sum(2 ** (-np.arange(8) / 2)) / 4)


@pytest.mark.parametrize(("K", "value"), [(64, 0.34), (256, 0.12), (1024, 0.045), (4096, 0.019)])
def test_the_reference_risks_come_out(K, value):
    """The reference values are means of 20 trials, and are held to four of the joint standard errors."""
    risks = simulate(CompressedRegression(features=CosineFeatures(N=2048), K=K, L="none"), 30)["excess_risk"]
    assert abs(risks.mean() - value) < 4 * risks.std(ddof=1) * np.sqrt(1 / 20 + 1 / 30)


def test_the_risk_has_the_law_of_a_plain_program_with_continuous_inputs():
    i, rng = np.arange(1, 65), stream("plain")

    def plain(sigma):
        b, x = rng.choice([-1, 1], 64) * i**-1.5, rng.random(40)
        eta = np.where(i == 1, 1, np.sqrt(2)) * np.cos(np.pi * np.outer(x, i - 1))
        span = i[:, None] ** -0.75 * rng.standard_normal((64, 12))
        return np.sum((span @ np.linalg.lstsq(eta @ span, eta @ b + sigma * rng.standard_normal(40))[0] - b) ** 2)

    cell = CompressedRegression(
        features=CosineFeatures(N=64), target={"kind": "series", "terms": 64}, K=40, M=12, L="none"
    )
    ours = simulate(cell, 600)["excess_risk"]
    p_values = [scipy.stats.ks_2samp(ours, [plain(sigma) for _ in range(600)]).pvalue for sigma in (0.5, 0.25)]
    assert p_values[0] > ALARM > p_values[1]


def test_the_corollarys_own_m():
    assert CompressedRegression(features=CosineFeatures(N=2048), K=256, M="corollary_empirical").facts()["M"] in (
        732,
        733,
    )


@pytest.mark.parametrize("features", ["cosine", "haar", "daubechies"])
@pytest.mark.parametrize(
    "settings",
    [
        {"K": 2000, "M": 3},
        {"K": 20, "M": 40},
        {"K": 50, "M": 8, "projection": "achlioptas"},
        {"K": 30, "estimator": "least_squares"},
        {"K": 30, "estimator": "ridge"},
        {"K": 30, "estimator": "lasso"},
    ],
    ids=str,
)
def test_fast_equals_literal_trial_by_trial(features, settings):
    cell = CompressedRegression(features={"kind": features, "N": 400}, target="triangle", **settings)
    fast, literal = simulate(cell, 2), simulate(cell, 2, method="literal")
    for metric in fast:
        np.testing.assert_allclose(fast[metric], literal[metric], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("settings", [{"M": 700}, {"estimator": "least_squares"}, {"M": 60}], ids=str)
@pytest.mark.parametrize("record", [(), ("conditional_risk",)])
def test_fast_equals_literal_where_inputs_repeat(settings, record):
    cell = CompressedRegression(features=CosineFeatures(N=2048), K=300, L="none", **settings)
    assert len(set(Block(0, 0, 1).rng(cell.kind, "sample", 300).integers(GRID, size=300))) < 300
    fast, literal = simulate(cell, 1, record=record), simulate(cell, 1, method="literal", record=record)
    for metric in literal:
        np.testing.assert_allclose(fast[metric], literal[metric], rtol=1e-6, atol=1e-12)


def test_a_cell_gets_the_same_bits_alone_and_in_company():
    cells = [
        CompressedRegression(features=CosineFeatures(N=50), K=20, target=target, estimator=estimator, noise=noise)
        for target, noise in (("sparse", 0.5), ("series", 0.1))
        for estimator in ("clsr", "least_squares", "ridge", "lasso")
    ]
    assert len({cell.family() for cell in cells}) == 1
    for cell, values in zip(cells, simulate_together(cells, range(2), seed=0), strict=True):
        np.testing.assert_array_equal(values["excess_risk"], simulate(cell, 2)["excess_risk"])


def test_truncation_only_helps_and_the_conditional_risk_is_the_mean_over_the_noise():
    cells = [
        CompressedRegression(features=CosineFeatures(N=24), K=30, estimator="least_squares", L=L)
        for L in ("sup", "none")
    ]
    cut, whole = (simulate(cell, 400, record=("conditional_risk",)) for cell in cells)
    assert np.all(cut["excess_risk"] <= whole["excess_risk"] + 1e-12)
    assert cut["excess_risk"].max() <= 4 * cells[0].facts()["L"] ** 2 < whole["excess_risk"].max()
    assert scipy.stats.ttest_rel(whole["empirical_risk"], whole["conditional_risk"]).pvalue > ALARM


@pytest.mark.parametrize("estimator", ["ridge", "lasso"])
def test_cross_validation_recovers_an_easy_target(estimator):
    cell = CompressedRegression(features=CosineFeatures(N=40), target="sparse", K=300, noise=0.01, estimator=estimator)
    assert simulate(cell, 2)["excess_risk"].max() < 0.005


@pytest.mark.parametrize("cell", [NormPreservation(sketch="srht", k=8, p=3), InnerProducts(sketch="achlioptas", k=8)])
def test_distortion_experiments_are_the_same_fast_and_literal(cell):
    (fast,), (literal,) = simulate(cell, 20).values(), simulate(cell, 20, method="literal").values()
    np.testing.assert_allclose(fast, literal)
