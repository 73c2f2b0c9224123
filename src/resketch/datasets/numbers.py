"""Numbers as people write them: decimal commas, thousands separators, currency signs and per cent."""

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
MARKS = (".", ",")

_SPACES = " \t\r\n\u00a0\u202f\u2009\u3000\u200b\u200e\u200f\ufeff"
_CURRENCY = "[$€£¥]"


def _pattern(decimal: str) -> str:
    point, group = ("\\.", ",") if decimal == "." else (",", "\\.")
    threes = "|".join(rf"({separator}\d{{3}})+" for separator in (group, " ", "'", "_"))
    whole = rf"[1-9]\d{{0,2}}({threes})|[1-9]\d?({group}\d\d)+{group}\d{{3}}|\d+"  # 1,234,567 or 12,34,567 or 1234567
    return rf"^[+-]?(({whole})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?$"


_EITHER = re.compile("|".join(map(_pattern, MARKS)), re.ASCII)


FORTRAN = (
    (r"^([+-]?[\d.]*\d\.?)[dDqQ]([+-]\d+)$", r"\1e\2"),
    (r"^([+-]?(?:\d+\.\d*|\.\d+))[dDqQ](\d+)$", r"\1e\2"),  # 1D2, with no point or sign, is more likely a label
    (r"^([+-]?(?:\d+\.\d*|\.\d+))[eEdD] (\d+)$", r"\1e\2"),
    (r"^([+-]?\d?\.\d+)([+-][1-3]\d\d)$", r"\1e\2"),  # an exponent of three digits displaces its letter
)
_RESPELLINGS = (
    ("[\u00a0\u202f\u2009]", " "),
    ("[−–]", "-"),
    ("’", "'"),
    (r"^'|^=\"?|\"$", ""),  # how spreadsheets force a number to stay text
    (r"^\((.*)\)$", r"-\1"),
    (r"^([\d.,' ]+)-$", r"-\1"),
    (rf"^([+-]?){_CURRENCY} ?| ?{_CURRENCY}$", r"\1"),
    *FORTRAN,
)
_PER_CENT, _INFINITY = " ?%$", "^[+-]?inf(inity)?$"


def is_plain_number(text: str) -> bool:
    """With no currency, per cent or the like, which a heading might have too."""
    return bool(_EITHER.match(text.strip().replace("−", "-")))


def looks_numeric(text: str) -> bool:
    """Whether `readings` would make a number of this cell."""
    if is_plain_number(text := text.strip(_SPACES)):
        return True
    for pattern, replacement in (*_RESPELLINGS, (_PER_CENT, "")):
        text = re.sub(pattern, replacement, text)
    return bool(_EITHER.match(text) or re.match(_INFINITY, text, re.IGNORECASE))


def holds_several_numbers(cell: str) -> bool:
    """Such as '1.5  2.0', but not '1 234'."""
    return len(words := cell.split()) > 1 and sum(map(looks_numeric, words)) > 1 and not looks_numeric(cell)


@dataclass
class Readings:
    """A column of text read under each decimal mark. NaN stands where a cell is no number."""

    values: dict[str, Array]
    missing: np.ndarray
    per_cent: np.ndarray

    def share_numeric(self) -> float:
        numeric = ~np.isnan(self.values["."]) | ~np.isnan(self.values[","])
        return float(numeric.sum() / max(1, np.sum(~self.missing)))

    def votes(self, mark: str) -> int:
        """How many cells are numbers under this mark alone."""
        other = self.values["," if mark == "." else "."]
        return int(np.sum(~np.isnan(self.values[mark]) & np.isnan(other)))

    def ambiguous(self) -> np.ndarray:
        """The rows, such as 1.234, that the two marks read as different numbers."""
        with np.errstate(invalid="ignore"):
            return np.flatnonzero(np.abs(self.values["."] - self.values[","]) > 0)


def _array(column: Any) -> np.ndarray:
    return np.asarray(column.to_numpy(zero_copy_only=False))


def trimmed(text: Any) -> Any:
    """The cells without surrounding spaces or invisible marks, and with nulls as empty text."""
    return pc.utf8_trim(pc.fill_null(text, ""), _SPACES)


def is_missing(text: Any, markers: frozenset[str]) -> np.ndarray:
    return _array(pc.is_in(pc.utf8_lower(text), value_set=pa.array(sorted(markers))))


def _bare_fractions(text: Any) -> Array | None:
    """The quickest case: every cell is a number as it stands, and an early one has a point that groups no thousands."""
    if not any(cell and "." in cell and not re.match(_pattern(","), cell) for cell in text[:20].to_pylist()):
        return None
    try:
        return _array(pc.cast(text, pa.float64()))
    except pa.ArrowInvalid:
        return None


def plain_numbers(text: Any, markers: frozenset[str], decimal: str | None) -> tuple[Array, str | None] | None:
    """The quick case: bare numbers or gaps, in which the decimal mark, if there is one, is beyond doubt."""
    if markers == MISSING and decimal != "," and (values := _bare_fractions(text)) is not None:
        return values, "."
    text = trimmed(text)
    text = pc.if_else(is_missing(text, markers), pa.scalar(None, pa.string()), text)
    used = [mark for mark in MARKS if pc.any(pc.match_substring(text, mark)).as_py()]
    mark = used[0] if used else None
    if len(used) > 1 or (mark and decimal and mark != decimal):
        return None
    other_way = _pattern("," if mark == "." else ".")
    if mark and not decimal and pc.all(pc.match_substring_regex(text[:200], other_way)).as_py() is not False:
        return None
    try:
        return _array(pc.cast(pc.replace_substring(text, ",", ".") if mark == "," else text, pa.float64())), mark
    except pa.ArrowInvalid:
        return None


def readings(text: Any, markers: frozenset[str]) -> Readings:
    text = trimmed(text)
    missing = is_missing(text, markers)
    for pattern, replacement in _RESPELLINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    per_cent = _array(pc.ends_with(text, "%"))
    text = pc.replace_substring_regex(text, _PER_CENT, "")
    infinite = _array(pc.match_substring_regex(text, _INFINITY, ignore_case=True))
    values = {}
    for mark in MARKS:
        digits = pc.replace_substring_regex(text, "[ '_,]" if mark == "." else "[ '_.]", "")
        valid = pc.match_substring_regex(text, _pattern(mark))
        numbers = pc.cast(pc.if_else(valid, pc.replace_substring(digits, ",", "."), "nan"), pa.float64())
        values[mark] = np.where(
            missing, np.nan, np.where(infinite, np.inf, _array(numbers) / np.where(per_cent, 100, 1))
        )
    return Readings(values, missing, per_cent)
