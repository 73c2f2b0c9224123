"""The decorator `@resketch.sketch`, which makes a sketch of a user's function that returns Ω."""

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


def _checked_draw(omega: Any, n: int, k: int) -> Any:
    """Return what a user's function gave as Ω, as an array, a sparse array or a `LinearOperator`.

    It raises `Unusable` if the shape is not n×k, or if an array holds anything but finite real numbers.
    """
    if is_sparse(omega):
        omega = omega.tocsr()
        real_array(omega.data, "Ω")  # only to refuse entries that are not finite and real
    elif not isinstance(omega, scipy.sparse.linalg.LinearOperator):
        omega = real_array(omega, "Ω")
    if tuple(omega.shape) != (n, k):
        raise Unusable(f"Ω must be n×k = {n}×{k}, and its shape is {tuple(omega.shape)}.")
    return omega


class FunctionSketch(Sketch):
    """The base of the classes that `@resketch.sketch` makes. `procedure` holds the user's function."""

    procedure: ClassVar[Procedure]

    def whose(self) -> str:
        """Return the words that open a message about a fault: the function's file, line and name."""
        return self.procedure.place()

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Call the user's function, and return its Ω as an `Operator`. It raises `InputError` if that is unusable."""
        from resketch.sketches.foreign import ForeignOperator, Owner
        from resketch.sketches.operators import MatrixOperator, Operator

        parameters = {name: value for name, value in vars(self).items() if name != "kind"}
        returned = self.procedure.call({"n": n, "k": k, "rng": rng}, parameters)
        try:
            omega = _checked_draw(returned, n, k)
        except Unusable as fault:
            raise self.procedure.fault(str(fault)) from None
        if isinstance(omega, np.ndarray) or is_sparse(omega):
            return MatrixOperator(omega)
        if isinstance(omega, Operator):
            return omega
        return ForeignOperator(omega, Owner(whose=self.whose, blame=self.procedure.blame))


def sketch(function: F) -> F:
    """Make a function a sketch. It takes `n`, `k` and `rng`, and returns Ω, which is n×k.

    The function's name is its `kind`, and its keyword-only arguments are its parameters.

    Parameters
    ----------
    function : callable
        It returns one draw of Ω, as an array, a sparse array or a `LinearOperator`, and takes all its randomness from
        `rng`. Ω should be scaled so that E[ΩΩᵀ] = I, which `resketch contract` tests.

    Returns
    -------
    callable
        The function, unchanged.

    Raises
    ------
    InputError
        If the function yields, or has an argument that cannot be filled.

    Examples
    --------
    Define a sketch with uniform entries, and measure by how much it shrinks and stretches a subspace: ‖Ωᵀx‖²/‖x‖² lies
    between `alpha` and `beta` for every x in it.

    >>> import numpy as np
    >>> import resketch
    >>> from resketch.experiments import Injectivity
    >>> @resketch.sketch
    ... def uniform_entries(n, k, rng):
    ...     return rng.uniform(-1, 1, (n, k)) * np.sqrt(3 / k)
    >>> cell = Injectivity(subspace={"kind": "random", "n": 200, "r": 3}, sketch="uniform_entries", k=100)
    >>> trials = resketch.simulate(cell, trials=20)
    >>> bool(0.5 < np.median(trials["alpha"]) < 1 < np.median(trials["beta"]) < 1.5)
    True
    """
    procedure = procedure_of(function, "sketch", ("n", "k", "rng"))
    if procedure.is_generator:
        raise procedure.fault("a sketch returns one Ω. Only an algorithm or an experiment can yield.")
    make_class(FunctionSketch, procedure)
    return function
