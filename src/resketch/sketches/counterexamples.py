"""The families that Townsend and Wang build to separate injections from embeddings.

The figures and theorems that are cited are those of their "Oblivious Subspace Injection Is Not Enough for Relative
Error" (arXiv:2604.10215).
"""

from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resketch.errors import Skip
from resketch.sketches.base import FiniteSketch, VectorisedSketch
from resketch.values import Array

_MOST_ROWS_OF_A_DRAW = 4096
"""A dense square matrix with this many rows takes 128 MiB."""
_MOST_ROWS_OF_A_LIST = 128
"""A list of n + 1 dense square matrices takes 16 MiB at this n, and grows as n³."""


class ExponentialSpike(VectorisedSketch):
    """ΩΩᵀ = αI + T·uuᵀ, u uniform on the sphere, T exponential with mean n(1−α) (Townsend and Wang, Figure 2).

    A draw is the n×(n+1) matrix [√α·I, √T·u]. It shrinks no vector by more than √α, but may stretch one a long way.

    Parameters
    ----------
    alpha : float, default 0.5
        The injectivity α, between 0 and 1.
    """

    kind: Literal["exponential_spike"] = "exponential_spike"
    alpha: float = Field(default=0.5, gt=0, lt=1, description="injectivity α")
    guarantee = "injection"
    fixed_width = True

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` if a draw would be too large to hold."""
        if n > _MOST_ROWS_OF_A_DRAW:
            raise Skip(
                f"exponential_spike is a dense n×(n+1) matrix, held for n ≤ {_MOST_ROWS_OF_A_DRAW} only; n = {n}"
            )

    def width(self, n: int, k: int) -> int:
        """Return the number of columns: n for the identity, and one for the spike."""
        return n + 1

    def stack(self, n: int, k: int, count: int, rng: Generator) -> Array:
        """Return the transpose of [√α·I, √T·u] for `count` draws, stacked.

        u is uniform on the unit sphere, and T is exponential with mean n(1 − α), so that E[ΩΩᵀ] = I. k is not used.
        """
        directions = rng.standard_normal((count, n))
        T = rng.exponential(n * (1 - self.alpha), count)
        squared_lengths = np.einsum("tn,tn->t", directions, directions)
        transposes = np.empty((count, n + 1, n))
        transposes[:, :n] = np.sqrt(self.alpha) * np.eye(n)
        transposes[:, n] = directions * np.sqrt(T / squared_lengths)[:, None]
        return transposes


class CoordinateSpike(FiniteSketch):
    """ΩΩᵀ = αI, plus n(1−α)/q on one random coordinate with probability q (Townsend and Wang, Proposition 2.3).

    Parameters
    ----------
    alpha : float, default 0.5
        The injectivity α, between 0 and 1.
    q : float, default 0.1
        The probability that there is a spike.
    """

    kind: Literal["coordinate_spike"] = "coordinate_spike"
    alpha: float = Field(default=0.5, gt=0, lt=1, description="injectivity α")
    q: float = Field(default=0.1, gt=0, lt=1, description="probability of the spike")
    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` if the list of outcomes would be too large to hold."""
        if n > _MOST_ROWS_OF_A_LIST:
            raise Skip(f"coordinate_spike lists n + 1 dense outcomes, for n ≤ {_MOST_ROWS_OF_A_LIST} only; n = {n}")

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        """Return the pairs (probability, Ω): first √α·I, then a diagonal matrix for a spike on each coordinate."""
        # A spike occurs with probability q, on one of the n coordinates. This height makes E[ΩΩᵀ] = I.
        spike = n * (1 - self.alpha) / self.q
        diagonals = np.sqrt(self.alpha + spike * np.eye(n))  # row i has the spike on coordinate i
        without_spike = (1 - self.q, np.sqrt(self.alpha) * np.eye(n))
        with_spike = [(self.q / n, np.diag(diagonal)) for diagonal in diagonals]
        return [without_spike, *with_spike]


class _Planar(FiniteSketch):
    """A counterexample that is defined for vectors of two coordinates alone."""

    guarantee = "injection"

    def check(self, n: int, k: int) -> None:
        """Raise `Skip` unless n is 2."""
        if n != 2:
            raise Skip(f"{self.kind} is defined on two coordinates, and here there are {n}")


class RareCollapse(_Planar):
    """The 2×2 identity, or with probability ρ the single column (1, ±1) (Townsend and Wang, Theorem 3.1).

    Parameters
    ----------
    rho : float, default 0.1
        The probability ρ that the sketch collapses to one column.
    """

    kind: Literal["rare_collapse"] = "rare_collapse"
    rho: float = Field(default=0.1, gt=0, lt=1, description="failure probability ρ")

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        """Return the three pairs (probability, Ω). A column of zeros gives the collapsed ones the identity's shape."""
        collapsed = [(self.rho / 2, np.array([[1.0, 0.0], [sign, 0.0]])) for sign in (1, -1)]
        return [(1 - self.rho, np.eye(2)), *collapsed]


class RareSpike(_Planar):
    """The 2×3 matrix [√(1−ε)·I, √ε·u], where u is long with probability ε/(2L) (Townsend and Wang, Theorem 3.3).

    With t = 2L/ε, the vector u is √(t/2)·(1, 1) with probability 1/t, and otherwise √(t/(2(t−1)))·(1, −1). So
    E[uuᵀ] = I.

    Parameters
    ----------
    epsilon : float, default 0.1
        ε, between 0 and 1. The injectivity is 1 − ε.
    L : float, default 1.0
        The size of the spike, at least 1.
    """

    kind: Literal["rare_spike"] = "rare_spike"
    epsilon: float = Field(default=0.1, gt=0, lt=1, description="ε; the injectivity is 1 − ε")
    L: float = Field(default=1.0, ge=1, description="size of the spike")

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        """Return the two pairs (probability, Ω), where Ω = [√(1−ε)·I, √ε·u] is 2×3 whatever n and k are.

        With probability 1/t = ε/(2L), u is long and along (1, 1). Otherwise it is short and along (1, −1). The two
        lengths make E[uuᵀ] = I, and so E[ΩΩᵀ] = I.
        """
        t = 2 * self.L / self.epsilon
        long_u = np.sqrt(t / 2) * np.array([1, 1])
        short_u = np.sqrt(t / (2 * (t - 1))) * np.array([1, -1])
        scaled_identity = np.sqrt(1 - self.epsilon) * np.eye(2)
        with_long_u = np.column_stack([scaled_identity, np.sqrt(self.epsilon) * long_u])
        with_short_u = np.column_stack([scaled_identity, np.sqrt(self.epsilon) * short_u])
        return [(1 / t, with_long_u), (1 - 1 / t, with_short_u)]


class SignPair(_Planar):
    """The single column (1, ±1), with either sign equally likely (Townsend and Wang, Theorem 4.1)."""

    kind: Literal["sign_pair"] = "sign_pair"

    def outcomes(self, n: int, k: int) -> list[tuple[float, Array]]:
        """Return the two pairs (probability, Ω)."""
        return [(0.5, np.array([[1.0], [sign]])) for sign in (1, -1)]
