"""The ways in which Snakemake's users are used to calling a workflow."""

import re
from pathlib import Path

import pandas as pd
import pytest

from resketch.machine.files import read_json
from tests.support import RESKETCH, ROOT, SNAKEMAKE, make_project, run, write

pytestmark = pytest.mark.usefixtures("here")

SWEEP = "experiment: least_squares\ntrials: %d\nparameters: {problem: geometric, sketch: gaussian, k: 100}\n"
HOST = """
module sketching:
    snakefile: "inner/Snakefile"
    config: {"seed": 3}
    %s

use rule * from sketching as sketching_*

rule paper:
    default_target: True
    input: "results/a/summary.csv"
    output: "paper.csv"
    shell: "cp {input} {output}"
"""


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_it_is_a_module_of_another_workflow_which_has_its_own_config_and_no_profile(here):
    (here / "inner").mkdir()
    make_project(here / "inner", {"a": SWEEP % 20})
    write("config/config.yaml", "samples: [x, y]")
    write("Snakefile", HOST % "")
    run(SNAKEMAKE, "--cores", "2")
    assert (
        pd.read_csv("paper.csv").trials.tolist() == [20] and read_json(Path("results/a/provenance.json"))["seed"] == 3
    )
    assert "Nothing to be done" in run(SNAKEMAKE, "--cores", "2")
    write("inner/config/sweeps/a.yaml", SWEEP % 30)
    run(SNAKEMAKE, "--cores", "2", "paper", "sketching_check")
    assert pd.read_csv("paper.csv").trials.tolist() == [30]
    write("Snakefile", HOST % 'prefix: "sub"')
    assert "cannot be a module with a `prefix`" in run(SNAKEMAKE, "-n", status=1)


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_another_directory_and_a_folder_named_default(here):
    write("default/notes.txt", "")
    write("a.yaml", SWEEP % 20 + "require: {ratio: 9, probability: 0.5}")
    output = run(RESKETCH, "run", "a.yaml", "--snakemake", "--directory out")
    assert "Smallest k" in output and output.rstrip().endswith(f"{here}/out/results/report.html")
    assert not Path("results").exists()
    run(RESKETCH, "check", cwd="out")


@pytest.mark.long
def test_config_beside_the_slurm_profile_keeps_its_long_batches(here):
    make_project(here, {"a": SWEEP % 200_000})
    profile = (ROOT / "workflow" / "profiles" / "slurm" / "config.yaml").read_text(encoding="utf-8")
    write("cluster/config.yaml", profile.replace("executor: slurm", "cores: 2"))

    def batches(setting):
        said = run(SNAKEMAKE, "-n", "--profile", "cluster", "--config", setting)
        return int(re.search(r"^trials +(\d+)$", said, re.MULTILINE)[1])

    assert batches("seed=5") == 1 and batches("batch_seconds=4") > 4


def test_an_error_in_a_configfile_names_that_file(here):
    make_project(here, {"a": SWEEP % 20})
    write("mine.yaml", "max_rows: 1e9\nsede: 4\n")
    assert "Error: mine.yaml, line 2: sede: unknown key 'sede'. Did you mean 'seed'?" in run(
        SNAKEMAKE, "-n", "--configfile", "mine.yaml", status=1
    )
