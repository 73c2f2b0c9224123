"""Work out each task of a run when it is first asked for: its inputs, its instructions, and whether it is stale.

Nothing is changed by this. A task's instructions are a file that is named by its own digest, so writing one disturbs
no other run.
"""

import functools
import os
from dataclasses import dataclass

from pydantic_core import to_jsonable_python

from resketch.changes import receipts
from resketch.changes.fingerprints import fingerprint
from resketch.machine.files import digest, write_json
from resketch.machine.paths import INSTRUCTIONS
from resketch.pipeline.plan import Plans
from resketch.pipeline.recipes import Recipe
from resketch.pipeline.records import Instructions
from resketch.pipeline.table import JOBS, Job

_TOO_LARGE_TO_TRACK = "trials.parquet"
"""It is too large to be read in every run, and provenance.json, which is tracked with it, holds its checksum."""
_REMADE_IF_EDITED = (".csv", ".json", ".html", ".md")
"""Such an output is made again if it is changed. A figure or a LaTeX table may be touched up by hand."""


@dataclass(frozen=True)
class Task:
    job: Job
    name: str
    recipe: Recipe
    inputs: list[str]
    outputs: list[str]
    tracked: list[str]
    """The files whose content its outputs depend on."""
    follows_a_stale_task: bool

    @functools.cached_property
    def code(self) -> str:
        return fingerprint(self.job.stage) if self.job.stage else ""

    @functools.cached_property
    def version(self) -> str:
        """A digest of all that its outputs depend on, but for the content of files. Without a receipt it is empty."""
        return digest([self.recipe.settings, self.tracked, self.code]) if self.job.keeps_receipt else ""

    @functools.cached_property
    def is_stale(self) -> bool:
        """Whether its outputs are missing, or are not what today's settings, code and inputs would give."""
        if self.recipe.is_outdated or not self.outputs or not all(map(os.path.exists, self.outputs)):
            return True
        if not self.job.keeps_receipt:  # an output's name then says all that it holds
            return False
        return self.follows_a_stale_task or not receipts.holds(self.job.name, self.name, self.version)

    @functools.cached_property
    def instructions(self) -> str:
        """The path of the file that tells its process what to do. The file is written when this is first asked for."""
        instructions = Instructions(
            job=self.job.name,
            name=self.name,
            arguments=to_jsonable_python(self.recipe.arguments()),
            plugins=list(self.recipe.plugins),
            code=self.code,
            version=self.version,
            tracked=self.tracked,
            vouched=[path for path in self.outputs if path.endswith(_REMADE_IF_EDITED)],
        ).model_dump()
        path = INSTRUCTIONS / f"{digest(instructions)}.json"
        if path.exists():
            os.utime(path)  # so that it is not taken for a leftover
        else:
            write_json(path, instructions, indent=None)
        return str(path)


class Tasks:
    """The tasks of one run."""

    def __init__(self, plans: Plans) -> None:
        self.plans = plans
        self._formats = plans.catalogue.project.formats()
        self._found: dict[tuple[str, str], Task | None] = {}

    def find(self, job: str, name: str) -> Task | None:
        """Return a task, or None if this run has none of that name."""
        if (job, name) not in self._found:
            recipe = JOBS[job].recipe(self.plans, name)
            self._found[job, name] = None if recipe is None else self._task(JOBS[job], name, recipe)
        return self._found[job, name]

    def _task(self, job: Job, name: str, recipe: Recipe) -> Task:
        """Return the task that a recipe describes, after finding the tasks that it needs.

        Their outputs are its inputs. Its tracked files are those whose change makes it stale: the files that the recipe
        `reads`, and the outputs of each need that `is_tracked`. It also notes whether such a need is stale itself.
        """
        inputs: list[str] = []
        tracked = [str(path) for path in recipe.reads]
        follows_a_stale_task = False
        for need in recipe.needs:
            files = JOBS[need.job].paths_of(need.name, self._formats)
            needed_task = self.find(need.job, need.name)
            if needed_task is None:  # a finished batch, or a sweep of another run
                files = [file for file in files if os.path.exists(file)]
            inputs += files
            if need.is_tracked:
                tracked += [file for file in files if not file.endswith(_TOO_LARGE_TO_TRACK)]
                follows_a_stale_task |= needed_task is not None and needed_task.is_stale
        return Task(job, name, recipe, inputs, job.paths_of(name, self._formats), tracked, follows_a_stale_task)
