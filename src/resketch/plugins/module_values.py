"""Pickle a function together with the values that a notebook has set on the user's own modules.

cloudpickle stores by name whatever can be imported. A job would then import `helper` from its file, and miss
`helper.RIDGE = 10`. So the plain values of each such module that the function can reach travel with it.
"""

import functools
import importlib
import io
import sys
from collections.abc import Callable, Iterable
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from resketch.changes.states import is_users_file

ModuleValues = dict[str, dict[str, Any]]
"""By the module's name, and then by the variable's."""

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


def _values_of(modules: Iterable[ModuleType]) -> ModuleValues:
    """Return the plain values of these modules, and of the user's modules that they use in turn."""
    found: ModuleValues = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module.__name__ in found:
            continue
        variables = {name: value for name, value in vars(module).items() if not name.startswith("__")}
        found[module.__name__] = {name: value for name, value in variables.items() if _is_plain(value)}
        waiting += filter(None, map(_users_module, variables.values()))
    return dict(sorted(found.items()))


def pickled(function: Callable[..., Any]) -> tuple[bytes, ModuleValues]:
    """Return a function as a pickle, and the values of the user's modules that it can reach."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(function)
    return file.getvalue(), _values_of(pickler.modules)


def set_values(values: ModuleValues) -> None:
    """Import these modules, and give them the values that they had in the notebook."""
    for name, variables in values.items():
        vars(importlib.import_module(name)).update(variables)
