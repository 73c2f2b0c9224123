"""The kinds of check that turn trials into a verdict.

A check says `supported` or `contradicted` only when an interval decides it. A row of the claims table spends
`LEVEL` in all, split evenly over the checks that it makes.
"""

import math
from collections.abc import Iterable
from enum import StrEnum

import numpy as np

from resketch.inference.curves import PairedCurve
from resketch.inference.intervals import Interval, mean_interval, proportion_interval, quantile_interval
from resketch.theory.laws import TIE, Law
from resketch.values import Array

LEVEL = 1e-5
CONFIDENCE = f"{100 * (1 - LEVEL):g}%"


class Verdict(StrEnum):
    SUPPORTED = "supported"
    CONTRADICTED = "contradicted"
    INCONCLUSIVE = "inconclusive"
    VACUOUS = "vacuous"


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on a statement that must hold in every case. Cases of which it says nothing are set aside."""
    found = set(verdicts)
    order = (Verdict.CONTRADICTED, Verdict.INCONCLUSIVE, Verdict.SUPPORTED, Verdict.VACUOUS)
    return next((verdict for verdict in order if verdict in found), Verdict.INCONCLUSIVE)


def _decide(true: bool, false: bool) -> Verdict:
    return Verdict.CONTRADICTED if false else Verdict.SUPPORTED if true else Verdict.INCONCLUSIVE


def holds(condition: bool) -> Verdict:
    """For what is computed exactly."""
    return _decide(condition, not condition)


def equals(computed: float, predicted: float) -> Verdict:
    return holds(math.isclose(computed, predicted, rel_tol=1e-9))


def never_exceeds(values: Array | float, bounds: Array | float) -> Verdict:
    return holds(bool(np.all(values <= bounds + TIE * np.abs(bounds))))


def at_most(interval: Interval, bound: float) -> Verdict:
    return _decide(interval[1] <= bound, interval[0] > bound)


def below(lesser: Interval, greater: Interval) -> Verdict:
    return _decide(lesser[1] < greater[0], lesser[0] > greater[1])


def probability_at_most(events: int, trials: int, bound: float, level: float) -> Verdict:
    return Verdict.VACUOUS if bound >= 1 else at_most(proportion_interval(events, trials, level), bound)


def probability_equals(events: int, trials: int, probability: float, level: float, margin: float = 0.05) -> Verdict:
    """Supported if the interval holds the value, and nothing farther from it than `margin`."""
    low, high = proportion_interval(events, trials, level)
    return _decide(max(probability - low, high - probability) <= margin, not low <= probability * (1 - TIE) <= high)


def mean_equals(values: Array, mean: float, level: float, margin: float) -> Verdict:
    """Supported if the interval holds the value, and nothing farther from it than the share `margin`."""
    low, high = mean_interval(values, level)
    slack = TIE * abs(mean)
    return _decide(max(mean - low, high - mean) <= margin * abs(mean), not low - slack <= mean <= high + slack)


def mean_at_most(values: Array, bound: float, level: float, margin: float = 0.0) -> Verdict:
    """`margin` is for a bound that can be met with equality, which no interval could otherwise confirm."""
    low, high = mean_interval(values, level)
    return _decide(high <= bound * (1 + margin), low > bound)


def mean_below(lesser: Array, greater: Array, level: float) -> Verdict:
    """For paired trials, or independent ones of equal number."""
    return below((0.0, 0.0), mean_interval(greater - lesser, level))


def quantile_below(lesser: Array, greater: Array, q: float, level: float) -> Verdict:
    return below(quantile_interval(lesser, q, level / 2), quantile_interval(greater, q, level / 2))


def follows(values: Array, law: Law, level: float, margin: float = 0.05) -> Verdict:
    """By the Dvoretzky–Kiefer–Wolfowitz band, which holds for any law. Supported if it is within `margin`."""
    band = math.sqrt(math.log(2 / level) / (2 * len(values)))
    return _decide(band <= margin, law.distance(values) > band)


def falls_then_rises(curve: PairedCurve, from_start: bool, to_end: bool) -> Verdict:
    """A curve that only rises contradicts it if no earlier point exists; one that only falls, if no later."""
    return _decide(curve.dips(), (curve.always_rises() and from_start) or (curve.always_falls() and to_end))


def turns_sooner(first: PairedCurve, first_x: list[int], second: PairedCurve, second_x: list[int]) -> Verdict:
    """Whether the first curve's minimum comes before the second's. One at the end of a grid may lie beyond it."""

    def turn(curve: PairedCurve, x: list[int]) -> Interval:
        plausible = curve.plausible_minima()
        return x[plausible[0]], x[plausible[-1]] if plausible[-1] < len(x) - 1 else math.inf

    return below(turn(first, first_x), turn(second, second_x))
