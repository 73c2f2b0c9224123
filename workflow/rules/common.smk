# What every rule shares. A rule's inputs under .resketch/ change just when its settings or its code do.

from resketch.pipeline import paths
from resketch.pipeline.run import job_command

JOB = job_command()
RESULT = ["results/{sweep}/trials.parquet", "results/{sweep}/summary.csv", "results/{sweep}/provenance.json"]


wildcard_constraints:
    sweep=RUN.pattern(RUN.plans),
    claimed=RUN.pattern(RUN.claimed),
    figure=RUN.pattern(RUN.figures),
    table=RUN.pattern(RUN.tables),
    batch=RUN.batch_pattern(),


def summary_memory(wildcards):
    names = RUN.figures.get(wildcards[0]) or RUN.tables.get(wildcards[0], [])
    return 700 + max((RUN.plans[name].trials for name in names if name in RUN.plans), default=0) // 20_000
