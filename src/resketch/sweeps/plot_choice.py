"""Check a sweep's `plot` against its cells, and fill in what it leaves open."""

from collections.abc import Sequence
from typing import Any

from resketch.language.cases import Row
from resketch.paper import Paper
from resketch.sweeps.axes import resolve_name
from resketch.sweeps.document import Document
from resketch.sweeps.models import Plot, SweepFile
from resketch.sweeps.picking import PickReader
from resketch.values import Scalar

MOST_PANELS = 12

_KINDS_WITH_AN_X_AXIS = ("band", "losses", "decay", "probability")
_KINDS_FOR_BIDIRECTIONAL = ("losses", "decay")
_METRIC_COUNT_BY_EXPERIMENT = {"injectivity": 2, "bidirectional": 3, "preconditioned_least_squares": 3}
"""How many of an experiment's metrics are drawn by default, where that is not one."""
_SIZE_COLUMNS = ("k", "oversampling", "p1")
"""The columns that give the size of a sketch."""
_INPUT_COLUMNS = ("problem", "matrix", "subspace", "problem.path", "matrix.path", "subspace.path")
"""The columns that say which input is sketched."""

_POINTS_ON_A_CURVE = 3
"""A parameter needs this many values to be drawn as a curve, though two will do where whiskers will not."""
_MOST_CELLS_AS_WHISKERS = 40
_MOST_CELLS_AS_HISTOGRAMS = 3
_FEWEST_TRIALS_FOR_A_HISTOGRAM = 1000
_MOST_SERIES = {"whisker": 24, "histogram": 3}
"""How many series one panel of these kinds of plot can hold, and still be read."""
_MOST_CURVES = 8
"""The same for every other kind."""


def _is_number(value: Scalar) -> bool:
    """Return whether a value is an int or a float. True and False do not count."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_log_range(written: Any, keys: list[str]) -> bool:
    """Return whether a parameter is anywhere given as a range with `scale: log`.

    `written` is the sweep's `parameters` as the file has them, or in the recursion a part of that. `keys` lead from
    `written` to the parameter, as ["matrix", "tau"] do to `matrix.tau`.
    """
    if isinstance(written, list):
        return any(_is_log_range(item, keys) for item in written)
    if not isinstance(written, dict):
        return False
    if keys:  # the parameter lies deeper
        return _is_log_range(written.get(keys[0]), keys[1:])
    return written.get("scale") == "log"


def _values_by_column(parameters: Sequence[Row], columns: list[str]) -> dict[str, set[Scalar]]:
    """Return the distinct values, other than None, that the cells have in each column."""
    values = {}
    for column in columns:
        values[column] = {row.get(column) for row in parameters} - {None}
    return values


def _numeric_columns(values: dict[str, set[Scalar]]) -> list[str]:
    """Return the columns that can stand on an x axis, given each column's values.

    An empty k is among them if the cells have `oversampling`, since k follows from that once the data is read.
    """
    numeric = [column for column, present in values.items() if present and all(map(_is_number, present))]
    k_is_empty = "k" in values and not values["k"]
    if k_is_empty and "oversampling" in numeric:
        numeric.append("k")
    return numeric


def without_absent_columns(plot: Plot, picks: PickReader, columns: list[str]) -> tuple[Plot, list[str]]:
    """Return the plot without any `x` or `panels` that names a parameter which the cells lack, and a note for each.

    That happens when a user removes a parameter from a sweep and leaves its `plot` alone, which is no fault. A name
    that is no parameter of the experiment at all is kept, for `choose_plot` to refuse. `picks` knows both the cells'
    parameters and all possible ones. `columns` are the parameter columns of this sweep's results.
    """
    changes: dict[str, Any] = {}
    notes = []
    numeric = _numeric_columns(_values_by_column(picks.rows, columns))

    x = picks.column_named(plot.x) if plot.x else None
    x_is_possible_but_absent = x and x not in numeric and picks.vocabulary.is_numeric(x)
    if x_is_possible_but_absent:
        changes["x"] = None
        if not numeric:  # no kind that has an x axis can be drawn
            changes |= {"kind": None, "bound": ()}
        message = f"the cells have no numbers for {x}, so the figure is drawn without it. Name another column."
        notes.append(picks.document.located(("plot", "x"), message))

    panels = plot.panels or ()
    absent = [name for name in panels if _is_possible_but_absent(name, picks, columns)]
    if absent:
        remaining = tuple(name for name in panels if name not in absent)
        changes["panels"] = remaining if remaining else None
        message = f"the cells have no {' or '.join(absent)}, so the figure is drawn without it. Name another column."
        notes.append(picks.document.located(("plot", "panels"), message))
    return plot.model_copy(update=changes), notes


def _is_possible_but_absent(name: str, picks: PickReader, sweep_columns: list[str]) -> bool:
    """Return whether `name` is a parameter that the experiment can have, but that has no column in this sweep.

    An example is "sketch.zeta" in a sweep of Gaussian sketches alone. `picks` looks the name up, in any spelling.
    """
    column = picks.column_named(name)
    is_a_parameter = column is not None
    return is_a_parameter and column not in sweep_columns


def choose_plot(
    document: Document, spec: SweepFile, parameters: Sequence[Row], columns: list[str], metrics: list[str]
) -> Plot:
    """Return the sweep's `plot` with its kind, x axis, metrics, panels and bounds all settled. Raises `InputError`.

    What the file names is checked and spelt properly, and what it leaves open is chosen to suit the cells. `parameters`
    holds each cell's values, `columns` are the parameter columns of the outputs, and `metrics` are those recorded.
    """
    plot = spec.plot
    values = _values_by_column(parameters, columns)
    numeric = _numeric_columns(values)
    x = plot.x
    if x:
        x = resolve_name(document, ("plot", "x"), x, numeric, "numeric column")
    named_metrics = [resolve_name(document, ("plot", "metric"), name, metrics, "metric") for name in plot.metric]
    panels = [resolve_name(document, ("plot", "panels"), name, columns, "column") for name in plot.panels or ()]

    default_x = _best_x_column(numeric, values)
    gives_k_in_both_ways = values.get("k") and values.get("oversampling")  # some cells give k, and others k/rank
    if gives_k_in_both_ways:
        default_x = "k"  # every cell will have one, once the data is read
        # Only the number of distinct k matters below, so a text stands in for each k that is not known yet.
        values["k"] |= {f"times {factor}" for factor in values["oversampling"]}

    kind = plot.kind
    if kind is None:
        points_on_x = len(values[default_x]) if default_x else 0
        kind = _default_kind(spec, cell_count=len(parameters), points_on_x=points_on_x)
    if kind in _KINDS_WITH_AN_X_AXIS and not x:
        x = default_x
    _check_kind(document, kind, x, spec.experiment)
    bounds = _checked_bounds(document, spec, kind)

    if plot.panels is None:
        panels = _default_panels(kind, x, parameters, values)
    else:
        _check_panel_count(document, panels, parameters)

    settled = {
        "kind": kind,
        "x": x,
        "metric": tuple(named_metrics or _default_metrics(spec, bounds, metrics)),
        "panels": tuple(panels),
        "bound": tuple(bounds),
    }
    if _takes_log_scale_from_range(spec, kind, x):
        settled["xscale"] = "log"
    return plot.model_copy(update=settled)


def _best_x_column(numeric: list[str], values: dict[str, set[Scalar]]) -> str | None:
    """Return the numeric column that best suits the x axis, or None if there is no numeric column.

    Having enough values for a curve counts most. Then `step` is preferred, then a sketch's size, then more values.
    """

    def suitability(column: str) -> tuple[int, bool, bool, int]:
        count = len(values[column])
        return min(count, _POINTS_ON_A_CURVE), column == "step", column in _SIZE_COLUMNS, count

    return max(numeric, key=suitability, default=None)


def _default_kind(spec: SweepFile, cell_count: int, points_on_x: int) -> Any:
    """Return the kind of plot for a sweep that names none. `points_on_x` counts the values of its best x column."""
    is_bidirectional = spec.experiment == "bidirectional"
    # A curve along x is drawn if it has enough points. Whiskers, one for each cell, are the alternative; where they do
    # not suit, two points are enough.
    whiskers_will_not_do = is_bidirectional or cell_count > _MOST_CELLS_AS_WHISKERS
    fewest_points = 2 if whiskers_will_not_do else _POINTS_ON_A_CURVE
    draws_curves = spec.plot.x or points_on_x >= fewest_points
    if draws_curves:
        if is_bidirectional and not spec.plot.metric:
            return "losses"  # that experiment's own kind of curve
        return "band"  # a curve along x, with a band for the spread of the trials
    if cell_count <= _MOST_CELLS_AS_HISTOGRAMS and spec.trials >= _FEWEST_TRIALS_FOR_A_HISTOGRAM:
        return "histogram"
    return "whisker"


def _check_kind(document: Document, kind: str, x: str | None, experiment: str) -> None:
    """Raise `InputError` if this kind of plot needs an x axis and has none, or is for another experiment."""
    if kind in _KINDS_WITH_AN_X_AXIS and x is None:
        raise document.error(("plot",), f"a {kind} plot needs a numeric parameter for its x axis. Use whisker.")
    if kind in _KINDS_FOR_BIDIRECTIONAL and experiment != "bidirectional":
        raise document.error(("plot", "kind"), f"{kind} is for the bidirectional experiment. Use band.")


def _checked_bounds(document: Document, spec: SweepFile, kind: str) -> list[str]:
    """Return the names under `plot.bound`, properly spelt: the theoretical bounds to draw with the trials.

    Raises `InputError` for one that is unknown, or that is meant for another experiment or another `kind` of plot.
    """
    known = Paper.every_bound()
    names = [resolve_name(document, ("plot", "bound"), name, list(known), "bound") for name in spec.plot.bound]
    for name in names:
        bound = known[name]
        if bound.experiment != spec.experiment or bound.plot != kind:
            message = f"{name} belongs on a {bound.plot} plot of {bound.experiment}. Remove it."
            raise document.error(("plot", "bound"), message)
    return names


def _default_metrics(spec: SweepFile, bounds: list[str], metrics: list[str]) -> list[str]:
    """Return which of the recorded `metrics` to draw, if the plot names none.

    In order of preference: the metric that one of the theoretical `bounds` on the plot is about; the first few, for an
    experiment that has several main ones; the one that `require` limits; or the first.
    """
    for name in bounds:
        bounded_metric = Paper.every_bound()[name].metric
        if bounded_metric:
            return [bounded_metric]
    if spec.experiment in _METRIC_COUNT_BY_EXPERIMENT:
        return metrics[: _METRIC_COUNT_BY_EXPERIMENT[spec.experiment]]
    if spec.require:
        return list(spec.require.goals())
    return metrics[:1]


def _count_combinations(parameters: Sequence[Row], columns: list[str]) -> int:
    """Return how many different combinations of values the cells have in these columns."""
    combinations = set()
    for row in parameters:
        combinations.add(tuple(row.get(column) for column in columns))
    return len(combinations)


def _check_panel_count(document: Document, panels: list[str], parameters: Sequence[Row]) -> None:
    """Raise `InputError` if splitting the figure by the columns in `panels` makes more panels than fit."""
    count = _count_combinations(parameters, panels)
    if count > MOST_PANELS:
        raise document.error(("plot", "panels"), f"that makes {count} panels; {MOST_PANELS} fit. Name fewer.")


def _default_panels(kind: str, x: str | None, parameters: Sequence[Row], values: dict[str, set[Scalar]]) -> list[str]:
    """Return the columns whose values get a panel each, for a plot that names none.

    The columns that vary are taken in order. One is chosen if a panel's legend would otherwise be too long to read, or
    if its values need y scales of their own, but never if that makes too many panels. `parameters` holds each cell's
    values, and `values` each column's distinct values.
    """
    on_x_axis = {x, "oversampling"} if x == "k" else {x}  # `oversampling` is another way to give k
    most_series = _MOST_SERIES.get(kind, _MOST_CURVES)
    panels: list[str] = []
    for column in values:
        if column == x or len(values[column]) <= 1:
            continue
        in_legend = [name for name in values if name not in on_x_axis and name not in panels]
        is_crowded = _count_combinations(parameters, in_legend) > most_series
        should_split = is_crowded or _needs_its_own_scale(column, kind, values)
        if should_split and _count_combinations(parameters, [*panels, column]) <= MOST_PANELS:
            panels.append(column)
    return panels


def _needs_its_own_scale(column: str, kind: str, values: dict[str, set[Scalar]]) -> bool:
    """Return whether each value of a column should get its own panel, however few series the figure has.

    That holds for data sets and protocols, and for the inputs on which a band plot compares several sketches.
    """
    field, _, _ = column.partition(".")
    if field in ("dataset", "protocol"):
        return True
    compares_sketches = len(values.get("sketch", ())) > 1
    return kind == "band" and column in _INPUT_COLUMNS and compares_sketches


def _takes_log_scale_from_range(spec: SweepFile, kind: str, x: str | None) -> bool:
    """Return whether the x axis should be logarithmic because its parameter is written as a range of that scale."""
    if not x or spec.plot.xscale or kind == "decay":  # a decay plot takes the logarithm of x itself, in its second row
        return False
    return _is_log_range(spec.parameters, x.split("."))
