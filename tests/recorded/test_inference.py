import itertools

import numpy as np

from resketch.inference import comparing, curves, intervals, verdicts
from resketch.inference.verdicts import Verdict
from tests.recorded import assert_recorded, sample, shown

LAWS = ("normal", "skewed", "left", "heavy", "wild", "counts", "coin")


def interval_lines():
    for law, count in itertools.product(LAWS, (2, 3, 30, 2000)):
        x = sample(law, count)
        means = [intervals.guarded_mean_interval(x, 0.01, *more) for more in ((), (4,), (1, (0, x.max() + 1)))]
        yield f"{law} {count} mean: {shown(intervals.mean_interval(x, 0.01), *means)}"
        ends = [
            intervals.quantile_interval(x, q, 0.3 if count < 9 else 1e-4, t) for q, t in ((0.5, 1), (0.9, 1), (0.1, 8))
        ]
        yield f"{law} {count} quantiles: {shown(*ends)}"
    odd = {
        "one": [3.0],
        "zeros": [0.0] * 50,
        "twos": [2.0] * 50,
        "few twos": [2.0] * 9,
        "twos to rounding": [2.0] * 49 + [2 + 1e-13],
        "nearly twos": [2.0] * 49 + [2 + 1e-10],
        "near the end": [1e-6] * 50,
        "short of the end": [1e-4] * 50,
        "tiny": 1e-20 * sample("skewed", 300),
        "huge and negative": -1e20 * sample("heavy", 300),
        "two atoms and dust": sample("coin", 400) + 1e-14 * sample("normal", 400, 3),
    }
    for name, x in odd.items():
        found = (
            intervals.guarded_mean_interval(np.array(x), 0.01, 1, ends)
            for ends in ((-np.inf, np.inf), (-1e30, 2), (0, 2), (0, 9))
        )
        yield f"{name}: {shown(*found, intervals.mean_interval(np.array(x), 0.01))}"
    yield shown(*(intervals.proportion_interval(k, 9, 0.01) for k in (0, 1, 8, 9)))
    yield shown(*(intervals.quantile_interval(np.arange(10.0**6), q, 1e-12) for q in (1e-4, 0.3)))
    for x in ([1, 2, np.inf, 4], [np.inf] * 2, [-3, -2, np.inf]):
        yield shown(intervals.quantiles(np.array(x, dtype=float), [0, 0.5, 2 / 3, 0.7]))


def comparison_lines():
    for law, (name, change) in itertools.product(
        ("normal", "counts", "coin"),
        {
            "same": lambda x: x[::-1],
            "rounded": lambda x: x * (1 + 0.9e-5),
            "past rounding": lambda x: x * (1 + 1.1e-5),
            "a little": lambda x: x * (1 + 0.9e-4),
            "a little more": lambda x: x * (1 + 1.1e-4),
            "dust": lambda x: x + 0.9e-12,
            "more dust": lambda x: x + 1.1e-12,
            "shifted": lambda x: x[:700] + 0.4,
            "lowered": lambda x: x - 0.2,
            "spread": lambda x: 2 * x - x.mean(),
            "tail": lambda x: np.where(np.arange(1000) < 21, 50, x),
            "low tail": lambda x: np.where(np.arange(1000) < 20, -50, x),
            "failures": lambda x: np.where(np.arange(1000) < 30, np.inf, x),
        }.items(),
    ):
        old = sample(law, 1000)
        new = change(old)
        found = [*comparing.differences(new, old, 0.01), *comparing.trial_differences(new, old[: len(new)])]
        yield f"{law}, {name}: {' | '.join(found)}"
    for new, old in (([1], [1]), ([1], [2]), ([1], [2, 2]), ([1, 1], [2, 2]), ([1], [1, 2]), ([1], [2, 3])):
        yield f"{new} {old}: {[*comparing.differences(np.array(new, dtype=float), np.array(old, dtype=float), 0.01)]}"


def curve_lines():
    shapes = [(0,), (1, 0), (1, 0, 1), (0, 1, 0), (0, 1, 2), (2, 1, 0), (1, 1, 1), (0, 0, 1), (1, 0, 0), (2, 0, 1, 3)]
    for shape, gap, times in itertools.product(shapes, (0.42, 0.5), (1, 4)):
        values = np.array([gap * level + sample("normal", 100, 2 * i + 1) for i, level in enumerate(shape)])
        curve = curves.PairedCurve(values, 0.01, times)
        above = "".join(map(str, curve.above.astype(int).ravel()))
        yield f"{shape} {gap} {times}: {above} {curve.dips()} {curve.never_dips()} {curve.plausible_minima()}"
    for step, trials in ((1e-10, 2), (1e-8, 2), (1, 1)):
        yield str(curves.PairedCurve(np.array([[-3.0] * trials, [step - 3] * trials]), 0.01).plausible_minima())
    x = np.array([2.0, 3, 5, 9, 17])
    samples = [at**-0.7 * sample("skewed", 40, i + 1) for i, at in enumerate(x)]
    fit = curves.fit_gap(x, np.array(samples), 0.05)
    yield shown(fit.a, fit.C, fit.c, fit.C_interval, fit.r_squared, fit.worst_z, fit(x))
    yield shown(*curves.power_law(x, [samples[0][:9], *samples[1:]], 0.05))


def verdict_lines():
    yield verdicts.CONFIDENCE
    yield from (verdicts.missed_outlier_caveat(trials, 1e-5) for trials in (5, 30, 122, 123, 130, 10**6))
    for least in (1, 2, 3, 100, 2**14, 2**14 + 1):
        yield verdicts.trials_to_settle(lambda m, least=least: verdicts.verdict_of(m >= least, False), 137)
    yield " ".join(verdicts.all_of(chosen) for count in range(3) for chosen in itertools.combinations(Verdict, count))


def test_intervals_comparisons_curves_and_verdicts():
    assert_recorded("inference", [*interval_lines(), *comparison_lines(), *curve_lines(), *verdict_lines()])
