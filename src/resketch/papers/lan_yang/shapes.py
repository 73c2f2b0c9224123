"""Implications (ii) and (iii): whether a mean falls and then rises as p1 grows, and which curve turns sooner.

Version 1 of the paper says these in words, and the tests here are our reading of them. pOLS regresses on p1 random
combinations of the columns, bOLS also keeps only n1 combinations of the rows, and the *gap* is bOLS's loss less pOLS's.
A curve *dips* if it falls and then rises, and it *turns* where it is least.

A function that takes `times` answers as if so many times the trials had fallen as these did. That tells how many trials
would settle an open verdict.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from resketch.inference.curves import PairedCurve
from resketch.inference.verdicts import LEVEL, Verdict, all_of, missed_outlier_caveat, trials_to_settle, verdict_of
from resketch.paper import Finding
from resketch.results import Cell, Results
from resketch.results.reading import grouped
from resketch.theory.catalogue import estimates_of_the_mean, is_built_in, sizes
from resketch.values import Array, Scalar

Where = Mapping[str, Scalar]
"""The values that some parameters must have."""
Setting = list[list[Cell]]
"""Cells that differ in their sizes alone: a list for each n1, smallest first, with its cells in order of p1."""

LEAST_SPARE_ROWS = 8
"""The gap's tail is that of an F(p1, n1 − p1 + 1) variable, whose fourth moment needs n1 − p1 ≥ 8."""
_SIZE_COLUMNS = ("p1", "column_fraction", "n1", "row_fraction")
_LEAST_POINTS = 3
"""Fewer values of p1 cannot show a fall and then a rise."""
_DIP_WORDS = {Verdict.SUPPORTED: "dips", Verdict.CONTRADICTED: "has no dip", Verdict.INCONCLUSIVE: "shows no clear dip"}


def _has_enough_spare_rows(cell: Cell) -> bool:
    """Return whether n1 exceeds p1 by enough for a t-interval on the cell's mean gap to be trusted."""
    n1, p1 = sizes(cell.parameters, cell.facts)
    return n1 - p1 >= LEAST_SPARE_ROWS


def usable_curves(results: Results, cells: Iterable[Cell]) -> list[list[Cell]]:
    """Return a curve over p1 for each n1, smallest first, as far as a t-interval can be trusted."""
    usable = [cell for cell in cells if _has_enough_spare_rows(cell)]
    return sorted(results.curves("p1", usable), key=lambda curve: curve[0].facts["n1"])


def _is_the_papers_method(cell: Cell) -> bool:
    """Return whether a cell has the paper's estimators: OLS with no penalty, after Gaussian projections."""
    is_gaussian = cell["column_sketch"] == cell["row_sketch"] == "gaussian"
    return is_gaussian and not cell["ridge"] and is_built_in(cell.parameters, cell.facts)


def _settings(results: Results, cells: Sequence[Cell]) -> list[Setting]:
    """Group cells into settings, leaving out the curves that are too short to show a dip.

    Cells of one setting differ in their sizes n1 and p1 alone, so only their curves can be compared. A setting has a
    curve for each n1, which lists its cells in order of p1. A dip is a fall and then a rise along a curve.
    """
    other_columns = [column for column in results.columns if column not in _SIZE_COLUMNS]
    settings = []
    for alike in grouped(cells, other_columns).values():
        curves = [curve for curve in usable_curves(results, alike) if len(curve) >= _LEAST_POINTS]
        if curves:
            settings.append(curves)
    return settings


@dataclass(frozen=True)
class _Curve:
    """The mean of a loss, or of the gap, against p1."""

    label: str
    p1: list[int]
    values: Array
    """A row for each p1, of paired estimates of the mean."""
    reaches_the_rank: bool
    """Whether p1 goes on to the rank of the data, so that no rise can lie beyond the curve's end."""

    def dips(self, level: float, times: int) -> Verdict:
        """Return the verdict on whether the curve falls and then rises.

        A dip is ruled out only if none can hide before the first p1 or after the last. `level` is the chance of a wrong
        verdict. The verdict is the one that `times` as many trials would give, if they fell as these did.
        """
        paired = PairedCurve(self.values, level, times)
        starts_at_one = self.p1[0] == 1
        ends_rising = len(self.p1) > 1 and paired.above[-1, -2]  # the last point is shown to be above the one before
        cannot_turn_later = self.reaches_the_rank or ends_rising
        has_no_dip = paired.never_dips() and starts_at_one and cannot_turn_later
        return verdict_of(shown_true=paired.dips(), shown_false=has_no_dip)

    def turning_range(self, level: float, times: int) -> tuple[float, float]:
        """Return the least and the greatest p1 at which the curve may be least.

        If that may be at its last point, it may as well be beyond it, so the greatest is infinite. `level` is the
        chance that the range is wrong. It is the range that `times` as many trials would give, falling as these did.
        """
        plausible = PairedCurve(self.values, level, times).plausible_minima()
        earliest = self.p1[plausible[0]]
        if plausible[-1] == len(self.p1) - 1:
            return earliest, math.inf
        return earliest, self.p1[plausible[-1]]

    def minimum_in_words(self) -> str:
        """Return a phrase that says at which p1 the estimated mean is least."""
        least = int(np.argmin(self.values.mean(axis=1)))
        return f"{self.label} is least at p₁ = {self.p1[least]}"


def _trials_of(cells: Sequence[Cell], metric: str) -> Array:
    """Return a metric's values, with a row for each cell and a column for each trial."""
    return np.array([cell.values(metric) for cell in cells])


def _curve(cells: Sequence[Cell], metric: str, label: str) -> tuple[_Curve, str]:
    """Return a metric's curve along cells of rising p1, and a phrase that says where its estimates come from.

    The metric is the loss "pols" or "bols", or their difference "gap". The estimates are the least noisy that the sweep
    allows. Best is the metric "conditional_gap", a trial's exact mean gap over the row projection W. Next is our
    formula for the mean, which draws only the column projection R. Failing both, they are the plain trials.
    """
    first = cells[0]
    rank = first.facts["rank"]
    p1_values = [cell["p1"] for cell in cells]
    if "conditional_gap" in first.results.metrics:
        pols = _trials_of(cells, "pols")
        gap = _trials_of(cells, "conditional_gap")
        values = {"pols": pols, "bols": pols + gap, "gap": gap}[metric]
        source = "the trials, with W averaged out exactly"
    elif estimates_of_the_mean(first.parameters, first.facts, metric) is not None:
        # The formula needs no trials, so the curve can go on to the rank, or until p1 is too near n1 for an interval.
        last_usable = min(rank, first.facts["n1"] - LEAST_SPARE_ROWS)
        p1_values = sorted({*p1_values, last_usable})
        values = np.array(
            [estimates_of_the_mean(first.parameters, {**first.facts, "p1": p1}, metric) for p1 in p1_values]
        )
        source = f"our exact expectation, over {values.shape[1]:,} draws of R"
    else:
        values = _trials_of(cells, metric)
        source = "the trials"
    return _Curve(label, p1_values, values, reaches_the_rank=p1_values[-1] >= rank), source


def _curves(setting: Setting, metric: str) -> tuple[list[_Curve], str]:
    """Return a setting's curves in the order in which they should turn, and the method of testing them in words.

    A curve is a mean against p1, and it turns where it is least. `setting` has a list of cells for each n1, smallest
    first. For the metric "gap" there is a curve for each of them. For "bols" there is too, and then pOLS's.
    """
    name = "the gap" if metric == "gap" else "bOLS"
    curves = []
    sources = []
    for cells in setting:
        curve, source = _curve(cells, metric, label=f"{name} at n₁ = {cells[0].facts['n1']}")
        curves.append(curve)
        sources.append(source)
    if metric == "bols":
        longest = max(setting, key=len)  # pOLS does not depend on n1, so any of them would do
        pols_curve, _ = _curve(longest, "pols", label="pOLS")
        curves.append(pols_curve)
    return curves, f"paired t-intervals between all p₁ ≤ n₁ − {LEAST_SPARE_ROWS}, from {sources[0]}"


def _finding(
    setting: Setting, curves: list[_Curve], measured: str, verdict_with: Callable[[int], Verdict], method: str
) -> Finding:
    """Return the finding on the shape of `curves`, with a caveat if it is decided, or the trials that would decide it.

    `measured` says what was seen, and `method` how it was tested. `verdict_with(m)` is the verdict if m times as many
    trials fell as these did. `setting` has a list of cells for each n1, of which the finding cites the first.
    """
    verdict = verdict_with(1)
    trials = curves[0].values.shape[1]
    if not measured.startswith(("bOLS", "pOLS")):  # those names keep their small letter at the start of a sentence
        measured = measured[0].upper() + measured[1:]
    if verdict == Verdict.INCONCLUSIVE:
        measured += ". " + trials_to_settle(verdict_with, trials)
    caveats: tuple[str, ...] = ()
    if verdict in (Verdict.SUPPORTED, Verdict.CONTRADICTED):
        caveats = (missed_outlier_caveat(trials, LEVEL / len(curves)),)
    return Finding(measured, verdict, method, cells=setting[0], caveats=caveats)


def dips(setting: Setting, metric: str, setting_level: float) -> Finding:
    """Return the finding on whether every curve of one setting falls and then rises.

    `setting` has a list of cells for each n1, along which p1 rises. `metric` is "gap", or "bols" for both losses. The
    finding is wrong with probability at most `setting_level`.
    """
    curves, method = _curves(setting, metric)
    level = setting_level / len(curves)

    def verdict_with(times: int) -> Verdict:
        """Return the verdict on all the curves together, if `times` as many trials fell as these did."""
        return all_of(curve.dips(level, times) for curve in curves)

    measured = "; ".join(f"{curve.label} {_DIP_WORDS[curve.dips(level, times=1)]}" for curve in curves)
    return _finding(setting, curves, measured, verdict_with, method)


def _turn_in_order(curves: Sequence[_Curve], level: float, times: int) -> Verdict:
    """Return the verdict on whether the first curve turns before the last, with no two shown in the wrong order.

    A curve turns at the p1 where it is least. The verdict is vacuous if there is only one curve, or if the last is
    shown not to fall and then rise. `level` is each curve's chance of error, and the curves are judged as if `times` as
    many trials fell as these did.
    """
    if len(curves) < 2 or curves[-1].dips(level, times) == Verdict.CONTRADICTED:
        return Verdict.VACUOUS
    # For each curve, the least and the greatest p1 at which it may turn.
    earliest, latest = zip(*(curve.turning_range(level, times) for curve in curves), strict=True)
    first_turns_before_last = latest[0] < earliest[-1]
    pairs = itertools.combinations(range(len(curves)), 2)
    some_pair_is_reversed = any(earliest[sooner] > latest[later] for sooner, later in pairs)
    return verdict_of(shown_true=first_turns_before_last, shown_false=some_pair_is_reversed)


def turns_sooner(setting: Setting, metric: str, setting_level: float) -> Finding:
    """Return the finding on whether, in one setting, a curve turns the sooner the fewer rows are kept.

    A curve is a mean against p1, and it turns where it is least. `setting` has a list of cells for each number n1 of
    rows. `metric` is "gap", or "bols" for both losses. The finding is wrong with probability at most `setting_level`.
    """
    curves, method = _curves(setting, metric)
    level = setting_level / len(curves)

    def verdict_with(times: int) -> Verdict:
        """Return the verdict on the order of the turns, if `times` as many trials fell as these did."""
        return _turn_in_order(curves, level, times)

    if len(curves) < 2:
        measured = "There is one value of n₁, so there are no two turns to compare"
    elif verdict_with(1) == Verdict.VACUOUS:
        measured = f"{curves[-1].label} has no dip, so there are no two turns to compare"
    else:
        measured = "; ".join(curve.minimum_in_words() for curve in curves)
    return _finding(setting, curves, measured, verdict_with, method)


def examine(results: Results, where: Where, shape: Callable[[Setting, str, float], Finding], metric: str) -> Finding:
    """Return the finding on a shape, `dips` or `turns_sooner`, which must hold in each setting under `where`.

    `where` gives the values that some parameters must have. A setting is a group of those cells that differ in n1 and
    p1 alone. The finding is that of the first setting with the worst verdict. Raises `LookupError` if no setting has a
    curve.
    """
    selected = [cell for cell in results.cells if where.items() <= cell.parameters.items()]
    with_papers_method = [cell for cell in selected if _is_the_papers_method(cell)]
    settings = _settings(results, with_papers_method)
    if not settings:
        raise LookupError
    findings = [shape(setting, metric, LEVEL / len(settings)) for setting in settings]
    verdict = all_of(finding.verdict for finding in findings)
    deciding = next(finding for finding in findings if finding.verdict == verdict)

    sentences = [deciding.measured]
    if len(settings) > 1:
        sentences.append(f"That is the worst of {len(settings)} settings")
    outside = len(selected) - len(with_papers_method)
    if outside:
        sentences.append(f"{outside} more set aside, as outside its conditions: it needs Gaussian projections and OLS")
    return replace(deciding, measured=". ".join(sentences))
