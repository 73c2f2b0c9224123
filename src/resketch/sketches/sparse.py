"""Sketches with a few signs per row, applied as sparse matrices."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import Sketch, signs, subsets

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator


class CountSketch(Sketch):
    """One random sign per row, in a uniformly chosen column."""

    kind: Literal["countsketch"] = "countsketch"
    guarantee = "injection"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import SparseRows

        return SparseRows((rng.random((n, 1)) * k).astype(np.intp), signs((n, 1), rng), k)

    def multiplications(self, n: int, k: int, m: int) -> float:
        return 8.0 * n * (m + 20)


class _SeveralPerRow(Sketch):
    zeta: int = Field(default=4, ge=1, description="nonzero entries per row, ζ")
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        if self.zeta > k:
            raise Skip(f"{self.kind} cannot place ζ = {self.zeta} entries in a row of k = {k} columns")

    def multiplications(self, n: int, k: int, m: int) -> float:
        return 8.0 * n * self.zeta * (m + 20)

    def numbers_held(self, n: int, k: int, m: int) -> float:
        return 4.0 * n * self.zeta


class SparseStack(_SeveralPerRow):
    """ζ CountSketch blocks side by side, over √ζ. The first k mod ζ blocks are one column wider."""

    kind: Literal["sparse_stack"] = "sparse_stack"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import SparseRows

        widths = k // self.zeta + (np.arange(self.zeta) < k % self.zeta)
        within = (rng.random((n, self.zeta)) * widths).astype(np.intp)
        return SparseRows(within + (np.cumsum(widths) - widths), signs(within.shape, rng) * self.zeta**-0.5, k)


class SparseSign(_SeveralPerRow):
    """ζ entries ±1/√ζ in each row, in distinct uniformly chosen columns: the default sketch of RandBLAS."""

    kind: Literal["sparse_sign"] = "sparse_sign"
    zeta: int = Field(default=8, ge=1, description="nonzero entries per row, ζ")

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import SparseRows

        columns = subsets(n, self.zeta, k, rng)
        return SparseRows(columns, signs(columns.shape, rng) * self.zeta**-0.5, k)


class SparseIID(_SeveralPerRow):
    """Each entry is ±1/√ζ with probability ζ/k, else 0."""

    kind: Literal["sparse_iid"] = "sparse_iid"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import MatrixOperator

        # Given their number, the nonzero entries of a Bernoulli pattern are a uniform subset.
        places = rng.choice(n * k, rng.binomial(n * k, self.zeta / k), replace=False, shuffle=False)
        values = signs(len(places), rng) * self.zeta**-0.5
        return MatrixOperator(scipy.sparse.csr_array((values, np.divmod(places, k)), shape=(n, k)))

    def numbers_held(self, n: int, k: int, m: int) -> float:
        return n * (6.0 * self.zeta + k * (k < 20 * self.zeta))  # numpy lists every place if many are chosen
