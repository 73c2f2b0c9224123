"""The stored outputs, what they do and do not depend on, and what is made from them."""

import csv
import json
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from resketch.errors import InputError, Note
from resketch.pipeline.jobs import perform
from resketch.plots import draw_figure
from resketch.results import Results, required_k
from resketch.results.tables import Table
from tests.support import BASELINE, compute, results_of, sweep_of, tasks_of, write

pytestmark = pytest.mark.usefixtures("here")

SWEEP = """
experiment: least_squares
trials: 50
parameters:
  problem: {kind: geometric, n: 40, d: 3}
  sketch: [gaussian, srtt, {kind: sparse_stack, zeta: [2, 4]}]
  k: [8, 16, 64]
"""


def trials(name):
    return pd.read_parquet(f"results/{name}/trials.parquet")


def ordered(count):
    return sum((unit.stop - unit.start) * len(unit.cells) for order in count for unit in order.units)


def test_the_outputs_are_as_documented(capsys):
    results = results_of(SWEEP)
    rows, summary = trials("mine"), pd.read_csv("results/mine/summary.csv", dtype={"sketch.zeta": str})
    columns = ["problem", "problem.n", "problem.d", "problem.smallest", "problem.noise", "sketch", "sketch.zeta", "k"]
    assert list(rows) == [*columns, "trial", "ratio"]
    assert list(summary) == [
        *columns,
        "metric",
        "trials",
        "mean",
        "sem",
        "p10",
        "median",
        "p90",
        "median_low",
        "median_high",
    ]
    assert rows.k.dtype == summary.k.dtype == np.int64
    assert rows["sketch.zeta"].dtype == "Int64"
    assert set(summary["sketch.zeta"].dropna()) == {"2", "4"}
    groups = rows.groupby(["sketch", "sketch.zeta", "k"], dropna=False, sort=False).ratio
    np.testing.assert_allclose(
        summary[["mean", "sem", "p10", "p90"]].T,
        [groups.mean(), groups.sem(), groups.quantile(0.1), groups.quantile(0.9)],
    )
    assert len(rows) == 11 * 50 and rows.ratio.notna().all()
    (skipped,) = results.provenance["skipped"]
    assert (skipped["parameters"]["k"], skipped["reason"]) == (
        64,
        "srtt needs k = 64 distinct coordinates, and there are only 40 rows",
    )
    assert skipped["reason"] in capsys.readouterr().err
    assert skipped["reason"].replace("srtt", "SRTT") in " ".join(draw_figure([results]).get_suptitle().split())


def test_a_trial_depends_on_the_seed_the_cell_and_its_number_alone():
    results_of(SWEEP)
    other = (
        SWEEP.replace("trials: 50", "trials: 300")
        .replace("[8, 16, 64]", "[16, 12]")
        .replace("gaussian, srtt", "srtt, rademacher, gaussian")
    )
    assert len(compute(sweep_of(other, "other"), batch_seconds=0.01)[1]) > 4
    both = trials("mine").merge(trials("other"), on=["sketch", "sketch.zeta", "k", "trial"])
    assert len(both) == 4 * 50
    assert both.ratio_x.equals(both.ratio_y.rename("ratio_x"))
    results_of(SWEEP, "reseeded", seed=5)
    assert not np.any(trials("mine").ratio == trials("reseeded").ratio)
    assert trials("mine").ratio.is_unique


def test_nothing_is_computed_twice():
    text = SWEEP.replace(", 64]", "]")
    assert ordered(compute(sweep_of(text))[1]) == 8 * 50
    before = trials("mine")
    assert ordered(compute(sweep_of(text + "plot: whisker"))[1]) == 0
    assert ordered(compute(sweep_of(text.replace("16]", "12, 16]")))[1]) == 4 * 50
    assert ordered(compute(sweep_of(text.replace("trials: 50", "trials: 80")))[1]) == 8 * 30
    assert trials("mine").query("trial < 50").reset_index(drop=True).equals(before)
    assert ordered(compute(sweep_of(text.replace("16]", "12]").replace("trials: 50", "trials: 20")))[1]) == 0
    assert len(trials("mine")) == 8 * 20
    assert ordered(compute(sweep_of(text + "method: literal"))[1]) == 8 * 50


def test_results_that_are_open_never_read_a_later_runs_files():
    claim = "claims: [{name: c, check: min(ratio) >= 1}]"
    old = results_of(SWEEP + claim)
    before = old.trials()
    results_of(SWEEP + "title: The same trials")
    assert old.trials().equals(before) and len(old.summary())
    with pytest.raises(InputError, match="another run has replaced these results"):
        old.claims()

    unread = Results(old.folder)
    results_of(SWEEP, seed=5)
    for read in (unread.trials, unread.summary, unread.figure, lambda: unread.cells[0].values("ratio")):
        with pytest.raises(InputError, match="another run has replaced these results"):
            read()


def test_the_provenance_says_which_method_ran():
    fast, literal = results_of(SWEEP).provenance, results_of(SWEEP + "method: literal").provenance
    assert (fast["method"], fast["cells"][0]["reduction"]) == (
        "fast",
        "orthonormal basis of [A b]; rotation invariance of the sketch",
    )
    assert {(cell["method"], cell["reduction"]) for cell in literal["cells"]} == {("literal", None)}


def test_a_long_cell_is_stored_and_read_across_row_groups():
    results = results_of(
        "experiment: least_squares\ntrials: 700000\nparameters: {problem: toy, sketch: [exponential_spike, rare_spike]}"
    )
    np.testing.assert_array_equal(
        np.concatenate([cell.values("ratio") for cell in results.cells]), trials("mine").ratio
    )
    np.testing.assert_array_equal(trials("mine").trial, np.tile(np.arange(700_000), 2))


@pytest.mark.parametrize("damage", ["flip", "truncate", "empty", "rewrite"])
def test_a_damaged_batch_is_noticed_and_computed_again(damage, capsys):
    results_of(SWEEP)
    summary = tasks_of(sweep_of(SWEEP)).find("aggregate", "mine")
    before, (batch,) = trials("mine"), Path("results/mine/batches").iterdir()
    content = bytearray(batch.read_bytes())
    content[-1000] ^= 1
    if damage == "rewrite":
        stored = dict(np.load(batch))
        np.savez(batch, **{**stored, "values": stored["values"] * 1.01})
    else:
        batch.write_bytes({"flip": content, "truncate": content[:-50], "empty": b""}[damage])
    with pytest.raises(InputError, match="is damaged"):
        perform(summary.instructions)
    results_of(SWEEP)
    assert "is damaged" in capsys.readouterr().err
    assert trials("mine").equals(before)


def test_results_of_format_1_open_and_those_of_a_later_format_are_refused():
    shutil.copytree(Path(__file__).parent / "format_1", "stored")
    results = Results("stored")
    assert [(cell["sketch"], cell["k"], cell.trials) for cell in results.cells] == [
        ("gaussian", 4, 20),
        ("rare_spike", None, 20),
    ]
    for cell in results.cells:
        assert cell.values("ratio").mean() == pytest.approx(cell.summary("ratio")["mean"], rel=1e-12)
    assert len(draw_figure([results]).axes) == 1
    Path("stored/provenance.json").write_text(json.dumps({**results.provenance, "format_version": 99}))
    with pytest.raises(InputError, match="format 99 is newer"):
        Results("stored")


REQUIRE = "experiment: least_squares\ntrials: %d\nrequire: {ratio: 1.05, probability: 0.95}\n"
REQUIRE += "parameters: {problem: {kind: geometric, n: 400, d: 3}, sketch: gaussian, k: %s}"


def answer(count, sizes, seed=0):
    table = required_k.table(results_of(REQUIRE % (count, sizes), f"seed{seed}", seed=seed))
    return dict(zip(table.columns, table.rows[0], strict=True))


def test_required_k_agrees_with_the_exact_law():
    exact = next(k for k in range(4, 999) if scipy.stats.f(3, k - 2).cdf((1.05**2 - 1) * (k - 2) / 3) >= 0.95)
    found = answer(20_000, "{from: 60, to: 110, step: 5}")
    assert (found["status"], found["k_exact"]) == ("met", exact)
    assert exact <= found["k"] <= exact + 10
    assert "With 95% confidence" in found["statement"]


def test_required_k_seldom_accepts_a_k_that_is_just_too_small():
    exact = answer(10, "50")["k_exact"]
    accepted = sum(answer(400, exact - 1, seed)["status"] == "met" for seed in range(40))
    assert scipy.stats.binomtest(accepted, 40, 0.05, alternative="greater").pvalue > 1e-3


@pytest.mark.parametrize(
    ("count", "sizes", "k", "status", "advice"),
    [
        (30, "[100, 300]", None, "too few trials", "at least 59"),
        (200, "[10, 20]", None, "range too small", "upwards"),
        (200, "[300, 350]", 300, "met", "downwards"),
    ],
)
def test_required_k_says_when_the_trials_or_the_range_were_too_few(count, sizes, k, status, advice):
    found = answer(count, sizes)
    assert (found["k"], found["status"]) == (k, status)
    assert advice in found["statement"]


def test_latex_tables_escape_text():
    Table(["a_b", "n"], [["[x] \\input{f} 5% & $α$ ~^#", -1.5]]).write(Path(), "t")
    row = r"{[}x{]} \textbackslash{}input\{f\} 5\% \& "
    row += r"\$\ensuremath{\alpha}\$ \textasciitilde{}\textasciicircum{}\# & \ensuremath{-}1.5 \\"
    assert row in Path("t.tex").read_text().splitlines()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_claims_table_compiles():
    with (BASELINE / "claims.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    Table(header, rows).write_latex(Path("claims.tex"), widths=[1 / len(header)] * len(header))
    write(
        "paper.tex",
        r"\documentclass{article}\usepackage{array,booktabs,longtable}\begin{document}\input{claims}\end{document}",
    )
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, text=True, errors="replace"
    )
    assert done.returncode == 0, done.stdout


def test_a_wrong_name_is_met_with_the_nearest_right_one(here):
    results = results_of(
        "experiment: least_squares\ntrials: 3\nparameters: {problem: toy, sketch: gaussian, k: [4, 8]}"
    )
    with pytest.warns(Note, match="no parameter 'skech'. Did you mean 'sketch'"):
        assert results.where(skech="gaussian") == []
    with warnings.catch_warnings(action="error"):
        assert results.where(k=5) == [] and len(results.where(**{"k": 4, "sketch.zeta": None})) == 1
    with pytest.raises(KeyError, match=r"unknown metric 'raito'\. Did you mean 'ratio'"):
        results.cells[0].values("raito")
