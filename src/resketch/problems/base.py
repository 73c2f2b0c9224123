"""The four families of input, and the one instance of each that all its cells share."""

import copy
import functools
import hashlib
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, Self, cast

import numpy as np
import scipy
from numpy.random import Generator
from pydantic import PrivateAttr

from resketch.components import Component, is_foreign, option
from resketch.errors import InputError, NotReproducible
from resketch.machine.memory import require_memory
from resketch.randomness import stream
from resketch.solvers.sparse import is_worth_keeping
from resketch.values import Array, Sparse, is_sparse


@dataclass(frozen=True)
class Arrays:
    """A matrix `A`, dense or sparse, and for a regression its right-hand side `b`. Write `Arrays(A, b)`."""

    A: Array | Sparse
    """A numpy array, a DataFrame of numbers, or a scipy sparse array in any format."""
    b: Array | None = None
    noise: float | None = None
    """Set by a synthetic design: b is then the exact mean Xβ, and this the noise's standard deviation."""
    name: str = "the data"
    """What figures, tables and messages call it."""

    @property
    def target(self) -> Array:
        if self.b is None:
            raise InputError(
                f"{self.name}: this experiment needs a right-hand side. Set `target`, `rhs` or `draw_target`."
            )
        return self.b


def is_table(value: Any) -> bool:
    """Whether it is a matrix, dense or sparse, or a DataFrame."""
    return len(getattr(value, "shape", ()) if hasattr(value, "ndim") else ()) == 2


def as_arrays(table: Any, needs_target: bool) -> Arrays:
    if not needs_target:
        return Arrays(table)
    example = 'Arrays(frame.drop(columns="y"), frame["y"])' if hasattr(table, "columns") else "Arrays(A, b)"
    raise InputError(f"this {type(table).__name__} does not say what is to be predicted. Write `{example}`.")


class Input(Component):
    """The base of all data: parameters from which `build` makes the arrays."""

    @abstractmethod
    def build(self, rng: Generator) -> Arrays:
        """The arrays, using no randomness but `rng`."""

    def shape(self) -> tuple[int, int]:
        """The size of A, or a guess at it. It sizes batches and memory requests, and nothing else."""
        return 1000, 100

    def entries(self) -> int | None:
        """Likewise how many entries a sparse A stores. None if A is dense."""
        n, d = self.shape()
        too_large = n * d > 2e9 and is_foreign(type(self))
        return 10 * max(n, d) if too_large else None  # a plug-in of this size can only be sparse

    @classmethod
    def of(cls, description: Any) -> Self:
        """Also from `Arrays`, and from a bare array or DataFrame where no right-hand side is needed."""
        if is_table(description):
            description = as_arrays(description, needs_target=cls in (Problem, Dataset))
        return cast(Self, Given.holding(description)) if isinstance(description, Arrays) else super().of(description)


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


@dataclass(frozen=True)
class _Held:
    """Any two are equal: the digest beside it tells them apart."""

    arrays: Arrays = field(compare=False)


class Given(Problem, Matrix, Subspace, Dataset):
    """Arrays that are in memory, as an input. They give the trials that a file of them would."""

    digest: str
    _held: _Held = PrivateAttr()

    @classmethod
    def holding(cls, arrays: Arrays) -> Self:
        """It keeps a copy, so that a later change to the arrays cannot reach a cell that is already made."""
        arrays = _checked(copy.deepcopy(arrays), "Arrays")
        A, hashed = arrays.A, hashlib.sha256(repr((arrays.A.shape, arrays.noise)).encode())
        for part in (
            *((A.data, A.indices, A.indptr) if is_sparse(A) else (A,)),
            *([] if arrays.b is None else [arrays.b]),
        ):
            hashed.update(np.ascontiguousarray(part).data)
        made = cls(kind="arrays", digest=hashed.hexdigest()[:20])
        made._held = _Held(arrays)
        return made

    def arrays(self) -> Arrays:
        return self._held.arrays

    def build(self, rng: Generator) -> Arrays:
        return self.arrays()

    def identity(self) -> dict[str, Any]:
        return {"kind": "data"}

    def shape(self) -> tuple[int, int]:
        return self.arrays().A.shape

    def entries(self) -> int | None:
        return A.nnz if is_sparse(A := self.arrays().A) else None


def instance_number() -> Any:
    """The field by which a random input offers other instances of itself."""
    return option(0, "which random instance; the sweep's seed changes the trials, not this", ge=0)


def _floats(A: Array | Sparse) -> Array | Sparse:
    if not is_sparse(A):
        return np.asarray(A, dtype=float)
    if A.ndim != 2 or not is_worth_keeping(A.shape, A.nnz):
        return np.asarray(A.toarray(), dtype=float)
    A = scipy.sparse.csr_array(A, dtype=float)
    if not A.has_canonical_format:
        (A := A.copy()).sum_duplicates()
    return A


def _checked(arrays: Arrays, whose: str) -> Arrays:
    if np.iscomplexobj(arrays.A) or np.iscomplexobj(np.asarray(arrays.b)):
        raise InputError(f"{whose}: the arrays are complex; they must be real.")
    if any(np.ma.is_masked(part) for part in (arrays.A, arrays.b) if isinstance(part, np.ndarray)):
        raise InputError(f"{whose}: some entries are masked. Fill them in, or leave their rows out.")
    try:
        A, b = _floats(arrays.A), None if arrays.b is None else np.asarray(arrays.b, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{whose}: the arrays must hold numbers alone ({error}).") from None
    if A.ndim != 2 or 0 in A.shape or (b is not None and b.shape != A.shape[:1]):
        shapes = f"{A.shape} and {None if b is None else b.shape}"
        raise InputError(f"{whose}: A must be n×d and b of length n, not {shapes}.")
    if not np.isfinite(A.data if is_sparse(A) else A).all() or (b is not None and not np.isfinite(b).all()):
        raise InputError(f"{whose}: the arrays hold NaN or infinity; they must be finite.")
    return Arrays(A, b, arrays.noise, arrays.name)


@functools.lru_cache(maxsize=1)
def as_stored(given: Input) -> Arrays:
    """As `instance`, but a large sparse matrix stays sparse, as a `csr_array`."""
    arrays = given.build(stream("instance", given))
    if not isinstance(arrays, Arrays):
        raise InputError(f"'{given.kind}': build() must return resketch.problems.Arrays(A, b).")
    arrays = _checked(arrays, f"'{given.kind}'")
    A, b = arrays.A, arrays.b
    if is_foreign(type(given)):
        again = given.build(stream("instance", given))
        pairs = ((A, _floats(again.A)), *([] if b is None else [(b, np.asarray(again.target))]))
        if not all(y.shape == x.shape and abs(x - y).max() <= 1e-9 * abs(x).max() for x, y in pairs):
            raise NotReproducible(
                f"'{given.kind}': build() ignores the seed, so each job would solve another problem. Take all "
                "randomness from the argument `rng`, not from np.random."
            )
    return arrays


@functools.lru_cache(maxsize=1)
def instance(given: Input) -> Arrays:
    """The dense arrays of an input. They depend on its parameters alone, so every seed samples the same law."""
    if not is_sparse((arrays := as_stored(given)).A):
        return arrays
    n, d = arrays.A.shape
    what = f"{arrays.name}: this cell works on a dense copy of the sparse {n:,} × {d:,} matrix, which"
    require_memory(3 * 8.0 * n * d, what, "Use a part of the matrix")
    return Arrays(arrays.A.toarray(), arrays.b, arrays.noise, arrays.name)
