"""Lan and Yang's comparison: regress Y on XR (pOLS), and WY on WXR (bOLS).

Within a trial, cells that differ only in p1 or n1/n see the same Y, the same training rows and, for a sketch
of independent entries, nested columns of the same R. Their differences are therefore paired.
"""

import functools
import math
from collections.abc import Hashable, Iterator
from fractions import Fraction
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from resketch.components import option
from resketch.errors import Skip
from resketch.experiments.base import BYTES_PER_NUMBER, SECONDS_PER_MULTIPLICATION, Cost, Experiment, Facts, Trial
from resketch.experiments.projections import Draws
from resketch.experiments.protocols import FixedDesign, Protocol, fixed_design, holdout, observed
from resketch.problems.base import Dataset
from resketch.randomness import Block
from resketch.sketches import Gaussian, Sketch
from resketch.values import Array


class Bidirectional(Experiment):
    """The loss of OLS after projecting the features (pOLS), and the rows as well (bOLS).

    Parameters
    ----------
    dataset : Dataset, Arrays or str
        X and Y.
    p1 : int, optional
        The number of projected features.
    column_fraction : float, optional
        In place of `p1`, for p1 = ⌊column_fraction·p⌋.
    row_fraction : float, optional
        n1/n, the share of rows that W keeps.
    n1 : int, optional
        In place of `row_fraction`: the number of projected rows.
    protocol : {"fixed_design", "holdout", "observed"}, default "fixed_design"
        How the loss is measured: against Xβ with new noise in each trial, on random test rows, or on the data as it
        stands.
    train_size : int, optional
        The training rows of ``"holdout"``. By default it is the data set's own, or else 3/4 of the rows.
    column_sketch : Sketch or str, default "gaussian"
        The law of R.
    row_sketch : Sketch or str, default "gaussian"
        The law of Wᵀ.
    ridge : float, default 0
        λ in ‖residual‖²/n + λ‖coefficients‖², for both estimators.
    """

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
        """Refuse a size that is missing or given twice, and fit the other parameters to the protocol.

        Only `holdout` keeps a `train_size`, and `observed` takes the data unscaled unless the user asked otherwise.
        """
        for usual, other in (("p1", "column_fraction"), ("row_fraction", "n1")):
            if getattr(self, usual) is None and getattr(self, other) is None:
                raise ValueError(f"`{usual}` is missing. Add it, or `{other}` in its place")
            if getattr(self, usual) is not None and getattr(self, other) is not None:
                raise ValueError(f"`{other}` stands in place of `{usual}`. Keep one of them")
        # A sweep over protocols may give all of them a `train_size`. With no protocol named, it must be a mistake.
        if self.train_size and "protocol" not in self.model_fields_set:
            raise ValueError("`train_size` belongs to the holdout protocol: add `protocol: holdout`")
        if self.protocol != "holdout":
            object.__setattr__(self, "train_size", None)  # the model is frozen
        if self.protocol == "observed":
            object.__setattr__(self, "dataset", self.dataset.without_default_scaling())
        return self

    @property
    def _train_size(self) -> int | None:
        """The cell's own `train_size`, or else that of its data set, if that has one."""
        return self.train_size or getattr(self.dataset, "train_size", None)

    def _protocol(self) -> Protocol:
        """Return the cell's data, prepared for its protocol."""
        if self.protocol == "holdout":
            return holdout(self.dataset, self._train_size)
        if self.protocol == "observed":
            return observed(self.dataset)
        return fixed_design(self.dataset)

    def _sizes(self, n: int, p: int) -> tuple[int, int]:
        """Return n1 and p1, the numbers of rows and of features after projection, for data of n rows and p features.

        Each is given either directly or as a fraction. The fraction of p is taken as the decimal that was written, so
        that 0.29 of 100 is 29.
        """
        n1 = self.n1 or round((self.row_fraction or 0) * n)
        p1 = self.p1 or math.floor(Fraction(repr(self.column_fraction)) * p)
        return n1, p1

    def _has_a_gaussian_W_and_no_ridge(self) -> bool:
        """Return whether bOLS is pOLS plus an error whose law is known."""
        return type(self.row_sketch) is Gaussian and not self.ridge

    def family(self) -> Hashable:
        return self.dataset, self.protocol, self._train_size, self.column_sketch

    def facts(self) -> Facts:
        """Return the projected sizes n1 and p1, with the facts of the data under the cell's protocol.

        It raises `Skip` if the p features cannot be projected to p1, or the n rows to n1.
        """
        protocol = self._protocol()
        n1, p1 = self._sizes(protocol.n, protocol.p)
        if n1 < 1:
            raise Skip(f"n1 = round({self.row_fraction} × {protocol.n}) is zero")
        if p1 < 1:
            raise Skip(f"p1 = ⌊{self.column_fraction} × {protocol.p}⌋ is zero")
        _check_a_projection(self.column_sketch, protocol.p, p1)
        _check_a_projection(self.row_sketch, protocol.n, n1)
        return {"n1": n1, "p1": p1, **protocol.facts()}

    def _draws(self, block: Block) -> Draws:
        """Return the random data and projections of the block's one trial, which all cells of the family share."""

        def draw() -> Draws:
            # A copy of the block gives the same streams. `block` will hold the draws, so using it would make a cycle.
            rng = functools.partial(Block(block.seed, block.number, count=1).rng, self.kind, self.dataset)
            return Draws(self.protocol, self._protocol(), self.column_sketch, rng)

        return block.shared("trial", draw)

    def _metrics(self, block: Block, draws: Draws, pols: float, bols: float, bias: float | None) -> Trial:
        """Return a trial's metrics from the losses of its two fits: y on XR (`pols`), and Wy on WXR (`bols`).

        `bias` is ‖(I − P_XR)Xβ‖²/n, or None if it is not known. If the sweep asks, the metrics include
        `conditional_gap`: the exact mean of the gap over a Gaussian W of n1 rows, given the trial's data and R.
        """
        metrics = {"pols": pols, "bols": bols, "gap": bols - pols}
        if bias is not None:
            metrics["bias"] = bias
        wants_the_conditional_gap = bool(block.record)  # it is the only optional metric
        if wants_the_conditional_gap and self._has_a_gaussian_W_and_no_ridge():
            n1, p1 = self._sizes(draws.protocol.n, draws.protocol.p)
            gap_has_a_mean = min(p1, draws.protocol.rank) < n1 - 1
            if gap_has_a_mean:
                numerator, rank = block.shared(("gap numerator", p1), lambda: draws.gap_numerator_and_rank(p1))
                metrics["conditional_gap"] = numerator / (n1 - rank - 1)
        return metrics

    def literal(self, block: Block) -> Iterator[Trial]:
        """Yield the block's one trial: the losses of regressing y on XR (pOLS), and Wy on WXR (bOLS).

        R, which projects the p features to p1, and W, which projects the n rows to n1, are formed as matrices.
        """
        draws = self._draws(block)
        protocol, sample = draws.protocol, draws.sample
        n1, p1 = self._sizes(protocol.n, protocol.p)
        R = draws.draw_R(p1)
        W = self.row_sketch.draw(protocol.n, n1, draws.row_rng(self.row_sketch, n1)).dense().T
        Z = sample.X @ R
        pols = sample.literal_loss(R @ draws.solve(Z, sample.y, self.ridge))
        bols = sample.literal_loss(R @ draws.solve(W @ Z, W @ sample.y, self.ridge))
        bias = None
        if isinstance(protocol, FixedDesign) and not self.ridge:  # only a fixed design knows its signal Xβ
            bias = draws.bias(Z, protocol.signal)
        yield self._metrics(block, draws, pols, bols, bias)

    def _fast_trial(self, block: Block) -> Trial:
        """Return the block's one trial, from the factorisations that the family's cells share.

        It regresses y on XR (pOLS) and Wy on WXR (bOLS), where R has p1 columns and W has n1 rows.
        """
        draws = self._draws(block)
        n1, p1 = self._sizes(draws.protocol.n, draws.protocol.p)
        if self.protocol == "observed" and self._has_a_gaussian_W_and_no_ridge():
            losses = draws.observed_losses(self.row_sketch, n1, p1)
            if losses:  # None if this shortcut cannot be sure of full rank
                return self._metrics(block, draws, *losses, bias=None)
        pols, bias = block.shared(("pols", p1, self.ridge), lambda: draws.pols_loss_and_bias(p1, self.ridge))
        bols = draws.bols_loss(self.row_sketch, n1, p1, self.ridge)
        return self._metrics(block, draws, pols, bols, bias)

    def fast(self, block: Block) -> dict[str, Array]:
        return {metric: np.array([value]) for metric, value in self._fast_trial(block).items()}

    def reduction(self) -> str:
        """Return the shortcuts that `fast` takes under this protocol, in words.

        R projects the features to p1, and W projects the rows. "Nested p1" means that a narrow R is the first columns
        of a wide one, so that one QR serves many p1. "Rotation invariance" means that a Gaussian W is never formed: its
        product with an orthonormal basis of the data is Gaussian too, and is drawn directly.
        """
        shortcuts = ["X factorised once"]
        if self.protocol in ("fixed_design", "holdout"):
            shortcuts.append("one QR for nested p1")
        never_forms_W = {
            "fixed_design": type(self.row_sketch) is Gaussian,
            "observed": self._has_a_gaussian_W_and_no_ridge(),
            "holdout": False,
        }
        if never_forms_W[self.protocol]:
            shortcuts.append("rotation invariance of W")
        return "; ".join(shortcuts)

    def cost(self, literal: bool) -> Cost:
        """Return a rough forecast of time and memory, on the `literal` path or on the fast one.

        X is n×p, R projects its features to p1, and W the fitted rows to n1. The bare factors are rough counts of
        multiplications and of copies, and affect only the planning of jobs.
        """
        n, p = self.dataset.shape()
        fitted_rows = min(n, self._train_size or n) if self.protocol == "holdout" else n
        n1, p1 = self._sizes(fitted_rows, p)
        setup = 8.0 * n * p * min(n, p) * SECONDS_PER_MULTIPLICATION  # an SVD of X
        if literal:
            multiplications = n1 * fitted_rows * (p1 + 150) + n * p1 * (p + 20 * p1)  # W and WXR; XR and its SVD
            numbers_in_memory = 5 * n * p + 3 * n1 * fitted_rows + 4 * n * p1
            return Cost(multiplications * SECONDS_PER_MULTIPLICATION, BYTES_PER_NUMBER * numbers_in_memory, setup)

        rank_of_XR = min(p1, p, fitted_rows)
        # Other cells read their fit from a QR factorisation that they share.
        needs_a_solve_of_its_own = self.ridge or p1 > min(p, n1)
        multiplications_per_column = (
            30 * n1 * rank_of_XR if needs_a_solve_of_its_own else 0.2 * min(n1, 2 * p) * (p + rank_of_XR) + 4 * n1
        )
        own_seconds = 2e-4 + rank_of_XR * multiplications_per_column * SECONDS_PER_MULTIPLICATION
        if self.protocol == "observed":
            own_seconds += 60 * rank_of_XR**2 * SECONDS_PER_MULTIPLICATION  # a random triangle, drawn in place of W
            fitted_rows = p // 4  # X has been compressed to its triangular factor, so n no longer counts
        shared_seconds = (
            2e-3 + 6.0 * fitted_rows * p * rank_of_XR * SECONDS_PER_MULTIPLICATION
        )  # XR, and its factorisation
        numbers_in_memory = 5 * n * p + 4 * (n1 + p) * p1
        return Cost(own_seconds, BYTES_PER_NUMBER * numbers_in_memory, setup, shared_seconds)


def _check_a_projection(sketch: Sketch, before: int, after: int) -> None:
    """Raise `Skip` unless the sketch can project from `before` dimensions to exactly `after`.

    A user's sketch is also drawn once, which raises `InputError` if the draw is faulty.
    """
    sketch.check(before, after)
    if sketch.width(before, after) != after:
        raise Skip(f"{sketch.kind} sets its own width, so it cannot project to p1 columns or n1 rows")
    sketch.try_a_draw(before, after)
