"""The values that the names and statistics of an expression have in one cell."""

import math
from collections.abc import Mapping

import numpy as np

from resketch.claims.columns import Column, are_whole, evaluate_on
from resketch.claims.noise import MOST_NOISE_IN_A_TIE, Noise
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
    possible,
)
from resketch.results import Cell
from resketch.values import Array

_MOST_ROUNDING = 0.01
"""The greatest relative rounding error that a trial is granted, however ill-conditioned its cell."""
_LIMIT_WIDENING = 1e-6
"""The share by which a metric's limits are widened, so that a claim which states one still counts as a test."""
_JUST_ABOVE_ZERO = 1e-300
"""Widens a lower limit of 0, which no share can."""
_LEVEL_OF_NAMED_QUANTILES = {"min": 0.0, "max": 1.0, "median": 0.5}
"""The statistics that are quantiles by another name, with their levels."""


class Scope:
    """The meaning of names and statistics in one cell. A fact goes before a parameter of the same name.

    `numbers` are those that the claim itself names in this case, by `let` or `table`. `realistic_error_share` is the
    share of the granted rounding error that the cell's arithmetic may really leave: all, if the cell states its own.
    A scope that `is_generous` grants the absolute errors that are allowed, and any other those that were seen.
    """

    def __init__(self, cell: Cell, numbers: Mapping[str, float], is_generous: bool = False) -> None:
        self.cell = cell
        self.numbers = numbers
        self.noise = Noise(cell.facts, is_generous)
        self._estimates: dict[Node, Estimate] = {}
        self._rounding_by_metric: Mapping[str, float] = cell.facts.get("rounding", {})
        # The default allowance for rounding is generous, but an error that the cell states may be reached in full.
        self.realistic_error_share = 1.0 if self._rounding_by_metric else PLAIN_ROUNDING

    def generous(self) -> "Scope":
        """Return the scope of the same cell in which every number has the greatest rounding error that is allowed."""
        return Scope(self.cell, self.numbers, is_generous=True)

    def can_be_more_generous(self) -> bool:
        """Return whether `generous` may grant a greater error than this scope does."""
        return self.noise.can_be_more_generous()

    def number(self, name: str) -> float:
        """Return the number that a name, or a call such as `sigma(3)`, stands for. Raises `Undefined` if none.

        A name is sought among the claim's own variables, then the facts that are known of the cell, such as `rank`, and
        then its parameters. Failing those, `trials` is the cell's number of trials.
        """
        if call := CALL.fullmatch(name):  # `sigma(...)` or `tail(...)`, of the cell's matrix
            return singular(call, self.cell.facts.get(SINGULAR_VALUES))
        for source in (self.numbers, self.cell.facts, self.cell.parameters):
            value = source.get(name)
            if isinstance(value, int | float):
                return float(value)
        if name == TRIALS:
            return float(self.cell.trials)
        raise self._not_a_number(name)

    def _not_a_number(self, name: str) -> Undefined:
        """Return the error for a name that has no number here. If it may be misspelt, the error suggests another.

        It is `Inapplicable` if the name is a valid one, which only has no number in this cell.
        """
        message = f"'{name}' is not a number in this cell"
        known = {**self.cell.parameters, **self.cell.facts, **self.numbers}
        if name in known or "." in name:  # a dotted name is a parameter of another kind than this cell's
            return Inapplicable(message)
        numeric = [key for key, value in known.items() if isinstance(value, int | float)]
        hint = did_you_mean(name, [*self.cell.results.metrics, *numeric]).strip()
        return Undefined(f"{message} ({hint})" if hint else message)

    def span_of_number(self, name: str, rounding: float) -> Span:
        """Return the `number` of a name, with limits for the relative error `rounding`, and for any absolute one."""
        span = Span.around(self.number(name), rounding)
        return self.noise.widened(name, span) if rounding else span

    def lookup(self, metrics: Mapping[str, Span]) -> Lookup:
        """Return a function for `evaluate` that gives these spans for the metrics, and a number for any other name."""

        def span_of(node: Node) -> Span:
            if node.name in metrics:
                return metrics[node.name]
            return self.span_of_number(node.name, ROUNDING)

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

    def is_flag(self, metric: str) -> bool:
        """Return whether a function returns this metric as true or false."""
        if metric not in self.cell.facts.get("flags", ()):  # that fact rests on a few trials
            return False
        values = self.cell.values(metric)
        return bool(np.all((values == 0) | (values == 1)))

    def is_noisy(self, node: Node) -> bool:
        """Return whether some metric in an expression has few right digits, or none, because of its absolute error."""
        for metric in self.metrics_in(node):
            typical_size, typical_error = self._size_and_noise(metric)
            if typical_error > MOST_NOISE_IN_A_TIE * typical_size:
                return True
        return False

    def _size_and_noise(self, metric: str) -> tuple[float, float]:
        """Return the mean magnitude of a metric, and its mean absolute error. A failed trial counts as 0."""
        listed = self._listed_columns([metric])
        if listed is None:
            column = self._trials_of(metric)
            return float(np.nan_to_num(np.abs(column.values), posinf=0.0).mean()), float(np.mean(column.noise))
        probabilities, columns = listed
        sizes = np.nan_to_num(np.abs(columns[metric].values), posinf=0.0)
        error = np.sum(probabilities * columns[metric].noise + sizes * self.noise.in_outcomes("probability"))
        return float(probabilities @ sizes), float(error)

    def _stated_limits(self, metric: str) -> Interval:
        """Return the limits that the experiment states for a metric. One that it does not state is infinite."""
        if self.is_flag(metric):
            return 0, 1
        low, high = self.cell.facts.get("limits", {}).get(metric, (None, None))
        return (-math.inf if low is None else low), (math.inf if high is None else high)

    def _relative_rounding(self, metric: str) -> float:
        """Return a metric's relative error: `ROUNDING`, or up to a cap what an ill-conditioned cell states."""
        stated_rounding = self._rounding_by_metric.get(metric, 0.0)
        return max(ROUNDING, min(stated_rounding, _MOST_ROUNDING))

    def _trials_of(self, metric: str) -> Column:
        """Return a metric's value in each trial, and the relative rounding error of those values.

        A value that rounding took past the metric's least or greatest possible value is put back there.
        """
        values = self.cell.values(metric)
        low, high = self._stated_limits(metric)
        noise = self.noise.in_trials(metric, values)
        if np.max(noise) < 0.5 and are_whole(values):  # a smaller error than a half cannot have changed a whole number
            # Counts and 0-or-1 indicators are exact. But values that are all 1 may be ratios that were rounded to 1.
            is_indicator = (low, high) == (0, 1)
            if is_indicator or np.any(values != 1):
                return Column(values, rounding=0.0)
        rounding = self._relative_rounding(metric)
        clipped = np.clip(values, low, high)
        with np.errstate(invalid="ignore"):
            is_within_rounding = np.abs(clipped - values) <= rounding * np.abs(clipped)
        return Column(np.where(is_within_rounding, clipped, values), rounding, noise)

    def sample(self, node: Node) -> tuple[Array, Array]:
        """Return an expression's value in each trial, and its rounding error.

        A condition gives 0 or 1, and an error of 1 where rounding may have decided it.
        """
        columns = {metric: self._trials_of(metric) for metric in self.metrics_in(node)}
        return evaluate_on(node, columns, self.lookup, self.realistic_error_share, count=self.cell.trials)

    def _limits(self, node: Node) -> Interval:
        """Return the least and the greatest value that an expression can have in a trial, by its metrics' limits.

        A condition has the values 0 and 1.
        """
        spans = {}
        for metric in self.metrics_in(node):
            low, high = self._stated_limits(metric)
            # The limits are widened a little, so that a claim which states one, as `min(ratio) >= 1` does, is tested
            # and not called trivial. No relative widening can move a lower limit of 0, so a tiny number does that.
            widened_low = low - _LIMIT_WIDENING * abs(low) - _JUST_ABOVE_ZERO
            widened_high = high + _LIMIT_WIDENING * abs(high)
            spans[metric] = Span(value=np.nan, low=widened_low, high=widened_high)  # only the limits matter
        if node.is_condition:
            can_be_false, can_be_true = possible(node, self.lookup(spans))
            return (0.0 if can_be_false else 1.0), (1.0 if can_be_true else 0.0)
        span = evaluate(node, self.lookup(spans), strict=False)
        return float(span.low), float(span.high)

    def _listed_columns(self, metrics: list[str]) -> tuple[Array, dict[str, Column]] | None:
        """Return the probability of each possible outcome and the metrics' values in each, or None if not known.

        They are known if nothing in the cell is random, or if the fact `outcomes` lists them: because its sketch has
        few possible draws, or because the sweep says `method: exact`.
        """
        if self.cell.facts.get("deterministic"):
            outcomes = [{"probability": 1.0, **{metric: self.cell.values(metric)[0] for metric in metrics}}]
        else:
            outcomes = self.cell.facts.get("outcomes") or []
        has_every_metric = bool(outcomes) and set(metrics) <= set(outcomes[0])
        if not metrics or not has_every_metric:
            return None
        probabilities = np.array([outcome["probability"] for outcome in outcomes], dtype=float)
        is_possible = probabilities > 0
        columns = {}
        for metric in metrics:
            # None stands for the +∞ of a failed trial.
            values = np.array([math.inf if outcome[metric] is None else outcome[metric] for outcome in outcomes], float)
            noise = np.broadcast_to(self.noise.in_outcomes(metric), values.shape)
            columns[metric] = Column(values[is_possible], self._relative_rounding(metric), noise[is_possible])
        return probabilities[is_possible], columns

    def _exact_distribution(self, node: Node) -> Outcomes | None:
        """Return every value that an expression can take, with its probability, or None if those are not known."""
        listed = self._listed_columns(self.metrics_in(node))
        if listed is None:
            return None
        probabilities, columns = listed
        # With the share 1, two sides that differ by as much as their whole rounding error are still surely equal.
        values, rounding_errors = evaluate_on(node, columns, self.lookup, tie_share=1.0, count=len(probabilities))
        return Outcomes(probabilities, values, rounding_errors, self.noise.in_outcomes("probability"))

    def quantile(self, node: Node, q: float) -> float:
        """Return an expression's quantile at level q: from its exact distribution if known, and else from the trials.

        It is always one of the values, and is never interpolated.
        """
        distribution = self._exact_distribution(node)
        if distribution:
            return float(distribution.values[distribution.index_of_quantile(q)])
        values, _ = self.sample(node)
        return float(np.quantile(values, q, method="inverted_cdf"))

    def statistic(self, node: Node) -> Estimate:
        """Return the estimate of a statistic such as `mean(ratio)`. It is computed once, and then remembered."""
        if node not in self._estimates:
            self._estimates[node] = self._estimate(node)
        return self._estimates[node]

    def _quantile_level(self, node: Node) -> float | None:
        """Return which quantile a statistic is: q for `quantile(x, q)`, 0 for `min`, 1 for `max` and 0.5 for `median`.

        For any other statistic it is None. Raises `Undefined` unless a q that is given lies between 0 and 1.
        """
        if node.op != "quantile":
            return _LEVEL_OF_NAMED_QUANTILES.get(node.op)
        q = self.value_of(node.args[1])
        if not 0 < q < 1:
            raise Undefined(f"'{node.args[1].text}' is {q:g}, and a quantile's level must lie between 0 and 1")
        return q

    def _estimate(self, node: Node) -> Estimate:
        """Return the estimate of a statistic such as `mean(ratio)`. Raises `Undefined` if it has no value.

        It is exact if the distribution of its argument is known, and otherwise comes from the trials.
        """
        expression = node.args[0]
        q = self._quantile_level(node)  # None unless it is a quantile, median, min or max
        limits = self._limits(expression)  # the least and the greatest value that a trial could give
        if node.op == "var":
            return self._variance(expression, limits)
        distribution = self._exact_distribution(expression)
        if distribution:
            return exact_statistic(node.op, q, distribution, limits)
        values, rounding_errors = self.sample(expression)
        if not values.min() > -math.inf:  # written so as to catch NaN too
            raise Undefined(f"'{expression.text}' is −∞ in a trial that failed")
        is_random = bool(self.metrics_in(expression))
        return sampled_statistic(node.op, q, values, rounding_errors, limits, is_random)

    def _variance(self, expression: Node, limits: Interval) -> Estimate:
        """Return the estimate of the variance of an `expression` whose values lie within `limits`.

        It is exact if the expression's distribution is known, and otherwise comes from the trials. Raises `Undefined`
        if a value is infinite.
        """
        probabilities = None
        distribution = self._exact_distribution(expression)
        if distribution:
            probabilities, values, rounding_errors, _ = distribution
        else:
            values, rounding_errors = self.sample(expression)
        if not np.isfinite(values).all():
            raise Undefined(f"'{expression.text}' is infinite in a trial that failed, so it has no variance")
        return variance(values, rounding_errors, limits, probabilities, is_random=bool(self.metrics_in(expression)))
