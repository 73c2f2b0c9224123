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
from resketch.sketches.workspace import WORKSPACE, WORKSPACES_PER_DENSE_DRAW
from resketch.values import Array, Sparse, is_sparse

_MOST_LOOPED_COLUMNS = 10_000
"""The most columns of a sparse matrix that a loop in Python may take one by one."""
_MOST_COMPARED_ENTRIES = 16 * WORKSPACE
"""The largest Ω (512 MiB) that is formed only to compare `dense` with `apply`."""
_RELATIVE_TOLERANCE = 1e-4
"""How far `dense` and `apply` may differ. Either may work in single precision."""
_ABSOLUTE_TOLERANCE = 1e-12
"""How far they may differ where the product is zero."""


@functools.cache
def _scipy_attributes() -> dict[str, Any]:
    """Return the attributes, but for `shape`, that scipy's `__init__` gives a `LinearOperator` of real numbers.

    They differ between versions of scipy, so they are read off an example.
    """

    class Identity(LinearOperator):
        def _matvec(self, x: Array) -> Array:
            return x

    example = Identity(dtype=float, shape=(1, 1))
    return {name: value for name, value in vars(example).items() if name != "shape"}


def _apply_real_map(product: Callable[[Any], Array], X: Array | Sparse) -> Array:
    """Return `product(X)`, where `product` is a linear map that takes only floats and X may be complex or integer."""
    if np.iscomplexobj(X):
        return product(X.real) + 1j * product(X.imag)
    return product(X.astype(float, copy=False))


def on_vectors_too(apply: Callable[[Any, Array], Array]) -> Callable[[Any, Array], Array]:
    """Decorate an operator's `apply`, written for matrices, so that it takes a vector too and refuses a wrong shape."""

    @functools.wraps(apply)
    def checked(omega: "Operator", X: Array) -> Array:
        """Return ΩᵀX, for a vector or a matrix X with as many rows as Ω."""
        X = np.asarray(X)
        if X.ndim not in (1, 2) or len(X) != omega.shape[0]:
            raise ValueError(f"this sketch applies to {omega.shape[0]} rows, and the array has shape {X.shape}.")
        if X.ndim == 1:
            return apply(omega, X[:, None])[:, 0]
        return apply(omega, X)

    return checked


class _TakingSparse(LinearOperator):
    """A `LinearOperator` that can be multiplied by a sparse matrix of one column too."""

    def dot(self, x: Any) -> Any:
        """Return the product with x. A sparse column is made dense, as scipy would take it for a vector and fail."""
        if scipy.sparse.issparse(x) and (x.ndim == 1 or x.shape[1:] == (1,)):
            x = x.toarray()
        return super().dot(x)


class _Transposed(_TakingSparse):
    """The operator Ωᵀ. scipy's own transpose would copy its argument, to conjugate it."""

    def __init__(self, omega: "Operator") -> None:
        n, k = omega.shape
        super().__init__(dtype=float, shape=(k, n))
        self.omega = omega

    def _matmat(self, X: Array | Sparse) -> Array:
        """Return ΩᵀX. scipy calls this for `omega.T @ X`."""
        return self.omega._rmatmat(X)

    def _adjoint(self) -> "Operator":
        """Return Ω, which is the transpose of Ωᵀ."""
        return self.omega

    _transpose = _adjoint


class _TransposeAttribute:
    """A descriptor that gives an operator's transpose.

    Unlike scipy's properties `T` and `H`, it lets a subclass keep an attribute of its own under either name.
    """

    def __get__(self, omega: "Operator | None", owner: type) -> Any:
        """Return the transpose of the operator, or this descriptor if it is looked up on the class."""
        if omega is None:
            return self
        return omega.transpose()


class Operator(_TakingSparse, ABC):
    """One draw of a sketch: an n×k matrix Ω, which need not be held as an array.

    It is a scipy `LinearOperator`, so `omega.T @ X` sketches a vector or a matrix, dense or sparse. A subclass sets
    `shape`, and defines `apply` and `dense`. It may define `times` and `apply_sparse` too, to make them quicker.

    Parameters
    ----------
    *arguments, **keywords
        Whatever a subclass's own `__init__` takes. That need not call scipy's.

    Attributes
    ----------
    shape : tuple of int
        (n, k).
    sparse_format : {"csc", "csr"}
        The format in which `apply_sparse` is quickest: compressed columns, or compressed rows.
    """

    shape: tuple[int, int]
    _initial_attributes: ClassVar[dict[str, Any]] = {}
    T = H = _TransposeAttribute()
    sparse_format = "csc"

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """Return a new operator with what scipy's `__init__` would set, so that a subclass need only set `shape`."""
        operator = object.__new__(cls)
        operator.__dict__.update(cls._initial_attributes)
        return operator

    def __init_subclass__(cls) -> None:
        """Prepare a new subclass: note which of scipy's attributes it lacks, and drop outdated fast paths.

        `__new__` gives those attributes to each instance, so that a subclass need not call scipy's `__init__`. A
        subclass that applies itself in its own way must not inherit a fast path that would bypass that, so it gets the
        plain version back. Replacing one of the `harmless` methods outdates nothing.
        """
        cls._initial_attributes = {name: value for name, value in _scipy_attributes().items() if not hasattr(cls, name)}
        drop_outdated(cls, Operator, ["apply_sparse", "times", "apply_together"], harmless={"apply_together", "times"})

    @abstractmethod
    def apply(self, X: Array) -> Array:
        """Return ΩᵀX, the sketch of X.

        Parameters
        ----------
        X : numpy.ndarray of shape (n, m)
            The matrix to sketch, which is left as it is. The built-in operators take a vector too.

        Returns
        -------
        numpy.ndarray of shape (k, m)
            The product.
        """

    @abstractmethod
    def dense(self) -> Array:
        """Return Ω as an array.

        Returns
        -------
        numpy.ndarray of shape (n, k)
            The matrix, so that ``apply(X)`` equals ``dense().T @ X``.
        """

    def times(self, Y: Array) -> Array:
        """Return ΩY. By default Ω is formed.

        Parameters
        ----------
        Y : numpy.ndarray of shape (k, m)
            The matrix to multiply.

        Returns
        -------
        numpy.ndarray of shape (n, m)
            The product.
        """
        return self.dense() @ Y

    def apply_sparse(self, X: Sparse) -> Array:
        """Return ΩᵀX for a sparse X. By default X is made dense a few columns at a time.

        Parameters
        ----------
        X : scipy sparse array of shape (n, m)
            The matrix to sketch.

        Returns
        -------
        numpy.ndarray of shape (k, m)
            The product, which is dense.
        """
        X = X.tocsc()
        n, m = X.shape
        panel_width = max(1, WORKSPACE // n)
        products = []
        for start in range(0, m, panel_width):
            products.append(self.apply(X[:, start : start + panel_width].toarray()))
        return np.hstack(products)

    @classmethod
    def apply_together(cls, operators: Iterator[Self], count: int, X: Array) -> Array:
        """Return ΩᵀX for each of several operators. A subclass may know a quicker way than one by one.

        Parameters
        ----------
        operators : iterator of Operator
            Operators of this class, all of one shape n×k.
        count : int
            How many there are.
        X : numpy.ndarray of shape (n, m)
            The matrix to sketch.

        Returns
        -------
        numpy.ndarray of shape (count, k, m)
            The products, stacked.
        """
        first_product = next(operators).apply(X)
        products = np.empty((count, *first_product.shape))
        products[0] = first_product
        for product, omega in zip(products[1:], operators, strict=True):
            product[:] = omega.apply(X)
        return products

    def refuse_two_definitions(self, probe: Array, whose: str) -> None:
        """Raise `InputError` if `apply` and `dense` come from different classes, and are not the same matrix.

        That happens when a subclass replaces one of them and forgets the other. A very large Ω is not checked.

        Parameters
        ----------
        probe : numpy.ndarray of shape (n, m)
            The matrix on which the two are compared.
        whose : str
            The words that open the message, such as "sketch 'mine'".
        """
        class_of_apply = definer(type(self), "apply")
        class_of_dense = definer(type(self), "dense")
        n, k = self.shape
        if class_of_apply is class_of_dense or n * k > _MOST_COMPARED_ENTRIES:
            return
        expected = self.dense().T @ probe
        difference = np.abs(self.apply(probe.copy()) - expected).max()
        if difference > _RELATIVE_TOLERANCE * np.abs(expected).max() + _ABSOLUTE_TOLERANCE:
            raise InputError(
                f"{whose}: {class_of_apply.__name__}.apply and {class_of_dense.__name__}.dense are not the same "
                f"matrix. Define both in {type(self).__name__}."
            )

    def _matmat(self, Y: Array | Sparse) -> Array:
        """Return ΩY. scipy calls this for `omega @ Y`."""
        if is_sparse(Y):
            Y = Y.toarray()
        return _apply_real_map(self.times, Y)

    def _rmatmat(self, X: Array | Sparse) -> Array:
        """Return ΩᵀX. scipy calls this for `omega.rmatmat(X)`."""
        product = self.apply_sparse if is_sparse(X) else self.apply
        return _apply_real_map(product, X)

    def _rmatvec(self, x: Array) -> Array:
        """Return Ωᵀx as a column. scipy calls this for `omega.rmatvec(x)`."""
        return self._rmatmat(x.reshape(-1, 1))

    def _adjoint(self) -> LinearOperator:
        """Return the operator Ωᵀ. Ω is real, so that is its adjoint as well as its transpose."""
        return _Transposed(self)

    _transpose = _adjoint


class MatrixOperator(Operator):
    """Ω held as a numpy array or a scipy sparse array.

    Parameters
    ----------
    omega : numpy.ndarray or scipy sparse array, of shape (n, k)
        The matrix, which must be real. It is not copied.
    """

    def __init__(self, omega: Any) -> None:
        if np.iscomplexobj(omega):
            raise InputError("a sketch must be real. Put its real and imaginary parts side by side, in k columns.")
        self.omega = omega
        self.shape = omega.shape

    def apply(self, X: Array) -> Array:
        """Return ΩᵀX."""
        return np.asarray(self.omega.T @ X, dtype=float)

    def times(self, Y: Array) -> Array:
        """Return ΩY."""
        return np.asarray(self.omega @ Y, dtype=float)

    def apply_sparse(self, X: Sparse) -> Array:
        """Return ΩᵀX as a dense array, for a sparse X."""
        transposed_product = X.T @ self.omega
        if is_sparse(transposed_product):
            transposed_product = transposed_product.toarray()
        return np.asarray(transposed_product, dtype=float).T

    def dense(self) -> Array:
        """Return Ω as a dense array of floats."""
        matrix = self.omega if isinstance(self.omega, np.ndarray) else self.omega.toarray()
        return np.asarray(matrix, dtype=float)


class SparseRows(Operator):
    """Ω with equally many entries in each row: row i has `values[i]` in the columns `columns[i]`.

    Parameters
    ----------
    columns : numpy.ndarray of int, of shape (n, entries per row)
        The column of each entry. Entries of a row that share a column are added.
    values : numpy.ndarray of the same shape
        The value of each entry.
    k : int
        The number of columns of Ω.
    """

    def __init__(self, columns: np.ndarray, values: Array, k: int) -> None:
        self.columns = columns
        self.values = values
        self.shape = (len(columns), k)

    def _as_sparse_transpose(self) -> Sparse:
        """Return Ωᵀ as a scipy array of compressed columns.

        Row i of Ω has `values[i]` at the positions `columns[i]`, and becomes column i of that array.
        """
        n, k = self.shape
        entries_per_row = self.values.shape[1]
        starts = np.arange(0, self.values.size + 1, entries_per_row)
        return scipy.sparse.csc_array((self.values.ravel(), self.columns.ravel(), starts), shape=(k, n))

    def apply(self, X: Array) -> Array:
        """Return ΩᵀX."""
        return self._as_sparse_transpose() @ X

    def times(self, Y: Array) -> Array:
        """Return ΩY."""
        return self._as_sparse_transpose().T @ Y

    def apply_sparse(self, X: Sparse) -> Array:
        """Return ΩᵀX as a dense array, for a sparse X.

        If X is tall and the entries of Ω differ only in sign, additions are enough. Otherwise scipy multiplies.
        """
        n, m = X.shape
        magnitude = abs(self.values.flat[0])
        is_too_wide = m > min(n, _MOST_LOOPED_COLUMNS)  # the additions take a loop in Python over the columns of X
        if is_too_wide or not (np.abs(self.values) == magnitude).all():
            return MatrixOperator(self._as_sparse_transpose().T).apply_sparse(X)
        product = self._apply_signs(X.tocsc())
        product *= magnitude
        return product

    def _apply_signs(self, X: Sparse) -> Array:
        """Return sign(Ω)ᵀX as a dense array, for X in compressed columns.

        One column of X at a time, its entries are added up in 2k bins, which fit in the cache. Bin 2j takes the rows
        where column j of Ω is positive, and bin 2j + 1 those where it is negative. Row i of Ω has `self.values[i]` in
        the columns `self.columns[i]`.
        """
        bin_count = 2 * self.shape[1]
        transposed_product = np.zeros((X.shape[1], self.shape[1]))
        # Each pass takes one entry from every row of Ω.
        for columns, values in zip(self.columns.T, self.values.T, strict=True):
            sign_bits = (values < 0).view(np.uint8)
            bin_of_row = (2 * columns + sign_bits).astype(np.min_scalar_type(bin_count))
            for sketched_column, start, stop in zip(transposed_product, X.indptr[:-1], X.indptr[1:], strict=True):
                bins = bin_of_row.take(X.indices[start:stop], mode="clip")  # "clip" spares a check of the bounds
                sums = np.bincount(bins, weights=X.data[start:stop], minlength=bin_count)
                sketched_column += sums[0::2] - sums[1::2]
        return transposed_product.T

    def dense(self) -> Array:
        """Return Ω as a dense array. Row i has `values[i]` in the columns `columns[i]`, summed where those repeat."""
        omega = np.zeros(self.shape)
        rows = np.arange(len(omega))[:, None]
        np.add.at(omega, (rows, self.columns), self.values)
        return omega

    @classmethod
    def apply_together(cls, operators: Iterator[Self], count: int, X: Array) -> Array:
        """Return ΩᵀX for each of `count` operators, stacked.

        Side by side they are one sparse matrix, which is set up once and passes over X once.
        """
        if count == 1:  # as for large data, where the copies below would be dear
            return next(operators).apply(X)[np.newaxis]
        omegas = list(operators)
        k = omegas[0].shape[1]
        # `omega.columns` holds the column of each nonzero entry. Each operator is moved k columns past the one before.
        columns = np.hstack([omega.columns + position * k for position, omega in enumerate(omegas)])
        values = np.hstack([omega.values for omega in omegas])
        side_by_side = cls(columns, values, count * k)
        return side_by_side.apply(X).reshape(count, k, -1)


class RegeneratedColumns(Operator):
    """A dense Ω too large to hold: its columns are drawn again from `seed`, a few at a time, whenever it is used.

    `columns` is the method of that name of an `IndependentColumns` sketch.
    """

    def __init__(self, columns: Callable[[int, int, Generator], Array], n: int, k: int, seed: int) -> None:
        self.columns = columns
        self.shape = (n, k)
        self.seed = seed

    def _panels(self) -> Iterator[Array]:
        """Yield the rows of √k·Ωᵀ, a few at a time. Every call draws the same numbers again from the seed.

        `self.columns(n, count, rng)` draws `count` unscaled columns of Ω, as rows.
        """
        n, k = self.shape
        rng = Generator(SFC64(self.seed))
        rows_per_panel = max(1, WORKSPACES_PER_DENSE_DRAW * WORKSPACE // n)
        for start in range(0, k, rows_per_panel):
            yield self.columns(n, min(rows_per_panel, k - start), rng)

    def apply(self, X: Array) -> Array:
        """Return ΩᵀX."""
        k = self.shape[1]
        return np.concatenate([panel @ X for panel in self._panels()]) / np.sqrt(k)

    def times(self, Y: Array) -> Array:
        """Return ΩY, summed over panels of consecutive rows of √k·Ωᵀ, so that Ω is never held whole."""
        n, k = self.shape
        product = np.zeros((n, Y.shape[1]))
        start = 0
        for panel in self._panels():
            stop = start + len(panel)
            product += panel.T @ Y[start:stop]
            start = stop
        return product / np.sqrt(k)

    def apply_sparse(self, X: Sparse) -> Array:
        """Return ΩᵀX for a sparse X, in one pass. To make X dense in panels would draw Ω again for each."""
        return self.apply(X)

    def dense(self) -> Array:
        """Return Ω as a dense array."""
        k = self.shape[1]
        return np.vstack(list(self._panels())).T / np.sqrt(k)


class Selection(Operator):
    """An Ω that selects and scales rows: its column j is `scales[j]` times the coordinate vector `rows[j]`."""

    sparse_format = "csr"

    def __init__(self, n: int, rows: np.ndarray, scales: Array) -> None:
        self.shape = (n, len(rows))
        self.rows = rows
        self.scales = scales

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        """Return ΩᵀX, which is the selected rows of X, scaled."""
        return X[self.rows] * self.scales[:, None]

    def times(self, Y: Array) -> Array:
        """Return ΩY: row j of Y, times `scales[j]`, goes to row `rows[j]`. Those that go to one row are added."""
        product = np.zeros((self.shape[0], Y.shape[1]))
        np.add.at(product, self.rows, Y * self.scales[:, None])
        return product

    def apply_sparse(self, X: Sparse) -> Array:
        """Return ΩᵀX as a dense array, for a sparse X."""
        selected = X.tocsr()[self.rows].toarray()
        return np.asarray(selected * self.scales[:, None])

    def dense(self) -> Array:
        """Return Ω as a dense array. Column j has one entry, `scales[j]`, in row `rows[j]`."""
        omega = np.zeros(self.shape)
        omega[self.rows, np.arange(len(self.rows))] = self.scales
        return omega


class TransformOperator(Operator):
    """Ω = D·F·S, for a diagonal D, a fast orthogonal transform F and a sparse S.

    `D` holds the diagonal. Column j of S has the entries `weights[j]` at the coordinates `picks[j]`.
    """

    def __init__(self, transform: type[Cosine | Hadamard], D: Array, picks: np.ndarray, weights: Array) -> None:
        self.transform = transform
        self.D = D
        self.picks = picks
        self.weights = weights
        self.shape = (len(D), len(picks))

    def _sketch_rows(self, vectors: Array, scratch: Array, out: Array) -> None:
        """Write Ωᵀx, for each row x of `vectors`, to that row of `out`.

        Ω = D·F·S, for a diagonal D and a fast transform F. Column j of the sparse S has `weights[j]` at the coordinates
        `picks[j]`. `scratch` has the shape of `vectors`, and is overwritten. The vectors are rows, as those are
        transformed more quickly than columns.
        """
        signed = np.multiply(vectors, self.D, out=scratch)
        transformed = self.transform.transposed_times(signed)
        # Multiply by S: take the first entry of each of its columns, then add the second of each, and so on.
        np.multiply(transformed.take(self.picks[:, 0], axis=1), self.weights[:, 0], out=out)
        for picks, weights in zip(self.picks.T[1:], self.weights.T[1:], strict=True):
            out += transformed.take(picks, axis=1) * weights

    @on_vectors_too
    def apply(self, X: Array) -> Array:
        """Return ΩᵀX."""
        # Not `self.apply_together`, which in a subclass may be the plain one that calls `apply`.
        products = TransformOperator.apply_together(iter([self]), 1, X)
        return products[0]

    def times(self, Y: Array) -> Array:
        """Return ΩY = D·F·S·Y, for the diagonal D and the fast transform F.

        Column j of the sparse S has the entries `weights[j]` at the coordinates `picks[j]`.
        """
        n = self.shape[0]
        SY = np.zeros((self.transform.size(n), Y.shape[1]))
        terms = self.weights[:, :, None] * Y[:, None, :]  # each entry in column j of S, times row j of Y
        np.add.at(SY, self.picks, terms)
        # The transform works on rows, and its result may be padded beyond n.
        FSY_transposed = self.transform.times(np.ascontiguousarray(SY.T))[:, :n]
        return (FSY_transposed * self.D).T

    @classmethod
    def apply_together(cls, operators: Iterator[Self], count: int, X: Array) -> Array:
        """Return ΩᵀX for each of `count` operators, stacked. Each panel of X's columns is transposed once for all."""
        omegas = list(operators)
        n, m = X.shape
        k = omegas[0].shape[1]
        transposed_products = np.empty((count, m, k))
        panel_width = max(1, WORKSPACE // n)
        for start in range(0, m, panel_width):
            panel = slice(start, start + panel_width)
            vectors = np.ascontiguousarray(X[:, panel].T, dtype=float)  # rows are transformed more quickly than columns
            scratch = np.empty_like(vectors)
            for omega, transposed_product in zip(omegas, transposed_products, strict=True):
                omega._sketch_rows(vectors, scratch, out=transposed_product[panel])
        return transposed_products.swapaxes(1, 2)

    def dense(self) -> Array:
        """Return Ω = D·F·S as a dense array, for the diagonal D and the fast transform F.

        Column j of S has the entries `weights[j]` at the coordinates `picks[j]`. Only those columns of F are formed.
        """
        n = self.shape[0]
        # Each pair holds one entry from every column of S.
        entries_of_S = zip(self.picks.T, self.weights.T, strict=True)
        FS = sum(self.transform.columns(n, picks) * weights for picks, weights in entries_of_S)
        return self.D[:, None] * FS
