"""Start the one Snakemake workflow from Python. Every command goes through here."""

import contextlib
import importlib.util
import io
import json
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from resketch.errors import InputError
from resketch.machine.files import relative_name
from resketch.machine.paths import SHIPPED
from resketch.pipeline.progress import Progress
from resketch.pipeline.settings import SEED_VARIABLE, SWEEPS_VARIABLE


def _profile(name: str) -> str:
    """Return what to pass as `--profile`: the folder of this name, or the project's or the package's profile.

    Any other name is returned as it is, for Snakemake to look for.
    """
    for folder in (Path(name), Path("workflow/profiles", name), SHIPPED / "workflow" / "profiles" / name):
        settings = folder / "config.yaml"
        if not settings.is_file():
            continue
        uses_slurm = "executor: slurm" in settings.read_text(errors="replace")
        if uses_slurm and not importlib.util.find_spec("snakemake_executor_plugin_slurm"):
            raise InputError(
                f"the profile {name} needs Snakemake's Slurm plug-in. Install resketch with its extra, `slurm`."
            )
        return str(folder.resolve())
    return name


def _workflow_profile() -> Path:
    """Return the project's default profile, or else the package's.

    It is named outright, or Snakemake would take any folder called `default` for it.
    """
    own = Path("profiles/default/config.yaml")
    return own if own.is_file() else SHIPPED / own


def _flags(cores: int | None, profile: str | None, dry_run: bool, extra: Sequence[str], is_quiet: bool) -> list[str]:
    """Return Snakemake's command line. `extra` holds the user's own flags and targets.

    If `is_quiet`, Snakemake is to print no account of each job.
    """
    flags = [*extra, "--snakefile", str(SHIPPED / "Snakefile")]
    if is_quiet:
        flags += ["--quiet", "rules", "host", "reason"]
    if profile:
        flags += ["--profile", _profile(profile)]
    if cores or not profile:  # with a profile and no `cores`, the profile may set them
        flags += ["--cores", str(cores or "all")]
    if dry_run:
        flags.append("--dry-run")
    if "--workflow-profile" not in extra:
        flags += ["--workflow-profile", str(_workflow_profile())]
    return flags


def _parsed(flags: list[str], is_quiet: bool) -> tuple[ArgumentParser, Namespace]:
    """Return Snakemake's parser and its reading of the flags. If quiet, its line on the profiles in use is dropped."""
    from snakemake.cli import parse_args

    captured_stderr = io.StringIO()
    try:
        with contextlib.redirect_stderr(captured_stderr):
            parser, arguments = parse_args(flags)
    finally:
        for line in captured_stderr.getvalue().splitlines(keepends=True):
            if not (is_quiet and line.startswith("Using")):  # "Using profile ..."
                sys.stderr.write(line)
    return parser, arguments


def launch(
    sweeps: Sequence[Path],
    cores: int | None = None,
    profile: str | None = None,
    seed: int | None = None,
    dry_run: bool = False,
    extra: Sequence[str] = (),
    progress: Progress | None = None,
) -> bool:
    """Run the workflow on these sweep files, or with none on the whole project, and return whether it succeeded.

    Snakemake runs in this very process, so that a signal to `resketch` reaches the scheduler. `extra` holds further
    flags and targets for it. Without `progress`, its own output is shown.
    """
    from snakemake.cli import args_to_api
    from snakemake.logging import logger

    # The Snakefile reads the seed and the sweep files from the environment.
    os.environ.pop(SEED_VARIABLE, None)
    if seed is not None:
        os.environ[SEED_VARIABLE] = str(seed)
    is_quiet = progress is not None
    parser, arguments = _parsed(_flags(cores, profile, dry_run, extra, is_quiet), is_quiet)
    # With --directory, the Snakefile is read in another folder than this one.
    files = [os.path.abspath(path) if arguments.directory else relative_name(path) for path in sweeps]
    os.environ[SWEEPS_VARIABLE] = json.dumps(list(dict.fromkeys(files)))
    try:
        with progress.watching(logger) if progress and not dry_run else contextlib.nullcontext():
            return bool(args_to_api(arguments, parser))
    except KeyboardInterrupt:
        return False
