"""The four families of input, and the one instance of each that all its cells share."""

import functools
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.random import Generator

from resketch.components import Component, option
from resketch.errors import InputError
from resketch.randomness import stream
from resketch.values import Array


@dataclass(frozen=True)
class Arrays:
    """A matrix and, for a regression, its right-hand side."""

    A: Array
    b: Array | None = None
    noise: float | None = None
    """Set by a synthetic design: b is then the exact mean Xβ, and this the noise's standard deviation."""
    name: str = "the data"
    """What messages call it."""

    @property
    def target(self) -> Array:
        if self.b is None:
            raise InputError(
                f"{self.name}: this experiment needs a right-hand side. Set `target`, `rhs` or `draw_target`."
            )
        return self.b


class Input(Component):
    """Parameters from which arrays are built."""

    @abstractmethod
    def build(self, rng: Generator) -> Arrays:
        """The arrays, using no randomness but `rng`."""

    def shape(self) -> tuple[int, int]:
        """The size of A, or a guess at it. It sizes batches and memory requests, and nothing else."""
        return 1000, 100


class Problem(Input):
    """A regression problem min ‖Ax − b‖."""


class Matrix(Input):
    """A matrix to approximate."""


class Subspace(Input):
    """A subspace, as the span of A's columns."""


class Dataset(Input):
    """Features and a target, for the bidirectional study."""

    def as_it_stands(self) -> Self:
        """This data with no scaling that the user did not ask for."""
        return self


def instance_number() -> Any:
    """The field by which a random input offers other instances of itself."""
    return option(0, "which random instance; the sweep's seed changes the trials, not this", ge=0)


@functools.lru_cache(maxsize=1)
def instance(given: Input) -> Arrays:
    """The arrays of an input. They depend on its parameters alone, so every seed samples the same law."""
    arrays = given.build(stream("instance", given))
    if not isinstance(arrays, Arrays):
        raise InputError(f"'{given.kind}': build() must return resketch.problems.Arrays(A, b).")
    if np.iscomplexobj(arrays.A) or np.iscomplexobj(np.asarray(arrays.b)):
        raise InputError(f"'{given.kind}': the arrays are complex; they must be real.")
    A = np.asarray(arrays.A, dtype=float)
    b = None if arrays.b is None else np.asarray(arrays.b, dtype=float)
    if A.ndim != 2 or A.size == 0 or (b is not None and b.shape != A.shape[:1]):
        shapes = f"{A.shape} and {None if b is None else b.shape}"
        raise InputError(f"'{given.kind}': A must be n×d and b of length n, not {shapes}.")
    if not np.isfinite(A).all() or (b is not None and not np.isfinite(b).all()):
        raise InputError(f"'{given.kind}': the arrays hold NaN or infinity; they must be finite.")
    if not type(given).__module__.startswith("resketch."):
        again = given.build(stream("instance", given))
        pairs = ((A, again.A), *([] if b is None else [(b, again.target)]))
        if not all(np.shape(y) == x.shape and np.abs(x - y).max() <= 1e-9 * np.abs(x).max() for x, y in pairs):
            raise InputError(
                f"'{given.kind}': build() ignores the seed, so each job would solve another problem. Take all "
                "randomness from the argument `rng`, not from np.random."
            )
    return Arrays(A, b, arrays.noise, arrays.name)
