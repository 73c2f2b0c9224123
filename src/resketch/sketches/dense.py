"""Sketches with no structure to exploit when they are applied."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import IndependentColumns, Sketch, signs
from resketch.solvers.rank import tall_gaussian_triangle
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator


def _orthonormalised(G: Array) -> Array:
    Q, R = np.linalg.qr(G)
    return Q * np.sign(np.diagonal(R))


def haar_frame(n: int, k: int, rng: Generator) -> Array:
    """k uniformly random orthonormal columns: QR of a Gaussian matrix, with R's diagonal made positive."""
    return _orthonormalised(rng.standard_normal((n, k)))


def _haar_corner(n: int, k: int, rows: int, rng: Generator) -> Array:
    """The first rows of `haar_frame`, without the others where that can be done."""
    if (R := tall_gaussian_triangle(G := rng.standard_normal((n, k)))) is None:
        return _orthonormalised(G)[:rows].copy()
    return np.asarray(scipy.linalg.blas.dtrsm(1.0, R, G[:rows].T, trans_a=True).T)


def _sparse_signs(density: float, shape: tuple[int, int], rng: Generator) -> Array:
    """Entries of unit variance that are nonzero with probability `density`."""
    u = rng.random(shape)
    return ((u < density / 2).view(np.int8) - (u >= 1 - density / 2).view(np.int8)) * density**-0.5


class Gaussian(IndependentColumns):
    """Independent N(0, 1/k) entries."""

    kind: Literal["gaussian"] = "gaussian"
    guarantee = "embedding"
    rotation_invariant = True
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        return rng.standard_normal((count, n))

    def sketch_basis(self, U: Array, k: int, count: int, rng: Generator) -> Array:
        # ΩᵀU has independent N(0, 1/k) entries whatever the orthonormal U.
        sketched = rng.standard_normal((count, k, U.shape[1]))
        sketched *= k**-0.5
        return sketched

    def multiplications(self, n: int, k: int, m: int) -> float:
        return 100.0 * k * m

    def numbers_held(self, n: int, k: int, m: int) -> float:
        return 0.0


class Rademacher(IndependentColumns):
    """Independent entries ±1/√k."""

    kind: Literal["rademacher"] = "rademacher"
    guarantee = "embedding"
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        return signs((count, n), rng)


class Achlioptas(IndependentColumns):
    """Independent entries ±√(3/k) with probability 1/6 each, else 0."""

    kind: Literal["achlioptas"] = "achlioptas"
    guarantee = "embedding"
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        return _sparse_signs(1 / 3, (count, n), rng)


class Ternary(IndependentColumns):
    """Independent entries ±√(2/k) with probability 1/4 each, else 0 (Townsend and Wang, Figure 3)."""

    kind: Literal["ternary"] = "ternary"
    guarantee = "injection"
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        return _sparse_signs(1 / 2, (count, n), rng)


class Haar(Sketch):
    """√(n/k) times k uniformly random orthonormal columns."""

    kind: Literal["haar"] = "haar"
    guarantee = "embedding"
    rotation_invariant = True
    fills_in = True

    def check(self, n: int, k: int) -> None:
        if k > n:
            raise Skip(f"haar needs k = {k} orthonormal columns, and there are only {n} rows")

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.sketches.operators import MatrixOperator

        return MatrixOperator(np.sqrt(n / k) * haar_frame(n, k, rng))

    def sketch_basis(self, U: Array, k: int, count: int, rng: Generator) -> Array:
        # ΩᵀU is, up to scale, a k×m corner of a Haar orthogonal matrix. Draw the narrower frame that holds it.
        n, m = U.shape
        corners = [_haar_corner(n, m, k, rng) if m <= k else _haar_corner(n, k, m, rng).T for _ in range(count)]
        return np.sqrt(n / k) * np.stack(corners)

    def multiplications(self, n: int, k: int, m: int) -> float:
        return n * min(k, m) * (6.0 * min(k, m) + 300)

    def numbers_held(self, n: int, k: int, m: int) -> float:
        return 5.0 * n * min(k, m)


class KhatriRao(IndependentColumns):
    """Each column is a Kronecker product of independent isotropic factors, cut to n rows, over √k."""

    kind: Literal["khatri_rao"] = "khatri_rao"
    base: Literal["gaussian", "rademacher", "spherical"] = Field(default="spherical", description="law of a factor")
    d0: int = Field(default=2, ge=2, le=10**6, description="length of a factor")
    guarantee = "injection"

    def _factors(self, count: int, rng: Generator) -> Array:
        if self.base == "rademacher":
            return signs((count, self.d0), rng)
        factors = rng.standard_normal((count, self.d0))
        if self.base == "spherical":
            factors *= np.sqrt(self.d0) / np.linalg.norm(factors, axis=1, keepdims=True)
        return factors

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        product = self._factors(count, rng)
        while product.shape[1] < n:
            needed = -(-n // product.shape[1])
            product = (self._factors(count, rng)[:, :needed, None] * product[:, None, :]).reshape(count, -1)
        return product[:, :n]
