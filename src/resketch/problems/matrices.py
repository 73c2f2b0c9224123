"""Synthetic matrices with prescribed singular values."""

import zlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, field_validator, model_validator

from resketch.components import option
from resketch.problems.base import Arrays, Matrix, instance_number
from resketch.problems.bases import BasisName, leading_vectors
from resketch.problems.classes import symmetrised
from resketch.sketches.dense import haar_frame
from resketch.values import Array, Scalar

_VALUE_LIMIT = 1e150
"""A listed singular value must be below this, so that its square does not overflow."""
_LONGEST_LABEL = 60
"""The most characters in which the singular values are written out in full, in a column of the results."""
_SHORTENED_LABEL = 40
"""The most characters that are kept of a longer list."""


class Spike(Matrix):
    """diag(1, τ, …, τ) (Townsend and Wang, Figure 3 and Theorem 4.1).

    Parameters
    ----------
    n : int
        The number of rows, and of columns.
    tau : float
        τ, the value of every singular value after the first.
    """

    kind: Literal["spike"] = "spike"
    n: int = Field(default=30, ge=2, description="order")
    tau: float = Field(default=0.2, ge=0, le=1, description="the trailing singular values, τ")

    def shape(self) -> tuple[int, int]:
        return self.n, self.n

    def build(self, rng: Generator) -> Arrays:
        return Arrays(np.diag([1.0] + [self.tau] * (self.n - 1)))


def _with_singular_values(sigma: Array, shape: tuple[int, int], rotate: bool, rng: Generator) -> Arrays:
    """Return a matrix with the singular values `sigma`: U·diag(σ)·Vᵀ for random U and V if `rotate`, else diagonal."""
    rows, columns = shape
    count = len(sigma)
    if rotate:
        U_sigma = haar_frame(rows, count, rng) * sigma
        V = haar_frame(columns, count, rng)
        return Arrays(U_sigma @ V.T)
    A = np.zeros(shape)
    A[np.arange(count), np.arange(count)] = sigma
    return Arrays(A)


def _is_allowed_number(value: Any) -> bool:
    """Return whether a value is a number ≥ 0 whose square cannot overflow. True and False are not numbers here."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return 0 <= value < _VALUE_LIMIT


def _read_entry(entry: Any) -> float | tuple[int, float]:
    """Return one entry of a list of singular values as a float, or as a pair (count, value) that repeats a value.

    It raises `ValueError` if the entry is neither.
    """
    if _is_allowed_number(entry):
        return float(entry)
    if isinstance(entry, list | tuple) and len(entry) == 2:
        count, value = entry
        if _is_allowed_number(value) and _is_allowed_number(count) and count == int(count):
            return int(count), float(value)
    raise ValueError(f"{entry!r} is neither a number ≥ 0 nor a pair [count, value], such as [10, 0.5]")


def _label(pairs: list[tuple[int, float]]) -> str:
    """Return pairs (count, value) as short text, such as "3, 10×0.5".

    A long list is cut, and ends in a checksum, so that lists which start alike still get different labels.
    """
    terms = []
    for count, value in pairs:
        number = repr(value).removesuffix(".0")
        terms.append(number if count == 1 else f"{count}×{number}")
    text = ", ".join(terms)
    if len(text) <= _LONGEST_LABEL:
        return text
    whole_terms = text[:_SHORTENED_LABEL].rpartition(",")[0]
    checksum = zlib.crc32(text.encode())
    return f"{whole_terms}, … ({checksum:08x})"


class Spectrum(Matrix):
    """A matrix with the singular values that are listed. Any further ones are 0.

    Parameters
    ----------
    rows, columns : int
        The size of the matrix.
    values : list
        The singular values. An entry is a number, or a pair [count, value] that repeats one: `[3, [10, 0.5]]` is a 3
        and ten halves. In a sweep, the whole list is one value of the parameter.
    rotate : bool
        Whether the singular vectors are uniformly random. If not, the matrix is diagonal.
    basis : {"coordinate", "walsh", "cosine", "kronecker"}, optional
        Take the singular vectors on both sides from this basis, whatever `rotate` says.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    psd : bool
        Whether both sides have the same singular vectors. The matrix is then symmetric and positive semidefinite, and
        `values` are its eigenvalues.
    """

    kind: Literal["spectrum"] = "spectrum"
    rows: int = Field(ge=1, description="rows")
    columns: int = Field(ge=1, description="columns")
    values: tuple[float | tuple[int, float], ...] = Field(
        min_length=1, description="singular values, or [count, value] pairs; the list is one value, not an axis"
    )
    rotate: bool = option(True, "random singular vectors; false leaves the matrix diagonal")
    basis: BasisName | None = option(None, "the singular vectors on both sides, in place of what `rotate` gives")
    instance: int = instance_number()
    psd: bool = option(False, "symmetric and positive semidefinite, with `values` as its eigenvalues")

    @field_validator("values", mode="before")
    @classmethod
    def _read_pairs(cls, values: Any) -> Any:
        """Return `values` with each entry checked and converted. What is not a tuple is left for pydantic to refuse."""
        if not isinstance(values, tuple):
            return values
        return tuple(_read_entry(entry) for entry in values)

    def _pairs(self) -> list[tuple[int, float]]:
        """Return `values` with every entry as a pair (count, value)."""
        return [entry if isinstance(entry, tuple) else (1, entry) for entry in self.values]

    @model_validator(mode="after")
    def _values_fit(self) -> Self:
        """Refuse a list with no singular value, or with more than a matrix of this shape has."""
        listed = sum(count for count, _ in self._pairs())
        most = min(self.shape())
        if not 0 < listed <= most:
            raise ValueError(f"`values` lists {listed}, and this shape takes 1 to {most} singular values")
        return self

    @model_validator(mode="after")
    def _psd_is_square(self) -> Self:
        """Refuse a positive semidefinite matrix that is not square."""
        if self.psd and self.rows != self.columns:
            raise ValueError(f"`psd: true` takes as many rows as columns, and not {self.rows} and {self.columns}")
        return self

    def parameter_columns(self, name: str = "") -> Iterator[tuple[str, Scalar, bool]]:
        """Yield the parameter columns as any component does, but with `values` as short text, such as "3, 10×0.5"."""
        for column, value, is_worth_a_column in super().parameter_columns(name):
            field_name = column.rpartition(".")[2]
            if field_name == "values":
                value = _label(self._pairs())
            yield column, value, is_worth_a_column

    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def build(self, rng: Generator) -> Arrays:
        """Return the matrix U·diag(σ)·Vᵀ, for the listed singular values σ.

        U and V are the first vectors of the named `basis`. Without one they are random if `rotate`, and otherwise the
        matrix is diagonal. With `psd`, V is U.
        """
        counts, values = zip(*self._pairs(), strict=True)
        sigma = np.repeat(values, counts)
        if self.psd:
            Q = self.eigenvectors(len(sigma), rng)
            return Arrays(symmetrised((Q * sigma) @ Q.T))
        if self.basis is None:
            return _with_singular_values(sigma, self.shape(), self.rotate, rng)
        U = leading_vectors(self.basis, self.rows, len(sigma))
        V = leading_vectors(self.basis, self.columns, len(sigma))
        return Arrays((U * sigma) @ V.T)

    def eigenvectors(self, count: int, rng: Generator) -> Array:
        """Return the leading eigenvectors that the matrix has with `psd`.

        Parameters
        ----------
        count : int
            How many are wanted.
        rng : numpy.random.Generator
            What they are drawn from, if they are random.

        Returns
        -------
        array of shape (rows, count)
            Orthonormal columns.
        """
        if self.basis is None and self.rotate:
            return haar_frame(self.rows, count, rng)
        return leading_vectors(self.basis or "coordinate", self.rows, count)


class _HeadAndTail(Matrix):
    """A matrix whose first `head` singular values equal 1, and whose others decay as the method `tail` says."""

    rows: int = Field(default=320, ge=1, description="rows")
    columns: int = Field(default=160, ge=1, description="columns")
    head: int = Field(default=10, ge=0, description="how many singular values equal 1")
    rotate: bool = Field(default=True, description="random singular vectors; false leaves the matrix diagonal")
    instance: int = instance_number()

    @model_validator(mode="after")
    def _head_fits(self) -> Self:
        """Refuse a head of more singular values than the matrix has."""
        if self.head > min(self.shape()):
            raise ValueError(f"head = {self.head} exceeds the {min(self.shape())} singular values")
        return self

    @abstractmethod
    def tail(self, j: Array) -> Array:
        """Return the j-th singular value after the head, for each j = 1, 2, … in the array."""

    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    def build(self, rng: Generator) -> Arrays:
        """Return the matrix with `head` singular values equal to 1, and the others as the method `tail` gives them."""
        tail_length = min(self.shape()) - self.head
        tail = self.tail(np.arange(1.0, tail_length + 1))
        sigma = np.concatenate([np.ones(self.head), tail])
        return _with_singular_values(sigma, self.shape(), self.rotate, rng)


class PolynomialTail(_HeadAndTail):
    """`head` singular values equal to 1, then (j+1)^(−power) for j = 1, 2, …

    Parameters
    ----------
    rows, columns : int
        The size of the matrix.
    head : int
        How many singular values equal 1.
    rotate : bool
        Whether the singular vectors are uniformly random. If not, the matrix is diagonal.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    power : float
        The rate of decay.
    """

    kind: Literal["polynomial_tail"] = "polynomial_tail"
    power: float = Field(default=1.0, ge=0, description="rate of decay")

    def tail(self, j: Array) -> Array:
        """Return (j+1)^(−power), the j-th singular value after the head."""
        return (j + 1) ** -self.power


class ExponentialTail(_HeadAndTail):
    """`head` singular values equal to 1, then 10^(−rate·j) for j = 1, 2, …

    Parameters
    ----------
    rows, columns : int
        The size of the matrix.
    head : int
        How many singular values equal 1.
    rotate : bool
        Whether the singular vectors are uniformly random. If not, the matrix is diagonal.
    instance : int
        Which random instance to make. The sweep's seed changes the trials, not the instance.
    rate : float
        How many decades each singular value of the tail lies below the one before.
    """

    kind: Literal["exponential_tail"] = "exponential_tail"
    rate: float = Field(default=0.1, ge=0, description="decades lost per singular value")

    def tail(self, j: Array) -> Array:
        """Return 10^(−rate·j), the j-th singular value after the head."""
        return 10.0 ** (-self.rate * j)
