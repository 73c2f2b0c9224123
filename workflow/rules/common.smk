# What every rule shares. resketch/pipeline/tasks.py says how a job is instructed, and found to be stale.

from resketch.pipeline import tasks
from resketch.machine import paths
from resketch.pipeline.run import job_command, python_module

RESULT = ["results/{sweep}/trials.parquet", "results/{sweep}/summary.csv", "results/{sweep}/provenance.json"]


def task(job, wildcards):
    return RUN.tasks[job][wildcards[0] if len(wildcards) else "all"]


def command(job):
    """The words that start the job."""
    return lambda wildcards: job_command(task(job, wildcards).file)


def trials_command(wildcards):
    return job_command(RUN.order(wildcards.sweep, wildcards.batch).task)


def longest_first(wildcards):
    """A priority below 1, which the small jobs that follow a batch have, so that those never pile up. On each pass the
    scheduler looks at every input of every waiting job, and under a rate limit each finished job adds a pass a second."""
    seconds = RUN.order(wildcards.sweep, wildcards.batch).seconds
    return seconds / (1 + seconds)


def if_stale(job):
    """An input that is newer than the outputs just when their settings or code have changed."""
    return lambda wildcards: str(tasks.CLOCK) if task(job, wildcards).stale else ancient(str(tasks.CLOCK))


def summary_memory(wildcards):
    names = RUN.figures.get(wildcards[0]) or RUN.tables.get(wildcards[0], [])
    return 700 + max((RUN.plans[name].trials for name in names if name in RUN.plans), default=0) // 20_000
