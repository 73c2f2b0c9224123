"""Examine a sweep's claims and its paper's statements, and write them as rows."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from resketch.claims.annotations import marks
from resketch.claims.coverage import given_inputs
from resketch.claims.judging import Judge
from resketch.claims.witnesses import Searched
from resketch.inference.verdicts import CONFIDENCE, MISSED_OUTLIER, Verdict
from resketch.language.claim import Claim
from resketch.language.selection import NONE_SELECTED
from resketch.paper import Finding, Paper, Statement
from resketch.results import Results
from resketch.results.annotations import write_marks
from resketch.results.tables import Table, read_csv, text_of

FILE = "claims.csv"
NOT_SEEN = "not seen on our data"
_FEWEST_COLUMNS = 6
"""The first release wrote only the columns up to `evidence`."""
_LATEX_WIDTHS = (0.08, 0.1, 0.16, 0.19, 0.1, 0.15, 0.07, 0.06, 0.09)
"""The share of the line that each column up to `scope` gets. The later ones are for programs, and are not printed."""


class Row(NamedTuple):
    paper: str
    claim: str
    predicted: str
    measured: str
    verdict: str
    evidence: str
    source: str = ""
    slack: float | None = None
    scope: str = ""
    sweep: str = ""
    inputs_searched: int | None = None

    @property
    def is_searched(self) -> bool:
        return self.inputs_searched is not None

    @property
    def has_outlier_caveat(self) -> bool:
        """Whether its scope warns of an outlier that the trials may have missed."""
        return MISSED_OUTLIER in self.scope

    @property
    def shown_verdict(self) -> str:
        """A reading that fails does not count against its paper, so it is not called a contradiction."""
        return NOT_SEEN if (self.source, self.verdict) == ("reading", Verdict.CONTRADICTED) else self.verdict


class Examined(NamedTuple):
    row: Row
    alarming: bool
    """Contradicted against expectation, or undefined: what fails `resketch check`."""


def _examined(
    results: Results, about: Claim | Statement, finding: Finding, searched: Searched | None = None
) -> Examined:
    trials, inputs = results.sweep["trials"], results.cells if finding.cells is None else finding.cells
    if finding.exact:
        basis = "no sampling error"
    elif finding.of_extremes:
        basis = f"in the {trials:,} trials a cell that were run"
    else:
        basis = f"{trials:,} trials a cell, {CONFIDENCE} confidence" + (" within its scope" if finding.caveats else "")
    row = Row(
        paper=results.sweep["paper"],
        claim=about.name,
        predicted=about.says or finding.method,
        measured=finding.measured,
        verdict=finding.verdict.value,
        evidence=f"{results.name}: {basis}; {finding.method}",
        source=about.source,
        slack=None if finding.slack is None else float(f"{finding.slack:.4g}"),
        scope=", ".join([searched.scope() if searched else given_inputs(results, inputs), *finding.caveats]),
        sweep=results.name,
        inputs_searched=searched.tried if searched else None,
    )
    return Examined(
        row, finding.undefined or (finding.verdict == Verdict.CONTRADICTED and about.expect != finding.verdict)
    )


def _judged(results: Results, judge: Judge) -> Examined:
    if not judge.claim.for_all:
        return _examined(results, judge.claim, judge.finding())
    searched = Searched(judge.claim, results)
    return _examined(results, judge.claim, searched.finding(), searched)


def _state(statement: Statement, results: Results) -> Finding:
    try:
        return statement.examine(results)
    except LookupError:  # a cell, metric or parameter that it needs has been edited out
        verdict = Verdict.VACUOUS if results.cells else Verdict.INCONCLUSIVE
        return Finding(f"{NONE_SELECTED}: the sweep has none that meets its conditions", verdict, "not run", cells=[])


def examine(results: Results, folder: Path | None = None) -> list[Examined]:
    """The sweep's own claims, then its paper's statements on it. Given a folder, their files are written there."""
    judges = [Judge(Claim(**claim), results) for claim in results.sweep.get("claims", ())]
    found = [_judged(results, judge) for judge in judges]
    found += [
        _examined(results, s, _state(s, results)) for s in Paper.statements_on(results.name, results.sweep["paper"])
    ]
    if folder:
        write_marks(folder, (mark for judge in judges for mark in marks(judge)))
        Table(Row._fields, [row for row, _ in found]).write_csv(folder / FILE)
    return found


def _columns_that_earlier_releases_lack(fields: dict[str, str]) -> dict[str, str]:
    """Return `sweep` and `inputs_searched` for a row that was written before there were such columns.

    Such a row has both in its text, in words that can no longer change.
    """
    sweep = fields["evidence"].partition(": ")[0]
    searched = re.match(r"on the worst of ([\d,]+) inputs searched", fields.get("scope", ""))
    return {"sweep": sweep, "inputs_searched": searched[1].replace(",", "") if searched else ""}


def _parse_row(line: Sequence[str]) -> Row:
    """Return the row that a line of claims.csv holds. A column that the line lacks gets its default."""
    fields = dict(zip(Row._fields, map(text_of, line), strict=False))
    if "sweep" not in fields:
        fields |= _columns_that_earlier_releases_lack(fields)
    slack = fields.pop("slack", "")
    searched = fields.pop("inputs_searched", "")
    return Row(**fields, slack=float(slack) if slack else None, inputs_searched=int(searched) if searched else None)


def read_claims(path: Path) -> list[Row]:
    """Return the rows of a claims.csv of this or an earlier release. No file means no rows."""
    if not path.exists():
        return []
    lines = read_csv(path)[1:]
    return [_parse_row(line) for line in lines if len(line) >= _FEWEST_COLUMNS]


def in_order(rows: Iterable[Row]) -> list[Row]:
    """By paper, then as the paper lists its sweeps."""
    return sorted(rows, key=lambda row: Paper.position(row.paper, row.sweep))


def gather(results: Path, sweeps: Sequence[str], folder: Path) -> None:
    """Write under `folder` the rows of all the sweeps in `results`, as CSV and as LaTeX."""
    rows = in_order(row for name in sweeps for row in read_claims(results / name / FILE))
    printed_columns = Row._fields[: len(_LATEX_WIDTHS)]
    printed_rows = [row._replace(verdict=row.shown_verdict)[: len(printed_columns)] for row in rows]
    Table(printed_columns, printed_rows).write_latex(folder / "tables" / "claims.tex", widths=_LATEX_WIDTHS)
    Table(Row._fields, rows).write_csv(folder / FILE)
