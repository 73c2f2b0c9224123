"""Load users' sketches, problems and experiments, and tell which code each came from.

A plug-in is a user's file, or a module that is installed or importable. Its *origin* is the text by which a job loads
it: the path of the file, or "module:" and the name of the module. A *member* is a registered class of components.
"""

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
from resketch.components import Component, at_lowest_priority, is_plugin
from resketch.errors import InputError, Skip
from resketch.experiments.algorithms import Algorithm
from resketch.machine.files import digest, file_digest, relative_name
from resketch.plugins.scopes import SOURCE_DIGESTS, Scope, compile_afresh
from resketch.problems import Input

ENTRY_POINT_GROUP = "resketch.plugins"
_MODULE_ORIGIN_PREFIX = "module:"
_FILE_MODULE_PREFIX = "resketch_plugin_"
"""A user's file is run as a module whose name is this and a digest of its path."""


class _LoadedFile(NamedTuple):
    """A user's file that has been run: the module that it became, and the scope of its imports."""

    module: types.ModuleType
    scope: Scope


class _Definition(NamedTuple):
    """Where a user's class came from."""

    plugin: Path
    """The file whose loading defined the class."""
    source: str
    """The file that holds its code: the plug-in itself, or a module that the plug-in imports."""


_LOADED_FILES: dict[Path, _LoadedFile] = {}
"""The users' files that have been run, by their resolved paths, in the order of loading."""
_CLASSES_FROM_PLUGIN_FILES: dict[type[Component], _Definition] = {}
"""The classes that those files have defined, each with where it came from."""
_INSTALLED: list[type[Component]] = []
"""The classes that installed packages have defined, through their entry points."""
_PACKAGES_SCOPE = Scope()
"""The one scope of all plug-ins that are imported as modules."""


def _source_file(member: type[Component]) -> str:
    """Return the path of the file that holds a component's class, or the decorated function that it was made from.

    The result is "" if there is no such file, as for code in a notebook.
    """
    if member in _CLASSES_FROM_PLUGIN_FILES:
        return _CLASSES_FROM_PLUGIN_FILES[member].source
    procedure = vars(member).get("procedure")  # only a class that was made from a decorated function has one
    if procedure is not None:
        return str(procedure.file) if os.path.isfile(procedure.file) else ""
    module = sys.modules.get(member.__module__)
    return getattr(module, "__file__", None) or ""


def _top_level(module_name: str) -> str:
    """Return the first part of a module's dotted name."""
    return module_name.partition(".")[0]


def _module_files(modules: Iterable[types.ModuleType]) -> set[str | None]:
    """Return the path of each module's file, with None for a module that has no file."""
    return {getattr(module, "__file__", None) for module in modules}


def _is_plugin_code(file: str) -> bool:
    """Return whether a source file was run for a plug-in, or belongs to a package that defines a user's class."""
    if file in SOURCE_DIGESTS:  # which has every user's file that was run for a plug-in
        return True
    packages = {_top_level(member.__module__) for member in Component.members() if is_plugin(member)}
    modules = [module for name, module in list(sys.modules.items()) if _top_level(name) in packages]
    return file in _module_files(modules)


@contextlib.contextmanager
def blaming_user_code() -> Iterator[None]:
    """Return a context that turns an exception raised under a user's code into an `InputError`.

    Its message names the innermost line of the user's code, in place of a traceback. Any other exception passes.
    """
    try:
        yield
    except (InputError, Skip, MemoryError):
        raise
    except Exception as error:
        places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError):  # its line was never run, so the traceback lacks it
            places.append((error.filename or "", error.lineno))
        for file, line in reversed(places):
            if _is_plugin_code(file):
                raise InputError(f"{relative_name(Path(file))}, line {line}: {type(error).__name__}: {error}") from None
        raise


def _families_of(member: type[Component]) -> set[type]:
    """Return the base classes, such as `Sketch` or `Matrix`, among whose members this one is looked up by its kind."""
    too_general = {Component, Input, Algorithm}
    return {base for base in member.__mro__ if issubclass(base, Component)} - too_general


def refuse_clashes(members: Sequence[type[Component]], where: str) -> None:
    """Raise `InputError` if two of these classes have the same `kind` in the same family, as two sketches might.

    `members` are the classes of plug-ins that are used together, and `where` opens the message. A sketch and a matrix
    may share a name, and a plug-in may have the name of a built-in kind.
    """
    for first, second in itertools.combinations(members, 2):
        kind = first.model_fields["kind"].default
        have_same_kind = second.model_fields["kind"].default == kind
        if have_same_kind and _families_of(first) & _families_of(second):
            file = _source_file(first)
            place = f" in {relative_name(Path(file))}" if file else ""
            raise InputError(
                f"{where}: the kind '{kind}' is taken by {first.__name__}{place}. Give {second.__name__} another."
            )


def classes_of_files(paths: Iterable[Path]) -> list[type[Component]]:
    """Return the classes that these plug-in files define, once they are loaded, or import from modules beside them.

    A module that two plug-ins import is run only for the first, but its classes count for both.
    """
    plugins = {path.resolve() for path in paths}
    modules = []
    for path in plugins & _LOADED_FILES.keys():
        loaded = _LOADED_FILES[path]
        imported_beside_it = loaded.scope.modules.values()
        modules += [loaded.module, *imported_beside_it]
    sources = _module_files(modules)
    # `definition.plugin` is the plug-in whose loading defined the class, and `definition.source` the file of its code.
    return [
        member
        for member, definition in _CLASSES_FROM_PLUGIN_FILES.items()
        if definition.plugin in plugins or definition.source in sources
    ]


def ignoring_other_plugins(paths: Iterable[Path]) -> AbstractContextManager[None]:
    """Return a context in which classes from plug-in files other than `paths` come last when a `kind` is looked up.

    One process may have loaded the plug-ins of several sweeps. If another sweep's plug-in defines a sketch "gaussian",
    that name must still mean the built-in sketch in this sweep, or the one that its own `paths` define.
    """
    classes_of_other_files = _CLASSES_FROM_PLUGIN_FILES.keys() - set(classes_of_files(paths))
    return at_lowest_priority(classes_of_other_files)


def is_loaded_from_a_file(member: type[Component]) -> bool:
    """Return whether a class was defined while `load_file` ran a user's file."""
    return member in _CLASSES_FROM_PLUGIN_FILES


def installed() -> list[type[Component]]:
    """Return the classes that `load_entry_points` has found in installed packages."""
    return list(_INSTALLED)


def _users_classes_since(earlier_count: int) -> list[type[Component]]:
    """Return the users' classes that have been registered since the registry held `earlier_count` classes."""
    return [member for member in Component.members()[earlier_count:] if is_plugin(member)]


def _run_file(path: Path) -> None:
    """Run a user's file as a new module, and note the classes that this defines.

    It gets a `Scope` of its own, which keeps the modules that it imports apart from those of other plug-ins.
    """
    module = types.ModuleType(_FILE_MODULE_PREFIX + digest(str(path)))
    module.__file__ = str(path)
    scope = Scope(path.parent)
    scope.adopt(module)  # so that the file's import statements go through the scope
    sys.modules[module.__name__] = module
    _LOADED_FILES[path] = _LoadedFile(module, scope)

    earlier_count = len(Component.members())
    with blaming_user_code(), scope.importing():
        exec(compile_afresh(str(path)), vars(module))
    for member in _users_classes_since(earlier_count):
        _CLASSES_FROM_PLUGIN_FILES[member] = _Definition(plugin=path, source=_source_file(member) or str(path))


def load_file(path: Path) -> list[type[Component]]:
    """Run a user's Python file, unless it has been run already, and return the classes that it defines itself.

    It raises `InputError` if the file is missing, if its code fails, or if two of its classes clash in their `kind`.
    """
    if not path.is_file():
        raise InputError(f"{relative_name(path)}: no such file. Correct the path.")
    path = path.resolve()
    if path not in _LOADED_FILES:
        _run_file(path)
    refuse_clashes(classes_of_files([path]), relative_name(path))
    return [member for member, definition in _CLASSES_FROM_PLUGIN_FILES.items() if definition.source == str(path)]


@functools.cache
def load_entry_points() -> None:
    """Import every installed package that declares itself a plug-in by an entry point. A second call does nothing."""
    for point in entry_points(group=ENTRY_POINT_GROUP):
        earlier_count = len(Component.members())
        try:
            with _PACKAGES_SCOPE.importing():
                point.load()
        except Exception as error:
            raise InputError(f"the plug-in '{point.value}' failed to load: {error!r}. Mend or uninstall it.") from None
        _INSTALLED.extend(_users_classes_since(earlier_count))
        refuse_clashes(_INSTALLED, f"the plug-in '{point.value}'")


@functools.cache
def _source_digest(member: type[Component]) -> str:
    """Return the digest of the source file of a component's class, or "" if it has no file.

    The digest that was noted when the file was run is preferred, since the file may have been edited since.
    """
    file = _source_file(member)
    if not file:
        return ""
    if file in SOURCE_DIGESTS:
        return SOURCE_DIGESTS[file]
    return file_digest(Path(file))


def _origin(member: type[Component]) -> str:
    """Return how `load` finds the plug-in that defines a user's class: its file's path, or "module:" and its module."""
    if member in _CLASSES_FROM_PLUGIN_FILES:
        return relative_name(_CLASSES_FROM_PLUGIN_FILES[member].plugin)
    return _MODULE_ORIGIN_PREFIX + member.__module__


def plugin_digests(cell: Component) -> dict[str, str]:
    """Return the plug-ins whose code a cell runs, each with one digest of the files that hold the classes it uses.

    A key is the plug-in's origin: its file's path, or "module:" and its module's name. The dict is empty if the cell
    runs no user's code. Other files that the code imports or opens are not covered: `load_and_watch` finds those.
    """
    digests_by_origin: dict[str, set[str]] = {}
    for part in cell.parts():
        member = type(part)
        if is_plugin(member):
            digests_by_origin.setdefault(_origin(member), set()).add(_source_digest(member))
    return {origin: digest(sorted(digests)) for origin, digests in sorted(digests_by_origin.items())}


def in_order_of_loading(origins: Iterable[str]) -> list[str]:
    """Return these plug-ins without repeats: modules first, by name, and then files in the order that they were loaded.

    An origin is a file's path, or "module:" and a module's name. A job must load them in this order because, if two
    plug-ins import the same module, its classes are put down to whichever plug-in is loaded first.
    """
    loaded_files = [relative_name(path) for path in _LOADED_FILES]
    distinct = set(origins)
    modules = sorted(distinct.difference(loaded_files))
    files = sorted(distinct.intersection(loaded_files), key=loaded_files.index)
    return modules + files


def load(origin: str) -> None:
    """Load a plug-in by its origin: the path of a file, or "module:" and the name of a module."""
    if origin.startswith(_MODULE_ORIGIN_PREFIX):
        load_entry_points()
        with _PACKAGES_SCOPE.importing():
            importlib.import_module(origin.removeprefix(_MODULE_ORIGIN_PREFIX))
    else:
        load_file(Path(origin))


@contextlib.contextmanager
def load_and_watch(origins: Sequence[str]) -> Iterator[Watch | None]:
    """Return a context that loads these plug-ins, and records which files are imported or opened until it ends.

    It gives that record, a `Watch`, or None if there are no plug-ins. An origin is a file's path, or "module:" and a
    module's name. Within the block, an exception in a plug-in's code becomes an `InputError` that names its line.
    """
    if not origins:
        yield None
        return
    with watching() as watch, blaming_user_code():
        for origin in origins:
            load(origin)
        yield watch
