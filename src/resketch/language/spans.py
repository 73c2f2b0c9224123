"""Interval arithmetic on a tree, for single numbers and for arrays of trials alike.

Every number is a `Span`: a value, with limits that allow for rounding or for sampling. `evaluate` gives the span of an
arithmetic expression. `judged`, `decide` and `possible` say whether a condition holds.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from resketch.language.parsing import LARGEST_NUMBER, OF_THE_MATRIX, STATISTICS, Node

ROUNDING = 1e-10
"""The relative error that is granted to every input. Within it, trials cannot tell two sides apart."""
PLAIN_ROUNDING = 1e-3
"""The share of that which well-conditioned arithmetic really leaves."""
_WIDEST_SPAN_OF_A_KNOWN_NUMBER = 100 * ROUNDING
"""A span that is no wider than this, relative to its value, is taken for a single number that has been rounded."""
_NEARLY_WHOLE = 1e-13
"""The relative distance from a whole number that a few floating-point operations can leave."""


class Undefined(ArithmeticError):
    """Raised when an expression has no value. The message says which part of it, and why."""


class Inapplicable(Undefined):
    """Raised when a name is a parameter or a fact of the experiment, but has no number in this cell."""


class Span(NamedTuple):
    """A value, and limits between which the true one lies. Each is a number, or an array with one for each trial."""

    value: Any
    low: Any
    high: Any

    @classmethod
    def around(cls, value: Any, share: float = 0.0) -> "Span":
        """Return the span of a value whose relative error is at most `share`."""
        size = np.minimum(np.abs(value), LARGEST_NUMBER)  # finite, or an infinite value would get NaN for a limit
        reach = share * size
        return cls(value, value - reach, value + reach)


Lookup = Callable[[Node], Span]
"""A function that gives the span of a name or of a statistic."""


def _add(a: Span, b: Span) -> Span:
    """Return the span of a + b."""
    return Span(a.value + b.value, a.low + b.low, a.high + b.high)


def _subtract(a: Span, b: Span) -> Span:
    """Return the span of a - b."""
    return Span(a.value - b.value, a.low - b.high, a.high - b.low)


def _multiply(a: Span, b: Span) -> Span:
    """Return the span of a * b. Its limits are the least and the greatest product of a limit of each."""
    products = []
    for x in (a.low, a.high):
        for y in (b.low, b.high):
            products.append(np.where((x == 0) | (y == 0), 0.0, x * y))  # 0 times an infinite limit is 0, not NaN
    low = functools.reduce(np.minimum, products)
    high = functools.reduce(np.maximum, products)
    return Span(a.value * b.value, low, high)


def _reciprocal(a: Span) -> Span:
    """Return the span of 1 / a. It is unbounded on each side from which `a` can come near to 0."""
    nears_zero_from_below = (a.low < 0) & (a.high >= 0)
    nears_zero_from_above = (a.low <= 0) & (a.high > 0)
    low = np.where(nears_zero_from_below, -np.inf, np.divide(1.0, a.high))
    high = np.where(nears_zero_from_above, np.inf, np.divide(1.0, a.low))
    return Span(np.divide(1.0, a.value), low, high)


def _divide(a: Span, b: Span) -> Span:
    """Return the span of a / b."""
    return _multiply(a, _reciprocal(b))


def _absolute(a: Span) -> Span:
    """Return the span of |a|. Its lower limit is 0 if `a` holds 0."""
    low = np.maximum(np.maximum(a.low, -a.high), 0.0)
    high = np.maximum(-a.low, a.high)
    return Span(np.abs(a.value), low, high)


def _apply_increasing(function: Callable[[Any], Any], a: Span, domain_start: float = -np.inf) -> Span:
    """Return the span of function(a), for an increasing function that is defined from `domain_start` upwards."""
    low = np.maximum(a.low, domain_start)
    high = np.maximum(a.high, domain_start)
    return Span(function(a.value), function(low), function(high))


def _exp(a: Span) -> Span:
    """Return the span of exp(a)."""
    return _apply_increasing(np.exp, a)


def _log(a: Span) -> Span:
    """Return the span of the natural logarithm of a."""
    return _apply_increasing(np.log, a, domain_start=0.0)


def _power(base: Span, exponent: Span) -> Span:
    """Return the span of base ** exponent: its value, with a lower and an upper limit."""
    differs_by_trial = np.ndim(exponent.value) > 0
    is_uncertain = not differs_by_trial and (
        exponent.high - exponent.low > _WIDEST_SPAN_OF_A_KNOWN_NUMBER * abs(exponent.value)
    )
    if differs_by_trial or is_uncertain:
        # The exponent is not one known number, so the limits are those of exp(exponent * log(base)).
        limits = _exp(_multiply(exponent, _log(base)))
        return Span(np.power(base.value, exponent.value), limits.low, limits.high)

    p = abs(float(exponent.value))
    if p % 2 == 0:  # an even power increases with the absolute value
        base = _absolute(base)
    domain_start = -np.inf if p % 1 == 0 else 0.0  # a negative number has only whole powers
    result = _apply_increasing(lambda x: np.power(x, p), base, domain_start)
    if exponent.value < 0:
        return _reciprocal(result)
    return result


def _sqrt(a: Span) -> Span:
    """Return the span of the square root of a. A value that is below zero by rounding alone counts as zero."""
    is_negative_by_rounding = (a.value < 0) & (a.high >= 0)
    value = np.where(is_negative_by_rounding, 0.0, a.value)
    return _apply_increasing(np.sqrt, Span(value, a.low, a.high), domain_start=0.0)


def _to_whole_number(ceil_or_floor: Callable[[Any], Any], a: Span) -> Span:
    """Return the span of ceil(a) or floor(a): its value, with a lower and an upper limit.

    A number that is whole but for rounding, as 0.1 * 30 is, stays whole, and so do its limits. That needs the limits to
    be close together: wider ones come from sampling, and are rounded like any number.
    """
    nearest = np.round(a.value)
    is_near = np.abs(a.value - nearest) <= _NEARLY_WHOLE * np.abs(nearest)
    is_narrow = a.high - a.low <= _WIDEST_SPAN_OF_A_KNOWN_NUMBER * np.maximum(np.abs(nearest), 1)

    def rounded(number: Any) -> Any:
        result = np.where(is_near & is_narrow, nearest, ceil_or_floor(number))
        return result[()]  # an array of no dimensions becomes a number, and any other stays as it is

    return Span(rounded(a.value), rounded(a.low), rounded(a.high))


def _smaller(a: Span, b: Span) -> Span:
    """Return the span of min(a, b)."""
    return Span(np.minimum(a.value, b.value), np.minimum(a.low, b.low), np.minimum(a.high, b.high))


def _larger(a: Span, b: Span) -> Span:
    """Return the span of max(a, b)."""
    return Span(np.maximum(a.value, b.value), np.maximum(a.low, b.low), np.maximum(a.high, b.high))


_OPERATIONS: dict[str, Callable[..., Span]] = {
    "+": _add,
    "-": _subtract,
    "*": _multiply,
    "/": _divide,
    "**": _power,
    "abs": _absolute,
    "ceil": functools.partial(_to_whole_number, np.ceil),
    "floor": functools.partial(_to_whole_number, np.floor),
    "sqrt": _sqrt,
    "log": _log,
    "exp": _exp,
    "smaller": _smaller,
    "larger": _larger,
}
_WHY_NOT_FINITE = {"/": "divides by zero", "log": "takes the logarithm of a number that is not positive"}
"""Why an operation has no finite value, where a better reason is known than that."""


def _inherits_infinity(value: Any, arguments: list[Span]) -> bool:
    """Return whether every entry of a result that is not finite is ±∞, in a trial where an argument already is.

    A failed trial has infinite metrics, and arithmetic may carry those along.
    """
    has_infinite_argument = functools.reduce(np.logical_or, (np.isinf(argument.value) for argument in arguments))
    is_inherited = np.isinf(value) & has_infinite_argument
    return bool(np.all(np.isfinite(value) | is_inherited))


def _divides_by_rounded_zero(node: Node, arguments: list[Span]) -> bool:
    """Return whether `node` is a division by one known number that is zero but for rounding.

    `arguments` are the spans of the node's arguments.
    """
    if node.op != "/":
        return False
    divisor = arguments[1]
    if np.ndim(divisor.value) > 0:  # it has a value for each trial
        return False
    # A divisor with a statistic does not count: its limits may hold 0 merely because the trials are few.
    return divisor.low <= 0 <= divisor.high and not node.args[1].statistics()


def _check_finite(node: Node, value: Any, arguments: list[Span]) -> None:
    """Raise `Undefined` if the operation `node` gave a `value` that is not finite.

    An infinity is allowed where one of its `arguments` was already infinite, as the metrics of a failed trial are.
    """
    if np.all(np.isfinite(value)) or _inherits_infinity(value, arguments):
        return
    reason = _WHY_NOT_FINITE.get(node.op, "is not a finite real number")
    raise Undefined(f"'{node.text}' {reason}")


def evaluate(node: Node, lookup: Lookup, strict: bool = True) -> Span:
    """Return the value of an arithmetic expression, with lower and upper limits by interval arithmetic.

    `lookup` gives the same for each of its names and statistics. Raises `Undefined` if a part of it has no finite
    value, unless `strict` is off, or the infinity comes from a trial that failed.
    """
    if node.op == "number":
        return Span.around(np.float64(node.value))
    if node.op == "name" or node.op in STATISTICS:
        return lookup(node)
    arguments = [evaluate(argument, lookup, strict) for argument in node.args]
    if node.op in OF_THE_MATRIX:  # `lookup` knows `sigma(rank + 1)` or `tail(...)` by a name such as "sigma(11)"
        numbers = ", ".join(f"{float(argument.value):.12g}" for argument in arguments)
        return lookup(Node("name", name=f"{node.op}({numbers})"))

    with np.errstate(all="ignore"):
        value, low, high = _OPERATIONS[node.op](*arguments)
        if strict and _divides_by_rounded_zero(node, arguments):
            value = np.inf  # so that it is reported below, like a division by an exact 0
    if strict:
        _check_finite(node, value, arguments)
    # A limit that came out as NaN says nothing, so the span is unbounded on that side.
    low = np.where(np.isnan(low), -np.inf, low)
    high = np.where(np.isnan(high), np.inf, high)
    return Span(value, low, high)


def smallest_term(node: Node, constant: Callable[[Node], float | None]) -> float:
    """Return the size of the smallest constant other than 0 that an expression adds, subtracts, or is as a whole.

    That is the finest digit that it asks about: 1e-12 for `1 + 1e-12`. With no such constant it is infinity.
    `constant` returns the value of a part of the expression, or None if that part is not a constant.
    """
    terms = [node]
    for part in node.walk():
        if part.op in ("+", "-"):
            terms.extend(part.args)
    values = [constant(term) for term in terms]
    return min((abs(value) for value in values if value), default=np.inf)


class Decision(NamedTuple):
    """Whether a condition holds. Each field is a boolean, or an array with one for each trial."""

    holds: Any
    """The best answer, for which sides whose spans overlap are equal."""
    surely: Any
    """Whether it holds whatever the rounding was."""
    possibly: Any
    """Whether it holds for some rounding."""

    def negated(self) -> "Decision":
        """Return the decision on the opposite condition."""
        return Decision(holds=~self.holds, surely=~self.possibly, possibly=~self.surely)


def _both(a: Decision, b: Decision) -> Decision:
    """Return the decision on whether two conditions both hold."""
    return Decision(
        holds=np.logical_and(a.holds, b.holds),
        surely=np.logical_and(a.surely, b.surely),
        possibly=np.logical_and(a.possibly, b.possibly),
    )


def _judge_comparison(node: Node, lookup: Lookup, tie_share: float) -> Decision:
    """Return three masks over the trials: where a comparison holds, surely holds, and possibly holds despite rounding.

    The comparison is by <, <=, >, >= or ==. `lookup` gives each name's value, with limits for rounding. Sides whose
    limits overlap are tied, and count as equal. For an inequality, the tie is in doubt if they differ by more than
    `tie_share` times their rounding error, or if they hold a constant that is smaller than that error.
    """
    left = evaluate(node.args[0], lookup)
    right = evaluate(node.args[1], lookup)
    less = np.less(left.high, right.low)
    greater = np.greater(left.low, right.high)
    tied = ~(less | greater)
    holds = {"<": less, ">": greater, "<=": ~greater, ">=": ~less, "==": tied}[node.op]
    if node.op == "==" or not np.any(tied):
        return Decision(holds, surely=holds, possibly=holds)
    doubtful = tied & _may_hide_a_difference(node, left, right, lookup, tie_share)
    return Decision(holds, surely=holds & ~doubtful, possibly=holds | doubtful)


def _may_hide_a_difference(comparison: Node, left: Span, right: Span, lookup: Lookup, tie_share: float) -> Any:
    """Return, for each trial, whether two sides that are equal within rounding might really differ.

    They might if the comparison holds a term that is too small to be seen, as in `ratio > 1 + 1e-12`, or if their
    values are further apart than the share `tie_share` of their rounding errors. `left` and `right` are the sides'
    values with limits for rounding, and `lookup` gives those of their names.
    """

    def constant(part: Node) -> float | None:
        value = evaluate(part, lookup, strict=False).value
        return None if np.ndim(value) else float(value)  # an array has a value for each trial, so it is no constant

    with np.errstate(invalid="ignore"):
        rounding_error = (left.high - left.low + right.high - right.low) / 2
        has_unseen_term = min(smallest_term(side, constant) for side in comparison.args) <= rounding_error
        are_far_apart = np.abs(left.value - right.value) > tie_share * rounding_error
        return np.isfinite(rounding_error) & (has_unseen_term | are_far_apart)


def _judge_all(parts: list[Node], lookup: Lookup, tie_share: float, negate: bool) -> Decision:
    """Return the decision on whether all these conditions hold in each trial, or with `negate`, whether none does.

    A decision is three masks over the trials: where that is so, where it is so whatever the rounding, and where it is
    so for some rounding. `lookup` gives the names' values. Two sides are surely equal if they differ by at most
    `tie_share` times their rounding error.

    Each part is evaluated only in the trials that no earlier part has ruled out, so `x > 0 and log(x) < 1` has a value.
    A part that has none is tried again after the others. If a whole round settles no part, `Undefined` is raised.
    """
    combined = Decision(holds=np.True_, surely=np.True_, possibly=np.True_)
    waiting = parts
    while waiting:
        faults: dict[Node, Undefined] = {}
        for part in waiting:
            not_ruled_out = combined.possibly
            if not np.any(not_ruled_out):
                return combined
            try:
                decision = _judge_in_trials(not_ruled_out, part, lookup, tie_share)
            except Undefined as fault:
                faults[part] = fault
                continue
            if negate:
                decision = decision.negated()
            combined = _both(combined, decision)
        if len(faults) == len(set(waiting)):  # every part is still undefined
            first_fault = next(iter(faults.values()))
            raise first_fault
        waiting = list(faults)
    return combined


def _judge_in_trials(is_chosen: Any, node: Node, lookup: Lookup, tie_share: float) -> Decision:
    """Return the decision on a condition, evaluated only in the trials where the boolean mask `is_chosen` is true.

    A decision is three masks over all the trials: where the condition holds, where it holds whatever the rounding, and
    where it holds for some rounding. All three are false in the trials that are not chosen. `lookup` gives the names'
    values in all the trials. Two sides are surely equal if they differ by at most `tie_share` times their rounding
    error.
    """
    if np.all(is_chosen):
        return judged(node, lookup, tie_share)

    def only_chosen(numbers: Any) -> Any:
        is_per_trial = np.ndim(numbers) > 0  # a parameter is one number for all the trials
        return numbers[is_chosen] if is_per_trial else numbers

    def lookup_in_chosen(name: Node) -> Span:
        value, low, high = lookup(name)
        return Span(only_chosen(value), only_chosen(low), only_chosen(high))

    def over_all_trials(mask_over_chosen: Any) -> Any:
        mask = np.zeros(len(is_chosen), dtype=bool)
        mask[is_chosen] = mask_over_chosen
        return mask

    holds, surely, possibly = judged(node, lookup_in_chosen, tie_share)
    return Decision(over_all_trials(holds), over_all_trials(surely), over_all_trials(possibly))


def judged(node: Node, lookup: Lookup, tie_share: float = PLAIN_ROUNDING) -> Decision:
    """Return three masks over the trials: where a condition holds, surely holds, and possibly holds despite rounding.

    `lookup` gives each name's value, with limits for rounding. Two sides whose limits overlap count as equal. They are
    surely so only if their values differ by at most `tie_share` times their rounding error.
    """
    if node.op == "not":
        return judged(node.args[0], lookup, tie_share).negated()
    if node.op == "!=":
        return judged(Node("==", node.args), lookup, tie_share).negated()
    if node.op == "and":
        return _judge_all(list(node.args), lookup, tie_share, negate=False)
    if node.op == "or":
        none_holds = _judge_all(list(node.args), lookup, tie_share, negate=True)
        return none_holds.negated()
    return _judge_comparison(node, lookup, tie_share)


def decide(node: Node, lookup: Lookup) -> Any:
    """Return whether a condition holds, trial by trial. Two sides whose spans overlap count as equal."""
    return judged(node, lookup).holds


def may_turn_on(uncertain: Mapping[str, Any], node: Node, lookup: Lookup) -> Any:
    """Return, for each trial, whether the error of an uncertain name might decide a condition.

    `uncertain` has for some names a mask of the trials in which they are so, and `lookup` gives limits that allow for
    it. The answer errs towards yes: it is enough that the two sides of one comparison with such a name overlap.
    """
    if node.op in ("not", "and", "or"):
        return functools.reduce(np.logical_or, (may_turn_on(uncertain, part, lookup) for part in node.args))
    masks = [uncertain[name] for name in node.names() if name in uncertain]
    has_uncertain_name = functools.reduce(np.logical_or, masks, np.False_)
    left = evaluate(node.args[0], lookup, strict=False)
    right = evaluate(node.args[1], lookup, strict=False)
    return has_uncertain_name & (left.low <= right.high) & (right.low <= left.high)


def possible(node: Node, lookup: Lookup) -> tuple[bool, bool]:
    """Return whether a condition can be false, and whether it can be true, as its names vary.

    `lookup` gives the lower and upper limit between which each name may lie.
    """
    if node.op not in ("not", "and", "or"):
        return _possible_outcomes_of_comparison(node, lookup)
    outcomes = [possible(argument, lookup) for argument in node.args]
    parts_can_fail = [can_fail for can_fail, _ in outcomes]
    parts_can_hold = [can_hold for _, can_hold in outcomes]
    if node.op == "not":
        return parts_can_hold[0], parts_can_fail[0]
    if node.op == "and":
        return any(parts_can_fail), all(parts_can_hold)
    return all(parts_can_fail), any(parts_can_hold)  # "or"


def _possible_outcomes_of_comparison(node: Node, lookup: Lookup) -> tuple[bool, bool]:
    """Return whether one comparison can be false, and whether it can be true, as its names vary.

    `lookup` gives the lower and upper limit between which each name may lie. The answer errs towards "it can": limits
    that only touch leave both outcomes open, and `==` can always be false.
    """
    left = evaluate(node.args[0], lookup, strict=False)
    right = evaluate(node.args[1], lookup, strict=False)
    always_less = bool(left.high < right.low)
    always_greater = bool(left.low > right.high)
    can_be_equal = not (always_less or always_greater)
    if node.op == "==":
        return True, can_be_equal
    if node.op == "!=":
        return can_be_equal, True
    if node.op in ("<", "<="):
        return not always_less, not always_greater
    return not always_greater, not always_less  # > and >=
