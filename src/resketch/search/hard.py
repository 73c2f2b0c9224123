"""The inputs that are known to be hard for one sketch or another. Each is one that any sweep can name."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from resketch.problems import (
    Aligned,
    CoordinateSubspace,
    CosineSubspace,
    KroneckerSubspace,
    Polygon,
    Ramp,
    Series,
    Terms,
    Triangle,
    WalshSubspace,
)
from resketch.problems.features import GRID
from resketch.search import descriptions
from resketch.search.candidates import BASES, Candidate, with_spectrum


def matrices(shape: tuple[int, int], rank: int, k: int, vectors_matter: bool) -> Iterator[Candidate]:
    """Steps at the rank and at the sketch's size, flat and decaying spectra; then a few of those in each basis."""
    size, first = min(shape), "coordinate" if vectors_matter else None

    def step(head: int, tail: float) -> Any:
        return np.where(np.arange(size) < head, 1.0, tail)

    for head, tail in itertools.product(sorted({1, rank, rank + 1, k, 2 * k}), (1e-3, 0.1, 0.5, 0.8)):
        if head < size:
            yield with_spectrum(shape, step(head, tail), first)
    for power in (0, 0.5, 1):
        yield with_spectrum(shape, np.maximum(np.arange(1.0, size + 1) ** -power, 1e-3), first)
    for basis, tail in itertools.product(("walsh", "cosine", "kronecker", "random") * vectors_matter, (1e-3, 0.1, 0.5)):
        yield with_spectrum(shape, step(min(rank, size), tail), basis)


def subspaces(n: int, r: int) -> Iterator[Candidate]:
    kinds = (CoordinateSubspace, WalshSubspace, CosineSubspace, KroneckerSubspace)
    for number, (kind, name) in enumerate(zip(kinds, BASES, strict=True)):
        words = descriptions.subspace_in_basis(name, n, r)
        yield Candidate({"subspace": kind(n=n, r=r)}, words, 1 + number / 10)


def aligned(n: int, d: int, basis: Any, rows: int | None, signal: float, smallest: float = 1.0) -> Candidate:
    problem = Aligned(n=n, d=d, basis=basis, residual_rows=rows, signal=signal, smallest=smallest)
    words = descriptions.aligned_problem(problem)
    intricacy = 1 + [*BASES].index(basis) / 10 + (rows is not None) / 2 + (signal != 1) / 4 + (smallest < 1)
    return Candidate({"problem": problem}, words, intricacy + len(f"{signal:g}{smallest:g}") / 100)


def problems(n: int, d: int) -> Iterator[Candidate]:
    if d < n:
        for basis, rows, signal in itertools.product(BASES, (None, *sorted({1, min(d + 1, n - d), n - d})), (1.0, 1e3)):
            if (basis, rows) != ("coordinate", 1):  # that is the next vector
                yield aligned(n, d, basis, rows, signal)
        yield from (aligned(n, d, basis, None, 1.0, 1e-3) for basis in ("coordinate", "walsh") if d > 1)


def with_terms(terms: dict[int, float], features: int) -> Candidate:
    words = descriptions.sum_of_terms(terms, features)
    digits = sum(len(f"{value:g}") for value in terms.values())
    return Candidate(
        {"target": Terms(indices=tuple(terms), heights=tuple(terms.values()))}, words, len(terms) + digits / 100
    )


def with_slopes(slopes: tuple[float, ...]) -> Candidate:
    words = descriptions.polygon(slopes)
    return Candidate({"target": Polygon(slopes=slopes)}, words, 3 + len(set(slopes)))


def targets(features: int) -> Iterator[Candidate]:
    """Single features, decaying series, and a part that lies outside the features."""
    yield from (with_terms({index: 1.0}, features) for index in sorted({1, min(4, features), features}))
    if (far := min(2 * features, GRID // 2)) > features:
        yield from (with_terms({1: 1.0, far: height}, features) for height in (0.5, 2.0, 8.0))
    for decay in (1.0, 3.0):
        yield Candidate({"target": Series(decay=decay)}, descriptions.series(Series(decay=decay)), 3)
    yield Candidate({"target": Ramp()}, descriptions.RAMP, 2)
    yield Candidate({"target": Triangle()}, descriptions.TRIANGLE, 2.5)
