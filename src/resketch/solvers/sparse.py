"""Factorisations of a large sparse matrix that never form anything of its full size."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from resketch.machine.memory import require_memory
from resketch.solvers.rank import column_scales, quick_triangle, triangular_factor
from resketch.values import Array, Sparse, is_sparse

SMALL = 1 << 22
"""A matrix of no more entries than this, zeros included, is quicker to work on dense."""
_PANEL = 1 << 22
_STRONG = 1e-4
"""An eigenvalue of AᵀA is trusted if it is above this share of the greatest."""


def is_worth_keeping(shape: tuple[int, ...], entries: float | None) -> bool:
    """Whether a matrix with so many stored entries should stay sparse. None stands for a dense one."""
    return entries is not None and shape[0] * shape[1] > max(SMALL, 3 * entries)


def row_panels(A: Sparse, width: int) -> Iterator[tuple[slice, Sparse]]:
    """So few rows at a time that a dense product of this width is small."""
    step = max(_PANEL // max(width, 1), min(width, 1024), 1)
    for start in range(0, A.shape[0], step):
        yield (rows := slice(start, start + step)), A[rows]


def divide_columns(A: Sparse, scales: Array) -> Sparse:
    if not is_sparse(A):
        return A / scales
    return scipy.sparse.csr_array((A.data / scales[A.indices], A.indices, A.indptr), shape=A.shape)


def with_column(A: Sparse, column: Array) -> Sparse:
    return scipy.sparse.hstack([A, scipy.sparse.csr_array(column[:, None])], format="csr")


@dataclass(frozen=True)
class SparseBasis:
    """Orthonormal columns, kept as the product of a sparse matrix and a small dense one."""

    factor: Sparse
    mixing: Array
    __array_priority__ = 100

    @property
    def shape(self) -> tuple[int, int]:
        return self.factor.shape[0], self.mixing.shape[1]

    @functools.cached_property
    def _by_columns(self) -> Sparse:
        return self.factor.tocsc()

    def sketched(self, apply: Callable[[Sparse], Array], sparse_format: str) -> Array:
        """ΩᵀU, given X ↦ ΩᵀX. A tall one is given up to a rotation from the left, which no metric depends on."""
        Z = apply(self.factor if sparse_format == "csr" else self._by_columns)
        is_worth_it = len(Z) >= 3 * Z.shape[1] and self.mixing.shape[1] == Z.shape[1]
        return (quick_triangle(Z) if is_worth_it else Z) @ self.mixing

    def __len__(self) -> int:
        return self.shape[0]

    def __rmatmul__(self, X: Array) -> Array:
        return np.asarray((X @ self.factor) @ self.mixing)

    def __array__(self, *_: Any, **__: Any) -> Array:
        require_memory(8.0 * len(self) * self.shape[1], "a dense basis of the sparse matrix", "Use a part of it")
        return np.asarray(self.factor @ self.mixing)


Basis = Array | SparseBasis


def leverages(basis: Basis, rank: int) -> Array:
    """The squared norm of each row of the first `rank` columns."""
    if not isinstance(basis, SparseBasis):
        return np.einsum("ij,ij->i", basis[:, :rank], basis[:, :rank])
    mixing = np.ascontiguousarray(basis.mixing[:, :rank])
    return np.concatenate([leverages(panel @ mixing, rank) for _, panel in row_panels(basis.factor, rank)])


def square_root(A: Array | Sparse) -> Array:
    """An R with A = QR for an orthonormal Q, about as accurate as Householder's. It is not triangular.

    AᵀA gives the strong directions. It has lost the weak ones to rounding, so those alone are formed, a panel of rows
    at a time, made orthogonal to the strong ones, and put through Householder's QR.
    """
    n, d = A.shape
    require_memory(48.0 * d * d, f"factorising a sparse matrix of {d:,} columns", "Use fewer columns")
    A, gram, step = divide_columns(A, scales := column_scales(A)), np.zeros((d, d)), max(1 << 14, n // 64)
    for start in range(0, n, step):  # a sum in parts is more accurate
        part = A[start : start + step]
        gram += product.toarray() if is_sparse(product := part.T @ part) else product
    norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    gram /= norms * norms[:, None]
    values, V = np.linalg.eigh(gram)
    weak = int(np.sum(values <= _STRONG * values[-1]))
    roots = np.sqrt(values[weak:])
    R = roots[:, None] * V[:, weak:].T
    if weak:
        Z, to_strong = V[:, :weak] / norms[:, None], V[:, weak:] / roots / norms[:, None]
        overlap = to_strong.T @ sum(panel.T @ (panel @ Z) for _, panel in row_panels(A, weak))
        Z -= to_strong @ overlap
        triangle: Array = np.zeros((0, weak))
        for _, panel in row_panels(A, weak):
            triangle = triangular_factor(np.vstack([triangle, panel @ Z]))
        R = np.vstack([R + overlap @ V[:, :weak].T, triangle @ V[:, :weak].T])
    return np.asarray(R * (norms * scales))


def leading_range(A: Sparse, rank: int) -> Array:
    """The `rank` leading left singular vectors, by Lanczos's method.

    That method can miss copies of a repeated singular value. So what is left of A is searched again, until it holds
    nothing greater than the least value that was kept.
    """
    A, rng = A / np.abs(A.data).max(), np.random.default_rng(0)
    transpose, U, least, wanted = A.T.tocsr(), np.zeros((A.shape[0], 0)), 0.0, rank
    floor = 1e-14 * float(A.data @ A.data)

    def rest(x: Array) -> Array:
        y = A @ (transpose @ (x - U @ (U.T @ x)))
        return np.asarray(y - U @ (U.T @ y) + floor * x)  # shifted, since ARPACK stops at a zero vector

    operator = scipy.sparse.linalg.LinearOperator((len(U), len(U)), rest, dtype=float)
    while True:
        options = {"ncv": min(len(U), 2 * wanted + 30), "tol": 1e-7, "v0": rng.standard_normal(len(U))}
        values, found = scipy.sparse.linalg.eigsh(operator, wanted, which="LA", **options)
        if U.size and values.max() <= least * (1 + 1e-9) + 2 * floor:
            return U
        Q = np.linalg.qr(np.column_stack([U, found]))[0]
        _, s, Vt = np.linalg.svd(triangular_factor(transpose @ Q))
        U, least, wanted = Q @ Vt[:rank].T, s[rank - 1] ** 2, rank if U.size else 1
