"""Turn a sweep that is written in Python, with arrays, functions and objects in it, into data that YAML can hold."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.components import Component
from resketch.datasets.sources import DATA
from resketch.errors import InputError
from resketch.machine.files import replacing
from resketch.plugins.classes import CLASSES
from resketch.problems.base import Arrays, Given, as_arrays, is_table
from resketch.values import Array, Sparse, is_sparse

_PATH_KEYS = ("path", "target_path", "plugins", "depends_on")
"""The keys of a sweep whose values are paths."""
_DATA_KEYS_WITH_TARGET = ("problem", "dataset")
_DATA_KEYS = (*_DATA_KEYS_WITH_TARGET, "matrix", "subspace")
"""The parameters whose values are data."""


@dataclass(frozen=True)
class PlainSweep:
    """A sweep as plain data, with the functions that were replaced by their names."""

    content: dict[str, Any]
    functions: list[Callable[..., Any]]


def make_plain(sweep: Mapping[str, Any], folder: Path) -> PlainSweep:
    """Return a sweep as data that YAML can hold, with the functions in it that were replaced by their names.

    Its arrays are saved to files, and labelled "data 1", "data 2" and so on if several have no name. Its paths, which
    are relative to `folder`, become relative to the current folder.
    """
    converter = _Converter(folder)
    content = converter.convert(sweep, key="")
    _number_unnamed_data(converter.unnamed_data)
    return PlainSweep(content, converter.functions)


def save_arrays(given: Given) -> dict[str, Any]:
    """Save arrays under data/arrays, and return the entry by which a sweep file names them.

    Jobs are other processes, so arrays reach them through files, which are named by their content.
    """
    arrays = given.arrays()
    stem = DATA / "arrays" / given.digest
    path = stem.with_suffix(".npz" if is_sparse(arrays.A) else ".npy")
    _save_unless_present(path, arrays.A)
    entry = {"kind": "file", "path": str(path)}
    if arrays.b is not None:
        target_path = stem.with_suffix(".b.npy")
        _save_unless_present(target_path, arrays.b)
        entry["target_path"] = str(target_path)
    return entry


def _save_unless_present(path: Path, array: Array | Sparse) -> None:
    """Write a dense or sparse array to `path`. A file that is there already holds the same array, and is left."""
    if path.exists():
        return
    with replacing(path) as scratch, scratch.open("wb") as file:
        if is_sparse(array):
            scipy.sparse.save_npz(file, array)
        else:
            np.save(file, array)


def _number_unnamed_data(entries: list[dict[str, Any]]) -> None:
    """Label the entries of arrays without a name "data 1", "data 2" and so on, if there are several different ones."""
    distinct_paths = list(dict.fromkeys(entry["path"] for entry in entries))
    if len(distinct_paths) <= 1:
        return
    for entry in entries:
        number = distinct_paths.index(entry["path"]) + 1
        entry["label"] = f"data {number}"


class _Converter:
    """Makes the values of one sweep plain, and collects the functions and the unnamed arrays that it meets."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        """The folder to which the sweep's paths are relative."""
        self.functions: list[Callable[..., Any]] = []
        self.unnamed_data: list[dict[str, Any]] = []
        """The entries that stand for arrays without a name."""

    def convert(self, value: Any, key: str) -> Any:
        """Return `value` as dicts, lists, text and numbers. `key` is the nearest key under which it stands."""
        # Data goes by stages: a bare matrix is wrapped as `Arrays`, those are checked and copied into a `Given` input,
        # and that is saved to files.
        if _is_bare_data(value, key):
            value = as_arrays(value, needs_target=key in _DATA_KEYS_WITH_TARGET)
        if isinstance(value, Arrays):
            value = Given.holding(value)
        if isinstance(value, Given):
            return self._entry_of_arrays(value)
        if inspect.isfunction(value):
            return self._name_of_function(value, key)
        if isinstance(value, Component):
            value = _entry_of_component(value, key)
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        return self._convert_builtin(value, key)

    def _convert_builtin(self, value: Any, key: str) -> Any:
        """Return a dict, list, path, text or number in its plain form. Raise `InputError` for any other type."""
        if isinstance(value, Mapping):
            return {str(name): self.convert(item, name) for name, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [self.convert(item, key) for item in value]
        if isinstance(value, os.PathLike | str):
            is_style_file = key == "style" and str(value).endswith(".mplstyle")
            if key in _PATH_KEYS or is_style_file:
                return str(self.folder / Path(value).expanduser())
            return str(value)
        if value is None or isinstance(value, int | float):
            return value
        raise InputError(
            f"the sweep, at `{key}`: a {type(value).__name__} cannot stand here. Give numbers, text or lists."
        )

    def _entry_of_arrays(self, given: Given) -> dict[str, Any]:
        """Save arrays, and return the entry that names their files, with their name as its label if they have one."""
        entry = save_arrays(given)
        name = given.arrays().name
        if name == Arrays.name:  # the class's default, so the user gave none
            self.unnamed_data.append(entry)
        else:
            entry["label"] = str(name)
        return entry

    def _name_of_function(self, function: Callable[..., Any], key: str) -> str:
        """Collect a user's function, and return its name. Raise `InputError` if no decorator of ours marks it."""
        if function not in CLASSES:  # which holds the class that each decorated function has become
            raise InputError(
                f"the sweep, at `{key}`: the function {function.__name__} is not marked. "
                "Put @resketch.sketch, @resketch.algorithm(...) or @resketch.experiment above it."
            )
        self.functions.append(function)
        return function.__name__


def _is_bare_data(value: Any, key: str) -> bool:
    """Return whether a value is a matrix or a DataFrame that is meant as data, although it is not wrapped in `Arrays`.

    A numpy matrix is data only under a key that takes data. Elsewhere it stands for a list of lists.
    """
    if not is_table(value):
        return False
    return key in _DATA_KEYS or not isinstance(value, np.ndarray)


def _entry_of_component(component: Component, key: str) -> dict[str, Any]:
    """Return the `kind` of a sketch, a problem or the like, with the parameters that the user has set.

    Raise `InputError` if a job could not find its class by that `kind`.
    """
    its_class = type(component)
    is_registered = its_class in its_class.members()
    if not is_registered:  # it only inherits its `kind`, which would name another class
        raise InputError(
            f"the sweep, at `{key}`: the class {its_class.__name__} has no `kind` of its own, so a sweep cannot "
            "name it. Give it one, in a file that is listed under `plugins`."
        )
    is_made_from_a_function = its_class in CLASSES.values()  # such a function is saved to a file for the jobs
    if its_class.__module__ == "__main__" and not is_made_from_a_function:
        raise InputError(
            f"the sweep, at `{key}`: jobs cannot import the class {its_class.__name__}. Put it in a file that is "
            "listed under `plugins`, or write it as a function."
        )
    wanted = {"kind", *(component.model_fields_set - component.internal)}
    return {name: value for name, value in component.field_values().items() if name in wanted}
