"""A k that only the data can give, and trials that fail, from the sweep file to the figure."""

import numpy as np
import pandas as pd
import pytest

from resketch.errors import InputError
from resketch.plots import draw_figure, save_figure
from resketch.results import required_k
from resketch.tolerance.numbers import compare_sweep
from tests.support import ROOT, results_of, sweep_of, verdicts

pytestmark = pytest.mark.usefixtures("here")

RANKS = """
experiment: least_squares
trials: 300
parameters:
  problem: [{kind: geometric, n: 400, d: 50}, {kind: file, path: twice.npy, target: -1}]
  sketch: gaussian
  oversampling: [1.1, 4, 8, 16]
require: {ratio: 1.2, probability: 0.9}
"""


@pytest.fixture
def twice(here):
    """Six features of rank 3."""
    values = np.random.default_rng(0).standard_normal((100, 4))
    np.save("twice.npy", values[:, [0, 1, 2, 0, 1, 2, 3]])


@pytest.mark.usefixtures("twice")
def test_oversampling_multiplies_each_rank_and_gives_the_trials_of_that_k():
    results = results_of(RANKS)
    trials = pd.read_parquet(results.folder / "trials.parquet")
    assert trials.k.dtype == int and trials.k.unique().tolist() == [55, 200, 400, 800, 4, 12, 24, 48]
    assert pd.read_csv(results.folder / "summary.csv").k.tolist() == trials.k.unique().tolist()
    plain = results_of(RANKS.replace("oversampling: [1.1, 4, 8, 16]", "k: 12"), "plain")
    np.testing.assert_array_equal(plain.cells[1].values("ratio"), results.where(k=12)[0].values("ratio"))
    answers = required_k.table(results)
    found = pd.DataFrame(answers.rows, columns=answers.columns)
    assert found.status.tolist() == ["met", "met"] and (found.k == found.oversampling * [50, 3]).all()
    assert (found.k_exact <= found.k).all() and (found.k <= 2.5 * found.k_exact).all()


@pytest.mark.usefixtures("twice")
@pytest.mark.parametrize(("plot", "x"), [("", [1.1, 4, 8, 16]), ("plot: {x: k}", [55, 200, 400, 800])])
def test_a_curve_runs_along_oversampling_or_along_its_k(plot, x):
    (ax,) = draw_figure([results_of(RANKS + plot)]).axes
    curves = [line for line in ax.lines if line.get_linestyle() == "-"]
    assert len(curves) == 2 and list(curves[0].get_xdata()) == x


@pytest.mark.usefixtures("twice")
def test_claims_know_the_k_and_pair_cells_by_their_oversampling():
    claims = """claims:
  - {name: law, where: {oversampling: [8, 16]}, check: mean(ratio**2) == 1 + rank/(k - rank - 1), within: 0.1}
  - {name: rate, where: {problem: geometric, oversampling: [4, 8, 16]}, check: "slope(mean(ratio**2 - 1), k) <= -1"}
  - name: pairs
    where: {problem: file, oversampling: 8}
    against: {problem: geometric}
    check: mean(ratio) >= 2 * mean(ratio)
"""
    rows = verdicts(results_of(RANKS.replace("300", "1000").replace("1.1, ", "") + claims))
    assert [row.verdict for row in rows.values()] == ["supported", "supported", "contradicted"]


@pytest.mark.parametrize(
    ("parameters", "k"),
    [
        ("randomized_svd\nparameters: {matrix: spike, rank: 4", 10),
        ("injectivity\nparameters: {subspace: {kind: random, r: 3}", 8),
        ("lp_regression\nparameters: {problem: {kind: geometric, n: 30, d: 2}, p: 1.5", 5),
        ("norm_preservation\nparameters: {n: 9", 3),
    ],
)
def test_every_experiment_with_a_k_takes_oversampling_but_not_both(parameters, k):
    text = f"trials: 2\nexperiment: {parameters}, sketch: gaussian, oversampling: 2.5}}"
    assert results_of(text).cells[0]["k"] == k
    with pytest.raises(InputError, match="`k` or `oversampling`, not both"):
        sweep_of(text.replace("oversampling", "k: 4, oversampling"))


FAILING = """
experiment: preconditioned_least_squares
trials: 400
parameters:
  problem: {kind: geometric, n: 60, d: 6, coherent: true}
  sketch: countsketch
  k: [5, 12, 80]
"""


def test_failed_trials_keep_their_rows_and_are_counted(capsys):
    results = results_of(FAILING)
    trials = pd.read_parquet(results.folder / "trials.parquet")
    failed = (trials.converged == 0).groupby(trials.k).sum()
    assert len(trials) == 1200 and failed[5] == 400 > failed[12] > 200 > failed[80] > 40
    assert f"{failed.sum():,} trials failed" in capsys.readouterr().err
    summary = pd.read_csv(results.folder / "summary.csv").query("metric == 'condition'").set_index("k")
    assert np.isinf(summary["mean"]).all() and np.isfinite(summary["median"]).tolist() == [False, False, True]
    assert summary["median"][80] == pytest.approx(trials.condition[trials.k == 80].median(), rel=1e-12)
    assert not list(compare_sweep(results, results, 1e-4))
    assert not list(compare_sweep(results_of(FAILING + "seed: 1", "other"), results, 1e-4))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["band", "whisker", "histogram", "tail"])
def test_every_plot_shows_that_trials_failed(kind, here):
    results = results_of(FAILING + f"plot: {{kind: {kind}}}")
    assert "trials failed, and count as infinite" in draw_figure([results]).get_suptitle()
    save_figure([results], [here / "figure.png"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("k", "check", "verdict"),
    [
        (80, "median(iterations) <= 7", "supported"),
        (80, "mean(iterations) <= 1000", "contradicted"),
        (80, "max(condition**2) <= 1e9", "contradicted"),
        (80, "prob(condition <= 100) >= 0.95", "contradicted"),
        (80, "mean(1/condition) <= 0.9", "supported"),
        (12, "median(iterations) <= 1000", "contradicted"),
        (12, "median(iterations) >= 1000", "supported"),
        (12, "mean(iterations) <= mean(condition)", "inconclusive"),
    ],
)
def test_a_failed_trial_counts_as_infinite_in_a_claim(k, check, verdict):
    (row,) = verdicts(results_of(FAILING + f"claims: [{{name: c, where: {{k: {k}}}, check: '{check}'}}]")).values()
    assert row.verdict == verdict, row.measured


@pytest.mark.parametrize("name", ["sparse_sketches", "power_iterations", "preconditioning"])
def test_the_examples_run_and_none_of_their_claims_fails(name):
    text = (ROOT / "examples" / f"{name}.yaml").read_text(encoding="utf-8")
    results = results_of(text.replace("trials: 200", "trials: 8").replace(", ames]", "]"))
    assert results.cells and "contradicted" not in [row.verdict for row in verdicts(results).values()]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["band", "whisker", "histogram", "tail"])
def test_a_figure_is_drawn_when_every_trial_fails(kind, here):
    text = FAILING.replace("400", "3").replace("k: [5, 12, 80]", "oversampling: [0.05, 0.2, 0.8]")
    save_figure([results_of(text + f"plot: {{kind: {kind}}}")], [here / "figure.png"])


def test_cells_with_a_k_and_cells_with_oversampling_share_one_curve():
    blocks = ", ".join(
        f"{{problem: geometric, sketch: gaussian, {size}}}" for size in ("k: [100, 300]", "oversampling: 3")
    )
    (ax,) = draw_figure([results_of(f"experiment: least_squares\ntrials: 3\nparameters: [{blocks}]")]).axes
    assert list(ax.lines[0].get_xdata()) == [100, 192, 300]
