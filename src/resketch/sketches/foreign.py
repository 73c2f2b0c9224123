"""A user's scipy `LinearOperator` as a draw of a sketch.

Before version 1.18, scipy multiplies by a matrix by handing each of its columns, with the shape (n, 1), to the function
for vectors. A function that was written for the shape (n,) then goes wrong in silence: `dct(x)` transforms the last
axis, and `signs * x` becomes an n×n matrix. So here the products with 1-D vectors define the operator.

Like `operators.py`, this module is imported only when something is drawn.
"""

import functools
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from resketch.errors import InputError, NotOneMatrix
from resketch.sketches.operators import Operator, on_vectors_too
from resketch.values import Array, is_sparse

_TOLERANCE = 1e-4
"""By what share two products that should be equal may differ. The operator may work in single precision."""

Product = Callable[[Array], Array]


@dataclass(frozen=True)
class Owner:
    """How to tell the user of a fault in an operator."""

    whose: Callable[[], str]
    """Returns the words that open a message."""
    blame: Callable[[Exception], Exception]
    """Returns what to raise in place of an exception from the operator's own code."""


def _probes(length: int) -> Array:
    """Return two fixed columns of this length with no pattern that a sketch could share. They need no generator."""
    return np.sin(np.arange(1.0, 2 * length + 1) ** 2).reshape(length, 2)


def _column_by_column(on_vector: Product, X: Array) -> Array:
    """Return the products with the columns of X, side by side. Each is handed over as a 1-D vector of its own."""
    # The results are copied too, as the operator may write each to the same array.
    return np.column_stack([np.array(on_vector(column.copy())) for column in X.T])


def _attempt(product: Product, X: Array) -> Array | Exception:
    """Return the product with a copy of X, or the exception that the user's code raised."""
    try:
        result = product(X.copy())
    except Exception as error:
        return error
    return np.asarray(result.toarray() if is_sparse(result) else result)


class ForeignOperator(Operator):
    """Ω given as scipy's `LinearOperator`, which may offer products from either side, or from one.

    It raises `NotOneMatrix` if those products contradict one another. The operator is given copies of arrays, since it
    might overwrite them.
    """

    def __init__(self, omega: Any, owner: Owner) -> None:
        self.owner = owner
        self.shape = omega.shape
        n, k = omega.shape
        self._forward = self._product(omega.matvec, omega.matmat, k, names="matvec and matmat")
        self._backward = self._product(omega.rmatvec, omega.rmatmat, n, names="rmatvec and rmatmat")
        if self._forward is not None and self._backward is not None:
            self._require_transposes()
        elif self._forward is None and self._backward is None:
            raise InputError(f"{owner.whose()}: its operator has no product. Give it matvec or rmatvec.")

    def _product(self, on_vector: Product, on_matrix: Product, length: int, names: str) -> Product | None:
        """Return a function that multiplies a matrix of `length` rows by one side of Ω, or None if there is none.

        `on_vector` and `on_matrix` are scipy's two methods for that side, which have these `names`.
        """
        probes = _probes(length)
        by_vectors = functools.partial(_column_by_column, on_vector)
        expected = _attempt(by_vectors, probes)
        if isinstance(expected, Exception):
            if not isinstance(_attempt(on_matrix, probes), Exception):  # it was written for columns alone
                return on_matrix
            # scipy raises the first for a function that was left out, and the second for one that was given as None.
            is_in_scipy = traceback.extract_tb(expected.__traceback__)[-1].filename.startswith(scipy.__path__[0])
            if isinstance(expected, NotImplementedError) or (isinstance(expected, TypeError) and is_in_scipy):
                return None
            raise self.owner.blame(expected) from None
        self._checked(expected)

        # scipy's loop over the columns cannot return a matrix with no columns. A function for matrices can.
        if isinstance(_attempt(on_matrix, probes[:, :0]), Exception):
            return by_vectors
        found = _attempt(on_matrix, probes)
        if isinstance(found, Exception) or found.shape != expected.shape:
            return by_vectors
        if np.abs(found - expected).max() > _TOLERANCE * np.abs(expected).max():
            raise NotOneMatrix(
                f"{self.owner.whose()}: its operator's {names} give different products. The second must treat each "
                "column of a matrix as the first treats a vector, or be left out."
            )
        return on_matrix

    def _require_transposes(self) -> None:
        """Raise `NotOneMatrix` unless xᵀ(Ωy) = (Ωᵀx)ᵀy, for a fixed y and two choices of x."""
        n, k = self.shape
        y = _probes(k)[:, :1]
        image = self.times(y)
        X = np.column_stack([image, _probes(n)[:, 1]])  # the first shows a wrong scale, however large n is
        sketched = self.apply(X)
        differences = np.abs(image.T @ X - y.T @ sketched)
        if np.any(differences > _TOLERANCE * np.linalg.norm(image) * np.linalg.norm(X, axis=0)):
            raise NotOneMatrix(
                f"{self.owner.whose()}: its operator's rmatvec is not the transpose of its matvec. Make matvec(y) "
                "equal Ωy and rmatvec(x) equal Ωᵀx for the same Ω, or leave rmatvec out."
            )

    def _checked(self, product: Array) -> Array:
        """Return a product as an array of floats. It raises `InputError` unless that is real and finite."""
        if product.dtype.kind not in "fiub":  # float, integer, unsigned or boolean
            raise InputError(f"{self.owner.whose()}: its operator must be real, and a product is {product.dtype}.")
        if not np.isfinite(product).all():
            raise InputError(
                f"{self.owner.whose()}: a product with its operator holds NaN or infinity. Look for a division by "
                "zero or an overflow."
            )
        return product.astype(float, copy=False)

    def _run(self, product: Product, X: Array) -> Array:
        """Return the checked product with a copy of X. An exception in the user's code is blamed on it."""
        result = _attempt(product, X)
        if isinstance(result, Exception):
            raise self.owner.blame(result) from None
        return self._checked(result)

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        """Return ΩᵀX. If the user's operator has no transpose, Ω is formed."""
        if self._backward is None:
            return self.dense().T @ X
        return self._run(self._backward, X)

    def times(self, Y: Array) -> Array:
        """Return ΩY. If the user's operator has only the transpose, Ω is formed."""
        if self._forward is None:
            return self.dense() @ Y
        return self._run(self._forward, Y)

    def dense(self) -> Array:
        """Return Ω as an array, by multiplying it by the identity."""
        n, k = self.shape
        if self._forward is None:
            return self.apply(np.eye(n)).T
        return self.times(np.eye(k))
