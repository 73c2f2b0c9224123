"""A run reads only the sweeps that it is asked for, and goes by no file's time."""

import os
import re
import time
from pathlib import Path

import pandas as pd
import pytest

from resketch.pipeline.run import RULES
from resketch.pipeline.table import JOBS
from tests.support import SNAKEMAKE, make_project, run, stamps, write

pytestmark = pytest.mark.usefixtures("here", "quick_jobs")
SWEEP = """experiment: least_squares
trials: 8
parameters: {problem: {kind: file, path: ../../t.csv, target: y}, sketch: countsketch, k: %d}
claims: [{name: c, check: min(ratio) >= 0.5}]
"""
OUTPUTS = ("results/**/*", "figures/*", "data/*")


def write_table(last):
    write("t.csv", "x,y\n" + "".join(f"{i % 7},{i * i % 5}\n" for i in range(30)) + f"1,{last}\n")


def date_every_file(hours):
    """Date each file so many hours from now. `hours` is a function of the file's place in the listing."""
    for number, path in enumerate(sorted(Path().rglob("*"))):
        os.utime(path, (time.time() + 3600 * hours(number),) * 2)


def summary():
    return pd.read_csv("results/a/summary.csv").iloc[0]


def test_every_job_has_a_rule_of_its_name():
    text = "".join(path.read_text("utf-8") for path in RULES.glob("*.smk"))
    assert set(re.findall(r"^rule (\w+):", text, re.MULTILINE)) - {"openml", "papers", "check"} == set(JOBS)


@pytest.mark.long
def test_the_times_of_files_neither_hide_an_edit_nor_cause_work(here):
    make_project(here, {"a": SWEEP % 10})
    write_table(1)
    run(SNAKEMAKE, "-c2")
    first, figure = summary(), Path("figures/a.png").read_bytes()
    first_record = Path("results/a/provenance.json").read_text("utf-8")

    date_every_file(lambda number: number % 7 - 3)
    assert "Nothing to be done" in run(SNAKEMAKE, "-c2")

    date_every_file(lambda number: 3)
    write_table(9)
    before = stamps(*OUTPUTS)
    assert "rule plot" in run(SNAKEMAKE, "-n") and stamps(*OUTPUTS) == before
    run(SNAKEMAKE, "-c2")
    assert summary()["mean"] != first["mean"] and Path("figures/a.png").read_bytes() != figure

    date_every_file(lambda number: 3)
    write("config/sweeps/a.yaml", SWEEP % 15)  # its data, which is not read again, lies in the future
    run(SNAKEMAKE, "-c2")
    assert summary()["k"] == 15

    write("results/a/provenance.json", first_record)  # as when an older copy of the folder is put back
    run(SNAKEMAKE, "-c2")
    assert Path("results/a/provenance.json").read_text("utf-8") != first_record


@pytest.mark.long
def test_only_the_sweeps_behind_the_target_are_read_and_a_users_rule_may_make_a_figure(here):
    make_project(here, {"a": SWEEP % 10, "broken": "experiment: nonsense"})
    write_table(1)
    with open("Snakefile", "a", encoding="utf-8") as file:
        file.write('\nrule own:\n    output: "figures/own.png"\n    shell: "touch {output}"\n')
    run(SNAKEMAKE, "-c2", "figures/a.png", "figures/own.png")
    assert len(stamps("figures/*.png")) == 2
    assert "no sweep of this run gives that file" in run(SNAKEMAKE, "-n", "results/a/required_k.csv", status=1)
    assert "Error: config/sweeps/broken.yaml, line 1" in run(SNAKEMAKE, "-n", status=1)

    before = stamps("results/a/batches/*"), stamps("figures/a.png")
    run(SNAKEMAKE, "-c2", "figures/a.png", "--forcerun", "aggregate")
    assert stamps("results/a/batches/*") == before[0] and stamps("figures/a.png") != before[1]
