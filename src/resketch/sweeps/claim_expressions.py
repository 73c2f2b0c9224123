"""Check that the expressions of a claim use only names that the sweep has, and use them in ways that can be tested."""

import functools
import itertools
from collections.abc import Collection, Sequence

from resketch.errors import suggest
from resketch.experiments import Experiment
from resketch.experiments.spectra import obstacle
from resketch.language.claim import TRIALS, Claim
from resketch.language.parsing import Malformed, Node
from resketch.language.singular import COHERENCE
from resketch.sweeps.early_evaluation import is_finite_number
from resketch.sweeps.picking import PickReader

_LITERAL_ZERO = Node("number", value=0.0)


class ExpressionChecker:
    """Checks expressions against the cells and the recorded `metrics` of one sweep. A fault raises `Malformed`.

    Where a method takes `names`, they are all that the claim may use: `sweep_names()`, and those of `let` and `table`.
    """

    def __init__(self, picks: PickReader, cells: Sequence[Experiment], metrics: list[str], is_exact: bool) -> None:
        """Note which names the sweep offers. `picks` holds the values that the `cells` have in each parameter.

        `is_exact` says whether the sweep has `method: exact`, under which an equality needs no margin.
        """
        self._is_exact = is_exact
        self._values_by_column = picks.values
        self._vocabulary = picks.vocabulary
        self._cells = cells
        self._experiment = type(cells[0])
        self._metrics = metrics
        self.facts = list(self._experiment.fact_names or ())
        """The names of the numbers that the experiment reports once for each cell."""
        self._numeric_columns = [
            column for column, values in picks.values.items() if any(map(is_finite_number, values))
        ]
        if "oversampling" in self._numeric_columns and "k" not in self._numeric_columns:
            self._numeric_columns.append("k")  # it follows from `oversampling`, once the data is read

    def sweep_names(self) -> list[str]:
        """Return the names that any claim on the sweep may use: its metrics, facts and numeric parameters."""
        return [*self._metrics, *self.facts, *self._numeric_columns]

    @functools.cached_property
    def _why_no_singular_values(self) -> str | None:
        """The reason why some cell's singular values cannot be had, or None if all can."""
        for cell in self._cells:
            reason = obstacle(cell)
            if reason:
                return reason
        return None

    def _first_metric(self, names: Collection[str]) -> str | None:
        """Return the first of these names that is a metric, or None if none is."""
        return next((name for name in names if name in self._metrics), None)

    def check_table_entry(self, node: Node) -> None:
        """Raise `Malformed` unless an expression in a row of a claim's `table` is arithmetic on numeric parameters.

        So it may hold no comparison, no statistic such as `mean`, and no call of `sigma` or `tail`.
        """
        uses_only_parameters = all(map(self._vocabulary.is_numeric, node.names()))
        is_arithmetic = not (node.is_condition or node.statistics() or node.matrix_calls())
        if not (is_arithmetic and uses_only_parameters):
            raise Malformed("give a number, or an expression in the cell's parameters, such as 1 - sketch.epsilon.")

    def check_names(self, node: Node, names: list[str]) -> None:
        """Raise `Malformed` if an expression uses a name, or asks for singular values, that the cells cannot have.

        `names` are those known to be usable: the sweep's metrics, facts and numeric parameters, and the names that the
        claim defines under `let` and `table`. A metric is also refused as an argument of `sigma` or `tail`.
        """
        for call in node.matrix_calls():  # sigma(j) and tail(j, p), which are functions of the singular values
            reason = self._why_no_singular_values
            if reason:
                raise Malformed(f"'{call.text}' needs the singular values of the cell's matrix. {reason}")
            metric = self._first_metric(call.names())
            if metric:
                raise Malformed(f"in '{call.text}', '{metric}' differs from trial to trial. Give a number.")
        for name in node.names():
            if name not in names:
                self._check_unlisted_name(name, names)

    def _check_unlisted_name(self, name: str, names: list[str]) -> None:
        """Raise `Malformed` for a name in a claim that is not among the known `names`, unless it may have a value.

        These pass: `coherence`; `trials`; a numeric parameter that the experiment can have, though these cells lack it;
        and, if the experiment does not declare the names of its facts, any name that could be one.
        """
        facts_are_listed = self._experiment.fact_names is not None
        # The coherence comes from a factorisation of the cell's matrix, so it can be had only where the singular values
        # can.
        if name == COHERENCE and self._why_no_singular_values and facts_are_listed:
            raise Malformed(f"'{name}' is that of the cell's matrix. {self._why_no_singular_values}")
        if name in (COHERENCE, TRIALS) or self._vocabulary.is_numeric(name):
            return
        if name in self._experiment.optional_metrics:
            raise Malformed(f"'{name}' is not kept. Add `record: [{name}]` to the sweep.")
        if self._values_by_column.get(name):  # a parameter whose values are words, such as `sketch`
            raise Malformed(f"'{name}' is not a number. Select by it with `where`.")
        may_be_an_unlisted_fact = not facts_are_listed and "." not in name  # only a parameter's name has a dot
        if not may_be_an_unlisted_fact:
            raise Malformed(f"unknown name '{name}'. {suggest(name, [*names, COHERENCE])}")

    def check_comparisons(self, claim: Claim, comparisons: list[Node], names: list[str], key: str) -> None:
        """Raise `Malformed` unless each comparison in one text of a claim can be tested.

        The text "a < b < c" has the two `comparisons` a < b and b < c. `key` is where the text stands: under "check"
        (what is claimed) or "when" (its conditions). `names` are those that the claim may use.
        """
        is_check = key == "check"
        # With `against`, right sides are evaluated in a second cell. The b of a < b < c would be on both sides.
        if is_check and claim.against and _is_chained(comparisons):
            raise Malformed("with `against`, a comparison has just two sides. Make a list of two.")
        for comparison in comparisons:
            self.check_names(comparison, names)
            self._refuse_bare_metrics(comparison)
            if is_check:
                _check_margin_and_sides(claim, comparison, self._is_exact)
            self._check_slopes(comparison, are_allowed=is_check)

    def _refuse_bare_metrics(self, comparison: Node) -> None:
        """Raise `Malformed` if a metric, which differs from trial to trial, stands where a single number is needed.

        So `ratio < 2` is refused, and `mean(ratio) < 2` passes. A single number is also needed for the y of `slope(y,
        k)`, and for the q of `quantile(ratio, q)`.
        """
        slope_subjects = [slope.args[0] for slope in _slopes_in(comparison)]  # the y of slope(y, k)
        quantile_levels = [node.args[1] for node in comparison.walk() if node.op == "quantile"]
        for part in (comparison, *slope_subjects, *quantile_levels):
            names_outside_statistics = part.names(into_statistics=False)
            metric = self._first_metric(names_outside_statistics)
            if metric:
                mend = f"Take a statistic of it, such as mean({metric})."
                raise Malformed(f"'{metric}' differs from trial to trial. {mend}")

    def _check_slopes(self, comparison: Node, are_allowed: bool) -> None:
        """Raise `Malformed` for a slope that stands where none is allowed, or that runs along no numeric parameter."""
        for slope in _slopes_in(comparison):
            along = slope.args[1].name  # the k of slope(mean(ratio), k)
            is_parameter = along in self._numeric_columns or self._vocabulary.is_numeric(along)
            if not are_allowed or not is_parameter:
                advice = suggest(along, self._numeric_columns)
                raise Malformed(f"a slope stands in `check`, and runs along a parameter. {advice}")


def _slopes_in(node: Node) -> list[Node]:
    """Return the calls of `slope` in an expression."""
    return [statistic for statistic in node.statistics() if statistic.op == "slope"]


def _is_chained(comparisons: list[Node]) -> bool:
    """Return whether two of the comparisons were written as a chain, a < b < c, and so share the node of a side."""
    return any(first.args[1] is second.args[0] for first, second in itertools.pairwise(comparisons))


def _check_margin_and_sides(claim: Claim, check: Node, is_exact: bool) -> None:
    """Raise `Malformed` if an equality has no usable margin, or if `against` could not change the right side.

    `check` is one comparison of the claim. The claim's `within` is the relative margin of its equalities, and its
    `against` picks another cell, in which the right side is evaluated. If the statistics are to be exact, `is_exact`,
    an equality needs no margin.
    """
    if check.op == "==" and claim.within is None and not is_exact:
        raise Malformed(
            "trials cannot show an exact equality. Add a relative margin, such as `within: 0.02`, "
            "and take any fixed part to the other side: mean(ratio - 1) == 0.1."
        )
    right = check.args[1]
    if claim.against and not _depends_on_the_cell(right, claim):
        raise Malformed(
            f"`against` gives the cell of the right side, and '{right.text}' takes nothing from it. "
            "Write it as in mean(ratio) <= 1.1 * mean(ratio)."
        )
    if check.op == "==" and claim.within and _LITERAL_ZERO in check.args:
        raise Malformed("a margin relative to 0 is no margin. Write it as in -0.1 <= mean(x) <= 0.1.")


def _depends_on_the_cell(node: Node, claim: Claim) -> bool:
    """Return whether an expression can differ between cells: it holds more than constants and names from `let`."""
    if node.statistics() or node.matrix_calls():
        return True
    return any(name not in claim.let for name in node.names())
