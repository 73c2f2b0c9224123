"""The three protocols of the bidirectional study: how a trial's data is drawn, and its loss measured.

Each sample has two faces. `X`, `y` and `literal_loss` follow the definition. `project` and
`row_sketch` give the same regression after an orthogonal change of basis that was paid for once.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from resketch.errors import Skip
from resketch.experiments.base import Facts
from resketch.problems.base import Dataset, instance
from resketch.sketches import Gaussian, Sketch
from resketch.solvers.rank import reduced_svd, side_by_side, tall_gaussian_triangle, triangle_times, triangular_factor
from resketch.values import Array


def scaling(X: Array) -> tuple[Array, Array]:
    """Column means, and the factors that bring columns to unit variance. A constant column gets 0."""
    centred, varies = X - (means := X.mean(axis=0)), (X[0] != X).any(axis=0)
    return means, varies / np.where(varies, np.sqrt(np.einsum("i...,i...->...", centred, centred) / len(X)), 1.0)


def _standardised(X: Array) -> Array:
    centre, factor = scaling(X)
    return (X - centre) * factor


@dataclass(frozen=True)
class Projection:
    """A sample's regression on XR. Coefficients c have the loss Σ weightᵢ·(probe·c − target)ᵢ²."""

    R: Array
    rows: Array
    """[XR y], up to a rotation from the left."""
    probe: Array
    target: Array
    weights: Array

    def leading(self, columns: int) -> "Projection":
        """On at most so many columns of R."""
        if columns >= self.R.shape[1]:
            return self
        rows = side_by_side(self.rows[:, :columns], self.rows[:, -1])
        return Projection(self.R[:, :columns], rows, self.probe[:, :columns], self.target, self.weights)

    def beside(self, other: "Projection") -> "Projection":
        """On the columns of both."""
        R, probe = side_by_side(self.R, other.R), side_by_side(self.probe, other.probe)
        return Projection(R, side_by_side(self.rows[:, :-1], other.rows), probe, self.target, self.weights)

    def loss(self, coefficients: Array) -> float:
        """Of a fit on the leading columns."""
        error = self.probe[:, : len(coefficients)] @ coefficients - self.target
        return max(float(self.weights @ (error * error)), 0.0)


RowSketch = Callable[[Projection], Array]
"""Gives W·[XR y] for one W, up to a rotation from the left."""


class Sample(ABC):
    """One trial's training data."""

    X: Array
    y: Array
    scale: float
    """About ‖X‖₂: the size against which a singular value is judged to be zero."""
    mean: Array | None = None
    """Xβ in the basis of a projection's `rows`, where it is known."""

    @abstractmethod
    def project(self, R: Array) -> Projection:
        """The regression on XR."""

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        sketched = sketch.draw(len(self.y), n1, rng).apply(np.column_stack([self.X, self.y]))
        return lambda projection: side_by_side(sketched[:, :-1] @ projection.R, sketched[:, -1])

    @abstractmethod
    def literal_loss(self, weights: Array) -> float:
        """The loss of x ↦ x·weights."""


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
        self.mean, self.factor = self.U.T @ y, self.s[:, None] * self.Vt
        self.signal = self.U @ self.mean
        fitted = np.linalg.norm(y - self.signal) / np.sqrt(max(self.n - self.rank, 1))
        self.sigma = float(fitted if arrays.noise is None else arrays.noise)

    def facts(self) -> Facts:
        spectrum = [(self.s**2 / self.n).tolist(), (self.mean**2 / self.n).tolist()]
        basis = float(np.cos(np.arange(self.rank)) @ self.Vt @ np.sin(np.arange(1.0, self.p + 1)))
        sizes = {"n": self.n, "p": self.p, "rank": self.rank}
        constant = float(np.sum(self.mean**2) + np.sum(self.s**2) * np.sum((self.mean / self.s) ** 2)) / self.n
        return {**sizes, "sigma": self.sigma, "bias_constant": constant, "spectrum": spectrum, "basis": basis}

    def sample(self, rng: Generator) -> Sample:
        return _NoisyResponse(self, self.signal + self.sigma * rng.standard_normal(self.n))


class _NoisyResponse(Sample):
    def __init__(self, design: FixedDesign, y: Array) -> None:
        self.design, self.X, self.y, self.scale = design, design.X, y, float(design.s[0])
        inside = design.U.T @ y
        self.response = np.append(inside, np.linalg.norm(y - design.U @ inside))
        self.mean = np.append(design.mean, 0.0)

    def project(self, R: Array) -> Projection:
        """In an orthonormal basis of [X y]."""
        rows = np.zeros((len(self.response), R.shape[1] + 1), order="F")
        rows[:-1, :-1], rows[:, -1] = self.design.factor @ R, self.response
        return Projection(R, rows, rows[:-1, :-1], self.design.mean, np.full(self.design.rank, 1 / self.design.n))

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        design = self.design
        if type(sketch) is not Gaussian:
            sketched = sketch.draw(design.n, n1, rng).apply(np.column_stack([design.U, self.y]))
            return lambda projection: side_by_side(sketched[:, :-1] @ projection.probe, sketched[:, -1])
        G = sketch.sketch_basis(np.empty((0, design.rank + 1)), n1, 1, rng)[0]  # W on that basis
        if (T := tall_gaussian_triangle(G)) is not None:
            return lambda projection: triangle_times(T, projection.rows)
        return lambda projection: (projection.rows.T @ G.T).T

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

    def project(self, R: Array) -> Projection:
        lifted = np.zeros((self.p + 1, R.shape[1] + 1), order="F")
        lifted[:-1, :-1], lifted[-1, -1] = R, 1.0
        rows = triangle_times(self.rows, lifted)
        return Projection(R, rows, rows[:, :-1], self.fitted, np.full(len(rows), 1 / self.n))

    def literal_loss(self, weights: Array) -> float:
        return float(np.mean((self.y - self.X @ weights) ** 2)) - self.ols_loss


class Holdout:
    """Train on n random rows, standardised by themselves, and take the mean squared error on the others."""

    def __init__(self, dataset: Dataset, train_size: int | None) -> None:
        arrays = instance(dataset)
        self.X, self.y, self.noise = np.ascontiguousarray(arrays.A), arrays.target, arrays.noise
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
        self.centre, self.factor = scaling(X := data.X[train])
        self.y_centre, self.y_factor = float(y[train].mean()), float(scaling(y[train])[1]) or 1.0
        self.X, self.y = (X - self.centre) * self.factor, (y[train] - self.y_centre) * self.y_factor
        self.scale = float(np.sqrt(data.n))

    def project(self, R: Array) -> Projection:
        """Where the test rows are many, their squared error is that of all rows, through their triangular factor,
        less that of the training rows."""
        rows, raw, data = side_by_side((R.T @ self.X.T).T, self.y), R * self.factor[:, None], self.data
        if len(self.test) <= len(self.triangle) + data.n:
            probe = (raw.T @ (data.X[self.test] - self.centre).T).T
            target, signs = (self.all_y[self.test] - self.y_centre) * self.y_factor, np.ones(len(self.test))
        else:
            ones, response = self.triangle[:, 0], self.triangle[:, -1]
            lifted = np.zeros((data.p + 2, R.shape[1]), order="F")
            lifted[0], lifted[1:-1] = (data.centre - self.centre) @ raw, raw
            everywhere = triangle_times(self.triangle, lifted)
            probe = np.hstack([everywhere.T, rows[:, :-1].T]).T
            target = np.append((response + (data.y.mean() - self.y_centre) * ones) * self.y_factor, self.y)
            signs = np.repeat([1.0, -1.0], [len(everywhere), data.n])
        return Projection(R, rows, probe, target, signs / len(self.test))

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        if self.data.n > 2 * self.data.p:
            return super().row_sketch(sketch, n1, rng)
        omega = sketch.draw(self.data.n, n1, rng)
        return lambda projection: omega.apply(projection.rows)

    def literal_loss(self, weights: Array) -> float:
        predicted = ((self.data.X[self.test] - self.centre) * self.factor) @ weights
        return float(np.mean((predicted - (self.all_y[self.test] - self.y_centre) * self.y_factor) ** 2))


Protocol = FixedDesign | Holdout | Observed
fixed_design = functools.lru_cache(maxsize=1)(FixedDesign)
observed = functools.lru_cache(maxsize=1)(Observed)
holdout = functools.lru_cache(maxsize=1)(Holdout)
