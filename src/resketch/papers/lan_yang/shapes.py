"""Implications (ii) and (iii): whether a mean falls and then rises as p1 grows, and which curve turns sooner."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from resketch.inference.curves import PairedCurve
from resketch.inference.verdicts import LEVEL, Verdict, all_of, but_for_rare_events, trials_to_settle, verdict_of
from resketch.paper import Finding
from resketch.results import Cell, Results
from resketch.results.reading import grouped
from resketch.theory.catalogue import expected_draws, is_built_in, sizes
from resketch.values import Array, Scalar

Where = Mapping[str, Scalar]


_LEAST_SPARE_ROWS = 8
"""The gap's tail is that of an F(p1, n1 − p1 + 1) variable, whose fourth moment needs n1 − p1 ≥ 8."""
_SIZES = ("p1", "column_fraction", "n1", "row_fraction")
_LEAST_POINTS = 3
"""Fewer values of p1 cannot show a fall and then a rise."""


def usable_curves(results: Results, cells: Iterable[Cell]) -> list[list[Cell]]:
    """Return a curve over p1 for each n1, smallest first, as far as a t-interval can be trusted."""
    usable = [cell for cell in cells if cell.facts["n1"] - sizes(cell.parameters, cell.facts)[1] >= _LEAST_SPARE_ROWS]
    return sorted(results.curves("p1", usable), key=lambda curve: curve[0].facts["n1"])


def _is_the_papers_method(cell: Cell) -> bool:
    """Return whether a cell has the paper's estimators: OLS with no penalty, after Gaussian projections."""
    is_gaussian = cell["column_sketch"] == cell["row_sketch"] == "gaussian"
    return is_gaussian and not cell["ridge"] and is_built_in(cell.parameters, cell.facts)


def _settings(results: Results, where: Where) -> tuple[list[list[list[Cell]]], int]:
    """Return the curves of each setting under `where`, and how many of its cells the paper does not speak of.

    Cells of one setting differ in their sizes alone, so only their curves can be compared. Raises `LookupError` if
    no setting has a curve.
    """
    named = [cell for cell in results.cells if where.items() <= cell.parameters.items()]
    inside = [cell for cell in named if _is_the_papers_method(cell)]
    settings = []
    for cells in grouped(inside, [column for column in results.columns if column not in _SIZES]).values():
        if curves := [curve for curve in usable_curves(results, cells) if len(curve) >= _LEAST_POINTS]:
            settings.append(curves)
    if not settings:
        raise LookupError
    return settings, len(named) - len(inside)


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
    end = min(first.facts["rank"], first.facts["n1"] - _LEAST_SPARE_ROWS)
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


def _curves(found: list[list[Cell]], metric: str) -> tuple[list[_Curve], str]:
    """For the gap, a curve for each n1. For the losses, bOLS's and then pOLS's. So the last should turn last."""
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


def dips(found: list[list[Cell]], metric: str, setting_level: float) -> Finding:
    """Return the finding on whether every curve of one setting falls and then rises."""
    curves, method = _curves(found, metric)
    level = setting_level / len(curves)
    words = {Verdict.SUPPORTED: "dips", Verdict.CONTRADICTED: "has no dip", Verdict.INCONCLUSIVE: "shows no clear dip"}
    measured = "; ".join(f"{curve.label} {words[curve.dips(level, 1)]}" for curve in curves)
    return _finding(
        found[0],
        curves,
        measured,
        lambda times: all_of(curve.dips(level, times) for curve in curves),
        method,
    )


def turns_sooner(found: list[list[Cell]], metric: str, setting_level: float) -> Finding:
    """Return the finding on whether, in one setting, the first curve is least before the last is.

    No two curves may be shown to be in the wrong order.
    """
    curves, method = _curves(found, metric)
    level = setting_level / len(curves)

    def verdict_with(times: int) -> Verdict:
        if len(curves) < 2 or curves[-1].dips(level, times) == Verdict.CONTRADICTED:
            return Verdict.VACUOUS
        turns = [curve.turn(level, times) for curve in curves]
        later = any(first[0] > second[1] for i, first in enumerate(turns) for second in turns[i + 1 :])
        return verdict_of(turns[0][1] < turns[-1][0], later)

    measured = "; ".join(map(str, curves))
    if len(curves) < 2:
        measured = "There is one value of n₁, so there are no two turns to compare"
    elif verdict_with(1) == Verdict.VACUOUS:
        measured = f"{curves[-1].label} has no dip, so there are no two turns to compare"
    return _finding(found[0], curves, measured, verdict_with, method)


def examine(
    results: Results, where: Where, shape: Callable[[list[list[Cell]], str, float], Finding], metric: str
) -> Finding:
    """Return the finding on a shape, `dips` or `turns_sooner`, which must hold in each setting under `where`."""
    settings, outside = _settings(results, where)
    findings = [shape(curves, metric, LEVEL / len(settings)) for curves in settings]
    verdict = all_of(finding.verdict for finding in findings)
    deciding = next(finding for finding in findings if finding.verdict == verdict)
    sentences = [deciding.measured]
    if len(settings) > 1:
        sentences.append(f"That is the worst of {len(settings)} settings")
    if outside:
        sentences.append(f"{outside} more set aside, as outside its conditions: it needs Gaussian projections and OLS")
    return replace(deciding, measured=". ".join(sentences))
