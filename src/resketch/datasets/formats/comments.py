"""Decide which lines of delimited text are comments."""

import re

from resketch.datasets.formats.delimiters import COMMENT_MARK, WHITESPACE, split_line, unmarked_lines
from resketch.datasets.numbers import looks_numeric
from resketch.datasets.rows import usual_count

_MARK_AND_SPACE = re.compile(r"^\s*(#+|%+|//)\s+")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
"""Such as Excel's #N/A and #DIV/0!"""


class CommentFilter:
    """Blanks the comments in a file. A line that begins with #, % or // can also be a header, or a row of data.

    What a row of data looks like is learned from `head`, the file's first lines. `header_line` is the option `header`.
    """

    def __init__(self, head: list[str], delimiter: str, header_line: int | None) -> None:
        self.count = 0
        """How many comments have been blanked."""
        self._delimiter = delimiter

        unmarked = unmarked_lines(head)
        split_lines = [split_line(line, delimiter) for line in unmarked]
        rows = [cells for cells in split_lines if cells]
        first_cells = [cells[0] for cells in rows]
        self._width = usual_count([len(cells) for cells in rows])
        self._labels = set(first_cells)
        self._rows_start_with_numbers = sum(map(looks_numeric, first_cells)) > len(rows) / 2
        self._first_unmarked_line = head.index(unmarked[0]) + 1 if unmarked else 1

        self._header_line = header_line
        has_plain_header = bool(rows) and not any(map(looks_numeric, rows[0]))
        if header_line is None and not has_plain_header:
            self._header_line = self._find_marked_header(head)

    def _find_marked_header(self, head: list[str]) -> int | None:
        """Return the number of the last marked line above the data that could name the columns, or else None.

        That is how numpy.savetxt writes a header.
        """
        for number in reversed(range(1, self._first_unmarked_line)):
            if self._could_be_names(head[number - 1]):
                return number
        return None

    def _could_be_names(self, line: str) -> bool:
        """Return whether a marked line has a cell for each column, and not all of them are numbers."""
        cells = split_line(self._without_mark_cell(line), self._delimiter)
        unmarked_cells = [COMMENT_MARK.sub("", cell, count=1) for cell in cells]
        return len(cells) == self._width and not all(map(looks_numeric, unmarked_cells))

    def _without_mark_cell(self, line: str) -> str:
        """Return the line without its comment mark if white space is the delimiter, which would make that a cell."""
        return _MARK_AND_SPACE.sub("", line) if self._delimiter == WHITESPACE else line

    def apply(self, number: int, line: str) -> str:
        """Return the line with this number as it is to be read: blank if it is a comment, which is then counted."""
        if number == self._header_line:
            return self._without_mark_cell(line)
        mark = COMMENT_MARK.match(line)
        if not mark or self._is_data(number, line, after_mark=line[mark.end() :]):
            return line
        self.count += 1
        return "\n"

    def _is_data(self, number: int, line: str, after_mark: str) -> bool:
        """Return whether a marked line is a row of data, whose first cell is an error like #N/A or a label like #7."""
        cells = split_line(line, self._delimiter)
        if self._width and len(cells) != self._width:
            return False
        is_among_rows = number >= self._first_unmarked_line or self._header_line == 0
        may_have_label = is_among_rows and not self._rows_start_with_numbers
        if may_have_label and not self._is_commented_out(cells, after_mark):
            return True
        return bool(_SPREADSHEET_ERROR.fullmatch(cells[0].strip()))

    def _is_commented_out(self, cells: list[str], after_mark: str) -> bool:
        """Return whether a marked line that is as wide as the table is prose, or a row that someone has struck out.

        It is if a space follows the mark, unless it goes on with a new label and holds a number, as "% vol,2" does.
        """
        if not after_mark.startswith(" "):
            return False
        if self._delimiter == WHITESPACE:
            return True
        cells_after_mark = split_line(after_mark, self._delimiter)
        label = cells_after_mark[0] if cells_after_mark else ""
        return label in self._labels or not any(map(looks_numeric, cells))
