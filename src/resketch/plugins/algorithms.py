"""`@resketch.algorithm`."""

from collections.abc import Callable
from typing import Any, TypeVar

from resketch.errors import InputError, suggest
from resketch.experiments.algorithms import Algorithm
from resketch.experiments.least_squares import LeastSquaresAlgorithm
from resketch.experiments.randomized_svd import LowRankAlgorithm
from resketch.plugins.classes import make_class, procedure_of

F = TypeVar("F", bound=Callable[..., Any])
FAMILIES: dict[str, type[Algorithm]] = {"least_squares": LeastSquaresAlgorithm, "randomized_svd": LowRankAlgorithm}


def algorithm(experiment: str) -> Callable[[F], F]:
    """Make a function an `algorithm` of an experiment, which then measures what it returns or yields.

    - `@resketch.algorithm("least_squares")`: it takes any of `A`, `b`, `omega` and `rng`, and returns x.
    - `@resketch.algorithm("randomized_svd")`: it takes any of `A`, `rank`, `omega` and `rng`, and returns (L, R), for
      the approximation L @ R.

    Its name is its `kind`, and its keyword-only arguments are its parameters.
    """
    if not isinstance(experiment, str):
        raise InputError('name the experiment, as in @resketch.algorithm("least_squares") or ("randomized_svd").')
    if experiment not in FAMILIES:
        raise InputError(f"resketch.algorithm: '{experiment}' takes no algorithm. {suggest(experiment, FAMILIES)}")

    def register(function: F) -> F:
        make_class(FAMILIES[experiment], procedure_of(function, "algorithm", FAMILIES[experiment].offers))
        return function

    return register
