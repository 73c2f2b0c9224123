"""Compare results with the baseline: trial by trial where the draws are the same, and always statistically.

Under other draws the overall false-alarm rate is at most FALSE_ALARM. The numbers get NUMBERS_FALSE_ALARM of it, shared
equally among the sweeps and then among a sweep's cells and metrics. The rest covers the verdicts: a row is wrong in the
one direction that would flip it with probability at most half of `verdicts.LEVEL`.

Throughout, `new` is today's run of a sweep, and `old` is the baseline's.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from resketch.claims.table import Row
from resketch.inference.comparing import differences, trial_differences
from resketch.inference.verdicts import Verdict
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell

FALSE_ALARM = 1e-3
"""The most probability with which the check fails on correct results that came from other random draws."""
NUMBERS_FALSE_ALARM = 3e-4
"""The part of that which is spent on comparing trials."""
_BASIS_TOLERANCE = 1e-8
"""Two values of the fact `basis` that are this close differ only by rounding."""
_FAILING_VERDICT_CHANGES: set[tuple[str, str]] = {
    (Verdict.SUPPORTED, Verdict.CONTRADICTED),
    (Verdict.SUPPORTED, Verdict.VACUOUS),
    (Verdict.CONTRADICTED, Verdict.SUPPORTED),
}
"""The changes, from the baseline's verdict to today's, that fail. Chance can move a row to or from `inconclusive`."""

_CellsByParameters = dict[tuple[object, ...], Cell]


def _have_same_streams(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    """Return whether numpy gave two runs the same random numbers for a seed, going by the provenance of each."""
    # `generator` identifies numpy's random streams, which may stay the same from one version to the next.
    if "generator" in new and "generator" in old:
        return bool(new["generator"] == old["generator"])
    return bool(new["versions"]["numpy"] == old["versions"]["numpy"])  # an earlier release recorded no more than this


def _have_same_bases(new: Results, old: Results) -> bool:
    """Return whether LAPACK gave two runs the same singular vectors, in each cell whose trials depend on those.

    Their signs are arbitrary, so such a cell records a number that tells one choice from another, as the fact `basis`.
    """
    old_bases = {cell.key(): cell.facts.get("basis") for cell in old.cells}
    for cell in new.cells:
        basis = cell.facts.get("basis")
        if basis is None or cell.key() not in old_bases:
            continue
        old_basis = old_bases[cell.key()]
        if old_basis is None or not math.isclose(basis, old_basis, abs_tol=_BASIS_TOLERANCE):
            return False
    return True


def other_draws(new: Results, old: Results) -> str | None:
    """Return why two runs of a sweep did not make the same random draws, such as 'another seed'. None if they did.

    `method` says whether trials are computed by the definition or by an exact shortcut, which draws differently.
    """
    for setting in ("seed", "method"):
        if new.provenance[setting] != old.provenance[setting]:
            return f"another {setting}"
    if not _have_same_streams(new.provenance, old.provenance):
        return "other random streams in numpy"
    if not _have_same_bases(new, old):
        return "another basis from LAPACK"
    return None


def _cells_by_parameters(new: Results, old: Results) -> tuple[_CellsByParameters, _CellsByParameters]:
    """Return the cells of the new and the old run of a sweep, each under a key that is the same for the same cell."""
    columns = list(dict.fromkeys((*old.columns, *new.columns)))

    def key(cell: Cell) -> tuple[object, ...]:
        return tuple(cell[column] for column in columns)

    new_cells = {key(cell): cell for cell in new.cells}
    old_cells = {key(cell): cell for cell in old.cells}
    return new_cells, old_cells


def _count_with_example(cells: list[Cell], others: _CellsByParameters) -> str:
    """Return a count of cells with the first as an example, as in '3 (such as k = 9)'.

    The example names the parameters that set it apart from the rest of its own run, or from `others`, which are the
    cells of the run that it is compared with.
    """
    first = cells[0]
    distinguishing_columns = []
    for column in first.results.columns:
        values_in_others = {other[column] for other in others.values()}
        if column in first.results.varying or first[column] not in values_in_others:
            distinguishing_columns.append(column)
    example = describe_cell(first.parameters, distinguishing_columns)
    if len(cells) == 1:
        return f"1 ({example})"
    return f"{len(cells):,} (such as {example})"


def changed_cells(new: Results, old: Results) -> str | None:
    """Return one line on how a sweep's cells differ from the baseline's, and what to do. None if they do not.

    `new` is today's run, and `old` the baseline's. Fewer trials in a cell count as a difference, and more do not.
    """
    new_cells, old_cells = _cells_by_parameters(new, old)
    missing = [cell for key, cell in old_cells.items() if key not in new_cells]
    added = [cell for key, cell in new_cells.items() if key not in old_cells]
    parts = []
    if missing:
        parts.append(f"missing: {_count_with_example(missing, new_cells)}")
    if added:
        parts.append(f"new: {_count_with_example(added, old_cells)}")
    if new.sweep["trials"] < old.sweep["trials"]:
        parts.append(f"{new.sweep['trials']:,} trials a cell, where the baseline has {old.sweep['trials']:,}")
    if not parts:
        return None
    return (
        f"{old.name}: its cells differ from the baseline's: {'; '.join(parts)}. If you meant to edit "
        f"{new.sweep['file']}, run `resketch check --accept`; if not, undo the edit."
    )


def _first_difference(new: Cell, old: Cell, metric: str, level: float, has_same_draws: bool) -> str | None:
    """Return in words the first way in which a metric's trials differ between two runs of a cell, or None.

    `level` is the false-alarm rate of the statistical tests. Trials on the same draws are also compared one by one.
    """
    is_defined = {metric in cell.metrics for cell in (new, old)}
    if is_defined != {True}:
        return None if is_defined == {False} else "it is defined in only one of this run and the baseline"
    # Today's extra trials are dropped. The rank-sum test uses a normal approximation, which is safe for values that
    # are nearly all tied only if the samples are of one size, as its statistic is then symmetric.
    new_values = new.values(metric)[: old.trials]
    old_values = old.values(metric)
    difference = next(differences(new_values, old_values, level), None)
    if difference is None and has_same_draws:
        difference = next(trial_differences(new_values, old_values[: new.trials]), None)
    return difference


def compare_sweep(new: Results, old: Results, level: float) -> Iterator[str]:
    """Yield every way in which a sweep's trials differ from the baseline's. The cells that both have are compared.

    `new` is today's run, and `old` the baseline's. `level` is the false-alarm rate for the whole sweep, which is shared
    equally among its cells and metrics.
    """
    change_of_cells = changed_cells(new, old)
    if change_of_cells:
        yield change_of_cells
    for metric in old.metrics:
        if metric not in new.metrics:
            yield f"{old.name}: the metric {metric} is in the baseline but not in the results"

    has_same_draws = other_draws(new, old) is None
    common_metrics = [metric for metric in old.metrics if metric in new.metrics]
    comparisons = len(old.cells) * len(old.metrics)
    new_cells, old_cells = _cells_by_parameters(new, old)
    for key, old_cell in old_cells.items():
        if key not in new_cells:
            continue
        new_cell = new_cells[key]
        for metric in common_metrics:
            difference = _first_difference(new_cell, old_cell, metric, level / comparisons, has_same_draws)
            if difference:
                label = describe_cell(new_cell.parameters, old.varying or old.columns)
                yield f"{old.name} [{label}] {metric}: {difference}"


def _paper_and_claim(row: Row) -> tuple[str, str]:
    """Return the names of a row's paper and of its claim. For a claim of no paper, the sweep's name stands first."""
    return row.paper or row.sweep, row.claim


def compare_verdicts(new: list[Row], old: list[Row]) -> Iterator[str]:
    """Yield a line for each of the baseline's claims that has no row today, or whose verdict has flipped.

    `new` has today's rows, and `old` the baseline's. A flip is from supported to contradicted or vacuous, or from
    contradicted to supported. A move to or from inconclusive is none, as chance can cause it.
    """
    by_sweep = {(row.sweep, row.claim): row for row in new}
    by_paper = {_paper_and_claim(row): row for row in new}
    for old_row in old:
        name = ", ".join(_paper_and_claim(old_row))
        row = by_sweep.get((old_row.sweep, old_row.claim))
        if row is None:  # a statement may move from one of its paper's sweeps to another
            row = by_paper.get(_paper_and_claim(old_row))
        if row is None:
            yield f"claims.csv: no row for {name}"
        elif (old_row.verdict, row.verdict) in _FAILING_VERDICT_CHANGES:
            yield f"claims.csv [{name}]: {row.verdict}, baseline {old_row.verdict} ({row.measured})"
