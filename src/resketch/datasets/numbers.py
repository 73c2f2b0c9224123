"""Numbers as people write them: decimal commas, thousands separators, currency signs and per cent.

A column of text is an Arrow array of strings. `markers` are the words, in lower case, that mean a missing value.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resketch.values import Array

MISSING = frozenset(
    [
        "",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "#na",
        "<na>",
        "nan",
        "-nan",
        "null",
        "none",
        "missing",
        "?",
        "-",
        "--",
        "–",
        "—",
        ".",
        "\\n",
    ]
)
"""The words that always mean a missing value in a column of numbers, in lower case."""
DECIMAL_MARKS = (".", ",")
WORKSHEET_FRACTION = re.compile(r"(-?\d)\.(\d{17}e[+-]\d+)")
"""How the reader of worksheets hands on a stored number that is not whole. Its groups stand around the point."""

_OTHER_MARK = {".": ",", ",": "."}
_SPACES = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
"""White space of every width, and invisible marks."""
_CURRENCY = "[$€£¥]"
_PER_CENT = " ?%$"
_INFINITY = "^[+-]?inf(inity)?$"
_CELLS_SEARCHED_FOR_A_POINT = 20
_CELLS_SEARCHED_FOR_THE_MARK = 200


def _number_pattern(decimal: str) -> str:
    """Return a regular expression for a number whose decimal mark is `decimal`, which is "." or ",".

    Its thousands may be separated by the other of those two marks, or by spaces, apostrophes or underscores.
    """
    point = re.escape(decimal)
    other_mark = re.escape(_OTHER_MARK[decimal])
    groups_of_three = "|".join(rf"({separator}\d{{3}})+" for separator in (other_mark, " ", "'", "_"))
    in_thousands = rf"[1-9]\d{{0,2}}({groups_of_three})"  # 1,234,567
    in_lakhs = rf"[1-9]\d?({other_mark}\d\d)+{other_mark}\d{{3}}"  # 12,34,567, as written in India
    whole_part = rf"{in_thousands}|{in_lakhs}|\d+"
    return rf"^[+-]?(({whole_part})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?$"


_NUMBER_WITH_EITHER_MARK = re.compile("|".join(map(_number_pattern, DECIMAL_MARKS)), re.ASCII)

FORTRAN_RESPELLINGS = (
    (r"^([+-]?[\d.]*\d\.?)[dDqQ]([+-]\d+)$", r"\1e\2"),  # 1.5D+03
    (r"^([+-]?(?:\d+\.\d*|\.\d+))[dDqQ](\d+)$", r"\1e\2"),  # 1.5D3; 1D2, with no point or sign, is more likely a label
    (r"^([+-]?(?:\d+\.\d*|\.\d+))[eEdD] (\d+)$", r"\1e\2"),  # 1.5E 03
    (r"^([+-]?\d?\.\d+)([+-][1-3]\d\d)$", r"\1e\2"),  # 1.5+103: an exponent of three digits displaces its letter
)
"""Patterns with their replacements, which turn the exponents that Fortran writes into the usual ones."""
_RESPELLINGS_TO_PLAIN = (
    ("[\u00a0\u202f\u2009]", " "),  # narrow spaces, and those that do not break
    ("[−–]", "-"),
    ("’", "'"),
    (r"^'|^=\"?|\"$", ""),  # how spreadsheets force a number to stay text
    (r"^\((.*)\)$", r"-\1"),  # accountants write (12) for -12
    (r"^([\d.,' ]+)-$", r"-\1"),  # or 12-
    (rf"^([+-]?){_CURRENCY} ?| ?{_CURRENCY}$", r"\1"),
    *FORTRAN_RESPELLINGS,
)
"""Patterns with their replacements, which are applied in order to make a plain number of a cell."""


def is_plain_number(text: str) -> bool:
    """Return whether the text is a number with no currency, per cent or the like, which a heading might have too."""
    return bool(_NUMBER_WITH_EITHER_MARK.match(text.strip().replace("−", "-")))


def looks_numeric(text: str) -> bool:
    """Return whether this cell is a number in any accepted spelling, such as 1,5 or $12 or (3) or 5% or inf."""
    text = text.strip(_SPACES)
    if is_plain_number(text):
        return True
    for pattern, replacement in _RESPELLINGS_TO_PLAIN:
        text = re.sub(pattern, replacement, text)
    text = re.sub(_PER_CENT, "", text)
    return bool(_NUMBER_WITH_EITHER_MARK.match(text) or re.match(_INFINITY, text, re.IGNORECASE))


def holds_several_numbers(cell: str) -> bool:
    """Return whether the cell holds two or more numbers with spaces between them: '1.5  2.0', but not '1 234'."""
    words = cell.split()
    if len(words) < 2:
        return False
    numbers = [word for word in words if looks_numeric(word)]
    return len(numbers) > 1 and not looks_numeric(cell)


@dataclass
class Readings:
    """A column of text, read as numbers once with a decimal point and once with a decimal comma."""

    values: dict[str, Array]
    """The numbers, for each decimal mark. NaN stands where a cell is no number with that mark."""
    missing: np.ndarray
    """Whether each cell holds a marker of a missing value."""
    per_cent: np.ndarray
    """Whether each cell has a % sign. Its value has been divided by 100."""

    def share_numeric(self) -> float:
        """Return the share of the cells, apart from missing ones, that are numbers with a decimal point or comma."""
        numeric = ~np.isnan(self.values["."]) | ~np.isnan(self.values[","])
        present_count = np.sum(~self.missing)
        return float(numeric.sum() / max(1, present_count))

    def votes(self, mark: str) -> int:
        """Return how many cells are numbers if `mark` ("." or ",") is the decimal mark, but not if the other one is."""
        with_this = self.values[mark]
        with_other = self.values[_OTHER_MARK[mark]]
        return int(np.sum(~np.isnan(with_this) & np.isnan(with_other)))

    def ambiguous_rows(self) -> np.ndarray:
        """Return the rows of the cells, such as 1.234, that the two marks read as different numbers."""
        with np.errstate(invalid="ignore"):
            return np.flatnonzero(np.abs(self.values["."] - self.values[","]) > 0)


def _to_numpy(column: Any) -> np.ndarray:
    """Return an Arrow array as a numpy array."""
    return np.asarray(column.to_numpy(zero_copy_only=False))


def trimmed(text: Any) -> Any:
    """Return a column of text without spaces or invisible marks around its cells, and with nulls as empty cells."""
    return pc.utf8_trim(pc.fill_null(text, ""), _SPACES)


def is_missing(text: Any, markers: frozenset[str]) -> np.ndarray:
    """Return whether each cell of a column of text is one of the `markers` of a missing value, in any letter case."""
    return _to_numpy(pc.is_in(pc.utf8_lower(text), value_set=pa.array(sorted(markers))))


def _cast_to_floats(text: Any) -> Array | None:
    """Return a column of text as floats, with NaN for its nulls, or None if Arrow cannot parse some cell."""
    try:
        return _to_numpy(pc.cast(text, pa.float64()))
    except pa.ArrowInvalid:
        return None


def _bare_fractions(text: Any) -> Array | None:
    """Return a column of text as floats if it needs no cleaning and surely has a decimal point, and otherwise None.

    This is the quickest case. The point is sure if an early cell has one, and is no number under a decimal comma:
    1.5 is none, whereas 1.500 could be fifteen hundred.
    """
    for cell in text[:_CELLS_SEARCHED_FOR_A_POINT].to_pylist():
        if cell and "." in cell and not re.match(_number_pattern(","), cell):
            return _cast_to_floats(text)
    return None


def _is_surely_the_decimal_mark(text: Any, mark: str) -> bool:
    """Return whether an early cell of a column of text shows `mark` ("." or ",") to be its decimal mark.

    A cell does if it is no number under the other mark. So 1,5 shows a decimal comma, and 1,500 shows nothing.
    """
    early_cells = text[:_CELLS_SEARCHED_FOR_THE_MARK]
    fits_other_mark = pc.match_substring_regex(early_cells, _number_pattern(_OTHER_MARK[mark]))
    return bool(pc.any(pc.invert(fits_other_mark)).as_py())


def plain_numbers(text: Any, markers: frozenset[str], decimal: str | None) -> tuple[Array, str | None] | None:
    """Read a column of text quickly, if it holds only bare numbers and gaps, and its decimal mark is beyond doubt.

    Return the numbers, with NaN for a gap, and their decimal mark, which is None if no cell has one. Return None alone
    if the column needs the slower `read_with_each_mark`. `markers` are the words that mean a missing value, and
    `decimal` is the decimal mark that the user has set, if any.
    """
    has_only_default_markers = markers == MISSING  # one of the user's, such as -999, could pass for a number
    if has_only_default_markers and decimal != ",":
        values = _bare_fractions(text)
        if values is not None:
            return values, "."

    text = trimmed(text)
    text = pc.if_else(is_missing(text, markers), pa.scalar(None, pa.string()), text)
    marks_present = [mark for mark in DECIMAL_MARKS if pc.any(pc.match_substring(text, mark)).as_py()]
    if len(marks_present) > 1:  # both points and commas
        return None
    mark = marks_present[0] if marks_present else None
    if mark:
        is_beyond_doubt = (mark == decimal) if decimal else _is_surely_the_decimal_mark(text, mark)
        if not is_beyond_doubt:
            return None
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    values = _cast_to_floats(text)
    if values is None:
        return None
    return values, mark


def read_with_each_mark(text: Any, markers: frozenset[str]) -> Readings:
    """Read a column of text as numbers in any spelling, once with a decimal point and once with a decimal comma.

    A cell gives NaN if it is no number with that mark, or is one of `markers`, the words that mean a missing value.
    """
    text = trimmed(text)
    missing = is_missing(text, markers)
    for pattern, replacement in _RESPELLINGS_TO_PLAIN:
        text = pc.replace_substring_regex(text, pattern, replacement)
    per_cent = _to_numpy(pc.ends_with(text, "%"))
    text = pc.replace_substring_regex(text, _PER_CENT, "")
    infinite = _to_numpy(pc.match_substring_regex(text, _INFINITY, ignore_case=True))

    values: dict[str, Array] = {}
    for mark in DECIMAL_MARKS:
        numbers = _read_with_mark(text, mark) / np.where(per_cent, 100, 1)
        numbers[infinite] = np.inf  # its sign is of no use, as an infinite value is refused later
        numbers[missing] = np.nan
        values[mark] = numbers
    return Readings(values, missing, per_cent)


def _read_with_mark(text: Any, mark: str) -> Array:
    """Return a column of text as floats, with NaN where a cell is no number with the decimal `mark`, "." or ",".

    Currency signs, per cent and the like must already have been removed. Separators of thousands may remain.
    """
    is_number = pc.match_substring_regex(text, _number_pattern(mark))
    thousands_separator = f"[ '_{_OTHER_MARK[mark]}]"
    ungrouped = pc.replace_substring_regex(text, thousands_separator, "")
    with_point = pc.replace_substring(ungrouped, ",", ".")
    return _to_numpy(pc.cast(pc.if_else(is_number, with_point, "nan"), pa.float64()))
