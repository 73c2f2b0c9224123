"""Orthonormal bases that line up with what one structured sketch or another does."""

from typing import Literal

import numpy as np

from resketch.values import Array

BasisName = Literal["coordinate", "walsh", "cosine", "kronecker"]
_FACTORS = {"walsh": np.array([[1.0, 1.0], [1.0, -1.0]]), "kronecker": np.array([[3**0.5, -1.0], [1.0, 3**0.5]])}


def leading_vectors(name: BasisName, n: int, count: int) -> Array:
    """The first `count`, as columns.

    `walsh` is Hadamard's matrix in Sylvester's order, and `kronecker` a Kronecker power of the rotation by 30°. Where n
    is no power of two, they are cut to n rows and made orthonormal again.
    """
    rows, columns = np.arange(n)[:, None], np.arange(count)
    if name == "coordinate":
        return np.eye(n, count)
    vectors = np.ones((n, count))
    if name == "cosine":
        vectors = np.cos(np.pi * (rows + 0.5) * columns / n)
    else:
        for bit in range((n - 1).bit_length()):
            vectors *= _FACTORS[name][rows >> bit & 1, columns >> bit & 1]
        if n & (n - 1):
            Q, R = np.linalg.qr(vectors)
            return np.asarray(Q * np.where(R.diagonal() < 0, -1, 1))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))
