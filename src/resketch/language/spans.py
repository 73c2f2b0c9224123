"""Interval arithmetic on a tree, for single numbers and for arrays of trials alike."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from resketch.language.parsing import OF_THE_MATRIX, STATISTICS, Node

ROUNDING = 1e-10
"""The relative error that is granted to every input. Within it, trials cannot tell two sides apart."""
PLAIN_ROUNDING = 1e-3
"""The share of that which well-conditioned arithmetic really leaves."""


class Undefined(ArithmeticError):
    """The message says which part of an expression has no value, and why."""


class Inapplicable(Undefined):
    """A name is a parameter or a fact of the experiment, but has no number in this cell."""


class Span(NamedTuple):
    """A value, and limits between which the true one lies."""

    value: Any
    low: Any
    high: Any

    @classmethod
    def around(cls, value: Any, share: float = 0.0) -> "Span":
        reach = share * np.minimum(np.abs(value), 1e308)
        return cls(value, value - reach, value + reach)


Lookup = Callable[[Node], Span]
"""Gives the span of a name or a statistic."""


def _times(a: Span, b: Span) -> Span:
    corners = [np.where((x == 0) | (y == 0), 0.0, x * y) for x in a[1:] for y in b[1:]]
    return Span(a.value * b.value, functools.reduce(np.minimum, corners), functools.reduce(np.maximum, corners))


def _reciprocal(a: Span) -> Span:
    low = np.where((a.low < 0) & (a.high >= 0), -np.inf, np.divide(1.0, a.high))
    return Span(np.divide(1.0, a.value), low, np.where((a.low <= 0) & (a.high > 0), np.inf, np.divide(1.0, a.low)))


def _absolute(a: Span) -> Span:
    return Span(np.abs(a.value), np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _rising(function: Callable[[Any], Any], a: Span, floor: float = -np.inf) -> Span:
    return Span(function(a.value), function(np.maximum(a.low, floor)), function(np.maximum(a.high, floor)))


def _power(a: Span, b: Span) -> Span:
    if np.ndim(b.value) or b.high - b.low > 100 * ROUNDING * abs(b.value):
        return _rising(np.exp, _times(b, _rising(np.log, a, 0.0)))._replace(value=np.power(a.value, b.value))
    p = abs(float(b.value))
    result = _rising(lambda x: np.power(x, p), _absolute(a) if p % 2 == 0 else a, -np.inf if p % 1 == 0 else 0.0)
    return _reciprocal(result) if b.value < 0 else result


def _root(a: Span) -> Span:
    """A value that is below zero by rounding alone counts as zero."""
    rounded = (a.value < 0) & (a.high >= 0)
    return _rising(np.sqrt, a._replace(value=np.where(rounded, 0.0, a.value)), 0.0)


def _whole(function: Callable[[Any], Any], a: Span) -> Span:
    """A number that is whole but for rounding, as 0.1 * 30 is, stays as it is."""
    nearest = np.round(a.value)
    is_whole = (np.abs(a.value - nearest) <= 1e-13 * np.abs(nearest)) & (
        a.high - a.low <= 100 * ROUNDING * np.maximum(np.abs(nearest), 1)
    )
    return Span(*(np.where(is_whole, nearest, function(end))[()] for end in a))


_OPERATIONS: dict[str, Callable[..., Span]] = {
    "+": lambda a, b: Span(a.value + b.value, a.low + b.low, a.high + b.high),
    "-": lambda a, b: Span(a.value - b.value, a.low - b.high, a.high - b.low),
    "*": _times,
    "/": lambda a, b: _times(a, _reciprocal(b)),
    "**": _power,
    "abs": _absolute,
    "ceil": lambda a: _whole(np.ceil, a),
    "floor": lambda a: _whole(np.floor, a),
    "sqrt": _root,
    "log": lambda a: _rising(np.log, a, 0.0),
    "exp": lambda a: _rising(np.exp, a),
    "smaller": lambda a, b: Span(*map(np.minimum, a, b)),
    "larger": lambda a, b: Span(*map(np.maximum, a, b)),
}
_FAULTS = {"/": "divides by zero", "log": "takes the logarithm of a number that is not positive"}


def _inherits_infinity(value: Any, args: list[Span]) -> bool:
    """A failed trial has infinite metrics, and arithmetic may carry those along."""
    given = functools.reduce(np.logical_or, (np.isinf(argument.value) for argument in args))
    return bool(np.all(np.isfinite(value) | (np.isinf(value) & given)))


def evaluate(node: Node, lookup: Lookup, strict: bool = True) -> Span:
    """Raises `Undefined` where a value is not finite, unless `strict` is off."""
    if node.op == "number":
        return Span.around(np.float64(node.value))
    if node.op == "name" or node.op in STATISTICS:
        return lookup(node)
    args = [evaluate(argument, lookup, strict) for argument in node.args]
    if node.op in OF_THE_MATRIX:  # with its arguments worked out, it is one more name
        return lookup(Node("name", name=f"{node.op}({', '.join(f'{float(a.value):.12g}' for a in args)})"))
    with np.errstate(all="ignore"):
        value, low, high = _OPERATIONS[node.op](*args)
        if strict and (node.op == "/" and np.ndim(args[1].value) == 0):  # zero, but for rounding
            tiny = args[1].low <= 0 <= args[1].high and not node.args[1].statistics()
            value = np.inf if tiny else value
    if strict and not np.all(np.isfinite(value)) and not _inherits_infinity(value, args):
        raise Undefined(f"'{node.text}' {_FAULTS.get(node.op, 'is not a finite real number')}")
    return Span(value, np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high))


def smallest_term(node: Node, constant: Callable[[Node], float | None]) -> float:
    """The least constant other than 0 that an expression is, adds or subtracts: the finest digit that it asks for."""
    terms = [node, *(term for part in node.walk() if part.op in ("+", "-") for term in part.args)]
    return min((abs(value) for value in map(constant, terms) if value), default=np.inf)


class Decision(NamedTuple):
    """For each trial: whether a condition holds, and whether it surely and possibly does, whatever the rounding."""

    holds: Any
    surely: Any
    possibly: Any

    def negated(self) -> "Decision":
        return Decision(~self.holds, ~self.possibly, ~self.surely)


def _compared(node: Node, lookup: Lookup, plain: float) -> Decision:
    a, b = (evaluate(side, lookup) for side in node.args)
    less, greater = np.less(a.high, b.low), np.greater(a.low, b.high)
    holds = {"<": less, ">": greater, "<=": ~greater, ">=": ~less, "==": ~(less | greater)}[node.op]
    if node.op == "==" or not np.any(tied := ~(less | greater)):
        return Decision(holds, holds, holds)

    def constant(part: Node) -> float | None:
        value = evaluate(part, lookup, strict=False).value
        return None if np.ndim(value) else float(value)

    with np.errstate(invalid="ignore"):
        width = (a.high - a.low + b.high - b.low) / 2
        asks_for_digits = min(smallest_term(side, constant) for side in node.args) <= width
        doubtful = tied & np.isfinite(width) & (asks_for_digits | (np.abs(a.value - b.value) > plain * width))
    return Decision(holds, holds & ~doubtful, holds | doubtful)


def _all_of(parts: list[Node], negate: bool, lookup: Lookup, plain: float) -> Decision:
    """Whether all hold, or if `negate` none. A part need have no value in the trials that another has ruled out."""
    found, waiting = Decision(np.True_, np.True_, np.True_), parts
    while waiting:
        faults = {}
        for part in waiting:
            if not np.any(found.possibly):
                return found
            try:
                own = _judged_where(found.possibly, part, lookup, plain)
            except Undefined as fault:
                faults[part] = fault
            else:
                found = Decision(*map(np.logical_and, found, own.negated() if negate else own))
        if len(faults) == len(set(waiting)):
            raise next(iter(faults.values()))
        waiting = list(faults)
    return found


def _judged_where(chosen: Any, node: Node, lookup: Lookup, plain: float) -> Decision:
    if np.all(chosen):
        return judged(node, lookup, plain)
    found = judged(node, lambda name: Span(*(end[chosen] if np.ndim(end) else end for end in lookup(name))), plain)
    spread = np.zeros((3, len(chosen)), dtype=bool)
    for row, values in zip(spread, found, strict=True):
        row[chosen] = values
    return Decision(*spread)


def judged(node: Node, lookup: Lookup, plain: float = PLAIN_ROUNDING) -> Decision:
    """Sides whose spans overlap are equal, but only surely so if they differ by less than the share `plain` of that."""
    if node.op == "not":
        return judged(node.args[0], lookup, plain).negated()
    if node.op == "!=":
        return judged(Node("==", node.args), lookup, plain).negated()
    if node.op == "and":
        return _all_of(list(node.args), False, lookup, plain)
    if node.op == "or":
        return _all_of(list(node.args), True, lookup, plain).negated()
    return _compared(node, lookup, plain)


def decide(node: Node, lookup: Lookup) -> Any:
    """Whether a condition holds, trial by trial. Sides whose spans overlap are equal."""
    return judged(node, lookup).holds


def possible(node: Node, lookup: Lookup) -> tuple[bool, bool]:
    """Whether a condition can be false, and whether it can be true, with its names anywhere in their spans."""
    if node.op in ("not", "and", "or"):
        false, true = zip(*(possible(argument, lookup) for argument in node.args), strict=True)
        return {"not": (true[0], false[0]), "and": (any(false), all(true)), "or": (all(false), any(true))}[node.op]
    a, b = (evaluate(side, lookup, strict=False) for side in node.args)
    less, greater = bool(a.high < b.low), bool(a.low > b.high)
    if node.op in ("==", "!="):
        return (True, not (less or greater)) if node.op == "==" else (not (less or greater), True)
    return (not less, not greater) if "<" in node.op else (not greater, not less)
