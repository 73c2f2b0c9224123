"""Trials in memory, which a claim can be judged on as on stored ones."""

from collections.abc import Mapping
from typing import Any

from resketch.results.reading import Cell, Results, varying
from resketch.values import Array


class InMemoryResults(Results):
    """Some stored cells, or none, and after them those that are added."""

    def __init__(self, sweep: Mapping[str, Any], metrics: Mapping[str, str], stored: Results | None = None) -> None:
        self.sweep, self.metrics, self.stored = dict(sweep), dict(metrics), stored
        self.name = stored.name if stored else ""
        self.provenance = stored.provenance if stored else {"skipped": []}
        self.columns = list(stored.columns) if stored else []
        self.cells = list(stored.cells) if stored else []
        self._values: dict[int, Mapping[str, Array]] = {}

    @property
    def varying(self) -> list[str]:  # type: ignore[override]
        return varying(self.cells, self.columns)

    def add(self, parameters: Mapping[str, Any], facts: Mapping[str, Any], values: Mapping[str, Array]) -> int:
        """Returns the cell's number."""
        number, trials = len(self.cells), len(next(iter(values.values())))
        self._values[number] = values
        self.cells.append(Cell(self, dict(parameters), dict(facts), number, trials))
        return number

    def read_rows(self, metric: str, start: int, stop: int) -> Array:
        return self._values[start][metric]
