"""Claims as a user writes them in a sweep file, from the file to the rows and the figure."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from resketch.claims.table import examine, read_claims
from resketch.errors import InputError
from resketch.plots import draw_figure
from resketch.results import Results
from tests.support import compute, results_of, sweep_of, verdicts

pytestmark = pytest.mark.usefixtures("here")

SWEEP = """experiment: least_squares
trials: 2000
parameters:
  problem: {kind: geometric, n: 200, d: 4}
  sketch: [gaussian, {kind: sparse_stack, zeta: [2, 4]}]
  k: [20, 40, 80]
claims:
"""


def row_of(claim, sweep=SWEEP):
    (row,) = verdicts(results_of(f"{sweep}  - {{name: c, {claim}}}")).values()
    return row


def test_each_kind_of_claim_gets_its_verdict_and_its_row():
    results = results_of(
        SWEEP
        + """  - name: Theorem 2
    says: The mean squared ratio is 1 + d/(k − d − 1).
    where: {sketch: Gaussian}
    check: mean(ratio**2) == 1 + rank/(k - rank - 1)
    within: 0.04
  - {name: Tail, check: prob(ratio > 1 + 3*rank/k) <= 0.03}
  - {name: Never below one, check: min(ratio) >= 1}
  - {name: Rate, check: "slope(mean(ratio**2 - 1), k) <= -0.9"}
  - name: No worse
    where: {sketch: {kind: sparse_stack, zeta: 4}}
    against: {sketch: gaussian}
    check: quantile(ratio, 0.9) <= 1.1 * quantile(ratio, 0.9)
  - {name: =Too good, check: mean(ratio) <= 1.06, source: reading, expect: contradicted}
"""
    )
    examined = examine(results, results.folder)
    table = pd.read_csv("results/mine/claims.csv")
    assert list(table) == [
        "paper",
        "claim",
        "predicted",
        "measured",
        "verdict",
        "evidence",
        "source",
        "slack",
        "scope",
        "sweep",
        "inputs_searched",
    ]
    assert list(table.verdict) == ["supported"] * 5 + ["contradicted"]
    assert list(table.source) == ["ours"] * 5 + ["reading"]
    assert not any(alarming for _, alarming in examined)
    assert table.claim[5] == "'=Too good" and read_claims(Path("results/mine/claims.csv")) == [
        row for row, _ in examined
    ]
    worst = max(results.cells, key=lambda cell: cell.summary("ratio")["mean"])
    mean = worst.summary("ratio")["mean"]
    assert f"at {worst}: mean(ratio) is {mean:.4g} (" in table.measured[5] and "against 1.06" in table.measured[5]
    assert table.slack[5] == pytest.approx(1.06 / mean, rel=1e-3)
    assert table.slack.isna().tolist() == [True, False, False, True, False, False]


@pytest.mark.parametrize(
    "claim",
    [
        "check: prob(ratio > 2) <= 100/k",
        "check: prob(ratio > 2) >= 0",
        "check: mean(ratio) >= 0.5",
        "check: prob(ratio < 0.9) <= 0.01",
        "when: k > 100*rank, check: mean(ratio) <= 1",
    ],
)
def test_a_bound_that_says_nothing_is_vacuous(claim):
    assert row_of(claim).verdict == "vacuous"


RARE = "experiment: least_squares\nparameters: {problem: toy, sketch: {kind: rare_collapse, rho: 1e-4}}\nclaims:\n"


def test_a_strict_bound_at_the_end_of_a_range_says_something():
    assert row_of("check: prob(ratio > 1.02) > 0").verdict == "supported"
    assert row_of("check: prob(ratio > 2) > 0", RARE).verdict == "contradicted"
    assert row_of("check: prob(ratio > 1.1) > 0", RARE).verdict == "supported"
    assert row_of("when: prob(ratio > 100) > 0, check: mean(ratio) > 5").verdict == "inconclusive"


def test_an_equality_is_judged_by_its_margin_and_a_smaller_error_is_still_told():
    claim = "where: {sketch: gaussian, k: 80}, check: mean(ratio**2) == 1.04, within: %s"
    near, far = row_of(claim % 0.03), row_of(claim % 0.005)
    assert (near.verdict, far.verdict) == ("supported", "contradicted")
    assert "shown to be off, but by less than the margin of 3%" in near.measured
    assert near.measured.startswith("Holds within 3%")
    both = row_of("where: {k: 80}, check: [min(ratio) >= 1, mean(ratio) <= 1.01], within: 0.2")
    assert "mean(ratio) is 1.0" in both.measured.partition("margin of 20%")[2]
    assert row_of("check: mean(ratio) >= 1.2, within: 0.2").measured.startswith("With the margin of 20%, it")


def test_a_listed_outcome_too_rare_to_draw_still_counts():
    rare = "experiment: injectivity\ntrials: 50\nparameters:\n  subspace: {kind: coordinate, n: 1, r: 1}\n"
    rare += "  sketch: {kind: coordinate_spike, q: 1e-6}\nclaims:\n"
    assert row_of("check: mean(beta) == 1, within: 0", rare).verdict == "supported"
    assert row_of("check: prob(beta > 1) <= 1e-7", rare).verdict == "contradicted"
    assert row_of("check: max(beta) <= 1", rare).verdict == "contradicted"
    assert "no sampling error" in row_of("check: max(ratio) >= 1.4", RARE).evidence
    assert "in the 2,000 trials a cell that were run" in row_of("check: max(ratio) <= 9").evidence


def test_the_slack_of_a_bound_that_fails_is_below_one_or_absent():
    assert row_of("check: prob(ratio > 1.1) <= 1e-5", RARE).slack == pytest.approx(1.1 / 2**0.5, rel=1e-3)
    row = row_of("where: {k: [20, 80]}, check: prob(ratio > 1.05) <= (80 - k)/61")
    assert (row.verdict, row.slack) == ("contradicted", None)


def test_the_scale_of_a_mean_does_not_matter():
    assert row_of("check: mean(1e-320*ratio) <= 0").verdict != "supported"
    assert row_of("check: mean(1e-200*ratio) <= 2e-200").verdict == "supported"


def test_an_undefined_value_is_named_and_is_no_verdict():
    text = SWEEP.replace("[20,", "[5,") + "  - {name: c, check: mean(ratio**2) >= 0.9 + 0.1/(k - rank - 1)%s}"
    ((row, alarming),) = examine(results_of(text % ""))
    assert (row.verdict, alarming) == ("inconclusive", True)
    assert "Undefined at gaussian, k = 5: '0.1/(k - rank - 1)' divides by zero" in row.measured
    assert examine(results_of(text % ", when: k > rank + 1"))[0].row.verdict != "inconclusive"
    assert "logarithm" in row_of("check: mean(log(ratio - 1.1)) <= 0").measured
    assert "'sketch.zeta' is not a number in this cell" in row_of("check: mean(ratio) <= sketch.zeta + 0*rank").measured


def test_skipped_cells_are_told_and_a_table_row_for_them_reaches_no_other():
    sweep = SWEEP.replace("[2, 4]", "[30]").replace("[20, 40, 80]", "20")
    row = row_of("table: [{sketch: gaussian, most: 2}, {sketch.zeta: 30, most: 1}], check: mean(ratio) <= most", sweep)
    assert row.verdict == "supported" and "1 of its cells was skipped" in row.measured
    assert row_of("where: {sketch: sparse_stack}, check: mean(ratio) <= 2", sweep).verdict == "inconclusive"


def test_editing_a_claim_orders_no_trial():
    compute(sweep_of(SWEEP + "  - {name: c, check: mean(ratio) <= 2}"))
    results, orders = compute(sweep_of(SWEEP + "  - {name: c, check: mean(ratio) <= 1}"))
    assert orders == [] and verdicts(results)["c"].verdict == "contradicted"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("check: mean(ration) <= 2", "line 9: .*unknown name 'ration'. Did you mean 'ratio'"),
        ("check: mean(ratio) <= rnak", "line 9: .*Did you mean 'rank'"),
        ("check: meen(ratio) <= 2", "line 9: .*Did you mean 'mean'"),
        ("chek: mean(ratio) <= 2", "line 9: .*Did you mean 'check'"),
        ("says: nothing", "line 8: .*`check` is missing"),
        ("check: mean(alpha) <= 2", r"line 9: .*Add `record: \[alpha\]`"),
        ("check: ratio <= 2", r"line 9: .*such as mean\(ratio\)"),
        ("check: mean(ratio)", "line 9: .*compares nothing"),
        ("check: mean(ratio) = 2", "line 9: .*equality as =="),
        ("check: mean(ratio) == 2", "line 9: .*within"),
        ("check: mean(ratio^2) <= 2", r"line 9: .*power as \*\*"),
        ("check: mean(ratio > 2) <= 1", r"line 9: .*use prob"),
        ("check: prob(ratio) <= 1", "line 9: .*must be a comparison"),
        ("check: quantile(ratio) <= 1", r"line 9: .*quantile\(ratio, 0.9\)"),
        ("check: mean(ratio - mean(ratio)) <= 1", "line 9: .*cannot stand inside"),
        ("check: mean(ratio) <= sketch", "line 9: .*not a number. Select by it"),
        ("check: mean(ratio) <= 1/(k - 40)", "line 9: .*at gaussian, k = 40, .*divides by zero"),
        ("check: slope(mean(ratio), rank) <= 0", "line 9: .*along a parameter"),
        ("check: slope(mean(ratio), k) <= mean(ratio)", "line 9: .*two claims"),
        ("check:\n      - min(ratio) >= 1\n      - max(ratoi) <= 9", "line 11: .*'ratio'"),
        ("check: min(ratio) >= 1\n    where: {sketch: gausian}", "line 10: .*Did you mean 'gaussian'"),
        ("check: min(ratio) >= 1\n    where: {skech: gaussian}", "line 10: .*Did you mean 'sketch'"),
        ("check: min(ratio) >= 1\n    where: {k: -4}", "line 10: .*no cell can have k = -4. .*has 20, 40, 80"),
        ("check: min(ratio) >= 1\n    where: {k: many}", "line 10: .*no cell can have k = 'many'"),
        ("check: min(ratio) >= 1\n    assumes: {sketch: srt}", "line 10: .*unknown sketch 'srt'. Did you mean 'srtt'"),
        ("check: min(ratio) >= 1\n    assumes: {sketch.zta: 2}", "line 10: .*Did you mean 'sketch.zeta'"),
        ("check: min(ratio) >= 1\n    when: sketch.zta > 2", "line 10: .*Did you mean 'sketch.zeta'"),
        ("check: min(ratio) >= a\n    table: [{sketch: gausian, a: 1}]", "line 10: .*Did you mean 'gaussian'"),
        ("check: min(ratio) >= a\n    table: [{k: 20, a: 1/rank}]", "line 10: .*expression in the cell's parameters"),
        ("check: min(ratio) >= a\n    table: [{k: 20, a: 1/sketch.zeta}]", "line 10: .*not a number in each cell"),
        (
            "check: min(ratio) >= 1\n    assumes: {problem.d: 4}\n    for_all: problem",
            "line 11: .*`assumes` sets problem.d",
        ),
        ("check: min(ratio) >= 1\n    when: trials > 9\n    for_all: problem", "line 11: .*own number of trials"),
        ("check: min(ratio) >= min(ratio)\n    where: {k: 20}\n    against: {k: 20}", "line 11: .*other than those"),
        ("check: mean(ratio)/mean(ratio) <= 1.1\n    against: {k: 80}", "line 9: .*'1.1' takes nothing from it"),
        ("check: mean(ratio - 1) == 0\n    within: 0.1", "line 9: .*relative to 0"),
        ("check: min(ratio) >= 1\n  - {name: 3.10, check: min(ratio) >= 1}", "line 10: .*quotation marks"),
        ("check: min(ratio) >= \xb5\n    let: {\xb5: 1}", "line 10: .*Write it as \u03bc"),
        ("check: min(ratio) >= k\n    let: {k: 2}", "line 10: .*'k' is taken"),
        ("check: min(ratio) >= a\n    let: {a: b, b: 1}", "line 10: .*unknown name 'b'"),
        ("check: min(ratio) >= a\n    table: [{kk: 20, a: 1}]", "line 10: .*'kk' is neither .*Did you mean 'k'"),
        ("check: min(ratio) >= a\n    table: [{k: 20, a: 1}, {k: 40}]", "line 10: .*lacks 'a'"),
        (
            "check: min(ratio) >= 1\n    let: {a: &t [1, 2, 3, 4, 5, 6, 7, 8], b: *t, c: *t, d: *t, e: *t, f: *t}",
            "over 200,000",
        ),
        ("check: min(ratio) >= 1\n    source: papers", "line 10: .*Did you mean 'paper'"),
        ("check: min(ratio) >= 1\n  - {name: c, check: min(ratio) >= 1}", "line 10: .*two claims are named"),
        ("check: min(ratio) >= 1\n  - {name: d, check: quantile(ratio, 0.9) <= 2}", "line 10: .*quotation marks"),
    ],
)
def test_a_fault_is_named_with_its_line_before_any_trial(lines, message):
    with pytest.raises(InputError, match=message) as raised:
        sweep_of(f"{SWEEP}  - name: c\n    {lines}\n")
    assert str(raised.value).startswith("mine.yaml, line ")


def drawn(plot, check):
    results = results_of(f"{SWEEP}  - {{name: $c$, where: {{sketch: gaussian}}, check: '{check}'}}\nplot: {plot}")
    examine(results, results.folder)
    figure = draw_figure([Results(results.folder)])
    labels = [text.get_text() for text in figure.legends[0].texts if text.get_text().startswith(r"\$c\$")]
    return [np.column_stack(line.get_data()) for line in figure.axes[0].lines], labels


@pytest.mark.parametrize(
    ("plot", "check", "points"),
    [
        ("{excess: false}", "mean(ratio) <= 1 + 8/k", [[20, 1.4], [40, 1.2], [80, 1.1]]),
        ("band", "mean(ratio) <= 1 + 8/k", [[20, 0.4], [40, 0.2], [80, 0.1]]),
        ("{excess: false}", "80/k >= quantile(ratio**2 - 1, 0.9)", [[20, 5**0.5], [40, 3**0.5], [80, 2**0.5]]),
        ("{kind: tail, panels: []}", "prob(1/ratio >= 0.5) >= 0.9", [[2, 0.1]]),
        ("whisker", "median(ratio) <= 1.25", [[1.25, -0.27]]),
        ("{kind: histogram, panels: []}", "max(ratio) <= 3", [[3, 0], [3, 1]]),
    ],
)
def test_the_claimed_value_is_drawn_where_it_belongs(plot, check, points):
    lines, labels = drawn(plot, check)
    assert any(line.shape == np.shape(points) and np.allclose(line, points) for line in lines)
    assert len(labels) == 1


@pytest.mark.parametrize(("plot", "check"), [("whisker", "mean(ratio) <= 1e6"), ("band", "mean(abs(ratio - 2)) <= 1")])
def test_a_value_that_does_not_fit_the_axes_is_not_drawn(plot, check):
    assert drawn(plot, check)[1] == []
