"""Which cells go on which panel."""

from collections.abc import Sequence
from dataclasses import dataclass

from resketch.plots import losses, outcomes
from resketch.plots.names import cell_name, plain
from resketch.results import Cell, Results
from resketch.results.reading import grouped, varying

_FIXED_ROWS = {"losses": losses.ROWS, "decay": losses.ROWS, "probability": outcomes.ROWS}


@dataclass(frozen=True)
class _Slot:
    results: Results
    cells: list[Cell]
    metric: str
    columns: list[str]
    title: str


def _tied(results: Results, x: str | None) -> list[str]:
    """The numeric columns that move in step with x, as k = 2r does. They make no series of their own."""
    if x and (derived := results.tied_to(x)):
        return derived
    if x is None or len(xs := {cell[x] for cell in results.cells}) < 3:
        return []
    pairs = {column: {(cell[x], cell[column]) for cell in results.cells} for column in results.varying if column != x}
    return [
        column
        for column, found in pairs.items()
        if len(found) == len(xs) == len({value for _, value in found if isinstance(value, int | float)})
    ]


def _slots(results: Results) -> list[list[_Slot]]:
    """A row of panels for each metric. Every parameter that takes two values is named, in a title or in the legend."""
    plot = results.sweep["plot"]
    groups = list(grouped(results.cells, plot["panels"]).values())
    x = plot["x"] if plot["kind"] in ("band", *_FIXED_ROWS) else None
    tied = _tied(results, x)
    inside = {column for cells in groups for column in varying(cells, results.columns)}
    columns = [column for column in results.varying if column in inside and column != x and column not in tied]
    differ = [column for column in results.varying if len({cell[column] for cell in results.cells} - {None}) > 1]
    titled = [column for column in results.columns if column in plot["panels"] or column in set(differ) - inside]
    rows, names = _FIXED_ROWS.get(plot["kind"], plot["metric"]), plot.get("names") or {}
    rows = outcomes.rows_and_note(results)[0] if plot["kind"] == "probability" else rows
    return [
        [
            _Slot(results, cells, metric, columns, cell_name(cells[0].parameters, titled, names) if titled else "")
            for cells in groups
        ]
        for metric in rows
    ]


def _grid(sweeps: Sequence[Results]) -> list[list[_Slot]]:
    if len(sweeps) > 1:
        firsts = [slot for results in sweeps if results.cells for slot in _slots(results)[0]]
        titles = [slot.title or plain(slot.results.sweep["title"].rpartition(": ")[2]) for slot in firsts]
        titles = [title[:1].upper() + title[1:] for title in titles]
        return [
            [_Slot(s.results, s.cells, s.metric, s.columns, title) for s, title in zip(firsts, titles, strict=True)]
        ]
    rows = _slots(sweeps[0])
    count = len(rows[0])
    if count == 1:
        return [[row[0] for row in rows]]
    across = count if count <= 4 else 3 if count in (5, 6, 9) else 4
    return [row[start : start + across] for start in range(0, count, across) for row in rows]
