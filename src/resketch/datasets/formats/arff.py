"""ARFF, dense or sparse, as Weka reads it: commas or white space between values, and % to the end of a line."""

import array
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from resketch.datasets.charset import detect_encoding, text_lines
from resketch.datasets.formats.base import Format
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Column, Table, tidy
from resketch.errors import InputError
from resketch.machine.files import shown

_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|%.*|[{},]|[^\s,{}%'"][^\s,{}%]*|\S""")
_PLAIN = re.compile(r"""[^\s{}%'"]*+""")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_SLICE = 500_000
"""Values that are held as text at one time."""


class _Invalid(ValueError):
    """What is wrong with the current line."""


def _tokens(line: str) -> list[str]:
    tokens = _TOKEN.findall(line)
    if "'" in tokens or '"' in tokens:
        raise _Invalid("a quotation mark is not closed")
    return tokens[:-1] if tokens and tokens[-1][0] == "%" else tokens


def _text(token: str) -> str:
    quoted = token[:1] in ("'", '"')
    return re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), token[1:-1]) if quoted else token


@dataclass
class _Attribute:
    name: str
    kind: str
    levels: dict[str, None] = field(default_factory=dict)
    values: Any = field(default_factory=list)

    @classmethod
    def of(cls, tokens: list[str]) -> "_Attribute":
        kind = tokens[2].lower() if len(tokens) > 2 else ""
        if kind == "{" and "}" in tokens:
            return cls(
                _text(tokens[1]), "nominal", dict.fromkeys(_text(t) for t in tokens[3 : tokens.index("}")] if t != ",")
            )
        if kind.startswith(("numeric", "real", "integer")):  # a range may follow
            return cls(_text(tokens[1]), "numeric", values=array.array("d"))
        if kind not in ("string", "date"):
            raise _Invalid("an attribute needs a name, and then numeric, string, date or {levels} on the same line")
        return cls(_text(tokens[1]), kind)

    def omitted(self) -> str:
        """The token that stands for an entry which a sparse row leaves out."""
        return "'" + re.sub(r"([\\'])", r"\\\1", next(iter(self.levels))) + "'" if self.levels else "0"

    def extend(self, tokens: tuple[str, ...]) -> None:
        if self.kind == "numeric":
            try:
                self.values.extend(map(_number if _needs_care(tokens) else float, tokens))
            except ValueError:
                raise _Invalid("is not a number") from None
            return
        texts = {token: None if token in ("?", "") else _text(token) for token in set(tokens)}
        if self.levels and not all(text is None or text in self.levels for text in texts.values()):
            raise _Invalid("is not among its declared levels")
        self.values.extend(map(texts.get, tokens))

    def column(self) -> Column:
        if self.kind == "numeric":
            return Column(tidy(self.name), np.frombuffer(self.values))
        text = pa.array(self.values, pa.string())
        return Column(
            tidy(self.name), text, "category" if self.kind == "nominal" else "date" if self.kind == "date" else None
        )


def _needs_care(tokens: tuple[str, ...]) -> bool:
    joined = "".join(tokens)
    return "" in tokens or any(mark in joined for mark in "?'\"_")


def _number(token: str) -> float:
    return np.nan if token in ("?", "") else float(_text(token).replace("_", "!"))  # Python alone reads 1_000


def _row(line: str, omitted: list[str]) -> tuple[list[str], bool]:
    """The row's tokens, and whether it has a weight other than 1. `omitted` is a sparse row with no entries."""
    width = len(omitted)
    if _PLAIN.fullmatch(line) and len(values := line.split(",")) == width:
        return values, False
    tokens, weighted = _tokens(line), False
    while tokens[-1] == "," and len(tokens) > 1:
        tokens.pop()
    if len(tokens) > 3 and (tokens[-3], tokens[-1]) == ("{", "}"):
        tokens, weighted = tokens[:-3], not re.fullmatch(r"1(\.0*)?", tokens[-2])
    values = [token for token in tokens if token != ","]
    if tokens[0] == "{":
        places, entries, row = values[1:-1:2], values[2:-1:2], list(omitted)
        if values[-1] != "}" or len(places) != len(entries) or len(set(places)) < len(places):
            raise _Invalid("a sparse row is {index value, index value}, each index once")
        for place, entry in zip(places, entries, strict=True):
            if not place.isdecimal() or int(place[:12]) >= width:
                raise _Invalid(f"the index {place} is not among the {width} attributes, counted from 0")
            row[int(place)] = entry
        return row, weighted
    if (
        len(values) != width and (tokens := _tokens(line)).count(",") == width - 1
    ):  # nothing between two commas is a gap
        commas = [-1, *(at for at, token in enumerate(tokens) if token == ","), len(tokens)]
        cells = [tokens[start + 1 : stop] for start, stop in itertools.pairwise(commas)]
        values = ["".join(cell) for cell in cells] if max(map(len, cells)) == 1 else values
    if len(values) != width:
        raise _Invalid(f"it has {len(values)} values for {width} attributes (quote a value that holds a space)")
    return values, weighted


def _header(lines: Iterator[tuple[int, str]], origin: str) -> list[_Attribute]:
    attributes: list[_Attribute] = []
    number = 1
    try:
        for number, line in lines:  # noqa: B007
            word = line.split(maxsplit=1)[0].lower()
            if word.startswith("@data") and attributes:
                return attributes
            if word == "@attribute":
                attributes.append(_Attribute.of(_tokens(line)))
            elif word != "@relation":
                raise _Invalid("the header has @relation, then @attribute lines, then @data")
        raise _Invalid("the file ends before @data")
    except _Invalid as fault:
        raise InputError(f"{origin}, line {number}: not valid ARFF: {fault}. Mend that line.") from None


def read_arff(path: Path, source: FileOptions) -> Table:
    """An entry that a sparse row omits is 0, or a nominal attribute's first level."""
    origin, (encoding, note) = shown(path), detect_encoding(path, source.encoding)
    lines = (pair for pair in text_lines(path, encoding) if pair[1] and pair[1][0] != "%")
    attributes, numbers, held, weighted = _header(lines, origin), list[int](), list[list[str]](), 0
    omitted = [attribute.omitted() for attribute in attributes]

    def store() -> None:
        for attribute, tokens in zip(attributes, zip(*held, strict=True), strict=False):
            try:
                attribute.extend(tokens)
            except _Invalid:
                for number, token in zip(numbers[-len(held) :], tokens, strict=True):  # again, to find the line
                    try:
                        attribute.extend((token,))
                    except _Invalid as fault:
                        place = f"{origin}, line {number}, column '{attribute.name}'"
                        raise InputError(f"{place}: not valid ARFF: {token} {fault}. Mend that line.") from None
        held.clear()

    for number, line in lines:
        try:
            row, has_weight = _row(line, omitted)
        except _Invalid as fault:
            raise InputError(f"{origin}, line {number}: not valid ARFF: {fault}. Mend that line.") from None
        held.append(row)
        numbers.append(number)
        weighted += has_weight
        if len(held) * len(omitted) >= _SLICE:
            store()
    store()
    if not numbers:
        raise InputError(f"{origin}: there are no rows after @data.")
    notes = [note] if note else []
    notes += [f"rows whose weight is not 1, and is ignored: {weighted}"] * bool(weighted)
    return Table(origin, [attribute.column() for attribute in attributes], numbers, notes=notes)


class Arff(Format):
    name, endings = "ARFF", (".arff",)

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        """A file with its ending need only have one of its keywords, and is then told what else is wrong."""
        lines = [line for line in sample.lines if line[0] != "%"][: None if sample.ending in self.endings else 1]
        return any(re.match(r"@(relation|attribute|data)(\s|$)", line, re.IGNORECASE) for line in lines)

    def extent(self, sample: Sample, source: FileOptions) -> Extent:
        lines = (pair for pair in enumerate(sample.lines) if pair[1][0] != "%")
        width = sum(len(attribute.levels) or 1 for attribute in _header(lines, ""))
        return Extent(sample.scaled(len(list(lines))), width)

    def read(self, path: Path, source: FileOptions) -> Table:
        return read_arff(path, source)
