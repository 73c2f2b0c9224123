"""Both sides of a comparison in words, with as many digits as it takes to bear the verdict out."""

import math
from collections.abc import Sequence

from resketch.claims.comparisons import EPSILON, Comparison
from resketch.claims.estimates import Term, estimate
from resketch.claims.statistics import Estimate
from resketch.language.spans import ROUNDING
from resketch.results.labels import format_number

_MOST_DIGITS = 17
"""So many significant digits tell any two doubles apart."""
_DIGITS_IF_EQUAL = 6


def _digits_for(pairs: Sequence[tuple[float, float]], least: int) -> int:
    """Return the fewest significant digits, from `least` up, that tell the two numbers of each pair apart.

    A pair that differs only in its last bits is ignored.
    """
    unequal = [(a, b) for a, b in pairs if not math.isclose(a, b, rel_tol=8 * EPSILON)]
    for digits in range(least, _MOST_DIGITS):
        if all(f"{a:.{digits}g}" != f"{b:.{digits}g}" for a, b in unequal):
            return digits
    return _MOST_DIGITS


def _least_digits(a: float, b: float) -> int:
    """Return the digits that tell two values apart, with one to spare. It is never fewer than 3."""
    return min(_digits_for([(a, b)], least=2) + 1, _MOST_DIGITS)


def _with_interval(side: Estimate, level: float, digits: int) -> str:
    """Return a side's value to so many `digits`, with any confidence interval: '1.16 (1.14 to 1.18)'.

    `level` is the chance that the interval is wrong.
    """
    value = format_number(side.value, digits)
    if not side.interval:
        return value
    low, high = side.between(level)
    return f"{value} ({format_number(low, digits)} to {format_number(high, digits)})"


def _two_sampled_sides(comparison: Comparison, level: float) -> str:
    """Return words for two sides that both have sampling error, such as '1.2, against 1.1, a difference of ...'.

    The difference has its confidence interval, at the error `level`. The sides' own intervals are left out, as those
    may overlap although that of the difference decides.
    """
    left, right = (side.value for side in comparison.sides)
    digits = _digits_for([(left, right)], least=_least_digits(left, right))
    left_node, right_node = comparison.node.args
    left_scope, right_scope = comparison.scopes
    difference = estimate([Term(1.0, left_node, left_scope), Term(-1.0, right_node, right_scope)])  # left − right
    difference_text = _with_interval(difference, level, _digits_for([difference.between(level)], least=2))
    return f"{format_number(left, digits)}, against {format_number(right, digits)}, a difference of {difference_text}"


def _equal_sides(subject: Estimate, other: Estimate) -> str:
    """Return words for a comparison's two sides when the verdict takes them for equal: '1 to rounding, against 1'.

    Both are shown by the value of `other`, as the last digits of `subject`, the measured side, would only mislead.
    """
    value = format_number(other.value, _DIGITS_IF_EQUAL)
    if subject.value == other.value:
        return f"{value}, against {value}"
    return f"{value} to rounding, against {value}"


def _unequal_sides(subject: Estimate, other: Estimate, level: float) -> str:
    """Return words for two sides, such as '1.16 (1.14 to 1.18), against 1.1', with `subject` first.

    At most one has a confidence interval, which is given at the error `level`. There are enough digits to tell the
    values and the interval's ends apart.
    """
    sampled, exact = (subject, other) if subject.interval else (other, subject)
    low, high = sampled.between(level)  # if neither has an interval, both ends are the value
    to_tell_apart = [(subject.value, other.value), (low, exact.value), (high, exact.value), (low, high)]
    for side in (subject, other):
        # A ratio of 1.0004 or a probability of 0.9996 must not be shown as 1, as its distance from 1 is what matters.
        if abs(side.value - 1) > ROUNDING:
            to_tell_apart.append((side.value, 1.0))
    digits = _digits_for(to_tell_apart, least=_least_digits(subject.value, other.value))
    return f"{_with_interval(subject, level, digits)}, against {_with_interval(other, level, digits)}"


def describe_sides(comparison: Comparison, level: float) -> str:
    """Return both sides in words, the measured one first, such as 'mean(ratio) is 1.16 (1.14 to 1.18), against 1.1'.

    `level` is the chance that a confidence interval in it is wrong.
    """
    subject_node, other_node = comparison.node.args
    subject, other = comparison.sides
    only_right_is_measured = other_node.statistics() and not subject_node.statistics()
    if only_right_is_measured:
        subject_node = other_node
        subject, other = other, subject

    if subject.interval and other.interval:
        values = _two_sampled_sides(comparison, level)
    elif comparison.is_equal_to_rounding(level):
        values = _equal_sides(subject, other)
    else:
        values = _unequal_sides(subject, other, level)
    return f"{subject_node.text} is {values}"
