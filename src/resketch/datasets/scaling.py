"""Centre the columns of a matrix and scale them to unit variance, in a way that can be repeated on new rows."""

from dataclasses import dataclass

import numpy as np

from resketch.values import Array


@dataclass(frozen=True)
class Scaling:
    """The means and the standard deviations of a matrix's columns.

    A deviation is held as two factors, so that no square of an entry can overflow or vanish.
    """

    means: Array
    peaks: Array
    """The largest magnitude in each column once it is centred."""
    spreads: Array
    """The standard deviation of each column once it is divided by its peak."""

    @classmethod
    def of(cls, A: Array) -> "Scaling":
        """Return the scaling that standardises A's columns. It makes a constant column zero."""
        means, peaks, spreads = np.transpose([_moments(column) for column in A.T])
        return cls(means, peaks, spreads)

    @property
    def deviations(self) -> Array:
        """The standard deviation of each column, or 1 for a constant one."""
        return self.peaks * self.spreads

    def apply(self, A: Array) -> None:
        """Centre and scale the columns of A, in place."""
        A -= self.means
        A /= self.peaks
        A /= self.spreads


def _moments(values: Array) -> tuple[float, float, float]:
    """Return the mean, the peak and the spread of one column, as `Scaling` defines them."""
    if values.min() == values.max():
        return values[0], 1.0, 1.0
    mean = values.mean()
    centred = values - mean
    peak = np.abs(centred).max()
    return mean, peak, (centred / peak).std()
