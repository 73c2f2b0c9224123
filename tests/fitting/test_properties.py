"""Random tables in any units, with offsets, lost rank, weights and single precision, against independent fits."""

import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, Ridge

from resketch import SketchedRegression
from resketch.errors import Note
from resketch.fitting import least_squares, sketch_and_precondition, sketch_and_solve
from resketch.fitting.estimator import sketch_generator
from resketch.sketches import CountSketch, Sketch

FORMS = (np.asarray, scipy.sparse.csr_array, scipy.sparse.csc_matrix)
SEEDS = pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 120), marks=pytest.mark.slow)])


def table(rng, n, p):
    """Features of order 1, some of them mostly zero; a target; and weights, of which some are zero, or None."""
    X = rng.standard_normal((n, p)) * (rng.random((n, p)) < rng.choice([0.4, 1], p))
    y = X @ rng.standard_normal(p) + rng.standard_normal(n) + 5
    weights = rng.exponential(size=n) * (np.arange(n) % 7 > 0)
    return X, y, weights if rng.random() < 0.5 else None


def with_lost_rank(rng, X):
    """X with a copy of a column, a sum of two, a column plus a constant, a constant, and zeros, in a random order."""
    extra = [X[:, 0], X[:, 1] + X[:, 2], X[:, 3] + 273.15, np.full(len(X), 0.1), np.zeros(len(X))]
    return rng.permutation(np.column_stack([X, *extra]), axis=1)


def assert_near(found, expected, tolerance, seed):
    assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max(), err_msg=f"seed {seed}")


@SEEDS
def test_units_and_offsets_change_the_coefficients_as_they_should(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        X, y, weights = table(rng, 60, 6)
        offsets = rng.choice([0, 0, 10, 1e3, 1e6], 6)
        units, unit_of_y, unit_of_weights = np.split(10.0 ** rng.uniform(-100, 100, 8), [6, 7])
        theirs = LinearRegression().fit(X + offsets, y, weights)
        for form in FORMS:
            scaled_weights = None if weights is None else weights * unit_of_weights
            ours = SketchedRegression().fit(form((X + offsets) * units), y * unit_of_y, scaled_weights)
            assert_near(ours.coef_ * units / unit_of_y, theirs.coef_, 1e-8, seed)
            assert_near(ours.predict(form((X + offsets) * units)) / unit_of_y, theirs.predict(X + offsets), 1e-8, seed)


@SEEDS
def test_with_lost_rank_the_coefficients_are_the_shortest_or_ridges(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        X, y, weights = table(rng, rng.choice([6, 12, 80]), 6)
        X = with_lost_rank(rng, X)
        unit = 10.0 ** rng.uniform(-100, 100)
        intercept = bool(seed % 3)
        total = len(y) if weights is None else weights.sum()
        by_ridge = Ridge(0.1 * total, fit_intercept=intercept, solver="svd").fit(X, y, weights).coef_
        # LinearRegression's cut-off for the rank depends on its version, so the plain fit is made by its definition.
        for ridge, expected in ((0, pseudoinverse_fit(X, y, weights, intercept)), (0.1, by_ridge)):
            for form in FORMS:
                ours = SketchedRegression(ridge=ridge * unit**2, fit_intercept=intercept)
                assert_near(ours.fit(form(X * unit), y, weights).coef_ * unit, expected, 1e-7, seed)


def pseudoinverse_fit(X, y, weights=None, intercept=True, S=None):
    """The coefficients by the definition, for columns of order 1. S is the transpose of a sketch of the rows."""
    weights = np.ones(len(y)) if weights is None else weights
    joined = np.column_stack([X, y])[weights > 0]
    weights = weights[weights > 0]
    for _ in range(2 * intercept):
        joined = joined - np.average(joined, axis=0, weights=weights)
    joined = np.sqrt(weights)[:, None] * joined
    joined = joined if S is None else S @ joined
    return np.linalg.pinv(joined[:, :-1], 1e-11) @ joined[:, -1]


def exact_ridge(X, y, penalty):
    """The solution of (XᵀX + penalty·I)x = Xᵀy, by elimination in rational numbers."""
    joined = np.vectorize(Fraction)(np.column_stack([X, y]))
    system = joined[:, :-1].T @ joined
    for j in range(len(system)):
        system[j, j] += Fraction(penalty)
    for j in range(len(system)):
        system[j] /= system[j, j]
        others = np.arange(len(system)) != j
        system[others] -= np.outer(system[others, j], system[j])
    return system[:, -1].astype(float)


@SEEDS
def test_every_coefficient_is_the_exact_one_among_columns_and_copies_of_any_size(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        X, y, _ = table(rng, 30, 4)
        X = X * 10.0 ** rng.uniform(-100, 100, 4) if seed % 2 else X * 10.0 ** rng.uniform(-10, 10, 4)
        X = rng.permutation(np.column_stack([X, X[:, :2] * 2.0 ** rng.integers(-20, 20, 2)]), axis=1)
        for ridge in (0, 0.5):
            exact = exact_ridge(X, y, 30 * ridge or 1e-300)  # so slight a penalty picks the solution of least norm
            for form in FORMS[:2]:
                ours = SketchedRegression(ridge=ridge, fit_intercept=False).fit(form(X), y)
                assert_allclose(ours.coef_, exact, rtol=1e-7, err_msg=f"seed {seed}")


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
@pytest.mark.parametrize("form", FORMS)
def test_ridge_beside_dates_in_nanoseconds(form):
    rng = np.random.default_rng(1)
    X, y, _ = table(rng, 300, 10)
    dates = (1.6 + 0.1 * rng.random(300)) * 1e18
    expected = Ridge(0.3).fit(np.column_stack([X, dates]), y).predict(np.column_stack([X, dates]))
    for columns in ([X, dates], [dates, X], [dates, X, dates + 3.6e12]):  # the last is in another time zone
        data = form(np.column_stack(columns))
        assert_allclose(SketchedRegression(ridge=1e-3).fit(data, y).predict(data), expected, atol=1e-9)


@SEEDS
def test_a_sketched_fit_is_the_literal_one_whatever_the_offsets(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        X, y, weights = table(rng, 700, 6)
        X = with_lost_rank(rng, np.round(X * 64) / 64)  # so that an offset of 2⁴⁰ rounds nothing
        offsets = np.where(np.all(X % 2**-6 == 0, axis=0), rng.choice([0, 1, 4, 2**10, 2**40], 11), 0)
        sketch = ["countsketch", "gaussian", "srtt", "uniform_sampling"][seed % 4]
        rows = 700 if weights is None else np.count_nonzero(weights)
        S = Sketch.of(sketch).draw(rows, 50, sketch_generator(seed)).dense().T
        for form in FORMS:
            ours = SketchedRegression(sketch, 50, random_state=seed).fit(form(X + offsets), y, weights)
            assert ours.rank_ == 6
            assert_near(ours.coef_, pseudoinverse_fit(X, y, weights, S=S), 1e-9, seed)


@pytest.mark.parametrize("offset", [3, 30, 100, 1e4])
def test_the_rounding_of_a_long_sum_does_not_pass_for_a_feature(offset):
    rng = np.random.default_rng(0)
    signs = rng.choice([-1.0, 1.0], 200_000)
    X = np.column_stack([signs, signs + offset + 0.1])  # two values that repeat, whose rounding errors add up
    model = SketchedRegression(k=100, random_state=0).fit(X, 2 * signs + 0.01 * rng.standard_normal(len(X)))
    assert model.rank_ == 1
    assert_allclose(model.coef_, 1, atol=0.01)


def dense(A):
    return np.asarray(A.toarray() if scipy.sparse.issparse(A) else A, dtype=float)


def mixed_frame(X):
    return pd.DataFrame(X).astype({0: float, 1: "Float32"})


@SEEDS
def test_a_sum_in_single_precision_adds_no_rank(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        X, y, _ = table(rng, 300, rng.choice([3, 30]))
        X = (X + rng.choice([0, 3])).astype(np.float32)
        X = np.column_stack([X, np.cumsum(X, axis=1)[:, -1]])
        form = [*FORMS, mixed_frame][seed % 4]
        omega = CountSketch().draw(300, 150, rng)
        full = np.linalg.pinv(X.astype(float), 1e-6) @ y
        assert_near(least_squares(form(X), y), full, 1e-4, seed)
        assert_near(sketch_and_precondition(form(X), y, omega), full, 1e-4, seed)
        sketched = np.linalg.pinv(omega.T @ X, 1e-6) @ (omega.T @ y)
        assert_near(sketch_and_solve(form(X), y, omega), sketched, 1e-4, seed)
        centred = np.linalg.pinv(X - X.mean(axis=0, dtype=float), 1e-6) @ y
        assert_near(SketchedRegression().fit(form(X), y).coef_, centred, 1e-4, seed)
        for sizes in ({"k": 100}, {"p1": 40}, {"k": 100, "p1": 40}):
            assert SketchedRegression(**sizes, random_state=seed).fit(form(X), y).rank_ == X.shape[1] - 1


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize(("dtype", "gap"), [(np.float32, 1e-5), (np.float64, 1e-10)])
def test_a_small_real_difference_between_columns_is_kept(form, dtype, gap):
    rng = np.random.default_rng(0)
    u, v = rng.standard_normal((2, 20_000))
    X = np.column_stack([u, u + gap * v, 1 + gap * u * v]).astype(dtype)
    y = (X.astype(float) - [0, 0, 1]) @ [-1, 1, 1] / gap
    omega = CountSketch().draw(len(y), 100, rng)
    for sizes in ({}, {"k": 100}, {"p1": 5}, {"ridge": 1e-30}):
        assert_allclose(SketchedRegression(**sizes, random_state=0).fit(form(X), y).coef_ * gap, [-1, 1, 1], rtol=1e-4)
    A, b = form(X[:, :2]), X[:, :2].astype(float) @ [-1, 1]
    for x in (least_squares(A, b), sketch_and_solve(A, b, omega), sketch_and_precondition(A, b, omega)):
        assert_allclose(x, [-1, 1], rtol=1e-4)


@pytest.mark.parametrize("form", FORMS[:2])
@pytest.mark.parametrize("sizes", [{}, {"k": 50}])
def test_a_column_that_varies_in_its_last_digit_alone_is_a_constant_with_a_warning(form, sizes):
    u, v = np.random.default_rng(0).standard_normal((2, 500))
    with pytest.warns(Note, match="column 1 of X"):
        model = SketchedRegression(**sizes).fit(form(np.column_stack([u, np.where(v > 0, 0.3, 0.1 + 0.2)])), u + v)
    assert model.coef_[1] == 0
    with warnings.catch_warnings(action="error"):
        assert SketchedRegression(**sizes).fit(form(np.column_stack([u, np.full(500, 0.3)])), u + v).coef_[1] == 0


def test_a_column_in_single_precision_costs_the_others_none_of_theirs():
    u, v, w = np.random.default_rng(0).standard_normal((3, 500))
    frame = pd.DataFrame({"u": u, "near": u + 1e-9 * v, "large": (1e8 * w).astype(np.float32)})
    y = (frame.near - frame.u) * 1e9
    for sizes in ({}, {"k": 50}):
        assert_allclose(SketchedRegression(**sizes, random_state=0).fit(frame, y).predict(frame), y, atol=1e-5)
    mixed = SketchedRegression(p1=2, random_state=0).fit(frame[["u", "large"]], u)
    assert_allclose(mixed.coef_, [1, 0], atol=1e-6)


@SEEDS
def test_leverage_sampling_draws_by_the_leverages_of_the_centred_table_in_any_format(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        X, y, weights = table(rng, 140, 6)
        X = with_lost_rank(rng, X + (X != 0))
        kept = np.ones(140) if weights is None else weights
        centred = (np.sqrt(kept)[:, None] * (X - np.average(X, axis=0, weights=kept)))[kept > 0]
        leverages = np.diag(centred @ np.linalg.pinv(centred, 1e-11))
        sketch = Sketch.of("leverage_sampling").for_data(leverages.copy)
        S = sketch.draw(len(leverages), 60, sketch_generator(seed)).dense().T
        for form in FORMS:
            ours = SketchedRegression("leverage_sampling", 60, random_state=seed).fit(form(X), y, weights)
            assert_near(ours.coef_, pseudoinverse_fit(X, y, weights, S=S), 1e-8, seed)


@pytest.mark.parametrize("form", FORMS)
def test_a_fit_leaves_its_arguments_as_they_were(form):
    X, y, _ = table(np.random.default_rng(0), 50, 4)
    X[:, 3] += 1e6
    given = [form(X.copy()), y.copy(), y**2]
    for sizes in ({}, {"k": 20}, {"p1": 2}):
        SketchedRegression(**sizes).fit(*given)
    assert np.array_equal(dense(given[0]), X)
    assert np.array_equal(given[1], y) and np.array_equal(given[2], y**2)
