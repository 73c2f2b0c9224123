"""The three protocols of the bidirectional study: how a trial's data is drawn, and its loss measured.

Each sample has two faces. `X`, `y` and `literal_loss` follow the definition. `rows`, `coordinates` and
`loss` are the same regression after an orthogonal change of basis that was paid for once.
"""

import functools
from abc import ABC, abstractmethod

import numpy as np
from numpy.random import Generator

from resketch.errors import Skip
from resketch.experiments.base import Facts
from resketch.problems.base import Dataset, instance
from resketch.sketches import Gaussian, Sketch
from resketch.solvers.rank import reduced_svd, triangular_factor
from resketch.values import Array


def scaling(X: Array) -> tuple[Array, Array]:
    """Column means, and the factors that bring columns to unit variance. A constant column gets 0."""
    varies = np.ptp(X, axis=0) > 0
    return X.mean(axis=0), varies / np.where(varies, X.std(axis=0), 1.0)


def _standardised(X: Array) -> Array:
    centre, factor = scaling(X)
    return (X - centre) * factor


class Sample(ABC):
    """One trial's training data."""

    X: Array
    y: Array
    scale: float
    """About ‖X‖₂: the size against which a singular value is judged to be zero."""
    rows: Array
    """[X y], up to rotations from the left and, through `coordinates`, from the right."""
    mean: Array | None = None
    """Xβ in the basis of `rows`, where it is known."""

    def coordinates(self, R: Array) -> Array:
        return R

    def sketch_rows(self, sketch: Sketch, n1: int, rng: Generator) -> Array:
        """W·[X y], in the same sense as `rows`."""
        return sketch.draw(len(self.rows), n1, rng).apply(self.rows)

    @abstractmethod
    def loss(self, weights: Array) -> float:
        """The loss of the predictor with these weights, given in `coordinates`."""

    @abstractmethod
    def literal_loss(self, weights: Array) -> float:
        """The loss of x ↦ x·weights."""

    def curvature(self, directions: Array) -> Array:
        """The loss's quadratic term along each column, given in `coordinates`. Here it is taken on the rows fitted."""
        return np.sum((self.rows[:, :-1] @ directions) ** 2, axis=0) / len(self.y)


class FixedDesign:
    """Y = Xβ + σ·noise, with β and σ fitted to the standardised data unless the design brings its own."""

    def __init__(self, dataset: Dataset) -> None:
        arrays = instance(dataset)
        real = arrays.noise is None
        self.X, y = (_standardised(arrays.A), _standardised(arrays.target)) if real else (arrays.A, arrays.target)
        self.n, self.p = self.X.shape
        self.U, self.s, self.Vt = reduced_svd(self.X)
        self.rank = len(self.s)
        if self.rank == 0:
            raise Skip("every feature is constant")
        if real and self.rank >= self.n - 1:
            raise Skip(f"rank {self.rank} fits all {self.n} centred rows, so σ cannot be estimated: use holdout")
        self.mean = self.U.T @ y
        self.signal = self.U @ self.mean
        fitted = np.linalg.norm(y - self.signal) / np.sqrt(max(self.n - self.rank, 1))
        self.sigma = float(fitted if arrays.noise is None else arrays.noise)

    def facts(self) -> Facts:
        spectrum = [(self.s**2 / self.n).tolist(), (self.mean**2 / self.n).tolist()]
        basis = float(np.cos(np.arange(self.rank)) @ self.Vt @ np.sin(np.arange(1.0, self.p + 1)))
        return {"n": self.n, "p": self.p, "rank": self.rank, "sigma": self.sigma, "spectrum": spectrum, "basis": basis}

    def sample(self, rng: Generator) -> Sample:
        return _NoisyResponse(self, self.signal + self.sigma * rng.standard_normal(self.n))


class _NoisyResponse(Sample):
    def __init__(self, design: FixedDesign, y: Array) -> None:
        self.design, self.X, self.y, self.scale = design, design.X, y, float(design.s[0])
        inside = design.U.T @ y
        self.rows = np.diag(np.append(design.s, np.linalg.norm(y - design.U @ inside)))
        self.rows[:-1, -1] = inside
        self.mean = np.append(design.mean, 0.0)

    def coordinates(self, R: Array) -> Array:
        return self.design.Vt @ R

    def sketch_rows(self, sketch: Sketch, n1: int, rng: Generator) -> Array:
        design = self.design
        if type(sketch) is not Gaussian:
            return sketch.draw(design.n, n1, rng).apply(np.column_stack([design.U * design.s, self.y]))
        G = sketch.sketch_basis(self.rows, n1, 1, rng)[0]  # W on an orthonormal basis of [X y]
        if n1 >= 2 * len(self.rows) + 16:  # so tall a Gaussian matrix is well conditioned: keep its triangle
            G = np.linalg.cholesky(G.T @ G).T
        return np.column_stack([G[:, :-1] * design.s, G @ self.rows[:, -1]])

    def loss(self, weights: Array) -> float:
        error = self.design.s * weights - self.design.mean
        return float(error @ error) / self.design.n

    def literal_loss(self, weights: Array) -> float:
        return float(np.mean((self.design.signal - self.X @ weights) ** 2))


class Observed(Sample):
    """X and Y as they stand, less the constant columns. The loss is that on all rows, less that of full OLS.

    Nothing is drawn, so it is its own sample.
    """

    def __init__(self, dataset: Dataset) -> None:
        arrays = instance(dataset)
        self.X, self.y = arrays.A[:, np.ptp(arrays.A, axis=0) > 0], arrays.target
        self.n, self.p = self.X.shape
        if self.p == 0:
            raise Skip("every feature is constant")
        self.rows = triangular_factor(self.X, self.y)
        U, self.s, _ = reduced_svd(self.rows[:, :-1])
        self.rank, self.scale, self.inside = len(self.s), float(self.s[0]), U.T @ self.rows[:, -1]
        self.fitted = U @ self.inside
        self.ols_loss = float(np.sum((self.rows[:, -1] - self.fitted) ** 2)) / self.n

    def facts(self) -> Facts:
        spectrum = [(self.s**2 / self.n).tolist(), (self.inside**2 / self.n).tolist()]
        return {"n": self.n, "p": self.p, "rank": self.rank, "ols_loss": self.ols_loss, "spectrum": spectrum}

    def sample(self, rng: Generator) -> Sample:
        return self

    def sketch_rows(self, sketch: Sketch, n1: int, rng: Generator) -> Array:
        return sketch.draw(self.n, n1, rng).apply(np.column_stack([self.X, self.y]))

    def loss(self, weights: Array) -> float:
        return float(np.sum((self.rows[:, :-1] @ weights - self.fitted) ** 2)) / self.n

    def literal_loss(self, weights: Array) -> float:
        return float(np.mean((self.y - self.X @ weights) ** 2)) - self.ols_loss


class Holdout:
    """Train on n random rows, standardised by themselves, and take the mean squared error on the others."""

    def __init__(self, dataset: Dataset, train_size: int | None) -> None:
        arrays = instance(dataset)
        self.X, self.y, self.noise = arrays.A, arrays.target, arrays.noise
        self.rows, self.p = self.X.shape
        self.n = train_size or 3 * self.rows // 4
        if not 2 <= self.n < self.rows:
            raise Skip(f"train_size = {self.n} must be at least 2 and leave some of the {self.rows} rows to test on")
        self.rank = min(len(reduced_svd(_standardised(self.X))[1]), self.n - 1)
        if self.rank == 0:
            raise Skip("every feature is constant")
        self.centre = self.X.mean(axis=0)
        self.triangle = self.factorise(self.y)

    def factorise(self, y: Array) -> Array:
        return triangular_factor(np.ones(self.rows), self.X - self.centre, y - self.y.mean())

    def facts(self) -> Facts:
        return {"n": self.n, "p": self.p, "rank": self.rank, "rows": self.rows}

    def sample(self, rng: Generator) -> Sample:
        order = rng.permutation(self.rows)
        if self.noise is None:
            return _Split(self, order, self.y, self.triangle)
        y = self.y + self.noise * rng.standard_normal(self.rows)
        return _Split(self, order, y, self.factorise(y))


class _Split(Sample):
    def __init__(self, data: Holdout, order: np.ndarray, y: Array, triangle: Array) -> None:
        train, self.test = order[: data.n], order[data.n :]
        self.data, self.all_y, self.triangle = data, y, triangle
        self.centre, self.factor = scaling(data.X[train])
        self.y_centre, self.y_factor = float(y[train].mean()), float(scaling(y[train])[1]) or 1.0
        self.X, self.y = (
            (data.X[train] - self.centre) * self.factor,
            (y[train] - self.y_centre) * self.y_factor,
        )
        self.rows, self.scale = np.column_stack([self.X, self.y]), float(np.sqrt(data.n))
        self.y_offset = (self.y_centre - data.y.mean()) * self.y_factor

    def loss(self, weights: Array) -> float:
        """The squared error on all rows, through their triangular factor, less that on the training rows."""
        raw = weights * self.factor
        intercept = self.y_offset - (self.centre - self.data.centre) @ raw
        everywhere = self.triangle @ np.concatenate([[intercept], raw, [-self.y_factor]])
        in_training = self.X @ weights - self.y
        return max(float(everywhere @ everywhere - in_training @ in_training), 0.0) / len(self.test)

    def curvature(self, directions: Array) -> Array:
        raw = directions * self.factor[:, None]
        everywhere = self.triangle[:, :-1] @ np.vstack([(self.data.centre - self.centre) @ raw, raw])
        return (np.sum(everywhere**2, axis=0) - np.sum((self.X @ directions) ** 2, axis=0)) / len(self.test)

    def literal_loss(self, weights: Array) -> float:
        predicted = ((self.data.X[self.test] - self.centre) * self.factor) @ weights
        return float(np.mean((predicted - (self.all_y[self.test] - self.y_centre) * self.y_factor) ** 2))


Protocol = FixedDesign | Holdout | Observed
fixed_design = functools.lru_cache(maxsize=1)(FixedDesign)
observed = functools.lru_cache(maxsize=1)(Observed)
holdout = functools.lru_cache(maxsize=1)(Holdout)
