"""A row says what it covers, agrees with its own numbers, and gives advice that works."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from resketch.claims.annotations import marks
from resketch.claims.table import read_claims
from resketch.errors import Note
from resketch.experiments import RandomizedSVD
from tests.claims.samples import finding, judge
from tests.support import results_of, verdicts, write

pytestmark = pytest.mark.usefixtures("here")

ONE, TWO = "on 1 given input", "on 2 given inputs"
OUTLIER = "unless the trials missed an extreme outlier (rarer than 1 trial in %d)"
DIGITS = "more digits than the trials hold"
CASES = {
    "rare_mean": [("supported", f"{ONE}, {OUTLIER % 65}", "is 1.0005")],
    "against_zeta": [("supported", ONE, "Holds in 2 cases")],
    "within_prob": [("contradicted", ONE, "against 0.9999"), ("contradicted", ONE, "against 0.0001")],
    "within_excess": [("vacuous", ONE, "margin is wider than the whole effect, 0.025")] * 2,
    "rounding": [("inconclusive", ONE, DIGITS)] * 3 + [("supported", f"{ONE}, {OUTLIER % 16}", "")],
    "extremes": [
        ("inconclusive", f"{TWO}, in the 2,000 trials run", "decide nothing"),
        ("supported", f"{TWO}, in the 2,000 trials run", ""),
    ],
    "fast_stability": [("supported", f"{ONE}, in exact arithmetic", "")],
    "slack": [("supported", ONE, "")] * 2 + [("inconclusive", ONE, "About 130,000 trials a cell are the fewest")],
    "settle": [("inconclusive", ONE, "unless the bound is attained")],
    "constant": [("supported", f"{ONE}, {OUTLIER % 40}", "is 3 (3 to 3)")],
    "guarded": [("supported", ONE, "")],
}


def case(name):
    return (Path(__file__).parent / "cases" / f"{name}.yaml").read_text("utf-8")


@pytest.mark.parametrize("name", CASES)
def test_an_ordinary_claim_gets_its_verdict_scope_and_words(name):
    rows = list(verdicts(results_of(case(name))).values())
    assert [(row.verdict, row.scope) for row in rows] == [expected[:2] for expected in CASES[name]]
    for row, (_, scope, words) in zip(rows, CASES[name], strict=True):
        assert words in row.measured and "within`" not in row.measured
        assert "99.999% confidence;" not in row.evidence or "," not in scope
    assert name != "slack" or rows[0].slack == rows[1].slack > 8e4


def test_the_literal_method_is_not_in_exact_arithmetic_and_fails():
    (row,) = verdicts(results_of(case("fast_stability").replace("200", "20") + "method: literal")).values()
    assert (row.verdict, row.scope) == ("contradicted", ONE)


@pytest.mark.parametrize(("noise", "scope"), [(0.2, ONE), (1e-9, f"{ONE}, in exact arithmetic")])
def test_a_residual_near_rounding_is_in_exact_arithmetic_too(noise, scope):
    text = f"experiment: least_squares\nparameters: {{problem: {{kind: geometric, n: 50, d: 3, noise: {noise}}}, "
    text += "sketch: srtt, k: 30}\nclaims: [{name: c, check: median(ratio) <= 2}]"
    assert verdicts(results_of(text))["c"].scope == scope


@pytest.mark.long
@pytest.mark.parametrize("tau", [0.2, 1e-5, 1e-9])
@pytest.mark.parametrize("method", ["fast", "literal"])
def test_eckart_and_young_hold_however_the_last_digits_fall(tau, method):
    matrix = f"{{kind: exponential_tail, rows: 20, columns: 9, head: 2, rate: {-np.log10(tau)}}}"
    text = f"experiment: randomized_svd\nmethod: {method}\nparameters: {{matrix: {matrix}, rank: 2, truncate: true, "
    text += "sketch: gaussian, k: 6, power_iterations: 4}\nclaims: [{name: c, check: min(ratio) >= 1}]"
    assert verdicts(results_of(text))["c"].verdict == "supported"


def test_against_matches_a_shared_parameter_unless_the_two_kinds_have_no_value_in_common():
    def row(stack, sign):
        text = case("against_zeta").replace("1000", "30").replace("[1, 8]", stack, 1).replace("zeta: [1, 8]}]", sign)
        return verdicts(results_of(text))["Stack is as good as sign"].measured

    assert " of 2 cases" in row("[2, 4]", "zeta: 8}]") or "in 2 cases" in row("[2, 4]", "zeta: 8}]")
    assert "1 cell is set aside, with no matching cell under `against`" in row("[2, 8]", "zeta: 8}]")


def test_a_whole_oversampling_gets_a_note_in_a_randomized_svd():
    with pytest.warns(Note, match="k = 20. It is not the k − rank of scikit-learn.*`k: 12`"):
        RandomizedSVD(matrix="spike", rank=10, sketch="gaussian", oversampling=2).settled()


def test_the_rows_of_an_earlier_release_open_with_no_scope():
    write(
        "claims.csv", "paper,claim,predicted,measured,verdict,evidence,source,slack\n,c,p,m,supported,s: e,ours,2.5\n"
    )
    (row,) = read_claims(Path("claims.csv"))
    assert (row.source, row.slack, row.scope) == ("ours", 2.5, "")
    assert row.sweep == "s" and not row.is_searched


def test_a_searched_row_of_an_earlier_release_is_known_as_one():
    write(
        "claims.csv", 'head\n,c,p,m,supported,s: e,ours,,"on the worst of 3,012 inputs searched, in exact arithmetic"\n'
    )
    (row,) = read_claims(Path("claims.csv"))
    assert (row.sweep, row.inputs_searched) == ("s", 3012)


def test_a_rows_sweep_and_search_owe_nothing_to_its_words():
    write("claims.csv", "head\n,c,p,m,supported,other: e,ours,,on the worst of 5 inputs searched,mine,\n")
    (row,) = read_claims(Path("claims.csv"))
    assert row.sweep == "mine" and not row.is_searched


def evenly(count, law=scipy.stats.norm(5, 1)):  # noqa: B008
    return law.ppf((np.arange(count) + 0.5) / count)


NEAR_ONE = 1 + 1e-12 * evenly(200)
RARE = OUTLIER % 81
RUN = "in the 1,000 trials run"


@pytest.mark.parametrize(
    ("check", "limits", "verdict", "caveats"),
    [
        ("mean(x) <= 6", [0, None], "supported", [RARE]),
        ("mean(x) <= 6", [0, 20], "supported", []),
        ("mean(x) <= 6", [0, 200], "supported", [RARE]),
        ("mean(x) >= 4", [0, None], "supported", []),
        ("mean(x) >= 6", [0, None], "contradicted", [RARE]),
        ("mean(x) <= 4", [0, None], "contradicted", []),
        ("mean(x) <= 4", [None, None], "contradicted", [RARE]),
        ("1/mean(x) >= 0.1", [0, None], "supported", [RARE]),
        ("median(x) <= 6", [None, None], "supported", []),
        ("max(x) <= 9", [0, None], "supported", [RUN]),
        ("max(x) <= 8", [0, None], "contradicted", []),
        ("max(x) >= 8", [0, None], "supported", []),
        ("max(x) >= 9", [0, None], "inconclusive", [RUN]),
        ("min(x) <= 1", [0, None], "inconclusive", [RUN]),
        ("min(x) <= -1", [0, None], "contradicted", []),
        ("max(x) - min(x) <= 7", [0, None], "supported", [RUN]),
        ("max(x) <= 2*median(x)", [0, None], "supported", [RUN]),
        ("max(x) >= max(x/2)", [0, None], "inconclusive", [RUN]),
    ],
)
def test_the_scope_names_what_the_trials_cannot_have_seen(check, limits, verdict, caveats):
    found = finding(check, evenly(1000), facts={"limits": {"x": limits}})
    assert (found.verdict, list(found.caveats)) == (verdict, caveats)


def test_one_trial_settles_everything_where_nothing_is_random():
    for check, verdict in (("mean(x) <= 3", "supported"), ("max(x) >= 3", "contradicted")):
        found = finding(check, np.array([2.5]), facts={"deterministic": True})
        assert (found.verdict, found.caveats, found.exact) == (verdict, (), True)


@pytest.mark.parametrize(
    ("check", "sample", "verdict"),
    [
        ("median(x - 1) <= 1e-15", NEAR_ONE, "inconclusive"),
        ("median(x) <= 1", NEAR_ONE, "inconclusive"),
        ("mean(x) < 1", NEAR_ONE, "inconclusive"),
        ("max(x) <= 1", NEAR_ONE, "inconclusive"),
        ("max(x) <= 1 + 1e-15", np.array([1 + 2e-16, 0.5]), "inconclusive"),
        ("prob(x <= 1 + 1e-15) >= 0.5", NEAR_ONE, "inconclusive"),
        ("prob(x > 1) <= 0.5", NEAR_ONE, "inconclusive"),
        ("min(x) > 1", np.array([1.0, 1.5]), "inconclusive"),
        ("min(x) >= 1", np.array([1 - 4e-16, 1.5]), "supported"),
        ("max(x) <= 1 + 1e-12", np.array([1 + 2e-16, 0.5]), "supported"),
        ("prob(x >= 1) >= 0.9", np.full(200, 1 - 4e-16), "supported"),
        ("prob(x == 1) >= 0.9", NEAR_ONE, "supported"),
        ("median(x - 1) <= 1e-8", NEAR_ONE, "supported"),
        ("median(x) <= 3", np.full(200, 3), "supported"),
        ("median(x) < 3", np.full(200, 3), "contradicted"),
        ("median(x) <= 1e-15", NEAR_ONE - 1, "contradicted"),
    ],
)
def test_what_rounding_would_decide_is_undecided_and_says_so(check, sample, verdict):
    found = finding(check, sample)
    assert found.verdict == verdict and (DIGITS in found.measured) == (verdict == "inconclusive")


def test_a_metrics_own_limit_holds_though_rounding_crosses_it():
    for check in ("min(x) >= 1", "median(x) >= 1", "prob(x < 1) <= 0.1"):
        assert finding(check, 2 - NEAR_ONE, facts={"limits": {"x": [1, None]}}).verdict == "supported"
    assert finding("min(x) >= 1", np.array([1 - 1e-8, 2]), facts={"limits": {"x": [1, None]}}).verdict == "contradicted"


@settings(max_examples=300)
@given(
    st.sampled_from(["mean(x)", "median(x)", "max(x)", "min(x)"]),
    st.sampled_from(["<", "<=", ">", ">="]),
    st.integers(0, 16),
    st.floats(-8, 8),
)
def test_the_printed_numbers_bear_the_verdict_out(statistic, op, digits, place):
    unit = 10.0**-digits
    found = finding(f"{statistic} {op} {1.25 + place * unit!r}", 1.25 + unit * (evenly(300) - 5))
    shown = re.search(r" is (\S+?)(?: to rounding)?(?: \((\S+) to (\S+)\))?, against ([-\d.e+]*\d)", found.measured)
    *ends, bound = (float(text) for text in shown.groups() if text)
    holds = {eval(f"{end} {op} {bound}") for end in ends}
    assert holds == {"supported": {True}, "contradicted": {False}}.get(found.verdict, holds), found.measured


@pytest.mark.parametrize(
    "check", ["mean(x) <= 5.2", "median(x) <= 5.24", "prob(x > 6) <= 0.24", "prob(x > 9) <= 0.001"]
)
def test_the_number_of_trials_that_would_settle_it_does(check):
    needed = int(finding(check, evenly(400)).measured.partition("About ")[2].split()[0].replace(",", ""))
    assert finding(check, evenly(needed // 4)).verdict == "inconclusive"
    assert finding(check, evenly(needed)).verdict == "supported"


@pytest.mark.parametrize("check", ["mean(x) <= 5", "median(x) >= 5", "prob(x > 5) < 0.5"])
def test_an_attained_bound_is_never_given_a_number_of_trials(check):
    said = [finding(check, sample).measured for sample in 5 + np.random.default_rng(0).standard_normal((60, 500))]
    assert all("unless the bound is attained" in text for text in said)
    condition = finding("median(x) >= 0", evenly(500), when=check).measured
    assert condition.startswith("No case is shown") and "unless the bound is attained" in condition


def test_a_condition_without_a_value_is_named():
    found = finding("median(x) >= 0", evenly(50), when="median(log(x - 5)) < 9")
    assert found.undefined and found.measured.startswith("Undefined: 'log(x - 5)'")


@pytest.mark.parametrize(
    "event", ["x > 5 and log(x - 5) > 0", "log(x - 5) > 0 and x > 5", "not (x <= 5 or log(x - 5) <= 0)"]
)
def test_a_part_of_a_condition_needs_no_value_where_another_decides(event):
    assert "is 0.159 " in finding(f"prob({event}) <= 0.3", evenly(1000)).measured
    assert finding(
        f"prob({event.replace('x > 5', 'x > 4').replace('x <= 5', 'x <= 4')}) <= 0.3", evenly(1000)
    ).undefined


@pytest.mark.parametrize(
    ("check", "about", "value", "exceeded"),
    [
        ("prob(x**2 > 9) <= 0.2", "claimed threshold", 3, 0.2),
        ("prob(1/x < 0.25) <= 0.2", "claimed threshold", 4, 0.2),
        ("0.7 <= prob(x < 6)", "claimed threshold", 6, 0.3),
        ("quantile(1/x, 0.9) <= 0.5", "claimed 0.9 quantile of 1/x, in terms of x", 2, 0.9),
        ("median(x) <= 7", "claimed median", 7, 0.5),
    ],
)
def test_a_claimed_value_is_marked_in_the_metrics_units(check, about, value, exceeded):
    (mark,) = marks(judge(check, evenly(50)))
    assert (mark.about, mark.value, mark.exceeded) == (about, pytest.approx(value), pytest.approx(exceeded))
