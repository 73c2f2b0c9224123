"""Notice what a plug-in depends on, so that its work can be done again when any of that changes.

A job that loads a plug-in is a process of its own, so whatever it loads or opens from then on is counted:

- the modules and the files, as Python's audit events report them;
- the native libraries, as the system lists them;
- the files that the plug-in spells, since a native library opens them unreported (`spelled.py`).

Each is recorded in the state that it had when it was first seen, so an edit during the job is not missed.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from resketch.changes.states import IMPORT, installed_package, is_code, is_users_file, is_working_file, state_of
from resketch.components import Component, is_foreign
from resketch.plugins import loading
from resketch.sweeps.spelled import spelled_files, texts_of

_SYSTEM = ("/proc/", "/sys/", "/dev/", "/etc/", "/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/", "/usr/share/zoneinfo/")
_READS = {"open": 0, "import": 1, "ctypes.dlopen": 0, "sqlite3.connect": 0}
"""The audit events that name a file, and which argument does."""
_LISTINGS = ("os.listdir", "os.scandir")
_REPLACED = " (deleted)"


def _mapped_files() -> set[str]:
    try:
        lines = Path("/proc/self/maps").read_text(errors="surrogateescape").splitlines()
    except OSError:  # only Linux has the list
        return set()
    return {line[line.index("/") :] for line in lines if "/" in line}


class Watch:
    def __init__(self, origins: Iterable[str]) -> None:
        self._origins, self._states = list(origins), dict[str, str]()
        self._written, self._listed, self._texts = set[str](), set[str](), set[str]()
        self._modules, self._mapped = {name.partition(".")[0] for name in sys.modules}, _mapped_files()
        self._looking: set[int] = set()

    @contextlib.contextmanager
    def _unwatched(self) -> Iterator[None]:
        """For our own looking at files."""
        self._looking.add(threading.get_ident())
        try:
            yield
        finally:
            self._looking.discard(threading.get_ident())

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if threading.get_ident() in self._looking:
            return
        given = arguments[0].co_filename if event == "exec" else arguments[_READS.get(event, 0)]
        if not isinstance(given, str | bytes | os.PathLike) or (name := os.fsdecode(given)).startswith("<"):
            return
        path = os.path.abspath(name)
        with self._unwatched():
            if event in _LISTINGS:
                if "importlib" not in sys._getframe(2).f_code.co_filename:
                    self._listed.add(path)
            elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT):
                self._written.add(path)
            else:
                self._note_file(path)

    def _note(self, name: str) -> None:
        if name not in self._states:
            with contextlib.suppress(OSError):
                self._states[name] = state_of(name)

    def _note_module(self, top: str) -> None:
        if top not in self._modules and top.isidentifier() and top not in sys.stdlib_module_names:
            self._note(IMPORT + top)

    def _note_file(self, path: str) -> None:
        if top := installed_package(path):
            if is_code(path):
                self._note_module(top)
            return
        is_of_no_account = path.startswith(_SYSTEM) or path.endswith(".pyc") or is_working_file(Path(path))
        if is_users_file(path) and not is_of_no_account and os.path.isfile(path):
            self._note(os.path.relpath(path))  # so that a copy of the whole tree watches its own files

    def note_spelled(self, cells: Iterable[Component] = ()) -> None:
        """The files that the plug-ins spell, in their source or in these cells' parameters."""
        parts = (part for cell in cells for part in cell.parts() if is_foreign(type(part)))
        self._texts.update(value for part in parts for value in part.field_values().values() if isinstance(value, str))
        with self._unwatched():
            texts = {*self._texts, *self._listed, *texts_of(loading.own_modules(self._origins))}
            for path in spelled_files(texts, list(self._states)):
                self._note_file(str(path))

    def states(self) -> dict[str, str]:
        """All that has been noticed, by the names of `dependencies.py`. A file that the job wrote is no input."""
        self.note_spelled()
        with self._unwatched():
            for name, module in list(sys.modules.items()):
                if "." not in name and getattr(module, "__spec__", None):
                    self._note_module(name)
            for mapped in sorted(_mapped_files() - self._mapped):
                self._note_file(library := mapped.removesuffix(_REPLACED))
                if library != mapped and is_code(library) and os.path.relpath(library) in self._states:
                    self._states[os.path.relpath(library)] = "replaced while in use"
            files = {name for name in self._states if not name.startswith(IMPORT)}
            kept = {name for name in files if os.path.isfile(name) and os.path.abspath(name) not in self._written}
            for name in kept:
                if os.path.dirname(os.path.abspath(name)) in self._listed:  # a new file would be read too
                    self._note(str(Path(name).with_stem("*")))
        return {name: state for name, state in sorted(self._states.items()) if name in kept or name not in files}


_watches: list[Watch] = []


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _watches and (event in _READS or event in _LISTINGS or event == "exec"):
        _watches[-1].hear(event, arguments)


@functools.cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # a hook cannot be taken away


@contextlib.contextmanager
def loaded(origins: Sequence[str]) -> Iterator[Watch]:
    """Load these plug-ins, and watch them. A fault in their code is reported by its line."""
    _listen()
    _watches.append(watch := Watch(origins))
    try:
        with loading.blaming_user_code():
            for origin in origins:
                loading.load(origin)
            watch.note_spelled()
            yield watch
    finally:
        _watches.remove(watch)
