"""Check a claim's `for_all` against the cells, before any trial."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from resketch.components import Model, admits, families
from resketch.errors import suggest
from resketch.experiments import Experiment
from resketch.language.cases import Row, split_table_row
from resketch.language.claim import TRIALS, Claim
from resketch.language.parsing import parse
from resketch.language.selection import select
from resketch.problems import Matrix, Problem, Subspace, Target
from resketch.sweeps.document import Document, Place

_INPUTS = {"matrix": Matrix, "problem": Problem, "subspace": Subspace, "target": Target}


class Ends(Model):
    """The values that a search may give a parameter."""

    start: float = Field(alias="from")
    to: float
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.to <= self.start:
            raise ValueError(f"`to` ({self.to:g}) must be greater than `from` ({self.start:g})")
        if self.scale == "log" and self.start <= 0:
            raise ValueError("a range with `scale: log` takes a positive `from`")
        return self


def _owner(cell: Any, column: str) -> tuple[Any, str]:
    *path, name = column.split(".")
    for step in path:
        cell = vars(cell)[step]
    return cell, name


def _range(document: Document, place: Place, written: Any, cells: Sequence[Experiment]) -> dict[str, Any]:
    column = str(place[-1])
    ends = document.build(Ends, document.mapping(place, written, ["from", "to", "scale"]), place)
    for owner, name in (_owner(cell, column) for cell in cells):
        is_whole = not admits(type(owner).model_fields[name].annotation, float)
        for end in (ends.start, ends.to):
            try:
                type(owner)(**{**owner.field_values(), name: end})
            except ValueError as invalid:
                for fault in (fault for fault in getattr(invalid, "errors", list)() if fault["loc"][:1] == (name,)):
                    raise document.error(place, f"{end:g} is no value of {column}: {fault['msg'].lower()}.") from None
    return {"from": ends.start, "to": ends.to, "scale": ends.scale, "whole": is_whole}


def _refuse_what_a_search_would_change(
    document: Document, claim: Claim, place: Place, varied: Sequence[str], rows: Sequence[Row]
) -> None:
    """Refuse a claim that holds fixed, or works out beforehand, something that its search would vary."""
    columns = {column for row in rows for column in row}
    tabled = [value for entry in claim.table for value in split_table_row(entry, columns)[1].values()]
    in_table = [name for value in tabled if isinstance(value, str) for name in parse(value).names()]
    for key, fixed in (("against", claim.against), ("assumes", claim.assumes), ("table", in_table)):
        for column in fixed:
            if any(f"{column}.".startswith(f"{name}.") for name in varied):
                raise document.error(place, f"`{key}` sets {column}, so no search can. Remove one of the two.")
    is_own_name = TRIALS in claim.let or TRIALS in columns or any(TRIALS in entry for entry in claim.table)
    if TRIALS in claim.names() and not is_own_name:
        raise document.error(place, f"a search chooses its own number of trials. Remove `{TRIALS}` from the claim.")


def read_for_all(
    document: Document, claim: Claim, place: Place, cells: Sequence[Experiment], rows: Sequence[Row]
) -> str | dict[str, Any]:
    place, over = (*place, "for_all"), claim.for_all
    chosen = sorted({case.left for case in select(claim, rows).cases})
    numeric = [
        column
        for column in rows[chosen[0]]
        if all(type(rows[number].get(column)) in (int, float) for number in chosen) and column != claim.along()
    ]
    inputs = [name for name, family in families(type(cells[0])).items() if _INPUTS.get(name) is family]
    if not over or (isinstance(over, str) and over not in inputs):
        valid = f"{suggest(over, inputs)} Or give" if inputs else "Give"
        example = f"{{{numeric[0] if numeric else 'NAME'}: {{from: 1, to: 9}}}}"
        raise document.error(place, f"the cells have no input '{over}'. {valid} ranges of parameters, as in {example}.")
    varied = [over] if isinstance(over, str) else list(over)
    _refuse_what_a_search_would_change(document, claim, place, varied, rows)
    if isinstance(over, str):
        for name in (name for name in claim.names() if name.startswith(f"{over}.")):
            mend = "Use a fact such as n or rank, or sigma(j); or search over a range of it."
            raise document.error(place, f"the claim uses {name}, which another {over} will not have. {mend}")
        return over
    for column in (column for column in over if column not in numeric):
        message = f"'{column}' is not a number in each of the claim's cells. {suggest(column, numeric)}"
        raise document.error((*place, column), message)
    return {c: _range(document, (*place, c), over[c], [cells[number] for number in chosen]) for c in over}
