"""The levels of a category: which ones a column has, and which of a first table's levels a new row's cell means."""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from resketch.datasets.columns import days_since_1970
from resketch.datasets.numbers import WORKSHEET_FRACTION, trimmed
from resketch.datasets.table import SECONDS_PER_DAY, Column, tidy

Level = str | float
"""A label, or a number that the file stored as a number. A date is a label in ISO 8601."""
NO_VALUE = ""
"""The level of the cells that are missing."""
MISSING_LABELS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "?"})
"""The words that mean a missing category. There are fewer than for numbers, as "none" or "-" may be a real level."""

_MICROSECONDS_PER_DAY = 1e6 * SECONDS_PER_DAY
_BARE_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_ISO_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_ZERO_FRACTION = re.compile(r"[.,]0$")
"""A program that holds whole numbers as floats writes 1 as 1.0."""


def find_levels(column: Column, rows: np.ndarray, markers: frozenset[str]) -> tuple[list[Level], np.ndarray]:
    """Return the levels that a column has in these `rows`, in order of first appearance, and each row's index in them.

    So b, a, b gives the levels b, a and the codes 0, 1, 0. The cells that hold one of the `markers` of a missing value
    make the level `NO_VALUE` together.
    """
    labels: list[str] = []
    keys = column.values
    if column.is_text:
        labels, keys = _labels_and_keys(column, markers)
    # np.unique numbers the levels in sorted order.
    sorted_keys, first_rows, sorted_codes = np.unique(keys[rows], return_index=True, return_inverse=True)
    order_of_appearance = np.argsort(first_rows)
    code_by_sorted_code = np.argsort(order_of_appearance)  # the inverse of that permutation

    keys_in_order = sorted_keys[order_of_appearance].tolist()
    if column.is_text:
        levels = [_level_of_label(labels[key]) for key in keys_in_order]
    else:
        levels = [_level_of_number(key, is_date=column.notation.time == "date") for key in keys_in_order]
    return levels, code_by_sorted_code[sorted_codes]


def _labels_and_keys(column: Column, markers: frozenset[str]) -> tuple[list[str], np.ndarray]:
    """Return the different labels in a column of text, and for each cell the index of its label among them.

    Spacing, invisible marks and the way an accent is encoded do not count. All `markers` of a missing value are one
    label.
    """
    encoded = pc.dictionary_encode(trimmed(column.values))  # so that each spelling is tidied only once
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    tidied = [tidy(spelling) for spelling in encoded.dictionary.to_pylist()]
    label_by_spelling = [NO_VALUE if label.lower() in markers else label for label in tidied]
    labels, key_by_spelling = np.unique(label_by_spelling, return_inverse=True)
    return labels.tolist(), key_by_spelling[encoded.indices.to_numpy()]


def _level_of_label(label: str) -> Level:
    """Return the level that a cell of text stands for: itself, unless it is a number that a worksheet stored."""
    return float(label) if WORKSHEET_FRACTION.fullmatch(label) else label


def _level_of_number(number: float, is_date: bool) -> Level:
    """Return the level that a stored number stands for. If `is_date`, it counts the days since 1970."""
    if math.isnan(number):
        return NO_VALUE
    if is_date:
        moment = np.datetime64(round(number * _MICROSECONDS_PER_DAY), "us")
        return str(np.datetime_as_string(moment, unit="auto"))
    return number


def level_name(level: Level) -> str:
    """Return a level as it is shown to the user, such as "north", "3" or "(missing)"."""
    if isinstance(level, float):
        return repr(level).removesuffix(".0")
    return level or "(missing)"


class LevelFinder:
    """Finds which of a first table's `levels` a level of a new table is.

    Another program may have written it in another way: true for TRUE, 1.0 for 1, or a date with a time of 00:00. And
    the label 01 is the number 1 once pandas has read it. But two labels such as 01 and 1, or 1.10 and 1.1, stay apart.
    `decimal` is the decimal mark of the labels that are numbers.
    """

    def __init__(self, levels: Sequence[Level], decimal: str | None) -> None:
        self._levels = levels
        self._decimal = decimal or "."
        self._code_by_level = {level: code for code, level in enumerate(levels)}
        self._codes_by_meaning: dict[Hashable, list[int]] = defaultdict(list)
        for code, level in enumerate(levels):
            self._codes_by_meaning[self._meaning(level)].append(code)

    def codes_for(self, level: Level) -> list[int]:
        """Return the indices of the first table's levels that this one may be. Unless there is one, it does not fit."""
        if level in self._code_by_level:
            return [self._code_by_level[level]]
        alike = self._codes_by_meaning.get(self._meaning(level), [])
        return [code for code in alike if not self._are_different_labels(level, self._levels[code])]

    def _meaning(self, level: Level) -> Hashable:
        """Return a value that is equal for all the ways to write one number, truth value or date."""
        if isinstance(level, float):
            return level
        if level.lower() in ("true", "false"):
            return level.lower()
        with_point = level.replace(self._decimal, ".")
        if _BARE_NUMBER.fullmatch(with_point):
            return float(with_point)
        if _ISO_DAY.match(level):
            try:
                return "date", days_since_1970(level)
            except ValueError:
                return level
        return level

    def _are_different_labels(self, one: Level, other: Level) -> bool:
        """Return whether two levels with the same meaning are numbers in text, which differ by more than a final .0."""
        if isinstance(one, float) or isinstance(other, float):  # a stored number has no spelling
            return False
        is_number = isinstance(self._meaning(one), float)
        return is_number and _ZERO_FRACTION.sub("", one) != _ZERO_FRACTION.sub("", other)
