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
"""How many times [0, 1] is halved to make the grid, and so how many scales of wavelets it holds."""
GRID = 1 << LEVELS
"""The number of grid points."""
POINTS = (np.arange(GRID) + 0.5) / GRID
"""The grid: the midpoints of equal cells of [0, 1]."""


class Features(Component):
    """N features φᵢ = cᵢ·ηᵢ on [0, 1]: orthonormal functions ηᵢ, each multiplied by a scale cᵢ.

    A function is held as an array whose last axis runs over the points of a fixed grid.

    Parameters
    ----------
    N : int
        The number of features.
    """

    N: int = Field(default=512, ge=1, le=GRID // 2, description="number of features")

    @abstractmethod
    def scales(self) -> Array:
        """Return the factors by which the orthonormal functions are multiplied.

        Returns
        -------
        array of shape (N,)
            c₁, …, c_N.
        """

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array:
        """Return the function Σ bᵢηᵢ that has the given coefficients.

        Parameters
        ----------
        coefficients : array
            b₁, b₂, … along the last axis. There may be more or fewer than N.

        Returns
        -------
        array
            The function's values, with the grid along the last axis.
        """

    @abstractmethod
    def analyse(self, values: Array) -> Array:
        """Return a function's coefficients in the first N orthonormal functions.

        Parameters
        ----------
        values : array
            The function f at each point of the grid.

        Returns
        -------
        array of shape (N,)
            ⟨f, ηᵢ⟩, which is the mean of f·ηᵢ over the grid.
        """

    @abstractmethod
    def basis_at(self, points: np.ndarray) -> Array:
        """Return the values of the first N orthonormal functions at some points of the grid.

        Parameters
        ----------
        points : array of int
            The points x, as indices into the grid.

        Returns
        -------
        array of shape (len(points), N)
            ηᵢ(x), with a row for each point.
        """

    @abstractmethod
    def squared_norms(self) -> Array:
        """Return the squared norm of the feature vector at each point of the grid.

        Returns
        -------
        array
            ‖φ(x)‖² = Σ cᵢ²ηᵢ(x)².
        """


class CosineFeatures(Features):
    """η₁ = 1 and ηᵢ = √2·cos(π(i−1)x), rescaled by cᵢ = i^(−decay).

    Parameters
    ----------
    N : int
        The number of features.
    decay : float
        How fast the scales fall. Maillard and Munos take λ/2, for a target whose coefficients fall as i^(−λ).
    """

    kind: Literal["cosine"] = "cosine"
    decay: float = Field(default=0.75, ge=0, le=4, description="cᵢ = i^(−decay); the paper takes λ/2")

    def scales(self) -> Array:
        """Return cᵢ = i^(−decay) for i ≤ N."""
        return np.arange(1.0, self.N + 1) ** -self.decay

    def synthesise(self, coefficients: Array) -> Array:
        """Return Σ bᵢηᵢ on the grid, by the inverse cosine transform."""
        # The transform's vectors have a sum of squares of 1, where the ηᵢ have a mean square of 1.
        return scipy.fft.idct(coefficients * np.sqrt(GRID), n=GRID, norm="ortho")

    def analyse(self, values: Array) -> Array:
        """Return ⟨f, ηᵢ⟩ for i ≤ N, by the cosine transform of f's values on the grid."""
        return scipy.fft.dct(values, norm="ortho")[: self.N] / np.sqrt(GRID)

    def basis_at(self, points: np.ndarray) -> Array:
        """Return η₁ = 1 and ηᵢ(x) = √2·cos(π(i−1)x) for i ≤ N, with a row for each grid index in `points`.

        Index j stands for x = (j + ½)/GRID. The values are read from a table of √2·cos over one period.
        """
        # At grid index j, the angle π(i−1)x is (2j + 1)(i − 1) steps of π/(2·GRID). The cosine has a period of
        # 4·GRID = 2¹⁶ such steps, which is just where a product of 16-bit integers wraps around.
        odd_numbers = (2 * points + 1).astype(np.uint16)
        frequencies = np.arange(self.N, dtype=np.uint16)
        steps = np.outer(odd_numbers, frequencies)
        basis = _cosine_table().take(steps)
        basis[:, 0] = 1.0  # η₁ has no factor √2
        return basis

    def squared_norms(self) -> Array:
        """Return ‖φ(x)‖² = Σ cᵢ²ηᵢ(x)² on the grid, for the factors cᵢ and the cosines ηᵢ(x) = √2·cos(π(i−1)x).

        It is one cosine series. Since 2cos²θ = 1 + cos 2θ, each ηᵢ² is 1 + η₂ᵢ₋₁/√2, except that η₁ = 1.
        """
        squared_scales = self.scales() ** 2
        coefficients = np.zeros(2 * self.N)
        coefficients[::2] = squared_scales / np.sqrt(2)
        coefficients[0] = np.sum(squared_scales)
        return self.synthesise(coefficients)


@functools.cache
def _cosine_table() -> Array:
    """Return √2·cos θ over one period, in steps of π/(2·GRID)."""
    return np.sqrt(2) * np.cos(np.arange(4 * GRID) * (np.pi / (2 * GRID)))


class _Wavelets(Features):
    """Periodised wavelets of scales h = 0, 1, …, coarse to fine. They span functions of mean zero.

    Scale h holds the features 2^h to 2^(h+1) − 1, which are equally spaced translates of the first of them.
    """

    gamma: float = Field(default=1.0, gt=0.5, le=8, description="Proposition 2's γ: c_h = 2^(h(1−2γ)/4)")

    @abstractmethod
    def family(self) -> str:
        """Return the wavelet's name in PyWavelets."""

    def _levels(self) -> np.ndarray:
        """Return the scale h = ⌊log₂ i⌋ that each feature i belongs to."""
        return np.log2(np.arange(1, self.N + 1)).astype(int)

    def scales(self) -> Array:
        """Return the factor c_h·2^(−h/2) of each feature, where h is its scale and c_h = 2^(h(1−2γ)/4)."""
        h = self._levels()
        return 2.0 ** (h * (1 - 2 * self.gamma) / 4 - h / 2)

    def synthesise(self, coefficients: Array) -> Array:
        """Return Σ bᵢηᵢ on the grid of `GRID` points, for the wavelets ηᵢ and the `coefficients` bᵢ.

        It is the inverse wavelet transform, along the last axis.
        """
        import pywt

        # The transform takes GRID coefficients. The first is that of the constant function, which is no feature.
        padded = np.zeros((*coefficients.shape[:-1], GRID))
        padded[..., 1 : coefficients.shape[-1] + 1] = coefficients * np.sqrt(GRID)  # ηᵢ has a mean square of 1
        scale_starts = 2 ** np.arange(LEVELS)  # scale h has 2^h wavelets, and the transform wants an array for each
        bands = np.split(padded, scale_starts, axis=-1)
        return pywt.waverec(bands, self.family(), mode="periodization")

    def analyse(self, values: Array) -> Array:
        """Return the mean of f·ηᵢ over the grid for the first N wavelets ηᵢ, by the wavelet transform of f's `values`.

        The grid has `GRID` = 2^`LEVELS` points. The transform's vectors have a sum of squares of 1, where the ηᵢ have a
        mean square of 1.
        """
        import pywt

        with warnings.catch_warnings():  # it warns that coarse wavelets wrap around, as they are meant to
            warnings.simplefilter("ignore", UserWarning)
            bands = pywt.wavedec(values, self.family(), mode="periodization", level=LEVELS)
        return np.concatenate(bands)[1 : self.N + 1] / np.sqrt(GRID)  # without the constant function's coefficient

    def basis_at(self, points: np.ndarray) -> Array:
        """Return the first N wavelets ηᵢ at some of the `GRID` points, with a row for each index in `points`.

        The wavelets 2^h to 2^(h+1) − 1 make up scale h, and are equally spaced translates of the first of them. So each
        value is read from that first one, at a shifted point.
        """
        h = self._levels()
        place_in_scale = np.arange(1, self.N + 1) - 2**h
        spacing = GRID >> h  # in grid points, between neighbours of one scale
        shifted_points = (points[:, None] - place_in_scale * spacing) % GRID
        return _first_of_each_scale(self)[h, shifted_points]

    def squared_norms(self) -> Array:
        """Return ‖φ(x)‖² = Σ cᵢ²ηᵢ(x)² at each of the `GRID` points, for the wavelets ηᵢ and their factors cᵢ.

        The wavelets of one level are translates of its first. So their sum is a circular convolution: of the squared
        first wavelet, with the cᵢ² placed where the translates start. It is done by the FFT.
        """
        level_of_each_feature = self._levels()
        total = np.zeros(GRID)
        for level, wavelet in enumerate(_first_of_each_scale(self)):
            in_level = level_of_each_feature == level
            starts = np.arange(np.sum(in_level)) * (GRID >> level)
            weights = np.zeros(GRID)
            weights[starts] = self.scales()[in_level] ** 2
            total += np.fft.irfft(np.fft.rfft(weights) * np.fft.rfft(wavelet**2))
        return total

    def mother(self) -> tuple[float, float]:
        """Return two constants of the mother wavelet φ₀ of unit norm, which Proposition 2's bound needs.

        Returns
        -------
        integral : float
            ∫|φ₀|.
        overlap : float
            sup Σₗ φ₀(x − l)², over x.
        """
        level = 5  # fine enough not to wrap around
        first_of_scale = np.zeros(2**level)
        first_of_scale[-1] = 1.0  # wavelet 2^level, counted from 1, is the first of its scale
        wavelet = self.synthesise(first_of_scale) / 2 ** (level / 2)  # φ₀(2^level·x)
        unit_pieces = wavelet.reshape(2**level, -1)  # each row is φ₀ on one interval of length 1
        integral = np.abs(unit_pieces).mean(axis=1).sum()
        overlap = (unit_pieces**2).sum(axis=0).max()
        return float(integral), float(overlap)


@functools.lru_cache(maxsize=4)
def _first_of_each_scale(features: _Wavelets) -> Array:
    """Return the first wavelet of each scale that the features reach, as a row of values on the grid."""
    scale_count = features.N.bit_length()
    coefficients = np.zeros((scale_count, features.N))
    for level in range(scale_count):
        coefficients[level, 2**level - 1] = 1.0  # wavelet 2^level, counted from 1, is the first of its scale
    return features.synthesise(coefficients)


class HaarFeatures(_Wavelets):
    """Haar wavelets rescaled by c_h·2^(−h/2). N = 2^H − 1 gives H whole scales.

    Parameters
    ----------
    N : int
        The number of features.
    gamma : float
        The γ of Maillard and Munos's Proposition 2. The weight of scale h is c_h = 2^(h(1−2γ)/4).
    """

    kind: Literal["haar"] = "haar"

    def family(self) -> str:
        return "haar"


class WaveletFeatures(_Wavelets):
    """Periodised Daubechies wavelets rescaled by c_h·2^(−h/2). They are C¹ from three moments on.

    Parameters
    ----------
    N : int
        The number of features.
    gamma : float
        The γ of Maillard and Munos's Proposition 2. The weight of scale h is c_h = 2^(h(1−2γ)/4).
    moments : int
        The number of vanishing moments. More of them give smoother and longer wavelets.
    """

    kind: Literal["daubechies"] = "daubechies"
    moments: int = Field(default=3, ge=2, le=16, description="vanishing moments")

    def family(self) -> str:
        return f"db{self.moments}"
