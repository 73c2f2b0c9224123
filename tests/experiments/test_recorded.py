"""The optional metrics, against their definitions written out."""

import numpy as np
import pytest
import scipy.linalg

from resketch.experiments import Bidirectional, CompressedRegression, LeastSquares, RandomizedSVD, simulate
from resketch.experiments.compressed_regression import _truncated_risk
from resketch.problems import instance
from resketch.randomness import Block

METHODS = pytest.mark.parametrize("method", ["fast", "literal"])


def first_sketch(cell):
    return next(cell.operators(Block(0, 0, cell.block_size()))).dense()


def stretches(omega, basis):
    return np.linalg.eigvalsh(basis.T @ omega @ omega.T @ basis)


@METHODS
def test_the_stretches_of_least_squares(method):
    cell = LeastSquares(problem={"kind": "geometric", "n": 60, "d": 3}, sketch="sparse_sign", k=20)
    A, b, omega = instance(cell.problem).A, instance(cell.problem).b, first_sketch(cell)
    residual, values = b - A @ np.linalg.lstsq(A, b)[0], stretches(omega, scipy.linalg.orth(np.column_stack([A, b])))
    found = simulate(cell, 1, 0, method, ("alpha", "beta", "residual_stretch"))
    expected = [values[0], values[-1], np.sum((omega.T @ residual) ** 2) / np.sum(residual**2)]
    assert [found[name][0] for name in ("alpha", "beta", "residual_stretch")] == pytest.approx(expected)


@METHODS
def test_the_stretches_of_the_randomized_svd(method):
    matrix = {"kind": "polynomial_tail", "rows": 9, "columns": 14, "head": 2}
    cell = RandomizedSVD(matrix=matrix, rank=2, sketch="rademacher", k=6)
    (U, s, Vt), omega = np.linalg.svd(instance(cell.matrix).A, full_matrices=False), first_sketch(cell)
    values, tail = [stretches(omega, Vt[[0, 1, j]].T) for j in range(2, 9)], U[:, 2:] * s[2:] @ Vt[2:]
    found = simulate(cell, 1, 0, method, ("alpha", "beta", "tail_stretch"))
    expected = [np.min(values), np.max(values), np.sum((tail @ omega) ** 2) / np.sum(tail**2)]
    assert [found[name][0] for name in ("alpha", "beta", "tail_stretch")] == pytest.approx(expected)


@pytest.mark.parametrize("level", [0.4, 1.0, np.inf])
def test_the_truncated_risk_is_the_mean_over_the_noise(level):
    rng = np.random.default_rng(0)
    U, truth = scipy.linalg.orth(rng.standard_normal((12, 5))), rng.uniform(-1, 1, (12, 1))
    fits = U @ (U.T @ (truth + 0.8 * rng.standard_normal((12, 400_000))))
    errors = np.mean((np.clip(fits, -level, level) - truth) ** 2, axis=0)
    assert _truncated_risk(U, truth[:, 0], 0.8, level) == pytest.approx(errors.mean(), abs=5 * errors.std() / 632)


@pytest.mark.parametrize("estimator", ["clsr", "least_squares", "compressed_ridge"])
def test_the_fast_and_the_literal_risks_agree(estimator):
    cell = CompressedRegression(features={"kind": "cosine", "N": 16}, K=40, M=6, estimator=estimator)
    fast, literal = (simulate(cell, 3, 0, method, ("truncated_risk",)) for method in ("fast", "literal"))
    assert ("truncated_risk" in fast) == (estimator != "compressed_ridge")
    for name in literal:
        assert fast[name] == pytest.approx(literal[name], rel=1e-7)


def test_the_bias_constant_is_kabans():
    cell = Bidirectional(dataset={"kind": "synthetic", "n": 50, "p": 6, "beta_decay": 1.0}, p1=2, n1=20)
    X = instance(cell.dataset).A
    beta, covariance = np.linalg.lstsq(X, instance(cell.dataset).b)[0], X.T @ X / 50
    assert cell.facts()["bias_constant"] == pytest.approx(beta @ (covariance + np.trace(covariance) * np.eye(6)) @ beta)
