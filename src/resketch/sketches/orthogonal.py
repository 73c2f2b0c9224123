"""Orthogonal matrices F that can be applied in about n·log n operations."""

import functools

import numpy as np
import scipy

from resketch.values import Array


class Cosine:
    """F is the orthonormal DCT-II."""

    @staticmethod
    def size(n: int) -> int:
        return n

    @staticmethod
    def transposed_times(X: Array) -> Array:
        """Fᵀx for each row x of X, which may be overwritten."""
        return scipy.fft.idct(X, type=2, norm="ortho", overwrite_x=True)

    @staticmethod
    def times(X: Array) -> Array:
        """Likewise Fx."""
        return scipy.fft.dct(X, type=2, norm="ortho", overwrite_x=True)

    @staticmethod
    def columns(n: int, chosen: np.ndarray) -> Array:
        frequency = np.arange(n)[:, None]
        steps, unit = frequency * (2 * chosen + 1) % (4 * n), np.pi / (2 * n)
        cosines = np.cos(np.arange(4 * n) * unit)[steps] if len(chosen) > 8 else np.cos(steps * unit)
        return np.sqrt(np.where(frequency == 0, 1, 2) / n) * cosines


@functools.cache
def _hadamard(size: int) -> Array:
    return scipy.linalg.hadamard(size, dtype=float) / np.sqrt(size)


class Hadamard:
    """F is the first n rows of the orthonormal Walsh–Hadamard matrix of the next power of two."""

    @staticmethod
    def size(n: int) -> int:
        return 1 << (n - 1).bit_length()

    @classmethod
    def transposed_times(cls, X: Array) -> Array:
        m, n = X.shape
        size = cls.size(n)
        done = min(32, size)  # H_ab = H_a ⊗ H_b: five butterfly stages in each matrix product
        X = (X if n == size else np.pad(X, ((0, 0), (0, size - n)))).reshape(-1, done) @ _hadamard(done)
        while done < size:
            radix = min(32, size // done)
            X = _hadamard(radix) @ X.reshape(-1, radix, done)
            done *= radix
        return X.reshape(m, size)

    times = transposed_times

    @classmethod
    def columns(cls, n: int, chosen: np.ndarray) -> Array:
        return (1.0 - 2.0 * (np.bitwise_count(np.arange(n)[:, None] & chosen) % 2)) / np.sqrt(cls.size(n))
