"""Families of matrices in which the optimiser moves the spectrum alone."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from resketch.language.for_all import ANY
from resketch.search.candidates import Candidate, matrix_candidate
from resketch.search.spaces import LEAST_LEVEL, Space, all_rounded, magnitudes_at
from resketch.values import Array


@dataclass(frozen=True)
class MatrixSet:
    """The matrices that a search may try. The greatest singular value of each is 1."""

    shape: tuple[int, int]
    input_class: str = ANY
    least: float = LEAST_LEVEL
    """No singular value lies between 0 and this."""
    may_be_singular: bool = True

    def admitted(self, values: Array) -> Array:
        """Return the values with each that is too small replaced: by 0, or if that is not allowed, by the least."""
        return np.where(values >= self.least, values, 0.0 if self.may_be_singular else self.least)


def _spectra_of_few_levels(values: Array) -> Iterator[Array]:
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
        yield np.repeat(levels, [len(run) for run in runs])


class Spectra(Space):
    """Those of some `matrices` that differ in their spectrum alone. `basis` is as for `matrix_candidate`."""

    def __init__(self, matrices: MatrixSet, basis: str | None) -> None:
        self.matrices = matrices
        self.basis = basis
        self.total = min(matrices.shape)
        """How many values a spectrum has."""

    @abstractmethod
    def values(self, x: Array) -> Array:
        """Return the singular values, or the eigenvalues, at the point x. They fall in magnitude from 1."""

    def simpler_values(self, x: Array) -> Iterator[Array]:
        """Yield spectra near the one at x that have few levels and few digits, the fewest first."""
        return map(self.matrices.admitted, _spectra_of_few_levels(self.values(x)))

    def _levels_at(self, coordinates: Array) -> Array:
        """Return the levels of a spectrum: 1, and then one for each coordinate, in falling order."""
        levels = self.matrices.admitted(magnitudes_at(coordinates, self.matrices.least))
        return np.append(1.0, np.sort(levels)[::-1])

    def _matrix(self, values: Array) -> Candidate:
        return matrix_candidate(self.matrices.shape, values, self.basis, is_symmetric=self.matrices.input_class != ANY)

    def at(self, x: Array) -> Candidate:
        """Return the matrix with the spectrum at the point x."""
        return self._matrix(self.values(x))

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield matrices whose spectra are near the one at x, with few levels and few digits."""
        return map(self._matrix, self.simpler_values(x))


class SteppedSpectra(Spectra):
    """Spectra of up to four levels. Three coordinates give the lengths of runs, and three the lower levels."""

    size = 6

    def values(self, x: Array) -> Array:
        """Return the singular values at the point x: a run of ones, and then up to three runs of lower equal values.

        x[:3] sets the lengths of the first three runs, and x[3:6] the three lower values.
        """
        lengths = (self.total + 1.0) ** np.clip(x[:3], 0, 1) - 1  # from 0 to `total`, on a logarithmic scale
        counts = np.round(lengths).astype(int)
        counts[0] = max(counts[0], 1)
        levels = self._levels_at(x[3:6])
        return np.repeat(levels, [*counts, self.total])[: self.total]  # the last level fills whatever room is left


class AnySpectra(Spectra):
    """Any spectrum: each of the leading values has its own coordinate, and the later ones share in ever longer runs."""

    _MOST_SINGLE_VALUES = 16
    _MOST_RUNS = 8

    def __init__(self, matrices: MatrixSet, basis: str | None) -> None:
        """Share out the singular values among the coordinates: one each at first, then runs that grow geometrically."""
        super().__init__(matrices, basis)
        singles = min(self.total, self._MOST_SINGLE_VALUES)
        run_edges = np.unique(np.round(np.geomspace(singles, self.total, self._MOST_RUNS + 1)))
        # How many values each coordinate sets. The first value is always 1, and needs no coordinate.
        self.counts = np.array([1] * (singles - 1) + np.diff(run_edges).tolist(), dtype=int)
        self.size = len(self.counts)

    def values(self, x: Array) -> Array:
        """Return the singular values at the point x: a 1, and then each coordinate's level as often as it counts."""
        return np.repeat(self._levels_at(x), [1, *self.counts])

    def start(self, rng: Generator) -> Array:
        """Return the point of a spectrum that stays at 1 for a while, and then falls to a small level or to 0."""
        return np.linspace(1.1, rng.uniform(-0.5, 0.5), self.size)


class GradedSpectra(Spectra):
    """Spectra of full rank, with a coordinate for the logarithm of each value after the first.

    Bounds on pivoting are sharp where each value is far below the one before. So a coordinate that is pushed to its
    end gives the least value that is allowed, and not 0, where the claim would say nothing.
    """

    def __init__(self, matrices: MatrixSet, basis: str | None) -> None:
        super().__init__(matrices, basis)
        self.size = self.total - 1

    def values(self, x: Array) -> Array:
        """Return the singular values at the point x. A coordinate of 1 gives the value 1, and one of 0 the least."""
        levels = self.matrices.least ** (1 - np.clip(x, 0, 1))
        return np.append(1.0, np.sort(levels)[::-1])

    def simpler_values(self, x: Array) -> Iterator[Array]:
        """Yield the spectrum at x rounded to powers of ten, and to one and two digits; then those of few levels."""
        values = self.values(x)
        yield all_rounded(10 ** np.round(np.log10(values)), digits=1)
        for digits in (1, 2):
            yield all_rounded(values, digits)
        yield from super().simpler_values(x)


class SignedSpectra(Spectra):
    """Eigenvalues of either sign. Their magnitudes are those of other spectra, and three more coordinates give signs.

    Two of those say where a run of one sign begins and ends. The other values have the other sign, and the third
    coordinate says which that is.
    """

    def __init__(self, magnitudes: Spectra) -> None:
        super().__init__(magnitudes.matrices, magnitudes.basis)
        self.magnitudes = magnitudes
        self.size = magnitudes.size + 3

    def _signs(self, x: Array) -> Array:
        """Return the sign of each eigenvalue at the point x."""
        run_edges = (self.total + 1.0) ** np.clip(x[-3:-1], 0, 1) - 1  # from 0 to `total`, on a logarithmic scale
        begin, end = np.sort(np.round(run_edges).astype(int))
        signs = np.ones(self.total)
        signs[begin:end] = -1
        return signs if x[-1] > 0.5 else -signs

    def values(self, x: Array) -> Array:
        return self._signs(x) * self.magnitudes.values(x[:-3])

    def simpler_values(self, x: Array) -> Iterator[Array]:
        for magnitudes in self.magnitudes.simpler_values(x[:-3]):
            yield self._signs(x) * magnitudes

    def start(self, rng: Generator) -> Array:
        return np.append(self.magnitudes.start(rng), super().start(rng)[-3:])
