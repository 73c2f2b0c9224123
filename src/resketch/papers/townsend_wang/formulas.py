"""The bounds and counterexamples of Townsend and Wang, as the paper states them."""

import math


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


def theorem_5_2(alpha: float, beta: float, p: float) -> float:
    """The bound on the ℓp ratio. Corollary 5.4 takes β = t, which fails with probability at most 1/t."""
    return 1 + 2 * (beta / alpha) ** (1 / p)
