"""Families of inputs in which the optimiser moves every entry of some vectors. They suit small shapes only."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator
from enum import Enum, auto

import numpy as np
from numpy.random import Generator

from resketch.problems import Arrays
from resketch.problems.classes import symmetrised
from resketch.search import descriptions
from resketch.search.candidates import Candidate, arrays_candidate, equal_runs
from resketch.search.spaces import ALL_DIGITS, Space, problem_scales
from resketch.search.spectra import Spectra
from resketch.values import Array

MOST_FREE_COORDINATES = 150
"""With more coordinates, a few thousand inputs are too few for the optimiser."""

_MOST_CONDITION_NUMBER = 100
"""Rounded vectors with a greater condition number are too near to dependent to stand for orthonormal ones."""


def _simpler_vectors(vectors: Array) -> Iterator[Array]:
    """Yield simpler forms of these columns, after scaling each so that its largest entry is 1.

    First come the signs of the large entries, with 0 for the others. Then come the entries to a few decimals.
    """
    largest_rows = np.abs(vectors).argmax(axis=0)
    scaled = vectors / vectors[largest_rows, np.arange(vectors.shape[1])]
    for threshold in (0.9, 0.5, 0.25, 0.1):
        mask = np.where(np.abs(scaled) > threshold, 1.0, 0.0)
        yield np.sign(scaled) * mask
    for decimals in (1, 2, 3):
        yield np.round(scaled, decimals)


class _FreeVectors(Space):
    """Inputs that are built from `count` vectors of length `n`, and from some `extras`.

    The first coordinates are the vectors' entries, of any size, as the vectors are orthonormalised. The extra
    coordinates come last, and matter between 0 and 1.
    """

    spread = 0.4

    def __init__(self, n: int, count: int, extras: int) -> None:
        self.n = n
        self.count = count
        self.entries = n * count
        self.size = self.entries + extras

    @abstractmethod
    def built_from(self, vectors: Array, extras: Array) -> Candidate:
        """Return the input that has these vectors, as columns, and these extra coordinates."""

    @abstractmethod
    def simpler_from(self, vectors: Array, extras: Array) -> Iterator[Candidate]:
        """Yield inputs that have these vectors, and in which whatever the extra coordinates set is easy to state.

        The vectors have been rounded, so they are no longer orthonormal.
        """

    def _vectors_at(self, x: Array) -> Array:
        """Return the orthonormal vectors at the point x, as columns."""
        Q, _ = np.linalg.qr(x[: self.entries].reshape(self.n, self.count))
        return Q

    def at(self, x: Array) -> Candidate:
        """Return the input that is built from the vectors and the extra coordinates of the point x."""
        return self.built_from(self._vectors_at(x), extras=x[self.entries :])

    def start(self, rng: Generator) -> Array:
        """Return a random point for the optimiser to start from.

        Its first `entries` coordinates are the entries of the vectors, and are Gaussian. The remaining coordinates set
        scales, such as singular values. They are taken from the base class's start, which is uniform.
        """
        entries = 0.5 * rng.standard_normal(self.entries)
        extras = super().start(rng)[self.entries :]
        return np.concatenate([entries, extras])

    def excess(self, x: Array) -> float:
        """Return the squared distance by which the extra coordinates lie outside [0, 1]. The entries have no bounds."""
        return super().excess(x[self.entries :])

    def simpler(self, x: Array) -> Iterator[Candidate]:
        """Yield inputs near the one at x whose vectors hold only signs, or few digits."""
        for vectors in _simpler_vectors(self._vectors_at(x)):
            if np.linalg.cond(vectors) < _MOST_CONDITION_NUMBER:
                yield from self.simpler_from(vectors, extras=x[self.entries :])


class FreeSubspaces(_FreeVectors):
    """All r-dimensional subspaces of n-dimensional space."""

    def __init__(self, n: int, r: int) -> None:
        super().__init__(n, count=r, extras=0)

    def built_from(self, vectors: Array, extras: Array) -> Candidate:
        """Return the span of these vectors."""
        return arrays_candidate("subspace", Arrays(vectors), descriptions.free_subspace(vectors), defining=[vectors])

    def simpler_from(self, vectors: Array, extras: Array) -> Iterator[Candidate]:
        """Yield the span of these rounded vectors. It is described by them, and given by an orthonormal basis."""
        _, R = np.linalg.qr(vectors)
        basis = np.linalg.solve(R.T, vectors.T).T  # unlike the Q of that factorisation, this keeps zero rows exact
        yield arrays_candidate("subspace", Arrays(basis), descriptions.free_subspace(vectors), defining=[vectors])


class FreeProblems(_FreeVectors):
    """Least-squares problems of n rows and d columns.

    The vectors are the columns of A and then the residual. Two extra coordinates give the `problem_scales`.
    """

    def __init__(self, n: int, d: int) -> None:
        super().__init__(n, count=d + 1, extras=2)

    def _problem(self, vectors: Array, signal: float, smallest: float) -> Candidate:
        """Return the least-squares problem whose residual is the last of `vectors`, as a candidate input.

        The others, scaled by factors from 1 down to `smallest`, are the columns of A. b is `signal` times their sum,
        plus the residual.
        """
        columns = vectors[:, :-1]
        residual = vectors[:, -1]
        A = columns * np.geomspace(1, smallest, columns.shape[1])
        b = signal * A.sum(axis=1) + residual
        words = descriptions.free_problem(A, signal, residual)
        return arrays_candidate("problem", Arrays(A, b), words, defining=[A, b])

    def built_from(self, vectors: Array, extras: Array) -> Candidate:
        """Return the problem with these vectors, and the scales that the extra coordinates give."""
        return self._problem(vectors, *problem_scales(extras, ALL_DIGITS))

    def simpler_from(self, vectors: Array, extras: Array) -> Iterator[Candidate]:
        """Yield the problem with these vectors and no scaling, and then with its scales rounded to one digit."""
        yield self._problem(vectors, signal=1.0, smallest=1.0)
        yield self._problem(vectors, *problem_scales(extras, digits=1))


class Sides(Enum):
    """Which singular vectors of a matrix are moved."""

    RIGHT = auto()
    """The right ones alone. The left ones are the coordinate vectors."""
    BOTH = auto()
    SAME = auto()
    """One set that serves both sides: the eigenvectors of a symmetric matrix."""


class FreeMatrices(_FreeVectors):
    """Matrices whose first `count` singular vectors are free. The extra coordinates are those of their `spectra`."""

    _MOST_SIMPLER_SPECTRA = 8
    """How many of the simpler spectra are tried with each set of vectors: those of two or three levels."""

    def __init__(self, spectra: Spectra, count: int, sides: Sides) -> None:
        self.spectra = spectra
        self.sides = sides
        self.shape = spectra.matrices.shape
        rows, columns = self.shape
        length = columns + rows if sides == Sides.BOTH else columns  # a right vector and its left one lie end to end
        super().__init__(length, count, extras=spectra.size)

    def _completed(self, leading: Array) -> Array:
        """Return an orthonormal column for each singular value, of which the first ones span `leading`."""
        Q, R = np.linalg.qr(leading, mode="complete")
        if self.sides == Sides.BOTH:  # a sign of LAPACK's choosing, on one side alone, would make the matrix jump
            Q[:, : self.count] *= np.where(R.diagonal() < 0, -1, 1)
        return np.asarray(Q[:, : min(self.shape)])

    def _matrix(self, vectors: Array, values: Array) -> Candidate:
        """Return the matrix with these leading singular vectors and this spectrum, as a candidate input.

        Each column of `vectors` holds a right singular vector. If both sides move, the left singular vector is stacked
        below it. The later singular vectors are any that complete an orthonormal set.
        """
        rows, columns = self.shape
        V = self._completed(vectors[:columns])
        if self.sides == Sides.SAME:
            A = symmetrised((V * values) @ V.T)
        elif self.sides == Sides.BOTH:
            A = (self._completed(vectors[columns:]) * values) @ V.T
        else:
            A = (np.eye(rows, len(values)) * values) @ V.T
        runs = equal_runs(values)  # pairs of a count and a value
        leading = V[:, : min(self.count, max(columns - 1, 1))]  # the others determine the last one
        words = descriptions.free_matrix(self.shape, runs, leading, is_symmetric=self.sides == Sides.SAME)
        return arrays_candidate("matrix", Arrays(A), words, defining=[vectors, np.array(runs)])

    def built_from(self, vectors: Array, extras: Array) -> Candidate:
        """Return the matrix with these leading singular vectors, and the spectrum that the extra coordinates give."""
        return self._matrix(vectors, self.spectra.values(extras))

    def simpler_from(self, vectors: Array, extras: Array) -> Iterator[Candidate]:
        """Yield matrices with these leading singular vectors, and spectra that have few distinct values and digits.

        The spectra are near the one that the optimiser's coordinates `extras` give.
        """
        simpler = itertools.islice(self.spectra.simpler_values(extras), self._MOST_SIMPLER_SPECTRA)
        distinct = {tuple(values): values for values in simpler}
        for values in distinct.values():
            yield self._matrix(vectors, values)
