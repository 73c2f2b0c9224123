"""What the rules ask of a run: each task's inputs, command and resources, and each target's files.

Snakemake asks while it builds its graph, so only the sweeps that lead to its targets are read and planned.
"""

import contextlib
import functools
import os
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from resketch.errors import ERROR_LABEL, InputError, explain
from resketch.machine.files import checkout_path, digest, read_json, write_json
from resketch.machine.paths import CLOCK, TICKETS
from resketch.machine.records import Record
from resketch.pipeline import clock, recipes
from resketch.pipeline.catalogue import Catalogue
from resketch.pipeline.outputs import Need, printed_needs
from resketch.pipeline.plan import Plans
from resketch.pipeline.records import Forecast
from resketch.pipeline.table import JOBS, files_of
from resketch.pipeline.tasks import Task, Tasks

Wildcards = Mapping[str, str]


class Inputs(NamedTuple):
    """A task's inputs, as Snakemake is to see them."""

    timed: Sequence[str] = ()
    """The task runs if one of these is newer than its outputs, or is made again."""
    ancient: Sequence[str] = ()
    """These only have to exist."""


NO_TASK = Inputs(timed=["(no sweep of this run gives that file)"])
"""An input that nothing can make. Snakemake then takes the file as it is, or looks for another rule, or says so."""


class Ticket(Record):
    """What a job on a cluster needs to know. It reads the Snakefile again, but must not plan again."""

    inputs: list[str]
    instructions: str
    forecast: Forecast


def _ticket_file(job: str, name: str) -> Path:
    return TICKETS / f"{digest([job, name])}.json"


@contextlib.contextmanager
def ending_at_a_fault() -> Iterator[None]:
    """End the process with a plain message. Snakemake would print a traceback for an exception in a Snakefile."""
    try:
        yield
    except (InputError, OSError) as error:
        print(f"{ERROR_LABEL}{explain(error)}", file=sys.stderr, flush=True)
        os._exit(1)


def _python(*words: str) -> str:
    """Return the shell words that start this interpreter, with this copy of the package."""
    search_path = checkout_path()
    prefix = f"PYTHONPATH={shlex.quote(search_path)} " if search_path else ""
    return prefix + shlex.join([sys.executable, *words])


def python_module(module: str) -> str:
    return _python("-P", "-m", module)


def job_command(instructions: str) -> str:
    """Return the shell words that carry out the instructions in a file, but for the log's path."""
    return _python("-I", "-S", str(Path(__file__).with_name("forkserver") / "client.py"), instructions)


class Run:
    """One reading of the Snakefile. Without a catalogue, it is that of a job on a cluster, and goes by tickets."""

    latest: ClassVar["Run | None"] = None
    """The one that this process last began."""

    default = "default"
    """The name of the default target, for `files`."""
    gathered: Sequence[str] = ()
    """Earlier releases' Snakefiles list this, or `joined_figure()`, beside `files`, which now holds what they held."""

    def __init__(self, catalogue: Catalogue | None, formats: Sequence[str]) -> None:
        self.catalogue = catalogue
        self.formats = formats
        self.folder = Path.cwd()
        self.workflow: Any = None
        """Snakemake's. The rules set it."""

    def joined_figure(self) -> Sequence[str]:
        return self.gathered

    def _executes(self) -> bool:
        """Return whether Snakemake will make files, as it will not for `--dry-run`, `--dag` or `--summary`."""
        return self.workflow.executor_plugin is not None and not self.workflow.dryrun

    @functools.cached_property
    def tasks(self) -> Tasks:
        """The run's tasks, begun when Snakemake builds its graph, as only then are its flags known.

        If Snakemake will make no files, this also dates the clock file ahead, so that stale tasks show as due. Stored
        trials of users' code are verified only in a real run, and not under `--touch`.
        """
        assert self.catalogue is not None
        if not self._executes():
            clock.put_ahead()
        return Tasks(Plans(self.catalogue, verifies=self._executes() and not self.workflow.touch))

    @functools.cached_property
    def _may_rerun_fresh_tasks(self) -> bool:
        """Whether Snakemake has reasons of its own to run a task: a flag that forces it, or its other triggers."""
        settings = self.workflow.dag_settings
        triggers = {trigger.name for trigger in settings.rerun_triggers}
        is_forced = settings.forceall or settings.forcetargets or settings.forcerun or settings.force_incomplete
        return bool(is_forced or triggers - {"MTIME"})  # files' times are the one trigger that we control

    @functools.cached_property
    def _hides_fresh_tasks(self) -> bool:
        """Whether what lies behind a fresh task is left out of the graph, which is slow to build. `--dag` shows all."""
        return self.workflow.executor_plugin is not None and not self._may_rerun_fresh_tasks

    def needs_of(self, target: str | Sequence[str]) -> list[Need]:
        """Plan the sweeps of a target, and return the tasks that make its outputs.

        `target` is "default", "papers" (just what the papers print), "openml", or a list of sweeps' names.
        """
        plans = self.tasks.plans
        catalogue = plans.catalogue
        if target == "default":
            plans.make_together(catalogue.default)
            return recipes.default_needs(catalogue)
        if target == "papers":
            needs = printed_needs(catalogue.sweeps(catalogue.default), catalogue.outputs_of_own_sweeps)
            figures = catalogue.outputs_of_own_sweeps.figures  # for each figure, the sweeps that are its parts
            plans.make_together(part for need in needs if need.job == "plot" for part in figures[need.name])
            return needs
        return recipes.needs_on_request(plans, catalogue.openml if target == "openml" else target)

    def files(self, target: str | Sequence[str]) -> Callable[[Wildcards], list[str]]:
        """Return an input function that gives all the files of a target, as `needs_of` takes it."""

        def of_the_target(wildcards: Wildcards) -> list[str]:
            if self.catalogue is None:  # a job on a cluster, which makes no target
                return []
            with ending_at_a_fault():
                return [str(path) for path in files_of(self.needs_of(target), self.formats)]

        return of_the_target

    def _task(self, job: str, wildcards: Wildcards) -> Task | None:
        return self.tasks.find(job, JOBS[job].task_name(wildcards))

    def _ticket(self, job: str, wildcards: Wildcards) -> Ticket | None:
        path = _ticket_file(job, JOBS[job].task_name(wildcards))
        return Ticket.model_validate(read_json(path)) if path.exists() else None

    def _instruct(self, task: Task) -> None:
        """Write a task's instructions now, so that a fault in them shows before any job has begun.

        For a cluster it also writes the task's ticket, from which the job there learns its inputs without planning.
        """
        # Reading the property `task.instructions` writes the file, and gives its path.
        ticket = Ticket(inputs=task.inputs, instructions=task.instructions, forecast=task.recipe.forecast())
        runs_on_a_cluster = self._executes() and not self.workflow.local_exec
        if runs_on_a_cluster:
            write_json(_ticket_file(task.job.name, task.name), ticket.model_dump())

    def _inputs_of(self, task: Task) -> Inputs:
        """Return a task's inputs, divided so that Snakemake's comparison of times runs it just if it is stale.

        Snakemake ignores the times of `ancient` inputs. The file `CLOCK` is newer than every output, so a task that has
        it as a `timed` input runs.
        """
        # A job that keeps no receipt, such as a batch's, names its output for the content. So one that exists is right.
        has_only_to_exist = bool(task.outputs) and not task.job.keeps_receipt and not task.recipe.is_outdated
        if has_only_to_exist:
            return Inputs(ancient=[*task.inputs, str(CLOCK)])
        if task.is_stale:
            return Inputs(timed=[*task.inputs, str(CLOCK)])
        if self._may_rerun_fresh_tasks:  # as under --forcerun: this task must run if an input is made again
            return Inputs(timed=task.inputs, ancient=[str(CLOCK)])
        # The task is up to date. Without inputs, Snakemake need not build the graph behind it.
        return Inputs() if self._hides_fresh_tasks else Inputs(ancient=task.inputs)

    def inputs(self, job: str, wildcards: Wildcards) -> Inputs:
        """Return the inputs of the job's task with these wildcards, such that Snakemake runs it just if it is stale.

        A task that may run is also made ready: its instructions are written, and its files that are dated in the future
        are backdated. If there is no such task, the input is one that nothing can make.
        """
        with ending_at_a_fault():
            if self.catalogue is None:  # a job on a cluster, which goes by the ticket that the planner wrote
                ticket = self._ticket(job, wildcards)
                return Inputs(ancient=ticket.inputs) if ticket else NO_TASK
            task = self._task(job, wildcards)
            if task is None:
                return NO_TASK
            if task.is_stale or self._may_rerun_fresh_tasks:
                self._instruct(task)
                if self._executes():
                    clock.bring_back([*task.inputs, *task.outputs])
            return self._inputs_of(task)

    def command(self, job: str, wildcards: Wildcards) -> str:
        """Return the shell command that starts a task, without its last argument, the log's path.

        If there is no such task, it returns the command `false`, which fails.
        """
        with ending_at_a_fault():
            # A job on a cluster has no catalogue, and goes by the ticket that the planner wrote.
            found = self._task(job, wildcards) if self.catalogue else self._ticket(job, wildcards)
            return job_command(found.instructions) if found else "false"

    def forecast(self, job: str, wildcards: Wildcards) -> Forecast:
        """Return the memory and time that a task asks for."""
        with ending_at_a_fault():
            if self.catalogue is None:  # a job on a cluster, which goes by the ticket that the planner wrote
                ticket = self._ticket(job, wildcards)
                return ticket.forecast if ticket else Forecast()
            task = self._task(job, wildcards)
            return task.recipe.forecast() if task else Forecast()
