"""Orthonormal bases that line up with what one structured sketch or another does."""

from typing import Literal

import numpy as np

from resketch.values import Array

BasisName = Literal["coordinate", "walsh", "cosine", "kronecker"]
_KRONECKER_FACTORS = {
    "walsh": np.array([[1.0, 1.0], [1.0, -1.0]]),
    "kronecker": np.array([[3**0.5, -1.0], [1.0, 3**0.5]]),
}
"""The 2×2 matrix whose Kronecker powers give each basis, up to scale."""


def leading_vectors(name: BasisName, n: int, count: int) -> Array:
    """Return the first `count` vectors of a named orthonormal basis of n-space, as columns.

    `coordinate` is the identity, and `cosine` the basis of the discrete cosine transform (DCT-II). `walsh` is
    Hadamard's matrix in Sylvester's order, and `kronecker` a Kronecker power of the rotation by 30°. Where n is no
    power of two, these last two are cut to n rows and made orthonormal again.
    """
    if name == "coordinate":
        return np.eye(n, count)
    if name == "cosine":
        rows = np.arange(n)[:, None]
        return _with_unit_columns(np.cos(np.pi * (rows + 0.5) * np.arange(count) / n))
    vectors = _corner_of_kronecker_power(_KRONECKER_FACTORS[name], n, count)
    is_power_of_two = n & (n - 1) == 0
    if is_power_of_two:
        return _with_unit_columns(vectors)
    Q, R = np.linalg.qr(vectors)  # cutting off rows has spoilt their orthogonality
    signs = np.where(R.diagonal() < 0, -1, 1)  # so that each vector keeps its orientation
    return np.asarray(Q * signs)


def _corner_of_kronecker_power(factor: Array, n: int, count: int) -> Array:
    """Return the top left n×`count` corner of the least Kronecker power of a 2×2 `factor` that has n rows or more.

    Entry (i, j) is a product over the binary places: of factor[i's digit, j's digit] in each place.
    """
    rows = np.arange(n)[:, None]
    columns = np.arange(count)
    corner = np.ones((n, count))
    for place in range((n - 1).bit_length()):
        row_digits = (rows >> place) & 1
        column_digits = (columns >> place) & 1
        corner *= factor[row_digits, column_digits]
    return corner


def _with_unit_columns(vectors: Array) -> Array:
    """Return the matrix with each column divided by its norm."""
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))
