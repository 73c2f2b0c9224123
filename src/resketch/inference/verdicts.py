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
"""How often the number of trials is doubled in the search for one that would decide a claim."""


class Verdict(StrEnum):
    """What the trials say of a claim: `SUPPORTED`, `CONTRADICTED`, `INCONCLUSIVE` or `VACUOUS`.

    Attributes
    ----------
    SUPPORTED
        It is shown to hold in every case.
    CONTRADICTED
        It is shown to fail in at least one case.
    INCONCLUSIVE
        The trials do not decide.
    VACUOUS
        No case meets its conditions, or it holds whatever the trials are.
    """

    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"
    INCONCLUSIVE = "inconclusive"
    VACUOUS = "vacuous"


WORST_FIRST = (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE, Verdict.SUPPORTED, Verdict.VACUOUS)
"""The order in which the verdict on one case overrules those on the others."""


def verdict_of(shown_true: bool, shown_false: bool) -> Verdict:
    """Return the verdict on a statement that is shown to be true, shown to be false, or neither."""
    if shown_false:
        return Verdict.CONTRADICTED
    if shown_true:
        return Verdict.SUPPORTED
    return Verdict.INCONCLUSIVE


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the verdict on a statement that must hold in every case, given the verdict on each case.

    It is the worst of them: contradicted, inconclusive, supported, and only then vacuous. With no cases at all, it is
    inconclusive.
    """
    found = set(verdicts)
    for verdict in WORST_FIRST:
        if verdict in found:
            return verdict
    return Verdict.INCONCLUSIVE


def missed_outlier_caveat(trials: int, level: float) -> str:
    """Return the caveat for a verdict on a mean, which says how rare an outlier so many trials may have missed.

    No sample can rule out a rare, huge value. `level` is the chance of a wrong verdict that is accepted. The rarity, 1
    trial in N, is rounded down, so that the caveat errs on the safe side.
    """
    rarity = 1 / unseen_share(trials, level)
    # Below 10 a whole number would be too coarse, so one decimal is kept.
    shown = f"{math.floor(rarity):,}" if rarity >= 10 else f"{math.floor(10 * rarity) / 10:g}"
    return f"{MISSED_OUTLIER} (rarer than 1 trial in {shown})"


def _to_two_digits(count: int) -> str:
    """Return a count rounded to two significant digits, such as '12,000'."""
    rounded = float(f"{count:.2g}")
    return f"{rounded:,.0f}"


def trials_to_settle(verdict_with: Callable[[int], Verdict], trials: int) -> str:
    """Return a sentence on how many trials would decide an inconclusive row that has `trials` now.

    A row is a claim with its verdict. `verdict_with(m)` forecasts the verdict with m times as many trials, if the
    estimates stayed the same. m is doubled until that decides, and twice as many trials again are advised, as new
    trials are less favourable half of the time. If even the largest m does not decide, the sentence says so.
    """
    for doublings in range(1, _MOST_DOUBLINGS + 1):
        times = 2**doublings
        if verdict_with(times) != Verdict.INCONCLUSIVE:
            return f"About {_to_two_digits(2 * times * trials)} trials a cell would settle it, if the estimates stay"
    most = 2**_MOST_DOUBLINGS * trials
    return f"Even {_to_two_digits(most)} trials a cell would not settle it, if the estimates stay"
