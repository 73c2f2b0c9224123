"""The methods for users' arrays, against numpy and against literal programs."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from resketch.errors import InputError
from resketch.fitting import least_squares, randomized_svd, sketch_and_precondition, sketch_and_solve
from resketch.sketches import SRTT, CountSketch, Gaussian, SparseSign, UniformSampling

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
