"""Formats that hold bare arrays: .npy, .npz, .mat and Matrix Market. Nothing is ever unpickled."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.datasets.decoding import detect_encoding
from resketch.datasets.options import FileOptions
from resketch.datasets.table import Column, Table, folded
from resketch.errors import InputError, suggest
from resketch.files import shown

MOST_ENTRIES = 2_000_000_000
_PICKLED = "holds pickled Python objects, which are never loaded. Save it as a plain numeric array."


def _numpy_arrays(path: Path) -> dict[str, Any]:
    try:
        loaded = np.load(path, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {path.stem: loaded}
        with loaded:
            if {"format", "shape", "data"} <= set(loaded):
                return {path.stem: scipy.sparse.load_npz(path)}
            return dict(loaded)
    except ValueError as error:
        if "pickle" in str(error):
            raise InputError(f"{shown(path)}: the file is not a numpy array, or {_PICKLED}") from None
        raise


def _matlab_arrays(path: Path) -> dict[str, Any]:
    try:
        loaded = scipy.io.loadmat(path, spmatrix=False)
    except NotImplementedError:
        raise InputError(f"{shown(path)}: MATLAB 7.3 files are not read. Save it with save(..., '-v7').") from None
    arrays = {name: value for name, value in loaded.items() if not name.startswith("__")}
    for name, value in list(arrays.items()):  # SuiteSparse keeps A and b in a struct
        if value.dtype.names and value.size == 1:
            arrays.update({field: value.item()[j] for j, field in enumerate(value.dtype.names) if field not in arrays})
            del arrays[name]
    return arrays


def _matrix_market(path: Path) -> dict[str, Any]:
    text = path.read_text(encoding=detect_encoding(path, None)[0]).replace("\x1a", "")
    lines = [line.strip() for line in text.splitlines()]
    if not lines or not lines[0].lower().startswith("%%matrixmarket"):
        raise InputError(f"{shown(path)}, line 1: a Matrix Market file starts with %%MatrixMarket.")
    for number, line in enumerate(lines, 1):  # scipy stops at the first odd character and keeps what came before
        if not line.startswith("%") and line.strip("0123456789+-.eE \t"):
            raise InputError(f"{shown(path)}, line {number}: '{line[:40]}' is not plain numbers. Mend that line.")
    kept = ["%%MatrixMarket" + lines[0][14:].lower(), *(line for line in lines if line and line[0] != "%")]
    return {path.stem: scipy.io.mmread(io.BytesIO(("\n".join(kept) + "\n").encode()), spmatrix=False)}


def load_arrays(path: Path) -> dict[str, Any]:
    return {".mat": _matlab_arrays, ".mtx": _matrix_market, ".mm": _matrix_market}.get(
        path.suffix.lower(), _numpy_arrays
    )(path)


def _real(array: Any, name: str, origin: str) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise InputError(f"{origin}: '{name}' holds {array.dtype}, not real numbers.")
    if array.ndim not in (1, 2) or 0 in array.shape:
        raise InputError(f"{origin}: '{name}' has shape {array.shape}; a matrix with some rows is needed.")
    if scipy.sparse.issparse(array):
        if array.shape[0] * array.shape[-1] > MOST_ENTRIES:
            raise InputError(f"{origin}: matrices are held dense, and {array.shape} is too large. Use a part of it.")
        array = array.toarray()
    return np.asarray(array, dtype=float).reshape(len(array), -1)


def _named(arrays: dict[str, Any], name: object) -> str | None:
    if name in arrays:
        return str(name)
    return next((key for key in arrays if folded(key) == folded(str(name))), None)


def read_arrays(path: Path, source: FileOptions) -> Table:
    origin, arrays = shown(path), load_arrays(path)
    target = _named(arrays, source.target) if len(arrays) > 1 and source.target is not None else None
    others = [name for name in arrays if name != target]
    if source.variable:
        chosen = _named(arrays, source.variable)
        if chosen is None:
            raise InputError(f"{origin}: no array '{source.variable}'. {suggest(source.variable, arrays)}")
    else:
        matrices = [name for name in others if arrays[name].ndim == 2 and min(arrays[name].shape) > 1] or others
        if len(matrices) != 1:
            raise InputError(f"{origin}: it holds the arrays {', '.join(arrays) or 'none'}. Set `variable` to one.")
        chosen = matrices[0]
    if fields := arrays[chosen].dtype.names:
        return Table(origin, [Column(name, _real(arrays[chosen][name], name, origin)[:, 0]) for name in fields])
    matrix = _real(arrays[chosen], chosen, origin)
    table = Table(origin, [Column(str(j), column) for j, column in enumerate(matrix.T)])
    if target is not None:
        vector = _real(arrays[target], target, origin)
        if min(vector.shape) != 1 or vector.size != len(matrix):
            raise InputError(
                f"{origin}: '{target}' has shape {vector.shape}, but '{chosen}' has {len(matrix)} rows. "
                "The target must be one value per row."
            )
        table.columns.append(Column(target, vector.ravel()))
    elif isinstance(source.target, str) and len(arrays) > 1 and not source.target.lstrip("-").isdecimal():
        raise InputError(f"{origin}: no array '{source.target}' (the target). {suggest(source.target, arrays)}")
    return table
