"""summary.tex, the answers as DataFrames, and `require` on any metric."""

import math

import numpy as np
import pytest

from resketch.claims.table import Row
from resketch.errors import InputError
from resketch.pipeline import work
from resketch.results.printed import formula
from resketch.results.reading import CLAIM_COLUMNS
from tests.support import results_of, sweep_of

pytestmark = pytest.mark.usefixtures("here")
SWEEP = """
experiment: least_squares
trials: 200
record: [solution_error]
parameters:
  problem: {kind: geometric, n: 100, d: 2, noise: 5}
  sketch: [gaussian, countsketch]
  k: [4, 16, 64]
"""


@pytest.mark.parametrize(
    ("value", "error", "shows_error", "text"),
    [
        (1.05603, 0.00231, True, r"1.0560 \pm 0.0023"),
        (1.0000000123, 4.56e-10, True, r"1.00000001230 \pm 0.00000000046"),
        (7.704e-5, 3.12e-6, True, r"(7.70 \pm 0.31) \times 10^{-5}"),
        (123456.0, 2345.0, True, r"(1.235 \pm 0.023) \times 10^{5}"),
        (-0.001, 0.52, True, r"-0.00 \pm 0.52"),
        (0.99996, 0.0996, False, "1.00"),
        (1.234e-9, 0.5, False, r"1.2 \times 10^{-9}"),
        (2.0, 0.0, True, "2"),
        (1.2345678e-7, math.nan, True, r"1.2346 \times 10^{-7}"),
        (math.inf, math.nan, True, r"\infty"),
    ],
)
def test_a_number_has_the_digits_that_its_error_supports(value, error, shows_error, text):
    assert formula(value, error, shows_error) == f"${text}$"


def test_the_table_has_the_summarys_numbers_and_the_users_text_stays_text():
    results = results_of(SWEEP + "plot: {names: {gaussian: '\\input{x} 5%'}}")
    lines = (results.folder / "summary.tex").read_text("utf-8").splitlines()
    assert lines[1].startswith("% 200 trials a row, seed 2026. Throughout: geometric, n = 100")
    assert lines[2:4] == [r"\begin{tabular}{lrlrrrr}", r"\toprule"] and len(lines) == 20
    assert lines[6].startswith(r"\textbackslash{}input\{x\} 5\% & 4 & ratio")
    sketch, k, metric, mean, median, *_ = lines[-3].replace("$", "").split(" & ")
    values = results.cells[-1].values("solution_error")
    assert (sketch, k, metric) == ("CountSketch", "64", "solution error")
    assert [*map(float, mean.split(r"\pm")), float(median)] == pytest.approx(
        [values.mean(), values.std(ddof=1) / np.sqrt(200), np.median(values)], rel=0.05
    )


def test_any_metric_may_be_required_and_the_answers_are_dataframes():
    more = "require: {solution_error: 0.9, probability: 0.5}\nclaims: [{name: '=1', check: mean(ratio) <= 1.01}]"
    results = results_of(SWEEP + more)
    work.required_k("mine")
    work.judge("mine")
    answer = results.required_k().iloc[0]
    successes = {
        cell["k"]: int(np.sum(cell.values("solution_error") <= 0.9)) for cell in results.where(sketch="gaussian")
    }
    assert (
        answer.k == min(k for k, count in successes.items() if count >= 113) and answer.successes == successes[answer.k]
    )
    assert "P(solution_error ≤ 0.9) ≥ 0.5" in answer.statement and results.required_k().k_exact.isna().all()
    assert results.claims()[["claim", "verdict"]].to_numpy().tolist() == [["=1", "contradicted"]]
    assert tuple(results.claims()) == CLAIM_COLUMNS == Row._fields
    plain = results_of(SWEEP, "plain")
    assert plain.claims().empty
    with pytest.raises(InputError, match="no `require`"):
        plain.required_k()


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("prediction_error: 1", r"Add `record: \[prediction_error\]`"),
        ("raito: 2", "Did you mean 'ratio'"),
        ("ratio: 2, confidense: 0.9", "Did you mean 'confidence'"),
        ("ratio: 2, solution_error: 1", "name one metric"),
        ("confidence: 0.9", "name one metric"),
        ("solution_error: small", "must be a valid number"),
    ],
)
def test_a_mistaken_requirement_is_refused(goal, message):
    with pytest.raises(InputError, match=f"line 8: .*{message}"):
        sweep_of(SWEEP + f"require: {{{goal}, probability: 0.9}}")
