"""Data after reading, and the pair of files in which it is kept: an .npz of its arrays, and a .json of its record."""

import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from resketch.machine.files import read_json, replacing, write_json
from resketch.values import Array, Sparse, is_sparse

if TYPE_CHECKING:
    from resketch.datasets.encoder import Encoder


@dataclass(frozen=True)
class Design:
    """A data set that is ready for use: a matrix, its target, and a record of how they were made."""

    A: Array | Sparse
    b: Array | None
    """The target, or None if the data has none."""
    treatment: dict[str, Any]
    """The record, as it is stored in JSON: the size, the columns that were dropped, encoded or filled in, and notes."""
    encoder: "Encoder | None" = None
    """How new rows are encoded in the same way. It is not saved, so only data that is read afresh has it."""

    def with_origin(self, origin: dict[str, Any]) -> "Design":
        """Return a copy whose record also says where the data came from, such as a file and its checksum."""
        return replace(self, treatment={**self.treatment, "origin": origin})


def save(path: Path, made: Design) -> None:
    """Write a design's arrays to the .npz file `path`, and its record to the .json file beside it."""
    write_json(path.with_suffix(".json"), made.treatment)
    arrays = _csr_parts(made.A) if is_sparse(made.A) else {"A": made.A}
    if made.b is not None:
        arrays["b"] = made.b
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def _csr_parts(A: Sparse) -> dict[str, Any]:
    """Return by name the arrays from which a CSR matrix can be built again."""
    return {"data": A.data, "indices": A.indices, "indptr": A.indptr, "shape": A.shape}


def load_treatment(path: Path) -> dict[str, Any]:
    """Return the record of the design that was saved at `path`, or an empty dict if it is absent or damaged."""
    try:
        return dict(read_json(path.with_suffix(".json")))
    except (OSError, ValueError):
        return {}


def load(path: Path) -> Design | None:
    """Return the matrix, target and record that were saved at `path`, or None if that .npz is absent or damaged."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            A = stored.get("A")
            if A is None:  # a sparse matrix is stored as its parts
                csr_parts = stored["data"], stored["indices"], stored["indptr"]
                A = scipy.sparse.csr_array(csr_parts, shape=tuple(stored["shape"]))
            return Design(A, stored.get("b"), load_treatment(path))
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None
