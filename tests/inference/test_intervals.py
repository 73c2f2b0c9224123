"""Each kind of check, fed a true statement and a false one; then the papers' rows, fed false results."""

import dataclasses

import numpy as np
import pytest
import scipy.stats

from resketch.claims import checks
from resketch.claims.checks import LEVEL
from resketch.claims.guarantees import TailBound
from resketch.claims.statements import examine_tails
from resketch.claims.table import PAPERS, TIMED, cost_claims, examine_all, read_claims
from resketch.inference.curves import PairedCurve, fit_gap, power_law
from resketch.inference.intervals import mean_interval, proportion_interval, quantile_interval
from resketch.papers.maillard_munos.cost import PATH
from resketch.results import Cell, Results
from resketch.theory.sketch_laws import gaussian_squared_norm
from resketch.tolerance.numbers import FALSE_ALARM, NUMBERS
from tests.support import BASELINE

RNG = np.random.default_rng(0)
SAMPLE, OTHER = RNG.chisquare(4, (2, 5000)) / 4
X = np.arange(1, 9)


def curve(means):
    return PairedCurve(np.array(means)[:, None] + 0.1 * RNG.standard_normal((8, 200)), LEVEL)


EARLY, LATE = curve((X - 3.0) ** 2), curve((X - 6.0) ** 2)
KINDS = {
    "identity": lambda true: checks.equals(2**0.5, 2**0.5 if true else 1.41421),
    "deterministic bound": lambda true: checks.never_exceeds(SAMPLE, 100.0 if true else np.sort(SAMPLE)[-2]),
    "probability bound": lambda true: checks.probability_at_most(100, 1000, 0.2 if true else 0.04, LEVEL),
    "probability": lambda true: checks.probability_equals(1000, 10_000, 0.1 if true else 0.05, LEVEL),
    "rare probability": lambda true: checks.probability_equals(0 if true else 3, 10_000, 1e-6, LEVEL),
    "mean": lambda true: checks.mean_equals(SAMPLE, 1.0 if true else 1.1, LEVEL, 0.1),
    "mean bound": lambda true: checks.mean_at_most(SAMPLE, 1.1 if true else 0.9, LEVEL),
    "attained bound": lambda true: checks.mean_at_most(SAMPLE, 1.0 if true else 0.9, LEVEL, margin=0.2),
    "order of means": lambda true: checks.mean_below(SAMPLE, OTHER * (1.2 if true else 0.8), LEVEL),
    "order of quantiles": lambda true: checks.quantile_below(SAMPLE, OTHER * (1.6 if true else 0.6), 0.99, LEVEL),
    "law": lambda true: checks.follows(SAMPLE, gaussian_squared_norm(4 if true else 6), LEVEL),
    "dip": lambda true: checks.falls_then_rises(EARLY if true else curve(X), True, True),
    "sooner": lambda true: checks.turns_sooner(EARLY if true else LATE, list(X), LATE if true else EARLY, list(X)),
    "rate": lambda true: checks.at_most(power_law(X, [SAMPLE / x for x in X], LEVEL)[2], -0.5 if true else -1.5),
    "tail": lambda true: examine_tails([TailBound(SAMPLE, lambda eta: (1 if true else 0.3) / eta, 0)], "", "").verdict,
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_check_supports_a_truth_and_contradicts_a_falsehood(kind):
    assert (KINDS[kind](True), KINDS[kind](False)) == ("supported", "contradicted")


def test_too_little_evidence_is_inconclusive_and_an_empty_bound_is_vacuous():
    assert checks.probability_at_most(0, 20, 0.01, LEVEL) == "inconclusive"
    assert checks.follows(SAMPLE[:10], gaussian_squared_norm(4), LEVEL) == "inconclusive"
    assert checks.falls_then_rises(curve(-X), True, False) == "inconclusive"  # it may yet rise beyond the grid
    assert checks.probability_at_most(5, 10, 1.2, LEVEL) == examine_tails([None], "", "").verdict == "vacuous"


def test_a_bound_that_no_sketch_could_break_is_vacuous():
    assert examine_tails([TailBound(SAMPLE, lambda eta: 100 / eta, 0, ceiling=50)], "", "").verdict == "vacuous"


def test_a_cost_that_grows_faster_than_stated_is_contradicted():
    rows = [
        ["build", "initial", "NK", "N", "1", "2.0"],
        *(["solve", "compressed", "", v, "2.5", "2.0"] for v in ("K", "M", PATH)),
    ]
    assert [claim.verdict for claim in cost_claims(rows)] == ["contradicted", "supported"]


@pytest.mark.parametrize(
    ("count", "q", "level"), [(100, 0.5, 0.05), (10_000, 0.99, 1e-6), (7, 0.5, 0.05), (3_000_000, 0.5, 0.05)]
)
def test_intervals_are_scipys(count, q, level):
    values = np.arange(float(count))
    assert quantile_interval(values, q, level) == scipy.stats.quantile_test(values, p=q).confidence_interval(1 - level)
    assert proportion_interval(3, count, level) == pytest.approx(
        scipy.stats.binomtest(3, count).proportion_ci(1 - level), rel=1e-4
    )


def test_the_mean_interval_keeps_its_level_on_skewed_trials_where_students_does_not():
    samples = RNG.chisquare(1, (10_000, 100))
    ours = np.mean([mean_interval(sample, 0.002)[1] < 1 for sample in samples])
    assert ours < 0.002 < np.mean(scipy.stats.ttest_1samp(samples, 1, axis=1, alternative="less").pvalue < 0.001)


def test_the_gap_fit_recovers_its_coefficients_and_sees_a_misfit():
    noise = RNG.standard_normal((8, 400)) * 0.05 + RNG.standard_normal(400)
    fit = fit_gap(X, (0.3 * X - 2 / X + 1)[:, None] + noise, 1e-4)
    assert fit.C_interval[0] < -2 < fit.C_interval[1] < -1.8
    assert fit.r_squared > 0.999 and fit.worst_z < 5
    assert fit_gap(X, np.sin(X)[:, None] + noise, 1e-4).misfit[0] > 0.5


@pytest.fixture(scope="module")
def baseline():
    return {record.parent.name: Results(record.parent) for record in BASELINE.glob("*/provenance.json")}


FALSE_RESULTS = {
    "Figure 1": lambda cell, values: values * (2 if cell.facts["guarantee"] == "injection" else 1),
    "Definition 5.1": lambda cell, values: values * 1.2,
    "Implication (i)": lambda cell, values: values,
    "Remark 1": lambda cell, values: values * cell["K"] ** 0.7,
    "Section 4.2, sparse": lambda cell, values: values * (1e3 if cell["estimator"] == "lasso" else 1),
}


@pytest.mark.parametrize(
    "label",
    [
        *FALSE_RESULTS,
        *(
            "Figure 2",
            "Figure 3",
            "Proposition 2.1",
            "Proposition 2.3",
            "Theorem 3.1",
            "Theorem 3.3",
            "Proposition 3.5",
        ),
        *(
            "Theorem 4.1",
            "Proposition 4.3",
            "Corollary 4.5",
            "Theorem 5.2",
            "Corollary 5.4",
            "Lemma 1",
            "Proposition 1",
        ),
        *("Theorem 1", "Inequality (6)", "Corollary 1, second half", "Section 4.1", "Proposition 2"),
    ],
)
def test_a_papers_row_is_contradicted_by_false_results(label, baseline, monkeypatch):
    """Most get their metric inflated. The quantities that a bound is computed from are left true."""
    true_values, falsify = Cell.values, FALSE_RESULTS.get(label, lambda cell, values: values * 1e7)

    def false_values(cell, metric):
        if label == "Implication (i)":
            return (
                true_values(cell, {"pols": "bols", "bols": "pols"}[metric])
                if metric != "gap"
                else -true_values(cell, metric)
            )
        given = metric in ("alpha", "empirical_approximation") or (metric == "beta" and cell["p"])
        return true_values(cell, metric) if given else falsify(cell, true_values(cell, metric))

    statements = [
        s for listed in PAPERS.values() for s in listed if (s.claim + ",").startswith((label + ",", label + " t"))
    ]
    statements = statements[: 1 if label == "Figure 2" else None]
    assert {statement.examine(baseline[statement.sweep]).verdict for statement in statements} == {"supported"}
    monkeypatch.setattr(Cell, "values", false_values)
    assert {statement.examine(baseline[statement.sweep]).verdict for statement in statements} == {"contradicted"}


def test_the_table_has_a_row_per_statement_and_every_bound_says_its_slack():
    claims = read_claims(BASELINE / "claims.csv")
    assert [c.claim for c in claims if not c.evidence.startswith(TIMED)] == [
        s.claim for listed in PAPERS.values() for s in listed
    ]
    assert sum(claim.claim.startswith("Implication (ii)") for claim in claims) == 8
    bounds = (
        "Proposition 2.1",
        "Proposition 3.5",
        "Proposition 4.3",
        "Corollary",
        "Theorem 5.2",
        "Theorem 1",
        "Lemma",
        "Inequality",
        "Section 4.1",
    )
    assert all("slack by a factor" in claim.measured for claim in claims if claim.claim.startswith(bounds))
    assert NUMBERS + len(claims) * LEVEL <= FALSE_ALARM


def test_a_sweep_that_was_edited_away_is_inconclusive(baseline):
    emptied = {name: Results(results.folder) for name, results in baseline.items()}
    for results in emptied.values():
        results.cells = [dataclasses.replace(cell, parameters={}) for cell in results.cells[:1]]
    assert {claim.verdict for claim in examine_all({})} == {"inconclusive"}
    assert {claim.verdict for claim in examine_all(emptied)} <= {"inconclusive", "vacuous"}
