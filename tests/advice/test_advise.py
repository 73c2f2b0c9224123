"""The search against exact laws, the advice against given timings, and the command as a user gives it."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from resketch.advice.advising import SKETCHES, Candidate
from resketch.advice.presenting import sentence
from resketch.advice.search import Search, allowed_failures
from resketch.advice.timing import Timing
from resketch.sketches import CountSketch
from tests.support import RESKETCH, run, write


def searched(search, draw, seconds):
    tried = {}
    while sizes := search.next_sizes(search.ladder, tried, lambda k: seconds):
        tried |= {k: draw(k) for k in sizes}
    return search.answer(tried)


@pytest.mark.parametrize(("rank", "ratio", "probability"), [(50, 1.05, 0.95), (3, 1.02, 0.9), (500, 1.5, 0.99)])
@pytest.mark.parametrize("seconds", [1e-9, 1.0])
def test_the_gaussians_k_is_within_a_quarter_above_the_exact_one(rank, ratio, probability, seconds):
    search, rng = Search.design(100_000, rank, ratio, probability, 6), np.random.default_rng(rank)
    sizes = np.arange(rank, 20_000)
    met = scipy.stats.f.cdf((ratio**2 - 1) * (sizes - rank + 1) / rank, rank, sizes - rank + 1) >= probability
    assert search.exact_k == (exact := sizes[met][0])

    def draw(k):
        return np.sqrt(1 + rng.chisquare(rank, search.trials) / rng.chisquare(k - rank + 1, search.trials))

    found = np.array([searched(search, draw, seconds) for _ in range(100)])
    assert found.min() >= exact and np.mean(found <= 1.25 * exact) >= 0.97


def test_the_confidence_holds_over_all_sizes_and_sketches_when_each_just_fails():
    search, rng = Search.design(100_000, 50, 1.05, 0.95, 6), np.random.default_rng(0)
    most = allowed_failures(search.trials, 0.95, search.level)
    chance, next_chance = scipy.stats.binom.cdf([most, most + 1], search.trials, 0.05)
    assert 6 * len(search.ladder) * chance <= 0.05 and next_chance > search.level
    wrong = [searched(search, lambda k: 1 + (rng.random(search.trials) < 0.0501), 1.0) for _ in range(600)]
    assert np.mean([k is not None for k in wrong]) <= 0.05 / 6


def test_a_sketch_that_needs_far_more_than_a_gaussian_is_found():
    search = Search.design(100_000, 50, 1.05, 0.95, 6)
    found = searched(search, lambda k: np.full(search.trials, 1.0 if k >= 9000 else 50.0), 1.0)
    assert found == min(k for k in search.ladder if k >= 9000)


@pytest.mark.parametrize(
    ("runs", "advice"),
    [
        ((0.1, 0.2, 0.3), "Use countsketch at k = 900: it meets the requirement, and is 5× as fast"),
        ((0.8, 0.95, 1.2), "is not clearly faster"),
        ((3, 4, 5), "Solve directly: that is exact, and 4× as fast"),
        (None, "no sketch was shown"),
    ],
)
def test_the_advice_follows_the_timings(runs, advice):
    one = Candidate(CountSketch(), [900], k=900 if runs else None, timings={900: Timing(runs or (0.1,))})
    assert advice in sentence(SimpleNamespace(direct=Timing((0.9, 1.0, 1.1)), candidates=[one], shape=(5000, 9)))


@pytest.mark.usefixtures("here")
@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_command_leaves_a_table_a_figure_and_a_sweep_that_it_will_not_overwrite():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((600, 20))).add_prefix("x").assign(rare=np.eye(600)[0])
    table.assign(y=table.sum(axis=1) + 500 * table.rare + rng.standard_normal(600)).to_csv("my: data.csv", index=False)
    command = ("advise", "my: data.csv", "--target", "y", "--ratio", "1.2", "--probability", "0.9")
    output = run(RESKETCH, *command)
    assert output.splitlines()[-1].startswith(("Use ", "Solve directly")) and len(output.splitlines()) < 25
    advice, answers = (pd.read_csv(f"results/advice/{f}.csv").set_index("sketch") for f in ("advice", "required_k"))
    assert advice.index.tolist() == list(SKETCHES) and advice.k.equals(answers.k)
    assert 1 <= advice.k["gaussian"] / answers.k_exact["gaussian"] <= 1.25
    assert advice.loc["uniform_sampling", ["k", "seconds", "speedup"]].isna().all()
    timed = advice.dropna(subset="k")
    assert ((timed.seconds_low <= timed.seconds) & (timed.seconds <= timed.seconds_high) & (timed.runs >= 3)).all()
    np.testing.assert_allclose(timed.speedup, timed.direct_seconds / timed.seconds)
    assert Path("figures/advice_time.png").stat().st_size

    run(RESKETCH, "check", "--accept")
    assert not list(Path("baseline").rglob("advice.csv")) and not list(Path("baseline").rglob("*_time.*"))
    edited = write("advice.yaml", Path("advice.yaml").read_text("utf-8") + "title: Mine\n").read_bytes()
    assert "Choose another --name" in run(RESKETCH, *command, status=1)
    assert Path("advice.yaml").read_bytes() == edited
