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


class Law(ABC):
    """The exact distribution of a metric, with `cdf` and `quantile`."""

    @abstractmethod
    def cdf(self, x: Any) -> Array:
        """P(X ≤ x), elementwise."""

    @abstractmethod
    def quantile(self, q: float) -> float:
        """The least x with P(X ≤ x) ≥ q."""

    def distance(self, sample: Array) -> float:
        """Kolmogorov's distance between this law and a sample's."""
        ordered, steps = np.sort(sample), np.arange(len(sample) + 1) / len(sample)
        margin = 2 * TIE * np.abs(ordered)
        return float(
            max(
                np.max(steps[1:] - self.cdf(ordered + margin)),
                np.max(self.cdf(ordered - margin) - steps[:-1]),
            )
        )


@dataclass(frozen=True)
class Continuous(Law):
    """A law given by its distribution function."""

    function: Callable[[Array], Array]
    """The distribution function, for arguments above `lowest`."""
    lowest: float

    def cdf(self, x: Any) -> Array:
        x = np.asarray(x, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(x > self.lowest, self.function(np.maximum(x, self.lowest)), 0.0)

    def quantile(self, q: float) -> float:
        low, high = self.lowest, self.lowest + 1.0
        while self.cdf(high) < q and high < 1e150:
            high = self.lowest + 16 * (high - self.lowest)
        for _ in range(9):  # each pass narrows the bracket 64-fold
            grid = np.linspace(low, high, 65)
            index = min(max(1, int(np.searchsorted(self.cdf(grid), q))), 64)
            low, high = grid[index - 1], grid[index]
        return float(high)


class Discrete(Law):
    """A law given by its values and their probabilities."""

    def __init__(self, atoms: Iterable[tuple[float, float]]) -> None:
        """`atoms` are pairs of a value and its probability. Equal values are merged."""
        merged: list[list[float]] = []
        for value, probability in sorted(atoms):
            if merged and value - merged[-1][0] <= TIE * abs(value):
                merged[-1][1] += probability
            elif probability > 0:
                merged.append([value, probability])
        self.values, self.probabilities = np.array(merged).T

    def cdf(self, x: Any) -> Array:
        cumulative = np.concatenate([[0.0], np.cumsum(self.probabilities)])
        return cumulative[np.searchsorted(self.values - TIE * np.abs(self.values), x, side="right")]

    def quantile(self, q: float) -> float:
        return float(self.values[min(np.searchsorted(np.cumsum(self.probabilities), q - 1e-15), len(self.values) - 1)])

    def worst(self) -> tuple[float, float]:
        """The largest value and its probability."""
        return float(self.values[-1]), float(self.probabilities[-1])


@dataclass(frozen=True)
class _Named(Law):
    frozen: Any

    def cdf(self, x: Any) -> Array:
        return np.asarray(self.frozen.cdf(x))

    def quantile(self, q: float) -> float:
        return float(self.frozen.ppf(q))


def named_law(name: str, **parameters: float) -> Law:
    """A distribution of scipy.stats, by which a plug-in's experiment states its law as plain data."""
    family = getattr(scipy.stats, name, None)
    if not isinstance(family, scipy.stats.rv_continuous | scipy.stats.rv_discrete):
        raise InputError(f"the fact `laws` names '{name}', which is not a distribution of scipy.stats. Correct it.")
    try:
        return _Named(family(**parameters))
    except TypeError:
        raise InputError(
            f"the fact `laws`: {name} takes {', '.join(filter(None, (family.shapes, 'loc, scale')))}. Correct it."
        ) from None
