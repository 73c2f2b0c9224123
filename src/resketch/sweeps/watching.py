"""Which data files a plug-in reads, so that its trials can be computed again when one of them changes.

Python reports each file that it opens. A library that opens files by itself, as HDF5 does, goes unreported, so a file
also counts if the plug-in hands its path to a function, or if its source or parameters name it.
"""

import ast
import contextlib
import functools
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path, PurePath
from types import FrameType
from typing import Any

from resketch.components import Component, is_foreign
from resketch.files import PACKAGE, current_digest, shown
from resketch.sweeps.plugins import source_files

_EVENTS = ("open", "os.listdir", "os.scandir")
_CODE = (".py", ".pyc", ".so")
_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", *(f"{prefix}/lib" for prefix in (sys.prefix, sys.base_prefix)))
_opened: dict[str, set[str]] = {}
"""For each file that was opened to be read, the source files whose calls led to it."""
_written: set[str] = set()
_listed: set[str] = set()
_watching = False


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in _EVENTS or not _watching or not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    path = os.path.abspath(os.fsdecode(arguments[0]))
    if event != "open":
        _listed.update([path] * ("importlib" not in sys._getframe(1).f_code.co_filename))
    elif arguments[2] & (os.O_WRONLY | os.O_CREAT):
        _written.add(path)
    elif not path.endswith(_CODE) and not path.startswith(_SYSTEM):
        frame: FrameType | None = sys._getframe(1)
        while frame and not frame.f_code.co_filename.startswith(f"{PACKAGE}{os.sep}"):  # we track our own data
            _opened.setdefault(path, set()).add(frame.f_code.co_filename)
            frame = frame.f_back


@functools.cache
def _is_library(file: str) -> bool:
    return file.startswith((*_SYSTEM, f"{PACKAGE}{os.sep}", "<"))


def _on_call(frame: FrameType, event: str, argument: Any) -> None:
    if frame.f_back and not _is_library(caller := frame.f_back.f_code.co_filename):
        for value in frame.f_locals.values():
            if isinstance(value, str | PurePath) and os.path.isfile(value):
                _opened.setdefault(os.path.abspath(value), set()).add(caller)


@contextlib.contextmanager
def following_calls() -> Iterator[None]:
    """Also note the paths that are handed to functions. That slows every call, so it is for setting up alone."""
    tracer = sys.gettrace()
    if _watching:
        sys.settrace(_on_call)
    try:
        yield
    finally:
        sys.settrace(tracer)


_install = functools.cache(lambda: sys.addaudithook(_on_event))  # a hook cannot be taken away


@functools.cache
def _texts_in(source: Path) -> list[str]:
    nodes = ast.walk(ast.parse(source.read_bytes()))
    return [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]


@contextlib.contextmanager
def watching_files() -> Iterator[Callable[[Component], dict[str, str]]]:
    """Gives a function from a cell to the files that its plug-ins have read or name, with their digests."""
    global _watching
    digest_of = functools.cache(current_digest)

    def files_of(cell: Component) -> dict[str, str]:
        found: set[str] = set()
        for part in cell.parts():
            sources = [
                path for base in type(part).__mro__ if is_foreign(base) for path in source_files(base.__module__)
            ]
            found.update(path for path, callers in _opened.items() if callers & set(map(str, sources)))
            texts = [value for value in part.field_values().values() if isinstance(value, str)]
            for source in sources:
                named = (
                    os.path.join(folder, text)
                    for text in (*texts, *_texts_in(source))
                    for folder in (".", source.parent)
                )
                found.update(os.path.abspath(path) for path in named if os.path.isfile(path))
        paths = (Path(path) for path in sorted(found - _written) if not path.startswith(_SYSTEM))
        data = [path for path in paths if path.is_file() and path.suffix not in _CODE]
        data += [path.with_stem("*") for path in data if str(path.parent) in _listed]  # a new file would be read too
        return {shown(path): digest_of(path) for path in data}

    _install()
    _watching = True
    try:
        yield files_of
    finally:
        _watching = False
