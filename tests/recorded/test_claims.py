import numpy as np
import pytest

from resketch.claims.annotations import marks
from resketch.claims.table import examine, gather, read_claims
from resketch.machine.paths import RESULTS
from tests.claims.samples import judge
from tests.recorded import assert_recorded, sample
from tests.support import results_of, write

NORMAL, SKEWED, COUNTS = sample("normal", 2000), sample("skewed", 2000), sample("counts", 2000)
FALLING = [1 + (sample("skewed", 1000, turn) - 1) / k for turn, k in ((1, 1), (3, 2), (5, 4))]
RATIO = {"facts": {"limits": {"x": [1, None]}}}
OUTCOMES = {"facts": {"outcomes": [{"probability": p, "x": x} for p, x in ((0.5, 1), (0, 9), (0.3, 2**0.5), (0.2, 4))]}}
GROUPS = {
    "normal": (
        [NORMAL],
        {},
        """mean(x) <= 6; mean(x) >= 6; mean(x) < 5.05; mean(x) <= 5; 5.3 > mean(x); -mean(x) <= -4
        mean(x) <= 5.000001; mean(x - 6) <= -0.5; mean(x - 5.5) <= 1; mean(2*x + 1) <= 12; mean((x - 5)**2) <= 2
        2*mean(x) - 1 <= 10; mean(x)*mean(x) <= 30; 1/mean(x) >= 0.1; mean(x)/2 + mean(x**2) <= 40
        mean(x)**2 <= mean(x**2); abs(mean(x)) < 9; median(x) <= 5.5; median(x) < 5; median(x) <= 5.06
        quantile(x, 0.9) <= 7; quantile(-x, 0.9) <= -3; quantile(x, 0.9999) <= 20; quantile(x, 0.001) >= -9
        quantile(x, 1) < 9; quantile(x, 0) < 9; median(x) <= mean(x) + 1; prob(x > 7) <= 0.1; prob(x <= 7) >= 0.9
        prob(7 < x) <= 0.001; prob(x > 7) <= 0.025; prob(x > 20) <= 1e-4; prob(x > 20) <= 0.02
        prob(x < 20) >= 0.9999; prob(x > 7) <= 1; prob(x > 7) >= 0; prob(x > 7) < 1; prob(x > 7) <= 2
        prob(x > 4) >= 0.1; prob(x < 3) <= 0.1; prob(not x > 7) >= 0.9; prob(-x < -7) <= 0.1
        1 - 2*prob(x > 7) >= 0.8; prob(x > 7 or x < 3) <= 0.1; prob(4 < x < 6) >= 0.5; prob(x > 2*x - 5) <= 0.7
        prob(x > 5) <= 0.5; prob(x > 20) <= 0; prob(x > 6) <= prob(x > 5); prob(x > 6) - prob(x < 4) <= 0.1
        prob(x > 6) + prob(x < 4) <= 0.5; prob(x > 7)**2 < 0.1; prob(x > 6) <= 2*prob(x < 4)
        prob(x > 6) + prob(x < 4) + prob(x > 7) <= 0.6; prob(x > 6) <= mean(x); 0*prob(x > 7) < 1; max(x) <= 9
        max(x) <= 8; max(x) >= 9; max(x) >= 8; min(x) > 1; min(x) <= 1; min(x) <= max(x); max(x) <= 2*min(x)
        max(x) - min(x) <= 9; max(x) <= 2*mean(x); mean(k) <= 2; k <= 1; k < 1; mean(log(x - 9)) <= 1
        mean(x)/(k - 1) <= 1; var(x) <= 1.5; var(x) >= 1.5; var(3*x) <= 9; var(k) <= 1; mean(x) != 4; mean(x) != 6
        mean(x) != 5; mean(y) <= 1; mean(x) <= 1e9; mean(1e-9*x) <= 6e-9; mean(1e6*x) <= 5.5e6; mean(kk) <= 1""",
    ),
    "normal, within 10%": (
        [NORMAL],
        {"within": 0.1},
        """mean(x) == 5; mean(x) == 5.3; 5.3 == mean(x); mean(x) == 6; mean(x) == 5.55; mean(x) <= 4.8
        mean(x) >= 5.3; mean(-x) == -5.3; mean(x) == median(x); mean(x) <= 0.96*median(x); median(x) == 5
        k == 1.05; k <= 0.95; k != 1.05; prob(x > 5) == 0.5; prob(x > 3) == 0.977; prob(x > 7) == 0.1
        prob(x > 7) <= 0.95; prob(x < 7) >= 0.5; prob(x > 0) <= 1; prob(x > 4) <= prob(x < 6)
        prob(x > 6) == prob(x < 4); prob(x > 5) + 1 == 1.5; max(x) == 8.5; mean(x + 100) == 101""",
    ),
    "a ratio": (
        [SKEWED],
        RATIO,
        """mean(x) <= 1.2; mean(x) >= 1; mean(x) >= 0.5; mean(x) > 0.9; min(x) >= 1; prob(x < 0.5) <= 0.1
        mean(x) <= 1.1001; prob(x > 0.5) >= 0.9; mean(1/x) <= 2; mean(1/x) <= 0.95; median(x) >= 1
        mean(x**2 - 1) <= 0.3; median(x) <= 1.07; mean(1 + (x - 1)/1e4) <= 1.00002
        mean(1 + (x - 1)/1e11) <= 1 + 2e-12; prob(1 + (x - 1)/1e11 > 1 + 1e-12) <= 0.5; max(1 + (x - 1)/1e13) <= 1
        median(1 + (x - 1)/1e13) > 1; prob(x > 1.5) <= 0.05; var(1/x) <= 0.3""",
    ),
    "a ratio, within 20%": (
        [SKEWED],
        {**RATIO, "within": 0.2},
        """mean(x) == 1.1; mean(x) == 1.15; mean(x - 1) == 0.1; mean(x) <= 1.01; mean(x) >= 1.2; 1.15 == mean(x)
        mean(x) <= 1""",
    ),
    "coarse rounding": (
        [SKEWED],
        {"facts": {"limits": {"x": [1.001, 9]}, "rounding": {"x": 0.5}}},
        "min(x) >= 1.001; mean(x) <= 1.2; max(x) <= 1.83; prob(x > 1.2) <= 0.3; prob(x > 1.005) >= 0.9; max(x) <= 10",
    ),
    "heavy": (
        [sample("heavy", 2000)],
        RATIO,
        "mean(x) <= 3; mean(x) <= 1.5; mean(x) >= 1.3; mean(x**3) <= 900; var(x) > 0.5",
    ),
    "counts": (
        [COUNTS],
        {"within": 0},
        """median(x) == 3; median(x) <= 3; median(x) < 3; min(x) >= 0; min(x) > 0; prob(x == 3) <= 0.3
        prob(x != 3) >= 0.7; prob(x >= 3) >= 0.5; prob(x > 3) <= 0.5; max(x) < 10; median(x) != 3
        ceil(mean(x/2)) == 2""",
    ),
    "successes": ([np.ones(100)], {"facts": {"limits": {"x": [0, 1]}}}, "mean(x) >= 0.8; mean(x) >= 0.99; min(x) >= 1"),
    "constant": (
        [np.full(100, 2**0.5)],
        {},
        "mean(x) <= sqrt(2); mean(x) < 2; max(x) < sqrt(2); max(x) <= sqrt(2); median(x) < sqrt(2)",
    ),
    "ones": ([np.ones(100)], RATIO, "mean(x) <= 1; max(x) < 1; max(x) <= 1 + 1e-13; prob(x > 1) <= 0.5; median(x) > 1"),
    "deterministic": (
        [np.full(3, 2.5)],
        {"facts": {"deterministic": True}},
        "mean(x) <= 3; prob(x > 2) <= 0.5; var(x) <= 0",
    ),
    "few": (
        [NORMAL[:12]],
        {},
        "mean(x) <= 9; median(x) <= 9; prob(x > 9) <= 0.3; prob(x > 9) <= 0.013; quantile(x, 0.2) > 0",
    ),
    "one": ([NORMAL[:1]], {}, "mean(x) <= 9; max(x) <= 9; var(x) <= 1"),
    "failures": (
        [np.where(np.arange(2000) < 9, np.inf, SKEWED)],
        RATIO,
        """mean(x) <= 9; mean(x) >= 9; median(x) <= 2; max(x) <= 9; prob(x > 9) <= 0.1; mean(-x) <= 1
        mean(x) <= mean(x); quantile(x, 0.9999) <= 9; var(x) <= 1; median(x) <= mean(x)""",
    ),
    "listed": (
        [np.ones(5)],
        {**OUTCOMES, "within": 0},
        """mean(x**2) == 4.3; mean(x) <= 1.7; median(x) == 1; quantile(x, 0.8) <= 1.5; quantile(x, 0.81) <= 1.5
        max(x) <= 4; min(x) >= 1; prob(x >= sqrt(2)) == 0.5; prob(x > 2) <= 0.25; prob(x > 1 + 1e-12) >= 0.5
        var(x) <= 1.4; max(x) < 4""",
    ),
    "cells": (
        FALLING,
        RATIO,
        """mean(x) <= 1.2; mean(x) <= 1.04; mean(x) <= 1.101; mean(x) <= 1 + 0.2/k; mean(x) >= 2/k
        mean(x) <= 2/(k - 1); mean(x) <= 1.03/(k - 1); 1.01 <= mean(x) <= 1.2; 1.04 <= median(x) <= 1.05
        prob(x > 1 + 1/k) <= 0.1; slope(mean(x - 1), k) <= -0.7; slope(mean(x - 1), k) <= -1.3
        slope(mean(x - 1), k) <= -1; slope(median(x - 1), k) >= -1.6; slope(prob(x > 1.05), k) <= -0.5
        slope(k**2, k) <= 2; slope(mean(x - 2), k) <= 0; slope(mean(x), k) <= 1/k
        slope(mean(x - 1), k) <= slope(mean(x), k); slope(max(x), k) <= 0; slope(prob(x > 1.15), k) <= 0""",
    ),
    "against": (
        FALLING,
        {**RATIO, "against": {"k": 1}},
        """mean(x) < mean(x); mean(x) <= 1.1*mean(x); mean(x) >= mean(x); median(x) <= median(x); max(x) <= max(x)
        mean(x) < 2*k; prob(x > 1.1) <= prob(x > 1.1); mean(x - 1) <= 0.51*mean(x - 1); mean(x) <= 0.9/(k - 1)
        mean(x) != mean(x)""",
    ),
    "against, within 20%": (
        FALLING,
        {"against": {"k": 2}, "where": {"k": 1}, "within": 0.2},
        "mean(x) == mean(x); mean(x - 1) == 2.01*mean(x - 1)",
    ),
    "let": (
        FALLING,
        {"let": {"t": [1.1, 1.2], "c": 2, "e": "t - 1"}},
        "prob(x > t) <= c*exp(-10*k*e) + 0.05; mean(x) <= t - 0.05",
    ),
    "when k": (FALLING, {"when": ["k > 1", "1/(k - 1) < 2"]}, "mean(x) <= 1.07; mean(x) <= 1; slope(mean(x), k) < 0"),
    "when never": (FALLING, {"when": ["k > 9"]}, "mean(x) <= 1.07; mean(x) <= 1/(k - k)"),
    "when undefined": (FALLING, {"when": ["1/(k - 1) < 2"]}, "mean(x) <= 1.07; mean(x) <= 1"),
    "when open": (FALLING, {"when": ["mean(x) >= 1.092"]}, "mean(x) <= 2"),
    "when attained": (FALLING, {"when": ["mean(x) >= 1.1"]}, "mean(x) <= 2"),
    "when rare": (FALLING, {"when": ["prob(x > 9) <= 0.001"]}, "mean(x) <= 2"),
    "when partly": (FALLING, {"when": ["mean(x) <= 1.051"]}, "median(x) <= 2"),
    "undrawn": ([NORMAL], {"draw": False}, "mean(x) <= 6"),
}


def row_lines():
    for title, (samples, keys, checks) in GROUPS.items():
        yield f"# {title}"
        for check in map(str.strip, checks.replace("\n", ";").split(";")):
            found = (made := judge(check, *samples, **keys)).finding()
            flags = [name for name in ("exact", "undefined", "of_extremes") if getattr(found, name)]
            slack = "no slack" if found.slack is None else f"slack {found.slack:.6g}"
            about = [found.verdict, slack, f"{len(found.cells)} cells", *flags, *found.caveats]
            yield f"{found.method}: {', '.join(about)}"
            yield f"    {found.measured}"
            yield from (f"    draws {[mark[1:] for mark in drawn]}" for drawn in [list(marks(made))] if drawn)


def test_verdicts_words_and_marks():
    assert_recorded("claims", row_lines())


SWEEP = """
experiment: least_squares
trials: 300
paper: Mine
parameters: [{problem: toy, sketch: [sign_pair, {kind: sparse_stack, zeta: 3}], k: [2, 3]}]
claims:
  - {name: exact, says: In words., where: {sketch: sign_pair}, check: mean(ratio) <= 1.23456789, source: paper}
  - {name: unseen, where: {sketch: sign_pair}, check: mean(ratio) <= 1.1, source: reading, expect: contradicted}
  - {name: seen, check: median(ratio) <= 7, source: reading}
  - {name: extreme, check: max(ratio) <= 7}
  - {name: mean, check: mean(ratio) <= 7, against: {}}
  - {name: paired, where: {sketch: sparse_stack}, against: {sketch: sign_pair}, check: median(ratio) <= median(ratio)}
  - {name: undefined, check: mean(ratio) <= 1/(rank - 1)}
"""


@pytest.mark.usefixtures("here")
def test_rows_as_they_are_written_and_read():
    examined = examine(results := results_of(SWEEP), results.folder)
    gather(RESULTS, ["mine", "absent"], RESULTS)
    assert read_claims(RESULTS / "claims.csv") == [row for row, _ in examined]
    old = write("old.csv", "head\na,b,c,d,e\na,b,c,d,e,f: g: h\na,b,c,d,e,f,g,2\na,b,c,d,e,f,g,,i,j,3,l\n")
    files = [(RESULTS / name).read_text("utf-8") for name in ("claims.csv", "tables/claims.tex")]
    assert_recorded(
        "rows",
        [*files, str([alarming for _, alarming in examined]), *map(str, read_claims(old))],
    )
