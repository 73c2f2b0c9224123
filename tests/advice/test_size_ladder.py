"""The search for a size, against exact laws."""

import numpy as np
import pytest
import scipy.stats

from resketch.advice.size_ladder import SizeLadder, allowed_failures


def searched(search, draw, seconds):
    tried = {}
    while sizes := search.next_sizes(search.ladder, tried, lambda k: search.trials * seconds):
        tried |= {k: draw(k) for k in sizes}
    return search.answer(tried)


@pytest.mark.parametrize(("rank", "ratio", "probability"), [(50, 1.05, 0.95), (3, 1.02, 0.9), (500, 1.5, 0.99)])
@pytest.mark.parametrize("seconds", [1e-9, 1.0])
def test_the_gaussians_k_is_within_a_quarter_above_the_exact_one(rank, ratio, probability, seconds):
    search, rng = SizeLadder.design(100_000, rank, ratio, probability, 6), np.random.default_rng(rank)
    sizes = np.arange(rank, 20_000)
    met = scipy.stats.f.cdf((ratio**2 - 1) * (sizes - rank + 1) / rank, rank, sizes - rank + 1) >= probability
    assert search.exact_k == (exact := sizes[met][0])

    def draw(k):
        return np.sqrt(1 + rng.chisquare(rank, search.trials) / rng.chisquare(k - rank + 1, search.trials))

    found = np.array([searched(search, draw, seconds) for _ in range(100)])
    assert found.min() >= exact and np.mean(found <= 1.25 * exact) >= 0.97


def test_the_confidence_holds_over_all_sizes_and_sketches_when_each_just_fails():
    search, rng = SizeLadder.design(100_000, 50, 1.05, 0.95, 6), np.random.default_rng(0)
    most = allowed_failures(search.trials, 0.95, search.level)
    chance, next_chance = scipy.stats.binom.cdf([most, most + 1], search.trials, 0.05)
    assert 6 * len(search.ladder) * chance <= 0.05 and next_chance > search.level
    wrong = [searched(search, lambda k: 1 + (rng.random(search.trials) < 0.0501), 1.0) for _ in range(600)]
    assert np.mean([k is not None for k in wrong]) <= 0.05 / 6


def test_a_sketch_that_needs_far_more_than_a_gaussian_is_found():
    search = SizeLadder.design(100_000, 50, 1.05, 0.95, 6)
    found = searched(search, lambda k: np.full(search.trials, 1.0 if k >= 9000 else 50.0), 1.0)
    assert found == min(k for k in search.ladder if k >= 9000)
