"""A worksheet's merged cells are read as a person sees them."""

import numpy as np
import openpyxl
import pytest

import resketch

pytestmark = pytest.mark.usefixtures("here")
_ = None


def design_of(rows, merges, target="y", **options):
    book = openpyxl.Workbook()
    book.active.title = "about"
    sheet = book.create_sheet("R&D")
    for row in rows:
        sheet.append(row)
    for merge in merges.split():
        sheet.merge_cells(merge)
    book.save("t.xlsx")
    return resketch.design("t.xlsx", target=target, standardize=False, **options)


def test_a_cell_that_is_merged_downwards_gives_its_value_to_each_row():
    rows = [["dose", "site", "y"], [10, "a", 1], [_, _, 2], [_, "b", _], [2.5, _, 4], [_, _, 5], [_, "a", 6]]
    design = design_of(rows, "A2:A4 A5:A6 B2:B3 B4:B6 C3:C4")
    assert design.columns == ["dose", "site=a", "site=b"]
    assert design.A[:, 0].tolist() == [10, 10, 10, 2.5, 2.5, 7]  # the last is really missing, and so is the mean
    assert design.A[:, 1].tolist() == [1, 1, 0, 0, 0, 1]
    assert design.b.tolist() == [1, 2, 2, 4, 5, 6]
    assert "cells that take the value of a merged cell: 7" in repr(design)
    np.testing.assert_array_equal(design.transform("t.xlsx"), design.A)


def test_a_cell_that_is_merged_across_gives_its_value_to_each_column():
    design = design_of([["a", "b", "y"], [1, 2, 1], [7, _, 2], [9, _, 3], [_, _, 4]], "A3:B3 A4:B5")
    assert design.A.tolist() == [[1, 2], [7, 7], [9, 9], [9, 9]]


def test_merging_that_only_makes_cells_larger_adds_no_row_or_column():
    rows = [["x", "y", _, "z"], [1, 5, _, 2], [_] * 4, [3, 6, _, 1], [_] * 4, [4, 9, _, 0]]
    design = design_of(rows, "B1:C1 A2:A3 B2:C3 D2:D3 A4:A5 B4:C5 D4:D5 B6:C6")
    assert (design.columns, design.A.tolist(), design.b.tolist()) == (["x", "z"], [[1, 2], [3, 1], [4, 0]], [5, 6, 9])
    assert design.transform("t.xlsx").tolist() == design.A.tolist()


@pytest.mark.parametrize("target", ["y", -1])
def test_a_merged_title_and_remark_are_not_data(target):
    rows = [["y"], [], ["a", "b", "y"], [1, 2, 1], [3, 5, 2], [4, 4, 4], ["Source: a survey"]]
    design = design_of(rows, "A1:Z2 A7:C7", target)
    assert (design.columns, design.b.tolist()) == (["a", "b"], [1, 2, 4])


@pytest.mark.parametrize("target", ["y", -1])
@pytest.mark.parametrize(
    ("header", "merges", "names"),
    [
        ([["age", "pressure", _, "y"], [_, "high", "low", _]], "A1:A2 B1:C1 D1:D2", ["age", "high", "low"]),
        ([["age", "income", _, "y"], [_, 2019, 2020, _]], "A1:A2 B1:C1 D1:D2", ["age", "2019", "2020"]),
        ([["age", "dose", "mass", "y"], [_, "mg", "kg", _]], "A1:A2 D1:D2", ["age", "dose", "mass"]),
        ([["age", "dose", _, "y"]], "B1:C1", ["age", "dose", "dose (2)"]),
        ([["before", _, "after", _], ["n", "m", "n", "y"]], "A1:B1 C1:D1", ["before n", "m", "after n"]),
    ],
)
def test_merged_headings_give_each_column_one_name(header, merges, names, target):
    data = [[1, 2, 3, 4], [5, 7, 6, 9], [2, 2, 8, 1]]
    design = design_of(header + data, merges, target)
    assert design.columns == names
    assert np.column_stack([design.A, design.b]).tolist() == data


def test_a_note_that_is_merged_down_beside_the_table_takes_no_row_for_a_heading():
    design = design_of([["x", "y", "by me"], [1, 2], [3, 5], [4, 4]], "C1:C3", drop=["by me"])
    assert design.b.tolist() == [2, 5, 4]


def test_merged_cells_are_filled_in_a_sheet_with_no_header():
    design = design_of([[5, 2, 1], [_, 3, 2], [8, 1, 4]], "A1:A2", target=-1)
    assert design.A.tolist() == [[5, 2], [5, 3], [8, 1]]
