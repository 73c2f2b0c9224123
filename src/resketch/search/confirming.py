"""The fresh trials on the witness."""

from collections.abc import Iterator
from typing import Any

from resketch.components import Component
from resketch.problems.base import Given
from resketch.results.facts import plain_facts
from resketch.results.search_record import SearchRecord
from resketch.search.candidates import Candidate
from resketch.search.domain import _vectors_matter
from resketch.search.pictures import picture_of
from resketch.search.scoring import Objective
from resketch.values import Array


def _emptied(component: Component, prefix: str = "") -> Iterator[str]:
    """Yield the parameters, such as `algorithm.cap`, that are null or empty although their default is not."""
    for name, value in component.field_values().items():
        if isinstance(value, Component):
            yield from _emptied(value, f"{prefix}{name}.")
        elif value in (None, ()) and value != type(component).model_fields[name].default:
            yield f"{prefix}{name}"


def _confirmed(found: SearchRecord, witness: Candidate, objective: Objective, seed: int) -> SearchRecord:
    """These are the very trials that a sweep of the witness gives."""
    cells, over = objective.cells_with(witness), objective.claim.for_all

    def trials_of(method: Any) -> Any:
        return objective.run(cells, seed, objective.confirming, method, whole=True)

    def columns(held: Any) -> list[dict[str, Array]]:
        return [{metric: cell.values(metric) for metric in held.metrics} for cell in held.cells]

    held = trials_of(objective.method)
    found.words, found.trials, found.picture = (
        witness.words,
        columns(held),
        picture_of(cells[0], any(map(_vectors_matter, cells))),
    )
    if (
        objective.method == "fast"
        and any(cell.settled().reduction() for cell in cells)
        and objective.score_of(held) > 0
    ):
        found.literal = columns(trials_of("literal"))
    given = witness.changes.get(over) if isinstance(over, str) else None
    if isinstance(given, Given):
        arrays: Any = given.arrays()
        found.arrays = {"A": arrays.A} | ({} if arrays.b is None else {"b": arrays.b})
    found.cells = [
        {
            "description": cell.describe() | ({over: None} if found.arrays else {}),
            "emptied": list(_emptied(cell)),
            "parameters": run.parameters,
            "facts": plain_facts(cell.kind, run.facts),
        }
        for cell, run in zip(cells, held.cells, strict=True)
    ]
    return found
