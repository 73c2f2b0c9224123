"""Implications (ii) and (iii): whether a mean falls and then rises as p1 grows, and which curve turns sooner."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from resketch.inference.curves import PairedCurve
from resketch.inference.verdicts import LEVEL, Verdict, all_of, but_for_rare_events, trials_to_settle, verdict_of
from resketch.paper import Finding
from resketch.results import Cell, Results
from resketch.theory.catalogue import expected_draws, sizes
from resketch.values import Array, Scalar

Where = Mapping[str, Scalar]


def usable_curves(results: Results, where: Where) -> list[list[Cell]]:
    """A curve over p1 for each n1, smallest first, as far as a t-interval can be trusted.

    The gap's tail is that of an F(p1, n1 − p1 + 1) variable, whose fourth moment needs n1 − p1 ≥ 8.
    """
    chosen = (cell for cell in results.cells if where.items() <= cell.parameters.items())
    cells = [cell for cell in chosen if sizes(cell.parameters, cell.facts)[1] <= cell.facts["n1"] - 8]
    if not (curves := results.curves("p1", cells)):
        raise LookupError
    return sorted(curves, key=lambda curve: curve[0].facts["n1"])


@dataclass(frozen=True)
class _Curve:
    label: str
    p1: list[int]
    values: Array
    """A row for each p1, of paired estimates of the mean."""
    whole: bool
    """Whether it goes on to the rank, so that no rise can lie beyond it."""

    def dips(self, level: float, times: int) -> Verdict:
        paired = PairedCurve(self.values, level, times)
        may_turn_beyond = not self.whole and not (len(self.p1) > 1 and paired.above[-1, -2])
        return verdict_of(paired.dips(), paired.never_dips() and self.p1[0] == 1 and not may_turn_beyond)

    def turn(self, level: float, times: int) -> tuple[float, float]:
        """Where its least value may lie. One at the end of the grid may lie beyond it."""
        plausible = PairedCurve(self.values, level, times).plausible_minima()
        return self.p1[plausible[0]], self.p1[plausible[-1]] if plausible[-1] < len(self.p1) - 1 else math.inf

    def __str__(self) -> str:
        return f"{self.label} is least at p₁ = {self.p1[int(np.argmin(self.values.mean(axis=1)))]}"


def _curve(cells: Sequence[Cell], metric: str, label: str) -> tuple[_Curve, str]:
    """With the way that its means are estimated: the least noisy that the sweep allows."""
    first, p1 = cells[0], [cell["p1"] for cell in cells]
    end = min(first.facts["rank"], first.facts["n1"] - 8)
    if "conditional_gap" in first.results.metrics:
        pols, gap = (np.array([cell.values(name) for cell in cells]) for name in ("pols", "conditional_gap"))
        values, how = {"pols": pols, "bols": pols + gap, "gap": gap}[metric], "the trials, with W averaged out exactly"
    elif expected_draws(first.parameters, first.facts, metric) is not None:
        p1 = sorted({*p1, end})
        values = np.array([expected_draws(first.parameters, {**first.facts, "p1": m}, metric) for m in p1])
        how = f"our exact expectation, over {values.shape[1]:,} draws of R"
    else:
        values, how = np.array([cell.values(metric) for cell in cells]), "the trials"
    return _Curve(label, p1, values, p1[-1] >= first.facts["rank"]), how


def _curves(results: Results, where: Where, metric: str) -> tuple[list[_Curve], str]:
    """For the gap, a curve for each n1. For the losses, bOLS's and then pOLS's. So the last should turn last."""
    found = usable_curves(results, where)
    name = "the gap" if metric == "gap" else "bOLS"
    made = [_curve(cells, metric, f"{name} at n₁ = {cells[0].facts['n1']}") for cells in found]
    made += [_curve(max(found, key=len), "pols", "pOLS")] if metric == "bols" else []
    return [curve for curve, _ in made], f"paired t-intervals between all p₁ ≤ n₁ − 8, from {made[0][1]}"


def _finding(
    cells: list[Cell], curves: list[_Curve], measured: str, verdict_with: Callable[[int], Verdict], method: str
) -> Finding:
    if (verdict := verdict_with(1)) == Verdict.INCONCLUSIVE:
        measured += ". " + trials_to_settle(verdict_with, curves[0].values.shape[1])
    measured = measured[0].upper() + measured[1:] if measured.startswith("the") else measured
    is_decided = verdict in (Verdict.SUPPORTED, Verdict.CONTRADICTED)
    caveats = (but_for_rare_events(curves[0].values.shape[1], LEVEL / len(curves)),) if is_decided else ()
    return Finding(measured, verdict, method, cells=cells, caveats=caveats)


def dips(results: Results, where: Where, metric: str) -> Finding:
    curves, method = _curves(results, where, metric)
    level = LEVEL / len(curves)
    words = {Verdict.SUPPORTED: "dips", Verdict.CONTRADICTED: "has no dip", Verdict.INCONCLUSIVE: "shows no clear dip"}
    measured = "; ".join(f"{curve.label} {words[curve.dips(level, 1)]}" for curve in curves)
    return _finding(
        usable_curves(results, where)[0],
        curves,
        measured,
        lambda times: all_of(curve.dips(level, times) for curve in curves),
        method,
    )


def turns_sooner(results: Results, where: Where, metric: str) -> Finding:
    """The first curve must be shown to be least before the last is, and no two in the wrong order."""
    curves, method = _curves(results, where, metric)
    level = LEVEL / len(curves)

    def verdict_with(times: int) -> Verdict:
        if len(curves) < 2 or curves[-1].dips(level, times) == Verdict.CONTRADICTED:
            return Verdict.VACUOUS
        turns = [curve.turn(level, times) for curve in curves]
        later = any(first[0] > second[1] for i, first in enumerate(turns) for second in turns[i + 1 :])
        return verdict_of(turns[0][1] < turns[-1][0], later)

    measured = "; ".join(map(str, curves))
    if verdict_with(1) == Verdict.VACUOUS:
        measured = f"{curves[-1].label} has no dip, so there are no two turns to compare"
    return _finding(usable_curves(results, where)[0], curves, measured, verdict_with, method)
