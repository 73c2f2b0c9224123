"""Every public function that takes arrays accepts the same forms, and refuses the same faults."""

import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from resketch import SketchedRegression
from resketch.errors import InputError, Note
from resketch.fitting import least_squares, randomized_svd, sketch_and_precondition, sketch_and_solve
from resketch.problems import Arrays, Problem
from resketch.sketches import CountSketch

RNG = np.random.default_rng(0)
A = RNG.integers(0, 2, (40, 3)).astype(float)
B = A @ [1.0, 2.0, 3.0]
FRAME = pd.DataFrame(A, columns=["u", "v", "w"])


def through_arrays(A, b):
    arrays = Problem.of(Arrays(A, b)).arrays()
    return np.linalg.lstsq(arrays.A, arrays.b)[0]


SOLVERS = {
    "Arrays": through_arrays,
    "least_squares": least_squares,
    "sketch_and_solve": lambda A, b: sketch_and_solve(A, b, CountSketch().draw(40, 20, np.random.default_rng(1))),
    "sketch_and_precondition": lambda A, b: sketch_and_precondition(A, b, np.eye(40)),
    "SketchedRegression": lambda A, b: SketchedRegression().fit(A, b).coef_,
    "SketchedRegression with k": lambda A, b: SketchedRegression(k=20, random_state=0).fit(A, b).coef_,
}
EACH_SOLVER = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


def with_entry(array, value, dtype=float):
    changed = array.astype(dtype)
    changed.flat[7] = value
    return changed


def matrices():
    yield from (A.astype(dtype) for dtype in (bool, np.uint8, int, np.float32, np.longdouble, object, ">f8"))
    yield from (A.tolist(), A.view(np.matrix), np.asfortranarray(A), np.ma.masked_invalid(A))
    yield from (FRAME, FRAME.astype("category"), FRAME.astype(pd.SparseDtype(float, 0)), FRAME.map(Decimal))
    yield FRAME.astype(pd.SparseDtype(float, 1))
    yield FRAME.astype({"u": "Int64", "v": "boolean", "w": "Float32"})
    yield FRAME.astype({"u": bool, "v": "double[pyarrow]"})
    for name in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil"):
        yield getattr(scipy.sparse, f"{name}_array")(A)
        yield getattr(scipy.sparse, f"{name}_matrix")(A.astype(np.int8))
    whole = scipy.sparse.csr_array(A)
    yield scipy.sparse.csr_array((whole.data.repeat(2) / 2, whole.indices.repeat(2), 2 * whole.indptr), A.shape)


@EACH_SOLVER
@pytest.mark.filterwarnings("ignore:A column-vector y")
def test_whatever_holds_real_numbers_is_accepted(solve):
    for matrix in matrices():
        assert_allclose(solve(matrix, B), [1, 2, 3], err_msg=repr(matrix))
    column = B[:, None]
    for vector in (B.tolist(), B.astype(int), pd.Series(B, dtype="Int64"), column, pd.DataFrame(B)):
        assert_allclose(solve(FRAME, vector), [1, 2, 3], err_msg=repr(vector))
    for vector in (column.view(np.matrix), scipy.sparse.coo_array(B), scipy.sparse.csr_array(column)):
        assert_allclose(solve(A, vector), [1, 2, 3], err_msg=repr(vector))


FAULTS = [
    (A + 0j, B, "complex"),
    (A, B * 1j, "complex"),
    (scipy.sparse.csr_array(A * 1j), B, "complex"),
    (with_entry(A, np.complex64(1j), object), B, "complex"),
    (FRAME.astype({"v": complex}), B, "column 'v', is complex"),
    (np.ma.masked_equal(A, 0), B, "masked"),
    (list(np.ma.masked_equal(A, 0)), B, "masked"),
    (A, np.ma.masked_equal(B, 0), "masked"),
    (A, np.column_stack([B, B]), "one column at a time"),
    (A, B[1:], "of length n"),
    (A, 1.0, "of length n"),
    (A[:, 0], B, "must be a matrix"),
    (A[:, :, None], B, "must be a matrix"),
    (A[:0], B[:0], "empty"),
    (A[:, :0], B, "empty"),
    ([[1, 2], [3]], [1, 2], "different lengths"),
    (with_entry(A, np.nan), B, "NaN or infinity, at row 2, column 1"),
    (with_entry(A, None, object), B, "NaN or infinity, at row 2, column 1"),
    (scipy.sparse.lil_array(with_entry(A, -np.inf)), B, "NaN or infinity, at row 2, column 1"),
    (pd.DataFrame(with_entry(A, np.nan)).astype("Int64"), B, "NaN or infinity, at row 2, column 1"),
    (A, with_entry(B, np.inf), "NaN or infinity, at row 7"),
    (A, pd.Series(with_entry(B, pd.NA, object)), "NaN or infinity, at row 7"),
    (A.astype(str), B, "text"),
    ("table.csv", B, "text"),
    (FRAME.astype({"w": str}), B, "column 'w', holds text"),
    (FRAME.assign(w=pd.Timestamp("2020-01-01")), B, "column 'w', holds dates"),
    (A, B.astype(int).astype("timedelta64[s]"), "durations"),
    (with_entry(A, {}, object), B, "numbers alone"),
    (FRAME, pd.Series(B)[::-1], "different orders"),
]


@EACH_SOLVER
def test_what_a_conversion_would_change_is_refused(solve):
    for matrix, vector, message in FAULTS:
        with pytest.raises(InputError, match=message):
            solve(matrix, vector)


def test_the_functions_of_a_matrix_alone_accept_and_refuse_the_same():
    model = SketchedRegression().fit(A, B)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that X has names, and had none in the fit
        for matrix in matrices():
            assert_allclose(randomized_svd(matrix, 3, np.eye(3))[1], np.linalg.svd(A)[1])
            assert_allclose(model.predict(matrix), B, atol=1e-12)
    for matrix, vector, message in FAULTS:
        if vector is B:
            with pytest.raises(InputError, match=message):
                randomized_svd(matrix, 3, np.eye(3))
            with pytest.raises(ValueError, match=message):
                model.predict(matrix)


@EACH_SOLVER
def test_rows_with_other_labels_are_paired_by_position_with_a_warning(solve):
    with pytest.warns(Note, match="indexes of . and . differ"):
        assert_allclose(solve(FRAME, pd.Series(B, index=FRAME.index + 1)), [1, 2, 3])


def test_finite_entries_whose_sum_overflows_are_accepted():
    assert Problem.of(Arrays(A * 1e308, np.full(40, 1e308))).arrays().A.max() == 1e308
