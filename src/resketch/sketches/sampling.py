"""Sketches that sample coordinates. The oblivious ones are p-isotropic: E‖Ωᵀz‖_p^p = ‖z‖_p^p."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, PrivateAttr

from resketch.enumeration.generator import ChoosingGenerator
from resketch.errors import Skip
from resketch.sketches.base import Sketch
from resketch.values import Array

if TYPE_CHECKING:
    from resketch.sketches.operators import Operator

_LEVERAGE_OF_A_ZERO_ROW = 1e-26
"""Rounding can leave a row of zeros this much leverage, which is the square of an error of 1e-13."""


class _Sampling(Sketch):
    """A sketch whose columns are scaled coordinate vectors. `_p` is the exponent of the norm that it is scaled for."""

    _p: float = PrivateAttr(2.0)

    def for_norm(self, p: float) -> Self:
        """Return a copy of this sketch that is scaled for the ℓp norm."""
        scaled = self.model_copy()
        scaled._p = p
        return scaled

    def multiplications(self, n: int, k: int, m: int) -> float:
        """Return the rough work of sketching m columns. Fetching an entry counts as 20 multiplications."""
        return 20.0 * self.width(n, k) * m


class UniformSampling(_Sampling):
    """k coordinates drawn with replacement, scaled by (n/k)^(1/p). p is 2 unless the experiment has a p."""

    kind: Literal["uniform_sampling"] = "uniform_sampling"

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, which selects k uniformly random rows."""
        from resketch.sketches.operators import Selection

        rows = rng.integers(n, size=k)
        scale = (n / k) ** (1 / self._p)  # so that E‖Ωᵀz‖ₚᵖ = ‖z‖ₚᵖ, in the ℓp norm that the sketch is scaled for
        return Selection(n, rows, np.full(k, scale))


class LeverageSampling(_Sampling):
    """k rows with replacement, row i with probability πᵢ = its leverage in A over the rank, scaled by 1/√(k·πᵢ).

    It looks at the data, so it can be drawn only once `for_data` has given it the leverages.
    """

    kind: Literal["leverage_sampling"] = "leverage_sampling"
    _leverages: Callable[[], Array] | None = PrivateAttr(None)

    def for_data(self, leverages: Callable[[], Array]) -> Self:
        """Return a copy of this sketch that samples by the leverages which the given function returns."""
        fitted = self.model_copy()
        fitted._leverages = leverages
        return fitted

    def _usable_leverages(self) -> Array:
        """Return the leverage of each row. It raises `Skip` if they have not been given, or are all zero."""
        if self._leverages is None:
            raise Skip(
                "leverage_sampling looks at the rows of A, so it is for least_squares, "
                "preconditioned_least_squares and injectivity alone"
            )
        leverages = self._leverages()
        if not leverages.any():
            raise Skip("A is zero, so its rows have no leverage")
        return leverages

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` if there are no leverages to sample by."""
        self._usable_leverages()

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, which selects k rows with probabilities in proportion to their leverages."""
        from resketch.sketches.operators import Selection

        leverages = self._usable_leverages()
        cumulative = np.cumsum(leverages)
        total = cumulative[-1]
        if isinstance(rng, ChoosingGenerator):  # under `method: exact`, a draw must be from a finite set
            rows = rng.choice(n, k, p=np.where(leverages > _LEVERAGE_OF_A_ZERO_ROW, leverages / total, 0.0))
        else:
            rows = np.searchsorted(cumulative, rng.random(k) * total, side="right")
        scales = np.sqrt(total / (k * leverages[rows]))  # 1/√(k·πᵢ) for a row of probability πᵢ, so norms are unbiased
        return Selection(n, rows, scales)


class IdentityPlusSampling(_Sampling):
    """[α^(1/p)·I, (1−α)^(1/p)·S], S sampling k coordinates: an ℓp injection that never fails.

    S is a draw of `UniformSampling`, so Ω has n + k columns.

    Parameters
    ----------
    alpha : float, default 0.5
        The injectivity α, between 0 and 1.
    """

    kind: Literal["identity_plus_sampling"] = "identity_plus_sampling"
    alpha: float = Field(default=0.5, gt=0, lt=1, description="injectivity α")
    guarantee = "injection"

    def width(self, n: int, k: int) -> int:
        """Return the number of columns: n for the identity, and k for the sample."""
        return n + k

    def draw(self, n: int, k: int, rng: Generator) -> "Operator":
        """Return one draw of Ω, which selects every row once and then k uniformly random rows.

        In the ℓp norm that the sketch is scaled for, the first part gives exactly α‖z‖ₚᵖ, and the sample gives
        (1 − α)‖z‖ₚᵖ on average. So each row's scale is the p-th root of its weight.
        """
        from resketch.sketches.operators import Selection

        rows = np.concatenate([np.arange(n), rng.integers(n, size=k)])
        identity_weights = np.full(n, self.alpha)
        sample_weights = np.full(k, (1 - self.alpha) * n / k)
        weights = np.concatenate([identity_weights, sample_weights])
        return Selection(n, rows, weights ** (1 / self._p))
