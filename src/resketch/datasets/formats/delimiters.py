"""Split lines into cells."""

import csv
import re
from collections import Counter

from resketch.datasets.numbers import holds_several_numbers, looks_numeric

_NAMED = {"tab": "\t", "\\t": "\t", "whitespace": " "}
_MARK = re.compile(r"\s*(#+|%+|//)")
_SPACED_EXPONENT = re.compile(r"(?<=\.\d)(\d*[eEdD]) (?=\d)")
_REMARK = re.compile(r'^((?:[^"#]|"[^"]*")*?)\s+#\s.*')


def _prepared(line: str, delimiter: str) -> str:
    """Between white space, a remark may end a line, and Fortran may leave the sign of an exponent blank."""
    line = line.replace("\x1a", "")  # the end-of-file mark of DOS
    if delimiter != " ":
        return line
    line = line.replace("\t", " ").strip()
    return _SPACED_EXPONENT.sub(r"\1+", _REMARK.sub(r"\1", line) if " # " in line else line)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(
            csv.reader([_prepared(line.strip("\r\n"), delimiter)], delimiter=delimiter, skipinitialspace=True), []
        )
    except csv.Error:
        return []


def _delimiter(head: list[str]) -> str:
    """The character that splits the most lines into one and the same number of cells, two or more."""
    if head and (declared := re.fullmatch(r'"?sep=(.)"?[\r\n]*', head[0])):
        return declared[1]
    filled = [line for line in head if line.strip()]
    lines = unmarked if len(unmarked := [line for line in filled if not _MARK.match(line)]) > 1 else filled

    def regularity(delimiter: str) -> float:
        try:
            prepared = [_prepared(line.strip("\r\n"), delimiter) for line in lines]
            rows = list(csv.reader(prepared, delimiter=delimiter, skipinitialspace=delimiter == " "))
        except csv.Error:
            return 0
        width, count = max(Counter(map(len, rows)).most_common(), key=lambda pair: pair[::-1], default=(0, 0))
        return count / len(rows) if width > 1 else 0

    # A comma can be a decimal mark on every line, so the others come first.
    best = next((delimiter for delimiter in "\t;|" if regularity(delimiter) > 0.6), max(",\t;|", key=regularity))
    if not regularity(best):
        return " " if sum(len(line.split()) > 1 for line in lines) > len(lines) / 2 else ","
    sample = lines[-20:]
    words = [word for line in sample for word in _cells(line, " ")]
    if regularity(" ") > 0.6 and sum(map(looks_numeric, words)) > len(words) / 2:
        crammed = sum(any(map(holds_several_numbers, _cells(line, best))) for line in sample)
        if crammed > len(sample) / 2 or regularity(" ") > regularity(best):
            return " "
    return best
