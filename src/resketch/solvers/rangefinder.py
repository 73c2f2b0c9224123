"""The randomized rangefinder, the plain way and in singular-value coordinates."""

from dataclasses import dataclass

import numpy as np
import scipy

from resketch.solvers.rank import EPS, norm, numerical_rank, reduced_svd, well_conditioned
from resketch.solvers.sparse import Basis, SparseBasis, leading_range, row_panels, square_root
from resketch.values import Array, Sparse, is_sparse

_ACCURACY = 1e-9
"""A shortcut's squared error is kept only if its estimated relative rounding error is below this."""


@dataclass(frozen=True)
class Spectrum:
    """The singular values and right singular vectors of a matrix."""

    s: Array
    V: Basis
    rank: int
    coordinates: np.ndarray | None
    """For a diagonal matrix, the coordinate that each column of V points along."""


def _sparse_spectrum(A: Sparse) -> Spectrum:
    tall = A if A.shape[0] >= A.shape[1] else A.T.tocsr()
    _, s, Vt = np.linalg.svd(square_root(tall), full_matrices=False)
    rank = numerical_rank(s, A.shape)
    if tall is A:
        return Spectrum(s, np.ascontiguousarray(Vt.T), rank, None)
    return Spectrum(s, SparseBasis(tall, Vt.T / np.where(np.arange(len(s)) < rank, s, np.inf)), rank, None)


def spectrum(A: Array | Sparse) -> Spectrum:
    if is_sparse(A):
        return _sparse_spectrum(A)
    diagonal = np.abs(np.diagonal(A))
    if np.count_nonzero(A) == np.count_nonzero(diagonal):
        order = np.argsort(-diagonal, kind="stable")
        V = np.zeros((A.shape[1], len(order)))
        V[order, np.arange(len(order))] = 1.0
        return Spectrum(diagonal[order], V, numerical_rank(diagonal, A.shape), order)
    _, s, Vt = np.linalg.svd(np.linalg.qr(A, mode="r") if len(A) > 2 * A.shape[1] else A, full_matrices=False)
    return Spectrum(s, np.ascontiguousarray(Vt.T), numerical_rank(s, A.shape), None)


def projection_error(A: Array | Sparse, Q: Array, rank: int | None) -> float:
    """‖A − QB‖_F, where B is QᵀA or its best approximation of the given rank."""
    B = Q.T @ A
    if rank is not None and rank < len(B):
        U = np.linalg.svd(B, full_matrices=False)[0][:, :rank]
        B = U @ (U.T @ B)
    if not is_sparse(A):
        return norm(A - Q @ B)
    total = norm(A.data)
    if (share := 1 - (norm(B) / total) ** 2) * _ACCURACY > EPS:
        return total * float(np.sqrt(share))
    # That difference has lost its digits. A column that is zero in A is zero in B too.
    filled = np.unique(A.indices)
    A, B = A[:, filled], B[:, filled]
    return norm(np.array([norm(Q[rows] @ B - panel.toarray()) for rows, panel in row_panels(A, len(filled))]))


def norm_and_optimum(A: Sparse, rank: int) -> tuple[float, float]:
    """‖A‖₂ and ‖A − A_r‖_F, from the leading singular vectors alone."""
    U = leading_range(A := A if A.shape[0] <= A.shape[1] else A.T.tocsr(), rank)  # the shorter vectors
    return norm(U[:, 0] @ A), projection_error(A, U, None)


def leading_value(A: Sparse, j: int) -> float:
    """σⱼ, from the leading singular vectors alone."""
    U = leading_range(A := A if A.shape[0] <= A.shape[1] else A.T.tocsr(), j)
    return norm(U[:, -1] @ A)


def range_basis(A: Array | Sparse, omega: Array, scale: float, powers: int = 0) -> Array:
    """An orthonormal basis of the range of (AAᵀ)^powers·AΩ. `scale` is ‖A‖₂."""
    return iterated_range(A, A @ omega, scale, powers)


def iterated_range(A: Array | Sparse, Y: Array, scale: float, powers: int) -> Array:
    """Likewise, from Y = AΩ."""
    Q = _range(Y, scale)
    for _ in range(powers):
        Q = _range(A @ _range(A.T @ Q, scale), scale)
    return Q


def rangefinder(A: Array | Sparse, omega: Array, scale: float, power_iterations: int) -> tuple[Array, Array]:
    """Ã = YY⁺A as a product, for Y = (AAᵀ)^q·AΩ."""
    Q = range_basis(A, omega, scale, power_iterations)
    return Q, Q.T @ A


def _range(Y: Array, scale: float) -> Array:
    """An orthonormal basis. That of a long and well-conditioned Y comes from YᵀY, which is several times quicker."""
    if len(Y) >= 50 * Y.shape[1] > 0:
        values, V = np.linalg.eigh((unit := Y / scale).T @ unit)
        if values[0] > 1e-8 * max(values[-1], 1.0):
            Q = unit @ (V / np.sqrt(values))
            return Q if values[0] > 1e-2 * values[-1] else _range(Q, 1.0)
    return reduced_svd(Y, scale)[0] if Y.size else Y


def power_iterated(s: Array, sketched: Array, powers: int) -> Array:
    """For each ΩᵀV in a stack, a ΨᵀV for which AΨ spans what (AAᵀ)^powers·AΩ does."""
    if not powers:
        return sketched
    iterated = np.zeros_like(sketched)
    for trial, Z in enumerate(sketched.swapaxes(1, 2)):
        for _ in range(2 * powers):
            Z = _range(s[:, None] * Z, s[0])
        iterated[trial, : Z.shape[1]] = Z.T
    return iterated


def rangefinder_errors(s: Array, sketched: Array, rank: int | None = None) -> Array:
    """The same error for each matrix ΩᵀV in a stack, where A = U·diag(s)·Vᵀ.

    The error is unchanged by U and V, so A is taken as diag(s) and AΩ as Y = diag(s)·VᵀΩ. Its square is
    ‖s‖² − tr((YᵀY)⁻¹·Yᵀdiag(s²)Y). Trials in which that difference would lose digits are computed again
    from an orthonormal basis of the true range.
    """
    count, k, q = sketched.shape
    unit, s = s[0], s / s[0]  # fourth powers are taken
    total, squared = float(s @ s), np.full(count, np.nan)
    if k == 1:
        squares = sketched[:, 0] ** 2
        gram = squares @ s**2
        squared = total - (squares @ s**4) / np.where(gram > EPS * total, gram, np.nan)
        squared[~(squared * _ACCURACY > EPS * total)] = np.nan
    elif k < q and (rank is None or rank >= k):
        squared = _squared_by_cholesky(s, sketched)
    for trial in np.flatnonzero(np.isnan(squared)):
        squared[trial] = _squared_by_basis(s, (sketched[trial] * s).T, rank)
    return unit * np.sqrt(squared)


def _squared_by_cholesky(s: Array, sketched: Array) -> Array:
    Yt = sketched * s
    grams = Yt @ Yt.swapaxes(1, 2)
    Yt *= s
    weighted = Yt @ Yt.swapaxes(1, 2)
    inverses = np.full_like(grams, np.nan)
    factorise, invert = scipy.linalg.lapack.dpotrf, scipy.linalg.lapack.dtrtri
    for trial, gram in enumerate(grams):
        factor, failed = factorise(gram.T, lower=True)
        if not failed:
            inverses[trial] = invert(factor, lower=True, overwrite_c=True)[0]
    total = s @ s
    squared = total - np.einsum("tij,tij->t", inverses @ weighted, inverses)
    condition = np.maximum(np.einsum("tii->t", grams), s[0] ** 2) * np.einsum("tij,tij->t", inverses, inverses)
    return np.where(squared * _ACCURACY > EPS * condition * total, squared, np.nan)


def true_range(s: Array, Y: Array) -> Array:
    """An orthonormal basis of the range of Y = diag(s)·VᵀΩ, with no direction that is only rounding error."""
    Q, R = np.linalg.qr(Y)
    if len(Y) < Y.shape[1] or not well_conditioned(R) or abs(R[0, 0]) < 1e-4 * s[0]:
        Q = Q @ reduced_svd(R, s[0] * max(Y.shape) / max(*R.shape, 16))[0]
    return Q


def _squared_by_basis(s: Array, Y: Array, rank: int | None) -> float:
    Q = true_range(s, Y)
    if rank is None or rank >= Q.shape[1]:
        squared = float(s**2 @ (1 - np.einsum("ij,ij->i", Q, Q)))
        if squared * _ACCURACY > EPS * (s @ s):
            return squared
    return projection_error(np.diag(s), Q, rank) ** 2
