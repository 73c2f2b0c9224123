"""What Snakemake reruns, and what it leaves alone."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.support import RESKETCH, SNAKEMAKE, make_project, run, stamps, write

SWEEP = "experiment: least_squares\ntrials: %d\n"
SWEEP += "parameters: {problem: {kind: geometric, n: 200, d: 8}, sketch: [gaussian, countsketch], k: %s}\n"
EVERYTHING = ("results/**/*", "figures/*")


def rewritten_by(*arguments):
    """The outputs that a run writes, with each sweep's batches as one name."""
    before = stamps(*EVERYTHING)
    run(SNAKEMAKE, "--cores", "2", *arguments)
    changed = {path for path, time in stamps(*EVERYTHING).items() if before.get(path) != time}
    return {str(Path(path).parent) if path.endswith(".npz") else path for path in changed}


def append(path, text):
    with open(path, "a", encoding="utf-8") as file:
        file.write(text)


@pytest.mark.long
def test_a_run_redoes_just_what_an_edit_touches(here):
    odd = "b $(touch hit) 'é'"
    make_project(here, {"a": SWEEP % (20, 16), odd: SWEEP % (20, 32)}, with_source=True)
    own = ("batches", "trials.parquet", "summary.csv", "summary.tex", "provenance.json")
    results = {name: {f"results/{name}/{file}" for file in own} for name in ("a", odd)}
    figures = {"figures/a.png", f"figures/{odd}.png", "results/report.html"}
    assert rewritten_by() == results["a"] | results[odd] | figures | {"figures/README.md"}
    assert not Path("hit").exists()

    shutil.rmtree(".snakemake")
    assert rewritten_by() == set()

    write("config/sweeps/a.yaml", SWEEP % (20, "[16, 24]"))
    assert rewritten_by() == results["a"] | {"figures/a.png", "results/report.html"}

    append("src/resketch/plots/style.py", "RC['font.size'] = 11\n")
    assert rewritten_by() == figures

    before = pd.read_csv("results/a/summary.csv")["mean"]
    append(
        "src/resketch/solvers/least_squares.py",
        "_true = residual_ratios\nresidual_ratios = lambda *given: 2 * _true(*given)\n",
    )
    assert rewritten_by("results/a/summary.csv") == results["a"]
    assert pd.read_csv("results/a/summary.csv")["mean"].equals(2 * before)
    assert len(list(Path("results/a/batches").iterdir())) == 1  # those of the old code are gone


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_one_core_and_two_give_identical_summaries(here):
    make_project(here, {"a": SWEEP % (6000, "[16, 100]")})
    outputs = []
    for cores, seconds in (("1", 100), ("2", 1)):
        shutil.rmtree("results", ignore_errors=True)
        run(SNAKEMAKE, "results/a/summary.csv", "--cores", cores, "--config", f"batch_seconds={seconds}")
        outputs.append((Path("results/a/summary.csv").read_bytes(), len(stamps("results/a/batches/*"))))
    assert outputs[0][0] == outputs[1][0]
    assert outputs[0][1] == 1 < outputs[1][1]


@pytest.mark.long
def test_a_bad_sweep_stops_the_run_before_any_job(here):
    make_project(here, {"a": SWEEP % (20, 16), "z": SWEEP % (20, -1)})
    for command in ([*SNAKEMAKE, "--cores", "2"], [*RESKETCH, "run"]):
        assert "Error: config/sweeps/z.yaml, line 3: parameters.k: must be" in run(command, status=1)
    assert not Path("results").exists()


@pytest.mark.long
def test_a_bad_table_stops_the_run_with_its_line(here):
    write("t.csv", "x,y\n1,2\n2,3\n3..5,4\n")
    write(
        "a.yaml",
        "experiment: least_squares\n"
        "parameters: {problem: {kind: file, path: t.csv, target: y}, sketch: gaussian, k: 2}",
    )
    assert "Error: t.csv, line 4, column 'x': '3..5' is not a number" in run(RESKETCH, "run", "a.yaml", status=1)
