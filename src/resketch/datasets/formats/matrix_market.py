"""Matrix Market. scipy's reader trusts the header, and keeps what it can of a number, so this one checks both."""

import array
import functools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.datasets.charset import text_lines
from resketch.datasets.formats.arrays import ArrayFormat, Stored
from resketch.datasets.numbers import FORTRAN
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample
from resketch.errors import InputError
from resketch.machine.files import shown

_HEADER = re.compile(
    r"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern|complex)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)"
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED_EXPONENT = re.compile(r"(?<=[\d.][eEdD]) +(?=\d)")


class _Reader:
    def __init__(self, path: Path) -> None:
        self.origin, self.lines, self.last = shown(path), array.array("q"), 1

    def error(self, line: int, fault: str, mend: str = "Mend that line") -> InputError:
        return InputError(f"{self.origin}, line {line}: {fault}. {mend}.")

    def numbers(self, rows: Iterator[tuple[int, str]], width: int, what: str) -> np.ndarray:
        """A row for each line."""
        values = array.array("d")
        for self.last, line in rows:
            try:
                found = list(map(float, line.split())) if line.isascii() and "_" not in line else self._fortran(line)
            except ValueError:
                found = self._fortran(line)
            if len(found) != width:
                fault = f"it has {len(found)} number{'s' * (len(found) != 1)}, where the header asks for {what}"
                raise self.error(self.last, fault, "Mend that line, or the header")
            values.extend(found)
            self.lines.append(self.last)
        table = np.frombuffer(values).reshape(-1, width)
        self.refuse(~np.isfinite(table).all(axis=1), "the value is not finite")
        return table

    def _fortran(self, line: str) -> list[float]:
        words = _SPACED_EXPONENT.sub("+", line).split()
        for pattern, replacement in FORTRAN:
            words = [re.sub(pattern, replacement, word) for word in words]
        if not all(map(_NUMBER.fullmatch, words)):
            raise self.error(self.last, f"'{line[:40]}' is not plain numbers")
        return list(map(float, words))

    def refuse(self, wrong: Any, fault: str, mend: str = "Mend that line") -> None:
        if wrong.any():
            raise self.error(self.lines[int(np.argmax(wrong))], fault, mend)


def _opened(path: Path, notes: list[str]) -> Stored:
    """Only the header is read."""
    reader, lines = _Reader(path), text_lines(path, None)
    number, first = next(((n, line) for n, line in lines if line), (1, ""))
    if not (header := _HEADER.match(first.lower())):
        raise reader.error(number, "a Matrix Market file starts as in '%%MatrixMarket matrix coordinate real general'")
    layout, field, symmetry = header.groups()
    if field == "complex" or (layout, field) == ("array", "pattern"):
        raise reader.error(number, f"a {field} {layout} matrix is not read", "Save a real one")
    rows = ((n, line.partition("%")[0].strip()) for n, line in lines if line and line[0] != "%")
    reader.last, sizes = next(rows, (number + 1, ""))
    if not re.fullmatch(r"\d{1,15}\s+\d{1,15}" + r"\s+\d{1,15}" * (layout == "coordinate"), sizes, re.ASCII):
        raise reader.error(
            reader.last, "it must give the rows, the columns" + " and the entries" * (layout == "coordinate")
        )
    (n, d, *stated), at = map(int, sizes.split()), reader.last
    mirrored = symmetry != "general"
    if mirrored and n != d:
        raise reader.error(at, f"a {symmetry} matrix cannot be {n} × {d}", "Mend that line, or the header")
    load = functools.partial(_entries, reader, rows, header, (n, d), stated, (number, at), notes)
    return Stored((n, d), load, entries=stated[0] * (1 + mirrored) if stated else None)


def _entries(
    reader: _Reader,
    rows: Iterator[tuple[int, str]],
    header: re.Match[str],
    shape: tuple[int, int],
    stated: list[int],
    announced_at: tuple[int, int],
    notes: list[str],
) -> Any:
    """A sparse or dense array."""
    (layout, field, symmetry), (n, d), (number, at) = header.groups(), shape, announced_at
    mirrored, skew = symmetry != "general", symmetry == "skew-symmetric"
    width, what = (
        (1, "a value")
        if layout == "array"
        else (2, "a row and a column")
        if field == "pattern"
        else (3, "a row, a column and a value")
    )
    table = reader.numbers(rows, width, what)
    count = stated[0] if stated else n * (n - 1 if skew else n + 1) // 2 if mirrored else n * d
    reader.refuse(
        np.arange(len(table)) >= count,
        f"this entry is beyond the {count} that lines {number} and {at} announce",
        "Mend those",
    )
    if len(table) < count:
        raise reader.error(
            reader.last, f"the file ends after {len(table)} of {count} entries", "Fetch or save it again"
        )
    values = np.ones(count) if field == "pattern" else table[:, -1]
    reader.refuse(
        field.endswith("integer") & (values % 1 != 0),
        "the value is not whole",
        "If that is meant, write `real` in the header",
    )
    if layout == "array":
        if not mirrored:
            return values.reshape(d, n).T
        j, i = np.triu_indices(n, int(skew))
    else:
        places = table[:, :2]
        reader.refuse(
            ((places % 1 != 0) | (places < 1) | (places > (n, d))).any(axis=1),
            f"the place is not in a {n} × {d} matrix counted from 1",
        )
        i, j = places.T.astype(np.int64) - 1
        _refuse_both_triangles(reader, i, j, symmetry, notes)
    reader.refuse(skew & (i == j) & (values != 0), "a skew-symmetric matrix has a zero diagonal")
    off = (i != j) & mirrored
    both = np.concatenate([values, values[off] * (-1 if skew else 1)]), (np.append(i, j[off]), np.append(j, i[off]))
    matrix = scipy.sparse.coo_array(both, shape=(n, d))
    if field == "pattern":
        matrix.sum_duplicates()
        matrix.data[:] = 1.0
    return matrix


def _refuse_both_triangles(reader: _Reader, i: np.ndarray, j: np.ndarray, symmetry: str, notes: list[str]) -> None:
    """An entry that is merely repeated is summed, as assembly codes intend, and noted."""
    low, high = (i, j) if symmetry == "general" else (np.minimum(i, j), np.maximum(i, j))
    order = np.lexsort((high, low))
    repeated = (np.diff(low[order]) == 0) & (np.diff(high[order]) == 0)
    mirrors = np.zeros(len(i), dtype=bool)
    mirrors[order[1:]] = repeated & (np.diff(i[order]) != 0)
    reader.refuse(
        mirrors,
        f"this entry mirrors an earlier one, and a {symmetry} file holds one triangle",
        "If it holds both, write `general` in the header",
    )
    if repeated.any():
        notes.append(f"entries at a place that is already filled, added to it: {repeated.sum()}")


class MatrixMarket(ArrayFormat):
    name, endings, claims_any_text = "Matrix Market", (".mtx", ".mm"), True

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        return bool(re.match(r"%%?matrixmarket", "".join(sample.lines[:1]), re.IGNORECASE))

    def contents(self, path: Path, source: FileOptions, notes: list[str], is_sizing: bool = False) -> dict[str, Stored]:
        return {"A": _opened(path, notes)}
