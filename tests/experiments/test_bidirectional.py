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
from resketch.theory.bidirectional import bias_bound, expected_losses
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
@pytest.mark.parametrize("protocol", ["fixed_design", "holdout", "observed"])
@pytest.mark.parametrize(
    "settings",
    [
        {"p1": 3},
        {"p1": 12},
        {"p1": 90, "row_fraction": 0.9},
        {"p1": 130},
        {"p1": 12, "row_fraction": 0.05},
        {"p1": 12, "ridge": 0.1},
        {"p1": 50, "ridge": 0.1},
        {"p1": 7, "ridge": 1e-9},
        {"p1": 40, "column_sketch": "rademacher"},
        {"p1": 40, "column_sketch": "ternary"},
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
    trial = cell._draws(Block(0, 0, 1))
    test, R = trial.sample.test_rows, trial.draw_R(5)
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


def test_observed_digits_give_the_values_of_a_literal_loop():
    """Full OLS, pols and the six expected gaps were computed by a separate loop over scikit-learn's arrays."""
    cells = [
        Bidirectional(dataset=dataset("digits"), protocol="observed", column_fraction=0.25, n1=n1)
        for n1 in (44, 89, 134, 179, 224, 269)
    ]
    facts = cells[0].facts()
    assert (facts["n"], facts["p"], facts["p1"], facts["ols_loss"]) == (1797, 61, 15, pytest.approx(3.410626))
    found = simulate_together(cells, range(1000), seed=0)
    assert abs(found[0]["pols"].mean() - 2.516) < 5 * np.hypot(0.005, scipy.stats.sem(found[0]["pols"]))
    for trials, gap in zip(found, (3.175, 1.218, 0.753, 0.545, 0.427, 0.351), strict=True):
        assert scipy.stats.ttest_1samp(trials["gap"], gap).pvalue > ALARM
        assert scipy.stats.ttest_1samp(trials["gap"], 1.15 * gap).pvalue < ALARM


def test_observed_data_is_not_scaled_unless_the_user_asks():
    named = dataset("tecator")
    for source, scaled in ((named, False), (named.model_copy(update={"standardize": True}), True)):
        cell = Bidirectional(dataset=source, protocol="observed", p1=3, n1=20)
        assert (abs(instance(cell.dataset).b.mean()) < 1e-9) == scaled


@pytest.mark.parametrize(("p1", "n1"), [(5, 40), (5, 9), (8, 30), (12, 30), (6, 4)])
def test_observed_losses_by_rotation_invariance_have_the_literal_law(p1, n1):
    cell = Bidirectional(dataset=DEFICIENT, protocol="observed", p1=p1, n1=n1)
    fast, literal = simulate(cell, 500), simulate(cell, 500, method="literal")
    np.testing.assert_allclose(fast["pols"], literal["pols"], atol=1e-9)
    assert scipy.stats.ks_2samp(fast["gap"], literal["gap"]).pvalue > ALARM


@pytest.mark.parametrize(("p1", "n1"), [(1, 1), (1, 3), (4, 4), (4, 6), (6, 9)])
def test_the_observed_gap_has_the_f_law_to_the_last_degree_of_freedom(p1, n1):
    cell = Bidirectional(dataset=DEFICIENT, protocol="observed", p1=p1, n1=n1)
    trials = simulate(cell, 3000)
    error = trials["gap"] / (trials["pols"] + cell.facts()["ols_loss"])
    right, wrong = (scipy.stats.kstest(error, scipy.stats.betaprime(p1 / 2, (n1 - p1 + d) / 2).cdf) for d in (1, 2))
    assert right.pvalue > ALARM > wrong.pvalue


@pytest.mark.parametrize("protocol", ["fixed_design", "holdout", "observed"])
@pytest.mark.parametrize("p1", [3, 12])
def test_the_conditional_gap_is_the_mean_of_the_gap_over_w(protocol, p1):
    cell = Bidirectional(dataset=DEFICIENT, protocol=protocol, p1=p1, n1=25)
    claimed = simulate(cell, 1, record=("conditional_gap",))["conditional_gap"][0]
    trial = cell._draws(Block(0, 0, 1))
    sample, R = trial.sample, trial.draw_R(p1)
    Z = sample.X @ R
    W = stream("W").standard_normal((6000, 25, len(Z)))
    errors = (np.linalg.pinv(W @ Z, 1e-10) @ (W @ sample.y)[..., None])[..., 0] - (
        plain := np.linalg.pinv(Z, 1e-10) @ sample.y
    )
    losses = [(sample.literal_loss(R @ (plain + e)) + sample.literal_loss(R @ (plain - e))) / 2 for e in errors]
    gaps = np.array(losses) - sample.literal_loss(R @ plain)  # W and its mirror image, which cancels the linear term
    assert scipy.stats.ttest_1samp(gaps, claimed).pvalue > ALARM > scipy.stats.ttest_1samp(gaps, 1.1 * claimed).pvalue


def test_sizes_can_be_given_either_way_but_not_both():
    design = SyntheticDesign(n=120, p=100)
    by_fraction, by_size = {"column_fraction": 0.29, "row_fraction": 0.5}, {"p1": 29, "n1": 60}
    first, second = (simulate(Bidirectional(dataset=design, **sizes), 2)["bols"] for sizes in (by_fraction, by_size))
    np.testing.assert_array_equal(first, second)
    with pytest.raises(ValueError, match="`n1` stands in place of `row_fraction`"):
        Bidirectional(dataset=design, row_fraction=0.5, **by_size)
