"""Examine a sweep's claims and its paper's statements, and write them as rows."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from resketch.claims.annotations import marks
from resketch.claims.coverage import given_inputs
from resketch.claims.judging import Judge
from resketch.claims.witnesses import SearchedClaim
from resketch.inference.verdicts import CONFIDENCE, MISSED_OUTLIER, Verdict
from resketch.language.claim import Claim
from resketch.language.selection import NONE_SELECTED
from resketch.paper import Finding, Paper, Statement
from resketch.results import Results
from resketch.results.annotations import write_annotations
from resketch.results.tables import Table, read_csv, text_of

FILE = "claims.csv"
NOT_SEEN = "not seen on our data"
_COLUMNS_OF_FIRST_RELEASE = 6
"""The first release wrote only the columns up to `evidence`."""
_LATEX_WIDTHS = (0.08, 0.1, 0.16, 0.19, 0.1, 0.15, 0.07, 0.06, 0.09)
"""The share of the line that each column up to `scope` gets. The later ones are for programs, and are not printed."""


class Row(NamedTuple):
    """One row of claims.csv: a claim, and the verdict on it. The fields are the file's columns, in order."""

    paper: str
    """The sweep's `paper`, which is empty if it has none."""
    claim: str
    """The claim's name."""
    predicted: str
    """What the claim says, in words or else as its check."""
    measured: str
    """What the trials show, in words."""
    verdict: str
    """The value of a `Verdict`."""
    evidence: str
    """For a reader: the sweep, its trials and confidence, and what was checked."""
    source: str = ""
    """Whose claim it is: "paper", "reading" for our reading of a paper's words, or "ours"."""
    slack: float | None = None
    """For a bound, the least factor by which it held."""
    scope: str = ""
    """What the verdict covers: its inputs, and then any caveats, with commas between."""
    sweep: str = ""
    """The name of the sweep whose trials were used."""
    inputs_searched: int | None = None
    """For a claim with `for_all`, how many inputs its searches tried."""

    @property
    def is_searched(self) -> bool:
        """Whether the verdict also covers the worst inputs that a search found."""
        return self.inputs_searched is not None

    @property
    def has_outlier_caveat(self) -> bool:
        """Whether its scope warns of an outlier that the trials may have missed."""
        return MISSED_OUTLIER in self.scope

    @property
    def shown_verdict(self) -> str:
        """The verdict as a reader sees it: a reading that fails is "not seen on our data".

        Such a failure does not count against the paper, so it is not called a contradiction.
        """
        if self.source == "reading" and self.verdict == Verdict.CONTRADICTED:
            return NOT_SEEN
        return self.verdict


class Examined(NamedTuple):
    """A claim's row, and whether it fails `resketch check`."""

    row: Row
    alarming: bool
    """True if the claim is contradicted against expectation, or has no value in some case."""


def _evidence_in_words(finding: Finding, trials: int) -> str:
    """Return what a finding rests on, such as '200 trials a cell, 99.999% confidence'."""
    if finding.exact:
        return "no sampling error"
    if finding.of_extremes:  # a `min` or `max` of the trials has no confidence interval
        return f"in the {trials:,} trials a cell that were run"
    basis = f"{trials:,} trials a cell, {CONFIDENCE} confidence"
    if finding.caveats:  # the row's column `scope` lists them
        basis += " within its scope"
    return basis


def _examined(
    results: Results, claim: Claim | Statement, finding: Finding, searched: SearchedClaim | None = None
) -> Examined:
    """Return the row of claims.csv for a finding on a claim, and whether it should fail `resketch check`.

    `searched` holds the searches for the claim's worst input, if it has `for_all`.
    """
    cells = results.cells if finding.cells is None else finding.cells
    words_on_inputs = searched.scope() if searched else given_inputs(results, cells)  # such as 'on 3 given inputs'
    row = Row(
        paper=results.sweep["paper"],
        claim=claim.name,
        predicted=claim.says or finding.method,  # the claim in words, or else the text of its check
        measured=finding.measured,
        verdict=finding.verdict.value,
        evidence=f"{results.name}: {_evidence_in_words(finding, results.sweep['trials'])}; {finding.method}",
        source=claim.source,
        slack=None if finding.slack is None else float(f"{finding.slack:.4g}"),  # the factor by which a bound held
        scope=", ".join([words_on_inputs, *finding.caveats]),
        sweep=results.name,
        inputs_searched=searched.tried if searched else None,
    )
    fails_unexpectedly = finding.verdict == Verdict.CONTRADICTED and claim.expect != Verdict.CONTRADICTED
    return Examined(row, alarming=finding.undefined or fails_unexpectedly)


def _examine_claim(results: Results, judge: Judge) -> Examined:
    """Return the row of claims.csv for the claim that `judge` holds, and whether it should fail `resketch check`.

    A claim with `for_all` speaks of every input, so it is also judged on the worst inputs that searches found.
    """
    if not judge.claim.for_all:
        return _examined(results, judge.claim, judge.finding())
    searched = SearchedClaim(judge.claim, results)
    return _examined(results, judge.claim, searched.finding(), searched)


def _examine_statement(results: Results, statement: Statement) -> Examined:
    """Return the row for a statement that a paper's own code checks.

    If the sweep lacks the cells that it needs, it is vacuous, or inconclusive if no cell was run at all.
    """
    try:
        finding = statement.examine(results)
    except LookupError:  # a cell, metric or parameter that it needs has been edited out
        verdict = Verdict.VACUOUS if results.cells else Verdict.INCONCLUSIVE
        measured = f"{NONE_SELECTED}: the sweep has none that meets its conditions"
        finding = Finding(measured, verdict, method="not run", cells=[])
    return _examined(results, statement, finding)


def examine(results: Results, folder: Path | None = None) -> list[Examined]:
    """Return a row for each of a sweep's own claims, and then for each of its paper's statements on it.

    Given a folder, also write there claims.csv, and the claimed values that the sweep's figure can draw.
    """
    judges = [Judge(Claim(**claim), results) for claim in results.sweep.get("claims", ())]
    examined = [_examine_claim(results, judge) for judge in judges]
    for statement in Paper.statements_on(results.name, results.sweep["paper"]):
        examined.append(_examine_statement(results, statement))
    if folder:
        write_annotations(folder, (mark for judge in judges for mark in marks(judge)))
        Table(Row._fields, [row for row, _ in examined]).write_csv(folder / FILE)
    return examined


def _columns_that_earlier_releases_lack(fields: dict[str, str]) -> dict[str, str]:
    """Return the columns `sweep` and `inputs_searched` for a row of claims.csv that lacks them.

    `fields` holds the row's text by column. The sweep's name opens its `evidence`, as in 'mine: 200 trials a cell', and
    the count, if there was a search, opens its `scope`.
    """
    sweep = fields["evidence"].partition(": ")[0]
    searched = re.match(r"on the worst of ([\d,]+) inputs searched", fields.get("scope", ""))
    return {"sweep": sweep, "inputs_searched": searched[1].replace(",", "") if searched else ""}


def _parse_row(line: Sequence[str]) -> Row:
    """Return the row that a line of claims.csv holds. A column that the line lacks gets its default.

    The line may be of an earlier release, with fewer columns.
    """
    texts = map(text_of, line)  # without the apostrophe that keeps a spreadsheet from taking one for a formula
    fields = dict(zip(Row._fields, texts, strict=False))
    if "sweep" not in fields:
        fields |= _columns_that_earlier_releases_lack(fields)
    slack = fields.pop("slack", "")
    searched = fields.pop("inputs_searched", "")
    return Row(**fields, slack=float(slack) if slack else None, inputs_searched=int(searched) if searched else None)


def read_claims(path: Path) -> list[Row]:
    """Return the rows of a claims.csv of this or an earlier release. No file means no rows."""
    if not path.exists():
        return []
    lines = read_csv(path)[1:]  # without the header
    return [_parse_row(line) for line in lines if len(line) >= _COLUMNS_OF_FIRST_RELEASE]


def in_order(rows: Iterable[Row]) -> list[Row]:
    """Return the rows sorted by paper, and then in the order in which the paper lists its sweeps."""
    return sorted(rows, key=lambda row: Paper.position(row.paper, row.sweep))


def rows_of_sweeps(results: Path, sweeps: Iterable[str]) -> list[Row]:
    """Return, in order, the stored rows of these sweeps. `results` is the folder that has a folder for each."""
    return in_order(row for name in sweeps for row in read_claims(results / name / FILE))


def gather(results: Path, sweeps: Sequence[str], folder: Path) -> None:
    """Write under `folder` the rows of all these sweeps in `results`, as claims.csv and tables/claims.tex.

    The LaTeX table has only the first columns, one for each of `_LATEX_WIDTHS`, and gives each verdict as a reader sees
    it.
    """
    rows = rows_of_sweeps(results, sweeps)
    printed_columns = Row._fields[: len(_LATEX_WIDTHS)]
    printed_rows = [row._replace(verdict=row.shown_verdict)[: len(printed_columns)] for row in rows]
    Table(printed_columns, printed_rows).write_latex(folder / "tables" / "claims.tex", widths=_LATEX_WIDTHS)
    Table(Row._fields, rows).write_csv(folder / FILE)
