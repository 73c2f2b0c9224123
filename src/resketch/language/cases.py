"""The cases that a claim is about."""

import functools
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from resketch.language.claim import Claim
from resketch.language.parsing import Node, parse
from resketch.language.spans import Span, Undefined, evaluate
from resketch.values import Scalar

Row = Mapping[str, Scalar]
"""A cell's parameters."""


def listed(value: Any) -> list[Any]:
    """Return a list as it is, and any other value as a list of one."""
    return value if isinstance(value, list) else [value]


def matches(row: Row, wanted: Mapping[str, Any]) -> bool:
    """Return whether a cell has, for each parameter in `wanted`, its value or one of its list."""
    return all(row.get(column) in listed(value) for column, value in wanted.items())


@dataclass(frozen=True)
class Case:
    """A cell by its number, the cell that gives the right side, and the claim's own numbers there."""

    left: int
    right: int | None
    """None if `against` matches no cell."""
    numbers: dict[str, float]


def split_table_row(entry: Mapping[str, Any], columns: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the keys of a row of `table` that pick cells, and those that name numbers.

    A dotted key is a parameter even if no cell has it, as when its cells were skipped or edited out.
    """
    picks = {key: value for key, value in entry.items() if key in columns or "." in key}
    own = {key: value for key, value in entry.items() if key not in picks}
    return picks, own


def _number_in(row: Row, written: float | str) -> float:
    """Return a number of `table`, which may be an expression in the cell's parameters. Raises `Undefined`."""
    if not isinstance(written, str):
        return written

    def parameter(node: Node) -> Span:
        value = row.get(node.name)
        if not isinstance(value, int | float):
            raise Undefined(f"'{node.name}' is not a number in each cell that the row picks")
        return Span.around(float(value))

    return float(evaluate(parse(written), parameter).value)


def cases(claim: Claim, rows: Sequence[Row], skipped: Sequence[Row] = ()) -> Iterator[Case]:
    """Yield a case for each cell that `where` and `table` name, each partner, and each value of a list in `let`.

    `selection.select` then sets aside those that cannot be judged.
    """
    columns = {column for row in rows for column in row}
    free = {name: listed(value) for name, value in claim.let.items() if not isinstance(value, str)}
    partners = _Partners(claim.against, rows, _to_match(claim, [*rows, *skipped], columns))
    for entry in claim.table or ({},):
        picks, own = split_table_row(entry, columns)
        for left, row in enumerate(rows):
            is_partner = claim.against and matches(row, claim.against)
            if is_partner or not matches(row, claim.where) or not matches(row, picks):
                continue
            tabled = {name: _number_in(row, written) for name, written in own.items()}
            rights: Sequence[int | None] = (partners.of(row) or [None]) if claim.against else [left]
            for right, values in itertools.product(rights, itertools.product(*free.values())):
                yield Case(left, right, {**tabled, **dict(zip(free, values, strict=True))})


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


def tested_together(found: Sequence[Case], rows: Sequence[Row], along: str | None) -> list[list[Case]]:
    """Return the cases in groups: those of each curve if the claim has a slope `along` a parameter, else each alone."""
    return curves(found, rows, along) if along else [[case] for case in found]
