# What every rule shares. A rule has the name of its row in resketch/pipeline/table.py.

from resketch.pipeline.rules import python_module
from resketch.pipeline.table import JOBS

RUN.workflow = workflow


def inputs(job):
    """Return the input function of a job. resketch/pipeline/clock.py says why some inputs are ancient."""

    def of_the_task(wildcards):
        found = RUN.inputs(job, wildcards)
        return [*found.timed, *map(ancient, found.ancient)]

    return of_the_task


def outputs(job):
    """Return a job's outputs, with wildcards that each stand for one name in a path."""
    return JOBS[job].paths({name: "{%s,[^/]+}" % name for name in JOBS[job].wildcards()}, RUN.formats)


def log_file(job):
    parts = [job, *("{%s}" % name for name in JOBS[job].wildcards())]
    return f".resketch/logs/{'/'.join(parts)}.log"


def command(job):
    return lambda wildcards: RUN.command(job, wildcards)


def memory(job):
    return lambda wildcards: RUN.forecast(job, wildcards).memory_mb


def minutes(job):
    return lambda wildcards: RUN.forecast(job, wildcards).minutes


def longest_first(job):
    """Return the priority of a batch. It is below the 1 of the small jobs that follow, so that those never pile up.

    On each pass the scheduler looks at every input of every waiting job, and under a rate limit each finished job adds
    further passes.
    """

    def of_the_task(wildcards):
        seconds = RUN.forecast(job, wildcards).seconds
        return seconds / (1 + seconds)

    return of_the_task
