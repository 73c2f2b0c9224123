"""MATLAB files. Those up to version 7 are read by scipy, and those of version 7.3, which are HDF5, by h5py.

A struct or a cell array is listed as its parts, which are named as in MATLAB, such as Problem.A or X{1}. Where a
function takes a `depth`, that counts the structs and cell arrays around the value.
"""

import functools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy

from resketch.datasets.formats.array_choice import Stored, is_array_name
from resketch.datasets.formats.arrays import ArrayFormat
from resketch.datasets.options import FileOptions
from resketch.datasets.samples import Sample
from resketch.datasets.table import folded

Parts = Iterator[tuple[str, Stored]]
"""The arrays in a variable, each with its name."""

_VERSION_FIELD = slice(124, 128)
_VERSION_SIGNATURES = (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
"""What that field of the header holds in versions 5 to 7 and in version 7.3, each in either byte order."""
_MOST_DEPTH = 6
_TOO_DEEP_KIND = f"variable nested over {_MOST_DEPTH} deep"
_BYTES_PER_SPARSE_ENTRY = 6
"""A guess, for a compressed file. scipy does not say how many entries a sparse matrix has without loading it."""

_INTEGER_CLASSES = ("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64")
_NUMERIC_CLASSES = ("double", "single", "logical", *_INTEGER_CLASSES)
_CONTAINER_CLASSES = ("struct", "cell", "object")
_NEVER_DATA_CLASSES = (
    "char",
    "string",
    "datetime",
    "duration",
    "categorical",
    "function",
    "function_handle",
    "empty array",
)
_CONVERSIONS = {
    "table": "table2array",
    "timetable": "table2array",
    "cell array": "cell2mat",
    "struct array": "[S.field]",
}
"""How the user can make a matrix of each of these, in MATLAB."""


class Matlab(ArrayFormat):
    """A .mat file of any version."""

    name = "a MATLAB file"
    endings = (".mat",)
    may_bring_a_target = True

    def recognises(self, sample: Sample, options: FileOptions) -> bool:
        """Return whether the header is that of version 5 or later. Version 4 has none, and goes by its ending."""
        return sample.head[_VERSION_FIELD] in _VERSION_SIGNATURES

    def contents(
        self, path: Path, options: FileOptions, notes: list[str], is_sizing: bool = False
    ) -> dict[str, Stored]:
        """Return the file's arrays by name, each with a function that loads it.

        A struct or a cell array is replaced by its parts, such as S.a or X{1}. Up to version 7 it must be loaded for
        that, so if only sizes are wanted (`is_sizing`), `ValueError` is raised instead. Nothing is added to `notes`.
        """
        import h5py

        if not h5py.is_hdf5(path):  # only version 7.3 is HDF5
            return dict(_version_7_parts(path, options, is_sizing))
        arrays: dict[str, Stored] = {}
        with h5py.File(path, "r") as file:
            for name in file:
                if not name.startswith("#"):  # MATLAB's own groups, such as #refs#
                    arrays.update(_hdf5_parts(path, name, _hdf5_child(file, name)))
        return arrays


def _unreadable(kind: str) -> Stored:
    """Return what stands for a MATLAB value that cannot be read, with advice on how to save it as a matrix.

    `kind` is its class, such as "table", or other words for it, such as "empty array".
    """
    advice = "Save it as a matrix"
    if kind in _CONVERSIONS:
        advice += f", by {_CONVERSIONS[kind]}"
    return Stored.unreadable(f"a MATLAB {kind}", advice, could_be_data=kind not in _NEVER_DATA_CLASSES)


def _listing_of_container(name: str, kind: str, element_count: int, parts: Iterable[tuple[str, Stored]]) -> Parts:
    """Yield by name what the container `name` adds to the list of a file's arrays: as a rule, just its `parts`.

    `kind` is "struct array" or "cell array", and it has `element_count` elements. If several hold only scalars or
    vectors, they are probably the rows of a table that we cannot put together. So the container is then listed too, as
    unreadable, lest one row be taken for the data. A cell array with no numbers is listed only as a whole.
    """
    stored_by_name = dict(parts)
    numeric = [stored for stored in stored_by_name.values() if stored.is_readable]
    if element_count > 1 and numeric and not any(stored.is_matrix for stored in numeric):
        yield name, _unreadable(kind)
    if kind == "cell array" and not any(stored.could_be_data for stored in stored_by_name.values()):
        yield name, Stored.unreadable("a MATLAB cell array with no numbers", "Save numbers", could_be_data=False)
    else:
        yield from stored_by_name.items()


# Versions up to 7


class _Variable(NamedTuple):
    """A variable as a file lists it, before it is loaded."""

    name: str
    shape: tuple[int, ...]
    matlab_class: str


def _version_7_parts(path: Path, options: FileOptions, is_sizing: bool) -> Parts:
    """Yield the arrays in a file of version 7 or earlier, each with its name.

    A struct or a cell array says nothing of its parts until it is loaded. So it is loaded only if, by the options, it
    may hold the matrix or the target. If only sizes are wanted (`is_sizing`), `ValueError` is raised instead.
    """
    # Names such as __function_workspace__ are not the user's variables.
    variables = [variable for variable in _list_variables(path) if not variable.name.startswith("__")]
    possibly_needed = _possibly_needed_variables([variable.name for variable in variables], options)
    for name, shape, matlab_class in variables:
        if matlab_class in _NUMERIC_CLASSES or matlab_class == "sparse":
            yield name, _numeric_variable(path, name, shape, is_sparse=matlab_class == "sparse")
        elif matlab_class in _CONTAINER_CLASSES and name in possibly_needed:
            if is_sizing:
                raise ValueError(f"the size of {name} is not known")
            yield from _loaded_parts(name, _load_variable(path, name))
        else:
            yield name, _unreadable(matlab_class)


def _possibly_needed_variables(names: list[str], options: FileOptions) -> list[str]:
    """Return which of the `names` of a file's variables may hold the matrix or the target.

    All may, unless the option `variable` is set, and both it and any `target` that is a name start with one of them.
    """
    if not options.variable:
        return names
    wanted = set()
    for option in (options.variable, options.target):
        if is_array_name(option):
            outermost = re.split(r"[.({]", str(option))[0]  # "train" in train.X
            wanted.add(folded(outermost))
    if not wanted.issubset(map(folded, names)):
        return names  # an option may name a field of any struct
    return [name for name in names if folded(name) in wanted]


def _list_variables(path: Path) -> list[_Variable]:
    """Return the name, shape and class of each variable in a file, without loading its arrays."""
    try:
        return [_Variable(*entry) for entry in scipy.io.whosmat(path, appendmat=False)]
    except TypeError:  # scipy cannot list an object
        return _list_variables_singly(path)


def _list_variables_singly(path: Path) -> list[_Variable]:
    """Return the variables of a file that holds an object, such as a table, by looking at each of them alone."""
    with path.open("rb") as file:
        streams = scipy.io.matlab.varmats_from_mat(file)
    variables = []
    for name, stream in streams:
        try:
            variables += [_Variable(*entry) for entry in scipy.io.whosmat(stream)]
        except TypeError:  # this is an object, which scipy cannot list but can load
            own_name, matlab_class = _name_and_class(scipy.io.loadmat(stream)[name])
            variables.append(_Variable(own_name or name, (), matlab_class))
    return variables


def _name_and_class(opaque: Any) -> tuple[str, str]:
    """Return the name and the class of a MATLAB object that scipy has loaded. The name is "" if scipy has not kept it.

    The object's record holds the name if it is there, the type system, the class, and numbers that are only a handle.
    """
    *fields, _handle = opaque.ravel()[0].item()
    words = [word.decode("latin-1") if isinstance(word, bytes) else str(word) for word in fields]
    name = words[0] if len(words) > 2 else ""  # two words are just the type system and the class
    return name, words[-1]


def _numeric_variable(path: Path, name: str, shape: tuple[int, ...], is_sparse: bool) -> Stored:
    """Return the size of a numeric variable of the file at `path`, with a function that loads it."""
    if 0 in shape:
        return _unreadable("empty array")
    # scipy does not say how many entries a sparse matrix has without loading it, so that is guessed.
    entries = path.stat().st_size // _BYTES_PER_SPARSE_ENTRY if is_sparse else None
    return Stored(shape, functools.partial(_load_variable, path, name), entries=entries)


def _load_variable(path: Path, name: str) -> Any:
    """Load and return one variable of a file of version 7 or earlier."""
    return scipy.io.loadmat(path, appendmat=False, spmatrix=False, variable_names=[name])[name]


def _loaded_parts(name: str, value: Any, depth: int = 0) -> Parts:
    """Yield by name the arrays in a value that scipy has loaded: itself, or the parts of a struct or cell array.

    What is not numeric is yielded too, marked as unreadable. `depth` counts the structs and cell arrays around `value`.
    """
    if isinstance(value, scipy.io.matlab.MatlabOpaque):  # an object, such as a table
        _, matlab_class = _name_and_class(value)
        yield name, _unreadable(matlab_class)
    elif isinstance(value, scipy.io.matlab.MatlabFunction):
        yield name, _unreadable("function")
    elif not hasattr(value, "dtype") or 0 in value.shape:
        yield name, _unreadable("empty array")
    elif value.dtype.kind in "biufc":  # boolean, integer, unsigned, floating or complex
        yield name, Stored(value.shape, lambda: value, entries=getattr(value, "nnz", None))
    elif not value.dtype.names and value.dtype.kind != "O":  # neither a struct nor a cell array, so it is text
        yield name, _unreadable("char")
    elif depth >= _MOST_DEPTH:
        yield name, _unreadable(_TOO_DEEP_KIND)
    else:  # a struct, which has field names, or a cell array
        parts: list[tuple[str, Stored]] = []
        for child_name, child in _loaded_children(name, value):
            parts += _loaded_parts(child_name, child, depth + 1)
        kind = "struct array" if value.dtype.names else "cell array"
        yield from _listing_of_container(name, kind, value.size, parts)


def _loaded_children(name: str, container: Any) -> Iterator[tuple[str, Any]]:
    """Yield the cells of a loaded cell array or the fields of a struct, with names such as X{1}, S.a or S(2).a."""
    fields = container.dtype.names  # None for a cell array
    for number, element in enumerate(container.ravel(order="F"), 1):
        if not fields:
            yield f"{name}{{{number}}}", element
            continue
        element_name = f"{name}({number})" if container.size > 1 else name
        for field in fields:
            yield f"{element_name}.{field}", element[field]


# Version 7.3, which is HDF5 with the axes reversed. Cells, and the fields of a struct array, are references.


def _hdf5_parts(path: Path, name: str, item: Any, depth: int = 0) -> Parts:
    """Yield by name the arrays in an HDF5 dataset or group of the MATLAB file at `path`: the item itself, or its parts.

    What is not numeric is yielded too, marked as unreadable. `item` is None for one that lies outside the file. `depth`
    counts the structs and cell arrays around it.
    """
    import h5py

    if item is None:
        yield name, _unreadable("link to elsewhere")
        return
    if depth > _MOST_DEPTH:
        yield name, _unreadable(_TOO_DEEP_KIND)
        return

    matlab_class = _hdf5_class(item)
    load = functools.partial(_load_hdf5_array, path, item.name)
    if item.attrs.get("MATLAB_empty"):
        yield name, _unreadable("empty array")
    elif "MATLAB_sparse" in item.attrs:
        yield name, Stored(_hdf5_sparse_shape(item), load, entries=item["data"].size if "data" in item else 0)
    elif isinstance(item, h5py.Group) and matlab_class not in _NEVER_DATA_CLASSES:
        yield from _hdf5_struct_parts(path, name, item, depth)
    elif matlab_class == "cell" and _holds_references(item):
        yield from _hdf5_cell_parts(path, name, item, depth)
    elif matlab_class in _NUMERIC_CLASSES:
        yield name, Stored(item.shape[::-1], load)  # MATLAB stores the axes in reverse order
    else:
        yield name, _unreadable(matlab_class or "array with no class")


def _hdf5_class(item: Any) -> str:
    """Return the MATLAB class of an HDF5 item, or "" if it has none."""
    matlab_class = item.attrs.get("MATLAB_class", b"")
    return matlab_class.decode() if isinstance(matlab_class, bytes) else str(matlab_class)


def _hdf5_sparse_shape(group: Any) -> tuple[int, int]:
    """Return the shape of a sparse matrix. An attribute gives its rows, and "jc" holds the bounds of its columns."""
    return int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1


def _hdf5_struct_parts(path: Path, name: str, group: Any, depth: int) -> Parts:
    """Yield by name the arrays in the MATLAB struct or struct array `name`, an HDF5 `group` of the file at `path`.

    `depth` counts the structs and cell arrays around it.
    """
    plain_children = []  # the fields of a single struct, such as S.a
    element_children = []  # those of each element of a struct array, such as S(2).a
    array_field_count = 0
    for field in group:
        child = _hdf5_child(group, field)
        # A struct array's field is a reference for each element. So is a cell array, but that has a class.
        if _holds_references(child) and "MATLAB_class" not in child.attrs:
            array_field_count += 1
            for number, element in enumerate(_referenced_items(child), 1):
                element_children.append((f"{name}({number}).{field}", element))
        else:
            plain_children.append((f"{name}.{field}", child))

    parts: list[tuple[str, Stored]] = []
    for child_name, child in plain_children + element_children:
        parts += _hdf5_parts(path, child_name, child, depth + 1)
    element_count = len(element_children) // max(array_field_count, 1)  # each element has every field
    yield from _listing_of_container(name, "struct array", element_count, parts)


def _hdf5_cell_parts(path: Path, name: str, references: Any, depth: int) -> Parts:
    """Yield the arrays in the MATLAB cell array `name` of the file at `path`, with names such as X{1}.

    `references` is the HDF5 dataset that points to its cells. `depth` counts the structs and cell arrays around it.
    """
    parts: list[tuple[str, Stored]] = []
    for number, cell in enumerate(_referenced_items(references), 1):
        parts += _hdf5_parts(path, f"{name}{{{number}}}", cell, depth + 1)
    yield from _listing_of_container(name, "cell array", references.size, parts)


def _holds_references(item: Any) -> bool:
    """Return whether an HDF5 item is a dataset of references to other items."""
    return hasattr(item, "dtype") and item.dtype.kind == "O"


def _referenced_items(references: Any) -> Iterator[Any]:
    """Yield the items that a dataset of references points to, with None for one that is stored outside the file."""
    for reference in references[()].ravel():
        yield _if_stored_inside(references.file[reference])


def _hdf5_child(group: Any, name: str) -> Any:
    """Return the item `name` of an HDF5 group, or None if it is absent, a link, or stored outside the file."""
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    return _if_stored_inside(group[name])


def _if_stored_inside(item: Any) -> Any:
    """Return an HDF5 item, or None if its data lies in other files, which are never opened."""
    if getattr(item, "external", None) or getattr(item, "is_virtual", False):
        return None
    return item


def _load_hdf5_array(path: Path, location: str) -> Any:
    """Load and return the dense or sparse array at this `location` within a MATLAB file that is HDF5."""
    import h5py

    with h5py.File(path, "r") as file:
        item = file[location]
        if "MATLAB_sparse" not in item.attrs:
            return _hdf5_numbers(item).T  # MATLAB stores the axes in reverse order
        # A sparse matrix is a group of the three arrays of CSC format, and its attribute is the number of rows.
        values = _hdf5_numbers(_hdf5_child(item, "data"))
        row_indices = _hdf5_numbers(_hdf5_child(item, "ir")).astype(np.int64)
        column_starts = _hdf5_numbers(_hdf5_child(item, "jc")).astype(np.int64)
        shape = int(item.attrs["MATLAB_sparse"]), len(column_starts) - 1
    matrix = scipy.sparse.csc_array((values, row_indices, column_starts), shape=shape)
    matrix.check_format(full_check=True)  # or a damaged index could lead scipy outside its arrays
    return matrix


def _hdf5_numbers(dataset: Any) -> Any:
    """Return the numbers in an HDF5 dataset as a numpy array, which is empty if the dataset is None."""
    if dataset is None:
        return np.zeros(0)
    values = dataset[()]  # h5py's way to read all of it
    if values.dtype.names:  # complex numbers are stored as records
        return values["real"] + 1j * values["imag"]
    return values
