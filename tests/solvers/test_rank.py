import numpy as np
import pytest

from resketch.randomness import stream
from resketch.sketches.dense import haar_frame
from resketch.solvers.rank import (
    has_full_rank,
    reduced_svd,
    solve_by_qr,
    squared_distance,
    triangle_times,
    triangular_factor,
    well_conditioned,
)


def with_condition(rows, columns, condition, rng):
    rank = min(rows, columns)
    return haar_frame(rows, rank, rng) * np.geomspace(1, 1 / condition, rank) @ haar_frame(columns, rank, rng).T


@pytest.mark.parametrize("shape", [(1, 1), (9, 4), (4, 9), (5, 5), (3000, 100), (40, 7000), (20000, 20)], ids=str)
def test_the_triangular_factor_is_numpys_and_leaves_its_input_alone(shape):
    rng = stream("factor")
    A, b = np.asfortranarray(rng.standard_normal(shape)), rng.integers(9, size=shape[0])
    before, expected = A.copy(), np.linalg.qr(np.column_stack([A, b]), mode="r")
    np.testing.assert_allclose(T := triangular_factor(A, b), expected, atol=1e-9)
    np.testing.assert_allclose(triangular_factor(A), expected[: min(shape), :-1], atol=1e-9)
    np.testing.assert_array_equal(A, before)
    B = rng.standard_normal((shape[1] + 1, 3))
    np.testing.assert_allclose(triangle_times(T, B), expected @ B, atol=1e-8)


@pytest.mark.parametrize(("rows", "scale"), [(40, 0.0), (4000, 0.0), (40, 1e3)])
def test_full_rank_is_never_claimed_where_the_svd_would_cut(rows, scale):
    matrices = [with_condition(rows, 20, condition, stream("rank")) for condition in np.geomspace(1e6, 1e17, 45)]
    claimed = np.array([has_full_rank(triangular_factor(A), rows, scale) for A in matrices])
    kept = np.array([len(reduced_svd(A, scale)[1]) == 20 for A in matrices])
    assert not (claimed & ~kept).any() and 0 < kept.sum() - 4 <= claimed.sum()


def test_full_rank_is_shown_beyond_the_reach_of_the_estimate():
    T = triangular_factor(with_condition(40, 20, 1e12, stream("rank")))
    assert has_full_rank(T, 40, 0.0) and not well_conditioned(T)
    assert not has_full_rank(np.diag([1.0, 0.0]), 2, 0.0)


@pytest.mark.parametrize("shape", [(30, 8), (8, 8), (8, 30), (1, 5)], ids=str)
@pytest.mark.parametrize("condition", [1, 1e4, 1e8, 1e30])
def test_a_solve_by_qr_is_the_pseudoinverse(shape, condition):
    A = with_condition(*shape, condition, rng := stream("solve"))
    before, b = A.copy(), rng.standard_normal(shape[0])
    expected = np.linalg.pinv(A, rtol=30 * np.finfo(float).eps) @ b
    assert np.linalg.norm(solve_by_qr(A, b) - expected) <= 1e-13 * min(condition, 1e10) * np.linalg.norm(expected)
    np.testing.assert_array_equal(A, before)


@pytest.mark.parametrize("condition", [1, 1e4, 1e6, 3e6, 1e7, 1e8, 1e10])
@pytest.mark.parametrize("distance", [1, 1e-4])
def test_the_distance_to_a_range_is_the_one_that_was_built_in(condition, distance):
    rng = stream("distance")
    frame = haar_frame(60, 21, rng)
    U, outside = frame[:, :20], frame[:, 20]
    A = U * np.geomspace(1, 1 / condition, 20) @ haar_frame(20, 20, rng)
    b = U @ rng.standard_normal(20) + distance * outside
    rounding_of_A = 1e-14 * condition / distance
    assert squared_distance(A, b) == pytest.approx(distance**2, rel=1e-11 + rounding_of_A, abs=0)
