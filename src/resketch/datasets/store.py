"""Data after reading, and the pair of files in which it is kept."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.machine.files import read_json, replacing, write_json
from resketch.values import Array, Sparse, is_sparse

_PARTS = ("data", "indices", "indptr")


@dataclass(frozen=True)
class Design:
    A: Array | Sparse
    b: Array | None
    treatment: dict[str, Any]

    def with_origin(self, origin: dict[str, Any]) -> "Design":
        return Design(self.A, self.b, {**self.treatment, "origin": origin})


def save(path: Path, made: Design) -> None:
    write_json(path.with_suffix(".json"), made.treatment)
    with replacing(path) as scratch, scratch.open("wb") as file:
        arrays = {part: getattr(made.A, part) for part in (*_PARTS, "shape")} if is_sparse(made.A) else {"A": made.A}
        np.savez(file, allow_pickle=False, **arrays, **({} if made.b is None else {"b": made.b}))


def load_treatment(path: Path) -> dict[str, Any]:
    """Empty if it is absent or damaged."""
    try:
        return dict(read_json(path.with_suffix(".json")))
    except (OSError, ValueError):
        return {}


def load(path: Path) -> Design | None:
    """None if the arrays are absent or fail their checksum."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            if (A := stored.get("A")) is None:
                A = scipy.sparse.csr_array(tuple(stored[part] for part in _PARTS), shape=tuple(stored["shape"]))
            return Design(A, stored.get("b"), load_treatment(path))
    except (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
        return None
