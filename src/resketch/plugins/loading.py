"""Load users' sketches, problems and experiments, and tell which code each came from."""

import contextlib
import functools
import importlib
import itertools
import os
import sys
import traceback
import types
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

from resketch.changes.watching import Watch, watching
from resketch.components import Component, is_foreign, yielding
from resketch.errors import InputError, Skip
from resketch.experiments.algorithms import Algorithm
from resketch.machine.files import digest, file_digest, shown
from resketch.plugins.scopes import SOURCES, Scope, compiled
from resketch.problems import Input

ENTRY_POINT_GROUP = "resketch.plugins"
_MODULE = "module:"
_FILE_MODULE = "resketch_plugin_"


class Plugin(NamedTuple):
    """A user's file that has been run."""

    module: types.ModuleType
    scope: Scope


_LOADED: dict[Path, Plugin] = {}
_DEFINED_BY: dict[type, tuple[Path, str]] = {}
"""For each class of a plug-in, the file whose loading defined it, and the source file that holds it."""
_INSTALLED: list[type[Component]] = []
_PACKAGES = Scope()


def _file_of(member: type) -> str:
    if member in _DEFINED_BY:
        return _DEFINED_BY[member][1]
    if procedure := vars(member).get("procedure"):
        return str(procedure.file) if os.path.isfile(procedure.file) else ""
    return getattr(sys.modules.get(member.__module__), "__file__", None) or ""


def own_modules(origins: Iterable[str]) -> list[types.ModuleType]:
    """The plug-ins themselves, and the modules beside them or in their packages."""
    found = []
    for origin in origins:
        if origin.startswith(_MODULE):
            top = origin.removeprefix(_MODULE).partition(".")[0]
            found += [module for name, module in list(sys.modules.items()) if name.partition(".")[0] == top]
        elif plugin := _LOADED.get(Path(origin).resolve()):
            found += [plugin.module, *plugin.scope.modules.values()]
    return found


def _is_a_plugins(file: str) -> bool:
    if file in SOURCES:
        return True
    tops = {member.__module__.partition(".")[0] for member in Component.members() if is_foreign(member)}
    return any(getattr(module, "__file__", None) == file for module in own_modules(_MODULE + top for top in tops))


@contextlib.contextmanager
def blaming_user_code() -> Iterator[None]:
    """Report an exception raised under a user's code by its file and line, not by a traceback."""
    try:
        yield
    except (InputError, Skip, MemoryError):
        raise
    except Exception as error:
        places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
        places += [(error.filename or "", error.lineno)] if isinstance(error, SyntaxError) else []
        for file, line in reversed(places):
            if _is_a_plugins(file):
                raise InputError(f"{shown(Path(file))}, line {line}: {type(error).__name__}: {error}") from None
        raise


def refuse_clashes(members: Sequence[type[Component]], where: str) -> None:
    """Among plug-ins that are used together. One may have a name of ours: see `Component.kinds`."""

    def families(member: type[Component]) -> set[type]:
        return {base for base in member.__mro__ if issubclass(base, Component)} - {Component, Input, Algorithm}

    for first, second in itertools.combinations(members, 2):
        kind = first.model_fields["kind"].default
        if second.model_fields["kind"].default == kind and families(first) & families(second):
            place = f" in {shown(Path(file))}" if (file := _file_of(first)) else ""
            raise InputError(
                f"{where}: the kind '{kind}' is taken by {first.__name__}{place}. Give {second.__name__} another."
            )


def brought_by(paths: Iterable[Path]) -> list[type[Component]]:
    """The classes of these files, once they are loaded, with those of the modules beside them."""
    files = {path.resolve() for path in paths}
    sources = {getattr(module, "__file__", None) for module in own_modules(map(str, files))}
    return [member for member, (path, source) in _DEFINED_BY.items() if path in files or source in sources]


def apart_from(paths: Iterable[Path]) -> AbstractContextManager[None]:
    """Within it, a plug-in that is none of these files, and is not installed, takes no name from another."""
    return yielding(_DEFINED_BY.keys() - set(brought_by(paths)))


def is_loaded_from_a_file(member: type[Component]) -> bool:
    return member in _DEFINED_BY


def installed() -> list[type[Component]]:
    return list(_INSTALLED)


def load_file(path: Path) -> list[type[Component]]:
    """Run a user's Python file, once, and return the components that it defines."""
    if not path.is_file():
        raise InputError(f"{shown(path)}: no such file. Correct the path.")
    path = path.resolve()
    if path not in _LOADED:
        module, scope = types.ModuleType(_FILE_MODULE + digest(str(path))), Scope(path.parent)
        sys.modules[module.__name__], module.__file__, _LOADED[path] = module, str(path), Plugin(module, scope)
        scope.adopt(module)
        known = len(Component.members())
        with blaming_user_code(), scope.importing():
            exec(compiled(str(path)), vars(module))
        for member in filter(is_foreign, Component.members()[known:]):
            _DEFINED_BY[member] = path, _file_of(member) or str(path)
    refuse_clashes(brought_by([path]), shown(path))
    return [member for member, (_, source) in _DEFINED_BY.items() if source == str(path)]


@functools.cache
def load_entry_points() -> None:
    for point in entry_points(group=ENTRY_POINT_GROUP):
        known = len(Component.members())
        try:
            with _PACKAGES.importing():
                point.load()
        except Exception as error:
            raise InputError(f"the plug-in '{point.value}' failed to load: {error!r}. Mend or uninstall it.") from None
        _INSTALLED.extend(filter(is_foreign, Component.members()[known:]))
        refuse_clashes(_INSTALLED, f"the plug-in '{point.value}'")


@functools.cache
def _source_digest(member: type[Component]) -> str:
    file = _file_of(member)
    return SOURCES.get(file) or (file_digest(Path(file)) if file else "")


def _origin(member: type[Component]) -> str:
    return shown(_DEFINED_BY[member][0]) if member in _DEFINED_BY else _MODULE + member.__module__


def code_behind(cell: Component) -> dict[str, str]:
    """The users' code that a cell runs: each origin, as `load` takes it, with a digest of the files of its classes.

    What else those files need is known only once they have run: see `watched`.
    """
    digests: dict[str, set[str]] = {}
    for member in filter(is_foreign, map(type, cell.parts())):
        digests.setdefault(_origin(member), set()).add(_source_digest(member))
    return {origin: digest(sorted(found)) for origin, found in sorted(digests.items())}


def in_order_of_loading(origins: Iterable[str]) -> list[str]:
    """A class in a module that two plug-ins import belongs to the first, so a job must keep their order."""
    files = [shown(path) for path in _LOADED]
    return sorted(set(origins), key=lambda origin: (files.index(origin) if origin in files else -1, origin))


def load(origin: str) -> None:
    if origin.startswith(_MODULE):
        load_entry_points()
        with _PACKAGES.importing():
            importlib.import_module(origin.removeprefix(_MODULE))
    else:
        load_file(Path(origin))


@contextlib.contextmanager
def watched(origins: Sequence[str]) -> Iterator[Watch | None]:
    """Load these plug-ins, and give a watch of what they load and open, or None if there are none.

    Within the block, a fault in their code is reported by its line.
    """
    if not origins:
        yield None
        return
    with watching() as watch, blaming_user_code():
        for origin in origins:
            load(origin)
        yield watch
