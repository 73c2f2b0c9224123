"""Exact laws of particular sketches on particular problems. All are our own derivations.

Ω is the sketch, with k columns. `ratio` is the error of the sketched answer over the least possible error. The *spike*
is the n×n matrix diag(1, τ, …, τ), approximated at rank 1 from a sketch that is one vector ω.
"""

import math

import numpy as np
import scipy

from resketch.theory.laws import Continuous, Discrete, Law
from resketch.values import Array

_QUADRATURE_NODES = 200
_TINY = 1e-300
"""Stands for 0 in a denominator."""


def _squared_excess(ratio: Array) -> Array:
    """Return ratio² − 1, in a form that keeps its digits when the ratio is near 1."""
    return (ratio - 1) * (ratio + 1)


def gaussian_least_squares(d: int, k: int) -> Law:
    """Return the law of the ratio for sketch-and-solve with a Gaussian sketch, on any A of rank d ≤ k.

    There ratio² − 1 = χ²_d/χ²_(k−d+1), with independent numerator and denominator. So 1 − 1/ratio² is
    Beta(d/2, (k−d+1)/2).
    """

    def cdf(ratio: Array) -> Array:
        """Return the probability that a trial's ratio is at most each of these."""
        return scipy.special.betainc(d / 2, (k - d + 1) / 2, _squared_excess(ratio) / ratio**2)

    return Continuous(cdf, lowest=1.0)


def gaussian_least_squares_k(d: int, ratio: float, probability: float) -> int | None:
    """Return the least k at which a Gaussian sketch stays within `ratio` with this probability, on an A of rank d.

    k is the sketch's size, and `ratio` is sketch-and-solve's residual norm over the least one. It is None if there is
    no such k.
    """
    if ratio <= 1 or d < 1:
        return None

    def is_too_small(k: int) -> bool:
        """Return whether a sketch of k columns stays within the ratio too seldom."""
        return bool(gaussian_least_squares(d, k).cdf(ratio) < probability)

    # Double k until it is enough, and then bisect.
    too_small = d - 1  # a sketch of fewer than d columns loses rank
    enough = d
    while is_too_small(enough):
        too_small = enough
        enough *= 2
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        if is_too_small(middle):
            too_small = middle
        else:
            enough = middle
    return enough


def exponential_spike_on_toy(alpha: float) -> Law:
    """Return the law of the ratio for the sketch `exponential_spike` on the problem A = e₁, b = e₂.

    The sketch has ΩΩᵀ = αI + T·uuᵀ, where u = (cos θ, sin θ) is uniform and T is exponential with mean 2(1 − α). Its
    solution is x̃ = T·cos θ·sin θ/(α + T·cos²θ), and ratio² = 1 + x̃². By symmetry θ may be taken in (0, π/2). Then
    x̃ > x just if tan θ > x and T > xα/(cos θ·(sin θ − x·cos θ)). That tail of T is integrated over θ by quadrature.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    nodes = np.sin(np.pi / 2 * nodes)  # crowd them towards the ends, where the integrand switches on
    weights = weights * np.pi / 2 * np.sqrt(1 - nodes**2)  # times the derivative of that change of variable
    mean_of_T = 2 * (1 - alpha)

    def cdf(ratio: Array) -> Array:
        """Return the probability that a trial's ratio is at most each of these."""
        x = np.sqrt(_squared_excess(ratio))[..., None]  # the last axis will run over the nodes
        width = np.pi / 2 - np.arctan(x)  # of the interval in which tan θ > x
        theta = np.pi / 2 - width * (1 + nodes) / 2
        denominator = np.maximum(np.cos(theta) * (np.sin(theta) - x * np.cos(theta)), _TINY)
        tail_given_theta = np.exp(-x * alpha / (mean_of_T * denominator))
        # θ has the density 2/π, and the nodes' interval is stretched by width/2.
        return 1 - (tail_given_theta * width) @ weights / np.pi

    return Continuous(cdf, lowest=1.0)


def _squared_shrinkage(tau: float, powers: int) -> float:
    """Return the squared factor by which the spike shrinks all but the first coordinate of ω.

    It is τ² for the product Aω, and each of the `powers` power iterations multiplies it by τ⁴.
    """
    return tau ** (2 + 4 * powers)


def _spike_ratio(n: int, tau: float, captured: float) -> float:
    """Return the ratio when the spike is projected on a unit vector whose first entry has the square `captured`.

    ratio² = 1 + (1 − τ²)(1 − captured)/((n − 1)τ²).
    """
    return math.sqrt(1 + (1 - tau**2) * (1 - captured) / ((n - 1) * tau**2))


def gaussian_on_spike(n: int, tau: float, powers: int = 0) -> Law:
    """Return the law of the ratio for one Gaussian vector on the spike, after `powers` power iterations.

    The spike is the n×n matrix diag(1, τ, …, τ). It is approximated at rank 1 from its product with the vector ω, and
    the ratio is that error over the least possible one, both in the Frobenius norm.

    With S = ω₂² + … + ωₙ² and w = τ^(2 + 4·powers), the share of e₁ that is missed is w·S/(ω₁² + w·S). The ratio rises
    with that share, and the share with S/(ω₁² + S), which is Beta((n−1)/2, ½).
    """
    weight = max(_squared_shrinkage(tau, powers), _TINY)

    def cdf(ratio: Array) -> Array:
        """Return the probability that a trial's ratio is at most each of these."""
        # ratio² − 1 = (1 − τ²)·missed/((n − 1)τ²), where `missed` is the share of e₁ that the approximation misses.
        missed = _squared_excess(ratio) * (n - 1) * tau**2 / (1 - tau**2)
        missed = np.minimum(missed, 1.0)
        share_of_S = missed / (missed + weight * (1 - missed))  # S/(ω₁² + S), from missed = w·S/(ω₁² + w·S)
        return scipy.special.betainc((n - 1) / 2, 0.5, share_of_S)

    return Continuous(cdf, lowest=1.0)


def _binomial_probability(successes: int, tries: int, p: float) -> float:
    """Return the probability of just so many successes in independent tries. Logarithms keep it from overflowing."""
    failures = tries - successes
    log_ways = math.lgamma(tries + 1) - math.lgamma(successes + 1) - math.lgamma(failures + 1)
    return math.exp(log_ways + scipy.special.xlogy(successes, p) + scipy.special.xlogy(failures, 1 - p))


def signs_on_spike(n: int, tau: float, density: float, powers: int = 0) -> Law:
    """Return the law of the ratio for one vector of signs and zeros on the spike, after `powers` power iterations.

    The spike is the n×n matrix diag(1, τ, …, τ). It is approximated at rank 1 from its product with the vector, and the
    ratio is that error over the least possible one. Each entry of the vector is nonzero with probability `density`. The
    ratio depends only on whether the first entry is, and on how many of the others are.
    """
    ratio_of_the_zero_vector = math.sqrt(1 + 1 / ((n - 1) * tau**2))  # it captures nothing, so the error is all of A
    atoms = []
    for others in range(n):
        chance = _binomial_probability(others, n - 1, density)
        # If the first entry is nonzero, this is its share of the squared length once the spike has shrunk the others.
        captured = 1 / (1 + _squared_shrinkage(tau, powers) * others)
        with_the_first = _spike_ratio(n, tau, captured)
        without_the_first = _spike_ratio(n, tau, captured=0.0) if others > 0 else ratio_of_the_zero_vector
        atoms.append((with_the_first, chance * density))
        atoms.append((without_the_first, chance * (1 - density)))
    return Discrete(atoms)


def gaussian_squared_norm(k: int) -> Law:
    """Return the law of ‖Ωᵀz‖²/‖z‖² for a Gaussian sketch and any fixed vector z. It is χ²_k/k."""
    return Continuous(lambda x: scipy.special.gammainc(k / 2, k * x / 2), lowest=0.0)


def gaussian_injectivity(s: int, k: int, rho: float) -> float:
    """Return an α for which a Gaussian sketch is an (s, α, ρ) oblivious subspace injection, or 0 if k < s.

    That is, on any s-dimensional subspace ‖Ωᵀx‖² ≥ α‖x‖² for all x, except with probability ρ. With U an orthonormal
    basis of it and W = k·UᵀΩΩᵀU, λ_min(W) ≥ 1/tr(W⁻¹), and each 1/(W⁻¹)ᵢᵢ is χ²_(k−s+1). A union bound over i gives
    P(λ_min(W) < t) ≤ s·P(χ²_(k−s+1) < s·t). This α is t/k, for the t at which the right side is ρ.
    """
    if k < s:
        return 0.0
    # The ρ/s quantile of χ²_(k−s+1), which is s·t. A χ² variable is twice a gamma variable of half the degrees.
    chi_squared_quantile = 2 * scipy.special.gammaincinv((k - s + 1) / 2, rho / s)
    return float(chi_squared_quantile / (s * k))
