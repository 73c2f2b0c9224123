"""Draws of a sketch, as linear maps that need not hold their matrix.

This module needs `scipy.sparse.linalg`, which takes a third of a second to import. A run that draws nothing should not
wait for that, so the sketches import this module inside `draw`, and not at their top.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self

import numpy as np
import scipy
from numpy.random import SFC64, Generator
from scipy.sparse.linalg import LinearOperator

from resketch.components.shortcuts import definer, drop_outdated
from resketch.errors import InputError
from resketch.sketches.orthogonal import Cosine, Hadamard
from resketch.sketches.workspace import WORKSPACE
from resketch.values import Array, Sparse, is_sparse

_MOST_LOOPED = 10_000


@functools.cache
def _bare_state() -> dict[str, Any]:
    """The attributes of a real `LinearOperator`, but for its shape. They differ between versions of scipy."""

    class Bare(LinearOperator):
        def _matvec(self, x: Array) -> Array:
            return x

    return {name: value for name, value in vars(Bare(float, (1, 1))).items() if name != "shape"}


def _by_parts(product: Callable[[Any], Array], X: Array | Sparse) -> Array:
    return product(X.real) + 1j * product(X.imag) if np.iscomplexobj(X) else product(X.astype(float, copy=False))


def on_vectors_too(apply: Callable[[Any, Array], Array]) -> Callable[[Any, Array], Array]:
    """For an `apply` that is written for matrices of the right height."""

    @functools.wraps(apply)
    def checked(omega: "Operator", X: Array) -> Array:
        if (X := np.asarray(X)).ndim not in (1, 2) or len(X) != omega.shape[0]:
            raise ValueError(f"this sketch applies to {omega.shape[0]} rows, and the array has shape {X.shape}.")
        return apply(omega, X) if X.ndim == 2 else apply(omega, X[:, None])[:, 0]

    return checked


class _TakingSparse(LinearOperator):
    def dot(self, x: Any) -> Any:
        """scipy would take a sparse column for a vector, and then fail on it."""
        is_a_column = scipy.sparse.issparse(x) and x.shape[1:] in ((), (1,))
        return super().dot(x.toarray() if is_a_column else x)


class _Transposed(_TakingSparse):
    """Ωᵀ. scipy's own transpose would copy its argument, to conjugate it."""

    def __init__(self, omega: "Operator") -> None:
        super().__init__(float, omega.shape[::-1])
        self.omega = omega

    def _matmat(self, X: Array | Sparse) -> Array:
        return self.omega._rmatmat(X)

    def _adjoint(self) -> "Operator":
        return self.omega

    _transpose = _adjoint


class _Overridable:
    """The transpose. Unlike scipy's properties, it lets a subclass keep an attribute of its own called `T` or `H`."""

    def __get__(self, omega: "Operator | None", owner: type) -> Any:
        return self if omega is None else omega.transpose()


class Operator(_TakingSparse, ABC):
    """One draw of a sketch: an n×k matrix Ω, which need not be held as an array. It is a scipy `LinearOperator`, so
    `omega.T @ X` sketches a vector or a matrix, dense or sparse."""

    shape: tuple[int, int]
    _usual_state: ClassVar[dict[str, Any]] = {}
    T = H = _Overridable()
    sparse_format = "csc"
    """That in which `apply_sparse` is quickest: compressed columns, or "csr" for rows."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """A subclass need only set `shape`, so what scipy's own `__init__` would set is set here."""
        made = object.__new__(cls)
        made.__dict__.update(cls._usual_state)
        return made

    def __init_subclass__(cls) -> None:
        """A subclass that applies itself in its own way must not inherit a shortcut that would bypass it."""
        cls._usual_state = {name: value for name, value in _bare_state().items() if not hasattr(cls, name)}
        drop_outdated(cls, Operator, ["apply_sparse", "times", "apply_together"], harmless={"apply_together", "times"})

    @abstractmethod
    def apply(self, X: Array) -> Array:
        """ΩᵀX, for X of shape n×m. The built-in sketches take a vector too."""

    @abstractmethod
    def dense(self) -> Array:
        """Ω itself."""

    def times(self, Y: Array) -> Array:
        """ΩY, for Y of shape k×m. By default Ω is formed."""
        return self.dense() @ Y

    def _matmat(self, Y: Array | Sparse) -> Array:
        return _by_parts(self.times, Y.toarray() if is_sparse(Y) else Y)

    def _rmatmat(self, X: Array | Sparse) -> Array:
        return _by_parts(self.apply_sparse if is_sparse(X) else self.apply, X)

    def _rmatvec(self, x: Array) -> Array:
        return self._rmatmat(x.reshape(-1, 1))

    def _adjoint(self) -> LinearOperator:
        return _Transposed(self)

    _transpose = _adjoint

    def refuse_two_definitions(self, probe: Array, whose: str) -> None:
        """A subclass that replaces `apply` alone, or `dense` alone, may no longer be one matrix."""
        applying, forming = definer(type(self), "apply"), definer(type(self), "dense")
        if applying is forming or self.shape[0] * self.shape[1] > 16 * WORKSPACE:
            return
        product = self.dense().T @ probe
        if np.abs(self.apply(probe.copy()) - product).max() > 1e-4 * np.abs(product).max() + 1e-12:
            raise InputError(
                f"{whose}: {applying.__name__}.apply and {forming.__name__}.dense are not the same matrix. "
                f"Define both in {type(self).__name__}."
            )

    def apply_sparse(self, X: Sparse) -> Array:
        """ΩᵀX as a dense array, for a scipy sparse X. By default X is made dense a few columns at a time."""
        X, step = X.tocsc(), max(1, WORKSPACE // X.shape[0])
        return np.hstack([self.apply(X[:, start : start + step].toarray()) for start in range(0, X.shape[1], step)])

    @classmethod
    def apply_together(cls, operators: Iterator[Self], count: int, X: Array) -> Array:
        """ΩᵀX for each of `count` operators of this class and of one shape, stacked."""
        first = next(operators).apply(X)
        products = np.empty((count, *first.shape))
        products[0] = first
        for product, omega in zip(products[1:], operators, strict=True):
            product[:] = omega.apply(X)
        return products


class MatrixOperator(Operator):
    """Ω held as a numpy array or a scipy sparse array."""

    def __init__(self, omega: Any) -> None:
        if np.iscomplexobj(omega):
            raise InputError("a sketch must be real. Put its real and imaginary parts side by side, in k columns.")
        self.omega = omega
        self.shape = omega.shape

    def apply(self, X: Array) -> Array:
        return np.asarray(self.omega.T @ X, dtype=float)

    def times(self, Y: Array) -> Array:
        return np.asarray(self.omega @ Y, dtype=float)

    def apply_sparse(self, X: Sparse) -> Array:
        product = X.T @ self.omega
        return np.asarray(product.toarray() if is_sparse(product) else product, dtype=float).T

    def dense(self) -> Array:
        return np.asarray(self.omega if isinstance(self.omega, np.ndarray) else self.omega.toarray(), dtype=float)


class SparseRows(Operator):
    """Ω with equally many entries in each row: row i has `values[i]` in the columns `columns[i]`."""

    def __init__(self, columns: np.ndarray, values: Array, k: int) -> None:
        self.columns, self.values, self.shape = columns, values, (len(columns), k)

    def _as_sparse_transpose(self) -> Sparse:
        starts = np.arange(0, self.values.size + 1, self.values.shape[1])
        return scipy.sparse.csc_array((self.values.ravel(), self.columns.ravel(), starts), shape=self.shape[::-1])

    def apply(self, X: Array) -> Array:
        return self._as_sparse_transpose() @ X

    def times(self, Y: Array) -> Array:
        return self._as_sparse_transpose().T @ Y

    def apply_sparse(self, X: Sparse) -> Array:
        """A column of X at a time, its entries are added up by sign and by place, in sums that fit in the cache."""
        size, k = abs(self.values.flat[0]), self.shape[1]
        if X.shape[1] > min(X.shape[0], _MOST_LOOPED) or not (np.abs(self.values) == size).all():
            return MatrixOperator(self._as_sparse_transpose().T).apply_sparse(X)
        X, product = X.tocsc(), np.zeros((X.shape[1], k))
        for columns, values in zip(self.columns.T, self.values.T, strict=True):
            codes = (2 * columns + (values < 0)).astype(np.min_scalar_type(2 * k))
            for row, start, stop in zip(product, X.indptr[:-1], X.indptr[1:], strict=True):
                sums = np.bincount(codes.take(X.indices[start:stop], mode="clip"), X.data[start:stop], 2 * k)
                row += sums[::2] - sums[1::2]
        product *= size
        return product.T

    def dense(self) -> Array:
        omega = np.zeros(self.shape)
        np.add.at(omega, (np.arange(len(omega))[:, None], self.columns), self.values)
        return omega

    @classmethod
    def apply_together(cls, operators: Iterator[Self], count: int, X: Array) -> Array:
        """Side by side they are one sparse matrix, which is set up once and passes over X once."""
        listed = list(operators)
        k = listed[0].shape[1]
        columns = np.hstack([omega.columns + i * k for i, omega in enumerate(listed)])
        return cls(columns, np.hstack([omega.values for omega in listed]), count * k).apply(X).reshape(count, k, -1)


class RegeneratedColumns(Operator):
    """A dense Ω too large to hold: its columns are drawn again, a few at a time, whenever it is used."""

    def __init__(self, columns: Callable[[int, int, Generator], Array], n: int, k: int, seed: int) -> None:
        self.columns, self.shape, self.seed = columns, (n, k), seed

    def _panels(self) -> Iterator[Array]:
        n, k = self.shape
        rng, width = Generator(SFC64(self.seed)), max(1, 4 * WORKSPACE // n)
        for start in range(0, k, width):
            yield self.columns(n, min(width, k - start), rng)

    def apply(self, X: Array) -> Array:
        return np.concatenate([panel @ X for panel in self._panels()]) / np.sqrt(self.shape[1])

    def times(self, Y: Array) -> Array:
        product, done = np.zeros((self.shape[0], Y.shape[1])), 0
        for panel in self._panels():
            product += panel.T @ Y[done : done + len(panel)]
            done += len(panel)
        return product / np.sqrt(self.shape[1])

    def apply_sparse(self, X: Sparse) -> Array:
        return self.apply(X)

    def dense(self) -> Array:
        return np.vstack(list(self._panels())).T / np.sqrt(self.shape[1])


class Selection(Operator):
    """Column j of Ω is `scales[j]` times the coordinate vector `rows[j]`."""

    sparse_format = "csr"

    def __init__(self, n: int, rows: np.ndarray, scales: Array) -> None:
        self.shape, self.rows, self.scales = (n, len(rows)), rows, scales

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        return X[self.rows] * self.scales[:, None]

    def times(self, Y: Array) -> Array:
        np.add.at(product := np.zeros((self.shape[0], Y.shape[1])), self.rows, Y * self.scales[:, None])
        return product

    def apply_sparse(self, X: Sparse) -> Array:
        return np.asarray(X.tocsr()[self.rows].toarray() * self.scales[:, None])

    def dense(self) -> Array:
        omega = np.zeros(self.shape)
        omega[self.rows, np.arange(len(self.rows))] = self.scales
        return omega


class TransformOperator(Operator):
    """D·F·S, where column j of S has the entries `weights[j]` at the coordinates `picks[j]`."""

    def __init__(self, transform: type[Cosine | Hadamard], D: Array, picks: np.ndarray, weights: Array) -> None:
        self.transform, self.D, self.picks, self.weights = transform, D, picks, weights
        self.shape = (len(D), len(picks))

    def _mix(self, X: Array, work: Array, out: Array) -> None:
        """Write (ΩᵀX)ᵀ to `out`. X and `work` hold a vector in each row, which is the quicker way round."""
        mixed = self.transform.transposed_times(np.multiply(X, self.D, out=work))
        np.multiply(mixed.take(self.picks[:, 0], axis=1), self.weights[:, 0], out=out)
        for pick, weight in zip(self.picks.T[1:], self.weights.T[1:], strict=True):
            out += mixed.take(pick, axis=1) * weight

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        # Not `self.apply_together`, which in a subclass may be the plain one that calls `apply`.
        return TransformOperator.apply_together(iter([self]), 1, X)[0]

    def times(self, Y: Array) -> Array:
        spread = np.zeros((self.transform.size(n := self.shape[0]), Y.shape[1]))
        np.add.at(spread, self.picks, self.weights[:, :, None] * Y[:, None, :])
        return (self.transform.times(np.ascontiguousarray(spread.T))[:, :n] * self.D).T

    @classmethod
    def apply_together(cls, operators: Iterator[Self], count: int, X: Array) -> Array:
        listed, (n, m) = list(operators), X.shape
        products, step = np.empty((count, m, listed[0].shape[1])), max(1, WORKSPACE // n)
        for start in range(0, m, step):
            panel = np.ascontiguousarray(X[:, start : start + step].T, dtype=float)
            work = np.empty_like(panel)
            for omega, product in zip(listed, products, strict=True):
                omega._mix(panel, work, product[start : start + step])
        return products.swapaxes(1, 2)

    def dense(self) -> Array:
        terms = zip(self.picks.T, self.weights.T, strict=True)
        return self.D[:, None] * sum(self.transform.columns(self.shape[0], pick) * weight for pick, weight in terms)
