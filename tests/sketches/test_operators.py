"""A draw as one of scipy's linear operators, against its own dense matrix."""

import copy

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr, svds

from resketch import sketches
from resketch.sketches import Operator
from resketch.sketches.operators import RegeneratedColumns
from tests.sketches.registry import ANY_WIDTH

N, K = 21, 9
RNG = np.random.default_rng(0)


class Own(Operator):
    """As a user writes one: no call of scipy's `__init__`, and an attribute with the name of one of its properties."""

    def __init__(self):
        self.shape, self.H = (N, K), RNG.standard_normal((N, K))

    def apply(self, X):
        return self.H.T @ X

    def dense(self):
        return self.H


def draws():
    for sketch in ANY_WIDTH:
        yield pytest.param(sketch.for_data(lambda: np.arange(N) + 1.0).draw(N, K, RNG), id=sketch.kind)
    yield pytest.param(RegeneratedColumns(sketches.Gaussian().columns, N, K, 1), id="regenerated")


@pytest.mark.parametrize("omega", [*draws(), Own()])
def test_every_product_is_that_of_the_dense_matrix(omega, monkeypatch):
    monkeypatch.setattr("resketch.sketches.operators.WORKSPACE", N)  # several panels
    M = omega.dense()
    x, X, y = RNG.standard_normal(N), RNG.standard_normal((N, 30)), RNG.standard_normal(M.shape[1])
    Y, S = np.outer(y, [1, 2j]), scipy.sparse.random_array((N, 4), density=0.4, rng=RNG, format="csr")
    pairs = [
        (omega.apply(x), M.T @ x),
        (omega.T @ x, M.T @ x),
        (omega.T @ np.arange(N), M.T @ np.arange(N)),
        (omega.rmatvec(1j * x), 1j * M.T @ x),
        (omega.T @ X, M.T @ X),
        (omega.T @ S, M.T @ S),
        (omega.T @ scipy.sparse.csr_array(X), M.T @ X),
        (omega.T @ S[:, :1], M.T @ S[:, :1]),
        (omega.T.rmatvec(y), M @ y),
        (X.T @ omega, X.T @ M),
        (S.T @ omega, S.T @ M),
        (omega @ y, M @ y),
        (omega @ Y, M @ Y),
        (copy.deepcopy(omega).T.T @ y, M @ y),
        ((aslinearoperator(X.T) @ (2 * omega)) @ y, 2 * X.T @ M @ y),
    ]
    for found, expected in pairs:
        assert_allclose(found, expected, atol=1e-11, strict=True)


@pytest.mark.parametrize("omega", list(draws()))
def test_scipys_solvers_take_it_and_a_wrong_length_is_refused(omega):
    M, x = omega.dense(), RNG.standard_normal(N)
    assert isinstance(omega, LinearOperator)
    assert_allclose(lsqr(omega, x, atol=1e-14, btol=1e-14, iter_lim=500)[0], np.linalg.pinv(M, 1e-10) @ x, atol=1e-8)
    assert_allclose(svds(omega, 1, rng=RNG)[1], np.linalg.norm(M, 2))
    with pytest.raises(ValueError):
        omega.apply(np.ones(N + 1))


def test_a_subclass_with_its_own_matrix_inherits_no_product_of_its_parents():
    class Doubled(sketches.MatrixOperator):
        def apply(self, X):
            return 2 * super().apply(X)

        def dense(self):
            return 2 * super().dense()

    assert_allclose(Doubled(np.eye(3)) @ np.ones(3), 2)
