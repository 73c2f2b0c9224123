"""Check a sweep's `claims` against its cells, before any trial."""

import contextlib
import functools
import itertools
import keyword
import math
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from resketch.errors import suggest
from resketch.experiments import Experiment
from resketch.experiments.spectra import obstacle
from resketch.language.cases import Case, cases, split_table_row
from resketch.language.claim import TRIALS, Claim
from resketch.language.parsing import Malformed, Node, parse
from resketch.language.selection import Selection, select
from resketch.language.singular import COHERENCE
from resketch.language.spans import Undefined
from resketch.results.labels import describe_cell
from resketch.sweeps.document import Document, Place
from resketch.sweeps.early_evaluation import EarlyEvaluator, is_finite_number
from resketch.sweeps.picking import PickReader
from resketch.sweeps.searched import read_for_all

MOST_COMPARISONS = 200_000
"""Over all the cases of one claim."""
_CASES_TRIED_EARLY = 2000
"""So many are evaluated as the file is read. A fault in a later one shows in the claim's row."""


def build_claims(document: Document, written: Any) -> tuple[Claim, ...]:
    """Their keys and types."""
    if not isinstance(written, list):
        raise document.error(("claims",), "this is a list. Begin each claim with `- name:`.")
    claims: list[Claim] = []
    for number, entry in enumerate(written):
        place = ("claims", number)
        if cut := next((key for key in document.mapping(place, entry) if ")" in key), None):
            raise document.error((*place, cut), "inside { }, a comma ends the value. Put the check in quotation marks.")
        values = dict(document.mapping(place, entry, list(Claim.model_fields)))
        if isinstance(values.get("name"), float):
            raise document.error((*place, "name"), "YAML reads 3.10 as the number 3.1. Put it in quotation marks.")
        if is_finite_number(values.get("name")):
            values["name"] = str(values["name"])
        claims.append(document.build(Claim, values, place))
        if claims[-1].name in [claim.name for claim in claims[:-1]]:
            raise document.error((*place, "name"), f"two claims are named '{claims[-1].name}'. Rename one.")
    return tuple(claims)


class ClaimReader:
    """Checks each claim of one sweep. What the user should know, though it is no fault, gathers in `notes`."""

    def __init__(self, picks: PickReader, cells: Sequence[Experiment], metrics: list[str]) -> None:
        self.picks = picks
        self.document = picks.document
        self.rows = picks.rows
        self.values = picks.values
        self.cells = cells
        self.experiment = type(cells[0])
        self.metrics = metrics
        self.numeric = [column for column, values in self.values.items() if any(map(is_finite_number, values))]
        if "oversampling" in self.numeric and "k" not in self.numeric:
            self.numeric.append("k")
        self.facts = list(self.experiment.fact_names or ())
        self.notes: list[str] = []

    @functools.cached_property
    def without_spectrum(self) -> str | None:
        """Why some cell's singular values cannot be had, if that is so."""
        return next(filter(None, map(obstacle, self.cells)), None)

    def read(self, claim: Claim, place: Place) -> Claim:
        """The claim with its selections spelt as the cells spell them. Raises `InputError` for the first fault."""
        changes: dict[str, Any] = {}
        for key in ("where", "against", "assumes"):
            changes[key] = self.picks.read(getattr(claim, key), (*place, key))
        changes["table"] = tuple(self._table_row(claim, row, (*place, "table", i)) for i, row in enumerate(claim.table))
        claim = claim.model_copy(update=changes)

        names = self._own_names(claim, place)
        used = []
        for key in ("when", "check"):
            for i, text in enumerate(getattr(claim, key)):
                with self._blaming((*place, key, i)):
                    links = claim.comparisons([text])
                    self._check_comparisons(claim, links, names, key)
                used += links
        self._check_table(claim, place, {name for node in used for name in node.names()})

        selection = self._select(claim, place, len(used))
        self._check_known_values(claim, place, selection.cases)
        if selection.is_short_of_cells():
            self._note(claim, place, selection)
        if claim.for_all is None:
            return claim
        if not selection.cases:  # there is no cell to start a search from
            return claim.model_copy(update={"for_all": None})
        searched = read_for_all(self.document, claim, place, self.cells, self.rows)
        return claim.model_copy(update={"for_all": searched})

    def _note(self, claim: Claim, place: Place, selection: Selection) -> None:
        """Note that the claim asks for cells that the sweep does not have."""
        sentences = selection.remarks()
        if "k" in (*claim.where, *claim.against) and self.values.get("oversampling"):
            sentences.append("A k that comes from `oversampling` is not known yet: select by that, or use `when`")
        self.notes.append(self.document.located(place, f"'{claim.name}'. {'. '.join(sentences)}."))

    @contextlib.contextmanager
    def _blaming(self, place: Place) -> Iterator[None]:
        try:
            yield
        except Malformed as fault:
            raise self.document.error(place, str(fault)) from None

    def _table_row(self, claim: Claim, row: dict[str, Any], place: Place) -> dict[str, Any]:
        """Return a row of `table`, with the parameters that pick its cells spelt as the cells spell them."""
        own = {}
        for key, value in row.items():
            if key in self.values or "." in key:
                continue
            if is_finite_number(value):
                own[key] = value
            elif isinstance(value, str) and self._is_used(claim, key):
                with self._blaming((*place, key)):
                    self._check_table_expression(parse(value))
                own[key] = value
        picks = {key: value for key, value in row.items() if key not in own}
        return {**self.picks.read(picks, place), **own}

    @staticmethod
    def _is_used(claim: Claim, name: str) -> bool:
        """Return whether the claim's expressions use this name. One that is malformed is reported at its own line."""
        try:
            return name in claim.names()
        except Malformed:
            return True

    def _check_table_expression(self, node: Node) -> None:
        """Raise `Malformed` unless the expression is arithmetic on parameters."""
        are_parameters = all(map(self.picks.vocabulary.is_numeric, node.names()))
        if node.is_condition or node.statistics() or node.of_the_matrix() or not are_parameters:
            raise Malformed("give a number, or an expression in the cell's parameters, such as 1 - sketch.epsilon.")

    def _check_table(self, claim: Claim, place: Place, mentioned: set[str]) -> None:
        """Refuse a table whose rows do not all name the same numbers, or name one that the claim does not use."""
        named = [split_table_row(row, self.values)[1] for row in claim.table]
        for i, own in enumerate(named):
            if idle := next((key for key in own if key not in mentioned), None):
                message = f"'{idle}' is neither a parameter nor used by the claim. {suggest(idle, self.values)}"
                raise self.document.error((*place, "table", i, idle), message)
            if absent := next((key for other in named for key in other if key not in own), None):
                raise self.document.error((*place, "table", i), f"this row lacks '{absent}'. Add it.")

    def _own_names(self, claim: Claim, place: Place) -> list[str]:
        """All the names that the claim may use, once those of `let` and `table` are checked."""
        names, defined = [*self.metrics, *self.facts, *self.numeric], dict[str, Node]()
        tabled = {
            key: (*place, "table", i, key)
            for i, row in enumerate(claim.table)
            for key in split_table_row(row, self.values)[1]
        }
        for name, at in (*tabled.items(), *((name, (*place, "let", name)) for name in claim.let)):
            if name in (*names, *self.values, "pi") or not name.isidentifier() or keyword.iskeyword(name):
                raise self.document.error(at, f"'{name}' is taken, or is not a name. Choose another.")
            if (plain := unicodedata.normalize("NFKC", name)) != name:
                raise self.document.error(at, f"in an expression, {name!a} is read as {plain!a}. Write it as {plain}.")
            value = claim.let[name] if at[-2] == "let" else 0
            if isinstance(value, str):
                with self._blaming(at):
                    defined[name] = parse(value, defined)
                    self._check_names(defined[name], names)
            elif value == [] or not all(map(is_finite_number, value if isinstance(value, list) else [value])):
                raise self.document.error(at, "give a number, a list of numbers, or an expression.")
            names.append(name)
        return list(dict.fromkeys(names))

    def _check_names(self, node: Node, names: list[str]) -> None:
        for call in node.of_the_matrix():
            if self.without_spectrum:
                raise Malformed(
                    f"'{call.text}' needs the singular values of the cell's matrix. {self.without_spectrum}"
                )
            if metric := next((name for name in call.names() if name in self.metrics), None):
                raise Malformed(f"in '{call.text}', '{metric}' differs from trial to trial. Give a number.")
        for name in (name for name in node.names() if name not in names):
            if name == COHERENCE and self.without_spectrum and self.experiment.fact_names is not None:
                raise Malformed(f"'{name}' is that of the cell's matrix. {self.without_spectrum}")
            if name in (COHERENCE, TRIALS) or self.picks.vocabulary.is_numeric(name):
                continue
            if name in self.experiment.optional_metrics:
                raise Malformed(f"'{name}' is not kept. Add `record: [{name}]` to the sweep.")
            if self.values.get(name):
                raise Malformed(f"'{name}' is not a number. Select by it with `where`.")
            if self.experiment.fact_names is not None or "." in name:  # a fact that is not listed has no dot
                raise Malformed(f"unknown name '{name}'. {suggest(name, [*names, COHERENCE])}")

    def _check_comparisons(self, claim: Claim, links: list[Node], names: list[str], key: str) -> None:
        if claim.against and key == "check" and any(a.args[1] is b.args[0] for a, b in itertools.pairwise(links)):
            raise Malformed("with `against`, a comparison has just two sides. Make a list of two.")
        for link in links:
            self._check_names(link, names)
            slopes = [node for node in link.statistics() if node.op == "slope"]
            levels = [node.args[1] for node in link.walk() if node.op == "quantile"]
            for part in (link, *(slope.args[0] for slope in slopes), *levels):
                if bare := next((name for name in part.names(False) if name in self.metrics), None):
                    raise Malformed(
                        f"'{bare}' differs from trial to trial. Take a statistic of it, such as mean({bare})."
                    )
            if link.op == "==" and key == "check" and claim.within is None:
                raise Malformed(
                    "trials cannot show an exact equality. Add a relative margin, such as `within: 0.02`, "
                    "and take any fixed part to the other side: mean(ratio - 1) == 0.1."
                )
            right = link.args[1]
            of_the_cell = right.statistics() or right.of_the_matrix() or set(right.names()) - claim.let.keys()
            if claim.against and key == "check" and not of_the_cell:
                raise Malformed(
                    f"`against` gives the cell of the right side, and '{link.args[1].text}' takes nothing from it. "
                    "Write it as in mean(ratio) <= 1.1 * mean(ratio)."
                )
            if link.op == "==" and key == "check" and claim.within and Node("number") in link.args:
                raise Malformed("a margin relative to 0 is no margin. Write it as in -0.1 <= mean(x) <= 0.1.")
            for along in (slope.args[1].name for slope in slopes):
                if key == "when" or not (along in self.numeric or self.picks.vocabulary.is_numeric(along)):
                    raise Malformed(
                        f"a slope stands in `check`, and runs along a parameter. {suggest(along, self.numeric)}"
                    )

    def _select(self, claim: Claim, place: Place, comparisons: int) -> Selection:
        """Return the claim's cases, once they are known to be few enough. Each makes so many `comparisons`."""
        along, checks = claim.along(), claim.comparisons(claim.check)
        if along and any(node.args[-1].name != along or node.op != "slope" for c in checks for node in c.statistics()):
            raise self.document.error(
                (*place, "check"), f"beside a slope along {along} stand only others like it. Make two claims."
            )
        if claim.against and all(claim.where.get(column) == value for column, value in claim.against.items()):
            message = "`where` selects no cell other than those of `against`. Change one of the two."
            raise self.document.error((*place, "against"), message)
        try:
            if self._has_more_cases_than(claim, MOST_COMPARISONS // comparisons):
                message = f"it makes over {MOST_COMPARISONS:,} comparisons. Select fewer cells or values."
                raise self.document.error(place, message)
            return select(claim, self.rows)
        except Undefined as reason:
            raise self.document.error((*place, "table"), f"{reason}. Narrow the row.") from None

    def _has_more_cases_than(self, claim: Claim, most: int) -> bool:
        """Return whether the claim has over `most` cases, without going through a huge number of them."""
        choices = math.prod(len(value) for value in claim.let.values() if isinstance(value, list))
        if choices > most or len(claim.table) * len(self.rows) > 10 * MOST_COMPARISONS:
            return True
        return next(itertools.islice(cases(claim, self.rows), most, None), None) is not None

    def _check_known_values(self, claim: Claim, place: Place, found: Sequence[Case]) -> None:
        """Refuse a check that, by the parameters alone, has no value in one of the first cases."""
        evaluator = EarlyEvaluator(claim, self.rows, self.facts)
        for case in found[:_CASES_TRIED_EARLY]:
            try:
                evaluator.try_case(case)
            except Undefined as reason:
                message = f"at {self._name(case)}, {reason}. Leave such cells out with `where` or `when`."
                raise self.document.error((*place, "check"), message) from None

    def _name(self, case: Case) -> str:
        return describe_cell(
            self.rows[case.left], [column for column, values in self.values.items() if len(values) > 1]
        )
