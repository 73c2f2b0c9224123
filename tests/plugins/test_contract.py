"""The contract names a failure by what went wrong, whatever the words of the message."""

import numpy as np

from resketch.errors import InputError
from resketch.plugins.contract import examine_input, examine_sketch
from resketch.problems import Arrays, Problem
from resketch.sketches import MatrixOperator, Sketch

MISLEADING = "these words say that the draws ignore the seed, and that build() ignores the seed"


def failures(outcomes):
    return [outcome.name for outcome in outcomes if not outcome.passed]


def test_a_sketch_fails_reproducibility_only_if_it_ignores_its_generator():
    class Unseeded(Sketch):
        def draw(self, n, k, rng):
            return MatrixOperator(np.random.default_rng().standard_normal((n, k)))

    class Refusing(Sketch):
        def draw(self, n, k, rng):
            raise InputError(MISLEADING)

    assert failures(examine_sketch(Unseeded(kind="unseeded"))) == ["reproducibility"]
    assert failures(examine_sketch(Refusing(kind="refusing"))) == ["shape"]


def test_an_input_fails_reproducibility_only_if_it_ignores_its_generator():
    class Unseeded(Problem):
        def build(self, rng):
            return Arrays(np.random.default_rng().standard_normal((5, 2)))

    class Refusing(Problem):
        def build(self, rng):
            raise InputError(MISLEADING)

    assert failures(examine_input(Unseeded(kind="unseeded"))) == ["reproducibility"]
    assert failures(examine_input(Refusing(kind="refusing"))) == ["arrays"]
