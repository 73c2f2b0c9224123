"""Draws of a sketch, as linear maps that need not hold their matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy
from numpy.random import SFC64, Generator

from resketch.components import Array

WORKSPACE = 1 << 22
"""The most numbers (32 MiB) that a temporary array should hold."""


class Operator(ABC):
    """One n×k matrix Ω."""

    shape: tuple[int, int]

    @abstractmethod
    def apply(self, X: Array) -> Array:
        """ΩᵀX, for X of shape n×m."""

    @abstractmethod
    def dense(self) -> Array:
        """Ω itself."""


class MatrixOperator(Operator):
    """Ω held as a numpy array or a scipy sparse array."""

    def __init__(self, omega: Any) -> None:
        self.omega = omega
        self.shape = omega.shape

    def apply(self, X: Array) -> Array:
        return np.asarray(self.omega.T @ X, dtype=float)

    def dense(self) -> Array:
        return np.asarray(self.omega if isinstance(self.omega, np.ndarray) else self.omega.toarray(), dtype=float)


class SparseRows(Operator):
    """Ω with equally many entries in each row: row i has `values[i]` in the columns `columns[i]`."""

    def __init__(self, columns: np.ndarray, values: Array, k: int) -> None:
        n, per_row = columns.shape
        self.shape = (n, k)
        starts = np.arange(0, n * per_row + 1, per_row)
        self.transpose = scipy.sparse.csc_array((values.ravel(), columns.ravel(), starts), shape=(k, n))

    def apply(self, X: Array) -> Array:
        return self.transpose @ X

    def dense(self) -> Array:
        return self.transpose.toarray().T


class RegeneratedColumns(Operator):
    """A dense Ω too large to hold: its columns are drawn again, a few at a time, whenever it is used."""

    def __init__(self, columns: Callable[[int, int, Generator], Array], n: int, k: int, seed: int) -> None:
        self.columns, self.shape, self.seed = columns, (n, k), seed

    def _panels(self) -> Iterator[Array]:
        n, k = self.shape
        rng, width = Generator(SFC64(self.seed)), max(1, 4 * WORKSPACE // n)
        for start in range(0, k, width):
            yield self.columns(n, min(width, k - start), rng)

    def apply(self, X: Array) -> Array:
        return np.vstack([panel @ X for panel in self._panels()]) / np.sqrt(self.shape[1])

    def dense(self) -> Array:
        return np.vstack(list(self._panels())).T / np.sqrt(self.shape[1])
