"""Verdicts on the metrics of a user's function: rounding decides none, and a flag is a probability."""

import json

import numpy as np
import pytest

from resketch.claims.table import examine
from tests.support import results_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")

FUNCTIONS = """
    import numpy as np
    import resketch

    @resketch.experiment
    def lu(matrix, rng, *, scale: float = 1.0):
        S = scale * matrix
        weights = (matrix**2).ravel()
        i, j = divmod(rng.choice(weights.size, p=weights / weights.sum()), S.shape[1])
        error = np.sum((S - np.outer(S[:, j], S[i]) / S[i, j]) ** 2)
        return {"error": error, "is_inexact": error > 0}

    @resketch.experiment
    def own_matrix(rng):
        (rng,) = rng.spawn(1)
        A = rng.standard_t(5, (6, 2)) @ rng.standard_t(5, (2, 6))
        Q = np.linalg.qr(A @ rng.standard_normal((6, 2)))[0]
        return {"error": np.linalg.norm(A - Q @ (Q.T @ A)), "loss": np.linalg.norm(Q.T @ Q - np.eye(2))}

    @resketch.experiment
    def greedy(matrix):
        i = np.argmax(np.diag(matrix))
        return {"error": np.trace(matrix) - matrix[i] @ matrix[i] / matrix[i, i]}

    @resketch.experiment
    def richardson(matrix, rng):
        x = rng.standard_normal(len(matrix))
        b, y = matrix @ x, np.zeros(len(x))
        while True:
            yield {"error": np.linalg.norm(y - x) / np.linalg.norm(x)}
            y = y + matrix.T @ (b - matrix @ y)

    @resketch.experiment
    def nystrom(matrix, rng):
        chosen = rng.choice(len(matrix), 3, replace=False)
        C = matrix[:, chosen]
        return {"least": np.linalg.eigvalsh(matrix - C @ np.linalg.inv(C[chosen]) @ C.T)[0]}

    @resketch.experiment
    def one_column(matrix, rng):
        c = matrix[:, rng.integers(matrix.shape[1])]
        error = np.linalg.norm(matrix - np.outer(c, c @ matrix) / (c @ c)) ** 2
        return {"beats_the_svd": error < np.sum(np.linalg.svd(matrix)[1][1:] ** 2)}

    @resketch.experiment
    def thresholds(matrix, rng):
        row = matrix[rng.integers(len(matrix))]
        return {"ones": float(np.sum(row == 1)), "found": np.linalg.matrix_rank(matrix) + 0.5}

    @resketch.experiment
    def coarse(matrix, rng):
        B = 1e-9 * matrix @ matrix.T
        rounded = np.linalg.norm(matrix.astype(np.float32), 2)
        return {"gap": np.linalg.slogdet(np.eye(len(B)) + B)[1] / np.trace(B), "norm": float(rounded)}

    @resketch.experiment
    def events(rng, *, p: float):
        u = rng.random()
        return {"failed": u < p, "late": np.bool_(u < 2 * p), "count": int(u < p)}

    @resketch.experiment
    def leverage(subspace):
        gram = subspace.T @ subspace
        return {"total": np.trace(gram), "departure": np.abs(gram - np.eye(len(gram))).max()}
"""


def rows_of(experiment, parameters, claims, more="trials: 200"):
    write("users.py", FUNCTIONS)
    listed = json.dumps([{"name": claim, "check": claim} if isinstance(claim, str) else claim for claim in claims])
    text = f"plugins: [users.py]\nexperiment: {experiment}\nparameters: {parameters}\nclaims: {listed}\n{more}"
    return verdicts(results_of(text))


def assert_verdicts(experiment, parameters, expected, **named):
    rows = rows_of(experiment, parameters, expected, **named)
    assert {check: row.verdict for check, row in rows.items()} == expected
    return rows


@pytest.mark.parametrize("more", ["trials: 200", "method: exact"])
@pytest.mark.parametrize("scale", [1, 1e-30, 1e20, 1e60])
def test_a_bound_whose_sides_are_both_zero_is_not_contradicted_however_it_is_worded(more, scale):
    true_in_exact_arithmetic = [
        "mean(error) <= 4*scale**2*tail(1)**2",
        "max(error) <= 0",
        "quantile(sqrt(error), 0.9) <= 0",
        "prob(error > 4*tail(1)**2) <= 0.01",
        "prob(error == 0) >= 0.99",
        "var(error) <= 0",
        "log(mean(error)) <= -999",
    ]
    false = ["mean(error) >= 1e-6*scale**2", "median(error) >= 1e-6*scale**2", "prob(error > 1e-6*scale**2) >= 0.5"]
    only_by_rounding = ["max(error) > 0", "mean(error) > 0", "prob(error > 0) >= 0.1"]
    parameters = f"{{matrix: {{kind: spectrum, rows: 4, columns: 4, values: [1]}}, scale: {scale}}}"
    rows = rows_of("lu", parameters, [*true_in_exact_arithmetic, *false, *only_by_rounding], more)
    for check in true_in_exact_arithmetic:
        assert rows[check].verdict != "contradicted", check
    for check in only_by_rounding:
        assert rows[check].verdict != "supported", check
    assert [rows[check].verdict for check in false[1:]] == ["contradicted"] * 2
    assert "rounding would decide it" in rows[true_in_exact_arithmetic[0]].measured


@pytest.mark.parametrize("least", [1e-4, 1e-8])
def test_a_small_error_that_is_real_still_decides(least):
    # On diag(1, s), the error is s² but for the chance s²/(1 + s²) that it is 1. So its mean is 2s²/(1 + s²).
    matrix = f"{{kind: spectrum, rows: 2, columns: 2, values: [1, {least}], rotate: false}}"
    expected = {"mean(error) <= 2.001*tail(1)**2": "supported", "mean(error) <= 1.999*tail(1)**2": "contradicted"}
    assert_verdicts("lu", f"{{matrix: {matrix}}}", expected, more="method: exact")
    expected = {"median(error) <= 1.001*tail(1)**2": "supported", "median(error) <= 0.999*tail(1)**2": "contradicted"}
    assert_verdicts("lu", f"{{matrix: {matrix}}}", expected)


def test_a_singular_value_that_is_stored_as_zero_refutes_nothing():
    np.save("A.npy", np.diag([1, 1e-17]))
    rows = rows_of("lu", "{matrix: {kind: file, path: A.npy}}", ["max(error) <= 4*tail(1)**2"])
    assert [row.verdict for row in rows.values()] == ["inconclusive"]


def test_a_function_that_makes_its_own_matrix_is_probed_too_and_can_still_be_shown_stable():
    expected = {"max(error) <= 0": "inconclusive", "max(loss) <= 0": "inconclusive", "max(loss) <= 1e-14": "supported"}
    assert_verdicts("own_matrix", "{}", expected | {"median(error) >= 0.1": "contradicted"})


def test_a_tie_between_pivots_is_not_taken_for_rounding():
    points = np.array([0.0, 0.3, 1.0, 2.5])
    kernel = np.exp(-((points[:, None] - points) ** 2))
    np.save("K.npy", kernel)
    error = 4 - kernel[0] @ kernel[0]
    expected = {f"max(error) <= {error + 1e-6}": "supported", f"max(error) <= {error - 1e-6}": "contradicted"}
    assert_verdicts("greedy", "{matrix: {kind: file, path: K.npy}}", expected)


def test_rounding_that_only_an_uncommon_draw_brings_out_refutes_nothing():
    points = np.linspace(0, 1, 8)
    points[1] = 1e-7  # nearly the same as the first
    np.save("K.npy", np.exp(-((points[:, None] - points) ** 2) / 0.1))
    expected = {"min(least) >= -1e-8": "inconclusive", "median(least) >= 1e-8": "contradicted"}
    assert_verdicts("nystrom", "{matrix: {kind: file, path: K.npy}}", expected)


@pytest.mark.parametrize("seed", range(4))
def test_a_flag_that_rounding_sets_in_an_uncommon_draw_refutes_nothing(seed):
    # Only the first column attains the least error, and rounding decides whether it seems to beat that.
    Q = np.linalg.qr(np.random.default_rng(seed).standard_normal((12, 12)))[0]
    np.save("A.npy", Q * [4, *[1] * 11])
    rows = rows_of("one_column", "{matrix: {kind: file, path: A.npy}}", ["max(beats_the_svd) <= 0"])
    assert [row.verdict for row in rows.values()] != ["contradicted"]


@pytest.mark.parametrize("more", ["trials: 50", "method: exact"])
def test_a_test_for_equality_and_a_numerical_rank_are_not_taken_for_rounding(more):
    np.save("A.npy", np.kron(np.eye(2), np.ones((2, 2))))
    expected = {"max(ones) <= 2": "supported", "max(ones) <= 1": "contradicted"}
    expected |= {"max(found) <= 2.6": "supported", "max(found) <= 2.4": "contradicted"}
    assert_verdicts("thresholds", "{matrix: {kind: file, path: A.npy}}", expected, more=more)


@pytest.mark.parametrize("more", ["trials: 2", "method: exact"])
def test_the_rounding_of_single_precision_and_of_one_plus_a_little_refutes_nothing(more):
    matrices = "{kind: spectrum, rows: 3, columns: [3, 4, 5, 6], values: [0.7, 0.3]}"
    true = ["max(gap) <= 1", "min(gap) >= 1 - 1e-9", "max(norm) <= sigma(1)", "min(norm) >= sigma(1)"]
    rows = rows_of("coarse", f"{{matrix: {matrices}}}", [*true, "max(norm) <= 0.99*sigma(1)"], more)
    assert [row.verdict == "contradicted" for row in rows.values()] == [False] * 4 + [True]


def test_a_curve_that_has_converged_to_rounding_refutes_no_rate():
    matrix = "{kind: spectrum, rows: 3, columns: 3, values: [1, 0.9, 0.8]}"
    claims = [
        {"name": "early", "check": "max(error) <= 0.36**step", "where": {"step": [2, 10]}},
        {"name": "early and false", "check": "max(error) <= 0.3**step", "where": {"step": [2, 10]}},
        {"name": "late", "check": "max(error) <= 0.36**step"},
        {"name": "slope", "check": "slope(max(error), step) <= -5", "where": {"step": [60, 90]}},
    ]
    rows = rows_of("richardson", f"{{matrix: {matrix}, step: [2, 10, 60, 90]}}", claims, "trials: 20")
    assert [row.verdict for row in rows.values()] == ["supported", "contradicted", "inconclusive", "inconclusive"]


WORDINGS = [
    ("mean(failed) <= 1e-6", "prob(failed == 1) <= 1e-6"),
    ("mean(failed) >= 1e-6", "prob(failed == 1) >= 1e-6"),
    ("mean(1 - failed) >= 0.9", "prob(failed == 0) >= 0.9"),
    ("100*mean(failed**2) <= 15", "prob(failed == 1) <= 0.15"),
    ("mean(failed*late) >= 0.3", "prob(failed == 1 and late == 1) >= 0.3"),
    ("mean(late - failed) >= 0.05", "prob(late == 1 and failed == 0) - prob(late == 0 and failed == 1) >= 0.05"),
]


@pytest.mark.parametrize("p", [6.7e-5, 0.1, 0.45])
def test_a_mean_of_flags_gets_the_verdict_the_interval_and_the_slack_of_the_probability(p):
    rows = rows_of("events", f"{{p: {p}}}", [check for pair in WORDINGS for check in pair], "trials: 1000")
    for as_mean, as_probability in WORDINGS:
        assert rows[as_mean][4:5] + rows[as_mean][7:9] == rows[as_probability][4:5] + rows[as_probability][7:9]
    first, second = (rows[check] for check in WORDINGS[0])
    assert first.measured.replace("mean(failed)", "prob(failed == 1)") == second.measured
    if p < 1e-4:  # no trial has the event
        assert {rows[check].verdict for pair in WORDINGS[:2] for check in pair} == {"inconclusive"}


def test_a_count_that_happens_to_be_zero_is_no_flag():
    rows = rows_of("events", "{p: 1e-9}", ["mean(failed) <= 2", "mean(count) <= 2", "var(failed) >= 1e-9"])
    assert [row.verdict for row in rows.values()] == ["vacuous", "supported", "inconclusive"]


def test_a_subspace_is_orthonormal_and_its_dimension_has_a_name():
    np.save("span.npy", np.array([[1.0, 1, 2], [0, 5, 5], [0, 0, 0], [3, 0, 3]]))  # the third column is a sum
    subspaces = "[{kind: file, path: span.npy, standardize: false, intercept: false}, {kind: random, n: 4, r: 2}]"
    claims = ["max(departure) <= 1e-12", "max(abs(total - dimension) + abs(rank - 2) + abs(n - 4)) <= 1e-12"]
    claims.append({"name": "a name of its own", "let": {"n": 0.5}, "check": "max(total) >= 5*n"})
    rows = rows_of("leverage", f"{{subspace: {subspaces}}}", claims, "trials: 2")
    assert [row.verdict for row in rows.values()] == ["supported", "supported", "inconclusive"]


def test_a_claim_whose_cells_were_all_skipped_fails_the_check():
    results = results_of("""
        experiment: least_squares
        parameters: {problem: {kind: geometric, n: 20, d: 2}, sketch: haar, k: [10, 30]}
        claims:
          - {name: some, check: min(ratio) >= 1}
          - {name: none, check: min(ratio) >= 1, where: {k: 30}}
          - {name: set aside, check: min(ratio) >= 1, assumes: {sketch: gaussian}}
    """)
    assert [fails for _, fails in examine(results)] == [False, True, False]
