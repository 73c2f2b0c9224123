"""A consistent system has no ratio of residuals, and runs whenever the sweep can do without one."""

import numpy as np
import pytest

from resketch import Arrays, simulate
from resketch.errors import Skip
from resketch.experiments import LeastSquares
from tests.support import results_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")

KACZMARZ = """
    import numpy as np
    import resketch

    @resketch.algorithm("least_squares")
    def kaczmarz(A, b, rng):
        weights, x = np.sum(A**2, axis=1), np.zeros(A.shape[1])
        while True:
            yield x
            i = rng.choice(len(A), p=weights / weights.sum())
            x = x + (b[i] - A[i] @ x) / weights[i] * A[i]
"""
SWEEP = """
    plugins: [rows.py]
    experiment: least_squares
    trials: %d
    record: [solution_error]
    parameters:
      problem: {kind: geometric, n: 12, d: 2, smallest: 0.9, noise: %s}
      algorithm: kaczmarz
      step: %s
    claims:
      - {name: rate, check: "%s"}
"""
RATE = "(1 - sigma(rank)**2/tail(0)**2)**step"


def kaczmarz_results(check, trials=200, noise="0", steps="[1, 2, 3]"):
    write("rows.py", KACZMARZ)
    return results_of(SWEEP % (trials, noise, steps, check))


@pytest.mark.parametrize(("factor", "verdict"), [(3, "supported"), (0.3, "contradicted")])
def test_the_rate_of_kaczmarzs_method_is_judged(factor, verdict):
    results = kaczmarz_results(f"mean(solution_error**2) <= {factor}*{RATE}")
    assert verdicts(results)["rate"].verdict == verdict
    assert set(results.summary()["metric"]) == {"solution_error"} and results.trials()["ratio"].isna().all()
    assert "x}-x" in results.figure().axes[0].get_ylabel()


def test_an_iteration_that_has_stalled_at_rounding_refutes_no_rate():
    results = kaczmarz_results(f"median(solution_error**2) <= {RATE}", trials=30, steps="200")
    assert results.cells[0].values("solution_error").max() < 1e-14
    assert verdicts(results)["rate"].verdict != "contradicted"


def test_beside_noisy_cells_it_is_skipped_only_if_the_ratio_is_named():
    results = kaczmarz_results("max(solution_error) <= residual_norm + 9*solution_norm", 5, noise="[0, 0.1]")
    assert [cell.metrics for cell in results.cells] == [["solution_error"]] * 3 + [["ratio", "solution_error"]] * 3
    assert "ratio is not defined in 3 of the 6 cells" in results.figure().get_suptitle()
    results = kaczmarz_results("min(ratio) >= 1", 5, noise="[0, 0.1]")
    assert len(results.cells) == len(results.provenance["skipped"]) == 3
    assert verdicts(results)["rate"].verdict == "supported"


@pytest.mark.parametrize("noise", [0.0, 0.5])
@pytest.mark.parametrize("A", [np.eye(5, 3), np.vander(np.linspace(1, 2, 9), 3), np.ones((6, 3))])
def test_the_facts_and_the_errors_are_those_of_the_pseudoinverse(A, noise):
    b = A @ [1.0, -2.0, 4.0] + noise * np.cos(np.arange(len(A)))
    x = np.linalg.pinv(A) @ b
    cell = LeastSquares(problem=Arrays(A, b), sketch="gaussian", k=2)
    facts = cell.facts()
    assert facts["solution_norm"] == pytest.approx(np.linalg.norm(x), rel=1e-11)
    assert facts["residual_norm"] == pytest.approx(np.linalg.norm(A @ x - b) if noise else 0, rel=1e-11, abs=0)

    omega = np.random.default_rng(0).standard_normal((len(A), 2))
    sketched_x = np.linalg.pinv(omega.T @ A, rcond=1e-12) @ (omega.T @ b)
    trial = cell.measure(omega, ("solution_error", "prediction_error"))
    assert ("ratio" in trial) == bool(noise)
    assert trial["solution_error"] == pytest.approx(np.linalg.norm(sketched_x - x) / np.linalg.norm(x), abs=1e-11)
    expected = np.linalg.norm(A @ (sketched_x - x)) / np.linalg.norm(A @ x)
    assert trial["prediction_error"] == pytest.approx(expected, abs=1e-11)


def test_the_stretch_is_that_on_the_range_of_A_and_a_ratio_is_refused_with_the_mend():
    cell = LeastSquares(problem=Arrays(np.eye(4, 1), np.eye(4)[0]), sketch="rademacher", k=1)
    assert simulate(cell, 5, record=("alpha",))["alpha"] == pytest.approx(1)
    for record in ((), ("residual_stretch",)):
        with pytest.raises(Skip, match="use only `solution_error` or `prediction_error`"):
            simulate(cell, 5, record=record)


@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_the_errors_are_right_for_repeated_columns_of_very_different_scales(noise):
    rng = np.random.default_rng(0)
    G = rng.standard_normal((40, 3))
    b = G @ [1.0, 2.0, 3.0] + noise * rng.standard_normal(40)
    scales = np.array([1e-12, 1e12, 1.0])
    # Both copies of a column get half of its coefficient, so every relative error is that of the single copies.
    twice, once = (Arrays(A, b) for A in (np.hstack([G * scales] * 2), G * scales))
    omega = rng.standard_normal((40, 9))
    record = ("solution_error", "prediction_error")
    found, expected = (LeastSquares(problem=one, sketch="gaussian", k=9) for one in (twice, once))
    assert found.measure(omega, record) == pytest.approx(expected.measure(omega, record), abs=1e-11)
    assert found.facts()["solution_norm"] == pytest.approx(expected.facts()["solution_norm"] / np.sqrt(2))
