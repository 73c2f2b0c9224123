"""The bounds of Maillard and Munos, as the paper states them."""

import math
from dataclasses import dataclass

C_PRIME = 9216


def lemma_1(M: int, probability: float) -> float:
    """The ε at which each tail's bound, exp(−M(ε²/4 − ε³/6)), equals `probability`. Infinite if no ε < 1 does."""
    exponent = -math.log(probability) / M
    if exponent >= 1 / 12:
        return math.inf
    return 0.5 + math.cos((math.acos(1 - 24 * exponent) - 2 * math.pi) / 3)  # the cubic's root in (0, 1)


def proposition_1(M: int, K: int, delta: float) -> float:
    """The least ε for which M ≥ log(4K/δ)/(ε²/4 − ε³/6)."""
    return lemma_1(M, delta / (4 * K))


@dataclass(frozen=True)
class Setting:
    """The quantities that the bounds of sections 2 and 3 are written in."""

    K: int
    delta: float
    sigma: float
    L: float
    alpha_norm: float
    mean_feature_norm: float
    max_feature_norm: float
    remainder: float
    """The approximation error of the N features."""

    @property
    def _log(self) -> float:
        return math.log(8 * self.K / self.delta)

    @property
    def _product(self) -> float:
        return self.alpha_norm * self.mean_feature_norm

    @property
    def _deviation(self) -> float:
        return (self.max_feature_norm / self.mean_feature_norm) ** 2 * math.sqrt(
            math.log(4 / self.delta) / (2 * self.K)
        )

    def least_projections(self) -> float:
        """Theorem 1 and Corollary 1 need M ≥ 15·log(8K/δ)."""
        return 15 * self._log

    def theorem_1(self, M: int) -> float:
        return 8 * self._log / M * self._product**2 * (1 + 2 * self._deviation) + self.remainder

    def inequality_5(self, N: int) -> float:
        return C_PRIME * max(self.sigma, self.L) ** 2 * (1 + math.log(self.K)) / self.K * N + 8 * self.remainder

    def inequality_6(self, N: int, empirical_remainder: float) -> float:
        return self.sigma**2 * N / self.K + empirical_remainder

    def corollary_risk(self) -> float:
        """Inequality (7)."""
        rate = math.sqrt((1 + math.log(self.K)) * self._log / self.K)
        lead = 16 * math.sqrt(C_PRIME) * max(self.sigma, self.L) * self._product
        return lead * rate * (1 + self._deviation) + 8 * self.remainder

    def corollary_empirical(self) -> float:
        return 4 * self.sigma * self._product * math.sqrt(2 * self._log / self.K) * (1 + self._deviation)


def norm_product(smoothness: float, N: int) -> float:
    """Section 4.1's three orders, with the constants that comparing Σi^(−λ) with an integral gives."""
    if smoothness > 1:
        return smoothness / (smoothness - 1)
    return 1 + math.log(N) if smoothness == 1 else N ** (1 - smoothness) / (1 - smoothness)


def proposition_2(L: float, gamma: float, mother_integral: float) -> float:
    return L * 2**gamma / (1 - 2 ** (0.5 - gamma)) * mother_integral


def haar_bound(L: float) -> float:
    return L / (4 * (1 - 2**-0.5))
