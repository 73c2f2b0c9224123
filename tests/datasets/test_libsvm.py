"""LIBSVM, against scikit-learn's writer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import dump_svmlight_file

from resketch.errors import InputError
from tests.datasets.reading import TABLE, lines, matrices, read, whole
from tests.support import results_of, write

pytestmark = pytest.mark.usefixtures("here")


@given(matrices(), st.booleans(), st.booleans(), st.sampled_from(["a1a", "a1a.t", "a.txt", "a.csv", "a.scale"]))
def test_what_scikit_learn_writes_reads_back_under_any_name(matrix, zero_based, queries, name):
    matrix[0, [0, -2]] = 0.5  # the format shows its width only by the indices that occur
    extra = {"query_id": np.arange(len(matrix)), "comment": "made for a test"} if queries else {}
    dump_svmlight_file(matrix[:, :-1], matrix[:, -1], name, zero_based=zero_based, **extra)
    np.testing.assert_allclose(whole(read(name)), matrix, rtol=1e-15)


def test_the_label_is_the_target_of_a_sweep():
    write("train", lines("{3:+} 1:{0} 2:{1} 3:{2} "))
    sweep = "experiment: least_squares\ntrials: 5\nparameters: {problem: {kind: file, path: train}, sketch: haar, k: 6}"
    assert results_of(sweep).cells[0].values("ratio") == pytest.approx(1)


def test_times_of_day_are_no_pairs():
    assert read("t.txt", lines("{0} 1{i}:30"), header=0).A.tolist() == TABLE[:, :1].tolist()
    assert read("t.txt", "1 1:10 2:20\n2 1:15 2:25\n").A.tolist() == [[10, 20], [15, 25]]


@pytest.mark.parametrize("line", ["1,2 1:3", "1 1:2 1:3", "1 2:x", "1 2:nan", "1:2 2:3", "1 2"])
def test_a_faulty_line_is_named(line):
    with pytest.raises(InputError, match=r"t.txt, line 7: not valid LIBSVM"):
        read("t.txt", lines("{3} 1:{0} 2:{1}") + line)
