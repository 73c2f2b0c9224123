"""The choice among a file's arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from resketch.datasets.options import FileOptions
from resketch.datasets.table import folded
from resketch.errors import InputError, suggest


@dataclass(frozen=True)
class Stored:
    """Something that a file holds. It is loaded only if it is used."""

    shape: tuple[int, ...]
    load: Callable[[], Any]
    entries: int | None = None
    """Of a sparse one."""
    fields: int = 0
    """Of an array of records."""
    what: str = ""
    """What it is, if it cannot be read."""
    mend: str = ""
    could_be_data: bool = True

    @classmethod
    def unreadable(cls, what: str, mend: str, could_be_data: bool = True) -> "Stored":
        return cls((), lambda: None, what=what, mend=mend, could_be_data=could_be_data)

    @property
    def is_matrix(self) -> bool:
        """Or a stack of matrices, which may be the data although it is not read."""
        return sum(length > 1 for length in self.shape) > 1


def _struct(name: str) -> str:
    return name.rpartition(".")[0]


def _named(arrays: dict[str, Stored], name: object) -> list[str]:
    """Those that go by this name, whole or as a field, exactly or else in any letter case."""
    for spell in (str, folded):
        for part in (lambda key: key, lambda key: key.rpartition(".")[2]):
            if found := [key for key in arrays if spell(part(key)) == spell(str(name))]:
                return found
    return []


def _refuse_what_may_be_the_data(
    arrays: dict[str, Stored], others: list[str], readable: list[str], origin: str
) -> None:
    """Text and dates are passed over. Anything else that we cannot read may be what is meant."""
    unread = [name for name in others if arrays[name].what]
    doubtful = [name for name in unread if arrays[name].could_be_data]
    if doubtful := doubtful or ([] if readable else unread):
        held = ", ".join(f"'{name}' ({arrays[name].what})" for name in doubtful[:6]) + ", ..." * (len(doubtful) > 6)
        other = f", or set `variable` to what can be read: {', '.join(readable[:6])}" * bool(readable)
        raise InputError(f"{origin}: it holds {held}, which cannot be read. {arrays[doubtful[0]].mend}{other}.")


def _choose(arrays: dict[str, Stored], source: FileOptions, origin: str, paired: bool) -> tuple[str, str | None]:
    """The matrix and the target's array. Where there is a real choice, the user makes it."""
    targets = _named(arrays, source.target) if len(arrays) > 1 and source.target is not None else []
    others = [name for name in arrays if name not in targets]
    if source.variable:
        inside = [name for name in others if folded(name).startswith(tuple(folded(source.variable) + c for c in ".{("))]
        if not (others := _named(arrays, source.variable) or inside or ["A"] * (list(arrays) == ["A"])):
            raise InputError(f"{origin}: no array '{source.variable}'. {suggest(source.variable, arrays)}")
    elif len(targets) == 1:
        beside = [name for name in others if _struct(name) == _struct(targets[0]) and arrays[name].could_be_data]
        others = beside or others
    pool = [name for name in others if not arrays[name].what]
    suite = paired or all(name.startswith("Problem.") for name in pool)  # SuiteSparse says which array is the matrix
    collection = [name for name in pool if suite and name in ("A", "Problem.A")]
    matrices = collection or [name for name in pool if arrays[name].is_matrix] or pool
    if not collection:
        _refuse_what_may_be_the_data(arrays, others, matrices, origin)
    if len(matrices) != 1:
        held = (
            f"it holds the arrays {', '.join(matrices[:30])}. Set `variable` to one"
            if matrices
            else "it holds no numeric array"
        )
        raise InputError(f"{origin}: {held}.")
    (chosen,) = matrices
    targets = [name for name in targets if _struct(name) == _struct(chosen)] or targets
    if len(targets) > 1 or chosen in targets:
        raise InputError(
            f"{origin}: the target could be {' or '.join(targets)}. Set `target` to one, other than {chosen}."
        )
    if not targets and isinstance(source.target, str) and len(arrays) > 1 and not source.target.lstrip("-").isdecimal():
        raise InputError(f"{origin}: no array '{source.target}' (the target). {suggest(source.target, arrays)}")
    return chosen, next(iter(targets), None)
