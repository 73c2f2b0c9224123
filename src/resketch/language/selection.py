"""Which of a sweep's cells a claim is judged on, which it sets aside, and why.

All of this follows from the parameters, so it is known before any trial. The conditions under `when` may need the
trials, and are left to `claims/cases.py`.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from resketch.language.cases import Case, Row, cases, columns_of, curves, is_subject, listed, split_table_row
from resketch.language.claim import Claim

NONE_SELECTED = "No cell was selected"
_MOST_VALUES_SHOWN = 8


@dataclass
class Selection:
    """The cases of a claim that can be judged, and an account of the rest. A cell goes by its position."""

    cases: list[Case] = field(default_factory=list)
    absent: list[str] = field(default_factory=list)
    """A sentence for each parameter of which the claim names a value that no cell has."""
    outside: dict[str, set[int]] = field(default_factory=dict)
    """The cells that the claim does not speak of, by the reason."""
    incomplete: dict[str, set[int]] = field(default_factory=dict)
    """The cells that it speaks of, but cannot be tested on without a second cell, by the reason."""

    def is_short_of_cells(self) -> bool:
        """Return whether the claim asks for cells that the sweep does not have."""
        return bool(self.absent or self.incomplete or not self.cases)

    def remarks(self) -> list[str]:
        """Return sentences, without their full stops, on the sweep's cells that a claim names but cannot be judged on.

        First comes a sentence for each parameter of which it names a value that no cell has. If there is no such
        sentence, and yet nothing is left to judge, one says that no cell was selected. Last, for each reason for
        setting cells aside, a sentence counts them.
        """
        sentences_on_absent_values = self.absent
        set_aside_by_reason = self.outside | self.incomplete
        has_nothing_to_judge = not self.cases

        sentences = list(sentences_on_absent_values)
        if has_nothing_to_judge and not sentences_on_absent_values:
            if set_aside_by_reason:  # the sentences that follow say why
                sentences.append(NONE_SELECTED)
            else:
                sentences.append(f"{NONE_SELECTED}: none has all the values it names")
        for reason, cells in set_aside_by_reason.items():
            subject = "1 cell is" if len(cells) == 1 else f"{len(cells):,} cells are"
            sentences.append(f"{subject} set aside, {reason}")
        return sentences


def _as_written(value: Any) -> str:
    """Return a value as a sweep file would give it."""
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0")


def _named_values(claim: Claim, columns: Collection[str]) -> dict[str, list[Any]]:
    """Return, for each parameter, all the values by which the claim's `where`, `against` and `table` pick cells.

    So `where: {k: [8, 16]}` with `table: [{k: 32, bound: 2}]` gives `{"k": [8, 16, 32]}`. `columns` are the names of
    the cells' parameters, by which `k` is told from `bound`.
    """
    all_picks = [claim.where, claim.against]
    for entry in claim.table:
        picks, _ = split_table_row(entry, columns)
        all_picks.append(picks)
    named: dict[str, list[Any]] = {}
    for picks in all_picks:
        for column, values in picks.items():
            named.setdefault(column, []).extend(listed(values))
    return named


def _absent_values(claim: Claim, rows: Sequence[Row]) -> Iterator[str]:
    """Yield a sentence for each parameter of which `where`, `against` or `table` names a value that no cell has.

    `rows` holds each cell's parameters. The sentence also lists the values that the sweep does have.
    """
    for column, values in _named_values(claim, columns_of(rows)).items():
        present = dict.fromkeys(row.get(column) for row in rows)
        missing = [_as_written(value) for value in dict.fromkeys(values) if value not in present]
        if not missing:
            continue
        available = [_as_written(value) for value in present if value is not None]
        if len(available) > _MOST_VALUES_SHOWN:
            available = [*available[:_MOST_VALUES_SHOWN], "..."]
        available_text = ", ".join(available) or f"no {column}"
        yield f"{NONE_SELECTED} for {column} = {' or '.join(missing)}: the sweep has {available_text}"


def _unmet_assumption(claim: Claim, row: Row, partner: Row) -> str | None:
    """Return the first parameter value that the claim `assumes` and a cell lacks, as in 'k = 1', or None.

    `row` holds the cell's parameters, and `partner` those of the cell that gives the right side of the claim's
    comparisons. The partner must have the assumed values too, except for a parameter that it does not have at all, or
    by which the claim's `against` selects it.
    """
    for column, wanted in claim.assumes.items():
        allowed = listed(wanted)
        applies_to_partner = column not in claim.against and partner.get(column) is not None
        partner_fails = applies_to_partner and partner[column] not in allowed
        if row.get(column) not in allowed or partner_fails:
            return f"{column} = {' or '.join(map(_as_written, allowed))}"
    return None


def _without_a_table_row(claim: Claim, rows: Sequence[Row], picked_by_table: set[int]) -> set[int]:
    """Return the positions of the cells that the claim is about, but that are not `picked_by_table`."""
    subjects = {position for position, row in enumerate(rows) if is_subject(claim, row)}
    return subjects - picked_by_table


def _set_aside_single_points(selection: Selection, rows: Sequence[Row], along: str) -> None:
    """Remove from the selection each case whose curve has only that one point, and so has no slope.

    A case is a cell on which the claim is to be judged, and a curve is the cases that differ only in the parameter
    `along`. The positions of the removed cells are recorded in `selection.incomplete`, under the reason. `rows` holds
    each cell's parameters.
    """
    alone = [curve[0] for curve in curves(selection.cases, rows, along) if len(curve) == 1]
    if alone:
        selection.cases = [case for case in selection.cases if case not in alone]
        selection.incomplete[f"as a slope needs two values of {along}"] = {case.left for case in alone}


def select(
    claim: Claim, rows: Sequence[Row], skipped: Sequence[Row] = (), namesakes: Collection[int] = ()
) -> Selection:
    """Return the cases on which a claim can be judged among a sweep's cells, and the reasons why others cannot be.

    A case is a cell with values for the claim's own variables. `rows` holds the parameters of each cell, and `skipped`
    those of the cells that have no trials. `namesakes` are the positions of cells to set aside because they use a
    plug-in that has the name of the built-in kind which the claim is about.

    The result's `outside` has the cells that the claim does not speak of, and `incomplete` those that lack a second
    cell to compare with. Both are keyed by the reason, in words.
    """
    selection = Selection(absent=list(_absent_values(claim, [*rows, *skipped])))
    picked_by_table: set[int] = set()
    for case in cases(claim, rows, skipped):
        # `case.left` is the position of the case's own cell, and `case.right` that of the cell with its right side.
        picked_by_table.add(case.left)
        partner = {} if case.right is None else rows[case.right]
        unmet = _unmet_assumption(claim, rows[case.left], partner)
        if unmet:
            selection.outside.setdefault(f"as outside its conditions: it needs {unmet}", set()).add(case.left)
        elif case.left in namesakes or case.right in namesakes:
            selection.outside.setdefault("as a plug-in has taken the name of a built-in kind", set()).add(case.left)
        elif case.right is None:
            selection.incomplete.setdefault("with no matching cell under `against`", set()).add(case.left)
        else:
            selection.cases.append(case)

    not_in_table = _without_a_table_row(claim, rows, picked_by_table)
    if not_in_table:
        selection.outside["as outside its conditions: no row of its `table` applies"] = not_in_table
    slope_parameter = claim.slope_parameter()
    if slope_parameter:
        _set_aside_single_points(selection, rows, along=slope_parameter)
    return selection
