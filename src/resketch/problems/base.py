"""The four families of input, and the one instance of each that all its cells share."""

import copy
import functools
import hashlib
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, Self, cast

import numpy as np
from numpy.random import Generator
from pydantic import PrivateAttr

from resketch.checking import checked_arrays
from resketch.components import Component, is_plugin, option
from resketch.errors import InputError, NotReproducible
from resketch.machine.memory import require_memory
from resketch.randomness import stream
from resketch.solvers.sparse import should_stay_sparse
from resketch.values import Array, Sparse, is_sparse

_MOST_DENSE_ENTRIES = 2e9
"""A plug-in's matrix with more entries than this, which would fill 16 GB, is assumed to be sparse."""
_GUESSED_ENTRIES_PER_LINE = 10
"""How many entries such a matrix is assumed to store for each row, or for each column if it is wide."""
_DIGEST_LENGTH = 20
"""How many hexadecimal digits of their SHA-256 identify arrays in memory."""
_REBUILD_TOLERANCE = 1e-9
"""Two builds of an input count as the same if they differ by no more than this share of the largest entry."""
_DENSE_COPIES_TO_ALLOW_FOR = 3
"""How many dense copies of a sparse matrix must fit in memory: the copy itself, and room to work on it."""


@dataclass(frozen=True)
class Arrays:
    """A matrix `A`, dense or sparse, and for a regression its right-hand side `b`. Write `Arrays(A, b)`.

    Pass it wherever an experiment takes a problem, a matrix, a subspace or a data set. It is also what an input's
    `build` returns. The entries must be real and finite, which is checked when the arrays are used.

    Parameters
    ----------
    A : array of shape (n, d)
        A numpy array, a DataFrame of numbers, or a scipy sparse array in any format.
    b : array of shape (n,), optional
        The right-hand side of min ‖Ax − b‖. A matrix to approximate, or a subspace, needs none.
    noise : float, optional
        The standard deviation of the noise, for a synthetic design. `b` is then the exact mean Xβ, with no noise in it.
    name : str
        What figures, tables and messages call the data.

    Examples
    --------
    >>> import numpy as np
    >>> import resketch
    >>> from resketch.experiments import LeastSquares
    >>> rng = np.random.default_rng(0)
    >>> data = resketch.Arrays(rng.standard_normal((200, 5)), rng.standard_normal(200), name="noise")
    >>> data.A.shape
    (200, 5)
    >>> cell = LeastSquares(problem=data, sketch="gaussian", k=40)
    >>> resketch.simulate(cell, trials=100)["ratio"].shape
    (100,)
    """

    A: Array | Sparse
    """A numpy array, a DataFrame of numbers, or a scipy sparse array in any format."""
    b: Array | None = None
    noise: float | None = None
    """Set by a synthetic design: b is then the exact mean Xβ, and this the noise's standard deviation."""
    name: str = "the data"
    """What figures, tables and messages call it."""

    @property
    def target(self) -> Array:
        """The right-hand side `b`, for code that needs one. It raises `InputError` if there is none."""
        if self.b is None:
            raise InputError(
                f"{self.name}: this experiment needs a right-hand side. Set `target`, `rhs` or `draw_target`."
            )
        return self.b


def is_table(value: Any) -> bool:
    """Return whether a value is a matrix, dense or sparse, or a DataFrame."""
    if not hasattr(value, "ndim"):  # an `Input` has a `shape` too, but as a method
        return False
    return len(getattr(value, "shape", ())) == 2


def as_arrays(table: Any, needs_target: bool) -> Arrays:
    """Return a bare matrix or DataFrame as `Arrays`.

    A bare table has no right-hand side. So if `needs_target` is true, raise an `InputError` that shows how to give one.
    """
    if not needs_target:
        return Arrays(table)
    example = 'Arrays(frame.drop(columns="y"), frame["y"])' if hasattr(table, "columns") else "Arrays(A, b)"
    raise InputError(f"this {type(table).__name__} does not say what is to be predicted. Write `{example}`.")


class Input(Component):
    """The base of all data: parameters from which `build` makes the arrays.

    To add an input, subclass `Problem`, `Matrix`, `Subspace` or `Dataset`, give it a `kind` and its parameters as
    fields, and define `build`. If it is large, also define `shape`, and `entries` if it is sparse.
    """

    @abstractmethod
    def build(self, rng: Generator) -> Arrays:
        """Make the arrays of this input.

        Parameters
        ----------
        rng : numpy.random.Generator
            The only source of randomness that may be used, so that every job builds the same arrays.

        Returns
        -------
        Arrays
            The matrix A, and for a problem or a data set the right-hand side b.
        """

    def shape(self) -> tuple[int, int]:
        """Return the size of A, or a guess at it, without building A.

        It sizes batches and memory requests, and nothing else.

        Returns
        -------
        tuple of int
            The numbers of rows and of columns.
        """
        return 1000, 100  # a modest size, for a plug-in that does not give its own

    def entries(self) -> int | None:
        """Return how many entries a sparse A stores, or a guess at it, without building A.

        Returns
        -------
        int or None
            The number of stored entries, or None if A is dense.
        """
        n, d = self.shape()
        if n * d > _MOST_DENSE_ENTRIES and is_plugin(type(self)):  # a user's matrix of this size must be sparse
            return _GUESSED_ENTRIES_PER_LINE * max(n, d)
        return None

    @classmethod
    def of(cls, description: Any) -> Self:
        """Return the input that a description stands for.

        Parameters
        ----------
        description : str, dict, Arrays, array or DataFrame
            A name or a dict as in a sweep file, or the data itself. A bare array or DataFrame is accepted only where
            no right-hand side is needed.

        Returns
        -------
        Input
            A member of this family.
        """
        if is_table(description):
            description = as_arrays(description, needs_target=cls in (Problem, Dataset))
        if isinstance(description, Arrays):
            return cast(Self, Given.holding(description))  # `Given` belongs to every family of input
        return super().of(description)


class Problem(Input):
    """A regression problem min ‖Ax − b‖."""


class Matrix(Input):
    """A matrix to approximate."""


class Subspace(Input):
    """A subspace, as the span of A's columns."""


class Dataset(Input):
    """Features and a target, for the bidirectional study."""

    def without_default_scaling(self) -> Self:
        """Return this data set with no scaling of its columns that the user did not ask for.

        Returns
        -------
        Dataset
            Itself, unless it is of a kind that is standardised by default, as data from a file is.
        """
        return self


@dataclass(frozen=True)
class _Held:
    """A wrapper that leaves the arrays of a `Given` out of its comparisons, where its digest stands for them."""

    arrays: Arrays = field(compare=False)


class Given(Problem, Matrix, Subspace, Dataset):
    """Arrays that are in memory, as an input. They give the trials that a file of them would."""

    digest: str
    """A hash of the arrays, by which two such inputs are told apart."""
    _held: _Held = PrivateAttr()

    @classmethod
    def holding(cls, arrays: Arrays) -> Self:
        """Return an input that holds a checked copy of `arrays`.

        It is a copy so that a later change to the arrays cannot reach a cell that is already made.
        """
        arrays = _checked(copy.deepcopy(arrays), "Arrays")
        given = cls(kind="arrays", digest=_digest(arrays))
        given._held = _Held(arrays)
        return given

    def arrays(self) -> Arrays:
        """Return the arrays that this input holds."""
        return self._held.arrays

    def build(self, rng: Generator) -> Arrays:
        return self.arrays()

    def identity(self) -> dict[str, Any]:
        """Return what keys the random streams. It is the same as for data from a file, so the trials are too."""
        return {"kind": "data"}

    def shape(self) -> tuple[int, int]:
        return self.arrays().A.shape

    def entries(self) -> int | None:
        """Return how many entries A stores, or None if it is dense."""
        A = self.arrays().A
        return A.nnz if is_sparse(A) else None


def _digest(arrays: Arrays) -> str:
    """Return a hash of arrays of floats. It covers their shape, entries and noise, but not their name.

    A sparse A must be in compressed rows, as `_checked` leaves it.
    """
    A = arrays.A
    parts = [A.data, A.indices, A.indptr] if is_sparse(A) else [A]
    if arrays.b is not None:
        parts.append(arrays.b)
    hashed = hashlib.sha256(repr((A.shape, arrays.noise)).encode())
    for part in parts:
        hashed.update(np.ascontiguousarray(part).data)
    return hashed.hexdigest()[:_DIGEST_LENGTH]


def instance_number() -> Any:
    """Return the declaration of the field `instance`, by which a user picks another draw of a random input."""
    return option(0, "which random instance; the sweep's seed changes the trials, not this", ge=0)


def _in_working_format(A: Array | Sparse) -> Array | Sparse:
    """Return a checked matrix as a dense array or, if it is worth keeping sparse, as a `csr_array`.

    A sparse result has sorted indices and no duplicate entries.
    """
    if not is_sparse(A):
        return A
    if not should_stay_sparse(A.shape, A.nnz):
        return A.toarray()
    A = A.tocsr()
    if not A.has_canonical_format:
        A = A.copy()  # the next step works in place, and the memory may still be the caller's
        A.sum_duplicates()
    return A


def _checked(arrays: Arrays, whose: str) -> Arrays:
    """Return the arrays as floats, or raise `InputError` unless they are real, finite and of matching shapes.

    `whose` names the input at the start of the error's message.
    """
    checked = checked_arrays(whose, arrays.A, arrays.b)
    return Arrays(_in_working_format(checked.A), checked.b, arrays.noise, arrays.name)


def _nearly_equal(first: Array | Sparse, second: Array | Sparse) -> bool:
    """Return whether two arrays have the same shape, and differ by at most a tiny share of the largest entry."""
    if first.shape != second.shape:
        return False
    return bool(abs(first - second).max() <= _REBUILD_TOLERANCE * abs(first).max())


def _require_reproducible(given: Input, arrays: Arrays) -> None:
    """Build an input a second time, and raise `NotReproducible` unless that gives `arrays` again.

    The second build gets a fresh copy of the random stream that the first one had.
    """
    again = _checked(given.build(stream("instance", given)), f"'{given.kind}'")
    pairs = [(arrays.A, again.A)]
    if arrays.b is not None:
        pairs.append((arrays.b, again.target))
    if not all(_nearly_equal(first, second) for first, second in pairs):
        raise NotReproducible(
            f"'{given.kind}': build() ignores the seed, so each job would solve another problem. Take all "
            "randomness from the argument `rng`, not from np.random."
        )


@functools.lru_cache(maxsize=1)
def as_stored(given: Input) -> Arrays:
    """Return the arrays of an input as `instance` does, but leave a large sparse matrix sparse.

    Parameters
    ----------
    given : Input
        A problem, a matrix, a subspace or a data set.

    Returns
    -------
    Arrays
        Finite floats, with A as a numpy array or a `csr_array`. Callers share them, so do not write to them.
    """
    arrays = given.build(stream("instance", given))
    if not isinstance(arrays, Arrays):
        raise InputError(f"'{given.kind}': build() must return resketch.problems.Arrays(A, b).")
    arrays = _checked(arrays, f"'{given.kind}'")
    if is_plugin(type(given)):  # a user's `build` may draw from np.random, and not from the generator that it is given
        _require_reproducible(given, arrays)
    return arrays


@functools.lru_cache(maxsize=1)
def instance(given: Input) -> Arrays:
    """Return the dense arrays of an input.

    They depend on its parameters alone, and not on the sweep's seed, so every seed samples the same law.

    Parameters
    ----------
    given : Input
        A problem, a matrix, a subspace or a data set.

    Returns
    -------
    Arrays
        Finite floats, with A as a numpy array. Callers share them, so do not write to them.
    """
    arrays = as_stored(given)
    if not is_sparse(arrays.A):
        return arrays
    n, d = arrays.A.shape
    start_of_message = f"{arrays.name}: this cell works on a dense copy of the sparse {n:,} × {d:,} matrix, which"
    bytes_per_copy = 8.0 * n * d
    require_memory(_DENSE_COPIES_TO_ALLOW_FOR * bytes_per_copy, start_of_message, "Use a part of the matrix")
    return Arrays(arrays.A.toarray(), arrays.b, arrays.noise, arrays.name)
