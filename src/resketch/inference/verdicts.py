"""The four verdicts. `supported` and `contradicted` are given only where an interval decides."""

from collections.abc import Callable, Iterable
from enum import StrEnum

LEVEL = 1e-5
"""The chance that a row of claims is wrong. It is split evenly over the comparisons that the row makes."""
CONFIDENCE = f"{100 * (1 - LEVEL):g}%"
_MOST_DOUBLINGS = 14


class Verdict(StrEnum):
    """`SUPPORTED`, `CONTRADICTED`, `INCONCLUSIVE` or `VACUOUS`."""

    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"
    INCONCLUSIVE = "inconclusive"
    VACUOUS = "vacuous"


def verdict_of(shown_true: bool, shown_false: bool) -> Verdict:
    return Verdict.CONTRADICTED if shown_false else Verdict.SUPPORTED if shown_true else Verdict.INCONCLUSIVE


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a statement that must hold in every case. Cases of which it says nothing are set aside."""
    found = set(verdicts)
    order = (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE, Verdict.SUPPORTED, Verdict.VACUOUS)
    return next((verdict for verdict in order if verdict in found), Verdict.INCONCLUSIVE)


def trials_to_settle(verdict_with: Callable[[int], Verdict], trials: int) -> str:
    """A sentence for an inconclusive row. `verdict_with(m)` is its verdict if m times the trials fell as these did."""
    for times in (2**i for i in range(1, _MOST_DOUBLINGS + 1)):
        if verdict_with(times) != Verdict.INCONCLUSIVE:
            return f"About {float(f'{times * trials:.2g}'):,.0f} trials a cell would settle it, if the estimates stay"
    return f"Even {float(f'{times * trials:.2g}'):,.0f} trials a cell would not settle it, if the estimates stay"
