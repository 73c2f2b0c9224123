"""The four verdicts. `supported` and `contradicted` are given only where an interval decides."""

import math
from collections.abc import Callable, Iterable
from enum import StrEnum

from resketch.inference.intervals import unseen_share

LEVEL = 1e-5
"""The chance that a row of claims is wrong. It is split evenly over the comparisons that the row makes."""
CONFIDENCE = f"{100 * (1 - LEVEL):g}%"
MISSED_OUTLIER = "unless the trials missed an extreme outlier"
"""How the scope of a verdict on a mean begins its caveat."""
MISSED_OUTLIER_EXPLAINED = (
    "One huge value can move a mean, and no sample can rule one out. So a verdict on a mean assumes none was missed.",
    '"1 trial in N" is how rare such an outlier must be to go unseen. It is not the chance that the verdict is wrong.',
    "More trials raise N. A claim about a median or a probability needs no such assumption.",
)
"""That caveat in plain words, to be shown once beside the verdicts that have it."""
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


def but_for_rare_events(trials: int, level: float) -> str:
    """The scope of a verdict on a mean: no sample can rule out a rare, huge value."""
    rarity = 1 / unseen_share(trials, level)
    shown = f"{math.floor(rarity):,}" if rarity >= 10 else f"{math.floor(10 * rarity) / 10:g}"
    return f"{MISSED_OUTLIER} (rarer than 1 trial in {shown})"


def trials_to_settle(verdict_with: Callable[[int], Verdict], trials: int) -> str:
    """A sentence for an inconclusive row. `verdict_with(m)` is its verdict if m times the trials fell as these did.

    The count is twice that which would just do, as new trials fall less kindly half of the time.
    """
    for times in (2**i for i in range(1, _MOST_DOUBLINGS + 1)):
        if verdict_with(times) != Verdict.INCONCLUSIVE:
            return (
                f"About {float(f'{2 * times * trials:.2g}'):,.0f} trials a cell would settle it, if the estimates stay"
            )
    return f"Even {float(f'{times * trials:.2g}'):,.0f} trials a cell would not settle it, if the estimates stay"
