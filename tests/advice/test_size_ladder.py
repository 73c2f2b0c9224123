"""The search for a size, against exact laws."""

import numpy as np
import pytest
import scipy.stats

from resketch.advice.size_ladder import SizeLadder, allowed_failures


def searched(ladder, draw, seconds):
    tried = {}
    while sizes := ladder.next_sizes(ladder.sizes, tried, lambda k: ladder.trials * seconds):
        tried |= {k: draw(k) for k in sizes}
    return ladder.least_sufficient_size(tried)


@pytest.mark.parametrize(("rank", "ratio", "probability"), [(50, 1.05, 0.95), (3, 1.02, 0.9), (500, 1.5, 0.99)])
@pytest.mark.parametrize("seconds", [1e-9, 1.0])
def test_the_gaussians_k_is_within_a_quarter_above_the_exact_one(rank, ratio, probability, seconds):
    ladder, rng = SizeLadder.design(100_000, rank, ratio, probability, 6), np.random.default_rng(rank)
    sizes = np.arange(rank, 20_000)
    met = scipy.stats.f.cdf((ratio**2 - 1) * (sizes - rank + 1) / rank, rank, sizes - rank + 1) >= probability
    assert ladder.exact_k == (exact := sizes[met][0])

    def draw(k):
        return np.sqrt(1 + rng.chisquare(rank, ladder.trials) / rng.chisquare(k - rank + 1, ladder.trials))

    found = np.array([searched(ladder, draw, seconds) for _ in range(100)])
    assert found.min() >= exact and np.mean(found <= 1.25 * exact) >= 0.97


def test_the_confidence_holds_over_all_sizes_and_sketches_when_each_just_fails():
    ladder, rng = SizeLadder.design(100_000, 50, 1.05, 0.95, 6), np.random.default_rng(0)
    most = allowed_failures(ladder.trials, 0.95, ladder.level)
    chance, next_chance = scipy.stats.binom.cdf([most, most + 1], ladder.trials, 0.05)
    assert 6 * len(ladder.sizes) * chance <= 0.05 and next_chance > ladder.level
    wrong = [searched(ladder, lambda k: 1 + (rng.random(ladder.trials) < 0.0501), 1.0) for _ in range(600)]
    assert np.mean([k is not None for k in wrong]) <= 0.05 / 6


def test_a_sketch_that_needs_far_more_than_a_gaussian_is_found():
    ladder = SizeLadder.design(100_000, 50, 1.05, 0.95, 6)
    found = searched(ladder, lambda k: np.full(ladder.trials, 1.0 if k >= 9000 else 50.0), 1.0)
    assert found == min(k for k in ladder.sizes if k >= 9000)
