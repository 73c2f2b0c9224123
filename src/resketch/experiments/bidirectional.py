"""Lan and Yang's comparison: regress Y on XR (pOLS), and WY on WXR (bOLS).

Within a trial, cells that differ only in p1 or n1/n see the same Y, the same training rows and, for a sketch
of independent entries, nested columns of the same R. Their differences are therefore paired.
"""

import functools
from collections.abc import Hashable, Iterator
from typing import ClassVar, Literal, Self

import numpy as np
import scipy
from pydantic import Field, model_validator

from resketch.components import option
from resketch.errors import Skip
from resketch.experiments.base import SECONDS_PER_MULTIPLICATION, Cost, Experiment, Facts, Trial, collect
from resketch.experiments.protocols import FixedDesign, Holdout, fixed_design, holdout
from resketch.problems.base import Dataset
from resketch.randomness import Block
from resketch.sketches import Gaussian, IndependentColumns, Sketch
from resketch.solvers.penalized import ridge_solution
from resketch.solvers.rank import minimum_norm_solution, triangular_factor, well_conditioned
from resketch.values import Array


class Bidirectional(Experiment):
    """The loss of OLS after projecting the features (pOLS), and the rows as well (bOLS)."""

    kind: Literal["bidirectional"] = "bidirectional"
    dataset: Dataset = Field(description="X and Y")
    p1: int = Field(ge=1, description="number of projected features")
    row_fraction: float = Field(gt=0, le=1, description="n1/n")
    protocol: Literal["fixed_design", "holdout"] = Field(default="fixed_design", description="how the loss is measured")
    train_size: int | None = option(
        None, "holdout's training rows; by default the data set's own train_size, else 3/4 of the rows", ge=2
    )
    column_sketch: Sketch = option(Gaussian(), "the law of R")
    row_sketch: Sketch = option(Gaussian(), "the law of Wᵀ")
    ridge: float = option(0.0, "λ in ‖residual‖²/n + λ‖coefficients‖², for both estimators; 0 is OLS", ge=0)
    metrics: ClassVar = {"pols": "pOLS loss", "bols": "bOLS loss", "gap": "gap: bOLS − pOLS"}

    @model_validator(mode="after")
    def _settle_train_size(self) -> Self:
        if self.train_size and "protocol" not in self.model_fields_set:
            raise ValueError("`train_size` belongs to the holdout protocol: add `protocol: holdout`")
        if self.protocol != "holdout":
            object.__setattr__(self, "train_size", None)
        return self

    @property
    def _train_size(self) -> int | None:
        return self.train_size or getattr(self.dataset, "train_size", None)

    def _protocol(self) -> FixedDesign | Holdout:
        return holdout(self.dataset, self._train_size) if self.protocol == "holdout" else fixed_design(self.dataset)

    def family(self) -> Hashable:
        return self.dataset, self.protocol, self._train_size, self.column_sketch

    def facts(self) -> Facts:
        protocol = self._protocol()
        n1 = round(self.row_fraction * protocol.n)
        if n1 < 1:
            raise Skip(f"n1 = round({self.row_fraction} × {protocol.n}) is zero")
        for sketch, rows, width in (
            (self.column_sketch, protocol.p, self.p1),
            (self.row_sketch, protocol.n, n1),
        ):
            sketch.check(rows, width)
            if sketch.width(rows, width) != width:
                raise Skip(f"{sketch.kind} sets its own width, so it cannot project to p1 columns or n1 rows")
            sketch.try_a_draw(rows, width)
        return {"n1": n1, **protocol.facts()}

    def _trial(self, block: Block) -> "_Trial":
        return block.shared("trial", lambda: _Trial(self, self._protocol(), block))

    def literal(self, block: Block) -> Iterator[Trial]:
        trial = self._trial(block)
        sample, n, R = trial.sample, trial.protocol.n, trial.draw_R(self.p1)
        n1, Z = round(self.row_fraction * n), sample.X @ R
        W = self.row_sketch.draw(n, n1, trial.row_rng(self.row_sketch, n1)).dense().T
        plain, both = trial.solve(Z, sample.y, self.ridge), trial.solve(W @ Z, W @ sample.y, self.ridge)
        design = trial.protocol
        bias = trial.bias(Z, design.signal) if isinstance(design, FixedDesign) and not self.ridge else None
        yield _metrics(sample.literal_loss(R @ plain), sample.literal_loss(R @ both), bias)

    def fast(self, block: Block) -> dict[str, Array]:
        trial = self._trial(block)
        pols, bias = block.shared(("pols", self.p1, self.ridge), lambda: trial.fit(None, self.p1, self.ridge))
        bols, _ = trial.fit((self.row_sketch, round(self.row_fraction * trial.protocol.n)), self.p1, self.ridge)
        return collect([_metrics(pols, bols, bias)])

    def reduction(self) -> str:
        invariance = type(self.row_sketch) is Gaussian and self.protocol == "fixed_design"
        return "X factorised once; one QR for nested p1" + ("; rotation invariance of W" if invariance else "")

    def cost(self, literal: bool) -> Cost:
        n, p = self.dataset.shape()
        rows = min(n, self._train_size or n) if self.protocol == "holdout" else n
        n1, unit = self.row_fraction * rows, SECONDS_PER_MULTIPLICATION
        setup = 8.0 * n * p * min(n, p) * unit
        if literal:
            work = n1 * rows * (self.p1 + 150) + n * self.p1 * (p + 20 * self.p1)
            return Cost(work * unit, 8.0 * (5 * n * p + 3 * n1 * rows + 4 * n * self.p1), setup)
        width = min(self.p1, p, rows)
        slow = self.ridge or self.p1 > min(p, n1)
        own = 3e-4 + n1 * width * (30 * width if slow else 0.2 * (p + width)) * unit
        return Cost(own, 8.0 * (5 * n * p + 4 * (n1 + p) * self.p1), setup, 2e-3 + 6.0 * rows * p * width * unit)


def _metrics(pols: float, bols: float, bias: float | None) -> Trial:
    """`bias` is ‖(I − P_XR)Xβ‖²/n. Only its mean is published, as the B of the exact expectation."""
    return {"pols": pols, "bols": bols, "gap": bols - pols, **({} if bias is None else {"bias": bias})}


_RowSketch = tuple[Sketch, int] | None


class _Trial:
    """One trial's draws, and the factorisations that its cells share."""

    def __init__(self, cell: Bidirectional, protocol: FixedDesign | Holdout, block: Block) -> None:
        self.protocol, self.sketch = protocol, cell.column_sketch
        self.rng = functools.partial(Block(block.seed, block.number, 1).rng, cell.kind, cell.dataset)
        self.name = cell.protocol
        self.sample = protocol.sample(self.rng("sample", self.name, protocol.n))
        self._R: dict[int, Array] = {}
        self._rows: dict[_RowSketch, Array] = {None: self.sample.rows}
        self._triangles: dict[tuple[_RowSketch, int], tuple[Array, bool]] = {}

    def draw_R(self, width: int) -> Array:
        return self.sketch.draw(self.protocol.p, width, self.rng("R", self.sketch)).dense()

    def row_rng(self, sketch: Sketch, n1: int) -> np.random.Generator:
        return self.rng("W", self.name, sketch, n1)

    def solve(self, Z: Array, y: Array, ridge: float) -> Array:
        if ridge:
            return ridge_solution(Z, y, ridge * self.protocol.n)
        return minimum_norm_solution(Z, y, self.sample.scale)

    def bias(self, Z: Array, mean: Array) -> float:
        return float(np.sum((mean - Z @ self.solve(Z, mean, 0.0)) ** 2)) / self.protocol.n

    def fit(self, W: _RowSketch, p1: int, ridge: float) -> tuple[float, float | None]:
        """The loss with the rows sketched by W, or left alone; then also the bias, where Xβ is known."""
        if W is not None and W not in self._rows:
            self._rows[W] = self.sample.sketch_rows(*W, self.row_rng(*W))
        mean = self.sample.mean if W is None and not ridge else None
        if not ridge and (fitted := self._fit_nested(W, p1, mean)):
            return fitted
        R = self._coordinates(p1)
        Z, y = self._rows[W][:, :-1] @ R, self._rows[W][:, -1]
        return self.sample.loss(R @ self.solve(Z, y, ridge)), None if mean is None else self.bias(Z, mean)

    def _coordinates(self, width: int) -> Array:
        if width not in self._R:
            self._R[width] = self.sample.coordinates(self.draw_R(width))
        return self._R[width]

    def _fit_nested(self, W: _RowSketch, p1: int, mean: Array | None) -> tuple[float, float | None] | None:
        """Read the fit off the leading columns of a wider QR factorisation, if they are of full rank.

        The wider width is set by p1 alone, so not even the rounding depends on the sweep's other cells.
        """
        rows, sketch, width = self._rows[W], self.sketch, 16
        while width < p1:
            width *= 4
        width = self.protocol.rank if 2 * width > self.protocol.rank else width
        nested = isinstance(sketch, IndependentColumns) and sketch.nested and sketch.fits(self.protocol.p, width)
        if not nested or p1 > min(width, len(rows)):
            return None
        R = self._coordinates(width)
        if (W, width) not in self._triangles:
            T = triangular_factor(rows[:, :-1] @ R, rows[:, -1], *([] if mean is None else [mean]))
            full = min(width, len(rows))
            self._triangles[W, width] = np.asfortranarray(T), well_conditioned(T[:full, :full])
        T, all_sound = self._triangles[W, width]
        if not (all_sound or well_conditioned(T[:p1, :p1])) or abs(T[0, 0]) < 1e-8 * self.sample.scale:
            return None
        coefficients = scipy.linalg.lapack.dtrtrs(T[:p1, :p1], T[:p1, width])[0]
        bias = None if mean is None else float(T[p1:, -1] @ T[p1:, -1]) / self.protocol.n
        return self.sample.loss(R[:, :p1] @ coefficients), bias
