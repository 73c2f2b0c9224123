"""The three protocols of the bidirectional study: how a trial's data is drawn, and its loss measured.

A protocol holds what all trials share, and gives each trial a `Sample`. A sample serves both paths. `X`, `y` and
`literal_loss` follow the definition. `project` and `row_sketch` give the same regression after an orthogonal change of
basis that was paid for once.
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
    """Return the columns' means, and the factors that bring them to unit variance. A constant column gets 0."""
    means = X.mean(axis=0)
    centred = X - means
    deviations = np.sqrt(np.einsum("i...,i...->...", centred, centred) / len(X))
    varies = (X[0] != X).any(axis=0)  # a constant's deviation need not round to zero
    factors = np.where(varies, 1 / np.where(varies, deviations, 1.0), 0.0)
    return means, factors


def _standardised(X: Array) -> Array:
    """Return X with each column brought to mean 0 and variance 1, or to 0 if it is constant."""
    centre, factor = scaling(X)
    return (X - centre) * factor


def _product_by_columns(A: Array, B: Array) -> Array:
    """Return A·B, laid out in memory column by column, as LAPACK wants it."""
    return (B.T @ A.T).T


@dataclass(frozen=True)
class Projection:
    """A sample's regression on XR. Coefficients c have the loss Σ weightsᵢ·(probe·c − target)ᵢ²."""

    R: Array
    rows: Array
    """[XR y], up to a rotation from the left."""
    probe: Array
    """The rows on which the loss is measured, projected by R."""
    target: Array
    """What a fit should predict on those."""
    weights: Array

    def leading(self, columns: int) -> "Projection":
        """Return the regression on the first columns of R, at most so many."""
        if columns >= self.R.shape[1]:
            return self
        rows = side_by_side(self.rows[:, :columns], self.rows[:, -1])
        return Projection(self.R[:, :columns], rows, self.probe[:, :columns], self.target, self.weights)

    def beside(self, other: "Projection") -> "Projection":
        """Return the regression on this one's columns of R, followed by the other's."""
        R = side_by_side(self.R, other.R)
        rows = side_by_side(self.rows[:, :-1], other.rows)
        probe = side_by_side(self.probe, other.probe)
        return Projection(R, rows, probe, self.target, self.weights)

    def loss(self, coefficients: Array) -> float:
        """Return the loss of a fit on as many leading columns as there are coefficients."""
        error = self.probe[:, : len(coefficients)] @ coefficients - self.target
        return max(float(self.weights @ (error * error)), 0.0)  # some weights may be negative


RowSketch = Callable[[Projection], Array]
"""A function that gives W·[XR y] for one W, up to a rotation from the left."""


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
        """Return the regression on XR."""

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        """Draw a W with n1 rows, and return the function that applies it to any projection of this sample."""
        sketched = sketch.draw(len(self.y), n1, rng).apply(np.column_stack([self.X, self.y]))
        WX, Wy = sketched[:, :-1], sketched[:, -1]
        return lambda projection: side_by_side(WX @ projection.R, Wy)

    @abstractmethod
    def literal_loss(self, weights: Array) -> float:
        """Return the loss of the predictor x ↦ x·weights, by the definition."""


class FixedDesign:
    """Y = Xβ + σ·noise, with β and σ fitted to the standardised data unless the design brings its own."""

    def __init__(self, dataset: Dataset) -> None:
        arrays = instance(dataset)
        is_real_data = arrays.noise is None
        self.X = _standardised(arrays.A) if is_real_data else arrays.A
        y = _standardised(arrays.target) if is_real_data else arrays.target
        self.n, self.p = self.X.shape
        self.U, self.s, self.Vt = reduced_svd(self.X)
        self.rank = len(self.s)
        if self.rank == 0:
            raise Skip("every feature is constant")
        if is_real_data and self.rank >= self.n - 1:
            raise Skip(f"rank {self.rank} fits all {self.n} centred rows, so σ cannot be estimated: use holdout")
        self.mean = self.U.T @ y
        """Xβ in the basis U."""
        self.factor = self.s[:, None] * self.Vt
        """X in the basis U."""
        self.signal = self.U @ self.mean
        """Xβ."""
        if arrays.noise is None:
            self.sigma = float(np.linalg.norm(y - self.signal) / np.sqrt(self.n - self.rank))
        else:
            self.sigma = float(arrays.noise)

    def facts(self) -> Facts:
        """Return the sizes, σ, and what the theory of the bias needs to know of X and β."""
        eigenvalues = self.s**2 / self.n
        shares_of_the_signal = self.mean**2 / self.n
        squared_norm_of_beta = np.sum((self.mean / self.s) ** 2)
        bias_constant = float(np.sum(self.mean**2) + np.sum(self.s**2) * squared_norm_of_beta) / self.n
        # A fixed combination of the singular vectors, which changes if LAPACK gives them other signs.
        basis = float(np.cos(np.arange(self.rank)) @ self.Vt @ np.sin(np.arange(1.0, self.p + 1)))
        return {
            "n": self.n,
            "p": self.p,
            "rank": self.rank,
            "sigma": self.sigma,
            "bias_constant": bias_constant,
            "spectrum": [eigenvalues.tolist(), shares_of_the_signal.tolist()],
            "basis": basis,
        }

    def sample(self, rng: Generator) -> Sample:
        """Return the design with a new draw of the noise."""
        return _NoisyResponse(self, self.signal + self.sigma * rng.standard_normal(self.n))


class _NoisyResponse(Sample):
    """A fixed design with one draw of Y. Its projections are in an orthonormal basis of [X y]: U, and the residual."""

    def __init__(self, design: FixedDesign, y: Array) -> None:
        self.design = design
        self.X = design.X
        self.y = y
        self.scale = float(design.s[0])
        inside = design.U.T @ y
        outside = np.linalg.norm(y - design.U @ inside)
        self.response = np.append(inside, outside)
        """y in that basis."""
        self.mean = np.append(design.mean, 0.0)

    def project(self, R: Array) -> Projection:
        """Return the regression on XR, whose loss is ‖XRc − Xβ‖²/n."""
        design = self.design
        rows = np.zeros((len(self.response), R.shape[1] + 1), order="F")
        rows[:-1, :-1] = design.factor @ R
        rows[:, -1] = self.response
        return Projection(R, rows, probe=rows[:-1, :-1], target=design.mean, weights=np.full(design.rank, 1 / design.n))

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        """Draw a W with n1 rows, and return the function that applies it. A Gaussian W is drawn on the basis alone."""
        design = self.design
        if type(sketch) is not Gaussian:
            sketched = sketch.draw(design.n, n1, rng).apply(np.column_stack([design.U, self.y]))
            WU, Wy = sketched[:, :-1], sketched[:, -1]
            return lambda projection: side_by_side(WU @ projection.probe, Wy)

        shape_of_the_basis = np.empty((0, design.rank + 1))
        W = sketch.sketch_basis(shape_of_the_basis, n1, 1, rng)[0]
        T = tall_gaussian_triangle(W)  # it is a rotation of W, with fewer rows
        if T is not None:
            return lambda projection: triangle_times(T, projection.rows)
        return lambda projection: _product_by_columns(W, projection.rows)

    def literal_loss(self, weights: Array) -> float:
        return float(np.mean((self.design.signal - self.X @ weights) ** 2))


class Observed(Sample):
    """X and Y as they stand, less the constant columns. The loss is that on all rows, less that of full OLS.

    Nothing is drawn, so it is its own sample.
    """

    def __init__(self, dataset: Dataset) -> None:
        arrays = instance(dataset)
        varies = np.ptp(arrays.A, axis=0) > 0
        self.X = arrays.A[:, varies]
        self.y = arrays.target
        self.n, self.p = self.X.shape
        if self.p == 0:
            raise Skip("every feature is constant")
        self.rows = triangular_factor(self.X, self.y)
        """[X y], rotated to at most p + 1 rows."""
        rotated_X, rotated_y = self.rows[:, :-1], self.rows[:, -1]
        U, self.s, _ = reduced_svd(rotated_X)
        self.rank = len(self.s)
        self.scale = float(self.s[0])
        self.inside = U.T @ rotated_y
        """The coordinates of y along X's left singular vectors."""
        self.fitted = U @ self.inside
        """The fit of full OLS, rotated like `rows`."""
        self.ols_loss = float(np.sum((rotated_y - self.fitted) ** 2)) / self.n

    def facts(self) -> Facts:
        """Return the sizes, the loss of full OLS, and what the theory of the bias needs to know of X and y."""
        spectrum = [(self.s**2 / self.n).tolist(), (self.inside**2 / self.n).tolist()]
        return {"n": self.n, "p": self.p, "rank": self.rank, "ols_loss": self.ols_loss, "spectrum": spectrum}

    def sample(self, rng: Generator) -> Sample:
        return self

    def project(self, R: Array) -> Projection:
        """Return the regression on XR, whose loss is the mean squared distance from the fit of full OLS."""
        lifted = np.zeros((self.p + 1, R.shape[1] + 1), order="F")  # [X y]·lifted = [XR y]
        lifted[:-1, :-1] = R
        lifted[-1, -1] = 1.0
        rows = triangle_times(self.rows, lifted)
        return Projection(R, rows, probe=rows[:, :-1], target=self.fitted, weights=np.full(len(rows), 1 / self.n))

    def literal_loss(self, weights: Array) -> float:
        return float(np.mean((self.y - self.X @ weights) ** 2)) - self.ols_loss


class Holdout:
    """Train on n random rows, standardised by themselves, and take the mean squared error on the others."""

    def __init__(self, dataset: Dataset, train_size: int | None) -> None:
        """Without a `train_size`, it trains on three quarters of the rows."""
        arrays = instance(dataset)
        self.X = np.ascontiguousarray(arrays.A)
        self.y = arrays.target
        self.noise = arrays.noise
        self.rows, self.p = self.X.shape
        self.n = train_size or 3 * self.rows // 4
        if not 2 <= self.n < self.rows:
            raise Skip(f"train_size = {self.n} must be at least 2 and leave some of the {self.rows} rows to test on")
        _, singular_values, _ = reduced_svd(_standardised(self.X))
        self.rank = min(len(singular_values), self.n - 1)  # centring the training rows costs one
        if self.rank == 0:
            raise Skip("every feature is constant")
        self.centre = self.X.mean(axis=0)
        self.triangle = self.factorise(self.y)

    def factorise(self, y: Array) -> Array:
        """Return the triangular factor of [1 X y] on all rows, with X and y centred."""
        return triangular_factor(np.ones(self.rows), self.X - self.centre, y - self.y.mean())

    def facts(self) -> Facts:
        return {"n": self.n, "p": self.p, "rank": self.rank, "rows": self.rows}

    def sample(self, rng: Generator) -> Sample:
        """Return a random split of the rows. A synthetic design gets new noise as well."""
        order = rng.permutation(self.rows)
        if self.noise is None:
            return _Split(self, order, self.y, self.triangle)
        y = self.y + self.noise * rng.standard_normal(self.rows)
        return _Split(self, order, y, self.factorise(y))


class _Split(Sample):
    """One split into training rows and test rows."""

    def __init__(self, data: Holdout, order: np.ndarray, y: Array, triangle: Array) -> None:
        """The first n rows in `order` are trained on. `y` is that of all rows, and `triangle` its `data.factorise`."""
        self.data = data
        self.all_y = y
        self.triangle = triangle
        self.test = order[data.n :]
        train = order[: data.n]
        raw_X, raw_y = data.X[train], y[train]
        self.centre, self.factor = scaling(raw_X)
        y_centre, y_factor = scaling(raw_y)
        self.y_centre = float(y_centre)
        self.y_factor = float(y_factor) or 1.0  # a constant y is only centred
        self.X = (raw_X - self.centre) * self.factor
        self.y = (raw_y - self.y_centre) * self.y_factor
        self.scale = float(np.sqrt(data.n))

    def _test_y(self) -> Array:
        """Return the test rows' y, in the units of the training rows."""
        return (self.all_y[self.test] - self.y_centre) * self.y_factor

    def project(self, R: Array) -> Projection:
        """Return the regression on XR, whose loss is the mean squared error on the test rows."""
        rows = side_by_side(_product_by_columns(self.X, R), self.y)
        raw_R = R * self.factor[:, None]  # it takes a centred row in the data's own units
        if len(self.test) > len(self.triangle) + self.data.n:
            return self._by_a_difference(R, raw_R, rows)
        probe = _product_by_columns(self.data.X[self.test] - self.centre, raw_R)
        return Projection(R, rows, probe, self._test_y(), weights=np.ones(len(self.test)) / len(self.test))

    def _by_a_difference(self, R: Array, raw_R: Array, rows: Array) -> Projection:
        """Return the projection for many test rows, whose squared error is that of all rows less the training rows'.

        All rows are reached through their triangular factor, which has only p + 2 rows.
        """
        data = self.data
        lifted = np.zeros((data.p + 2, R.shape[1]), order="F")  # [1 X y]·lifted is XR, centred by the training rows
        lifted[0] = (data.centre - self.centre) @ raw_R
        lifted[1:-1] = raw_R
        all_rows = triangle_times(self.triangle, lifted)
        ones, response = self.triangle[:, 0], self.triangle[:, -1]
        all_y = (response + (data.y.mean() - self.y_centre) * ones) * self.y_factor

        probe = np.hstack([all_rows.T, rows[:, :-1].T]).T  # one above the other, column by column in memory
        signs = np.repeat([1.0, -1.0], [len(all_rows), data.n])
        return Projection(R, rows, probe, np.append(all_y, self.y), weights=signs / len(self.test))

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        """Draw a W with n1 rows, and return the function that applies it: to X once if X is tall, else to each XR."""
        if self.data.n > 2 * self.data.p:
            return super().row_sketch(sketch, n1, rng)
        omega = sketch.draw(self.data.n, n1, rng)
        return lambda projection: omega.apply(projection.rows)

    def literal_loss(self, weights: Array) -> float:
        test_X = (self.data.X[self.test] - self.centre) * self.factor
        return float(np.mean((test_X @ weights - self._test_y()) ** 2))


Protocol = FixedDesign | Holdout | Observed

# Each of these makes a protocol, and keeps the latest one for the next cell.
fixed_design = functools.lru_cache(maxsize=1)(FixedDesign)
observed = functools.lru_cache(maxsize=1)(Observed)
holdout = functools.lru_cache(maxsize=1)(Holdout)
