"""Orthogonal matrices F that can be applied in about n·log n operations. Both classes offer the same four functions."""

import functools

import numpy as np
import scipy

from resketch.values import Array

_MOST_COLUMNS_WITHOUT_A_TABLE = 8
"""For more columns of the DCT than this, it is quicker to tabulate the cosines than to compute each entry."""
_LARGEST_RADIX = 32
"""The order of the largest Hadamard matrix that is multiplied by. One such product does five butterfly stages."""


class Cosine:
    """The transform whose matrix F is the orthonormal DCT-II."""

    @staticmethod
    def size(n: int) -> int:
        """Return the length of the transform of a vector of length n, which needs no padding."""
        return n

    @staticmethod
    def transposed_times(X: Array) -> Array:
        """Return Fᵀx for each row x of X, as rows. X may be overwritten."""
        return scipy.fft.idct(X, type=2, norm="ortho", overwrite_x=True)

    @staticmethod
    def times(X: Array) -> Array:
        """Return Fx for each row x of X, as rows. X may be overwritten."""
        return scipy.fft.dct(X, type=2, norm="ortho", overwrite_x=True)

    @staticmethod
    def columns(n: int, chosen: np.ndarray) -> Array:
        """Return the columns of the n×n orthonormal DCT-II matrix whose numbers are `chosen`.

        Entry (i, j) is √(2/n)·cos(i(2j + 1)·π/(2n)), with √(1/n) in place of √(2/n) in row 0.
        """
        frequencies = np.arange(n)[:, None]
        unit_angle = np.pi / (2 * n)
        period = 4 * n  # so many unit angles are a full turn
        multiples = frequencies * (2 * chosen + 1) % period
        if len(chosen) > _MOST_COLUMNS_WITHOUT_A_TABLE:  # it is quicker to compute each cosine once, and look it up
            table = np.cos(np.arange(period) * unit_angle)
            cosines = table[multiples]
        else:
            cosines = np.cos(multiples * unit_angle)
        row_scales = np.sqrt(np.where(frequencies == 0, 1, 2) / n)
        return row_scales * cosines


@functools.cache
def _hadamard(size: int) -> Array:
    """Return the orthonormal Walsh–Hadamard matrix of this order, which is a power of two."""
    return scipy.linalg.hadamard(size, dtype=float) / np.sqrt(size)


class Hadamard:
    """The transform whose F is the first n rows of the orthonormal Walsh–Hadamard matrix of the next power of two."""

    @staticmethod
    def size(n: int) -> int:
        """Return the length to which a vector of length n is padded: the least power of two that is at least n."""
        return 1 << (n - 1).bit_length()

    @classmethod
    def transposed_times(cls, X: Array) -> Array:
        """Return the orthonormal Walsh–Hadamard transform of each row of X, after padding it to a power of two.

        The Hadamard matrix of order a·b is the Kronecker product of those of orders a and b. So each step multiplies by
        a small one, and joins the blocks that are transformed already into longer blocks.
        """
        m, n = X.shape
        size = cls.size(n)
        if n < size:
            X = np.pad(X, ((0, 0), (0, size - n)))
        block_length = min(_LARGEST_RADIX, size)
        X = X.reshape(-1, block_length) @ _hadamard(block_length)
        while block_length < size:
            radix = min(_LARGEST_RADIX, size // block_length)
            X = _hadamard(radix) @ X.reshape(-1, radix, block_length)
            block_length *= radix
        return X.reshape(m, size)

    times = transposed_times  # the Walsh–Hadamard matrix is symmetric

    @classmethod
    def columns(cls, n: int, chosen: np.ndarray) -> Array:
        """Return the first n rows of the `chosen` columns of the Walsh–Hadamard matrix of the next power of two.

        The whole matrix is orthonormal. Entry (i, j) is negative if the binary numbers i and j have an odd number of
        ones in common.
        """
        common_ones = np.bitwise_count(np.arange(n)[:, None] & chosen)
        signs = 1.0 - 2.0 * (common_ones % 2)
        return signs / np.sqrt(cls.size(n))
