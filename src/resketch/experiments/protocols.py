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
    """Return the columns' means, and the factors that bring them to unit variance. A constant column gets 0.

    The means are subtracted first: the standardised matrix is (X − means)·factors.
    """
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
    """A sample's regression on XR. Coefficients c have the loss Σ loss_weightsᵢ·(loss_design·c − loss_target)ᵢ²."""

    R: Array
    XR_y: Array
    """[XR y], up to a rotation from the left."""
    loss_design: Array
    """The rows on which the loss is measured, projected by R."""
    loss_target: Array
    """What a fit should predict on those."""
    loss_weights: Array

    def leading(self, columns: int) -> "Projection":
        """Return the regression of y on XR with R cut to its first `columns` columns, if it has more."""
        if columns >= self.R.shape[1]:
            return self
        XR_y = side_by_side(self.XR_y[:, :columns], self.XR_y[:, -1])
        return Projection(self.R[:, :columns], XR_y, self.loss_design[:, :columns], self.loss_target, self.loss_weights)

    def beside(self, other: "Projection") -> "Projection":
        """Return the regression of y on X·[R₁ R₂], where R₁ is this projection's R and R₂ is the other's."""
        R = side_by_side(self.R, other.R)
        XR_y = side_by_side(self.XR_y[:, :-1], other.XR_y)  # y is the last column of both, and is kept once
        loss_design = side_by_side(self.loss_design, other.loss_design)
        return Projection(R, XR_y, loss_design, self.loss_target, self.loss_weights)

    def loss(self, coefficients: Array) -> float:
        """Return the loss of a fit on as many leading columns as there are coefficients."""
        error = self.loss_design[:, : len(coefficients)] @ coefficients - self.loss_target
        return max(float(self.loss_weights @ (error * error)), 0.0)  # with negative weights, it may round below 0


RowSketch = Callable[[Projection], Array]
"""A function that gives W·[XR y] for one W, up to a rotation from the left."""


class Sample(ABC):
    """One trial's training data."""

    X: Array
    y: Array
    norm_of_X: float
    """About ‖X‖₂: the size against which a singular value is judged to be zero."""
    noiseless_y: Array | None = None
    """Xβ in the basis of a projection's `XR_y`, where it is known."""

    @abstractmethod
    def project(self, R: Array) -> Projection:
        """Return the regression on XR."""

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        """Draw a W with n1 rows from `sketch`, and return the function that maps a regression on XR to [WXR Wy]."""
        sketched = sketch.draw(len(self.y), n1, rng).apply(np.column_stack([self.X, self.y]))
        WX, Wy = sketched[:, :-1], sketched[:, -1]
        return lambda projection: side_by_side(WX @ projection.R, Wy)

    @abstractmethod
    def literal_loss(self, weights: Array) -> float:
        """Return the loss of the predictor x ↦ x·weights, by the definition."""


class FixedDesign:
    """Y = Xβ + σ·noise, with β and σ fitted to the standardised data unless the design brings its own."""

    def __init__(self, dataset: Dataset) -> None:
        """Factorise X, and find the signal Xβ and the noise level σ. Raise `Skip` if that cannot be done.

        Real data is standardised, and β and σ are those of its least-squares fit. A synthetic design states its σ as
        `noise`, and its target is already Xβ.
        """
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
        self.signal_in_U = self.U.T @ y
        """Xβ in the basis U."""
        self.X_in_U = self.s[:, None] * self.Vt
        """X in the basis U."""
        self.signal = self.U @ self.signal_in_U
        """Xβ."""
        if arrays.noise is None:
            self.sigma = float(np.linalg.norm(y - self.signal) / np.sqrt(self.n - self.rank))
        else:
            self.sigma = float(arrays.noise)

    def facts(self) -> Facts:
        """Return the sizes, σ, and what the theory needs of X and β to predict the bias ‖(I − P_XR)Xβ‖²/n.

        `spectrum` holds the eigenvalues of Σ = XᵀX/n, and the part of ‖Xβ‖²/n that goes with each. `bias_constant` is
        βᵀ(Σ + tr(Σ)·I)β, which over p1 bounds the mean bias for a Gaussian R. Here X = U·diag(s)·Vᵀ.
        """
        eigenvalues = self.s**2 / self.n
        shares_of_the_signal = self.signal_in_U**2 / self.n
        squared_norm_of_beta = np.sum((self.signal_in_U / self.s) ** 2)
        bias_constant = float(np.sum(self.signal_in_U**2) + np.sum(self.s**2) * squared_norm_of_beta) / self.n
        # A fixed combination of the singular vectors, which changes if LAPACK gives them other signs.
        checksum_of_the_basis = float(np.cos(np.arange(self.rank)) @ self.Vt @ np.sin(np.arange(1.0, self.p + 1)))
        return {
            "n": self.n,
            "p": self.p,
            "rank": self.rank,
            "sigma": self.sigma,
            "bias_constant": bias_constant,
            "spectrum": [eigenvalues.tolist(), shares_of_the_signal.tolist()],
            "basis": checksum_of_the_basis,
        }

    def sample(self, rng: Generator) -> Sample:
        """Return the design with a new draw of the noise."""
        return _NoisyResponse(self, self.signal + self.sigma * rng.standard_normal(self.n))


class _NoisyResponse(Sample):
    """A fixed design with one draw of Y. Its projections are in an orthonormal basis of [X y]: U, and the residual."""

    def __init__(self, design: FixedDesign, y: Array) -> None:
        """Hold y, and write it and Xβ in an orthonormal basis of [X y].

        That basis is U, the left singular vectors of X, and then the direction of y's part outside their range.
        """
        self.design = design
        self.X = design.X
        self.y = y
        self.norm_of_X = float(design.s[0])
        inside = design.U.T @ y
        outside = np.linalg.norm(y - design.U @ inside)
        self.y_in_basis = np.append(inside, outside)
        """y in that basis."""
        self.noiseless_y = np.append(design.signal_in_U, 0.0)

    def project(self, R: Array) -> Projection:
        """Return the regression on XR, whose loss is ‖XRc − Xβ‖²/n.

        Its rows are coordinates in an orthonormal basis of [X y]: X's left singular vectors U, and one more vector,
        along which only y has a part.
        """
        design = self.design
        XR_y = np.zeros((len(self.y_in_basis), R.shape[1] + 1), order="F")
        XR_y[:-1, :-1] = design.X_in_U @ R
        XR_y[:, -1] = self.y_in_basis
        return Projection(
            R,
            XR_y,
            loss_design=XR_y[:-1, :-1],
            loss_target=design.signal_in_U,
            loss_weights=np.full(design.rank, 1 / design.n),
        )

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        """Draw a W with n1 rows from `sketch`, and return the function that maps a regression on XR to [WXR Wy].

        The result may be rotated from the left, which changes no fit. U holds the left singular vectors of X.
        """
        design = self.design
        if type(sketch) is not Gaussian:
            sketched = sketch.draw(design.n, n1, rng).apply(np.column_stack([design.U, self.y]))
            WU, Wy = sketched[:, :-1], sketched[:, -1]
            return lambda projection: side_by_side(WU @ projection.loss_design, Wy)  # `loss_design` is UᵀXR here

        # `XR_y` is written in an orthonormal basis of [X y], so only W's product with that basis is needed. For a
        # Gaussian W that product is Gaussian too, and is drawn directly, knowing only the basis's number of columns.
        shape_of_the_basis = np.empty((0, design.rank + 1))
        W = sketch.sketch_basis(shape_of_the_basis, n1, 1, rng)[0]
        T = tall_gaussian_triangle(W)  # it is a rotation of W, with fewer rows
        if T is not None:
            return lambda projection: triangle_times(T, projection.XR_y)
        return lambda projection: _product_by_columns(W, projection.XR_y)

    def literal_loss(self, weights: Array) -> float:
        return float(np.mean((self.design.signal - self.X @ weights) ** 2))


class Observed(Sample):
    """X and Y as they stand, less the constant columns. The loss is that on all rows, less that of full OLS.

    Nothing is drawn, so it is its own sample.
    """

    def __init__(self, dataset: Dataset) -> None:
        """Drop the constant columns, compress [X y] by a QR factorisation, and fit OLS on all the features."""
        arrays = instance(dataset)
        varies = np.ptp(arrays.A, axis=0) > 0
        self.X = arrays.A[:, varies]
        self.y = arrays.target
        self.n, self.p = self.X.shape
        if self.p == 0:
            raise Skip("every feature is constant")
        self.triangle = triangular_factor(self.X, self.y)
        """[X y], rotated to at most p + 1 rows."""
        rotated_X, rotated_y = self.triangle[:, :-1], self.triangle[:, -1]
        U, self.s, _ = reduced_svd(rotated_X)
        self.rank = len(self.s)
        self.norm_of_X = float(self.s[0])
        self.y_in_U = U.T @ rotated_y
        """The coordinates of y along X's left singular vectors."""
        self.ols_fit = U @ self.y_in_U
        """The fit of full OLS, rotated like `triangle`."""
        self.ols_loss = float(np.sum((rotated_y - self.ols_fit) ** 2)) / self.n

    def facts(self) -> Facts:
        """Return the sizes, the loss of full OLS, and the `spectrum` by which theory predicts the loss on XR.

        That holds the eigenvalues of XᵀX/n, and y's squared coordinate, over n, along each left singular vector of X.
        """
        spectrum = [(self.s**2 / self.n).tolist(), (self.y_in_U**2 / self.n).tolist()]
        return {"n": self.n, "p": self.p, "rank": self.rank, "ols_loss": self.ols_loss, "spectrum": spectrum}

    def sample(self, rng: Generator) -> Sample:
        return self

    def project(self, R: Array) -> Projection:
        """Return the regression on XR, whose loss is the mean squared distance from the fit of full OLS."""
        padded_R = np.zeros((self.p + 1, R.shape[1] + 1), order="F")  # [X y]·padded_R = [XR y]
        padded_R[:-1, :-1] = R
        padded_R[-1, -1] = 1.0
        XR_y = triangle_times(self.triangle, padded_R)  # the triangle is [X y], rotated into fewer rows
        return Projection(
            R, XR_y, loss_design=XR_y[:, :-1], loss_target=self.ols_fit, loss_weights=np.full(len(XR_y), 1 / self.n)
        )

    def literal_loss(self, weights: Array) -> float:
        return float(np.mean((self.y - self.X @ weights) ** 2)) - self.ols_loss


class Holdout:
    """Train on n random rows, standardised by themselves, and take the mean squared error on the others."""

    def __init__(self, dataset: Dataset, train_size: int | None) -> None:
        """Prepare what all splits of the data share, or raise `Skip` if it cannot be split or no feature varies.

        n is the number of training rows: `train_size`, or without that three quarters of all rows.
        """
        arrays = instance(dataset)
        self.X = np.ascontiguousarray(arrays.A)
        self.y = arrays.target
        self.noise = arrays.noise
        """σ for a synthetic design, whose y is free of noise. None for real data."""
        self.total_rows, self.p = self.X.shape
        self.n = train_size or 3 * self.total_rows // 4
        if not 2 <= self.n < self.total_rows:
            raise Skip(
                f"train_size = {self.n} must be at least 2 and leave some of the {self.total_rows} rows to test on"
            )
        _, singular_values, _ = reduced_svd(_standardised(self.X))
        self.rank = min(len(singular_values), self.n - 1)  # centring the training rows costs one
        if self.rank == 0:
            raise Skip("every feature is constant")
        self.centre = self.X.mean(axis=0)
        self.triangle = self.factorise(self.y)

    def factorise(self, y: Array) -> Array:
        """Return the triangular factor of [1 X y] on all rows, with X and y centred."""
        return triangular_factor(np.ones(self.total_rows), self.X - self.centre, y - self.y.mean())

    def facts(self) -> Facts:
        return {"n": self.n, "p": self.p, "rank": self.rank, "rows": self.total_rows}

    def sample(self, rng: Generator) -> Sample:
        """Return a random split of the rows. A synthetic design gets new noise as well."""
        order = rng.permutation(self.total_rows)
        if self.noise is None:
            return _Split(self, order, self.y, self.triangle)
        y = self.y + self.noise * rng.standard_normal(self.total_rows)
        return _Split(self, order, y, self.factorise(y))


class _Split(Sample):
    """One split into training rows and test rows."""

    def __init__(self, data: Holdout, order: np.ndarray, y: Array, triangle: Array) -> None:
        """Take the first n rows in `order` for training, and standardise X and y by those rows alone.

        `y` is the response on all rows, and `triangle` is `data.factorise(y)`: the triangular factor of [1 X y].
        """
        self.data = data
        self.all_y = y
        self.triangle = triangle
        self.test_rows = order[data.n :]
        train = order[: data.n]
        raw_X, raw_y = data.X[train], y[train]
        self.centre, self.inverse_deviations = scaling(raw_X)
        y_centre, y_factor = scaling(raw_y)
        self.y_centre = float(y_centre)
        self.y_factor = float(y_factor) or 1.0  # a constant y is only centred
        self.X = (raw_X - self.centre) * self.inverse_deviations
        self.y = (raw_y - self.y_centre) * self.y_factor
        self.norm_of_X = float(np.sqrt(data.n))  # the norm of a standardised column

    def _test_y(self) -> Array:
        """Return the test rows' y, in the units of the training rows."""
        return (self.all_y[self.test_rows] - self.y_centre) * self.y_factor

    def project(self, R: Array) -> Projection:
        """Return the regression on XR, whose loss is the mean squared error on the test rows."""
        XR_y = side_by_side(_product_by_columns(self.X, R), self.y)
        raw_R = R * self.inverse_deviations[:, None]  # so it applies to rows that are centred but not scaled
        # The loss can also be measured on the triangular factor of all rows and the training rows, if they are fewer.
        if len(self.test_rows) > len(self.triangle) + self.data.n:
            return self._project_with_many_test_rows(R, raw_R, XR_y)
        loss_design = _product_by_columns(self.data.X[self.test_rows] - self.centre, raw_R)
        return Projection(
            R, XR_y, loss_design, self._test_y(), loss_weights=np.ones(len(self.test_rows)) / len(self.test_rows)
        )

    def _project_with_many_test_rows(self, R: Array, raw_R: Array, XR_y: Array) -> Projection:
        """Return the regression on XR, whose squared test error is that of all rows less that of the training rows.

        All rows are reached through `self.triangle`, the triangular factor of [1 X y], which has at most p + 2 rows.
        There X and y are in their own units, and centred by the means of all rows. `raw_R` is R for features in those
        units, and `XR_y` is [XR y] on the standardised training rows.
        """
        data = self.data
        # The column of ones moves the centre from the mean of all rows to that of the training rows, for X and for y.
        padded_R = np.zeros((data.p + 2, R.shape[1]), order="F")  # [1 X y]·padded_R = XR
        padded_R[0] = (data.centre - self.centre) @ raw_R
        padded_R[1:-1] = raw_R
        all_XR = triangle_times(self.triangle, padded_R)
        ones, response = self.triangle[:, 0], self.triangle[:, -1]
        all_y = (response + (data.y.mean() - self.y_centre) * ones) * self.y_factor

        loss_design = np.hstack([all_XR.T, XR_y[:, :-1].T]).T  # one above the other, column by column in memory
        signs = np.repeat([1.0, -1.0], [len(all_XR), data.n])
        return Projection(R, XR_y, loss_design, np.append(all_y, self.y), loss_weights=signs / len(self.test_rows))

    def row_sketch(self, sketch: Sketch, n1: int, rng: Generator) -> RowSketch:
        """Draw a W with n1 rows from `sketch`, and return the function that maps a regression on XR to [WXR Wy].

        A tall X is multiplied by W once, for all R. Otherwise W is applied to each XR.
        """
        if self.data.n > 2 * self.data.p:
            return super().row_sketch(sketch, n1, rng)
        omega = sketch.draw(self.data.n, n1, rng)
        return lambda projection: omega.apply(projection.XR_y)

    def literal_loss(self, weights: Array) -> float:
        test_X = (self.data.X[self.test_rows] - self.centre) * self.inverse_deviations
        return float(np.mean((test_X @ weights - self._test_y()) ** 2))


Protocol = FixedDesign | Holdout | Observed

# Each of these makes a protocol, and keeps the latest one for the next cell.
fixed_design = functools.lru_cache(maxsize=1)(FixedDesign)
observed = functools.lru_cache(maxsize=1)(Observed)
holdout = functools.lru_cache(maxsize=1)(Holdout)
