"""Check a sweep's `claims` against its cells, before any trial."""

import contextlib
import itertools
import keyword
import math
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from resketch.errors import suggest
from resketch.experiments import Experiment
from resketch.language.cases import Case, cases, listed, split_table_row
from resketch.language.claim import Claim
from resketch.language.parsing import Malformed, Node, parse
from resketch.language.selection import Selection, select
from resketch.language.spans import Undefined
from resketch.results.labels import describe_cell
from resketch.sweeps.claim_expressions import ExpressionChecker
from resketch.sweeps.document import Document, Place
from resketch.sweeps.early_evaluation import EarlyEvaluator, is_finite_number
from resketch.sweeps.picking import PickReader
from resketch.sweeps.searched import read_for_all

MOST_COMPARISONS = 200_000
"""Over all the cases of one claim."""
_MOST_TABLE_LOOKUPS = 10 * MOST_COMPARISONS
"""Each row of a claim's `table` is tried on each cell. That is cheaper than a comparison, so more are allowed."""
_CASES_TRIED_EARLY = 2000
"""So many are evaluated as the file is read. A fault in a later one shows in the claim's row."""


def build_claims(document: Document, written: Any) -> tuple[Claim, ...]:
    """Return the claims that are written under `claims`, with their keys and types checked. Raises `InputError`.

    Their expressions are left to `ClaimReader`, which needs the cells.
    """
    if not isinstance(written, list):
        raise document.error(("claims",), "this is a list. Begin each claim with `- name:`.")
    claims: list[Claim] = []
    for number, entry in enumerate(written):
        place = ("claims", number)
        claim = _build_claim(document, entry, place)
        if any(earlier.name == claim.name for earlier in claims):
            raise document.error((*place, "name"), f"two claims are named '{claim.name}'. Rename one.")
        claims.append(claim)
    return tuple(claims)


def _build_claim(document: Document, entry: Any, place: Place) -> Claim:
    """Return the claim that is written at `place`, with its keys and types checked."""
    for key in document.mapping(place, entry):
        if ")" in key:  # in {check: quantile(ratio, 0.9) < 2}, YAML takes "0.9) < 2" for a key
            raise document.error((*place, key), "inside { }, a comma ends the value. Put the check in quotation marks.")
    values = dict(document.mapping(place, entry, list(Claim.model_fields)))
    name = values.get("name")
    if isinstance(name, float):
        raise document.error((*place, "name"), "YAML reads 3.10 as the number 3.1. Put it in quotation marks.")
    if is_finite_number(name):  # a whole number, as in `name: 3`
        values["name"] = str(name)
    return document.build(Claim, values, place)


def _may_use(claim: Claim, name: str) -> bool:
    """Return whether the claim's expressions use this name. If they cannot be parsed, return True.

    The syntax error is then reported later, at the line of the expression.
    """
    try:
        return name in claim.names()
    except Malformed:
        return True


class ClaimReader:
    """Checks each claim of one sweep. What the user should know, though it is no fault, gathers in `notes`.

    `metrics` are those that the sweep records. In each method, `place` is where the claim or its part is written.
    """

    def __init__(self, picks: PickReader, cells: Sequence[Experiment], metrics: list[str], is_exact: bool) -> None:
        """Get ready to check claims on these `cells`. `picks` holds their parameters, and the sweep file."""
        self.picks = picks
        self.document = picks.document
        self.rows = picks.rows
        """Each cell's parameters, in the order of `cells`."""
        self.values_by_column = picks.values
        self.cells = cells
        self.expressions = ExpressionChecker(picks, cells, metrics, is_exact)
        self.notes: list[str] = []

    def read(self, claim: Claim, place: Place) -> Claim:
        """Return the claim that is written at `place`, checked, with its parameters and values spelt as in the cells.

        Raises `InputError` for the first fault. A claim that asks for cells that the sweep lacks only adds to `notes`.
        """
        claim = self._with_proper_spelling(claim, place)
        names = self._usable_names(claim, place)
        comparisons = self._checked_comparisons(claim, place, names)
        self._check_table(claim, place)
        self._check_slopes_agree(claim, place)
        self._check_against(claim, place)

        selection = self._select(claim, place, comparisons_per_case=len(comparisons))
        self._refuse_undefined_values(claim, place, selection.cases)
        if selection.is_short_of_cells():
            self._note_missing_cells(claim, place, selection)

        if claim.for_all is None:  # it asks for no search for its worst input
            return claim
        if not selection.cases:  # there is no cell to start a search from
            return claim.model_copy(update={"for_all": None})
        for_all = read_for_all(self.document, claim, place, self.cells, self.rows)
        return claim.model_copy(update={"for_all": for_all})

    @contextlib.contextmanager
    def _reporting_at(self, place: Place) -> Iterator[None]:
        """Within the `with` block, turn a `Malformed` expression into an `InputError` at this place."""
        try:
            yield
        except Malformed as fault:
            raise self.document.error(place, str(fault)) from None

    def _with_proper_spelling(self, claim: Claim, place: Place) -> Claim:
        """Return the claim with the parameters and values in `where`, `against`, `assumes` and `table` spelt properly.

        So {Sketch: Count-Sketch} becomes {sketch: countsketch}. Raises `InputError` for one that no cell could have.
        """
        changes = {
            "where": self.picks.read(claim.where, (*place, "where")),
            "against": self.picks.read(claim.against, (*place, "against")),
            "assumes": self.picks.read(claim.assumes, (*place, "assumes")),
            "table": tuple(self._table_row(claim, row, (*place, "table", i)) for i, row in enumerate(claim.table)),
        }
        return claim.model_copy(update=changes)

    def _table_row(self, claim: Claim, row: dict[str, Any], place: Place) -> dict[str, Any]:
        """Return a row of the claim's `table`, with the parameters that pick its cells spelt as the cells spell them.

        In {sketch: gaussian, bound: 1.2}, `sketch` picks cells, and `bound` defines a number for the claim to use in
        those cells. The number may be an expression, such as "1 + 1/k", which is checked here. Raises `InputError`.
        """
        _, other_entries = split_table_row(row, self.values_by_column)
        # Each of the other entries either defines a number, or is a parameter in another spelling.
        numbers = {}
        for key, value in other_entries.items():
            if is_finite_number(value):
                numbers[key] = value
            elif isinstance(value, str) and _may_use(claim, key):  # text is an expression if the claim uses its key
                with self._reporting_at((*place, key)):
                    self.expressions.check_table_entry(parse(value))
                numbers[key] = value
        cell_selectors = {key: value for key, value in row.items() if key not in numbers}
        return self.picks.read(cell_selectors, place) | numbers

    def _usable_names(self, claim: Claim, place: Place) -> list[str]:
        """Return all the names that the claim may use: the sweep's, and those that it defines in `table` and `let`.

        The sweep's names are its metrics, facts and numeric parameters. Raises `InputError` if the claim defines a name
        that is taken, or if a value under `let` is not a number, a list of numbers or a valid expression.
        """
        names = self.expressions.sweep_names()
        for name, name_place in self._names_in_table(claim, place).items():
            self._check_new_name(name, name_place, names)
            names.append(name)

        let_expressions: dict[str, Node] = {}  # a later one may use the earlier ones
        for name, value in claim.let.items():
            name_place = (*place, "let", name)
            self._check_new_name(name, name_place, names)
            if isinstance(value, str):
                with self._reporting_at(name_place):
                    let_expressions[name] = parse(value, let_expressions)
                    self.expressions.check_names(let_expressions[name], names)
            elif value == [] or not all(map(is_finite_number, listed(value))):
                raise self.document.error(name_place, "give a number, a list of numbers, or an expression.")
            names.append(name)
        return list(dict.fromkeys(names))

    def _names_in_table(self, claim: Claim, place: Place) -> dict[str, Place]:
        """Return the names that the claim's `table` gives to numbers, each with the last place where it is written."""
        places: dict[str, Place] = {}
        for i, row in enumerate(claim.table):
            _, numbers = split_table_row(row, self.values_by_column)
            for name in numbers:
                places[name] = (*place, "table", i, name)
        return places

    def _check_new_name(self, name: str, place: Place, taken: list[str]) -> None:
        """Raise `InputError` unless a name that the claim defines is free, and can be written in an expression.

        The name of a fact is free, so that an experiment can gain a fact without breaking a claim that has its name.
        """
        has_a_meaning = taken.count(name) > self.expressions.facts.count(name)
        is_taken = has_a_meaning or name in self.values_by_column or name == "pi"  # expressions know it as π
        if is_taken or not name.isidentifier() or keyword.iskeyword(name):
            raise self.document.error(place, f"'{name}' is taken, or is not a name. Choose another.")
        as_parsed = unicodedata.normalize("NFKC", name)  # Python's parser does this to every name
        if as_parsed != name:
            message = f"in an expression, {name!a} is read as {as_parsed!a}. Write it as {as_parsed}."
            raise self.document.error(place, message)

    def _checked_comparisons(self, claim: Claim, place: Place, names: list[str]) -> list[Node]:
        """Return every single comparison in the claim's `when` and `check`, parsed: `a < b < c` gives two.

        Raises `InputError` for one that cannot be tested. `names` are those that the claim may use.
        """
        found = []
        for key, texts in (("when", claim.when), ("check", claim.check)):
            for i, text in enumerate(texts):
                with self._reporting_at((*place, key, i)):
                    comparisons = claim.comparisons([text])
                    self.expressions.check_comparisons(claim, comparisons, names, key)
                found += comparisons
        return found

    def _check_table(self, claim: Claim, place: Place) -> None:
        """Refuse a claim's `table` whose rows do not all define the same names, or define one that is never used.

        A row such as {sketch: gaussian, bound: 1.2} picks cells by their parameters, and defines `bound` in those.
        """
        used = claim.names()
        defined_in_any_row = self._names_in_table(claim, place)
        for i, row in enumerate(claim.table):
            _, numbers = split_table_row(row, self.values_by_column)
            for name in numbers:
                if name not in used:
                    message = (
                        f"'{name}' is neither a parameter nor used by the claim. {suggest(name, self.values_by_column)}"
                    )
                    raise self.document.error((*place, "table", i, name), message)
            for name in defined_in_any_row:
                if name not in numbers:
                    raise self.document.error((*place, "table", i), f"this row lacks '{name}'. Add it.")

    def _check_slopes_agree(self, claim: Claim, place: Place) -> None:
        """Refuse a claim that has a slope, unless all its statistics are slopes along the same parameter."""
        along = claim.slope_parameter()
        if not along:
            return
        for check in claim.comparisons(claim.check):
            for statistic in check.statistics():
                is_such_a_slope = statistic.op == "slope" and statistic.args[1].name == along  # slope(y, along)
                if not is_such_a_slope:
                    message = f"beside a slope along {along} stand only others like it. Make two claims."
                    raise self.document.error((*place, "check"), message)

    def _check_against(self, claim: Claim, place: Place) -> None:
        """Refuse a claim that would compare cells only with themselves.

        `where` picks the cells of each comparison's left side, and `against` those of its right side. So they are the
        same cells if `where` repeats every entry of `against`.
        """
        if claim.against and all(claim.where.get(column) == value for column, value in claim.against.items()):
            message = "`where` selects no cell other than those of `against`. Change one of the two."
            raise self.document.error((*place, "against"), message)

    def _select(self, claim: Claim, place: Place, comparisons_per_case: int) -> Selection:
        """Return the claim's cases: the cells where it must hold, each with one value of each list under `let`.

        Raises `InputError` if they need too many comparisons, or if an expression in `table` has no value in a cell.
        """
        try:
            most_cases = MOST_COMPARISONS // comparisons_per_case
            if self._has_more_cases_than(claim, most_cases):
                message = f"it makes over {MOST_COMPARISONS:,} comparisons. Select fewer cells or values."
                raise self.document.error(place, message)
            return select(claim, self.rows)
        except Undefined as reason:
            raise self.document.error((*place, "table"), f"{reason}. Narrow the row.") from None

    def _has_more_cases_than(self, claim: Claim, most: int) -> bool:
        """Return whether the claim has over `most` cases, without going through a huge number of them.

        A case is a cell with one value from each list under `let`. It also returns True if matching each row of the
        claim's `table` with each cell would itself take too long.
        """
        cases_per_cell = math.prod(len(value) for value in claim.let.values() if isinstance(value, list))
        table_lookups = len(claim.table) * len(self.rows)  # `self.rows` has one entry for each cell
        if cases_per_cell > most or table_lookups > _MOST_TABLE_LOOKUPS:
            return True
        beyond_the_limit = itertools.islice(cases(claim, self.rows), most, None)
        return next(beyond_the_limit, None) is not None

    def _refuse_undefined_values(self, claim: Claim, place: Place, selected: Sequence[Case]) -> None:
        """Refuse a check that is undefined, as by a division by zero, where the cell's parameters alone can show that.

        To keep reading quick, only the first few of the `selected` cases are tried.
        """
        evaluator = EarlyEvaluator(claim, self.rows, self.expressions.facts)
        for case in selected[:_CASES_TRIED_EARLY]:
            try:
                evaluator.try_case(case)
            except Undefined as reason:
                message = f"at {self._describe(case)}, {reason}. Leave such cells out with `where` or `when`."
                raise self.document.error((*place, "check"), message) from None

    def _describe(self, case: Case) -> str:
        """Return what a message calls the cell of a case: its values of the parameters that the sweep varies."""
        varying = [column for column, values in self.values_by_column.items() if len(values) > 1]
        cell_position = case.left  # the case's own cell, in which the left side of each comparison is evaluated
        return describe_cell(self.rows[cell_position], varying)

    def _note_missing_cells(self, claim: Claim, place: Place, selection: Selection) -> None:
        """Add a note that the claim asks for cells that the sweep does not have."""
        sentences = selection.remarks()  # on which cells are missing, and why
        picks_by_k = "k" in claim.where or "k" in claim.against
        if picks_by_k and self.values_by_column.get("oversampling"):
            sentences.append("A k that comes from `oversampling` is not known yet: select by that, or use `when`")
        self.notes.append(self.document.located(place, f"'{claim.name}'. {'. '.join(sentences)}."))
