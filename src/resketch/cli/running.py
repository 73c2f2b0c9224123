"""`resketch run` and `resketch init`: ways into the one Snakemake workflow."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from resketch.cli.summary import summary, summary_of_papers_target
from resketch.errors import InputError
from resketch.machine.files import relative_name
from resketch.machine.paths import SHIPPED
from resketch.pipeline.launch import launch
from resketch.pipeline.progress import Progress
from resketch.pipeline.rules import Run
from resketch.pipeline.table import files_of

_MOST_LINES_WITHOUT_A_TERMINAL = 37
"""The lines that a run may print without a terminal. With what `make` and the planning may say, that is 40."""
_WORKFLOW_PATHS = ("Snakefile", "profiles", "workflow/profiles", "workflow/schemas")
"""What every new project gets. The rules are not among it: they stay in the package, so an upgrade reaches them."""


def copy_project(folder: Path, empty: bool = False) -> None:
    """Make a project in `folder` from the files that ship. If any of them exists there already, write nothing.

    An `empty` project has one small sweep, in place of the papers' sweeps and the examples.
    """
    contents = {folder / path: content for path, content in _project_files(empty).items()}
    for path in contents:
        if path.exists():
            raise InputError(f"{relative_name(path)} exists already, so nothing was written. Choose another folder.")
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _project_files(empty: bool) -> dict[Path, bytes]:
    """Return the content of each file of a new project, by its path within the project."""
    config_paths = ("config/config.yaml", "config/README.md") if empty else ("config", "examples")
    contents = {}
    for name in (*_WORKFLOW_PATHS, *config_paths):
        for file in _files_at(SHIPPED / name):
            contents[file.relative_to(SHIPPED)] = file.read_bytes()
    if empty:
        example = (SHIPPED / "examples" / "example.yaml").read_bytes()
        # It goes one folder deeper, so its link to the schema needs one more step up.
        contents[Path("config/sweeps/example.yaml")] = example.replace(b"$schema=", b"$schema=../")
    return contents


def _files_at(path: Path) -> Iterator[Path]:
    """Yield `path` if it is a file, and otherwise every file under it, except for Python's caches."""
    for found in (path, *path.rglob("*")):
        if found.is_file() and "__pycache__" not in found.parts:
            yield found


def run_workflow(
    sweeps: Sequence[Path],
    cores: int | None,
    profile: str | None,
    seed: int | None,
    dry_run: bool,
    extra: list[str],
    verbose: bool = False,
) -> int:
    """Run the workflow, print a summary of its results, and return the exit status of `resketch run`.

    With no `sweeps`, the project's own are run. `extra` holds further arguments for Snakemake, which may name a
    target. With `verbose`, Snakemake's own output is shown in place of the progress bar.
    """
    progress = None if verbose else Progress()
    if not launch(sweeps, cores, profile, seed, dry_run, extra, progress):
        print("The run stopped. Finished batches are kept: the same command goes on from here.", file=sys.stderr)
        return 1
    # Snakemake has read the Snakefile in this process, which left a `Run`. Its catalogue holds the sweeps that it read.
    run = Run.latest
    if dry_run or run is None or run.catalogue is None:  # nothing was computed that could be summed up
        return 0
    lines_left = None
    if progress and not progress.is_terminal:  # output to a log or a pipe is kept short, progress lines included
        lines_left = _MOST_LINES_WITHOUT_A_TERMINAL - progress.lines
    with contextlib.chdir(run.folder):
        lines = _closing_summary(run, extra, bool(sweeps), lines_left)
    print(*lines, sep="\n")
    return 0


def _closing_summary(run: Run, extra: list[str], sweeps_were_named: bool, most_lines: int | None) -> list[str]:
    """Return the lines that sum up a finished run. What they cover depends on the target among Snakemake's arguments.

    `sweeps_were_named` says whether the user gave sweep files, and `most_lines` is None if there is no limit.
    """
    catalogue = run.catalogue  # the sweeps that were read, and the names of those that each target runs
    assert catalogue is not None
    if "papers" in extra:  # no report was made, and the claims of most sweeps were not judged
        return summary_of_papers_target(files_of(run.needs_of("papers"), run.formats))
    if "openml" in extra:
        return summary(catalogue.sweeps(catalogue.openml), in_full=True, most=most_lines)
    names = catalogue.search if "search" in extra else catalogue.default
    return summary(catalogue.sweeps(names), in_full=sweeps_were_named, most=most_lines)
