"""Sparse signs, leverage sampling, power iterations and preconditioning, each against something independent."""

import itertools

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
import scipy.stats
from sklearn.utils.extmath import randomized_range_finder

from resketch.errors import Note, Skip
from resketch.experiments import LeastSquares, PreconditionedLeastSquares, RandomizedSVD, simulate
from resketch.problems import ExponentialTail, Geometric, PolynomialTail, Spike, instance
from resketch.randomness import Block, stream
from resketch.sketches import SparseSign
from resketch.theory import exact_law
from tests.given import given_arrays
from tests.support import ALARM

RNG = stream("algorithms")


def test_a_row_of_sparse_sign_is_a_uniform_subset_with_uniform_signs():
    omega = SparseSign(zeta=2).draw(48_000, 4, RNG).dense() * np.sqrt(2)
    patterns, counts = np.unique(omega.round(9), axis=0, return_counts=True)
    assert {*map(tuple, patterns)} == {p for p in itertools.product((-1, 0, 1), repeat=4) if np.count_nonzero(p) == 2}
    assert scipy.stats.chisquare(counts).pvalue > ALARM
    with pytest.raises(Skip, match="ζ = 8"):
        SparseSign().check(100, 7)


def test_leverage_sampling_draws_rows_by_the_hat_matrix_and_scales_them():
    A = RNG.standard_normal((12, 3)) * np.geomspace(0.2, 9, 12)[:, None]
    A = np.column_stack([A, A[:, 0]])
    cell = LeastSquares(problem=given_arrays(A, RNG.standard_normal(12)), sketch="leverage_sampling", k=200_000)
    omega, chances = next(cell.operators(Block(0, 0, 1))), np.diagonal(A @ np.linalg.pinv(A)) / 3
    assert scipy.stats.chisquare(np.bincount(omega.rows, minlength=12), 200_000 * chances).pvalue > ALARM
    np.testing.assert_allclose(omega.scales, 1 / np.sqrt(200_000 * chances[omega.rows]))


def test_leverage_sampling_succeeds_where_uniform_sampling_fails_and_needs_a_matrix():
    problem = Geometric(n=1000, d=5, coherent=True)
    fitted, blind = (
        simulate(LeastSquares(problem=problem, sketch=name, k=100), 50)["ratio"]
        for name in ("leverage_sampling", "uniform_sampling")
    )
    assert fitted.max() < 1.01 and np.median(blind) > 10
    with pytest.raises(Skip, match="looks at the rows of A"):
        simulate(RandomizedSVD(matrix="spike", rank=1, sketch="leverage_sampling", k=2), 1)


@pytest.mark.parametrize("q", [1, 3])
def test_power_iterations_have_the_law_of_scikit_learns(q):
    matrix, state = PolynomialTail(rows=50, columns=30, head=3, power=0.3), np.random.RandomState(0)
    A = instance(matrix).A
    bases = (randomized_range_finder(A, size=6, n_iter=q, random_state=state) for _ in range(400))
    theirs = [np.linalg.norm(A - Q @ (Q.T @ A)) / np.linalg.norm(A) for Q in bases]
    cells = (RandomizedSVD(matrix=matrix, rank=3, sketch="gaussian", k=6, power_iterations=p) for p in (q, q - 1))
    same, other = (scipy.stats.ks_2samp(simulate(cell, 400)["relative_error"], theirs).pvalue for cell in cells)
    assert same > ALARM > other


@pytest.mark.parametrize("matrix", [ExponentialTail(rows=40, columns=30, head=2, rate=1.0), Spike(n=12)])
@pytest.mark.parametrize("truncate", [False, True])
def test_power_iterations_are_the_same_fast_and_literal_and_lose_nothing_to_rounding(matrix, truncate):
    for sketch in ("countsketch", "rademacher"):
        cell = RandomizedSVD(matrix=matrix, rank=8, sketch=sketch, k=10, power_iterations=4, truncate=truncate)
        fast, literal = (simulate(cell, 20, method=method)["ratio"] for method in ("fast", "literal"))
        np.testing.assert_allclose(fast, literal, rtol=1e-5)
    assert np.median(fast) < 1.001


@pytest.mark.parametrize("sketch", ["gaussian", "ternary"])
def test_the_exact_law_on_the_spike_counts_the_power_iterations(sketch):
    cell = RandomizedSVD(matrix=Spike(tau=0.6), rank=1, sketch=sketch, k=1, power_iterations=1)
    ratios, parameters = simulate(cell, 4000)["ratio"], {name: value for name, value, _ in cell.parameter_columns()}
    right, wrong = (
        exact_law(cell.kind, {**parameters, "power_iterations": q}, {}, "ratio").distance(ratios) for q in (1, 0)
    )
    assert right < np.sqrt(np.log(2 / ALARM) / 8000) < wrong


@pytest.mark.parametrize("smallest", [0.5, 1e-6])
def test_preconditioning_agrees_with_scipys_lsqr_trial_by_trial(smallest):
    cell = PreconditionedLeastSquares(
        problem=Geometric(n=200, d=30, smallest=smallest), sketch="srtt", k=90, tolerance=1e-6
    )
    A, b = instance(cell.problem).A, instance(cell.problem).b
    best, expected = A @ np.linalg.lstsq(A, b)[0], []
    for omega in itertools.islice(cell.operators(Block(0, 0, cell.block_size())), 6):
        Q, R = np.linalg.qr(omega.dense().T @ A)
        B, start = scipy.linalg.solve_triangular(R, A.T, trans="T").T, Q.T @ (omega.dense().T @ b)
        iterates = (scipy.sparse.linalg.lsqr(B, b, atol=0, btol=0, iter_lim=i, x0=start)[0] for i in range(1, 99))
        close = (np.linalg.norm(B @ z - best) <= 1e-6 * np.linalg.norm(b - best) for z in iterates)
        expected.append((np.linalg.cond(B), 1 + list(close).index(True), 1))
    for method in ("fast", "literal"):
        found = simulate(cell, 6, method=method)
        np.testing.assert_allclose(np.column_stack([*found.values()]), expected, rtol=1e-7)


def test_a_gaussian_preconditioner_has_the_condition_number_of_a_gaussian_matrix():
    found = simulate(PreconditionedLeastSquares(problem=Geometric(d=50, smallest=1e-6), sketch="gaussian", k=200), 400)
    assert scipy.stats.ks_2samp(found["condition"], np.linalg.cond(RNG.standard_normal((400, 200, 50)))).pvalue > ALARM
    assert found["condition"].mean() == pytest.approx(2.82, abs=0.04) and np.median(found["iterations"]) == 21


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize("smallest", [1.0, 1e-5])
def test_a_sketch_fails_just_when_it_loses_rank(method, smallest):
    problem = Geometric(n=60, d=6, coherent=True, smallest=smallest)
    cell = PreconditionedLeastSquares(problem=problem, sketch="countsketch", k=20, tolerance=1e-6)
    heavy = instance(problem).A.any(axis=1)
    apart = [len(set(omega.columns[heavy, 0])) == 6 for omega in cell.operators(Block(0, 0, 32))]
    found = simulate(cell, 32, method=method)
    assert 5 < sum(apart) < 27 and found["converged"].tolist() == apart
    assert np.isfinite(found["condition"]).tolist() == np.isfinite(found["iterations"]).tolist() == apart
    assert not simulate(cell.model_copy(update={"k": 5}), 3, method=method)["converged"].any()


def test_a_tolerance_that_rounding_forbids_gets_a_note_and_literal_fails():
    cell = PreconditionedLeastSquares(problem=Geometric(n=300, d=10, smallest=1e-11), sketch="sparse_sign", k=60)
    with pytest.warns(Note, match="double precision stops"):
        assert not simulate(cell, 2, method="literal")["converged"].any()
    reachable = cell.model_copy(update={"tolerance": 1e-2})
    assert reachable.facts()["attainable"] < 1e-2 and simulate(reachable, 2, method="literal")["converged"].all()
