"""The estimator against scikit-learn's checks and its own regressors, and against the laws of the trials."""

import runpy
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from resketch import Arrays, SketchedRegression, simulate
from resketch.errors import Note
from resketch.experiments import Bidirectional, LeastSquares
from resketch.fitting.estimator import sketch_generator
from resketch.sketches import CountSketch, Sketch
from tests.support import ALARM, ROOT, run

RNG = np.random.default_rng(0)
X = RNG.standard_normal((120, 8)) * (RNG.random((120, 8)) < 0.5) + [0, 0, 0, 0, 0, 0, 0, 1e3]
Y = X @ np.arange(8.0) + 3 * RNG.standard_t(3, 120)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("sizes", [{}, {"k": 30}, {"p1": 3}, {"k": 30, "p1": 3, "ridge": 0.1}])
def test_scikit_learns_own_checks(sizes):
    # A weight of 2 and a repeated row are the same problem, but a random sketch of their rows cannot be the same draw.
    by_chance = {f"check_sample_weight_equivalence_on_{form}_data": "random" for form in ("dense", "sparse")}
    check_estimator(SketchedRegression(**sizes), expected_failed_checks=by_chance if "k" in sizes else None)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, scipy.sparse.csc_matrix])
@pytest.mark.parametrize("ridge", [0, 0.3])
@pytest.mark.parametrize("rows", [120, 9])
def test_with_no_sketch_it_is_ols_or_ridge_with_constant_empty_and_dependent_columns(form, ridge, rows):
    data = np.column_stack([X, np.full(120, 0.1), np.zeros(120), X[:, 0] > 0, X[:, 0] <= 0])[:rows]
    ours = SketchedRegression(ridge=ridge).fit(form(data), Y[:rows])
    theirs = (Ridge(ridge * rows) if ridge else LinearRegression()).fit(data, Y[:rows])
    assert_allclose([*ours.coef_, ours.intercept_], [*theirs.coef_, theirs.intercept_], rtol=1e-6, atol=1e-7)


@pytest.mark.filterwarnings("ignore:.*(k = 5 is below|do not vary in the sampled rows)")
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
@pytest.mark.parametrize(("k", "p1"), [(40, None), (5, None), (None, 4), (None, 11), (40, 4), (100, 2)])
@pytest.mark.parametrize("sketch", ["countsketch", "gaussian", "srht", "uniform_sampling"])
def test_a_fit_is_the_literal_one_on_centred_data(form, k, p1, sketch):
    p1 = min(p1, 8) if p1 and sketch == "srht" else p1
    rng = sketch_generator(5)
    R = Sketch.of(sketch).draw(8, p1, rng).dense() if p1 else np.eye(8)
    W = Sketch.of(sketch).draw(120, k, rng).dense().T if k else np.eye(120)
    literal = R @ np.linalg.pinv(W @ (X - X.mean(0)) @ R, 1e-11) @ W @ (Y - Y.mean())
    model = SketchedRegression(sketch, k, sketch, p1, random_state=5).fit(form(X), Y)
    assert_allclose(model.predict(form(X)), (X - X.mean(0)) @ literal + Y.mean(), rtol=1e-7)


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_a_sample_that_misses_a_rare_level_is_warned_of(form):
    rows = np.arange(2000)
    table = np.column_stack([np.sin(rows), np.ones(2000), rows == 7])
    with pytest.warns(UserWarning, match=r"positions \[2\] do not vary in the sampled rows"):
        SketchedRegression("uniform_sampling", 20, random_state=0).fit(form(table), np.cos(rows))


def residuals(count=300, **options):
    models = (SketchedRegression(fit_intercept=False, random_state=seed, **options) for seed in range(count))
    return np.array([np.linalg.norm(X @ model.fit(X, Y).coef_ - Y) for model in models])


@pytest.mark.parametrize("sketch", ["countsketch", "leverage_sampling"])
def test_sketch_and_solve_has_the_law_of_its_trials(sketch):
    ratios = residuals(row_sketch=sketch, k=20) / residuals(1)
    trials = [simulate(LeastSquares(problem=Arrays(X, Y), sketch=sketch, k=k), 2000)["ratio"] for k in (20, 26)]
    same, other = (scipy.stats.ks_2samp(ratios, values).pvalue for values in trials)
    assert same > ALARM > other


@pytest.mark.parametrize("ridge", [0, 2.0])
def test_pols_and_bols_have_the_laws_of_their_trials(ridge):
    cell = Bidirectional(dataset=Arrays(X, Y), protocol="observed", p1=5, n1=5, ridge=ridge)
    trials = simulate(cell, 600)
    for metric, k in (("pols", None), ("bols", 5)):
        losses = (residuals(row_sketch="gaussian", k=k, p1=5, ridge=ridge) ** 2 - residuals(1) ** 2) / len(Y)
        assert scipy.stats.ks_2samp(losses, trials[metric]).pvalue > ALARM
    assert scipy.stats.ks_2samp(losses, trials["pols"]).pvalue < ALARM


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 2.5}, "`k` must be a whole number"),
        ({"ridge": -1}, "`ridge` must be"),
        ({"k": 9, "random_state": "seven"}, "`random_state` must be"),
        ({"k": 9, "row_sketch": CountSketch}, "`row_sketch` must be a name, a dict or a Sketch"),
        ({"k": 9, "row_sketch": "countskech"}, "`row_sketch`.*Did you mean 'countsketch'"),
        ({"p1": 9, "column_sketch": "srtt"}, "`column_sketch`: srtt needs k = 9"),
    ],
)
def test_a_wrong_parameter_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        SketchedRegression(**options).fit(X, Y)


def coefficients(random_state, sketch="countsketch"):
    return SketchedRegression(sketch, k=30, random_state=random_state).fit(X, Y).coef_


def test_a_sketch_object_fits_as_its_name_does():
    assert_allclose(coefficients(0, CountSketch()), coefficients(0), rtol=0)


@pytest.mark.parametrize("source", [int, np.random.default_rng, np.random.RandomState, np.random.SeedSequence])
def test_each_kind_of_random_state_decides_the_draw(source):
    assert np.array_equal(coefficients(source(1)), coefficients(source(1)))
    assert not np.allclose(coefficients(source(1)), coefficients(source(2)))


def test_a_generator_moves_on_and_none_follows_numpys_global_seed():
    for generator in (np.random.default_rng(0), np.random.RandomState(0)):
        assert not np.allclose(coefficients(generator), coefficients(generator))
    np.random.seed(3)  # noqa: NPY002
    first, second = coefficients(None), coefficients(None)
    np.random.seed(3)  # noqa: NPY002
    assert np.array_equal(coefficients(None), first) and not np.allclose(first, second)


@pytest.mark.parametrize("source", [int, np.random.default_rng, np.random.RandomState])
def test_the_sketch_shares_no_numbers_with_data_from_the_same_seed(source):
    generators = [np.random.default_rng(0), *np.random.default_rng(0).spawn(3), np.random.RandomState(0)]
    data = np.concatenate([generator.standard_normal(1000) for generator in generators])
    assert not np.isin(sketch_generator(source(0)).standard_normal(1000), data).any()


def test_a_sketch_of_fewer_rows_than_fitted_features_warns():
    for sizes in ({"k": 7}, {"k": 3, "p1": 4}, {"k": 7, "ridge": 1.0}):
        with pytest.warns(Note, match="k = . is below the [84] features"):
            SketchedRegression(**sizes).fit(X, Y)
    with warnings.catch_warnings(action="error"):
        for sizes in ({"k": 8}, {"k": 4, "p1": 4}, {"k": 8, "p1": 20}):
            SketchedRegression(**sizes).fit(X, Y)


@pytest.mark.parametrize(
    ("weights", "message"),
    [(-np.ones(120), "negative"), (0 * Y, "zero"), (0, "zero"), (np.nan * Y, "NaN"), (np.ones(5), "of length n")],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(ValueError, match=f"sample_weight.*{message}"):
        SketchedRegression().fit(X, Y, weights)


def test_it_works_in_a_pipeline_and_the_example_chooses_a_size_between_the_ends():
    model = make_pipeline(StandardScaler(), SketchedRegression({"kind": "sparse_stack", "zeta": 2}, 60, random_state=0))
    assert 0.9 * LinearRegression().fit(X, Y).score(X, Y) < model.fit(X, Y).score(X, Y) < 1
    example = runpy.run_path(str(ROOT / "examples" / "choose_p1.py"))
    assert min(example["sizes"]) < example["search"].best_params_["sketchedregression__p1"] < max(example["sizes"])


def test_importing_the_package_imports_no_library():
    code = "import sys, resketch; print(sorted({'sklearn', 'scipy', 'numpy'} & set(sys.modules)))"
    assert run([sys.executable, "-c", code]).strip() == "[]"


def test_rows_and_columns_whose_labels_are_in_another_order_are_refused():
    frame, y = pd.DataFrame(X, columns=range(2001, 2009)), pd.Series(Y)
    model = SketchedRegression().fit(frame, y)
    assert model.score(frame, y) == pytest.approx(LinearRegression().fit(X, Y).score(X, Y))
    with pytest.raises(ValueError, match="another order"):
        model.predict(frame.iloc[:, ::-1])
    with pytest.raises(ValueError, match="X and y have their labels in different orders"):
        model.score(frame, y[::-1])
    with pytest.raises(ValueError, match="y and sample_weight have their labels in different orders"):
        model.fit(X, y, sample_weight=y.abs()[::-1])
    twice = np.arange(len(Y)) // 2
    with pytest.raises(ValueError, match="labels repeat"):
        model.fit(frame.set_axis(twice), y.set_axis(twice[::-1]))
