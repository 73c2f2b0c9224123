"""The methods for users' arrays, against numpy and against literal programs."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from resketch.errors import InputError
from resketch.fitting import least_squares, randomized_svd, sketch_and_precondition, sketch_and_solve
from resketch.sketches import SRTT, CountSketch, Gaussian, SparseIID, SparseSign, UniformSampling

RNG = np.random.default_rng(0)
FORMS = pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
A, B = RNG.standard_normal((400, 12)), RNG.standard_normal(400)


@FORMS
@pytest.mark.parametrize("dependent", [False, True])
def test_each_solve_gives_the_solution_of_least_norm(form, dependent):
    M, omega = np.column_stack([A, *[A[:, 0] + A[:, 1], 0 * B] * dependent]), SparseSign().draw(400, 60, RNG)
    S = omega.dense().T
    assert_allclose(sketch_and_solve(form(M), B, omega), np.linalg.pinv(S @ M, 1e-10) @ S @ B, atol=1e-10)
    for x in (least_squares(form(M), B), sketch_and_precondition(form(M), B, omega)):
        assert_allclose(x, np.linalg.pinv(M, 1e-10) @ B, atol=1e-9)


@FORMS
def test_neither_units_nor_a_condition_of_1e9_spoil_the_full_solves(form):
    units = np.geomspace(1e-12, 1e12, 12)
    M = np.linalg.qr(A)[0] * np.geomspace(1, 1e-9, 12) @ np.linalg.qr(A[:12])[0]
    b = M @ np.ones(12)
    for x in (
        least_squares(form(M * units), b),
        sketch_and_precondition(form(M * units), b, SRTT().draw(400, 99, RNG)),
    ):
        assert_allclose(x * units, 1, atol=1e-5)


def test_a_sketch_that_misses_a_column_is_no_preconditioner_and_bad_arrays_are_refused():
    omega = UniformSampling().draw(400, 40, RNG)
    missed = np.eye(400)[np.setdiff1d(np.arange(400), omega.rows)[0]]
    with pytest.raises(InputError, match="Take a larger k"):
        sketch_and_precondition(np.column_stack([A, missed]), B, omega)
    with pytest.raises(InputError, match="b of length n"):
        sketch_and_solve(A, B[1:], omega)
    with pytest.raises(InputError, match="finite"):
        sketch_and_solve(A, np.nan * B, omega)


@FORMS
@pytest.mark.parametrize("sketch", [Gaussian(), CountSketch(), SRTT()])
@pytest.mark.parametrize("q", [0, 2])
def test_the_randomized_svd_is_the_literal_one(form, sketch, q):
    M, omega = RNG.standard_normal((50, 40)), sketch.draw(40, 7, RNG)
    Y = np.linalg.matrix_power(M @ M.T, q) @ M @ omega.dense()
    U, s, Vt = np.linalg.svd(Y @ np.linalg.pinv(Y) @ M)
    found = randomized_svd(form(M), 4, omega, q)
    assert_allclose(found[0] * found[1] @ found[2], U[:, :4] * s[:4] @ Vt[:4], atol=1e-9)


@FORMS
@pytest.mark.parametrize("size", [0, 1e-300, 1e-34, 1e34, 1e300])
def test_the_preconditioned_solve_is_accurate_for_a_b_of_any_size(form, size):
    x = sketch_and_precondition(form(A), size * B, SparseSign().draw(400, 60, np.random.default_rng(1)))
    expected = size * np.linalg.lstsq(A, B)[0]
    assert np.abs(x - expected).max() <= 1e-12 * np.abs(expected).max()


def test_a_sketch_that_makes_two_columns_alike_is_no_preconditioner():
    omega = UniformSampling().draw(400, 40, np.random.default_rng(1))
    missed = np.eye(400)[np.setdiff1d(np.arange(400), omega.rows)[0]]
    with pytest.raises(InputError, match="Take a larger k"):
        sketch_and_precondition(np.column_stack([A, A[:, 0] + 1e-6 * missed]), B, omega)


@FORMS
@pytest.mark.parametrize("sketch", [UniformSampling(), SparseIID(zeta=1)])
def test_nan_in_a_row_that_the_sketch_leaves_out_is_found_unless_the_search_is_declined(form, sketch):
    omega = sketch.draw(400, 40, np.random.default_rng(1))
    row = np.argmin(omega.dense().any(axis=1))
    spoilt = A.copy()
    spoilt[row, 2] = np.nan
    with pytest.raises(InputError, match=f"at row {row}, column 2"):
        sketch_and_solve(form(spoilt), B, omega)
    assert_allclose(sketch_and_solve(form(spoilt), B, omega, check_finite=False), sketch_and_solve(A, B, omega))


def test_omega_may_be_any_matrix_but_not_a_sketch_that_has_yet_to_be_drawn():
    S = np.random.default_rng(1).standard_normal((400, 40))
    on_vectors = scipy.sparse.linalg.LinearOperator(S.shape, lambda y: (S * y).sum(1), lambda x: (S.T * x).sum(1))
    for omega in (S, S.tolist(), scipy.sparse.coo_matrix(S), on_vectors):
        assert_allclose(sketch_and_solve(scipy.sparse.csr_array(A), B, omega), np.linalg.lstsq(S.T @ A, S.T @ B)[0])
    faults = [(Gaussian(), "one draw"), (Gaussian, "one draw"), ("gaussian", "one draw"), (S.T, "400×k")]
    for omega, message in [*faults, (1j * S, "complex"), (np.nan * S, "NaN"), (None, "omega must be a matrix")]:
        for solve in (sketch_and_solve, sketch_and_precondition, lambda A, b, omega: randomized_svd(A.T, 2, omega)):
            with pytest.raises(InputError, match=message):
                solve(A, B, omega)


def test_a_bad_count_or_a_missing_b_is_refused():
    for rank, q in [(0, 0), (-1, 0), (2.5, 0), (True, 0), (None, 0), (2, -1), (2, 0.5)]:
        with pytest.raises(InputError, match="`power_iterations` must" if q else "`rank` must"):
            randomized_svd(A, rank, np.eye(12), q)
    with pytest.raises(InputError, match="b is None"):
        least_squares(A, None)


@FORMS
def test_a_matrix_of_zeros_has_the_solution_zero_and_no_singular_values(form):
    omega = CountSketch().draw(400, 60, np.random.default_rng(1))
    zeros = form(0 * A)
    assert not least_squares(zeros, B).any()
    assert not sketch_and_solve(zeros, B, omega).any() and not sketch_and_precondition(zeros, B, omega).any()
    assert randomized_svd(zeros.T, 2, omega)[1].size == 0


@pytest.mark.parametrize("scale", [1e-40, 1e40])
def test_the_scale_of_omega_does_not_matter_to_the_preconditioned_solve(scale):
    omega = scale * np.random.default_rng(1).standard_normal((400, 60))
    assert_allclose(sketch_and_precondition(A, B, omega), np.linalg.lstsq(A, B)[0], atol=1e-13)
