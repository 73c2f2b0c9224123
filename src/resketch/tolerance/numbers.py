"""Compare results with the baseline statistically, so that another seed, BLAS or numpy passes.

The overall false-alarm rate is at most FALSE_ALARM. The numbers get NUMBERS of it, shared equally among the
sweeps and then among a sweep's cells and metrics. The rest covers the verdicts, each row of which is wrong
with probability at most `checks.LEVEL`.
"""

from collections.abc import Iterator

from resketch.claims.checks import Verdict
from resketch.claims.table import TIMED, Claim
from resketch.inference.comparing import differences
from resketch.results import Cell, Results
from resketch.results.labels import describe_cell

FALSE_ALARM = 1e-3
NUMBERS = 3e-4


def compare_sweep(new: Results, old: Results, level: float) -> Iterator[str]:
    """Every way in which a sweep's trials differ from the baseline's."""

    def name(cell: Cell) -> str:
        return describe_cell(cell.parameters, old.varying or old.columns)

    def key(cell: Cell) -> tuple[object, ...]:
        return tuple(cell[column] for column in dict.fromkeys((*old.columns, *new.columns)))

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
            if difference := next(differences(*samples, share), None):
                yield f"{old.name} [{name(cell)}] {metric}: {difference}"
    for identity in found.keys() - expected.keys():
        changed = [
            c for c in new.columns if c in new.varying or found[identity][c] not in {cell[c] for cell in old.cells}
        ]
        yield f"{old.name} [{describe_cell(found[identity].parameters, changed)}]: the cell is not in the baseline"


def compare_verdicts(new: list[Claim], old: list[Claim]) -> Iterator[str]:
    found = {(claim.paper, claim.claim): claim for claim in new}
    for reference in old:
        claim = found.get((reference.paper, reference.claim))
        if claim is None:
            yield f"claims.csv: no row for {reference.paper}, {reference.claim}"
        elif not claim.evidence.startswith(TIMED) and {claim.verdict, reference.verdict} == {
            Verdict.SUPPORTED,
            Verdict.CONTRADICTED,
        }:
            row = f"claims.csv [{claim.paper}, {claim.claim}]"
            yield f"{row}: {claim.verdict}, baseline {reference.verdict} ({claim.measured})"
