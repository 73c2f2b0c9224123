"""The smallest k at which a sketch meets a requirement P(metric ≤ limit) ≥ p.

The sizes are tested from the largest down, each by a one-sided exact binomial bound, and the search stops at
the first that is not shown to pass. Testing in a fixed order needs no correction for their number: with the
stated confidence, the reported k and every larger one in the sweep meet the requirement.

A curve is a list of cells that differ only in k, from the smallest k to the largest.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from resketch.inference.intervals import proportion_interval
from resketch.results.labels import brief
from resketch.results.reading import Cell, Results, grouped
from resketch.results.tables import Table
from resketch.theory.catalogue import is_built_in
from resketch.values import Scalar

FIRST_STEP = "It is the first step from which each one tried does so."
"""It is added to the statement of the step from which an iterative algorithm meets the requirement."""
SMALLEST_TRIED = "It is the smallest k tried: extend the range downwards."
"""It is added to the statement of a curve that meets the requirement at every k."""
MORE_TRIALS = "More trials might show that"
"""It opens the sentence on the smaller sizes that are still undecided."""


@dataclass(frozen=True)
class _Requirement:
    """A sweep's `require`: P(metric ≤ limit) ≥ probability, to be shown with some confidence."""

    metric: str
    limit: float
    probability: float
    confidence: float

    @classmethod
    def of(cls, results: Results) -> Self:
        """Return the requirement of a sweep that has one."""
        metric, limit = results.goal() or ("", 0)
        require = results.sweep["require"]
        return cls(metric, limit, require["probability"], require["confidence"])

    def __str__(self) -> str:
        return f"P({self.metric} ≤ {brief(float(self.limit))}) ≥ {self.probability:g}"

    def successes(self, cell: Cell) -> int:
        """Return in how many of a cell's trials the metric is within the limit."""
        return int(np.sum(cell.values(self.metric) <= self.limit))

    def bounds(self, cell: Cell) -> tuple[float, float]:
        """Return a lower and an upper confidence bound on P(metric ≤ limit) in a cell.

        Each is one-sided, at the requirement's confidence. So they are the ends of a two-sided interval that misses
        twice as often.
        """
        two_sided_level = 2 * (1 - self.confidence)
        return proportion_interval(self.successes(cell), cell.trials, two_sided_level)

    def is_met_by(self, cell: Cell) -> bool:
        """Return whether a cell's trials show that it meets the requirement."""
        low, _ = self.bounds(cell)
        return low >= self.probability

    def is_failed_by(self, cell: Cell) -> bool:
        """Return whether a cell's trials show that it fails the requirement. Too few trials show neither."""
        _, high = self.bounds(cell)
        return high < self.probability

    def first_to_pass(self, cells: list[Cell]) -> Cell | None:
        """Return the earliest of `cells` that, with every later cell, is shown to meet the requirement.

        It is None if even the last cell is not shown to meet it.
        """
        first = None
        for cell in reversed(cells):
            if not self.is_met_by(cell):
                break
            first = cell
        return first

    def fewest_trials(self) -> int:
        """Return how many trials show the requirement if all succeed: the least n with pⁿ ≤ 1 − confidence."""
        return math.ceil(math.log(1 - self.confidence) / math.log(self.probability))


class _Answer(NamedTuple):
    """The columns of required_k.csv that follow the parameters.

    The numbers are those of the smallest k that passed, or of the largest k if none did.
    """

    status: str
    trials: int
    successes: int | None
    probability_low: float | None
    """The lower confidence bound on the probability of success."""
    confidence: float | None
    k_exact: int | None
    """The least k by the exact law, where one is known."""
    statement: str
    """The answer in sentences, with what to do next."""


def goal_in_words(results: Results) -> str:
    """Return a sweep's `require` as a formula, such as 'P(ratio ≤ 1.1) ≥ 0.95'."""
    return str(_Requirement.of(results))


def _exact_k(cell: Cell, requirement: _Requirement) -> int | None:
    """Return the least k that meets the requirement by the exact law, or None if no such law is known.

    One is known only for the `ratio` of plain sketch-and-solve least squares with our own Gaussian sketch.
    """
    from resketch.theory.sketch_laws import gaussian_least_squares_k

    if requirement.metric != "ratio" or cell.results.sweep["experiment"] != "least_squares":
        return None
    if cell["sketch"] != "gaussian" or not is_built_in(cell.parameters, cell.facts):
        return None
    return gaussian_least_squares_k(cell.facts["rank"], requirement.limit, requirement.probability)


def _statement_of_success(curve: list[Cell], smallest: Cell, requirement: _Requirement) -> str:
    """Return the sentences for a curve that meets the requirement from its cell `smallest` on.

    A curve is the cells that differ only in k, in ascending order of k. A sketch that has no size makes a curve of one
    cell, whose k is None. A second sentence may follow the result: that no smaller k was tried, or which of the smaller
    sizes more trials might show to suffice.
    """
    statement = f"With {100 * requirement.confidence:g}% confidence, {requirement}"
    if smallest["k"] is None:
        statement += "."
    else:
        statement += f" at k = {smallest['k']} and each larger k tried."

    smaller = curve[: curve.index(smallest)]
    undecided_sizes = [str(cell["k"]) for cell in smaller if not requirement.is_failed_by(cell)]
    if smallest["k"] is not None and not smaller:
        statement += f" {SMALLEST_TRIED}"  # it advises trying smaller sizes
    elif undecided_sizes:
        statement += f" {MORE_TRIALS} k = {', '.join(undecided_sizes)} is enough."
    return statement


def _statement_of_doubt(largest: Cell, requirement: _Requirement) -> str:
    """Return the sentence for when the cell of largest k is shown neither to meet the requirement nor to fail it.

    Its k is None if the sketch has no size.
    """
    has_k = largest["k"] is not None
    needed = requirement.fewest_trials()  # fewer could not show it even if all succeeded
    if largest.trials < needed:
        advice = f"at least {needed} are needed"
    elif has_k:
        advice = "raise `trials`, or try a larger k"
    else:
        advice = "raise `trials`"
    where = f" at k = {largest['k']}" if has_k else ""
    return f"{largest.trials} trials cannot settle whether {requirement}{where}: {advice}."


def _answer(curve: list[Cell], smallest: Cell | None, requirement: _Requirement) -> _Answer:
    """Return what required_k.csv says of a curve: the cells that differ only in k, in ascending order of k.

    `smallest` is the first cell that, with every later cell, is shown to meet the requirement. The answer's counts and
    bound are taken from it. If there is no such cell it is None, and they are taken from the cell of largest k.
    """
    largest = curve[-1]
    if smallest is not None:
        status = "met"
        statement = _statement_of_success(curve, smallest, requirement)
    elif not requirement.is_failed_by(largest):
        status = "too few trials"
        statement = _statement_of_doubt(largest, requirement)
    elif largest["k"] is None:  # the sketch has no size that could be raised
        status = "not met"
        statement = f"{requirement} fails."
    else:
        status = "range too small"
        statement = f"{requirement} fails at k = {largest['k']}, the largest tried: extend the range upwards."

    reported = largest if smallest is None else smallest
    probability_low, _ = requirement.bounds(reported)
    return _Answer(
        status=status,
        trials=reported.trials,
        successes=requirement.successes(reported),
        probability_low=probability_low,
        confidence=requirement.confidence,
        k_exact=_exact_k(reported, requirement),
        statement=statement,
    )


def _first_steps(results: Results, requirement: _Requirement) -> set[Cell]:
    """Return the cell of the first step from which an iterative algorithm keeps meeting the requirement.

    There is one for each group of cells that differ only in `step`, unless the group's last step is not shown to meet
    it. The steps are tested from the last down, as the sizes are.
    """
    if "step" not in results.varying:
        return set()
    firsts = [requirement.first_to_pass(steps) for steps in results.curves("step")]
    return {cell for cell in firsts if cell is not None}


def _skipped_rows(results: Results, size_columns: list[str]) -> list[list[Scalar]]:
    """Return a row of required_k.csv for each combination of the other parameters that was skipped at every size.

    `size_columns` give the sketch's size: k, and perhaps `oversampling`. They are left empty in the row, whose
    statement is the reason for skipping.
    """
    other_columns = [column for column in results.columns if column not in size_columns]
    combinations_with_a_row = set(grouped(results.cells, other_columns))  # at first, those that ran at some size
    rows = []
    for skipped in results.provenance["skipped"]:
        parameters = skipped["parameters"]
        combination = tuple(parameters[column] for column in other_columns)
        if combination in combinations_with_a_row:
            continue
        combinations_with_a_row.add(combination)
        shown = [None if column in size_columns else parameters[column] for column in results.columns]
        answer = _Answer(
            status="skipped",
            trials=0,
            successes=None,
            probability_low=None,
            confidence=None,
            k_exact=None,
            statement=skipped["reason"],
        )
        rows.append([*shown, *answer])
    return rows


def table(results: Results) -> Table:
    """Return the table of required_k.csv: the smallest k that suffices, for each combination of the other parameters.

    A size suffices if it meets the sweep's `require`, P(metric ≤ limit) ≥ p. `k` is empty where none was shown to.
    The combinations that were skipped at every size come last.
    """
    requirement = _Requirement.of(results)
    size_columns = ["k", *results.tied_to("k")]  # with `oversampling`, if k comes from that
    other_columns = [column for column in results.columns if column not in size_columns]
    first_steps = _first_steps(results, requirement)
    rows: list[list[Scalar]] = []
    for cells in grouped(results.cells, other_columns).values():
        curve = sorted(cells, key=lambda cell: cell["k"] or 0)
        smallest = requirement.first_to_pass(curve)
        answer = _answer(curve, smallest, requirement)
        # With a single size there is no k to choose. The answer then says whether the cell's `step` is the first at
        # which an iterative algorithm meets the requirement for good.
        has_single_size = len(curve) == 1
        if has_single_size and smallest in first_steps:
            answer = answer._replace(statement=f"{answer.statement} {FIRST_STEP}")
        sizes = {column: smallest[column] if smallest else None for column in size_columns}
        parameters = cells[0].parameters | sizes
        shown = [parameters.get(column) for column in results.columns]
        rows.append([*shown, *answer])
    rows += _skipped_rows(results, size_columns)
    return Table([*results.columns, *_Answer._fields], rows)
