"""MATLAB files. The parts of a variable are named as in MATLAB, such as Problem.A or X{1}."""

import functools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from resketch.datasets.formats.arrays import ArrayFormat, Stored
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample
from resketch.datasets.table import folded

Parts = Iterator[tuple[str, Stored]]
_MOST_DEPTH = 6
_NUMBERS = ("double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))
_NEVER_DATA = ("char", "string", "datetime", "duration", "categorical", "function", "function_handle", "empty array")
_MENDS = {"table": "table2array", "timetable": "table2array", "cell array": "cell2mat", "struct array": "[S.field]"}


def _unreadable(kind: str) -> Stored:
    mend = "Save it as a matrix" + (f", by {_MENDS[kind]}" if kind in _MENDS else "")
    return Stored.unreadable(f"a MATLAB {kind}", mend, could_be_data=kind not in _NEVER_DATA)


def _container(name: str, kind: str, count: int, parts: Iterable[tuple[str, Stored]]) -> Parts:
    """Several elements with numbers, but with no matrix among them, are a table that we cannot put together."""
    listed = dict(parts)
    numeric = [part for part in listed.values() if not part.what]
    if count > 1 and numeric and not any(part.is_matrix for part in numeric):
        yield name, _unreadable(kind)
    if kind == "cell array" and not any(part.could_be_data for part in listed.values()):
        listed = {name: Stored.unreadable("a MATLAB cell array with no numbers", "Save numbers", could_be_data=False)}
    yield from listed.items()


def _class_of(opaque: Any) -> tuple[str, str]:
    """An object's variable, if scipy has kept that here, and its class. Its numbers are only a handle."""
    *words, _ = (word.decode("latin-1") if isinstance(word, bytes) else word for word in opaque.ravel()[0].item())
    return str(words[0]) * (len(words) > 2), str(words[-1])


def _loaded_parts(name: str, value: Any, depth: int = 0) -> Parts:
    if isinstance(value, scipy.io.matlab.MatlabOpaque):
        yield name, _unreadable(_class_of(value)[1])
    elif isinstance(value, scipy.io.matlab.MatlabFunction):
        yield name, _unreadable("function")
    elif not hasattr(value, "dtype") or 0 in value.shape:
        yield name, _unreadable("empty array")
    elif value.dtype.kind in "biufc":
        yield name, Stored(value.shape, lambda: value, entries=getattr(value, "nnz", None))
    elif not value.dtype.names and value.dtype.kind != "O":
        yield name, _unreadable("char")
    elif depth >= _MOST_DEPTH:
        yield name, _unreadable(f"variable nested over {_MOST_DEPTH} deep")
    else:
        items, fields = list(enumerate(value.ravel(order="F"), 1)), value.dtype.names
        inner = (
            [(f"{name}{f'({j})' * (len(items) > 1)}.{field}", item[field]) for j, item in items for field in fields]
            if fields
            else [(f"{name}{{{j}}}", item) for j, item in items]
        )
        parts = (part for pair in inner for part in _loaded_parts(*pair, depth + 1))
        yield from _container(name, "struct array" if fields else "cell array", len(items), parts)


def _listed(path: Path) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """Each variable's name, shape and class."""
    try:
        yield from scipy.io.whosmat(path, appendmat=False)
    except TypeError:  # scipy cannot list an object, so each variable is looked at alone
        with path.open("rb") as file:
            alone = scipy.io.matlab.varmats_from_mat(file)
        for name, stream in alone:
            try:
                yield from scipy.io.whosmat(stream)
            except TypeError:
                own, kind = _class_of(scipy.io.loadmat(stream)[name])
                yield own or name, (), kind


def _variable(path: Path, name: str) -> Any:
    return scipy.io.loadmat(path, appendmat=False, spmatrix=False, variable_names=[name])[name]


def _version_7(path: Path, is_wanted: Callable[[str, list[str]], bool], is_sizing: bool) -> Parts:
    """A struct or a cell array says nothing of its parts until it is loaded."""
    listed = [entry for entry in _listed(path) if not entry[0].startswith("__")]
    for name, shape, kind in listed:
        load, is_container = functools.partial(_variable, path, name), kind in ("struct", "cell", "object")
        if kind in (*_NUMBERS, "sparse"):
            entries = path.stat().st_size // 6 if kind == "sparse" else None
            yield name, _unreadable("empty array") if 0 in shape else Stored(shape, load, entries=entries)
        elif not is_container or not is_wanted(name, [entry[0] for entry in listed]):
            yield name, _unreadable(kind)
        elif is_sizing:
            raise ValueError(f"the size of {name} is not known")
        else:
            yield from _loaded_parts(name, load())


def _own(parent: Any, key: str) -> Any:
    """Links and storage outside the file are not followed."""
    import h5py

    return _inside(parent[key]) if isinstance(parent.get(key, getlink=True), h5py.HardLink) else None


def _inside(item: Any) -> Any:
    return None if getattr(item, "external", None) or getattr(item, "is_virtual", False) else item


def _hdf5_array(path: Path, place: str) -> Any:
    import h5py

    def numbers(stored: Any) -> Any:
        values: Any = np.zeros(0) if stored is None else stored[()]
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    with h5py.File(path, "r") as file:
        if "MATLAB_sparse" not in (item := file[place]).attrs:
            return numbers(item).T
        data, rows, starts = (numbers(_own(item, part)) for part in ("data", "ir", "jc"))
        shape = int(item.attrs["MATLAB_sparse"]), len(starts) - 1
    matrix = scipy.sparse.csc_array((data, rows.astype(np.int64), starts.astype(np.int64)), shape=shape)
    matrix.check_format(full_check=True)
    return matrix


def _hdf5_parts(path: Path, name: str, item: Any, depth: int = 0) -> Parts:
    """Version 7.3 is HDF5, with the axes reversed. Cells, and the fields of a struct array, are references."""
    import h5py

    def within(pairs: Iterable[tuple[str, Any]]) -> Parts:
        return (part for pair in pairs for part in _hdf5_parts(path, *pair, depth + 1))

    def targets(references: Any) -> Iterator[tuple[int, Any]]:
        return enumerate((_inside(item.file[reference]) for reference in references[()].ravel()), 1)

    if item is None or depth > _MOST_DEPTH:
        yield name, _unreadable("link to elsewhere" if item is None else f"variable nested over {_MOST_DEPTH} deep")
        return
    kind = item.attrs.get("MATLAB_class", b"")
    kind, load = (
        kind.decode() if isinstance(kind, bytes) else str(kind),
        functools.partial(_hdf5_array, path, item.name),
    )
    if item.attrs.get("MATLAB_empty"):
        yield name, _unreadable("empty array")
    elif "MATLAB_sparse" in item.attrs:
        shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
        yield name, Stored(shape, load, entries=item["data"].size if "data" in item else 0)
    elif isinstance(item, h5py.Group) and kind not in _NEVER_DATA:
        fields = {key: _own(item, key) for key in item}
        lists = {
            key: field for key, field in fields.items() if _is_references(field) and "MATLAB_class" not in field.attrs
        }
        plain = ((f"{name}.{key}", field) for key, field in fields.items() if key not in lists)
        several = [(f"{name}({j}).{key}", one) for key, field in lists.items() for j, one in targets(field)]
        yield from _container(name, "struct array", len(several) // max(len(lists), 1), within([*plain, *several]))
    elif kind == "cell" and _is_references(item):
        yield from _container(
            name, "cell array", item.size, within((f"{name}{{{j}}}", one) for j, one in targets(item))
        )
    else:
        yield name, Stored(item.shape[::-1], load) if kind in _NUMBERS else _unreadable(kind or "array with no class")


def _is_references(item: Any) -> bool:
    return getattr(getattr(item, "dtype", None), "kind", "") == "O"


class Matlab(ArrayFormat):
    name, endings, may_bring_a_target = "a MATLAB file", (".mat",), True

    def recognises(self, sample: Sample, source: FileOptions) -> bool:
        """Version 4 has no mark, and goes by its ending."""
        return sample.head[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")

    def contents(self, path: Path, source: FileOptions, notes: list[str], is_sizing: bool = False) -> dict[str, Stored]:
        import h5py

        asked = [name for name in (source.variable, source.target) if isinstance(name, str)]
        roots = {folded(re.split(r"[.({]", name)[0]) for name in asked if not name.lstrip("-").isdecimal()}

        def is_wanted(name: str, names: list[str]) -> bool:
            """Any variable may be, unless the options say which hold the matrix and the target."""
            return not (source.variable and roots <= set(map(folded, names))) or folded(name) in roots

        if not h5py.is_hdf5(path):
            return dict(_version_7(path, is_wanted, is_sizing))
        with h5py.File(path, "r") as file:
            keys = [key for key in file if not key.startswith("#")]
            return dict(part for key in keys for part in _hdf5_parts(path, key, _own(file, key)))
