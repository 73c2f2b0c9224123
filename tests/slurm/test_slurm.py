"""A sweep through a real Slurm. `make test-slurm` installs and starts the cluster, then runs this."""

import os
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import RESKETCH, ROOT, run, write

SWEEP = """
plugins: [my_sketch.py]
experiment: least_squares
trials: 300
parameters:
  problem: [heavy_rows, {kind: file, path: t.csv, target: y}]
  sketch: [gaussian, balanced]
  k: [16, 32]
"""
WITHOUT_ACCOUNTING = (
    "--slurm-status-command squeue --slurm-init-seconds-before-status-checks 1 --seconds-between-status-checks 1"
)


@pytest.mark.slurm
def test_slurm_gives_the_summary_of_a_local_run(here):
    write("a.yaml", SWEEP)
    write("t.csv", "x,z,y\n" + "".join(f"{i % 7},{i % 11},{i % 5}\n" for i in range(100)))
    shutil.copy(ROOT / "examples" / "my_sketch.py", here)
    shutil.copytree(here, here.parent / "local")

    run(RESKETCH, "run", "a.yaml", cwd=here.parent / "local")
    run(RESKETCH, "run", "a.yaml", "--profile", "slurm", "--snakemake", WITHOUT_ACCOUNTING)

    assert Path("results/a/summary.csv").read_bytes() == (here.parent / "local/results/a/summary.csv").read_bytes()
    assert Path("figures/a.png").stat().st_size
    jobs = Path(os.environ["SLURM_TEST_JOBS"]).read_text().splitlines()
    assert len(jobs) == 2  # the table, and one batch: the profile makes batches long
    assert all("JobState=COMPLETED" in job and re.search(r"TimeLimit=\d+ .*mem=\d+", job) for job in jobs)


@pytest.mark.slurm
def test_on_slurm_a_users_stored_trials_are_verified_before_they_are_reused(here, monkeypatch):
    write("mine.py", "import os, resketch\n@resketch.experiment\ndef mine():\n    return {'x': int(os.environ['X'])}\n")
    write("b.yaml", "plugins: [mine.py]\nexperiment: mine\ntrials: 2\nparameters: {}\n")
    jobs = Path(os.environ["SLURM_TEST_JOBS"])
    for value, new_jobs in (("1", 1), ("1", 0), ("2", 1)):
        monkeypatch.setenv("X", value)
        before = len(jobs.read_text().splitlines())
        run(RESKETCH, "run", "b.yaml", "--profile", "slurm", "--snakemake", WITHOUT_ACCOUNTING)
        assert pd.read_csv("results/b/summary.csv")["mean"].item() == int(value)
        assert len(jobs.read_text().splitlines()) == before + new_jobs
