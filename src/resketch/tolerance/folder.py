"""The check of a whole folder of results."""

import contextlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from resketch.claims.table import FILE, read_claims
from resketch.errors import InputError
from resketch.inference.verdicts import Verdict
from resketch.machine.paths import SHIPPED
from resketch.results import Results
from resketch.tolerance.baseline import BASELINE, figures_of, sweeps_in
from resketch.tolerance.drawing import compare_drawing
from resketch.tolerance.numbers import FALSE_ALARM, NUMBERS, changed_cells, compare_sweep, compare_verdicts, other_draws
from resketch.tolerance.survey import Survey, abridged


def _scope(survey: Survey, baseline: Path, is_own: bool) -> tuple[list[str], list[str]]:
    """The sweeps to compare, and the failures of scope. The shipped baseline speaks only for its papers' sweeps."""
    stored = sweeps_in(baseline)
    if not is_own:
        return [name for name in stored if name in survey.sweeps and survey.sweeps[name].spec.paper], []
    if not stored:
        raise InputError(f"{baseline}: there is no baseline here. Make one with `resketch check --accept`.")
    failures = [
        f"{name}: it is in the baseline, but has no results here, or no sweep file"
        for name in stored
        if name not in survey.sweeps
    ]
    for name in survey.listed:
        if name not in stored and name in survey.sweeps and survey.sweeps[name].spec.paper:
            failures.append(f"{name}: a paper's sweep with no baseline")
    return [name for name in stored if name in survey.sweeps], failures


def _compare(survey: Survey, baseline: Path, names: list[str]) -> tuple[list[str], Counter[str | None]]:
    """The differences from the baseline, and how many sweeps had other draws, by the reason."""
    failures, draws = [], Counter[str | None]()
    edited = set()  # a verdict on other cells is another verdict, so it is not compared
    for name in filter(survey.results.__contains__, names):
        try:
            new, old = survey.results[name], Results(baseline / name)
            failures += abridged(name, list(compare_sweep(new, old, NUMBERS / len(names))))
            draws[other_draws(new, old)] += 1
            if changed_cells(new, old):
                edited.add(name)
        except InputError as error:
            failures.append(str(error))
    old_rows = [row for row in read_claims(baseline / FILE) if row.sweep in names and row.sweep not in edited]
    return failures + list(compare_verdicts([row for row, _ in survey.examined], old_rows)), draws


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _how_compared(draws: Counter[str | None]) -> str:
    parts = [f"{_count(draws[None], 'sweep')} trial by trial"] * bool(draws[None])
    parts += [
        f"{_count(count, 'sweep')} statistically, as the baseline has {why}" for why, count in draws.items() if why
    ]
    rate = f" The statistical tests have a false-alarm rate of {FALSE_ALARM:g}." if set(draws) - {None} else ""
    return (
        f"Compared {'; '.join(parts)}.{rate}"
        if parts
        else "No sweep has a baseline; `resketch check --accept` makes one."
    )


@contextlib.contextmanager
def _workers(tasks: int) -> Iterator[Callable[..., Iterable[Any]]]:
    """A `map` over other processes, if there is work enough to pay for starting them."""
    if (count := min(4, os.cpu_count() or 1, tasks // 4)) < 2:
        yield map
        return
    with ProcessPoolExecutor(count, get_context("spawn")) as pool:
        yield pool.map


def check_folder(baseline: Path | None = None) -> None:
    """Raise `InputError`, listing every failure, unless the results here are sound and within tolerance.

    A claim that is undefined, or contradicted against expectation, is a failure with or without a baseline.
    """
    is_own, survey = bool(baseline) or BASELINE.is_dir(), Survey.here()
    baseline = baseline or (BASELINE if is_own else SHIPPED / BASELINE)
    if not survey.sweeps:
        raise InputError("there are no results here to check. Make them with `resketch run`.")
    compared, differences = _scope(survey, baseline, is_own)
    names = [name for name, sweep in survey.sweeps.items() if not compared or name in compared or sweep.has_claims()]
    figures = figures_of(compared)
    with _workers(len(figures)) as spread:
        drawings = spread(compare_drawing, [baseline] * len(figures), figures, figures.values())
        faults = survey.faults(names)
        found, draws = _compare(survey, baseline, compared)
        differences += [*found, *filter(None, drawings)]
    alarms = [
        f"{row.sweep} [{row.claim}]: {row.verdict}. {row.measured}" for row, alarming in survey.examined if alarming
    ]
    lists = (
        ("these outputs are not sound", faults, ""),
        ("these claims fail", alarms, "Mark a known finding with `expect: contradicted`."),
        (
            "the results are outside tolerance",
            differences,
            f"{_how_compared(draws)} If the change is intended, run `resketch check --accept`.",
        ),
    )
    if parts := ["\n  ".join([f"{heading}:", *lines]) + f"\n{advice}" for heading, lines, advice in lists if lines]:
        raise InputError("\n".join(part.strip() for part in parts))
    print(
        f"Within tolerance: {_count(len(compared), 'sweep')} and {_count(len(figures), 'drawing')}. " * bool(compared)
        + _how_compared(draws)
    )
    if verdicts := Counter(row.shown_verdict for row, _ in survey.examined):
        tally = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        print(f"Claims: {tally}; none fails unexpectedly.")
    expected = {(name, c.name): c.expect for name, sweep in survey.sweeps.items() for c in sweep.spec.claims}
    mended = [
        f"{row.sweep} [{row.claim}]"
        for row, _ in survey.examined
        if (row.verdict, expected.get((row.sweep, row.claim))) == (Verdict.SUPPORTED, Verdict.CONTRADICTED)
    ]
    idle = [name for name in survey.listed if name not in survey.sweeps] if Path("config/sweeps").is_dir() else []
    for heading, listed in (
        ("Supported, although marked `expect: contradicted`", mended),
        ("Not run here, so not checked", idle),
        ("Not checked, with neither claims nor a baseline", [name for name in survey.sweeps if name not in names]),
        ("Not checked, as the sweep file no longer loads", survey.unreadable),
    ):
        if listed:
            print(f"{heading}: {', '.join(listed[:5])}{f' and {len(listed) - 5} more' * (len(listed) > 5)}.")
