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


def compare_sweep(new: Results, old: Results, level: float) -> Iterator[str]:
    """Every way in which a sweep's trials differ from the baseline's."""

    def name(cell: Cell) -> str:
        return describe_cell(cell.parameters, old.varying or old.columns)

    def key(cell: Cell) -> tuple[object, ...]:
        return tuple(cell[column] for column in dict.fromkeys((*old.columns, *new.columns)))

    paired = other_draws(new, old) is None
    found, expected = {key(cell): cell for cell in new.cells}, {key(cell): cell for cell in old.cells}
    for absent in (metric for metric in old.metrics if metric not in new.metrics):
        yield f"{old.name}: the metric {absent} is in the baseline but not in the results"
    for identity, reference in expected.items():
        if (cell := found.get(identity)) is None:
            metric = next(iter(old.metrics))
            median = reference.summary(metric)["median"]
            yield f"{old.name} [{name(reference)}]: the cell is missing; the baseline has median {metric} {median:.6g}"
            continue
        if cell.trials < reference.trials:
            yield f"{old.name} [{name(cell)}]: {cell.trials} trials, baseline {reference.trials}; too few to compare"
        for metric in (metric for metric in old.metrics if metric in new.metrics):
            share = level / (len(old.cells) * len(old.metrics))
            # Equal sizes keep the rank sum symmetric, and so its normal approximation safe for rare atoms.
            samples = cell.values(metric)[: reference.trials], reference.values(metric)
            by_trial = trial_differences(samples[0], samples[1][: cell.trials]) if paired else iter(())
            if difference := next(itertools.chain(differences(*samples, share), by_trial), None):
                yield f"{old.name} [{name(cell)}] {metric}: {difference}"
    for identity in found.keys() - expected.keys():
        changed = [
            c for c in new.columns if c in new.varying or found[identity][c] not in {cell[c] for cell in old.cells}
        ]
        yield f"{old.name} [{describe_cell(found[identity].parameters, changed)}]: the cell is not in the baseline"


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
