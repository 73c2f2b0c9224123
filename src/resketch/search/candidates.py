"""An input that is tried, its place in a cell, and its description in words."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from resketch.components import Component
from resketch.problems import Arrays, Spectrum
from resketch.problems.base import Given
from resketch.results.labels import format_number
from resketch.values import Array

FLOOR = 1e-4
"""No singular value that is tried lies between 0 and this share of the greatest: there, rounding would be found."""
BASES = {"coordinate": "coordinate", "walsh": "Walsh", "cosine": "cosine", "kronecker": "Kronecker"}
UNNAMED = 20.0
"""The intricacy of arrays, which only a file can give."""
MOST_LISTED = 12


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


def spectrum_in_words(values: Array, size: int) -> str:
    pairs = runs(values)
    zeros = size - sum(count for count, _ in pairs)
    if len(pairs) > 5:
        words = f"{size - zeros} singular values that fall from {pairs[0][1]:.3g} to {pairs[-1][1]:.3g}"
    else:
        (count, first), *rest = pairs
        words = ", ".join(
            [f"{count} singular value{'s' * (count > 1)} of {first:.3g}", *(f"{c} of {v:.3g}" for c, v in rest)]
        )
    return words + ", the rest 0" * bool(zeros)


def with_spectrum(shape: tuple[int, int], values: Array, basis: str | None) -> Candidate:
    """With no `basis`, the singular vectors are known not to matter."""
    options: dict[str, Any] = (
        {"rotate": False} if basis in (None, "coordinate") else {"basis": basis} if basis in BASES else {}
    )
    matrix = Spectrum(rows=shape[0], columns=shape[1], values=tuple(pairs := runs(values)), **options)
    words = spectrum_in_words(values, min(shape)) + (f", on {BASES.get(basis, basis)} vectors" if basis else "")
    digits = max(len(f"{value:.6e}".partition("e")[0].rstrip("0")) for _, value in pairs)
    return Candidate(
        {"matrix": matrix}, words, min(len(pairs), UNNAMED / 2) + digits / 10 + 0.05 * (basis != "coordinate")
    )


def vectors_in_words(vectors: Array) -> str:
    n, count = vectors.shape
    if vectors.size <= MOST_LISTED:
        return " and ".join(f"({', '.join(format_number(x + 0.0, 2) for x in column)})" for column in vectors.T)
    rows = int(np.count_nonzero(vectors.any(axis=1)))
    return f"the {f'{count} vectors' if count > 1 else 'vector'} in its file" + (
        f", on {rows} of the {n} rows" if rows < n else ""
    )


def with_arrays(name: str, arrays: Arrays, words: str, numbers: Sequence[Array]) -> Candidate:
    """`numbers` are those that it takes to write it down."""
    distinct = sum(len(np.unique(np.abs(part))) + np.count_nonzero(part) / part.size for part in numbers)
    return Candidate({name: Given.holding(arrays)}, words, UNNAMED + distinct)
