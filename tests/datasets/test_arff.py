"""ARFF as Weka writes and reads it."""

import arff
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resketch.datasets.formats.arff import read_arff
from resketch.datasets.options import FileOptions
from resketch.errors import InputError
from tests.datasets.reading import NUMBERS, TABLE, lines, read, whole
from tests.support import write

pytestmark = pytest.mark.usefixtures("here")

HEADER = "@RELATION r\n@attribute a REAL % cm\n@attribute 'b c'\tnumeric\n@attribute c integer [0,9]\n"
HEADER += "@ATTRIBUTE y real\n\n@DATA\n"
LABELS = st.lists(st.sampled_from([*"ab ,'\"%\\é", "{ }"]), min_size=1, max_size=5).map("".join)


@pytest.mark.parametrize(
    "row",
    [
        "{},{},{},{},",
        "{} {} {} {}",
        "{},\t{} , {},{} % row {i}",
        "'{}',\"{}\",{},{}",
        "{},{},{},{},{{2}}",
        "{{0 {},1 {},2 {},3 {}}}",
        "{{ 0 {}, 1 {}, 2 {}, 3 {} }}, {{0.5}}",
    ],
)
def test_each_form_of_a_row_gives_the_table(row):
    made = read("t.arff", HEADER + lines(row) + "%\n%\n", target="y")
    assert np.array_equal(whole(made), TABLE)
    assert any("weight" in note for note in made.treatment["notes"]) == ("2}}" in row or "0.5" in row)


def test_a_comment_after_many_levels():
    levels = ", ".join(f"'level {j}'" for j in range(50))
    text = f"@relation r\n@attribute c {{{levels}}} % fifty\n@attribute y real\n@data\n"
    assert read("t.arff", text + "'level 7',1\n'level 49',2\n" * 2, target="y").A.tolist() == [[1, 0], [0, 1]] * 2


@given(st.lists(st.tuples(st.none() | NUMBERS, st.none() | LABELS), min_size=1, max_size=5))
def test_what_liac_arff_writes_reads_back(rows):
    levels = list(dict.fromkeys(["a", *(label for _, label in rows if label is not None)]))
    attributes = [("x", "NUMERIC"), ("c", levels), ("s", "STRING")]
    text = arff.dumps({"relation": "r", "attributes": attributes, "data": [[x, c, c] for x, c in rows]})
    numbers, *texts = read_arff(write("t.arff", text), FileOptions(path="t.arff")).columns
    np.testing.assert_array_equal(numbers.values, np.array([x for x, _ in rows], dtype=float))
    assert [column.values.to_pylist() for column in texts] == [[label for _, label in rows]] * 2


@pytest.mark.parametrize(
    ("row", "message"),
    [("1,2,3", "3 values for 4"), ("1,x,3,4", "x is not a number"), ("{4 1}", "index 4"), ("1,'2,3,4", "not closed")],
)
def test_a_faulty_row_is_named(row, message):
    with pytest.raises(InputError, match=f"t.arff, line 9.*{message}"):
        read("t.arff", f"{HEADER}1,2,3,4\n{row}\n5,6,7,8\n")
