"""Exact laws of particular sketches on particular problems. All are our own derivations."""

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


def gaussian_on_spike(n: int, tau: float, powers: int = 0) -> Law:
    """r = k = 1: the squared first coordinate is ω₁²/(ω₁² + τ²S), and S/(ω₁² + S) is Beta((n−1)/2, ½).

    Each power iteration multiplies that τ² by τ⁴.
    """

    def cdf(ratio: Array) -> Array:
        missed = np.minimum((ratio - 1) * (ratio + 1) * (n - 1) * tau**2 / (1 - tau**2), 1.0)
        return scipy.special.betainc(
            (n - 1) / 2, 0.5, missed / (missed + max(tau ** (2 + 4 * powers), 1e-300) * (1 - missed))
        )

    return Continuous(cdf, 1.0)


def signs_on_spike(n: int, tau: float, density: float, powers: int = 0) -> Law:
    """r = k = 1, with entries that are nonzero with probability `density`. The zero vector captures nothing."""
    atoms = []
    for others in range(n):
        ways = math.lgamma(n) - math.lgamma(others + 1) - math.lgamma(n - others)
        chance = math.exp(
            ways + scipy.special.xlogy(others, density) + scipy.special.xlogy(n - 1 - others, 1 - density)
        )
        missing = _spike_ratio(n, tau, 0.0) if others else math.sqrt(1 + 1 / ((n - 1) * tau**2))
        atoms += [
            (_spike_ratio(n, tau, 1 / (1 + tau ** (2 + 4 * powers) * others)), chance * density),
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
