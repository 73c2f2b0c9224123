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
_LEAST_SIZE_PER_STORED_ENTRY = 3
"""A matrix that stores one in this many of its entries, or more, is made dense too."""
_PANEL = 1 << 22
"""About how many entries a dense product with one panel of rows may have: 32 MB of them."""
_LEAST_ROWS_OF_A_WIDE_PANEL = 1024
"""However wide the product, a panel gets this many rows, since work on thin panels is slow."""
_LEAST_ASPECT_TO_COMPRESS = 3
"""With this many rows per column, it pays to reduce a sketch to its triangular factor before multiplying it."""

_LEAST_STRONG_EIGENVALUE_SHARE = 1e-4
"""An eigenvalue of AᵀA is trusted if it is above this share of the greatest."""
_GRAM_PARTS = 64
"""AᵀA is summed in about this many parts, which is more accurate than one long sum."""
_LEAST_ROWS_PER_GRAM_PART = 1 << 14
"""A sum over no more rows than this is not split."""
_SQUARE_ROOT_ARRAYS = 6
"""For how many dense d×d arrays `square_root` asks room."""

_LANCZOS_SHIFT = 1e-14
"""This share of ‖A‖_F² is added to every eigenvalue, since ARPACK stops at a zero vector."""
_LANCZOS_TOLERANCE = 1e-7
"""The relative accuracy that is asked of ARPACK."""
_SPARE_LANCZOS_VECTORS = 30
"""How many Lanczos vectors are kept beyond twice the number of eigenvalues, so that close ones converge sooner."""
_TIE_TOLERANCE = 1e-9
"""An eigenvalue that exceeds another by no more than this share counts as equal to it."""


def should_stay_sparse(shape: tuple[int, ...], entries: float | None) -> bool:
    """Return whether a matrix that stores so many `entries` should stay sparse: it is large, and mostly zeros.

    `entries` is None for a dense matrix.
    """
    if entries is None:
        return False
    size = shape[0] * shape[1]
    return size > SMALL and size > _LEAST_SIZE_PER_STORED_ENTRY * entries


def row_panels(A: Sparse, width: int) -> Iterator[tuple[slice, Sparse]]:
    """Yield A in panels of consecutive rows, each as its slice of rows and its part of A.

    A panel has so few rows that its dense product with a matrix of `width` columns is small.
    """
    rows_that_fit = _PANEL // max(width, 1)  # `_PANEL` is the number of entries that the product may have
    least_rows = min(width, _LEAST_ROWS_OF_A_WIDE_PANEL)  # work on thinner panels is slow
    rows_per_panel = max(rows_that_fit, least_rows, 1)
    for start in range(0, A.shape[0], rows_per_panel):
        rows = slice(start, start + rows_per_panel)
        yield rows, A[rows]


def divide_columns(A: Sparse, scales: Array) -> Sparse:
    """Return A with each column divided by its scale. A is dense or in compressed rows, and so is the result."""
    if not is_sparse(A):
        return A / scales
    return scipy.sparse.csr_array((A.data / scales[A.indices], A.indices, A.indptr), shape=A.shape)


def with_column(A: Sparse, column: Array) -> Sparse:
    """Return the sparse matrix [A column], in compressed rows."""
    return scipy.sparse.hstack([A, scipy.sparse.csr_array(column[:, None])], format="csr")


@dataclass(frozen=True)
class SparseBasis:
    """A matrix U of orthonormal columns, kept as the product of a sparse matrix and a small dense one."""

    factor: Sparse
    """The sparse matrix on the left, in compressed rows."""
    mixing: Array
    """The dense matrix on the right, which combines the factor's columns into orthonormal ones."""
    __array_priority__ = 100  # so that numpy leaves `X @ basis` to `__rmatmul__`, and does not make the basis dense

    @property
    def shape(self) -> tuple[int, int]:
        return self.factor.shape[0], self.mixing.shape[1]

    @functools.cached_property
    def _by_columns(self) -> Sparse:
        """The sparse factor in compressed columns."""
        return self.factor.tocsc()

    def sketched(self, apply: Callable[[Sparse], Array], sparse_format: str) -> Array:
        """Return ΩᵀU, where `apply` maps a sparse X to ΩᵀX and takes it in `sparse_format`, "csr" or "csc".

        U is the product of the sparse `factor` and the small dense `mixing`. A tall result may be replaced by a
        rotation of it from the left, which has fewer rows, is quicker to compute, and gives the same metrics.
        """
        factor = self.factor if sparse_format == "csr" else self._by_columns
        sketched_factor = apply(factor)
        rows, columns = sketched_factor.shape
        mixing_is_square = self.mixing.shape[1] == columns
        if rows >= _LEAST_ASPECT_TO_COMPRESS * columns and mixing_is_square:
            sketched_factor = quick_triangle(sketched_factor)
        return sketched_factor @ self.mixing

    def __len__(self) -> int:
        return self.shape[0]

    def __rmatmul__(self, X: Array) -> Array:
        """Return X·U without forming U."""
        return np.asarray((X @ self.factor) @ self.mixing)

    def __array__(self, *_: Any, **__: Any) -> Array:
        """Return U as a dense array, if there is room for it in memory."""
        dense_bytes = 8.0 * len(self) * self.shape[1]  # 8 to a number
        require_memory(dense_bytes, "a dense basis of the sparse matrix", "Use a part of it")
        return np.asarray(self.factor @ self.mixing)


Basis = Array | SparseBasis


def leverages(basis: Basis, rank: int) -> Array:
    """Return the leverage scores of the basis's first `rank` columns: the squared norm of each of their rows."""
    if not isinstance(basis, SparseBasis):
        return _squared_row_norms(basis[:, :rank])
    # The basis is the product factor·mixing, which is formed only a few rows at a time.
    mixing = np.ascontiguousarray(basis.mixing[:, :rank])
    by_panel = [_squared_row_norms(panel @ mixing) for _, panel in row_panels(basis.factor, rank)]
    return np.concatenate(by_panel)


def _squared_row_norms(U: Array) -> Array:
    return np.einsum("ij,ij->i", U, U)


def square_root(A: Array | Sparse) -> Array:
    """Return a small R with A = QR for an orthonormal Q, so that RᵀR = AᵀA. It is not triangular.

    R is about as accurate as Householder's. With A's columns scaled to unit norm, let AᵀA = VΛVᵀ. The strong
    directions, those of large eigenvalues, give the rows √Λ·Vᵀ. AᵀA has lost the weak ones to rounding, so those alone
    are factorised from A itself.
    """
    d = A.shape[1]
    needed_bytes = _SQUARE_ROOT_ARRAYS * 8.0 * d * d
    require_memory(needed_bytes, f"factorising a sparse matrix of {d:,} columns", "Use fewer columns")
    scales = column_scales(A)
    A = divide_columns(A, scales)  # so that no square overflows
    gram = _gram_matrix(A)
    norms = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    gram /= norms * norms[:, None]

    eigenvalues, V = np.linalg.eigh(gram)  # in rising order
    weak_count = int(np.sum(eigenvalues <= _LEAST_STRONG_EIGENVALUE_SHARE * eigenvalues[-1]))
    V_weak = V[:, :weak_count]
    V_strong = V[:, weak_count:]
    strong_values = np.sqrt(eigenvalues[weak_count:])
    R = strong_values[:, None] * V_strong.T
    if weak_count > 0:
        # Dividing by `norms` makes these apply to A, whose columns do not have unit norm.
        to_weak = V_weak / norms[:, None]
        to_strong = V_strong / strong_values / norms[:, None]
        # A·to_strong is orthonormal. A·to_weak is `overlap` in that basis, plus `triangle` in one orthogonal to it.
        overlap, triangle = _factorise_weak_directions(A, to_weak, to_strong)
        R = np.vstack([R + overlap @ V_weak.T, triangle @ V_weak.T])
    return np.asarray(R * (norms * scales))  # which undoes both scalings of the columns


def _gram_matrix(A: Array | Sparse) -> Array:
    """Return AᵀA as a dense array. It is summed over parts of the rows, which is more accurate."""
    n, d = A.shape
    gram = np.zeros((d, d))
    rows_per_part = max(_LEAST_ROWS_PER_GRAM_PART, n // _GRAM_PARTS)
    for start in range(0, n, rows_per_part):
        part = A[start : start + rows_per_part]
        product = part.T @ part
        gram += product.toarray() if is_sparse(product) else product
    return gram


def _factorise_weak_directions(A: Array | Sparse, to_weak: Array, to_strong: Array) -> tuple[Array, Array]:
    """Return `overlap` and `triangle` with A·to_weak = Q₁·overlap + Q₂·triangle, for an orthonormal [Q₁ Q₂].

    The columns of `to_weak` are directions that A shrinks too much for AᵀA to resolve, and those of `to_strong` are the
    others, scaled so that Q₁ = A·to_strong is orthonormal. A·to_weak is made orthogonal to Q₁, and put through
    Householder's QR a panel of rows at a time. `to_weak` is overwritten.
    """
    weak_count = to_weak.shape[1]
    gram_times_weak = sum(panel.T @ (panel @ to_weak) for _, panel in row_panels(A, weak_count))
    overlap = to_strong.T @ gram_times_weak
    to_weak -= to_strong @ overlap
    triangle: Array = np.zeros((0, weak_count))
    for _, panel in row_panels(A, weak_count):
        triangle = triangular_factor(np.vstack([triangle, panel @ to_weak]))
    return overlap, triangle


def leading_range(A: Sparse, rank: int) -> Array:
    """Return the `rank` leading left singular vectors of A as columns, by Lanczos's method.

    That method can miss copies of a repeated singular value. So what is left of A is searched again, until it holds
    nothing greater than the least value that was kept.
    """
    A = A / np.abs(A.data).max()  # so that no square overflows
    transpose = A.T.tocsr()
    shift = _LANCZOS_SHIFT * float(A.data @ A.data)  # added to each eigenvalue, as ARPACK stops at a zero vector
    rng = np.random.default_rng(0)  # fixed starting vectors, so that the result depends on A alone
    U: Array = np.zeros((A.shape[0], 0))
    least_kept = 0.0  # the square of the least singular value that U stands for
    wanted = rank
    while True:
        is_first_search = U.size == 0
        # Search AAᵀ outside the span of U. Its eigenvalues are the squares of A's singular values.
        eigenvalues, found = _greatest_eigenpairs_outside(U, A, transpose, shift, wanted, rng)
        nothing_was_missed = eigenvalues.max() <= least_kept * (1 + _TIE_TOLERANCE) + 2 * shift
        if nothing_was_missed and not is_first_search:
            return U
        # Keep the best `rank` directions in the span of the old and the new vectors, from the SVD of AᵀQ.
        Q, _ = np.linalg.qr(np.column_stack([U, found]))
        _, s, Vt = np.linalg.svd(triangular_factor(transpose @ Q))
        U = Q @ Vt[:rank].T
        least_kept = s[rank - 1] ** 2
        # One eigenvalue is enough to check the first search. If that did miss one, it may have missed many.
        wanted = 1 if is_first_search else rank


def _greatest_eigenpairs_outside(
    U: Array, A: Sparse, transpose: Sparse, shift: float, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the `count` greatest eigenvalues of PAAᵀP + shift·I, and their eigenvectors, for P = I − UUᵀ.

    `transpose` is Aᵀ in compressed rows, and `rng` gives the vector that Lanczos's method starts from.
    """
    n = len(U)

    def times(x: Array) -> Array:
        """Return (PAAᵀP + shift·I)·x."""
        outside = x - U @ (U.T @ x)
        y = A @ (transpose @ outside)
        return np.asarray(y - U @ (U.T @ y) + shift * x)

    operator = scipy.sparse.linalg.LinearOperator((n, n), times, dtype=float)
    lanczos_vectors = min(n, 2 * count + _SPARE_LANCZOS_VECTORS)
    eigenvalues, eigenvectors = scipy.sparse.linalg.eigsh(
        operator, count, which="LA", ncv=lanczos_vectors, tol=_LANCZOS_TOLERANCE, v0=rng.standard_normal(n)
    )
    return eigenvalues, eigenvectors
