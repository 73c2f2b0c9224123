"""The values that the names and statistics of an expression have in one cell."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from resketch.claims.statistics import Estimate, Outcomes, exact_statistic, sampled_statistic, variance
from resketch.errors import did_you_mean
from resketch.inference.intervals import Interval
from resketch.language.claim import TRIALS
from resketch.language.parsing import Node
from resketch.language.singular import CALL, SINGULAR_VALUES, singular
from resketch.language.spans import (
    PLAIN_ROUNDING,
    ROUNDING,
    Inapplicable,
    Lookup,
    Span,
    Undefined,
    evaluate,
    judged,
    possible,
)
from resketch.results import Cell
from resketch.values import Array

_CHUNK = 1 << 17
"""An expression is evaluated on so many trials at a time, to bound the memory that it takes."""
_MOST_ROUNDING = 0.01
"""The greatest relative rounding error that a trial is granted, however ill-conditioned its cell."""
_MOST_EQUAL = 1e-8
"""However coarse the trials, one that is further than this from a threshold is not surely equal to it."""
_WIDENING = 1e-6
"""The share by which a metric's limits are widened, so that a claim which states one still counts as a test."""
_JUST_ABOVE_ZERO = 1e-300
"""Widens a lower limit of 0, which no share can."""
_FIXED_LEVELS = {"min": 0.0, "max": 1.0, "median": 0.5}
"""The statistics that are quantiles by another name, with their levels."""


class _Column(NamedTuple):
    """A metric's value in each trial or listed outcome, and the relative rounding error of those values."""

    values: Array
    rounding: float


def _are_whole(values: Array) -> bool:
    """Return whether all the values are whole numbers."""
    first_few = values[:9]  # these nearly always settle it, and save a pass over the rest
    return bool(np.all(first_few == np.round(first_few)) and np.all(values == np.round(values)))


def _evaluate_trials(node: Node, lookup: Lookup, plain_rounding: float) -> tuple[Array, Array]:
    """Return an expression's value in each trial that `lookup` gives, and its rounding error.

    A condition gives true or false, and an error of true where rounding may have decided it.
    """
    if node.is_condition:
        holds, surely, possibly = judged(node, lookup, plain_rounding)
        return holds, surely != possibly
    values, low, high = evaluate(node, lookup)
    with np.errstate(invalid="ignore"):
        return values, np.nan_to_num((high - low) / 2, posinf=0.0)


class Scope:
    """The meaning of names and statistics in one cell. A fact goes before a parameter of the same name.

    `numbers` are those that the claim itself names in this case, by `let` or `table`. `plain_rounding` is the share of
    the granted rounding error that the cell's arithmetic may really leave: all of it, if the cell states its own.
    """

    def __init__(self, cell: Cell, numbers: Mapping[str, float]) -> None:
        self.cell = cell
        self.numbers = numbers
        self._estimates: dict[Node, Estimate] = {}
        self._rounding_by_metric: Mapping[str, float] = cell.facts.get("rounding", {})
        self.plain_rounding = 1.0 if self._rounding_by_metric else PLAIN_ROUNDING

    def number(self, name: str) -> float:
        """Return the number that a name, or a call such as `sigma(3)`, stands for. Raises `Undefined` if none."""
        if call := CALL.fullmatch(name):
            return singular(call, self.cell.facts.get(SINGULAR_VALUES))
        for source in (self.numbers, self.cell.facts, self.cell.parameters):
            value = source.get(name)
            if isinstance(value, int | float):
                return float(value)
        if name == TRIALS:
            return float(self.cell.trials)
        raise self._not_a_number(name)

    def _not_a_number(self, name: str) -> Undefined:
        """Return the error for a name that has no number here. If it may be misspelt, the error suggests another."""
        message = f"'{name}' is not a number in this cell"
        known = {**self.cell.parameters, **self.cell.facts, **self.numbers}
        if name in known or "." in name:  # a dotted name is a parameter of another kind than this cell's
            return Inapplicable(message)
        numeric = [key for key, value in known.items() if isinstance(value, int | float)]
        hint = did_you_mean(name, [*self.cell.results.metrics, *numeric]).strip()
        return Undefined(f"{message} ({hint})" if hint else message)

    def lookup(self, metrics: Mapping[str, Span]) -> Lookup:
        """Return a function for `evaluate` that gives these spans for the metrics, and a number for any other name."""

        def span_of(node: Node) -> Span:
            if node.name in metrics:
                return metrics[node.name]
            return Span.around(self.number(node.name), ROUNDING)

        return span_of

    def metrics_in(self, node: Node) -> list[str]:
        """Return the names in an expression that are metrics, and so have a value in each trial."""
        return [name for name in node.names() if name in self.cell.results.metrics]

    def value_of(self, node: Node) -> float:
        """Return the value of an expression that holds no metric. Raises `Undefined` if it has none."""
        return float(evaluate(node, self.lookup({})).value)

    def constant(self, node: Node) -> float | None:
        """Return the value of an expression, or None if it depends on the trials, is a condition, or is undefined."""
        if node.is_condition or node.statistics() or self.metrics_in(node):
            return None
        try:
            return self.value_of(node)
        except Undefined:
            return None

    def _stated_limits(self, metric: str) -> Interval:
        """Return the limits that the experiment states for a metric. One that it does not state is infinite."""
        low, high = self.cell.facts.get("limits", {}).get(metric, (None, None))
        return (-math.inf if low is None else low), (math.inf if high is None else high)

    def _column(self, metric: str) -> _Column:
        """Return a metric's trials, and their relative rounding error. What rounding took past a limit is put back."""
        values = self.cell.values(metric)
        low, high = self._stated_limits(metric)
        if _are_whole(values) and ((low, high) == (0, 1) or np.any(values != 1)):  # a count, not a ratio rounded to 1
            return _Column(values, 0.0)
        rounding = max(ROUNDING, min(self._rounding_by_metric.get(metric, 0.0), _MOST_ROUNDING))
        clipped = np.clip(values, low, high)
        with np.errstate(invalid="ignore"):
            is_within_rounding = np.abs(clipped - values) <= rounding * np.abs(clipped)
        return _Column(np.where(is_within_rounding, clipped, values), rounding)

    def sample(self, node: Node) -> tuple[Array, Array]:
        """Return an expression's value in each trial, and its rounding error.

        A condition gives 0 or 1, and an error of 1 where rounding may have decided it.
        """
        columns = {metric: self._column(metric) for metric in self.metrics_in(node)}
        return self._evaluate_on(node, columns, self.plain_rounding)

    def _evaluate_on(self, node: Node, columns: Mapping[str, _Column], plain_rounding: float) -> tuple[Array, Array]:
        """Return an expression's value in each row of the metrics' `columns`, and its rounding error."""
        count = max((len(column.values) for column in columns.values()), default=self.cell.trials)
        coarsest = max((column.rounding for column in columns.values()), default=0.0)
        plain_rounding = min(plain_rounding, _MOST_EQUAL / max(coarsest, ROUNDING))
        values = np.zeros(count)
        errors = np.zeros(count)
        for start in range(0, count, _CHUNK):
            part = slice(start, start + _CHUNK)
            spans = {metric: Span.around(column.values[part], column.rounding) for metric, column in columns.items()}
            values[part], errors[part] = _evaluate_trials(node, self.lookup(spans), plain_rounding)
        if coarsest and not errors.any() and np.any(values != np.round(values)):  # a sum has swallowed the errors
            errors = np.nan_to_num(np.spacing(np.abs(values)))
        return values, errors

    def _limits(self, node: Node) -> Interval:
        """Return the least and the greatest value that an expression can have in a trial, by its metrics' limits."""
        spans = {}
        for metric in self.metrics_in(node):
            low, high = self._stated_limits(metric)
            spans[metric] = Span(np.nan, low - _WIDENING * abs(low) - _JUST_ABOVE_ZERO, high + _WIDENING * abs(high))
        if node.is_condition:
            can_be_false, can_be_true = possible(node, self.lookup(spans))
            return (0.0 if can_be_false else 1.0), (1.0 if can_be_true else 0.0)
        span = evaluate(node, self.lookup(spans), strict=False)
        return float(span.low), float(span.high)

    def _outcomes(self, node: Node) -> Outcomes | None:
        """Return every value that an expression can take, with its probability, or None if those are not known.

        They are known if the sketch lists its outcomes, or if nothing in the cell is random.
        """
        metrics = self.metrics_in(node)
        if self.cell.facts.get("deterministic"):
            listed = [{"probability": 1.0, **{metric: self.cell.values(metric)[0] for metric in metrics}}]
        else:
            listed = [outcome for outcome in self.cell.facts.get("outcomes") or () if outcome["probability"]]
        if not listed or not metrics or not set(metrics) <= set(listed[0]):
            return None

        def gathered(key: str) -> Array:
            return np.array([outcome[key] for outcome in listed])

        columns = {metric: _Column(gathered(metric), ROUNDING) for metric in metrics}
        values, errors = self._evaluate_on(node, columns, plain_rounding=1.0)
        return Outcomes(gathered("probability"), values, errors)

    def quantile(self, node: Node, q: float) -> float:
        """Return an expression's quantile at level q: always the value of a trial, or of a listed outcome."""
        outcomes = self._outcomes(node)
        if outcomes:
            return float(outcomes.values[outcomes.index_of_quantile(q)])
        values, _ = self.sample(node)
        return float(np.quantile(values, q, method="inverted_cdf"))

    def statistic(self, node: Node) -> Estimate:
        """Return the estimate of a statistic such as `mean(ratio)`. It is computed once, and then remembered."""
        if node not in self._estimates:
            self._estimates[node] = self._estimate(node)
        return self._estimates[node]

    def _quantile_level(self, node: Node) -> float | None:
        """Return the level of a statistic that is a quantile, as `min`, `max` and `median` are, and otherwise None."""
        if node.op != "quantile":
            return _FIXED_LEVELS.get(node.op)
        q = self.value_of(node.args[1])
        if not 0 < q < 1:
            raise Undefined(f"'{node.args[1].text}' is {q:g}, and a quantile's level must lie between 0 and 1")
        return q

    def _estimate(self, node: Node) -> Estimate:
        """Return the estimate of a statistic: exact if the outcomes are listed, and otherwise from the trials."""
        inner = node.args[0]
        q = self._quantile_level(node)
        limits = self._limits(inner)
        if node.op == "var":
            return self._variance(inner, limits)
        outcomes = self._outcomes(inner)
        if outcomes:
            return exact_statistic(node.op, q, outcomes, limits)
        values, errors = self.sample(inner)
        if not values.min() > -math.inf:
            raise Undefined(f"'{inner.text}' is −∞ in a trial that failed")
        return sampled_statistic(node.op, q, values, errors, limits, is_random=bool(self.metrics_in(inner)))

    def _variance(self, inner: Node, limits: Interval) -> Estimate:
        """Return the estimate of the variance of the expression `inner`, whose values lie within `limits`."""
        probabilities = None
        outcomes = self._outcomes(inner)
        if outcomes:
            probabilities, values, errors = outcomes
        else:
            values, errors = self.sample(inner)
        if not np.isfinite(values).all():
            raise Undefined(f"'{inner.text}' is infinite in a trial that failed, so it has no variance")
        return variance(values, errors, limits, probabilities, is_random=bool(self.metrics_in(inner)))
