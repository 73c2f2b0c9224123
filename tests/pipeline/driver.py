"""Bring a sweep's summary up to date by the real planner and jobs, without the start-up of Snakemake."""

import subprocess
import sys
from pathlib import Path

from resketch.pipeline import jobs
from resketch.pipeline.catalogue import Catalogue
from resketch.pipeline.plan import Plans
from resketch.pipeline.tasks import Tasks
from resketch.sweeps import Project


def summarise(file):
    tasks = Tasks(Plans(Catalogue(Project(Path.cwd()), [file]), verifies=True))
    summary = tasks.find("aggregate", file.stem)
    if not summary.is_stale:
        return
    for source in tasks.plans.catalogue.sources.values():
        if not source.prepared_path().exists():
            source.prepare()
    for name, missing in tasks.plans.of(file.stem).missing.items():
        batch = tasks.find("find_witness" if missing.order.search else "trials", f"{file.stem}/{name}")
        subprocess.run(
            [sys.executable, "-P", "-m", "resketch.pipeline.jobs", batch.instructions, "job.log"], check=True
        )
    jobs.perform(summary.instructions)


if __name__ == "__main__":
    summarise(Path(sys.argv[1]))
