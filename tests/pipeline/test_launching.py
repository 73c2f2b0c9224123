"""How `resketch run` starts Snakemake, and Snakemake its jobs."""

import sys
from pathlib import Path

import pytest

from resketch.pipeline import warm
from resketch.pipeline.launch import launch
from resketch.pipeline.plan import plan_sweep
from resketch.pipeline.run import SWEEPS_VARIABLE, job_command
from resketch.sweeps import Project
from tests.support import run, stamps, sweep_of

pytestmark = pytest.mark.usefixtures("here")

SWEEP = "experiment: least_squares\ntrials: 5\nparameters: {problem: toy, sketch: gaussian, k: 4}\n"


@pytest.mark.parametrize(
    ("flags", "limit"),
    [([], None), (["--max-jobs-per-timespan", "7/1s"], 7), (["--executor", "touch"], 100)],
    ids=["local", "the user's own", "another executor"],
)
def test_only_local_jobs_are_freed_of_snakemakes_default_rate_limit(flags, limit, monkeypatch):
    seen = []
    monkeypatch.setenv(SWEEPS_VARIABLE, "[]")
    monkeypatch.setattr("snakemake.cli.args_to_api", lambda arguments, _: seen.append(arguments.max_jobs_per_timespan))
    launch([], extra=flags)
    assert [rate and rate.max_jobs for rate in seen] == [limit]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the warm process")
@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.parametrize("helper", ["there", "gone"])
def test_a_relayed_job_does_its_work_and_reports_its_status(helper, monkeypatch):
    if helper == "gone":
        monkeypatch.setenv(warm.VARIABLE, "no such socket")
    (order,) = plan_sweep(sweep_of(SWEEP), Project(Path.cwd())).orders.values()
    run(["sh", "-c", f"{job_command(order.task)} 'é b.log'"])
    assert len(stamps("results/mine/batches/*.npz")) == 1 and Path("é b.log").read_text().startswith("done")
    assert "lost.json" in run(["sh", "-c", f"{job_command('lost.json')} job.log"], status=1)
