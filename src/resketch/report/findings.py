"""A paper's rows of claims, put in a few sentences and, where it asks for one, in a grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from resketch.claims.table import Row
from resketch.inference.verdicts import Verdict
from resketch.paper import Paper
from resketch.results.labels import format_number

_LOOSE, _TIGHT = 10, 1.1
_MOST_NAMED = 6


@dataclass(frozen=True)
class Grid:
    says: dict[str, str]
    """Each statement, in words."""
    settings: dict[str, dict[str, Row]]
    rows: list[Row]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Grid":
        """Of the rows that are named 'statement, setting', if their paper asks for a grid."""
        grid = cls({}, {}, [])
        for row in rows:
            statement, _, setting = row.claim.partition(", ")
            if setting and Paper.known().get(row.paper, Paper).grid:
                grid.says.setdefault(statement, row.predicted)
                grid.settings.setdefault(setting, {})[statement] = row
                grid.rows.append(row)
        return grid


def _listed(items: Sequence[str]) -> str:
    more = f"; and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return "; ".join(items[:_MOST_NAMED]) + more


def _named(rows: Sequence[Row], verdict: Verdict) -> list[str]:
    return [row.claim for row in rows if row.verdict == verdict]


def _tally(rows: Sequence[Row], what: str, failed: str) -> str:
    held, total = len(_named(rows, Verdict.SUPPORTED)), len(rows)
    text = f"{what}: {held} of {total} supported."
    others = {failed: Verdict.CONTRADICTED, "Undecided": Verdict.INCONCLUSIVE, "Vacuous": Verdict.VACUOUS}
    return text + "".join(f" {word}: {_listed(names)}." for word, v in others.items() if (names := _named(rows, v)))


def sentences(paper: str, rows: Sequence[Row]) -> Iterator[str]:
    """What holds, what is loose, and what could not be tested. Only rows of source `paper` speak for or against it."""
    own, grid = [row for row in rows if row.source == "paper"], Grid.of(rows)
    if tested := [row for row in own if row.verdict != Verdict.VACUOUS]:
        none = "" if _named(tested, Verdict.CONTRADICTED) else " None is contradicted."
        few = f" ({_listed([row.claim for row in tested])})" if len(tested) <= 2 else ""
        yield _tally(tested, f"Its own statements{few}", "Contradicted") + none
    bounds = sorted(
        ((row.slack, row.claim) for row in tested if row.slack and row.verdict == Verdict.SUPPORTED), reverse=True
    )
    loose = [f"{name} ({format_number(slack, 2)}×)" for slack, name in bounds if slack >= _LOOSE]
    tight = [name for slack, name in bounds if slack <= _TIGHT]
    if loose or tight:
        parts = [f"Loose on all our inputs: {_listed(loose)}."] * bool(loose)
        yield " ".join(parts + [f"Attained, to within 10%: {_listed(tight)}."] * bool(tight))
    empty = [
        row.claim + (f" ({format_number(row.slack, 2)}× too large)" if row.slack else "")
        for row in own
        if row not in tested
    ]
    untested = [f"Not testable, as they say nothing at our sizes: {_listed(empty)}."] * bool(empty)
    if text := " ".join([*untested, Paper.known().get(paper, Paper).untested]).strip():
        yield text
    if readings := [row for row in rows if row.source == "reading" and row not in grid.rows]:
        yield _tally(readings, "Our readings of its words", "Not seen on our data")
    seen = []
    for statement in grid.says:
        found = [cells[statement] for cells in grid.settings.values() if statement in cells]
        if found := [row for row in found if row.source == "reading" and row.verdict != Verdict.VACUOUS]:
            held, undecided = (len(_named(found, v)) for v in (Verdict.SUPPORTED, Verdict.INCONCLUSIVE))
            seen.append(f"{statement} in {held} of {len(found)}" + f", with {undecided} undecided" * bool(undecided))
    if seen:
        yield f"The settings in which our readings are seen: {'; '.join(seen)}."
    if ours := [row for row in rows if row.source not in ("paper", "reading")]:
        yield _tally(ours, "Our own checks" if paper else "Claims", "Contradicted")
