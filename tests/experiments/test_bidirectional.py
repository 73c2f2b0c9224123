from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.preprocessing import StandardScaler

from resketch.errors import Skip
from resketch.experiments import Bidirectional, simulate, simulate_together
from resketch.problems import SyntheticDesign
from resketch.problems.base import instance
from resketch.randomness import Block, stream
from resketch.sweeps import Project
from resketch.theory.lan_yang import bias_bound, expected_losses
from tests.given import given_arrays
from tests.support import ALARM

NAMED = Project(Path("nowhere")).datasets
RNG = stream("bidirectional")
FACTORS = RNG.standard_normal((60, 8))
DEFICIENT = given_arrays(FACTORS @ RNG.standard_normal((8, 14)) + 3, FACTORS[:, 0] + RNG.standard_normal(60))


def dataset(name):
    return {"rank 8": DEFICIENT, "synthetic": SyntheticDesign(n=80, p=20)}.get(name) or NAMED[name]()


@pytest.mark.parametrize(
    ("name", "rows", "features", "rank"),
    [("ames", 2930, 314, 270), ("tecator", 215, 100, 100), ("chicago", 5698, 48, 44), ("permeability", 165, 1069, 137)],
)
def test_the_real_data_sets_have_their_known_shape_and_rank(name, rows, features, rank):
    facts = Bidirectional(dataset=dataset(name), p1=1, row_fraction=0.5).facts()
    assert (facts["n"], facts["p"], facts["rank"]) == (rows, features, rank)
    if name == "tecator":
        assert np.linalg.cond(instance(dataset(name)).A) == pytest.approx(2.4e6, rel=0.01)


def test_the_reference_values_on_ames_come_out():
    trials = simulate(Bidirectional(dataset=dataset("ames"), p1=50, row_fraction=0.1), 150)
    for metric, value, error in (("pols", 0.289, 0.003), ("bols", 0.364, 0.004)):
        assert abs(trials[metric].mean() - value) < 4 * np.hypot(error, scipy.stats.sem(trials[metric]))


@pytest.mark.parametrize("name", ["tecator", "rank 8", "synthetic"])
@pytest.mark.parametrize("protocol", ["fixed_design", "holdout"])
@pytest.mark.parametrize(
    "settings",
    [
        {"p1": 3},
        {"p1": 12},
        {"p1": 90, "row_fraction": 0.9},
        {"p1": 130},
        {"p1": 12, "row_fraction": 0.05},
        {"p1": 12, "ridge": 0.1},
        {"p1": 7, "column_sketch": "countsketch"},
        {"p1": 8, "column_sketch": "achlioptas"},
    ],
    ids=str,
)
def test_fast_equals_literal_trial_by_trial_where_no_invariance_is_used(name, protocol, settings):
    rows = "gaussian" if protocol == "holdout" else "rademacher"
    cell = Bidirectional(dataset=dataset(name), protocol=protocol, row_sketch=rows, **{"row_fraction": 0.5, **settings})
    fast, literal = simulate(cell, 3), simulate(cell, 3, method="literal")
    assert fast.keys() == literal.keys()
    for metric in fast:
        np.testing.assert_allclose(fast[metric], literal[metric], rtol=1e-5, atol=1e-10, err_msg=metric)


@pytest.mark.parametrize(
    ("name", "p1", "fraction", "ridge"),
    [
        ("tecator", 10, 0.2, 0.0),
        ("rank 8", 12, 0.9, 0.0),
        ("rank 8", 12, 0.1, 0.0),
        ("synthetic", 9, 0.9, 0.0),
        ("synthetic", 9, 0.9, 0.3),
    ],
)
def test_rotation_invariance_of_w_keeps_the_distribution(name, p1, fraction, ridge):
    cell = Bidirectional(dataset=dataset(name), p1=p1, row_fraction=fraction, ridge=ridge)
    fast, literal = simulate(cell, 400, seed=1), simulate(cell, 400, seed=2, method="literal")
    for metric in ("pols", "bols", "gap"):
        assert scipy.stats.ks_2samp(fast[metric], literal[metric]).pvalue > ALARM


@pytest.mark.parametrize(("name", "p1"), [("synthetic", 12), ("rank 8", 12)])
def test_means_are_the_derived_expectations(name, p1):
    cell = Bidirectional(dataset=dataset(name), p1=p1, row_fraction=0.5)
    trials, facts = simulate(cell, 1500), cell.facts()

    def p_values(m):
        exact = [expected_losses(bias, facts["sigma"], facts["n"], facts["n1"], m) for bias in trials["bias"]]
        return [scipy.stats.ttest_1samp(trials[k] - [e[k] for e in exact], 0).pvalue for k in ("pols", "gap")]

    rank = min(p1, facts["rank"])
    assert min(p_values(rank)) > ALARM > max(p_values(rank + 2))


@pytest.mark.parametrize(("sketch", "kurtosis"), [("gaussian", 0), ("rademacher", -2)])
def test_the_second_moment_bound_on_the_bias(sketch, kurtosis):
    arrays, cell = (
        instance(dataset("synthetic")),
        Bidirectional(dataset=dataset("synthetic"), p1=10, row_fraction=0.5, column_sketch=sketch),
    )
    beta = np.linalg.lstsq(arrays.A, arrays.b)[0]
    bound = bias_bound(arrays.A.T @ arrays.A / 80, beta, 10, kurtosis)
    R = cell.column_sketch.transposes(20, 10, 4000, stream(0))
    plug_in = np.mean((arrays.A @ (np.einsum("tkp,tk->pt", R, R @ beta) - beta[:, None])) ** 2, axis=0)
    assert scipy.stats.ttest_1samp(plug_in, bound).pvalue > ALARM  # it is the loss of β̂ = Rᵀβ, exactly
    assert simulate(cell, 50)["bias"].mean() < bound


@pytest.mark.parametrize("ridge", [0.0, 0.2])
def test_holdout_is_what_scikit_learn_gives_with_scaling_learned_on_the_training_rows(ridge):
    cell, data = (
        Bidirectional(dataset=DEFICIENT, p1=5, row_fraction=0.5, protocol="holdout", train_size=30, ridge=ridge),
        instance(DEFICIENT),
    )
    trial = cell._trial(Block(0, 0, 1))
    test, R = trial.sample.test, trial.draw_R(5)
    train = np.setdiff1d(np.arange(60), test)
    X, y = (StandardScaler().fit(values[train]).transform(values) for values in (data.A, data.b[:, None]))
    model = Ridge(30 * ridge, fit_intercept=False) if ridge else LinearRegression(fit_intercept=False)
    predicted = model.fit(X[train] @ R, y[train, 0]).predict(X[test] @ R)
    assert simulate(cell, 1)["pols"][0] == pytest.approx(np.mean((predicted - y[test, 0]) ** 2))


@pytest.mark.parametrize("protocol", ["fixed_design", "holdout"])
def test_a_cell_gets_the_same_bits_alone_and_in_company(protocol):
    cells = [
        Bidirectional(dataset=dataset("tecator"), protocol=protocol, p1=p1, row_fraction=f)
        for p1 in (90, 5, 20)
        for f in (0.3, 0.8)
    ]
    together = simulate_together(cells, range(3), seed=0)
    for cell, values in zip(cells, together, strict=True):
        np.testing.assert_array_equal(values["bols"], simulate(cell, 3)["bols"])
    np.testing.assert_array_equal(together[0]["pols"], together[1]["pols"])


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"row_fraction": 0.001}, "n1 = round"),
        ({"protocol": "holdout", "train_size": 60}, "leave some"),
        ({"column_sketch": "srtt", "p1": 15}, "distinct"),
        ({"dataset": given_arrays(FACTORS.T, np.arange(8.0))}, "σ cannot be estimated"),
    ],
)
def test_cells_without_meaning_are_skipped(settings, reason):
    with pytest.raises(Skip, match=reason):
        Bidirectional(**{"dataset": DEFICIENT, "p1": 2, "row_fraction": 0.5, **settings}).facts()
