"""The size of the matrix in a file, from its header or a sample of its lines. It is asked for before any job runs."""

import bz2
import contextlib
import functools
import gzip
import io
import itertools
import lzma
import math
import re
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from resketch.datasets.decoding import unicode_encoding

_SAMPLE = 1 << 20
_STREAMS: dict[str, Any] = {".gz": gzip, ".tgz": gzip, ".bz2": bz2, ".xz": lzma}
_WORD = re.compile(r"[A-Za-z]{2}")


class Extent(NamedTuple):
    rows: int
    columns: int
    entries: int | None = None
    """How many are stored, if the matrix is sparse."""

    def numbers(self) -> int:
        return self.rows * self.columns if self.entries is None else self.entries


def _npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    read = np.lib.format.read_array_header_1_0 if np.lib.format.read_magic(file) == (1, 0) else None
    shape, _, dtype = (read or np.lib.format.read_array_header_2_0)(file)
    return (*shape, len(dtype.names or "x"))[:2]


def _npz(path: Path) -> Iterator[Extent]:
    with zipfile.ZipFile(path) as file:
        shapes = {name: _npy_shape(file.open(name)) for name in file.namelist()}
        if {"format.npy", "shape.npy", "data.npy"} <= set(shapes):
            rows, columns = np.load(file.open("shape.npy")).tolist()
            yield Extent(rows, columns, math.prod(shapes["data.npy"]))
        else:
            yield from (Extent(*shape) for shape in shapes.values() if len(shape) == 2)


def _matlab(path: Path) -> Iterator[Extent]:
    import scipy.io

    for _, shape, kind in scipy.io.whosmat(path):
        if kind in ("struct", "cell"):  # their headers say nothing of what is inside
            raise ValueError(kind)
        yield Extent(shape[0], shape[1], path.stat().st_size // 6 if kind == "sparse" else None)


def _text(head: bytes, size: float) -> Extent:
    """`size` is that of the whole text, in bytes."""
    if b"\0" in head and not unicode_encoding(head):
        raise ValueError("not text")
    lines = head.decode(unicode_encoding(head) or "latin-1", "replace").splitlines()[
        : None if len(head) >= size else -1
    ]
    rows = [row for line in lines if (row := line.strip()) and row[0] not in "#%@"]
    if banner := re.match(r"\W*matrixmarket\s+matrix\s+(\w+)\s+\S+\s+(\w+)", lines[0].lower()):
        n, d, *stated = map(int, rows[0].split())
        return Extent(n, d, stated[0] * (1 if banner[2] == "general" else 2) if stated else None)
    count, rows = round(len(rows) * size / len(head)), rows[1:] or rows
    if len(places := re.findall(r"\s(\d+):[-+.\d]+(?!\S)", "\n".join(rows))) >= len(rows):
        return Extent(count, max(map(int, places)), len(places) * count // len(rows))
    delimiter = max("\t;,|", key=lambda mark: min(rows[len(rows) // 2].count(mark), 1))
    cells = [row.split(delimiter if delimiter in rows[len(rows) // 2] else None) for row in rows[:500]]
    columns = itertools.zip_longest(*cells, fillvalue="")
    levels = (len({cell for cell in column if _WORD.search(cell)}) for column in columns)
    return Extent(count, sum(number if 1 < number <= 100 else 1 for number in levels))


def _packed(path: Path) -> Iterator[Extent]:
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as file:
            largest = max(file.infolist(), key=lambda member: member.file_size)
            yield _text(file.open(largest).read(_SAMPLE), largest.file_size)
        return
    with path.open("rb") as raw, _STREAMS[path.suffix.lower()].open(raw) as file:
        head = file.read(_SAMPLE)
        size = len(head) * (path.stat().st_size / raw.tell() if len(head) == _SAMPLE else 1)
    if head[257:262] == b"ustar":
        with tarfile.open(path, "r|*") as archive:
            member = next(member for member in archive if member.isfile())
            head, size = (archive.extractfile(member) or io.BytesIO()).read(_SAMPLE), member.size
    yield _text(head, size)


def _candidates(path: Path) -> Iterator[Extent]:
    ending = path.suffix.lower()
    if ending == ".npy":
        with path.open("rb") as file:
            yield Extent(*_npy_shape(file))
    elif ending in (".npz", ".mat", ".zip", *_STREAMS):
        yield from {".npz": _npz, ".mat": _matlab}.get(ending, _packed)(path)
    elif ending in (".parquet", ".pq"):
        import pyarrow.parquet

        yield Extent((about := pyarrow.parquet.read_metadata(path)).num_rows, about.num_columns)
    elif ending in (".png", ".jpg", ".jpeg"):
        from PIL import Image

        with Image.open(path) as image:
            yield Extent(image.height, image.width)
    else:
        with path.open("rb") as file:
            yield _text(file.read(_SAMPLE), path.stat().st_size)


@functools.lru_cache(maxsize=256)
def extent_of(path: Path, checksum: str) -> Extent:
    """That of its largest array. Where the file does not say, it is a guess from its size."""
    with contextlib.suppress(Exception):  # the reader will say what is wrong
        found = max(_candidates(path), key=Extent.numbers)
        return Extent(max(found.rows, 1), max(found.columns, 1), found.entries)
    numbers = max(100, path.stat().st_size // 2)
    columns = max(1, min(200, round(numbers ** (1 / 3))))
    return Extent(numbers // columns, columns)
