"""Open a sweep's stored results.

Opening reads only provenance.json, which lists the cells. The trials and their summary are read when they are asked
for, and each such read makes sure that the file still belongs to the run that was opened.
"""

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
from resketch.results.annotations import FILE as ANNOTATIONS_FILE
from resketch.results.annotations import Annotation, read_annotations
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
"""The version of the stored format that this release writes. It reads the earlier ones too."""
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
    """One cell's results. `cell["k"]` is a parameter's value, or None if the cell has no such parameter.

    A cell is one setting of all the parameters of a sweep. Take it from `Results.cells` or `Results.where`.

    Parameters
    ----------
    results : Results
        The results of the sweep that it belongs to.
    parameters : dict
        Its parameters, by column. A parameter of a component has a dotted name, such as `sketch.zeta`.
    facts : dict
        What theory needs to know of its input, such as the rank.
    first_row : int
        The row of trials.parquet that holds its first trial.
    trials : int
        The number of its trials.
    """

    results: "Results"
    parameters: dict[str, Any]
    facts: dict[str, Any]
    first_row: int
    trials: int

    def __getitem__(self, column: str) -> Any:
        """Return the value of a parameter, or None if the cell has no such parameter."""
        return self.parameters.get(column)

    def __str__(self) -> str:
        """Return the parameters that set it apart from the sweep's other cells, such as 'gaussian, k = 8'."""
        return describe_cell(self.parameters, self.results.varying)

    @property
    def _has_derived_k(self) -> bool:
        """Whether its k was worked out from `oversampling` and the data, and not given by the sweep."""
        return bool(self["oversampling"]) and "k" in self.facts

    @property
    def settings(self) -> dict[str, Any]:
        """Its parameters as the sweep gave them: without a k that came from `oversampling`."""
        if self._has_derived_k:
            return {**self.parameters, "k": None}
        return self.parameters

    @property
    def metrics(self) -> list[str]:
        """Those of `Results.metrics` that it has. Any other is NaN in its trials, as `ratio` is if Ax = b exactly."""
        undefined = self.facts.get("undefined", ())
        return [metric for metric in self.results.metrics if metric not in undefined]

    def key(self) -> tuple[str, ...]:
        """Return its parameter columns as summary.csv spells them, by which its rows there are found."""
        return tuple(csv_cell(self[column]) for column in self.results.columns)

    def values(self, metric: str) -> Array:
        """Return the metric's value in each trial, as an array.

        Parameters
        ----------
        metric : str
            One of `Results.metrics`, such as `"ratio"`.

        Returns
        -------
        ndarray of shape (trials,)
            The values, in the order of the trials. That of a trial which failed is infinite.
        """
        return self.results.read_rows(metric, self.first_row, self.first_row + self.trials)

    def summary(self, metric: str) -> dict[str, float]:
        """Return the cell's row of summary.csv, as a dict: `mean`, `sem`, `median` and so on.

        Parameters
        ----------
        metric : str
            One of `Results.metrics`, such as `"ratio"`.

        Returns
        -------
        dict of str to float
            `trials`; `mean` and its standard error `sem`; the percentiles `p10`, `median` and `p90`; and the median's
            95% interval, from `median_low` to `median_high`. A statistic that needs more trials is NaN.
        """
        try:
            return self.results.summaries[self.key(), metric]
        except KeyError:
            raise InputError(f"{self.results.folder / 'summary.csv'}: no row for {metric} of {self}.") from None

    def law(self, metric: str) -> Law | None:
        """Return the metric's exact distribution, where one is known.

        Parameters
        ----------
        metric : str
            One of `Results.metrics`, such as `"ratio"`.

        Returns
        -------
        Law or None
            The distribution that theory gives for this cell, with `cdf` and `quantile`. None if it gives none.
        """
        return exact_law(self.results.sweep["experiment"], self.parameters, self.facts, metric)


def grouped(cells: Iterable[Cell], columns: Sequence[str]) -> dict[tuple[Scalar, ...], list[Cell]]:
    """Return the cells grouped by their values in the given columns, in order of first appearance."""
    groups: dict[tuple[Scalar, ...], list[Cell]] = {}
    for cell in cells:
        values = tuple(cell[column] for column in columns)
        groups.setdefault(values, []).append(cell)
    return groups


def varying(cells: Sequence[Cell], columns: Iterable[str]) -> list[str]:
    """Return those of the columns in which the cells do not all have the same value."""
    found = []
    for column in columns:
        distinct_values = {cell[column] for cell in cells}
        if len(distinct_values) > 1:
            found.append(column)
    return found


class _TrialFile:
    """An open trials.parquet, from which a range of rows can be read without reading the rest."""

    def __init__(self, path: Path) -> None:
        """Open the file, and find where each of its row groups begins."""
        import pyarrow.parquet

        self._file = pyarrow.parquet.ParquetFile(path)  # it stays open, so a later run cannot change it
        sizes = [self._file.metadata.row_group(group).num_rows for group in range(self._file.num_row_groups)]
        self._group_starts = [0, *itertools.accumulate(sizes)]
        """The first row of each row group, and then the number of all rows."""
        self._last_read: dict[str, tuple[int, Array]] = {}
        """For each metric, the number of the row group that was read last, and its values."""

    def _row_group(self, metric: str, group: int) -> Array:
        """Return a metric's values in one row group. They are kept, as the next cell mostly lies in the same group."""
        if metric in self._last_read:
            last_group, values = self._last_read[metric]
            if last_group == group:
                return values
        table = self._file.read_row_group(group, [metric], use_threads=False)
        # DLPack hands numpy each of Arrow's chunks without a copy.
        values = np.concatenate([np.from_dlpack(chunk) for chunk in table.column(0).chunks])
        self._last_read[metric] = group, values
        return values

    def read_into(self, values: Array, metric: str, start: int) -> None:
        """Fill `values` with consecutive rows of a metric's column, from the row `start` on.

        Parquet stores its rows in groups. Only the groups that hold the wanted rows are read.
        """
        stop = start + len(values)
        first_group = bisect.bisect_right(self._group_starts, start) - 1
        group_after_last = bisect.bisect_left(self._group_starts, stop)
        for group in range(first_group, group_after_last):
            group_values = self._row_group(metric, group)
            group_start = self._group_starts[group]
            # The wanted rows that lie in this group are those from `low` to `high`.
            low = max(start, group_start)
            high = min(stop, self._group_starts[group + 1])
            values[low - start : high - start] = group_values[low - group_start : high - group_start]


class Results:
    """The stored results of one sweep. `Results("results/NAME")` opens those of this or any earlier release.

    It stands for one run. If a later run replaces the files, it raises `InputError` rather than read those.

    Parameters
    ----------
    folder : str or Path
        The sweep's folder of results, which holds provenance.json.

    Attributes
    ----------
    name : str
        The sweep's name.
    cells : list of Cell
        The cells that were run, in the sweep's order. Skipped ones are listed in `provenance["skipped"]`.
    columns : list of str
        The names of the parameter columns.
    varying : list of str
        Those of the columns whose value differs between cells.
    metrics : dict of str to str
        The name of each metric, with its description.
    sweep : dict
        The keys of the sweep file, such as `experiment`, `trials` and `seed`, with the defaults filled in.
    provenance : dict
        All of provenance.json, which also says what code, libraries and data the results came from.

    Raises
    ------
    InputError
        If provenance.json is missing or damaged, or is of a later release's format.

    Examples
    --------
    Run a small sweep, which stores its results under results/small, and open them:

    >>> import contextlib, io
    >>> import resketch
    >>> parameters = {"problem": "toy", "sketch": "gaussian", "k": [4, 16]}
    >>> sweep = {"experiment": "least_squares", "trials": 50, "parameters": parameters}
    >>> with contextlib.redirect_stdout(io.StringIO()):  # hide the progress of the run
    ...     _ = resketch.run(sweep, name="small")
    >>> results = resketch.Results("results/small")
    >>> results.summary()[["k", "metric", "trials"]]
        k metric  trials
    0   4  ratio      50
    1  16  ratio      50

    Take the trials of one cell. No sketched solution has a smaller residual than the exact one:

    >>> (cell,) = results.where(k=16)
    >>> ratios = cell.values("ratio")
    >>> ratios.shape, bool(ratios.min() >= 1)
    ((50,), True)
    """

    def __init__(self, folder: Path | str) -> None:
        """Read the provenance in a sweep's folder, and list its cells."""
        self.folder = Path(folder)
        path = self.folder / "provenance.json"
        try:
            content = path.read_bytes()
            self.provenance: dict[str, Any] = json.loads(content)
            version = self.provenance["format_version"]
            if version > FORMAT_VERSION:
                raise InputError(f"{path}: format {version} is newer than this resketch reads. Upgrade it.")
            self.name: str = self.provenance["name"]
            self.sweep: dict[str, Any] = self.provenance["sweep"]
            self.columns: list[str] = self.provenance["columns"]
            self.metrics: dict[str, str] = self.provenance["metrics"]
            self.cells = [self._cell_from(record) for record in self.provenance["cells"]]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path}: missing or damaged. Delete it if it is there, and run again.") from None
        self.varying = varying(self.cells, self.columns)
        self._provenance_digest = bytes_digest(content)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def _cell_from(self, record: dict[str, Any]) -> Cell:
        """Return the cell that an entry in the provenance's list of cells describes."""
        facts = unpack_facts(record["facts"], self.provenance.get("shared", {}))
        return Cell(self, record["parameters"], facts, record["first_row"], record["trials"])

    def _is_of_this_run(self, file: str) -> bool:
        """Return whether a file in the folder is still the one that was there when these results were opened.

        A run removes provenance.json first and writes it last. So while provenance.json is unchanged, every file is.
        Otherwise the old and the new provenance must list the same checksum for the file. They list checksums only for
        trials.parquet and summary.csv, so any other file then counts as replaced.
        """
        try:
            content = (self.folder / "provenance.json").read_bytes()
            if bytes_digest(content) == self._provenance_digest:
                return True
            checksum_now = json.loads(content)["sha256"][file]
            return bool(checksum_now == self.provenance["sha256"][file])
        except (OSError, ValueError, KeyError, TypeError):
            return False

    @contextlib.contextmanager
    def _reading(self, file: str) -> Iterator[Path]:
        """Give the path of a file in the folder, to be read in the block.

        Afterwards it raises `InputError` if a later run has replaced the file since these results were opened. That
        error takes the place of any that the reading raised.
        """
        try:
            yield self.folder / file
        finally:
            if not self._is_of_this_run(file):
                raise InputError(
                    f"{self.folder}: another run has replaced these results since they were opened. Open the new ones "
                    "with `Results`. To keep both, give each run its own `name`."
                )

    def trials(self) -> "pandas.DataFrame":
        """Return a table with a row for each trial of each cell.

        Returns
        -------
        pandas.DataFrame
            The parameter columns, the trial's number as `trial`, and a column for each metric.
        """
        import pandas

        with self._reading("trials.parquet") as path:
            return pandas.read_parquet(path)

    def summary(self) -> "pandas.DataFrame":
        """Return a table with a row for each cell and metric: the mean, its standard error, and percentiles.

        Returns
        -------
        pandas.DataFrame
            The parameter columns, `metric`, and the statistics that `Cell.summary` gives.
        """
        import pandas

        rows = []
        for cell in self.cells:
            parameters = {column: cell[column] for column in self.columns}
            for metric in cell.metrics:
                rows.append({**parameters, "metric": metric, **cell.summary(metric)})
        frame = pandas.DataFrame(rows, columns=[*self.columns, "metric", *STATISTICS])
        return frame.astype({"trials": int})

    def claims(self) -> "pandas.DataFrame":
        """Return a table with a row for each claim, as in claims.csv, with its `verdict` and `scope`.

        Returns
        -------
        pandas.DataFrame
            The columns `paper`, `claim`, `predicted`, `measured`, `verdict`, `evidence`, `source`, `slack`, `scope`,
            `sweep` and `inputs_searched`. It has no rows if the sweep makes no claims.
        """
        import pandas

        has_claims = (self.folder / "claims.csv").exists() or bool(self.sweep.get("claims"))
        # A later run may have removed the file. Then no empty table is returned, and `_read_frame` raises an error.
        if not has_claims and self._is_of_this_run("claims.csv"):
            return pandas.DataFrame(columns=list(CLAIM_COLUMNS))
        text_columns = [column for column in CLAIM_COLUMNS if column not in ("slack", "inputs_searched")]
        return self._read_frame("claims.csv", text_columns)

    def required_k(self) -> "pandas.DataFrame":
        """Return the answer to the sweep's `require`, as in required_k.csv: the smallest k that is good enough.

        Returns
        -------
        pandas.DataFrame
            A row for each combination of the other parameters. `k` is missing where no size was shown to suffice.
            `status` and `statement` say what was shown, and `k_exact` is the answer by the exact law, if one is known.

        Raises
        ------
        InputError
            If the sweep has no `require`.
        """
        if not self.sweep["require"]:
            raise InputError(f"{self.name}: the sweep has no `require`. Add one, and run it again.")
        text_columns = [column for column in self.columns if self._holds_text(column)]
        frame = self._read_frame("required_k.csv", [*text_columns, "status", "statement"])
        integers_with_gaps = [column for column in ("k", "k_exact", "successes") if column in frame]
        return frame.astype(dict.fromkeys(integers_with_gaps, "Int64"))  # pandas' integers that may be missing

    def _holds_text(self, column: str) -> bool:
        """Return whether some cell has text in a parameter column."""
        return any(isinstance(cell[column], str) for cell in self.cells)

    def _read_frame(self, file: str, text_columns: Sequence[str]) -> "pandas.DataFrame":
        """Return a CSV file of the folder as a DataFrame. `text_columns` stay text, whatever they look like."""
        import pandas

        try:
            with self._reading(file) as path:
                return pandas.read_csv(path, converters=dict.fromkeys(text_columns, text_of))
        except (OSError, ValueError):
            raise InputError(f"{self.folder / file}: missing or damaged. Run the sweep again.") from None

    def goal(self) -> tuple[str, float] | None:
        """Return the metric that the sweep's `require` names, and its limit. None if the sweep has no `require`."""
        require = self.sweep["require"] or {}
        for metric in self.metrics:
            if require.get(metric) is not None:
                return metric, require[metric]
        return None

    def figure(self) -> "Figure":
        """Return the sweep's figure, drawn afresh, to be changed or saved.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that the sweep's `plot` asks for. Nothing is written.
        """
        drawn: Figure = supplied.draw_figure([self])
        return drawn

    def where(self, **wanted: Scalar) -> list[Cell]:
        """Return the cells with these parameter values. A parameter that no cell has gets a warning.

        Parameters
        ----------
        **wanted
            A value for each of some parameter columns, as in `where(sketch="gaussian", k=64)`. Give a dotted name as
            `**{"sketch.zeta": 4}`. None selects the cells that lack the parameter.

        Returns
        -------
        list of Cell
            The cells that match in all of them, in the sweep's order.
        """
        known_columns = dict.fromkeys(column for cell in self.cells for column in cell.parameters)
        for column, value in wanted.items():
            if known_columns and column not in known_columns and value is not None:
                warnings.warn(
                    f"{self.name} has no parameter '{column}'. {suggest(column, known_columns)}", Note, stacklevel=2
                )
        matching = list(self.cells)
        for column, value in wanted.items():
            matching = [cell for cell in matching if cell[column] == value]
        return matching

    def tied_to(self, x: str) -> list[str]:
        """Return the columns that move along a curve in `x` without making curves of their own.

        There are such columns only under `oversampling`, which gives k as a multiple of the rank.

        Parameters
        ----------
        x : str
            The parameter column that the curve runs along.

        Returns
        -------
        list of str
            `["oversampling"]` if `x` is `"k"` and some k came from it, `["k"]` for another `x` if every k came from it,
            and otherwise nothing.
        """
        k_is_derived = [cell._has_derived_k for cell in self.cells if cell["k"]]
        if not any(k_is_derived):
            return []
        if x == "k":
            return ["oversampling"]
        return ["k"] if all(k_is_derived) else []

    def curves(self, x: str, cells: Iterable[Cell] | None = None) -> list[list[Cell]]:
        """Return the groups of cells that differ in `x` alone, each in order of `x`.

        Parameters
        ----------
        x : str
            A parameter column, such as `"k"`. Cells that lack it are left out.
        cells : iterable of Cell, optional
            The cells to group. By default all.

        Returns
        -------
        list of list of Cell
            A curve for each combination of the other parameters.
        """
        if cells is None:
            cells = self.cells
        having_x = [cell for cell in cells if cell[x] is not None]
        moving_columns = [x, *self.tied_to(x)]
        fixed_columns = [column for column in self.columns if column not in moving_columns]
        return [sorted(group, key=lambda cell: cell[x]) for group in grouped(having_x, fixed_columns).values()]

    @functools.cached_property
    def summaries(self) -> dict[tuple[tuple[str, ...], str], dict[str, float]]:
        """The statistics in summary.csv, by a cell's `key()` and the metric."""
        path = self.folder / "summary.csv"
        metric_index = len(self.columns)  # a row has the parameters, then the metric, then the statistics
        summaries = {}
        try:
            with self._reading(path.name):
                header, *rows = read_csv(path)
            statistics = header[metric_index + 1 :]
            for row in rows:
                cell_key = tuple(row[:metric_index])
                numbers = [float(text or "nan") for text in row[metric_index + 1 :]]
                summaries[cell_key, row[metric_index]] = dict(zip(statistics, numbers, strict=True))
        except (OSError, ValueError, IndexError):
            raise InputError(f"{path}: missing, empty or damaged. Delete it if it is there, and run again.") from None
        return summaries

    @functools.cached_property
    def marks(self) -> dict[tuple[int, str], list[Annotation]]:
        """The claimed values that a figure can show, by a cell's `first_row` and the metric."""
        with self._reading(ANNOTATIONS_FILE):
            annotations = read_annotations(self.folder)
        by_cell_and_metric: dict[tuple[int, str], list[Annotation]] = {}
        for annotation in annotations:
            # `annotation.cell` is an index into `cells`. One that points beyond them is passed over.
            if annotation.cell < len(self.cells):
                cell = self.cells[annotation.cell]
                by_cell_and_metric.setdefault((cell.first_row, annotation.metric), []).append(annotation)
        return by_cell_and_metric

    @functools.cached_property
    def _trial_file(self) -> _TrialFile:
        """This run's trials.parquet, which is opened when the first trials are asked for."""
        with self._reading("trials.parquet") as path:
            return _TrialFile(path)

    def read_rows(self, metric: str, start: int, stop: int) -> Array:
        """Return some rows of one column of trials.parquet, reading only the row groups that hold them.

        Parameters
        ----------
        metric : str
            One of `metrics`. Any other name raises `KeyError`.
        start, stop : int
            The first row, and the one after the last. A cell's trials begin at its `first_row`.

        Returns
        -------
        ndarray of shape (stop - start,)
            The metric's value in each of those rows.
        """
        if metric not in self.metrics:
            raise KeyError(f"unknown metric '{metric}'. {suggest(metric, self.metrics)}")
        values = np.empty(stop - start)
        try:
            self._trial_file.read_into(values, metric, start)
        except (OSError, ValueError, IndexError, TypeError):
            path = self.folder / "trials.parquet"
            raise InputError(f"{path}: missing, short or damaged. Delete it if it is there, and run again.") from None
        return values
