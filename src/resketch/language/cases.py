"""The cases that a claim is about.

A case is one cell, with one value for each number that the claim names under `let` and `table`. If the claim has
`against`, a case also has a partner: the cell from which the right side of each comparison is taken.
"""

import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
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
    """Return whether a cell's parameters, `row`, have each value in `wanted`. A list there means any of its values."""
    return all(row.get(column) in listed(value) for column, value in wanted.items())


@dataclass(frozen=True)
class Case:
    """One instance of a claim: the cells that its two sides are taken from, and the claim's own numbers there."""

    left: int
    """The position, among the sweep's cells, of the cell that the claim is about."""
    right: int | None
    """The position of the cell that gives the right side. None if `against` matches no cell."""
    numbers: dict[str, float]
    """The values of the names that `let` and `table` give to numbers."""

    @property
    def right_position(self) -> int:
        """The position of the cell that gives the right side, for a case that was selected to be judged.

        Every such case has one: its own cell, or the one that the claim's `against` matches.
        """
        assert self.right is not None
        return self.right


def split_table_row(entry: Mapping[str, Any], columns: Collection[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a row of a claim's `table` in two: the entries that pick cells, and those that name numbers.

    So `{k: 8, bound: 1.5}` gives `{k: 8}` and `{bound: 1.5}`, if k is among the `columns`, the cells' parameters. A
    dotted key is a parameter even if no cell has it, as when its cells were skipped or edited out.
    """
    picks = {key: value for key, value in entry.items() if key in columns or "." in key}
    named_numbers = {key: value for key, value in entry.items() if key not in picks}
    return picks, named_numbers


def columns_of(rows: Iterable[Row]) -> set[str]:
    """Return the name of every parameter that any of these cells has."""
    return {column for row in rows for column in row}


def _table_number(parameters: Row, written: float | str) -> float:
    """Return a number that is `written` in a claim's `table`, for the cell that has these `parameters`.

    It may be written as an expression in them, such as "1 + 1/k". Raises `Undefined` if that has no value.
    """
    if not isinstance(written, str):
        return written

    def look_up_parameter(node: Node) -> Span:
        value = parameters.get(node.name)
        if not isinstance(value, int | float):
            raise Undefined(f"'{node.name}' is not a number in each cell that the row picks")
        return Span.around(float(value))  # `evaluate` works on intervals, and this one has no width

    return float(evaluate(parse(written), look_up_parameter).value)


def is_partner(claim: Claim, row: Row) -> bool:
    """Return whether the claim's `against` selects this cell, which then gives the right side for other cells."""
    return bool(claim.against) and matches(row, claim.against)


def is_subject(claim: Claim, row: Row) -> bool:
    """Return whether the claim is about this cell: `where` selects it, and `against` does not."""
    return not is_partner(claim, row) and matches(row, claim.where)


def _let_choices(claim: Claim) -> Iterator[dict[str, float]]:
    """Yield each way to give one value to every name that `let` sets to a number or to a list of numbers."""
    alternatives = {name: listed(value) for name, value in claim.let.items() if not isinstance(value, str)}
    for values in itertools.product(*alternatives.values()):
        yield dict(zip(alternatives, values, strict=True))


def cases(claim: Claim, rows: Sequence[Row], skipped: Sequence[Row] = ()) -> Iterator[Case]:
    """Yield each case in which a claim must hold: a cell, the cell that it is compared with, and values for variables.

    The cells are those that the claim's `where` selects and, if it has a `table`, that a row of the table picks. The
    partner cell gives the right side of the comparisons. It is the cell itself, unless the claim's `against` names
    other cells, and None if none of those matches. The variables come from the table's row, and from `let`, where a
    list gives a case for each of its values.

    `rows` holds the parameters of the cells, and `skipped` those of the sweep's cells that have no trials. A case names
    a cell by its position in `rows`.
    """
    columns = columns_of(rows)
    partners = _Partners(claim, rows, _columns_to_match(claim, [*rows, *skipped], columns))
    selected_positions = [position for position, row in enumerate(rows) if is_subject(claim, row)]
    table = claim.table or ({},)  # a claim with no table is like one whose only row picks every cell
    for entry in table:
        wanted_parameters, written_numbers = split_table_row(entry, columns)
        for position_of_cell in selected_positions:
            if not matches(rows[position_of_cell], wanted_parameters):
                continue
            table_numbers = {
                name: _table_number(rows[position_of_cell], written) for name, written in written_numbers.items()
            }
            for position_of_partner in partners.right_sides(position_of_cell):
                for let_numbers in _let_choices(claim):
                    yield Case(position_of_cell, position_of_partner, table_numbers | let_numbers)


def _columns_to_match(claim: Claim, rows: Sequence[Row], columns: set[str]) -> list[str]:
    """Return the parameters in which a cell must agree with its partner, the cell that `against` compares it with.

    They are all the `columns` but those that `against` names. `rows` holds each cell's parameters.

    There is one exception. If `against` compares two kinds of sketch, say, each may have a parameter `sketch.alpha`,
    with no value in common. Nothing could match in that, so it is left out too.
    """
    if not claim.against:
        return sorted(columns)
    partners = [row for row in rows if is_partner(claim, row)]
    cells_claimed_about = [row for row in rows if is_subject(claim, row)]

    def have_a_common_value(column: str) -> bool:
        common = {row.get(column) for row in cells_claimed_about} & {row.get(column) for row in partners}
        return bool(common - {None})

    to_match = []
    for column in sorted(columns):
        if column in claim.against:
            continue
        belongs_to_a_compared_kind = any(column.startswith(f"{key}.") for key in claim.against)
        cannot_match = belongs_to_a_compared_kind and not have_a_common_value(column)
        if not cannot_match:
            to_match.append(column)
    return to_match


class _Partners:
    """Finds, among the cells that a claim's `against` selects, those that agree with a given cell.

    They must agree in the `columns_to_match`, but a parameter that either of the two lacks does not count. So the
    partners are grouped by which parameters they have, and each group is indexed by its values.
    """

    def __init__(self, claim: Claim, rows: Sequence[Row], columns_to_match: list[str]) -> None:
        self._claim = claim
        self._rows = rows
        self._columns_to_match = columns_to_match
        self._groups: dict[frozenset[str], list[int]] = {}
        """The positions of the partners, by the parameters that they have."""
        for position, row in enumerate(rows):
            if is_partner(claim, row):
                self._groups.setdefault(self._columns_with_a_value(row), []).append(position)
        self._index = functools.cache(self._make_index)

    def right_sides(self, left: int) -> Sequence[int | None]:
        """Return the positions of the cells that give a comparison's right side, for the cell at position `left`.

        Without `against`, that is the cell itself. With it, they are the cells that `against` selects and that
        otherwise agree with this one. If there is none, the only entry is None.
        """
        if not self._claim.against:
            return [left]
        positions = self._matching_positions(self._rows[left])
        if not positions:
            return [None]
        return positions

    def _matching_positions(self, row: Row) -> list[int]:
        """Return the positions of the cells that `against` selects, and that agree with the parameters in `row`.

        Only the parameters that both cells have are compared. So the candidates are grouped by which parameters they
        have, and each group is looked up in a cached index by the values of the shared ones.
        """
        own_columns = self._columns_with_a_value(row)
        positions = []
        for group_columns in self._groups:
            common = tuple(sorted(group_columns & own_columns))
            values = tuple(row[column] for column in common)
            positions_by_values = self._index(group_columns, common)
            positions += positions_by_values.get(values, [])
        return positions

    def _columns_with_a_value(self, row: Row) -> frozenset[str]:
        """Return those of the columns to match in which a cell has a value."""
        return frozenset(column for column in self._columns_to_match if row.get(column) is not None)

    def _make_index(self, group: frozenset[str], columns: tuple[str, ...]) -> dict[tuple[Scalar, ...], list[int]]:
        """Return an index of one group of partner cells: from their values in the `columns`, to their positions.

        The partners are the cells that a claim's `against` selects. They are grouped by the set of parameters in which
        they have a value, and `group` is such a set.
        """
        index: dict[tuple[Scalar, ...], list[int]] = {}
        for position in self._groups[group]:
            values = tuple(self._rows[position][column] for column in columns)
            index.setdefault(values, []).append(position)
        return index


def _parameters_fixed_along(row: Row, along: str) -> tuple[tuple[str, Scalar], ...]:
    """Return a cell's parameters, `row`, as pairs of a name and a value, less those that change along a curve.

    `along` is the parameter on the curve's x axis.
    """
    moving = {along}
    if along == "k" and row.get("k") is None:  # the cell gives k by way of `oversampling`, which so changes with it
        moving.add("oversampling")
    return tuple((column, value) for column, value in row.items() if column not in moving)


def curves(found: Sequence[Case], rows: Sequence[Row], along: str) -> list[list[Case]]:
    """Return a claim's cases, `found`, grouped into curves, within each of which only the parameter `along` differs.

    A case has the positions in `rows` of the cells that give the claim's `left` and `right` side, and the `numbers` of
    the claim's own variables. All three must otherwise agree along a curve. `rows` holds each cell's parameters. A case
    that lacks the parameter is a curve of one point.
    """
    groups: dict[tuple[Any, ...], list[Case]] = {}
    for case in found:
        own_parameters = rows[case.left]
        partner_parameters = {} if case.right is None else rows[case.right]
        key = (
            _parameters_fixed_along(own_parameters, along),
            _parameters_fixed_along(partner_parameters, along),
            *case.numbers.items(),
        )
        groups.setdefault(key, []).append(case)
    return list(groups.values())


def tested_together(found: Sequence[Case], rows: Sequence[Row], along: str | None) -> list[list[Case]]:
    """Return the cases in groups: those of each curve if the claim has a slope `along` a parameter, else each alone."""
    if along:
        return curves(found, rows, along)
    return [[case] for case in found]
