"""`resketch run` and `resketch init`: ways into the one Snakemake workflow."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

from resketch.cli.summary import printed_summary, summary
from resketch.errors import InputError
from resketch.machine.files import shown
from resketch.pipeline.launch import launch
from resketch.pipeline.progress import Progress
from resketch.pipeline.run import Run
from resketch.sweeps.project import SHIPPED

_MOST_PLAIN_LINES = 37
"""Without a terminal. With what `make` and the planning may say, that is 40."""
_WORKFLOW = ("Snakefile", "profiles", "workflow/profiles", "workflow/schemas")


def copy_project(folder: Path, empty: bool = False) -> None:
    """The rules stay in the package, so an upgrade reaches every project."""
    names = (*_WORKFLOW, *(("config/config.yaml", "config/README.md") if empty else ("config", "examples")))
    files = [path for name in names for path in (SHIPPED / name, *(SHIPPED / name).rglob("*")) if path.is_file()]
    copies = {folder / f.relative_to(SHIPPED): f.read_bytes() for f in files if "__pycache__" not in f.parts}
    if empty:
        example = (SHIPPED / "examples" / "example.yaml").read_bytes()
        copies[folder / "config" / "sweeps" / "example.yaml"] = example.replace(b"$schema=", b"$schema=../")
    if taken := [copy for copy in copies if copy.exists()]:
        raise InputError(f"{shown(taken[0])} exists already, so nothing was written. Choose another folder.")
    for copy, content in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(content)


def run_workflow(
    sweeps: Sequence[Path],
    cores: int | None,
    profile: str | None,
    seed: int | None,
    dry_run: bool,
    extra: list[str],
    verbose: bool = False,
) -> int:
    progress = None if verbose else Progress()
    if not launch(sweeps, cores, profile, seed, dry_run, extra, progress):
        print("The run stopped. Finished batches are kept: the same command goes on from here.", file=sys.stderr)
        return 1
    if dry_run or not (run := Run.latest):
        return 0
    if "papers" in extra:  # no report was made, and the claims of most sweeps were not judged
        print(*printed_summary(run), sep="\n")
    else:
        names = run.openml if "openml" in extra else run.search if "search" in extra else run.default
        most = _MOST_PLAIN_LINES - progress.lines if progress and not progress.is_terminal else None
        with contextlib.chdir(run.folder):
            print(*summary(run, names, bool(sweeps) or names is run.openml, most), sep="\n")
    return 0
