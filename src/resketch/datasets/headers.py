"""Find where a table starts among a file's first rows, what its columns are called, and whether its rows have names.

Throughout, `head` is the first rows of the file that are not blank, and `below` is those of them that follow the row
in question.
"""

import itertools
import re
from dataclasses import dataclass
from typing import NamedTuple

from resketch.datasets.layout import Layout
from resketch.datasets.numbers import MISSING, is_plain_number, looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import Row, count_filled, usual_count, width_to_last_filled
from resketch.datasets.table import Table, folded, tidy
from resketch.errors import InputError

_BARE_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*")
"""A number that `float` reads as it stands."""
_LEAST_FILLED_CELLS = 2
"""A row with fewer filled cells is a title, unless the table has only one column."""
_LEAST_ROWS_OF_FRACTIONS = 5
"""With fewer rows, it may be chance that only the first holds whole numbers."""
_CELLS_IN_A_MESSAGE = 3


@dataclass(frozen=True)
class Header:
    """What the first rows of a file say about its table."""

    names: list[str]
    """The name of each column."""
    is_in_file: bool
    """Whether the file gives those names. If not, they are the numbers from 0."""
    has_row_names: bool
    """Whether the first column holds the names of the rows, and no data."""
    least_width: int
    """How many cells a row must have. The columns beyond these may be only the result of a final delimiter."""
    data_start: int
    """The index in `head` of the first row of data."""


class _Start(NamedTuple):
    """The first row of a table: its index in `head`, and whether it holds the names of the columns."""

    position: int
    holds_names: bool


def find_header(head: list[Row], options: FileOptions, table: Table) -> Header:
    """Return the names of a table's columns, whether its rows have names, and where its data starts.

    `head` holds the file's first rows that are not blank, as (line number, cells). A title above the table, or the
    lack of a header, is noted in `table`.
    """
    start = _find_start(head, options, table)
    line, cells = head[start.position]
    if start.position > 0:
        note = f"{table.line_word}s before {line} are taken as a title, not data"
        if start.holds_names:
            table.notes.append(note)
        else:  # with no header under it, a title may be a row after all
            table.caution(note)

    if start.holds_names:
        data_start = start.position + 1
        names, has_row_names = _read_names(cells, head[data_start:], table, options.first)
        least_width = width_to_last_filled(names)
    else:
        table.notes.append("no header: the columns are numbered from 0")
        data_start = start.position
        names = [str(j) for j in range(len(cells))]
        # R writes the numbers of the rows in quotation marks, and other numbers without.
        has_row_names = table.first_column_is_quoted and _are_first_cells_distinct_integers(head[data_start:])
        least_width = width_to_last_filled(cells)
    return Header(names, start.holds_names, has_row_names, least_width, data_start)


def _find_start(head: list[Row], options: FileOptions, table: Table) -> _Start:
    """Return which of `head`, a file's first rows, is the first of its table, and whether it names the columns.

    The option `header` decides if it is set. Otherwise a row that holds the target's name is the header. Failing that,
    the first full row, which is about as filled as most, is judged by its look. Raise `InputError` if that is in doubt.
    """
    if options.header:  # the number of the header's line
        return _Start(_position_of_line(head, options.header, table), holds_names=True)
    first_full = _first_full_row(head)
    if options.first:
        return _start_of_new_rows(head, first_full, options, options.first, table)
    if options.header == 0:  # the user says that there is no header
        return _Start(_count_titles(head[:first_full]), holds_names=False)

    target_has_name = isinstance(options.target, str) and not is_plain_number(options.target)
    if target_has_name:
        position = _row_that_names(head, str(options.target))
        if position is not None:
            return _Start(position, holds_names=True)

    line, cells = head[first_full]
    below = head[first_full + 1 :]
    is_quoted_over_bare_numbers = first_full == 0 and table.first_line_is_quoted
    if is_quoted_over_bare_numbers or _surely_holds_names(cells, below, target_has_name):
        return _Start(first_full, holds_names=True)
    if _may_hold_names(cells, below):
        raise _doubtful_header_error(line, cells, table)
    return _Start(_first_data_row(head, first_full), holds_names=False)


def _doubtful_header_error(line: int, cells: list[str], table: Table) -> InputError:
    """Return the error for a table's first row, on this line, that could be its header or data."""
    examples = ", ".join(_non_missing_cells(cells)[:_CELLS_IN_A_MESSAGE])
    return InputError(
        f"{table.origin}, line {line}: '{examples}, ...' could be column names or data. "
        f"Set `header: {line}` if they are names, `header: 0` if not."
    )


def _start_of_new_rows(head: list[Row], first_full: int, options: FileOptions, first: Layout, table: Table) -> _Start:
    """Return where the table starts in a file of new rows for the table `first`. It has a header if that one had.

    The header is the row with the most of that table's names. `first_full` is the index of the first row in `head`
    that has about the usual number of filled cells.
    """
    if first.has_names and options.header is None:
        names = {folded(name) for name in first.names if name}
        counts = [len(names.intersection(map(folded, cells))) for _, cells in head]
        position = counts.index(max(counts)) if any(counts) else first_full
        return _Start(position, holds_names=True)

    position = 0
    while position < first_full and _count_titles([head[position]]) and not _holds_label(head[position], first):
        position += 1
    line, cells = head[position]
    has_rows_below = position + 1 < len(head)
    if options.header is None and has_rows_below and _are_a_numbering(_non_missing_cells(cells)):
        raise _doubtful_header_error(line, cells, table)  # pandas writes such a header for columns without names
    return _Start(position, holds_names=False)


def _holds_label(row: Row, first: Layout) -> bool:
    """Return whether some cell of the row is a level of one of the categories of the table `first`."""
    _, cells = row
    return any(tidy(cell) in first.labels for cell in cells if cell.strip())


def _position_of_line(head: list[Row], header_line: int, table: Table) -> int:
    """Return the index in `head` of the row on `header_line`, the line that the option `header` names.

    `head` holds a file's first rows that are not blank. Raise `InputError` if that line is not among them.
    """
    for position, (line, _) in enumerate(head):
        if line == header_line:
            return position
    raise InputError(f"{table.origin}: `header` is {header_line}, but that line is empty or past the end.")


def _first_full_row(head: list[Row]) -> int:
    """Return the index of the first row that has about as many filled cells as most rows have."""
    counts = [count_filled(cells) for _, cells in head]
    usual = usual_count(counts)
    # One cell fewer will do, as a header may give the row names no heading. But a lone cell over a wider table is a
    # title.
    enough = min(usual, max(_LEAST_FILLED_CELLS, usual - 1))
    return next(position for position, count in enumerate(counts) if count >= enough)


def _count_titles(rows: list[Row]) -> int:
    """Return how many of the rows, from the top, are titles: they have just one filled cell, which is no number."""
    for position, (_, cells) in enumerate(rows):
        if count_filled(cells) != 1 or any(map(looks_numeric, cells)):
            return position
    return len(rows)


def _row_that_names(head: list[Row], target: str) -> int | None:
    """Return the index of the first row that holds the target's name and is wide enough for a header, or else None.

    `head` holds a file's first rows. A row is preferred that has at most one filled cell fewer than is usual among
    them. Failing that, one with half the usual number will do. A row of data in which a cell happens to be that name
    does not count.
    """
    counts = [count_filled(cells) for _, cells in head]
    usual = usual_count(counts)
    half_filled = min(usual, max(_LEAST_FILLED_CELLS, usual // 2))
    name = folded(target)
    candidates = []
    for position, (_, cells) in enumerate(head):
        folded_cells = [folded(cell) for cell in cells]
        if counts[position] < half_filled or name not in folded_cells:
            continue
        if not _is_among_data(head, position, column=folded_cells.index(name)):
            candidates.append(position)
    if not candidates:
        return None
    full = [position for position in candidates if counts[position] >= usual - 1]
    return full[0] if full else candidates[0]


def _is_among_data(head: list[Row], position: int, column: int) -> bool:
    """Return whether the row at this `position` in `head`, with the target's name in this `column`, is plainly data.

    That needs a row above it with as many cells, which is about as filled. Then it is data if it is not above numbers,
    as a target's heading must be. It is also data if it has numbers beside the name, and the name is under a number.
    """
    _, cells = head[position]
    rows_above = [row for _, row in head[:position] if len(row) == len(cells)]
    if not any(count_filled(row) >= max(_LEAST_FILLED_CELLS, count_filled(cells) - 1) for row in rows_above):
        return False
    below = _non_missing_cells([row[column] for _, row in head[position + 1 :] if column < len(row)])
    is_last = position == len(head) - 1
    if is_last or sum(map(looks_numeric, below)) < len(below) / 2:
        return True
    return any(map(looks_numeric, cells)) and looks_numeric(rows_above[-1][column])


def _first_data_row(head: list[Row], first_full: int) -> int:
    """Return the index in `head`, a file's first rows, at which a table with no header starts.

    `first_full` is the index of the first row with about the usual number of filled cells. The rows just above it are
    data too, and no title, if they are as wide and hold only numbers and missing values.
    """
    width = len(head[first_full][1])
    position = first_full
    while position > 0:
        _, above = head[position - 1]
        if len(above) != width or not all(map(_is_number_or_gap, above)):
            break
        position -= 1
    return position


def _is_number_or_gap(cell: str) -> bool:
    """Return whether the cell is a number or marks a missing one."""
    return looks_numeric(cell) or cell.strip().casefold() in MISSING


def _non_missing_cells(cells: list[str]) -> list[str]:
    """Return the cells, stripped, without those that mark a missing value."""
    return [cell.strip() for cell in cells if cell.strip().casefold() not in MISSING]


def _first_cells(rows: list[Row]) -> list[str]:
    """Return the first cell of each row, stripped."""
    return [cells[0].strip() for _, cells in rows]


def _are_distinct(cells: list[str]) -> bool:
    """Return whether no cell occurs twice."""
    return len(set(cells)) == len(cells)


def _are_integers_counting_from(first: int, cells: list[str]) -> bool:
    """Return whether the cells are the consecutive integers from `first`."""
    return cells == [str(first + i) for i in range(len(cells))]


def _are_a_numbering(cells: list[str]) -> bool:
    """Return whether there are several cells, which are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(cells) > 1 and (_are_integers_counting_from(0, cells) or _are_integers_counting_from(1, cells))


def _surely_holds_names(cells: list[str], below: list[Row], target_has_name: bool) -> bool:
    """Return whether `cells`, a table's first row, is plainly its header. `below` holds the rows under it.

    It is if it holds words and no number, or if it stands over row names. If the user has given the target by name
    (`target_has_name`), a header is expected, so one word is enough.
    """
    present = _non_missing_cells(cells)
    words = [cell for cell in present if not looks_numeric(cell)]
    if words and (len(words) == len(present) or target_has_name):
        return True
    return _stands_over_row_names(cells, below)


def _stands_over_row_names(cells: list[str], below: list[Row]) -> bool:
    """Return whether a row starts with a blank cell, above the labels or numbers that R and pandas give to rows."""
    if cells[0].strip() or len(below) < 2:  # one row shows no pattern
        return False
    row_names = _first_cells(below)
    are_labels = _are_distinct(row_names) and not any(map(_is_number_or_gap, row_names))
    return are_labels or _are_a_numbering(row_names)


def _may_hold_names(cells: list[str], below: list[Row]) -> bool:
    """Return whether a first row that holds numbers could be a header all the same, so that the user must decide.

    It could if its `cells` are 1, 2, 3, ..., or are numbers of another kind than in the rows `below`, or include words
    and do not resemble those rows.
    """
    present = _non_missing_cells(cells)
    if not present:
        return False
    if _are_a_numbering(present):
        return True
    if _are_decorated_over_plain(present, below) or _are_rising_integers_over_fractions(present, below):
        return True
    has_words = not all(map(looks_numeric, present))
    return has_words and not _is_like_the_rows_below(cells, below)


def _are_decorated_over_plain(cells: list[str], below: list[Row]) -> bool:
    """Return whether a row has no plain number, while the first of the rows `below` has numbers, and all are plain.

    A plain number has no brackets, currency or per cent. So this is true of the headings (1), (2) above 0.5, 7.
    """
    if not below or any(map(is_plain_number, cells)):
        return False
    _, next_row = below[0]
    numbers = [cell for cell in next_row if looks_numeric(cell)]
    return bool(numbers) and all(map(is_plain_number, numbers))


def _are_rising_integers_over_fractions(cells: list[str], below: list[Row]) -> bool:
    """Return whether the cells are rising integers above rows of fractions, as wavelengths are above spectra."""
    if len(below) < _LEAST_ROWS_OF_FRACTIONS or not all(map(str.isdecimal, cells)):
        return False
    if not all(float(left) < float(right) for left, right in itertools.pairwise(cells)):
        return False
    cells_below = itertools.chain.from_iterable(row for _, row in below)
    return all("." in cell for cell in cells_below if cell)


def _is_like_the_rows_below(cells: list[str], below: list[Row]) -> bool:
    """Return whether `cells`, a first row of numbers and words, is so like the rows `below` that it is plainly data.

    No word may stand above a number, as a heading would. Beyond that, either each word recurs in its column, with
    any digits, or the row's numbers look like measurements and not like headings.
    """
    rows = [row for _, row in below if len(row) == len(cells)]
    if not rows:
        return False
    columns = list(zip(*rows, strict=True))
    words_recur = True
    for cell, column in zip(cells, columns, strict=True):
        if _is_number_or_gap(cell):
            continue
        if any(map(looks_numeric, column)):
            return False
        if _with_digits_masked(cell) not in map(_with_digits_masked, column):
            words_recur = False
    return words_recur or _numbers_look_measured(cells, columns)


def _with_digits_masked(cell: str) -> str:
    """Return the cell with each run of digits replaced by 0, so that 'item 7' and 'item 12' are the same."""
    return re.sub(r"\d+", "0", cell)


def _numbers_look_measured(cells: list[str], columns: list[tuple[str, ...]]) -> bool:
    """Return whether a row's numbers each lie in the range of the column below, and are not in order.

    `columns` holds the cells under each of the row's `cells`. Numbers that are headings, such as years, are in order.
    """
    values = []
    for cell, column in zip(cells, columns, strict=True):
        # The pattern alone would also pass the digits of other scripts.
        is_number = _BARE_NUMBER.fullmatch(cell) and _is_number_or_gap(cell)
        if not is_number:
            continue
        value = float(cell)
        others = [float(other) for other in column if _BARE_NUMBER.fullmatch(other)]
        if not others or not min(others) <= value <= max(others):
            return False
        values.append(value)
    return values != sorted(values) and values != sorted(values, reverse=True)


def _read_names(cells: list[str], below: list[Row], table: Table, first: Layout | None) -> tuple[list[str], bool]:
    """Return the names of the columns, from the header's `cells`, and whether the first column holds row names.

    `below` holds the first rows of data. If they have one cell more than the header, the first column is named "".
    In new rows for a table `first`, which may be too few to tell that from a slip, it is only if that table's was.
    """
    names = [tidy(cell) for cell in cells]
    names[0] = names[0].removeprefix("# ")  # as numpy.savetxt writes a header
    has_row_names = False
    may_omit_heading = first is None or first.names[:1] == ("",)
    if may_omit_heading and _is_first_heading_omitted(names, below, table):
        names.insert(0, "")
        has_row_names = not _are_first_cells_measurements(below)
    if not names[0] and table.first_column_is_quoted:  # R quotes the numbers of the rows, and no other numbers
        has_row_names = True
    return names, has_row_names


def _is_first_heading_omitted(names: list[str], below: list[Row], table: Table) -> bool:
    """Return whether each of the rows `below` starts with a row name, for which the header `names` has no cell.

    R's write.table writes so: the header "x,y" above the rows "a,1,2" and "b,3,4". An extra cell can have two other
    causes, which are ruled out: a delimiter at the end of each row, and a decimal comma that has split a number.
    """
    all_lines_end_in_delimiter = names[-1] == "" and _are_last_cells_blank(below)
    if all_lines_end_in_delimiter:  # then the blank last cell is no column, in the header or below
        names = names[:-1]
        below = [(line, cells[:-1]) for line, cells in below]
    rows_have_one_more_cell = all(len(cells) == len(names) + 1 for _, cells in below)
    if not rows_have_one_more_cell:
        return False
    if _are_last_cells_blank(below):
        return False  # the extra cell comes from a delimiter at the end of each row

    first_cells = _first_cells(below)
    may_be_decimal_comma = (
        table.delimiter == "," and not table.first_column_is_quoted and all(map(looks_numeric, first_cells))
    )
    if may_be_decimal_comma and not _has_any_decimal_point(below):
        # The first cells may be the whole parts of numbers such as 3,5. So only R's own 1, 2, 3, ... is trusted.
        return _are_integers_counting_from(1, first_cells)
    return _are_distinct(first_cells)  # as row names must be


def _are_last_cells_blank(rows: list[Row]) -> bool:
    """Return whether the last cell of every row is blank."""
    return not any(cells[-1].strip() for _, cells in rows)


def _has_any_decimal_point(rows: list[Row]) -> bool:
    """Return whether any of the rows holds a number with a point, after its first cell."""
    later_cells = itertools.chain.from_iterable(cells[1:] for _, cells in rows)
    return any("." in cell and looks_numeric(cell) for cell in later_cells)


def _are_first_cells_measurements(rows: list[Row]) -> bool:
    """Return whether the rows all start with a number, and some with a fraction, which is no name for a row."""
    first_cells = _first_cells(rows)
    return all(map(_BARE_NUMBER.fullmatch, first_cells)) and any("." in cell for cell in first_cells)


def _are_first_cells_distinct_integers(rows: list[Row]) -> bool:
    """Return whether each of the rows starts with an integer, and no two with the same."""
    return _are_distinct(_first_cells(rows)) and all(cells[0].isdecimal() for _, cells in rows)
