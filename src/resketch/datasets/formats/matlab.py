"""The numeric arrays of a MATLAB file. A struct's fields are named as in MATLAB, such as Problem.A."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy

_MOST_DEPTH = 6
_CLASSES = ("double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def _fields(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    if not hasattr(value, "dtype") or depth > _MOST_DEPTH:
        return
    if value.dtype.names or value.dtype.kind == "O":  # a struct or a cell array
        for number, item in enumerate(value.ravel(order="F"), 1):
            if not value.dtype.names:
                yield from _fields(f"{name}{{{number}}}", item, depth + 1)
            for field in value.dtype.names or ():
                yield from _fields(f"{name}{f'({number})' * (value.size > 1)}.{field}", item[field], depth + 1)
    elif value.dtype.kind in "biufc":
        yield name, value


def _hdf5_fields(prefix: str, group: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Version 7.3 is HDF5, with the axes reversed. Links and storage outside the file are not followed."""
    import h5py

    def own(parent: Any, key: str) -> Any:
        item = parent[key] if isinstance(parent.get(key, getlink=True), h5py.HardLink) else None
        return None if isinstance(item, h5py.Dataset) and (item.external or item.is_virtual) else item

    def numbers(stored: Any) -> Any:
        values: Any = np.zeros(0) if stored is None else stored[()]
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    for key in group:
        if key.startswith("#") or depth > _MOST_DEPTH or (item := own(group, key)) is None:
            continue
        kind = item.attrs.get("MATLAB_class", b"")
        numeric = (kind.decode() if isinstance(kind, bytes) else kind) in _CLASSES
        if "MATLAB_sparse" in item.attrs:
            data, rows, starts = (numbers(own(item, part)) for part in ("data", "ir", "jc"))
            shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
            matrix = scipy.sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)
            matrix.check_format(full_check=True)
            yield prefix + key, matrix
        elif isinstance(item, h5py.Group):
            yield from _hdf5_fields(f"{prefix}{key}.", item, depth + 1)
        elif numeric and not item.attrs.get("MATLAB_empty"):
            yield prefix + key, numbers(item).T


def read_matlab(path: Path) -> dict[str, Any]:
    try:
        loaded = scipy.io.loadmat(path, spmatrix=False)
    except NotImplementedError:
        import h5py

        with h5py.File(path, "r") as file:
            return dict(_hdf5_fields("", file))
    return dict(pair for name, value in loaded.items() if not name.startswith("__") for pair in _fields(name, value))
