"""The decorator `@resketch.algorithm`, which lets a user's function solve an experiment's problem."""

from collections.abc import Callable
from typing import Any, TypeVar

from resketch.errors import InputError, suggest
from resketch.experiments.algorithms import Algorithm
from resketch.experiments.least_squares import LeastSquaresAlgorithm
from resketch.experiments.randomized_svd import LowRankAlgorithm
from resketch.plugins.classes import make_class, procedure_of

F = TypeVar("F", bound=Callable[..., Any])
FAMILIES: dict[str, type[Algorithm]] = {"least_squares": LeastSquaresAlgorithm, "randomized_svd": LowRankAlgorithm}
"""The base class of the algorithms of each experiment that takes one, by the experiment's `kind`."""


def algorithm(experiment: str) -> Callable[[F], F]:
    """Make a function an `algorithm` of an experiment, which then measures what it returns or yields.

    The function's name is its `kind`, and its keyword-only arguments are its parameters. Its other arguments are filled
    by name. Arrays are read-only, and `omega` is the trial's sketch Ω as a dense array. A function that yields gives a
    curve, from which the experiment's parameter `step` picks a point.

    Parameters
    ----------
    experiment : {"least_squares", "randomized_svd"}
        The experiment whose problem the function solves. For "least_squares" it takes any of `A`, `b`, `omega` and
        `rng`, and returns x. For "randomized_svd" it takes any of `A`, `rank`, `omega` and `rng`, and returns (L, R),
        for the approximation L @ R.

    Returns
    -------
    callable
        A decorator, which registers a function and returns it unchanged.

    Raises
    ------
    InputError
        If the experiment takes no algorithm, or the function has an argument that cannot be filled.

    Examples
    --------
    Solve the sketched problem with a ridge penalty. The metric `ratio` is the residual over the least possible one.

    >>> import numpy as np
    >>> import resketch
    >>> from resketch.experiments import LeastSquares
    >>> @resketch.algorithm("least_squares")
    ... def sketched_ridge(A, b, omega, *, penalty: float = 0.0):
    ...     SA, Sb = omega.T @ A, omega.T @ b
    ...     return np.linalg.solve(SA.T @ SA + penalty * np.eye(A.shape[1]), SA.T @ Sb)
    >>> rng = np.random.default_rng(0)
    >>> problem = resketch.Arrays(rng.standard_normal((200, 3)), rng.standard_normal(200))
    >>> ridge = {"kind": "sketched_ridge", "penalty": 0.1}
    >>> cell = LeastSquares(problem=problem, algorithm=ridge, sketch="gaussian", k=60)
    >>> ratios = resketch.simulate(cell, trials=20)["ratio"]
    >>> bool(1 < np.median(ratios) < 1.1)
    True
    """
    if not isinstance(experiment, str):
        raise InputError('name the experiment, as in @resketch.algorithm("least_squares") or ("randomized_svd").')
    if experiment not in FAMILIES:
        raise InputError(f"resketch.algorithm: '{experiment}' takes no algorithm. {suggest(experiment, FAMILIES)}")
    family = FAMILIES[experiment]

    def register(function: F) -> F:
        """Register the function as an algorithm of the experiment, and return it unchanged."""
        procedure = procedure_of(function, "algorithm", family.offers)
        make_class(family, procedure)
        return function

    return register
