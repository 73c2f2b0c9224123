import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import QuantileRegressor

from resketch.experiments import LpRegression, simulate
from resketch.randomness import stream
from resketch.solvers.lp import lp_norm, lp_solution
from tests.given import given_arrays

RNG = stream("lp")
A, B = RNG.standard_normal((40, 3)), RNG.standard_t(2, 40)


def optimum(A, b, p):
    return lp_norm(A @ lp_solution(A, b, p) - b, p)


@pytest.mark.parametrize("p", [1, 1.01, 1.3, 2, 2.5, 7, 100, 1e4])
def test_an_independent_optimiser_finds_the_same_minimum(p):
    x = np.linalg.lstsq(A, B)[0]
    for _ in range(6):  # restarts get the simplex off a ridge
        found = scipy.optimize.minimize(
            lambda x: lp_norm(A @ x - B, p), x, method="Nelder-Mead", options={"xatol": 1e-11, "fatol": 1e-13}
        )
        x = found.x
    assert optimum(A, B, p) == pytest.approx(found.fun, rel=1e-7)
    assert optimum(A, B, p) <= found.fun * (1 + 1e-10)


def test_the_experiment_is_indifferent_to_the_columns_units():
    plain, wild = (
        simulate(LpRegression(problem=given_arrays(A * units, B), p=1.5, sketch="rademacher", k=9), 5)["ratio"]
        for units in (1, [1e15, 1, 1e-9])
    )
    np.testing.assert_allclose(wild, plain, rtol=1e-6)


def test_p_1_is_median_regression():
    median = QuantileRegressor(quantile=0.5, alpha=0, fit_intercept=False).fit(A, B).coef_
    np.testing.assert_allclose(lp_solution(A, B, 1), median, atol=1e-8)


@given(st.floats(1.0, 60), st.integers(0, 1000), st.integers(2, 30), st.integers(1, 6))
def test_no_step_improves_on_the_solution(p, seed, n, d):
    rng = stream(seed)
    A, b = rng.standard_normal((n, d)), rng.standard_t(1, n)
    x, steps = lp_solution(A, b, p), rng.standard_normal((60, d)) * np.geomspace(1e-6, 1, 60)[:, None]
    assert min(lp_norm(A @ (x + step) - b, p) for step in steps) >= lp_norm(A @ x - b, p) * (1 - 1e-8) - 1e-12


@pytest.mark.parametrize("p", [1, 1.5, 4])
def test_scaling_and_dependent_columns_change_nothing(p):
    assert optimum(A * [1e6, 1, 1e-4], B * 1e-30, p) == pytest.approx(1e-30 * optimum(A, B, p), rel=1e-6)
    x = lp_solution(np.column_stack([A, A[:, 0]]), B, p)
    np.testing.assert_allclose([2 * x[0], *x[1:3], 2 * x[3]], lp_solution(A, B, p)[[0, 1, 2, 0]], atol=1e-6)


@pytest.mark.parametrize(
    ("p", "sketch", "k"),
    [(1, "countsketch", 10), (1.5, "uniform_sampling", 2), (3, "identity_plus_sampling", 5), (3, "srtt", 9)],
)
def test_fast_equals_literal_and_no_ratio_is_below_one(p, sketch, k):
    cell = LpRegression(problem={"kind": "geometric", "n": 30, "d": 3}, p=p, sketch=sketch, k=k)
    fast, literal = simulate(cell, 12)["ratio"], simulate(cell, 12, method="literal")["ratio"]
    np.testing.assert_allclose(fast, literal, rtol=1e-6)
    assert fast.min() >= 1 - 1e-9


@pytest.mark.parametrize("p", [300, 1e5])
def test_a_large_p_where_the_largest_residual_lies_in_a_zero_row(p):
    assert lp_solution(np.array([[2.0], [0.0], [0.0]]), np.array([6.0, 1.0, -0.5]), p) == pytest.approx([3.0])
