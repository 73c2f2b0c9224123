"""Check a claim's `for_all` against the cells, before any trial.

`for_all` asks for a search for the claim's worst case. It names an input to vary freely, as in `for_all: matrix`. Or it
is a mapping, with an input and its class, ranges of parameters, or both: `for_all: {matrix: psd, k: {from: 1, to: 3}}`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from resketch.components import Component, Model, admits, families
from resketch.datasets.sources import OpenML
from resketch.errors import InputError, suggest
from resketch.experiments import Experiment
from resketch.language.cases import Row, columns_of, split_table_row
from resketch.language.claim import TRIALS, Claim
from resketch.language.for_all import ANY, ForAll
from resketch.language.parsing import parse
from resketch.language.selection import select
from resketch.problems import Matrix, Problem, Subspace, Target, instance
from resketch.problems.classes import classes_of, refusal
from resketch.sweeps.document import Document, Place

_SEARCHABLE_INPUTS = {"matrix": Matrix, "problem": Problem, "subspace": Subspace, "target": Target}
"""The fields of an experiment that a search can vary freely, each with the family that it must hold."""
_MOST_FACTS_OFFERED = 3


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
    """Return the claim's `for_all`, checked, and with a complete range for each parameter.

    `for_all` says what a search for the claim's worst case may vary, as in `for_all: matrix` or
    `for_all: {matrix: psd, k: {from: 1, to: 3}}`. The claim is written at `place`, and selects at least one of the
    `cells`, whose parameters are in `rows`. Raises `InputError` if no search could vary what it asks, or if a cell's
    own input is outside the class that it names.
    """
    place = (*place, "for_all")
    written = claim.for_all
    cases = select(claim, rows).cases
    selected = sorted({case.left for case in cases})  # the positions of the claim's cells
    parameters = _searchable_parameters(claim, [rows[position] for position in selected])
    inputs = _searchable_inputs(type(cells[0]))
    names_an_unknown_input = isinstance(written, str) and written not in inputs
    if not written or names_an_unknown_input:
        raise document.error(place, _no_such_input_message(written, inputs, parameters))

    entries = {written: ANY} if isinstance(written, str) else written
    _refuse_what_a_search_would_change(document, claim, place, list(entries), rows)
    searched_input = _read_input(document, place, entries, inputs)
    ranges = {}
    for column, entry in entries.items():
        if column == searched_input:
            continue
        if column not in parameters:
            message = f"'{column}' is not a number in each of the claim's cells. {suggest(column, parameters + inputs)}"
            raise document.error((*place, column), message)
        ranges[column] = _read_range(document, place, column, entry, [cells[position] for position in selected])
    if searched_input is None:
        return ForAll(ranges=ranges).stored()

    for_all = ForAll(searched_input, entries[searched_input], ranges)
    _refuse_parameters_of_the_input(document, claim, place, searched_input, list(cells[0].fact_names or ()))
    if for_all.input_class != ANY:
        on_either_side = sorted({*selected, *(case.right_position for case in cases)})
        given = [vars(cells[position])[searched_input] for position in on_either_side]
        _refuse_inputs_outside(document, (*place, searched_input), for_all.input_class, given)
    return for_all.stored()


def _read_input(document: Document, place: Place, entries: Mapping[str, Any], inputs: list[str]) -> str | None:
    """Return which of the experiment's `inputs` is among the `entries` of a `for_all`, or None if none is.

    Raises `InputError` if several are, if the entry names no class of that input, or if another entry is a parameter
    of that input.
    """
    named = [name for name in entries if name in inputs]
    if not named:
        return None
    if len(named) > 1:
        raise document.error(place, f"a search varies one input, and not both {named[0]} and {named[1]}. Keep one.")
    (name,) = named
    classes = [*classes_of(name), ANY]
    if entries[name] not in classes:
        message = f"'{entries[name]}' is no class of {name}. Write one of these: {', '.join(classes)}."
        raise document.error((*place, name), message)
    for column in entries:
        if column.startswith(f"{name}."):
            raise document.error((*place, column), f"another {name} will not have {column}. Keep one of the two.")
    return name


def _refuse_inputs_outside(document: Document, place: Place, class_name: str, inputs: Sequence[Any]) -> None:
    """Raise `InputError` unless each of the sweep's own `inputs` lies in the class that the claim names at `place`.

    Reading a sweep downloads nothing. So data that is yet to be fetched is left to the search, which checks again.
    """
    for given in dict.fromkeys(inputs):
        if isinstance(given, OpenML) and not given.download_path().exists():
            continue
        try:
            message = refusal(class_name, instance(given))
        except InputError as fault:
            message = str(fault)
        if message:
            raise document.error(place, message)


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


def _refuse_parameters_of_the_input(
    document: Document, claim: Claim, place: Place, searched_input: str, facts: list[str]
) -> None:
    """Refuse a claim that uses a parameter, such as `matrix.tau`, of the input that its search will replace.

    `facts` are the names that the experiment offers in its place.
    """
    instead = facts[:_MOST_FACTS_OFFERED]
    if searched_input != "target":  # a function has no singular values
        instead.append("sigma(j)")
    mend = f"Use a fact such as {' or '.join(instead)}; or search" if instead else "Search"
    for name in claim.names():
        if name.startswith(f"{searched_input}."):
            message = f"the claim uses {name}, which another {searched_input} will not have. {mend} over a range of it."
            raise document.error(place, message)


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
