"""numpy's .npy and .npz, and scipy's sparse .npz. Nothing is ever unpickled."""

import functools
import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy

from resketch.datasets.archives import zip_names
from resketch.datasets.formats.arrays import ArrayFormat, Stored
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample


def _described(file: IO[bytes], load: Callable[[], Any]) -> Stored:
    """From its header."""
    is_first_version = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.hasobject:
        return Stored.unreadable("pickled Python objects", "Save it as a plain numeric array")
    if dtype.kind not in "biufc" and not dtype.names:
        return Stored.unreadable(f"an array of {dtype}", "Save it as a plain numeric array", could_be_data=False)
    return Stored(shape, load, fields=len(dtype.names or ()))


def _member(path: Path, name: str) -> Any:
    with np.load(path, allow_pickle=False) as file:
        return file[name]


def _sparse(path: Path) -> Any:
    if (matrix := scipy.sparse.load_npz(path)).format in ("csr", "csc", "bsr"):
        matrix.check_format(full_check=True)  # or a damaged index would be followed
    return matrix


class Numpy(ArrayFormat):
    name, endings = "numpy arrays", (".npy", ".npz")

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        """A zip file by another name is an .npz if it holds only arrays, in no folder, and no member is asked for."""
        if sample.head.startswith(b"\x93NUMPY"):
            return True
        names = zip_names(sample)
        if sample.ending == ".npz":
            return any(name.endswith(".npy") for name in names)
        return bool(names) and not source.member and all(name.endswith(".npy") and "/" not in name for name in names)

    def contents(self, path: Path, source: FileOptions, notes: list[str], is_sizing: bool = False) -> dict[str, Stored]:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                file.seek(0)
                return {path.stem: _described(file, functools.partial(np.load, path, allow_pickle=False))}
        arrays = {}
        with zipfile.ZipFile(path) as archive:
            for member in archive.namelist():
                with archive.open(member) as file:
                    arrays[member.removesuffix(".npy")] = (
                        _described(file, functools.partial(_member, path, member))
                        if member.endswith(".npy")
                        else Stored.unreadable("a file that is no array", "Unpack it", could_be_data=False)
                    )
        if {"format", "shape", "data"} <= set(arrays):
            shape, entries = tuple(arrays["shape"].load().tolist()), math.prod(arrays["data"].shape)
            return {path.stem: Stored(shape, functools.partial(_sparse, path), entries=entries)}
        return arrays
