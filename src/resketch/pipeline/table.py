"""The table of jobs. A new job needs its function in `work.py`, a row here with its recipe, and a rule.

A job is a kind of work, such as `plot`, and has a rule of the same name under workflow/rules. A task is one piece of
that work, such as the plot named `my_sweep`.
"""

import string
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from resketch.machine.paths import CLAIM_FILES, REQUIRED_K
from resketch.pipeline import recipes, work
from resketch.pipeline.outputs import ALL, Need
from resketch.pipeline.plan import Plans

_FORMAT = "{format}"


@dataclass(frozen=True)
class Job:
    work: Callable[..., None]
    recipe: Callable[[Plans, str], recipes.Recipe | None]
    """It gives a task's inputs, arguments and settings."""
    outputs: Sequence[str]
    """A path with `{format}` stands for one in each format of figure. Any other wildcards make up the task's name."""
    stage: str | None
    """Its code, by the name in `changes/fingerprints.py`."""
    seconds: float = 0.5
    """Its rough weight in the progress bar, besides any trials."""
    keeps_receipt: bool = True
    """False if the name of its output says all that it holds, so that one which exists is right."""
    watches_its_plugins: bool = False
    """Whether its function loads its plug-ins, and stores what they depend on in its own output."""

    @property
    def name(self) -> str:
        return self.work.__name__

    def wildcards(self) -> list[str]:
        """Return the wildcards that make up a task's name: those in the path of the first output, but for `format`."""
        if not self.outputs:
            return []
        fields = (field for _, field, _, _ in string.Formatter().parse(self.outputs[0]))
        return [field for field in fields if field and field != "format"]

    def task_name(self, wildcards: Mapping[str, str]) -> str:
        """Return the name of the task that has these values of the wildcards."""
        return "/".join(wildcards[wildcard] for wildcard in self.wildcards()) or ALL

    def paths(self, values: Mapping[str, str], formats: Sequence[str]) -> list[str]:
        """Return its outputs, with these values in place of the wildcards. A figure has one in each of `formats`."""
        paths = []
        for output in self.outputs:
            if _FORMAT in output:
                paths += [output.format(**values, format=ending) for ending in formats]
            else:
                paths.append(output.format(**values))
        return paths

    def paths_of(self, task: str, formats: Sequence[str]) -> list[str]:
        """Return the outputs of the task of this name."""
        return self.paths(dict(zip(self.wildcards(), task.split("/"), strict=False)), formats)


def _in_sweep(*files: str) -> list[str]:
    return [f"results/{{sweep}}/{file}" for file in files]


def _batch_job(function: Callable[..., None], folder: str, stage: str) -> Job:
    """Return the row of a job that writes one batch into this folder of a sweep's results."""
    outputs = _in_sweep(f"{folder}/{{batch}}.npz")
    return Job(function, recipes.batch, outputs, stage, keeps_receipt=False, watches_its_plugins=True)


_ROWS = (
    # A download is vouched for by its checksum, and not by our code.
    Job(
        work.fetch,
        recipes.fetch,
        ["data/openml/{id}.arff", "data/openml/{id}.json"],
        stage=None,
        seconds=10,
        keeps_receipt=False,
    ),
    Job(work.prepare, recipes.prepare, ["data/{source}.npz"], stage="data", seconds=1, keeps_receipt=False),
    _batch_job(work.trials, "batches", stage="trials"),
    _batch_job(work.find_witness, "searches", stage="search"),
    Job(
        work.aggregate,
        recipes.aggregate,
        _in_sweep("trials.parquet", "summary.csv", "summary.tex", "provenance.json"),
        stage="summary",
    ),
    Job(work.required_k, recipes.required_k, _in_sweep(REQUIRED_K), stage="summary"),
    Job(work.judge, recipes.judge, _in_sweep(*CLAIM_FILES), stage="claims", seconds=1),
    Job(work.witnesses, recipes.witnesses, _in_sweep("witnesses/witnesses.csv"), stage="witnesses", seconds=2),
    Job(work.plot, recipes.plot, ["figures/{figure}.{format}"], stage="figure", seconds=2),
    Job(
        work.table,
        recipes.table,
        ["results/tables/{table}.csv", "results/tables/{table}.tex"],
        stage="claims",
        seconds=1,
    ),
    Job(work.figure_index, recipes.figure_index, ["figures/README.md"], stage="index"),
    Job(work.claims, recipes.claims, ["results/claims.csv", "results/tables/claims.tex"], stage="claims"),
    Job(work.report, recipes.report, ["results/report.html"], stage="report"),
    # It writes the claims and the report as well, but a file can have only one rule. So it has none, and always runs.
    Job(work.search, recipes.search, [], stage="report", keeps_receipt=False),
)
JOBS = {job.name: job for job in _ROWS}


def files_of(needs: Iterable[Need], formats: Sequence[str]) -> list[Path]:
    """Return the outputs of these tasks."""
    return [Path(path) for need in needs for path in JOBS[need.job].paths_of(need.name, formats)]
