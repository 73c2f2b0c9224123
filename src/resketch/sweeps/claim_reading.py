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
from resketch.language.cases import Case, Row, cases, curves
from resketch.language.claim import Claim
from resketch.language.parsing import Malformed, Node, parse
from resketch.language.singular import COHERENCE
from resketch.language.spans import ROUNDING, Span, Undefined, decide, evaluate
from resketch.results.labels import brief, describe_cell
from resketch.sweeps.axes import resolve_name
from resketch.sweeps.document import Document, Place
from resketch.sweeps.searched import read_for_all

MOST_COMPARISONS = 200_000
"""Over all the cases of one claim."""


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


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
        if _is_number(values.get("name")):
            values["name"] = str(values["name"])
        claims.append(document.build(Claim, values, place))
        if claims[-1].name in [claim.name for claim in claims[:-1]]:
            raise document.error((*place, "name"), f"two claims are named '{claims[-1].name}'. Rename one.")
    return tuple(claims)


class ClaimReader:
    def __init__(
        self, document: Document, cells: Sequence[Experiment], rows: Sequence[Row], metrics: list[str]
    ) -> None:
        self.document, self.experiment, self.rows, self.metrics = document, type(cells[0]), rows, metrics
        self.cells = cells
        self.values: dict[str, dict[Any, None]] = {}
        for row in rows:
            for column, value in row.items():
                self.values.setdefault(column, {}).update({} if value is None else {value: None})
        self.numeric = [column for column, values in self.values.items() if any(map(_is_number, values))]
        self.numeric += ["k"] * ("oversampling" in self.numeric and "k" not in self.numeric)
        self.facts = list(self.experiment.fact_names or ())

    @functools.cached_property
    def without_spectrum(self) -> str | None:
        """Why some cell's singular values cannot be had, if that is so."""
        return next(filter(None, map(obstacle, self.cells)), None)

    def read(self, claim: Claim, place: Place) -> Claim:
        """The claim with its selections spelt as the cells spell them. Raises `InputError` for the first fault."""
        changes: dict[str, Any] = {
            key: self._selection(getattr(claim, key), (*place, key)) for key in ("where", "against")
        }
        changes["table"] = tuple(self._table_row(row, (*place, "table", i)) for i, row in enumerate(claim.table))
        claim = claim.model_copy(update=changes)
        names = self._own_names(claim, place)
        used = []
        for key in ("when", "check"):
            for i, text in enumerate(getattr(claim, key)):
                with self._blaming((*place, key, i)):
                    used += (links := claim.comparisons([text]))
                    self._check_comparisons(claim, links, names, key)
        mentioned = {name for node in used for name in node.names()}
        for i, row in enumerate(claim.table):
            own = [key for key in row if key not in self.values]
            if idle := next((key for key in own if key not in mentioned), None):
                message = f"'{idle}' is neither a parameter nor used by the claim. {suggest(idle, self.values)}"
                raise self.document.error((*place, "table", i, idle), message)
            if absent := next((key for other in claim.table for key in other if key not in (*row, *self.values)), None):
                raise self.document.error((*place, "table", i), f"this row lacks '{absent}'. Add it.")
        self._check_cases(claim, place, len(used))
        if claim.for_all is not None:
            return claim.model_copy(
                update={"for_all": read_for_all(self.document, claim, place, self.cells, self.rows)}
            )
        return claim

    @contextlib.contextmanager
    def _blaming(self, place: Place) -> Iterator[None]:
        try:
            yield
        except Malformed as fault:
            raise self.document.error(place, str(fault)) from None

    def _selection(self, written: dict[str, Any], place: Place) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in written.items():
            if isinstance(value, dict):  # {kind: sparse_stack, zeta: 2}, as under `parameters`
                found |= self._selection({key if k == "kind" else f"{key}.{k}": v for k, v in value.items()}, place)
                continue
            column = resolve_name(self.document, (*place, key), key, list(self.values), "parameter")
            listed = [
                self._value(column, one, (*place, key)) for one in (value if isinstance(value, list) else [value])
            ]
            found[column] = listed if isinstance(value, list) else listed[0]
        return found

    def _value(self, column: str, value: Any, place: Place) -> Any:
        present = self.values[column]
        if isinstance(value, str):
            return resolve_name(self.document, place, value, list(map(brief, present)), column)
        if isinstance(value, list | dict) or (value is not None and value not in present):
            numbers = [other for other in present if _is_number(other) and _is_number(value)]
            nearest = f"Did you mean {brief(min(numbers, key=lambda n: abs(n - value)))}? " if numbers else ""
            if column == "k" and self.values.get("oversampling"):
                nearest += "A k that comes from `oversampling` is not known yet: select by that, or use `when`. "
            listed = ", ".join(map(brief, itertools.islice(present, 30)))
            raise self.document.error(place, f"no cell has {column} = {value}. {nearest}Valid: {listed or 'none'}.")
        return value

    def _table_row(self, row: dict[str, Any], place: Place) -> dict[str, Any]:
        own = {key: value for key, value in row.items() if key not in self.values and _is_number(value)}
        return {**self._selection({key: value for key, value in row.items() if key not in own}, place), **own}

    def _own_names(self, claim: Claim, place: Place) -> list[str]:
        """All the names that the claim may use, once those of `let` and `table` are checked."""
        names, defined = [*self.metrics, *self.facts, *self.numeric], dict[str, Node]()
        tabled = {
            key: (*place, "table", i, key) for i, row in enumerate(claim.table) for key in row if key not in self.values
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
            elif value == [] or not all(map(_is_number, value if isinstance(value, list) else [value])):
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
            if name == COHERENCE:
                continue
            if name in self.experiment.optional_metrics:
                raise Malformed(f"'{name}' is not kept. Add `record: [{name}]` to the sweep.")
            if self.values.get(name):
                raise Malformed(f"'{name}' is not a number. Select by it with `where`.")
            if self.experiment.fact_names is not None:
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
                if key == "when" or along not in self.numeric:
                    raise Malformed(
                        f"a slope stands in `check`, and runs along a parameter. {suggest(along, self.numeric)}"
                    )

    def _check_cases(self, claim: Claim, place: Place, comparisons: int) -> None:
        along, checks = claim.along(), claim.comparisons(claim.check)
        if along and any(node.args[-1].name != along or node.op != "slope" for c in checks for node in c.statistics()):
            raise self.document.error(
                (*place, "check"), f"beside a slope along {along} stand only others like it. Make two claims."
            )
        most = MOST_COMPARISONS // comparisons
        choices = math.prod(len(value) for value in claim.let.values() if isinstance(value, list))
        too_many = choices > most or len(claim.table) * len(self.rows) > 10 * MOST_COMPARISONS
        found = [] if too_many else list(itertools.islice(cases(claim, self.rows), most + 1))
        if too_many or len(found) > most:
            raise self.document.error(
                place, f"it makes over {MOST_COMPARISONS:,} comparisons. Select fewer cells or values."
            )
        for i, row in enumerate(claim.table):
            if next(cases(claim.model_copy(update={"table": (row,)}), self.rows), None) is None:
                raise self.document.error((*place, "table", i), "this row picks none of the claim's cells. Correct it.")
        if not found:
            key, other = ("against", " other than those of `against`") if claim.against else ("where", "")
            raise self.document.error(
                (*place, key), f"no cell{other} has all the values of `where`. Remove one of them."
            )
        if alone := next((case for case in found if case.right is None), None):
            raise self.document.error((*place, "against"), f"no such cell matches {self._name(alone)}. Narrow `where`.")
        if along and (short := next((c for c in curves(found, self.rows, along) if len(c) < 2), None)):
            message = f"a slope needs two values of {along}, and {self._name(short[0])} has no second. Narrow `where`."
            raise self.document.error((*place, "check"), message)
        conditions = claim.comparisons(claim.when)
        for case in found[:2000]:
            try:
                self._evaluate_known(conditions, checks, case)
            except Undefined as reason:
                message = f"at {self._name(case)}, {reason}. Leave such cells out with `where` or `when`."
                raise self.document.error((*place, "check"), message) from None

    def _name(self, case: Case) -> str:
        return describe_cell(
            self.rows[case.left], [column for column, values in self.values.items() if len(values) > 1]
        )

    def _evaluate_known(self, conditions: list[Node], checks: list[Node], case: Case) -> None:
        """Raise `Undefined` if the parameters alone show that a part of the check has no value."""

        def known(node: Node, row: Row) -> bool:
            given = {**row, **case.numbers}
            is_plain = not node.statistics() and not node.of_the_matrix()
            return is_plain and all(_is_number(given.get(n)) and n not in self.facts for n in node.names())

        def lookup(row: Row) -> Any:
            return lambda node: Span.around(float({**row, **case.numbers}[node.name] or 0), ROUNDING)

        left, right = self.rows[case.left], self.rows[case.right or 0]
        if all(known(condition, left) and decide(condition, lookup(left)) for condition in conditions):
            pending = [pair for check in checks for pair in zip(check.args, (left, right), strict=True)]
            for node, row in pending:
                if not node.is_condition and known(node, row):
                    evaluate(node, lookup(row))
                else:
                    pending += [(argument, row) for argument in node.args]
