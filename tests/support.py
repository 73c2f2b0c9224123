"""Ways to run sweeps in a test: in this process, which is quick, or by the real commands."""

import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

from click.testing import CliRunner

from resketch.claims.table import examine
from resketch.cli.commands import command
from resketch.experiments import simulate_together
from resketch.machine import paths
from resketch.pipeline.catalogue import Catalogue
from resketch.pipeline.jobs import perform
from resketch.pipeline.plan import Plans, plan_sweeps
from resketch.pipeline.stock import sources_of
from resketch.pipeline.tasks import Tasks
from resketch.results import Results
from resketch.sweeps import Project, load_sweep

ROOT = Path(__file__).resolve().parents[1]
BASELINE = ROOT / "baseline"
ALARM = 1e-6
"""The false-alarm rate of each statistical assertion. Seeds are fixed, so a test that passes keeps passing."""


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
    return path


def sweep_of(text, name="mine", **overrides):
    return load_sweep(write(f"{name}.yaml", text), Project(Path.cwd(), overrides=overrides))


def plan_sweep(sweep, project):
    return plan_sweeps([sweep], project.settings.batch_seconds, verifies=False)[0]


class OneSweep(Catalogue):
    """The catalogue of a sweep that has been read already."""

    def __init__(self, project, sweep):
        super().__init__(project, [Path(f"{sweep.name}.yaml")])
        self.held = sweep
        self.sources = {source.prepared_name(): source for source in sources_of(sweep.cells)}

    def sweep(self, name):
        return self.held


def tasks_of(sweep, batch_seconds=4.0, verifies=False):
    project = Project(Path.cwd(), overrides={"batch_seconds": batch_seconds})
    return Tasks(Plans(OneSweep(project, sweep), verifies))


def missing_batches(tasks, name):
    """The tasks of a sweep's trials and searches that are not on disk."""
    missing = tasks.plans.of(name).missing
    return [
        tasks.find("find_witness" if one.order.search else "trials", f"{name}/{key}") for key, one in missing.items()
    ]


def compute(sweep, batch_seconds=4.0, verifies=False):
    """Do what the rules would do, in the current folder. Returns the results, and the orders of trials."""
    tasks = tasks_of(sweep, batch_seconds, verifies)
    for task in (*missing_batches(tasks, sweep.name), tasks.find("aggregate", sweep.name)):
        perform(task.instructions)
    orders = [missing.order for missing in tasks.plans.of(sweep.name).missing.values()]
    return Results(paths.RESULTS / sweep.name), [order for order in orders if not order.search]


def results_of(text, name="mine", **overrides):
    return compute(sweep_of(text, name, **overrides))[0]


def first_trials(cell, trials, method="fast", record=()):
    """A cell's first trials, without the rest of their block, which for a tiny cell is thousands more."""
    cell.settled().facts()
    return simulate_together([cell], range(trials), 0, method, record, most_in_a_block=trials)[0]


def shipped(name):
    return (ROOT / "config" / "sweeps" / f"{name}.yaml").read_text(encoding="utf-8")


def invoke(*arguments):
    """A `resketch` subcommand, in this process."""
    return CliRunner().invoke(command, arguments, catch_exceptions=False)


def make_project(folder, sweeps, with_source=False):
    """A project with only the given sweeps. With its own copy of the source, that can be edited."""
    shutil.copy(ROOT / "Snakefile", folder)
    for name in ("profiles", *(("src", "workflow") if with_source else ())):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    write(folder / "config" / "config.yaml", "formats: [png]\nbatch_seconds: 1\n")
    for name, text in sweeps.items():
        write(folder / "config" / "sweeps" / f"{name}.yaml", text)


SNAKEMAKE = [sys.executable, "-m", "snakemake"]
RESKETCH = [sys.executable, "-m", "resketch"]
DRIVER = [sys.executable, "-P", str(ROOT / "tests" / "pipeline" / "driver.py")]


def run(program, *arguments, status=0, **options):
    """Run a command, and return all that it printed. No user should ever see a traceback."""
    done = subprocess.run(
        [*program, *arguments], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=900, **options
    )
    assert done.returncode == status, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


def stamps(*patterns):
    """When each matching file under the current folder was written."""
    return {
        str(path): path.stat().st_mtime_ns for pattern in patterns for path in Path().glob(pattern) if path.is_file()
    }


def verdicts(results):
    """A sweep's rows of claims, by name."""
    return {row.claim: row for row, _ in examine(results)}
