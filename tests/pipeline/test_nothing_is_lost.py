"""After any sequence of ordinary commands, edits and deletions, a plain run gives what a fresh folder gives, and
no trial that was still valid has been computed twice.

The property runs the real planner and jobs under a small model of Snakemake, so that it can afford many sequences.
The tests after it run Snakemake itself.
"""

import contextlib
import dataclasses
import os
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from resketch.pipeline import clock, jobs
from resketch.pipeline.catalogue import Catalogue
from resketch.pipeline.plan import Plans
from resketch.pipeline.table import JOBS
from resketch.pipeline.tasks import Tasks
from resketch.sweeps import Project
from tests.support import RESKETCH, ROOT, SNAKEMAKE, make_project, missing_batches, run, stamps, write

SWEEP = """experiment: least_squares
trials: {trials}
parameters: {{problem: {{kind: file, path: ../../t.csv, target: y}}, sketch: gaussian, k: {k}}}
claims: [{{name: c, check: max(ratio) <= {most}}}]
"""
FIRST = {"trials": 20, "k": "[4, 8]", "most": 50, "rows": 30, "seed": 1}
EDITS = {"trials": [10, 20, 40], "k": ["[4, 8]", "[8, 16]", "4"], "most": [1, 50], "rows": [30, 31], "seed": [1, 2]}
DELETIONS = ["results/a/summary.csv", "results/a/claims.csv", "results/claims.csv", "figures", "data", ".resketch"]
COMMANDS = ["run", "dry run", "dry run, seed 5", "run, seed 5", "summary alone", "touch", "forceall", "killed"]
STEPS = st.one_of(
    st.sampled_from(COMMANDS),
    st.sampled_from(DELETIONS),
    st.sampled_from([(key, value) for key, values in EDITS.items() for value in values]),
)
COMPARED = ["results/a/summary.csv", "results/a/claims.csv", "results/claims.csv", "figures/a.png"]


def lay_out(state):
    write("config/config.yaml", f"seed: {state['seed']}\nformats: [png]\nbatch_seconds: 1e-3")
    write("config/sweeps/a.yaml", SWEEP.format(**state))
    write("t.csv", "x,y\n" + "".join(f"{i % 7},{i * i % 5}\n" for i in range(state["rows"])))


def command(name, computed):
    """Under this model of Snakemake, the tasks run that are stale when the command begins, and no others."""
    project = Project(Path.cwd(), overrides={"seed": 5} if "seed 5" in name else {})
    clock.start()
    tasks = Tasks(Plans(Catalogue(project), verifies=True))
    stages = [("aggregate", "a"), ("judge", "a"), ("plot", "a"), ("claims", "all"), ("report", "all")]
    asked = [tasks.find(*stage) for stage in stages[: 1 if name == "summary alone" else None]]
    due = [task for task in asked if task.is_stale or name == "forceall"]
    if "dry run" in name or name == "touch":  # the model has no times, so a touch is no more than a reading
        return
    for task in due:
        for batch in missing_batches(tasks, "a") if task.job.name == "aggregate" else ():
            assert not any(map(os.path.exists, batch.outputs))
            jobs.perform(batch.instructions)
            for unit in batch.recipe.arguments()["order"].units:
                computed.update((cell, trial) for cell in unit.cells for trial in range(unit.start, unit.stop))
            if name == "killed":
                return
        jobs.perform(task.instructions)


def contents():
    return {path: Path(path).read_bytes() for path in COMPARED}


@settings(max_examples=25)
@given(st.lists(STEPS, min_size=2, max_size=9))
@example([("most", 1), "dry run", ("most", 50)])
@example([("seed", 2), "summary alone", "touch", ("seed", 1), "dry run, seed 5"])
@example([("rows", 31), "killed", "data", ("rows", 30), ".resketch"])
@pytest.mark.long
def test_any_history_ends_as_a_fresh_folder_does(steps):
    def quick_figure(name, sweeps, formats):
        write(
            "figures/a.png", "".join(Path(f"results/a/{file}").read_text() for file in ("summary.csv", "claimed.json"))
        )

    quick_figure.__name__, state, computed = "plot", dict(FIRST), Counter()
    with (
        tempfile.TemporaryDirectory() as used,
        tempfile.TemporaryDirectory() as fresh,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setitem(JOBS, "plot", dataclasses.replace(JOBS["plot"], work=quick_figure))
        with contextlib.chdir(used):
            lay_out(state)
            for step in ("run", *steps, "run"):
                if isinstance(step, tuple):
                    lay_out(state := {**state, step[0]: step[1]})
                elif step in DELETIONS:
                    shutil.rmtree(step) if os.path.isdir(step) else Path(step).unlink(missing_ok=True)
                else:
                    command(step, computed)
            ended = contents()
        with contextlib.chdir(fresh):
            lay_out(state)
            command("run", Counter())
            assert ended == contents()
    assert max(computed.values()) == 1


def everything():
    return stamps("results/**/*", "figures/*", "data/*", "data/.*")


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_dry_runs_touch_and_deletions_do_no_harm_under_snakemake_itself(here):
    make_project(here, {})
    lay_out(FIRST)
    write("config/config.yaml", "formats: [png]")
    run(SNAKEMAKE, "--cores", "2")
    write("data/.x.partial", "a user's own")
    before, first = everything(), contents()

    run(SNAKEMAKE, "-n", "--config", "seed=5")
    write("config/sweeps/a.yaml", SWEEP.format(**{**FIRST, "most": 1}))
    assert "judge" in run(SNAKEMAKE, "-n")
    write("config/sweeps/a.yaml", SWEEP.format(**FIRST))
    assert "Nothing to be done" in run(SNAKEMAKE, "--cores", "2")
    assert everything() == before
    run(RESKETCH, "check")

    Path("results/tables/claims.tex").unlink()
    write("results/.0123456789ab.partial", "a killed job's")
    write("config/sweeps/a.yaml", SWEEP.format(**{**FIRST, "most": 1}))
    run(SNAKEMAKE, "--cores", "2", "--touch")
    run(SNAKEMAKE, "--cores", "2")
    assert pd.read_csv("results/claims.csv").verdict.tolist() == ["contradicted"]
    assert contents()["results/a/summary.csv"] == first["results/a/summary.csv"]
    assert stamps("results/a/batches/*").keys() == {path for path in before if "batches" in path}
    assert Path("results/tables/claims.tex").exists() and Path("data/.x.partial").exists()
    assert not Path("results/.0123456789ab.partial").exists()

    Path("results/claims.csv").unlink()
    run(SNAKEMAKE, "--cores", "2")
    assert Path("results/claims.csv").exists()
    write("data/openml/7.arff", "")
    write("data/mine.npz", "")
    run(["make", "-f", str(ROOT / "Makefile"), "clean"])
    assert {
        str(path) for folder in ("results", "figures", "data", ".resketch") for path in Path(folder).rglob("*.*")
    } == {
        "data/.x.partial",
        "data/mine.npz",
        "data/openml/7.arff",
        "figures/README.md",
    }
