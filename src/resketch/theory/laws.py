"""Distributions on the line, given by a distribution function or by their atoms."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from resketch.errors import InputError
from resketch.values import Array

TIE = 2e-7
"""A computed value within this relative distance of an atom or a threshold counts as equal to it.

It is wide enough for the single precision of the baseline.
"""

_FARTHEST_QUANTILE = 1e150
"""A quantile is sought no farther out than this, as a distribution function may square its argument."""
_BRACKET_GROWTH = 16
_STEPS_PER_PASS = 64
_PASSES = 9
"""Nine passes of 64 steps narrow a bracket by 2⁵⁴, which is the precision of a float."""
_ROUNDING_OF_A_SUM = 1e-15
"""How far a sum of probabilities may fall short of its exact value."""


class Law(ABC):
    """The exact distribution of a metric, with `cdf` and `quantile`.

    This is the abstract base of `Continuous` and `Discrete`. Below, X is a random variable with this law.
    """

    @abstractmethod
    def cdf(self, x: Any) -> Array:
        """Return P(X ≤ x), elementwise.

        Parameters
        ----------
        x : float or array_like
            The points at which to evaluate the distribution function.

        Returns
        -------
        ndarray
            The probabilities, in the shape of `x`.
        """

    @abstractmethod
    def quantile(self, q: float) -> float:
        """Return the least x with P(X ≤ x) ≥ q.

        Parameters
        ----------
        q : float
            A probability, such as 0.5 for the median.

        Returns
        -------
        float
            The quantile.
        """

    def distance(self, sample: Array) -> float:
        """Return Kolmogorov's distance between this law and a sample's.

        It is sup |Fₙ(x) − F(x)| over x, for the sample's distribution function Fₙ and this law's F. A value that is
        within rounding error of an atom counts as that atom.

        Parameters
        ----------
        sample : ndarray
            The values of a metric, one for each trial.

        Returns
        -------
        float
            The distance, from 0 to 1.
        """
        ordered = np.sort(sample)
        steps = np.arange(len(sample) + 1) / len(sample)  # Fₙ goes from steps[i] to steps[i + 1] at ordered[i]
        margin = 2 * TIE * np.abs(ordered)  # twice, to get past the allowance that `Discrete.cdf` itself makes
        most_above_the_law = np.max(steps[1:] - self.cdf(ordered + margin))
        most_below_the_law = np.max(self.cdf(ordered - margin) - steps[:-1])
        return float(max(most_above_the_law, most_below_the_law))


@dataclass(frozen=True)
class Continuous(Law):
    """A law given by its distribution function.

    Parameters
    ----------
    function : callable
        Maps an array of points x above `lowest` to P(X ≤ x).
    lowest : float
        The lower end of the law's support. The distribution function is 0 up to there.
    """

    function: Callable[[Array], Array]
    lowest: float

    def cdf(self, x: Any) -> Array:
        """Return P(X ≤ x), elementwise."""
        x = np.asarray(x, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):  # `function` may be undefined at `lowest` itself
            probabilities = self.function(np.maximum(x, self.lowest))
        return np.where(x > self.lowest, probabilities, 0.0)

    def quantile(self, q: float) -> float:
        """Return the least x with P(X ≤ x) ≥ q, by widening a bracket until it holds x and then narrowing it."""
        low = self.lowest
        high = self.lowest + 1.0
        while self.cdf(high) < q and high < _FARTHEST_QUANTILE:
            high = self.lowest + _BRACKET_GROWTH * (high - self.lowest)
        for _ in range(_PASSES):
            grid = np.linspace(low, high, _STEPS_PER_PASS + 1)
            first_reaching_q = int(np.searchsorted(self.cdf(grid), q))
            index = min(max(1, first_reaching_q), _STEPS_PER_PASS)  # so that both `index` and the one before exist
            low = grid[index - 1]
            high = grid[index]
        return float(high)


class Discrete(Law):
    """A law given by its values and their probabilities.

    Parameters
    ----------
    atoms : iterable of (float, float)
        Pairs of a value and its probability. Values that are equal but for rounding are merged, and those of
        probability 0 are dropped.

    Attributes
    ----------
    values : ndarray
        The distinct values, in rising order.
    probabilities : ndarray
        The probability of each.
    """

    def __init__(self, atoms: Iterable[tuple[float, float]]) -> None:
        """Sort the pairs (value, probability), merge values within a relative `TIE`, and drop the impossible ones."""
        values: list[float] = []
        probabilities: list[float] = []
        for value, probability in sorted(atoms):
            ties_with_the_last = bool(values) and value - values[-1] <= TIE * abs(value)
            if ties_with_the_last:
                probabilities[-1] += probability
            elif probability > 0:
                values.append(value)
                probabilities.append(probability)
        if not values:
            raise ValueError("a discrete law needs a value of positive probability")
        self.values = np.array(values, dtype=float)
        self.probabilities = np.array(probabilities, dtype=float)

    def cdf(self, x: Any) -> Array:
        """Return P(X ≤ x), elementwise. An x that falls short of an atom only by rounding reaches it."""
        cumulative = np.concatenate([[0.0], np.cumsum(self.probabilities)])
        thresholds = self.values - TIE * np.abs(self.values)
        atoms_reached = np.searchsorted(thresholds, x, side="right")
        return cumulative[atoms_reached]

    def quantile(self, q: float) -> float:
        """Return the least value x with P(X ≤ x) ≥ q."""
        cumulative = np.cumsum(self.probabilities)
        index = int(np.searchsorted(cumulative, q - _ROUNDING_OF_A_SUM))
        last = len(self.values) - 1  # rounding may leave even the total probability short of q
        return float(self.values[min(index, last)])

    def worst(self) -> tuple[float, float]:
        """Return the largest value and its probability.

        Returns
        -------
        value : float
            The largest value that has a positive probability.
        probability : float
            Its probability.
        """
        return float(self.values[-1]), float(self.probabilities[-1])


@dataclass(frozen=True)
class _ScipyLaw(Law):
    """A law given by a distribution of scipy.stats whose parameters are fixed."""

    distribution: Any

    def cdf(self, x: Any) -> Array:
        """Return P(X ≤ x), elementwise."""
        return np.asarray(self.distribution.cdf(x))

    def quantile(self, q: float) -> float:
        """Return the least x with P(X ≤ x) ≥ q."""
        return float(self.distribution.ppf(q))


def named_law(name: str, **parameters: float) -> Law:
    """Return the distribution of scipy.stats that has this name and these parameters.

    That is how a plug-in's experiment states its law as plain data. Raises `InputError` if there is no such
    distribution, or if it takes other parameters.
    """
    family = getattr(scipy.stats, name, None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise InputError(f"the fact `laws` names '{name}', which is not a distribution of scipy.stats. Correct it.")
    try:
        return _ScipyLaw(family(**parameters))
    except TypeError:
        accepted = f"{family.shapes}, loc, scale" if family.shapes else "loc, scale"
        raise InputError(f"the fact `laws`: {name} takes {accepted}. Correct it.") from None
