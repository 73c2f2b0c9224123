"""The stored baseline, and the making of a new one."""

import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from resketch.claims.table import FILE, Row, in_order, read_claims
from resketch.errors import InputError
from resketch.paper import Paper
from resketch.plots import save_figure
from resketch.results import Results, annotations
from resketch.results.tables import Table
from resketch.results.writing import CellTrials, write_results
from resketch.sweeps.project import locate
from resketch.tolerance.drawing import compare_drawing
from resketch.tolerance.numbers import NUMBERS, compare_sweep, other_draws
from resketch.tolerance.survey import Survey

BASELINE = Path("baseline")


def sweeps_in(baseline: Path) -> list[str]:
    return sorted(record.parent.name for record in baseline.glob("*/provenance.json"))


def figures_of(names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    own: dict[str, tuple[str, ...]] = {name: (name,) for name in names}
    return own | Paper.every_joined_figure(list(own))


def store_baseline(results: Results, folder: Path) -> None:
    """Single precision halves the size, and is a hundred times finer than the comparison."""
    provenance = {key: value for key, value in results.provenance.items() if key not in ("cells", "shared", "sha256")}
    cells = (
        CellTrials(
            cell.parameters,
            cell.facts,
            {key: record[key] for key in ("method", "reduction")},
            {metric: cell.values(metric).astype(np.float32).astype(float) for metric in results.metrics},
        )
        for cell, record in zip(results.cells, results.provenance["cells"], strict=True)
    )
    every_cell = [cell.parameters for cell in results.cells] + [entry["parameters"] for entry in provenance["skipped"]]
    write_results(folder, provenance, every_cell, cells, np.float32)
    (folder / annotations.FILE).unlink(missing_ok=True)
    if (results.folder / annotations.FILE).exists():
        shutil.copyfile(results.folder / annotations.FILE, folder / annotations.FILE)


def _is_unchanged(new: Results, folder: Path) -> bool:
    """Whether a stored sweep has the same settings and claimed values, and the same trials to rounding."""
    try:
        old = Results(folder)
        alike = (new.sweep, new.marks, new.metrics) == (old.sweep, old.marks, old.metrics)
        alike = alike and all(a.facts.keys() == b.facts.keys() for a, b in zip(new.cells, old.cells, strict=False))
        return alike and other_draws(new, old) is None and not any(compare_sweep(new, old, NUMBERS))
    except InputError:
        return False


def _is_gone(folder: Path) -> bool:
    try:
        return locate(Results(folder).sweep["file"]) is None
    except InputError:
        return False


def _write_claims(baseline: Path, survey: Survey, changed: list[str]) -> None:
    """A sweep keeps its old rows unless it, or one of its verdicts, has changed."""
    old, rows = read_claims(baseline / FILE), []
    for name in sweeps_in(baseline):
        then, now = [row for row in old if row.sweep == name], [row for row, _ in survey.examined if row.sweep == name]
        gist = [[row._replace(measured="", slack=None) for row in listed] for listed in (then, now)]
        rows += now if name in survey.results and (name in changed or gist[0] != gist[1]) else then
    if in_order(rows) != old:
        Table(Row._fields, in_order(rows)).write_csv(baseline / FILE)


def accept_baseline(baseline: Path | None = None) -> None:
    """Make the results here the baseline, if they are whole and current. What has not changed is not rewritten."""
    baseline, survey = baseline or BASELINE, Survey.here()
    if failures := survey.faults(list(survey.sweeps)) if survey.sweeps else ["there are no results"]:
        raise InputError("these results cannot become the baseline:" + "".join(f"\n  {fault}" for fault in failures))
    changed = [name for name, results in survey.results.items() if not _is_unchanged(results, baseline / name)]
    gone = [name for name in sweeps_in(baseline) if name not in survey.results and _is_gone(baseline / name)]
    redrawn = {
        figure: parts
        for figure, parts in figures_of(survey.results).items()
        if set(parts) & set(changed) or compare_drawing(baseline, figure, parts)
    }
    with tempfile.TemporaryDirectory() as scratch:
        (staged := Path(scratch) / "baseline").mkdir()
        for name in changed:
            store_baseline(survey.results[name], staged / name)
        for figure, parts in redrawn.items():
            stored = [Results((staged if name in changed else baseline) / name) for name in parts]
            save_figure(stored, [staged / "figures" / f"{figure}.png"])
        for name in changed:
            (baseline / name / annotations.FILE).unlink(missing_ok=True)
        for figure, parts in figures_of(sweeps_in(baseline)).items():
            if set(parts) & set(gone):
                (baseline / "figures" / f"{figure}.png").unlink(missing_ok=True)
        for name in gone:
            for file in (baseline / name).iterdir():
                if file.suffix != ".png":  # a sweep named `figures` shares the drawings' folder
                    file.unlink()
            if not any((baseline / name).iterdir()):
                (baseline / name).rmdir()
        shutil.copytree(staged, baseline, dirs_exist_ok=True)
    _write_claims(baseline, survey, changed)
    print(
        f"The baseline in {baseline}/ holds {len(sweeps_in(baseline))} sweeps. "
        + f"Rewritten: {', '.join(changed) or 'none'}."
        + (f" Removed, as their files are gone: {', '.join(gone)}." if gone else "")
        + (f" Look at the {len(redrawn)} new in {baseline}/figures before you commit it." if redrawn else "")
    )
