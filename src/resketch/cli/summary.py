"""What `resketch run` says when it is done: the answers, the findings, and where the outputs are."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from resketch.claims.table import FILE, Row, in_order, read_claims
from resketch.inference.verdicts import CONFIDENCE, MISSED_OUTLIER_EXPLAINED, Verdict
from resketch.machine.paths import FIGURES, RESULTS
from resketch.paper import Paper
from resketch.report.conclusions import conclusions
from resketch.results import Results
from resketch.results.labels import describe_cell
from resketch.results.required_k import FIRST_STEP, goal_in_words
from resketch.results.search_record import WITNESSES
from resketch.results.tables import Table, read_csv, text_of
from resketch.sweeps import Sweep
from resketch.sweeps.document import read_scalar
from resketch.values import Scalar

_REMARKS = {
    FIRST_STEP: "met from this step on",
    "extend the range downwards": "the smallest k tried: a smaller one may do",
    "More trials might": "more trials might show a smaller k",
    "extend the range upwards": "fails at the largest k tried",
    "cannot settle": "too few trials to tell",
}
"""Short forms of the statements in required_k.csv."""
_MOST_ROWS = 40


def _answers(name: str) -> list[str]:
    header, *lines = read_csv(file := RESULTS / name / "required_k.csv")
    rows = [{column: read_scalar(text_of(text)) for column, text in zip(header, line, strict=True)} for line in lines]
    columns = [column for column in header[: header.index("status")] if column not in ("k", "oversampling")]
    varied = [c for c in columns if c == "sketch" or len({row[c] for row in rows}) > 1]
    groups = {top: [*listed] for top, listed in itertools.groupby(varied, lambda column: column.partition(".")[0])}
    body: list[list[Scalar]] = []
    results = Results(RESULTS / name)
    if by_step := "step" in results.varying and all(len(curve) == 1 for curve in results.curves("k")):
        curves: dict[tuple[Scalar, ...], Any] = {}
        for row in sorted(rows, key=lambda row: (FIRST_STEP in row["statement"], row["step"] or 0)):
            curves[tuple(row[column] for column in columns if column != "step")] = row
        rows = list(curves.values())  # of each curve, the first step that will do, or else the last
    for row in rows:
        names = [
            describe_cell(row, listed) if any(row[c] is not None for c in listed) else "" for listed in groups.values()
        ]
        remark = next((short for part, short in _REMARKS.items() if part in row["statement"]), "")
        if by_step and FIRST_STEP not in row["statement"]:
            remark = row["status"].replace("range too small", "not met")
        body.append([*names, row.get("k"), row["k_exact"], remark or ("" if row.get("k") else row["status"])])
    goal = f"{goal_in_words(results)}, at {100 * results.sweep['require']['confidence']:g}% confidence"
    return [
        f"Smallest {'step' if by_step else 'k'} with {goal} ({file}):",
        *(f"  {line}" for line in Table([*groups, "k", "exact k", ""], body).text()),
    ]


def _findings(names: list[str], in_full: bool, room: int) -> Iterator[list[str]]:
    """Each row, or for the papers of a whole project a tally. Where room is short, those that hold are only counted."""
    by_paper: dict[str, list[Row]] = {}
    for row in in_order(row for name in names for row in read_claims(RESULTS / name / FILE)):
        by_paper.setdefault(row.paper, []).append(row)
    listed: list[Row] = []
    for paper, rows in by_paper.items():
        if paper in Paper.known() and not in_full:
            yield [f"{Paper.known()[paper].authors}:", *(f"  {line}" for line in conclusions(paper, rows))]
        else:
            listed += rows
    if not listed:
        return
    sweeps = list(dict.fromkeys(row.sweep for row in listed))
    file = RESULTS / (sweeps[0] if len(sweeps) == 1 else "") / FILE
    lines = [f"Claims, each at {CONFIDENCE} confidence within its scope ({file}):"]
    if any(row.has_outlier_caveat for row in listed):
        room -= len(MISSED_OUTLIER_EXPLAINED) + 1
    if 2 * len(listed) > room and (held := sum(row.verdict == Verdict.SUPPORTED for row in listed)):
        lines.append(f"  {held} of {len(listed)} are supported.")
        listed = [row for row in listed if row.verdict != Verdict.SUPPORTED]
        listed.sort(key=lambda row: row.verdict != Verdict.CONTRADICTED)
    for row in listed:
        name = f"{row.sweep}, {row.claim}" if len(sweeps) > 1 else row.claim
        lines += [
            f"  {' '.join(name.split())}: {row.shown_verdict}" + (f", {row.scope}" if row.scope else ""),
            f"      {row.measured}",
        ]
    yield lines
    if any(row.has_outlier_caveat for row in listed):
        yield list(MISSED_OUTLIER_EXPLAINED)


def summary(sweeps: Mapping[str, Sweep], in_full: bool, most: int | None) -> list[str]:
    """Return the lines that sum up these sweeps' results. There are no more than `most`, if that is given."""
    names = list(sweeps)
    one = f"{names[0]}.png" if len(names) == 1 else ""
    places = {"Figures:": FIGURES / one, "Report: ": RESULTS / "report.html"}
    if len(searched := [name for name in names if sweeps[name].is_searched()]) == 1:
        places = {"Witnesses:": RESULTS / searched[0] / WITNESSES.parent, **places}
    ending = [f"{what} {path.resolve()}" for what, path in places.items() if path.exists()]
    room = max(most - len(ending), 4) if most else 200
    files = {name: RESULTS / name / "required_k.csv" for name in names}
    asked = [name for name, file in files.items() if sweeps[name].spec.require and file.exists()]
    answers = [_answers(n) for n in asked if in_full or Results(RESULTS / n).sweep.get("paper") not in Paper.known()]
    blocks = [*_findings(names, in_full, max(room // 2, room - sum(map(len, answers)) - 3)), *answers]
    lines: list[str] = []
    for number, block in enumerate(blocks):
        later = min(sum(len(other) + 1 for other in blocks[number + 1 :]), (room - len(lines)) // 2)
        if (left := min(room - len(lines) - later - 1, _MOST_ROWS)) >= min(len(block), 2):
            more = [f"  ... and {len(block) - left + 1} more lines: see the report"]
            lines += [*(block if len(block) <= left else [*block[: left - 1], *more]), ""]
    return lines + ending


def printed_summary(files: Sequence[Path]) -> list[str]:
    """Return the lines that say what the target `papers` has made."""
    if not files:
        return ["No sweep here regenerates a figure or a table of a paper."]
    shown = [file for file in files if file.suffix in (".png", ".csv")]
    return [f"The papers' own figures and tables, in {Path.cwd()}:", *(f"  {file}" for file in shown)]
