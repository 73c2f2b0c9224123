# What every rule shares. A rule's inputs under .resketch/ change just when its settings or its code do.

from resketch.pipeline import paths
from resketch.pipeline.run import FIGURE_1, job_command

JOB = job_command()
RESULT = ["results/{sweep}/trials.parquet", "results/{sweep}/summary.csv", "results/{sweep}/provenance.json"]


wildcard_constraints:
    sweep=RUN.sweep_pattern(),
    batch=RUN.batch_pattern(),


def summary_memory(wildcards):
    return 700 + RUN.plans[wildcards.sweep].trials // 20_000
