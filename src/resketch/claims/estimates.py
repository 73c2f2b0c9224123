"""What the trials say about an expression: its value, and an interval for it."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from resketch.claims.scopes import EVERYTHING, Estimate, Scope, _share
from resketch.inference.intervals import (
    Interval,
    guarded_mean_interval,
)
from resketch.language.parsing import STATISTICS, Node
from resketch.language.spans import (
    ROUNDING,
    Span,
    Undefined,
    evaluate,
)


class Curve(Scope):
    """Cells that differ in one parameter. Its only statistic is the slope along that parameter."""

    def __init__(self, points: Sequence[Scope]) -> None:
        super().__init__(points[0].cell, points[0].numbers)
        self.points = points

    def number(self, name: str) -> float:
        if len(values := {point.number(name) for point in self.points}) > 1:
            raise Undefined(f"'{name}' changes along the curve, so it can stand only inside slope(...)")
        return values.pop()

    def _estimate(self, node: Node) -> Estimate:
        inner, along = node.args
        x = np.array([point.number(along.name) for point in self.points])
        found = [estimate([(1.0, inner, point)]) for point in self.points]
        y = np.array([point.value for point in found])
        if np.ptp(x) == 0 or x.min() <= 0 or y.min() <= 0 or y.max() == math.inf:
            raise Undefined(f"'{node.text}' needs two or more points, all positive and finite")
        weights = (centred := np.log(x) - np.log(x).mean()) / (centred @ centred)
        slope, up = float(weights @ np.log(y)), weights > 0

        def interval(level: float, times: int) -> Interval:
            ends = np.maximum([point.between(level / (2 * len(y)), times) for point in found], 0.0).T / y
            if (
                ends.min() > 0
                and ends.max() < np.inf
                and all(p.trials is not None and p.trials.dtype != bool for p in found)
            ):
                # To first order the slope is a mean over paired trials. `rest` bounds what that order leaves out.
                first = sum(w / point.value * np.asarray(point.trials) for w, point in zip(weights, found, strict=True))
                low, high = guarded_mean_interval(np.asarray(first), level / 2, times)
                rest = weights * (ends - 1 - np.log(ends)).max(axis=0)
                return slope + low - rest[up].sum(), slope + high - rest[~up].sum()
            with np.errstate(all="ignore"):
                shifts = np.sort(np.nan_to_num(weights * np.log(ends), posinf=np.inf, neginf=-np.inf), axis=0)
            return slope + shifts[0].sum(), slope + shifts[1].sum()

        error = 10 * ROUNDING * np.abs(weights).sum()
        return Estimate(
            Span(slope, slope - error, slope + error),
            interval if any(point.interval for point in found) else None,
            means=EVERYTHING if any(point.means for point in found) else None,
            extremes=EVERYTHING if any(point.extremes for point in found) else None,
        )


Term = tuple[float, Node, Scope]


def is_affine(node: Node) -> bool:
    """Whether an expression is a constant plus multiples of its statistics."""
    if node.op in STATISTICS or not node.statistics():
        return True
    varying = [bool(argument.statistics()) for argument in node.args]
    linear = node.op in ("+", "-") or (node.op == "*" and not all(varying)) or (node.op == "/" and not varying[1])
    return linear and all(map(is_affine, node.args))


def estimate(terms: Sequence[Term]) -> Estimate:
    """A weighted sum of expressions, each in its own scope.

    Means that enter it linearly are paired trial by trial, as are two probabilities that are subtracted. That is
    valid for independent trials too. Otherwise each statistic gets an interval, and they share the level.
    """
    found = {(scope, node): scope.statistic(node) for _, tree, scope in terms for node in tree.statistics()}
    sampled = {key: known for key, known in found.items() if known.interval}

    def total(spans: Mapping[tuple[Scope, Node], Span], rounding: float = 0.0, strict: bool = False) -> Span:
        value = low = high = 0.0
        for weight, tree, scope in terms:

            def lookup(node: Node, scope: Scope = scope) -> Span:
                if node.op == "name":
                    return Span.around(scope.number(node.name), rounding)
                return spans.get((scope, node)) or Span.around(found[scope, node].value)

            part = evaluate(tree, lookup, strict)
            ends = (part.low, part.high) if weight > 0 else (part.high, part.low)
            with np.errstate(invalid="ignore"):
                value, low, high = value + weight * part.value, low + weight * ends[0], high + weight * ends[1]
        return Span(value, low, high)

    def extent(ends: Mapping[tuple[Scope, Node], Interval]) -> Interval:
        _, low, high = total({key: Span(found[key].value, *pair) for key, pair in ends.items()})
        return float(low), float(high)

    rounded = total({key: known.rounded for key, known in found.items()}, ROUNDING, strict=True)
    limits = extent({key: known.limits for key, known in found.items()}) if found else EVERYTHING
    if math.isnan(rounded.value):
        raise Undefined("both sides are infinite, as trials have failed")
    means = {key: known.means for key, known in found.items() if known.means}
    extremes = {key: known.extremes for key, known in found.items() if known.extremes}
    plain = Estimate(
        rounded,
        limits=limits,
        is_rounded=any(known.is_rounded for known in found.values()),
        means=extent(means) if means else None,
        extremes=extent(extremes) if extremes else None,
    )
    if not sampled or (math.isinf(rounded.value) and all(math.isfinite(known.value) for known in sampled.values())):
        return plain
    kinds = {node.op for _, node in sampled}
    if kinds in ({"mean"}, {"prob"}) and all(is_affine(tree) for _, tree, _ in terms):
        trials = total(
            {key: Span.around(np.asarray(known.trials, dtype=float)) for key, known in sampled.items()}
        ).value
        if kinds == {"mean"}:
            return replace(
                plain, interval=functools.partial(guarded_mean_interval, trials, limits=limits), trials=trials
            )
        if len(sampled) == 2:
            neither, one, both = (
                total({key: Span.around(float(i < count)) for i, key in enumerate(sampled)}).value for count in range(3)
            )
            if math.isclose(neither, both, abs_tol=1e-12 * (step := abs(one - neither))):

                def discordant(level: float, times: int) -> Interval:
                    more, less = (_share(side * (trials - neither) > step / 2, level / 2, times) for side in (1, -1))
                    return neither + step * (more[0] - less[1]), neither + step * (more[1] - less[0])

                return replace(plain, interval=discordant)

    def separate(level: float, times: int) -> Interval:
        return extent({key: known.between(level / len(sampled), times) for key, known in sampled.items()})

    return replace(plain, interval=separate)
