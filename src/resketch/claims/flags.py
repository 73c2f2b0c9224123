"""A mean of metrics that are true or false is a probability, and is judged as one.

`mean(failed) <= 1e-6` and `prob(failed == 1) <= 1e-6` say the same. Only the second would get an exact binomial
interval, which knows that an event may be missing from all the trials. So the first is rewritten as the second.
"""

import functools
import itertools
from dataclasses import replace

from resketch.claims.scopes import Scope
from resketch.language.parsing import STATISTICS, Node
from resketch.language.spans import Span, Undefined, evaluate

_MOST_FLAGS = 4
"""An expression in m flags has 2^m cases. One with more flags than this stays a mean."""


def _number(value: float) -> Node:
    return Node("number", value=value, text=f"{value:g}")


def _joined(operator: str, conditions: list[Node]) -> Node:
    """Return the conditions joined by "and" or by "or". A single one is returned as it is."""
    if len(conditions) == 1:
        return conditions[0]
    return Node(operator, tuple(conditions))


def _events_by_value(expression: Node, flags: list[str], scope: Scope) -> dict[float, list[Node]]:
    """Return each value that an expression in some `flags` can take, with the conditions on them that give it.

    For `3*failed` it is {0: [failed == 0], 3: [failed == 1]}. Raises `Undefined` if it has no value in some case.
    """
    events: dict[float, list[Node]] = {}
    for truths in itertools.product((0.0, 1.0), repeat=len(flags)):
        by_flag = dict(zip(flags, truths, strict=True))
        lookup = scope.lookup({flag: Span.around(truth) for flag, truth in by_flag.items()})
        value = float(evaluate(expression, lookup).value)
        equations = [Node("==", (Node("name", name=flag), _number(truth))) for flag, truth in by_flag.items()]
        events.setdefault(value, []).append(_joined("and", equations))
    return events


def _mean_as_probabilities(mean: Node, scope: Scope) -> Node:
    """Return `mean(x)` as c + Σ weight·prob(event) if all the metrics in x are flags, and otherwise as it is."""
    (expression,) = mean.args
    flags = scope.metrics_in(expression)
    if not 0 < len(flags) <= _MOST_FLAGS or not all(map(scope.is_flag, flags)):
        return mean
    try:
        events = _events_by_value(expression, flags, scope)
    except Undefined:  # as 1/flag is. It may still have a value in every trial
        return mean
    if len(events) == 1:
        return mean
    if_all_false, *other_values = events
    terms = [_number(if_all_false)]
    for value in other_values:
        probability = Node("prob", (_joined("or", events[value]),))
        terms.append(Node("*", (_number(value - if_all_false), probability)))
    total = functools.reduce(lambda left, right: Node("+", (left, right)), terms)
    return replace(total, text=mean.text)


def with_probabilities(node: Node, scope: Scope) -> Node:
    """Return an expression with each mean of flags replaced by probabilities. Its text stays as it was written.

    A `slope` is left alone, as the names in it have other values at each point of its curve.
    """
    if "flags" not in scope.cell.facts or not node.statistics():
        return node
    if node.op == "mean":
        return _mean_as_probabilities(node, scope)
    if node.op in STATISTICS:
        return node
    return replace(node, args=tuple(with_probabilities(argument, scope) for argument in node.args))
