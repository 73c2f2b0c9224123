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
from resketch.machine.files import file_digest, relative_name

ModuleValues = dict[str, tuple[str, dict[str, Any]]]
"""By the module's name: the digest of its file, and its variables. Saved plug-ins hold these plain types."""

_CachedFunction = type(functools.cache(len))
"""The class of a function under `functools.cache` or `lru_cache`, which has no public name."""
_SCALARS = (type(None), bool, int, float, complex, str, bytes, range)
_COMPARING_SCRIPT = f"""
import sys
sys.path[:] = sys.argv[2:]
from {__name__} import _write_differing_names
_write_differing_names(sys.argv[1])
"""
"""What a new process runs. Its arguments are a file, and then the entries of its `sys.path`."""
_DEEPEST = 8
"""The deepest nesting of containers that is followed. One that is nested more deeply may hold itself."""


def _is_plain(value: Any, depth: int = 0) -> bool:
    """Return whether a value is numbers and text alone, so that a copy of it serves as well.

    Arrays, lists, tuples and dicts of those count. `depth` is how many containers lie around the value. It is limited,
    since a container may hold itself.
    """
    if type(value) in (list, tuple):
        return depth < _DEEPEST and all(_is_plain(item, depth + 1) for item in value)
    if type(value) is dict:
        return _is_plain(list(value.items()), depth)
    if type(value) is np.ndarray:
        return not value.dtype.hasobject
    return type(value) in _SCALARS or isinstance(value, np.generic | PurePath)


def _users_module(value: Any) -> ModuleType | None:
    """Return the user's own importable module that a value belongs to, or None if it belongs to no such module.

    A module belongs to itself, a function or a class to the module that defines it, and any other value to the module
    that defines its class. A notebook's or a script's `__main__` does not count.
    """
    if isinstance(value, ModuleType):
        module: ModuleType | None = value
    elif isinstance(value, FunctionType | type | _CachedFunction):
        module = sys.modules.get(value.__module__)
    else:
        module = sys.modules.get(type(value).__module__)
    if module is None or module.__name__ == "__main__":
        return None
    spec = vars(module).get("__spec__")
    file = getattr(spec, "origin", None)
    if file and file.endswith(".py") and is_users_file(file):
        return module
    return None


def _empty_cache(parameters: dict[str, Any]) -> Any:
    """Return a function under `lru_cache(**parameters)` that has no body yet. `_fill_cache` gives it one.

    A cached function is unpickled in these two steps so that its body may refer to the cached function itself, as a
    recursive one does. Saved plug-ins name both steps, so neither may be renamed or moved.
    """

    def call(*arguments: Any, **named: Any) -> Any:
        """Call the body that has been given since."""
        return cached.__wrapped__(*arguments, **named)

    cached = functools.lru_cache(**parameters)(call)
    return cached


def _fill_cache(cached: Any, function: Callable[..., Any]) -> None:
    """Make `function` the body of a cached function from `_empty_cache`, by setting that one's `__wrapped__`."""
    functools.update_wrapper(cached, function)


def _is_importable(function: Any) -> bool:
    """Return whether another process could import a function: it is neither a notebook's, nor inside a function."""
    return function.__module__ != "__main__" and "<locals>" not in function.__qualname__


class _Pickler(cloudpickle.Pickler):
    """A pickler that stores a notebook's cached functions by value, and lists the user's modules that it meets.

    Those modules, in `modules`, are stored by name alone.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        """Return pickle's recipe for a value, and note the user's module that the value belongs to, if any."""
        module = _users_module(value)
        if module is not None:
            self.modules.append(module)
        elif isinstance(value, _CachedFunction) and not _is_importable(value):
            # The recipe: make it by `_empty_cache(parameters)`, and then call `_fill_cache(made, body)`.
            # The two Nones say that it holds no items of a list or of a dict.
            parameters = value.cache_parameters()
            body = value.__wrapped__
            return _empty_cache, (parameters,), body, None, None, _fill_cache
        return super().reducer_override(value)


def _source_digest(module: ModuleType) -> str:
    """Return the digest of a module's file as it is now, or "" if it has none."""
    path = Path(module.__file__ or "")
    return file_digest(path) if path.is_file() else ""


def _values_of(modules: Iterable[ModuleType]) -> ModuleValues:
    """Return the plain values (numbers and text) of these modules, and of the user's modules that they use in turn.

    Each module's name maps to a pair: the digest of its file, and its variables. Variables that begin with an
    underscore are left out. One might be a flag such as `_is_loaded`, which would make a job skip a step that it still
    has to do.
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
        for value in list(vars(module).values()):
            used_module = _users_module(value)
            if used_module is not None:
                waiting.append(used_module)
    return dict(sorted(found.items()))


def _are_equal(one: Any, other: Any) -> bool:
    """Return whether two plain values are equal. Arrays are compared entry by entry, and NaN equals NaN."""
    try:
        np.testing.assert_equal(one, other)
    except (AssertionError, TypeError, ValueError):
        return False
    return True


def _write_differing_names(file: str) -> None:
    """Overwrite a file of modules' variables with the names of those to which a fresh import gives a different value.

    The file holds a pickle of {module's name: (digest, variables)}, and is left with one of {module's name: [names]}. A
    variable that the import does not define counts as different. This is run in a new process, where the modules have
    not been imported yet.
    """
    values: ModuleValues = pickle.loads(Path(file).read_bytes())
    absent = object()  # equal to no value
    differing: dict[str, list[str]] = {}
    for module_name, (_, variables) in values.items():
        fresh_variables = vars(importlib.import_module(module_name))
        differing[module_name] = [
            name for name, value in variables.items() if not _are_equal(fresh_variables.get(name, absent), value)
        ]
    Path(file).write_bytes(pickle.dumps(differing))


def _unlike_a_fresh_import(values: ModuleValues) -> ModuleValues:
    """Return only those variables of the modules that a fresh import would not give, such as a notebook has changed.

    `values` and the result map each module's name to the digest of its file and its variables. The import is tried in a
    new process. Unchanged variables are left out, so that a later edit to them in the module's file takes effect.
    """
    if not any(variables for _, variables in values.values()):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "values")
        file.write_bytes(pickle.dumps(values))
        command = [sys.executable, "-c", _COMPARING_SCRIPT, str(file), *sys.path]
        # The script overwrites the file with the names of the variables that differ, by module.
        comparison = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        if comparison.returncode != 0:
            return {}  # a module cannot be imported, and the job will say why
        differing_names = pickle.loads(file.read_bytes())
    changed: ModuleValues = {}
    for module_name, (digest, variables) in values.items():
        changed_variables = {name: variables[name] for name in differing_names[module_name]}
        if changed_variables:
            changed[module_name] = digest, changed_variables
    return changed


def pickled(function: Callable[..., Any]) -> tuple[bytes, ModuleValues]:
    """Return a function as a pickle, and the values that have been set on the user's modules within its reach."""
    file = io.BytesIO()
    pickler = _Pickler(file)
    pickler.dump(function)
    values = _values_of(pickler.modules)
    return file.getvalue(), _unlike_a_fresh_import(values)


def _refuse_to_undo_an_edit(name: str, module: ModuleType, saved_variables: dict[str, Any]) -> None:
    """Raise `InputError` if the edited module `name` gives a variable another value than the one that was saved."""
    for variable, saved_value in saved_variables.items():
        present_value = vars(module).get(variable, saved_value)  # a variable that the file lacks is no conflict
        if not _are_equal(present_value, saved_value):
            raise InputError(
                f"{relative_name(Path(module.__file__ or name))}: it was edited after a notebook's function was saved, "
                f"which had another {name}.{variable}. Call `resketch.run` again."
            )


def set_values(values: ModuleValues) -> None:
    """Import the user's modules, and give their variables the values that a notebook had set.

    `values` maps each module's name to the digest that its file had then, and those variables. If the file has been
    edited since, and gives one of them a different value, this raises `InputError`, as setting it might undo the edit.
    """
    for name, (saved_digest, variables) in values.items():
        module = importlib.import_module(name)
        if _source_digest(module) != saved_digest:
            _refuse_to_undo_an_edit(name, module, variables)
        vars(module).update(variables)
