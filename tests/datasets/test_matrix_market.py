"""Matrix Market, against scipy's writer and against files whose entries disagree with their header."""

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from resketch.errors import InputError
from tests.datasets.reading import matrices, read

pytestmark = pytest.mark.usefixtures("here")


def mtx(kind, body):
    return read("m.mtx", f"%%MatrixMarket matrix {kind}\n% a comment\n{body}\n".replace(";", "\n")).A


@given(matrices(), st.sampled_from(["general", "symmetric", "skew-symmetric"]), st.booleans())
def test_what_scipy_writes_reads_back(matrix, symmetry, sparse):
    if symmetry != "general":
        square = matrix[: min(matrix.shape), : min(matrix.shape)]
        matrix = square + square.T if symmetry == "symmetric" else square - square.T
    scipy.io.mmwrite("m.mtx", scipy.sparse.coo_array(matrix) if sparse else matrix, symmetry=symmetry, precision=17)
    assert np.array_equal(read("m.mtx").A, matrix)


@pytest.mark.parametrize("spelling", ["0.2E 03", "+2.0E+02", "2.0D+02", "2.d2", ".2e3", "200.", "0.2Q+03"])
def test_fortrans_spellings(spelling):
    assert mtx("coordinate real general", f"2 2 2;1 1 1;2 2 {spelling}").tolist() == [[1, 0], [0, 200]]
    assert mtx("array real general", f"2 1;1;{spelling}").tolist() == [[1], [200]]


@pytest.mark.parametrize("name", ["m.mtx", "m.txt", "m"])
def test_unsigned_integers_under_any_name(name):
    assert read(name, "%%MatrixMarket matrix array unsigned-integer general\n2 2\n1\n2\n3\n4").A.tolist() == [
        [1, 3],
        [2, 4],
    ]


def test_a_pattern_and_an_upper_triangle():
    assert mtx("coordinate pattern symmetric", "2 2 2;1 2;2 2").tolist() == [[0, 1], [1, 1]]


@pytest.mark.parametrize(
    ("kind", "body", "message"),
    [
        ("coordinate real symmetric", "2 2 3;1 1 2;2 1 1;1 2 1", "line 6: .*mirrors an earlier one"),
        ("coordinate real skew-symmetric", "2 2 1;1 1 2", "line 4: .*zero diagonal"),
        ("coordinate integer general", "2 2 2;1 1 2;2 2 1.5", "line 5: .*not whole"),
        ("coordinate pattern general", "2 2 1;1 1 2.5", "line 4: it has 3 numbers"),
        ("coordinate real general", "2 2 1;1 1 2 3", "line 4: it has 4 numbers"),
        ("coordinate real general", "2 2 1;1 1 2,5", "line 4: .*not plain numbers"),
        ("coordinate real general", "2 2 1;1 1 2;;2 2 1", "line 6: .*beyond the 1"),
        ("coordinate real general", "2 2 2;1 1 2", "line 4: .*after 1 of 2 entries"),
        ("coordinate real general", "2 2 1;0 1 2", "line 4: .*counted from 1"),
        ("coordinate complex general", "2 2 1;1 1 2 3", "line 1: .*complex"),
        ("array real symmetric", "2 2;1;2;2;3", "line 7: .*beyond the 3"),
        ("array real general", "2 1;1;nan", "line 5: .*not finite"),
    ],
)
def test_entries_that_disagree_with_the_header_are_refused_at_their_line(kind, body, message):
    with pytest.raises(InputError, match=f"m.mtx, {message}"):
        mtx(kind, body)
