"""Trials in memory, which a claim can be judged on as on stored ones."""

from collections.abc import Mapping
from typing import Any

from resketch.results.reading import Cell, Results, varying
from resketch.values import Array


class InMemoryResults(Results):
    """Results to which cells can be added, whose trials are held in memory and never written.

    It has no folder, so it offers only what judging a claim needs: the cells, their parameters, facts and values.
    """

    def __init__(self, sweep: Mapping[str, Any], metrics: Mapping[str, str], stored: Results | None = None) -> None:
        """Begin with the cells of the `stored` results, if they are given, and otherwise with no cells.

        `sweep` holds the sweep file's settings, such as `trials`. `metrics` maps each metric's name to its description.
        """
        self.sweep = dict(sweep)
        self.metrics = dict(metrics)
        self.stored = stored
        self.name = stored.name if stored else ""
        self.provenance = stored.provenance if stored else {"skipped": []}
        self.columns = list(stored.columns) if stored else []
        self.cells = list(stored.cells) if stored else []
        self._values: dict[int, Mapping[str, Array]] = {}
        """The trials of each added cell by metric, under the cell's index."""

    @property
    def varying(self) -> list[str]:  # type: ignore[override]
        """The columns whose value differs between the cells that it has so far."""
        return varying(self.cells, self.columns)

    def add(self, parameters: Mapping[str, Any], facts: Mapping[str, Any], values: Mapping[str, Array]) -> int:
        """Add a cell with its trials by metric, and return its index in `cells`."""
        index = len(self.cells)
        any_metric = next(iter(values.values()))
        self._values[index] = values
        # There is no file with rows, so the index stands in for the first row. `read_rows` gets it back as `start`.
        self.cells.append(Cell(self, dict(parameters), dict(facts), first_row=index, trials=len(any_metric)))
        return index

    def read_rows(self, metric: str, start: int, stop: int) -> Array:
        """Return one metric in all the trials of the added cell whose index is `start`. `stop` is not needed."""
        return self._values[start][metric]
