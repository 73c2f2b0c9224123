"""What a sketch must offer, and three base classes that make one shorter to write."""

import itertools
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from numpy.random import Generator

from resketch.components import Component, is_plugin
from resketch.components.shortcuts import drop_outdated, keeps_shortcuts, replaced_methods
from resketch.enumeration.generator import ChoosingGenerator
from resketch.errors import InputError, Note, NotReproducible
from resketch.sketches.workspace import WORKSPACE, WORKSPACES_PER_DENSE_DRAW
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator

MULTIPLICATIONS_PER_RANDOM_NUMBER = 100.0
"""For forecasts: drawing one random number takes about as long as this many multiplications in a matrix product."""
_SHORTCUTS = ("draws", "apply_many", "transposes", "sketch_basis", "rotation_invariant", "nested")
"""The fast paths that may bypass `draw`, and the flags that allow an experiment to do so."""
_METHODS_NOT_AFFECTING_THE_DRAW = {
    "apply_many",
    "transposes",
    "sketch_basis",
    "outcomes",
    "check",
    "try_a_draw",
    "whose",
    "for_norm",
    "for_data",
    "width",
    "multiplications",
    "numbers_held",
    *dir(Component),
}
"""The methods that a subclass can replace and still draw what its parent draws."""
_REPEATS_IF_RNG_IS_UNUSED = 20
"""How often a draw that left `rng` untouched is repeated. A sketch with few outcomes can repeat itself by chance."""


def signs(shape: int | tuple[int, ...], rng: Generator) -> Array:
    """Return an array of independent signs, each +1 or −1 with probability ½.

    Parameters
    ----------
    shape : int or tuple of int
        The shape of the array.
    rng : numpy.random.Generator
        The source of randomness.

    Returns
    -------
    numpy.ndarray
        The signs, as floats.
    """
    if isinstance(rng, ChoosingGenerator):  # under `method: exact`, a draw must be from a finite set
        return np.asarray(rng.choice([-1.0, 1.0], shape))
    return np.copysign(1.0, rng.random(shape) - 0.5)


def uniform_positions(limits: int | np.ndarray, shape: tuple[int, ...], rng: Generator) -> np.ndarray:
    """Return an array of independent whole numbers, each uniform from 0 to below its entry of `limits`."""
    if isinstance(rng, ChoosingGenerator):  # under `method: exact`, a draw must be from a finite set
        return rng.integers(limits, size=shape, dtype=np.intp)
    return (rng.random(shape) * limits).astype(np.intp)  # `rng.integers` would change the trials that a seed gives


def subsets(count: int, size: int, population: int, rng: Generator) -> np.ndarray:
    """Return `count` independent uniform subsets of range(population), each of `size` numbers, as an array's rows.

    This is Floyd's method, for all subsets at once. Each step draws a number up to a limit that grows by one, and takes
    the limit itself if the number has been taken before.
    """
    chosen = np.empty((size, count), dtype=np.intp)
    for step, limit in enumerate(range(population - size, population)):
        chosen[step] = rng.integers(limit + 1, size=count)
        is_repeat = (chosen[:step] == chosen[step]).any(axis=0)
        chosen[step, is_repeat] = limit
    return chosen.T


class Sketch(Component):
    """A distribution of n×k matrices Ω with E[ΩΩᵀ] = I. A subclass needs only `kind` and `draw`.

    The methods `draws`, `apply_many`, `transposes` and `sketch_basis` call `draw` again and again. A subclass may
    replace them by fast paths that have the same law. If a further subclass then draws in another way, it gets the
    plain versions back.

    Attributes
    ----------
    kind : str
        The name by which a sweep file asks for the sketch. A subclass gives it a default. Any other fields of the
        subclass are the sketch's parameters.
    guarantee : {"embedding", "injection", None}
        How figures class the sketch: two-sided (OSE) or one-sided (OSI).
    fixed_width : bool
        Whether the sketch sets its own number of columns, and ignores k.
    rotation_invariant : bool
        Whether QΩ has the law of Ω for every orthogonal Q.
    vectorised : bool
        Whether many draws are made in one array operation.
    nested : bool
        Whether, from one generator state, the first columns of a wide draw are those of a narrow one.
    fills_in : bool
        Whether applying it costs as much on sparse data as on dense.
    """

    guarantee: ClassVar[Literal["embedding", "injection"] | None] = None
    fixed_width: ClassVar[bool] = False
    rotation_invariant: ClassVar[bool] = False
    vectorised: ClassVar[bool] = False
    nested: ClassVar[bool] = False
    fills_in: ClassVar[bool] = False

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """Take from a new subclass each inherited fast path that would bypass its own way of drawing.

        A fast path such as `apply_many` need not call `draw`. So a subclass that replaces a method which affects the
        draw gets the plain versions of `Sketch` back, and flags such as `nested` are reset.
        """
        super().__pydantic_init_subclass__(**kwargs)
        # A `draw` that was defined after `vectorised` was set makes one draw at a time.
        if "draw" in replaced_methods(cls, shortcut="vectorised", root=Sketch):
            cls.vectorised = False
        drop_outdated(cls, root=Sketch, shortcuts=_SHORTCUTS, harmless=_METHODS_NOT_AFFECTING_THE_DRAW)

    @abstractmethod
    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, using no randomness but `rng`.

        Parameters
        ----------
        n : int
            The number of rows of Ω, which is the length of the vectors that it sketches.
        k : int
            The sketch size. It is the number of columns, unless `width` says otherwise.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        Operator
            Ω, of shape n × ``width(n, k)``.
        """

    def check(self, n: int, k: int) -> None:
        """Raise `Skip`, with the reason, if the sketch does not exist at this size.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.
        """

    def whose(self) -> str:
        """Return the words that open a message about a fault of this sketch.

        Returns
        -------
        str
            For instance "sketch 'mine'".
        """
        return f"sketch '{self.kind}'"

    def try_a_draw(self, n: int, k: int) -> None:
        """Draw from a user's sketch, and refuse faults that would still give plausible numbers, such as a wrong k.

        A built-in sketch is not tried. A sketch that is not random at all is allowed, with a warning.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.

        Raises
        ------
        InputError
            If the draw is not a real `Operator` of the right shape, or if the seed does not determine it.
        """
        if is_plugin(type(self)):
            _try_a_users_draw(self, n, k)

    def width(self, n: int, k: int) -> int:
        """Return the number of columns of a draw.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.

        Returns
        -------
        int
            k, for most sketches.
        """
        return k

    def for_norm(self, p: float) -> Self:
        """Return this sketch as it is scaled for the ℓp norm.

        Parameters
        ----------
        p : float
            The exponent of the norm.

        Returns
        -------
        Sketch
            For an oblivious sampling sketch, a copy with E‖Ωᵀz‖ₚᵖ = ‖z‖ₚᵖ. Most others return themselves.
        """
        return self

    def for_data(self, leverages: Callable[[], Array]) -> Self:
        """Return this sketch as it is fitted to the matrix that it will be applied to.

        Parameters
        ----------
        leverages : callable
            A function that returns the leverage of each row of the matrix. They are costly, so it is called only by a
            sketch that needs them.

        Returns
        -------
        Sketch
            The fitted sketch. Most sketches are oblivious to the data, and return themselves.
        """
        return self

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]] | None:
        """Return every value of Ω with its probability, if there are few enough to list.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.

        Returns
        -------
        list of (float, numpy.ndarray), or None
            The pairs (probability, Ω), or None if they are not listed.
        """
        return None

    def own_outcomes(self, n: int, k: int) -> list[tuple[float, Array]] | None:
        """Return `outcomes`, unless that list is inherited from a parent that draws in another way.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.

        Returns
        -------
        list of (float, numpy.ndarray), or None
            The pairs (probability, Ω), or None if no list is known to be right for this class.
        """
        # The methods that subclasses have replaced below the class that defines `outcomes`.
        replaced_since_listing = replaced_methods(type(self), shortcut="outcomes", root=Sketch)
        if replaced_since_listing - _METHODS_NOT_AFFECTING_THE_DRAW:
            return None
        return self.outcomes(n, k)

    def draws(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        """Yield `count` independent draws of Ω.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.
        count : int
            The number of draws.
        rng : numpy.random.Generator
            The source of randomness.

        Yields
        ------
        Operator
            One draw.
        """
        for _ in range(count):
            yield self.draw(n, k, rng)

    def apply_many(self, X: Array, k: int, count: int, rng: Generator) -> Array:
        """Return ΩᵀX for each Ω that `draws` would give.

        Parameters
        ----------
        X : numpy.ndarray of shape (n, m)
            The matrix to sketch.
        k : int
            The sketch size.
        count : int
            The number of draws.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        numpy.ndarray of shape (count, width, m)
            The products, stacked.
        """
        from resketch.sketches.operators import Operator

        operators = self.draws(len(X), k, count, rng)
        if is_plugin(type(self)):  # a user's draws need not be operators of one class
            return Operator.apply_together(operators, count, X)
        # The class of the first draw may know a quicker way to apply them all.
        first = next(operators)
        return first.apply_together(itertools.chain([first], operators), count, X)

    def transposes(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Return Ωᵀ, as a dense matrix, for `count` independent draws.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.
        count : int
            The number of draws.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        numpy.ndarray of shape (count, width, n)
            The transposes, stacked.
        """
        return np.stack([omega.dense().T for omega in self.draws(n, k, count, rng)])

    def sketch_basis(self, U: Array, k: int, count: int, rng: Generator) -> Array:
        """Return `count` independent matrices that have the law of ΩᵀU, for U with orthonormal columns.

        For most sketches this is `apply_many`. For a rotation invariant one the law does not depend on U, so it can be
        drawn without any Ω.

        Parameters
        ----------
        U : numpy.ndarray of shape (n, m)
            An orthonormal basis.
        k : int
            The sketch size.
        count : int
            The number of draws.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        numpy.ndarray of shape (count, width, m)
            The sketched bases, stacked.
        """
        return self.apply_many(U, k, count, rng)

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Return a rough forecast of the work of one draw of `sketch_basis`. It sizes batches, and nothing else.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.
        m : int
            The number of columns that are sketched.

        Returns
        -------
        float
            The work, as the number of multiplications that a dense matrix product would do in the same time.
        """
        return n * k * (m + MULTIPLICATIONS_PER_RANDOM_NUMBER)

    def numbers_held(self, n: int, k: int, m: int) -> float:
        """Return a rough forecast of the memory that one draw of `sketch_basis` needs.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.
        m : int
            The number of columns that are sketched.

        Returns
        -------
        float
            The most numbers that are in memory at once, beside the input and the result.
        """
        return 6.0 * n  # a structured draw is a few vectors of length n


def _try_a_users_draw(sketch: Sketch, n: int, k: int) -> None:
    """Raise `InputError` unless a draw is a real operator of the right shape, which its seed determines.

    It also refuses an operator whose `apply` and `dense` come from different classes and disagree, and warns if the
    sketch never uses its generator. `sketch.whose()` names the sketch in these messages.
    """
    from resketch.sketches.operators import Operator

    rng = np.random.default_rng(0)
    omega = sketch.draw(n, k, rng)
    expected_shape = (n, sketch.width(n, k))
    if not isinstance(omega, Operator):
        raise InputError(f"{sketch.whose()}: draw() must return an Operator, such as MatrixOperator(omega).")
    if tuple(omega.shape) != expected_shape:
        raise InputError(f"{sketch.whose()}: draw() gave shape {omega.shape}; it must be n×k = {expected_shape}.")

    probe = np.sin(np.arange(1.0, n + 1))[:, None]  # a fixed column with no zero and no two entries equal
    image = omega.apply(probe.copy())
    if np.iscomplexobj(image):
        raise InputError(f"{sketch.whose()}: apply() gave complex numbers; a sketch must be real.")
    omega.refuse_two_definitions(probe, sketch.whose())

    is_rng_unused = rng.random() == np.random.default_rng(0).random()  # it is still at its first number
    # Such a sketch may take its randomness from elsewhere. With few outcomes, one repeat could then agree by chance.
    repeats = _REPEATS_IF_RNG_IS_UNUSED if is_rng_unused else 1
    for _ in range(repeats):
        redrawn = sketch.draw(n, k, np.random.default_rng(0))
        if not np.allclose(image, redrawn.apply(probe.copy()), equal_nan=True):
            raise NotReproducible(
                f"{sketch.whose()}: its draws ignore the seed, so no run could be reproduced. Take all "
                "randomness from the argument `rng`, not from np.random."
            )
    if is_rng_unused:
        warnings.warn(f"{sketch.whose()} never uses `rng`, so all its trials are the same.", Note, stacklevel=1)


class VectorisedSketch(Sketch):
    """A sketch that draws a whole stack of small dense matrices at once. A subclass defines `stack`, not `draw`."""

    vectorised = True

    @abstractmethod
    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Return Ωᵀ for `count` independent draws, as an array of shape count × width × n."""

    def _stacks(self, n: int, k: int, count: int, rng: Generator) -> Iterator[Array]:
        """Yield Ωᵀ for `count` draws, in stacks that each fill at most an eighth of the workspace, or hold one draw."""
        numbers_per_draw = n * self.width(n, k)
        draws_per_stack = max(1, WORKSPACE // 8 // numbers_per_draw)
        for start in range(0, count, draws_per_stack):
            yield self.stack(n, k, min(draws_per_stack, count - start), rng)

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, from a stack of one."""
        return next(self._operators(n, k, 1, rng))

    def draws(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        """Return an iterator over `count` independent draws of Ω, which are made a stack at a time."""
        return self._operators(n, k, count, rng)

    def _operators(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        """Yield `count` draws as operators.

        `draw` calls this and not `draws`, since a subclass may be given the plain `draws`, which calls `draw`.
        """
        from resketch.sketches.operators import MatrixOperator

        for stack in self._stacks(n, k, count, rng):
            for transpose in stack:
                yield MatrixOperator(transpose.T)

    def apply_many(self, X: Array, k: int, count: int, rng: Generator) -> Array:
        """Return ΩᵀX for `count` draws, stacked. Each stack of draws takes one matrix product."""
        n, m = X.shape
        products = [stack.reshape(-1, n) @ X for stack in self._stacks(n, k, count, rng)]
        return np.concatenate(products).reshape(count, -1, m)

    def transposes(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Return Ωᵀ for `count` draws, stacked."""
        return np.concatenate(list(self._stacks(n, k, count, rng)))


class IndependentColumns(VectorisedSketch):
    """A sketch Ω = [ω₁ … ω_k]/√k, whose columns are independent copies of a vector ω with E[ωωᵀ] = I.

    A subclass needs only `kind` and `columns`. A draw that is too large for memory is never held whole: its columns are
    drawn again from a seed whenever it is used.
    """

    @abstractmethod
    def columns(self, n: int, count: int, rng: Generator) -> Array:
        """Return independent copies of ω, not yet divided by √k.

        Parameters
        ----------
        n : int
            The length of ω.
        count : int
            The number of copies.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        numpy.ndarray of shape (count, n)
            One copy in each row.
        """

    @staticmethod
    def fits(n: int, k: int) -> bool:
        """Return whether a draw is small enough to be held in memory.

        Parameters
        ----------
        n, k : int
            The shape of Ω.

        Returns
        -------
        bool
            False if its columns are drawn again whenever they are needed.
        """
        return n * k <= WORKSPACES_PER_DENSE_DRAW * WORKSPACE

    def numbers_held(self, n: int, k: int, m: int) -> float:
        """Return the rough peak of numbers in memory: three arrays as large as the columns that are drawn at once."""
        drawn_at_once = max(n, min(n * k, WORKSPACES_PER_DENSE_DRAW * WORKSPACE))
        return 3.0 * drawn_at_once

    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Return Ωᵀ for `count` draws, stacked. All their columns are drawn in one call."""
        scaled_columns = self.columns(n, count * k, rng) * k**-0.5
        return scaled_columns.reshape(count, k, n)

    @keeps_shortcuts
    def _operators(self, n: int, k: int, count: int, rng: Generator) -> Iterator["Operator"]:
        """Return an iterator over `count` draws. One that is too large to hold keeps only the seed of its columns."""
        from resketch.sketches.operators import RegeneratedColumns

        if self.fits(n, k):
            return super()._operators(n, k, count, rng)
        seeds = (int(rng.integers(2**63)) for _ in range(count))
        return (RegeneratedColumns(self.columns, n, k, seed) for seed in seeds)

    def apply_many(self, X: Array, k: int, count: int, rng: Generator) -> Array:
        """Return ΩᵀX for `count` draws, stacked. Draws that are too large to hold are applied one by one."""
        if self.fits(len(X), k):
            return super().apply_many(X, k, count, rng)
        return Sketch.apply_many(self, X, k, count, rng)  # not the parent's, which holds whole draws in a stack


class FiniteSketch(VectorisedSketch):
    """A sketch given by the list of its outcomes. Its laws are computed exactly as well as sampled.

    A subclass needs only `kind` and `outcomes`. The outcomes set its width, so it needs no k.
    """

    fixed_width = True

    @abstractmethod
    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        """Return every value of Ω with its probability.

        Parameters
        ----------
        n, k : int
            The number of rows and the sketch size, as for `draw`.

        Returns
        -------
        list of (float, numpy.ndarray)
            The pairs (probability, Ω). The probabilities sum to 1, and all the matrices have one shape.
        """

    def width(self, n: int, k: int) -> int:
        """Return the number of columns that the outcomes have."""
        _, first_matrix = self.outcomes(n, k)[0]
        return int(first_matrix.shape[1])

    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Return Ωᵀ for `count` outcomes, each chosen with its probability, stacked."""
        probabilities, matrices = zip(*self.outcomes(n, k), strict=True)
        transposes = np.stack(matrices).swapaxes(1, 2)
        chosen = rng.choice(len(matrices), count, p=probabilities)
        return transposes[chosen]
