"""Which sketch sizes to try, and with how many trials. It computes no trial itself.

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
"""The probability that all the sizes that are reported to meet the requirement do meet it."""
MARGIN = 1.25
"""The k that is found for a Gaussian sketch may be so many times the least that meets the requirement."""
_POWER_OF_THE_TEST = 0.995
"""The probability with which the trials must confirm a k within that margin."""
_MOST_EXTRA_TRIALS = 20_000
"""At most so many trials are added to the fewest possible, to reach that probability."""
_ROUND_SECONDS = 1.0
"""A sketch is tried at several sizes in one round if they are forecast to take no longer than this."""
_ROOM_FOR_ROUNDING = 0.95
"""Rounding to two digits can raise a number by up to 5%, so a level is first multiplied by this."""
_LEAST_RATIO = 1 + 1e-12
"""No k gives a ratio of exactly 1, so a smaller limit is raised to this."""
_STEPS_NEAR_THE_AIM = range(-4, 2)
"""The powers of `MARGIN` by which the sizes near the aim differ from it."""


def allowed_failures(trials: int, probability: float, level: float) -> int:
    """Return how many of the trials may miss the limit, while they still show that it is met with `probability`.

    The test is one-sided, exact and binomial, and `level` is its chance of error. The result is −1 if the trials are so
    few that even a run without failures would not pass.
    """
    failure_rate = 1 - probability
    failures = np.arange(math.ceil(trials * failure_rate) + 1)
    # The binomial CDF, if the requirement is only just met. It rises, so the counts that pass are 0, 1, ..., the
    # result.
    chances_of_so_few = scipy.special.bdtr(failures, trials, failure_rate)
    return int(np.sum(chances_of_so_few <= level)) - 1


def shared_level(tests: int) -> float:
    """Return the chance of error that each of so many tests may have, so that together they keep `CONFIDENCE`.

    This is Bonferroni's correction. The result is written into a sweep file, so it is rounded down to two digits.
    """
    level = _ROOM_FOR_ROUNDING * (1 - CONFIDENCE) / tests  # lowered by as much as rounding could raise it
    return float(f"{level:.2g}")


def fewest_trials(probability: float, level: float) -> int:
    """Return the fewest trials that, if none fails, show a success rate of `probability` with error chance `level`."""
    return math.ceil(math.log(level) / math.log(probability))


@dataclass(frozen=True)
class SizeLadder:
    """The sizes k at which a least-squares sketch may be tried, and the test that each size has to pass.

    The requirement is P(residual ratio ≤ `ratio`) ≥ `probability`. Another error must first be put on the scale of a
    ratio. Below, the *excess* of a trial is its ratio² − 1.
    """

    rank: int
    """The rank of A."""
    ratio: float
    probability: float
    exact_k: int
    """The least k at which a Gaussian sketch meets the requirement, by its law."""
    sizes: tuple[int, ...]
    """In rising order."""
    level: float
    """The chance of error of one test."""
    trials: int
    """How many each size gets."""

    @classmethod
    def design(
        cls, rows: int, rank: int, ratio: float, probability: float, sketches: int, freedom: int | None = None
    ) -> "SizeLadder":
        """Return the sizes k to try, and the trials for each, to show that P(residual ratio ≤ `ratio`) ≥ `probability`.

        The matrix has so many `rows` and this `rank`. The chance of error is shared among all the sizes of so many
        `sketches`. The design is for a Gaussian sketch, whose ratio² − 1 is taken as χ²_freedom/χ²_(k − rank + 1). By
        default the degrees of `freedom` are the rank, and that law is exact.
        """
        freedom = freedom or rank
        # That is the law of a matrix of rank `freedom`, at a size that is less by rank − freedom.
        shift = rank - freedom
        least_k = gaussian_least_squares_k(freedom, max(ratio, _LEAST_RATIO), probability)
        exact_k = (least_k or freedom) + shift
        # At exact_k the requirement is only just met, which trials could hardly show. So they aim at a somewhat larger
        # size.
        aim = max(math.floor(MARGIN * exact_k), exact_k + 1)
        sizes = _sizes_around(aim, rank, rows)
        level = shared_level(sketches * len(sizes))
        failure_rate_at_aim = 1 - float(gaussian_least_squares(freedom, aim - shift).cdf(ratio))
        trials = _trials_to_confirm(failure_rate_at_aim, probability, level)
        return cls(rank, ratio, probability, exact_k, sizes, level, trials)

    def distance_from_aim(self, k: int) -> float:
        """Return how far k is, on a log scale, from the size at which a Gaussian sketch is expected to pass."""
        return abs(math.log(k / (MARGIN * self.exact_k)))

    def _passes(self, ratios: Array, excess_factor: float = 1.0) -> bool:
        """Return whether trials with these residual `ratios` show that the requirement is met.

        Each ratio² − 1 is first multiplied by `excess_factor`, which serves to predict the outcome at another size.
        """
        failures = np.sum((ratios**2 - 1) * excess_factor > self.ratio**2 - 1)
        return bool(failures <= allowed_failures(self.trials, self.probability, self.level))

    def least_sufficient_size(self, tried: Mapping[int, Array]) -> int | None:
        """Return the least size that passed along with every larger one that was tried, or None if there is none.

        `tried` holds the ratios of the trials at each size.
        """
        least = None
        for k in sorted(tried, reverse=True):
            if not self._passes(tried[k]):
                break
            least = k
        return least

    def next_sizes(
        self, sizes: Sequence[int], tried: Mapping[int, Array], seconds: Callable[[int], float]
    ) -> list[int]:
        """Return those of a sketch's `sizes` that the next round should try. None is left when its search is over.

        `tried` holds the ratios of its trials so far, by size, and `seconds` forecasts the time of a size's trials.
        """
        # A round takes as many sizes, in order of priority, as fit into its time; but at least one.
        order = self._open_sizes(sizes, tried)
        running_totals = itertools.accumulate(seconds(k) for k in order)
        affordable = [total for total in running_totals if total <= _ROUND_SECONDS]
        return order[: max(1, len(affordable))]

    def _open_sizes(self, sizes: Sequence[int], tried: Mapping[int, Array]) -> list[int]:
        """Return those `sizes` that could still lower the least size that is shown to pass, in the order to try them.

        `tried` holds the ratios of the trials so far, by size. The sizes that remain lie between the largest that has
        failed and the least that has passed. With no trials yet, all remain, and those nearest to where a Gaussian
        sketch should pass come first.
        """
        if not tried:
            return sorted(sizes, key=self.distance_from_aim)
        least_passed = self.least_sufficient_size(tried)
        ceiling = least_passed or math.inf
        largest_failed = max((k for k in tried if k < ceiling), default=0)
        between = [k for k in sizes if largest_failed < k < ceiling]

        nearest_tried = least_passed or largest_failed
        hopeful = [k for k in between if self._is_predicted_to_pass(k, nearest_tried, tried[nearest_tried])]
        if not hopeful and not least_passed:  # with no answer yet, even an unlikely size is worth trying
            hopeful = between
        if len(tried) == 1:  # the first prediction is taken at its word, and bisection follows
            return [*hopeful[:1], *_in_bisection_order(hopeful[1:])]
        return _in_bisection_order(hopeful)

    def _is_predicted_to_pass(self, k: int, tried_k: int, ratios: Array) -> bool:
        """Return whether size k should pass, given the ratios at `tried_k`: ratio² − 1 falls like 1/(k − rank + 1)."""
        return self._passes(ratios, excess_factor=(tried_k - self.rank + 1) / (k - self.rank + 1))


def _sizes_around(aim: int, rank: int, rows: int) -> tuple[int, ...]:
    """Return the sketch sizes to try, in rising order: `aim`, a few close to it, and then steps of √2 up to `rows`.

    `aim` is the size that is expected to pass. Those close to it differ by powers of the factor `MARGIN`. All but `aim`
    itself are at least the rank, and below the number of rows.
    """
    near = [min(aim, rows) * MARGIN**step for step in _STEPS_NEAR_THE_AIM]
    ever_larger = (near[-1] * 2 ** (step / 2) for step in itertools.count(1))
    far = itertools.takewhile(lambda k: k < rows, ever_larger)
    whole = [math.floor(k) for k in (*near, *far)]
    usable = [k for k in whole if rank <= k < rows]
    return tuple(sorted({aim, *usable}))


def _trials_to_confirm(failure_rate: float, probability: float, level: float) -> int:
    """Return enough trials for a size whose true `failure_rate` is this to be almost sure to pass its test.

    The test has to show a success rate of `probability`, with a chance of error of `level`. The number of trials is
    capped, so a size that only just meets the requirement may get too few.
    """
    fewest = fewest_trials(probability, level)
    trials = fewest
    while trials < fewest + _MOST_EXTRA_TRIALS:
        allowed = allowed_failures(trials, probability, level)
        chance_of_passing = scipy.special.bdtr(allowed, trials, failure_rate)  # the binomial P(failures ≤ allowed)
        if chance_of_passing >= _POWER_OF_THE_TEST:
            break
        trials += 1 + trials // 100  # steps of about 1%
    return trials


def _in_bisection_order(sizes: list[int]) -> list[int]:
    """Return the sizes with the middle one first, then the middles of the two halves, and so on."""
    if not sizes:
        return []
    middle = len(sizes) // 2
    lower = _in_bisection_order(sizes[:middle])
    upper = _in_bisection_order(sizes[middle + 1 :])
    order = [sizes[middle]]
    for pair in itertools.zip_longest(lower, upper):
        order.extend(k for k in pair if k is not None)
    return order
