"""How a sketch distorts a subspace, a norm or inner products."""

import functools
from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.errors import Skip
from resketch.experiments.base import BYTES_PER_NUMBER, Cost, Facts, Trial
from resketch.experiments.sketching import SKETCH_FACTS, SketchExperiment, is_held_sparse
from resketch.problems.base import Arrays, Input, Subspace, as_stored, instance
from resketch.randomness import Block, stream
from resketch.sketches import Sketch
from resketch.solvers.rank import column_scales, numerical_rank, reduced_svd, rounding_level
from resketch.solvers.sparse import Basis, SparseBasis, divide_columns, leverages, square_root
from resketch.values import Array, is_sparse


def extreme_eigenvalues(sketched: Array) -> tuple[Array, Array]:
    """Return the least and the greatest eigenvalue of YᵀY, for each Y = ΩᵀU in a stack, where U is orthonormal.

    The least is exactly 0 if Y lacks full rank, to within rounding error.
    """
    _, k, r = sketched.shape
    s = np.linalg.svd(sketched, compute_uv=False)
    least, greatest = s[:, -1], s[:, 0]
    rounding_error = rounding_level(k, r) * np.maximum(greatest, 1.0)  # the 1 is the norm of U
    has_full_rank = (k >= r) & (least > rounding_error)
    return np.where(has_full_rank, least**2, 0.0), greatest**2


def tall_arrays(given: Input) -> Arrays:
    """Return an input's arrays as they are stored if A is tall, and otherwise dense.

    A sparse matrix is factorised through its Gram matrix, which for a wide one is larger than a dense copy.
    """
    arrays = as_stored(given)
    rows, columns = arrays.A.shape
    return arrays if rows > columns else instance(given)


def _basis_of_the_range(A: Array) -> Array:
    """Return an orthonormal basis of a dense matrix's range. The units of its columns have no say in the rank."""
    U, _, _ = reduced_svd(A / column_scales(A))
    return np.ascontiguousarray(U)


@functools.lru_cache(maxsize=1)
def _orthonormal(subspace: Subspace) -> Basis:
    """Return an orthonormal basis of the subspace, which is the range of its matrix A.

    A's columns are first scaled alike, so that their units have no say in the rank. For a sparse A = U·diag(s)·Vᵀ, the
    basis U is held as the product of A and the small matrix V·diag(s)⁻¹.
    """
    A = tall_arrays(subspace).A
    if not is_sparse(A):
        return _basis_of_the_range(A)
    A = divide_columns(A, column_scales(A))
    _, s, Vt = reduced_svd(square_root(A))  # a small R with RᵀR = AᵀA has the same s and V as A
    rank = numerical_rank(s, A.shape)
    return SparseBasis(A, Vt[:rank].T / s[:rank])


@functools.lru_cache(maxsize=1)
def orthonormal_columns(subspace: Input) -> Array:
    """Return an orthonormal basis of the subspace as a dense array. One that is given as such is returned unchanged."""
    A = instance(subspace).A
    rows, columns = A.shape
    has_small_entries = np.abs(A).max(initial=0.0) <= 2  # larger ones rule it out, and their squares may overflow
    if columns <= rows and has_small_entries:
        departure = np.abs(A.T @ A - np.eye(columns)).max(initial=0.0)
        if departure <= rounding_level(rows, columns):
            return np.asarray(A)
    return _basis_of_the_range(A)


@functools.lru_cache(maxsize=1)
def _leverages(subspace: Subspace) -> Array:
    """Return the leverage score of each coordinate in the subspace."""
    U = _orthonormal(subspace)
    return leverages(U, U.shape[1])


class Injectivity(SketchExperiment):
    """The least and greatest eigenvalue of UᵀΩΩᵀU, for an orthonormal basis U of a subspace.

    Parameters
    ----------
    sketch : Sketch or str
        The law of Ω.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling·dimension⌉.
    subspace : Subspace, array or str
        The subspace. Data stands for the span of its features.
    """

    kind: Literal["injectivity"] = "injectivity"
    subspace: Subspace = Field(description="the subspace; data stands for the span of its features")
    metrics: ClassVar = {
        "alpha": r"$\alpha = \lambda_{\min}(U^\top\Omega\Omega^\top U)$",
        "beta": r"$\beta = \lambda_{\max}(U^\top\Omega\Omega^\top U)$",
    }
    fact_names: ClassVar = {**SKETCH_FACTS, "dimension": "of the subspace"}
    example: ClassVar = {"subspace": {"kind": "random", "n": 60, "r": 4}, "sketch": "gaussian", "k": 24}

    def dimensions(self) -> tuple[int, int]:
        n, r = _orthonormal(self.subspace).shape
        return n, r

    def law(self) -> Sketch:
        return self.sketch.for_data(lambda: _leverages(self.subspace))

    def facts(self) -> Facts:
        """Return the subspace's dimension, the metrics' limits and the sketch's facts. Raise `Skip` at dimension 0."""
        _, dimension = self.dimensions()
        if dimension == 0:
            raise Skip("the subspace has dimension zero")
        limits = {name: [0, None] for name in self.metrics}
        return {"dimension": dimension, "limits": limits, **super().facts()}

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return α and β, the least and greatest eigenvalue of UᵀΩΩᵀU, for an orthonormal basis U of the subspace.

        An α that is only rounding error is given as 0.
        """
        Y = omega.T @ _orthonormal(self.subspace)
        eigenvalues = np.linalg.eigvalsh(Y.T @ Y)
        alpha, beta = float(eigenvalues[0]), float(eigenvalues[-1])
        if alpha < rounding_level(*Y.shape) * max(beta, 1.0):  # the 1 is the norm of UᵀU
            alpha = 0.0
        return {"alpha": alpha, "beta": beta}

    def fast(self, block: Block) -> dict[str, Array]:
        """Return the block's trials, from the singular values of each ΩᵀU."""
        sketched = self.sketched_bases(_orthonormal(self.subspace), block)
        return dict(zip(self.metrics, extreme_eigenvalues(sketched), strict=True))

    def reduction(self) -> str:
        return self._describe_reduction("structured application")

    def cost(self, literal: bool) -> Cost:
        """Return the forecast for sketching the r columns of the basis, and for an SVD of the result."""
        n, r = self.subspace.shape()
        if is_held_sparse(self.subspace) and n > r:
            return self._sparse_cost(self.subspace, n, m=r, literal=literal, rank=r)
        # `_dense_cost` prices a solve, and an SVD takes longer, so it is given somewhat larger sizes.
        return self._dense_cost(n, m=2 * r, entries=1.5 * n * r, literal=literal, rank=r)


class _OnVectors(SketchExperiment):
    """An experiment whose metric is a function of the images of a few fixed vectors."""

    n: int = Field(default=64, ge=1, description="length of the vectors")
    fact_names: ClassVar = SKETCH_FACTS
    example: ClassVar = {"sketch": "gaussian", "k": 24}

    @classmethod
    def input_names(cls) -> list[str]:
        return ["n", "decay", "K"]

    def facts(self) -> Facts:
        return {"limits": {name: [0, None] for name in self.metrics}, **super().facts()}

    @abstractmethod
    def vectors(self) -> Array:
        """Return the matrix Z whose columns are the vectors."""

    @abstractmethod
    def from_images(self, images: Array) -> dict[str, Array]:
        """Return an array of trials for each metric, from a stack of ΩᵀZ."""

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return the metrics of one Ω, from its images of the fixed vectors."""
        images = omega.T @ self.vectors()
        metrics = self.from_images(images[np.newaxis])  # it takes a stack of trials
        return {name: float(values[0]) for name, values in metrics.items()}

    def fast(self, block: Block) -> dict[str, Array]:
        images = self.law().apply_many(self.vectors(), self.size, block.count, block.rng(self))
        return self.from_images(images)

    def reduction(self) -> str:
        return "structured application"

    def cost(self, literal: bool) -> Cost:
        """Return a rough forecast of time and memory for applying a dense Ω to m vectors of length n.

        To draw an entry of Ω takes about 1e-8 seconds, which is as long as to apply it to 50 vectors.
        """
        n, m = self.dimensions()
        entries = n * self.size
        seconds = 1e-5 + 1e-8 * entries * (1 + m / 50)
        return Cost(seconds, BYTES_PER_NUMBER * (n * m + 3 * entries))


class NormPreservation(_OnVectors):
    """‖Ωᵀz‖_p^p / ‖z‖_p^p, for the fixed vector zᵢ = i^(−decay).

    Parameters
    ----------
    sketch : Sketch or str
        The law of Ω.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling⌉.
    n : int, default 64
        The length of the vectors.
    p : float, default 2
        The norm.
    decay : float, default 0.5
        0 gives a flat vector, and a large value one coordinate.
    """

    kind: Literal["norm_preservation"] = "norm_preservation"
    p: float = Field(default=2.0, ge=1, le=100, description="the norm")
    decay: float = Field(default=0.5, ge=0, description="0 gives a flat vector, a large value one coordinate")
    metrics: ClassVar = {"distortion": r"$\|\Omega^\top z\|_p^p\,/\,\|z\|_p^p$"}

    def dimensions(self) -> tuple[int, int]:
        return self.n, 1

    def law(self) -> Sketch:
        return self.sketch.for_norm(self.p)

    def vectors(self) -> Array:
        return np.arange(1.0, self.n + 1)[:, None] ** -self.decay

    def from_images(self, images: Array) -> dict[str, Array]:
        """Return each trial's ‖Ωᵀz‖_p^p/‖z‖_p^p, from a stack of the one-column matrices Ωᵀz."""
        after = np.sum(np.abs(images[:, :, 0]) ** self.p, axis=1)
        before = np.sum(self.vectors() ** self.p)  # no entry of z is negative
        return {"distortion": after / before}


class InnerProducts(_OnVectors):
    """The largest |Ωᵀuⱼ·Ωᵀv − uⱼ·v| over K fixed random unit vectors uⱼ and one more, v.

    Parameters
    ----------
    sketch : Sketch or str
        The law of Ω.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling·min(n, K + 1)⌉.
    n : int, default 64
        The length of the vectors.
    K : int, default 32
        The number of vectors uⱼ.
    """

    kind: Literal["inner_products"] = "inner_products"
    K: int = Field(default=32, ge=1, description="number of vectors uⱼ")
    metrics: ClassVar = {"error": r"$\max_j\,|\Omega^\top u_j\cdot\Omega^\top v-u_j\cdot v|$"}

    def dimensions(self) -> tuple[int, int]:
        return self.n, self.K + 1

    def vectors(self) -> Array:
        Z = stream("instance", "unit vectors").standard_normal(self.dimensions())
        return Z / np.linalg.norm(Z, axis=0)

    def from_images(self, images: Array) -> dict[str, Array]:
        """Return each trial's largest error in the inner products of v, the first vector, with the others.

        `images` is a stack of ΩᵀZ, where the columns of Z are the vectors.
        """
        Z = self.vectors()
        exact = Z[:, 0] @ Z[:, 1:]
        sketched = np.einsum("tkj,tk->tj", images[:, :, 1:], images[:, :, 0])  # t is the trial, and j the vector
        return {"error": np.abs(sketched - exact).max(axis=1)}
