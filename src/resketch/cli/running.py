"""`resketch run` and `resketch init`: ways into the one Snakemake workflow."""

import contextlib
import importlib.util
import itertools
import json
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from resketch.claims.table import FILE, Row, in_order, read_claims
from resketch.errors import InputError
from resketch.files import shown
from resketch.inference.verdicts import CONFIDENCE
from resketch.paper import Paper
from resketch.pipeline.paths import FIGURES, RESULTS
from resketch.pipeline.run import SEED_VARIABLE, SWEEPS_VARIABLE, Run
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


def _profile(name: str) -> str:
    """A folder, or one of the project's or the package's. Snakemake looks for any other name itself."""
    places = (Path(name), Path("workflow/profiles", name), SHIPPED / "workflow" / "profiles" / name)
    folder = next((place for place in places if (place / "config.yaml").is_file()), None)
    slurm = folder and "executor: slurm" in (folder / "config.yaml").read_text(errors="replace")
    if slurm and not importlib.util.find_spec("snakemake_executor_plugin_slurm"):
        raise InputError(
            f"the profile {name} needs Snakemake's Slurm plug-in. Install resketch with its extra, `slurm`."
        )
    return str(folder.resolve()) if folder else name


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
    """Snakemake runs in this very process, so that a signal to `resketch` reaches the scheduler."""
    from snakemake.cli import args_to_api, parse_args

    if seed is not None:
        os.environ[SEED_VARIABLE] = str(seed)
    flags = [*extra, "--snakefile", str(SHIPPED / "Snakefile"), "--quiet", "rules", "host", "reason"]
    flags += ["--profile", _profile(profile)] if profile else []
    flags += ["--cores", str(cores or "all")] if cores or not profile else []
    flags += ["--dry-run"] if dry_run else []
    own = Path("profiles/default/config.yaml")  # named outright, or Snakemake would take any folder called `default`
    flags += (
        [] if "--workflow-profile" in extra else ["--workflow-profile", str(own if own.is_file() else SHIPPED / own)]
    )
    parser, arguments = parse_args(flags)
    files = (os.path.abspath(path) if arguments.directory else shown(path) for path in sweeps)
    os.environ[SWEEPS_VARIABLE] = json.dumps(list(dict.fromkeys(files)))
    try:
        succeeded = args_to_api(arguments, parser)
    except KeyboardInterrupt:
        succeeded = False
    if not succeeded:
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
