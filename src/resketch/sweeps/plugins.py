"""Load users' sketches, problems and experiments, and tell which code each came from."""

import ast
import contextlib
import functools
import importlib
import sys
import traceback
import types
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path

from resketch.components import Component, is_foreign
from resketch.errors import InputError, Skip
from resketch.files import digest, file_digest, shown
from resketch.problems import Input

ENTRY_POINT_GROUP = "resketch.plugins"

_FILES: dict[str, list[Path]] = {}
"""For each module loaded from a user's file: that file, then the neighbours that it imported."""


def source_files(module: str) -> list[Path]:
    """The files of a user's module, or of the package that it is in."""
    if module in _FILES:
        return _FILES[module]
    top = sys.modules.get(module.partition(".")[0])
    if folders := getattr(top, "__path__", None):
        return sorted(path for folder in folders for path in Path(folder).rglob("*.py"))
    return [Path(file)] if (file := getattr(top, "__file__", None)) else []


@contextlib.contextmanager
def blaming_user_code() -> Iterator[None]:
    """Report an exception raised under a user's code by its file and line, not by a traceback."""
    try:
        yield
    except (InputError, Skip, MemoryError):
        raise
    except Exception as error:
        modules = {*_FILES, *(member.__module__ for member in Component.members() if is_foreign(member))}
        files = {str(path) for module in modules for path in source_files(module)}
        places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
        places += [(error.filename or "", error.lineno)] if isinstance(error, SyntaxError) else []
        for file, line in reversed(places):
            if file in files:
                raise InputError(f"{shown(Path(file))}, line {line}: {type(error).__name__}: {error}") from None
        raise


_YIELDING = ("sparse_sign", "leverage_sampling", "preconditioned_least_squares", "two_clusters", "images")
"""Kinds that an earlier release left free. A plug-in that has one of these names keeps it."""


def _refuse_clashes(new: list[type[Component]], where: str) -> None:
    def families(member: type[Component]) -> set[type]:
        return {base for base in member.__mro__ if issubclass(base, Component)} - {Component, Input}

    for member in new:
        kind = member.model_fields["kind"].default
        for other in Component.members():
            if (
                other is not member
                and other.model_fields["kind"].default == kind
                and families(member) & families(other)
                and (is_foreign(other) or kind not in _YIELDING)
            ):
                raise InputError(
                    f"{where}: the kind '{kind}' is taken by {other.__name__}. Give {member.__name__} another."
                )


def load_file(path: Path) -> list[type[Component]]:
    """Run a user's Python file, once, and return the components that it defines."""
    if not path.is_file():
        raise InputError(f"{shown(path)}: no such file. Correct the path.")
    path = path.resolve()
    name = f"resketch_plugin_{digest(str(path))}"
    if name not in _FILES:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__, _FILES[name] = str(path), _with_neighbours(path)
        sys.path.append(str(path.parent))
        known = len(Component.members())
        with blaming_user_code():  # compiled afresh: a cached .pyc can miss an edit made within a second
            exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), module.__dict__)
        _refuse_clashes(Component.members()[known:], shown(path))
    return [member for member in Component.members() if member.__module__ == name]


def _with_neighbours(path: Path) -> list[Path]:
    """A file, then the modules beside it that it imports, directly or through one another."""
    found = [path]
    for file in found:
        try:
            nodes = list(ast.walk(ast.parse(file.read_bytes())))
        except (SyntaxError, ValueError):
            continue  # importing it will say where
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
        for top in sorted({name.partition(".")[0] for name in names} - {"resketch"}):
            beside = [path.parent / f"{top}.py", *sorted((path.parent / top).rglob("*.py"))]
            found += [module for module in beside if module.is_file() and module not in found]
    return found


@functools.cache
def load_entry_points() -> None:
    for point in entry_points(group=ENTRY_POINT_GROUP):
        known = len(Component.members())
        try:
            point.load()
        except Exception as error:
            raise InputError(f"the plug-in '{point.value}' failed to load: {error!r}. Mend or uninstall it.") from None
        _refuse_clashes(Component.members()[known:], f"the plug-in '{point.value}'")


@functools.cache
def _origin(module: str) -> tuple[str, str]:
    """How a job can load a module again, and a digest of its source."""
    files = set(source_files(module))
    owner = module if module in _FILES else next((m for m, own in _FILES.items() if files <= set(own)), module)
    origin = shown(_FILES[owner][0]) if owner in _FILES else f"module:{owner}"
    return origin, digest([file_digest(path) for path in source_files(owner)])


def code_behind(cell: Component) -> dict[str, str]:
    """The users' code that a cell runs: each origin, as `load` takes it, with a digest of its source."""
    modules = {base.__module__ for part in cell.parts() for base in type(part).__mro__ if is_foreign(base)}
    return dict(sorted(map(_origin, modules)))


def load(origin: str) -> None:
    if origin.startswith("module:"):
        load_entry_points()
        importlib.import_module(origin.removeprefix("module:"))
    else:
        load_file(Path(origin))
