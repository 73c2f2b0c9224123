"""Slow arrays that several jobs need, kept on disk so that one job computes them. Losing one costs only time."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from resketch.machine.files import digest, replacing
from resketch.values import Array

_FOLDER: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextlib.contextmanager
def kept_in(folder: Path) -> Iterator[None]:
    """Keep remembered arrays in this folder within the block. Outside it, nothing is read or written."""
    token = _FOLDER.set(folder)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def remembered(key: Any, compute: Callable[[], Array]) -> Array:
    """Return the array that `compute` gives: from disk if it has been kept under this key, and otherwise anew.

    `key` is plain data, and must hold all that the array depends on, the code included. The disk is used only within a
    `kept_in` block, which names the folder.
    """
    folder = _FOLDER.get()
    if folder is None:
        return compute()
    path = folder / f"{digest(key)}.npz"  # an archive, for its checksum
    with contextlib.suppress(Exception), path.open("rb") as file:  # damage takes many forms
        kept: Array = np.load(file)["array"]
        path.touch()  # so that it is not cleared away as a leftover of an earlier run
        return kept
    array = compute()
    with contextlib.suppress(OSError), replacing(path) as scratch, scratch.open("wb") as written:
        np.savez(written, array=array)
    return array
