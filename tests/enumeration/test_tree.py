"""Every outcome of a function is listed, with the probability that numpy's own generator gives it."""

from collections import Counter

import numpy as np
import pytest
import scipy

from resketch.enumeration.tree import every_leaf
from resketch.enumeration.walk import MOST_OUTCOMES, NotEnumerable

TABLE = np.arange(6).reshape(2, 3)
WEIGHTS = [0.6, 0.0, 0.3, 0.1]
FALSE_ALARM = 1e-6
"""For each comparison with numpy's draws."""


def shuffled(items, rng, **options):
    rng.shuffle(items, **options)
    return items


def until_a_zero(rng):
    """Its number of draws depends on what it draws."""
    drawn = []
    while len(drawn) < 3 and drawn[-1:] != [0]:
        drawn.append(int(rng.integers(3)))
    return drawn


DRAWS = {
    "one of a range": lambda rng: rng.choice(3),
    "one by weight": lambda rng: rng.choice(4, p=WEIGHTS),
    "signs in a shape": lambda rng: rng.choice([-1.0, 1.0], (2, 1)),
    "words": lambda rng: rng.choice(["a", "b"]),
    "none": lambda rng: rng.choice(3, 0),
    "no dimensions": lambda rng: rng.choice([4, 5], ()),
    "without replacement": lambda rng: rng.choice(4, 2, replace=False),
    "by weight without replacement": lambda rng: rng.choice(4, 2, replace=False, p=WEIGHTS),
    "a row": lambda rng: rng.choice(TABLE),
    "two columns": lambda rng: rng.choice(TABLE, 2, axis=1),
    "an integer": lambda rng: rng.integers(3),
    "integers with an end": lambda rng: rng.integers(-1, 1, size=2, endpoint=True),
    "integers with own limits": lambda rng: rng.integers([0, 5], [2, 8], dtype=np.int8),
    "a bit": lambda rng: rng.integers(2, dtype=bool),
    "a permutation": lambda rng: rng.permutation(3),
    "permuted columns": lambda rng: rng.permutation(TABLE, axis=1),
    "a shuffled list": lambda rng: shuffled([1, 2, 3], rng),
    "shuffled rows": lambda rng: shuffled(TABLE.copy(), rng),
    "children": lambda rng: [child.choice(2) for child in rng.spawn(2)],
    "through default_rng": lambda rng: np.random.default_rng(rng).integers(2),
    "until a zero": until_a_zero,
}


def chance_of_such_a_misfit(law, draw):
    """The p-value of Pearson's test of 1,000 of numpy's draws. Each is known by its `repr`, which shows its type."""
    rng = np.random.default_rng(0)
    counts = Counter(repr(draw(rng)) for _ in range(1000))
    assert set(counts) <= set(law)
    if len(law) == 1:
        return 1.0
    return scipy.stats.chisquare([counts[key] for key in law], [1000 * p for p in law.values()]).pvalue


@pytest.mark.parametrize("name", DRAWS)
def test_the_leaves_have_the_values_the_types_and_the_law_of_numpys_draws(name):
    leaves = every_leaf(DRAWS[name])
    law = {repr(leaf.result): leaf.probability for leaf in leaves}
    assert len(law) == len(leaves) and sum(law.values()) == pytest.approx(1, abs=1e-14)
    assert chance_of_such_a_misfit(law, DRAWS[name]) > FALSE_ALARM


def test_that_comparison_notices_weights_that_are_not_renewed_between_draws():
    pairs = [(i, j) for i in (0, 2, 3) for j in (0, 2, 3) if i != j]
    total = sum(WEIGHTS[i] * WEIGHTS[j] for i, j in pairs)
    wrong = {repr(np.array([i, j])): WEIGHTS[i] * WEIGHTS[j] / total for i, j in pairs}
    assert chance_of_such_a_misfit(wrong, DRAWS["by weight without replacement"]) < FALSE_ALARM


def reason_for_refusing(function):
    with pytest.raises(NotEnumerable) as refusal:
        every_leaf(function)
    return refusal.value.reason


def test_every_other_way_to_draw_is_refused_even_if_the_function_catches_exceptions():
    def careless(rng, name):
        try:
            getattr(rng, name)()
        except Exception:
            return 0

    served = {"choice", "integers", "permutation", "shuffle", "spawn"}
    for name in {name for name in dir(np.random.Generator) if not name.startswith("_")} - served:
        assert f"`rng.{name}`" in reason_for_refusing(lambda rng, name=name: careless(rng, name))
    assert "raw bits" in reason_for_refusing(lambda rng: np.random.Generator.random(rng))
    assert "shuffle=False" in reason_for_refusing(lambda rng: rng.choice(3, 2, replace=False, shuffle=False))
    assert "rng.standard_normal" in reason_for_refusing(lambda rng: scipy.stats.norm.rvs(random_state=rng))


def test_a_wrong_argument_raises_numpys_own_error():
    with pytest.raises(ValueError, match="do not sum to 1"):
        every_leaf(lambda rng: rng.choice(2, p=[0.5, 0.6]) if rng.choice(2) else 0)


def test_too_large_a_tree_is_refused_after_few_runs():
    runs = []

    def pivots(rng):
        runs.append(1)
        return [rng.choice(100) for _ in range(10)]

    def rejection(rng):
        while rng.choice(100) == 0:
            pass

    for function in (pivots, rejection, lambda rng: rng.integers(2**63), lambda rng: rng.choice(2, 10**6)):
        assert "more than 100,000" in reason_for_refusing(function)
    assert len(runs) < 200


@pytest.mark.long
def test_the_limit_is_on_the_number_of_outcomes_itself():
    assert len(every_leaf(lambda rng: (rng.choice(1000), rng.choice(MOST_OUTCOMES // 1000)))) == MOST_OUTCOMES
    assert "more than" in reason_for_refusing(lambda rng: rng.choice(MOST_OUTCOMES) == 0 and rng.choice(2))


def test_a_function_whose_forks_change_from_run_to_run_is_refused():
    sizes = iter(range(3, 99))
    assert "two different results" in reason_for_refusing(lambda rng: rng.choice(next(sizes)))
