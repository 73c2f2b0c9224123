"""Split a line of delimited text into cells, and find out which delimiter a file has."""

import csv
import re

from resketch.datasets.charset import DOS_END_OF_FILE
from resketch.datasets.numbers import holds_several_numbers, looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import usual_count

WHITESPACE = " "
"""The delimiter that stands for any run of spaces and tabs."""
COMMENT_MARK = re.compile(r"\s*(#+|%+|//)")

_DELIMITERS_BY_NAME = {"tab": "\t", "\\t": "\t", "whitespace": WHITESPACE}
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?[\r\n]*')
"""A first line such as sep=; by which a file tells Excel its delimiter."""
_SPACED_EXPONENT = re.compile(r"(?<=\.\d)(\d*[eEdD]) (?=\d)")
_LINE_WITH_REMARK = re.compile(r'^((?:[^"#]|"[^"]*")*?)\s+#\s.*')
"""A line that ends in " # remark", outside quotation marks. Its group is the part before."""
_REGULAR_SHARE = 0.6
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
    return _SPACED_EXPONENT.sub(r"\1+", line)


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
    return _detect_delimiter(head)


def _detect_delimiter(head: list[str]) -> str:
    """Return the character that splits the most of a file's first lines into the same number of cells, two or more."""
    declared = _DECLARED_DELIMITER.fullmatch(head[0]) if head else None
    if declared:
        return declared[1]
    lines = unmarked_lines(head)
    if len(lines) < 2:  # then the marked lines are probably data
        lines = [line for line in head if line.strip()]

    best = _best_single_character(lines)
    if best is None:
        spaced_count = sum(1 for line in lines if len(line.split()) > 1)
        return WHITESPACE if spaced_count > len(lines) / 2 else ","
    return WHITESPACE if _whitespace_fits_better(lines, best) else best


def _regularity(lines: list[str], delimiter: str) -> float:
    """Return the share of the rows that the delimiter splits into the usual number of cells, or 0 if that is one."""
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
    """Return which of comma, tab, semicolon and bar best splits the lines into cells, or None if none splits them."""
    regularity = {delimiter: _regularity(lines, delimiter) for delimiter in ",\t;|"}
    for delimiter in "\t;|":  # a comma can be a decimal mark on every line, so the others come first
        if regularity[delimiter] > _REGULAR_SHARE:
            return delimiter
    best = max(regularity, key=lambda delimiter: regularity[delimiter])
    return best if regularity[best] > 0 else None


def _whitespace_fits_better(lines: list[str], rival: str) -> bool:
    """Return whether the lines are mostly numbers between white space, although the delimiter `rival` splits them too.

    White space wins if it is more regular, or if the rival leaves several numbers in one cell on most lines.
    """
    regularity = _regularity(lines, WHITESPACE)
    if regularity <= _REGULAR_SHARE:
        return False
    tested = lines[-_LINES_TESTED_FOR_WHITESPACE:]
    words = [word for line in tested for word in split_line(line, WHITESPACE)]
    numbers = [word for word in words if looks_numeric(word)]
    if len(numbers) <= len(words) / 2:
        return False
    crammed_lines = [line for line in tested if any(map(holds_several_numbers, split_line(line, rival)))]
    return len(crammed_lines) > len(tested) / 2 or regularity > _regularity(lines, rival)
