"""The subcommands and their options. Each imports what it needs, so that `--help` is quick."""

import contextlib
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from resketch.errors import InputError
from resketch.machine import paths
from resketch.pipeline.forkserver import server
from resketch.version import __version__

EXAMPLE = """\b
A sweep file, such as my.yaml:
  experiment: least_squares
  trials: 200
  parameters:                  # any list or range is an axis
    problem: {kind: file, path: table.csv, target: price}
    sketch: [gaussian, {kind: sparse_stack, zeta: [2, 4]}]
    k: {from: 50, to: 800, points: 9, scale: log}
  require: {ratio: 1.05, probability: 0.95}    # optional
  claims:                                      # optional
    - {name: Mine, where: {k: 800}, check: mean(ratio) <= 1.1}

`resketch list` gives every key, experiment, sketch and problem."""
"""The end of `resketch --help`. Its first character, a backspace, tells click not to rewrap the paragraph."""

_LIMIT_OPTIONS = ("ratio", "prediction_error", "solution_error")
"""The options of `advise` that set a limit on the error."""

_READING_OPTIONS = [
    click.option("--target", metavar="COLUMN", help="The column or array to predict: a name, or a number from 0."),
    click.option("--target-path", metavar="FILE", help="A second file that holds the right-hand side alone."),
    click.option("--drop", multiple=True, metavar="COLUMN", help="Leave a column out. Repeatable."),
    click.option("--categorical", multiple=True, metavar="COLUMN", help="One-hot encode a column. Repeatable."),
    click.option(
        "--keep", multiple=True, metavar="COLUMN", help="Use a column that looks like an identifier. Repeatable."
    ),
    click.option("--na-values", multiple=True, metavar="TEXT", help="A further value that means missing. Repeatable."),
    click.option(
        "--missing", type=click.Choice(["mean", "drop_rows", "error"]), help="Missing numbers.  [default: mean]"
    ),
    click.option("--log-target", is_flag=True, default=None, help="Predict the target's logarithm."),
    click.option("--standardize/--no-standardize", default=None, help="[default: only a table with a target]"),
    click.option("--intercept", is_flag=True, default=None, help="Add a column of ones."),
    click.option("--first-rows", type=click.IntRange(min=2), help="Use only this many rows, from the top."),
    click.option("--header", type=click.IntRange(min=0), help="The line that names the columns; 0 if none does."),
    click.option("--footer", type=click.IntRange(min=0), help="How many rows at the end are not data."),
    click.option("--delimiter", help="One character, or `tab` or `whitespace`."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", help="Such as cp1250 or shift_jis."),
    click.option("--sheet", help="xlsx: the sheet, by name or by number from 0."),
    click.option("--variable", help=".npz and .mat: the array that holds the features, or its struct."),
    click.option("--member", help="An archive of several files: the one to read."),
    click.option("--transpose", is_flag=True, default=None, help="Arrays and images: exchange rows and columns."),
    click.option("--rhs", type=click.IntRange(min=0), help="Which of several right-hand sides, from 0."),
    click.option("--draw-target", is_flag=True, default=None, help="Where there is no target, draw one."),
]
"""How a data file is read. An option that is left out is None or empty, and the file's own default then holds."""


def _with_reading_options(function: Callable[..., None]) -> Callable[..., None]:
    """Add to a subcommand all the options that say how a data file is read."""
    for option in reversed(_READING_OPTIONS):  # as stacked decorators are applied, from the last to the first
        function = option(function)
    return function


def _given_options(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options that the user gave. For any other, click passes None, or () if it is repeatable."""
    return {key: value for key, value in options.items() if value not in (None, ())}


@click.group(epilog=EXAMPLE, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def command() -> None:
    """Reproduce three papers on random sketching, or run their experiments on your own data and sketches."""


@command.command(epilog=EXAMPLE)
@click.argument("sweeps", nargs=-1, type=click.Path(path_type=Path), metavar="[SWEEP.yaml]...")
@click.option("-c", "--cores", type=click.IntRange(min=1), help="How many cores to use.  [default: all]")
@click.option("--profile", help="A Snakemake profile: a folder, or `slurm` for the one that ships.")
@click.option("--seed", type=click.IntRange(min=0), help="In place of the seed in config.yaml.")
@click.option("-n", "--dry-run", is_flag=True, help="Validate the sweeps and count the jobs; run none.")
@click.option("--snakemake", "extra", default="", metavar="FLAGS", help="Further flags for Snakemake, as one string.")
@click.option("-v", "--verbose", is_flag=True, help="Snakemake's own output, in place of the progress bar.")
def run(
    sweeps: tuple[Path, ...],
    cores: int | None,
    profile: str | None,
    seed: int | None,
    dry_run: bool,
    extra: str,
    verbose: bool,
) -> None:
    """Run the given sweeps, or with none the papers' (./config/sweeps, if there is one).

    Outputs go to results/ and figures/ under the current folder. Only what is missing is computed, so after
    an interruption or an edit, give the same command again.
    """
    is_first_full_run = not sweeps and not paths.WORK.exists()  # all the project's sweeps, and nothing is stored yet
    # The process from which jobs are forked is started first, so that it imports its libraries while this one does.
    fork_server = contextlib.nullcontext() if dry_run else server.helper(many_jobs=is_first_full_run)
    with fork_server:
        from resketch.cli.running import run_workflow

        status = run_workflow(sweeps, cores, profile, seed, dry_run, shlex.split(extra), verbose)
    sys.exit(status)


@command.command()
@click.argument("folder", type=click.Path(path_type=Path, file_okay=False), metavar="DIR")
@click.option("--empty", is_flag=True, help="With one small sweep, in place of the papers' and the examples.")
def init(folder: Path, empty: bool) -> None:
    """Make a project in DIR: an editable Snakefile and config. Nothing is overwritten."""
    from resketch.cli.running import copy_project

    copy_project(folder, empty)
    click.echo(
        f"Made {folder}. Edit or add sweeps in config/sweeps, and run `snakemake --cores 2` or `resketch run` there."
    )


@command.command()
@click.option("--accept", is_flag=True, help="Make the current results the new baseline.")
@click.option("--baseline", type=click.Path(path_type=Path), help="[default: ./baseline, else the one that ships]")
def check(accept: bool, baseline: Path | None) -> None:
    """Check the sweeps that were run here: their claims, and their results against the baseline, if there is one.

    Exit 1 if a claim is contradicted against expectation, or results are outside tolerance, missing or stale.
    """
    os.environ.update(server.ONE_THREAD)  # it works in several processes, whose threads would fight for the cores
    from resketch.tolerance import accept_baseline, check_folder

    if accept:
        accept_baseline(baseline)
    else:
        check_folder(baseline)


@command.command()
@click.argument("file")
@_with_reading_options
def data(file: str, **options: Any) -> None:
    """Show how FILE is read: rows, features, rank, coherence, R², and what was dropped, encoded or filled in.

    FILE is CSV, TSV, xlsx, Parquet, Feather, ARFF, LIBSVM, .npy, .npz, .mat, Matrix Market, PNG or JPEG, perhaps in an
    archive; a folder of Parquet parts; or a name from datasets.yaml.
    Each option is also a key of {kind: file, path: FILE, ...} in a sweep, with _ for -.
    """
    from resketch.cli.inspecting import describe_data

    click.echo("\n".join(describe_data(file, _given_options(options))))


@command.command()
@click.argument("file")
@click.option(
    "--prediction-error",
    type=float,
    help="The largest acceptable relative error of the predictions, ‖Ax̃ − Ax⋆‖/‖Ax⋆‖.  [default: 0.05]",
)
@click.option(
    "--solution-error", type=float, help="Or the largest acceptable relative error of the coefficients, ‖x̃ − x⋆‖/‖x⋆‖."
)
@click.option(
    "--ratio",
    type=float,
    help="Or the largest acceptable residual, as a multiple of the least possible: 1.05 allows 5% more.",
)
@click.option(
    "--rank",
    type=click.IntRange(min=1),
    help="Advise on a low-rank approximation of this rank. Then --ratio is 1.01 by default.",
)
@click.option("--every-sketch", is_flag=True, help="Find k also for the sketches that are too slow to be advised.")
@click.option(
    "--probability",
    type=float,
    default=0.95,
    show_default=True,
    help="The probability with which a sketch must stay within that limit.",
)
@click.option(
    "--name", default="advice", show_default=True, help="The name of the sweep file and of the folder of results."
)
@click.option("-c", "--cores", type=click.IntRange(min=1), help="How many cores the trials use.  [default: all]")
@click.option("--from-python", hidden=True, help="For `resketch.advise`: the program's `Surroundings`, as JSON.")
@_with_reading_options
def advise(
    file: str,
    rank: int | None,
    every_sketch: bool,
    probability: float,
    name: str,
    cores: int | None,
    from_python: str | None,
    **options: Any,
) -> None:
    """Should the data in FILE be sketched? By which sketch, of what size, and what would be lost?

    For a regression, or with --rank for a low-rank approximation, it finds the sizes that are shown to meet the
    requirement, and times them beside the quickest accurate direct method. It ends with the Python that does what it
    advises. It leaves NAME.yaml, results/NAME/advice.csv and figures/NAME_time.png. FILE is read as by `resketch data`.
    """
    from resketch.advice.requirement import Requirement

    limits = {metric: options[metric] for metric in _LIMIT_OPTIONS}
    reading_options = {key: value for key, value in options.items() if key not in _LIMIT_OPTIONS}
    try:
        requirement = Requirement.of(limits, probability, rank)
    except InputError as fault:
        raise click.UsageError(str(fault)) from None
    with server.helper():  # the process from which jobs are forked imports its libraries while this one does
        from resketch.advice.program import Surroundings
        from resketch.cli import advising

        surroundings = Surroundings.model_validate_json(from_python) if from_python else None
        given = _given_options(reading_options)
        succeeded = advising.advise(file, given, requirement, name, cores, every_sketch, surroundings)
    sys.exit(0 if succeeded else 1)


@command.command(name="list")
@click.argument("topic", required=False)
@click.option(
    "--plugin", "files", multiple=True, type=click.Path(path_type=Path), help="Include a Python file's kinds."
)
def list_(topic: str | None, files: tuple[Path, ...]) -> None:
    """List all that a sweep file can hold, with parameters and defaults.

    TOPIC is one of sweep, experiments, sketches, problems, matrices, subspaces, designs, data, features, targets,
    papers.
    """
    from resketch.cli.listing import listing

    click.echo("\n".join(listing(topic, files)))


@command.command()
@click.argument("what", metavar="FILE.py|SKETCH")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="A parameter's value. Repeatable.")
@click.option("--n", type=click.IntRange(1, 128), help="Rows of the draws that are tested; give --k too.")
@click.option("--k", type=click.IntRange(1, 256), help="Their columns.")
def contract(what: str, settings: tuple[str, ...], n: int | None, k: int | None) -> None:
    """Test the sketches, problems and experiments of a Python file, or one named sketch. Exit 1 if a test fails.

    A sketch is tested for shape, structured application, reproducibility and isotropy, and its injectivity is
    measured. To use it, add `plugins: [FILE.py]` to a sweep. `resketch init` writes an example.
    """
    from resketch.cli.contracts import run_contract

    if (n is None) != (k is None):
        raise click.UsageError("give both --n and --k, or neither.")
    size = (n, k) if n and k else None
    passed = run_contract(what, settings, size)
    sys.exit(0 if passed else 1)


@command.command()
@click.argument("folder", default="workflow/schemas", type=click.Path(path_type=Path, file_okay=False), metavar="[DIR]")
def schema(folder: Path) -> None:
    """Write the JSON Schemas that give an editor completion, plug-ins included.  [default: workflow/schemas]"""
    from resketch.machine.files import write_json
    from resketch.sweeps import Project
    from resketch.sweeps.schema import schemas

    Project(Path.cwd())  # it loads the project's plug-ins, so that the schemas know their kinds
    for name, content in schemas().items():
        write_json(folder / name, content)
    sweep_schema = (folder / "sweep.schema.json").resolve()
    click.echo(f"Begin a sweep file with:\n# yaml-language-server: $schema={sweep_schema}")
