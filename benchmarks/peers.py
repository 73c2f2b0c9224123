"""What a researcher would write without resketch: one trial at a time, with the usual libraries.

Work that does not change between trials, such as the optimal residual, is done once, outside the timing.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.sparse
from sklearn.linear_model import LinearRegression
from sklearn.random_projection import GaussianRandomProjection
from sklearn.utils.extmath import randomized_range_finder

from resketch.values import Array

Trial = Callable[[], float]
RNG = np.random.default_rng(0)


def gaussian(Ab: Array, k: int) -> Array:
    return (RNG.standard_normal((k, len(Ab))) / np.sqrt(k)) @ Ab


def countsketch(Ab: Array, k: int) -> Array:
    return scipy.linalg.clarkson_woodruff_transform(Ab, k, RNG)


def sparse_stack(Ab: Array, k: int, zeta: int = 4) -> Array:
    n, width = len(Ab), k // zeta
    rows = RNG.integers(width, size=(n, zeta)) + width * np.arange(zeta)
    values = (2.0 * RNG.integers(2, size=n * zeta) - 1) / np.sqrt(zeta)
    return scipy.sparse.csc_array((values, rows.ravel(), np.arange(0, n * zeta + 1, zeta)), shape=(k, n)) @ Ab


def srtt(Ab: Array, k: int) -> Array:
    n = len(Ab)
    mixed = scipy.fft.idct((2.0 * RNG.integers(2, size=(n, 1)) - 1) * Ab, axis=0, norm="ortho")
    return np.sqrt(n / k) * mixed[RNG.choice(n, k, replace=False)]


def exponential_spike(Ab: Array, k: int, alpha: float = 0.5) -> Array:
    angle, T = RNG.uniform(0, 2 * np.pi), RNG.exponential(2 * (1 - alpha))
    return np.vstack([np.sqrt(alpha) * np.eye(2), np.sqrt(T) * np.array([np.cos(angle), np.sin(angle)])]) @ Ab


def least_squares(A: Array, b: Array, sketch: Callable[[Array, int], Array], k: int) -> Trial:
    Ab, optimum = np.column_stack([A, b]), np.linalg.norm(A @ np.linalg.lstsq(A, b)[0] - b)

    def trial() -> float:
        Y = sketch(Ab, k)
        return float(np.linalg.norm(A @ np.linalg.lstsq(Y[:, :-1], Y[:, -1])[0] - b) / optimum)

    return trial


def _ratio_of_range(A: Array, r: int, basis: Callable[[], Array]) -> Trial:
    optimum = np.linalg.norm(np.linalg.svd(A, compute_uv=False)[r:])

    def trial() -> float:
        Q = basis()
        return float(np.linalg.norm(A - Q @ (Q.T @ A)) / optimum)

    return trial


def range_finder(A: Array, r: int, k: int) -> Trial:
    return _ratio_of_range(A, r, lambda: randomized_range_finder(A, size=k, n_iter=0))


def one_vector(A: Array, ternary: bool) -> Trial:
    def draw() -> Array:
        shape = (A.shape[1], 1)
        return np.sqrt(2) * RNG.choice([-1, 0, 0, 1], shape) if ternary else RNG.standard_normal(shape)

    return _ratio_of_range(A, 1, lambda: np.linalg.qr(A @ draw())[0])


def bidirectional(X: Array, y: Array, cells: list[tuple[int, float]]) -> Trial:
    """One trial of every cell. Returns the mean bOLS loss."""
    n = len(X)
    signal = X @ np.linalg.lstsq(X, y)[0]
    sigma = np.linalg.norm(y - signal) / np.sqrt(n - np.linalg.matrix_rank(X))

    def cell(p1: int, fraction: float) -> tuple[float, float]:
        Y, Z = signal + sigma * RNG.standard_normal(n), GaussianRandomProjection(p1).fit_transform(X)
        rows = GaussianRandomProjection(round(fraction * n)).fit_transform(np.column_stack([Z, Y]).T).T
        plain = LinearRegression(fit_intercept=False).fit(Z, Y)
        both = LinearRegression(fit_intercept=False).fit(rows[:, :-1], rows[:, -1])
        return np.mean((plain.predict(Z) - signal) ** 2), np.mean((both.predict(Z) - signal) ** 2)

    return lambda: float(np.mean([cell(*parameters)[1] for parameters in cells]))
