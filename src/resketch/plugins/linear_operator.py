"""The draw of a user's sketch function that returns one of scipy's linear operators."""

from typing import Any

import numpy as np

from resketch.components.calling import Procedure
from resketch.experiments.procedures import Unusable, real_array
from resketch.sketches.operators import Operator, on_vectors_too
from resketch.values import Array


class WrappedLinearOperator(Operator):
    """Ω as scipy's `LinearOperator`, which may offer products from either side, or from one."""

    def __init__(self, omega: Any, procedure: Procedure) -> None:
        self.omega, self.procedure, self.shape = omega, procedure, omega.shape

    def _checked(self, product: Any) -> Array:
        try:
            return real_array(product, "a product with its operator")
        except Unusable as fault:
            raise self.procedure.fault(str(fault)) from None

    def _has_a_transpose(self) -> bool:
        try:
            self.omega.rmatvec(np.zeros(self.shape[0]))
        except NotImplementedError:
            return False
        return True

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        return self._checked(self.omega.rmatmat(X.copy())) if self._has_a_transpose() else self.dense().T @ X

    def times(self, Y: Array) -> Array:
        return self._checked(self.omega.matmat(Y.copy()))

    def dense(self) -> Array:
        return self.times(np.eye(self.shape[1]))
