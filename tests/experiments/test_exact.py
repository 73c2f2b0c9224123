"""`method: exact` gives a cell's whole law, as rational arithmetic does and as sampled trials bear out."""

import itertools
import json
from fractions import Fraction
from typing import ClassVar, Literal

import numpy as np
import pytest
import scipy

from resketch import Arrays
from resketch.errors import InputError
from resketch.experiments import Experiment, simulate
from resketch.experiments.exact import exact_facts
from resketch.sketches import Sketch
from tests.support import compute, results_of, sweep_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")

FALSE_ALARM = 1e-6
"""For each comparison of a law with sampled trials."""
FUNCTIONS = """
    import numpy as np
    import resketch

    def eliminate(R, rng):
        weights = np.maximum(np.diag(R), 0)
        i = rng.choice(len(R), p=weights / weights.sum())
        return R - np.outer(R[:, i], R[i]) / R[i, i]

    @resketch.experiment
    def cholesky(matrix, rng, *, k: int):
        R = matrix
        for _ in range(k):
            R = eliminate(R, rng)
        return {"error": np.trace(R)}

    @resketch.experiment
    def cholesky_curve(matrix, rng):
        R = matrix
        while True:
            yield {"error": np.trace(R)}
            R = eliminate(R, rng)

    @resketch.experiment
    def lu(matrix, rng):
        weights = (matrix**2).ravel()
        i, j = divmod(rng.choice(weights.size, p=weights / weights.sum()), matrix.shape[1])
        return {"error": np.sum((matrix - np.outer(matrix[:, j], matrix[i]) / matrix[i, j]) ** 2)}

    @resketch.algorithm("least_squares")
    def kaczmarz(A, b, rng):
        weights, x = np.sum(A**2, axis=1), np.zeros(A.shape[1])
        while True:
            yield x
            i = rng.choice(len(A), p=weights / weights.sum())
            x = x + (b[i] - A[i] @ x) / weights[i] * A[i]

    @resketch.algorithm("least_squares")
    def damped(A, b, omega, rng):
        return rng.choice([0.5, 1.0]) * np.linalg.lstsq(omega.T @ A, omega.T @ b)[0]

    @resketch.sketch
    def subset(n, k, rng):
        return np.eye(n)[:, rng.permutation(n)[:k]] * np.sqrt(n / k)

    @resketch.experiment
    def normal(rng):
        return {"x": rng.standard_normal()}

    @resketch.experiment
    def many(rng):
        return {"x": sum(rng.choice(50) for _ in range(9))}

    @resketch.experiment
    def unseeded(rng):
        return {"x": rng.choice(2) + np.random.random()}

    @resketch.experiment
    def factored(matrix, rng, *, root_of: str):
        F, weights = np.zeros((len(matrix), 3)), np.diag(matrix)
        for step in range(3):
            i = rng.choice(len(matrix), p=weights / weights.sum())
            g = matrix[:, i] - F @ F[i]
            F[:, step] = g / np.sqrt(g[i] if root_of == "column" else weights[i])
            weights = np.maximum(weights - F[:, step] ** 2, 0)
        return {"error": np.trace(matrix) - np.sum(F**2)}

    @resketch.experiment
    def reordered(rng):
        return {"a": 1.5, "b": 0.5} if rng.choice(2) else {"b": 1.5, "a": 0.5}

    @resketch.experiment
    def rarely(rng, *, fails: bool):
        return {"x": rng.choice([0.0, np.nan if fails else 1.0], p=[1, 1e-17])}
"""


def exact_sweep(experiment, parameters, claims=(), more=""):
    write("pivots.py", FUNCTIONS)
    listed = json.dumps([{"name": check, "check": check} if isinstance(check, str) else check for check in claims])
    return sweep_of(
        f"plugins: [pivots.py]\nexperiment: {experiment}\nmethod: exact\ntrials: 20\n"
        f"parameters: {parameters}\nclaims: {listed}\n{more}"
    )


def exact_results(*arguments, **named):
    return compute(exact_sweep(*arguments, **named))[0]


def saved(name, **arrays):
    np.savez(name, **{key: np.array(value, dtype=float) for key, value in arrays.items()})
    return f"{{kind: file, path: {name}}}"


def exact_mean(facts, metric, power=1):
    return sum(outcome["probability"] * outcome[metric] ** power for outcome in facts["outcomes"])


def rational_outcomes(R, steps):
    """Yield the probability and the error of each run of randomly pivoted Cholesky, in rational arithmetic."""
    if steps == 0:
        yield Fraction(1), np.trace(R)
        return
    for i in np.flatnonzero(np.diag(R)):
        for probability, error in rational_outcomes(R - np.outer(R[:, i], R[i]) / R[i, i], steps - 1):
            yield probability * R[i, i] / np.trace(R), error


def hilbert_outcomes(steps):
    hilbert = np.array([[Fraction(1, i + j + 1) for j in range(5)] for i in range(5)])
    return list(rational_outcomes(hilbert, steps))


@pytest.mark.parametrize(("experiment", "size"), [("cholesky", "k"), ("cholesky_curve", "step")])
def test_pivoted_cholesky_has_the_law_of_rational_arithmetic(experiment, size):
    matrix = saved("hilbert.npz", A=scipy.linalg.hilbert(5))
    bound = f"mean(error) <= 2**{size}*tail({size}, 1)"
    results = exact_results(experiment, f"{{matrix: {matrix}, {size}: [1, 2, 3]}}", [bound])
    for cell in results.cells:
        rational = hilbert_outcomes(cell[size])
        assert cell.facts["outcome_count"] == len(rational)
        for power in (1, 2):
            expected = float(sum(probability * error**power for probability, error in rational))
            assert exact_mean(cell.facts, "error", power) == pytest.approx(expected, rel=1e-11)
    row = verdicts(results)[bound]
    assert (row.verdict, row.scope) == ("supported", "on 1 given input, exactly, over 5 to 60 outcomes")
    assert "no sampling error" in row.evidence


def test_a_pivot_that_only_rounding_allows_decides_no_maximum():
    A = scipy.linalg.hilbert(5) + 0.07 * np.eye(5)
    rational = rational_outcomes(np.array([[Fraction(entry) for entry in row] for row in A]), 2)
    worst = float(max(error for _, error in rational))
    checks = [f"max(error) <= {1.0001 * worst}", f"max(error) <= {0.9999 * worst}"]
    sweep = exact_sweep("cholesky", f"{{matrix: {saved('A.npz', A=A)}, k: 2}}", checks)
    assert exact_facts(sweep.cells[0], (), is_careful=False)["outcome_count"] > 20  # so there are such pivots
    rows = verdicts(compute(sweep)[0])
    assert [rows[check].verdict for check in checks] == ["supported", "contradicted"]
    assert rows[checks[0]].scope.endswith("exactly, over 20 outcomes")


@pytest.mark.parametrize("root_of", ["column", "weights"])
def test_such_a_pivot_is_found_on_any_matrix_and_may_even_make_the_function_fail(root_of):
    exact_sweep("reordered", "{}")
    factors = np.random.default_rng(0).integers(-4, 5, (6, 4, 4))
    stubborn = [[22, -29, 3, 6], [-29, 40, 1, -6], [3, 1, 27, 21], [6, -6, 21, 37]]
    graded = np.diag([1, 1e-5, 1e-10, 1e-15])  # its rare outcomes are real
    for A in (np.array(stubborn), graded, *(F @ F.T + np.eye(4) for F in factors)):
        rational = list(rational_outcomes(np.array([[Fraction(entry) for entry in row] for row in A.tolist()]), 3))
        facts = exact_facts(Experiment.of({"kind": "factored", "matrix": Arrays(A), "root_of": root_of}), ())
        assert facts["outcome_count"] == len(rational) == 24
        worst = max(outcome["error"] for outcome in facts["outcomes"])
        assert worst == pytest.approx(float(max(error for _, error in rational)))


def test_a_row_of_zeros_is_never_sampled_by_its_leverage():
    cell = {"kind": "least_squares", "sketch": "leverage_sampling", "k": 2}
    problem = Arrays(np.array([[0, 0], [0.3, 0.7], [0.9, 0.2]]), np.ones(3))
    assert exact_facts(Experiment.of({**cell, "problem": problem}), ())["outcome_count"] == 4


def test_the_order_of_the_metrics_does_not_matter_and_an_equality_needs_no_margin():
    expected = {"mean(a) == 1": "supported", "mean(a - b) == 0": "supported", "mean(a) == 1.000001": "contradicted"}
    assert {
        check: row.verdict for check, row in verdicts(exact_results("reordered", "{}", expected)).items()
    } == expected


def test_a_tiny_probability_is_not_taken_for_zero():
    rows = verdicts(exact_results("rarely", "{fails: false}", ["prob(x > 0) <= 0", "max(x) <= 0"]))
    assert [row.verdict for row in rows.values()] == ["inconclusive", "contradicted"]


def test_every_statistic_is_exact_however_few_the_trials():
    # A diagonal pivot has the chance 4/5 and leaves 1.5², and any other leaves 3².
    expected = {
        "mean(error) <= 2*tail(1)**2": "contradicted",
        "mean(error) <= 3.6": "supported",
        "mean(error) < 3.6": "contradicted",
        "mean(error) <= 3.59999": "contradicted",
        "prob(error > 3) <= 0.2": "supported",
        "prob(error > 3) <= 0.19999": "contradicted",
        "var(error) >= 7.29": "supported",
        "var(error) >= 7.2901": "contradicted",
        "median(error) <= 2.25": "supported",
        "quantile(error, 0.81) <= 8.9": "contradicted",
        "min(error) >= tail(1)**2": "supported",
    }
    rows = verdicts(exact_results("lu", f"{{matrix: {saved('A.npz', A=[[2, 1], [1, 2]])}}}", expected))
    assert {check: row.verdict for check, row in rows.items()} == expected
    assert {row.scope for row in rows.values()} == {"on 1 given input, exactly, over 4 outcomes"}


def every_omega(kind, n, k):
    """Each Ω of a built-in sketch, from its definition. All are equally likely."""
    if kind == "rademacher":
        return [np.reshape(signs, (n, k)) / np.sqrt(k) for signs in itertools.product([-1, 1], repeat=n * k)]
    if kind == "uniform_sampling":
        return [np.eye(n)[:, rows] * np.sqrt(n / k) for rows in itertools.product(range(n), repeat=k)]
    return [np.array(rows) for rows in itertools.product([*np.eye(k), *-np.eye(k)], repeat=n)]


A_SMALL = np.array([[1.0], [2.0], [-0.7]])
B_SMALL = np.array([1.0, 0.3, 2.0])


@pytest.mark.parametrize("kind", ["uniform_sampling", "countsketch", "rademacher"])
def test_a_built_in_sketch_has_the_law_of_its_definition(kind):
    problem = f"{saved('P.npz', A=A_SMALL, b=B_SMALL)[:-1]}, target: b, standardize: false, intercept: false}}"
    shared = f"problem: {problem}, sketch: {kind}, k: 2"
    parameters = f"[{{{shared}}}, {{{shared}, algorithm: damped}}]"
    plain, damped = exact_results("least_squares", parameters, more="record: [residual_stretch]").cells
    residual = B_SMALL - A_SMALL @ np.linalg.lstsq(A_SMALL, B_SMALL)[0]
    omegas = every_omega(kind, 3, 2)
    fits = np.array([A_SMALL @ np.linalg.lstsq(omega.T @ A_SMALL, omega.T @ B_SMALL)[0] for omega in omegas])
    for cell, predictions in ((plain, fits), (damped, np.vstack([fits, fits / 2]))):
        ratios = np.linalg.norm(predictions - B_SMALL, axis=1) / np.linalg.norm(residual)
        assert cell.facts["outcome_count"] == len(ratios)
        assert exact_mean(cell.facts, "ratio") == pytest.approx(ratios.mean(), rel=1e-12)
        assert exact_mean(cell.facts, "residual_stretch") == pytest.approx(1, rel=1e-12)


def distance_from_trials(cell, facts, metric, trials):
    """Kolmogorov's distance between a law and sampled trials, over the most that chance allows (the DKW bound)."""
    sampled = simulate(cell, trials, method="literal")[metric]
    values = np.array([outcome[metric] for outcome in facts["outcomes"]])
    probabilities = np.array([outcome["probability"] for outcome in facts["outcomes"]])
    points = np.unique(values) + 1e-9
    distance = np.abs((values <= points[:, None]) @ probabilities - (sampled <= points[:, None]).mean(axis=1)).max()
    return distance / np.sqrt(np.log(2 / FALSE_ALARM) / (2 * trials))


@pytest.mark.parametrize(
    "kind", [kind for kind in Sketch.kinds() if Sketch.kinds()[kind].__module__[:9] == "resketch."]
)
def test_each_sketch_is_either_refused_or_has_the_law_of_its_trials(kind):
    entries = {name: 1 for name in ("zeta", "xi") if name in Sketch.kinds()[kind].model_fields}
    description = {"kind": kind, **entries}
    subspace = {"kind": "random", "n": 2, "r": 1}
    cell = Experiment.of({"kind": "injectivity", "subspace": subspace, "sketch": description, "k": 2})
    try:
        facts = exact_facts(cell, ())
    except InputError as refusal:
        assert kind not in ("uniform_sampling", "countsketch", "rademacher", "leverage_sampling", "sparse_stack")
        assert "Take a sketch with finitely many outcomes" in str(refusal)
    else:
        assert exact_mean(facts, "alpha") == pytest.approx(1, rel=1e-12)
        assert distance_from_trials(cell, facts, "alpha", 400) < 1


def test_a_users_sketch_and_a_users_curve_have_the_law_of_their_trials():
    problem = "{kind: geometric, n: 4, d: 2, smallest: 0.3}"
    parameters = f"[{{problem: {problem}, sketch: subset, k: 3}}, {{problem: {problem}, algorithm: kaczmarz, step: 2}}]"
    sweep = exact_sweep("least_squares", parameters)
    sketched, curve = (cell.facts for cell in compute(sweep)[0].cells)
    assert (sketched["outcome_count"], curve["outcome_count"]) == (24, 16)
    for cell, own, other in ((sweep.cells[0], sketched, curve), (sweep.cells[1], curve, sketched)):
        assert distance_from_trials(cell, own, "ratio", 500) < 1 < distance_from_trials(cell, other, "ratio", 500)


def test_the_trials_are_the_literal_ones_and_more_of_them_keep_the_law():
    text = "experiment: least_squares\nparameters: {problem: toy, sketch: countsketch, k: 2}\nmethod: %s\ntrials: %d"
    (literal,) = results_of(text % ("literal", 9), name="other").cells
    results_of(text % ("exact", 5))
    (exact,) = results_of(text % ("exact", 9)).cells
    assert exact.values("ratio").tolist() == literal.values("ratio").tolist()
    assert exact.facts["outcome_count"] == 16 and "outcomes" not in literal.facts


def test_a_trial_that_fails_is_an_outcome_too():
    parameters = "{problem: toy, sketch: uniform_sampling, k: 2}"
    expected = {"prob(converged == 0) <= 0.25": "supported", "mean(condition) <= 1e9": "contradicted"}
    expected["median(condition) <= 1"] = "supported"
    rows = verdicts(exact_results("preconditioned_least_squares", parameters, expected))
    assert {check: row.verdict for check, row in rows.items()} == expected


def test_a_class_that_draws_behind_its_blocks_back_is_not_taken_for_exact():
    class Aside(Experiment):
        kind: Literal["aside"] = "aside"
        metrics: ClassVar = {"x": "x"}

        def facts(self):
            return {}

        def literal(self, block):
            for value in np.random.default_rng([block.seed, block.number]).random(block.count):
                yield {"x": value}

    with pytest.raises(InputError, match="two different results"):
        exact_facts(Aside(), ())


@pytest.mark.parametrize(
    ("experiment", "parameters", "message"),
    [
        ("normal", "{}", r"pivots.py, line 47: .* `rng.standard_normal`.* Draw only by .* remove `method: exact`"),
        ("many", "{}", r"pivots.py, line 51: .* more than 100,000 outcomes. Take a smaller input or fewer draws"),
        ("unseeded", "{}", r"pivots.py, line 54: .* Take all randomness from the argument `rng`"),
        ("rarely", "{fails: true}", r"pivots.py, line .* is nan.* in an outcome of probability 1e-17"),
        ("least_squares", "{problem: toy, sketch: gaussian, k: 2}", r"line 3: .*gaussian.* such as uniform_sampling"),
        ("least_squares", "{problem: geometric, sketch: countsketch, k: 99}", r"mine.yaml, line 3: .* than 100,000"),
    ],
)
def test_what_cannot_be_listed_is_refused_with_the_place_and_the_mend(experiment, parameters, message):
    with pytest.raises(InputError, match=message):
        exact_results(experiment, parameters)
