"""Where a claimed value lies on a metric's axis, so that a figure can draw it without reading the claim."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from resketch.claims.estimates import Scope
from resketch.claims.judging import Judge
from resketch.language.parsing import STATISTICS, Node
from resketch.language.spans import Span, Undefined, evaluate
from resketch.results.annotations import Annotation
from resketch.results.names import in_words
from resketch.values import Array

MOST_CASES = 2000


def _crossing(function: Callable[[Array], Any]) -> tuple[float, bool] | None:
    """The positive x at which a monotone function is zero, and whether the function rises."""
    x = np.geomspace(1e-18, 1e18, 721)
    for refinement in range(5):
        y = np.broadcast_to(function(x), x.shape)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        changes = np.flatnonzero(np.diff(y > 0))
        if not len(changes) or (not refinement and min(np.diff(y)) < 0 < max(np.diff(y))):
            return None
        x, rises = np.linspace(x[changes[0]], x[changes[0] + 1], 200), bool(y[-1] > 0)
    return float(f"{x[0]:.9g}"), rises


def _place(statistic: Node, claimed: float, scope: Scope) -> tuple[str, float, float | None] | None:
    """The metric, the place on its axis, and the probability of exceeding that place, if the claim gives one."""
    inner = statistic.args[0]
    if len(metrics := scope.metrics_in(inner)) != 1 or inner.op in ("and", "or", "not", "==", "!="):
        return None

    def at(node: Node, x: Any) -> Any:
        return evaluate(node, scope.lookup({metrics[0]: Span.around(x)}), strict=False).value

    if inner.op == "name":
        found: tuple[float, bool] | None = claimed, True
    elif inner.is_condition:
        found = _crossing(lambda x: (at(inner.args[0], x) - at(inner.args[1], x)) * (1 if ">" in inner.op else -1))
    else:
        found = _crossing(lambda x: at(inner, x) - claimed)
    if found is None:
        return None
    above = {"prob": claimed, "median": 0.5}.get(statistic.op)
    above = 1 - float(at(statistic.args[1], 0.0)) if statistic.op == "quantile" else above
    return metrics[0], found[0], above if found[1] or above is None else 1 - above


def _about(statistic: Node, metric: str) -> str:
    """In words. The axis names the metric, so it is said only where the claim is about a function of it."""
    if statistic.op == "prob":
        return "claimed threshold"
    what = {"min": "minimum", "max": "maximum"}.get(statistic.op, statistic.op)
    if statistic.op == "quantile":
        what = f"{in_words(statistic.args[1].text)} quantile"
    inner = statistic.args[0]
    return f"claimed {what}" + in_words(f" of {inner.text}, in terms of {metric}") * (inner.op != "name")


def marks(judge: Judge) -> Iterator[Annotation]:
    """One for each case of each check that sets a statistic of one metric against a known number."""
    claim = judge.claim
    if not claim.draw or claim.against or judge.along or len(judge.inside) > MOST_CASES:
        return
    free = [name for name, value in claim.let.items() if isinstance(value, list)]
    for number, check in enumerate(judge.checks):
        statistic, known = sorted(check.args, key=lambda side: not side.statistics())
        if statistic.op not in STATISTICS or statistic.op == "var" or check.op == "!=" or known.statistics():
            continue
        for case in judge.inside:
            scope = judge.scope([case])
            with contextlib.suppress(Undefined):  # the verdict says so
                if place := _place(statistic, float(evaluate(known, scope.lookup({})).value), scope):
                    about = _about(statistic, place[0])
                    yield Annotation(
                        claim.name, about, number, str([case.numbers[name] for name in free]), case.left, *place
                    )
