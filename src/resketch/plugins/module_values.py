"""Pickle a function together with the values that a notebook has set on the user's own modules.

cloudpickle stores by name whatever can be imported. A job would then import `helper` from its file, and miss
`helper.RIDGE = 10`. So the plain values of each such module that the function can reach travel with it, if a fresh
import would not give them.
"""

import functools
import importlib
import io
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from resketch.changes.states import is_users_file
from resketch.errors import InputError
from resketch.machine.files import file_digest, shown

ModuleValues = dict[str, tuple[str, dict[str, Any]]]
"""By the module's name: the digest of its file, and its variables."""

_CACHED = type(functools.cache(len))
_SCALARS = (type(None), bool, int, float, complex, str, bytes, range)
_COMPARING = f"""
import sys
sys.path[:] = sys.argv[2:]
from {__name__} import _write_differing_names
_write_differing_names(sys.argv[1])
"""
_DEEPEST = 8
"""Containers that are nested more deeply may hold themselves."""


def _is_plain(value: Any, depth: int = 0) -> bool:
    """Return whether a value is numbers and text alone, so that a copy of it serves as well."""
    if type(value) in (list, tuple):
        return depth < _DEEPEST and all(_is_plain(item, depth + 1) for item in value)
    if type(value) is dict:
        return _is_plain(list(value.items()), depth)
    if type(value) is np.ndarray:
        return not value.dtype.hasobject
    return type(value) in _SCALARS or isinstance(value, np.generic | PurePath)


def _users_module(value: Any) -> ModuleType | None:
    """Return the user's own importable module that a value is, or was defined in, if there is one."""
    if isinstance(value, ModuleType):
        module: ModuleType | None = value
    elif isinstance(value, FunctionType | type | _CACHED):
        module = sys.modules.get(value.__module__)
    else:
        module = sys.modules.get(type(value).__module__)
    if module is None or module.__name__ == "__main__":
        return None
    file = getattr(vars(module).get("__spec__"), "origin", None) or ""
    return module if file.endswith(".py") and is_users_file(file) else None


def _empty_cache(parameters: dict[str, Any]) -> Any:
    """Return a cached function that calls what `_fill_cache` gives it. In two steps, one may call itself."""

    def call(*arguments: Any, **named: Any) -> Any:
        return cached.__wrapped__(*arguments, **named)

    cached = functools.lru_cache(**parameters)(call)
    return cached


def _fill_cache(cached: Any, function: Callable[..., Any]) -> None:
    functools.update_wrapper(cached, function)


class _Pickler(cloudpickle.Pickler):
    """It notes the user's modules that it stores by name, and stores a notebook's cached functions by value."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        if module := _users_module(value):
            self.modules.append(module)
        elif isinstance(value, _CACHED) and (value.__module__ == "__main__" or "<locals>" in value.__qualname__):
            return _empty_cache, (value.cache_parameters(),), value.__wrapped__, None, None, _fill_cache
        return super().reducer_override(value)


def _source_digest(module: ModuleType) -> str:
    path = Path(module.__file__ or "")
    return file_digest(path) if path.is_file() else ""


def _values_of(modules: Iterable[ModuleType]) -> ModuleValues:
    """Return the plain values of these modules, and of the user's modules that they use in turn.

    Private ones are left behind. Such a flag may say that something has been set up which a job still has to set up.
    """
    found: ModuleValues = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module.__name__ in found:
            continue
        public = {name: value for name, value in vars(module).items() if not name.startswith("_")}
        plain = {name: value for name, value in public.items() if _is_plain(value)}
        found[module.__name__] = _source_digest(module), plain
        waiting += filter(None, map(_users_module, list(vars(module).values())))
    return dict(sorted(found.items()))


def _are_equal(one: Any, other: Any) -> bool:
    try:
        np.testing.assert_equal(one, other)
    except (AssertionError, TypeError, ValueError):
        return False
    return True


def _write_differing_names(file: str) -> None:
    """In a new process, replace the pickled values in a file by the names of those that an import does not give."""
    absent = object()
    differing = {}
    for name, (_, variables) in pickle.loads(Path(file).read_bytes()).items():
        fresh = vars(importlib.import_module(name))
        differing[name] = [key for key, value in variables.items() if not _are_equal(fresh.get(key, absent), value)]
    Path(file).write_bytes(pickle.dumps(differing))


def _unlike_a_fresh_import(values: ModuleValues) -> ModuleValues:
    """Return those values that a new process would not have. The others stay free to follow a later edit of a file."""
    if not any(variables for _, variables in values.values()):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "values")
        file.write_bytes(pickle.dumps(values))
        command = [sys.executable, "-c", _COMPARING, str(file), *sys.path]
        if subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode:
            return {}  # a module cannot be imported, and the job will say why
        differing = pickle.loads(file.read_bytes())
    return {
        name: (digest, {key: variables[key] for key in differing[name]})
        for name, (digest, variables) in values.items()
        if differing[name]
    }


def pickled(function: Callable[..., Any]) -> tuple[bytes, ModuleValues]:
    """Return a function as a pickle, and the values that have been set on the user's modules within its reach."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(function)
    return file.getvalue(), _unlike_a_fresh_import(_values_of(pickler.modules))


def set_values(values: ModuleValues) -> None:
    """Import these modules, and give them the values that they had in the notebook.

    It raises `InputError` where that might undo an edit which has been made to a module's file since.
    """
    for name, (digest, variables) in values.items():
        module = importlib.import_module(name)
        is_edited = _source_digest(module) != digest
        for variable, value in variables.items():
            if is_edited and not _are_equal(vars(module).get(variable, value), value):
                raise InputError(
                    f"{shown(Path(module.__file__ or name))}: it was edited after a notebook's function was saved, "
                    f"which had another {name}.{variable}. Call `resketch.run` again."
                )
        vars(module).update(variables)
