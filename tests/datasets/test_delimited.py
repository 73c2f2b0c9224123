"""Text tables as R, Fortran, numpy and the UCI repository write them."""

import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from resketch.errors import InputError
from tests.datasets.reading import TABLE, lines, matrices, read, whole

pytestmark = pytest.mark.usefixtures("here")

PLAIN = lines("{} {} {} {}")
FORMS = {
    "Fortran's D": lines("{:.4E} {:.4E} {:.4E} {:.4E}").replace("E", "D"),
    "Fortran's blank sign": lines("{:.4E} {:.4E} {:.4E} {:.4E}").replace("E+", "E "),
    "currency in the first row": lines("${},{},{},{}"),
    "a comment": "# values from the second run\n" + PLAIN,
    "a comment of as many words": "# a b c y\n" + PLAIN,
    "MATLAB's comments": "% one\n% two, and three\n" + PLAIN + "% end\n",
    "a row that is commented out": "a,b,c,y\n#1,2,3,4\n" + lines("{},{},{},{}"),
    "remarks": lines("{} {} {} {}  # run {i}"),
    "spaces and tabs": lines("  {}\t{}   {} \t{}"),
    "a label after a tab": lines('{}   {}   {}   {}\t"item no {i}"'),
    "quoted numbers as names": '"10","20","30","40"\n' + lines("{},{},{},{}"),
    "numbers as names, over an index": ",850,852,854,856\n" + lines("{i},{},{},{},{}"),
    "numbers as names, over row names": '"","10","20","30","40"\n' + lines('"s{i}",{},{},{},{}'),
    "a first row of gaps": "NaN,NaN,NaN,NaN\n" + lines("{},{},{},{}"),
    "quoted measurements": lines('"{}",{},{},{}'),
    "measurements with no heading": "b c y\n" + PLAIN,
    "trailing commas": lines("{},{},{},{},"),
    "trailing commas, but not in the header": "a,b,c,y\n" + lines("{},{},{},{},"),
    "trailing semicolons": "a;b;c;y;\n" + lines("{};{};{};{};").replace(".", ","),
}
R_FORMS = {
    "write.table": '"a" "b" "c" "y"\n' + lines('"{i}" {} {} {} {}'),
    "write.table of a subset, with commas": '"a","b","c","y"\n' + lines('"{i}7",{},{},{},{}'),
    "write.table with final commas": '"a","b","c","y",\n' + lines('"{i}",{},{},{},{},'),
    "write.table with no quotes": "a\tb\tc\ty\n" + lines("{i}\t{}\t{}\t{}\t{}"),
    "write.table with names": "a,b,c,y\n" + lines("car {i},{},{},{},{}"),
    "write.csv": '"","a","b","c","y"\n' + lines('"{i}",{},{},{},{}'),
    "write.csv of a resample": '"","a","b","c","y"\n' + lines('"3.{i}",{},{},{},{}'),
    "write.csv2": '"";"a";"b";"c";"y"\n' + lines('"{i}";{};{};{};{}').replace(".", ","),
    "write.table with no header": lines('"{i}" {} {} {} {}'),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_table(form):
    assert np.array_equal(whole(read("t.txt", FORMS[form], target=3 if "label" in form else -1)), TABLE)


@pytest.mark.parametrize("form", R_FORMS)
def test_row_names_are_neither_a_feature_nor_the_target(form):
    assert np.array_equal(whole(read("t.txt", R_FORMS[form], target=-1)), TABLE)
    if form != "write.table with names":
        with pytest.raises(InputError, match="holds the row names"):
            read("t.txt", target=0)


def test_a_first_row_of_numbers_and_words_is_data_only_where_that_is_plain():
    cars = '15 8 307 "ford torino"\n18 4 350 "buick skylark"\n14 8 97 "amc rebel"\n16 6 304 "fiat 124"\n'
    assert read("t.data", cars, target=0).b.tolist() == [15, 18, 14, 16]
    with pytest.raises(InputError, match="could be column names or data"):
        read("t.csv", "town,2019,2020,2021\nOslo,1000,3000,900\nBern,2500,1500,4000\nRiga,7,8,9\n", target=-1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("{},{},{},{}", np.array([[850, 852, 854, 856]])) + lines("{},{},{},{}"), "column names or data"),
        (lines("{0:8.3f}{1:8.3f}{2:8.3f}{3:8.3f}", TABLE - (0, 200, 0, 0)), "line 1.*run together"),
        ("1 200\t300\n2 150\t250\n3 125\t500\n", "'3 125' could be one number or several"),
        ("# name: A\n# type: sparse matrix\n1 1 2.5\n2 2 3.5\n", "Octave"),
        (f"# name: A\n# type: matrix\n{PLAIN}\n# name: B\n# type: matrix\n{PLAIN}", "Octave"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read("t.txt", text)


def test_a_label_may_begin_like_a_comment():
    text = "unit,x,y\nmg,1,2\n%,3,4\n# mg,0,0\nmg,5,7\n% vol,2,9\n# so, it, ends\n"
    assert read("t.csv", text, target="y").b.tolist() == [2, 4, 7, 9]


def test_labels_that_nearly_agree_get_a_note():
    made = read("t.csv", "c,y\n>50K,1\n>50K.,2\nyes,3\nYes,4\nA1,5\n\uff211,6\n" + "no,7\n" * 4, target="y")
    (note,) = made.treatment["notes"]
    assert made.A.shape[1] == 7 and "'>50K' and '>50K.'; 'yes' and 'Yes'; 'A1' and '\uff211'" in note


def test_one_hot_encoding_is_not_advised_for_a_measurement():
    rows = "x,y\n" + "".join(f"{i}.5,{i % 3}\n" for i in range(40))
    for text in (rows + "oops,1\n", rows.replace(".5,", ".5 kg,")):
        with pytest.raises(InputError, match="`drop`") as raised:
            read("t.csv", text, target="y")
        assert "categorical" not in str(raised.value)


@given(
    matrices(rows=(3, 6)),
    st.sampled_from([",", ";", "\t", " ", "   ", ", ", "|"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["e", "E", "D"]),
    st.sampled_from(["", "names", "A remark, in a few more words than there are columns.\nAnd more."]),
)
def test_what_savetxt_writes_reads_back(matrix, delimiter, newline, letter, header):
    header = delimiter.join("abcfg"[: matrix.shape[1]]) if header == "names" else header
    np.savetxt(text := io.StringIO(), matrix, delimiter=delimiter, header=header)
    spelled = text.getvalue().replace("e+", letter + "+").replace("e-", letter + "-").replace("\n", newline)
    assert np.array_equal(read("t.txt", spelled).A, matrix)


ODD_LINES = ["", ",,", "1,2", "1,2,3,4", "1,2,3,", "# remark", '"1\n",2,3', "1,,3", "x,2,3", " 1.250,2,3", "Total,1,2"]


@given(
    odd=st.lists(st.tuples(st.integers(0, 900), st.sampled_from(ODD_LINES)), max_size=2),
    form=st.sampled_from(["{:.5f},{:.3f},{:.2e}", "{:.3f};{:.0f};{:.3f}", "{:.4f},L{:.0f},{:.2f},"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    footer=st.sampled_from([None, 70]),
)
def test_the_quick_ways_through_a_large_file_change_no_number_and_no_message(odd, form, ending, footer):
    rows = [form.format(*row) for row in np.random.default_rng(0).uniform(1, 9, (900, 3))]
    for place, line in odd:
        rows.insert(place, line)
    text = ending.join([form[6].join("aby"), *rows])

    def outcome(**settings):
        with pytest.MonkeyPatch.context() as patch:
            for name, value in settings.items():
                patch.setattr(f"resketch.datasets.{name.replace('__', '.')}", value)
            try:
                made = read("large.csv", text, target="y", footer=footer)
            except InputError as error:
                return str(error)
            return made.A.tolist(), made.b.tolist(), made.treatment

    slow = outcome(formats__delimited___plain_block=lambda *_: None, numbers___bare_fractions=lambda _: None)
    assert outcome(formats__delimited___CHARACTERS_PER_CHUNK=3000, grid___MOST_UNCOMPRESSED_BYTES=9000) == slow


def test_one_stray_comma_does_not_make_thousands_of_the_other_cells():
    text = "x;y\n1.234;1\n2.345;2\n1,5;4\n3.456;3\n"
    with pytest.raises(InputError, match=r"line 2, column 'x': '1.234' is 1.234 with a decimal point and 1234 with"):
        read("t.csv", text, target="y")
    assert read("t.csv", text, target="x", decimal=",").b.tolist() == [1234, 2345, 1.5, 3456]
    with_commas_alone = text.replace(".", ",")
    assert read("t.csv", with_commas_alone, target="x").b.tolist() == [1.234, 2.345, 1.5, 3.456]
