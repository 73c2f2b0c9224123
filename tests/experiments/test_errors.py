"""The spectral norm and the errors in x, against plain numpy and the Gaussian's exact means."""

import numpy as np
import pytest
import scipy

from resketch import Arrays, simulate
from resketch.experiments import LeastSquares, RandomizedSVD
from resketch.inference.intervals import mean_interval
from resketch.problems import Geometric, Spectrum, as_stored
from resketch.randomness import Block
from resketch.solvers.least_squares import factorise
from resketch.solvers.solutions import Solution
from tests.support import ALARM

ERRORS = ("solution_error", "prediction_error")
norm = np.linalg.norm


def omegas(cell, count):
    return [omega.dense() for omega in cell.operators(Block(0, 0, cell.block_size(), ()))][:count]


def data(kind, shape):
    rng = np.random.default_rng(1)
    A = rng.standard_normal(shape) * np.geomspace(1, 0.01, shape[1]) * (rng.random(shape) < 0.08)
    A[:, -1] = A[:, 0] if kind == "deficient" else A[:, -1]
    return A, Arrays(scipy.sparse.csr_array(A) if kind == "sparse" else A, rng.standard_normal(shape[0]))


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize("kind", ["dense", "sparse", "deficient"])
@pytest.mark.parametrize("k", [4, 30])
def test_the_errors_in_x_are_those_of_lstsq(kind, method, k, small_stays_sparse):
    A, given = data(kind, (200, 6))
    cell, best = LeastSquares(problem=given, sketch="rademacher", k=k), np.linalg.lstsq(A, given.b)[0]
    found = simulate(cell, 3, method=method, record=ERRORS)
    moves = np.array([np.linalg.lstsq(omega.T @ A, omega.T @ given.b)[0] - best for omega in omegas(cell, 3)])
    assert found["solution_error"] == pytest.approx(norm(moves, axis=1) / norm(best))
    assert found["prediction_error"] == pytest.approx(norm(moves @ A.T, axis=1) / norm(A @ best))


@pytest.mark.parametrize("method", ["fast", "literal"])
def test_the_gaussians_mean_squared_errors_are_exact(method):
    problem, k = Geometric(n=30, d=3, smallest=0.1, noise=5), 14
    A, b = as_stored(problem).A, as_stored(problem).b
    best = np.linalg.lstsq(A, b)[0]
    share = norm(A @ best - b) ** 2 / (k - 3 - 1)
    exact = share * np.trace(np.linalg.inv(A.T @ A)) / norm(best) ** 2, share * 3 / norm(A @ best) ** 2
    found = simulate(
        LeastSquares(problem=problem, sketch="gaussian", k=k), 60000 if method == "fast" else 4000, 0, method, ERRORS
    )
    for name, mean in zip(ERRORS, exact, strict=True):
        low, high = mean_interval(found[name] ** 2, ALARM)
        assert low < mean < high < (1.1 if method == "fast" else 1.5) * low


def test_the_exact_solution_is_known_better_than_a_stable_solver_finds_it():
    """With whole numbers and a residual that is exactly orthogonal, x⋆ is known exactly."""
    half = np.vander(np.arange(1.0, 21), 8)
    A, x, residual = np.vstack([half, half]), np.arange(1.0, 9), np.repeat([1000.0, -1000.0], 20)
    b = A @ x + residual
    error = norm(Solution.of(A, b, factorise(A, b)).x - x)
    assert error < 0.1 * norm(np.linalg.lstsq(A, b)[0] - x) or np.finfo(np.longdouble).eps == np.finfo(float).eps


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize(("kind", "shape"), [("dense", (40, 30)), ("dense", (310, 330)), ("sparse", (30, 60))])
@pytest.mark.parametrize(("truncate", "powers"), [(False, 0), (True, 1)])
def test_the_spectral_ratio_is_that_of_a_full_svd(kind, shape, method, truncate, powers, small_stays_sparse):
    A, given = data(kind, shape)
    cell = RandomizedSVD(matrix=given, rank=3, sketch="rademacher", k=6, truncate=truncate, power_iterations=powers)
    expected = []
    for omega in omegas(cell, 2):
        Q = np.linalg.qr(np.linalg.matrix_power(A @ A.T, powers) @ A @ omega)[0]
        U, s, Vt = np.linalg.svd(Q.T @ A, full_matrices=False)
        kept = 3 if truncate else 6
        expected.append(norm(A - Q @ (U[:, :kept] * s[:kept]) @ Vt[:kept], 2) / np.linalg.svd(A, compute_uv=False)[3])
    assert simulate(cell, 2, method=method, record="spectral_ratio")["spectral_ratio"] == pytest.approx(expected)


@pytest.mark.parametrize("rotate", [True, False])
def test_a_listed_spectrum_is_the_matrixs(rotate):
    A = as_stored(Spectrum(rows=7, columns=9, values=[3, [2, 0.5], [1, 4]], rotate=rotate)).A
    assert A.shape == (7, 9) and np.linalg.svd(A, compute_uv=False) == pytest.approx([4, 3, 0.5, 0.5, 0, 0, 0])
