"""The kinds of value that pass between all layers."""

from typing import Any, Literal, TypeGuard

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
"""A dense array of floats, of any shape."""
Sparse = Any
"""A scipy sparse array. Once it is checked, it holds floats in compressed rows."""
Scalar = str | int | float | bool | None
"""The value of one parameter in one cell, as a column of the results holds it."""
Method = Literal["fast", "literal", "exact"]
"""How a sweep's trials are computed. "exact" computes them as "literal" does, and works out their whole law as well."""


def is_sparse(matrix: object) -> TypeGuard[Sparse]:
    """Return whether this is a scipy sparse array, as `issparse` does, but without the cost of importing scipy."""
    return hasattr(matrix, "tocsr") and hasattr(matrix, "nnz")
