"""Start the one Snakemake workflow from Python. Every command goes through here."""

import contextlib
import importlib.util
import io
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from resketch.errors import InputError
from resketch.machine.files import shown
from resketch.machine.paths import SHIPPED
from resketch.pipeline.progress import Progress
from resketch.pipeline.settings import SEED_VARIABLE, SWEEPS_VARIABLE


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


def launch(
    sweeps: Sequence[Path],
    cores: int | None = None,
    profile: str | None = None,
    seed: int | None = None,
    dry_run: bool = False,
    extra: Sequence[str] = (),
    progress: Progress | None = None,
) -> bool:
    """Snakemake runs in this very process, so that a signal to `resketch` reaches the scheduler.

    Without `progress`, its own output is shown.
    """
    from snakemake.cli import args_to_api, parse_args
    from snakemake.logging import logger

    os.environ.pop(SEED_VARIABLE, None)
    if seed is not None:
        os.environ[SEED_VARIABLE] = str(seed)
    flags = [*extra, "--snakefile", str(SHIPPED / "Snakefile")]
    flags += ["--quiet", "rules", "host", "reason"] if progress else []
    flags += ["--profile", _profile(profile)] if profile else []
    flags += ["--cores", str(cores or "all")] if cores or not profile else []
    flags += ["--dry-run"] if dry_run else []
    own = Path("profiles/default/config.yaml")  # named outright, or Snakemake would take any folder called `default`
    flags += (
        [] if "--workflow-profile" in extra else ["--workflow-profile", str(own if own.is_file() else SHIPPED / own)]
    )
    try:
        with contextlib.redirect_stderr(said := io.StringIO()):
            parser, arguments = parse_args(flags)
    finally:
        sys.stderr.writelines(
            line for line in said.getvalue().splitlines(True) if not (progress and line[:5] == "Using")
        )
    files = (os.path.abspath(path) if arguments.directory else shown(path) for path in sweeps)
    os.environ[SWEEPS_VARIABLE] = json.dumps(list(dict.fromkeys(files)))
    try:
        with progress.watching(logger) if progress and not dry_run else contextlib.nullcontext():
            return bool(args_to_api(arguments, parser))
    except KeyboardInterrupt:
        return False
