"""LIBSVM, or SVMlight: on each line a label, then index:value for the features that are not zero."""

import array
import math
import re
from pathlib import Path

import numpy as np
import scipy

from resketch.datasets.charset import text_lines
from resketch.datasets.formats.base import Format
from resketch.datasets.layout import Dialect, Layout
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import Column, Table
from resketch.errors import InputError
from resketch.machine.files import relative_name

_LINES_TESTED = 200
_WORDS_TESTED = 20


def _pairs_pattern(index: str) -> str:
    """Return a regular expression for what follows the label on a line, given the one for an index."""
    return rf"(\s+qid:\S+)?(\s+{index}:[^\s:]*)+"


_STANDARD_LINE = re.compile(r"[-+.\d][^\s:]*" + _pairs_pattern(r"\d+"))
_LINE_OF_ANY_DIALECT = re.compile(
    r"\S+(,\s\S+)*" + _pairs_pattern(r"-?\d+") + r"|[-+.\d]+" + _pairs_pattern(r"(\w+|\d+:\d+)")
)
"""Also the dialects with any labels, with named features or with fields. They are recognised so as to be refused."""
_CLOCK_TIMES = re.compile(r"\S+(\s+[012]?\d:[0-5]\d(:[0-5]\d)?([,;|]\S*)?)+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_MISSING_PAIR = re.compile(r"\d+:(\?|nan?|null|)", re.IGNORECASE)


class Libsvm(Format):
    """The sparse text format of LIBSVM. The label is the target, unless an option gives another."""

    name = "LIBSVM"
    endings = (".svm", ".libsvm", ".svmlight")
    may_bring_a_target = True

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether most of the first lines are a label and index:value pairs, which are not times of day."""
        lines = _starts_of_lines(sample.lines)
        if options.first and options.first.dialect.is_libsvm and any(map(_STANDARD_LINE.fullmatch, lines)):
            return True
        # A user who sets a delimiter expects a table, so then only the standard form overrules that.
        pattern = _STANDARD_LINE if options.delimiter else _LINE_OF_ANY_DIALECT
        matching = [line for line in lines if pattern.fullmatch(line)]
        return len(matching) > len(lines) / 2 and not _are_clock_times(matching)

    def extent(self, sample: Sample, options: FileOptions) -> Extent:
        """Return an estimate of the matrix's size, from the lines and the indices in the sample."""
        indices = re.findall(r"\s(\d+):", "\n".join(sample.lines))
        rows = sample.extrapolate(len(sample.lines))
        return Extent(rows, columns=max(map(int, indices)), entries=sample.extrapolate(len(indices)))

    def read(self, path: Path, options: FileOptions) -> Table:
        """Return a table with the label as its first column, and then the features as a sparse matrix.

        The features are named by their indices, which start at 1 unless some index is 0.
        """
        rows = _Rows(relative_name(path))
        for number, line in text_lines(path, options.encoding):
            words = _without_comment(line).split()
            if words:
                rows.add(number, words)
        if options.first:
            return rows.table_like(options.first)
        return rows.table(options)


def _without_comment(line: str) -> str:
    """Return the part of the line before any #."""
    return line.partition("#")[0]


def _starts_of_lines(lines: list[str]) -> list[str]:
    """Return a limited number of the lines, each cut to its first words, joined by single spaces.

    Comments are removed, and a line with fewer than two words is passed over.
    """
    starts = []
    for line in lines:
        words = _without_comment(line).split(maxsplit=_WORDS_TESTED)[:_WORDS_TESTED]
        if len(words) > 1:
            starts.append(" ".join(words))
        if len(starts) == _LINES_TESTED:
            break
    return starts


def _are_clock_times(lines: list[str]) -> bool:
    """Return whether what looks like index:value on these lines is times of day, such as 12:30.

    It is not if every line's second word starts with "1:", as in a LIBSVM file whose first feature is never zero.
    """
    if all(line.split()[1].startswith("1:") for line in lines):
        return False
    return all(map(_CLOCK_TIMES.fullmatch, lines))


class _Rows:
    """The rows that have been read from a LIBSVM file, in compact arrays. Messages call the file `origin`."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._line_numbers: list[int] = []
        self._labels = array.array("d")
        self._entry_counts: list[int] = []
        self._indices = array.array("q")
        self._values = array.array("d")

    def add(self, number: int, words: list[str]) -> None:
        """Add the row on line `number`. Its `words` must be a label and index:value pairs, or this raises `InputError`.

        A word such as qid:3 only groups the rows for ranking, and is ignored.
        """
        label = words[0]
        pairs = [word for word in words[1:] if not word.startswith("qid:")]
        try:
            self._labels.append(_parse_label(label))
            entries = _parse_pairs(pairs)
            self._indices.extend(entries.keys())  # an index beyond 64 bits overflows
        except (ValueError, OverflowError):
            raise InputError(
                f"{self._origin}, line {number}: not valid LIBSVM: {_describe_fault(label, pairs)}. Mend that line, "
                "or if the file is a table, set `delimiter`."
            ) from None
        self._values.extend(entries.values())
        self._entry_counts.append(len(entries))
        self._line_numbers.append(number)

    def table(self, options: FileOptions) -> Table:
        """Return a table of the rows that have been added: a column "label", then the features as a sparse matrix.

        The labels are left out if the target is drawn, or is in another file.
        """
        if not self._indices:
            raise InputError(
                f"{self._origin}: not valid LIBSVM: it has no index:value pair. Give a file that has features."
            )
        indices = np.frombuffer(self._indices, np.int64)
        first_index = min(1, int(indices.min()))  # the file counts from 1, unless some index is 0
        has_labels = not options.target_path and not options.draw_target
        table = self._table(range(first_index, int(indices.max()) + 1), has_labels)
        if has_labels and options.target is None:
            table.target = "label"
        return table

    def table_like(self, first: Layout) -> Table:
        """Return the rows as a table with the columns of `first`. Raise `InputError` if they do not fit those."""
        if not first.dialect.is_libsvm:
            raise InputError(
                f"{self._origin}: it is in LIBSVM's format, whose indices may start at 0 or at 1, and {first.origin} "
                "is not. Give the new rows in the same format, or as an array."
            )
        known = first.sparse_names
        indices = np.frombuffer(self._indices, np.int64)
        unknown = np.flatnonzero((indices < known.start) | (indices >= known.stop))
        if len(unknown):
            row = np.searchsorted(np.cumsum(self._entry_counts), unknown[0], side="right")
            raise InputError(
                f"{self._origin}, line {self._line_numbers[row]}: there is no feature {indices[unknown[0]]} in "
                f"{first.origin}, whose indices are {known[0]} to {known[-1]}. Remove it."
            )
        label_is_a_column = first.sparse_position > 0 and not first.target_is_apart
        return self._table(known, has_labels=label_is_a_column)

    def _table(self, feature_indices: range, has_labels: bool) -> Table:
        """Return a table with a sparse column for each of `feature_indices`, after a column "label" if `has_labels`."""
        table = Table(self._origin, columns=[], lines=self._line_numbers, is_matrix=True, notes=["read as LIBSVM"])
        table.dialect = Dialect(is_libsvm=True)
        if has_labels:
            table.columns.append(Column("label", np.frombuffer(self._labels)))
        columns = np.frombuffer(self._indices, np.int64) - feature_indices.start
        row_starts = np.cumsum([0, *self._entry_counts])
        shape = len(self._line_numbers), feature_indices.stop - feature_indices.start
        matrix = scipy.sparse.csr_array((np.frombuffer(self._values), columns, row_starts), shape=shape)
        table.add_sparse(matrix, first_name=feature_indices.start)
        return table


def _parse_label(label: str) -> float:
    """Return the label as a number. Raise `ValueError` if it is not a finite one."""
    value = float(label)
    if not math.isfinite(value):
        raise ValueError("the label is not finite")
    return value


def _parse_pairs(pairs: list[str]) -> dict[int, float]:
    """Return the values of these index:value pairs by their indices. Raise `ValueError` if they are not valid."""
    entries = {}
    for pair in pairs:
        index, value = pair.split(":")
        entries[int(index)] = float(value)
    if len(entries) < len(pairs):
        raise ValueError("an index is repeated")
    if min(entries, default=0) < 0:
        raise ValueError("an index is negative")
    if not all(map(math.isfinite, entries.values())):
        raise ValueError("a value is not finite")
    return entries


def _describe_fault(label: str, pairs: list[str]) -> str:
    """Return what is wrong with a line that could not be parsed, in words for a message."""
    if ":" in label:
        return f"it begins with '{label}', which is label:weight or no label, and only a plain label is read"
    if not _NUMBER.fullmatch(label):
        return f"it must begin with one label, a number, and not with '{label[:30]}'"
    for pair in pairs:
        if _MISSING_PAIR.fullmatch(pair):
            return f"'{pair}' is a missing value, which this format cannot hold: what is left out is 0"
    line = " ".join([label, *pairs])
    return f"'{line[:50]}' is not a finite label and index:value pairs, each index once"
