"""What the Snakefile asks for: validate every sweep, plan it, and list the targets.

Reading the Snakefile deletes nothing, and writes only under .resketch/, where no later run reads what it wrote.
"""

import json
import os
import re
import shlex
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar

from resketch.errors import InputError, explain
from resketch.machine.files import checkout_path, read_json, write_json
from resketch.machine.paths import RESULTS, WORK, search_file
from resketch.pipeline.forkserver import server
from resketch.pipeline.locks import lock_for_run
from resketch.pipeline.plan import Order, Plan
from resketch.pipeline.schedule import Schedule, schedule
from resketch.pipeline.tasks import Task, start_clock
from resketch.sweeps import Project, load_sweep
from resketch.sweeps.document import Document, read_document
from resketch.sweeps.project import SHIPPED, refuse_equal_names

SWEEPS_VARIABLE = "RESKETCH_SWEEPS"
"""A JSON list of files, by which `resketch run` asks for those sweeps alone."""
SEED_VARIABLE = "RESKETCH_SEED"
"""Its `--seed`. Passed as `--config`, that would displace a profile's own settings."""
RULES = SHIPPED / "workflow" / "rules"
_STATE = WORK / "run.json"
"""For the jobs of a run on a cluster, which read the Snakefile again."""


class Run(Schedule):
    """The schedule, as the rules ask about it."""

    latest: ClassVar["Run | None"] = None
    """The one that this process planned."""

    workflow: ClassVar[Any] = None

    def jobs(self) -> list[Any]:
        """Snakemake's jobs that have to run, once it has built its graph."""
        return list(self.workflow.dag.needrun_jobs())

    def order(self, sweep: str, batch: str) -> Order:
        return self.plans[sweep].orders[batch]

    def forecast(self, sweep: str, batch: str) -> Order:
        """A job on a cluster has its resources already, and has loaded no plug-in."""
        return self.order(sweep, batch).with_real_sizes() if self is Run.latest else self.order(sweep, batch)

    def pattern(self, names: Iterable[str]) -> str:
        return "|".join(map(re.escape, names)) or "(?!)"

    def batch_pattern(self) -> str:
        """Only missing batches have a rule. A finished one is an input that nothing would make again."""
        return self.pattern(batch for plan in self.plans.values() for batch in plan.orders)

    def search_files(self, sweep: str) -> list[str]:
        return [str(search_file(sweep, name)) for name in self.plans[sweep].searches]

    def files(self, sweeps: list[str]) -> list[str]:
        return list(dict.fromkeys(file for name in sweeps for file in self.outputs[name]))

    def claim_files(self, sweeps: list[str], file: str) -> list[str]:
        return [str(RESULTS / name / file) for name in sweeps if name in self.claimed]

    def joined_figure(self) -> list[str]:
        """What the Snakefiles of earlier releases list beside `files`, which now holds the joined figures."""
        return self.gathered


def _python(*words: str) -> str:
    """The shell words that start this interpreter, with this copy of the package."""
    prefix = f"PYTHONPATH={shlex.quote(search)} " if (search := checkout_path()) else ""
    return prefix + shlex.join([sys.executable, *words])


def python_module(module: str) -> str:
    return _python("-P", "-m", module)


def job_command(task_file: str) -> str:
    """The shell words that carry out a task, but for the log's path."""
    return _python("-I", "-S", str(Path(__file__).with_name("forkserver") / "client.py"), task_file)


def _project(folder: Path, config: Mapping[str, Any], workflow: Any) -> Project:
    """Later settings win: config.yaml, the profile, each --configfile, --config, --seed."""
    layers, roots = [Document("--config", data=dict(config))], [Path.cwd(), folder]
    if workflow and not workflow.modifier.is_main_snakefile():
        if workflow.modifier.path_modifier.prefix:
            raise InputError("resketch cannot be a module with a `prefix`. Remove it: its outputs have fixed places.")
        layers, roots = [Document("the module's config", data=dict(config))], [folder]  # ./config is the host's
    elif workflow:
        files = map(read_document, workflow.config_settings.configfiles)
        layers = [*files, Document("--config", data=dict(workflow.config_settings.config))]
        known = {key for layer in layers for key in layer.mapping((), layer.data)}
        layers.insert(0, Document("the Snakefile's config", data={k: v for k, v in config.items() if k not in known}))
    if workflow and (seconds := workflow.resource_settings.overwrite_scatter.get("batch_seconds")):
        layers.insert(0, Document("the profile", data={"batch_seconds": seconds}))
    if SEED_VARIABLE in os.environ:
        layers.append(Document("--seed", data={"seed": int(os.environ[SEED_VARIABLE])}))
    return Project(*roots, overrides=layers)


def _plan(project: Project, chosen: list[Path]) -> Run:
    own, extra = chosen or project.sweep_files(), [] if chosen else project.sweep_files("openml")
    extra += (search := [] if chosen else project.sweep_files("search"))
    refuse_equal_names(own + extra)
    sweeps = {file.stem: load_sweep(file, project) for file in own + extra}
    for sweep in sweeps.values():
        for note in sweep.notes:
            print(f"Note: {note}", file=sys.stderr)
    lock_for_run()
    start_clock()
    Run.latest = run = Run(
        **vars(schedule(project, sweeps, [file.stem for file in own], not chosen, [file.stem for file in search]))
    )
    write_json(_STATE, {**vars(run), "plans": {name: plan.plain() for name, plan in run.plans.items()}}, indent=None)
    return run


def _planned_run() -> Run:
    state = read_json(_STATE)
    plans = {name: Plan.of(plan) for name, plan in state["plans"].items()}
    tasks = {job: {name: Task(*task) for name, task in named.items()} for job, named in state["tasks"].items()}
    return Run(**{**state, "plans": plans, "tasks": tasks})


def start(snakefile_folder: str, config: Mapping[str, Any], main_process: bool, workflow: Any = None) -> Run:
    """Plan the run. A job on a cluster reads the Snakefile again, and is given the plan that was made."""
    try:
        if not main_process:
            server.forget()
            return _planned_run()
        Run.workflow, chosen = workflow, [Path(file) for file in json.loads(os.environ.get(SWEEPS_VARIABLE, "[]"))]
        run = _plan(_project(Path(snakefile_folder), config, workflow), chosen)
        server.keep_until_exit(batches=sum(len(run.plans[name].orders) for name in run.default))
        return run
    except (InputError, OSError) as error:
        print(f"Error: {explain(error)}", file=sys.stderr, flush=True)
        os._exit(1)  # Snakemake would print a traceback for any exception that leaves a Snakefile
