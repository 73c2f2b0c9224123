"""A paper's rows of claims, tallied for the report: in a few sentences and, where the paper asks for one, in a grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from resketch.claims.table import Row
from resketch.inference.verdicts import Verdict
from resketch.paper import Paper
from resketch.results.labels import format_number

_LEAST_LOOSE_SLACK = 10
"""A bound with at least this slack is called loose."""
_MOST_TIGHT_SLACK = 1.1
"""A bound with at most this slack is called attained."""
_MOST_NAMED = 6
"""A sentence names at most so many claims, and counts the rest."""


@dataclass(frozen=True)
class Grid:
    """Claims that test the same few statements in several settings, laid out with a line for each setting."""

    says: dict[str, str]
    """Each statement in words, by its name."""
    settings: dict[str, dict[str, Row]]
    """The rows by setting, and then by statement."""
    rows: list[Row]
    """The same rows, in their own order."""

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Grid":
        """Return a grid of verdicts, with a column for each statement and a line for each setting.

        A row is a claim with its verdict. It goes into the grid only if the claim's name has the form 'statement,
        setting', and its paper's class asks for a grid. `says` gets each statement's prediction in words.
        """
        grid = cls(says={}, settings={}, rows=[])
        for row in rows:
            statement, _, setting = row.claim.partition(", ")
            if setting and Paper.known().get(row.paper, Paper).grid:
                grid.says.setdefault(statement, row.predicted)
                grid.settings.setdefault(setting, {})[statement] = row
                grid.rows.append(row)
        return grid

    def rows_on(self, statement: str) -> list[Row]:
        """Return a statement's row in each setting that has one."""
        return [by_statement[statement] for by_statement in self.settings.values() if statement in by_statement]


def listed(items: Sequence[str]) -> str:
    """Return the items with semicolons between them. Of a long list, the first few are given and the rest counted."""
    text = "; ".join(items[:_MOST_NAMED])
    if len(items) > _MOST_NAMED:
        text += f"; and {len(items) - _MOST_NAMED} more"
    return text


def with_verdict(rows: Sequence[Row], verdict: Verdict) -> list[Row]:
    """Return the rows that have this verdict."""
    return [row for row in rows if row.verdict == verdict]


def tested_statements(rows: Sequence[Row]) -> list[Row]:
    """Return the rows that count for or against a paper: those of its own statements that are not vacuous."""
    return [row for row in rows if row.source == "paper" and row.verdict != Verdict.VACUOUS]


def _tally(paper: type[Paper], rows: Sequence[Row], heading: str, word_for_failure: str = "Contradicted") -> str:
    """Return how many rows are supported, and the names of the others: 'HEADING: 1 of 2 supported. Undecided: A.'

    A claim goes by the plainer words that `paper.in_words` has for it, if any.
    """
    parts = [f"{heading}: {len(with_verdict(rows, Verdict.SUPPORTED))} of {len(rows)} supported."]
    words = {Verdict.CONTRADICTED: word_for_failure, Verdict.INCONCLUSIVE: "Undecided", Verdict.VACUOUS: "Vacuous"}
    for verdict, word in words.items():
        names = [paper.in_words.get(row.claim, row.claim) for row in with_verdict(rows, verdict)]
        if names:
            parts.append(f"{word}: {listed(names)}.")
    return " ".join(parts)


def _tally_of_statements(paper: type[Paper], tested: Sequence[Row]) -> str:
    """Return the tally of a paper's own statements. It names them if there are only one or two."""
    heading = "Its own statements"
    if len(tested) <= 2:
        heading += f" ({listed([row.claim for row in tested])})"
    tally = _tally(paper, tested, heading)
    if not with_verdict(tested, Verdict.CONTRADICTED):
        tally += " None is contradicted."
    return tally


def _sharpness(tested: Sequence[Row]) -> Iterator[str]:
    """Yield a sentence on the supported bounds that are loose, and one on those that are attained, if there are any.

    A row's slack is the least factor by which its bound held. A bound is loose if that is large, and attained if it is
    near 1. Each sentence names the bounds in order of falling slack.
    """
    slacks = [(row.slack, row) for row in with_verdict(tested, Verdict.SUPPORTED) if row.slack]
    slacks.sort(key=lambda pair: -pair[0])
    loose = []
    tight = []
    for slack, row in slacks:
        if slack >= _LEAST_LOOSE_SLACK:
            # `scope` says what the verdict covers. It begins like "on 3 given inputs", or is empty in old results.
            inputs = row.scope.partition(", ")[0]
            how_loose = f"{format_number(slack, digits=2)}× {inputs}".strip()
            loose.append(f"{row.claim} ({how_loose})")
        elif slack <= _MOST_TIGHT_SLACK:
            tight.append(row.claim)
    if loose:
        yield f"Loose on all our inputs: {listed(loose)}."
    if tight:
        yield f"Attained, to within 10%: {listed(tight)}."


def _not_tested(paper: type[Paper], rows: Sequence[Row]) -> Iterator[str]:
    """Yield a sentence that names the paper's own statements that are vacuous: they say nothing at our sizes.

    Then yield the paper's ready-made note on what else is `untested`. Either is left out if there is nothing to say.
    """
    names = []
    for row in with_verdict(rows, Verdict.VACUOUS):
        if row.source != "paper":
            continue
        if row.slack and row.slack > 1:  # the bound is so many times what was measured
            names.append(f"{row.claim} ({format_number(row.slack, digits=2)}× too large)")
        else:
            names.append(row.claim)
    if names:
        yield f"Not testable, as they say nothing at our sizes: {listed(names)}."
    if paper.untested:
        yield paper.untested


def _counts_of_settings(paper: type[Paper], grid: Grid) -> Iterator[str]:
    """Yield for each statement in the grid in how many settings it is supported: 'A in 9 of 10 (1 undecided)'.

    A row counts only if its claim is our "reading", which makes the paper's informal words precise, and is not vacuous.
    A statement with no such row is left out.
    """
    for statement in grid.says:  # its keys are the statements' names
        tested = [row for row in grid.rows_on(statement) if row.source == "reading" and row.verdict != Verdict.VACUOUS]
        if not tested:
            continue
        supported = len(with_verdict(tested, Verdict.SUPPORTED))
        undecided = len(with_verdict(tested, Verdict.INCONCLUSIVE))
        text = f"{paper.in_words.get(statement, statement)} in {supported} of {len(tested)}"
        yield f"{text} ({undecided} undecided)" if undecided else text


def _on_statements(paper: type[Paper], rows: Sequence[Row]) -> Iterator[str]:
    """Yield the findings on a paper's own statements: their tally, how sharp they are, and what was not tested."""
    tested = tested_statements(rows)
    if tested:
        yield _tally_of_statements(paper, tested)
    sharpness = " ".join(_sharpness(tested))
    if sharpness:
        yield sharpness
    not_tested = " ".join(_not_tested(paper, rows))
    if not_tested:
        yield not_tested


def _on_readings(paper: type[Paper], rows: Sequence[Row]) -> Iterator[str]:
    """Yield the findings on our readings: the claims that make a paper's informal words precise in our own way.

    Some readings are tested in several settings, and laid out in a grid. The first sentence tallies the readings that
    are not in the grid. The second says in how many settings each statement of the grid is supported.
    """
    grid = Grid.of(rows)
    outside_grid = [row for row in rows if row.source == "reading" and row not in grid.rows]
    if outside_grid:
        yield _tally(paper, outside_grid, "Our readings of its words", word_for_failure="Not seen on our data")
    counts = list(_counts_of_settings(paper, grid))
    if counts:
        yield f"In our settings, {'; '.join(counts)}."


def sentences(name: str, rows: Sequence[Row]) -> Iterator[str]:
    """Yield the report's list of findings on the paper `name`: its point, what holds, and what is not tested.

    A row is a claim with its verdict. Its `source` is "paper" for the paper's own statement, "reading" for our precise
    form of the paper's informal words, and otherwise marks a check of our own. Each source is tallied apart, and only
    the first counts for or against the paper. `name` is empty for the sweeps of no paper.
    """
    paper = Paper.known().get(name, Paper)  # the base class has empty defaults, for a paper that no class defines
    # A known paper's statements are tested again on the worst inputs that a search finds. Those rows come last.
    searched = [row for row in rows if row.is_searched] if name in Paper.known() else []
    main_rows = [row for row in rows if row not in searched]

    if paper.point:
        yield f"Its point: {paper.point}"
    yield from _on_statements(paper, main_rows)
    yield from _on_readings(paper, main_rows)
    ours = [row for row in main_rows if row.source not in ("paper", "reading")]
    if ours:
        yield _tally(paper, ours, "Our own checks" if name else "Claims")
    searched_statements = tested_statements(searched)
    if searched_statements:
        yield _tally(paper, searched_statements, "Its statements on the worst inputs that a search found")
