"""Pickle a function together with the values that a notebook has set on the user's own modules.

cloudpickle stores by name whatever can be imported. A job would then import `helper` from its file, and miss
`helper.RIDGE = 10`. So the plain values of each such module that the function can reach travel with it.
"""

import functools
import importlib
import io
import sys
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


def pickled(function: Callable[..., Any]) -> tuple[bytes, ModuleValues]:
    """Return a function as a pickle, and the values of the user's modules that it can reach."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(function)
    return file.getvalue(), _values_of(pickler.modules)


def _are_equal(one: Any, other: Any) -> bool:
    try:
        np.testing.assert_equal(one, other)
    except (AssertionError, TypeError, ValueError):
        return False
    return True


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
