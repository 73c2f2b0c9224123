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
        """Learn what a row of data looks like from those of `head`, a file's first lines, that have no comment mark.

        `header_line` is the number of the line that names the columns, 0 if none does, or None if the user has not
        said. In that last case a line with a comment mark may be taken for the header.
        """
        self.count = 0
        """How many comments have been blanked."""
        self._delimiter = delimiter

        unmarked = unmarked_lines(head)
        split_lines = [split_line(line, delimiter) for line in unmarked]
        rows = [cells for cells in split_lines if cells]
        first_cells = [cells[0] for cells in rows]
        self._usual_width = usual_count([len(cells) for cells in rows])
        self._first_cells_of_rows = set(first_cells)
        self._rows_start_with_numbers = sum(map(looks_numeric, first_cells)) > len(rows) / 2
        self._first_unmarked_line = head.index(unmarked[0]) + 1 if unmarked else 1  # lines count from 1

        self._header_line = header_line
        has_plain_header = bool(rows) and not any(map(looks_numeric, rows[0]))
        if header_line is None and not has_plain_header:
            self._header_line = self._find_marked_header(head)

    def _find_marked_header(self, head: list[str]) -> int | None:
        """Return the number of the last marked line above the data that could name the columns, or else None.

        A marked line starts as a comment does, like the header "# x y" that numpy.savetxt writes. `head` holds the
        file's first lines, which are numbered from 1.
        """
        for number in reversed(range(1, self._first_unmarked_line)):
            if self._could_be_names(head[number - 1]):
                return number
        return None

    def _could_be_names(self, line: str) -> bool:
        """Return whether a line that starts with #, % or // could be the header, as "# x y" could.

        It could if it has as many cells as the rows of data usually do, and they are not all numbers.
        """
        cells = split_line(self._without_mark_cell(line), self._delimiter)
        unmarked_cells = [COMMENT_MARK.sub("", cell, count=1) for cell in cells]
        return len(cells) == self._usual_width and not all(map(looks_numeric, unmarked_cells))

    def _without_mark_cell(self, line: str) -> str:
        """Return the line without its comment mark if white space is the delimiter, which would make that a cell."""
        return _MARK_AND_SPACE.sub("", line) if self._delimiter == WHITESPACE else line

    def apply(self, number: int, line: str) -> str:
        """Return a line of the file as it is to be read: blank if it is a comment, which is then counted.

        `number` is the line's number, from 1. The header and a row of data are kept even if they start with #, % or //.
        """
        if number == self._header_line:
            return self._without_mark_cell(line)
        mark = COMMENT_MARK.match(line)
        if not mark or self._is_data(number, line, after_mark=line[mark.end() :]):
            return line
        self.count += 1
        return "\n"

    def _is_data(self, number: int, line: str, after_mark: str) -> bool:
        """Return whether a line that starts with a comment mark is a row of data all the same.

        It is if it is as wide as the table, and its first cell is a spreadsheet's error like #N/A or a label like #7.
        `number` is the line's number, and `after_mark` is its text after the mark.
        """
        cells = split_line(line, self._delimiter)
        if self._usual_width and len(cells) != self._usual_width:
            return False
        # Above the first unmarked line it is likelier a comment, unless the user says that no line is a header (0).
        is_among_rows = number >= self._first_unmarked_line or self._header_line == 0
        may_have_label = is_among_rows and not self._rows_start_with_numbers
        if may_have_label and self._is_mark_part_of_label(cells, after_mark):
            return True
        return bool(_SPREADSHEET_ERROR.fullmatch(cells[0].strip()))

    def _is_mark_part_of_label(self, cells: list[str], after_mark: str) -> bool:
        """Return whether the #, % or // that starts a line belongs to a row's label, and so begins no comment.

        It does if no space follows it, as in "#7,2". With a space, as in "% vol,2", it does only if the line holds a
        number and no unmarked row has the label "vol". `cells` is the whole line split, and `after_mark` is its text
        after the mark.
        """
        if not after_mark.startswith(" "):
            return True
        if self._delimiter == WHITESPACE:
            return False  # the space makes the mark a cell of its own
        cells_after_mark = split_line(after_mark, self._delimiter)
        label = cells_after_mark[0] if cells_after_mark else ""
        if label in self._first_cells_of_rows:
            return False  # it is an ordinary row that someone has commented out
        return any(map(looks_numeric, cells))
