"""The last stage of a search: run the fresh trials on the witness, and record what its files are written from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from resketch.components import Component
from resketch.experiments import Experiment
from resketch.language.for_all import ANY, ForAll
from resketch.problems import instance
from resketch.problems.base import Given
from resketch.problems.classes import CLASSES, PSD, SYMMETRIC, classes_of
from resketch.results.facts import plain_facts
from resketch.results.in_memory import InMemoryResults
from resketch.results.search_record import SearchRecord
from resketch.search.candidates import Candidate
from resketch.search.domain import vectors_matter_in
from resketch.search.pictures import picture_of
from resketch.search.scoring import Objective
from resketch.values import Array


def _emptied_parameters(component: Component, prefix: str = "") -> Iterator[str]:
    """Yield the parameters, such as `algorithm.cap`, that are null or empty although their default is not.

    The witness's sweep file must spell these out, and may leave out the other empty ones.
    """
    for name, value in component.field_values().items():
        if isinstance(value, Component):
            yield from _emptied_parameters(value, f"{prefix}{name}.")
        elif value in (None, ()) and value != type(component).model_fields[name].default:
            yield f"{prefix}{name}"


def _values_by_cell(results: InMemoryResults) -> list[dict[str, Array]]:
    """Return, for each cell, the values of each metric in its trials."""
    return [{metric: cell.values(metric) for metric in cell.metrics} for cell in results.cells]


def _arrays_of(witness: Candidate, name: str | None) -> dict[str, Array]:
    """Return the arrays of the worst input that a search found: its A, and its b if it has one.

    The dict is empty if the input is not given as arrays, so that a sweep file can name it. `name` is the input that
    the claim ranges over, such as "matrix", or None if it ranges over parameters alone.
    """
    given = witness.changes.get(name) if name else None  # `changes` has what the witness sets in the sweep's cells
    if not isinstance(given, Given):  # only a `Given` holds plain arrays
        return {}
    arrays: Any = given.arrays()
    if arrays.b is None:
        return {"A": arrays.A}
    return {"A": arrays.A, "b": arrays.b}


def _class_left(for_all: ForAll, given_cell: Experiment, witness_cell: Experiment) -> tuple[str, str] | None:
    """Return the narrowest class that holds the sweep's own input and not the witness, as its name and its adjective.

    It is None if there is no such class, or if the claim names a class itself.
    """
    if for_all.input is None or for_all.input_class != ANY:
        return None
    for name in classes_of(for_all.input):
        why_outside = CLASSES[name].why_outside
        given, witness = (instance(vars(cell)[for_all.input]) for cell in (given_cell, witness_cell))
        if why_outside(witness) and not why_outside(given):
            return name, CLASSES[name].adjective
    return None


def _cell_records(cells: Sequence[Experiment], results: InMemoryResults, left_out: str | None) -> list[dict[str, Any]]:
    """Return each cell as plain data, for `SearchRecord.cells`. `results` has the trials of these cells, in order.

    `left_out` names a parameter that is stored apart as arrays, and so is described as None.
    """
    records = []
    for cell, cell_results in zip(cells, results.cells, strict=True):
        description = cell.describe()
        if left_out is not None:
            description = {**description, left_out: None}
        records.append(
            {
                "description": description,
                "emptied": list(_emptied_parameters(cell)),
                "parameters": cell_results.parameters,
                "facts": plain_facts(cell.kind, cell_results.facts),
            }
        )
    return records


def confirm(record: SearchRecord, witness: Candidate, objective: Objective, seed: int, trials: int) -> SearchRecord:
    """Return a search's `record` with the witness added, and the fresh trials on it that decide the verdict.

    The witness is the worst input that the search found. `seed` is the sweep's, so these are the very trials that a
    sweep of the witness gives. If they seem to break the claim and were computed by a shortcut (a fast path), they are
    run again by the definition (the literal method). A failure counts only if both runs show it.
    """
    cells = objective.cells_with(witness)
    results = objective.run(cells, seed, trials, as_a_sweep=True, is_careful=True)
    for_all = objective.claim.searched()
    is_symmetric = for_all.input_class in (PSD, SYMMETRIC)
    picture = picture_of(cells[0], vectors_matter_in(cells), is_symmetric)

    literal_values = []
    # A cell's `reduction` names the exact identity that its fast path uses, if it has one.
    took_a_fast_path = objective.method == "fast" and any(cell.settled().reduction() for cell in cells)
    if took_a_fast_path and objective.seems_to_fail(results):
        literal_results = objective.run(cells, seed, trials, method="literal", as_a_sweep=True)
        literal_values = _values_by_cell(literal_results)

    arrays = _arrays_of(witness, for_all.input)
    stored_as_arrays = for_all.input if arrays else None  # plain arrays are stored once, and not in each cell
    return replace(
        record,
        words=witness.words,
        cells=_cell_records(cells, results, left_out=stored_as_arrays),
        trials=_values_by_cell(results),
        literal=literal_values,
        arrays=arrays,
        picture=picture,
        class_left=_class_left(for_all, objective.cells[0], cells[0]),
        is_rescaled=witness.is_rescaled,
    )
