"""Which sizes to try, and with how many trials. It computes no trial itself.

The sizes that may be tried are fixed before any trial, and the chance of error is shared equally among all the pairs
of a sketch and a size. So whichever of them the search visits, in whatever order, every pass that it reports is true
with the stated confidence.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from resketch.theory.sketch_laws import gaussian_least_squares, gaussian_least_squares_k
from resketch.values import Array

CONFIDENCE = 0.95
MARGIN = 1.25
"""How far above its exact k the Gaussian's may be."""
_POWER = 0.995
"""How likely the trials must be to show that."""
_MOST_TRIALS = 20_000
"""Beyond the fewest that could show anything."""
_ROUND_SECONDS = 1.0
"""A sketch is tried at several sizes in one round if they are forecast to take no longer than this."""


def allowed_failures(trials: int, probability: float, level: float) -> int:
    """The most that still show the requirement, by a one-sided exact binomial test. −1 if even none would not."""
    chances = scipy.special.bdtr(np.arange(math.ceil(trials * (1 - probability)) + 1), trials, 1 - probability)
    return int(np.sum(chances <= level)) - 1


def shared_level(tests: int) -> float:
    """The chance of error that each of so many tests may have. It is short, and rounded down."""
    return float(f"{0.95 * (1 - CONFIDENCE) / tests:.2g}")


def fewest_trials(probability: float, level: float) -> int:
    """That can show anything."""
    return math.ceil(math.log(level) / math.log(probability))


@dataclass(frozen=True)
class SizeLadder:
    """For a least-squares ratio, or for another error that has been put on the scale of one."""

    rank: int
    ratio: float
    probability: float
    exact_k: int
    """The Gaussian's."""
    ladder: tuple[int, ...]
    level: float
    """The chance of error of one test."""
    trials: int

    @classmethod
    def design(
        cls, rows: int, rank: int, ratio: float, probability: float, sketches: int, freedom: int | None = None
    ) -> "SizeLadder":
        """Under a Gaussian sketch, ratio² − 1 is taken as χ²_freedom/χ²_(k − rank + 1). By default that is exact."""
        freedom = freedom or rank
        exact = (gaussian_least_squares_k(freedom, max(ratio, 1 + 1e-12), probability) or freedom) - freedom + rank
        aim = max(math.floor(MARGIN * exact), exact + 1)
        near = [min(aim, rows) * MARGIN**j for j in range(-4, 2)]
        far = itertools.takewhile(lambda k: k < rows, (near[-1] * 2 ** (j / 2) for j in itertools.count(1)))
        ladder = {aim, *(k for k in map(math.floor, (*near, *far)) if rank <= k < rows)}
        level = shared_level(sketches * len(ladder))
        failing = 1 - float(gaussian_least_squares(freedom, aim - rank + freedom).cdf(ratio))
        trials = fewest = fewest_trials(probability, level)
        while trials < fewest + _MOST_TRIALS:
            if scipy.special.bdtr(allowed_failures(trials, probability, level), trials, failing) >= _POWER:
                break
            trials += 1 + trials // 100
        return cls(rank, ratio, probability, exact, tuple(sorted(ladder)), level, trials)

    def _passes(self, ratios: Array, excess_times: float = 1.0) -> bool:
        failures = np.sum((ratios**2 - 1) * excess_times > self.ratio**2 - 1)
        return bool(failures <= allowed_failures(self.trials, self.probability, self.level))

    def answer(self, tried: Mapping[int, Array]) -> int | None:
        """The least size that passed, along with every larger one that was tried."""
        return min(itertools.takewhile(lambda k: self._passes(tried[k]), sorted(tried, reverse=True)), default=None)

    def next_sizes(
        self, sizes: Sequence[int], tried: Mapping[int, Array], seconds: Callable[[int], float]
    ) -> list[int]:
        """Of a sketch's `sizes`, those worth trying now, given its ratios so far and the forecast for a size."""
        best = self.answer(tried)
        failed = max((k for k in tried if k < (best or math.inf)), default=0)
        between = [k for k in sizes if failed < k < (best or math.inf)]
        if not tried:
            order = sorted(between, key=lambda k: abs(math.log(k / (MARGIN * self.exact_k))))
        else:  # ratio² − 1 falls about like 1/(k − rank), so some sizes have no hope
            known = best or failed
            hopeful = [k for k in between if self._passes(tried[known], (known - self.rank + 1) / (k - self.rank + 1))]
            hopeful = hopeful if best or hopeful else between
            order = _middle_first(hopeful) if len(tried) > 1 else [*hopeful[:1], *_middle_first(hopeful[1:])]
        spent = itertools.accumulate(seconds(k) for k in order)
        return order[: max(1, sum(total <= _ROUND_SECONDS for total in spent))]


def _middle_first(sizes: list[int]) -> list[int]:
    """In the order of a bisection that goes both ways."""
    if not sizes:
        return []
    middle = len(sizes) // 2
    halves = itertools.zip_longest(_middle_first(sizes[:middle]), _middle_first(sizes[middle + 1 :]))
    return [sizes[middle], *(k for pair in halves for k in pair if k is not None)]
