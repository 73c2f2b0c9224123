"""A sketch function that returns scipy's `LinearOperator` gets the matrix that it meant, or a message with its line."""

import functools

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from resketch.errors import InputError, NotOneMatrix
from resketch.sketches.foreign import ForeignOperator, Owner
from tests.support import invoke, results_of, write

pytestmark = pytest.mark.usefixtures("forgetting")

N, K = 12, 5
SIGNS = np.random.default_rng(0).choice([-1.0, 1.0], N)
OMEGA = SIGNS[:, None] * scipy.fft.idct(np.eye(N), axis=0, norm="ortho")[:, :K]
OWNER = Owner(whose=lambda: "mine", blame=lambda error: InputError(f"mine: {error}"))


def forward(y):
    return SIGNS * scipy.fft.idct(y, n=N, norm="ortho")


def backward(x):
    x *= SIGNS  # it overwrites its argument, too
    return scipy.fft.dct(x, norm="ortho")[:K]


def operator(*products, **named):
    return LinearOperator((N, K), *products, dtype=float, **named)


RIGHT = {
    "for vectors alone": operator(forward, backward),
    "scaled": 2 * operator(lambda y: forward(y) / 2, lambda x: backward(x) / 2),
    "with no transpose": operator(forward),
    "with the transpose alone": LinearOperator((K, N), backward, dtype=float).T,
    "with None for matvec": operator(None, backward),
    "with a matmat that fails": operator(forward, backward, matmat=forward, rmatmat=backward),
    "with one array for all results": operator(functools.partial(np.matmul, OMEGA, out=np.empty(N))),
    "of a matrix": aslinearoperator(OMEGA),
    "in single precision": operator(lambda y: forward(y).astype("f4"), lambda x: backward(x).astype("f4")),
}
if np.lib.NumpyVersion(scipy.__version__) < "1.18.0":  # from then on, scipy's own products hand over 1-D vectors
    RIGHT["for columns alone"] = operator(lambda y: OMEGA @ y[:, :1])


@pytest.mark.parametrize("given", RIGHT.values(), ids=RIGHT)
def test_every_product_is_that_of_the_matrix(given):
    omega = ForeignOperator(given, OWNER)
    X = np.random.default_rng(1).standard_normal((N, 3))
    assert_allclose(omega.dense(), OMEGA, atol=1e-6)
    assert_allclose(omega.T @ X, OMEGA.T @ X, atol=1e-6)
    assert_allclose(omega.T @ X[:, :1], OMEGA.T @ X[:, :1], atol=1e-6)
    assert_allclose(omega @ X[:K], OMEGA @ X[:K], atol=1e-6)


def test_a_function_for_matrices_is_used_where_there_is_one():
    widths = []
    given = operator(forward, backward, rmatmat=lambda X: widths.append(X.shape[1]) or OMEGA.T @ X)
    ForeignOperator(given, OWNER).apply(np.ones((N, 7)))
    assert widths[-1] == 7


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        (operator(forward, lambda x: 1.01 * backward(x)), NotOneMatrix, "not the transpose"),
        (operator(forward, lambda x: backward(x)[::-1]), NotOneMatrix, "not the transpose"),
        (operator(forward, matmat=lambda Y: 2 * OMEGA @ Y), NotOneMatrix, "matvec and matmat give different"),
        (operator(lambda y: 1j * forward(y)), InputError, "must be real"),
        (operator(lambda y: np.nan * forward(y)), InputError, "NaN"),
        (operator(forward, lambda x: 1 // 0), InputError, "mine: .*by zero"),
        (operator(None), InputError, "no product"),
    ],
)
def test_a_faulty_operator_is_refused(given, error, message):
    with pytest.raises(error, match=message):
        ForeignOperator(given, OWNER)


PLUGIN = """
    import numpy as np, resketch, scipy
    @resketch.sketch
    def as_operator(n, k, rng):
        signs, rows = rng.choice([-1.0, 1.0], n) * np.sqrt(n / k), rng.permutation(n)[:k]
        def matvec(y):
            return signs * scipy.fft.idct(np.bincount(rows, y, n), norm="ortho")
        def rmatvec(x):
            return scipy.fft.dct(signs * x, norm="ortho")[rows]
        return scipy.sparse.linalg.LinearOperator((n, k), matvec, rmatvec, dtype=float)
"""
SWEEP = """
    experiment: least_squares
    plugins: [mine.py]
    trials: 30
    parameters: {problem: {kind: geometric, n: 256, d: 5, coherent: true}, sketch: as_operator, k: 40}
"""


def test_a_run_gives_the_ratio_of_a_good_sketch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("mine.py", PLUGIN)
    assert 1 < results_of(SWEEP).trials()["ratio"].median() < 1.15


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"ortho")[rows]', '"ortho")[:k]', "FAIL  application: mine.py, line 3: sketch 'as_operator': its operator's"),
        ("signs * x,", "signs[1:] * x,", "mine.py, line 8: sketch 'as_operator': ValueError"),
    ],
)
def test_the_contract_names_the_line_of_a_fault(tmp_path, monkeypatch, old, new, said):
    monkeypatch.chdir(tmp_path)
    write("mine.py", PLUGIN.replace(old, new))
    result = invoke("contract", "mine.py")
    assert result.exit_code == 1 and said in result.output and "injectivity" not in result.output
