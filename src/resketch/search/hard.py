"""The inputs that are known to be hard for one sketch or another. Each is one that any sweep can name."""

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
from resketch.search.candidates import BASES, Candidate, aligned_candidate, matrix_candidate, terms_candidate
from resketch.values import Array

_NEARLY_ZERO = 1e-3
"""A singular value that is nearly 0 beside 1, yet far above rounding error."""
_STRONG_SIGNAL = 1e3
"""A size of ‖Ax⋆‖ that dwarfs the residual, whose norm is 1."""


def _step_spectrum(size: int, head: int, tail: float) -> Array:
    """Return `size` singular values, of which the first `head` are 1 and the others `tail`."""
    return np.where(np.arange(size) < head, 1.0, tail)


def matrices(shape: tuple[int, int], rank: int, k: int, vectors_matter: bool) -> Iterator[Candidate]:
    """Yield the hard matrices for an approximation of this `rank` from a sketch of `k` columns.

    First come diagonal ones: with a step in the spectrum near the rank or the sketch's size, and with a flat or
    decaying spectrum. If the singular vectors matter, a step at the rank follows in each of the other bases.
    """
    size = min(shape)
    diagonal = "coordinate" if vectors_matter else None  # as a basis, either gives a diagonal matrix
    # A step spectrum has `head` values of 1, and all the others equal to `tail`.
    heads = [head for head in sorted({1, rank, rank + 1, k, 2 * k}) if head < size]
    for head, tail in itertools.product(heads, (_NEARLY_ZERO, 0.1, 0.5, 0.8)):
        yield matrix_candidate(shape, _step_spectrum(size, head, tail), diagonal)
    for power in (0, 0.5, 1):
        decaying = np.arange(1.0, size + 1) ** -power
        yield matrix_candidate(shape, np.maximum(decaying, _NEARLY_ZERO), diagonal)
    if vectors_matter:
        for basis, tail in itertools.product(("walsh", "cosine", "kronecker", "random"), (_NEARLY_ZERO, 0.1, 0.5)):
            yield matrix_candidate(shape, _step_spectrum(size, rank, tail), basis)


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
