"""The files that a plug-in may have opened unseen, through a library that does not ask Python to open them.

HDF5 and Arrow are such libraries. Any file whose name the plug-in spells, whole or by its ending, is taken as read.
Taking one too many costs only a rerun when that file changes.
"""

import ast
import itertools
import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from types import ModuleType

from resketch.changes.states import files_under

_NATIVE_READERS = {
    "h5py": (".h5", ".hdf5", ".hdf", ".mat", ".nc"),
    "pyarrow": (".parquet", ".pq", ".feather", ".arrow", ".orc"),
    "scipy.io": (".mtx",),
}
"""Once one of these is loaded, a file of its formats counts even if nothing spells its ending."""
_NO_DATA = (".py", ".pyc", ".log", ".out", ".err")
_ENDING = re.compile(r"(?:^|(?:[*}]|%[\w.]*[sd])[^/\s]*?)(\.[A-Za-z]\w{0,11})$")
"""As in ".h5", "*.h5", "{}.h5" and "%s.h5"."""
_MOST_SEARCHED = 20_000
_LONGEST_PATH = 1024


def texts_of(modules: Iterable[ModuleType]) -> Iterator[str]:
    """The text in their source, and the text and paths that their globals and classes hold."""
    for module in modules:
        if (file := getattr(module, "__file__", None) or "").endswith(".py") and os.path.isfile(file):
            yield os.path.dirname(file)
            yield from _literals(Path(file))
        values = [value for name, value in vars(module).items() if not name.startswith("__")]
        for owner in [value for value in values if isinstance(value, type) and value.__module__ == module.__name__]:
            values += vars(owner).values()
        for held in [value for value in values if isinstance(value, list | tuple | dict)]:
            values += itertools.islice(held.values() if isinstance(held, dict) else held, 1000)
        yield from (os.fspath(value) for value in values if isinstance(value, str | PurePath))


def _literals(source: Path) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(source.read_bytes())))
    except (SyntaxError, ValueError):  # it has been edited since it ran, which its digest shows
        return
    for node in nodes:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        elif isinstance(node, ast.JoinedStr):
            yield "".join(str(part.value) if isinstance(part, ast.Constant) else "{}" for part in node.values)


def _folders(texts: set[str]) -> list[Path]:
    """The current folder, and those that the texts name: outright, in one another, or beside a folder above."""
    names = {name for text in texts for name in (text, os.path.dirname(text)) if name.strip("/.~")}
    found = dict.fromkeys([Path.cwd(), *(Path(name) for name in names if os.path.isabs(name) and os.path.isdir(name))])
    bases = {Path.home(), *found, *(above for folder in found for above in folder.parents if above != above.parent)}
    for _ in range(3):
        inner = (os.path.normpath(base / name) for base in bases for name in names)
        bases = {Path(path) for path in inner if os.path.isdir(path)} - found.keys()
        found |= dict.fromkeys(sorted(bases))
    return list(found)


def spelled_files(given: Iterable[str], opened: Iterable[str] = ()) -> Iterator[Path]:
    """`given` are a plug-in's texts, and `opened` the files that Python was seen to open for it."""
    texts = {text for text in given if 0 < len(text) < _LONGEST_PATH and "\0" not in text and "\n" not in text}
    texts |= {os.environ[name] for name in texts if name.isascii() and os.environ.get(name)}
    texts = {os.path.expanduser(text) for text in texts}
    folders = _folders(texts)
    named = {os.path.normpath(folder / text) for folder in folders for text in texts}
    yield from (Path(path) for path in sorted(named) if os.path.isfile(path) and not path.endswith(_NO_DATA))

    endings = {found[1] for found in map(_ENDING.search, texts) if found} - {*_NO_DATA}
    endings |= {ending for reader, own in _NATIVE_READERS.items() if reader in sys.modules for ending in own}
    if any(path.endswith(".txt") for path in opened):  # that explains the ending, and the others may be logs
        endings.discard(".txt")
    for folder in folders if endings else ():
        yield from (path for path in itertools.islice(files_under(folder), _MOST_SEARCHED) if path.suffix in endings)
