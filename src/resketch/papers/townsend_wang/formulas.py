"""The bounds and counterexamples of Townsend and Wang, as the paper states them.

A sketch Ω is an (s, α, ρ)-OSI, an oblivious subspace injection, if E[ΩΩᵀ] = I and, on any fixed s-dimensional subspace,
‖Ωᵀx‖² ≥ α‖x‖² for all x except with probability ρ (Definition 1.1). The *ratio* is the error of the sketched answer
over the least possible error.
"""

import math


def proposition_2_1(s: int, alpha: float, rho: float, tau: float) -> float:
    """Return Proposition 2.1's bound on how far an (s, α, ρ)-OSI stretches: β = α + s(1 − α + αρ)/τ.

    Except with probability ρ + τ, α‖x‖² ≤ ‖Ωᵀx‖² ≤ β‖x‖² on the whole subspace.
    """
    return alpha + s * (1 - alpha + alpha * rho) / tau


def proposition_2_3(s: int, alpha: float, q: float) -> tuple[float, float]:
    """Return the greatest stretch of Proposition 2.3's (s, α, 0)-OSI, α + s(1 − α)/q, and its probability, q."""
    return alpha + s * (1 - alpha) / q, q


def theorem_3_1(rho: float) -> tuple[float, float]:
    """Return the bad least-squares ratio of Theorem 3.1's (1, 1, ρ)-OSI, √2, and its probability, ρ."""
    return math.sqrt(2), rho


def theorem_3_3(epsilon: float, L: float) -> tuple[float, float]:
    """Return a least-squares ratio that Theorem 3.3's (1, 1 − ε, 0)-OSI reaches, and how probable that is at least.

    The theorem says that P(ratio² ≥ 1 + L²/(1 + L)²) ≥ ε/(2L).
    """
    return math.sqrt(1 + L**2 / (1 + L) ** 2), epsilon / (2 * L)


def theorem_4_1(tau: float) -> tuple[float, float]:
    """Return the ratio of Theorem 4.1's randomized SVD of diag(1, τ), √(2/(1 + τ²)), and its probability, 1."""
    return math.sqrt(2 / (1 + tau**2)), 1.0


def near_relative_ratio(alpha: float, delta: float, eta: float) -> float:
    """Return the ratio that is exceeded with probability at most δ + η: √(1 + (1 − α + αδ)/(4αη)).

    This is the bound of Propositions 3.5 and 4.3, and of Corollary 4.5. In each, δ is the probability that the sketch
    fails to be injective, with the constant α, where the statement needs it to be.
    """
    return math.sqrt(1 + (1 - alpha + alpha * delta) / (4 * alpha * eta))


def theorem_5_2(alpha: float, beta: float, p: float) -> float:
    """Return Theorem 5.2's bound on the ratio of ℓp regression: 1 + 2(β/α)^(1/p).

    It holds if the sketch multiplies the p-th power of the norm by at least α on the range of A, and by at most β on
    the optimal residual. Corollary 5.4 takes β = t, which fails with probability at most 1/t.
    """
    return 1 + 2 * (beta / alpha) ** (1 / p)
