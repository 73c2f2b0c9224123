"""What a sketch must offer, and three shortcuts for writing one."""

import itertools
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from numpy.random import Generator

from resketch.components import Component, is_foreign
from resketch.components.shortcuts import drop_outdated, keeps_shortcuts, replaced_methods
from resketch.errors import InputError, Note, NotReproducible
from resketch.sketches.workspace import WORKSPACE
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator

_SHORTCUTS = ("draws", "apply_many", "transposes", "sketch_basis", "rotation_invariant", "nested")
_BESIDE_THE_DRAW = {
    *("apply_many", "transposes", "sketch_basis", "outcomes", "check", "try_a_draw", "whose", "for_norm", "for_data"),
    *("width", "multiplications", "numbers_held", *dir(Component)),
}
"""The methods that a subclass can replace and still draw what its parent draws."""


def signs(shape: int | tuple[int, ...], rng: Generator) -> Array:
    """An array of independent signs, each +1 or −1 with probability ½."""
    return np.copysign(1.0, rng.random(shape) - 0.5)


def subsets(count: int, size: int, of: int, rng: Generator) -> np.ndarray:
    """In each of `count` rows, `size` distinct uniform numbers below `of`: Floyd's method, for all rows at once."""
    chosen = np.empty((size, count), dtype=np.intp)
    for j, top in enumerate(range(of - size, of)):
        chosen[j] = rng.integers(top + 1, size=count)
        chosen[j, (chosen[:j] == chosen[j]).any(axis=0)] = top
    return chosen.T


class Sketch(Component):
    """A distribution of n×k matrices Ω with E[ΩΩᵀ] = I. A subclass needs only `kind` and `draw`."""

    guarantee: ClassVar[Literal["embedding", "injection"] | None] = None
    """How figures class the sketch: two-sided (OSE) or one-sided (OSI)."""
    fixed_width: ClassVar[bool] = False
    """Whether the sketch sets its own number of columns, and ignores k."""
    rotation_invariant: ClassVar[bool] = False
    """Whether QΩ has the law of Ω for every orthogonal Q."""
    vectorised: ClassVar[bool] = False
    """Whether many draws are made in one array operation."""
    nested: ClassVar[bool] = False
    """Whether, from one generator state, the first columns of a wide draw are those of a narrow one."""
    fills_in: ClassVar[bool] = False
    """Whether applying it costs as much on sparse data as on dense."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """A subclass that draws in its own way must not inherit shortcuts that would bypass its draw."""
        super().__pydantic_init_subclass__(**kwargs)
        if "draw" in replaced_methods(cls, "vectorised", Sketch):
            cls.vectorised = False
        drop_outdated(cls, Sketch, _SHORTCUTS, _BESIDE_THE_DRAW)

    @abstractmethod
    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """One draw of Ω, using no randomness but `rng`."""

    def check(self, n: int, k: int) -> None:
        """Raise `Skip`, with the reason, if the sketch does not exist at this size."""

    def whose(self) -> str:
        """How a message about its faults begins."""
        return f"sketch '{self.kind}'"

    def try_a_draw(self, n: int, k: int) -> None:
        """Refuse a user's sketch that would give plausible numbers under the wrong k, or that no seed governs."""
        if not is_foreign(type(self)):
            return
        from resketch.sketches.operators import Operator

        drawn, expected = self.draw(n, k, rng := np.random.default_rng(0)), (n, self.width(n, k))
        if not isinstance(drawn, Operator):
            raise InputError(f"{self.whose()}: draw() must return an Operator, such as MatrixOperator(omega).")
        if tuple(drawn.shape) != expected:
            raise InputError(f"{self.whose()}: draw() gave shape {drawn.shape}; it must be n×k = {expected}.")
        probe = np.sin(np.arange(1.0, n + 1))[:, None]
        if np.iscomplexobj(image := drawn.apply(probe.copy())):
            raise InputError(f"{self.whose()}: apply() gave complex numbers; a sketch must be real.")
        drawn.refuse_two_definitions(probe, self.whose())
        ignored = rng.random() == np.random.default_rng(0).random()
        for _ in range(20 if ignored else 1):  # a sketch with few outcomes can repeat itself by chance
            if not np.allclose(image, self.draw(n, k, np.random.default_rng(0)).apply(probe.copy()), equal_nan=True):
                raise NotReproducible(
                    f"{self.whose()}: its draws ignore the seed, so no run could be reproduced. Take all "
                    "randomness from the argument `rng`, not from np.random."
                )
        if ignored:
            warnings.warn(f"{self.whose()} never uses `rng`, so all its trials are the same.", Note, 1)

    def width(self, n: int, k: int) -> int:
        """The number of columns of a draw."""
        return k

    def for_norm(self, p: float) -> Self:
        """This sketch as it is scaled for the ℓp norm."""
        return self

    def for_data(self, leverages: Callable[[], Array]) -> Self:
        """This sketch as it is fitted to a matrix, given a way to the leverages of its rows. Most are oblivious."""
        return self

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]] | None:
        """Every value of Ω with its probability, if there are few enough to list."""
        return None

    def own_outcomes(self, n: int, k: int) -> list[tuple[float, Array]] | None:
        """`outcomes`, unless it is the list of a parent that draws in another way."""
        if replaced_methods(type(self), "outcomes", Sketch) - _BESIDE_THE_DRAW:
            return None
        return self.outcomes(n, k)

    def draws(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        """`count` independent draws."""
        for _ in range(count):
            yield self.draw(n, k, rng)

    def apply_many(self, X: Array, k: int, count: int, rng: Generator) -> Array:
        """ΩᵀX for each operator that `draws` would give, stacked."""
        from resketch.sketches.operators import Operator

        operators = self.draws(len(X), k, count, rng)
        if is_foreign(type(self)):  # its draws need not be operators of one class
            return Operator.apply_together(operators, count, X)
        first = next(operators)
        return first.apply_together(itertools.chain([first], operators), count, X)

    def transposes(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Ωᵀ for each operator that `draws` would give, stacked."""
        return np.stack([omega.dense().T for omega in self.draws(n, k, count, rng)])

    def sketch_basis(self, U: Array, k: int, count: int, rng: Generator) -> Array:
        """Draws with the law of ΩᵀU, for orthonormal U. Only rotation invariance departs from `apply_many`."""
        return self.apply_many(U, k, count, rng)

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Roughly the work of one `sketch_basis` draw on m columns. It sizes batches, and nothing else."""
        return n * k * (m + 100.0)

    def numbers_held(self, n: int, k: int, m: int) -> float:
        """Roughly the most numbers in memory during that draw, beside its input and result."""
        return 6.0 * n


class VectorisedSketch(Sketch):
    """A sketch that draws a whole stack of small dense matrices at once."""

    vectorised = True

    @abstractmethod
    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Ωᵀ for `count` independent draws: shape count × width × n."""

    def _stacks(self, n: int, k: int, count: int, rng: Generator) -> Iterator[Array]:
        step = max(1, WORKSPACE // 8 // (n * self.width(n, k)))
        for start in range(0, count, step):
            yield self.stack(n, k, min(step, count - start), rng)

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        return next(self._operators(n, k, 1, rng))

    def draws(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        return self._operators(n, k, count, rng)

    def _operators(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        from resketch.sketches.operators import MatrixOperator

        for stack in self._stacks(n, k, count, rng):
            for transpose in stack:
                yield MatrixOperator(transpose.T)

    def apply_many(self, X: Array, k: int, count: int, rng: Generator) -> Array:
        n, m = X.shape
        products = [stack.reshape(-1, n) @ X for stack in self._stacks(n, k, count, rng)]
        return np.concatenate(products).reshape(count, -1, m)

    def transposes(self, n: int, k: int, count: int, rng: Generator) -> Array:
        return np.concatenate(list(self._stacks(n, k, count, rng)))


class IndependentColumns(VectorisedSketch):
    """Ω = [ω₁ … ω_k]/√k, for independent ω with E[ωωᵀ] = I."""

    @abstractmethod
    def columns(self, n: int, count: int, rng: Generator) -> Array:
        """`count` independent copies of ω, as the rows of an array."""

    @staticmethod
    def fits(n: int, k: int) -> bool:
        """Whether a draw is small enough to be held in memory."""
        return n * k <= 4 * WORKSPACE

    def numbers_held(self, n: int, k: int, m: int) -> float:
        return 3.0 * max(n, min(n * k, 4 * WORKSPACE))

    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        return (self.columns(n, count * k, rng) * k**-0.5).reshape(count, k, n)

    @keeps_shortcuts
    def _operators(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        from resketch.sketches.operators import RegeneratedColumns

        if self.fits(n, k):
            return super()._operators(n, k, count, rng)
        return (RegeneratedColumns(self.columns, n, k, int(rng.integers(2**63))) for _ in range(count))

    def apply_many(self, X: Array, k: int, count: int, rng: Generator) -> Array:
        if self.fits(len(X), k):
            return super().apply_many(X, k, count, rng)
        return Sketch.apply_many(self, X, k, count, rng)


class FiniteSketch(VectorisedSketch):
    """A sketch given by the list of its outcomes. Its laws are computed exactly as well as sampled."""

    fixed_width = True

    @abstractmethod
    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        """Every value of Ω with its probability."""

    def width(self, n: int, k: int) -> int:
        return int(self.outcomes(n, k)[0][1].shape[1])

    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        probabilities, matrices = zip(*self.outcomes(n, k), strict=True)
        return np.stack(matrices).swapaxes(1, 2)[rng.choice(len(matrices), count, p=probabilities)]
