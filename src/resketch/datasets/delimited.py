"""CSV, TSV and other delimited text."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from resketch.datasets.decoding import detect_encoding
from resketch.datasets.grid import HEAD, Row, table_from_rows
from resketch.datasets.options import FileOptions
from resketch.datasets.table import Table
from resketch.errors import InputError
from resketch.files import shown

_NAMED = {"tab": "\t", "\\t": "\t", "whitespace": " "}


def _rows(lines: Iterable[str], delimiter: str, origin: str) -> Iterator[Row]:
    lines = (line.replace("\x1a", "") for line in lines)  # the end-of-file mark of DOS
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip().removeprefix("# ") for line in lines)
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > start and any(cell.count(delimiter) >= max(len(cells), 2) for cell in cells):
                raise csv.Error("a quoted value runs on over whole rows")
            if not re.fullmatch(r'"?sep=.?"?', "".join(cells[:1])):
                yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{origin}, line {start}: {error}. Look for an unclosed quotation mark.") from None


def _delimiter(head: list[str], origin: str) -> str:
    """The character that splits the most lines into one and the same number of cells, two or more."""
    if head and (declared := re.fullmatch(r'"?sep=(.)"?[\r\n]*', head[0])):
        return declared[1]

    def regularity(delimiter: str) -> float:
        try:
            rows = list(csv.reader([line.strip("\r\n") for line in head if line.strip()], delimiter=delimiter))
        except csv.Error:
            return 0
        width, count = max(Counter(map(len, rows)).most_common(), key=lambda pair: pair[::-1], default=(0, 0))
        return count / len(rows) if width > 1 else 0

    # A comma can be a decimal mark on every line, so the others come first.
    for delimiter in "\t;|":
        if regularity(delimiter) > 0.6:
            return delimiter
    best = max(",\t;|", key=regularity)
    if regularity(best):
        return best
    return " " if sum(len(line.split()) > 1 for line in head) > len(head) / 2 else ","


def read_delimited(path: Path, source: FileOptions) -> Table:
    origin = shown(path)
    encoding, note = detect_encoding(path, source.encoding, str(source.target or ""))
    with path.open(encoding=encoding, newline="") as file:
        head = [line.lstrip("\ufeff") for line in itertools.islice(file, HEAD)]
        delimiter = _NAMED.get(source.delimiter or "", source.delimiter) or _delimiter(head, origin)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"{origin}: `delimiter` must be one character, 'tab' or 'whitespace', not '{delimiter}'.")
        table = Table(origin, [], delimiter=delimiter, notes=[note] if note else [])
        return table_from_rows(_rows(itertools.chain(head, file), delimiter, origin), source, table)
