"""`@resketch.sketch`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
import scipy
from numpy.random import Generator

from resketch.components.calling import Procedure
from resketch.experiments.procedures import Unusable, real_array
from resketch.plugins.classes import make_class, procedure_of
from resketch.sketches import Sketch
from resketch.values import is_sparse

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator

F = TypeVar("F", bound=Callable[..., Any])


class FunctionSketch(Sketch):
    procedure: ClassVar[Procedure]

    def whose(self) -> str:
        return self.procedure.place()

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        from resketch.plugins.linear_operator import WrappedLinearOperator
        from resketch.sketches.operators import MatrixOperator, Operator

        parameters = {name: value for name, value in vars(self).items() if name != "kind"}
        omega = self.procedure.call({"n": n, "k": k, "rng": rng}, parameters)
        try:
            if is_sparse(omega):
                real_array((omega := omega.tocsr()).data, "Ω")
            elif isinstance(omega, np.ndarray) or not isinstance(omega, Operator | scipy.sparse.linalg.LinearOperator):
                omega = real_array(omega, "Ω")
            if tuple(omega.shape) != (n, k):
                raise Unusable(f"Ω must be n×k = {n}×{k}, and its shape is {tuple(omega.shape)}.")
        except Unusable as fault:
            raise self.procedure.fault(str(fault)) from None
        if isinstance(omega, np.ndarray) or is_sparse(omega):
            return MatrixOperator(omega)
        return omega if isinstance(omega, Operator) else WrappedLinearOperator(omega, self.procedure)


def sketch(function: F) -> F:
    """Make a function a sketch. It takes `n`, `k` and `rng`, and returns Ω, which is n×k.

    Ω may be an array, a sparse array or a `LinearOperator`. The function's name is its `kind`, and its
    keyword-only arguments are its parameters.
    """
    procedure = procedure_of(function, "sketch", ("n", "k", "rng"))
    if procedure.is_curve:
        raise procedure.fault("a sketch returns one Ω. Only an algorithm or an experiment can yield.")
    make_class(FunctionSketch, procedure)
    return function
