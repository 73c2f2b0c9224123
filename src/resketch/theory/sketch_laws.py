"""Exact laws for the experiments of Townsend and Wang, and their bounds.

The functions named for a statement restate the paper. The continuous laws, and `gaussian_injectivity`, are
our own derivations.
"""

import math

import numpy as np
import scipy

from resketch.theory.laws import Continuous, Discrete, Law
from resketch.values import Array


def gaussian_least_squares(d: int, k: int) -> Law:
    """For any A of rank d ≤ k, ratio² − 1 = χ²_d/χ²_(k−d+1). So 1/ratio² is Beta((k−d+1)/2, d/2)."""
    return Continuous(lambda x: scipy.special.betainc(d / 2, (k - d + 1) / 2, (x - 1) * (x + 1) / x**2), 1.0)


def gaussian_least_squares_k(d: int, ratio: float, probability: float) -> int | None:
    """The least k with P(ratio ≤ `ratio`) ≥ `probability`, or None if there is none."""
    if ratio <= 1 or d < 1:
        return None
    low, high = d - 1, d
    while gaussian_least_squares(d, high).cdf(ratio) < probability:
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if gaussian_least_squares(d, middle).cdf(ratio) < probability else (low, middle)
    return high


def exponential_spike_on_toy(alpha: float) -> Law:
    """x̃ = T·cosθ·sinθ/(α + T·cos²θ). Given θ, |x̃| > x is a tail event of the exponential T."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    nodes = np.sin(np.pi / 2 * nodes)  # crowd them towards the ends, where the integrand switches on
    weights = weights * np.pi / 2 * np.sqrt(1 - nodes**2)

    def cdf(ratio: Array) -> Array:
        x = np.sqrt((ratio - 1) * (ratio + 1))[..., None]
        width = np.pi / 2 - np.arctan(x)
        theta = np.pi / 2 - width * (1 + nodes) / 2
        room = np.maximum(np.cos(theta) * (np.sin(theta) - x * np.cos(theta)), 1e-300)
        return 1 - (np.exp(-x * alpha / (2 * (1 - alpha) * room)) * width) @ weights / np.pi

    return Continuous(cdf, 1.0)


def _spike_ratio(n: int, tau: float, captured: float) -> float:
    """The ratio when the sample's direction has squared first coordinate `captured`."""
    return math.sqrt(1 + (1 - tau**2) * (1 - captured) / ((n - 1) * tau**2))


def gaussian_on_spike(n: int, tau: float) -> Law:
    """r = k = 1: the squared first coordinate is ω₁²/(ω₁² + τ²S), and S/(ω₁² + S) is Beta((n−1)/2, ½)."""

    def cdf(ratio: Array) -> Array:
        missed = np.minimum((ratio - 1) * (ratio + 1) * (n - 1) * tau**2 / (1 - tau**2), 1.0)
        return scipy.special.betainc((n - 1) / 2, 0.5, missed / (missed + tau**2 * (1 - missed)))

    return Continuous(cdf, 1.0)


def signs_on_spike(n: int, tau: float, density: float) -> Law:
    """r = k = 1, with entries that are nonzero with probability `density`. The zero vector captures nothing."""
    atoms = []
    for others in range(n):
        ways = math.lgamma(n) - math.lgamma(others + 1) - math.lgamma(n - others)
        chance = math.exp(
            ways + scipy.special.xlogy(others, density) + scipy.special.xlogy(n - 1 - others, 1 - density)
        )
        missing = _spike_ratio(n, tau, 0.0) if others else math.sqrt(1 + 1 / ((n - 1) * tau**2))
        atoms += [
            (_spike_ratio(n, tau, 1 / (1 + tau**2 * others)), chance * density),
            (missing, chance * (1 - density)),
        ]
    return Discrete(atoms)


def gaussian_squared_norm(k: int) -> Law:
    """‖Ωᵀz‖²/‖z‖² is χ²_k/k."""
    return Continuous(lambda x: scipy.special.gammainc(k / 2, k * x / 2), 0.0)


def gaussian_injectivity(s: int, k: int, rho: float) -> float:
    """An α for which the Gaussian sketch is an (s, α, ρ)-OSI.

    With W = k·UᵀΩΩᵀU, λ_min(W) ≥ 1/tr(W⁻¹), and each 1/(W⁻¹)ᵢᵢ is χ²_(k−s+1). A union bound over i gives
    P(λ_min(W) < t) ≤ s·P(χ²_(k−s+1) < s·t).
    """
    return float(2 * scipy.special.gammaincinv((k - s + 1) / 2, rho / s) / (s * k)) if k >= s else 0.0


def proposition_2_1(s: int, alpha: float, rho: float, tau: float) -> float:
    """The β that holds, with α, except with probability ρ + τ."""
    return alpha + s * (1 - alpha + alpha * rho) / tau


def proposition_2_3(s: int, alpha: float, q: float) -> tuple[float, float]:
    """The largest distortion, and its probability."""
    return alpha + s * (1 - alpha) / q, q


def theorem_3_1(rho: float) -> tuple[float, float]:
    """The bad ratio, and its probability."""
    return math.sqrt(2), rho


def theorem_3_3(epsilon: float, L: float) -> tuple[float, float]:
    """A ratio, and a probability with which it is at least reached."""
    return math.sqrt(1 + L**2 / (1 + L) ** 2), epsilon / (2 * L)


def theorem_4_1(tau: float) -> tuple[float, float]:
    """The ratio, and its probability."""
    return math.sqrt(2 / (1 + tau**2)), 1.0


def near_relative_ratio(alpha: float, delta: float, eta: float) -> float:
    """Propositions 3.5 and 4.3, and Corollary 4.5: the ratio that is exceeded with probability at most δ + η."""
    return math.sqrt(1 + (1 - alpha + alpha * delta) / (4 * alpha * eta))


def theorem_5_2(alpha: float, beta: Array | float, p: float) -> Array | float:
    """The bound on the ℓp ratio. Corollary 5.4 takes β = t, which fails with probability at most 1/t."""
    return 1 + 2 * (beta / alpha) ** (1 / p)
