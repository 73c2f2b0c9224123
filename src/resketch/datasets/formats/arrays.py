"""Formats that hold bare arrays, and the choice among a file's arrays. Nothing is ever unpickled."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.datasets.formats.matlab import read_matlab
from resketch.datasets.formats.matrix_market import read_matrix_market
from resketch.datasets.options import FileOptions
from resketch.datasets.sniffing import is_matrix_market
from resketch.datasets.table import MOST_ENTRIES, Column, Table, folded, precision_of
from resketch.errors import InputError, suggest
from resketch.files import shown

_PICKLED = "holds pickled Python objects, which are never loaded. Save it as a plain numeric array."


def _numpy_arrays(path: Path) -> dict[str, Any]:
    try:
        loaded = np.load(path, allow_pickle=False)
        if isinstance(loaded, np.ndarray):
            return {path.stem: loaded}
        with loaded:
            if {"format", "shape", "data"} <= set(loaded):
                if (matrix := scipy.sparse.load_npz(path)).format in ("csr", "csc", "bsr"):
                    matrix.check_format(full_check=True)  # or a damaged index would be followed
                return {path.stem: matrix}
            return dict(loaded)
    except ValueError as error:
        if "pickle" in str(error):
            raise InputError(f"{shown(path)}: the file is not a numpy array, or {_PICKLED}") from None
        raise


def _grey(path: Path, notes: list[str]) -> Any:
    """From 0 for black to 1 for white, the way up that a viewer shows it."""
    from PIL import Image, ImageOps

    with Image.open(path, formats=("PNG", "JPEG")) as stored:
        image = ImageOps.exif_transpose(stored)
    if image.mode.startswith("I"):
        return np.asarray(image) / 65535
    if image.mode not in ("1", "L", "LA"):
        notes.append("colours are made grey as 0.299 R + 0.587 G + 0.114 B")
    if image.has_transparency_data:
        notes.append("what is transparent is laid on white")
    pixels = np.asarray(image.convert("RGBA")) / 255
    return 1 + pixels[..., 3] * (pixels[..., :3] @ (0.299, 0.587, 0.114) - 1) if notes else pixels[..., 0]


def _load(path: Path, notes: list[str]) -> dict[str, Any]:
    ending = path.suffix.lower()
    if ending in (".mtx", ".mm") or is_matrix_market(path):
        return {"A": read_matrix_market(path, notes)}
    if ending in (".png", ".jpg", ".jpeg"):
        return {"A": _grey(path, notes)}
    return read_matlab(path) if ending == ".mat" else _numpy_arrays(path)


def _real(array: Any, name: str, origin: str, keep_sparse: bool = False) -> Any:
    if array.dtype.kind not in "biuf":
        raise InputError(f"{origin}: '{name}' holds {array.dtype}, not real numbers.")
    if array.ndim not in (1, 2) or 0 in array.shape:
        raise InputError(f"{origin}: '{name}' has shape {array.shape}; a matrix with some rows is needed.")
    if scipy.sparse.issparse(array):
        if keep_sparse and array.ndim == 2:
            return array
        if array.shape[0] * array.shape[-1] > MOST_ENTRIES:
            raise InputError(f"{origin}: '{name}' has shape {array.shape}, too large for a target. Give another.")
        array = array.toarray()
    return np.asarray(array, dtype=float).reshape(len(array), -1)


def _struct(name: str) -> str:
    return name.rpartition(".")[0]


def _named(arrays: dict[str, Any], name: object) -> list[str]:
    """Those that go by this name, whole or as a field, exactly or else in any letter case."""
    for spell in (str, folded):
        for part in (lambda key: key, lambda key: key.rpartition(".")[2]):
            if found := [key for key in arrays if spell(part(key)) == spell(str(name))]:
                return found
    return []


def _choose(arrays: dict[str, Any], source: FileOptions, origin: str, paired: bool) -> tuple[str, str | None]:
    """The matrix and the target's array. Where there is a real choice, the user makes it."""
    targets = _named(arrays, source.target) if len(arrays) > 1 and source.target is not None else []
    pool = [
        name
        for name in arrays
        if name not in targets and (arrays[name].dtype.kind in "biufc" or arrays[name].dtype.names)
    ]
    if source.variable:
        inside = [name for name in pool if folded(name).startswith(f"{folded(source.variable)}.")]
        if not (pool := _named(arrays, source.variable) or inside or (list(arrays) if list(arrays) == ["A"] else [])):
            raise InputError(f"{origin}: no array '{source.variable}'. {suggest(source.variable, arrays)}")
    elif len(targets) == 1:
        pool = [name for name in pool if _struct(name) == _struct(targets[0])] or pool
    suite = paired or all(name.startswith("Problem.") for name in pool)  # SuiteSparse says which array is the matrix
    collection = [name for name in pool if suite and name in ("A", "Problem.A")]
    matrices = collection or [name for name in pool if arrays[name].ndim == 2 and min(arrays[name].shape) > 1] or pool
    if len(matrices) != 1:
        held = (
            f"it holds the arrays {', '.join(matrices[:30])}. Set `variable` to one"
            if matrices
            else "it holds no numeric array"
        )
        raise InputError(f"{origin}: {held}.")
    (chosen,) = matrices
    targets = [name for name in targets if _struct(name) == _struct(chosen)] or targets
    if len(targets) > 1 or chosen in targets:
        raise InputError(
            f"{origin}: the target could be {' or '.join(targets)}. Set `target` to one, other than {chosen}."
        )
    if not targets and isinstance(source.target, str) and len(arrays) > 1 and not source.target.lstrip("-").isdecimal():
        raise InputError(f"{origin}: no array '{source.target}' (the target). {suggest(source.target, arrays)}")
    return chosen, next(iter(targets), None)


def right_hand_side(vectors: np.ndarray, rows: int, source: FileOptions, where: str) -> np.ndarray:
    """The one column of `vectors` that is the target."""
    vectors = vectors.T if vectors.shape == (1, rows) else vectors
    if len(vectors) != rows:
        mend = "Set `transpose` if the matrix is the wrong way round" if not source.transpose else "Unset `transpose`"
        raise InputError(
            f"{where} has shape {vectors.shape}, but the matrix has {rows} rows. {mend}, or give another target."
        )
    count = vectors.shape[1]
    if (source.rhs is None and count > 1) or (source.rhs or 0) >= count:
        raise InputError(
            f"{where} holds {count} right-hand side{'s' * (count > 1)}. Set `rhs` to a number from 0 to {count - 1}."
        )
    return vectors[:, source.rhs or 0]


def read_arrays(path: Path, source: FileOptions, second: Path | None = None) -> Table:
    """`second` holds the right-hand side that came with the matrix, as in a SuiteSparse archive."""
    table = Table(origin := shown(path), [], bare=True)
    arrays = _load(path, table.notes) | ({"b": _load(second, table.notes)["A"]} if second else {})
    chosen, target = _choose(arrays, source, origin, paired=bool(second))
    if fields := arrays[chosen].dtype.names:
        for name in fields:
            part = _real(arrays[chosen][name], name, origin)
            names = [name] if part.shape[1] == 1 else [f"{name}[{j}]" for j in range(part.shape[1])]
            precision = precision_of(arrays[chosen][name].dtype)
            table.columns += [Column(*pair, precision=precision) for pair in zip(names, part.T, strict=True)]
        return table
    matrix, precision = _real(arrays[chosen], chosen, origin, keep_sparse=True), precision_of(arrays[chosen].dtype)
    matrix = matrix.T if source.transpose else matrix
    if scipy.sparse.issparse(matrix):
        table.add_sparse(matrix, precision=precision)
    else:
        table.columns = [Column(str(j), column, precision=precision) for j, column in enumerate(matrix.T)]
    own = "b" if second else "Problem.b" if chosen == "Problem.A" and "Problem.b" in arrays else None
    if own and source.target is None and not (source.target_path or source.draw_target or source.transpose):
        if source.rhs is not None or min(arrays[own].shape) == 1:
            target = own
        else:
            table.notes.append(f"{own} holds {arrays[own].shape[1]} right-hand sides: set `rhs` to use one")
    if target is not None:
        vector = right_hand_side(
            _real(arrays[target], target, origin), matrix.shape[0], source, f"{origin}: '{target}'"
        )
        table.columns.append(Column(target, vector, precision=precision_of(arrays[target].dtype)))
        table.target = target
    if others := [name for name in arrays if name not in (chosen, target)]:
        table.notes.append(
            f"the matrix is '{chosen}'; not used: {', '.join(others[:12])}{', ...' * (len(others) > 12)}"
        )
    return table
