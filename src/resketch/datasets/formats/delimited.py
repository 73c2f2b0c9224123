"""CSV, TSV and other delimited text."""

import csv
import itertools
import re
import string
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from resketch.datasets.charset import detect_encoding
from resketch.datasets.formats.base import Format
from resketch.datasets.formats.comments import _Comments
from resketch.datasets.formats.delimiters import _MARK, _NAMED, _cells, _delimiter, _prepared
from resketch.datasets.grid import table_from_rows
from resketch.datasets.numbers import looks_numeric
from resketch.datasets.options import FileOptions
from resketch.datasets.rows import HEAD, Row, Run, margins
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Table
from resketch.errors import InputError
from resketch.machine.files import shown

_PLAIN = (string.ascii_letters + string.digits + ".+-_?\r\n").encode()
_CHUNK = 1 << 22
"""Characters that are read at a time."""
_WORD = re.compile(r"[A-Za-z]{2}")
_QUOTED = re.compile(r'"([^"]*)"')


def _plain_run(lines: list[str], first: int, delimiter: str, kept: int) -> Run | None:
    """All but the last `kept` lines, split by Arrow, if they hold nothing that calls for a rule of ours."""
    count = len(lines) - kept
    if count < 1 or delimiter not in ",;\t|":
        return None
    text, names = "".join(lines).encode(), [str(j) for j in range(lines[0].count(delimiter) + 1)]
    if text.translate(None, _PLAIN + delimiter.encode()) or not all(line.strip(f"{delimiter}\r\n") for line in lines):
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(memoryview(text)[: len(text) - sum(map(len, lines[count:]))]),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text), column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return Run(range(first, first + count), [pa.concat_arrays(column.chunks) for column in table.columns])


def _rows(
    chunks: Iterable[list[str]], delimiter: str, comments: _Comments, origin: str, source: FileOptions
) -> Iterator[Row | Run]:
    start, passed, (wanted, kept), runs = 1, 0, margins(source), list[Run]()

    def prepared() -> Iterator[str]:
        nonlocal start, passed
        number = 1
        for lines in chunks:
            if number == start and wanted <= 0 and (run := _plain_run(lines, number, delimiter, kept)):
                runs.append(run)
                lines, passed = lines[len(run.lines) :], passed + len(run.lines)
                number = start = run.lines.stop
            for line in lines:  # inside a quoted value, nothing is a comment
                yield _prepared(comments.without(number, line) if number == start else line, delimiter)
                number += 1

    reader = csv.reader(prepared(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if runs:
                yield runs.pop()
            if (last := passed + reader.line_num) > start and any(
                cell.count(delimiter) >= max(len(cells), 2) for cell in cells
            ):
                raise csv.Error("a quoted value runs on over whole rows")
            if not re.fullmatch(r'"?sep=.?"?', "".join(cells[:1])):
                wanted -= wanted > 0 and any(map(str.strip, cells))
                yield start, cells
            start = last + 1
    except csv.Error as error:
        raise InputError(f"{origin}, line {start}: {error}. Look for an unclosed quotation mark.") from None


def _has_bare_number(line: str, delimiter: str) -> bool:
    return any(map(looks_numeric, _QUOTED.sub("", line).replace(delimiter, " ").split()))


def _refuse_octave_workspace(path: Path, origin: str) -> None:
    content = path.read_bytes()
    if re.findall(rb"(?m)^# type: (?:float )?([\w ]+)", content) != [b"matrix"] or b"# ndims:" in content:
        raise InputError(f"{origin}: of Octave's text files, only one plain matrix is read. Save it with -v7, as .mat.")


def _refuse_spaced_thousands(head: list[str], origin: str) -> None:
    rows = [(_cells(line, "\t"), _cells(line, " ")) for line in head if line.strip() and not _MARK.match(line)]
    if len({len(words) for _, words in rows}) == 1 and all(len(words) > len(cells) for cells, words in rows):
        cell = next((cell for cell in rows[-1][0] if " " in cell.strip() and looks_numeric(cell)), None)
        if cell and all(map(looks_numeric, cell.split())):
            raise InputError(
                f"{origin}: '{cell}' could be one number or several. Set `delimiter` to tab or whitespace."
            )


def _quotes_first_numbers_alone(head: list[str], delimiter: str) -> bool:
    lines = [line.strip() for line in head if line.strip() and not _MARK.match(line)][1:]
    return bool(lines) and all(
        (first := _QUOTED.match(line)) and re.fullmatch(r"\d+(\.\d+)?", first[1]) and _has_bare_number(line, delimiter)
        for line in lines
    )


def _read(path: Path, source: FileOptions) -> Table:
    origin = shown(path)
    encoding, note = detect_encoding(path, source.encoding, str(source.target or ""))
    with path.open(encoding=encoding, newline="") as file:
        head, plain = list[str](), 0
        for line in file:  # however long the comments, some rows are seen
            head.append(line.lstrip("\ufeff"))
            if (plain := plain + (not _MARK.match(head[-1]))) >= HEAD or len(head) >= 50 * HEAD:
                break
        if head and "# type: " in "".join(head[:5]):
            _refuse_octave_workspace(path, origin)
        delimiter = _NAMED.get(source.delimiter or "", source.delimiter) or _delimiter(head)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise InputError(f"{origin}: `delimiter` must be one character, 'tab' or 'whitespace', not '{delimiter}'.")
        table = Table(origin, [], delimiter=delimiter, notes=[note] if note else [])
        if delimiter == "\t" and not source.delimiter:
            _refuse_spaced_thousands(head, origin)
        table.quoted_first = _quotes_first_numbers_alone(head, delimiter)
        table.quoted_head = [_has_bare_number(line, delimiter) for line in head[:2]] == [False, True] and '"' in head[0]
        comments = _Comments(head, delimiter, source.header)
        chunks = itertools.chain([head], iter(lambda: file.readlines(_CHUNK), []))
        table_from_rows(_rows(chunks, delimiter, comments, origin, source), source, table)
    table.notes += [f"lines left out as comments: {comments.count}"] * bool(comments.count)
    return table


def _sampled(lines: list[str], source: FileOptions) -> list[list[str]]:
    """The cells of some lines that are not comments."""
    delimiter = _NAMED.get(source.delimiter or "", source.delimiter) or _delimiter(lines[:HEAD])
    return [_cells(line, delimiter) for line in lines[:500] if not _MARK.match(line)]


def looks_like_a_table(lines: list[str]) -> bool:
    """Rather than prose: nearly all lines have one number of cells, and some column is of numbers or single words."""
    rows = _sampled(lines, FileOptions(path=""))
    width, count = max(Counter(map(len, rows)).most_common(1), default=(0, 0))
    has_words = width > 1 and _delimiter(lines[:HEAD]) != " "

    def is_plain(column: tuple[str, ...]) -> bool:
        return sum(looks_numeric(cell) or (has_words and len(cell.split()) < 2) for cell in column) > 0.8 * len(column)

    below = [row for row in rows[1:] if len(row) == width]
    return count >= max(2, 0.8 * len(rows)) and any(map(is_plain, zip(*below, strict=True)))


class Delimited(Format):
    name, endings, claims_any_text = "a text table", (".csv", ".tsv", ".tab", ".txt", ".dat", ".data"), True

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        """It has no mark of its own, and is what any other text is taken for."""
        return False

    def extent(self, sample: Sample, source: FileOptions) -> Extent:
        """A column of a few words will be one-hot encoded."""
        rows = _sampled(sample.lines, source)
        columns = itertools.zip_longest(*(rows[1:] or rows), fillvalue="")
        levels = (len({cell for cell in column if _WORD.search(cell)}) for column in columns)
        return Extent(sample.scaled(len(sample.lines)), sum(count if 1 < count <= 100 else 1 for count in levels))

    def read(self, path: Path, source: FileOptions) -> Table:
        return _read(path, source)
