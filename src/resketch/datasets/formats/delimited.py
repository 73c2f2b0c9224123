"""CSV, TSV and other delimited text. Throughout, `head` is the first lines of the file."""

import csv
import itertools
import re
import string
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

import pyarrow as pa
import pyarrow.csv

from resketch.datasets.charset import BYTE_ORDER_MARK, detect_encoding
from resketch.datasets.formats.base import Format
from resketch.datasets.formats.comments import CommentFilter
from resketch.datasets.formats.delimiters import (
    COMMENT_MARK,
    WHITESPACE,
    cleaned_line,
    delimiter_of,
    split_line,
    unmarked_lines,
)
from resketch.datasets.grid import fill_from_rows
from resketch.datasets.layout import Dialect
from resketch.datasets.numbers import looks_numeric
from resketch.datasets.one_hot import MOST_LEVELS
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import HEAD_ROWS, Row, RowBlock, is_blank, margins, usual_count
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.errors import InputError
from resketch.machine.files import relative_name

_CHARACTERS_PER_CHUNK = 1 << 22
"""So many characters are read at a time."""
_MOST_HEAD_LINES = 50 * HEAD_ROWS
"""The head ends here, even if nearly all of its lines are comments."""
_LINES_SAMPLED = 500
_OCTAVE_HEADER_LINES = 5
_LEAST_REGULAR_SHARE = 0.8
"""In a table, as against prose, this share of the lines are equally wide, and of some column's cells are plain."""

_PLAIN_CHARACTERS = (string.ascii_letters + string.digits + ".+-_?\r\n").encode()
"""Lines that hold only these and the delimiter have no quotes, comments or spaces, so Arrow can split them."""
_WORD = re.compile(r"[A-Za-z]{2}")
_QUOTED = re.compile(r'"([^"]*)"')
_QUOTED_NUMBER = re.compile(r'"\d+(\.\d+)?"')
_DELIMITER_DECLARATION = re.compile(r'"?sep=.?"?')
"""The first cell of a line such as sep=; by which a file tells Excel its delimiter."""


class Delimited(Format):
    """Text with a row on each line, and a delimiter between its cells."""

    name = "a text table"
    endings = (".csv", ".tsv", ".tab", ".txt", ".dat", ".data")
    claims_any_text = True

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return False: delimited text has no signature, and is what any text of no other format is taken for."""
        return False

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return an estimate of the matrix's size from the first lines, allowing for one-hot encoding."""
        rows = _sampled_rows(sample.lines, delimiter_of(sample.lines[:HEAD_ROWS], options))
        if len(rows) > 1:
            rows = rows[1:]  # the first may be a header
        columns = itertools.zip_longest(*rows, fillvalue="")
        return Extent(rows=sample.extrapolate(len(sample.lines)), columns=sum(map(_encoded_width, columns)))

    def read(self, path: Path, options: FileOptions) -> Table:
        """Read the whole file, and return its table, with every column as text."""
        likely = options.first.dialect.encoding if options.first else None
        encoding, encoding_note = detect_encoding(path, options.encoding, str(options.target or ""), likely)
        table = Table(relative_name(path), [], notes=[encoding_note] if encoding_note else [])
        with path.open(encoding=encoding, newline="") as file:
            head = _read_head(file)
            _refuse_octave_workspace(path, head)
            delimiter = _checked_delimiter(head, options, table.origin)
            table.dialect = Dialect(delimiter, encoding)
            table.first_column_is_quoted = _only_first_numbers_are_quoted(head, delimiter)
            table.first_line_is_quoted = _first_line_is_quoted(head, delimiter)

            comments = CommentFilter(head, delimiter, options.header)
            reader = _RowReader(delimiter, comments, table.origin, options)
            fill_from_rows(table, reader.rows(_chunks(head, file)), options)
        if comments.count:
            table.caution(f"lines left out as comments: {comments.count}")
        return table


def _sampled_rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """Return the cells of the first lines, without those that begin as a comment does."""
    return [split_line(line, delimiter) for line in lines[:_LINES_SAMPLED] if not COMMENT_MARK.match(line)]


def _encoded_width(column: tuple[str, ...]) -> int:
    """Return how many columns of the matrix a column will give: one for each level if it is a category, or else one."""
    level_count = len({cell for cell in column if _WORD.search(cell)})
    return level_count if 1 < level_count <= MOST_LEVELS else 1


def looks_like_a_table(lines: list[str]) -> bool:
    """Return whether a text's first lines look like a table, rather than prose.

    Nearly all of them must have the same number of cells, and some column must be of numbers or of single words.
    """
    delimiter = delimiter_of(lines[:HEAD_ROWS], FileOptions(path=""))  # with no option set, it is detected
    rows = _sampled_rows(lines, delimiter)
    widths = [len(cells) for cells in rows]
    width = usual_count(widths)
    if widths.count(width) < max(2, _LEAST_REGULAR_SHARE * len(rows)):
        return False
    allow_words = width > 1 and delimiter != WHITESPACE  # prose too splits into single words at white space
    under_header = [cells for cells in rows[1:] if len(cells) == width]
    return any(_is_mostly_numbers_or_words(column, allow_words) for column in zip(*under_header, strict=True))


def _is_mostly_numbers_or_words(column: tuple[str, ...], allow_words: bool) -> bool:
    """Return whether nearly all the cells are numbers, or if `allow_words`, numbers or single words."""
    plain = [cell for cell in column if looks_numeric(cell) or (allow_words and len(cell.split()) < 2)]
    return len(plain) > _LEAST_REGULAR_SHARE * len(column)


def _read_head(file: TextIO) -> list[str]:
    """Read and return the first lines of an open file. Comments do not count, so that some rows are seen after them."""
    head = []
    unmarked_count = 0
    for raw_line in file:
        line = raw_line.lstrip(BYTE_ORDER_MARK)
        head.append(line)
        if not COMMENT_MARK.match(line):
            unmarked_count += 1
        if unmarked_count >= HEAD_ROWS or len(head) >= _MOST_HEAD_LINES:
            break
    return head


def _chunks(head: list[str], file: TextIO) -> Iterator[list[str]]:
    """Yield all the lines of a file in lists: first the `head` that has been read, and then the rest of `file`."""
    yield head
    while lines := file.readlines(_CHARACTERS_PER_CHUNK):
        yield lines


def _refuse_octave_workspace(path: Path, head: list[str]) -> None:
    """Raise `InputError` if the file was saved by Octave, and holds anything but one plain matrix."""
    # Octave puts a line such as "# type: matrix" above each variable, and "# ndims:" above an array of more axes.
    if not any("# type: " in line for line in head[:_OCTAVE_HEADER_LINES]):
        return
    content = path.read_bytes()
    variable_types = re.findall(rb"(?m)^# type: (?:float )?([\w ]+)", content)
    has_more_dimensions = b"# ndims:" in content
    if variable_types != [b"matrix"] or has_more_dimensions:
        raise InputError(
            f"{relative_name(path)}: of Octave's text files, only one plain matrix is read. Save it with -v7, as .mat."
        )


def _checked_delimiter(head: list[str], options: FileOptions, origin: str) -> str:
    """Return the delimiter that the user has set, or else the one that is detected in `head`, the file's first lines.

    Raise `InputError` if the user's is not valid, or a detected one is in doubt. `origin` names the file there.
    """
    delimiter = delimiter_of(head, options)
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise InputError(f"{origin}: `delimiter` must be one character, 'tab' or 'whitespace', not '{delimiter}'.")
    if delimiter == "\t" and not options.delimiter and not options.first:
        _refuse_spaced_thousands(head, origin)
    return delimiter


def _refuse_spaced_thousands(head: list[str], origin: str) -> None:
    """Raise `InputError` if a cell between tabs, such as '3 125', could as well be two numbers between white space.

    That is so if white space splits all of `head`, the file's first lines, into the same number of cells, and each into
    more than tabs do. The cell is sought in the last of those lines. `origin` names the file in the message.
    """
    lines = unmarked_lines(head)
    widths_at_whitespace = {len(split_line(line, WHITESPACE)) for line in lines}
    if len(widths_at_whitespace) != 1:
        return
    (width_at_whitespace,) = widths_at_whitespace
    rows_at_tabs = [split_line(line, "\t") for line in lines]
    if max(map(len, rows_at_tabs)) >= width_at_whitespace:
        return
    spaced_numbers = [cell for cell in rows_at_tabs[-1] if " " in cell.strip() and looks_numeric(cell)]
    if spaced_numbers and all(map(looks_numeric, spaced_numbers[0].split())):
        raise InputError(
            f"{origin}: '{spaced_numbers[0]}' could be one number or several. Set `delimiter` to tab or whitespace."
        )


def _has_unquoted_number(line: str, delimiter: str) -> bool:
    """Return whether the line holds a number outside quotation marks."""
    unquoted = _QUOTED.sub("", line)
    words = unquoted.replace(delimiter, " ").split()
    return any(map(looks_numeric, words))


def _first_line_is_quoted(head: list[str], delimiter: str) -> bool:
    """Return whether a file's first line has quotation marks and no unquoted number, while its second has one.

    That shows the first to be a header even if its names are numbers, as with "2020","2021" above 1.5,2.5.
    """
    if len(head) < 2 or '"' not in head[0]:
        return False
    return not _has_unquoted_number(head[0], delimiter) and _has_unquoted_number(head[1], delimiter)


def _only_first_numbers_are_quoted(head: list[str], delimiter: str) -> bool:
    """Return whether each line after the first starts with a quoted number, and also has one that is not quoted.

    R writes the numbers of its rows so, as in "1",0.5,7. `head` holds the file's first lines; comments are passed over.
    """
    lines = [line.strip() for line in unmarked_lines(head)[1:]]
    if not lines:
        return False
    return all(_QUOTED_NUMBER.match(line) and _has_unquoted_number(line, delimiter) for line in lines)


class _RowReader:
    """Splits a file's lines into rows.

    The csv module does that one row at a time. Where a whole chunk of lines is plain, Arrow splits most of it at once
    instead, and the csv module never sees those lines.
    """

    def __init__(self, delimiter: str, comments: CommentFilter, origin: str, options: FileOptions) -> None:
        self._delimiter = delimiter
        self._comments = comments
        self._origin = origin
        self._margins = margins(options)
        self._row_start_line = 1
        """The number of the line on which the row now being read starts."""
        self._rows_left_before_blocks = self._margins.top
        """How many more rows that are not blank must be yielded singly, before any block."""
        self._lines_in_blocks = 0
        """How many lines Arrow has split."""
        self._waiting_block: RowBlock | None = None
        """The block that comes before the row now being read."""

    def rows(self, chunks: Iterable[list[str]]) -> Iterator[Row | RowBlock]:
        """Yield the rows in these chunks of a file's lines, in order. A comment gives a blank row.

        The csv module's rows come singly, as (line number, cells). While it asks for lines, `_lines_for_csv` may have
        Arrow split many at once instead. Those wait as one `RowBlock`, which is yielded before the row after them.
        """
        reader = csv.reader(self._lines_for_csv(chunks), delimiter=self._delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if self._waiting_block is not None:
                    yield self._waiting_block
                    self._waiting_block = None
                last_line = self._lines_in_blocks + reader.line_num  # the reader never saw the lines in blocks
                if last_line > self._row_start_line:  # a quoted value has line breaks in it
                    self._refuse_runaway_quote(cells)
                declares_delimiter = bool(cells) and _DELIMITER_DECLARATION.fullmatch(cells[0])
                if not declares_delimiter:  # a line such as sep=; is meant for Excel, and is no row
                    if self._rows_left_before_blocks > 0 and not is_blank(cells):
                        self._rows_left_before_blocks -= 1
                    yield self._row_start_line, cells
                self._row_start_line = last_line + 1
        except csv.Error as error:
            raise InputError(
                f"{self._origin}, line {self._row_start_line}: {error}. Look for an unclosed quotation mark."
            ) from None

    def _lines_for_csv(self, chunks: Iterable[list[str]]) -> Iterator[str]:
        """Yield the lines in these chunks that the csv module is to split, cleaned, and with comments made blank.

        Those that Arrow can split faster are not yielded, but set aside as a block for `rows` to yield.
        """
        number = 1
        for lines in chunks:
            block = self._set_aside_block(lines, number)
            if block is not None:
                lines = lines[len(block.lines) :]
                number = block.lines.stop
            for line in lines:
                if number == self._row_start_line:  # otherwise it continues a quoted value, and is no comment
                    line = self._comments.apply(number, line)
                yield cleaned_line(line, self._delimiter)
                number += 1

    def _set_aside_block(self, lines: list[str], first_number: int) -> RowBlock | None:
        """Split the start of a chunk of `lines` with Arrow, and return that block of rows, or None if it cannot be.

        The block is also kept for `rows` to yield, and the count of lines moves past it. `first_number` is the number
        of the chunk's first line. The rows that are searched for a header or a footer are never put in a block.
        """
        is_inside_quotes = first_number != self._row_start_line  # the chunk starts in the middle of a row
        may_hold_header = self._rows_left_before_blocks > 0
        if is_inside_quotes or may_hold_header:
            return None
        block = _plain_block(lines, first_number, self._delimiter, self._margins.bottom)
        if block is not None:
            self._waiting_block = block
            self._lines_in_blocks += len(block.lines)
            self._row_start_line = block.lines.stop
        return block

    def _refuse_runaway_quote(self, cells: list[str]) -> None:
        """Raise `csv.Error` if a row of several lines has a cell with so many delimiters that it holds whole rows."""
        too_many = max(len(cells), 2)
        if any(cell.count(self._delimiter) >= too_many for cell in cells):
            raise csv.Error("a quoted value runs on over whole rows")


def _plain_block(lines: list[str], first_number: int, delimiter: str, tail_length: int) -> RowBlock | None:
    """Return all but the last `tail_length` lines as a block of rows, split by Arrow, or None unless they are plain.

    Plain lines hold only bare numbers and words in ASCII, with no quotation marks, comments or spaces. They are not
    blank, and have equally many cells. `first_number` is the number of the first line. The tail is left because the
    file may end here, and its last rows must be searched for a footer.
    """
    row_count = len(lines) - tail_length
    if row_count < 1 or delimiter not in ",;\t|":
        return None
    text = "".join(lines).encode()
    other_characters = text.translate(None, delete=_PLAIN_CHARACTERS + delimiter.encode())
    if other_characters:
        return None
    has_blank_row = not all(line.strip(f"{delimiter}\r\n") for line in lines)
    if has_blank_row:
        return None

    names = [str(j) for j in range(lines[0].count(delimiter) + 1)]
    tail_bytes = sum(map(len, lines[row_count:]))  # the text is ASCII, so each character is one byte
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(memoryview(text)[: len(text) - tail_bytes]),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text), column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:  # the rows differ in width
        return None
    columns = [pa.concat_arrays(column.chunks) for column in table.columns]
    return RowBlock(range(first_number, first_number + row_count), columns)
