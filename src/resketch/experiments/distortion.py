"""How a sketch distorts a subspace, a norm or inner products."""

import functools
from abc import abstractmethod
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from resketch.errors import Skip
from resketch.experiments.base import SKETCH_FACTS, Cost, Facts, SketchExperiment, Trial, is_held_sparse
from resketch.problems.base import Arrays, Input, Subspace, as_stored, instance
from resketch.randomness import Block, stream
from resketch.sketches import Sketch
from resketch.solvers.rank import EPS, column_scales, numerical_rank, reduced_svd
from resketch.solvers.sparse import Basis, SparseBasis, divide_columns, leverages, square_root
from resketch.values import Array, is_sparse


def extreme_eigenvalues(sketched: Array) -> tuple[Array, Array]:
    """The least and greatest eigenvalue of YᵀY for each Y in a stack. A lost direction gives exactly zero."""
    _, k, r = sketched.shape
    s = np.linalg.svd(sketched, compute_uv=False)
    kept = (k >= r) & (s[:, -1] > EPS * max(k, r, 16) * np.maximum(s[:, 0], 1.0))
    return np.where(kept, s[:, -1] ** 2, 0.0), s[:, 0] ** 2


def tall_arrays(given: Input) -> Arrays:
    """A wide matrix is made dense, as that is smaller than its Gram matrix."""
    arrays = as_stored(given)
    return arrays if arrays.A.shape[0] > arrays.A.shape[1] else instance(given)


@functools.lru_cache(maxsize=1)
def _orthonormal(subspace: Subspace) -> Basis:
    A = tall_arrays(subspace).A
    if not is_sparse(A):
        return np.ascontiguousarray(reduced_svd(A / column_scales(A))[0])
    _, s, Vt = reduced_svd(square_root(A := divide_columns(A, column_scales(A))))
    rank = numerical_rank(s, A.shape)
    return SparseBasis(A, Vt[:rank].T / s[:rank])


@functools.lru_cache(maxsize=1)
def _leverages(subspace: Subspace) -> Array:
    return leverages(U := _orthonormal(subspace), U.shape[1])


class Injectivity(SketchExperiment):
    """The least and greatest eigenvalue of UᵀΩΩᵀU, for an orthonormal basis U of a subspace."""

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
        if self.dimensions()[1] == 0:
            raise Skip("the subspace has dimension zero")
        return {
            "dimension": self.dimensions()[1],
            "limits": {name: [0, None] for name in self.metrics},
            **super().facts(),
        }

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        Y = omega.T @ _orthonormal(self.subspace)
        eigenvalues = np.linalg.eigvalsh(Y.T @ Y)
        lost = eigenvalues[0] < EPS * max(*Y.shape, 16) * max(eigenvalues[-1], 1.0)
        return {"alpha": 0.0 if lost else float(eigenvalues[0]), "beta": float(eigenvalues[-1])}

    def fast(self, block: Block) -> dict[str, Array]:
        sketched = self.sketched_bases(_orthonormal(self.subspace), block)
        return dict(zip(self.metrics, extreme_eigenvalues(sketched), strict=True))

    def reduction(self) -> str:
        return self._basis_reduction("structured application")

    def cost(self, literal: bool) -> Cost:
        n, r = self.subspace.shape()
        if is_held_sparse(self.subspace) and n > r:
            return self._sparse_cost(self.subspace, n, r, literal, r)
        return self._sketching_cost(n, 2 * r, 1.5 * n * r, literal, r)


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
        """The vectors, as columns."""

    @abstractmethod
    def from_images(self, images: Array) -> dict[str, Array]:
        """The metrics, from a stack of ΩᵀZ."""

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        return {name: float(v[0]) for name, v in self.from_images((omega.T @ self.vectors())[None]).items()}

    def fast(self, block: Block) -> dict[str, Array]:
        return self.from_images(self.law().apply_many(self.vectors(), self.size, block.count, block.rng(self)))

    def reduction(self) -> str:
        return "structured application"

    def cost(self, literal: bool) -> Cost:
        n, m = self.dimensions()
        return Cost(1e-5 + 1e-8 * n * self.size * (1 + m / 50), 8.0 * (n * m + 3 * n * self.size))


class NormPreservation(_OnVectors):
    """‖Ωᵀz‖_p^p / ‖z‖_p^p, for the fixed vector zᵢ = i^(−decay)."""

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
        return {"distortion": np.sum(np.abs(images[:, :, 0]) ** self.p, axis=1) / np.sum(self.vectors() ** self.p)}


class InnerProducts(_OnVectors):
    """The largest |Ωᵀuⱼ·Ωᵀv − uⱼ·v| over K fixed random unit vectors uⱼ and one more, v."""

    kind: Literal["inner_products"] = "inner_products"
    K: int = Field(default=32, ge=1, description="number of vectors uⱼ")
    metrics: ClassVar = {"error": r"$\max_j\,|\Omega^\top u_j\cdot\Omega^\top v-u_j\cdot v|$"}

    def dimensions(self) -> tuple[int, int]:
        return self.n, self.K + 1

    def vectors(self) -> Array:
        Z = stream("instance", "unit vectors").standard_normal(self.dimensions())
        return Z / np.linalg.norm(Z, axis=0)

    def from_images(self, images: Array) -> dict[str, Array]:
        Z = self.vectors()
        products = np.einsum("tkj,tk->tj", images[:, :, 1:], images[:, :, 0])
        return {"error": np.abs(products - Z[:, 0] @ Z[:, 1:]).max(axis=1)}
