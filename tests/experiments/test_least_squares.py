import numpy as np
import pytest
import scipy.stats

from resketch.errors import Skip
from resketch.experiments import Injectivity, LeastSquares, simulate
from resketch.problems import Geometric
from resketch.problems.base import instance
from resketch.randomness import Block, stream
from resketch.theory import sketch_laws as tw
from tests.given import given_arrays
from tests.support import ALARM, first_trials

RNG = stream("least squares")
TALL = RNG.standard_normal((40, 5))
PROBLEMS = {
    "plain": Geometric(n=40, d=5),
    "ill-conditioned": Geometric(n=40, d=5, smallest=1e-9),
    "dependent columns": given_arrays(
        np.column_stack([TALL, TALL[:, 0] - TALL[:, 1], np.zeros(40)]), RNG.standard_normal(40)
    ),
    "diagonal": given_arrays(np.eye(40, 5) * [5, 4, 3, 2, 1], RNG.standard_normal(40)),
    "columns in wild units": given_arrays(TALL * [1e13, 1, 1e-9, 1, 1], RNG.standard_normal(40)),
    "tiny units": given_arrays(TALL * 1e-170, RNG.standard_normal(40) * 1e-170),
    "one column": given_arrays(np.eye(40, 1), RNG.standard_normal(40)),
}
ALGEBRAIC = [
    "rademacher",
    "ternary",
    "srtt",
    "srht",
    "countsketch",
    "sparse_iid",
    "sparse_stack",
    "sparse_rtt",
    "khatri_rao",
    "uniform_sampling",
]


def test_figure_1s_problem_is_as_its_caption_says():
    arrays = instance(Geometric())
    np.testing.assert_allclose(np.linalg.svd(arrays.A, compute_uv=False), np.geomspace(1, 0.12, 64))
    fitted = arrays.A @ np.linalg.lstsq(arrays.A, arrays.b)[0]
    assert np.linalg.norm(arrays.b - fitted) == pytest.approx(0.2 * np.linalg.norm(fitted) / 32)


@pytest.mark.parametrize(("method", "trials"), [("fast", 3000), ("literal", 150)])
def test_gaussian_ratios_follow_the_f_law_and_not_that_of_another_k(method, trials):
    ratios = simulate(LeastSquares(problem="geometric", sketch="gaussian", k=256), trials, method=method)["ratio"]
    assert scipy.stats.kstest(ratios, tw.gaussian_least_squares(64, 256).cdf).pvalue > ALARM
    assert scipy.stats.kstest(ratios, tw.gaussian_least_squares(64, 288).cdf).pvalue < ALARM
    assert scipy.stats.ttest_1samp(ratios**2 - 1, 64 / 191).pvalue > ALARM


@pytest.mark.long
@pytest.mark.parametrize(
    ("sketch", "law", "wrong"),
    [
        ("gaussian", tw.gaussian_least_squares(1, 16), tw.gaussian_least_squares(1, 15)),
        ("exponential_spike", tw.exponential_spike_on_toy(0.5), tw.exponential_spike_on_toy(0.52)),
    ],
)
def test_figure_2_follows_its_laws(sketch, law, wrong):
    ratios = simulate(LeastSquares(problem="toy", sketch=sketch, k=16), 100_000)["ratio"]
    assert scipy.stats.kstest(ratios, law.cdf).pvalue > ALARM > scipy.stats.kstest(ratios, wrong.cdf).pvalue


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("k", [4, 5, 12])
def test_the_fast_path_equals_the_literal_one_trial_by_trial(problem, k):
    for sketch in ALGEBRAIC:
        cell = LeastSquares(problem=PROBLEMS[problem], sketch=sketch, k=k)
        fast, literal = (first_trials(cell, 32, method, record=("alpha",)) for method in ("fast", "literal"))
        np.testing.assert_allclose(
            fast["ratio"], literal["ratio"], rtol=1e-4 if "ill" in problem else 1e-8, err_msg=sketch
        )
        np.testing.assert_allclose(fast["alpha"], literal["alpha"], atol=1e-12)


@pytest.mark.long
@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(("sketch", "k"), [("gaussian", 3), ("gaussian", 12), ("haar", 3), ("haar", 30)])
def test_rotation_invariance_keeps_the_distribution(problem, sketch, k):
    cell = LeastSquares(problem=PROBLEMS[problem], sketch=sketch, k=k)
    fast, literal = simulate(cell, 600, seed=1)["ratio"], simulate(cell, 600, seed=2, method="literal")["ratio"]
    assert scipy.stats.ks_2samp(fast, literal).pvalue > ALARM


@pytest.mark.parametrize("sketch", ["exponential_spike", "rare_spike", "rare_collapse", "sign_pair", "ternary", "srtt"])
def test_the_toy_problem_is_the_same_fast_and_literal(sketch):
    cell = LeastSquares(problem="toy", sketch=sketch, k=1)
    np.testing.assert_allclose(simulate(cell, 300)["ratio"], simulate(cell, 300, method="literal")["ratio"])


@pytest.mark.parametrize(("problem", "k"), [("diagonal", 6), ("plain", 3)])
def test_a_sketch_that_loses_rank_gives_the_pseudoinverses_solution(problem, k):
    cell, arrays = LeastSquares(problem=PROBLEMS[problem], sketch="countsketch", k=k), instance(PROBLEMS[problem])
    A, b = arrays.A, arrays.b
    omegas = [omega.dense() for omega in cell.operators(Block(0, 0, cell.block_size()))]
    assert sum(np.linalg.matrix_rank(omega.T @ A) < 5 for omega in omegas) > 10
    expected = [np.linalg.norm(A @ np.linalg.pinv(omega.T @ A, 1e-12) @ omega.T @ b - b) for omega in omegas]
    np.testing.assert_allclose(
        simulate(cell, len(omegas))["ratio"], expected / np.linalg.norm(A @ np.linalg.pinv(A) @ b - b)
    )


@pytest.mark.parametrize(
    "problem", [Geometric(noise=0.0), Geometric(noise=0.0, smallest=1e-10), given_arrays(TALL.T, np.ones(5))]
)
def test_a_zero_optimum_is_skipped(problem):
    with pytest.raises(Skip, match="optimal residual is zero"):
        simulate(LeastSquares(problem=problem, sketch="gaussian", k=100), 1)


def test_units_change_no_ratio_and_nothing_beats_the_optimum():
    A, b = RNG.standard_normal((2000, 5)), RNG.standard_normal(2000)
    b += A @ np.full(5, 10.0)
    plain, wild = (
        simulate(LeastSquares(problem=given_arrays(A * units, b), sketch="rademacher", k=50), 5, method="literal")
        for units in (1, [1e13, 1, 1, 1, 1e-13])
    )
    np.testing.assert_allclose(wild["ratio"], plain["ratio"])
    A[:, 4] = A[:, 3] + 1e-13 * A[:, 4]  # below the rank tolerance of A, above that of a small sketch of it
    nearly = LeastSquares(problem=given_arrays(A, b), sketch="rademacher", k=50)
    assert nearly.facts()["rank"] == 4
    np.testing.assert_allclose(simulate(nearly, 5, method="literal")["ratio"], simulate(nearly, 5)["ratio"])


def test_a_tiny_optimum_is_not_skipped():
    ratios = simulate(LeastSquares(problem=Geometric(noise=1e-8), sketch="gaussian", k=256), 200)["ratio"]
    assert scipy.stats.kstest(ratios, tw.gaussian_least_squares(64, 256).cdf).pvalue > ALARM


def test_a_one_in_a_million_event_is_computed_exactly():
    cell = LeastSquares(problem="toy", sketch={"kind": "rare_spike", "epsilon": 2e-4, "L": 100})
    bad = cell.facts()["outcomes"][0]
    assert bad == pytest.approx({"probability": 1e-6, "ratio": np.sqrt(1 + 100**2 / (1 - 2e-4 + 100) ** 2)}, rel=1e-12)


@pytest.mark.parametrize(("sketch", "k"), [("countsketch", 8), ("srtt", 3), ("khatri_rao", 12)])
def test_injectivity_is_the_same_fast_and_literal(sketch, k):
    cell = Injectivity(subspace={"kind": "coordinate", "n": 20, "r": 4}, sketch=sketch, k=k)
    fast, literal = simulate(cell, 64), simulate(cell, 64, method="literal")
    for metric in ("alpha", "beta"):
        np.testing.assert_allclose(fast[metric], literal[metric], atol=1e-12)


def test_countsketch_injects_a_coordinate_subspace_as_often_as_birthdays_differ():
    alpha = simulate(Injectivity(subspace={"kind": "coordinate", "n": 20, "r": 4}, sketch="countsketch", k=8), 4000)[
        "alpha"
    ]
    assert set(alpha.round(12)) == {0, 1}
    assert scipy.stats.binomtest(int(np.sum(alpha > 0)), 4000, 8 * 7 * 6 * 5 / 8**4).pvalue > ALARM


@pytest.mark.parametrize("method", ["fast", "literal"])
@pytest.mark.parametrize("unit", [1e4, 1e8, 1e100])
def test_units_do_not_change_the_solution_where_a_sketch_misses_a_column_or_ties_two(unit, method):
    """The last two columns live on two rows, and share a unit. So the least norm owes nothing to any other unit."""
    A, b = np.zeros((40, 5)), RNG.standard_normal(40)
    A[:, :2], A[0, 2], A[1:3, 3:] = TALL[:, :2], 1, [[1, 2], [3, -1]]
    A[:3, :2] = 0
    cell = LeastSquares(
        problem=given_arrays(A * [1 / unit, 1, unit, unit**0.5, unit**0.5], b), sketch="uniform_sampling", k=20
    )
    best, expected = np.linalg.norm(A @ np.linalg.lstsq(A, b)[0] - b), []
    for omega in cell.operators(Block(0, 0, 32)):
        expected.append(
            np.linalg.norm(A @ np.linalg.lstsq(omega.apply(A), omega.apply(b[:, None]))[0][:, 0] - b) / best
        )
    np.testing.assert_allclose(simulate(cell, 32, method=method)["ratio"], expected, rtol=1e-9)


def test_a_tall_sketch_that_loses_rank_is_solved_as_the_literal_one_is():
    A = np.column_stack([RNG.standard_normal((3000, 3)), np.eye(3000, 3)])
    cell = LeastSquares(
        problem=given_arrays(A, A @ np.arange(60.0, 66) + RNG.standard_normal(3000)), sketch="uniform_sampling", k=2100
    )
    fast, literal = (simulate(cell, 3, method=method)["ratio"] for method in ("fast", "literal"))
    assert literal.max() > 1.1
    np.testing.assert_allclose(fast, literal, rtol=1e-9)
