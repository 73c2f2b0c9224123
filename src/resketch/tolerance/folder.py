"""The check of a whole folder of results, and the making of a new baseline."""

import os
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from resketch.claims.table import read_claims
from resketch.errors import InputError
from resketch.pipeline.paths import RESULTS
from resketch.pipeline.run import FIGURE_1, last_overrides
from resketch.plots import save_figure
from resketch.results import Results
from resketch.results.writing import CellTrials, write_results
from resketch.sweeps import Project, Sweep, load_sweep
from resketch.sweeps.project import SHIPPED
from resketch.tolerance import freshness
from resketch.tolerance.drawing import compare_drawing
from resketch.tolerance.numbers import FALSE_ALARM, NUMBERS, compare_sweep, compare_verdicts

BASELINE = Path("baseline")
_MOST_SHOWN = 12
"""Failures that are printed for one sweep."""


def _names(baseline: Path) -> list[str]:
    return sorted(record.parent.name for record in baseline.glob("*/provenance.json"))


def _figures(names: list[str]) -> dict[str, tuple[str, ...]]:
    joined: dict[str, tuple[str, ...]] = {"osi_figure1": FIGURE_1} if set(FIGURE_1) <= set(names) else {}
    return {**{name: (name,) for name in names}, **joined}


def _project() -> tuple[Project, dict[str, Sweep]]:
    project = Project(Path.cwd(), overrides=last_overrides())
    return project, {file.stem: load_sweep(file, project) for file in project.sweep_files()}


def _examine(project: Project, sweeps: dict[str, Sweep], names: list[str], baseline: Path | None) -> list[str]:
    """The faults of the named sweeps' outputs and, given a baseline, their differences from it."""
    failures, opened = [], {}
    for name in names:
        found: list[str] = []
        try:
            if name not in sweeps:
                raise InputError(f"{name}: it is in the baseline, but there is no such sweep file")
            results = Results(RESULTS / name)
            if baseline:
                found.extend(compare_sweep(results, Results(baseline / name), NUMBERS / len(names)))
            found[:0] = freshness.sweep_faults(sweeps[name], results, project.formats())
            opened[name] = results
        except InputError as error:
            found.append(str(error))
        failures += found[:_MOST_SHOWN] + [f"{name}: and {len(found) - _MOST_SHOWN} more"] * (len(found) > _MOST_SHOWN)
    if len(opened) == len(names):
        if "osi_figure1" in _figures(names):
            failures += freshness.figure_faults("osi_figure1", [opened[name] for name in FIGURE_1], project.formats())
        if claimed := {name: results for name, results in opened.items() if sweeps[name].spec.paper}:
            failures += freshness.claims_faults(claimed)
    return failures + list(freshness.report_faults(names))


def check_folder(baseline: Path | None = None) -> None:
    """Raise `InputError`, listing every failure, unless the results here are within tolerance."""
    baseline = baseline or (BASELINE if BASELINE.is_dir() else SHIPPED / BASELINE)
    if not (names := _names(baseline)):
        raise InputError(f"{baseline}: there is no baseline here. Make one with `resketch check --accept`.")
    project, sweeps = _project()
    figures = _figures(names)
    with ProcessPoolExecutor(min(4, os.cpu_count() or 1, len(names)), get_context("spawn")) as pool:
        drawings = pool.map(compare_drawing, [baseline] * len(figures), figures, figures.values())
        failures = _examine(project, sweeps, names, baseline)
        failures += filter(None, drawings)
    failures += [
        f"{name}: a paper's sweep with no baseline" for name in sweeps if sweeps[name].spec.paper and name not in names
    ]
    if (baseline / "claims.csv").exists():
        stored = RESULTS / "claims.csv"
        failures += compare_verdicts(
            read_claims(stored) if stored.exists() else [], read_claims(baseline / "claims.csv")
        )
    if failures:
        listed = "".join(f"\n  {failure}" for failure in failures)
        raise InputError(
            f"the results are outside tolerance:{listed}\nIf the change is intended, run `resketch check --accept`."
        )
    print(
        f"Within tolerance: {len(names)} sweeps and {len(figures)} drawings, at a false-alarm rate of {FALSE_ALARM:g}."
    )


def store_baseline(results: Results, folder: Path) -> None:
    """Single precision halves the size, and is a hundred times finer than the comparison."""
    provenance = {key: value for key, value in results.provenance.items() if key not in ("cells", "sha256")}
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


def accept_baseline(baseline: Path | None = None) -> None:
    """Make the results here the baseline, if they are whole and current. Other files in it are kept."""
    baseline = baseline or BASELINE
    project, sweeps = _project()
    names = [name for name, sweep in sweeps.items() if sweep.spec.paper or (RESULTS / name).is_dir()]
    if failures := _examine(project, sweeps, names, None) if names else ["there are no results"]:
        raise InputError(
            "these results cannot become the baseline:" + "".join(f"\n  {failure}" for failure in failures)
        )
    with tempfile.TemporaryDirectory() as scratch:
        staged = Path(scratch) / "baseline"
        for name in names:
            store_baseline(Results(RESULTS / name), staged / name)
        for figure, parts in _figures(names).items():
            save_figure([Results(staged / name) for name in parts], [staged / "figures" / f"{figure}.png"])
        if (RESULTS / "claims.csv").exists():
            shutil.copyfile(RESULTS / "claims.csv", staged / "claims.csv")
        for name in set(_names(baseline)) - set(names):
            shutil.rmtree(baseline / name)
            (baseline / "figures" / f"{name}.png").unlink(missing_ok=True)
        shutil.copytree(staged, baseline, dirs_exist_ok=True)
    print(
        f"The baseline in {baseline}/ now holds {len(names)} sweeps. Look at {baseline}/figures before you commit it."
    )
