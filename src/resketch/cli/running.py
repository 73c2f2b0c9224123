"""`resketch run` and `resketch init`: ways into the one Snakemake workflow."""

import contextlib
import itertools
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from resketch.claims.table import FILE, Row, in_order, read_claims
from resketch.errors import InputError
from resketch.files import shown
from resketch.inference.verdicts import CONFIDENCE
from resketch.paper import Paper
from resketch.pipeline.launch import launch
from resketch.pipeline.paths import FIGURES, RESULTS
from resketch.pipeline.progress import Progress
from resketch.pipeline.run import Run
from resketch.report.findings import sentences
from resketch.results.labels import describe_cell
from resketch.results.tables import read_csv
from resketch.sweeps.document import read_scalar
from resketch.sweeps.project import SHIPPED

_PROJECT_FILES = ("Snakefile", "config", "examples", "profiles", "workflow/profiles", "workflow/schemas")


def copy_project(folder: Path) -> None:
    """The rules stay in the package, so an upgrade reaches every project."""
    files = [
        path for name in _PROJECT_FILES for path in (SHIPPED / name, *(SHIPPED / name).rglob("*")) if path.is_file()
    ]
    copies = {file: folder / file.relative_to(SHIPPED) for file in files if "__pycache__" not in file.parts}
    if taken := [copy for copy in copies.values() if copy.exists()]:
        raise InputError(f"{shown(taken[0])} exists already, so nothing was written. Choose another folder.")
    for file, copy in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)


def _show_answers(name: str) -> None:
    if not (RESULTS / name / "required_k.csv").exists():  # other flags have asked for other work
        return
    header, *rows = read_csv(RESULTS / name / "required_k.csv")
    columns = header[: header.index("status")]
    varied = [c for j, c in enumerate(columns) if c == "sketch" or (c != "k" and len({row[j] for row in rows}) > 1)]
    print(f"\nSmallest k ({RESULTS / name / 'required_k.csv'}):")
    for row in rows[:30]:
        values = {c: read_scalar(v) for c, v in zip(header, row, strict=True)}
        print(f"  {describe_cell(values, varied)}: {row[-1]}")


def _show_claims(names: list[str], in_full: bool) -> None:
    """Each row, or for the papers of a whole project their findings."""
    by_paper: dict[str, list[Row]] = {}
    for row in in_order(row for name in names for row in read_claims(RESULTS / name / FILE)):
        by_paper.setdefault(row.paper, []).append(row)
    for paper, rows in by_paper.items():
        if paper in Paper.known() and not in_full:
            print(f"\n{Paper.known()[paper].authors}:", *sentences(paper, rows), sep="\n  ")
            continue
        for sweep, own in itertools.groupby(rows, lambda row: row.sweep):
            print(f"\nClaims, each at {CONFIDENCE} confidence ({RESULTS / sweep / FILE}):")
            for row in own:
                print(f"  {row.claim}: {row.shown_verdict}\n      {row.measured}")


def run_workflow(
    sweeps: Sequence[Path],
    cores: int | None,
    profile: str | None,
    seed: int | None,
    dry_run: bool,
    extra: list[str],
) -> int:
    if not launch(sweeps, cores, profile, seed, dry_run, extra, Progress()):
        print(
            "\nThe run stopped. Finished batches are kept: the same command goes on from here.",
            file=sys.stderr,
        )
        return 1
    if not dry_run and (run := Run.latest):
        with contextlib.chdir(run.folder):
            for name in run.default:
                if sweeps and str(RESULTS / name / "required_k.csv") in run.outputs[name]:
                    _show_answers(name)
            _show_claims(run.default, in_full=bool(sweeps))
            one = f"{run.default[0]}.png" if len(run.default) == 1 else ""
            print(f"\nFigures: {(FIGURES / one).resolve()}\nReport:  {(RESULTS / 'report.html').resolve()}")
    return 0
