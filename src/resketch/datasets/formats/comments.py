"""Comments in delimited text."""

import re
from collections import Counter

from resketch.datasets.formats.delimiters import _MARK, _cells
from resketch.datasets.numbers import looks_numeric


class _Comments:
    """Which lines that begin with #, % or // are comments. Such a line can also be a header, or a row of data."""

    def __init__(self, head: list[str], delimiter: str, header: int | None) -> None:
        self.delimiter, self.count, self.header = delimiter, 0, header
        plain = [
            (n, _cells(line, delimiter)) for n, line in enumerate(head, 1) if line.strip() and not _MARK.match(line)
        ]
        rows = [cells for _, cells in plain if cells]
        self.width = max(Counter(map(len, rows)).most_common(), key=lambda pair: pair[::-1], default=(0, 0))[0]
        self.numeric = sum(looks_numeric(cells[0]) for cells in rows) > len(rows) / 2
        self.labels = {cells[0] for cells in rows}
        self.first = plain[0][0] if plain else 1
        above = [n for n, line in enumerate(head[: self.first - 1], 1) if self._could_be_names(line)]
        if header is None and above and (not rows or any(map(looks_numeric, rows[0]))):
            self.header = above[-1]  # as numpy.savetxt writes one

    def _bare(self, line: str) -> str:
        return re.sub(r"^\s*(#+|%+|//)\s+", "", line) if self.delimiter == " " else line

    def _could_be_names(self, line: str) -> bool:
        cells = _cells(self._bare(line), self.delimiter)
        return len(cells) == self.width and not all(looks_numeric(_MARK.sub("", cell, count=1)) for cell in cells)

    def without(self, number: int, line: str) -> str:
        """The line as it is to be read: blank, if it is a comment."""
        if number == self.header or not (mark := _MARK.match(line)):
            return self._bare(line) if number == self.header else line
        cells = _cells(line, self.delimiter)
        fits = len(cells) == self.width or not self.width
        spaced, rest = line[mark.end() : mark.end() + 1] == " ", "".join(_cells(line[mark.end() :], self.delimiter)[:1])
        struck_out = spaced and (self.delimiter == " " or rest in self.labels or not any(map(looks_numeric, cells)))
        labelled = not self.numeric and not struck_out and (number >= self.first or self.header == 0)
        if fits and (labelled or re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0].strip())):  # #7, or Excel's #N/A
            return line
        self.count += 1
        return "\n"
