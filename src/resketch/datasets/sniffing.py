"""Tell a LIBSVM file by its content. It is asked while a sweep is validated, so it imports no reader."""

import re
from pathlib import Path

from resketch.datasets.decoding import unicode_encoding

_ROW = re.compile(r"[-+.\d][^\s:]*(\s+qid:\d+)?(\s+\d+:\S+)+")
_CLOCK_TIMES = re.compile(r"\S+(\s+[012]?\d:[0-5]\d(:[0-5]\d)?)+")


def is_libsvm(path: Path) -> bool:
    """Whether most of its first lines are a label and index:value pairs, and not all those pairs times of day."""
    with path.open("rb") as file:
        head = file.read(1 << 18)
    lines = head.decode(unicode_encoding(head) or "latin-1", "replace").splitlines()
    rows = [row for line in lines[:200] if len((row := line.partition("#")[0].strip()).split()) > 1]
    pairs = [row for row in rows if _ROW.fullmatch(" ".join(row.split()[:20]))]
    return len(pairs) > len(rows) / 2 and not all(map(_CLOCK_TIMES.fullmatch, pairs))
