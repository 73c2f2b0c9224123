"""Evaluate the parts of a claim that need only a cell's parameters, to find a fault such as 1 / 0 before any trial."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import Any

from resketch.language.cases import Case, Row
from resketch.language.claim import Claim
from resketch.language.parsing import LARGEST_NUMBER, Node
from resketch.language.spans import ROUNDING, Lookup, Span, decide, evaluate


def is_finite_number(value: Any) -> bool:
    """Return whether a value is an int or a float that arithmetic on floats can use. True and False do not count."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < LARGEST_NUMBER


class EarlyEvaluator:
    """Evaluates, case by case, those parts of one claim that are known before any trial.

    `rows` holds each cell's parameters. `facts` are the names whose values are known only once a cell has run.
    """

    def __init__(self, claim: Claim, rows: Sequence[Row], facts: Collection[str]) -> None:
        """Parse the claim. `rows` holds each cell's parameters; `facts` are names that have no value until a run."""
        self._conditions = claim.comparisons(claim.when)
        self._checks = claim.comparisons(claim.check)
        self._rows = rows
        self._facts = facts
        self._results: dict[tuple[int, tuple[Any, ...]], Any] = {}
        """What each expression gave, by its `id` and the values of its names."""

    def try_case(self, case: Case) -> None:
        """Raise `Undefined` if the parameters alone show that a part of the claim has no value, such as 1 / (k - 4).

        A case is a cell, with values for the claim's own names (those of `let` and `table`). It is passed over unless
        the parameters also show that it meets the claim's conditions, under `when`.
        """
        # The two sides of a comparison are evaluated in different cells if the claim has `against`.
        left_values = {**self._rows[case.left], **case.numbers}
        right_values = {**self._rows[case.right_position], **case.numbers}
        if all(self._is_known_to_hold(condition, left_values) for condition in self._conditions):
            self._evaluate_known_parts(left_values, right_values)

    def _is_known_to_hold(self, condition: Node, values: Row) -> bool:
        """Return whether a condition, such as k > 4, can be decided from the `values` of its names, and is true."""
        return self._is_known(condition, values) and bool(self._compute(decide, condition, values))

    def _evaluate_known_parts(self, left_values: Row, right_values: Row) -> None:
        """Evaluate the largest parts of the claim's checks that need no trials, to see whether one raises `Undefined`.

        In `mean(ratio) <= 1 + 1 / k`, that is `1 + 1 / k`. The arguments give the names' values on each side.
        """
        pending: deque[tuple[Node, Row]] = deque()
        for check in self._checks:
            left_side, right_side = check.args
            pending.append((left_side, left_values))
            pending.append((right_side, right_values))
        while pending:
            node, values = pending.popleft()
            if not node.args:  # a bare number or name holds no arithmetic that could fail
                continue
            if not node.is_condition and self._is_known(node, values):
                self._compute(evaluate, node, values)
            else:
                pending.extend((argument, values) for argument in node.args)

    def _is_known(self, node: Node, values: Row) -> bool:
        """Return whether an expression can be evaluated from `values` alone, with no trials and no matrix."""
        if node.statistics() or node.matrix_calls():  # such as mean(ratio), or sigma(1)
            return False
        return all(is_finite_number(values.get(name)) and name not in self._facts for name in node.names())

    def _compute(self, function: Callable[[Node, Lookup], Any], node: Node, values: Row) -> Any:
        """Return `function` applied to an expression, `node`, whose names have these `values`.

        The function is `evaluate` for arithmetic, or `decide` for a condition. Results are cached, because most cells
        differ only in parameters that the expression does not use.
        """

        def lookup(name: Node) -> Span:
            """Return a name's value as the narrow interval that allows for its rounding error."""
            return Span.around(float(values[name.name] or 0), ROUNDING)

        key = (id(node), tuple(values[name] for name in node.names()))
        if key not in self._results:
            self._results[key] = function(node, lookup)
        return self._results[key]
