"""Say by a number how near one comparison comes to failing. The search looks for the highest score.

| score | the trials at hand |
|---|---|
| above 0, up to 1 | break the claim |
| above `OUTSIDE`, up to 0 | keep it |
| `OUTSIDE`, down to 2 less | do not meet the claim's conditions; the nearer they come, the higher |
| `USELESS` | say nothing: the claim is trivial, undefined or lost in rounding there, or the input cannot be run |
"""

import numpy as np

from resketch.claims.comparisons import Comparison
from resketch.claims.estimates import Scope
from resketch.claims.noise import MOST_NOISE_IN_A_TIE
from resketch.claims.probabilities import ProbabilityBound
from resketch.language.parsing import Node
from resketch.values import Array

USELESS = -9.0
"""The score of an input on which the claim says nothing."""
OUTSIDE = -2.0
"""The highest score of an input that fails the claim's conditions."""

_MOST_ROUNDING_SHARE = 0.02
"""A comparison that holds, by less than rounding is allowed to move it, still counts if that is below this share."""
_CLEARLY_HOLDING = -0.5
"""The strain of a side that is half of its bound. It may be all rounding error, as in `max(residual) <= 1e-10`."""
_LEAST_DOUBT = 1e-12
"""A relative standard error below this is only the rounding of trials that are all equal."""
_HUGE = 1e150
"""What an infinite value is cut down to, so that a relative gap is never ∞/∞."""
_TINY = 1e-300
"""Keeps a relative gap from being 0/0."""


def _event_margins(event: Node, scope: Scope) -> Array:
    """Return, for each trial, how clearly an event such as `ratio > 2` has happened.

    A margin lies between −1 and 1, and is positive if the event happened. For a comparison it is the relative gap of
    the two sides; an equation that holds gets 0. `and` takes the least margin of its parts, and `or` the greatest.
    `scope` holds the trials of one cell.
    """
    if event.op == "not":
        return -_event_margins(event.args[0], scope)
    if event.op in ("and", "or"):
        parts = np.array([_event_margins(part, scope) for part in event.args])
        return np.asarray(parts.min(axis=0) if event.op == "and" else parts.max(axis=0))

    # The event is a comparison. `sample` returns a pair, of which the first is a side's value in each trial.
    # The two constants keep the gap from being ∞/∞ or 0/0.
    left, right = (np.clip(scope.sample(side)[0], -_HUGE, _HUGE) for side in event.args)
    gap = (left - right) / (np.abs(left) + np.abs(right) + _TINY)
    if event.op in (">", "<"):  # 0 > 0, as on a matrix that is recovered exactly, is nowhere near to happening
        both_are_zero = (left == 0) & (right == 0)
        return np.where(both_are_zero, -1.0, gap if event.op == ">" else -gap)
    if event.op == ">=":
        return gap
    if event.op == "<=":
        return -gap
    if event.op == "==":
        return -np.abs(gap)
    return np.abs(gap)  # the comparison is !=


def _smoothed_upper_quantile(values: Array, share_above: float) -> float:
    """Return about the value that the share `share_above` of `values` exceed, averaged over its neighbours in rank.

    For a share of 0.1 it is the mean of the values that rank from 5% to 15%, counted from the largest.
    """
    falling = np.sort(values)[::-1]
    last = int(1.5 * share_above * len(falling))
    first = last // 3
    return float(falling[first : last + 1].mean())


def _probability_score(bound: ProbabilityBound) -> float:
    """Return the score of a one-sided bound on a probability, such as `prob(ratio > 2) <= 0.1`.

    A count of failures is flat at zero, and gives the optimiser nothing to follow. So until the bound is broken, the
    score, from −1 to 0, is how near the event comes to happening at the quantile that the bound speaks of. After that
    it is from 0 to 1, and grows with the amount by which the probability exceeds the bound. A bound that no input can
    break gets the lowest score, `USELESS`.
    """
    measured, allowed = bound.values()
    event = bound.event
    is_lower_bound = bound.signs == (-1,)
    if is_lower_bound:  # that is an upper bound on the opposite event
        measured = 1 - measured
        allowed = 1 - allowed
        event = Node("not", (event,))
    if allowed >= 1:  # no input can break such a bound
        return USELESS

    # A trial's margin lies between −1 and 1, and is positive if the event happened.
    margin = _smoothed_upper_quantile(_event_margins(event, bound.scope), share_above=max(allowed, 0))
    nearness = (margin - 1) / 2  # from −1 to 0
    if measured > allowed:
        excess = (measured - allowed) / (1 - allowed)
        return excess * (1 + nearness / 100)  # the nearness breaks ties between equal counts
    return nearness


def _cautious_strain(comparison: Comparison) -> float:
    """Return a comparison's `strain` after its means have been moved by one standard error, in the claim's favour.

    One outlier raises a mean and its standard error alike, so this takes it out again. Otherwise the optimiser would
    tune an input to the one rare event among its few draws, and no fresh trials could decide on such an input.
    """
    left, right = comparison.sides
    by_trial = [sign * side.per_trial for sign, side in ((1.0, left), (-1.0, right)) if side.per_trial is not None]
    strain = comparison.strain()
    if comparison.probability or not by_trial:
        return strain
    differences = np.sum(by_trial, axis=0)
    lesser, greater = sorted([abs(left.value), abs(right.value)])
    if len(differences) < 2 or not 0 < greater < np.inf:
        return strain
    doubt = np.std(differences / greater, ddof=1) / np.sqrt(len(differences))  # like the strain, a share of `greater`
    if doubt < _LEAST_DOUBT:
        return strain
    remaining_size = max(1 - doubt, lesser / greater, _LEAST_DOUBT)  # an outlier has inflated `greater` too
    return float(max((strain - doubt) / remaining_size, min(strain, -1)))


def has_absolute_errors(comparison: Comparison) -> bool:
    """Return whether the facts of a comparison's cells give rounding errors that are not just a share of each value."""
    return any(scope.can_be_more_generous() for scope in comparison.scopes)


def _is_lost_in_rounding(comparison: Comparison) -> bool:
    """Return whether rounding could be why a comparison fails or nearly does, as with 3e-33 against 0.

    A tie between sides that are known to many digits is not lost: the bound is attained there.
    """
    strain = comparison.strain()
    if not has_absolute_errors(comparison) or strain < _CLEARLY_HOLDING:
        return False
    harmless_share = MOST_NOISE_IN_A_TIE if strain > 0 else _MOST_ROUNDING_SHARE
    return comparison.rounding_share() > max(abs(strain), harmless_share)


def comparison_score(comparison: Comparison) -> float:
    """Return how near one comparison of a claim's `check` comes to failing: above 0 if it fails, and at most 1.

    A one-sided bound on a probability has a score of its own. Any other comparison is scored by its `strain`: how far
    the side that should be less exceeds the other side, relative to their size. A comparison that is undefined, that
    cannot fail, or that is lost in rounding gets the lowest score, `USELESS`.
    """
    if comparison.is_trivial() or _is_lost_in_rounding(comparison):
        return USELESS
    bound = comparison.probability
    is_one_sided = bound is not None and len(bound.signs) == 1  # an equation has both signs
    score = _probability_score(bound) if bound and is_one_sided else _cautious_strain(comparison)
    return float(np.clip(np.nan_to_num(score, nan=USELESS), USELESS, 1))
