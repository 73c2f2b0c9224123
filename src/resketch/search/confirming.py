"""The last stage of a search: run the fresh trials on the witness, and record what its files are written from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from resketch.components import Component
from resketch.experiments import Experiment
from resketch.problems.base import Given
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
    return [{metric: cell.values(metric) for metric in results.metrics} for cell in results.cells]


def _arrays_of(witness: Candidate, for_all: Any) -> dict[str, Array]:
    """Return the arrays of the worst input that a search found: its A, and its b if it has one.

    The dict is empty if the input is not given as arrays, so that a sweep file can name it. `for_all` is what the claim
    ranges over: the name of an input, such as "matrix", or else ranges of parameters.
    """
    ranges_over_an_input = isinstance(for_all, str)
    if not ranges_over_an_input:
        return {}
    given = witness.changes.get(for_all)  # `changes` has the parameters that the witness sets in the sweep's cells
    if not isinstance(given, Given):  # only a `Given` holds plain arrays
        return {}
    arrays: Any = given.arrays()
    if arrays.b is None:
        return {"A": arrays.A}
    return {"A": arrays.A, "b": arrays.b}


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


def confirm(record: SearchRecord, witness: Candidate, objective: Objective, seed: int) -> SearchRecord:
    """Return a search's `record` with the witness added, and the fresh trials on it that decide the verdict.

    The witness is the worst input that the search found. `seed` is the sweep's, so these are the very trials that a
    sweep of the witness gives. If they seem to break the claim and were computed by a shortcut (a fast path), they are
    run again by the definition (the literal method). A failure counts only if both runs show it.
    """
    cells = objective.cells_with(witness)
    trials = objective.confirming_trials
    results = objective.run(cells, seed, trials, as_a_sweep=True)
    picture = picture_of(cells[0], vectors_matter_in(cells))

    literal_values = []
    # A cell's `reduction` names the exact identity that its fast path uses, if it has one.
    took_a_fast_path = objective.method == "fast" and any(cell.settled().reduction() for cell in cells)
    if took_a_fast_path and objective.score_of(results) > 0:  # a positive score means that the claim is broken
        literal_results = objective.run(cells, seed, trials, method="literal", as_a_sweep=True)
        literal_values = _values_by_cell(literal_results)

    for_all = objective.claim.for_all
    arrays = _arrays_of(witness, for_all)
    # An input that is plain arrays is stored once, and not in each cell. `for_all` then names it, as "matrix" does.
    stored_as_arrays = str(for_all) if arrays else None
    return replace(
        record,
        words=witness.words,
        cells=_cell_records(cells, results, left_out=stored_as_arrays),
        trials=_values_by_cell(results),
        literal=literal_values,
        arrays=arrays,
        picture=picture,
    )
