"""This package's files as they were when it was first imported, so that a later edit is not taken for what runs."""

import os

FOLDER = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def _stamp(path: str) -> tuple[int, ...] | None:
    """Return a value that changes when a file is written or replaced, or None if the file is gone."""
    try:
        state = os.stat(path)
    except OSError:
        return None
    return state.st_mtime_ns, state.st_size, state.st_ino


def _stamps() -> dict[str, tuple[int, ...] | None]:
    """Return the time, size and inode of each source file and template, by its path within the package."""
    stamps = {}
    for folder, subfolders, names in os.walk(FOLDER):
        # These two are not entered. An installed package keeps its workflow and configs in "project".
        subfolders[:] = [name for name in subfolders if name not in ("__pycache__", "project")]
        for name in names:
            if name.endswith((".py", ".html")):
                path = os.path.join(folder, name)
                stamps[path.removeprefix(FOLDER + os.sep)] = _stamp(path)
    return stamps


FILES = _stamps()
"""By their paths within the package."""


def is_edited(name: str) -> bool:
    return _stamp(os.path.join(FOLDER, name)) != FILES[name]
