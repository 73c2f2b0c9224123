"""Compare results with the baseline: trial by trial where the draws are the same, and always statistically.

Under other draws the overall false-alarm rate is at most FALSE_ALARM. The numbers get NUMBERS of it, shared equally
among the sweeps and then among a sweep's cells and metrics. The rest covers the verdicts: a row is wrong in the one
direction that would flip it with probability at most half of `verdicts.LEVEL`.
"""

import itertools
import math
from collections.abc import Iterator

from resketch.claims.table import Row
from resketch.inference.comparing import differences, trial_differences
from resketch.inference.verdicts import Verdict
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell

FALSE_ALARM = 1e-3
NUMBERS = 3e-4
_FLIPS: set[tuple[str, str]] = {
    (Verdict.SUPPORTED, Verdict.CONTRADICTED),
    (Verdict.SUPPORTED, Verdict.VACUOUS),
    (Verdict.CONTRADICTED, Verdict.SUPPORTED),
}
"""From the baseline's verdict to today's. Chance alone can move a row to or from `inconclusive`."""


def other_draws(new: Results, old: Results) -> str | None:
    """Why two runs of a sweep did not make the same random draws. None if they did."""
    now, then = new.provenance, old.provenance
    for key in ("seed", "method"):
        if now[key] != then[key]:
            return f"another {key}"
    known = "generator" in now and "generator" in then
    same = now["generator"] == then["generator"] if known else now["versions"]["numpy"] == then["versions"]["numpy"]
    if not same:
        return "other random streams in numpy"
    bases = [{cell.key(): cell.facts.get("basis") for cell in results.cells} for results in (new, old)]
    pairs = [(basis, bases[1][key]) for key, basis in bases[0].items() if basis is not None and key in bases[1]]
    if not all(b is not None and math.isclose(a, b, abs_tol=1e-8) for a, b in pairs):
        return "another basis from LAPACK"
    return None


_Cells = dict[tuple[object, ...], Cell]


def _cells_by_parameters(new: Results, old: Results) -> tuple[_Cells, _Cells]:
    """Return the cells of two runs of a sweep, each under a key that is the same for the same cell."""
    columns = list(dict.fromkeys((*old.columns, *new.columns)))
    found = {tuple(cell[column] for column in columns): cell for cell in new.cells}
    expected = {tuple(cell[column] for column in columns): cell for cell in old.cells}
    return found, expected


def _example(cells: list[Cell], others: _Cells) -> str:
    """Return a count of cells, with the first described by the parameters that set it apart from the `others`."""
    results = cells[0].results
    telling = [
        column
        for column in results.columns
        if column in results.varying or cells[0][column] not in {other[column] for other in others.values()}
    ]
    return f"{len(cells):,} ({'such as ' if len(cells) > 1 else ''}{describe_cell(cells[0].parameters, telling)})"


def changed_cells(new: Results, old: Results) -> str | None:
    """Return one line on how a sweep's cells differ from the baseline's, and what to do. None if they do not."""
    found, expected = _cells_by_parameters(new, old)
    missing = [cell for key, cell in expected.items() if key not in found]
    added = [cell for key, cell in found.items() if key not in expected]
    parts = []
    if missing:
        parts.append(f"missing: {_example(missing, found)}")
    if added:
        parts.append(f"new: {_example(added, expected)}")
    if new.sweep["trials"] < old.sweep["trials"]:
        parts.append(f"{new.sweep['trials']:,} trials a cell, where the baseline has {old.sweep['trials']:,}")
    if not parts:
        return None
    return (
        f"{old.name}: its cells differ from the baseline's: {'; '.join(parts)}. If you meant to edit "
        f"{new.sweep['file']}, run `resketch check --accept`; if not, undo the edit."
    )


def compare_sweep(new: Results, old: Results, level: float) -> Iterator[str]:
    """Yield every way in which a sweep's trials differ from the baseline's. The cells that both have are compared."""

    def name(cell: Cell) -> str:
        return describe_cell(cell.parameters, old.varying or old.columns)

    if line := changed_cells(new, old):
        yield line
    paired = other_draws(new, old) is None
    found, expected = _cells_by_parameters(new, old)
    for absent in (metric for metric in old.metrics if metric not in new.metrics):
        yield f"{old.name}: the metric {absent} is in the baseline but not in the results"
    for identity, reference in expected.items():
        if (cell := found.get(identity)) is None:
            continue
        for metric in (metric for metric in old.metrics if metric in new.metrics):
            share = level / (len(old.cells) * len(old.metrics))
            # Equal sizes keep the rank sum symmetric, and so its normal approximation safe for rare atoms.
            samples = cell.values(metric)[: reference.trials], reference.values(metric)
            by_trial = trial_differences(samples[0], samples[1][: cell.trials]) if paired else iter(())
            if difference := next(itertools.chain(differences(*samples, share), by_trial), None):
                yield f"{old.name} [{name(cell)}] {metric}: {difference}"


def compare_verdicts(new: list[Row], old: list[Row]) -> Iterator[str]:
    def key(row: Row) -> tuple[str, str]:
        return row.paper or row.sweep, row.claim

    found = {(row.sweep, row.claim): row for row in new}
    by_paper = {key(row): row for row in new}  # a statement may move from one of its paper's sweeps to another
    for reference in old:
        row, name = (
            found.get((reference.sweep, reference.claim)) or by_paper.get(key(reference)),
            ", ".join(key(reference)),
        )
        if row is None:
            yield f"claims.csv: no row for {name}"
        elif (reference.verdict, row.verdict) in _FLIPS:
            yield f"claims.csv [{name}]: {row.verdict}, baseline {reference.verdict} ({row.measured})"
