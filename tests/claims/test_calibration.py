"""For each statistic: claims that are exactly true at the boundary are not contradicted, and false ones are.

The samples come from scipy's distributions, whose moments and quantiles are the truth. The level is raised to 1%,
so that a thousand repetitions would show a verdict that errs too often.
"""

import numpy as np
import pytest
import scipy.stats

from resketch.claims import cases, wording
from resketch.inference.verdicts import MISSED_OUTLIER
from tests.claims.samples import finding

LEVEL, REPEATS = 0.01, 1000
LAWS = {
    "normal": scipy.stats.norm(5, 1),
    "skewed": scipy.stats.chi2(1, loc=1),
    "no variance": scipy.stats.f(4, 3, loc=1),
    "lognormal": scipy.stats.lognorm(2),
    "atoms": scipy.stats.binom(3, 0.3, loc=1),
    "a rare atom": scipy.stats.rv_discrete(values=([1, 500], [0.998, 0.002])),
}


def long(case):
    return pytest.param(case, marks=pytest.mark.long)


@pytest.fixture
def often(monkeypatch):
    monkeypatch.setattr(cases, "LEVEL", LEVEL)
    monkeypatch.setattr(wording, "advice_on_checks", lambda *given: "")


def assert_seldom(errors, level=LEVEL):
    """At 1,000 repeats a true rate of 1% fails once in 300 times, and one of 3% passes once in 50."""
    errors = list(errors)
    assert len(errors) >= REPEATS and sum(errors) <= scipy.stats.binom(len(errors), level).isf(0.005)


def test_seldom_means_the_level():
    assert_seldom([True] * 10 + [False] * 990)
    with pytest.raises(AssertionError):
        assert_seldom([True] * 20 + [False] * 980)


def is_wrong(found, verdict, law):
    """The rare atom, of 1 in 500, is just what a scope sets aside. No other law is excused by one."""
    is_excused = law == "a rare atom" and any(caveat.startswith(MISSED_OUTLIER) for caveat in found.caveats)
    return found.verdict == verdict and not is_excused


def draws(law, *shape):
    return LAWS[law].rvs(size=shape, random_state=np.random.default_rng(list(map(ord, law))))


@pytest.mark.long
@pytest.mark.usefixtures("often")
@pytest.mark.parametrize("law", [law if law == "skewed" else pytest.param(law, marks=pytest.mark.slow) for law in LAWS])
@pytest.mark.parametrize(
    "statistic", ["mean", "median", "quantile", "prob", *map(long, ["slope", "paired mean", "paired prob"])]
)
def test_an_exact_truth_is_seldom_contradicted(law, statistic):
    truth, keys, cells = LAWS[law], {"within": 0.0}, 1
    threshold = truth.ppf(0.8)
    check = {
        "mean": f"mean(x) == {truth.mean()}",
        "median": f"median(x) == {truth.median()}",
        "quantile": f"quantile(x, 0.9) == {truth.ppf(0.9)}",
        "prob": f"prob(x > {threshold}) == {truth.sf(threshold)}",
        "slope": "slope(mean(x/k), k) == -1",
        "paired mean": "mean(x) == mean(x)",
        "paired prob": f"prob(x > {threshold}) == prob(x > {threshold})",
    }[statistic]
    if statistic == "slope":
        cells = 3
    elif statistic.startswith("paired"):
        cells, keys = 2, {**keys, "against": {"k": 1}}
    found = (finding(check, *samples, **keys) for samples in draws(law, REPEATS, cells, 200))
    assert_seldom(is_wrong(one, "contradicted", law) for one in found)


@pytest.mark.usefixtures("often")
@pytest.mark.parametrize("law", [law if law == "skewed" else pytest.param(law, marks=pytest.mark.slow) for law in LAWS])
@pytest.mark.long
def test_a_bound_that_is_just_false_is_seldom_supported(law):
    found = (finding(f"mean(x) <= {0.999 * LAWS[law].mean()}", x) for x in draws(law, REPEATS, 200))
    assert_seldom(is_wrong(one, "supported", law) for one in found)


@pytest.mark.parametrize("law", LAWS)
def test_a_clear_falsehood_is_contradicted_and_a_clear_truth_supported(law):
    truth, samples = LAWS[law], draws(law, 3, 20_000)
    low, high = samples[0].min(), samples[0].max()
    pairs = [
        (f"mean(x) >= {0.6 * truth.mean()}", f"mean(x) <= {0.6 * truth.mean()}"),
        (f"median(x) <= {1.2 * truth.median()}", f"median(x) >= {1.2 * truth.median()}"),
        (f"quantile(x, 0.9) > {0.7 * truth.ppf(0.9)}", f"quantile(x, 0.9) < {0.7 * truth.ppf(0.9)}"),
        (f"prob(x <= {truth.ppf(0.8)}) >= 0.7", f"prob(x <= {truth.ppf(0.8)}) <= 0.7"),
        (f"min(x) >= {low}", f"min(x) > {low}"),
        (f"max(x) <= {high}", f"max(x) <= {0.999 * high}"),
    ]
    for true, false in pairs:
        assert (finding(true, samples[0]).verdict, finding(false, samples[0]).verdict) == (
            "supported",
            "contradicted",
        ), true
    for inner in ("median(x/k)", "mean(x/k)")[: 1 if law in ("no variance", "lognormal") else 2]:
        found = [finding(f"slope({inner}, k) {op} -0.2", *samples).verdict for op in ("<=", ">=")]
        assert found == ["supported", "contradicted"], inner


def test_a_quantile_that_sits_on_an_atom_is_shown_to_equal_it():
    assert finding("median(x) == 2", draws("atoms", 2000), within=0.0).verdict == "supported"


def test_shared_trials_are_paired():
    base = np.random.default_rng(0).standard_normal(2000)
    noise = np.random.default_rng(1).standard_normal(2000)
    for check in ("mean(x) > mean(x)", "prob(x > 0) > prob(x > 0)"):
        assert finding(check, base, base + 0.06 + 0.01 * noise, against={"k": 1}).verdict == "supported"
        assert finding(check, base, noise + 0.06, against={"k": 1}).verdict == "inconclusive"


def test_the_confidence_is_split_over_the_statistics_of_a_side_and_over_the_checks():
    sample = np.arange(1000.0)

    def most(level):
        return scipy.stats.quantile_test(sample, p=0.5).confidence_interval(1 - level).high

    def verdict(check, bound, **keys):
        return finding([text % bound for text in check], sample, **keys).verdict

    assert most(1e-5) < most(1e-5 / 2)
    for checks, keys, level in (
        (["median(x) <= %s"], {}, 1e-5),
        (["median(x) + 0*quantile(x, 0.4) <= %s"], {}, 1e-5 / 2),
        (["median(x) <= %s", "median(x) <= 1 + %s"], {}, 1e-5 / 2),
        (["median(x) <= %s"], {"when": "median(x) > 0"}, 1e-5 / 2),
    ):
        assert [verdict(checks, most(level) + step, **keys) for step in (-0.5, 0.5)] == ["inconclusive", "supported"]


def test_the_confidence_is_split_over_the_cells():
    sample = (np.arange(1000) < 19).astype(float)
    assert finding("prob(x > 0.5) <= 0.05", sample).verdict == "supported"
    assert finding("prob(x > 0.5) <= 0.05", *[sample] * 40).verdict == "inconclusive"
