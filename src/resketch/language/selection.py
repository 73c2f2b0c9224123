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
        """Return sentences, without their full stops, on the cells that the claim names but cannot be judged on.

        First come the values that it names and no cell has, which are `absent`. Then, for each reason, a count of the
        cells that are `outside` its assumptions, or `incomplete` for lack of a second cell.
        """
        sentences = list(self.absent)
        if not self.cases and not self.absent:
            if self.outside or self.incomplete:  # the sentences that follow say why
                sentences.append(NONE_SELECTED)
            else:
                sentences.append(f"{NONE_SELECTED}: none has all the values it names")
        for reason, cells in (self.outside | self.incomplete).items():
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
    """Return, for each parameter, all the values by which the claim's `where`, `against` and `table` pick cells."""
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
    """Return the first entry of `assumes` that a cell or its partner fails, as in 'k = 1'. None if they meet all.

    `row` holds the cell's parameters, and `partner` those of the cell that gives the right side. The partner is not
    held to a parameter that it lacks, or that `against` sets.
    """
    for column, wanted in claim.assumes.items():
        allowed = listed(wanted)
        applies_to_partner = column not in claim.against and partner.get(column) is not None
        if row.get(column) not in allowed or (applies_to_partner and partner[column] not in allowed):
            return f"{column} = {' or '.join(map(_as_written, allowed))}"
    return None


def _without_a_table_row(claim: Claim, rows: Sequence[Row], picked: set[int]) -> set[int]:
    """Return the positions of the cells that the claim is about, other than those that its `table` has `picked`."""
    subjects = {position for position, row in enumerate(rows) if is_subject(claim, row)}
    return subjects - picked


def _set_aside_single_points(selection: Selection, rows: Sequence[Row], along: str) -> None:
    """Remove from the selection each case that is alone on its curve `along` a parameter, and so has no slope.

    The positions of their cells are recorded under `incomplete`. `rows` holds each cell's parameters.
    """
    alone = [curve[0] for curve in curves(selection.cases, rows, along) if len(curve) == 1]
    if alone:
        selection.cases = [case for case in selection.cases if case not in alone]
        selection.incomplete[f"as a slope needs two values of {along}"] = {case.left for case in alone}


def select(
    claim: Claim, rows: Sequence[Row], skipped: Sequence[Row] = (), namesakes: Collection[int] = ()
) -> Selection:
    """Return the claim's cases among a sweep's cells, with an account of what is left out.

    `rows` holds the parameters of each cell, and `skipped` those of the cells that have no trials. `namesakes` are the
    positions of the cells in which a plug-in has taken a built-in name, if the claim is about the built-in kind.
    """
    selection = Selection(absent=list(_absent_values(claim, [*rows, *skipped])))
    picked: set[int] = set()
    for case in cases(claim, rows, skipped):
        # `case.left` is the position of the case's own cell, and `case.right` that of the cell with its right side.
        picked.add(case.left)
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

    not_in_table = _without_a_table_row(claim, rows, picked)
    if not_in_table:
        selection.outside["as outside its conditions: no row of its `table` applies"] = not_in_table
    along = claim.slope_parameter()
    if along:
        _set_aside_single_points(selection, rows, along)
    return selection
