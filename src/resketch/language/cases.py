"""The cases that a claim is about."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from resketch.language.claim import Claim
from resketch.values import Scalar

Row = Mapping[str, Scalar]
"""A cell's parameters."""


def matches(row: Row, wanted: Mapping[str, Any]) -> bool:
    return all(row.get(c) in (value if isinstance(value, list) else [value]) for c, value in wanted.items())


@dataclass(frozen=True)
class Case:
    """A cell by its number, the cell that gives the right side, and the claim's own numbers there."""

    left: int
    right: int | None
    """None if `against` matches no cell."""
    numbers: dict[str, float]


def cases(claim: Claim, rows: Sequence[Row], skipped: Sequence[Row] = ()) -> Iterator[Case]:
    columns = {column for row in rows for column in row}
    free = {name: v if isinstance(v, list) else [v] for name, v in claim.let.items() if not isinstance(v, str)}
    partners = _Partners(claim.against, rows, _to_match(claim, [*rows, *skipped], columns))
    for entry in claim.table or ({},):
        picks = {key: value for key, value in entry.items() if key in columns or "." in key}  # though it be skipped
        own = {key: value for key, value in entry.items() if key not in picks}
        for left, row in enumerate(rows):
            if not (matches(row, claim.where) and matches(row, picks)) or (
                claim.against and matches(row, claim.against)
            ):
                continue
            rights: Sequence[int | None] = (partners.of(row) or [None]) if claim.against else [left]
            for right, values in itertools.product(rights, itertools.product(*free.values())):
                yield Case(left, right, {**own, **dict(zip(free, values, strict=True))})


def _to_match(claim: Claim, rows: Sequence[Row], columns: set[str]) -> list[str]:
    """The parameters in which a cell and its partner must agree: all but those that `against` names.

    Two kinds may each have a parameter of one name, and no value of it in common. Then they are compared as they are.
    """
    theirs = [row for row in rows if claim.against and matches(row, claim.against)]
    ours = [row for row in rows if claim.against and matches(row, claim.where) and not matches(row, claim.against)]

    def is_unrelated(column: str) -> bool:
        is_inside = any(column.startswith(f"{key}.") for key in claim.against)
        return is_inside and not {row.get(column) for row in ours} & {row.get(column) for row in theirs} - {None}

    return [column for column in sorted(columns) if column not in claim.against and not is_unrelated(column)]


class _Partners:
    """The cells that `against` selects, found by the other parameters. One that either cell lacks does not count."""

    def __init__(self, against: Mapping[str, Any], rows: Sequence[Row], kept: list[str]) -> None:
        self.rows, self.kept = rows, kept
        self.by_shape: dict[frozenset[str], list[int]] = {}
        for number, row in enumerate(rows):
            if against and matches(row, against):
                self.by_shape.setdefault(self._shape(row), []).append(number)
        self._index = functools.cache(self._make_index)

    def _shape(self, row: Row) -> frozenset[str]:
        return frozenset(column for column in self.kept if row.get(column) is not None)

    def _make_index(self, shape: frozenset[str], common: tuple[str, ...]) -> dict[tuple[Scalar, ...], list[int]]:
        index: dict[tuple[Scalar, ...], list[int]] = {}
        for number in self.by_shape[shape]:
            index.setdefault(tuple(self.rows[number][column] for column in common), []).append(number)
        return index

    def of(self, row: Row) -> list[int]:
        found = []
        for shape in self.by_shape:
            common = tuple(sorted(shape & self._shape(row)))
            found += self._index(shape, common).get(tuple(row[column] for column in common), [])
        return found


def curves(found: Sequence[Case], rows: Sequence[Row], along: str) -> list[list[Case]]:
    """Cases that differ in one parameter alone. A case that lacks the parameter is a curve of one point."""

    def others(number: int | None) -> tuple[tuple[str, Scalar], ...]:
        row = {} if number is None else rows[number]
        moving = (along, "oversampling") if along == "k" and row.get("k") is None else (along,)
        return tuple(item for item in row.items() if item[0] not in moving)

    groups: dict[tuple[Any, ...], list[Case]] = {}
    for case in found:
        groups.setdefault((others(case.left), others(case.right), *case.numbers.items()), []).append(case)
    return list(groups.values())
