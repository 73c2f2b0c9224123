"""Examine every statement, and write the table of claims."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from resketch.claims import checks, lan_yang, maillard_munos, townsend_wang
from resketch.claims.checks import CONFIDENCE, Verdict
from resketch.claims.statements import Statement, span
from resketch.papers.maillard_munos.cost import PATH
from resketch.results import Results
from resketch.results.tables import Table, read_csv

PAPERS = {
    "townsend-wang": townsend_wang.STATEMENTS,
    "maillard-munos": maillard_munos.STATEMENTS,
    "lan-yang": lan_yang.STATEMENTS,
}
TIMED = "tables/clsr_cost.csv"
"""How the evidence of a row that rests on timings begins. Such rows stay out of the tolerance check."""
_TIMING_MARGIN = 0.5


class Claim(NamedTuple):
    paper: str
    claim: str
    predicted: str
    measured: str
    verdict: str
    evidence: str


def _examine(paper: str, statement: Statement, sweeps: dict[str, Results]) -> Claim:
    try:
        results = sweeps[statement.sweep]
        finding = statement.examine(results)
    except (LookupError, TypeError):  # a cell, metric or parameter that it needs has been edited out
        reason = f"{statement.sweep}: the sweep is absent, or lacks the cells that this needs"
        return Claim(paper, statement.claim, statement.predicted, "not measured", Verdict.INCONCLUSIVE.value, reason)
    trials = results.sweep["trials"]
    basis = f"{trials:,} trials a cell, {CONFIDENCE} confidence; " if trials > 1 else ""
    evidence = f"{statement.sweep}: {basis}{finding.method}"
    return Claim(paper, statement.claim, statement.predicted, finding.measured, finding.verdict.value, evidence)


def cost_claims(rows: list[list[str]]) -> Iterator[Claim]:
    """The paper's orders are upper bounds, so an exponent contradicts one only by exceeding it."""

    def verdict(chosen: list[list[str]]) -> str:
        margin = _TIMING_MARGIN
        return checks.all_of(checks.at_most((float(r[5]) - margin,) * 2, float(r[4])) for r in chosen).value

    evidence = f"{TIMED}: processor time on the machine of this run, with {_TIMING_MARGIN} allowed on each exponent"
    table = [row for row in rows if row[0] != "solve"]
    measured = f"exponents of {span(float(row[5]) for row in table)} where the table has 1"
    predicted = "Building the features costs NK, or NKM compressed; a prediction costs N, or NM"
    yield Claim("maillard-munos", "Section 2.2, cost table", predicted, measured, verdict(table), evidence)
    solve = {row[3]: row for row in rows if row[:2] == ["solve", "compressed"]}
    measured = (
        f"exponent {solve[PATH][5]} in K at M = √K; {solve['K'][5]} in K and {solve['M'][5]} in M alone. "
        "A QR solve costs O(KM²), so for M < K the paper's order is an upper bound that is slack by K/M"
    )
    predicted = "The compressed solve costs O(MK²), which is O(K^(5/2)) at M = √K"
    yield Claim(
        "maillard-munos",
        "Section 3.2, cost of the solve",
        predicted,
        measured,
        verdict([solve[PATH]]),
        evidence,
    )


def examine_all(sweeps: dict[str, Results]) -> list[Claim]:
    """Every statement that rests on trials."""
    return [_examine(paper, statement, sweeps) for paper, statements in PAPERS.items() for statement in statements]


def read_claims(path: Path) -> list[Claim]:
    return [Claim(*row) for row in read_csv(path)[1:] if len(row) == len(Claim._fields)]


def write(sweeps: dict[str, Results], timings: Path, folder: Path) -> None:
    """Write claims.csv and the papers' tables under `folder`."""
    claims = examine_all(sweeps) + list(cost_claims(read_csv(timings)[1:]))
    claims.sort(key=lambda claim: list(PAPERS).index(claim.paper))
    table = Table(Claim._fields, claims)
    townsend_wang.counterexample_table(sweeps).write(folder / "tables", "osi_counterexamples")
    lan_yang.gap_fit_table(sweeps).write(folder / "tables", "gap_fit")
    table.write_latex(folder / "tables" / "claims.tex", widths=(0.09, 0.12, 0.22, 0.25, 0.11, 0.21))
    table.write_csv(folder / "claims.csv")
