"""ARFF, dense or sparse, as Weka reads it: commas or white space between values, and % to the end of a line.

A token is a value as the file writes it, with any quotation marks, or one of the signs { } and comma.
"""

import array
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from resketch.datasets.charset import detect_encoding, text_lines
from resketch.datasets.formats.base import Format
from resketch.datasets.layout import Dialect
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Column, Table, tidy
from resketch.errors import InputError
from resketch.machine.files import relative_name

_TOKEN = re.compile(
    r"'(?:[^'\\]|\\.)*+'"  # a value in single quotation marks
    r'|"(?:[^"\\]|\\.)*+"'  # or in double ones
    r"|%.*"  # a comment
    r"|[{},]"
    r"""|[^\s,{}%'"][^\s,{}%]*"""  # a bare value
    r"|\S"  # a quotation mark that is not closed
)
_BARE_VALUES_AND_COMMAS = re.compile(r"""[^\s{}%'"]*+""")
"""A line that can simply be split at its commas."""
_KEYWORD = re.compile(r"@(relation|attribute|data)(\s|$)", re.IGNORECASE)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_MISSING_TOKENS = ("?", "")
_TOKENS_PER_BATCH = 500_000
"""So many values are held as text at one time."""
_MOST_INDEX_DIGITS = 12
"""More would be out of range in any case, and `int` refuses a very long number."""


class InvalidArff(InputError):
    """A line of an ARFF file is not valid. `problem` is the message without its advice."""

    def __init__(self, problem: str) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.problem} Mend that line."


class _LineFault(ValueError):
    """What is wrong with a line, raised where the line's number is not known."""


class Arff(Format):
    """Weka's format, which OpenML uses too: a header that declares the attributes, and then a row on each line."""

    name = "ARFF"
    endings = (".arff",)

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file starts with a keyword such as @relation, after any comments.

        With the ending .arff a keyword on any line will do, so that the user is told what else is wrong.
        """
        lines = [line for line in sample.lines if not line.startswith("%")]
        if sample.ending not in self.endings:
            lines = lines[:1]
        return any(_KEYWORD.match(line) for line in lines)

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return an estimate of the matrix's size, with a column for each level of a nominal attribute."""
        lines = _without_comments(enumerate(sample.lines))
        # This uses up the lines of the header. It needs no name for the file, as no message from here is shown.
        attributes = _read_header(lines, origin="")
        width = sum(max(1, len(attribute.levels)) for attribute in attributes)
        data_lines = list(lines)
        return Extent(sample.extrapolate(len(data_lines)), width)

    def read(self, path: Path, options: FileOptions) -> Table:
        """Read the whole file, and return its table."""
        return read_arff(path, options)


def read_arff(path: Path, options: FileOptions) -> Table:
    """Return the table in an ARFF file. An entry that a sparse row omits is 0, or a nominal attribute's first level."""
    origin = relative_name(path)
    likely = options.first.dialect.encoding if options.first else None
    encoding, encoding_note = detect_encoding(path, options.encoding, likely=likely)
    lines = _without_comments(text_lines(path, encoding))
    attributes = _read_header(lines, origin)
    line_numbers, weighted_count = _read_data(lines, attributes, origin)
    if not line_numbers:
        raise InputError(f"{origin}: there are no rows after @data.")

    table = Table(
        origin, [attribute.column() for attribute in attributes], line_numbers, dialect=Dialect(encoding=encoding)
    )
    if encoding_note:
        table.notes.append(encoding_note)
    if weighted_count:
        table.notes.append(f"rows whose weight is not 1, and is ignored: {weighted_count}")
    return table


def _without_comments(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Yield those of the numbered, stripped lines that are neither blank nor comments."""
    for number, line in lines:
        if line and not line.startswith("%"):
            yield number, line


def _tokens(line: str) -> list[str]:
    """Split a line into tokens: values with any quotation marks, braces and commas. A final % comment is left out."""
    tokens = _TOKEN.findall(line)
    if "'" in tokens or '"' in tokens:  # one that is closed is part of its value's token
        raise _LineFault("a quotation mark is not closed")
    if tokens and tokens[-1].startswith("%"):
        tokens.pop()
    return tokens


def _unquoted(token: str) -> str:
    """Return the text of a value that may be quoted: without the marks, and with backslash escapes undone."""
    if not token.startswith(("'", '"')):
        return token
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), token[1:-1])


def _quoted(text: str) -> str:
    """Return the token that stands for this text."""
    escaped = text.replace("\\", "\\\\").replace("'", "\\'")
    return f"'{escaped}'"


def _number(token: str) -> float:
    """Return a value, which may be quoted, as a number, or NaN if it is missing. Raise `ValueError` for any other."""
    if token in _MISSING_TOKENS:
        return np.nan
    text = _unquoted(token)
    if "_" in text:
        raise ValueError("only Python reads 1_000 as a number")
    return float(text)


def _float_can_read(tokens: tuple[str, ...]) -> bool:
    """Return whether `float` treats these tokens as `_number` does: none is missing or quoted, or has an underscore."""
    joined = "".join(tokens)
    return "" not in tokens and not any(mark in joined for mark in "?'\"_")


@dataclass
class _Attribute:
    """A column as the header declares it, with the values that have been read for it."""

    name: str
    kind: Literal["numeric", "nominal", "string", "date"]
    levels: dict[str, None] = field(default_factory=dict)
    """The levels of a nominal attribute, as an ordered set."""
    values: Any = field(default_factory=list)
    """An array of doubles if it is numeric, and otherwise a list of strings, with None for a missing one."""

    @classmethod
    def from_tokens(cls, tokens: list[str]) -> "_Attribute":
        """Return the attribute that a line declares, given its tokens: @attribute, a name, and then a type."""
        if len(tokens) > 2:
            name = _unquoted(tokens[1])
            kind = tokens[2].lower()
            if kind == "{" and "}" in tokens:  # a category, whose levels are listed as in {red, green}
                between_braces = tokens[3 : tokens.index("}")]
                levels = [_unquoted(token) for token in between_braces if token != ","]
                return cls(name, "nominal", dict.fromkeys(levels))
            if kind.startswith(("numeric", "real", "integer")):  # a range may follow
                return cls(name, "numeric", values=array.array("d"))
            if kind == "string":
                return cls(name, "string")
            if kind == "date":
                return cls(name, "date")
        raise _LineFault("an attribute needs a name, and then numeric, string, date or {levels} on the same line")

    def default_token(self) -> str:
        """Return the token for an entry that a sparse row leaves out: the first level if there are levels, or 0."""
        if self.levels:
            return _quoted(next(iter(self.levels)))
        return "0"

    def extend(self, tokens: tuple[str, ...]) -> None:
        """Add values to this column, given as `tokens`, which are as the file writes them, with any quotation marks.

        Raise `_LineFault` if one is not of the column's declared type.
        """
        if self.kind == "numeric":
            parse = float if _float_can_read(tokens) else _number  # `float` is faster
            try:
                self.values.extend(map(parse, tokens))
            except ValueError:
                raise _LineFault("is not a number") from None
            return
        text_by_token = {token: _unquoted(token) for token in set(tokens) if token not in _MISSING_TOKENS}
        if self.levels and not all(text in self.levels for text in text_by_token.values()):
            raise _LineFault("is not among its declared levels")
        self.values.extend(map(text_by_token.get, tokens))  # None for a missing value

    def column(self) -> Column:
        """Return the values that have been read, as a `Column`."""
        name = tidy(self.name)
        if self.kind == "numeric":
            return Column(name, np.frombuffer(self.values))
        text = pa.array(self.values, pa.string())
        if self.kind == "nominal":
            return Column(name, text, declared="category")
        if self.kind == "date":
            return Column(name, text, declared="date")
        return Column(name, text)


def _read_header(lines: Iterator[tuple[int, str]], origin: str) -> list[_Attribute]:
    """Read the numbered `lines` up to and including @data, and return the attributes, or columns, that they declare.

    If they are not valid, raise `InvalidArff`, which calls the file `origin`.
    """
    attributes: list[_Attribute] = []
    number = 1  # for the message, if there is no line at all
    try:
        for number, line in lines:  # noqa: B007 (the number is for the message below)
            keyword = line.split(maxsplit=1)[0].lower()
            if keyword.startswith("@data") and attributes:
                return attributes
            if keyword == "@attribute":
                attributes.append(_Attribute.from_tokens(_tokens(line)))
            elif keyword != "@relation":
                raise _LineFault("the header has @relation, then @attribute lines, then @data")
        raise _LineFault("the file ends before @data")
    except _LineFault as fault:
        raise InvalidArff(f"{origin}, line {number}: not valid ARFF: {fault}.") from None


def _read_data(lines: Iterator[tuple[int, str]], attributes: list[_Attribute], origin: str) -> tuple[list[int], int]:
    """Read the numbered `lines` after @data, and add their values to the `attributes`, which are the file's columns.

    Return the number of each row's line, and how many rows end in a weight, such as {2}, other than 1. If a line is not
    valid, raise `InvalidArff`, which calls the file `origin`.
    """
    default_tokens = [attribute.default_token() for attribute in attributes]
    line_numbers: list[int] = []
    weighted_count = 0
    batch: dict[int, list[str]] = {}  # rows that are still text, by line number
    for number, line in lines:
        try:
            row, is_weighted = _parse_row(line, default_tokens)
        except _LineFault as fault:
            raise InvalidArff(f"{origin}, line {number}: not valid ARFF: {fault}.") from None
        batch[number] = row
        line_numbers.append(number)
        if is_weighted:
            weighted_count += 1
        if len(batch) * len(attributes) >= _TOKENS_PER_BATCH:
            _store_batch(batch, attributes, origin)
            batch = {}
    if batch:
        _store_batch(batch, attributes, origin)
    return line_numbers, weighted_count


def _store_batch(batch: dict[int, list[str]], attributes: list[_Attribute], origin: str) -> None:
    """Add some rows to the `attributes`, which are the file's columns, a whole column at a time.

    `batch` holds each row's values, as the file writes them, by its line number. If one is not valid, raise
    `InvalidArff`, which calls the file `origin`.
    """
    columns = zip(*batch.values(), strict=True)
    for attribute, tokens in zip(attributes, columns, strict=True):
        try:
            attribute.extend(tokens)
        except _LineFault:
            _refuse_first_invalid(attribute, tokens, list(batch), origin)


def _refuse_first_invalid(attribute: _Attribute, tokens: tuple[str, ...], line_numbers: list[int], origin: str) -> None:
    """Raise `InvalidArff` at the line of the first token that does not suit the attribute, trying them one by one.

    `tokens` are a column's values as the file `origin` writes them, and `line_numbers` says where each stands.
    """
    for number, token in zip(line_numbers, tokens, strict=True):
        try:
            attribute.extend((token,))
        except _LineFault as fault:
            place = f"{origin}, line {number}, column '{attribute.name}'"
            raise InvalidArff(f"{place}: not valid ARFF: {token} {fault}.") from None


def _parse_row(line: str, default_tokens: list[str]) -> tuple[list[str], bool]:
    """Return a token for each column from a line of data, and whether the row ends in a weight other than 1.

    A token is a value as the file writes it, with any quotation marks. The row may be dense, as in 1,'a b',? or sparse,
    as in {0 1, 2 5}. `default_tokens` holds each column's token for an entry that a sparse row leaves out.
    """
    width = len(default_tokens)
    if _BARE_VALUES_AND_COMMAS.fullmatch(line):  # the usual case, which is quick
        values = line.split(",")
        if len(values) == width:
            return values, False

    all_tokens = _tokens(line)
    tokens, is_weighted = _without_weight(all_tokens)
    values = [token for token in tokens if token != ","]
    if tokens[0] == "{":
        return _expand_sparse_row(values, default_tokens), is_weighted
    if len(values) == width:
        return values, is_weighted
    with_gaps = _values_with_gaps(all_tokens)  # values may be missing between commas, as in 1,,3
    if with_gaps is not None and len(with_gaps) == width:
        return with_gaps, is_weighted
    raise _LineFault(f"it has {len(values)} values for {width} attributes (quote a value that holds a space)")


def _without_weight(tokens: list[str]) -> tuple[list[str], bool]:
    """Return a row's tokens without final commas or a final weight, and whether it had a weight other than 1.

    A weight such as {2} is the three tokens "{", "2" and "}".
    """
    tokens = list(tokens)
    while len(tokens) > 1 and tokens[-1] == ",":
        tokens.pop()
    ends_in_weight = len(tokens) > 3 and tokens[-3] == "{" and tokens[-1] == "}"
    if not ends_in_weight:
        return tokens, False
    *rest, _opening_brace, weight, _closing_brace = tokens
    return rest, not re.fullmatch(r"1(\.0*)?", weight)


def _expand_sparse_row(tokens: list[str], default_tokens: list[str]) -> list[str]:
    """Return a token for each column, from the `tokens` of a sparse row without its commas: { index value ... }.

    A token is a value as the file writes it. A column that the row leaves out gets its own of the `default_tokens`.
    """
    between_braces = tokens[1:-1]
    indices = between_braces[0::2]
    values = between_braces[1::2]
    if tokens[-1] != "}" or len(indices) != len(values) or len(set(indices)) < len(indices):
        raise _LineFault("a sparse row is {index value, index value}, each index once")
    row = list(default_tokens)
    for index, value in zip(indices, values, strict=True):
        # The index is cut short because `int` refuses a very long number.
        if not index.isdecimal() or int(index[:_MOST_INDEX_DIGITS]) >= len(row):
            raise _LineFault(f"the index {index} is not among the {len(row)} attributes, counted from 0")
        row[int(index)] = value
    return row


def _values_with_gaps(tokens: list[str]) -> list[str] | None:
    """Return the token between each two commas, or "" where there is none, which is a missing value.

    So the tokens of 1,,3 give ["1", "", "3"]. Return None if two values have no comma between them, or if there is no
    value at all.
    """
    values = [""]
    for token in tokens:
        if token == ",":
            values.append("")
        elif values[-1]:
            return None
        else:
            values[-1] = token
    return values if any(values) else None
