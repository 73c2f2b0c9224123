"""Sketches with a few signs per row, applied as sparse matrices."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import Sketch, signs, subsets, uniform_positions

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator


def _sparse_work(entries: int, m: int) -> float:
    """Return the rough work, in multiplications, to draw a sparse Ω with so many entries and apply it to m columns."""
    slowdown = 8.0  # of a sparse product, against a dense one
    columns_per_draw = 20  # to draw an entry takes as long as to apply it to so many columns
    return slowdown * entries * (m + columns_per_draw)


class CountSketch(Sketch):
    """One random sign per row, in a uniformly chosen column."""

    kind: Literal["countsketch"] = "countsketch"
    guarantee = "injection"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, with one sign in each row."""
        from resketch.sketches.operators import SparseRows

        columns = uniform_positions(k, (n, 1), rng)
        values = signs((n, 1), rng)
        return SparseRows(columns, values, k)

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Return the rough work of drawing Ω and sketching m columns."""
        return _sparse_work(n, m)


class _SeveralPerRow(Sketch):
    """A sparse sketch with `zeta` nonzero entries in each row, exactly or on average."""

    zeta: int = Field(default=4, ge=1, description="nonzero entries per row, ζ")
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` if a row is too short for ζ entries."""
        if self.zeta > k:
            raise Skip(f"{self.kind} cannot place ζ = {self.zeta} entries in a row of k = {k} columns")

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Return the rough work of drawing Ω and sketching m columns."""
        return _sparse_work(n * self.zeta, m)

    def numbers_held(self, n: int, k: int, m: int) -> float:
        """Return the rough peak of numbers in memory: a column and a value for each entry, and a copy of both."""
        return 4.0 * n * self.zeta


class SparseStack(_SeveralPerRow):
    """ζ CountSketch blocks side by side, over √ζ. The first k mod ζ blocks are one column wider.

    Parameters
    ----------
    zeta : int, default 4
        The number ζ of blocks, and so of nonzero entries in a row. It may not exceed k.
    """

    kind: Literal["sparse_stack"] = "sparse_stack"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, in which each row has one entry ±1/√ζ in each of ζ nearly equal blocks of columns."""
        from resketch.sketches.operators import SparseRows

        block_widths = np.full(self.zeta, k // self.zeta)
        block_widths[: k % self.zeta] += 1
        block_starts = np.cumsum(block_widths) - block_widths
        places_in_block = uniform_positions(block_widths, (n, self.zeta), rng)
        values = signs((n, self.zeta), rng) * self.zeta**-0.5
        return SparseRows(block_starts + places_in_block, values, k)


class SparseSign(_SeveralPerRow):
    """ζ entries ±1/√ζ in each row, in distinct uniformly chosen columns: the default sketch of RandBLAS.

    Parameters
    ----------
    zeta : int, default 8
        The number ζ of nonzero entries in a row. It may not exceed k.
    """

    kind: Literal["sparse_sign"] = "sparse_sign"
    zeta: int = Field(default=8, ge=1, description="nonzero entries per row, ζ")

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, in which each row has entries in ζ distinct columns."""
        from resketch.sketches.operators import SparseRows

        columns = subsets(count=n, size=self.zeta, population=k, rng=rng)
        values = signs(columns.shape, rng) * self.zeta**-0.5
        return SparseRows(columns, values, k)


class SparseIID(_SeveralPerRow):
    """Each entry is ±1/√ζ with probability ζ/k, else 0.

    Parameters
    ----------
    zeta : int, default 4
        The mean number ζ of nonzero entries in a row. It may not exceed k.
    """

    kind: Literal["sparse_iid"] = "sparse_iid"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, as a sparse matrix whose independent entries are ±1/√ζ with probability ζ/k, else 0."""
        from resketch.sketches.operators import MatrixOperator

        # Given their number, the nonzero entries of a Bernoulli pattern are a uniform subset of the n·k places.
        entries = rng.binomial(n * k, self.zeta / k)
        places = rng.choice(n * k, entries, replace=False, shuffle=False)
        rows, columns = np.divmod(places, k)
        values = signs(len(places), rng) * self.zeta**-0.5
        return MatrixOperator(scipy.sparse.csr_array((values, (rows, columns)), shape=(n, k)))

    def numbers_held(self, n: int, k: int, m: int) -> float:
        """Return the rough peak of numbers in memory while Ω is drawn, with about `zeta` entries in each row."""
        numbers_per_row = 6.0 * self.zeta  # each entry's place, row, column and value, and the sparse matrix
        if k < 20 * self.zeta:  # numpy lists every place if it is to choose more than a twentieth of them
            numbers_per_row += k
        return n * numbers_per_row
