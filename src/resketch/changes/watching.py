"""Notice what a plug-in loads and opens, so that its work is done again when any of that changes.

A job that loads a plug-in is a process of its own, so whatever it loads or opens from then on is counted:

- modules and files, as Python's audit events report them;
- native libraries, as the system lists them;
- the packages of resketch itself that it uses.

These signs are certain, and they catch a change that shows only in rare trials. They are not complete, and nothing is
guessed here: the rest is left to `differences.py`. Each is recorded in the state that it had when it was first seen,
so an edit during the job is not missed.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from resketch.changes import source
from resketch.changes.fingerprints import file_of
from resketch.changes.states import IMPORT, installed_package, is_code, is_users_file, is_working_file, state_of

_SYSTEM_FOLDERS = (
    "/proc/",
    "/sys/",
    "/dev/",
    "/etc/",
    "/lib/",
    "/lib64/",
    "/usr/lib/",
    "/usr/lib64/",
    "/usr/share/zoneinfo/",
)
_FILE_ARGUMENT_OF_EVENT = {"open": 0, "import": 1, "ctypes.dlopen": 0, "sqlite3.connect": 0}
"""The audit events that name a file, and which argument does."""
_DELETED_MARK = " (deleted)"
"""How Linux marks a mapped file that is no longer the one on disk."""
_NEVER_CURRENT = "replaced while in use"


def _mapped_files() -> set[str]:
    """Return the files that are mapped into this process, such as native libraries. Only Linux lists them."""
    try:
        lines = Path("/proc/self/maps").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return set()
    return {line[line.index("/") :] for line in lines if "/" in line}


class Watch:
    """What this process has loaded and opened since the watch began."""

    def __init__(self) -> None:
        self._states: dict[str, str] = {}
        self._written: set[str] = set()
        self._earlier_modules = {name.partition(".")[0] for name in sys.modules}
        self._earlier_mapped = _mapped_files()
        self._unwatched_threads: set[int] = set()

    @contextlib.contextmanager
    def _unwatched(self) -> Iterator[None]:
        """Ignore this thread's events, which come from our own reading of the files."""
        self._unwatched_threads.add(threading.get_ident())
        try:
            yield
        finally:
            self._unwatched_threads.discard(threading.get_ident())

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Note the file that one of Python's audit events names: as written, or as read, with its state now."""
        if threading.get_ident() in self._unwatched_threads:
            return
        # The argument of "exec" is a code object. The other events give a path, or perhaps a descriptor or None.
        file = arguments[0].co_filename if event == "exec" else arguments[_FILE_ARGUMENT_OF_EVENT[event]]
        if not isinstance(file, str | bytes | os.PathLike):
            return
        name = os.fsdecode(file)
        if name.startswith("<"):  # code that has no file
            return
        path = os.path.abspath(name)
        if event == "open" and arguments[2] & (os.O_WRONLY | os.O_CREAT):  # its arguments: path, mode, flags
            self._written.add(path)
        else:
            with self._unwatched():
                self._note_file(path)

    def _note(self, name: str) -> None:
        """Record the state of a file or a module, unless it has been seen before."""
        if name not in self._states:
            with contextlib.suppress(OSError):
                self._states[name] = state_of(name)

    def _note_module(self, top: str) -> None:
        """Record a top-level module, unless it is Python's own or was loaded before the watch began."""
        if top not in self._earlier_modules and top.isidentifier() and top not in sys.stdlib_module_names:
            self._note(IMPORT + top)

    def _note_file(self, path: str) -> None:
        """Record a user's file that has been read, or the installed package that a file of code belongs to."""
        if top := installed_package(path):
            if is_code(path):
                self._note_module(top)
            return
        is_of_no_account = path.startswith(_SYSTEM_FOLDERS) or path.endswith(".pyc") or is_working_file(Path(path))
        if is_users_file(path) and not is_of_no_account and os.path.isfile(path):
            self._note(os.path.relpath(path))  # so that a copy of the whole tree watches its own files

    def _note_native_libraries(self) -> None:
        """Record the files, such as native libraries, that have been mapped into memory since the watch began.

        A library that was then replaced on disk gets a state that matches no file, so that the work is done again.
        """
        for mapped in sorted(_mapped_files() - self._earlier_mapped):
            library = mapped.removesuffix(_DELETED_MARK)
            self._note_file(library)
            name = os.path.relpath(library)
            was_replaced = mapped.endswith(_DELETED_MARK)
            if was_replaced and is_code(library) and name in self._states:
                self._states[name] = _NEVER_CURRENT

    def _note_our_packages(self, covered: Collection[str]) -> None:
        """Record the state of each subpackage of resketch from which a file outside `covered` has been imported.

        The `covered` files are in the job's fingerprint already. If an imported file has been edited since this process
        began, its subpackage gets a state that matches no source, so that the work is done again.
        """
        for module in [name for name in sys.modules if name.startswith("resketch.")]:
            file = file_of(module)
            if file is None or file in covered:
                continue
            name = f"{IMPORT}resketch.{module.split('.')[1]}"  # such as "import resketch.theory"
            self._note(name)
            if source.is_edited(file):
                self._states[name] = _NEVER_CURRENT

    def _is_an_input(self, name: str) -> bool:
        """Return False for a file that the job has written or removed itself."""
        return name.startswith(IMPORT) or (os.path.isfile(name) and os.path.abspath(name) not in self._written)

    def states(self, covered: Collection[str] = ()) -> dict[str, str]:
        """Return the state, most often a digest, of all that was loaded or read, by its path or as "import NAME".

        Files that the job wrote itself are left out. So are the `covered` files of ours, which the job's fingerprint
        holds already.
        """
        with self._unwatched():
            for name, module in list(sys.modules.items()):
                if "." not in name and getattr(module, "__spec__", None):  # top-level, and really imported
                    self._note_module(name)
            self._note_native_libraries()
            self._note_our_packages(covered)
            return {name: state for name, state in sorted(self._states.items()) if self._is_an_input(name)}


_watches: list[Watch] = []


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if _watches and (event in _FILE_ARGUMENT_OF_EVENT or event == "exec"):
        _watches[-1].hear(event, arguments)


@functools.cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # a hook cannot be taken away, so there is one for all watches


@contextlib.contextmanager
def watching() -> Iterator[Watch]:
    """Give a `Watch` of all that is loaded and opened within the block."""
    _listen()
    watch = Watch()
    _watches.append(watch)
    try:
        yield watch
    finally:
        _watches.remove(watch)
