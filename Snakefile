"""Every figure, table and claim, from the sweeps in config/sweeps. Run it with `snakemake --cores N`."""

import sys
from pathlib import Path

# A checkout runs its own source. Anywhere else, the installed package brings the rules.
HERE = str(workflow.current_basedir)
if Path(HERE, "src", "resketch").is_dir():
    sys.path.insert(0, str(Path(HERE, "src")))

from resketch.pipeline.run import RULES, start

RUN = start(HERE, config, workflow.is_main_process, workflow)


include: RULES / "common.smk"
include: RULES / "data.smk"
include: RULES / "trials.smk"
include: RULES / "figures.smk"
include: RULES / "report.smk"


rule all:
    default_target: True
    localrule: True
    input:
        "results/report.html",  # it needs every figure, table and claim
