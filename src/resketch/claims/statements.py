"""A statement of a paper, and the wording that the rows share."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from resketch.claims.checks import LEVEL, Verdict, all_of, probability_at_most
from resketch.claims.guarantees import TailBound
from resketch.results import Cell, Results
from resketch.theory.laws import TIE

T = TypeVar("T")
ETAS = (0.02, 0.05, 0.2, 0.5)


@dataclass(frozen=True)
class Finding:
    measured: str
    verdict: Verdict
    method: str
    """How the verdict was reached."""


@dataclass(frozen=True)
class Statement:
    claim: str
    predicted: str
    sweep: str
    examine: Callable[[Results], Finding]


class NotCovered(LookupError):
    """The sweep, as it has been edited, lacks the cells that a statement is about."""


def some(items: Sequence[T]) -> Sequence[T]:
    if not items:
        raise NotCovered
    return items


def only(cells: Sequence[Cell]) -> Cell:
    if len(cells) != 1:
        raise NotCovered
    return cells[0]


def figure(value: float) -> str:
    """Three significant digits, without an exponent where that is short."""
    return f"{float(f'{value:.3g}'):,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def span(values: Iterable[float]) -> str:
    numbers = list(values)
    low, high = figure(min(numbers)), figure(max(numbers))
    return low if low == high else f"{low} to {high}"


def slack(factors: Iterable[float]) -> str:
    finite = [factor for factor in factors if math.isfinite(factor)]
    return f"slack by a factor of {span(finite)}" if finite else "slack by an infinite factor"


def examine_tails(
    bounds: Sequence[TailBound | None], quantity: str, source: str, etas: Sequence[float] = ETAS
) -> Finding:
    """Test each bound at each η. The slack is its threshold over the measured quantile of that probability."""
    cases = [(b, eta) for b in bounds if b for eta in etas if b.floor + eta < 1 and b.threshold(eta) < b.ceiling]
    if not cases:
        return Finding("no cell meets the conditions with a bound that says something", Verdict.VACUOUS, source)
    verdicts, factors, shares = [], [], []
    for bound, eta in cases:
        threshold, allowed = bound.threshold(eta), bound.floor + eta
        events = int(np.sum(bound.values > threshold * (1 + TIE)))
        verdicts.append(probability_at_most(events, len(bound.values), allowed, LEVEL / (2 * len(cases))))
        quantile = float(np.quantile(bound.values, 1 - allowed, method="inverted_cdf"))
        factors.append(threshold / quantile if quantile > 0 else math.inf)
        shares.append((events / len(bound.values), allowed))
    share, allowed = max(shares, key=lambda pair: pair[0] / pair[1])
    closest = (
        f"at worst {figure(share)} of trials exceed it where {figure(allowed)} may" if share else "no trial exceeds it"
    )
    method = f"exact binomial limits in {len(cases)} cases, with {span(etas)} as the free probability; {source}"
    return Finding(f"{closest}; {slack(factors)} in {quantity}", all_of(verdicts), method)
