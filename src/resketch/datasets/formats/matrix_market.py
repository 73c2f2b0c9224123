"""Matrix Market. scipy's reader trusts the header, and keeps what it can of a number, so this one checks both."""

import array
import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.datasets.charset import text_lines
from resketch.datasets.formats.array_choice import Stored
from resketch.datasets.formats.arrays import ArrayFormat
from resketch.datasets.numbers import FORTRAN_RESPELLINGS
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample
from resketch.errors import InputError
from resketch.machine.files import relative_name
from resketch.values import Array, Sparse

_BANNER = re.compile(
    r"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern|complex)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)"
)
_TWO_SIZES = re.compile(r"\d{1,15}\s+\d{1,15}", re.ASCII)
_THREE_SIZES = re.compile(r"\d{1,15}\s+\d{1,15}\s+\d{1,15}", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED_EXPONENT = re.compile(r"(?<=[\d.][eEdD]) +(?=\d)")
_MEND_THE_LINE = "Mend that line"


class MatrixMarket(ArrayFormat):
    """One real matrix as text: either all its values, or the row, column and value of each entry."""

    name = "Matrix Market"
    endings = (".mtx", ".mm")
    claims_any_text = True

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file starts with %%MatrixMarket."""
        return bool(re.match(r"%%?matrixmarket", sample.first_line, re.IGNORECASE))

    def contents(
        self, path: Path, options: FileOptions, notes: list[str], is_sizing: bool = False
    ) -> dict[str, Stored]:
        """Return the file's one matrix under the name "A", with its size and a function that loads it.

        Only the header is read now, whether or not `is_sizing`. Loading may add to `notes`, which are for the user.
        """
        reader = _Reader(path)
        header = _read_header(reader)
        entries = header.stated_entries
        if entries is not None and header.is_mirrored:
            entries *= 2  # the file lists only one triangle
        load = functools.partial(_read_matrix, reader, header, notes)
        return {"A": Stored(header.shape, load, entries=entries)}


@dataclass(frozen=True)
class _Header:
    """What a file's banner, which is its first line, and its line of sizes say."""

    layout: str
    """Either "array", which lists all values column by column, or "coordinate", which gives each entry's place."""
    field: str
    """The type of the values. With "pattern" there are none, and each entry is 1."""
    symmetry: str
    shape: tuple[int, int]
    stated_entries: int | None
    """How many entries the file lists, in the coordinate layout."""
    banner_line: int
    sizes_line: int

    @property
    def is_mirrored(self) -> bool:
        """Whether the file holds only one triangle, from which the other follows."""
        return self.symmetry != "general"

    @property
    def is_skew(self) -> bool:
        """Whether the other triangle has the opposite signs."""
        return self.symmetry == "skew-symmetric"

    def entry_count(self) -> int:
        """Return how many entries must follow the header."""
        if self.stated_entries is not None:  # only the coordinate layout states it
            return self.stated_entries
        n, d = self.shape
        if self.is_skew:
            return n * (n - 1) // 2  # one triangle, without the diagonal, which is zero
        if self.is_mirrored:
            return n * (n + 1) // 2  # one triangle, with the diagonal
        return n * d

    def entry_form(self) -> tuple[int, str]:
        """Return how many numbers each entry has, and what they are in words."""
        if self.layout == "array":  # all values are listed in order, so they need no places
            return 1, "a value"
        if self.field == "pattern":  # every entry is 1
            return 2, "a row and a column"
        return 3, "a row, a column and a value"


class _Reader:
    """Reads the lines of a file in order, and remembers their numbers for messages."""

    def __init__(self, path: Path) -> None:
        self._origin = relative_name(path)
        self._lines = text_lines(path, None)
        self._entry_lines = array.array("q")
        """The number of the line on which each entry stands."""
        self.line_number = 1
        """The number of the latest line that was used."""

    def error(self, fault: str, advice: str = _MEND_THE_LINE) -> InputError:
        """Return the error for a fault on the latest line."""
        return self._error_at(self.line_number, fault, advice)

    def _error_at(self, line_number: int, fault: str, advice: str) -> InputError:
        """Return the error for a fault on the line with this number."""
        return InputError(f"{self._origin}, line {line_number}: {fault}. {advice}.")

    def refuse_entries(self, is_wrong: Any, fault: str, advice: str = _MEND_THE_LINE) -> None:
        """Raise `InputError` at the line of the first entry for which the mask `is_wrong` is true, if there is one."""
        if is_wrong.any():
            raise self._error_at(self._entry_lines[int(np.argmax(is_wrong))], fault, advice)

    def read_banner(self) -> str:
        """Return the first line that is not blank, or "" if there is none."""
        for number, line in self._lines:
            if line:
                self.line_number = number
                return line
        return ""

    def read_sizes(self) -> str:
        """Return the next line that is neither blank nor a comment, or "" if the file ends first."""
        self.line_number += 1  # if the file ends, a message points to the line after the banner
        return next(self._data_lines(), "")

    def _data_lines(self) -> Iterator[str]:
        """Yield the remaining lines without their comments, passing over those that hold nothing else."""
        for number, line in self._lines:
            if line and not line.startswith("%"):
                self.line_number = number
                yield line.partition("%")[0].strip()

    def read_entries(self, width: int, form: str) -> Array:
        """Return the rest of the file as an array with a row of `width` finite numbers for each line.

        `form` says in words what those numbers are, for the `InputError` about a line that has too many or too few.
        """
        values = array.array("d")
        for line in self._data_lines():
            numbers = self._parse_numbers(line)
            if len(numbers) != width:
                noun = "number" if len(numbers) == 1 else "numbers"
                fault = f"it has {len(numbers)} {noun}, where the header asks for {form}"
                raise self.error(fault, "Mend that line, or the header")
            values.extend(numbers)
            self._entry_lines.append(self.line_number)
        entries = np.frombuffer(values).reshape(-1, width)
        self.refuse_entries(~np.isfinite(entries).all(axis=1), "the value is not finite")
        return entries

    def _parse_numbers(self, line: str) -> list[float]:
        """Return the numbers on a line, which may be spelled as Fortran does. Raise `InputError` for anything else."""
        if line.isascii() and "_" not in line:  # `float` would also take 1_000, and the digits of other scripts
            try:
                return list(map(float, line.split()))
            except ValueError:
                pass  # it may be Fortran's spelling
        words = _SPACED_EXPONENT.sub("+", line).split()  # 1.5E 03 is one number, 1.5E+03
        for pattern, replacement in FORTRAN_RESPELLINGS:
            words = [re.sub(pattern, replacement, word) for word in words]
        if not all(map(_NUMBER.fullmatch, words)):
            raise self.error(f"'{line[:40]}' is not plain numbers")
        return list(map(float, words))


def _read_header(reader: _Reader) -> _Header:
    """Read the file's first line, its banner, and then its line of sizes, and return what they say.

    Raise `InputError` unless they describe a real matrix.
    """
    banner = _BANNER.match(reader.read_banner().lower())
    if not banner:
        raise reader.error("a Matrix Market file starts as in '%%MatrixMarket matrix coordinate real general'")
    banner_line = reader.line_number
    layout, field, symmetry = banner.groups()
    if field == "complex" or (layout == "array" and field == "pattern"):
        raise reader.error(f"a {field} {layout} matrix is not read", "Save a real one")

    sizes = reader.read_sizes()
    if layout == "coordinate":
        if not _THREE_SIZES.fullmatch(sizes):
            raise reader.error("it must give the rows, the columns and the entries")
        n, d, stated_entries = map(int, sizes.split())
    else:
        if not _TWO_SIZES.fullmatch(sizes):
            raise reader.error("it must give the rows, the columns")
        n, d = map(int, sizes.split())
        stated_entries = None

    header = _Header(layout, field, symmetry, (n, d), stated_entries, banner_line, sizes_line=reader.line_number)
    if header.is_mirrored and n != d:
        raise reader.error(f"a {symmetry} matrix cannot be {n} × {d}", "Mend that line, or the header")
    return header


def _read_matrix(reader: _Reader, header: _Header, notes: list[str]) -> Array | Sparse:
    """Read and check the entries after the header, and return the matrix. Remarks for the user are added to `notes`.

    In the "coordinate" layout each entry gives its row and column. In the "array" layout the values are listed column
    by column. A mirrored matrix, such as a symmetric one, lists only one triangle. The result is sparse, except for an
    array that is not mirrored.
    """
    entries = reader.read_entries(*header.entry_form())
    _refuse_wrong_count(reader, header, len(entries))
    # A "pattern" file gives only the places of its entries, which are all 1.
    values = np.ones(len(entries)) if header.field == "pattern" else np.ascontiguousarray(entries[:, -1])
    if header.field.endswith("integer"):
        reader.refuse_entries(values % 1 != 0, "the value is not whole", "If that is meant, write `real` in the header")

    n, d = header.shape
    if header.layout == "coordinate":
        i, j = _checked_places(reader, header, entries[:, :2])
        _check_repeated_places(reader, header, i, j, notes)
    elif header.is_mirrored:
        # The lower triangle column by column is the upper one row by row, transposed.
        j, i = np.triu_indices(n, k=1 if header.is_skew else 0)  # a skew-symmetric file omits the diagonal
    else:  # an array with all its values
        return values.reshape(d, n).T
    if header.is_skew:
        reader.refuse_entries((i == j) & (values != 0), "a skew-symmetric matrix has a zero diagonal")
    return _sparse_matrix(header, values, i, j)


def _refuse_wrong_count(reader: _Reader, header: _Header, found: int) -> None:
    """Raise `InputError` unless the number of entries that were `found` is what the header announces."""
    expected = header.entry_count()
    if found > expected:
        fault = f"this entry is beyond the {expected} that lines {header.banner_line} and {header.sizes_line} announce"
        reader.refuse_entries(np.arange(found) >= expected, fault, "Mend those")
    if found < expected:
        raise reader.error(f"the file ends after {found} of {expected} entries", "Fetch or save it again")


def _checked_places(reader: _Reader, header: _Header, places: Array) -> tuple[np.ndarray, np.ndarray]:
    """Return the entries' rows and columns counted from 0. Raise `InputError` if one is not in the matrix.

    `places` has a row for each entry, which holds its row and column counted from 1.
    """
    n, d = header.shape
    is_invalid = (places % 1 != 0) | (places < 1) | (places > (n, d))
    reader.refuse_entries(is_invalid.any(axis=1), f"the place is not in a {n} × {d} matrix counted from 1")
    i, j = places.T.astype(np.int64) - 1
    return i, j


def _check_repeated_places(reader: _Reader, header: _Header, i: np.ndarray, j: np.ndarray, notes: list[str]) -> None:
    """Raise `InputError` if a file that should hold one triangle has entries at both (i, j) and (j, i).

    `i` and `j` hold the row and the column of each entry. Entries that merely repeat a place will be summed, as
    finite-element codes intend, and a remark on that is added to `notes`.
    """
    if header.is_mirrored:  # so that a place and its mirror image sort together
        row_keys = np.minimum(i, j)
        column_keys = np.maximum(i, j)
    else:
        row_keys = i
        column_keys = j
    order = np.lexsort((column_keys, row_keys))
    # In that order, each entry but the first is compared with the one before it.
    repeats_previous = (np.diff(row_keys[order]) == 0) & (np.diff(column_keys[order]) == 0)
    is_in_other_triangle = np.diff(i[order]) != 0
    is_mirror_image = np.zeros(len(i), dtype=bool)
    is_mirror_image[order[1:]] = repeats_previous & is_in_other_triangle
    reader.refuse_entries(
        is_mirror_image,
        f"this entry mirrors an earlier one, and a {header.symmetry} file holds one triangle",
        "If it holds both, write `general` in the header",
    )
    if repeats_previous.any():
        notes.append(f"entries at a place that is already filled, added to it: {repeats_previous.sum()}")


def _sparse_matrix(header: _Header, values: Array, i: np.ndarray, j: np.ndarray) -> Sparse:
    """Return the matrix that has these values in rows i and columns j, with its other triangle if it is mirrored."""
    rows = i
    columns = j
    if header.is_mirrored:
        off_diagonal = i != j
        sign = -1 if header.is_skew else 1
        values = np.append(values, sign * values[off_diagonal])
        rows = np.append(i, j[off_diagonal])
        columns = np.append(j, i[off_diagonal])
    matrix = scipy.sparse.coo_array((values, (rows, columns)), shape=header.shape)
    if header.field == "pattern":  # such a file gives only places, and one that is repeated still holds 1
        matrix.sum_duplicates()
        matrix.data[:] = 1.0
    return matrix
