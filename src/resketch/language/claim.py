"""A claim as a sweep file states it, and the cases that it is about."""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import Field

from resketch.components import Model
from resketch.language.parsing import Malformed, Node, parse
from resketch.language.singular import COHERENCE, SINGULAR_VALUES
from resketch.values import Scalar

Source = Literal["paper", "reading", "ours"]
Row = Mapping[str, Scalar]
"""A cell's parameters."""


class Claim(Model):
    """A statement about a sweep's trials. It must hold in every cell that it selects."""

    name: str = Field(min_length=1, description="what the tables call it")
    check: tuple[str, ...] = Field(min_length=1, description="a comparison such as mean(ratio) <= 1.1, or several")
    says: str = Field(default="", description="the statement in words")
    where: dict[str, Any] = Field(default={}, description="the cells that it is about; a list means any of its values")
    against: dict[str, Any] = Field(default={}, description="take the right side from the cell that otherwise matches")
    within: float | None = Field(
        default=None, ge=0, lt=1, description="a margin, as a share of the claimed value; == needs one"
    )
    when: tuple[str, ...] = Field(default=(), description="its conditions; a case not shown to meet them is set aside")
    let: dict[str, Any] = Field(
        default={}, description="names for numbers or expressions; a list means each of its numbers"
    )
    table: tuple[dict[str, Any], ...] = Field(
        default=(), description="rows whose parameters pick cells, and whose other keys name numbers for those cells"
    )
    source: Source = Field(default="ours", description="a paper's own statement, your reading of one, or your own")
    expect: Literal["supported", "contradicted"] = Field(
        default="supported", description="contradicted marks a known finding, which does not fail `resketch check`"
    )
    for_all: str | dict[str, Any] | None = Field(
        default=None,
        description="search for the worst matrix, problem, subspace or target; or {parameter: {from, to, scale}}",
    )
    draw: bool = Field(default=True, description="draw the claimed value on the figure, where it fits the axes")

    def definitions(self) -> dict[str, Node]:
        """The trees of the names that `let` gives to expressions. Each may use those before it."""
        defined: dict[str, Node] = {}
        for name, value in self.let.items():
            if isinstance(value, str):
                defined[name] = parse(value, defined)
        return defined

    def comparisons(self, texts: Sequence[str]) -> list[Node]:
        """`check` or `when`, as single comparisons that must all hold."""
        defined = self.definitions()
        return [link for text in texts for link in _links(parse(text, defined))]

    def names(self) -> list[str]:
        """Those that its checks and conditions use."""
        nodes = self.comparisons([*self.check, *self.when])
        return list(dict.fromkeys(name for node in nodes for name in node.names()))

    def margin_on(self, check: Node) -> float:
        """An inequality between known numbers gets none."""
        return (self.within or 0.0) if check.statistics() or check.op == "==" else 0.0

    def asks_of_the_matrix(self) -> set[str]:
        """Which of the two costly facts it uses."""
        nodes = self.comparisons([*self.check, *self.when])
        own = {*self.let, *(key for row in self.table for key in row)}
        asked = {SINGULAR_VALUES for node in nodes if node.of_the_matrix()}
        return asked | {COHERENCE for node in nodes if COHERENCE in node.names() and COHERENCE not in own}

    def along(self) -> str | None:
        """The parameter of its slopes, if it has any."""
        found = (node for check in self.comparisons(self.check) for node in check.statistics() if node.op == "slope")
        return next((node.args[1].name for node in found), None)


def _links(node: Node) -> Iterator[Node]:
    if node.op == "and":
        for argument in node.args:
            yield from _links(argument)
    elif node.op in ("or", "not"):
        raise Malformed(f"`{node.op}` belongs inside prob(...). Make two claims, or turn the comparison round.")
    elif not node.is_condition:
        raise Malformed(f"'{node.text}' compares nothing. Write it as in mean(ratio) <= 1.1.")
    else:
        yield node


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
