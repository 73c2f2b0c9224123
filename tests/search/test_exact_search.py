"""The search keeps away from rounding error, and under `method: exact` it measures how sharp a bound is."""

import itertools
import shutil

import numpy as np
import pytest

from resketch.claims.witnesses import SearchedClaim
from resketch.language.cases import Case
from resketch.language.claim import Claim
from resketch.pipeline.searches import wanted_searches
from resketch.problems import Arrays
from resketch.problems.base import Given
from resketch.search.candidates import Candidate
from resketch.search.effort import Effort
from resketch.search.scores import USELESS
from resketch.search.scoring import Objective
from tests.support import ROOT, results_of, sweep_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")
EXAMPLE = (ROOT / "examples" / "pivoted_cholesky.yaml").read_text("utf-8")
BOUND = "mean(error) <= 2**k * tail(k, 1)"


@pytest.fixture(autouse=True)
def plugin(here):
    shutil.copy(ROOT / "examples" / "pivoted_cholesky.py", here)


def mean_after_two_pivots(A):
    """The mean trace that two steps leave, from Schur complements and not from the example's function."""

    def residual(rows):
        return A - A[:, rows] @ np.linalg.solve(A[np.ix_(rows, rows)], A[rows])

    mean = 0.0
    for i, j in itertools.permutations(range(len(A)), 2):
        after_one = residual([i])
        mean += A[i, i] / np.trace(A) * after_one[j, j] / np.trace(after_one) * np.trace(residual([i, j]))
    return mean


@pytest.mark.long
def test_the_examples_bound_is_nearly_attained_and_the_witness_is_judged_by_its_exact_law():
    results = results_of(EXAMPLE + "search: {inputs: 400}\ntrials: 2\n")
    row = verdicts(results)["Two to the k"]
    assert row.verdict == "supported" and "exactly, over 6 outcomes" in row.scope and "by its exact law" in row.measured
    (found,) = SearchedClaim(Claim(**results.sweep["claims"][0]), results).worst
    eigenvalues = np.linalg.eigvalsh(found.arrays["A"])
    ratio = mean_after_two_pivots(found.arrays["A"]) / eigenvalues[0]
    assert 3.9 < ratio < 4 and row.slack == pytest.approx(4 / ratio, abs=1e-3) and eigenvalues[0] < 1e-4


def score_of(eigenvalues, check=BOUND, method="exact", text=EXAMPLE, is_careful=True):
    Q, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))
    A = Q * eigenvalues @ Q.T
    candidate = Candidate({"matrix": Given.holding(Arrays((A + A.T) / 2))}, "", complexity=1)
    claim = Claim(name="c", check=check, for_all={"matrix": "psd"})
    objective = Objective(claim, sweep_of(text).cells, [Case(0, 0, {})], method, (), ["singular_values"])
    return objective.score(candidate, seed=0, trials=32, is_careful=is_careful)


@pytest.mark.parametrize("method", ["fast", "exact"])
def test_an_input_on_which_both_sides_are_zero_is_useless_and_one_with_a_tiny_tail_is_not(method):
    assert score_of([1, 0.5, 0], "max(abs(error)) <= 2**k * tail(k, 1)", method, is_careful=False) == USELESS
    assert -1 < score_of([1, 0.5, 1e-8], method=method) < 0
    assert score_of([1, 0.5, 1e-8], "mean(error) <= tail(k, 1)", method) > 0


def test_a_failure_that_is_only_a_functions_own_rounding_error_is_found_out():
    code = """
    import numpy as np
    import resketch

    @resketch.experiment
    def squared(matrix, *, k: int):
        return {"error": np.sqrt(abs(np.linalg.eigvalsh(matrix @ matrix)[0]))}
    """
    write("squared.py", code)
    settings = {"check": "mean(error) <= 2 * tail(k, 1)", "text": EXAMPLE.replace("pivoted_cholesky", "squared")}
    assert score_of([1, 0.5, 1e-11], **settings, is_careful=False) > 0
    assert score_of([1, 0.5, 1e-11], **settings) == USELESS
    assert score_of([1, 0.5, 1e-3], **settings) == pytest.approx(-0.5)


def test_an_event_is_not_near_to_happening_on_an_input_that_is_recovered_exactly():
    write("zero.py", "import resketch\n@resketch.experiment\ndef zero(matrix, *, k: int):\n return {'error': 0.0}")
    text = EXAMPLE.replace("pivoted_cholesky", "zero")
    assert score_of([1, 0, 0], "prob(error > tail(k, 1)) <= 0.1", text=text) <= -1


def test_a_law_of_many_outcomes_gets_fewer_inputs_unless_the_sweep_sets_their_number():
    def effort(text):
        (wanted,) = wanted_searches(sweep_of(text))
        return Effort.of(wanted.cells, wanted.order)

    assert effort(EXAMPLE).for_outcomes(10_000).inputs < 100 < effort(EXAMPLE).for_outcomes(100).inputs
    assert effort(EXAMPLE + "search: {inputs: 500}").for_outcomes(10_000).inputs == 500
