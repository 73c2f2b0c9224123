"""A sketch and a problem of your own. Test them with `resketch contract examples/my_sketch.py`."""

from typing import Literal

import numpy as np
import scipy.sparse
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.problems import Arrays, Problem
from resketch.sketches import MatrixOperator, Operator, Sketch


class BalancedSketch(Sketch):
    """Like CountSketch, but the rows are dealt out evenly, so that no column is empty."""

    kind: Literal["balanced"] = "balanced"

    def check(self, n: int, k: int) -> None:
        if k > n:
            raise Skip(f"balanced cannot fill k = {k} columns from {n} rows")

    def draw(self, n: int, k: int, rng: Generator) -> Operator:
        columns, signs = rng.permutation(n) % k, rng.choice([-1.0, 1.0], n)
        return MatrixOperator(scipy.sparse.csr_array((signs, (np.arange(n), columns)), shape=(n, k)))


class HeavyRows(Problem):
    """A regression whose rows have Student-t lengths, so that a few of them matter a great deal."""

    kind: Literal["heavy_rows"] = "heavy_rows"
    n: int = Field(2000, ge=2, description="rows")
    d: int = Field(10, ge=1, description="columns")
    freedom: float = Field(1.0, gt=0, description="degrees of freedom; fewer make the rows more uneven")

    def build(self, rng: Generator) -> Arrays:
        A = rng.standard_normal((self.n, self.d)) * rng.standard_t(self.freedom, (self.n, 1))
        return Arrays(A, A @ np.ones(self.d) + rng.standard_normal(self.n))
