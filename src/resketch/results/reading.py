"""Open a sweep's stored results."""

import bisect
import contextlib
import functools
import itertools
import json
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from resketch import supplied
from resketch.errors import InputError, Note, suggest
from resketch.machine.files import bytes_digest
from resketch.results.annotations import FILE as MARKS_FILE
from resketch.results.annotations import Annotation, read_marks
from resketch.results.facts import unpack_facts
from resketch.results.labels import describe_cell
from resketch.results.summaries import STATISTICS
from resketch.results.tables import csv_cell, read_csv, text_of
from resketch.theory import Law, exact_law
from resketch.values import Array, Scalar

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
CLAIM_COLUMNS = (
    "paper",
    "claim",
    "predicted",
    "measured",
    "verdict",
    "evidence",
    "source",
    "slack",
    "scope",
    "sweep",
    "inputs_searched",
)


@dataclass(frozen=True, eq=False)
class Cell:
    """One cell's results. `cell["k"]` is a parameter's value, or None if the cell has no such parameter."""

    results: "Results"
    parameters: dict[str, Any]
    facts: dict[str, Any]
    first_row: int
    trials: int

    def __getitem__(self, column: str) -> Any:
        return self.parameters.get(column)

    def __str__(self) -> str:
        return describe_cell(self.parameters, self.results.varying)

    @property
    def settings(self) -> dict[str, Any]:
        """Its parameters as the sweep gave them: without a k that came from `oversampling`."""
        return {**self.parameters, "k": None} if self["oversampling"] and "k" in self.facts else self.parameters

    def key(self) -> tuple[str, ...]:
        return tuple(csv_cell(self[column]) for column in self.results.columns)

    def values(self, metric: str) -> Array:
        """The metric's value in each trial, as an array."""
        return self.results.read_rows(metric, self.first_row, self.first_row + self.trials)

    def summary(self, metric: str) -> dict[str, float]:
        """The cell's row of summary.csv, as a dict: `mean`, `sem`, `median` and so on."""
        try:
            return self.results.summaries[self.key(), metric]
        except KeyError:
            raise InputError(f"{self.results.folder / 'summary.csv'}: no row for {metric} of {self}.") from None

    def law(self, metric: str) -> Law | None:
        """The metric's exact distribution, where one is known."""
        return exact_law(self.results.sweep["experiment"], self.parameters, self.facts, metric)


def grouped(cells: Iterable[Cell], columns: Sequence[str]) -> dict[tuple[Scalar, ...], list[Cell]]:
    """Cells by their values in the given columns, in order of first appearance."""
    groups: dict[tuple[Scalar, ...], list[Cell]] = {}
    for cell in cells:
        groups.setdefault(tuple(cell[column] for column in columns), []).append(cell)
    return groups


def varying(cells: Sequence[Cell], columns: Iterable[str]) -> list[str]:
    return [column for column in columns if len({cell[column] for cell in cells}) > 1]


class Results:
    """The stored results of one sweep. `Results("results/NAME")` opens those of this or any earlier release.

    It stands for one run. If a later run replaces the files, it raises `InputError` rather than read those.
    """

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        record = self.folder / "provenance.json"
        try:
            content = record.read_bytes()
            self.provenance: dict[str, Any] = json.loads(content)
            if (version := self.provenance["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{record}: format {version} is newer than this resketch reads. Upgrade it.")
            self.name: str = self.provenance["name"]
            self.sweep: dict[str, Any] = self.provenance["sweep"]
            self.columns: list[str] = self.provenance["columns"]
            self.metrics: dict[str, str] = self.provenance["metrics"]
            shared = self.provenance.get("shared", {})
            self.cells = [
                Cell(self, cell["parameters"], unpack_facts(cell["facts"], shared), cell["first_row"], cell["trials"])
                for cell in self.provenance["cells"]
            ]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{record}: missing or damaged. Delete it if it is there, and run again.") from None
        self.varying = varying(self.cells, self.columns)
        self._groups: dict[str, tuple[int, Array]] = {}
        self._record_digest = bytes_digest(content)

    def _is_of_this_run(self, file: str) -> bool:
        """Return whether a file in the folder still belongs to the run that was opened.

        The provenance is removed before the other files and written after them, and it holds the checksums of two.
        """
        try:
            content = (self.folder / "provenance.json").read_bytes()
            if bytes_digest(content) == self._record_digest:
                return True
            return bool(json.loads(content)["sha256"][file] == self.provenance["sha256"][file])
        except (OSError, ValueError, KeyError, TypeError):
            return False

    @contextlib.contextmanager
    def _reading(self, file: str) -> Iterator[Path]:
        """Give the path of a file in the folder, and raise `InputError` after the block if it was another run's."""
        try:
            yield self.folder / file
        finally:
            if not self._is_of_this_run(file):
                raise InputError(
                    f"{self.folder}: another run has replaced these results since they were opened. Open the new ones "
                    "with `Results`. To keep both, give each run its own `name`."
                )

    def trials(self) -> "pandas.DataFrame":
        """A row for each trial of each cell: the parameter columns, `trial`, and the metrics."""
        import pandas

        with self._reading("trials.parquet") as path:
            return pandas.read_parquet(path)

    def summary(self) -> "pandas.DataFrame":
        """A row for each cell and metric, with the mean, its standard error, and percentiles."""
        import pandas

        rows = [
            {**{column: cell[column] for column in self.columns}, "metric": metric, **cell.summary(metric)}
            for cell in self.cells
            for metric in self.metrics
        ]
        return pandas.DataFrame(rows, columns=[*self.columns, "metric", *STATISTICS]).astype({"trials": int})

    def claims(self) -> "pandas.DataFrame":
        """A row for each claim, as in claims.csv, with its `verdict` and `scope`."""
        import pandas

        if (
            not (self.folder / "claims.csv").exists()
            and not self.sweep.get("claims")
            and self._is_of_this_run("claims.csv")
        ):
            return pandas.DataFrame(columns=list(CLAIM_COLUMNS))
        return self._frame("claims.csv", [name for name in CLAIM_COLUMNS if name not in ("slack", "inputs_searched")])

    def required_k(self) -> "pandas.DataFrame":
        """The answer to the sweep's `require`, as in required_k.csv. `k` is missing where no size was shown to do."""
        if not self.sweep["require"]:
            raise InputError(f"{self.name}: the sweep has no `require`. Add one, and run it again.")
        worded = [name for name in self.columns if any(isinstance(cell[name], str) for cell in self.cells)]
        frame = self._frame("required_k.csv", [*worded, "status", "statement"])
        return frame.astype({name: "Int64" for name in ("k", "k_exact", "successes") if name in frame})

    def _frame(self, name: str, texts: Sequence[str]) -> "pandas.DataFrame":
        import pandas

        try:
            with self._reading(name) as path:
                return pandas.read_csv(path, converters=dict.fromkeys(texts, text_of))
        except (OSError, ValueError):
            raise InputError(f"{self.folder / name}: missing or damaged. Run the sweep again.") from None

    def goal(self) -> tuple[str, float] | None:
        # The metric that the sweep's `require` names, and its limit.
        asked = self.sweep["require"] or {}
        return next(((name, asked[name]) for name in self.metrics if asked.get(name) is not None), None)

    def figure(self) -> "Figure":
        """The sweep's figure, drawn afresh as a matplotlib `Figure`, to be changed or saved."""
        drawn: Figure = supplied.draw_figure([self])
        return drawn

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def where(self, **wanted: Scalar) -> list[Cell]:
        """The cells with these parameter values. A parameter that no cell has gets a warning."""
        known = dict.fromkeys(column for cell in self.cells for column in cell.parameters)
        for column, value in wanted.items():
            if known and column not in known and value is not None:
                warnings.warn(f"{self.name} has no parameter '{column}'. {suggest(column, known)}", Note, 2)
        return [cell for cell in self.cells if all(cell[column] == value for column, value in wanted.items())]

    def tied_to(self, x: str) -> list[str]:
        """Under `oversampling`, the column that moves along a curve in `x` without making a curve of its own."""
        derived = [cell.settings is not cell.parameters for cell in self.cells if cell["k"]]
        return [] if not any(derived) else ["oversampling"] if x == "k" else ["k"] * all(derived)

    def curves(self, x: str, cells: Iterable[Cell] | None = None) -> list[list[Cell]]:
        """Cells that differ in `x` alone, each such curve in order of `x`."""
        along = [cell for cell in (self.cells if cells is None else cells) if cell[x] is not None]
        groups = grouped(along, [column for column in self.columns if column != x and column not in self.tied_to(x)])
        return [sorted(group, key=lambda cell: cell[x]) for group in groups.values()]

    @functools.cached_property
    def summaries(self) -> dict[tuple[tuple[str, ...], str], dict[str, float]]:
        path, width = self.folder / "summary.csv", len(self.columns)
        try:
            with self._reading(path.name):
                header, *rows = read_csv(path)
            return {
                (tuple(row[:width]), row[width]): {
                    name: float(text or "nan") for name, text in zip(header[width + 1 :], row[width + 1 :], strict=True)
                }
                for row in rows
            }
        except (OSError, ValueError, IndexError):
            raise InputError(f"{path}: missing, empty or damaged. Delete it if it is there, and run again.") from None

    @functools.cached_property
    def marks(self) -> dict[tuple[int, str], list[Annotation]]:
        """The claimed values, by the cell's first row and the metric."""
        found: dict[tuple[int, str], list[Annotation]] = {}
        with self._reading(MARKS_FILE):
            marks = read_marks(self.folder)
        for mark in marks:
            if mark.cell < len(self.cells):
                found.setdefault((self.cells[mark.cell].first_row, mark.metric), []).append(mark)
        return found

    @functools.cached_property
    def _parquet(self) -> tuple[Any, list[int]]:
        import pyarrow.parquet

        with self._reading("trials.parquet") as path:
            file = pyarrow.parquet.ParquetFile(path)  # it stays open, so a later run cannot change it
        sizes = (file.metadata.row_group(i).num_rows for i in range(file.num_row_groups))
        return file, [0, *itertools.accumulate(sizes)]

    def read_rows(self, metric: str, start: int, stop: int) -> Array:
        """Some rows of one column of trials.parquet, reading only the row groups that hold them."""
        if metric not in self.metrics:
            raise KeyError(f"unknown metric '{metric}'. {suggest(metric, self.metrics)}")
        values = np.empty(stop - start)
        try:
            file, starts = self._parquet
            for group in range(bisect.bisect_right(starts, start) - 1, bisect.bisect_left(starts, stop)):
                if self._groups.get(metric, (-1,))[0] != group:
                    chunks = file.read_row_group(group, [metric], use_threads=False).column(0).chunks
                    self._groups[metric] = group, np.concatenate([np.from_dlpack(chunk) for chunk in chunks])
                low, high = max(start, starts[group]), min(stop, starts[group + 1])
                values[low - start : high - start] = self._groups[metric][1][low - starts[group] : high - starts[group]]
        except (OSError, ValueError, IndexError, TypeError):
            path = self.folder / "trials.parquet"
            raise InputError(f"{path}: missing, short or damaged. Delete it if it is there, and run again.") from None
        return values
