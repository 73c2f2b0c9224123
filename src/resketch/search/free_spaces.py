"""Families of inputs in which the optimiser moves every entry of some vectors."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from resketch.problems import Arrays
from resketch.search import descriptions
from resketch.search.candidates import (
    Candidate,
    runs,
    with_arrays,
)
from resketch.search.spaces import Space, Steps, _scales, simpler_spectra
from resketch.values import Array


def simpler_vectors(vectors: Array) -> Iterator[Array]:
    """Signs, then few digits, each with the small entries left out."""
    scaled = vectors / vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])]
    yield from (np.sign(scaled) * (np.abs(scaled) > cut) for cut in (0.9, 0.5, 0.25, 0.1))
    yield from (np.round(scaled, digits) for digits in (1, 2, 3))


class _Vectors(Space):
    """Its first numbers are the entries of some vectors. Any others lie between 0 and 1."""

    spread = 0.4

    def __init__(self, n: int, count: int, others: int) -> None:
        self.n, self.count, self.size = n, count, n * count + others

    @abstractmethod
    def made_of(self, vectors: Array, others: Array, digits: int) -> Iterator[Candidate]:
        """The input, then simpler ones with the same vectors."""

    def _parts(self, x: Array) -> tuple[Array, Array]:
        return x[: self.n * self.count].reshape(self.n, self.count), x[self.n * self.count :]

    def at(self, x: Array) -> Candidate:
        vectors, others = self._parts(x)
        return next(self.made_of(np.linalg.qr(vectors)[0], others, 17))

    def start(self, rng: Generator) -> Array:
        return np.concatenate(
            [0.5 * rng.standard_normal(self.n * self.count), super().start(rng)[self.n * self.count :]]
        )

    def excess(self, x: Array) -> float:
        return super().excess(self._parts(x)[1])

    def simpler(self, x: Array) -> Iterator[Candidate]:
        vectors, others = self._parts(x)
        for plain in simpler_vectors(np.linalg.qr(vectors)[0]):
            if np.linalg.cond(plain) < 100:
                yield from self.made_of(plain, others, 1)


class Spans(_Vectors):
    def __init__(self, n: int, r: int) -> None:
        super().__init__(n, r, 0)

    def made_of(self, vectors: Array, others: Array, digits: int) -> Iterator[Candidate]:
        yield with_arrays("subspace", Arrays(vectors), descriptions.free_subspace(vectors), [vectors])


class Regressions(_Vectors):
    """The columns of A, and the residual."""

    def __init__(self, n: int, d: int) -> None:
        super().__init__(n, d + 1, 2)

    def made_of(self, vectors: Array, others: Array, digits: int) -> Iterator[Candidate]:
        for signal, smallest in [(1.0, 1.0)] * (digits == 1) + [_scales(others, digits)]:
            A = vectors[:, :-1] * np.geomspace(1, smallest, self.count - 1)
            b = signal * A.sum(axis=1) + vectors[:, -1]
            words = descriptions.free_problem(A, signal, vectors[:, -1])
            yield with_arrays("problem", Arrays(A, b), words, [A, b])


class Matrices(_Vectors):
    """Steps in the spectrum, and the leading singular vectors: on the right, and if `both` then on the left as well."""

    def __init__(self, shape: tuple[int, int], count: int, both: bool) -> None:
        self.steps, self.both = Steps(shape, None), both
        super().__init__(shape[1] + shape[0] * both, count, self.steps.size)

    def _completed(self, vectors: Array) -> Array:
        return np.asarray(np.linalg.qr(vectors, mode="complete")[0][:, : min(self.steps.shape)])

    def made_of(self, vectors: Array, others: Array, digits: int) -> Iterator[Candidate]:
        (rows, columns), exact = self.steps.shape, self.steps.values(others)
        V = self._completed(vectors[:columns])
        U = self._completed(vectors[columns:]) if self.both else np.eye(rows, len(exact))
        spectra = {tuple(values): values for values in ([*simpler_spectra(exact)][:8] if digits == 1 else [exact])}
        for values in spectra.values():
            words = descriptions.free_matrix(self.steps.shape, runs(values), V[:, : self.count])
            arrays = Arrays((U * values) @ V.T)
            yield with_arrays("matrix", arrays, words, [vectors, np.array(runs(values))])
