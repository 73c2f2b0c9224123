"""Lan and Yang's comparison: regress Y on XR (pOLS), and WY on WXR (bOLS).

Within a trial, cells that differ only in p1 or n1/n see the same Y, the same training rows and, for a sketch
of independent entries, nested columns of the same R. Their differences are therefore paired.
"""

import functools
import math
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from resketch.components import option
from resketch.errors import Skip
from resketch.experiments.base import SECONDS_PER_MULTIPLICATION, Cost, Experiment, Facts, Trial, collect
from resketch.experiments.projections import Draws
from resketch.experiments.protocols import FixedDesign, Protocol, fixed_design, holdout, observed
from resketch.problems.base import Dataset
from resketch.randomness import Block
from resketch.sketches import Gaussian, Sketch
from resketch.values import Array


class Bidirectional(Experiment):
    """The loss of OLS after projecting the features (pOLS), and the rows as well (bOLS)."""

    kind: Literal["bidirectional"] = "bidirectional"
    dataset: Dataset = Field(description="X and Y")
    p1: int | None = Field(default=None, ge=1, description="number of projected features")
    column_fraction: float | None = option(None, "in place of p1: ⌊fraction·p⌋", gt=0, le=1)
    row_fraction: float | None = Field(default=None, gt=0, le=1, description="n1/n")
    n1: int | None = option(None, "in place of row_fraction: the number of projected rows", ge=1)
    protocol: Literal["fixed_design", "holdout", "observed"] = Field(
        default="fixed_design", description="how the loss is measured"
    )
    train_size: int | None = option(
        None, "holdout's training rows; by default the data set's own train_size, else 3/4 of the rows", ge=2
    )
    column_sketch: Sketch = option(Gaussian(), "the law of R")
    row_sketch: Sketch = option(Gaussian(), "the law of Wᵀ")
    ridge: float = option(0.0, "λ in ‖residual‖²/n + λ‖coefficients‖², for both estimators; 0 is OLS", ge=0)
    metrics: ClassVar = {"pols": "pOLS loss", "bols": "bOLS loss", "gap": "gap: bOLS − pOLS"}
    optional_metrics: ClassVar = {"conditional_gap": "the gap's exact mean over a Gaussian W"}
    fact_names: ClassVar = {
        "n": "rows that are fitted",
        "p": "features",
        "n1": "projected rows",
        "p1": "projected features",
        "rank": "of X",
        "sigma": "fixed_design: the noise's σ",
        "bias_constant": "fixed_design: βᵀ(Σ + tr(Σ)·I)β, for Σ = XᵀX/n",
        "ols_loss": "observed: the mean squared residual of full OLS",
        "rows": "holdout: all rows",
    }
    example: ClassVar = {"dataset": {"kind": "synthetic", "n": 80, "p": 10}, "p1": 4, "row_fraction": 0.5}

    @model_validator(mode="after")
    def _settle(self) -> Self:
        for usual, other in (("p1", "column_fraction"), ("row_fraction", "n1")):
            if getattr(self, usual) is None and getattr(self, other) is None:
                raise ValueError(f"`{usual}` is missing. Add it, or `{other}` in its place")
            if getattr(self, usual) is not None and getattr(self, other) is not None:
                raise ValueError(f"`{other}` stands in place of `{usual}`. Keep one of them")
        if self.train_size and "protocol" not in self.model_fields_set:
            raise ValueError("`train_size` belongs to the holdout protocol: add `protocol: holdout`")
        if self.protocol != "holdout":
            object.__setattr__(self, "train_size", None)
        if self.protocol == "observed":
            object.__setattr__(self, "dataset", self.dataset.as_it_stands())
        return self

    @property
    def _train_size(self) -> int | None:
        return self.train_size or getattr(self.dataset, "train_size", None)

    def _protocol(self) -> Protocol:
        if self.protocol == "holdout":
            return holdout(self.dataset, self._train_size)
        return observed(self.dataset) if self.protocol == "observed" else fixed_design(self.dataset)

    def _sizes(self, n: int, p: int) -> tuple[int, int]:
        """n1 and p1. The fraction of p is taken as the decimal that was written, so that 0.29 of 100 is 29."""
        p1 = self.p1 or math.floor(Fraction(repr(self.column_fraction)) * p)
        return self.n1 or round((self.row_fraction or 0) * n), p1

    def family(self) -> Hashable:
        return self.dataset, self.protocol, self._train_size, self.column_sketch

    def facts(self) -> Facts:
        protocol = self._protocol()
        n1, p1 = self._sizes(protocol.n, protocol.p)
        if n1 < 1:
            raise Skip(f"n1 = round({self.row_fraction} × {protocol.n}) is zero")
        if p1 < 1:
            raise Skip(f"p1 = ⌊{self.column_fraction} × {protocol.p}⌋ is zero")
        for sketch, rows, width in ((self.column_sketch, protocol.p, p1), (self.row_sketch, protocol.n, n1)):
            sketch.check(rows, width)
            if sketch.width(rows, width) != width:
                raise Skip(f"{sketch.kind} sets its own width, so it cannot project to p1 columns or n1 rows")
            sketch.try_a_draw(rows, width)
        return {"n1": n1, "p1": p1, **protocol.facts()}

    def _draw(self, block: Block) -> Draws:
        rng = functools.partial(Block(block.seed, block.number, 1).rng, self.kind, self.dataset)
        return Draws(self.protocol, self._protocol(), self.column_sketch, rng)

    def _trial(self, block: Block) -> Draws:
        return block.shared("trial", lambda: self._draw(block))

    def _metrics(self, block: Block, trial: Draws, pols: float, bols: float, bias: float | None) -> Trial:
        """`bias` is ‖(I − P_XR)Xβ‖²/n. Only its mean is stored."""
        metrics = {"pols": pols, "bols": bols, "gap": bols - pols}
        if bias is not None:
            metrics["bias"] = bias
        if block.record and type(self.row_sketch) is Gaussian and not self.ridge:
            n1, p1 = self._sizes(trial.protocol.n, trial.protocol.p)
            if min(p1, trial.protocol.rank) < n1 - 1:
                spread, rank = block.shared(("spread", p1), lambda: trial.spread(p1))
                metrics["conditional_gap"] = spread / (n1 - rank - 1)
        return metrics

    def literal(self, block: Block) -> Iterator[Trial]:
        trial = self._trial(block)
        design, sample = trial.protocol, trial.sample
        n1, p1 = self._sizes(design.n, design.p)
        R = trial.draw_R(p1)
        Z, W = sample.X @ R, self.row_sketch.draw(design.n, n1, trial.row_rng(self.row_sketch, n1)).dense().T
        plain, both = trial.solve(Z, sample.y, self.ridge), trial.solve(W @ Z, W @ sample.y, self.ridge)
        bias = trial.bias(Z, design.signal) if isinstance(design, FixedDesign) and not self.ridge else None
        yield self._metrics(block, trial, sample.literal_loss(R @ plain), sample.literal_loss(R @ both), bias)

    def fast(self, block: Block) -> dict[str, Array]:
        trial = self._trial(block)
        n1, p1 = self._sizes(trial.protocol.n, trial.protocol.p)
        if self.protocol == "observed" and type(self.row_sketch) is Gaussian and not self.ridge:
            losses = trial.observed_losses(self.row_sketch, n1, p1)
            if losses:
                return collect([self._metrics(block, trial, *losses, None)])
        pols, bias = block.shared(("pols", p1, self.ridge), lambda: trial.fit(None, p1, self.ridge))
        bols, _ = trial.fit((self.row_sketch, n1), p1, self.ridge)
        return collect([self._metrics(block, trial, pols, bols, bias)])

    def reduction(self) -> str:
        invariance = type(self.row_sketch) is Gaussian and self.protocol != "holdout"
        if self.protocol == "observed":
            return "X factorised once" + ("; rotation invariance of W" if invariance and not self.ridge else "")
        return "X factorised once; one QR for nested p1" + ("; rotation invariance of W" if invariance else "")

    def cost(self, literal: bool) -> Cost:
        n, p = self.dataset.shape()
        rows = min(n, self._train_size or n) if self.protocol == "holdout" else n
        (n1, p1), unit = self._sizes(rows, p), SECONDS_PER_MULTIPLICATION
        setup = 8.0 * n * p * min(n, p) * unit
        if literal:
            work = n1 * rows * (p1 + 150) + n * p1 * (p + 20 * p1)
            return Cost(work * unit, 8.0 * (5 * n * p + 3 * n1 * rows + 4 * n * p1), setup)
        width = min(p1, p, rows)
        slow = self.ridge or p1 > min(p, n1)
        own = 2e-4 + width * (30 * n1 * width if slow else 0.2 * min(n1, 2 * p) * (p + width) + 4 * n1) * unit
        if self.protocol == "observed":  # the rows are factorised away
            own, rows = own + 60 * width**2 * unit, p // 4
        return Cost(own, 8.0 * (5 * n * p + 4 * (n1 + p) * p1), setup, 2e-3 + 6.0 * rows * p * width * unit)
