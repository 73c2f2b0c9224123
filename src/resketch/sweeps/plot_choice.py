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

_PLOTTED = {"injectivity": 2, "bidirectional": 3, "preconditioned_least_squares": 3}
"""How many metrics are drawn by default, where that is not one."""
_DATA = ("problem", "matrix", "subspace", "problem.path", "matrix.path", "subspace.path")
MOST_PANELS = 12


def _is_number(value: Scalar) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _is_log_range(written: Any, keys: list[str]) -> bool:
    """Whether the parameter that these keys lead to is anywhere given as a range with `scale: log`."""
    if isinstance(written, list):
        return any(_is_log_range(item, keys) for item in written)
    if not isinstance(written, dict):
        return False
    return _is_log_range(written.get(keys[0]), keys[1:]) if keys else written.get("scale") == "log"


def _numeric_columns(parameters: Sequence[Row], columns: list[str]) -> list[str]:
    """Return the columns that can stand on an x axis. A k that comes from `oversampling` is among them."""
    values = {column: {row.get(column) for row in parameters} - {None} for column in columns}
    numeric = [column for column in columns if values[column] and all(map(_is_number, values[column]))]
    if "oversampling" in numeric and "k" in values and not values["k"]:
        numeric.append("k")
    return numeric


def without_absent_columns(plot: Plot, picks: PickReader, columns: list[str]) -> tuple[Plot, list[str]]:
    """Return the plot without an `x` or `panels` that was edited out of the sweep, and a note for each.

    `choose_plot` then chooses in their place. A name that is no parameter at all is left for it to refuse.
    """
    changes: dict[str, Any] = {}
    notes = []
    numeric = _numeric_columns(picks.rows, columns)

    x = picks.column_named(plot.x) if plot.x else None
    if x and x not in numeric and picks.vocabulary.is_numeric(x):
        changes["x"] = None
        if not numeric:  # no kind that has an x axis can be drawn
            changes |= {"kind": None, "bound": ()}
        message = f"the cells have no numbers for {x}, so the figure is drawn without it. Name another column."
        notes.append(picks.document.located(("plot", "x"), message))

    absent = [name for name in plot.panels or () if picks.column_named(name) not in (None, *columns)]
    if absent:
        changes["panels"] = tuple(name for name in plot.panels or () if name not in absent) or None
        message = f"the cells have no {' or '.join(absent)}, so the figure is drawn without it. Name another column."
        notes.append(picks.document.located(("plot", "panels"), message))
    return plot.model_copy(update=changes), notes


def choose_plot(
    document: Document,
    spec: SweepFile,
    parameters: list[dict[str, Scalar]],
    columns: list[str],
    metrics: list[str],
) -> Plot:
    plot = spec.plot
    values = {column: {row.get(column) for row in parameters} - {None} for column in columns}
    numeric = _numeric_columns(parameters, columns)
    x = plot.x and resolve_name(document, ("plot", "x"), plot.x, numeric, "numeric column")
    chosen = [resolve_name(document, ("plot", "metric"), name, metrics, "metric") for name in plot.metric]
    panels = [resolve_name(document, ("plot", "panels"), name, columns, "column") for name in plot.panels or ()]

    longest = max(
        numeric,
        key=lambda c: (min(len(values[c]), 3), c == "step", c in ("k", "oversampling", "p1"), len(values[c])),
        default=None,
    )
    if values.get("k") and values.get("oversampling"):  # some cells have each, and all will have a k
        longest, values["k"] = "k", values["k"] | {f"times {times}" for times in values["oversampling"]}
    kind = plot.kind
    if kind is None:
        fewest = 2 if spec.experiment == "bidirectional" or len(parameters) > 40 else 3
        if x or (longest and len(values[longest]) >= fewest):
            kind = "losses" if spec.experiment == "bidirectional" and not chosen else "band"
        else:
            kind = "histogram" if len(parameters) <= 3 and spec.trials >= 1000 else "whisker"
    if kind in ("band", "losses", "decay", "probability"):
        x = x or longest
        if x is None:
            raise document.error(("plot",), f"a {kind} plot needs a numeric parameter for its x axis. Use whisker.")
    if kind in ("losses", "decay") and spec.experiment != "bidirectional":
        raise document.error(("plot", "kind"), f"{kind} is for the bidirectional experiment. Use band.")
    known = Paper.every_bound()
    bounds = [resolve_name(document, ("plot", "bound"), name, list(known), "bound") for name in plot.bound]
    for name in bounds:
        if (known[name].experiment, known[name].plot) != (spec.experiment, kind):
            place = f"a {known[name].plot} plot of {known[name].experiment}"
            raise document.error(("plot", "bound"), f"{name} belongs on {place}. Remove it.")
    bounded = [metric for name in bounds if (metric := known[name].metric)]
    required = [name for name in spec.require.goals() if name != metrics[0]] if spec.require else []
    required = required * (spec.experiment not in _PLOTTED)
    chosen = chosen or bounded[:1] or required or metrics[: _PLOTTED.get(spec.experiment, 1)]

    def count(names: list[str]) -> int:
        return len({tuple(row.get(name) for name in names) for row in parameters})

    if plot.panels is None:
        for column in columns:  # split by the leading parameters until a panel's legend is short enough to read
            rest = [name for name in columns if name not in (x, *panels) and (name, x) != ("oversampling", "k")]
            crowded = count(rest) > (24 if kind == "whisker" else 3 if kind == "histogram" else 8)
            own_scale = column.partition(".")[0] in ("dataset", "protocol") or (
                kind == "band" and column in _DATA and len(values.get("sketch", ())) > 1
            )
            if column != x and len(values[column]) > 1 and (crowded or own_scale):
                panels += [column] if count([*panels, column]) <= MOST_PANELS else []
    elif count(panels) > MOST_PANELS:
        raise document.error(("plot", "panels"), f"that makes {count(panels)} panels; {MOST_PANELS} fit. Name fewer.")
    settled = {"kind": kind, "x": x, "metric": tuple(chosen), "panels": tuple(panels), "bound": tuple(bounds)}
    if x and not plot.xscale and kind != "decay" and _is_log_range(spec.parameters, x.split(".")):
        settled["xscale"] = "log"
    return plot.model_copy(update=settled)
