"""What an experiment must offer."""

import math
from abc import abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Self, cast

import numpy as np
from pydantic import Field, model_validator

from resketch.components import Component, families, option
from resketch.components.shortcuts import drop_outdated
from resketch.problems.base import Input
from resketch.randomness import Block
from resketch.sketches import Sketch
from resketch.sketches.outcomes import properties
from resketch.sketches.workspace import WORKSPACE
from resketch.solvers.sparse import Basis, SparseBasis, is_worth_keeping
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches import Operator

Trial = Mapping[str, float]
Facts = dict[str, Any]

SECONDS_PER_MULTIPLICATION = 1.5e-10
_OVERSAMPLING = "in place of k, for k = ⌈oversampling·rank⌉"
SKETCH_FACTS = {
    "n": "rows of the sketch",
    "isotropy_error": "for a sketch that lists its outcomes, the largest entry of |E[ΩΩᵀ] − I|",
    "sure_injectivity": "likewise, the α that every outcome keeps on every vector",
    "line_failure": "likewise in the plane, the least ρ for which it is a (1, 1, ρ)-injection",
}
_BESIDE_THE_TRIAL = {
    *("facts", "reduction", "cost", "family", "block_size", "is_valid", "settled", "input_names"),
    *("law", "size", "check_size", "sketched_rank", "sketched_bases", "vectors", "from_images", *dir(Component)),
}
"""The methods that a subclass can replace and keep a fast path: they make no trial, or both paths obey them."""


def collect(trials: Iterable[Trial]) -> dict[str, Array]:
    """Turn a row per trial into an array per metric."""
    rows = list(trials)
    return {metric: np.array([row[metric] for row in rows], dtype=float) for metric in rows[0]}


def rounding_fact(errors: Mapping[str, float], least: float) -> Facts:
    """The fact `rounding`, of the metrics whose relative error is above `least`."""
    large = {metric: float(error) for metric, error in errors.items() if error > least}
    return {"rounding": large} if large else {}


@dataclass(frozen=True)
class Cost:
    """A rough forecast. It sizes batches and resource requests, and never changes a value."""

    trial: float
    """Seconds per trial."""
    memory: float
    """Bytes."""
    setup: float = 0.0
    """Seconds spent once in a job on the cell's input."""
    shared: float = 0.0
    """Seconds per trial spent once for the cell's whole `family`."""


class Experiment(Component):
    """One cell: the parameters of a random computation, and the metrics that each trial of it gives."""

    metrics: ClassVar[dict[str, str]]
    """Each metric's name and axis label. The first is the one plotted by default."""
    optional_metrics: ClassVar[dict[str, str]] = {}
    """Those that a sweep may ask for with `record`."""
    fact_names: ClassVar[dict[str, str] | None] = None
    """The numbers among its facts, which claims may use, each with its meaning. If they are not listed, a wrong
    name in a claim is found only after the trials."""
    unbounded: ClassVar[frozenset[str]] = frozenset()
    """The metrics that are +∞ in a trial that fails. All others must be finite."""
    example: ClassVar[dict[str, Any]] = {}
    """Parameters of a small cell, for `resketch contract`."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        """A subclass that defines its trials in its own way must not inherit a fast path that would bypass them."""
        super().__pydantic_init_subclass__(**kwargs)
        if drop_outdated(cls, Experiment, ["fast"], _BESIDE_THE_TRIAL):
            cls.reduction = Experiment.reduction  # type: ignore[method-assign]

    @classmethod
    def lacking(cls) -> str | None:
        named = isinstance(metrics := getattr(cls, "metrics", None), dict) and metrics
        return super().lacking() or (None if named else '`metrics: ClassVar = {"name": "axis label"}`')

    @classmethod
    def input_names(cls) -> list[str]:
        """The parameters that make up its input, as against the method that is run on it."""
        return [name for name, family in families(cls).items() if issubclass(family, Input)]

    @abstractmethod
    def facts(self) -> Facts:
        """What theory needs to know of the instance, as plain data. Raises `Skip` if the cell has no meaning.

        Besides numbers it may hold `limits`, each metric's least and greatest possible value or None; `laws`, each
        metric's distribution in scipy.stats; and `basis`, a number that changes with any choice of LAPACK's on
        which the trials depend. `rounding` gives the relative error that double precision leaves in a metric, where
        that is unusually large, and `deterministic` says that nothing is random.
        """

    @abstractmethod
    def literal(self, block: Block) -> Iterator[Trial]:
        """The block's trials, one by one, by the definition."""

    def fast(self, block: Block) -> dict[str, Array]:
        """The block's trials by an exact reduction."""
        return collect(self.literal(block))

    def jointly(self, cells: Sequence[Self], block: Block, wanted: range) -> list[dict[str, Array]] | None:
        """Some trials of the block for each cell of this one's `family`, if they are made in one go. Else None."""
        return None

    def reduction(self) -> str | None:
        """What `fast` does, for the provenance. None if it only calls `literal`."""
        return None

    def is_valid(self, metric: str, values: Array | float) -> Any:
        return np.isfinite(values) | (np.isposinf(values) & (metric in self.unbounded))

    def settled(self) -> Self:
        """The cell that is really run, with the parameters filled in that only its data can give."""
        return self

    def block_size(self) -> int:
        """Trials per random stream: a power of two that depends on this cell alone."""
        return 1

    def family(self) -> Hashable:
        """Cells of one family share work on each trial, and are run together."""
        return self

    def cost(self, literal: bool) -> Cost:
        return Cost(trial=1e-3, memory=0)


class SketchExperiment(Experiment):
    """The base of experiments that draw one sketch per trial. Its size is `k`, or `oversampling` times the rank."""

    sketch: Sketch = Field(description="the law of Ω")
    k: int | None = Field(default=None, ge=1, description="sketch size; a sketch of fixed width needs none")
    oversampling: float | None = option(None, _OVERSAMPLING, gt=0, le=1e9)

    @model_validator(mode="after")
    def _settle_k(self) -> Self:
        self.check_size()
        return self

    def check_size(self) -> None:
        if self._multiple() and self.k:
            raise ValueError("give `k` or `oversampling`, not both")
        if self.sketch.fixed_width:
            for name in ("k", "oversampling")[: 2 if self._multiple() else 1]:
                object.__setattr__(self, name, None)
        elif self.k is None and not self._multiple():
            raise ValueError(f"sketch '{self.sketch.kind}' needs a size: add `k` or `oversampling`")

    def _multiple(self) -> Fraction | None:
        """Exact, so that 1.1 × 50 is 55. A subclass may have a field of that name and of another meaning."""
        ours = self.oversampling and type(self).model_fields["oversampling"].description == _OVERSAMPLING
        return Fraction(repr(self.oversampling)) if ours else None

    def sketched_rank(self) -> int:
        """What `oversampling` multiplies."""
        return min(self.dimensions())

    def _k(self, rank: int) -> int:
        """The k that goes with this rank. A forecast passes its guess of the rank, and reads no data."""
        return max(1, math.ceil(multiple * rank)) if (multiple := self._multiple()) else self.k or 1

    @property
    def size(self) -> int:
        """The k that is passed to the sketch. One of fixed width ignores it."""
        return self._k(self.sketched_rank()) if self._multiple() else self.k or 1

    def settled(self) -> Self:
        return self.model_copy(update={"k": self.size, "oversampling": None}) if self._multiple() else self

    @abstractmethod
    def dimensions(self) -> tuple[int, int]:
        """The sketch's number of rows, and the number of columns that it is applied to."""

    @abstractmethod
    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """One trial's metrics, from the sketch as a dense matrix."""

    def law(self) -> Sketch:
        """The sketch as this experiment scales it."""
        return self.sketch

    def operators(self, block: Block) -> Iterator["Operator"]:
        n = self.dimensions()[0]
        return self.law().draws(n, self.size, block.count, block.rng(self))

    def sketched_bases(self, U: Basis, block: Block) -> Array:
        """ΩᵀU for each trial of the block, for an orthonormal U."""
        law = self.law()
        if isinstance(U, SparseBasis) and type(law).sketch_basis is Sketch.sketch_basis:
            return np.stack([U.sketched(omega.apply_sparse, omega.sparse_format) for omega in self.operators(block)])
        return law.sketch_basis(cast(Array, U), self.size, block.count, block.rng(self))  # ours read just its shape

    def literal(self, block: Block) -> Iterator[Trial]:
        for omega in self.operators(block):
            yield self.measure(omega.dense(), block.record)

    def listed_outcomes(self) -> list[tuple[float, Array]] | None:
        """Every value of Ω with its probability, if `measure` then gives every value of a trial."""
        return self.law().own_outcomes(self.dimensions()[0], self.size)

    def facts(self) -> Facts:
        n, law = self.dimensions()[0], self.law()
        law.check(n, self.size)
        facts: Facts = {"n": n, "guarantee": law.guarantee}
        law.try_a_draw(n, self.size)
        if (outcomes := self.listed_outcomes()) is not None:
            facts["outcomes"] = [{"probability": p, **self.measure(omega, ())} for p, omega in outcomes]
            facts |= properties(outcomes) if n <= 256 else {}
        return facts

    def block_size(self) -> int:
        n, m = self.dimensions()
        most = 4096 if self.sketch.vectorised and n <= 64 else 32
        fitting = max(1, min(most, (5 << 16) // max(self.sketch.width(n, self.size) * m, n // 4)))
        return 1 << (fitting.bit_length() - 1)

    def _basis_reduction(self, basis: str) -> str:
        return basis + ("; rotation invariance of the sketch" if self.sketch.rotation_invariant else "")

    def _sketching_cost(self, n: int, m: int, held: float, literal: bool, rank: int | None = None) -> Cost:
        """For a sketch with n rows applied to m columns of a dense input that holds `held` numbers."""
        k = n + 1 if self.sketch.fixed_width else self.sketch.width(n, self._k(rank or m))
        solve = k * m * (min(k, m) + 30.0)
        setup = 6 * held * min(m, held / m) * SECONDS_PER_MULTIPLICATION
        factorising = 3.5 * held + 7 * min(m, held / m) * m
        if literal:
            work = k * held + 150.0 * n * k + 20 * solve
            return Cost(1e-4 + work * SECONDS_PER_MULTIPLICATION, 8.0 * (factorising + 4 * n * k + 4 * k * m), setup)
        overhead = 1e-4 if not self.sketch.vectorised else 1e-7 if min(k, m - 1) <= 1 else 1e-5
        work = self.sketch.multiplications(n, k, m) + solve
        memory = factorising + 4 * k * m + self.sketch.numbers_held(n, k, m)
        return Cost(overhead + work * SECONDS_PER_MULTIPLICATION, 8.0 * memory, setup)

    def _sparse_cost(self, given: Input, n: int, m: int, literal: bool, rank: int) -> Cost:
        """Likewise for a sparse input, which is factorised through its m×m Gram matrix."""
        entries = (given.entries() or 0) + max(given.shape())
        k = n + 1 if self.sketch.fixed_width else self.sketch.width(n, self._k(rank))
        applying = self.sketch.multiplications(n, k, m if self.sketch.fills_in else min(m, 8 * entries // n + 1))
        work = applying + k * m * (m + 30.0) + literal * (150.0 * n * k + 10.0 * k * entries)
        numbers = 10 * entries + 9 * m * m + 5 * k * m + 4.0 * WORKSPACE
        numbers += 4 * n * k if literal else self.sketch.numbers_held(n, k, m)
        return Cost(1e-3 + work * SECONDS_PER_MULTIPLICATION, 8.0 * numbers, 5e-7 * entries + 1e-9 * m**3)


def is_held_sparse(given: Input) -> bool:
    """By what it says of itself, before it is built."""
    return is_worth_keeping(given.shape(), given.entries())
