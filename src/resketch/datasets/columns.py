"""Decide what each column of text holds: numbers, dates or categories.

`markers` are the words, in lower case, that mean a missing value.
"""

import datetime
import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from resketch.datasets.numbers import DECIMAL_MARKS, Readings, is_missing, plain_numbers, read_with_each_mark, trimmed
from resketch.datasets.table import SECONDS_PER_DAY, Column, Notation, Table
from resketch.errors import InputError
from resketch.values import Array

_LEAST_SHARE_OF_DATES = 0.9
_LEAST_SHARE_OF_NUMBERS = 0.5
"""A column with this share of numbers is numeric, and each of its other cells is an error."""
_MOST_ADVISED_LEVELS = 20
"""A message suggests `categorical` only for a column with at most this many different values."""
_CELLS_SEARCHED_FOR_UNITS = 500
_MOST_LEVELS_THAT_LOOK_NUMERIC = 12
"""So many different cells like '5 mg' may be the levels of a category. More are measurements."""

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?(z|utc|[+-]\d\d:?(\d\d)?))?"
_DAY = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}"  # 2026-01-31
    r"|\d{1,2}[-/.] ?\d{1,2}[-/.] ?(\d{4}|\d\d)"  # 31.1.2026 or 1/31/26
    r"|\d{4}-\d\d"  # 2026-01
    rf"|\d{{1,2}}\.?[- ]{_MONTH}[- ,]+\d{{2,4}}"  # 31 Jan 2026
    rf"|{_MONTH} \d{{1,2}},? \d{{4}}"  # January 31, 2026
)
_DATE = rf"^(({_DAY})(,?[ t]{_TIME})?|{_TIME})$"
_FUSED_NUMBERS = re.compile(r"[+-]?\d*\.\d+([eEdD][+-]\d+)?([+-]\d*\.\d+([eEdD][+-]\d+)?)+")
"""Such as 1.500-200.000, which a format of fixed width writes when a number fills its field."""
_MEASUREMENT = re.compile(
    r"[<>~≈]? ?[+-]?\d[\d.,]* ?[^\d\s]{0,6}"  # 5 kg or <0.1
    r"|[A-Z]{3} [+-]?\d[\d,]*[.,]\d+"  # EUR 9.99
    r"|-?\d+/\d+"  # 3/4
    r"|\(?[\d.e+-]+\d[ij]\)?"  # (1+2j)
)


def interpret(
    table: Table, columns: list[Column], markers: frozenset[str], decimal: str | None, target: Column | None
) -> None:
    """Turn the numeric ones among these columns into floats, and mark the dates. The text that is left is categories.

    The columns are changed in place. `markers` are the words that mean a missing value. `decimal` is the decimal mark
    that the user has set, if any. Otherwise a column that could have either "." or "," waits until all have been seen,
    so that the others can decide. Raise `InputError` for a column that is only partly numbers, or whose mark stays in
    doubt. `target` only changes the advice in those messages.
    """
    file_votes: Counter[str] = Counter()  # for each decimal mark, how many cells of the file speak for it
    marks_used: set[str] = set()
    undecided: list[tuple[Column, Readings]] = []
    for column in columns:
        if not column.is_text or column.declared:  # it is already numbers, or is known to be of another kind
            continue
        plain = plain_numbers(column.values, markers, decimal)
        if plain is not None:
            column.values, mark = plain
            column.notation = Notation(mark)
            if mark:
                file_votes[mark] += len(column.values)
                marks_used.add(mark)
            continue
        readings = _read_unless_date_or_category(table, column, markers, is_target=column is target)
        if readings is not None:
            for mark in DECIMAL_MARKS:
                file_votes[mark] += readings.votes(mark)
            undecided.append((column, readings))

    for column, readings in undecided:
        mark = decimal or decimal_mark(table, column, readings, file_votes)
        advice = _advice_on_options(column, is_target=column is target)
        take_numbers(table, column, readings, mark, advice)
        marks_used.add(mark)
    if "," in marks_used:
        table.notes.append("numbers have a decimal comma")


def take_numbers(table: Table, column: Column, readings: Readings, mark: str, advice: str) -> None:
    """Replace a column's text by its numbers under the decimal `mark`. Raise `InputError` if a cell is not one of them.

    `readings` holds the column as read with each mark. `advice` ends the message about such a cell.
    """
    _refuse_stray_text(table, column, readings, mark, advice)
    _refuse_mixed_per_cent(table, column, readings, mark)
    column.values = readings.values[mark]
    shows_the_mark = readings.votes(mark) or len(readings.ambiguous_rows())
    column.notation = Notation(mark if shows_the_mark else None, has_per_cent=bool(readings.per_cent.any()))


def _read_unless_date_or_category(
    table: Table, column: Column, markers: frozenset[str], is_target: bool
) -> Readings | None:
    """Return a column of text read as numbers with each decimal mark, or None if it holds categories or dates.

    A column of dates is also declared to be one. Raise `InputError` for numbers in disguise, such as "5 kg".
    `markers` are the words that mean a missing value. `is_target` only changes the advice in that message.
    """
    if _holds_dates(column, markers):
        column.declared = "date"
        return None
    readings = read_with_each_mark(column.values, markers)
    if readings.share_numeric() >= _LEAST_SHARE_OF_NUMBERS or readings.missing.all():
        return readings
    _refuse_disguised_numbers(table, column, markers, is_target)
    return None


def _holds_dates(column: Column, markers: frozenset[str]) -> bool:
    """Return whether nearly all cells of a text column, other than `markers` of a missing value, are dates or times."""
    text = trimmed(column.values)
    present_count = np.sum(~is_missing(text, markers))
    if not present_count:
        return False
    date_count = pc.sum(pc.match_substring_regex(text, _DATE, ignore_case=True)).as_py()
    return bool(date_count >= _LEAST_SHARE_OF_DATES * present_count)


def day_numbers(table: Table, column: Column, markers: frozenset[str]) -> Array:
    """Return a column of dates as days since 1970, with NaN where a cell is one of the `markers` of a missing value.

    Of dates written as text only ISO 8601 is read, because 01/02/2026 could be either of two days. Any other raises
    `InputError`.
    """
    if not column.is_text:  # the file stored them as dates, and they were read as days
        return np.asarray(column.values)
    days = np.full(len(column.values), np.nan)
    for row, cell in enumerate(trimmed(column.values).to_pylist()):
        if cell.lower() in markers:
            continue
        try:
            days[row] = days_since_1970(cell)
        except ValueError:
            raise InputError(
                f"{table.place(row, column)}: to `keep` a date, write '{cell}' as in 2026-01-31."
            ) from None
    return days


def days_since_1970(iso_date: str) -> float:
    """Return an ISO 8601 date as days since 1970. One with no time zone is taken to be in UTC."""
    moment = datetime.datetime.fromisoformat(iso_date)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=datetime.UTC)
    return moment.timestamp() / SECONDS_PER_DAY


def _advice_on_options(column: Column, is_target: bool) -> str:
    """Return the end of a message about a column that is not all numbers: the options that would settle it.

    None applies to the target. `categorical` is offered only for a few values that repeat, since one-hot encoding
    makes no sense of a measurement.
    """
    if is_target:
        return ""
    level_count = len(pc.unique(column.values))
    if level_count <= _MOST_ADVISED_LEVELS and level_count < len(column.values):
        return ", or list the column under `categorical` or `drop`"
    return ", or list the column under `drop`"


def _refuse_disguised_numbers(table: Table, column: Column, markers: frozenset[str], is_target: bool) -> None:
    """Raise `InputError` if a column of text holds numbers that run together, have units, or are fractions or complex.

    They would otherwise pass for categories or identifiers. A few such values that repeat, like "5 mg" and "10 mg", are
    allowed, as they may be the levels of a category. `markers` are the words that mean a missing value. `is_target`
    only changes the advice in the message.
    """
    early_cells = trimmed(column.values[:_CELLS_SEARCHED_FOR_UNITS]).to_pylist()
    present = [cell for cell in early_cells if cell.lower() not in markers]
    most_levels = min(_MOST_LEVELS_THAT_LOOK_NUMERIC, len(present) / 2)

    fused = list(filter(_FUSED_NUMBERS.fullmatch, present))
    if len(set(fused)) > most_levels:
        place = table.place(early_cells.index(fused[0]), column)
        raise InputError(f"{place}: in '{fused[0]}' two numbers run together. Part them by a space.")

    measurements = list(filter(_MEASUREMENT.fullmatch, present))
    if len(measurements) > len(present) / 2 and len(set(measurements)) > most_levels:
        place = table.place(early_cells.index(measurements[0]), column)
        raise InputError(
            f"{place}: '{measurements[0]}' is a number with text attached. Write it plainly"
            f"{_advice_on_options(column, is_target)}."
        )


def decimal_mark(table: Table, column: Column, readings: Readings, file_votes: Counter[str]) -> str:
    """Return the decimal mark of a column of numbers, or raise `InputError` rather than guess.

    `readings` holds the column as read with "." and with ",". A cell that is a number with only one of them, such as
    1,5, is a vote for that mark. One that gives two different numbers, such as 1,500, is ambiguous. The column's own
    votes decide if they can, and otherwise `file_votes`, those of the whole file.
    """
    ambiguous_rows = readings.ambiguous_rows()
    own_votes = sum(readings.votes(mark) for mark in DECIMAL_MARKS)
    if own_votes == 1 and len(ambiguous_rows):
        # One cell, which may be a slip, must not rescale all the others.
        is_the_files_only_vote = file_votes.total() == 1
        if is_the_files_only_vote and readings.votes(","):
            _refuse_points_as_thousands(table, column, readings)
        return max(DECIMAL_MARKS, key=lambda mark: file_votes[mark])
    if own_votes:
        return max(DECIMAL_MARKS, key=readings.votes)
    if not len(ambiguous_rows):
        return "."  # either mark gives the same numbers

    marks_in_file = [mark for mark in DECIMAL_MARKS if file_votes[mark]]
    if len(marks_in_file) == 1:
        return marks_in_file[0]
    row = int(ambiguous_rows[0])
    cell = column.values[row].as_py().strip()
    # Semicolons are the usual delimiter where the comma is the decimal mark.
    hints_at_decimal_comma = table.delimiter == ";" or "," in marks_in_file
    if "." in cell and not hints_at_decimal_comma:
        return "."
    raise ambiguity(table, column, readings, row)


def ambiguity(table: Table, column: Column, readings: Readings, row: int) -> InputError:
    """Return the error for a cell that is one number with a decimal point and another with a decimal comma."""
    cell = column.values[row].as_py().strip()
    return InputError(
        f"{table.place(row, column)}: '{cell}' is {readings.values['.'][row]:g} with a decimal point and "
        f"{readings.values[','][row]:g} with a decimal comma. Set `decimal` to '.' or ','."
    )


def _refuse_points_as_thousands(table: Table, column: Column, readings: Readings) -> None:
    """Raise `InputError` if the column has a cell such as 1.234, which a decimal comma would make 1000 times larger."""
    for row in readings.ambiguous_rows():
        if "." in column.values[int(row)].as_py():
            raise ambiguity(table, column, readings, int(row))


def _refuse_stray_text(table: Table, column: Column, readings: Readings, mark: str, advice: str) -> None:
    """Raise `InputError` if a cell of a numeric column is neither a number with this decimal mark nor missing.

    `readings` holds the column as read with each mark, with NaN for such a cell. `advice` ends the message.
    """
    stray_rows = np.flatnonzero(np.isnan(readings.values[mark]) & ~readings.missing)
    if not len(stray_rows):
        return
    row = int(stray_rows[0])
    cell = column.values[row].as_py().strip()
    more = f" (and {len(stray_rows) - 1} more)" if len(stray_rows) > 1 else ""
    raise InputError(
        f"{table.place(row, column)}: '{cell}' is not a number{more}, in a column of numbers with the decimal mark "
        f"'{mark}'. Correct it, or list it under `na_values` if it means missing{advice}."
    )


def _refuse_mixed_per_cent(table: Table, column: Column, readings: Readings, mark: str) -> None:
    """Raise `InputError` if some numbers of a column have a % sign and others, apart from zeros, have none.

    `readings` holds the column as read with each decimal mark, of which `mark` is the one that applies.
    """
    with_sign = readings.per_cent
    without_sign = ~with_sign & (np.abs(readings.values[mark]) > 0)
    if with_sign.any() and without_sign.any():
        minority = min(with_sign, without_sign, key=np.sum)
        row = int(np.argmax(minority))  # the first cell of the rarer kind, as that is likelier to be the slip
        raise InputError(f"{table.place(row, column)}: some cells have a % sign and some do not. Write them alike.")
