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


def listed(items: Sequence[str]) -> str:
    more = f"; and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return "; ".join(items[:_MOST_NAMED]) + more


def with_verdict(rows: Sequence[Row], verdict: Verdict) -> list[Row]:
    return [row for row in rows if row.verdict == verdict]


def _tally(paper: type[Paper], rows: Sequence[Row], what: str, failed: str) -> str:
    parts = [f"{what}: {len(with_verdict(rows, Verdict.SUPPORTED))} of {len(rows)} supported."]
    for word, verdict in {
        failed: Verdict.CONTRADICTED,
        "Undecided": Verdict.INCONCLUSIVE,
        "Vacuous": Verdict.VACUOUS,
    }.items():
        if names := [paper.in_words.get(row.claim, row.claim) for row in with_verdict(rows, verdict)]:
            parts.append(f"{word}: {listed(names)}.")
    return " ".join(parts)


def _sharpness(rows: Sequence[Row]) -> Iterator[str]:
    loose, tight = [], []
    for row in sorted(with_verdict(rows, Verdict.SUPPORTED), key=lambda row: -(row.slack or 0)):
        if row.slack and row.slack >= _LOOSE:
            inputs = row.scope.partition(", ")[0]
            loose.append(f"{row.claim} ({format_number(row.slack, 2)}× {inputs}".strip() + ")")
        elif row.slack and row.slack <= _TIGHT:
            tight.append(row.claim)
    if loose:
        yield f"Loose on all our inputs: {listed(loose)}."
    if tight:
        yield f"Attained, to within 10%: {listed(tight)}."


def _not_tested(paper: type[Paper], rows: Sequence[Row]) -> Iterator[str]:
    empty = [
        f"{row.claim} ({format_number(row.slack or 0, 2)}× too large)" if (row.slack or 0) > 1 else row.claim
        for row in with_verdict(rows, Verdict.VACUOUS)
    ]
    if empty:
        yield f"Not testable, as they say nothing at our sizes: {listed(empty)}."
    if paper.untested:
        yield paper.untested


def _settings(paper: type[Paper], grid: Grid) -> Iterator[str]:
    """In how many settings each reading of the grid is seen."""
    for statement in grid.says:
        found = [cells[statement] for cells in grid.settings.values() if statement in cells]
        if found := [row for row in found if row.source == "reading" and row.verdict != Verdict.VACUOUS]:
            held, undecided = (
                len(with_verdict(found, verdict)) for verdict in (Verdict.SUPPORTED, Verdict.INCONCLUSIVE)
            )
            text = f"{paper.in_words.get(statement, statement)} in {held} of {len(found)}"
            yield f"{text} ({undecided} undecided)" if undecided else text


def sentences(name: str, rows: Sequence[Row]) -> Iterator[str]:
    """A paper's point, what holds, and what is not tested. Only rows of source `paper` count for or against it."""
    searched = [row for row in rows if row.is_searched and name in Paper.known()]  # the same statements again
    rows = [row for row in rows if row not in searched]
    paper, own, grid = Paper.known().get(name, Paper), [row for row in rows if row.source == "paper"], Grid.of(rows)
    if paper.point:
        yield f"Its point: {paper.point}"
    if tested := [row for row in own if row.verdict != Verdict.VACUOUS]:
        few = f" ({listed([row.claim for row in tested])})" if len(tested) <= 2 else ""
        none = "" if with_verdict(tested, Verdict.CONTRADICTED) else " None is contradicted."
        yield _tally(paper, tested, f"Its own statements{few}", "Contradicted") + none
    yield from filter(None, (" ".join(_sharpness(tested)), " ".join(_not_tested(paper, own))))
    if readings := [row for row in rows if row.source == "reading" and row not in grid.rows]:
        yield _tally(paper, readings, "Our readings of its words", "Not seen on our data")
    if seen := list(_settings(paper, grid)):
        yield f"In our settings, {'; '.join(seen)}."
    if ours := [row for row in rows if row.source not in ("paper", "reading")]:
        yield _tally(paper, ours, "Our own checks" if name else "Claims", "Contradicted")
    if stated := [row for row in searched if row.source == "paper" and row.verdict != Verdict.VACUOUS]:
        yield _tally(paper, stated, "Its statements on the worst inputs that a search found", "Contradicted")
