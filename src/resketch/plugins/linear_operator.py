"""The draw of a user's sketch function that returns one of scipy's linear operators.

It is a module of its own so that, like `sketches/operators.py`, it is imported only when something is drawn.
"""

from typing import Any

import numpy as np

from resketch.components.calling import Procedure
from resketch.experiments.procedures import Unusable, real_array
from resketch.sketches.operators import Operator, on_vectors_too
from resketch.values import Array


class WrappedLinearOperator(Operator):
    """Ω given as scipy's `LinearOperator`, which may offer products from either side, or from one.

    `procedure` is the user's function that returned it, which is blamed for a bad product. The operator is given copies
    of arrays, since it might overwrite them.
    """

    def __init__(self, omega: Any, procedure: Procedure) -> None:
        self.omega = omega
        self.procedure = procedure
        self.shape = omega.shape

    def _checked(self, product: Any) -> Array:
        """Return a product as an array of floats. It raises `InputError` unless that is finite and real."""
        try:
            return real_array(product, "a product with its operator")
        except Unusable as fault:
            raise self.procedure.fault(str(fault)) from None

    def _has_a_transpose(self) -> bool:
        """Return whether the user's operator can multiply by Ωᵀ, which is found by trying."""
        try:
            self.omega.rmatvec(np.zeros(self.shape[0]))
        except NotImplementedError:
            return False
        return True

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        """Return ΩᵀX. If the user's operator has no transpose, Ω is formed."""
        if self._has_a_transpose():
            return self._checked(self.omega.rmatmat(X.copy()))
        return self.dense().T @ X

    def times(self, Y: Array) -> Array:
        """Return ΩY."""
        return self._checked(self.omega.matmat(Y.copy()))

    def dense(self) -> Array:
        """Return Ω as an array, by multiplying it by the identity."""
        return self.times(np.eye(self.shape[1]))
