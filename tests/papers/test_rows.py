"""The three papers' rows as a whole, and the formulas behind their figures."""

import math

import numpy as np
import pytest

from resketch.claims.annotations import marks
from resketch.claims.judging import Judge
from resketch.claims.table import read_claims
from resketch.inference.verdicts import LEVEL
from resketch.language.claim import Claim
from resketch.paper import Paper
from resketch.papers.maillard_munos import cost, formulas
from resketch.results import Results
from resketch.tolerance.numbers import FALSE_ALARM, NUMBERS_FALSE_ALARM
from tests.support import BASELINE, verdicts

ROWS = read_claims(BASELINE / "claims.csv")


def test_every_row_has_a_source_every_bound_its_slack_and_every_open_row_its_price():
    assert {row.source for row in ROWS} == {"paper", "reading", "ours"}
    bounds = ("Proposition 2.1", "Proposition 3.5", "Proposition 4.3", "Corollary", "Theorem 5.2", "Theorem 1", "Lemma")
    assert all(row.slack for row in ROWS if row.claim.startswith((*bounds, "Inequality", "Section 4.1")))
    assert all("trials a cell " in row.measured for row in ROWS if row.verdict == "inconclusive")
    assert all(row.scope.startswith("on ") for row in ROWS)
    assert NUMBERS_FALSE_ALARM + len(ROWS) * LEVEL / 2 <= FALSE_ALARM


def test_a_sweep_that_was_edited_away_supports_nothing():
    for name in {statement.sweep for paper in Paper.known().values() for statement in paper.statements}:
        results = Results(BASELINE / name)
        results.cells = []
        assert {row.verdict for row in verdicts(results).values()} == {"inconclusive"}


@pytest.mark.parametrize(
    "name",
    [
        "clsr_theorem_1",
        "clsr_corollary_empirical",
        "clsr_corollary_risk",
        "clsr_ordinary_least_squares",
        "clsr_norm_product",
        "clsr_wavelets",
        "clsr_corollary_counterexample",
        "bidirectional_bounds",
    ],
)
def test_a_figure_draws_the_bound_that_its_claim_states(name):
    """One is written in Python and the other in the sweep file, each from the paper."""
    results = Results(BASELINE / name)
    (bound,) = (Paper.every_bound()[key] for key in results.sweep["plot"]["bound"])
    found = []
    for claim in results.sweep["claims"]:
        drawn = Claim(**{**claim, "draw": True})
        unconditional = drawn.model_copy(update={"when": ()})  # for a bound whose conditions no cell meets
        found += list(marks(Judge(drawn, results))) or list(marks(Judge(unconditional, results)))
    assert found
    for mark in found:
        drawn = bound.find(results.cells[mark.cell], mark.metric).values()
        assert pytest.approx(mark.value, rel=1e-6) in [one.value for one in drawn]


def test_the_operations_that_are_counted_are_those_of_a_qr_factorisation():
    A = np.random.default_rng(0).standard_normal((200, 20))
    counted = cost._count(lambda: cost._householder(A.view(cost._Counted)))
    np.testing.assert_allclose(np.triu(cost._householder(A))[:20], np.linalg.qr(A, mode="r"), atol=1e-10)
    assert counted == pytest.approx(1.5 * (200 * 20**2 - 20**3 / 3), rel=0.15)  # two products and a sum an entry


@pytest.mark.parametrize(("M", "probability"), [(64, 0.01), (512, 1e-4), (30, 0.1)])
def test_lemma_1_is_inverted_exactly(M, probability):
    epsilon = formulas.lemma_1(M, probability)
    assert 0 < epsilon < 1
    assert math.exp(-M * (epsilon**2 / 4 - epsilon**3 / 6)) == pytest.approx(probability)
    assert formulas.lemma_1(12, 0.1) == math.inf


def test_corollary_1_is_the_minimum_of_the_bound_in_its_proof():
    setting = formulas.Setting(
        K=10**12, delta=0.1, sigma=0.5, L=2, alpha_norm=1.6, mean_feature_norm=1.6, max_feature_norm=2, remainder=0
    )
    sizes = np.geomspace(1, 1e10, 4000)
    assert min(setting.inequality_5(M) + 8 * setting.theorem_1(M) for M in sizes) == pytest.approx(
        setting.corollary_risk(), rel=1e-3
    )
    assert min(setting.inequality_6(M, setting.theorem_1(M)) for M in sizes) == pytest.approx(
        setting.corollary_empirical(), rel=1e-3
    )
