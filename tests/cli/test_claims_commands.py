"""From a theorem in a sweep file to an exit status, by the real commands, in a folder that holds nothing else."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from resketch.errors import InputError
from tests.support import RESKETCH, ROOT, SNAKEMAKE, invoke, make_project, run, stamps, write

pytestmark = pytest.mark.usefixtures("here")

SWEEP = "experiment: least_squares\ntrials: 200\nparameters: {problem: toy, sketch: gaussian, k: [%d, 64]}\n"


def failure_of_check():
    with pytest.raises(InputError) as failure:
        invoke("check")
    return str(failure.value)


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_claims_are_printed_and_checked_with_or_without_a_baseline():
    claimed = SWEEP % 32 + "claims: [{name: Mine, check: median(ratio) <= %s}]\n"
    write("a.yaml", claimed % 1.001)
    write("b.yaml", SWEEP % 16)
    assert "Mine: contradicted, on 1 given input\n      Fails in " in run(
        RESKETCH, "run", "a.yaml", "b.yaml", "--seed", "3"
    )
    assert "a [Mine]: contradicted" in run(RESKETCH, "check", status=1)
    assert "Rewritten: a, b." in invoke("check", "--accept").output
    assert "a [Mine]: contradicted" in failure_of_check()

    batches, kept = stamps("results/*/batches/*"), stamps("baseline/b/*", "baseline/figures/b.png")
    write("a.yaml", claimed % "1.001, expect: contradicted")
    assert "a: stale" in failure_of_check()
    run(RESKETCH, "run", "a.yaml", "--seed", "3")
    assert stamps("results/*/batches/*") == batches
    assert "Compared 2 sweeps trial by trial." in invoke("check").output
    assert "Rewritten: a." in invoke("check", "--accept").output
    assert stamps("baseline/b/*", "baseline/figures/b.png") == kept

    write("a.yaml", SWEEP % 32)
    run(RESKETCH, "run", "a.yaml")
    assert not Path("results/a/claims.csv").exists() and pd.read_csv("results/claims.csv").empty
    output = failure_of_check()
    assert "no row for a, Mine" in output and "1 sweep statistically, as the baseline has another seed" in output


PAPER = """
from typing import Literal

from resketch.paper import Bound, Finding, Paper, PaperTable, Statement, Table, ValueBound, Verdict


def count(results):
    return Finding(f"{len(results.cells)} cells", Verdict.SUPPORTED, "counted", exact=True)


def sizes(sweeps):
    return Table(["k"], [[cell["k"]] for cell in sweeps[0].cells])


class Mine(Paper):
    kind: Literal["mine"] = "mine"
    authors = "Ada and Bo"
    citation = "A Title, 2027."
    bounds = {"two": Bound("least_squares", "band", lambda cell, metric: {"Two": ValueBound(2.0, True)})}
    statements = [Statement("Count", "There are cells.", "paper", "a", count)]
    joined = {"both": ("a", "b")}

    @classmethod
    def tables(cls, sweeps):
        return [PaperTable("sizes", "The sizes", ("a",), sizes)]
"""


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_a_plug_in_hands_over_a_paper_by_defining_it_and_a_released_snakefile_runs_it(here):
    text = SWEEP % 16 + "paper: mine\nplugins: [../../mine.py]\nplot: {kind: band, bound: two}\n"
    make_project(here, {"a": text, "b": text})
    shutil.copy(ROOT / "tests" / "released" / "Snakefile", "Snakefile")
    write("mine.py", PAPER)
    run(SNAKEMAKE, "--cores", "2")
    assert pd.read_csv("results/claims.csv").measured.tolist() == ["2 cells"]
    assert pd.read_csv("results/tables/sizes.csv").k.tolist() == [16, 64] and Path("figures/both.png").exists()
    assert "<h2>Ada and Bo</h2>" in Path("results/report.html").read_text(encoding="utf-8")
    write("mine.py", PAPER.replace("SUPPORTED", "CONTRADICTED"))
    assert "a [Count]: contradicted" in run(SNAKEMAKE, "--cores", "2", "check", status=1)


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_example_of_an_experiment_keeps_its_contract_and_its_law():
    shutil.copytree(ROOT / "examples", "examples")
    assert "pass  exact law" in run(RESKETCH, "contract", "examples/nystrom.py")
    assert "The Gaussian law: supported" in run(RESKETCH, "run", "examples/nystrom.yaml")
    summary = pd.read_csv("results/nystrom/summary.csv").query("sketch == 'gaussian' and ell == 18").iloc[0]
    assert abs(summary["mean"] - 1.5447) < 5 * summary["sem"]  # measured elsewhere, to ± 0.0009
    sweep = Path("examples/nystrom.yaml")
    sweep.write_text(sweep.read_text("utf-8").replace("k/(ell - k - 1)", "k/(ell - rnak)"), "utf-8")
    assert re.search("line 16: .*Did you mean 'rank'", run(RESKETCH, "run", str(sweep), status=1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("block.rng(self)", "np.random.default_rng()", "FAIL  reproducibility"),
        ("block.rng(self)", "np.random.default_rng(block.number)", "FAIL  randomness"),
        ('yield {"excess"', 'yield {"exces"', "FAIL  metrics"),
        ('"loc": 1', '"loc": 1.2', "FAIL  exact law"),
        ("[1, None]", "[1.5, None]", "FAIL  limits"),
        ('{"rank": "of A"}', "{}", "`fact_names` lacks rank"),
        ('"name": "f"', '"name": "ff"', "not a distribution"),
        ("    metrics: ClassVar", "    metric: ClassVar", "lacks `metrics"),
        ('        "k": 6,\n', "", "needs a value for `k`"),
        (
            "    def literal",
            "    def reduction(self):\n        return 'x'\n\n    def fast(self, block):\n"
            "        return {'excess': 1 + block.rng(self).random(1) / 9}\n\n    def literal",
            "FAIL  fast path",
        ),
    ],
    ids=lambda value: value[:18],
)
@pytest.mark.long
def test_the_contract_finds_a_mistake_in_an_experiment(old, new, message):
    text = (ROOT / "examples" / "nystrom.py").read_text(encoding="utf-8")
    assert old in text
    write("mine.py", text.replace(old, new))
    assert message in run(RESKETCH, "contract", "mine.py", status=1)
