"""A worksheet's merged cells. The file holds a value only in the first cell of each, but its reader sees it in all.

Throughout, `rows` holds a sheet's cells as text by the row's number, from 1. Columns count from 0.
"""

import itertools
import posixpath
import re
import zipfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from resketch.datasets.headers import find_header
from resketch.datasets.numbers import looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import count_filled, is_blank, margins, width_to_last_filled
from resketch.datasets.table import Table

_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
_MOST_HEADER_ROWS = 4
"""A cell that is merged from the header over more rows than this stands beside the data, and is no heading."""

Rows = dict[int, list[str]]


class Merge(NamedTuple):
    """A rectangle of cells that are merged into one."""

    lines: range
    """The numbers of its rows."""
    columns: range


def merges_on(path: Path, title: str) -> list[Merge]:
    """Return the merged cells on the sheet with this title. openpyxl gives them only if it loads every cell's style."""
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(path) as archive:
        sheet_xml = archive.read(_member_of_sheet(archive, title))
    merges = []
    for reference in _MERGED_RANGE.findall(sheet_xml):
        left, top, right, bottom = range_boundaries(reference.decode())  # all from 1, and inclusive
        merges.append(Merge(range(top, bottom + 1), range(left - 1, right)))
    return merges


def _member_of_sheet(archive: zipfile.ZipFile, title: str) -> str:
    """Return the name of the workbook's member that holds the sheet with this title."""
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheet = next(sheet for sheet in workbook.iterfind(".//{*}sheet") if sheet.get("name") == title)
    identifier = next(value for key, value in sheet.items() if key.rpartition("}")[2] == "id")
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(relation.attrib["Target"] for relation in relations if relation.get("Id") == identifier)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def unmerge(rows: Rows, merges: list[Merge], options: FileOptions, table: Table) -> int | None:
    """Write each merged cell's value into the cells that it covers. Return the number of the header's row, if any.

    Headings on several rows become one row. A row or a column with no value of its own only makes its neighbour larger,
    and is not filled. Nor is a title or a remark that is alone in its row. What was filled is noted in `table`.
    """
    width = max(map(width_to_last_filled, rows.values()), default=0)
    for line, cells in rows.items():
        rows[line] = (cells + [""] * width)[:width]
    merges = _within(merges, max(rows, default=0), width)
    _clear_covered_cells(rows, merges)
    merges = [merge for merge in merges if _value(rows, merge).strip()]
    values = {merge: _value(rows, merge) for merge in merges}
    _remove_covered_blank_rows(rows, merges)

    filled_down = _fill_down(rows, values)
    header_lines = _header_lines(rows, merges, options, table)
    data_lines = [line for line in rows if line >= header_lines.stop]
    columns_with_data = {j for line in data_lines for j, cell in enumerate(rows[line]) if cell.strip()}
    filled_count = sum(1 for line in filled_down if line >= header_lines.stop)
    filled_count += _fill_across(rows, values, header_lines.stop, columns_with_data)
    if filled_count:
        table.notes.append(f"cells that take the value of a merged cell: {filled_count}")
    if not header_lines:
        return None

    names = _column_names(rows, values, header_lines, columns_with_data)
    for line in header_lines:
        rows.pop(line, None)
    rows[header_lines[-1]] = names
    return header_lines[-1]


def _within(merges: list[Merge], last_line: int, width: int) -> list[Merge]:
    """Return the merges cut to the part of the sheet that has cells. A whole row or column may have been merged."""
    cut = []
    for lines, columns in merges:
        if lines.start <= last_line and columns.start < width:
            cut.append(Merge(lines[: last_line + 1 - lines.start], columns[: width - columns.start]))
    return cut


def _value(rows: Rows, merge: Merge) -> str:
    """Return the text of a merged cell, which is in its first cell."""
    return rows[merge.lines[0]][merge.columns[0]]


def _clear_covered_cells(rows: Rows, merges: list[Merge]) -> None:
    """Blank all but the first cell of each merge. Some programs keep the values that merging has hidden."""
    for merge in merges:
        for line, j in itertools.islice(itertools.product(merge.lines, merge.columns), 1, None):
            rows[line][j] = ""


def _remove_covered_blank_rows(rows: Rows, merges: list[Merge]) -> None:
    """Remove the rows that have no value of their own, and into which a merged cell reaches down."""
    for line in {line for merge in merges for line in merge.lines}:
        if is_blank(rows[line]):
            del rows[line]


def _fill_down(rows: Rows, values: dict[Merge, str]) -> list[int]:
    """Write the value of each merge into the rest of its first column. Return the row's number for each such cell."""
    filled = []
    for merge, value in values.items():
        for line in merge.lines[1:]:
            if line in rows:
                rows[line][merge.columns[0]] = value
                filled.append(line)
    return filled


def _fill_across(rows: Rows, values: dict[Merge, str], first_line: int, columns_with_data: set[int]) -> int:
    """Write the value of each merge into its other columns that hold data, from `first_line` on. Return how often."""
    count = 0
    for merge, value in values.items():
        columns = columns_with_data.intersection(merge.columns[1:])
        for line in merge.lines:
            if line >= first_line and count_filled(rows.get(line, [])) > 1:
                for j in columns:
                    rows[line][j] = value
                count += len(columns)
    return count


def _header_lines(rows: Rows, merges: list[Merge], options: FileOptions, table: Table) -> range:
    """Return the numbers of the rows that hold the headings. The range is empty if the sheet has no header."""
    filled_rows = (row for row in rows.items() if not is_blank(row[1]))
    head = list(itertools.islice(filled_rows, margins(options).top))
    scratch = Table(table.origin, [], line_word=table.line_word)  # the notes are made when the table itself is read
    header = find_header(head, options, scratch) if head else None
    if header is None or not header.is_in_file:
        return range(0)

    line, _ = head[header.data_start - 1]
    tall_headings = [merge.lines for merge in merges if line in merge.lines and len(merge.lines) <= _MOST_HEADER_ROWS]
    top = min((lines.start for lines in tall_headings), default=line)
    stop = max((lines.stop for lines in tall_headings), default=line + 1)
    for below in range(line + 1, stop):
        if _holds_data(rows.get(below, []), merges, range(top, below)):
            return range(top, below)
    return range(top, stop)


def _holds_data(cells: list[str], merges: list[Merge], lines_above: range) -> bool:
    """Return whether a row holds a number that is not under a merged heading in `lines_above`, as a year may be."""
    headed = {j for merge in merges if merge.lines.start in lines_above for j in merge.columns}
    return any(looks_numeric(cell) for j, cell in enumerate(cells) if j not in headed)


def _column_names(rows: Rows, values: dict[Merge, str], header_lines: range, columns_with_data: set[int]) -> list[str]:
    """Return one name for each column, from the headings on the `header_lines`.

    It is the uppermost heading that the column has to itself. If it has none, or others have the same, the heading
    of its group is added: "before mean" and "after mean", or "dose" and "dose (2)".
    """
    width = len(rows[header_lines[0]])
    own = [""] * width
    groups = [""] * width
    wide_merges = [merge for merge in values if len(merge.columns) > 1]
    for line in header_lines:
        shared = {j: values[merge] for merge in wide_merges if line in merge.lines for j in merge.columns}
        for j, cell in enumerate(rows.get(line, [])):
            if j not in shared:
                own[j] = own[j] or cell.strip()
            elif j in columns_with_data:
                groups[j] = shared[j]
    for merge in wide_merges:
        if merge.lines.stop == header_lines.start:  # just above the header, it only tells equal headings apart
            for j in merge.columns:
                if own[j] and not groups[j]:
                    groups[j] = values[merge]

    own_counts = Counter(own)
    group_counts: Counter[str] = Counter()
    names = []
    for heading, group in zip(own, groups, strict=True):
        if heading and own_counts[heading] > 1:
            names.append(f"{group} {heading}")
        elif heading or not group:
            names.append(heading)
        else:
            group_counts[group] += 1
            names.append(group if group_counts[group] == 1 else f"{group} ({group_counts[group]})")
    return names
