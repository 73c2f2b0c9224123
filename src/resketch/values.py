"""The kinds of value that pass between all layers."""

from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Sparse = Any
"""A scipy sparse array. Once it is checked, it holds floats in compressed rows."""
Scalar = str | int | float | bool | None


def is_sparse(matrix: object) -> TypeGuard[Sparse]:
    """As scipy's `issparse`, without the cost of importing it."""
    return hasattr(matrix, "tocsr") and hasattr(matrix, "nnz")
