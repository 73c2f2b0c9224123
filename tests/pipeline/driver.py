"""Bring a sweep's summary up to date by the real planner and jobs, without the start-up of Snakemake."""

import subprocess
import sys
from pathlib import Path

from resketch.pipeline import jobs, tasks
from resketch.pipeline.plan import plan_sweeps, sources_of
from resketch.sweeps import Project, load_sweep


def summarise(file):
    project = Project(Path.cwd())
    sweep = load_sweep(Path(file), project)
    tasks.start_clock()
    (plan,) = plan_sweeps({sweep.name: sweep}, project, ()).values()
    for source in sources_of(sweep.cells):
        if not source.prepared_path().exists():
            source.prepare()
    for order in plan.orders.values():
        subprocess.run([sys.executable, "-P", "-m", "resketch.pipeline.jobs", order.task, "job.log"], check=True)
    if plan.orders or plan.task.stale:
        jobs.perform(plan.task.file)


if __name__ == "__main__":
    summarise(sys.argv[1])
