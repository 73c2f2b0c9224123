"""Expected losses under the fixed design. These are our own derivation: the paper's theorem is not known to us."""

import math

import numpy as np

from resketch.values import Array


def expected_losses(bias: float, sigma: float, n: int, n1: int, m: int) -> dict[str, float]:
    """For Gaussian W, where XR has rank m and `bias` is B = E‖(I − P_XR)Xβ‖²/n.

    The gap's expectation is infinite for m = n1 − 1 and n1. For m > n1 the fit is of minimum norm, and this
    formula does not apply.
    """
    pols = bias + sigma**2 * m / n
    gap = m / (n1 - m - 1) * (bias + sigma**2 * (1 - m / n)) if m < n1 - 1 else math.inf
    return {"pols": pols, "bols": pols + gap, "gap": gap}


def bias_bound(covariance: Array, beta: Array, p1: int, excess_kurtosis: float = 0.0) -> float:
    """B ≤ βᵀ(Σ + tr(Σ)·I + κ·diag Σ)β/p1, for R with independent entries."""
    spread = np.trace(covariance) + excess_kurtosis * np.diagonal(covariance)
    return float(beta @ covariance @ beta + spread @ beta**2) / p1
