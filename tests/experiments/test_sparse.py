"""A sparse matrix gives the trials of its dense copy, and is never made dense."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.stats

from resketch.errors import InputError, Skip
from resketch.experiments import (
    Injectivity,
    LeastSquares,
    LpRegression,
    PreconditionedLeastSquares,
    RandomizedSVD,
    randomized_svd,
    simulate,
)
from resketch.problems import as_stored
from resketch.randomness import stream
from resketch.sketches import MatrixOperator, Sketch
from tests.given import given_arrays
from tests.support import ALARM, first_trials

pytestmark = pytest.mark.usefixtures("small_stays_sparse")
RNG = stream("sparse")


def scattered(n, d, density=0.1):
    return sp.random_array((n, d), density=density, rng=RNG, data_sampler=RNG.standard_normal).toarray()


A, B = scattered(300, 8), RNG.standard_normal(300)
LEVELS = np.eye(6)[RNG.integers(6, size=300)]
PROBLEMS = {
    "plain": (A, B),
    "dependent and empty columns": (np.column_stack([A, A[:, 0] - 0.1 * A[:, 1], np.zeros(300)]), B),
    "levels and an intercept": (np.column_stack([A, LEVELS, np.ones(300)]), B),
    "ill-conditioned": (
        np.column_stack([A, A[:, 0] + 1e-9 * scattered(300, 1)[:, 0], A[:, 1] + 1e-5 * LEVELS[:, 0]]),
        B,
    ),
    "almost consistent": (A, A.sum(axis=1) + 1e-9 * B),
    "wild units": (A * [1e150, 1, 1e-150, 1, 1, 1e9, 1, 1], 1e-170 * B),
    "coherent": (np.eye(300, 8) * np.arange(1, 9), B),
}
SKETCHES = [
    *("gaussian", "haar", "rademacher", "khatri_rao", "srtt", "srht", "sparse_rtt", "countsketch", "sparse_stack"),
    *("sparse_sign", "sparse_iid", "uniform_sampling", "identity_plus_sampling"),
]


def both(make, A, b=None, trials=6, **options):
    sparse, dense = given_arrays(sp.coo_array(A), b), given_arrays(A, b)
    assert sp.issparse(as_stored(sparse).A)
    return [first_trials(make(given), trials, **options) for given in (sparse, dense)]


def assert_same(first, second, rtol, sketch):
    assert first.keys() == second.keys()
    for metric in first:
        slack = 1.0 if metric == "iterations" else rtol
        np.testing.assert_allclose(first[metric], second[metric], rtol=rtol, atol=slack, err_msg=f"{sketch} {metric}")


@pytest.mark.filterwarnings("ignore:on this problem double precision")
@pytest.mark.parametrize("problem", PROBLEMS)
def test_least_squares_preconditioning_and_injectivity(problem):
    matrix, b = PROBLEMS[problem]
    rtol = 1e-4 if problem in ("ill-conditioned", "almost consistent") else 1e-9
    for sketch in (*SKETCHES, "leverage_sampling"):
        for k in (8, 60):
            size = {"sketch": sketch, "k": k}
            solved = both(lambda given, size=size: LeastSquares(problem=given, **size), matrix, b, record=("alpha",))
            assert_same(*solved, rtol * 1e2 if k == 8 else rtol, sketch)
        assert_same(*both(lambda given, size=size: Injectivity(subspace=given, **size), matrix), rtol, sketch)
        iterated = both(lambda given, size=size: PreconditionedLeastSquares(problem=given, **size), matrix, b)
        assert_same(*iterated, rtol, sketch)


def test_the_literal_method_and_an_experiment_that_needs_a_dense_copy():
    size = {"sketch": "countsketch", "k": 40}
    for experiment in (LeastSquares, PreconditionedLeastSquares):
        assert_same(*both(lambda given, e=experiment: e(problem=given, **size), A, B, method="literal"), 1e-9, "")
    assert_same(*both(lambda given: LpRegression(problem=given, p=1.5, **size), A, B), 1e-9, "")


def test_a_consistent_system_is_skipped():
    with pytest.raises(Skip, match="range of A"):
        simulate(LeastSquares(problem=given_arrays(sp.csr_array(A), A.sum(axis=1)), sketch="srtt", k=40), 1)


MATRICES = {
    "tall": scattered(200, 40),
    "wide": scattered(40, 200),
    "of low rank": np.tile(scattered(20, 60), (4, 1)),
    "steep": scattered(90, 70) * 0.03 ** np.arange(70),
    "repeated singular values": np.kron(np.eye(6), scattered(12, 10, 0.5) * 0.5 ** np.arange(10)),
}


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("has_spectrum", [True, False])
def test_the_randomized_svd_with_and_without_a_full_svd(matrix, has_spectrum, monkeypatch):
    monkeypatch.setattr(randomized_svd, "MOST_SPECTRUM", 5000 * has_spectrum)
    for sketch in SKETCHES[0 if has_spectrum else 2 : -1]:
        for more in ({}, {"truncate": True, "power_iterations": 2}):
            cell = {"rank": 5, "sketch": sketch, "k": 8, **more}
            found = both(lambda given, cell=cell: RandomizedSVD(matrix=given, **cell), MATRICES[matrix], trials=3)
            assert_same(*found, 1e-5 if matrix == "steep" else 1e-8, sketch)


def test_without_a_full_svd_a_gaussian_sketch_keeps_its_law_and_a_low_rank_is_skipped(monkeypatch):
    monkeypatch.setattr(randomized_svd, "MOST_SPECTRUM", 0)
    found = both(
        lambda given: RandomizedSVD(matrix=given, rank=3, sketch="gaussian", k=5), MATRICES["tall"], trials=500
    )
    assert scipy.stats.ks_2samp(*(one["ratio"] for one in found)).pvalue > ALARM
    low = given_arrays(sp.csr_array(MATRICES["of low rank"]))
    with pytest.raises(Skip, match="numerical rank"):
        simulate(RandomizedSVD(matrix=low, rank=25, sketch="gaussian", k=30), 1)


def test_an_operator_of_a_users_own_is_applied_by_its_own_method():
    class Doubled(MatrixOperator):
        def apply(self, X):
            return 2 * super().apply(X)

    np.testing.assert_allclose(Doubled(np.eye(300, 4)).apply_sparse(sp.csr_array(A)), 2 * A[:4])


def test_nothing_of_the_dense_size_is_allocated(monkeypatch):
    monkeypatch.setattr("resketch.solvers.sparse._PANEL", 1 << 16)
    monkeypatch.setattr(randomized_svd, "MOST_SPECTRUM", 0)
    n, d = 100_000, 200
    matrix = sp.random_array((n, d - 1), density=0.01, rng=RNG, format="csc")
    given = given_arrays(sp.hstack([matrix, matrix[:, [0]]]), RNG.standard_normal(n))
    tracemalloc.start()
    try:
        for sketch in ("countsketch", "gaussian", "leverage_sampling"):
            for experiment in (LeastSquares, PreconditionedLeastSquares):
                simulate(experiment(problem=given, sketch=sketch, oversampling=4), 1)
            simulate(Injectivity(subspace=given, sketch=sketch, k=800), 1)
        simulate(RandomizedSVD(matrix=given, rank=1, sketch=Sketch.of("gaussian"), k=2), 1)
        assert tracemalloc.get_traced_memory()[1] < 0.5 * 8 * n * d
    finally:
        tracemalloc.stop()


def test_what_no_machine_could_hold_is_refused_at_once():
    given = given_arrays(sp.eye_array(3_000_000, 1_000_000), np.ones(3_000_000))
    with pytest.raises(InputError, match=r"1,000,001 columns needs about [\d,.]+ GiB"):
        simulate(LeastSquares(problem=given, sketch="countsketch", k=10), 1)
    with pytest.raises(InputError, match="dense copy of the sparse 3,000,000 × 1,000,000 matrix"):
        simulate(LpRegression(problem=given, p=1, sketch="countsketch", k=10), 1)
