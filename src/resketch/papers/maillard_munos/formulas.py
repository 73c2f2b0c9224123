"""The bounds of Maillard and Munos, as the paper states them unless a docstring says that a part is ours.

There are K samples and N features φ, which a random M×N matrix A compresses to M. The target is f*, and α⁺ holds the
coefficients of its best approximation by the features. CLSR is least squares on the compressed features.
"""

import math
from dataclasses import dataclass

C_PRIME = 9216
"""The paper's bound on the constant c′ of inequality (5)."""


def lemma_1(M: int, probability: float) -> float:
    """Return the ε at which Lemma 1's bound equals `probability`, or infinity if no ε < 1 gives so small a bound.

    The lemma says that P(‖Au‖² ≥ (1 + ε)‖u‖²) ≤ exp(−M(ε²/4 − ε³/6)) for 0 < ε < 1, and the same of the lower tail.
    There A is the random projection, which has M rows, and u is any fixed vector.
    """
    exponent = -math.log(probability) / M
    if exponent >= 1 / 12:  # the value of ε²/4 − ε³/6 at ε = 1
        return math.inf
    # The root in (0, 1) of ε²/4 − ε³/6 = exponent, by the trigonometric solution of a cubic.
    angle = math.acos(1 - 24 * exponent)
    return 0.5 + math.cos((angle - 2 * math.pi) / 3)


def proposition_1(M: int, K: int, delta: float) -> float:
    """Return the least ε that Proposition 1 allows: the one at which M = log(4K/δ)/(ε²/4 − ε³/6).

    Except with probability δ, |Auₖ·Av − uₖ·v| ≤ ε‖uₖ‖‖v‖ then holds for each of K vectors uₖ. The paper says "any
    ε > 0". We keep to ε < 1, as its Lemma 1 does.
    """
    return lemma_1(M, delta / (4 * K))


@dataclass(frozen=True)
class Setting:
    """The quantities that the bounds of sections 2 and 3 are written in."""

    K: int
    """The number of samples."""
    delta: float
    """The probability δ with which a bound may fail, over the draw of A."""
    sigma: float
    """The standard deviation σ of the noise."""
    L: float
    """The bound on |f*| at which predictions are truncated."""
    alpha_norm: float
    """‖α⁺‖."""
    mean_feature_norm: float
    """√E‖φ(X)‖²."""
    max_feature_norm: float
    """sup ‖φ(x)‖."""
    remainder: float
    """The approximation error of the N features: the least ‖f − f*‖² in their span."""

    @property
    def _log_term(self) -> float:
        """The logarithm that the bounds share: log(8K/δ)."""
        return math.log(8 * self.K / self.delta)

    @property
    def _norm_product(self) -> float:
        """The factor that section 4.1 studies: ‖α⁺‖·√E‖φ(X)‖²."""
        return self.alpha_norm * self.mean_feature_norm

    @property
    def _deviation(self) -> float:
        """The allowance D for the sample's departure from its law: D = sup‖φ‖²/E‖φ‖² · √(log(4/δ)/(2K))."""
        peak_over_mean = (self.max_feature_norm / self.mean_feature_norm) ** 2
        return peak_over_mean * math.sqrt(math.log(4 / self.delta) / (2 * self.K))

    def least_projections(self) -> float:
        """Return the least M that Theorem 1 and Corollary 1 allow: 15·log(8K/δ)."""
        return 15 * self._log_term

    def theorem_1(self, M: int) -> float:
        """Return Theorem 1's bound on the approximation error of M compressed features.

        It is 8·log(8K/δ)/M · ‖α⁺‖²·E‖φ‖² · (1 + 2D) + remainder, where D is `_deviation`.
        """
        return 8 * self._log_term / M * self._norm_product**2 * (1 + 2 * self._deviation) + self.remainder

    def inequality_5(self, N: int) -> float:
        """Return inequality (5)'s bound on the expected excess risk of truncated least squares on N features.

        It is c′·max(σ, L)²·(1 + log K)/K·N + 8·remainder.
        """
        return C_PRIME * max(self.sigma, self.L) ** 2 * (1 + math.log(self.K)) / self.K * N + 8 * self.remainder

    def inequality_6(self, N: int, empirical_remainder: float) -> float:
        """Return inequality (6)'s bound on the expected error of least squares on N features, at the sample's points.

        It is σ²N/K + empirical_remainder, the latter being the features' approximation error at those points.
        """
        return self.sigma**2 * N / self.K + empirical_remainder

    def corollary_risk(self) -> float:
        """Return the first bound of Corollary 1, inequality (7), on CLSR's expected excess risk at the corollary's M.

        It is 16√c′·max(σ, L)·‖α⁺‖·√E‖φ‖² · √((1 + log K)·log(8K/δ)/K) · (1 + D) + 8·remainder, where D is `_deviation`.
        There are K samples with noise σ, predictions are truncated at L, and the bound may fail with probability δ. The
        best approximation by the features φ has the coefficients α⁺, and the squared error `remainder`.
        """
        factor = 16 * math.sqrt(C_PRIME) * max(self.sigma, self.L) * self._norm_product
        rate = math.sqrt((1 + math.log(self.K)) * self._log_term / self.K)
        return factor * rate * (1 + self._deviation) + 8 * self.remainder

    def corollary_empirical(self) -> float:
        """Return the second bound of Corollary 1, on CLSR's expected error at the sample's points, as it is printed.

        It is 4σ·‖α⁺‖·√E‖φ‖² · √(2·log(8K/δ)/K) · (1 + D), where D is `_deviation`. It has no term for the remainder,
        and we find that it fails for a target that the features cannot express.
        """
        rate = math.sqrt(2 * self._log_term / self.K)
        return 4 * self.sigma * self._norm_product * rate * (1 + self._deviation)


def norm_product(smoothness: float, N: int) -> float:
    """Return a bound on ‖α⁺‖·√E‖φ‖² for N rescaled orthonormal features, if f*'s coefficients fall as i^(−λ).

    λ is `smoothness`, and α⁺ holds the coefficients of the best approximation of the target f* by the features φ.
    Section 4.1 bounds the product by Σ i^(−λ) over i ≤ N, and gives only the orders of that sum: a constant for λ > 1,
    log N for λ = 1, and N^(1−λ) for λ < 1. The constants are ours, from comparing the sum with an integral.
    """
    if smoothness > 1:
        return smoothness / (smoothness - 1)
    if smoothness == 1:
        return 1 + math.log(N)
    return N ** (1 - smoothness) / (1 - smoothness)


def proposition_2(L: float, gamma: float, mother_integral: float) -> float:
    """Return Proposition 2's bound on ‖α⁺‖·sup‖φ‖ for smooth wavelets and an (L, γ)-Lipschitz target.

    It is L·2^γ/(1 − 2^(½−γ))·∫|φ₀|, where that integral of the mother wavelet is `mother_integral`.
    """
    return L * 2**gamma / (1 - 2 ** (0.5 - gamma)) * mother_integral


def haar_bound(L: float) -> float:
    """Return section 4.1's bound on ‖α⁺‖·sup‖φ‖ for Haar wavelets and an L-Lipschitz target: L/(4(1 − 2^(−½)))."""
    return L / (4 * (1 - 2**-0.5))
