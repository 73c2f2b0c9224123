"""What the formats that hold bare arrays share: the choice among a file's arrays, and the table that is made of it."""

import math
from abc import abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.datasets.formats.array_choice import Stored, _choose
from resketch.datasets.formats.base import Format
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Extent, Sample
from resketch.datasets.table import MOST_ENTRIES, Column, Table, precision_of
from resketch.errors import InputError
from resketch.machine.files import shown
from resketch.machine.memory import require_memory


def _loaded(arrays: dict[str, Stored], name: str, origin: str) -> Any:
    if (stored := arrays[name]).what:
        raise InputError(f"{origin}: '{name}' is {stored.what}, which cannot be read. {stored.mend}.")
    size = " × ".join(f"{length:,}" for length in stored.shape)
    needed = 16.0 * (math.prod(stored.shape) if stored.entries is None else stored.entries)
    mend = "Save a part of it" + ", or set `variable` to another array" * (len(arrays) > 1)
    require_memory(needed, f"{origin}: reading '{name}', which is {size},", mend)
    return stored.load()


def _real(array: Any, name: str, origin: str, keep_sparse: bool = False) -> Any:
    if array.dtype.kind not in "biuf":
        raise InputError(f"{origin}: '{name}' holds {array.dtype}, not real numbers.")
    if array.ndim not in (1, 2) or 0 in array.shape:
        raise InputError(
            f"{origin}: '{name}' has shape {array.shape}; a matrix is needed. Reshape it to a row for each case."
        )
    if scipy.sparse.issparse(array):
        if keep_sparse and array.ndim == 2:
            return array
        if array.shape[0] * array.shape[-1] > MOST_ENTRIES:
            raise InputError(f"{origin}: '{name}' has shape {array.shape}, too large for a target. Give another.")
        array = array.toarray()
    return np.asarray(array, dtype=float).reshape(len(array), -1)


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


class ArrayFormat(Format):
    @abstractmethod
    def contents(self, path: Path, source: FileOptions, notes: list[str], is_sizing: bool = False) -> dict[str, Stored]:
        """All that the file holds, by name. If `is_sizing`, it raises rather than load anything large."""

    def extent(self, sample: Sample, source: FileOptions) -> Extent:
        arrays = self.contents(sample.path, source, [], is_sizing=True)
        stored = arrays[_choose(arrays, source, "", paired=False)[0]]
        return Extent(stored.shape[0], stored.fields or math.prod(stored.shape[1:]), stored.entries)

    def read(self, path: Path, source: FileOptions, second: Path | None = None) -> Table:
        """`second` holds the right-hand side that came with the matrix, as in a SuiteSparse archive."""
        table = Table(shown(path), [], bare=True)
        arrays = self.contents(path, source, table.notes)
        arrays |= {"b": self.contents(second, source, table.notes)["A"]} if second else {}
        return _filled(table, arrays, source, paired=bool(second))


def _filled(table: Table, arrays: dict[str, Stored], source: FileOptions, paired: bool) -> Table:
    chosen, target = _choose(arrays, source, origin := table.origin, paired)
    if fields := (array := _loaded(arrays, chosen, origin)).dtype.names:
        for name in fields:
            part = _real(array[name], name, origin)
            names = [name] if part.shape[1] == 1 else [f"{name}[{j}]" for j in range(part.shape[1])]
            precision = precision_of(array[name].dtype)
            table.columns += [Column(*pair, precision=precision) for pair in zip(names, part.T, strict=True)]
        return table
    matrix, precision = _real(array, chosen, origin, keep_sparse=True), precision_of(array.dtype)
    matrix = matrix.T if source.transpose else matrix
    if scipy.sparse.issparse(matrix):
        table.add_sparse(matrix, precision=precision)
    else:
        table.columns = [Column(str(j), column, precision=precision) for j, column in enumerate(matrix.T)]
    own = "b" if paired else "Problem.b" if chosen == "Problem.A" and "Problem.b" in arrays else None
    if (
        own
        and not arrays[own].what
        and source.target is None
        and not (source.target_path or source.draw_target or source.transpose)
    ):
        if source.rhs is not None or min(arrays[own].shape) == 1:
            target = own
        else:
            table.notes.append(f"{own} holds {arrays[own].shape[1]} right-hand sides: set `rhs` to use one")
    if target is not None:
        stored = _loaded(arrays, target, origin)
        vector = right_hand_side(_real(stored, target, origin), matrix.shape[0], source, f"{origin}: '{target}'")
        table.columns.append(Column(target, vector, precision=precision_of(stored.dtype)))
        table.target = target
    unused = {name: stored.what for name, stored in arrays.items() if name not in (chosen, target)}
    if others := [f"{name} ({what})" if what else name for name, what in unused.items()]:
        table.notes.append(
            f"the matrix is '{chosen}'; not used: {', '.join(others[:12])}{', ...' * (len(others) > 12)}"
        )
    return table
