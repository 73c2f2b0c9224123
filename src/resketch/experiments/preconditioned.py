"""Sketch-and-precondition least squares."""

import math
import warnings
from dataclasses import replace
from typing import ClassVar, Literal

from pydantic import Field

from resketch.errors import Note, Skip
from resketch.experiments.base import Cost, Facts, Trial, collect
from resketch.experiments.least_squares import SketchedProblem
from resketch.experiments.sketching import SKETCH_FACTS
from resketch.problems.base import as_stored
from resketch.randomness import Block
from resketch.solvers.preconditioning import Outcome, precondition, precondition_in_basis
from resketch.solvers.rank import EPS, norm
from resketch.values import Array


def _metrics(outcome: Outcome) -> Trial:
    """Return the metrics of one solve. One that did not converge has infinitely many iterations."""
    condition, iterations = outcome
    return {"condition": condition, "iterations": iterations, "converged": math.isfinite(iterations)}


class PreconditionedLeastSquares(SketchedProblem):
    """With ΩᵀA = QR, run LSQR on AR⁻¹ from the sketch-and-solve point. A sketch that loses rank is a failed trial.

    Parameters
    ----------
    sketch : Sketch or str
        The law of Ω.
    k : int, optional
        The sketch's size. A sketch of fixed width needs none.
    oversampling : float, optional
        In place of `k`, for k = ⌈oversampling·rank⌉.
    problem : Problem, Arrays or str
        A and b.
    tolerance : float, default 1e-8
        LSQR stops at ‖A(x − x⋆)‖ ≤ tolerance·‖Ax⋆ − b‖.
    """

    kind: Literal["preconditioned_least_squares"] = "preconditioned_least_squares"
    tolerance: float = Field(default=1e-8, ge=1e-14, lt=1, description="stop at ‖A(x − x⋆)‖ ≤ tolerance·‖Ax⋆ − b‖")
    metrics: ClassVar = {
        "condition": r"condition number of $AR^{-1}$",
        "iterations": "LSQR iterations",
        "converged": "share of trials that converged",
    }
    fact_names: ClassVar = {
        **SKETCH_FACTS,
        "rank": "of A",
        "attainable": "about the least tolerance that rounding allows",
    }
    unbounded: ClassVar = frozenset({"condition", "iterations"})

    def facts(self) -> Facts:
        """Return the rank of A, the least tolerance that rounding allows, the metrics' limits and the sketch's facts.

        It warns if the cell's tolerance is below that least one, and raises `Skip` if A or the optimal residual is
        zero.
        """
        factors = self.factors()
        if factors.consistent:
            raise Skip("b lies in the range of A: the tolerance is relative to the optimal residual, which is zero")
        if not factors.rank:
            raise Skip("A is zero, so there is nothing to solve")
        limits = {"condition": [1, None], "iterations": [0, None], "converged": [0, 1]}
        # The error of a backward-stable solve, in units of the residual: EPS·(κ(A) + ‖A‖·‖x⋆‖).
        # `s` holds the singular values of A with its columns scaled alike, and c/s the coordinates of that x⋆.
        attainable = float(EPS * factors.s[0] * (1 / factors.s[-1] + norm(factors.c / factors.s)))
        if self.tolerance < attainable:
            message = (
                f"on this problem double precision stops at an error of about {attainable:.0e}, above the tolerance "
                f"{self.tolerance:g}. `method: fast` counts the iterations of exact arithmetic; `literal` may fail."
            )
            warnings.warn(message, Note, stacklevel=1)
        facts = {"attainable": attainable, "rank": factors.rank, "limits": limits, **super().facts()}
        if self.tolerance < 10 * attainable:  # near that rough limit, rounding can change these two metrics wholly
            facts["rounding"] = {"iterations": 1.0, "converged": 1.0}
        # The metrics of each possible Ω are left out: facts must be finite, and a failed solve has infinite ones.
        facts.pop("outcomes", None)
        return facts

    def measure(self, omega: Array, record: tuple[str, ...]) -> Trial:
        """Return the metrics of LSQR on A itself, with the preconditioner that this Ω gives."""
        arrays = as_stored(self.problem)
        return _metrics(precondition(arrays.A, arrays.target, omega, self.factors(), self.tolerance))

    def fast(self, block: Block) -> dict[str, Array]:
        """Return the block's trials, from LSQR in an orthonormal basis of [A b]."""
        factors = self.factors()
        stack = self.sketched_bases(factors.basis, block)
        return collect(_metrics(precondition_in_basis(factors, sketched, self.tolerance)) for sketched in stack)

    def reduction(self) -> str:
        return self._describe_reduction("LSQR in the singular vectors of ΩᵀU")

    def cost(self, literal: bool) -> Cost:
        """Return the forecast of two sketched solves, the iterations, and the SVD that gives the condition number."""
        one_solve = super().cost(literal)
        d = min(self.problem.shape())
        lsqr_seconds, svd_seconds = 1e-3, 1e-9 * d**3
        return replace(one_solve, trial=2 * one_solve.trial + lsqr_seconds + svd_seconds)
