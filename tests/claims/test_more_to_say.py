"""Singular values, coherence, `var`, `ceil`, `floor` and `!=` in claims."""

import numpy as np
import pytest
import scipy

from resketch.errors import InputError
from tests.claims.samples import finding, judge
from tests.support import compute, results_of, sweep_of, verdicts

pytestmark = pytest.mark.usefixtures("here")
SWEEP = """
experiment: randomized_svd
trials: 20
parameters:
  matrix: {kind: spectrum, rows: 9, columns: 7, values: [4, [2, 3], 1]}
  rank: 1
  sketch: gaussian
  k: 2
"""


def with_checks(sweep, *checks):
    return sweep + "claims:\n" + "".join(f"  - {{name: '{c}', check: '{c}', within: 1e-9}}\n" for c in checks)


def test_the_values_are_the_listed_ones_and_are_worked_out_only_if_asked_with_no_trial_rerun():
    assert not {"singular_values", "coherence"} & set(results_of(with_checks(SWEEP, "mean(ratio) <= 9")).cells[0].facts)
    true = [
        "sigma(1) == 4",
        "sigma(rank + 2) == 3",
        "sigma(5) <= 0",
        "tail(0)**2 == 35",
        "tail(rank, 1) == 7",
        "tail(7) <= 0",
    ]
    results, orders = compute(sweep_of(with_checks(SWEEP, *true, "sigma(2) == 4", "sigma(8) <= 1", "sigma(1.5) <= 1")))
    rows = list(verdicts(results).values())
    assert [row.verdict for row in rows[:7]] == ["supported"] * 6 + ["contradicted"] and not orders
    assert all("whole number from 1 to 7" in row.measured for row in rows[7:])
    assert "coherence" not in results.cells[0].facts


@pytest.mark.parametrize("shape", [(60, 5), (20, 30)])
@pytest.mark.parametrize("sparse", [False, True])
def test_those_of_data_are_numpys(shape, sparse, small_stays_sparse):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape) * (rng.random(shape) < 0.09)
    scipy.sparse.save_npz("A.npz", scipy.sparse.csr_array(A)) if sparse else np.savez("A.npz", A=A)
    U, s, _ = np.linalg.svd(A, full_matrices=False)
    leverage = (U[:, s > 1e-12] ** 2).sum(axis=1).max()
    sweep = SWEEP.replace("{kind: spectrum, rows: 9, columns: 7, values: [4, [2, 3], 1]}", "{kind: file, path: A.npz}")
    checks = f"coherence == {leverage}", f"sigma(2) == {s[1]}", f"tail(1, 4) == {np.linalg.norm(s[1:], 4)}"
    assert {row.verdict for row in verdicts(results_of(with_checks(sweep, *checks))).values()} == {"supported"}


def test_a_claims_own_names_keep_their_meaning():
    claim = "claims: [{name: c, let: {sigma: 2, coherence: 7, var: 1}, within: 0, "
    claim += "check: sigma(sigma) + coherence + var == 11}]"
    results = results_of(SWEEP + claim)
    assert verdicts(results)["c"].verdict == "supported" and "coherence" not in results.cells[0].facts


@pytest.mark.parametrize(
    ("sweep", "check", "message"),
    [
        (SWEEP, "mean(sigma(ratio)) <= 1", "'ratio' differs from trial to trial"),
        (SWEEP, "sigma(mean(ratio)) <= 1", "cannot stand inside sigma"),
        (SWEEP, "sigma(1, 2) <= 1", r"as in sigma\(rank \+ 1\)"),
        ("experiment: norm_preservation\nparameters: {sketch: gaussian, k: 2}\n", "tail(0) <= 1", "has none"),
        ("experiment: norm_preservation\nparameters: {sketch: gaussian, k: 2}\n", "coherence <= 1", "has none"),
        (
            SWEEP.replace("spectrum, rows: 9, columns: 7, values: [4, [2, 3], 1]", "file, path: A.npz"),
            "sigma(1) <= 1",
            "sparse and 9,000 × 9,000",
        ),
        (SWEEP.replace("[2, 3]", "[20, 3]"), "k <= 2", "lists 22, and this shape takes 1 to 7"),
        (SWEEP.replace("[2, 3]", "[2.5, 3]"), "k <= 2", r"line 4: .*a pair \[count, value\]"),
    ],
)
def test_what_cannot_be_had_is_refused_before_any_trial(sweep, check, message):
    scipy.sparse.save_npz("A.npz", scipy.sparse.eye_array(9000, format="csr"))
    with pytest.raises(InputError, match=message):
        sweep_of(with_checks(sweep, check))


@pytest.mark.parametrize(
    ("check", "verdict"),
    [
        ("ceil(0.1*30*k) == 3", "supported"),
        ("floor(0.3/0.1*k) == 3", "supported"),
        ("ceil(2.001*k) == 3", "supported"),
        ("floor(-2.001*k) == -3", "supported"),
        ("ceil(mean(x)) <= 5", "supported"),
        ("ceil(mean(x)) <= 4", "contradicted"),
        ("k != 2", "supported"),
        ("k != 1", "contradicted"),
        ("mean(x) != 4", "supported"),
        ("mean(x) != 5", "supported"),
        ("mean(x) != 4.5", "inconclusive"),
        ("prob(x != 3) >= 0.85", "supported"),
        ("prob(x != 3) >= 0.95", "contradicted"),
        ("7.5 <= var(x) <= 9", "supported"),
        ("var(x) <= 7.5", "contradicted"),
        ("var(x) <= 8.26", "inconclusive"),
    ],
)
def test_the_verdicts_on_the_digits_0_to_9(check, verdict):
    within = 0.0 if "==" in check else None
    assert finding(check, np.tile(np.arange(10), 1000), within=within).verdict == verdict


@pytest.mark.parametrize(
    ("draw", "variance"),
    [
        (lambda rng: rng.choice([-1, 1], 200), 1),
        (lambda rng: rng.exponential(size=200), 1),
        (lambda rng: rng.random(200), 1 / 12),
    ],
)
def test_the_interval_of_a_variance_holds_it(draw, variance):
    rng, misses = np.random.default_rng(0), 0
    for _ in range(300):
        made = judge("var(x) <= 1", values := draw(rng)).cases
        found = made.scope(made.inside).statistic(made.checks[0].args[0])
        low, high = found.between(0.01)
        misses += not low <= variance * (1 + 1e-12) <= high * (1 + 1e-9)
        assert found.value == pytest.approx(values.var(ddof=1))
    assert misses <= scipy.stats.binom.isf(1e-4, 300, 0.01)
