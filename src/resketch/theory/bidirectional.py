"""Expected losses of pOLS and bOLS for Gaussian R and W. It is our own derivation, except where a source is named.

The design X is n×p, and Y = Xβ + σ·noise. pOLS regresses Y on XR, where R has p1 columns. bOLS regresses WY on WXR,
where W has n1 rows. Both losses depend on R through the *bias* B = E‖(I − P)Xβ‖²/n, where P projects on the range of
XR: it is the part of the signal that the projected columns miss.
"""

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

_MOST_RANK_FOR_ALL_P1_AT_ONCE = 300
"""Up to this rank, the bias is drawn for every p1 at once."""
_P1_STEP = 64
"""Beyond that rank it is drawn up to the next multiple of this, so that nearby p1 still share the work."""
_DRAWS_TIMES_RANK_SQUARED = 2e7
"""The budget for the draws of R, each of which takes about rank² random numbers."""
_FEWEST_DRAWS = 60
_MOST_DRAWS = 4000
_LAPACK_BLOCK_SIZE = 64
_LOG_KAPPA_MARGIN = 40
"""With log κ this far beyond every log λᵢ, each λᵢ/(λᵢ + κ) is 0 or 1 to rounding. So that brackets the root."""


def expected_losses(bias: Any, sigma: float, n: int, n1: int, m: int, residual: float = 0.0) -> dict[str, Any]:
    """Return the expectations of "pols", "bols" and their difference "gap", for a Gaussian W and an XR of rank m.

        E pols = B + σ²m/n
        E gap = m/(n1 − m − 1)·(B + residual + σ²(1 − m/n))

    pOLS regresses n values with noise σ on XR, the design X times a random projection R. bOLS does so after W has
    reduced the n rows to n1. The second formula is the known mean of Gaussian sketch-and-solve, applied to XR. `bias`
    is B, the mean square of the signal that XR cannot express, or an array of estimates of it. For observed data, σ is
    0 and `residual` is the mean squared residual of full OLS.

    The gap is returned as infinite from m = n1 − 1 on. Its expectation is so for m = n1 − 1 and n1. For m > n1 the fit
    is of minimum norm, and the formula does not apply.
    """
    pols = bias + sigma**2 * m / n
    pols_squared_residual = bias + residual + sigma**2 * (1 - m / n)
    gap = m / (n1 - m - 1) * pols_squared_residual if m < n1 - 1 else math.inf
    return {"pols": pols, "bols": pols + gap, "gap": gap}


@dataclass(frozen=True)
class DesignSpectrum:
    """A design's eigenvalues and the signal's weight along each. For a Gaussian R they determine the bias."""

    eigenvalues: tuple[float, ...]
    """The nonzero eigenvalues λᵢ of XXᵀ/n."""
    weights: tuple[float, ...]
    """The squared components mᵢ² of Xβ/√n along their eigenvectors."""

    def bias_draws(self, p1: int) -> Array:
        """Return independent unbiased estimates of the bias at p1, one for each draw of R.

        The bias is the part of the signal that the design X cannot express once a Gaussian R has reduced it to p1
        columns. Each estimate is Σ mᵢ²·(1 − Pᵢᵢ), where mᵢ² are the `weights`, and P projects on the range of XR and is
        written in the eigenvectors' basis. Those for different p1 share their draws.
        """
        rank = len(self.eigenvalues)
        # One cached table has a row for every p1 up to `most_p1`. At a large rank the full one would cost too much, so
        # it stops at the next multiple of a step, which nearby p1 still share.
        most_p1 = rank
        if rank > _MOST_RANK_FOR_ALL_P1_AT_ONCE:
            most_p1 = min(rank, _P1_STEP * math.ceil(p1 / _P1_STEP))
        curves = _bias_curves(self, most_p1)
        return curves[min(p1, rank) - 1]  # columns beyond the rank add nothing

    def approximate_bias(self, p1: int) -> float:
        """Return an approximation to the bias at p1 that needs no draws.

        The bias B is the part of the signal that p1 random combinations of the design's columns cannot express. With
        λᵢ the `eigenvalues` and mᵢ² the `weights`, B ≈ Σ mᵢ²·κ/(λᵢ + κ), where κ solves Σ λᵢ/(λᵢ + κ) = p1. That is the
        deterministic equivalent of Dereziński, Liang, Liao and Mahoney (arXiv:2006.10653).
        """
        if p1 >= len(self.eigenvalues):
            return 0.0
        # λ/(λ + κ) is the logistic function of log λ − log κ, which is safe however widely the eigenvalues range.
        logistic = scipy.special.expit
        logs = np.log(self.eigenvalues)

        def excess_over_p1(log_kappa: float) -> float:
            """Return Σ λᵢ/(λᵢ + κ) − p1, which falls as κ grows."""
            return logistic(logs - log_kappa).sum() - p1

        # So far beyond the eigenvalues, the sum is the rank on one side and 0 on the other, which brackets the root.
        log_kappa = scipy.optimize.brentq(
            excess_over_p1, logs.min() - _LOG_KAPPA_MARGIN, logs.max() + _LOG_KAPPA_MARGIN
        )
        return float(logistic(log_kappa - logs) @ self.weights)


@functools.lru_cache(maxsize=16)
def _bias_curves(spectrum: DesignSpectrum, most_p1: int) -> Array:
    """Return what `_draw_bias_curves` does, from memory or from another job's file if it was drawn before."""
    key = [fingerprint("theory"), spectrum.eigenvalues, spectrum.weights, most_p1]
    return remembered(key, lambda: _draw_bias_curves(spectrum, most_p1))


def _orthonormalised(columns: Array) -> Array:
    """Return the Q of a thin QR factorisation, overwriting `columns`. LAPACK is called directly, so no R is formed."""
    workspace = _LAPACK_BLOCK_SIZE * columns.shape[1]
    # `dgeqrf` gives Q as Householder reflectors with their factors `tau`, and `dorgqr` multiplies those out.
    reflectors, tau, *_ = scipy.linalg.lapack.dgeqrf(columns, lwork=workspace, overwrite_a=True)
    Q, *_ = scipy.linalg.lapack.dorgqr(reflectors, tau, lwork=workspace, overwrite_a=True)
    return Q


def _draw_bias_curves(spectrum: DesignSpectrum, most_p1: int) -> Array:
    """Return estimates of the bias, with a row for each p1 from 1 to `most_p1`, and a column for each draw of R.

    The bias is the part of the signal outside the range of XR, for the design X and a Gaussian R of p1 columns. The
    spectrum's `weights` are the signal's squared components along the design's eigenvectors. One QR factorisation
    serves every p1 of a draw, as the first p1 columns of Q span the first p1 columns of XR.
    """
    singular_values = np.sqrt(spectrum.eigenvalues)
    weights = np.array(spectrum.weights)
    rank = len(singular_values)
    draws = int(np.clip(_DRAWS_TIMES_RANK_SQUARED / rank**2, _FEWEST_DRAWS, _MOST_DRAWS))
    curves = np.empty((most_p1, draws))
    for draw in range(draws):
        gaussian = stream("theory", "bias", number=draw).standard_normal((most_p1, rank))
        Q = _orthonormalised((gaussian * singular_values).T)  # that is XR/√n, in the eigenvectors' basis
        captured = weights @ np.square(Q, out=Q)  # estimates how much of the signal each column of Q takes up

        # The bias at p1 is what the later columns capture, and what none does. Summing those avoids cancellation.
        captured_by_none = 0.0 if most_p1 == rank else weights.sum() - captured.sum()
        sums_from_the_end = np.cumsum(captured[1:][::-1])
        captured_later = np.append(sums_from_the_end[::-1], 0.0)
        curves[:, draw] = captured_by_none + captured_later
    return curves


def bias_bound(covariance: Array, beta: Array, p1: int, excess_kurtosis: float = 0.0) -> float:
    """Return an upper bound on the bias, for any R with independent entries of this excess kurtosis κ.

    It is B ≤ βᵀ(Σ + tr(Σ)·I + κ·diag Σ)β/p1, where Σ = XᵀX/n is the `covariance`. Kabán (AISTATS 2014) gives a bound of
    this kind for pOLS.
    """
    diagonal_terms = np.trace(covariance) + excess_kurtosis * np.diagonal(covariance)
    return float(beta @ covariance @ beta + diagonal_terms @ beta**2) / p1
