"""The inputs that are known to be hard for one method or another."""

import itertools
from collections.abc import Iterator

import numpy as np

from resketch.problems import (
    CoordinateSubspace,
    CosineSubspace,
    KroneckerSubspace,
    Ramp,
    Series,
    Triangle,
    WalshSubspace,
)
from resketch.problems.features import GRID as GRID_SIZE
from resketch.search import descriptions
from resketch.search.candidates import (
    BASES,
    Candidate,
    aligned_candidate,
    consistent_candidate,
    formula_candidate,
    matrix_candidate,
    terms_candidate,
)
from resketch.values import Array

_NEARLY_ZERO = 1e-3
"""A singular value that is nearly 0 beside 1, yet far above rounding error."""
_DENSE_BASES = ("walsh", "cosine", "kronecker", "random")
_STRONG_SIGNAL = 1e3
"""A size of ‖Ax⋆‖ that dwarfs the residual, whose norm is 1."""


def _step_spectrum(size: int, head: int, tail: float) -> Array:
    """Return `size` singular values, of which the first `head` are 1 and the others `tail`."""
    return np.where(np.arange(size) < head, 1.0, tail)


def matrices(
    shape: tuple[int, int], rank: int, k: int, vectors_matter: bool, is_symmetric: bool
) -> Iterator[Candidate]:
    """Yield the hard matrices for an approximation of this `rank` from a sketch of `k` columns.

    First come diagonal ones: with a step in the spectrum near the rank or the sketch's size, and with a flat or
    decaying spectrum. If the singular vectors matter, a step at the rank follows in each of the other bases. With
    `is_symmetric` they are all positive semidefinite.
    """
    size = min(shape)
    diagonal = "coordinate" if vectors_matter else None  # as a basis, either gives a diagonal matrix
    # A step spectrum has `head` values of 1, and all the others equal to `tail`.
    heads = [head for head in sorted({1, rank, rank + 1, k, 2 * k}) if head < size]
    for head, tail in itertools.product(heads, (_NEARLY_ZERO, 0.1, 0.5, 0.8)):
        yield matrix_candidate(shape, _step_spectrum(size, head, tail), diagonal, is_symmetric)
    for power in (0, 0.5, 1):
        decaying = np.arange(1.0, size + 1) ** -power
        yield matrix_candidate(shape, np.maximum(decaying, _NEARLY_ZERO), diagonal, is_symmetric)
    if vectors_matter:
        for basis, tail in itertools.product(_DENSE_BASES, (_NEARLY_ZERO, 0.1, 0.5)):
            yield matrix_candidate(shape, _step_spectrum(size, rank, tail), basis, is_symmetric)


def _block_of_ones(n: int, size: int) -> Array:
    """Return the n×n matrix that is 1 in its leading block of this size, and 0 elsewhere."""
    in_block = np.arange(n) < size
    return np.outer(in_block, in_block).astype(float)


def psd_matrices(n: int, k: int) -> Iterator[Candidate]:
    """Yield further hard n×n positive semidefinite matrices, for methods that choose k columns or see the diagonal.

    They have a step after k eigenvalues in a dense basis, or are kernel matrices, or have a block of ones. Greedy
    pivoting passes over a large block for the slightly greater entries beside it, and uniform sampling misses those.
    """
    if 1 < k < n:
        for basis in _DENSE_BASES:
            yield matrix_candidate((n, n), _step_spectrum(n, k, _NEARLY_ZERO), basis, is_symmetric=True)
    i, j = np.indices((n, n)) + 1
    yield formula_candidate(0.9 ** np.abs(i - j), "whose entry (i, j) is 0.9^|i − j|")
    yield formula_candidate(np.minimum(i, j), "whose entry (i, j) is min(i, j)")
    for size in sorted({n // 2, n - k, n - 1} & set(range(2, n))):
        diagonal = np.where(np.arange(n) < size, 0.01, 1.1)
        formula = f"with a leading {size}×{size} block of ones, plus a diagonal of 0.01 there and of 1.1 after it"
        yield formula_candidate(_block_of_ones(n, size) + np.diag(diagonal), formula)


def indefinite_matrices(n: int, rank: int) -> Iterator[Candidate]:
    """Yield the hard symmetric n×n matrices that have negative eigenvalues, for an approximation of this `rank`.

    A step spectrum has all its values negative, or only its tail, or every other one, so that they nearly cancel. The
    last two matrices have a diagonal of zeros, which leaves nothing to pivot on.
    """
    positions = np.arange(n)
    sign_patterns = (-np.ones(n), np.where(positions < rank, 1, -1), (-1.0) ** positions)
    heads_and_tails = ((rank, _NEARLY_ZERO), (rank, 0.5), (2 * rank, 0.1))
    for basis, signs, (head, tail) in itertools.product(
        ("coordinate", "walsh", "random"), sign_patterns, heads_and_tails
    ):
        yield matrix_candidate((n, n), signs * _step_spectrum(n, head, tail), basis, is_symmetric=True)
    if n > 1:
        yield formula_candidate(1 - np.eye(n), "that is 0 on its diagonal and 1 elsewhere")
        yield formula_candidate(np.eye(n, k=1) + np.eye(n, k=-1), "that is 1 beside its diagonal and 0 elsewhere")


def consistent_problems(shape: tuple[int, int], vectors_matter: bool) -> Iterator[Candidate]:
    """Yield the hard systems of this shape that have a solution. Each A has full rank.

    Its singular values are equal, or one is small, or one is large, or they fall geometrically. The solution is the
    last right singular vector, or the vector of ones.
    """
    size = min(shape)
    spectra: list[Array] = [np.ones(size)]
    if size > 1:
        spectra += [_step_spectrum(size, size - 1, tail) for tail in (_NEARLY_ZERO, 0.5)]
        spectra += [_step_spectrum(size, 1, 0.1), np.geomspace(1, 0.01, size)]
    bases = ("coordinate", *_DENSE_BASES) if vectors_matter else (None,)
    for basis, values in itertools.product(bases, spectra):
        matrix = matrix_candidate(shape, values, basis)
        yield consistent_candidate(matrix)
        yield consistent_candidate(matrix, np.ones(shape[1]), "the vector of ones")


def subspaces(n: int, r: int) -> Iterator[Candidate]:
    """Yield, for each named basis of n-dimensional space, the span of its first `r` vectors."""
    classes = (CoordinateSubspace, WalshSubspace, CosineSubspace, KroneckerSubspace)
    for position, (basis, subspace_class) in enumerate(zip(BASES, classes, strict=True)):
        words = descriptions.subspace_in_basis(basis, n, r)
        complexity = 1 + position / 10  # of two subspaces that are as hard, the one in the earlier basis is shown
        yield Candidate({"subspace": subspace_class(n=n, r=r)}, words, complexity)


def problems(n: int, d: int) -> Iterator[Candidate]:
    """Yield the hard n×d least-squares problems, whose columns are those of a named basis.

    The residual is the next vector of the basis (`residual_rows` is None), or comes from one, a few or all of the last
    n − d rows. The signal ‖Ax⋆‖ is as large as the residual or far larger. Two ill-conditioned problems come last.
    """
    if d >= n:  # there is no room for a residual
        return
    row_counts = sorted({1, min(d + 1, n - d), n - d})
    for basis, residual_rows, signal in itertools.product(BASES, (None, *row_counts), (1.0, _STRONG_SIGNAL)):
        if basis == "coordinate" and residual_rows == 1:
            continue  # a residual on one row is like the next coordinate vector, which is tried already
        yield aligned_candidate(n, d, basis, residual_rows, signal)
    if d > 1:
        for basis in ("coordinate", "walsh"):
            yield aligned_candidate(n, d, basis, residual_rows=None, signal=1.0, smallest=_NEARLY_ZERO)


def index_beyond(features: int) -> int:
    """Return the index of a basis function well beyond this many features, as far as the grid can resolve one."""
    return min(2 * features, GRID_SIZE // 2)


def targets(features: int) -> Iterator[Candidate]:
    """Yield the hard targets for a regression on this many features.

    They are single features, targets with a part that the features cannot express, decaying series, and two
    Lipschitz functions. A mapping such as {1: 1.0, 9: 0.5} stands for basis function 1 plus half of basis function 9.
    `complexity` ranks a target by how hard it is to state: of two that are as bad, the one with less is shown.
    """
    for index in sorted({1, min(4, features), features}):  # the first, an early one and the last
        yield terms_candidate({index: 1.0}, features)
    beyond = index_beyond(features)
    if beyond > features:
        for height in (0.5, 2.0, 8.0):
            yield terms_candidate({1: 1.0, beyond: height}, features)
    for decay in (1.0, 3.0):
        series = Series(decay=decay)
        yield Candidate({"target": series}, descriptions.series(series), complexity=3)
    yield Candidate({"target": Ramp()}, descriptions.RAMP, complexity=2)
    yield Candidate({"target": Triangle()}, descriptions.TRIANGLE, complexity=2.5)
