"""Check a claim's `for_all` against the cells, before any trial.

`for_all` asks for a search for the claim's worst case. It names an input to vary freely, as in `for_all: matrix`, or
gives ranges of parameters, as in `for_all: {matrix.tau: {from: 0.1, to: 1}}`.
"""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from resketch.components import Component, Model, admits, families
from resketch.errors import suggest
from resketch.experiments import Experiment
from resketch.language.cases import Row, columns_of, split_table_row
from resketch.language.claim import TRIALS, Claim
from resketch.language.parsing import parse
from resketch.language.selection import select
from resketch.problems import Matrix, Problem, Subspace, Target
from resketch.sweeps.document import Document, Place

_SEARCHABLE_INPUTS = {"matrix": Matrix, "problem": Problem, "subspace": Subspace, "target": Target}
"""The fields of an experiment that a search can vary freely, each with the family that it must hold."""


class SearchRange(Model):
    """The values that a search may give a parameter."""

    start: float = Field(alias="from")
    to: float
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        """Refuse a range that is empty or a single point, or that is logarithmic and not positive."""
        if self.to <= self.start:
            raise ValueError(f"`to` ({self.to:g}) must be greater than `from` ({self.start:g})")
        if self.scale == "log" and self.start <= 0:
            raise ValueError("a range with `scale: log` takes a positive `from`")
        return self


def read_for_all(
    document: Document, claim: Claim, place: Place, cells: Sequence[Experiment], rows: Sequence[Row]
) -> str | dict[str, Any]:
    """Return the claim's `for_all`, checked: the name of an input, or a complete range for each parameter.

    `for_all` says what a search for the claim's worst case may vary, as in `for_all: matrix` or
    `for_all: {matrix.tau: {from: 0.1, to: 1}}`. The claim is written at `place`, and selects at least one of the
    `cells`, whose parameters are in `rows`. Raises `InputError` if no search could vary what it asks.
    """
    place = (*place, "for_all")
    for_all = claim.for_all
    selected = sorted({case.left for case in select(claim, rows).cases})  # the positions of the claim's cells
    parameters = _searchable_parameters(claim, [rows[position] for position in selected])
    inputs = _searchable_inputs(type(cells[0]))
    names_an_unknown_input = isinstance(for_all, str) and for_all not in inputs
    if not for_all or names_an_unknown_input:
        raise document.error(place, _no_such_input_message(for_all, inputs, parameters))

    if isinstance(for_all, str):  # the name of an input, such as "matrix"
        _refuse_what_a_search_would_change(document, claim, place, [for_all], rows)
        _refuse_parameters_of_the_input(document, claim, place, for_all)
        return for_all

    ranges_by_column = for_all
    _refuse_what_a_search_would_change(document, claim, place, list(ranges_by_column), rows)
    for column in ranges_by_column:
        if column not in parameters:
            message = f"'{column}' is not a number in each of the claim's cells. {suggest(column, parameters)}"
            raise document.error((*place, column), message)
    selected_cells = [cells[position] for position in selected]
    return {
        column: _read_range(document, place, column, written, selected_cells)
        for column, written in ranges_by_column.items()
    }


def _searchable_parameters(claim: Claim, rows: Sequence[Row]) -> list[str]:
    """Return the parameters that are numbers in all these cells, other than one that the claim's slopes run along."""
    searchable = []
    for column in rows[0]:
        is_always_a_number = all(type(row.get(column)) in (int, float) for row in rows)  # a bool does not count
        if is_always_a_number and column != claim.slope_parameter():
            searchable.append(column)
    return searchable


def _searchable_inputs(experiment: type[Experiment]) -> list[str]:
    """Return the names of the experiment's inputs, such as "matrix", that a search can vary freely."""
    return [name for name, family in families(experiment).items() if _SEARCHABLE_INPUTS.get(name) is family]


def _no_such_input_message(written: Any, inputs: list[str], parameters: list[str]) -> str:
    """Return the message for a `for_all` that names no input. It offers the `inputs`, and a range of a parameter."""
    parameter = parameters[0] if parameters else "NAME"
    example = "{" + parameter + ": {from: 1, to: 9}}"
    opening = f"{suggest(written, inputs)} Or give" if inputs else "Give"
    return f"the cells have no input '{written}'. {opening} ranges of parameters, as in {example}."


def _parameters_used_in_table(claim: Claim, columns: set[str]) -> list[str]:
    """Return the parameters that the expressions in a claim's `table` use. `columns` are all the cells' parameters.

    So the row {sketch: ternary, bound: 1 - sketch.epsilon} gives "sketch.epsilon".
    """
    used = []
    for entry in claim.table:
        _, numbers = split_table_row(entry, columns)
        for value in numbers.values():
            if isinstance(value, str):
                used += parse(value).names()
    return used


def _refuse_what_a_search_would_change(
    document: Document, claim: Claim, place: Place, varied: Sequence[str], rows: Sequence[Row]
) -> None:
    """Refuse a claim that relies on something which the search for its worst case would change.

    `varied` are the inputs or parameters that the search varies, such as "matrix" (and with it "matrix.tau"). The claim
    may not fix one under `against` or `assumes`, nor use one in an expression of its `table`, which is evaluated
    beforehand. Nor may it use `trials`, as a search chooses its own number. `rows` holds each cell's parameters.
    """
    columns = columns_of(rows)
    fixed_by_key = {
        "against": list(claim.against),
        "assumes": list(claim.assumes),
        "table": _parameters_used_in_table(claim, columns),
    }
    for key, fixed in fixed_by_key.items():
        for column in fixed:
            is_varied = any(column == name or column.startswith(f"{name}.") for name in varied)
            if is_varied:
                raise document.error(place, f"`{key}` sets {column}, so no search can. Remove one of the two.")

    # In a claim, `trials` is the cell's number of trials, unless `let`, `table` or a parameter takes that name.
    has_another_meaning = TRIALS in claim.let or TRIALS in columns or any(TRIALS in entry for entry in claim.table)
    if TRIALS in claim.names() and not has_another_meaning:
        raise document.error(place, f"a search chooses its own number of trials. Remove `{TRIALS}` from the claim.")


def _refuse_parameters_of_the_input(document: Document, claim: Claim, place: Place, searched_input: str) -> None:
    """Refuse a claim that uses a parameter, such as `matrix.tau`, of the input that its search will replace."""
    for name in claim.names():
        if name.startswith(f"{searched_input}."):
            mend = "Use a fact such as n or rank, or sigma(j); or search over a range of it."
            raise document.error(place, f"the claim uses {name}, which another {searched_input} will not have. {mend}")


def _read_range(
    document: Document, for_all_place: Place, column: str, written: Any, cells: Sequence[Experiment]
) -> dict[str, Any]:
    """Return the range over which a search may vary the parameter `column`, as `written` under a claim's `for_all`.

    The result has the keys `from`, `to`, `scale`, and `whole`, which says whether the parameter takes only whole
    numbers. Raises `InputError` unless both ends are values that the parameter can have in each of the `cells`.
    """
    place = (*for_all_place, column)
    values = document.mapping(place, written, ["from", "to", "scale"])
    ends = document.build(SearchRange, values, place)
    for cell in cells:
        owner, field = _owner_of(cell, column)  # for "sketch.zeta", the cell's sketch and "zeta"
        field_type = type(owner).model_fields[field].annotation
        is_whole = not admits(field_type, float)
        for end in (ends.start, ends.to):
            reason = _why_refused(owner, field, end)
            if reason:
                raise document.error(place, f"{end:g} is no value of {column}: {reason}.")
    return {"from": ends.start, "to": ends.to, "scale": ends.scale, "whole": is_whole}


def _owner_of(cell: Experiment, column: str) -> tuple[Component, str]:
    """Return the component and the field that hold a column's value: for "sketch.zeta", the sketch and "zeta"."""
    *path, field = column.split(".")
    owner: Component = cell
    for name in path:
        owner = vars(owner)[name]
    return owner, field


def _why_refused(component: Component, field: str, value: float) -> str | None:
    """Return the reason why a component's field cannot hold this value, or None if it can.

    A value that only clashes with the other fields is not refused here, since a search may change those too.
    """
    try:
        changed_values = component.field_values() | {field: value}
        type(component)(**changed_values)  # only to validate them
    except ValidationError as invalid:
        for fault in invalid.errors():
            if fault["loc"][:1] == (field,):
                return fault["msg"].lower()
    except ValueError:  # raised by a plug-in's own code, and so tied to no field
        pass
    return None
