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
from resketch.datasets.formats.array_choice import Stored
from resketch.datasets.formats.arrays import ArrayFormat
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample

_NPY_SIGNATURE = b"\x93NUMPY"
_ZIP_SIGNATURE = b"PK"
_SPARSE_PARTS = {"format", "shape", "data"}
"""The arrays that `scipy.sparse.save_npz` writes for a matrix in any format."""


class Numpy(ArrayFormat):
    """One array in an .npy file, or several in an .npz file, which is a zip file of those."""

    name = "numpy arrays"
    endings = (".npy", ".npz")

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the file is an .npy file, or a zip file that is an .npz.

        A zip file with another ending is an .npz if it holds only .npy files, in no folder. But if the user has set the
        option `member`, it is an archive from which one file is to be read.
        """
        if sample.head.startswith(_NPY_SIGNATURE):
            return True
        names = zip_names(sample)
        if sample.ending == ".npz":
            return any(name.endswith(".npy") for name in names)
        if not names or options.member:
            return False
        return all(name.endswith(".npy") and "/" not in name for name in names)

    def contents(
        self, path: Path, options: FileOptions, notes: list[str], is_sizing: bool = False
    ) -> dict[str, Stored]:
        """Return the file's arrays by name, each with its size and a function that loads it.

        The one array of an .npy file, or a sparse matrix, is named after the file. Nothing large is loaded now, and
        nothing is noted, so only `path` is used.
        """
        with path.open("rb") as file:
            is_npz = file.read(len(_ZIP_SIGNATURE)) == _ZIP_SIGNATURE
            if not is_npz:
                file.seek(0)
                return {path.stem: _describe_npy(file, functools.partial(np.load, path, allow_pickle=False))}
        arrays = _npz_contents(path)
        if _SPARSE_PARTS.issubset(arrays):  # `scipy.sparse.save_npz` wrote one matrix as these arrays
            shape = tuple(arrays["shape"].load().tolist())
            entries = math.prod(arrays["data"].shape)
            return {path.stem: Stored(shape, functools.partial(_load_sparse, path), entries=entries)}
        return arrays


def _npz_contents(path: Path) -> dict[str, Stored]:
    """Return the members of an .npz file by their names without ".npy", each with a function that loads it."""
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            with archive.open(member) as file:
                if member.endswith(".npy"):
                    stored = _describe_npy(file, functools.partial(_load_member, path, member))
                else:
                    stored = Stored.unreadable("a file that is no array", "Unpack it", could_be_data=False)
            arrays[member.removesuffix(".npy")] = stored
    return arrays


def _describe_npy(file: IO[bytes], load: Callable[[], Any]) -> Stored:
    """Describe the array in an open .npy file from its header alone: its shape, or why it cannot be read.

    `load` is the function that will load the array if it is wanted.
    """
    version = np.lib.format.read_magic(file)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject:
        return Stored.unreadable("pickled Python objects", "Save it as a plain numeric array")
    if dtype.names:  # an array of records
        return Stored(shape, load, fields=len(dtype.names))
    if dtype.kind not in "biufc":  # boolean, integer, unsigned, floating or complex
        return Stored.unreadable(f"an array of {dtype}", "Save it as a plain numeric array", could_be_data=False)
    return Stored(shape, load)


def _load_member(path: Path, member: str) -> Any:
    """Load and return one array of an .npz file."""
    with np.load(path, allow_pickle=False) as file:
        return file[member]


def _load_sparse(path: Path) -> Any:
    """Load and return the sparse matrix in an .npz file, after checking its indices."""
    matrix = scipy.sparse.load_npz(path)
    if matrix.format in ("csr", "csc", "bsr"):
        matrix.check_format(full_check=True)  # or a damaged index could lead scipy outside its arrays
    return matrix
