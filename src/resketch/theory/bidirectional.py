"""Expected losses of pOLS and bOLS for Gaussian R and W. All of it is our own derivation."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from resketch.changes.fingerprints import fingerprint
from resketch.changes.memo import remembered
from resketch.randomness import stream
from resketch.values import Array


def expected_losses(bias: Any, sigma: float, n: int, n1: int, m: int, residual: float = 0.0) -> dict[str, Any]:
    """For Gaussian W, where XR has rank m and `bias` is B = E‖(I − P_XR)Xβ‖²/n.

    Observed data has σ = 0, and full OLS's `residual`. The gap's expectation is infinite for m = n1 − 1 and n1.
    For m > n1 the fit is of minimum norm, and this formula does not apply.
    """
    pols = bias + sigma**2 * m / n
    gap = m / (n1 - m - 1) * (bias + residual + sigma**2 * (1 - m / n)) if m < n1 - 1 else math.inf
    return {"pols": pols, "bols": pols + gap, "gap": gap}


@dataclass(frozen=True)
class DesignSpectrum:
    """The eigenvalues λᵢ of XXᵀ/n, and the squares mᵢ² of Xβ/√n along their eigenvectors."""

    eigenvalues: tuple[float, ...]
    weights: tuple[float, ...]

    def bias_draws(self, p1: int) -> Array:
        """Independent unbiased estimates of B = Σ mᵢ²·E(1 − Pᵢᵢ). Those for different p1 share their draws."""
        rank = len(self.eigenvalues)
        return _bias_curves(self, rank if rank <= 300 else min(rank, 64 * math.ceil(p1 / 64)))[min(p1, rank) - 1]

    def approximate_bias(self, p1: int) -> float:
        """B ≈ Σ mᵢ²·κ/(λᵢ + κ), where Σ λᵢ/(λᵢ + κ) = p1: Dereziński, Liang, Liao and Mahoney's equivalent."""
        if p1 >= len(self.eigenvalues):
            return 0.0
        logs, expit = np.log(self.eigenvalues), scipy.special.expit
        log_kappa = scipy.optimize.brentq(lambda x: expit(logs - x).sum() - p1, logs.min() - 40, logs.max() + 40)
        return float(expit(log_kappa - logs) @ self.weights)


@functools.lru_cache(maxsize=16)
def _bias_curves(spectrum: DesignSpectrum, width: int) -> Array:
    key = [fingerprint("theory"), spectrum.eigenvalues, spectrum.weights, width]
    return remembered(key, lambda: _draw_bias_curves(spectrum, width))


def _draw_bias_curves(spectrum: DesignSpectrum, width: int) -> Array:
    """A row for each p1 up to `width`, and a column per draw. One QR factorisation serves a whole column."""
    roots, weights = np.sqrt(spectrum.eigenvalues), np.array(spectrum.weights)
    draws = int(np.clip(2e7 / len(roots) ** 2, 60, 4000))
    curves = np.empty((width, draws))
    for draw in range(draws):
        sample = stream("theory", "bias", number=draw).standard_normal((width, len(roots))) * roots
        reflectors, tau, *_ = scipy.linalg.lapack.dgeqrf(sample.T, lwork=64 * width, overwrite_a=True)
        Q = scipy.linalg.lapack.dorgqr(reflectors, tau, lwork=64 * width, overwrite_a=True)[0]
        captured = weights @ np.square(Q, out=Q)
        rest = 0.0 if width == len(roots) else weights.sum() - captured.sum()
        curves[:, draw] = rest + np.append(np.cumsum(captured[:0:-1])[::-1], 0.0)
    return curves


def bias_bound(covariance: Array, beta: Array, p1: int, excess_kurtosis: float = 0.0) -> float:
    """B ≤ βᵀ(Σ + tr(Σ)·I + κ·diag Σ)β/p1, for R with independent entries."""
    spread = np.trace(covariance) + excess_kurtosis * np.diagonal(covariance)
    return float(beta @ covariance @ beta + spread @ beta**2) / p1
