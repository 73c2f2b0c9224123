"""Families of matrices in which the optimiser moves the spectrum alone."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from resketch.search.candidates import Candidate, matrix_candidate
from resketch.search.spaces import LEAST_LEVEL, Space, all_rounded, magnitudes_at
from resketch.values import Array


def _falling_values_at(coordinates: Array) -> list[float]:
    """Return the levels of a spectrum: 1, and then one for each coordinate, in falling order."""
    return [1.0, *np.sort(magnitudes_at(coordinates))[::-1]]


def simpler_spectra(values: Array) -> Iterator[Array]:
    """Yield spectra near this one that have two to five distinct values of one or two digits, the greatest being 1.

    The sorted values are cut into runs at their steepest falls, and each run is replaced by its root mean square. Each
    such spectrum is yielded twice: first with its last run set to 0, and then with that run kept.
    """
    values = np.sort(values)[::-1]
    steps = np.diff(np.sqrt(values))  # the root makes a fall among small values count for more
    cuts_by_fall = np.argsort(steps, kind="stable") + 1  # the position after each fall, the steepest first
    for cut_count, digits, ends_in_zeros in itertools.product((1, 2, 3, 4), (1, 2), (True, False)):
        runs = np.split(values, np.sort(cuts_by_fall[:cut_count]))
        levels = np.sqrt([np.mean(run**2) for run in runs])
        if ends_in_zeros and len(runs) > 1:  # a single value cannot be cut, and must not become 0
            levels[-1] = 0.0
        levels = all_rounded(levels / levels[0], digits)
        levels = np.where(levels >= LEAST_LEVEL, levels, 0.0)  # on smaller values a search would find only rounding
        yield np.repeat(levels, [len(run) for run in runs])


class _Spectra(Space):
    """Matrices of one shape that differ in their singular values alone. `basis` is as for `matrix_candidate`."""

    def __init__(self, shape: tuple[int, int], basis: str | None) -> None:
        self.shape = shape
        self.basis = basis

    @abstractmethod
    def singular_values(self, x: Array) -> Array:
        """Return the singular values at the point x, in falling order from 1."""

    def at(self, x: Array) -> Candidate:
        """Return the matrix with the singular values at the point x."""
        return matrix_candidate(self.shape, self.singular_values(x), self.basis)

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield matrices whose spectra are near the one at x, with few levels and few digits."""
        for values in simpler_spectra(self.singular_values(x)):
            yield matrix_candidate(self.shape, values, self.basis)


class SteppedSpectra(_Spectra):
    """Spectra of up to four levels. Three coordinates give the lengths of runs, and three the lower levels."""

    size = 6

    def singular_values(self, x: Array) -> Array:
        """Return the singular values at the point x: a run of ones, and then up to three runs of lower equal values.

        x[:3] sets the lengths of the first three runs, and x[3:6] the three lower values.
        """
        total = min(self.shape)
        lengths = (total + 1.0) ** np.clip(x[:3], 0, 1) - 1  # from 0 to `total`, on a logarithmic scale
        counts = np.round(lengths).astype(int)
        counts[0] = max(counts[0], 1)
        levels = _falling_values_at(x[3:6])
        return np.repeat(levels, [*counts, total])[:total]  # the last level fills whatever room is left


class AnySpectra(_Spectra):
    """Any spectrum: each of the leading values has its own coordinate, and the later ones share in ever longer runs."""

    _MOST_SINGLE_VALUES = 16
    _MOST_RUNS = 8

    def __init__(self, shape: tuple[int, int], basis: str | None) -> None:
        """Share out the singular values among the coordinates: one each at first, then runs that grow geometrically."""
        super().__init__(shape, basis)
        total = min(shape)
        singles = min(total, self._MOST_SINGLE_VALUES)
        run_edges = np.unique(np.round(np.geomspace(singles, total, self._MOST_RUNS + 1)))
        # How many values each coordinate sets. The first value is always 1, and needs no coordinate.
        self.counts = np.array([1] * (singles - 1) + np.diff(run_edges).tolist(), dtype=int)
        self.size = len(self.counts)

    def singular_values(self, x: Array) -> Array:
        """Return the singular values at the point x: a 1, and then each coordinate's level as often as it counts."""
        return np.repeat(_falling_values_at(x), [1, *self.counts])

    def start(self, rng: Generator) -> Array:
        """Return the point of a spectrum that stays at 1 for a while, and then falls to a small level or to 0."""
        return np.linspace(1.1, rng.uniform(-0.5, 0.5), self.size)
