"""The base of the experiments that draw one sketch in each trial."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from pydantic import Field, model_validator

from resketch.components import option
from resketch.experiments.base import (
    BYTES_PER_NUMBER,
    SECONDS_PER_MULTIPLICATION,
    Cost,
    Experiment,
    Facts,
    Trial,
    is_our_field,
)
from resketch.problems.base import Input
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.sketches.outcomes import properties
from resketch.sketches.workspace import WORKSPACE
from resketch.solvers.sparse import Basis, SparseBasis, should_stay_sparse
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches import Operator

SKETCH_FACTS = {
    "n": "rows of the sketch",
    "isotropy_error": "for a sketch that lists its outcomes, the largest entry of |E[ΩΩᵀ] − I|",
    "sure_injectivity": "likewise, the α that every outcome keeps on every vector",
    "line_failure": "likewise in the plane, the least ρ for which it is a (1, 1, ρ)-injection",
}
_MOST_ROWS_FOR_PROPERTIES = 256
"""The isotropy and injectivity of listed outcomes take an n×n matrix for each, so they need a small n."""

# The size of a block decides which stream a trial draws from, so a change to these four changes the trials.
_TRIALS_IN_A_BLOCK = 32
_TRIALS_IN_A_BLOCK_OF_TINY_SKETCHES = 4096
_MOST_ROWS_OF_A_TINY_SKETCH = 64
_NUMBERS_IN_A_BLOCK = 5 << 16

_MULTIPLICATIONS_PER_DRAWN_ENTRY = 150.0
"""To draw one entry of a dense sketch takes about as long as this many multiplications."""
_MULTIPLICATIONS_PER_ENTRY_OF_A_SOLVE = 30.0
"""What a small solve spends on each entry of its matrix besides the factorisation, as on copies."""


class SketchExperiment(Experiment):
    """The base of experiments that draw one sketch per trial. Its size is `k`, or `oversampling` times the rank.

    Parameters
    ----------
    sketch : Sketch or str
        The law of the n×k matrix Ω.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling·rank⌉.

    Notes
    -----
    A subclass defines `dimensions` and `measure`, which give it `literal` and `facts`. It may add a `fast` path, for
    which `sketched_bases` and `operators` supply the draws.
    """

    sketch: Sketch = Field(description="the law of Ω")
    k: int | None = Field(default=None, ge=1, description="sketch size; a sketch of fixed width needs none")
    oversampling: float | None = option(None, "in place of k, for k = ⌈oversampling·rank⌉", gt=0, le=1e9)

    @model_validator(mode="after")
    def _settle_k(self) -> Self:
        self.check_size()
        return self

    def check_size(self) -> None:
        """Raise `ValueError` unless the size is given in just one way. Clear it if the sketch has a fixed width."""
        has_oversampling = self._exact_oversampling() is not None
        if has_oversampling and self.k:
            raise ValueError("give `k` or `oversampling`, not both")
        if self.sketch.fixed_width:
            object.__setattr__(self, "k", None)  # the model is frozen
            if has_oversampling:
                object.__setattr__(self, "oversampling", None)
        elif self.k is None and not has_oversampling:
            raise ValueError(f"sketch '{self.sketch.kind}' needs a size: add `k` or `oversampling`")

    def _exact_oversampling(self) -> Fraction | None:
        """Return `oversampling` as the decimal that was written, so that 1.1 × 50 is 55, or None if there is none."""
        if self.oversampling and is_our_field(type(self), "oversampling"):
            return Fraction(repr(self.oversampling))
        return None

    def sketched_rank(self) -> int:
        """Return the rank that `oversampling` multiplies."""
        return min(self.dimensions())

    def _k_for_rank(self, rank: int) -> int:
        """Return the k that goes with this rank. A forecast passes its guess of the rank, and so reads no data."""
        oversampling = self._exact_oversampling()
        if oversampling:
            return max(1, math.ceil(oversampling * rank))
        return self.k or 1

    @property
    def size(self) -> int:
        """The k that is passed to the sketch. One of fixed width ignores it."""
        if self._exact_oversampling():
            return self._k_for_rank(self.sketched_rank())
        return self.k or 1

    def settled(self) -> Self:
        """Return the cell with `oversampling` replaced by the k that it stands for."""
        if self._exact_oversampling():
            return self.model_copy(update={"k": self.size, "oversampling": None})
        return self

    @abstractmethod
    def dimensions(self) -> tuple[int, int]:
        """Return the sketch's number of rows, and the number of columns that it is applied to."""

    @abstractmethod
    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return one trial's metrics, with the optional ones in `record`, from the sketch as a dense n×k matrix."""

    def law(self) -> Sketch:
        """Return the sketch as this experiment uses it: scaled for its norm, or fitted to its data."""
        return self.sketch

    def operators(self, block: Block) -> Iterator["Operator"]:
        """Return the sketch of each of the block's trials."""
        n, _ = self.dimensions()
        return self.law().draws(n, self.size, block.count, block.rng(self))

    def sketched_bases(self, U: Basis, block: Block) -> Array:
        """Return a stack of ΩᵀU, one for each trial of the block, for an orthonormal U.

        A matrix of the stack need only have the right law, and may be rotated from the left into fewer rows.
        """
        law = self.law()
        needs_the_entries_of_U = type(law).sketch_basis is Sketch.sketch_basis  # the default, which multiplies U
        if isinstance(U, SparseBasis) and needs_the_entries_of_U:
            return np.stack([U.sketched(omega.apply_sparse, omega.sparse_format) for omega in self.operators(block)])
        # A rotation-invariant sketch reads only the shape of U, so a sparse basis will do as well as an array.
        return law.sketch_basis(cast(Array, U), self.size, block.count, block.rng(self))

    def literal(self, block: Block) -> Iterator[Trial]:
        """Yield the metrics of each of the block's sketches, formed as a dense matrix."""
        for omega in self.operators(block):
            yield self.measure(omega.dense(), block.record)

    def listed_outcomes(self) -> list[tuple[float, Array]] | None:
        """Return each value of Ω with its probability, if the sketch lists them and nothing else is random."""
        return self.law().own_outcomes(self.dimensions()[0], self.size)

    def facts(self) -> Facts:
        """Return the sketch's number of rows n, and its `guarantee`, which classes it as an embedding or an injection.

        If Ω takes few enough values to list, the facts include the metrics of each and, for a small n, the sketch's
        exact isotropy and injectivity. It raises `Skip` if the sketch cannot have this size.
        """
        n, _ = self.dimensions()
        law = self.law()
        law.check(n, self.size)
        law.try_a_draw(n, self.size)
        facts: Facts = {"n": n, "guarantee": law.guarantee}
        outcomes = self.listed_outcomes()
        if outcomes is not None:
            facts["outcomes"] = [{"probability": p, **self.measure(omega, ())} for p, omega in outcomes]
            if n <= _MOST_ROWS_FOR_PROPERTIES:
                facts |= properties(outcomes)
        return facts

    def block_size(self) -> int:
        """Return the largest power of two of trials whose sketched matrices fit in a processor's cache together.

        A sketch has n rows, and is applied to m columns. One that makes many draws in one array operation gets much
        larger blocks if n is tiny.
        """
        n, m = self.dimensions()
        is_tiny = self.sketch.vectorised and n <= _MOST_ROWS_OF_A_TINY_SKETCH
        most = _TRIALS_IN_A_BLOCK_OF_TINY_SKETCHES if is_tiny else _TRIALS_IN_A_BLOCK
        numbers_in_a_trial = max(self.sketch.width(n, self.size) * m, n // 4)  # ΩᵀU, or a sparse Ω's own indices
        trials = max(1, min(most, _NUMBERS_IN_A_BLOCK // numbers_in_a_trial))
        return 1 << (trials.bit_length() - 1)  # rounded down to a power of two

    def _describe_reduction(self, shortcut: str) -> str:
        """Return the words `shortcut`, which describe a fast path, and add rotation invariance if the sketch has it.

        For such a sketch, `sketched_bases` draws ΩᵀU directly, which is a further shortcut.
        """
        if self.sketch.rotation_invariant:
            return f"{shortcut}; rotation invariance of the sketch"
        return shortcut

    def _forecast_width(self, n: int, rank: int) -> int:
        """Return the sketch's number of columns as a forecast takes it. A fixed width is at most about n."""
        if self.sketch.fixed_width:
            return n + 1
        return self.sketch.width(n, self._k_for_rank(rank))

    def _seconds_of_overhead(self, k: int, m: int) -> float:
        """Return the time that a fast trial takes however small its k×m sketched matrix is."""
        if not self.sketch.vectorised:
            return 1e-4  # each trial is drawn by Python
        if min(k, m - 1) <= 1:
            return 1e-7  # a closed form serves the whole block
        return 1e-5  # each trial is a call of LAPACK

    def _dense_cost(self, n: int, m: int, entries: float, literal: bool, rank: int | None = None) -> Cost:
        """Return the rough time and memory for sketching a dense input, on the `literal` path or the fast one.

        The sketch has n rows and is applied to m columns, and the input has so many `entries` in all. `rank` is a guess
        of what `oversampling` multiplies, by default m. The bare factors are rough counts of copies and of passes.
        """
        k = self._forecast_width(n, rank or m)
        shorter_side = min(m, entries / m)
        setup_seconds = 6 * entries * shorter_side * SECONDS_PER_MULTIPLICATION  # one SVD
        numbers_in_memory = 3.5 * entries + 7 * shorter_side * m  # the input, and that SVD's factors and workspace
        solve_multiplications = k * m * (min(k, m) + _MULTIPLICATIONS_PER_ENTRY_OF_A_SOLVE)
        if literal:
            multiplications = k * entries + _MULTIPLICATIONS_PER_DRAWN_ENTRY * n * k + 20 * solve_multiplications
            seconds = 1e-4 + multiplications * SECONDS_PER_MULTIPLICATION
            numbers_in_memory = numbers_in_memory + 4 * n * k + 4 * k * m
        else:
            multiplications = self.sketch.multiplications(n, k, m) + solve_multiplications
            seconds = self._seconds_of_overhead(k, m) + multiplications * SECONDS_PER_MULTIPLICATION
            numbers_in_memory = numbers_in_memory + 4 * k * m + self.sketch.numbers_held(n, k, m)
        return Cost(seconds, BYTES_PER_NUMBER * numbers_in_memory, setup_seconds)

    def _sparse_cost(self, given: Input, n: int, m: int, literal: bool, rank: int) -> Cost:
        """Return the rough time and memory for sketching a sparse input, on the `literal` path or the fast one.

        The sketch has n rows and is applied to m columns of `given`, which is factorised through its m×m Gram matrix.
        `rank` is a guess of what `oversampling` multiplies. The bare factors are rough counts of copies and of passes.
        """
        entries = (given.entries() or 0) + max(given.shape())  # an empty row costs something too
        k = self._forecast_width(n, rank)
        # A stored entry costs about as much as 8 dense ones. A sketch that `fills_in` gains nothing from sparsity.
        equivalent_dense_columns = m if self.sketch.fills_in else min(m, 8 * entries // n + 1)
        multiplications = self.sketch.multiplications(n, k, equivalent_dense_columns)
        multiplications += k * m * (m + _MULTIPLICATIONS_PER_ENTRY_OF_A_SOLVE)
        numbers_in_memory = 10 * entries + 9 * m * m + 5 * k * m + 4.0 * WORKSPACE
        if literal:
            multiplications += _MULTIPLICATIONS_PER_DRAWN_ENTRY * n * k + 10.0 * k * entries
            numbers_in_memory += 4 * n * k
        else:
            numbers_in_memory += self.sketch.numbers_held(n, k, m)
        seconds = 1e-3 + multiplications * SECONDS_PER_MULTIPLICATION
        setup_seconds = 5e-7 * entries + 1e-9 * m**3  # the Gram matrix, and its factorisation
        return Cost(seconds, BYTES_PER_NUMBER * numbers_in_memory, setup_seconds)


def is_held_sparse(given: Input) -> bool:
    """Return whether an input will be kept sparse, judging by what it says of itself before it is built."""
    return should_stay_sparse(given.shape(), given.entries())
