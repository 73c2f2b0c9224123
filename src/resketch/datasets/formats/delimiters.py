"""Split a line of delimited text into cells, and find out which delimiter a file has."""

import csv
import re

from resketch.datasets.charset import DOS_END_OF_FILE
from resketch.datasets.layout import Layout
from resketch.datasets.numbers import holds_several_numbers, looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import usual_count
from resketch.datasets.table import folded

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""
COMMENT_MARK = re.compile(r"\s*(#+|%+|//)")

_DELIMITERS_BY_NAME = {"tab": "\t", "\\t": "\t", "whitespace": WHITESPACE}
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[\r\n]*')
"""A first line such as sep=; by which a file tells Excel its delimiter."""
_SPACED_EXPONENT = re.compile(r"(?<=\.\d)(\d*[eEdD]) (?=\d)")
_LINE_WITH_REMARK = re.compile(r'^((?:[^"#]|"[^"]*")*?)\s+#\s.*')
"""A line that ends in " # remark", outside quotation marks. Its group is the part before."""
_REGULARITY_THAT_FITS = 0.6
"""A delimiter fits a file if it splits more than this share of the lines into the same number of cells."""
_LINES_TESTED_FOR_WHITESPACE = 20


def cleaned_line(line: str, delimiter: str) -> str:
    """Return the line as the csv module is to read it, without the end-of-file mark of DOS.

    If white space is the delimiter, tabs become spaces, a remark at the end of the line is removed, and an exponent
    whose sign Fortran has left blank gets a plus.
    """
    line = line.replace(DOS_END_OF_FILE, "")
    if delimiter != WHITESPACE:
        return line
    line = line.replace("\t", " ").strip()
    if " # " in line:
        line = _LINE_WITH_REMARK.sub(r"\1", line)
    return _SPACED_EXPONENT.sub(r"\1+", line)  # 1.5E 03 becomes 1.5E+03


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of one line, or an empty list if it cannot be parsed."""
    cleaned = cleaned_line(line.strip("\r\n"), delimiter)
    try:
        return next(csv.reader([cleaned], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def unmarked_lines(lines: list[str]) -> list[str]:
    """Return the lines that are not blank and do not begin as a comment does."""
    return [line for line in lines if line.strip() and not COMMENT_MARK.match(line)]


def delimiter_of(head: list[str], options: FileOptions) -> str:
    """Return the delimiter that the user has set, or else the one that is detected in `head`, a file's first lines."""
    if options.delimiter:
        return _DELIMITERS_BY_NAME.get(options.delimiter, options.delimiter)
    if options.first:
        return _delimiter_of_new_rows(head, options.first)
    return _detect_delimiter(head)


def _delimiter_of_new_rows(head: list[str], first: Layout) -> str:
    """Return the delimiter of a file of new rows, which starts with the lines `head`, for the table `first`.

    It is that table's own, unless only another one splits a line into the names that are needed.
    """
    if not first.has_names:
        return first.dialect.delimiter or _detect_delimiter(head)
    needed = set(map(folded, first.needed_names))
    for delimiter in filter(None, (first.dialect.delimiter, *"\t;|,", WHITESPACE)):
        if any(needed.issubset(map(folded, split_line(line, delimiter))) for line in head):
            return delimiter
    return _detect_delimiter(head)


def _detect_delimiter(head: list[str]) -> str:
    """Return the delimiter that splits a file's first lines most regularly, or a comma if none splits them.

    A first line such as sep=; overrules that, as it does in Excel.
    """
    declared = _DECLARED_DELIMITER.fullmatch(head[0]) if head else None
    if declared:
        return declared[1]
    lines = unmarked_lines(head)
    if len(lines) < 2:  # then the lines that start as comments do are probably data
        lines = [line for line in head if line.strip()]

    best = _best_single_character(lines)
    if best is None:
        spaced_count = sum(1 for line in lines if len(line.split()) > 1)
        return WHITESPACE if spaced_count > len(lines) / 2 else ","
    return WHITESPACE if _whitespace_fits_better(lines, best) else best


def _regularity(lines: list[str], delimiter: str) -> float:
    """Return the share of the rows that have the commonest number of cells, when the lines are split at `delimiter`.

    Return 0 if that number is below two, or if the lines cannot be parsed.
    """
    cleaned = [cleaned_line(line.strip("\r\n"), delimiter) for line in lines]
    reader = csv.reader(cleaned, delimiter=delimiter, skipinitialspace=delimiter == WHITESPACE)
    try:
        widths = [len(cells) for cells in reader]
    except csv.Error:
        return 0
    usual = usual_count(widths)
    if usual < 2:
        return 0
    return widths.count(usual) / len(widths)


def _best_single_character(lines: list[str]) -> str | None:
    """Return which of comma, tab, semicolon and bar best splits the lines into cells, or None if none splits them.

    Each is judged by its regularity: the share of the lines to which it gives the same number of cells.
    """
    regularity = {delimiter: _regularity(lines, delimiter) for delimiter in ",\t;|"}
    for delimiter in "\t;|":  # a comma can be a decimal mark on every line, so the others come first
        if regularity[delimiter] > _REGULARITY_THAT_FITS:
            return delimiter
    best = max(regularity, key=lambda delimiter: regularity[delimiter])
    return best if regularity[best] > 0 else None


def _whitespace_fits_better(lines: list[str], rival: str) -> bool:
    """Return whether the lines are mostly numbers between white space, although the delimiter `rival` splits them too.

    White space must be regular, in that it gives most lines the same number of cells. It then wins if it is more
    regular than the rival, or if the rival leaves several numbers in one cell on most lines, as a comma does in
    "1,5 2,5".
    """
    regularity = _regularity(lines, WHITESPACE)
    if regularity <= _REGULARITY_THAT_FITS:
        return False
    tested = lines[-_LINES_TESTED_FOR_WHITESPACE:]
    words = [word for line in tested for word in split_line(line, WHITESPACE)]
    numbers = [word for word in words if looks_numeric(word)]
    if len(numbers) <= len(words) / 2:
        return False
    crammed_lines = [line for line in tested if any(map(holds_several_numbers, split_line(line, rival)))]
    return len(crammed_lines) > len(tested) / 2 or regularity > _regularity(lines, rival)
