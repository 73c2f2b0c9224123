"""What the trials say about an expression: its value, and an interval for it."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from resketch.errors import suggest
from resketch.inference.intervals import (
    Interval,
    guarded_mean_interval,
    proportion_interval,
    quantile_interval,
    quantiles,
)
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

EVERYTHING = (-math.inf, math.inf)
_CHUNK = 1 << 17
_MOST_ROUNDING = 0.01
_MOST_EQUAL = 1e-8
"""However coarse the trials, one that is further than this from a threshold is not surely equal to it."""


@dataclass(frozen=True)
class Estimate:
    rounded: Span
    """The value, and how far rounding could have moved it."""
    interval: Callable[[float, int], Interval] | None = None
    """Given the level, and a multiple of the trials. None if the value is exact."""
    limits: Interval = EVERYTHING
    """What the value could not leave, whatever the trials."""
    trials: Array | None = None
    """If the value is a mean or a probability, what it is the mean of."""
    is_rounded: bool = False
    """Whether it inherits the rounding errors of sampled trials."""
    means: Interval | None = None
    """If it holds a sampled mean: where it would be, were the means anywhere within their limits."""
    extremes: Interval | None = None
    """If it holds a sampled `min` or `max`: where further trials could move it."""

    @property
    def value(self) -> float:
        return float(self.rounded.value)

    def between(self, level: float, times: int = 1) -> Interval:
        return self.interval(level, times) if self.interval else (self.value, self.value)


class Scope:
    """The meaning of names and statistics in one cell. A fact goes before a parameter of the same name."""

    def __init__(self, cell: Cell, numbers: Mapping[str, float]) -> None:
        self.cell, self.numbers = cell, numbers
        self._known: dict[Node, Estimate] = {}
        self._rounding: Mapping[str, float] = cell.facts.get("rounding", {})
        self.plain_rounding = 1.0 if self._rounding else PLAIN_ROUNDING

    def number(self, name: str) -> float:
        if call := CALL.fullmatch(name):
            return singular(call, self.cell.facts.get(SINGULAR_VALUES))
        for source in (self.numbers, self.cell.facts, self.cell.parameters):
            if isinstance(value := source.get(name), int | float):
                return float(value)
        if name == TRIALS:
            return float(self.cell.trials)
        known = {**self.cell.parameters, **self.cell.facts, **self.numbers}
        if name in known or "." in name:  # a dotted name is a parameter of another kind than this cell's
            raise Inapplicable(f"'{name}' is not a number in this cell")
        numeric = [*self.cell.results.metrics, *(key for key, value in known.items() if isinstance(value, int | float))]
        hint = suggest(name, numeric).partition("Valid")[0].strip()
        raise Undefined(f"'{name}' is not a number in this cell" + (f" ({hint})" if hint else ""))

    def lookup(self, metrics: Mapping[str, Span]) -> Lookup:
        return lambda node: (
            metrics[node.name] if node.name in metrics else Span.around(self.number(node.name), ROUNDING)
        )

    def metrics_in(self, node: Node) -> list[str]:
        return [name for name in node.names() if name in self.cell.results.metrics]

    def constant(self, node: Node) -> float | None:
        """The value of an expression that owes nothing to the trials."""
        if node.is_condition or node.statistics() or self.metrics_in(node):
            return None
        try:
            return float(evaluate(node, self.lookup({})).value)
        except Undefined:
            return None

    def _stated_limits(self, metric: str) -> Interval:
        low, high = self.cell.facts.get("limits", {}).get(metric, (None, None))
        return -math.inf if low is None else low, math.inf if high is None else high

    def _column(self, metric: str) -> tuple[Array, float]:
        """A metric's trials, and their relative rounding error. What rounding took past a limit is put back."""
        values, (low, high) = self.cell.values(metric), self._stated_limits(metric)
        is_whole = np.all(values[:9] == np.round(values[:9])) and np.all(values == np.round(values))
        if is_whole and ((low, high) == (0, 1) or np.any(values != 1)):  # a count, and not a ratio rounded to 1
            return values, 0.0
        share = max(ROUNDING, min(self._rounding.get(metric, 0.0), _MOST_ROUNDING))
        inside = np.clip(values, low, high)
        with np.errstate(invalid="ignore"):
            return np.where(np.abs(inside - values) <= share * np.abs(inside), inside, values), share

    def sample(self, node: Node, listed: Mapping[str, Array] | None = None) -> tuple[Array, Array]:
        """An expression's value in each trial or listed outcome, and its rounding error.

        A condition gives 0 or 1, and an error of 1 where rounding may have decided it.
        """
        if listed:
            columns = {metric: (values, ROUNDING) for metric, values in listed.items()}
        else:
            columns = {metric: self._column(metric) for metric in self.metrics_in(node)}
        values, errors = np.zeros((2, len(next(iter(columns.values()))[0]) if columns else self.cell.trials))
        coarsest = max((share for _, share in columns.values()), default=0.0)
        plain = min(1.0 if listed else self.plain_rounding, _MOST_EQUAL / max(coarsest, ROUNDING))
        for start in range(0, len(values), _CHUNK):
            part = slice(start, start + _CHUNK)
            lookup = self.lookup({name: Span.around(column[part], share) for name, (column, share) in columns.items()})
            if node.is_condition:
                values[part], surely, possibly = judged(node, lookup, plain)
                errors[part] = surely != possibly
            else:
                values[part], low, high = evaluate(node, lookup)
                with np.errstate(invalid="ignore"):
                    errors[part] = np.nan_to_num((high - low) / 2, posinf=0.0)
        if coarsest and not errors.any() and np.any(values != np.round(values)):  # a sum has swallowed the errors
            errors = np.nan_to_num(np.spacing(np.abs(values)))
        return values, errors

    def _limits(self, node: Node) -> Interval:
        """Those of the metrics are widened a little, so that a claim which states one still counts as a test."""
        spans = {}
        for metric in self.metrics_in(node):
            low, high = self._stated_limits(metric)
            spans[metric] = Span(np.nan, low - 1e-6 * abs(low) - 1e-300, high + 1e-6 * abs(high))
        if node.is_condition:
            false, true = possible(node, self.lookup(spans))
            return float(not false), float(true)
        _, low, high = evaluate(node, self.lookup(spans), strict=False)
        return float(low), float(high)

    def _listed(self, node: Node) -> tuple[Array, Array, Array] | None:
        """If the sketch lists its outcomes: the probability of each, the expression's value, and its rounding error."""
        metrics = self.metrics_in(node)
        outcomes = [outcome for outcome in self.cell.facts.get("outcomes") or () if outcome["probability"]]
        if self.cell.facts.get("deterministic"):
            outcomes = [{"probability": 1.0, **{metric: self.cell.values(metric)[0] for metric in metrics}}]
        if not (outcomes and metrics and set(metrics) <= set(outcomes[0])):
            return None
        weights, *columns = (np.array([o[name] for o in outcomes]) for name in ("probability", *metrics))
        return weights, *self.sample(node, dict(zip(metrics, columns, strict=True)))

    def quantile(self, node: Node, q: float) -> float:
        if listed := self._listed(node):
            return float(listed[1][_position(listed[1], listed[0], q)])
        return float(np.quantile(self.sample(node)[0], q, method="inverted_cdf"))

    def statistic(self, node: Node) -> Estimate:
        if node not in self._known:
            self._known[node] = self._estimate(node)
        return self._known[node]

    def _estimate(self, node: Node) -> Estimate:
        inner, metrics = node.args[0], self.metrics_in(node.args[0])
        q = {"min": 0.0, "max": 1.0, "median": 0.5}.get(node.op)
        if node.op == "quantile" and not 0 < (q := float(evaluate(node.args[1], self.lookup({})).value)) < 1:
            raise Undefined(f"'{node.args[1].text}' is {q:g}, and a quantile's level must lie between 0 and 1")
        limits = self._limits(inner)
        if node.op == "var":
            return self._variance(inner, limits)
        if listed := self._listed(inner):
            weights, values, errors = listed
            if q is not None:
                weights = np.arange(len(values)) == _position(values, weights, q)
            value, error = float(weights @ values), float(weights @ (errors + ROUNDING * np.abs(values)))
            is_doubtful = node.op == "prob" and bool(errors.any())
            return Estimate(Span(value, value - error, value + error), limits=limits, is_rounded=is_doubtful)

        values, errors = self.sample(inner)
        if not values.min() > -math.inf:
            raise Undefined(f"'{inner.text}' is −∞ in a trial that failed")
        value = float(values.mean() if q is None else quantiles(values, q))
        error = float(errors.mean() if q is None else errors[np.argmin(np.abs(values - min(value, 1e308)))])
        rounded = Span(value, value - error, value + error)
        if node.op == "prob":  # a trial in doubt can only change to the other outcome
            rounded = Span(value, value - np.mean(errors * values), value + np.mean(errors * (1 - values)))
        plain = Estimate(rounded, limits=limits, is_rounded=bool(metrics) and error > 0)
        if not metrics or (q is None and value == math.inf):  # one such trial is proof
            return plain
        if node.op in ("min", "max"):
            return replace(plain, extremes=(limits[0], value) if node.op == "min" else (value, limits[1]))
        if q is not None:
            return replace(
                plain, interval=lambda level, times: _within(quantile_interval(values, q, level, times), limits)
            )
        if node.op == "prob":
            return replace(plain, interval=functools.partial(_share, values), trials=values.astype(bool))
        return replace(
            plain, interval=functools.partial(guarded_mean_interval, values, limits=limits), trials=values, means=limits
        )

    def _variance(self, inner: Node, limits: Interval) -> Estimate:
        listed, within = self._listed(inner), (0.0, (limits[1] - limits[0]) ** 2)
        weights, values, errors = listed or (None, *self.sample(inner))
        if not np.isfinite(values).all():
            raise Undefined(f"'{inner.text}' is infinite in a trial that failed, so it has no variance")
        deviations = np.abs(values - np.average(values, weights=weights))
        unbiased = 1.0 if listed else len(values) / max(len(values) - 1, 1)
        value = unbiased * float(np.average(deviations**2, weights=weights))
        error = float(np.average(errors * (2 * deviations + errors), weights=weights))
        plain = Estimate(Span(value, value - error, value + error), limits=(0.0, within[1] / 4 * unbiased))
        if listed or not self.metrics_in(inner):
            return plain

        def interval(level: float, times: int) -> Interval:
            """The mean square about the true mean is that about the sample's, plus the square of their distance."""
            low, high = guarded_mean_interval(deviations**2, level / 2, times, within)
            shift = np.abs(np.subtract(guarded_mean_interval(values, level / 2, times, limits), values.mean())).max()
            return _within((min(low, value), max(high + float(shift) ** 2, value)), plain.limits)

        return replace(plain, interval=interval, means=plain.limits, is_rounded=error > 0)


def _position(values: Array, weights: Array, q: float) -> int:
    """Which outcome is the quantile at level q."""
    order = np.argsort(values)
    return int(order[-1 if q == 1 else np.argmax(np.cumsum(weights[order]) >= q - 1e-12)])


def _within(interval: Interval, limits: Interval) -> Interval:
    return max(interval[0], limits[0]), min(interval[1], limits[1])


def _share(events: Array, level: float, times: int) -> Interval:
    return proportion_interval(int(events.sum()) * times, len(events) * times, level)
