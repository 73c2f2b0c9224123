import re

import numpy as np
import pytest
import scipy.stats

from resketch.errors import Skip
from resketch.experiments import RandomizedSVD, simulate
from resketch.problems import ExponentialTail, PolynomialTail, Spike
from resketch.problems.base import instance
from resketch.randomness import Block, stream
from resketch.theory import sketch_laws as tw
from tests.given import given_arrays
from tests.support import ALARM, ROOT, first_trials, results_of, verdicts

RNG = stream("rangefinder")
MATRICES = {
    "rotated": ExponentialTail(rows=30, columns=20, head=3),
    "diagonal": PolynomialTail(rows=20, columns=24, head=3, rotate=False),
    "unsorted diagonal": given_arrays(np.diag([0.1, -3, 0, 2, 1, 0.5, 0, 0.2] * 2)),
    "steep": ExponentialTail(rows=30, columns=20, head=2, rate=1.5),
    "wide, of rank 6": given_arrays(RNG.standard_normal((10, 6)) @ RNG.standard_normal((6, 50))),
    "tiny units": given_arrays(RNG.standard_normal((14, 14)) * 1e-170),
    "tall": given_arrays(RNG.standard_normal((90, 16))),
}


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize(("k", "truncate"), [(1, False), (5, False), (5, True), (12, False)])
def test_the_fast_path_equals_the_literal_one_trial_by_trial(matrix, k, truncate):
    for sketch in ("rademacher", "ternary", "countsketch", "srtt", "srht", "uniform_sampling", "khatri_rao"):
        cell = RandomizedSVD(matrix=MATRICES[matrix], rank=2, sketch=sketch, k=k, truncate=truncate)
        fast, literal = (first_trials(cell, 32, method, record=("alpha",)) for method in ("fast", "literal"))
        for metric in ("relative_error", "alpha"):
            np.testing.assert_allclose(fast[metric], literal[metric], rtol=1e-7, atol=1e-12, err_msg=sketch)


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("sketch", ["gaussian", "haar"])
def test_rotation_invariance_keeps_the_distribution(matrix, sketch):
    cell = RandomizedSVD(matrix=MATRICES[matrix], rank=2, sketch=sketch, k=4)
    fast, literal = simulate(cell, 600, seed=1)["ratio"], simulate(cell, 600, seed=2, method="literal")["ratio"]
    assert scipy.stats.ks_2samp(fast, literal).pvalue > ALARM


def test_countsketch_on_a_diagonal_matrix_projects_on_the_true_range():
    matrix = PolynomialTail(rows=8, columns=8, head=2, rotate=False)
    cell, A = RandomizedSVD(matrix=matrix, rank=2, sketch="countsketch", k=7), instance(matrix).A
    samples = [A @ omega.dense() for omega in cell.operators(Block(0, 0, cell.block_size()))]
    errors = simulate(cell, len(samples))["relative_error"] * np.linalg.norm(A)
    np.testing.assert_allclose(errors, [np.linalg.norm(A - Y @ np.linalg.pinv(Y, 1e-12) @ A) for Y in samples])
    by_plain_qr = [np.linalg.norm(A - Q @ Q.T @ A) for Q, _ in map(np.linalg.qr, samples)]
    assert np.mean(by_plain_qr) < 0.95 * errors.mean()  # QR invents directions, and flatters the sketch


def test_an_error_far_below_the_norm_keeps_its_digits():
    cell = RandomizedSVD(matrix=ExponentialTail(rows=30, columns=20, head=2, rate=1.0), rank=11, sketch="srtt", k=12)
    fast, literal = simulate(cell, 16), simulate(cell, 16, method="literal")
    assert fast["relative_error"].max() < 1e-8
    np.testing.assert_allclose(fast["ratio"], literal["ratio"], rtol=1e-3)


@pytest.mark.parametrize("sketch", ["gaussian", "ternary"])
def test_figure_3_follows_its_law_and_not_that_of_another_tau(sketch):
    ratios = simulate(RandomizedSVD(matrix="spike", rank=1, sketch=sketch, k=1), 50_000)["ratio"]
    laws = [
        tw.gaussian_on_spike(30, tau) if sketch == "gaussian" else tw.signs_on_spike(30, tau, 0.5)
        for tau in (0.2, 0.205)
    ]
    band = np.sqrt(np.log(2 / ALARM) / (2 * len(ratios)))  # Dvoretzky, Kiefer and Wolfowitz
    assert laws[0].distance(ratios) < band < laws[1].distance(ratios)


def test_the_zero_vector_captures_nothing():
    ratios = simulate(RandomizedSVD(matrix=Spike(n=2, tau=0.5), rank=1, sketch="ternary", k=1), 4000)["ratio"]
    assert scipy.stats.binomtest(int(np.isclose(ratios, np.sqrt(5)).sum()), 4000, 1 / 4).pvalue > ALARM


def test_a_truncated_approximation_never_beats_the_best_one():
    cells = [
        RandomizedSVD(matrix="exponential_tail", rank=10, sketch="gaussian", k=15, truncate=t) for t in (True, False)
    ]
    assert simulate(cells[0], 50)["ratio"].min() >= 1 > simulate(cells[1], 50)["ratio"].mean()


@pytest.mark.parametrize(("matrix", "rank"), [(Spike(tau=0.0), 1), (Spike(), 30), (MATRICES["wide, of rank 6"], 6)])
def test_a_zero_optimum_is_skipped(matrix, rank):
    with pytest.raises(Skip, match="ratio is undefined"):
        simulate(RandomizedSVD(matrix=matrix, rank=rank, sketch="gaussian", k=3), 1)


@pytest.mark.long
@pytest.mark.usefixtures("here")
@pytest.mark.parametrize("name", ["camano_figure2", "camano_published"])
def test_the_means_that_camano_epperly_meyer_and_tropp_published_come_out(name):
    """The example's own claims, on fewer trials, and a sharper test of the same 50 numbers: all within 5 errors."""
    text = (ROOT / "examples" / "camano" / f"{name}.yaml").read_text(encoding="utf-8")
    results = results_of(re.sub(r"trials: \d+\n", "trials: 40\n", text), name)
    assert "contradicted" not in {row.verdict for row in verdicts(results).values()}
    scores = []
    for claim in results.sweep["claims"]:
        metric, theirs = re.search(r"mean\((\w+)\)", claim["check"][0])[1], 30 if "figure2" in name else 100
        for row in claim["table"]:
            (cell,) = results.where(**{key: value for key, value in row.items() if key not in ("published", "sem")})
            values, count = cell.values(metric), 400 if cell["sketch"] == "gaussian" else theirs
            spread = max(values.std(ddof=1), row["sem"] * np.sqrt(count))  # either sample can miss a rare bad draw
            scores.append((values.mean() - row["published"]) / (spread * np.sqrt(1 / 40 + 1 / count)))
    assert len(scores) >= 24
    assert np.abs(scores).max() < 5
    assert abs(np.mean(scores)) < 5 / np.sqrt(len(scores))
