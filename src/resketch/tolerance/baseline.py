"""The stored baseline, and the making of a new one.

A baseline is a folder with a copy of each sweep's results under the sweep's name, a PNG of each figure under figures/,
and the rows of all the claims in claims.csv.
"""

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

from resketch.claims.table import FILE as CLAIMS_FILE
from resketch.claims.table import Row, in_order, read_claims
from resketch.errors import InputError
from resketch.paper import Paper
from resketch.plots import save_figure
from resketch.results import Results, annotations
from resketch.results.tables import Table
from resketch.results.writing import CellTrials, write_results
from resketch.sweeps.project import locate
from resketch.tolerance.drawing import compare_drawing, image_file
from resketch.tolerance.numbers import NUMBERS_FALSE_ALARM, compare_sweep, other_draws
from resketch.tolerance.survey import Survey

BASELINE = Path("baseline")


def sweeps_in(baseline: Path) -> list[str]:
    """Return the names of the sweeps that a baseline holds, in alphabetical order."""
    return sorted(record.parent.name for record in baseline.glob("*/provenance.json"))


def figures_of(names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """Return the figures that can be drawn from these sweeps, each with the names of the sweeps that it shows.

    Each sweep has a figure of its own name, and a paper may join several sweeps in one more.
    """
    own: dict[str, tuple[str, ...]] = {name: (name,) for name in names}
    return own | Paper.every_joined_figure(list(own))


def _cells_in_single_precision(results: Results) -> Iterator[CellTrials]:
    """Yield each cell as the baseline keeps it, with its trials rounded to single precision.

    They are rounded before they are written, so that the summary that is made from them agrees with the stored ones.
    """
    for cell, record in zip(results.cells, results.provenance["cells"], strict=True):
        how_computed = {"method": record["method"], "reduction": record["reduction"]}
        values = {metric: cell.values(metric).astype(np.float32).astype(float) for metric in results.metrics}
        yield CellTrials(cell.parameters, cell.facts, how_computed, values)


def store_baseline(results: Results, folder: Path) -> None:
    """Write into `folder` the baseline's copy of a sweep's results, with the trials in single precision.

    That halves the size, and the rounding is a hundred times finer than the tolerance of `resketch check`. The claimed
    values that the sweep's figure shows are copied too.
    """
    written_afresh = ("cells", "shared", "sha256")
    provenance = {key: value for key, value in results.provenance.items() if key not in written_afresh}
    every_cell = [cell.parameters for cell in results.cells]
    every_cell += [skipped["parameters"] for skipped in provenance["skipped"]]
    write_results(folder, provenance, every_cell, _cells_in_single_precision(results), dtype=np.float32)
    (folder / annotations.FILE).unlink(missing_ok=True)
    if (results.folder / annotations.FILE).exists():
        shutil.copyfile(results.folder / annotations.FILE, folder / annotations.FILE)


def _is_unchanged(new: Results, folder: Path) -> bool:
    """Return whether the baseline's copy in `folder` can stand for the new results of a sweep.

    It can if it has the same settings, metrics, claimed values (`marks`) and names of facts, made the same random
    draws, and has the same trials to rounding.
    """
    try:
        old = Results(folder)
        if (new.sweep, new.marks, new.metrics) != (old.sweep, old.marks, old.metrics):
            return False
        for new_cell, old_cell in zip(new.cells, old.cells, strict=False):
            if new_cell.facts.keys() != old_cell.facts.keys():
                return False
        if other_draws(new, old) is not None:
            return False
        return not any(compare_sweep(new, old, level=NUMBERS_FALSE_ALARM))  # it yields each difference
    except InputError:  # the copy is missing or damaged
        return False


def _has_lost_its_sweep_file(folder: Path) -> bool:
    """Return whether the results in `folder` came from a sweep file that is gone. False if they are damaged."""
    try:
        return locate(Results(folder).sweep["file"]) is None
    except InputError:
        return False


def _without_measurements(rows: list[Row]) -> list[Row]:
    """Return the rows of claims with their measured numbers blanked, as those may move by rounding alone."""
    return [row._replace(measured="", slack=None) for row in rows]


def _write_claims(baseline: Path, survey: Survey, changed: list[str]) -> None:
    """Bring the baseline's claims.csv up to date, given the names of the sweeps whose trials have `changed`.

    A sweep gets the rows that the survey has just judged if it has changed, or if they differ from its old rows in more
    than the measured numbers. A sweep that was not run here keeps its old rows.
    """
    stored_rows = read_claims(baseline / CLAIMS_FILE)
    rows = []
    for name in sweeps_in(baseline):
        old_rows = [row for row in stored_rows if row.sweep == name]
        new_rows = [row for row, _ in survey.examined if row.sweep == name]
        has_changed = name in changed or _without_measurements(old_rows) != _without_measurements(new_rows)
        if name in survey.results and has_changed:
            rows += new_rows
        else:
            rows += old_rows
    rows = in_order(rows)
    if rows != stored_rows:
        Table(Row._fields, rows).write_csv(baseline / CLAIMS_FILE)


def _refuse_unsound_results(survey: Survey) -> None:
    """Inspect the outputs of every sweep in the survey, and raise `InputError` if any is missing, damaged or stale.

    The inspection also fills in the survey's `results` and verdicts.
    """
    faults = survey.inspect(list(survey.sweeps)) if survey.sweeps else ["there are no results"]
    if faults:
        raise InputError("\n  ".join(["these results cannot become the baseline:", *faults]))


def _figures_to_redraw(baseline: Path, names: Iterable[str], changed: list[str]) -> dict[str, tuple[str, ...]]:
    """Return those figures of the named sweeps that show a `changed` sweep, or that today's code draws otherwise.

    Each comes with the names of the sweeps that it shows.
    """
    figures = {}
    for figure, sweeps in figures_of(names).items():
        shows_a_change = any(name in changed for name in sweeps)
        if shows_a_change or compare_drawing(baseline, figure, sweeps) is not None:
            figures[figure] = sweeps
    return figures


def _write_replacements(
    staged: Path, baseline: Path, changed: Mapping[str, Results], figures: Mapping[str, tuple[str, ...]]
) -> None:
    """Write under `staged` the files that are to replace the baseline's: the changed sweeps, and these figures.

    `figures` has the names of the sweeps that each figure shows. Those that have not changed are read from `baseline`.
    """
    staged.mkdir()
    for name, results in changed.items():
        store_baseline(results, staged / name)
    for figure, sweeps in figures.items():
        folders = [staged / name if name in changed else baseline / name for name in sweeps]
        save_figure([Results(folder) for folder in folders], [image_file(staged, figure)])


def _remove_sweeps(baseline: Path, names: list[str]) -> None:
    """Remove some sweeps from the baseline, with every figure that shows one of them."""
    for figure, sweeps in figures_of(sweeps_in(baseline)).items():
        if any(name in names for name in sweeps):
            image_file(baseline, figure).unlink(missing_ok=True)
    for name in names:
        folder = baseline / name
        for file in folder.iterdir():
            if file.suffix != ".png":  # a sweep named `figures` has the folder in which all the images are kept
                file.unlink()
        if not any(folder.iterdir()):
            folder.rmdir()


def _what_was_accepted(baseline: Path, changed: list[str], gone: list[str], redrawn_count: int) -> str:
    """Return the sentences that tell the user which sweeps were rewritten or removed, and what to look at."""
    sentences = [
        f"The baseline in {baseline}/ holds {len(sweeps_in(baseline))} sweeps.",
        f"Rewritten: {', '.join(changed) or 'none'}.",
    ]
    if gone:
        sentences.append(f"Removed, as their files are gone: {', '.join(gone)}.")
    if redrawn_count:
        sentences.append(f"Look at the {redrawn_count} new in {baseline}/figures before you commit it.")
    return " ".join(sentences)


def accept_baseline(baseline: Path | None = None) -> None:
    """Make the results in the current folder the baseline, as `resketch check --accept` does.

    What has not changed is not rewritten. A sweep whose file no longer exists is removed from the baseline.

    Parameters
    ----------
    baseline : Path, optional
        The baseline's folder. By default ./baseline.

    Raises
    ------
    InputError
        If there are no results, or some output is missing, damaged or stale. The baseline is then left as it was.
    """
    baseline = baseline or BASELINE
    survey = Survey.of_current_folder()
    _refuse_unsound_results(survey)  # this also fills in `survey.results`

    changed = [name for name, results in survey.results.items() if not _is_unchanged(results, baseline / name)]
    not_run = [name for name in sweeps_in(baseline) if name not in survey.results]
    gone = [name for name in not_run if _has_lost_its_sweep_file(baseline / name)]
    redrawn = _figures_to_redraw(baseline, survey.results, changed)

    # All that is new is made in a scratch folder first, so that a failure in making it leaves the baseline as it was.
    with tempfile.TemporaryDirectory() as scratch:
        staged = Path(scratch) / "baseline"
        _write_replacements(staged, baseline, {name: survey.results[name] for name in changed}, redrawn)
        for name in changed:
            (baseline / name / annotations.FILE).unlink(missing_ok=True)  # the new copy may have none to replace it
        _remove_sweeps(baseline, gone)
        shutil.copytree(staged, baseline, dirs_exist_ok=True)
    _write_claims(baseline, survey, changed)
    print(_what_was_accepted(baseline, changed, gone, len(redrawn)))
