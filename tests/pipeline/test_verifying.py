"""Stored trials of a user's code are reused only when a few of them, computed again, are the same.

The plug-ins here read a number from the environment, which no sign of a change can show.
"""

import dataclasses
import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from resketch.changes import differences
from resketch.experiments import Injectivity, simulate
from resketch.pipeline import replayer
from resketch.pipeline.plan import plan_sweeps
from resketch.pipeline.records import TrialSettings
from resketch.pipeline.replaying import Sample, first_few, replay
from resketch.results.batches import read_batch
from tests.support import DRIVER, RESKETCH, SNAKEMAKE, compute, make_project, run, stamps, sweep_of, write

pytestmark = pytest.mark.usefixtures("here")

PLUGIN = """
import os
import resketch

@resketch.experiment
def mine(rng, *, listens: bool = True, at: float = 0.0):
    level = float(os.environ["LEVEL"]) if listens else 1.0
    return {"value": level * (1 + rng.random() / 100), "far": (level if at > 5 else 1.0) * at}
"""
SWEEP = "plugins: [mine.py]\nexperiment: mine\ntrials: 40\nparameters: {listens: [true, false]}\n"
BATCHES = "results/s/batches/*"


def at_level(level, program=DRIVER, *arguments):
    """Run with this hidden number, and return what was printed."""
    return run(program, *(arguments or ["s.yaml"]), env={**os.environ, "LEVEL": str(level)})


def means(metric="value"):
    return pd.read_csv("results/s/summary.csv").query("metric == @metric")["mean"].tolist()


@pytest.mark.long
def test_a_cell_that_differs_is_redone_alone_and_one_line_says_why():
    write("mine.py", PLUGIN)
    write("s.yaml", SWEEP)
    assert at_level(1e-20) == ""
    first = stamps(BATCHES)
    (line,) = at_level(2e-20).splitlines()  # a tiny value is no rounding
    assert line.startswith("s [listens") and "value of trial 0 is stored as 1.0" in line and "gives 2.0" in line
    assert means() == pytest.approx([2e-20, 1], rel=0.01, abs=0)
    (new,) = stamps(BATCHES).keys() - first.keys()
    assert [piece.generation for piece in read_batch(Path(new)).header.pieces] == [1]

    before = stamps("results/**/*")
    assert at_level(2e-20) == "" and stamps("results/**/*") == before
    at_level(3e-20)
    assert new not in stamps(BATCHES) and first.keys() < stamps(BATCHES).keys()  # that holds the other cell


@pytest.mark.long
def test_a_summary_is_not_kept_when_its_batches_are_gone_and_each_batch_is_verified():
    write("mine.py", PLUGIN)
    write("s.yaml", SWEEP)
    at_level(1)
    shutil.rmtree("results/s/batches")
    at_level(2)
    assert means() == pytest.approx([2, 1], rel=0.01)

    # As if the number had changed during a run: the first 40 trials are right, and the next 40 are not.
    early = set(stamps(BATCHES))
    write("s.yaml", SWEEP.replace("40", "80"))
    at_level(2)
    (late,) = stamps(BATCHES).keys() - early
    kept = Path(late).read_bytes()
    shutil.rmtree("results/s/batches")
    write("s.yaml", SWEEP)
    at_level(3)
    Path(late).write_bytes(kept)
    write("s.yaml", SWEEP.replace("40", "80"))
    assert "value of trial 40 is stored as 2.0" in at_level(3)
    assert means() == pytest.approx([3, 1], rel=0.01)


@pytest.mark.long
def test_plain_snakemake_redoes_all_that_follows_and_a_dry_run_changes_nothing(here):
    claim = "claims: [{name: c, check: max(value) <= 1.5}]\n"
    make_project(here, {"s": SWEEP.replace("mine.py", "../../mine.py") + claim})
    write("mine.py", PLUGIN)
    at_level(1, SNAKEMAKE, "-c2")
    before, figure = stamps("results/**/*", "figures/*"), Path("figures/s.png").read_bytes()
    assert "Nothing to be done" in at_level(1, SNAKEMAKE, "-c2")
    at_level(2, SNAKEMAKE, "-n")
    assert stamps("results/**/*", "figures/*") == before

    assert "computed again" in at_level(2, SNAKEMAKE, "-c2", "results/s/summary.csv")
    assert not Path("results/s/claims.csv").exists()  # it was of the old trials
    assert "computed again" not in at_level(2, SNAKEMAKE, "-c2")
    assert pd.read_csv("results/claims.csv").verdict.tolist() == ["contradicted"]
    assert Path("figures/s.png").read_bytes() != figure and "contradicted" in Path("results/report.html").read_text()


@pytest.mark.long
def test_a_search_is_verified_on_its_witness_which_goes_away_with_its_claim():
    sweep = "plugins: [mine.py]\nexperiment: mine\ntrials: 40\nparameters: {at: 0.0}\nsearch: {inputs: 20}\n"
    claim = "claims: [{name: c, check: median(far) <= 7, for_all: {at: {from: 0, to: 6}}}]\n"
    write("mine.py", PLUGIN.replace("level * (1 + rng", "(1 + rng"))  # so the sweep's own cell never differs
    write("s.yaml", sweep + claim)
    assert "c: supported" in at_level(1, RESKETCH, "run", "s.yaml")
    searches = stamps("results/s/searches/*")
    assert " again." not in at_level(1, RESKETCH, "run", "s.yaml") and stamps("results/s/searches/*") == searches

    said = at_level(2, RESKETCH, "run", "s.yaml")
    assert "s [c]: on its witness, far of trial 0" in said and "c: contradicted" in said
    assert "again" not in at_level(2) and stamps("results/s/witnesses/s_c.yaml")
    write("s.yaml", sweep)
    at_level(2)
    assert not stamps("results/s/witnesses/*")


def test_code_that_ends_its_process_or_fails_counts_as_different():
    write("dies.py", "import os\nos._exit(3)\n")
    write("fails.py", "1 / 0\n")
    sample = a_sample()
    samples = [dataclasses.replace(sample, plugins=(file,)) for file in ("dies.py", "fails.py")]
    dies, fails, sound = replayer.replay_apart([*samples, sample])
    assert dies.endswith("the process was ended") and "fails.py, line 1: ZeroDivisionError" in fails and sound is None


def test_a_sweep_with_no_users_code_starts_no_process(monkeypatch):
    sweep = sweep_of("experiment: least_squares\ntrials: 5\nparameters: {problem: toy, sketch: gaussian, k: 4}\n")
    compute(sweep)
    monkeypatch.setattr(replayer.subprocess, "run", lambda *_, **__: pytest.fail("a process was started"))
    assert not plan_sweeps([sweep], 4, verifies=True)[0].missing


def a_sample(sketch="srtt"):
    cell = Injectivity(subspace={"kind": "random", "n": 16, "r": 2}, sketch=sketch, k=4)
    values = {metric: column[:3] for metric, column in simulate(cell, 100, seed=1).items()}
    return Sample(cell.describe(), TrialSettings(seed=1, method="fast"), (), range(3), values, facts=cell.facts())


@pytest.mark.parametrize("sketch", ["gaussian", "srtt", "countsketch", "rademacher", "uniform_sampling"])
def test_a_replay_agrees_whether_or_not_a_short_block_begins_with_the_same_draws(sketch):
    sample = a_sample(sketch)
    moved = {**sample.values, "beta": sample.values["beta"] * [1, 1, 1 + 3e-6]}
    same, other = replay([sample, dataclasses.replace(sample, values=moved)], forgives_rounding=False)
    assert same is None and other.startswith("beta of trial 2 is stored as")


def test_a_replay_compares_skips_and_facts():
    sample = a_sample()
    too_wide = {**sample.cell, "k": 20}
    changes = [
        {"cell": too_wide},
        {"values": {}},
        {"cell": too_wide, "values": {}},
        {"facts": {**sample.facts, "dimension": 3}},
    ]
    assert replay([dataclasses.replace(sample, **change) for change in changes], forgives_rounding=False) == [
        "today's code skips it",
        "it was skipped, and today's code runs it",
        None,
        "the fact dimension is stored as 3, and today's code gives 2",
    ]


def test_only_a_check_forgives_rounding_and_facts_are_compared_at_any_depth():
    now, stored = {"error": np.array([1e-16, np.inf])}, {"error": np.array([3e-16, np.inf])}
    assert differences.in_trials(now, stored, range(2), forgives_rounding=True) is None
    assert "trial 0" in differences.in_trials(now, stored, range(2), forgives_rounding=False)
    facts = {"laws": {"x": {"name": "norm", "scale": 1.0}}, "spectrum": [1.0, 1e-17], "basis": 1.0}
    assert differences.in_facts({**facts, "spectrum": [1.0, 2e-17], "basis": 2.0}, facts, False) is None
    assert "laws" in differences.in_facts({**facts, "laws": {"x": {"name": "norm", "scale": 2.0}}}, facts, False)


@pytest.mark.parametrize(("stored", "replayed"), [(1, 1), (59, 1), (60, 2), (10**6, 3)])
def test_a_small_share_of_a_batch_is_replayed(stored, replayed):
    assert first_few(7, 7 + stored) == range(7, 7 + replayed)
