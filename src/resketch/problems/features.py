"""Rescaled orthonormal features φᵢ = cᵢ·ηᵢ on [0, 1] (Maillard and Munos, section 4.1).

Inputs are uniform on the midpoints of `GRID` equal cells. The bases are exactly orthonormal for that law,
so every risk, truncated or not, is a finite sum and needs no test sample.
"""

import functools
import warnings
from abc import abstractmethod
from typing import Literal

import numpy as np
import scipy
from pydantic import Field

from resketch.components import Component
from resketch.values import Array

LEVELS = 14
GRID = 1 << LEVELS
POINTS = (np.arange(GRID) + 0.5) / GRID


class Features(Component):
    """N features. Functions are arrays whose last axis runs over the grid."""

    N: int = Field(default=512, ge=1, le=GRID // 2, description="number of features")

    @abstractmethod
    def scales(self) -> Array:
        """c₁, …, c_N."""

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array:
        """Σ bᵢηᵢ on the grid, for b along the last axis."""

    @abstractmethod
    def analyse(self, values: Array) -> Array:
        """⟨f, ηᵢ⟩ for i ≤ N."""

    @abstractmethod
    def basis_at(self, points: np.ndarray) -> Array:
        """ηᵢ(x) for i ≤ N: a row for each of the given grid indices."""

    @abstractmethod
    def squared_norms(self) -> Array:
        """‖φ(x)‖² on the grid."""


class CosineFeatures(Features):
    """η₁ = 1 and ηᵢ = √2·cos(π(i−1)x), rescaled by cᵢ = i^(−decay)."""

    kind: Literal["cosine"] = "cosine"
    decay: float = Field(default=0.75, ge=0, le=4, description="cᵢ = i^(−decay); the paper takes λ/2")

    def scales(self) -> Array:
        return np.arange(1.0, self.N + 1) ** -self.decay

    def synthesise(self, coefficients: Array) -> Array:
        return scipy.fft.idct(coefficients * np.sqrt(GRID), n=GRID, norm="ortho")

    def analyse(self, values: Array) -> Array:
        return scipy.fft.dct(values, norm="ortho")[: self.N] / np.sqrt(GRID)

    def basis_at(self, points: np.ndarray) -> Array:
        # The cosine has a period of 4·GRID = 2¹⁶ steps, which is just where a product of 16-bit integers wraps around.
        steps = np.outer((2 * points + 1).astype(np.uint16), np.arange(self.N, dtype=np.uint16))
        basis = _cosines().take(steps)
        basis[:, 0] = 1.0
        return basis

    def squared_norms(self) -> Array:
        doubled = np.zeros(2 * self.N)  # 2cos²θ = 1 + cos 2θ
        doubled[::2] = self.scales() ** 2 / np.sqrt(2)
        doubled[0] = np.sum(self.scales() ** 2)
        return self.synthesise(doubled)


@functools.cache
def _cosines() -> Array:
    return np.sqrt(2) * np.cos(np.arange(4 * GRID) * (np.pi / (2 * GRID)))


class _Wavelets(Features):
    """Periodised wavelets of scales h = 0, 1, …, coarse to fine. They span functions of mean zero."""

    gamma: float = Field(default=1.0, gt=0.5, le=8, description="Proposition 2's γ: c_h = 2^(h(1−2γ)/4)")

    @abstractmethod
    def family(self) -> str:
        """The wavelet's name in PyWavelets."""

    def _levels(self) -> np.ndarray:
        return np.log2(np.arange(1, self.N + 1)).astype(int)

    def scales(self) -> Array:
        h = self._levels()
        return 2.0 ** (h * (1 - 2 * self.gamma) / 4 - h / 2)

    def synthesise(self, coefficients: Array) -> Array:
        import pywt

        padded = np.zeros((*coefficients.shape[:-1], GRID))
        padded[..., 1 : coefficients.shape[-1] + 1] = coefficients * np.sqrt(GRID)
        bands = np.split(padded, 2 ** np.arange(LEVELS), axis=-1)
        return pywt.waverec(bands, self.family(), mode="periodization")

    def analyse(self, values: Array) -> Array:
        import pywt

        with warnings.catch_warnings():  # it warns that coarse wavelets wrap around, as they are meant to
            warnings.simplefilter("ignore", UserWarning)
            bands = pywt.wavedec(values, self.family(), mode="periodization", level=LEVELS)
        return np.concatenate(bands)[1 : self.N + 1] / np.sqrt(GRID)

    def basis_at(self, points: np.ndarray) -> Array:
        h = self._levels()
        shifts = (np.arange(1, self.N + 1) - 2**h) * (GRID >> h)
        return _first_of_each_scale(self)[h, (points[:, None] - shifts) % GRID]

    def squared_norms(self) -> Array:
        h, total = self._levels(), np.zeros(GRID)
        for level, wavelet in enumerate(_first_of_each_scale(self)):
            weights = np.zeros(GRID)  # the sum over translates is a circular convolution
            weights[np.arange(np.sum(h == level)) * (GRID >> level)] = self.scales()[h == level] ** 2
            total += np.fft.irfft(np.fft.rfft(weights) * np.fft.rfft(wavelet**2))
        return total

    def mother(self) -> tuple[float, float]:
        """∫|φ₀| and sup Σₗ φ₀(x − l)², for the mother wavelet of unit norm."""
        level = 5  # fine enough not to wrap around
        wavelet = self.synthesise(np.eye(1, 2**level, 2**level - 1)[0]) / 2 ** (level / 2)
        translates = wavelet.reshape(2**level, -1)
        return float(np.abs(translates).mean(axis=1).sum()), float((translates**2).sum(axis=0).max())


@functools.lru_cache(maxsize=4)
def _first_of_each_scale(features: _Wavelets) -> Array:
    firsts = 2 ** np.arange(features.N.bit_length()) - 1
    return features.synthesise((np.arange(features.N) == firsts[:, None]).astype(float))


class HaarFeatures(_Wavelets):
    """Haar wavelets rescaled by c_h·2^(−h/2). N = 2^H − 1 gives H whole scales."""

    kind: Literal["haar"] = "haar"

    def family(self) -> str:
        return "haar"


class WaveletFeatures(_Wavelets):
    """Periodised Daubechies wavelets rescaled by c_h·2^(−h/2). They are C¹ from three moments on."""

    kind: Literal["daubechies"] = "daubechies"
    moments: int = Field(default=3, ge=2, le=16, description="vanishing moments")

    def family(self) -> str:
        return f"db{self.moments}"
