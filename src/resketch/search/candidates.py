"""An input that is tried, and its place in a cell."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from resketch.components import Component
from resketch.problems import Arrays, Spectrum
from resketch.problems.base import Given
from resketch.search import descriptions
from resketch.values import Array

FLOOR = 1e-4
"""No singular value that is tried lies between 0 and this share of the greatest: there, rounding would be found."""
BASES = ("coordinate", "walsh", "cosine", "kronecker")
UNNAMED = 20.0
"""The intricacy of arrays, which only a file can give."""


@dataclass(frozen=True)
class Candidate:
    changes: Mapping[str, Any]
    """The parameters that it sets, by their columns."""
    words: str
    intricacy: float
    """Of two that do as well, the one with less is shown."""


def changed(component: Any, changes: Mapping[str, Any]) -> Any:
    """The component with these values, validated anew. A column that it lacks is passed over."""
    values = component.field_values()
    for name in {column.partition(".")[0] for column in changes} & values.keys():
        inner = {column.partition(".")[2]: value for column, value in changes.items() if column.startswith(f"{name}.")}
        if name in changes:
            values[name] = changes[name]
        elif isinstance(values[name], Component):
            values[name] = changed(values[name], inner)
    return type(component)(**values)


def runs(values: Array) -> list[tuple[int, float]]:
    """Falling values as counts of equal ones, without the zeros."""
    return [(len([*same]), float(value)) for value, same in itertools.groupby(np.sort(values)[::-1]) if value]


def with_spectrum(shape: tuple[int, int], values: Array, basis: str | None) -> Candidate:
    """With no `basis`, the singular vectors are known not to matter."""
    options: dict[str, Any] = (
        {"rotate": False} if basis in (None, "coordinate") else {"basis": basis} if basis in BASES else {}
    )
    matrix = Spectrum(rows=shape[0], columns=shape[1], values=tuple(pairs := runs(values)), **options)
    words = descriptions.matrix_in_basis(shape, pairs, basis)
    digits = max(len(f"{value:.6e}".partition("e")[0].rstrip("0")) for _, value in pairs)
    return Candidate(
        {"matrix": matrix}, words, min(len(pairs), UNNAMED / 2) + digits / 10 + 0.05 * (basis != "coordinate")
    )


def with_arrays(name: str, arrays: Arrays, words: str, numbers: Sequence[Array]) -> Candidate:
    """`numbers` are those that it takes to write it down."""
    distinct = sum(len(np.unique(np.abs(part))) + np.count_nonzero(part) / part.size for part in numbers)
    return Candidate({name: Given.holding(arrays)}, words, UNNAMED + distinct)
