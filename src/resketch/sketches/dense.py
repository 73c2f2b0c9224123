"""Sketches with no structure to exploit when they are applied."""

import math
from typing import TYPE_CHECKING, Literal

import numpy as np
import scipy
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import MULTIPLICATIONS_PER_RANDOM_NUMBER, IndependentColumns, Sketch, signs
from resketch.solvers.rank import tall_gaussian_triangle
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator


def _orthonormalised(G: Array) -> Array:
    """Return the Q of G = QR, with the signs of its columns chosen so that R has a positive diagonal."""
    Q, R = np.linalg.qr(G)
    return Q * np.sign(np.diagonal(R))


def haar_frame(n: int, k: int, rng: Generator) -> Array:
    """Return an n×k matrix with uniformly random orthonormal columns.

    It is the Q of a Gaussian matrix. That is uniform only once R's diagonal has been made positive.
    """
    return _orthonormalised(rng.standard_normal((n, k)))


def _haar_corner(n: int, k: int, rows: int, rng: Generator) -> Array:
    """Return the first `rows` rows of an n×k matrix with uniformly random orthonormal columns.

    They are those of `haar_frame(n, k, rng)`, but the other rows are not computed where that can be avoided.
    """
    G = rng.standard_normal((n, k))
    R = tall_gaussian_triangle(G)  # the R of G = QR, from the Cholesky factorisation of GᵀG
    if R is None:  # G is too nearly square for R to be found safely without Q
        return _orthonormalised(G)[:rows].copy()
    # Q = GR⁻¹, so the transpose of its first rows solves the triangular system RᵀX = G[:rows]ᵀ.
    transposed_corner = scipy.linalg.blas.dtrsm(1.0, R, G[:rows].T, trans_a=True)
    return np.asarray(transposed_corner.T)


def _sparse_signs(density: float, shape: tuple[int, int], rng: Generator) -> Array:
    """Return an array of independent entries of unit variance: ±1/√density with probability `density`, else 0."""
    uniform = rng.random(shape)
    is_positive = uniform < density / 2
    is_negative = uniform >= 1 - density / 2
    # Read as bytes, the masks are 0 or 1 with no copy made, so their difference is −1, 0 or 1.
    unit_entries = is_positive.view(np.int8) - is_negative.view(np.int8)
    return unit_entries * density**-0.5


class Gaussian(IndependentColumns):
    """Independent N(0, 1/k) entries."""

    kind: Literal["gaussian"] = "gaussian"
    guarantee = "embedding"
    rotation_invariant = True
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        """Return `count` standard normal vectors of length n, as rows."""
        return rng.standard_normal((count, n))

    def sketch_basis(self, U: Array, k: int, count: int, rng: Generator) -> Array:
        """Return `count` draws of ΩᵀU, stacked. Whatever the orthonormal U, their entries are independent N(0, 1/k)."""
        sketched = rng.standard_normal((count, k, U.shape[1]))
        sketched *= k**-0.5
        return sketched

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Return the rough work of one draw of `sketch_basis`, which is that of k·m random numbers."""
        return MULTIPLICATIONS_PER_RANDOM_NUMBER * k * m

    def numbers_held(self, n: int, k: int, m: int) -> float:
        """Return 0, since `sketch_basis` holds nothing in memory but its result."""
        return 0.0


class Rademacher(IndependentColumns):
    """Independent entries ±1/√k."""

    kind: Literal["rademacher"] = "rademacher"
    guarantee = "embedding"
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        """Return `count` vectors of n random signs, as rows."""
        return signs((count, n), rng)


class Achlioptas(IndependentColumns):
    """Independent entries ±√(3/k) with probability 1/6 each, else 0."""

    kind: Literal["achlioptas"] = "achlioptas"
    guarantee = "embedding"
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        """Return `count` vectors of length n, as rows. An entry is ±√3 with probability 1/3, else 0."""
        return _sparse_signs(1 / 3, (count, n), rng)


class Ternary(IndependentColumns):
    """Independent entries ±√(2/k) with probability 1/4 each, else 0 (Townsend and Wang, Figure 3)."""

    kind: Literal["ternary"] = "ternary"
    guarantee = "injection"
    nested = True

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        """Return `count` vectors of length n, as rows. An entry is ±√2 with probability 1/2, else 0."""
        return _sparse_signs(1 / 2, (count, n), rng)


class Haar(Sketch):
    """√(n/k) times k uniformly random orthonormal columns."""

    kind: Literal["haar"] = "haar"
    guarantee = "embedding"
    rotation_invariant = True
    fills_in = True

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` if k is above n."""
        if k > n:
            raise Skip(f"haar needs k = {k} orthonormal columns, and there are only {n} rows")

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, as a dense matrix."""
        from resketch.sketches.operators import MatrixOperator

        return MatrixOperator(np.sqrt(n / k) * haar_frame(n, k, rng))

    def sketch_basis(self, U: Array, k: int, count: int, rng: Generator) -> Array:
        """Return `count` draws of ΩᵀU, stacked, for an orthonormal n×m matrix U.

        Up to scale, ΩᵀU is a k×m corner of a uniformly random orthogonal matrix, and its transpose is an m×k corner of
        one. So only min(k, m) orthonormal columns need be drawn.
        """
        n, m = U.shape
        if m <= k:
            corners = [_haar_corner(n, m, rows=k, rng=rng) for _ in range(count)]
        else:
            corners = [_haar_corner(n, k, rows=m, rng=rng).T for _ in range(count)]
        return np.sqrt(n / k) * np.stack(corners)

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Return the rough work of one draw of `sketch_basis`, which orthonormalises min(k, m) Gaussian columns."""
        columns = min(k, m)
        work_per_entry = 6.0 * columns + 300  # the factorisation, and a fixed cost to draw and copy the entry
        return n * columns * work_per_entry

    def numbers_held(self, n: int, k: int, m: int) -> float:
        """Return the rough peak of numbers in memory: five copies of the columns that are orthonormalised."""
        return 5.0 * n * min(k, m)


class KhatriRao(IndependentColumns):
    """Each column is a Kronecker product of independent isotropic factors, cut to n rows, over √k.

    A column has as many factors as it needs to reach a length of n.

    Parameters
    ----------
    base : {"spherical", "gaussian", "rademacher"}, default "spherical"
        The law of a factor: uniform on the sphere of radius √d0, standard normal, or independent signs.
    d0 : int, default 2
        The length of a factor.
    """

    kind: Literal["khatri_rao"] = "khatri_rao"
    base: Literal["gaussian", "rademacher", "spherical"] = Field(default="spherical", description="law of a factor")
    d0: int = Field(default=2, ge=2, le=10**6, description="length of a factor")
    guarantee = "injection"

    def _factors(self, count: int, rng: Generator) -> Array:
        """Return `count` independent vectors of length d0 from the law `base`, as rows.

        They are random signs, standard normal, or if "spherical" uniform on the sphere of radius √d0.
        """
        if self.base == "rademacher":
            return signs((count, self.d0), rng)
        factors = rng.standard_normal((count, self.d0))
        if self.base == "spherical":
            factors *= np.sqrt(self.d0) / np.linalg.norm(factors, axis=1, keepdims=True)
        return factors

    def columns(self, n: int, count: int, rng: Generator) -> Array:
        """Return `count` Kronecker products of random factors, each cut to length n, as rows."""
        products = self._factors(count, rng)
        while products.shape[1] < n:
            # Only these first entries of the next factor reach the first n entries of the product.
            entries_needed = math.ceil(n / products.shape[1])
            factors = self._factors(count, rng)[:, :entries_needed]
            outer_products = factors[:, :, None] * products[:, None, :]
            products = outer_products.reshape(count, -1)
        return products[:, :n]
