"""DataFrames, in memory and as Parquet or Feather files, and folders of Parquet parts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.ipc
import pytest

import resketch
from resketch.datasets import File
from resketch.errors import InputError
from tests.support import compute, invoke, sweep_of, write

pytestmark = pytest.mark.usefixtures("here")

FRAME = pd.DataFrame(
    {
        "patient": [7, 3, 9, 4, 8, 1],
        "site": ["a b", "a b", "a b", "c/d", "c/d", "c/d"],
        "x": [1.5, 2, 4, 0.5, 3, 7],
        "y": [9.0, 4, 11, 10, 20, 13],
    }
)


def in_memory(frame):
    return frame


def as_parquet(frame):
    frame.to_parquet("t.parquet")
    return "t.parquet"


def as_feather(frame):
    arrow = pa.Table.from_pandas(frame)
    with pyarrow.ipc.new_file("t.feather", arrow.schema) as writer:
        writer.write_table(arrow)
    return "t.feather"


@pytest.mark.parametrize("saved", [in_memory, as_parquet, as_feather])
def test_a_named_index_is_left_out_unless_an_option_names_it(saved):
    table = saved(FRAME.set_index(["patient", "site"]))
    design = resketch.design(table, target=-1)
    assert design.columns == ["x"] and "target y" in repr(design)
    assert "index 'patient' is left out" in repr(design) and "index 'site' is left out" in repr(design)
    assert design.transform(FRAME).tolist() == design.A.tolist()

    kept = resketch.design(table, target="patient", keep=["site"], drop=["y"], standardize=False)
    assert (kept.columns, kept.b.tolist()) == (["x", "site=a b", "site=c/d"], FRAME.patient.tolist())
    assert kept.transform(table).tolist() == kept.transform(FRAME).tolist() == kept.A.tolist()

    evenly_spaced = saved(FRAME[["x", "y"]].set_axis(pd.RangeIndex(10, 22, 2, name="week")))
    assert resketch.design(evenly_spaced, target="y").columns == ["x"]
    A, _ = resketch.read(evenly_spaced, target="y", keep=["week"], standardize=False)
    assert A[:, 1].tolist() == [10, 12, 14, 16, 18, 20]


def test_a_dataframe_of_any_types_is_read_and_is_not_changed():
    frame = pd.DataFrame(
        {
            "nullable": pd.array([1, None, 3, 8], dtype="Int64"),
            "sparse": pd.arrays.SparseArray([0.0, 2, 0, 1], fill_value=0),
            "mixed": [1, "2.5", None, 4],
            "band": pd.cut([1, 5, 1, 5], [0, 2, 6]),
            "flag": [True, False, False, True],
            "month": pd.period_range("2026-01", periods=4, freq="M"),
            7: [5, 6, 7, 9],
            "y": [1.0, 2, 4, 3],
        }
    )
    before = frame.copy()
    design = resketch.design(frame, target="y", standardize=False)
    assert dict(zip(design.columns, design.A.T.tolist(), strict=True)) == {
        "nullable": [1, 4, 3, 8],
        "sparse": [0, 2, 0, 1],
        "mixed": [1, 2.5, 2.5, 4],
        "band=(0, 2]": [1, 0, 1, 0],
        "band=(2, 6]": [0, 1, 0, 1],
        "flag=true": [1, 0, 0, 1],
        "flag=false": [0, 1, 1, 0],
        "7": [5, 6, 7, 9],
    }
    resketch.design(frame, target="y").transform(frame)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (FRAME, {"target": "z"}, "the DataFrame: there is no column 'z'"),
        (FRAME, {"sheet": 0}, "`sheet` is an option for a file"),
        (FRAME[:0], {}, "the table is empty"),
        (FRAME.assign(x=FRAME.x + 1j), {}, "column 'x': it holds neither numbers nor text"),
        (FRAME.assign(x=np.inf), {}, "row 1, column 'x': the value is infinite"),
        ([[1, 2], [3, 4]], {}, "type list cannot be read as a table"),
        (np.ones((3, 2)) * 1j, {}, "complex128, not real numbers"),
    ],
)
def test_a_faulty_table_in_memory_is_refused(table, options, message):
    with pytest.raises(InputError, match=message):
        resketch.read(table, **options)


def test_a_folder_of_parts_is_the_table_that_they_make_together():
    frame = FRAME.assign(year=[2020, 2020, 2021, 2021, 2021, 2022])
    frame.to_parquet("parts", partition_cols=["site", "year"], index=False)
    write("parts/_SUCCESS", "")
    write("parts/.part-0.crc", "x")
    write("parts/_temporary/0/junk", "x")
    design = resketch.design("parts", target="y")
    whole = resketch.design(frame[["patient", "x", "site", "year", "y"]], target="y")
    assert design.columns == whole.columns == ["patient", "x", "site=a b", "site=c/d", "year"]
    assert design.A.tolist() == whole.A.tolist() == whole.transform("parts").tolist()
    assert File(path="parts").guess() == (6, 5, None)
    assert "rows: 6" in invoke("data", "parts/", "--target", "y").output


def test_parts_may_differ_in_the_order_and_the_types_of_their_columns():
    Path("parts/g=__HIVE_DEFAULT_PARTITION__").mkdir(parents=True)
    Path("parts/g=4").mkdir()
    pd.DataFrame({"x": [1, 2], "y": [1, 2]}).to_parquet("parts/g=4/0.parquet")
    pd.DataFrame().to_parquet("parts/g=4/1.parquet")
    pd.DataFrame({"y": [5], "x": [0.5]}).to_parquet("parts/g=__HIVE_DEFAULT_PARTITION__/0.parquet")
    A, b = resketch.read("parts", target="y", standardize=False)
    assert (A.tolist(), b.tolist()) == ([[1, 4], [2, 4], [0.5, 4]], [1, 2, 5])


def test_a_change_to_any_part_reruns_a_sweep():
    text = "experiment: least_squares\ntrials: 2\n"
    text += "parameters: {problem: {kind: file, path: parts, target: y}, sketch: countsketch, k: 5}"

    def trials_are_computed():
        _, orders = compute(sweep_of(text))
        return bool(orders)

    Path("parts/g=1").mkdir(parents=True)
    Path("parts/g=2").mkdir()
    FRAME[["x", "y"]].to_parquet("parts/g=1/0.parquet")
    FRAME[["x", "y"]].pow(2).to_parquet("parts/g=2/0.parquet")
    assert trials_are_computed()
    write("parts/_SUCCESS", "")
    assert not trials_are_computed()
    FRAME[["x", "y"]].pow(3).to_parquet("parts/g=2/0.parquet")
    assert trials_are_computed()
    Path("parts/g=2").rename("parts/g=5")
    assert trials_are_computed()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", "x,y\n1,2\n", "parts: it is a folder, and 't.csv' in it is no Parquet file"),
        ("_delta_log/0.json", "{}", "parts: it is a folder of Delta Lake"),
        ("1.parquet", "PAR1 cut off", "1.parquet: cannot be read as Parquet"),
        ("1.parquet", FRAME.assign(z=1), "only one of '0.parquet' and '1.parquet' has the column 'z'"),
        ("1.parquet", FRAME.assign(x="text"), "its parts give a column different types.*x"),
    ],
)
def test_a_folder_that_is_not_one_table_is_refused(name, content, message):
    Path("parts").mkdir()
    with pytest.raises(InputError, match="parts: it is a folder with no data in it"):
        resketch.read("parts")
    FRAME.to_parquet("parts/0.parquet")
    if isinstance(content, str):
        write(f"parts/{name}", content)
    else:
        content.to_parquet(f"parts/{name}")
    with pytest.raises(InputError, match=message):
        resketch.read("parts")


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("mark", [-99.9, "-99.9", 1e20, "9.96921E36", "-.1"])
def test_a_mark_of_a_missing_number_is_found_in_any_precision_and_notation(mark, dtype):
    frame = pd.DataFrame({"x": np.array([1, 2, float(mark), 6], dtype), "y": [1, 5, 2, 3]})
    design = resketch.design(frame, target="y", na_values=[mark], standardize=False)
    assert design.A[:, 0].tolist() == design.transform(frame)[:, 0].tolist() == [1, 2, 3, 6]


def test_long_codes_stay_apart_as_categories_and_are_otherwise_numbers():
    codes = [10**18 + 1, 10**18 + 2, None, 2 * 10**18]
    frame = pd.DataFrame({"code": pd.array(codes, "Int64"), "y": [1, 5, 2, 3]})
    design = resketch.design(frame, target="y", categorical=["code"], standardize=False)
    assert design.columns == [f"code={code or '(missing)'}" for code in codes]
    np.testing.assert_array_equal(design.transform(frame[::-1]), np.eye(4)[::-1])
    design = resketch.design(frame, target="y", standardize=False)
    assert design.A[:, 0].tolist() == design.transform(frame)[:, 0].tolist() == [1e18, 1e18, 4e18 / 3, 2e18]


@pytest.mark.parametrize("levels", [pd.period_range("2020-01", periods=2, freq="M"), pd.to_timedelta([1, 2], "h")])
def test_categories_of_periods_and_durations_are_named_as_pandas_prints_them(levels):
    frame = pd.DataFrame({"when": pd.Categorical(levels.repeat(2)), "y": [1, 5, 2, 3]})
    assert resketch.design(frame, target="y").columns == [f"when={level}" for level in levels]
