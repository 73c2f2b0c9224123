"""Evaluate an expression in each trial of a cell, or in each of its outcomes, with the rounding error of each value."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from resketch.claims.statistics import UNBOUNDED_ERROR
from resketch.language.parsing import Node
from resketch.language.spans import ROUNDING, Lookup, Span, evaluate, judged, may_turn_on
from resketch.values import Array

_TRIALS_PER_CHUNK = 1 << 17
"""An expression is evaluated on so many trials at a time, to bound the memory that it takes."""
_WIDEST_SURE_TIE = 1e-8
"""However coarse the trials, one that is further than this from a threshold is not surely equal to it."""
_LARGEST_COUNT = 1e13
"""A double that is much larger than this is a whole number whatever it measures."""

LookupMaker = Callable[[Mapping[str, Span]], Lookup]
"""Takes the spans of some metrics, and returns a lookup that also knows the cell's other names."""


class Column(NamedTuple):
    """A metric's value in each trial or listed outcome, and the relative rounding error of those values."""

    values: Array
    rounding: float
    noise: Array | float = 0.0
    """Their absolute error, if they have one as well: one for all the values, or one for each."""

    def span(self, part: slice, with_noise: bool) -> Span:
        """Return a part of the values, with limits for their relative error, and if `with_noise` the absolute one."""
        span = Span.around(self.values[part], self.rounding)
        if not with_noise:
            return span
        noise = np.broadcast_to(self.noise, self.values.shape)[part]
        return Span(span.value, span.low - noise, span.high + noise)

    def is_noisy(self, part: slice) -> Array:
        """Return for each value in a part whether its absolute error exceeds the relative one that all are granted."""
        noise = np.broadcast_to(self.noise, self.values.shape)[part]
        return np.asarray(noise > ROUNDING * np.abs(self.values[part]))


def are_whole(values: Array) -> bool:
    """Return whether all the values are whole numbers, other than those that are so merely by being huge."""
    first_few = values[:9]  # these nearly always settle it, and save a pass over the rest
    if not (np.all(first_few == np.round(first_few)) and np.all(values == np.round(values))):
        return False
    return bool(np.all(np.abs(values[np.isfinite(values)]) <= _LARGEST_COUNT))


def _half_widths(span: Span, is_noisy: bool) -> Array:
    """Return the absolute rounding error of each of a span's values.

    An infinite value, as in a failed trial, is given 0. So is a value with no finite limit, unless the span `is_noisy`:
    the logarithm of a number that is all rounding error may really be anything.
    """
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num((span.high - span.low) / 2, posinf=UNBOUNDED_ERROR if is_noisy else 0.0)
    return np.where(np.isinf(span.value), 0.0, errors)


def evaluate_on(
    node: Node, columns: Mapping[str, Column], lookup_with: LookupMaker, tie_share: float, count: int
) -> tuple[Array, Array]:
    """Return two arrays: an expression's value for each row of `columns`, and each value's absolute rounding error.

    `columns` has each metric's values, by trial or by possible outcome, and their relative rounding error. The two
    sides of a condition are surely equal if they differ by at most `tie_share` times their rounding error. There are
    `count` rows, and `lookup_with` gives the expression's other names their values.
    """
    largest_rounding = max((column.rounding for column in columns.values()), default=0.0)
    # However large the errors are, a relative difference above `_WIDEST_SURE_TIE` is not surely a tie.
    tie_share = min(tie_share, _WIDEST_SURE_TIE / max(largest_rounding, ROUNDING))
    values = np.zeros(count)
    rounding_errors = np.zeros(count)
    for start in range(0, count, _TRIALS_PER_CHUNK):
        part = slice(start, start + _TRIALS_PER_CHUNK)
        values[part], rounding_errors[part] = _evaluate_part(node, columns, lookup_with, part, tie_share)
    # The metrics' errors can vanish in the arithmetic, as in ratio + 1e12. Values that are not whole are still not
    # exact, so they get an error of one unit in the last place.
    errors_have_vanished = largest_rounding and not rounding_errors.any()
    if errors_have_vanished and np.any(values != np.round(values)):
        rounding_errors = np.nan_to_num(np.spacing(np.abs(values)))
    return values, rounding_errors


def _evaluate_part(
    node: Node, columns: Mapping[str, Column], lookup_with: LookupMaker, part: slice, tie_share: float
) -> tuple[Array, Array]:
    """Return what `evaluate_on` does, for a `part` of the rows.

    For a condition, both arrays are boolean: whether it holds, and whether rounding may have decided that.
    """

    def lookup(with_noise: bool) -> Lookup:
        return lookup_with({metric: column.span(part, with_noise) for metric, column in columns.items()})

    noisy_rows = {metric: column.is_noisy(part) for metric, column in columns.items() if np.any(column.noise)}
    if not node.is_condition:
        span = evaluate(node, lookup(with_noise=bool(noisy_rows)))
        return span.value, _half_widths(span, is_noisy=bool(noisy_rows))
    holds, surely, possibly = judged(node, lookup(with_noise=False), tie_share)
    is_doubtful = surely != possibly
    if noisy_rows:  # an absolute error never makes two sides equal. It only leaves their order in doubt
        is_doubtful = is_doubtful | may_turn_on(noisy_rows, node, lookup(with_noise=True))
    return holds, is_doubtful
