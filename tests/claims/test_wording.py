"""Equivalent claims get the same verdict and the same slack, however they are worded."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.claims.samples import finding

MIRRORED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<", "==": "=="}
OPPOSITE = {"<=": ">", ">=": "<", "<": ">=", ">": "<="}
SAMPLES = [1 + np.random.default_rng(seed).exponential(size=count) for seed, count in enumerate((60, 600, 3000))]
SAMPLES.append(np.random.default_rng(3).binomial(5, 0.3, 1000) + 1.0)
OPERATORS, MARGINS = st.sampled_from(list(MIRRORED)), st.sampled_from([0.0, 0.05, 0.3])
SCALES = st.sampled_from([3.0, 1e-6, 100.0, -1.0, -0.25])


def assert_alike(checks, *samples, **keys):
    first, *others = (finding(check, *samples, **keys) for check in checks)
    for check, other in zip(checks[1:], others, strict=True):
        assert (other.verdict, other.caveats) == (first.verdict, first.caveats), (checks[0], check)
        assert (other.slack or 0) == pytest.approx(first.slack or 0, rel=1e-9), (checks[0], check)


def rewordings(left, op, right, scale):
    scaled = op if scale > 0 else MIRRORED[op]
    return [
        f"{left} {op} {right}",
        f"{right} {MIRRORED[op]} {left}",
        f"{scale}*({left}) {scaled} {scale}*({right})",
        f"({right})/{scale} {MIRRORED[scaled]} ({left})/{scale}",
    ]


@pytest.mark.long
@settings(max_examples=100)
@given(
    st.sampled_from(SAMPLES),
    st.sampled_from(list(OPPOSITE)),
    st.sampled_from([1.02, 2, 3, 5.5, 1e5]),
    OPERATORS,
    st.sampled_from([0.0001, 0.01, 0.1, 0.37, 0.5, 0.63, 0.99]),
    MARGINS,
    SCALES,
)
def test_a_probability(sample, inner, threshold, op, p, within, scale):
    event, complement = f"x {inner} {threshold}", f"x {OPPOSITE[inner]} {threshold}"
    checks = rewordings(f"prob({event})", op, p, scale)
    checks += rewordings(f"prob({complement})", MIRRORED[op], f"1 - {p}", scale)
    checks += [f"1 - prob(not {event}) {op} {p}", f"prob({threshold} {MIRRORED[inner]} x) {op} {p}"]
    checks += [f"prob(-2*x {MIRRORED[inner]} -2*{threshold}) {op} {p}"]
    assert_alike(checks, sample, within=within)


@pytest.mark.long
@settings(max_examples=100)
@given(
    st.sampled_from(SAMPLES),
    st.sampled_from(["mean(x)", "median(x)", "quantile(x, 0.9)", "max(x)", "min(x)"]),
    OPERATORS,
    st.sampled_from(["1", "1.7", "2", "2.3", "3", "20", "mean(x**2)/2.5", "1.2*median(x + 0)"]),
    MARGINS,
    SCALES,
)
def test_any_other_statistic(sample, statistic, op, other, within, scale):
    assert_alike(rewordings(statistic, op, other, scale), sample, within=within)


@given(OPERATORS, st.sampled_from([1.05, 2, 4.5]), st.sampled_from([1.0, 1.03, 1.3]), MARGINS)
def test_two_probabilities_and_their_complements(op, threshold, factor, within):
    def both(inner, op):
        return f"prob(x {inner} {threshold}) {op} prob({factor}*x {inner} {threshold})"

    assert_alike([both(">", op), both("<=", MIRRORED[op])], SAMPLES[2], within=within)


@given(OPERATORS, st.sampled_from([1.0, 1.1, 1.3]), MARGINS)
def test_two_cells_in_either_role(op, factor, within):
    samples = SAMPLES[2], factor * SAMPLES[2][::-1]
    one = finding(f"mean(x) {op} mean(x)", *samples, against={"k": 1}, within=within)
    other = finding(f"mean(x) {MIRRORED[op]} mean(x)", *samples, against={"k": 2}, within=within)
    assert (one.verdict, one.slack) == (other.verdict, other.slack)


@pytest.mark.parametrize(
    ("check", "verdict"),
    [
        ("prob(x > 0) <= 0.1", "contradicted"),
        ("prob(x > 0) <= 0.14", "supported"),
        ("prob(x <= 0) >= 0.9", "contradicted"),
        ("prob(x > 0) >= 0.22", "contradicted"),
        ("prob(x > 0) >= 0.16", "supported"),
    ],
)
def test_a_margin_on_a_probability_is_a_share_of_the_rarer_event(check, verdict):
    """The event has probability 0.15, to within 0.005. A fifth of 0.9 would excuse anything."""
    assert finding(check, np.arange(100_000) < 15_000, within=0.2).verdict == verdict


@pytest.mark.parametrize(
    ("check", "slack"),
    [
        ("prob(x > 1980) <= 0.01", 2),
        ("prob(x < 5.5) <= 0.01", 2),
        ("prob(x > 450.5) >= 0.1", 2),
        ("prob(x > 500 and x < 551) <= 0.1", 2),
        ("prob(x > 500 and x < 701) >= 0.1", 2),
        ("prob(x > 2000 and x > 1) <= 0.1", None),
        ("-mean(x) >= -1001", 2),
        ("mean(x) - 600 <= 1", None),
    ],
)
def test_the_slack_is_how_far_the_threshold_could_move(check, slack):
    assert finding(check, np.arange(1.0, 1001)).slack == pytest.approx(slack)
