"""What `resketch run` says when it is done: the findings, the smallest k, and where the outputs are.

The text is made in blocks, each a list of lines, which are then cut to fit the room that there is.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from resketch.claims.table import FILE as CLAIMS_FILE
from resketch.claims.table import Row, rows_of_sweeps
from resketch.inference.verdicts import CONFIDENCE, MISSED_OUTLIER_EXPLAINED, Verdict
from resketch.machine.paths import FIGURES, RESULTS
from resketch.paper import Paper
from resketch.report.conclusions import conclusions
from resketch.results import Results
from resketch.results.labels import describe_cell
from resketch.results.required_k import FIRST_STEP, MORE_TRIALS, SMALLEST_TRIED, goal_in_words
from resketch.results.search_record import WITNESSES
from resketch.results.tables import Table, read_csv, text_of
from resketch.sweeps import Sweep
from resketch.sweeps.document import read_scalar
from resketch.values import Scalar

Block = list[str]
Answer = dict[str, Any]
"""A row of required_k.csv, by column."""

_REMARKS_BY_SENTENCE = {
    FIRST_STEP: "met from this step on",
    SMALLEST_TRIED: "the smallest k tried: a smaller one may do",
    MORE_TRIALS: "more trials might show a smaller k",
}
"""Short forms of what required_k.csv may add to the statement of a requirement that is met."""
_REMARKS_BY_STATUS = {"range too small": "fails at the largest k tried", "too few trials": "too few trials to tell"}
_MOST_LINES_PER_BLOCK = 40
_ROOM_IN_A_TERMINAL = 200
_LEAST_ROOM = 4
"""The blocks get at least so many lines, however much has been printed before them."""
_LINES_AROUND_CLAIMS = 3
"""The heading of the claims, and the blank lines after them and after the smallest k."""


def _answers_file(name: str) -> Path:
    """Return the path of a sweep's required_k.csv."""
    return RESULTS / name / "required_k.csv"


def _read_answers(name: str) -> tuple[list[str], list[Answer]]:
    """Return the parameters other than the size that a sweep's required_k.csv has as columns, and its rows."""
    header, *lines = read_csv(_answers_file(name))
    # The parameters' columns are those before `status`.
    parameters = [column for column in header[: header.index("status")] if column not in ("k", "oversampling")]
    answers = []
    for line in lines:
        values = [read_scalar(text_of(text)) for text in line]
        answers.append(dict(zip(header, values, strict=True)))
    return parameters, answers


def _columns_by_component(parameters: Sequence[str], answers: Sequence[Answer]) -> dict[str, list[str]]:
    """Return the parameters that tell the rows of required_k.csv apart, as {"sketch": ["sketch", "sketch.zeta"], ...}.

    They are `sketch`, and those that differ between the `answers`, which are those rows. Each group is printed as one
    column.
    """
    distinguishing = [name for name in parameters if name == "sketch" or len({answer[name] for answer in answers}) > 1]
    groups = itertools.groupby(distinguishing, key=lambda name: name.partition(".")[0])
    return {component: list(names) for component, names in groups}


def _is_first_step(answer: Answer) -> bool:
    """Return whether an answer is for the step from which an iterative algorithm meets the requirement."""
    return FIRST_STEP in answer["statement"]


def _one_step_of_each_curve(parameters: Sequence[str], answers: Sequence[Answer]) -> list[Answer]:
    """Return one of each group of `answers`, the rows of required_k.csv, that differ only in an algorithm's `step`.

    It is the step from which the requirement is met, or if there is none, the last step.
    """
    chosen = {}
    # The answer to keep is sorted last among those of its curve, and so replaces the others.
    for answer in sorted(answers, key=lambda answer: (_is_first_step(answer), answer["step"] or 0)):
        curve = tuple(answer[name] for name in parameters if name != "step")
        chosen[curve] = answer
    return list(chosen.values())


def _remark(answer: Answer, by_step: bool) -> str:
    """Return the few words that are printed after an `answer`, a row of required_k.csv; or "" if it needs none.

    `by_step` is true if what is sought is the first step of an iterative algorithm that will do, and not the least k.
    """
    status = answer["status"]
    if by_step and not _is_first_step(answer):
        # "range too small" says that the requirement fails at the largest k tried, but here k is not varied.
        return "not met" if status == "range too small" else status
    for sentence, remark in _REMARKS_BY_SENTENCE.items():
        if sentence in answer["statement"]:
            return remark
    if status in _REMARKS_BY_STATUS:
        return _REMARKS_BY_STATUS[status]
    return "" if answer.get("k") else status  # a k that was found speaks for itself


def _label(answer: Answer, parameters: Sequence[str]) -> str:
    """Return an answer's values of these parameters in words, or an empty string if it has none of them."""
    if all(answer[name] is None for name in parameters):
        return ""
    return describe_cell(answer, parameters)


def _smallest_k(name: str) -> Block:
    """Return the table of the smallest k, or the first step, that meets a sweep's `require`, under a heading."""
    results = Results(RESULTS / name)
    parameters, answers = _read_answers(name)
    columns = _columns_by_component(parameters, answers)
    # If an algorithm's step is swept, and no two cells differ in k alone, what is sought is a step.
    by_step = "step" in results.varying and all(len(curve) == 1 for curve in results.curves("k"))
    if by_step:
        answers = _one_step_of_each_curve(parameters, answers)
    rows: list[list[Scalar]] = []
    for answer in answers:
        labels = [_label(answer, names) for names in columns.values()]
        rows.append([*labels, answer.get("k"), answer["k_exact"], _remark(answer, by_step)])
    table = Table([*columns, "k", "exact k", ""], rows)  # "exact k" is by the exact law; the remarks have no heading

    sought = "step" if by_step else "k"
    confidence = 100 * results.sweep["require"]["confidence"]
    heading = f"Smallest {sought} with {goal_in_words(results)}, at {confidence:g}% confidence ({_answers_file(name)}):"
    return [heading, *(f"  {line}" for line in table.text())]


def _smallest_k_tables(sweeps: Mapping[str, Sweep], in_full: bool) -> list[Block]:
    """Return, as lines, a table of the smallest sufficient k for each sweep that has a `require`.

    A sweep that belongs to a known paper gets one only if `in_full`.
    """
    blocks = []
    for name, sweep in sweeps.items():
        if not sweep.spec.require or not _answers_file(name).exists():
            continue
        if in_full or Results(RESULTS / name).sweep.get("paper") not in Paper.known():
            blocks.append(_smallest_k(name))
    return blocks


def _lines_of_a_claim(row: Row, names_its_sweep: bool) -> list[str]:
    """Return a claim's two lines: its name, verdict and scope, and then what was measured."""
    name = f"{row.sweep}, {row.claim}" if names_its_sweep else row.claim
    name = " ".join(name.split())  # it may hold line breaks
    verdict = f"{row.shown_verdict}, {row.scope}" if row.scope else row.shown_verdict
    return [f"  {name}: {verdict}", f"      {row.measured}"]


def _verdicts(rows: Sequence[Row], room: int) -> Iterator[Block]:
    """Yield the lines that give the verdict on each claim in `rows`, as one block.

    If they would take more than `room` lines, the claims that are supported are only counted. If a listed verdict
    carries the caveat that the trials may have missed a rare outlier, a second block explains that.
    """
    sweeps = {row.sweep for row in rows}
    file = RESULTS / rows[0].sweep / CLAIMS_FILE if len(sweeps) == 1 else RESULTS / CLAIMS_FILE
    lines = [f"Claims, each at {CONFIDENCE} confidence within its scope ({file}):"]
    needed = 2 * len(rows)  # each claim takes two lines
    if any(row.has_outlier_caveat for row in rows):
        needed += len(MISSED_OUTLIER_EXPLAINED) + 1  # with a blank line
    supported = sum(row.verdict == Verdict.SUPPORTED for row in rows)
    if needed > room and supported:
        lines.append(f"  {supported} of {len(rows)} are supported.")
        others = [row for row in rows if row.verdict != Verdict.SUPPORTED]
        rows = sorted(others, key=lambda row: row.verdict != Verdict.CONTRADICTED)  # the contradicted ones first
    for row in rows:
        lines += _lines_of_a_claim(row, names_its_sweep=len(sweeps) > 1)
    yield lines
    if any(row.has_outlier_caveat for row in rows):
        yield list(MISSED_OUTLIER_EXPLAINED)


def _findings(names: Sequence[str], in_full: bool, room: int) -> Iterator[Block]:
    """Yield each known paper's result in a few sentences, and then the verdicts on the other claims of these sweeps.

    If `in_full`, the papers' claims are listed like the others. The list should take no more than `room` lines.
    """
    by_paper: dict[str, list[Row]] = {}
    for row in rows_of_sweeps(RESULTS, names):
        by_paper.setdefault(row.paper, []).append(row)
    to_list: list[Row] = []
    for paper, rows in by_paper.items():
        if paper in Paper.known() and not in_full:
            yield [f"{Paper.known()[paper].authors}:", *(f"  {line}" for line in conclusions(paper, rows))]
        else:
            to_list += rows
    if to_list:
        yield from _verdicts(to_list, room)


def _output_locations(sweeps: Mapping[str, Sweep]) -> list[str]:
    """Return the closing lines, which say where the witnesses, the figures and the report are.

    A witness is the worst input that a search found for a claim. Their folder is named only if just one sweep has a
    search.
    """
    names = list(sweeps)
    places = {}
    searched = [name for name in names if sweeps[name].is_searched()]
    if len(searched) == 1:
        places["Witnesses:"] = RESULTS / searched[0] / WITNESSES.parent
    places["Figures:"] = FIGURES / f"{names[0]}.png" if len(names) == 1 else FIGURES
    places["Report: "] = RESULTS / "report.html"
    return [f"{label} {path.resolve()}" for label, path in places.items() if path.exists()]


def _cut_to(block: Block, most: int) -> Block:
    """Return a block in at most so many lines. If it is cut, its last line says by how much."""
    if len(block) <= most:
        return block
    kept = block[: most - 1]
    return [*kept, f"  ... and {len(block) - len(kept)} more lines: see the report"]


def _fit_blocks(blocks: Sequence[Block], room: int) -> list[str]:
    """Return the blocks in at most `room` lines, with a blank line after each.

    A block leaves to the later ones what they need, up to half of the room that is left. One that would be cut to
    less than two lines is dropped.
    """
    lines: list[str] = []
    for number, block in enumerate(blocks):
        left = room - len(lines)
        needed_later = sum(len(later) + 1 for later in blocks[number + 1 :])
        kept_for_later = min(needed_later, left // 2)
        most = min(left - kept_for_later - 1, _MOST_LINES_PER_BLOCK)  # one line is the blank after it
        if most >= min(len(block), 2):
            lines += [*_cut_to(block, most), ""]
    return lines


def summary(sweeps: Mapping[str, Sweep], in_full: bool, most: int | None) -> list[str]:
    """Return the lines that sum up the results of these sweeps, which are given by name.

    If `in_full`, a paper's sweeps are reported claim by claim, as a user's are. There are no more lines than `most`,
    if that is given.
    """
    closing_lines = _output_locations(sweeps)
    room = max(most - len(closing_lines), _LEAST_ROOM) if most else _ROOM_IN_A_TERMINAL
    k_tables = _smallest_k_tables(sweeps, in_full)
    left_by_k_tables = room - sum(len(block) for block in k_tables) - _LINES_AROUND_CLAIMS
    # The claims may take what the tables leave, or half of the room if that is more.
    findings = _findings(list(sweeps), in_full, room=max(room // 2, left_by_k_tables))
    return _fit_blocks([*findings, *k_tables], room) + closing_lines


def summary_of_papers_target(files: Sequence[Path]) -> list[str]:
    """Return the lines that say what the target `papers` has made, given its `files`."""
    if not files:
        return ["No sweep here regenerates a figure or a table of a paper."]
    shown = [file for file in files if file.suffix in (".png", ".csv")]
    return [f"The papers' own figures and tables, in {Path.cwd()}:", *(f"  {file}" for file in shown)]
