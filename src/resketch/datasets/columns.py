"""Decide what each column of text is: numbers, dates or categories."""

import datetime
import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from resketch.datasets.numbers import MARKS, Readings, is_missing, plain_numbers, readings, trimmed
from resketch.datasets.table import Column, Table
from resketch.errors import InputError
from resketch.values import Array

_MOST_ADVISED_LEVELS = 20
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_TIME = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[ap]m)?( ?(z|utc|[+-]\d\d:?(\d\d)?))?"
_DAY = (
    r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}[-/.] ?\d{1,2}[-/.] ?(\d{4}|\d\d)|\d{4}-\d\d"
    rf"|\d{{1,2}}\.?[- ]{_MONTH}[- ,]+\d{{2,4}}|{_MONTH} \d{{1,2}},? \d{{4}}"
)
_DATE = rf"^(({_DAY})(,?[ t]{_TIME})?|{_TIME})$"
_FUSED = re.compile(r"[+-]?\d*\.\d+([eEdD][+-]\d+)?([+-]\d*\.\d+([eEdD][+-]\d+)?)+")
_MEASUREMENT = re.compile(
    r"[<>~≈]? ?[+-]?\d[\d.,]* ?[^\d\s]{0,6}|[A-Z]{3} [+-]?\d[\d,]*[.,]\d+|-?\d+/\d+|\(?[\d.e+-]+\d[ij]\)?"
)


def _is_date(column: Column, markers: frozenset[str]) -> bool:
    text = trimmed(column.values)
    present = np.sum(~is_missing(text, markers))
    return bool(present and pc.sum(pc.match_substring_regex(text, _DATE, ignore_case=True)).as_py() >= 0.9 * present)


def day_numbers(table: Table, column: Column, markers: frozenset[str]) -> Array:
    """Days since 1970. Of dates written as text only ISO 8601 is read: 01/02/2026 could be either of two days."""
    if not column.is_text:
        return np.asarray(column.values)
    days = np.full(len(column.values), np.nan)
    for row, cell in enumerate(trimmed(column.values).to_pylist()):
        try:
            if cell.lower() not in markers:
                moment = datetime.datetime.fromisoformat(cell)
                days[row] = moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() / 86_400
        except ValueError:
            raise InputError(
                f"{table.place(row, column)}: to `keep` a date, write '{cell}' as in 2026-01-31."
            ) from None
    return days


def _other_ways(column: Column, is_target: bool) -> str:
    """The options that would make sense of a column. One-hot encoding makes none of a measurement."""
    if is_target:
        return ""
    few = len(pc.unique(column.values)) <= min(_MOST_ADVISED_LEVELS, len(column.values) - 1)
    return f", or list the column under {'`categorical` or ' * few}`drop`"


def _refuse_units(table: Table, column: Column, markers: frozenset[str], is_target: bool) -> None:
    """Measurements written with their unit, fractions and complex numbers would pass for categories or identifiers."""
    cells = [
        (row, cell) for row, cell in enumerate(trimmed(column.values[:500]).to_pylist()) if cell.lower() not in markers
    ]
    fused = [(row, cell) for row, cell in cells if _FUSED.fullmatch(cell)]
    if len({cell for _, cell in fused}) > min(12, len(cells) / 2):
        raise InputError(
            f"{table.place(fused[0][0], column)}: in '{fused[0][1]}' two numbers run together. Part them by a space."
        )
    like = [(row, cell) for row, cell in cells if _MEASUREMENT.fullmatch(cell)]
    if len(like) > len(cells) / 2 and len({cell for _, cell in like}) > min(12, len(cells) / 2):
        raise InputError(
            f"{table.place(like[0][0], column)}: '{like[0][1]}' is a number with text attached. Write it plainly"
            f"{_other_ways(column, is_target)}."
        )


def _decimal_mark(table: Table, column: Column, read: Readings, votes: Counter[str]) -> str:
    """The column's own cells decide; failing that the rest of the file; failing that, nothing is guessed."""
    if any(read.votes(mark) for mark in MARKS):
        if all(read.votes(mark) for mark in MARKS) or sum(map(read.votes, MARKS)) > 1 or not len(read.ambiguous()):
            return max(MARKS, key=read.votes)
        return max(MARKS, key=lambda mark: votes[mark])  # one cell, maybe a slip, must not rescale all the others
    if not len(read.ambiguous()):
        return "."
    if len(+votes) == 1:
        return next(iter(+votes))
    row = int(read.ambiguous()[0])
    text = column.values[row].as_py().strip()
    if "." in text and table.delimiter != ";" and not votes[","]:
        return "."
    raise InputError(
        f"{table.place(row, column)}: '{text}' is {read.values['.'][row]:g} with a decimal point and "
        f"{read.values[','][row]:g} with a decimal comma. Set `decimal` to '.' or ','."
    )


def interpret(
    table: Table, columns: list[Column], markers: frozenset[str], decimal: str | None, target: Column | None
) -> None:
    """Turn the numeric ones among these columns into floats, and mark the dates. Those left are categories."""
    votes: Counter[str] = Counter()
    used: set[str] = set()
    undecided: list[tuple[Column, Readings]] = []
    for column in columns:
        if not column.is_text or column.declared:
            continue
        if plain := plain_numbers(column.values, markers, decimal):
            column.values, mark = plain
            if mark:
                votes[mark] += len(column.values)
                used.add(mark)
        elif _is_date(column, markers):
            column.declared = "date"
        elif (read := readings(column.values, markers)).share_numeric() >= 0.5 or read.missing.all():
            votes.update({mark: read.votes(mark) for mark in MARKS})
            undecided.append((column, read))
        else:
            _refuse_units(table, column, markers, column is target)
    for column, read in undecided:
        mark = decimal or _decimal_mark(table, column, read, votes)
        unread = np.flatnonzero(np.isnan(read.values[mark]) & ~read.missing)
        if len(unread):
            row, more = int(unread[0]), f" (and {len(unread) - 1} more)" if len(unread) > 1 else ""
            raise InputError(
                f"{table.place(row, column)}: '{column.values[row].as_py().strip()}' is not a number{more}, in a "
                f"column of numbers with the decimal mark '{mark}'. Correct it, or list it under `na_values` if it "
                f"means missing{_other_ways(column, column is target)}."
            )
        bare = ~read.per_cent & (np.abs(read.values[mark]) > 0)
        if read.per_cent.any() and bare.any():
            row = int(np.argmax(min(read.per_cent, bare, key=np.sum)))
            raise InputError(f"{table.place(row, column)}: some cells have a % sign and some do not. Write them alike.")
        column.values = read.values[mark]
        used.add(mark)
    if "," in used:
        table.notes.append("numbers have a decimal comma")
