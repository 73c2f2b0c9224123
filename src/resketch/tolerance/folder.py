"""`resketch check`: the check of a whole folder of results, and what it tells the user."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from resketch.claims.table import FILE as CLAIMS_FILE
from resketch.claims.table import read_claims
from resketch.errors import InputError
from resketch.inference.verdicts import Verdict
from resketch.machine.paths import SHIPPED
from resketch.results import Results
from resketch.tolerance.baseline import BASELINE, figures_of, sweeps_in
from resketch.tolerance.drawing import compare_drawing
from resketch.tolerance.numbers import (
    FALSE_ALARM,
    NUMBERS_FALSE_ALARM,
    changed_cells,
    compare_sweep,
    compare_verdicts,
    other_draws,
)
from resketch.tolerance.survey import Survey, abridged

_MOST_WORKERS = 4
_FEWEST_TASKS_PER_WORKER = 4
"""Fewer drawings than this do not pay for starting a process."""
_MOST_NAMES_SHOWN = 5

_SweepsByDrawDifference = Counter[str | None]
"""How many sweeps made other random draws than the baseline, by the reason. Under None, how many made the same."""


def _sweeps_to_compare(survey: Survey, baseline: Path, is_shipped: bool) -> list[str]:
    """Return the names of the sweeps that were run here and are in the baseline too.

    If the baseline `is_shipped` with resketch, it speaks only for the papers' sweeps, and not for a user's sweep of the
    same name.
    """
    common = [name for name in sweeps_in(baseline) if name in survey.sweeps]
    if is_shipped:
        return [name for name in common if survey.sweeps[name].spec.paper]
    return common


def _unmatched_sweeps(survey: Survey, baseline: Path) -> list[str]:
    """Return a failure for each sweep in the baseline that was not run here, and each paper's sweep that it lacks.

    A paper's sweep counts only if it is a file of the project and was run here. It raises `InputError` if the baseline
    holds nothing at all.
    """
    in_baseline = sweeps_in(baseline)
    if not in_baseline:
        raise InputError(f"{baseline}: there is no baseline here. Make one with `resketch check --accept`.")
    failures = []
    for name in in_baseline:
        if name not in survey.sweeps:
            failures.append(f"{name}: it is in the baseline, but has no results here, or no sweep file")
    for name in survey.project_files:
        if name not in in_baseline and name in survey.sweeps and survey.sweeps[name].spec.paper:
            failures.append(f"{name}: a paper's sweep with no baseline")
    return failures


def _sweeps_to_inspect(survey: Survey, compared: list[str]) -> list[str]:
    """Return the names of the sweeps whose outputs must be whole and current.

    They are those that are `compared` with the baseline or have claims, or all if none is compared.
    """
    if not compared:
        return list(survey.sweeps)
    return [name for name, sweep in survey.sweeps.items() if name in compared or sweep.has_claims()]


def _compare_numbers(survey: Survey, baseline: Path, names: list[str]) -> tuple[list[str], _SweepsByDrawDifference]:
    """Return a line for each way in which the named sweeps' trials and verdicts differ from the baseline's.

    It also returns a count of the sweeps by why their random draws differ from the baseline's, such as 'another seed',
    with None for the same draws. The false-alarm rate of the statistical tests is shared equally among the sweeps.
    """
    failures = []
    sweeps_by_reason = _SweepsByDrawDifference()
    edited = set()
    for name in names:
        if name not in survey.results:  # they could not be opened, and the survey has said so
            continue
        try:
            new = survey.results[name]
            old = Results(baseline / name)
            differences = list(compare_sweep(new, old, level=NUMBERS_FALSE_ALARM / len(names)))
            failures += abridged(name, differences)
            sweeps_by_reason[other_draws(new, old)] += 1
            if changed_cells(new, old):
                edited.add(name)
        except InputError as error:
            failures.append(str(error))

    # If a sweep's cells have been edited, its verdicts may rightly differ. Only the baseline's rows are looked up among
    # the new ones, so to leave out the old rows of such a sweep is enough.
    unedited = set(names) - edited
    old_rows = [row for row in read_claims(baseline / CLAIMS_FILE) if row.sweep in unedited]
    new_rows = [row for row, _ in survey.examined]
    failures += compare_verdicts(new_rows, old_rows)
    return failures, sweeps_by_reason


def _counted(number: int, noun: str) -> str:
    """Return a number with its noun, such as '1 sweep' or '2 sweeps'."""
    return f"1 {noun}" if number == 1 else f"{number} {noun}s"


def _how_compared(sweeps_by_reason: _SweepsByDrawDifference) -> str:
    """Return the sentences that say how many sweeps were compared trial by trial, and how many only statistically.

    `sweeps_by_reason` counts the sweeps by why their random draws differ from the baseline's, such as 'another seed'.
    Those with the same draws are counted under None. Only those can be compared trial by trial.
    """
    parts = []
    if sweeps_by_reason[None]:
        parts.append(f"{_counted(sweeps_by_reason[None], 'sweep')} trial by trial")
    reasons = [reason for reason in sweeps_by_reason if reason is not None]
    for reason in reasons:
        parts.append(f"{_counted(sweeps_by_reason[reason], 'sweep')} statistically, as the baseline has {reason}")
    if not parts:
        return "No sweep has a baseline; `resketch check --accept` makes one."
    text = f"Compared {'; '.join(parts)}."
    if reasons:
        text += f" The statistical tests have a false-alarm rate of {FALSE_ALARM:g}."
    return text


@contextlib.contextmanager
def _parallel_map(task_count: int) -> Iterator[Callable[..., Iterable[Any]]]:
    """Give a `map` that works in other processes, or the ordinary one if the tasks are too few to pay for those."""
    workers = min(_MOST_WORKERS, os.cpu_count() or 1, task_count // _FEWEST_TASKS_PER_WORKER)
    if workers < 2:
        yield map
        return
    with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
        yield pool.map


def _failed_claims(survey: Survey) -> list[str]:
    """Return a line for each claim that is undefined, or is contradicted against expectation."""
    return [f"{row.sweep} [{row.claim}]: {row.verdict}. {row.measured}" for row, fails in survey.examined if fails]


def _section(heading: str, lines: list[str], advice: str = "") -> str:
    """Return one part of the check's error: a heading, the failures indented below it, and what to do about them."""
    listed = "\n  ".join([f"{heading}:", *lines])
    return f"{listed}\n{advice}".strip()


def _raise_any_failures(
    faults: list[str], failed_claims: list[str], differences: list[str], sweeps_by_reason: _SweepsByDrawDifference
) -> None:
    """Raise one `InputError` that lists all the failures, unless there are none.

    `faults` are outputs that are missing, damaged or stale, and `differences` are departures from the baseline.
    `sweeps_by_reason` is for the sentence on how the sweeps were compared.
    """
    sections = []
    if faults:
        sections.append(_section("these outputs are not sound", faults))
    if failed_claims:
        advice = "Mark a known finding with `expect: contradicted`."
        sections.append(_section("these claims fail", failed_claims, advice))
    if differences:
        advice = f"{_how_compared(sweeps_by_reason)} If the change is intended, run `resketch check --accept`."
        sections.append(_section("the results are outside tolerance", differences, advice))
    if sections:
        raise InputError("\n".join(sections))


def _print_what_passed(
    survey: Survey, sweep_count: int, figure_count: int, sweeps_by_reason: _SweepsByDrawDifference
) -> None:
    """Print how many sweeps and figures were compared, in which way, and a tally of the claims' verdicts.

    `sweeps_by_reason` counts the sweeps by why their random draws differ from the baseline's, such as 'another seed'.
    Those with the same draws are counted under None.
    """
    if sweep_count:
        compared = f"{_counted(sweep_count, 'sweep')} and {_counted(figure_count, 'drawing')}"
        print(f"Within tolerance: {compared}. {_how_compared(sweeps_by_reason)}")
    else:
        print(_how_compared(sweeps_by_reason))
    verdicts = Counter(row.shown_verdict for row, _ in survey.examined)
    if verdicts:
        tally = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        print(f"Claims: {tally}; none fails unexpectedly.")


def _unexpectedly_supported(survey: Survey) -> list[str]:
    """Return as 'sweep [claim]' each claim that is supported, although its file expects it to be contradicted."""
    expected = {}
    for name, sweep in survey.sweeps.items():
        for claim in sweep.spec.claims:
            expected[name, claim.name] = claim.expect
    found = []
    for row, _ in survey.examined:
        if row.verdict == Verdict.SUPPORTED and expected.get((row.sweep, row.claim)) == Verdict.CONTRADICTED:
            found.append(f"{row.sweep} [{row.claim}]")
    return found


def _print_names(heading: str, names: list[str]) -> None:
    """Print a heading with the first few names on one line, or nothing if there are no names."""
    if not names:
        return
    shown = ", ".join(names[:_MOST_NAMES_SHOWN])
    if len(names) > _MOST_NAMES_SHOWN:
        shown += f" and {len(names) - _MOST_NAMES_SHOWN} more"
    print(f"{heading}: {shown}.")


def _print_remarks(survey: Survey, inspected: list[str]) -> None:
    """Print what is no failure but should not pass in silence: claims that hold unexpectedly, and unchecked sweeps.

    `inspected` names the sweeps whose outputs were checked.
    """
    _print_names("Supported, although marked `expect: contradicted`", _unexpectedly_supported(survey))
    if Path("config/sweeps").is_dir():  # only a folder with its own sweeps can be expected to have run them
        not_run = [name for name in survey.project_files if name not in survey.sweeps]
        _print_names("Not run here, so not checked", not_run)
    not_inspected = [name for name in survey.sweeps if name not in inspected]
    _print_names("Not checked, with neither claims nor a baseline", not_inspected)
    _print_names("Not checked, as the sweep file no longer loads", survey.unreadable)


def check_folder(baseline: Path | None = None) -> None:
    """Check that the results in the current folder are sound and within tolerance, as `resketch check` does.

    If they are, it prints what was compared. A claim that is undefined, or contradicted against expectation, is a
    failure with or without a baseline.

    Parameters
    ----------
    baseline : Path, optional
        The baseline's folder. By default ./baseline, or if there is none, the one that ships with resketch.

    Raises
    ------
    InputError
        If anything fails. The message lists every failure.
    """
    is_shipped = not baseline and not BASELINE.is_dir()
    if not baseline:
        baseline = SHIPPED / BASELINE if is_shipped else BASELINE
    survey = Survey.of_current_folder()
    if not survey.sweeps:
        raise InputError("there are no results here to check. Make them with `resketch run`.")
    # A user need not have run every sweep of the baseline that ships.
    unmatched = [] if is_shipped else _unmatched_sweeps(survey, baseline)
    compared = _sweeps_to_compare(survey, baseline, is_shipped)
    inspected = _sweeps_to_inspect(survey, compared)
    figures = figures_of(compared)

    with _parallel_map(len(figures)) as parallel_map:
        # The drawings are started first, so that other processes work on them while this one does the rest.
        drawings = parallel_map(compare_drawing, [baseline] * len(figures), figures.keys(), figures.values())
        faults = survey.inspect(inspected)  # this also reads the results and judges the claims, for what follows
        number_differences, sweeps_by_reason = _compare_numbers(survey, baseline, compared)
        drawing_differences = [difference for difference in drawings if difference]

    differences = [*unmatched, *number_differences, *drawing_differences]
    _raise_any_failures(faults, _failed_claims(survey), differences, sweeps_by_reason)
    _print_what_passed(survey, len(compared), len(figures), sweeps_by_reason)
    _print_remarks(survey, inspected)
