"""`resketch run` and `resketch init`: ways into the one Snakemake workflow."""

import contextlib
import sys
from collections.abc import Sequence
from pathlib import Path

from resketch.cli.summary import printed_summary, summary
from resketch.errors import InputError
from resketch.machine.files import shown
from resketch.machine.paths import SHIPPED
from resketch.pipeline.launch import launch
from resketch.pipeline.progress import Progress
from resketch.pipeline.rules import Run
from resketch.pipeline.table import files_of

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
    run = Run.latest
    if dry_run or run is None or run.catalogue is None:
        return 0
    most = _MOST_PLAIN_LINES - progress.lines if progress and not progress.is_terminal else None
    with contextlib.chdir(run.folder):
        if "papers" in extra:  # no report was made, and the claims of most sweeps were not judged
            lines = printed_summary(files_of(run.needs_of("papers"), run.formats))
        elif "openml" in extra:
            lines = summary(run.catalogue.sweeps(run.catalogue.openml), True, most)
        else:
            names = run.catalogue.search if "search" in extra else run.catalogue.default
            lines = summary(run.catalogue.sweeps(names), bool(sweeps), most)
    print(*lines, sep="\n")
    return 0
