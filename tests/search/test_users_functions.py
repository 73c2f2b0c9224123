"""What the search does for a user's function: other orders and scales, and a witness that trials can decide."""

import numpy as np
import pytest

from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.pipeline.searches import wanted_searches
from resketch.problems import Arrays
from resketch.problems.base import Given
from resketch.search.candidates import Candidate
from resketch.search.choosing import Chooser
from resketch.search.effort import Effort
from resketch.search.exploring import ScoredInput
from resketch.search.scoring import Objective
from resketch.search.searching import search
from tests.support import results_of, sweep_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")
FUNCTIONS = """
import numpy as np
import resketch

def projected(Q, A):
    return Q, Q.T @ A

@resketch.algorithm("randomized_svd")
def best(A, rank):
    return projected(np.linalg.svd(A)[0][:, :rank], A)

@resketch.algorithm("randomized_svd")
def without_the_last_column(A, rank):
    return projected(np.linalg.svd(A[:, :-1])[0][:, :rank], A)

@resketch.algorithm("randomized_svd")
def absolute_tolerance(A, rank):
    U, s, _ = np.linalg.svd(A)
    return projected(U[:, :rank] * (s[:rank] > 1e-10), A)

@resketch.algorithm("randomized_svd")
def high_power(A, rank):
    gram = np.linalg.matrix_power(A @ A.T, 20)
    return projected(np.linalg.svd(gram)[0][:, :rank], A)

@resketch.experiment
def log_determinant(matrix):
    return {"value": np.linalg.slogdet(np.eye(len(matrix)) + matrix)[1]}

@resketch.experiment
def pivoted_lu(matrix, rng):
    weights = (matrix**2).ravel()
    i, j = divmod(rng.choice(weights.size, p=weights / weights.sum()), len(matrix))
    return {"error": np.sum((matrix - np.outer(matrix[:, j], matrix[i]) / matrix[i, j]) ** 2)}
"""
LOW_RANK = """
plugins: [functions.py]
experiment: randomized_svd
trials: 2
parameters: {matrix: {kind: polynomial_tail, rows: 40, columns: 40, head: 1}, rank: 1, algorithm: %s}
claims: [{name: c, check: max(ratio) <= 1.5, for_all: matrix}]
"""
LU = """
plugins: [functions.py]
experiment: pivoted_lu
parameters: {matrix: {kind: spectrum, rows: 2, columns: 2, values: [1, 0.9], rotate: false}}
claims: [{name: c, check: mean(error) <= 2*tail(1)**2, for_all: matrix}]
"""


@pytest.fixture(autouse=True)
def functions(here):
    write("functions.py", FUNCTIONS)


@pytest.mark.usefixtures("small_effort")
@pytest.mark.parametrize(
    ("algorithm", "verdict", "words"),
    [
        ("without_the_last_column", "contradicted", "the rows and the columns are then put in"),
        ("absolute_tolerance", "contradicted", "Look for an absolute tolerance"),
        ("best", "supported", "The witness"),
        ("high_power", "supported", "The witness"),  # its arithmetic underflows and overflows on the scaled inputs
    ],
)
def test_a_function_is_tried_in_other_orders_and_scales_and_only_its_own_faults_count(algorithm, verdict, words):
    row = verdicts(results_of(LOW_RANK % algorithm))["c"]
    assert row.verdict == verdict and words in row.measured and "could not be run" not in row.measured
    assert ("multiplied by 2^-40" in row.measured) == (algorithm == "absolute_tolerance")


@pytest.mark.usefixtures("small_effort")
def test_the_rounding_of_one_plus_a_tiny_matrix_is_no_counterexample():
    results = results_of("""
        plugins: [functions.py]
        experiment: log_determinant
        trials: 2
        parameters: {matrix: {kind: spectrum, rows: 3, columns: 3, values: [1, 0.5, 0.1], psd: true}}
        claims: [{name: c, check: "max(value) <= tail(0, 1)", for_all: {matrix: psd}}]
    """)
    assert verdicts(results)["c"].verdict == "supported"


def rotated(angle, sigma=0.1):
    """A matrix with the singular values 1 and σ. With no zero entry, a step of LU leaves 4σ²/(1 + σ²) on average."""
    Q = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return Candidate({"matrix": Given.holding(Arrays(Q * [1, sigma] @ Q))}, f"angle {angle}", complexity=1)


def objective_for_lu():
    sweep = sweep_of(LU)
    claim = Claim(**sweep.spec.claims[0].model_dump())
    return Objective(claim, sweep.cells, [Case(0, 0, {})], "fast", (), ["singular_values"])


def test_one_outlier_does_not_make_an_input_look_as_if_it_broke_the_claim():
    objective = objective_for_lu()
    results = objective.run(objective.cells_with(rotated(0.7)), seed=0, trials=64)
    errors = results.cells[0].values("error")
    errors[:] = 0.01
    without_the_outlier, _ = objective._score_and_comparisons(results)
    errors[0] = 100
    with_the_outlier, _ = objective._score_and_comparisons(results)
    assert without_the_outlier == pytest.approx(-0.5) and objective.seems_to_fail(results) and with_the_outlier < 0


def test_an_input_on_which_the_failure_can_be_shown_is_preferred_to_one_that_looks_worse():
    effort = Effort(1, 8, choosing_trials=100, confirming_trials=400, close_call_trials=400, seconds=1)
    objective = objective_for_lu()
    chooser = Chooser(objective, effort, sweep_seed=0)
    clear = rotated(np.pi / 8, sigma=0.9)
    heavy_tailed = [rotated(angle) for angle in np.linspace(0.1, 0.3, 8)]
    outlooks = [(candidate, chooser._outlook(candidate)) for candidate in heavy_tailed]
    least_score = chooser._outlook(clear).score
    only_look_worse = [one for one, outlook in outlooks if outlook.score > least_score and not outlook.would_fail]
    assert only_look_worse

    finalists = [ScoredInput(1.0, candidate) for candidate in only_look_worse]
    witness, outlook = chooser.witness(finalists, reserve=[ScoredInput(0.1, clear)])
    assert witness is clear and outlook.would_fail


@pytest.mark.parametrize(("bound", "trials"), [(0.5, 70), (5, 30)])
def test_a_close_call_gets_more_fresh_trials(bound, trials, monkeypatch):
    write("coin.py", "import resketch\n@resketch.experiment\ndef coin(rng, *, a: float):\n return {'x': rng.random()}")
    text = "plugins: [coin.py]\nexperiment: coin\nparameters: {a: 0.0}\n"
    text += f"claims: [{{name: c, check: median(x) <= {bound}, for_all: {{a: {{from: 0, to: 1}}}}}}]"
    effort = Effort(1, 4, choosing_trials=40, confirming_trials=30, close_call_trials=70, seconds=1)
    monkeypatch.setattr(Effort, "of", lambda cells, order: effort)
    (wanted,) = wanted_searches(sweep_of(text))
    assert search(wanted.order).count() == trials


@pytest.mark.long
@pytest.mark.slow
def test_a_false_bound_on_pivoted_lu_is_contradicted_although_most_matrices_give_it_heavy_tails():
    assert verdicts(results_of(LU))["c"].verdict == "contradicted"
