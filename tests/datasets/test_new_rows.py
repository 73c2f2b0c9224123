"""New rows are parsed as the first table was, and each gives one row of the matrix or an error that names the fault."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resketch
from resketch.errors import InputError, Note

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("error::resketch.errors.Note")]

PLAIN = "g,x,y\na,1.5,1\nb,2.5,2\na,5,4\nb,7,3\n"
GERMAN = "g;x;y\na;1,5;1\nb;2,5;2\na;5;4\nb;7;3\n"
NAMELESS = "1.5,2,4\n2.5,3,1\n5,7,7\n"


def as_table(content, name):
    if not isinstance(content, str | bytes):
        return content
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def encoded(first, new, first_options=None, **options):
    design = resketch.design(as_table(first, "t.csv"), **{"target": "y", "standardize": False, **(first_options or {})})
    return design.transform(as_table(new, "new.csv"), **options).tolist()


def with_levels(*levels):
    return "g;y\n" + "".join(f"{level};{i}\n" for i, level in enumerate(levels * 2))


def frame(**columns):
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    ("first", "new", "expected"),
    [
        (PLAIN, "x,g\n3,b\n", [[0, 1, 3]]),
        (PLAIN, "Export of today\n\n X ;G\n3.25; b \n", [[0, 1, 3.25]]),
        (PLAIN, ",g,x,y\n0,b,3,unknown\n", [[0, 1, 3]]),
        (PLAIN, 'g,x\na,"1,500"\n', [[1, 0, 1500]]),
        (PLAIN, "g,x\nb,1\na,\n", [[0, 1, 1], [1, 0, 4]]),  # the last is no remark, and gets the first table's mean
        (PLAIN, frame(x=[None], g=["a"]), [[1, 0, 4]]),
        (GERMAN, "g;x\na;1,500\n", [[1, 0, 1.5]]),
        (GERMAN, "g;x\na;1.500\n", [[1, 0, 1500]]),
        (GERMAN, frame(g=["a"], x=[1.5]), [[1, 0, 1.5]]),
        (GERMAN, frame(g=["a"], x=pd.Categorical([1.125])), [[1, 0, 1.125]]),
        ("x;n;y\n1,5;1;1\n2,5;2;2\n", "x;n\n1;2,125\n", [[1, 2.125]]),  # the file's mark serves a column that had none
        ("x;y\n1,5;1\n2,5;2\n", "x\n1,5\n2,5\n", [[1.5], [2.5]]),
        ("x,y\n5%,1\n7%,2\n", "x\n50%\n0\n", [[0.5], [0]]),
        ("g,y\nNew York,1\nSan Jose,2\nNew York,4\n", "g\nSan Jose\nNew York\n", [[0, 1], [1, 0]]),
        ("g,x,y\nmean,1,1\nmax,2,2\nmean,3,4\nmax,1,1\n", "g,x\nmean,5\n", [[1, 0, 5]]),
        ('"2019","2020","y"\n1,2,3\n4,6,5\n', "2020,2019\n8,9\n", [[9, 8]]),
        ("x,X,y\n1,2,3\n4,6,5\n", "X,x\n8,9\n", [[9, 8]]),
        ("g,y\na,1\nNA,2\na,4\n", frame(g=[np.nan]), [[0, 1]]),
    ],
)
def test_new_rows_are_read_as_the_first_were(first, new, expected):
    assert encoded(first, new) == expected


@pytest.mark.parametrize(
    ("first", "new", "message"),
    [
        (PLAIN, "g,x\na,1\nc,2\n", r"new.csv, line 3, column 'g': the level 'c' is in no row.*Valid: a, b"),
        (PLAIN, "g,x\nA,1\n", "the level 'A'.*Did you mean 'a'"),
        (PLAIN, frame(g=["a", None], x=[1, 2]), "the new DataFrame, row 2, column 'g': the level is missing"),
        (PLAIN, "g,xx\na,1\n", "there is no column 'x'.*Did you mean 'xx'"),
        (PLAIN, "a,1\nb,2\n", "there is no column 'g'"),
        (PLAIN, "g,x,z\na,1,2\n", "the column 'z' is not in t.csv.*`drop`"),
        (PLAIN, "g,x,x\na,1,2\n", "the number of columns named 'x' is 2"),
        (PLAIN, "g,x\na,big\n", "line 2, column 'x': 'big' is not a number"),
        (PLAIN, "g,x\na,inf\n", "line 2, column 'x': the value is infinite"),
        (PLAIN, "g,x\na,5%\n", "have no % sign, and this has one"),
        (PLAIN, "g;x\na;1,500\n", "'1,500' is 1500 with a decimal point and 1.5 with a decimal comma"),
        (PLAIN, frame(g=["a"], x=pd.to_datetime(["2026-01-01"])), "column 'x': it holds dates"),
        (PLAIN, frame(g=["a"], x=[[1, 2]]), "column 'x': it holds neither numbers nor text"),
        (PLAIN, np.ones((2, 2)), "its columns have no names.*the columns g, x"),
        (PLAIN, pd.Series({"g": "a", "x": 1}), r"frame.iloc\[\[i\]\]"),
        (GERMAN, "g;x\na;1.5\n", "'1.5' is not a number.*decimal mark ','.*set `decimal`"),
        (GERMAN, "g,x\na,1.500\n", "'1.500' is 1.5 with a decimal point and 1500"),
        ("x,y\n5%,1\n7%,2\n", "x\n6\n", "have a % sign, and this has none"),
        ("x,z,y\n1,2,3\n4,6,5\n", "x,z\n1,5,3\n", "line 2: 3 cells, where the table has 2"),
        ("x,X,y\n1,2,3\n4,6,5\n", "x\n8\n", "there is no column 'X'"),
        ("x,y\n1,3\n4,5\n", 'x\n"1,500"\n', "Set `decimal`"),
    ],
)
def test_what_does_not_fit_is_named(first, new, message):
    with pytest.raises(InputError, match=message):
        encoded(first, new)


def test_options_settle_what_is_refused():
    assert encoded(GERMAN, "g,x,z\na,1.500,2\n", decimal=".", drop=["z"]) == [[1, 0, 1.5]]
    assert encoded(PLAIN, "b,1\n", header=0) == [[0, 1, 1]]
    with pytest.raises(InputError, match="line 2, column 'x': a value is missing, and no new row is ever left out"):
        encoded(PLAIN, "x,g\n,a\n", {"missing": "drop_rows"})
    assert encoded(PLAIN, "x,g\n,a\n", {"missing": "drop_rows"}, missing="mean") == [[1, 0, 4]]
    assert encoded(PLAIN, frame(g=["a"], x=[-99]), {"na_values": [-99]}) == [[1, 0, 4]]
    with pytest.raises(InputError, match="'standardize' is no option for new rows"):
        encoded(PLAIN, PLAIN, standardize=True)
    with pytest.raises(InputError, match="the option `decimal` of the new rows"):
        encoded(PLAIN, PLAIN, decimal=";")


@pytest.mark.parametrize(
    ("first", "new", "code"),
    [
        (with_levels("1", "01", "A"), "g\n01\n", 1),
        (with_levels("01", "02"), frame(g=[2]), 1),
        (with_levels("1", "2"), "g\n2.0\n", 1),
        (with_levels("1.0", "2.0"), "g\n2\n", 1),
        (with_levels("1", "1.0"), "g\n1.0\n", 1),
        (with_levels("True", "False"), frame(g=[False]), 1),
        (with_levels("2026-01-01", "2026-01-02"), frame(g=pd.to_datetime(["2026-01-02"])), 1),
        (frame(g=[3, 2.5, 3], y=[1, 2, 4]), "g\n2.50\n", 1),
        (frame(g=[True, False, True], y=[1, 2, 4]), "g\nFALSE\n", 1),
        (with_levels("1", "01"), frame(g=[1]), "1 could be the level '1' or '01'"),
        (with_levels("01", "02"), "g\n2\n", "the level '2' is in no row"),
        (with_levels("1.1", "1.2"), "g\n1.10\n", "the level '1.10' is in no row"),
    ],
)
def test_a_level_is_found_in_another_programs_spelling_but_different_labels_stay_apart(first, new, code):
    if isinstance(code, str):
        with pytest.raises(InputError, match=code):
            encoded(first, new, {"categorical": ["g"]})
    else:
        assert encoded(first, new, {"categorical": ["g"]})[0].index(1) == code


def test_dates_are_days_since_1970_and_a_plain_number_is_no_date():
    first = "day,y\n1970-01-03,1\n1970-01-05,2\n"
    assert encoded(first, frame(day=pd.to_datetime(["1970-01-11 12:00"])), {"keep": ["day"]}) == [[10.5]]
    with pytest.raises(InputError, match=r"it holds plain numbers, and in t\.csv it holds dates"):
        encoded(first, frame(day=[19700111]), {"keep": ["day"]})


def test_a_worksheets_numbers_are_read_whatever_the_first_files_decimal_mark():
    with pd.ExcelWriter("new.xlsx") as book:
        frame(about=["notes", "more"], by=["me", "you"]).to_excel(book, sheet_name="about", index=False)
        frame(x=[1.125, "2,125"], g=["a", "b"]).to_excel(book, sheet_name="rows", index=False)
    assert encoded(GERMAN, Path("new.xlsx")) == [[1, 0, 1.125], [0, 1, 2.125]]


def test_a_file_that_is_not_unicode_has_the_first_files_encoding():
    first = with_levels("Łódź", "Kraków").encode("iso8859_2")
    for encoding in ("iso8859_2", "utf-8"):
        assert encoded(first, "g\nŁódź\n".encode(encoding), {"encoding": "iso8859_2"}) == [[1, 0]]


def test_the_options_for_the_first_files_margins_cut_no_row_of_another():
    first = "x,y\n9,9\nx,y\n1,2\n3,5\n4,7\n"
    options = {"header": 3, "footer": 1}
    assert encoded(first, first, options) == [[1], [3]]
    assert encoded(first, "x\n5\n6\n7\n8\n", options) == [[5], [6], [7], [8]]


def test_a_table_without_a_header_has_none_in_its_new_rows():
    assert encoded(NAMELESS, "1,2\n", {"target": 0}) == [[1, 2]]
    assert encoded(NAMELESS, "9,8,\n", {"target": 0}) == [[8, 4]]  # the blank cell is a gap, so 9 is the target
    assert encoded(NAMELESS.replace("\n", ",\n"), "9,8,\n", {"target": 0}) == [[9, 8]]
    assert encoded("a,1,2\nb,3,1\na,2,7\n", "b,\na,5\na,6\n", {"target": -1})[0] == [0, 1, 2]
    with pytest.raises(InputError, match="could be column names or data"):
        encoded(NAMELESS, "0,1\n5,6\n", {"target": 0})


@pytest.mark.parametrize(
    ("new", "expected", "note"),
    [
        ("x,z\n1,1\n,\n\n5,5\n", [[1, 1], [2, 4], [5, 5]], "line 3 is blank, and is taken as a row of missing"),
        ("x,z\n1,1\n,\n,\n", [[1, 1]], "the blank lines at the end, from 3, are left out"),
        ("x,z\n1,1\n# 2,2\n5,5\n", [[1, 1], [5, 5]], "lines left out as comments: 1"),
        ("x,z\n1,1\nSource: me\n", [[1, 1]], "line 3 is taken as a remark"),
    ],
)
def test_no_line_that_could_be_a_row_is_passed_over_in_silence(new, expected, note):
    with pytest.warns(Note, match=note):
        assert encoded("x,z,y\n1,2,3\n3,6,5\n", new) == expected


def test_a_category_that_was_constant_is_not_needed_but_another_level_of_it_is_warned_of():
    first = "g,x,y\na,1,3\na,3,5\n"
    assert encoded(first, "x\n7\n") == encoded(first, "x,g\n7,a\n") == [[7]]
    with pytest.warns(Note, match="column 'g' was dropped for being 'a'.*its level 'b'"):
        assert encoded(first, "x,g\n7,b\n") == [[7]]


def test_an_index_that_is_used_beside_numbered_columns_is_found_by_its_name():
    first = pd.DataFrame([[1, 2], [3, 5], [4, 4]], index=pd.Index([7, 9, 8], name="week"))
    options = {"target": 0, "keep": ["week"]}
    assert encoded(first, first, options) == encoded(first, first[[1]], options) == [[2, 7], [5, 9], [4, 8]]


def test_an_empty_line_in_a_file_of_one_column_is_a_gap():
    with pytest.warns(Note, match="line 3 is blank"):
        assert encoded("x,y\n1,3\n3,5\n", "x\n7\n\n9\n") == [[7], [2], [9]]
