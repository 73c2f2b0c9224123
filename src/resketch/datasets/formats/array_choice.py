"""Choose which of the arrays in a file is the matrix, and which the target.

Throughout, `arrays` is all that the file holds, by name, and `origin` is what messages call the file. A part of a
MATLAB variable has a name such as Problem.A or X{1}.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from resketch.datasets.options import FileOptions
from resketch.datasets.table import folded
from resketch.errors import InputError, suggest

_MOST_LISTED_MATRICES = 30
_MOST_LISTED_UNREADABLE = 6


@dataclass(frozen=True)
class Stored:
    """An array, or anything else that a file holds. It is loaded only if it is used."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    """Returns the array, dense or sparse."""
    entries: int | None = None
    """How many entries it stores, if it is sparse."""
    fields: int = 0
    """How many fields it has, if it is an array of records."""
    unreadable_kind: str = ""
    """What it is, such as "a MATLAB table", if it cannot be read."""
    advice: str = ""
    """What the user can do if it cannot be read."""
    could_be_data: bool = True
    """False for what is surely not the matrix, such as text or a date."""

    @classmethod
    def unreadable(cls, kind: str, advice: str, could_be_data: bool = True) -> "Stored":
        """Return the entry for something that cannot be read. `kind` and `advice` are words for a message."""
        return cls((), lambda: None, unreadable_kind=kind, advice=advice, could_be_data=could_be_data)

    @property
    def is_readable(self) -> bool:
        """Whether it can be loaded."""
        return not self.unreadable_kind

    @property
    def is_matrix(self) -> bool:
        """Whether it has two or more axes longer than 1. A stack of matrices is not read, but may be what is meant."""
        long_axes = [length for length in self.shape if length > 1]
        return len(long_axes) > 1


class Choice(NamedTuple):
    """The names of the arrays that hold the matrix and the target."""

    matrix: str
    target: str | None
    """None if there is no target, or if it is a column of the matrix."""


def is_array_name(option: object) -> bool:
    """Return whether the value of an option such as `target` is a name, rather than a column's number or None."""
    return isinstance(option, str) and not option.lstrip("-").isdecimal()


def choose_arrays(arrays: dict[str, Stored], options: FileOptions, origin: str, has_rhs_file: bool) -> Choice:
    """Return which of a file's `arrays` are the matrix and the target, by the options `variable` and `target`.

    If those leave a choice, or name no array, raise `InputError`, which calls the file `origin`. `has_rhs_file` says
    whether the arrays are "A" and "b", from the two files of a SuiteSparse archive.
    """
    if options.first and not options.variable and options.first.dialect.part in arrays:
        return Choice(str(options.first.dialect.part), target=None)
    targets = []  # the names that match the option `target`
    if options.target is not None and len(arrays) > 1:  # with one array, the target is one of its columns
        targets = _arrays_named(arrays, str(options.target))
    if options.variable:
        candidates = _arrays_under_variable(arrays, options.variable, targets, origin)
    else:
        candidates = _arrays_beside_target(arrays, targets)
    matrix = _choose_matrix(arrays, candidates, origin, has_rhs_file)

    if not targets and len(arrays) > 1 and is_array_name(options.target):
        raise InputError(f"{origin}: no array '{options.target}' (the target). {suggest(options.target, arrays)}")
    return Choice(matrix, _choose_target(targets, matrix, origin))


def _struct_of(name: str) -> str:
    """Return the struct that an array is a field of: "train" for "train.X", and "" for one that is in no struct."""
    return name.rpartition(".")[0]


def _field_of(name: str) -> str:
    """Return an array's name without its struct: "X" for "train.X"."""
    return name.rpartition(".")[2]


def _arrays_named(arrays: dict[str, Stored], wanted: str) -> list[str]:
    """Return the names of the arrays that best match `wanted`.

    An exact spelling is better than one in another letter case. After that, a whole name is better than the field of a
    MATLAB struct, such as the "X" of "train.X".
    """
    matches_by_merit = (
        [name for name in arrays if name == wanted],
        [name for name in arrays if _field_of(name) == wanted],
        [name for name in arrays if folded(name) == folded(wanted)],
        [name for name in arrays if folded(_field_of(name)) == folded(wanted)],
    )
    for matches in matches_by_merit:
        if matches:
            return matches
    return []


def _arrays_under_variable(arrays: dict[str, Stored], variable: str, targets: list[str], origin: str) -> list[str]:
    """Return the names of the `arrays` that the option `variable` may mean: those so called, or else its parts.

    The parts of a MATLAB variable S have names such as S.a, S{1} or S(2).a. Those among `targets`, the names that match
    the option `target`, are left out. If nothing fits, raise `InputError`, which calls the file `origin`.
    """
    named = _arrays_named(arrays, variable)
    if named:
        return named
    prefixes = tuple(folded(variable) + separator for separator in ".{(")
    parts = [name for name in arrays if name not in targets and folded(name).startswith(prefixes)]
    if parts:
        return parts
    if list(arrays) == ["A"]:  # our own name for the one array of a format that has no names
        return ["A"]
    raise InputError(f"{origin}: no array '{variable}'. {suggest(variable, arrays)}")


def _arrays_beside_target(arrays: dict[str, Stored], targets: list[str]) -> list[str]:
    """Return the names of the `arrays` that may be the matrix: all but `targets`, which match the option `target`.

    If there is one target, the data in its own MATLAB struct is preferred: "train.X" to "test.X" for "train.y".
    """
    others = [name for name in arrays if name not in targets]
    if len(targets) == 1:
        struct = _struct_of(targets[0])
        siblings = [name for name in others if _struct_of(name) == struct and arrays[name].could_be_data]
        if siblings:
            return siblings
    return others


def _choose_matrix(arrays: dict[str, Stored], candidates: list[str], origin: str, has_rhs_file: bool) -> str:
    """Return which of the `candidates`, which are names of a file's `arrays`, is the matrix.

    If none can be, or several, raise `InputError`, which calls the file `origin`. The SuiteSparse collection comes as a
    MATLAB struct "Problem", or as one file for "A" and one for "b" (`has_rhs_file`).
    """
    readable = [name for name in candidates if arrays[name].is_readable]
    is_suitesparse = has_rhs_file or all(name.startswith("Problem.") for name in readable)
    if is_suitesparse:
        for name in ("A", "Problem.A"):  # that collection says which array is the matrix
            if name in readable:
                return name

    matrices = [name for name in readable if arrays[name].is_matrix]
    if not matrices:
        matrices = readable  # a vector will do
    _refuse_unreadable_rivals(arrays, candidates, matrices, origin)
    if not matrices:
        raise InputError(f"{origin}: it holds no numeric array.")
    if len(matrices) > 1:
        listed = ", ".join(matrices[:_MOST_LISTED_MATRICES])
        raise InputError(f"{origin}: it holds the arrays {listed}. Set `variable` to one.")
    return matrices[0]


def _refuse_unreadable_rivals(
    arrays: dict[str, Stored], candidates: list[str], matrices: list[str], origin: str
) -> None:
    """Raise `InputError` if one of the `candidates` cannot be read, and may be what the user means.

    `candidates` are the names of the `arrays` that may be the matrix, and `matrices` are the readable ones that suit.
    Text and dates are passed over, unless there are no such `matrices` at all. `origin` names the file in the message.
    """
    unreadable = [name for name in candidates if not arrays[name].is_readable]
    rivals = [name for name in unreadable if arrays[name].could_be_data]
    if not rivals and not matrices:
        rivals = unreadable
    if not rivals:
        return
    held = ", ".join(f"'{name}' ({arrays[name].unreadable_kind})" for name in rivals[:_MOST_LISTED_UNREADABLE])
    if len(rivals) > _MOST_LISTED_UNREADABLE:
        held += ", ..."
    advice = arrays[rivals[0]].advice
    if matrices:
        advice += f", or set `variable` to what can be read: {', '.join(matrices[:_MOST_LISTED_UNREADABLE])}"
    raise InputError(f"{origin}: it holds {held}, which cannot be read. {advice}.")


def _choose_target(targets: list[str], matrix: str, origin: str) -> str | None:
    """Return which of `targets`, the names of arrays that match the option `target`, is meant, or None if none does.

    One in the same MATLAB struct as the array `matrix` is preferred. If several remain, or the matrix itself, raise
    `InputError`, which calls the file `origin`.
    """
    if not targets:
        return None
    siblings = [name for name in targets if _struct_of(name) == _struct_of(matrix)]
    if siblings:
        targets = siblings
    if len(targets) > 1 or matrix in targets:
        raise InputError(
            f"{origin}: the target could be {' or '.join(targets)}. Set `target` to one, other than {matrix}."
        )
    return targets[0]
