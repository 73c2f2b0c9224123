"""LIBSVM, against scikit-learn's writer."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import dump_svmlight_file

from resketch.datasets.table import Column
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


@pytest.mark.parametrize(
    ("pattern", "fault"),
    [
        ("{i}:2 1:{0} 2:{1}", "label:weight"),
        (" 1:{0} 2:{1}", "no label"),
        ("cat{i} 1:{0} 2:{1}", "one label, a number"),
        ("1,{i} 1:{0} 2:{1}", "one label, a number"),
        ("1, {i} 1:{0} 2:{1}", "one label, a number"),
        ("? 1:{0} 2:{1}", "one label, a number"),
        ("{3} 1:{0} 2:?", "missing value"),
        ("{3} 1: 2:{1}", "missing value"),
        ("{3} 0:1:{0} 1:6:{1}", "index:value pairs"),
        ("{3} height:{0} width:{1}", "index:value pairs"),
        ("{3} 1:{i},5 2:{i},25", "index:value pairs"),
    ],
)
def test_what_looks_like_it_is_never_read_as_a_table(pattern, fault):
    with pytest.raises(InputError, match=f"t.txt, line 1: not valid LIBSVM.*{fault}"):
        read("t.txt", lines(pattern))


def test_a_table_that_looks_like_it_can_be_read_with_a_delimiter_and_one_with_times_needs_none():
    assert read("t.txt", lines("team{i} {i}:1") * 2, delimiter="whitespace", header=0).A.shape == (12, 12)
    assert read("t.csv", lines("2026-01-0{i} 12:30,{0},{1}"), header=0).A.tolist() == TABLE[:, :2].tolist()


def test_no_work_is_done_for_each_column_of_a_wide_file(monkeypatch):
    made, start = [], Column.__init__
    monkeypatch.setattr(Column, "__init__", lambda *given, **more: made.append(1) or start(*given, **more))
    for last in (4_900_000, 500_000):  # the second is small enough to be made dense
        A = read("t.svm", f"1 1:1 {last}:2\n2 2:1\n3 1:2\n", drop=["2"]).A
        assert A.shape == (3, last - 1) and (A[0, last - 2], A[2, 0], A.sum()) == (2, 2, 5)
    assert len(made) == 4
