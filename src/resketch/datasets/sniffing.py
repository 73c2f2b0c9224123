"""Tell a format by its content. It is asked while a sweep is validated, so it imports no reader."""

import re
from pathlib import Path

from resketch.datasets.decoding import unicode_encoding

_ROW = re.compile(r"[-+.\d][^\s:]*(\s+qid:\d+)?(\s+\d+:\S+)+")
_CLOCK_TIMES = re.compile(r"\S+(\s+[012]?\d:[0-5]\d(:[0-5]\d)?)+")


def _head(path: Path, size: int) -> str:
    with path.open("rb") as file:
        head = file.read(size)
    return head.decode(unicode_encoding(head) or "latin-1", "replace")


def is_matrix_market(path: Path) -> bool:
    return bool(re.match(r"[\s\ufeff]*%%?matrixmarket", _head(path, 200), re.IGNORECASE))


def is_libsvm(path: Path) -> bool:
    """Whether most of its first lines are a label and index:value pairs, which are not times of day."""
    lines = _head(path, 1 << 18).splitlines()
    rows = [row for line in lines[:200] if len((row := line.partition("#")[0].strip()).split()) > 1]
    pairs = [row for row in rows if _ROW.fullmatch(" ".join(row.split()[:20]))]
    are_times = all(map(_CLOCK_TIMES.fullmatch, pairs)) and not all(row.split()[1].startswith("1:") for row in pairs)
    return len(pairs) > len(rows) / 2 and not are_times
