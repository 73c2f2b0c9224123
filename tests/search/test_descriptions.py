"""An input that is built by following its description is the input that the search tried."""

import numpy as np
import pytest
import scipy

from resketch.problems import as_stored
from resketch.problems.features import POINTS, CosineFeatures
from resketch.search import hard
from resketch.search.candidates import aligned_candidate, matrix_candidate, terms_candidate


def arrays_of(candidate):
    (given,) = candidate.changes.values()
    return as_stored(given)


def test_a_problem_on_coordinate_vectors():
    candidate = aligned_candidate(64, 20, "coordinate", None, 1.0)
    assert candidate.words == (
        "A is the first 20 columns of the 64×64 identity matrix; "
        "b is 1/√20 times the sum of those columns, plus column 21 of the same matrix"
    )
    identity = np.eye(64)
    assert pytest.approx(identity[:, :20]) == arrays_of(candidate).A
    assert arrays_of(candidate).b == pytest.approx(identity[:, :20].sum(axis=1) / 20**0.5 + identity[:, 20])


def test_a_scaled_problem_with_its_residual_on_a_few_rows():
    candidate = aligned_candidate(12, 3, "walsh", 2, 1000.0, 0.01)
    assert candidate.words == (
        "A is the first 3 columns of the 12×12 orthonormal Walsh–Hadamard matrix (cut down from the next power of two, "
        "and orthonormalised again); b is 1,000/√3 times the sum of those columns, plus the vector that is 1 in its "
        "last 2 entries and 0 elsewhere, made orthogonal to A and scaled to length 1; A's columns are then scaled by "
        "factors that fall geometrically from 1 to 0.01"
    )
    Q, R = np.linalg.qr(scipy.linalg.hadamard(16)[:12, :3])
    A = Q * np.sign(R.diagonal())
    ones = np.repeat([0.0, 1.0], [10, 2])
    residual = ones - A @ (A.T @ ones)
    b = 1000 / 3**0.5 * A.sum(axis=1) + residual / np.linalg.norm(residual)
    assert pytest.approx(A * [1, 0.1, 0.01]) == arrays_of(candidate).A
    assert arrays_of(candidate).b == pytest.approx(b)


def test_a_diagonal_matrix_and_one_in_a_basis():
    values = np.array([1, 1, 0.5, 0])
    diagonal = matrix_candidate((6, 4), values, None)
    assert diagonal.words == "the 6×4 diagonal matrix whose diagonal is 1 (2 times), then 0.5, then zeros"
    assert pytest.approx(np.eye(6, 4) * values) == arrays_of(diagonal).A

    rotated = matrix_candidate((6, 4), values, "cosine")
    assert rotated.words == (
        "the 6×4 matrix whose singular values are 1 (2 times), then 0.5, then zeros; its singular vectors on each side "
        "are the leading columns of the orthonormal inverse DCT-II matrix of that side's size"
    )
    U, V = (scipy.fft.idct(np.eye(n), axis=0, norm="ortho")[:, :4] for n in (6, 4))
    assert pytest.approx(U * values @ V.T) == arrays_of(rotated).A


def test_targets():
    assert terms_candidate({1: 1.0, 9: 2.0}, 4).words == (
        "the target f = η₁ + 2·η₉, where ηᵢ is function i of the features' orthonormal basis; "
        "the features stop at η₄, so they cannot express η₉"
    )
    *_, triangle = hard.targets(4)
    assert "f(x) = |((x − 1/3) mod 1) − ½| − ¼" in triangle.words
    values = triangle.changes["target"].on_grid(CosineFeatures(N=4), np.random.default_rng(0))
    assert values == pytest.approx(np.abs((POINTS - 1 / 3) % 1 - 1 / 2) - 1 / 4)
