"""The draws of one bidirectional trial, and the fits that are read off them.

R projects the p features to p1, and W the n rows to n1. If the columns of R are independent, a narrow R is the first
columns of a wide one. One triangular factor of the wide regression then holds the fit for every smaller p1: such
regressions are called nested here. Where that factor is close to singular, an SVD of the narrow regression is used.
"""

import bisect
import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import Generator

from resketch.components import is_plugin
from resketch.experiments.protocols import Observed, Projection, Protocol, RowSketch
from resketch.sketches import IndependentColumns, Sketch
from resketch.solvers.penalized import quick_ridge, ridge_solution
from resketch.solvers.rank import (
    has_full_rank,
    minimum_norm_solution,
    quick_triangle,
    reduced_svd,
    side_by_side,
    well_conditioned,
)
from resketch.values import Array

_Rows = tuple[Sketch, int] | None
"""The law of W and its number of rows n1, or None for the rows as they are."""
_FIRST_WIDTH = 32
_GROWTH_OF_THE_WIDTH = 5
_LEAST_FIRST_PIVOT = 1e-8
"""A first column that is shorter than this, relative to ‖X‖, may be only rounding error."""


class _Nested(NamedTuple):
    """A wide regression, from which those on its leading columns are read."""

    projection: Projection
    T: Array
    """The triangular factor of [WXR Wy]. Without W, and if Xβ is known, that of [XR y Xβ]."""
    sound_columns: int
    """So many leading columns are known to be of full rank, and need no check of their own."""


def _regress_gaussian_columns(rows: int, columns: int, rng: Generator) -> Array:
    """Return a draw of G⁺g, for a Gaussian matrix [G g] in which G has so many rows and columns.

    Only the R of its QR factorisation is drawn. By Bartlett's decomposition, that has independent normal entries above
    a diagonal of χ variables.
    """
    packed = rng.standard_normal(columns * (columns + 3) // 2)  # G's triangle column by column, and then Qᵀg
    j = np.arange(columns)
    places_of_the_diagonal = j * (j + 3) // 2
    packed[places_of_the_diagonal] = np.sqrt(rng.chisquare(rows - j))
    triangle, right_side = packed[:-columns], packed[-columns:]
    return np.asarray(scipy.linalg.blas.dtpsv(columns, triangle, right_side))


@functools.lru_cache(maxsize=16)
def _nested_widths(sketch: Sketch, p: int, rank: int) -> list[int]:
    """Return the widths at which R is held, in rising order, or none unless a narrow R is part of a wide one.

    They owe nothing to p1, so not even the rounding depends on the sweep's other cells.
    """
    if not isinstance(sketch, IndependentColumns) or not sketch.nested or is_plugin(type(sketch)):
        return []
    widths = []
    width = _FIRST_WIDTH
    while 1.5 * width <= rank:  # one that is nearer to the rank than this would save little
        widths.append(width)
        width *= _GROWTH_OF_THE_WIDTH
    widths.append(rank)
    return [width for width in widths if IndependentColumns.fits(p, width)]


class Draws:
    """One trial's draws, and the factorisations that its cells share. Each is made when it is first needed."""

    def __init__(self, name: str, protocol: Protocol, sketch: Sketch, rng: Callable[..., Generator]) -> None:
        """`name` is the protocol's, `sketch` is the law of R, and `rng` gives the trial's generator for a key."""
        self.name = name
        self.protocol = protocol
        self.sketch = sketch
        self.rng = rng
        self.sample = protocol.sample(rng("sample", name, protocol.n))
        self._widths = _nested_widths(sketch, protocol.p, protocol.rank)
        self._wide_projections: list[Projection] = []
        """One for each of the first few `_widths`."""
        self._row_sketches: dict[_Rows, RowSketch] = {}
        self._nested_regressions: dict[tuple[_Rows, int], _Nested] = {}
        """By W, and by the position in `_widths`."""
        self._curvatures: dict[int, Array] = {}
        """By the width of a nested regression."""
        # These three are by p1, and serve the cells that no nested regression does.
        self._projections: dict[int, Projection] = {}
        self._svds: dict[int, tuple[Array, Array, Array]] = {}
        self._observed_triangles: dict[int, Array | None] = {}

    def draw_R(self, width: int) -> Array:
        """Return the trial's R with so many columns, as a matrix."""
        return self.sketch.draw(self.protocol.p, width, self.rng("R", self.sketch)).dense()

    def row_rng(self, sketch: Sketch, n1: int) -> Generator:
        """Return a fresh generator for the trial's W of this law and size."""
        return self.rng("W", self.name, sketch, n1)

    def solve(self, Z: Array, y: Array, ridge: float) -> Array:
        """Return the coefficients of y on Z by the definition: those of least norm, or with the penalty `ridge`."""
        if ridge:
            return ridge_solution(Z, y, ridge * self.protocol.n)
        return minimum_norm_solution(Z, y, self.sample.scale)

    def bias(self, Z: Array, mean: Array) -> float:
        """Return ‖(I − P_Z)·mean‖²/n by the definition: the part of Xβ that no fit on Z can reach."""
        missed = mean - Z @ self.solve(Z, mean, ridge=0.0)
        return float(np.sum(missed**2)) / self.protocol.n

    def plain_fit(self, p1: int, ridge: float) -> tuple[float, float | None]:
        """Return the loss of pOLS on p1 columns, and its bias. The bias is None with ridge, or if Xβ is unknown."""
        if ridge:
            return self._ridge_loss(None, p1, ridge * self.protocol.n), None
        mean = self.sample.mean
        nested = self._nested(None, p1)
        if nested:
            loss = _nested_loss(nested, p1)
            if mean is None:
                return loss, None
            missed = nested.T[p1:, -1]
            return loss, float(missed @ missed) / self.protocol.n

        projection = self._projection(p1)
        U, s, Vt = self._svd(p1)
        y = projection.rows[:, -1]
        loss = projection.loss(Vt.T @ ((U.T @ y) / s))
        if mean is None:
            return loss, None
        missed = mean - U @ (U.T @ mean)
        return loss, float(np.sum(missed**2)) / self.protocol.n

    def sketched_loss(self, row_sketch: Sketch, n1: int, p1: int, ridge: float) -> float:
        """Return the loss of bOLS on p1 columns, with the rows projected to n1 by a W of the law `row_sketch`."""
        W = (row_sketch, n1)
        if ridge:
            return self._ridge_loss(W, p1, ridge * self.protocol.n)
        nested = self._nested(W, p1)
        if nested:
            return _nested_loss(nested, p1)
        projection = self._projection(p1)
        rows = self._sketched(W, projection)
        return projection.loss(self.solve(rows[:, :-1], rows[:, -1], ridge=0.0))

    def _ridge_loss(self, W: _Rows, p1: int, penalty: float) -> float:
        """Return the loss of the fit on p1 columns that minimises ‖residual‖² + penalty·‖coefficients‖²."""
        step = bisect.bisect_left(self._widths, p1)
        if step < len(self._widths):
            projection = self._wide_projection(step).leading(p1)
            penalty = penalty * p1 / self.protocol.rank  # as the entries of a wide R have the variance 1/rank, not 1/p1
        else:
            projection = self._projection(p1)
        rows = self._sketched(W, projection)
        return projection.loss(quick_ridge(rows[:, :-1], rows[:, -1], penalty))

    def _projection(self, p1: int) -> Projection:
        """Return the regression on an R that is drawn with just p1 columns."""
        if p1 not in self._projections:
            self._projections[p1] = self.sample.project(self.draw_R(p1))
        return self._projections[p1]

    def _svd(self, p1: int) -> tuple[Array, Array, Array]:
        """Return U, s and Vᵀ of XR, for the R with just p1 columns."""
        if p1 not in self._svds:
            self._svds[p1] = reduced_svd(self._projection(p1).rows[:, :-1], self.sample.scale)
        return self._svds[p1]

    def _sketched(self, W: _Rows, projection: Projection) -> Array:
        """Return [WXR Wy], or [XR y] if W is None. Each W is drawn once."""
        if W is None:
            return projection.rows
        if W not in self._row_sketches:
            sketch, n1 = W
            self._row_sketches[W] = self.sample.row_sketch(sketch, n1, self.row_rng(sketch, n1))
        return self._row_sketches[W](projection)

    @functools.cached_property
    def _columns_rng(self) -> Generator:
        """The one generator from which the wide R draws more and more columns."""
        return self.rng("R", self.sketch)

    def _wide_projection(self, step: int) -> Projection:
        """Return the regression on the R whose width is `_widths[step]`, with entries of variance 1/rank.

        Each width adds columns to the one before, so that no column is drawn or multiplied twice.
        """
        assert isinstance(self.sketch, IndependentColumns)
        made = self._wide_projections
        while len(made) <= step:
            width_so_far = made[-1].R.shape[1] if made else 0
            count = self._widths[len(made)] - width_so_far
            columns = self.sketch.columns(self.protocol.p, count, self._columns_rng)
            columns *= self.protocol.rank**-0.5
            more = self.sample.project(columns.T)
            made.append(made[-1].beside(more) if made else more)
        return made[step]

    def _nested(self, W: _Rows, p1: int) -> _Nested | None:
        """Return the narrowest nested regression that holds the one on p1 columns, or None if none can serve it.

        One can serve it only if its leading p1 columns are of full rank.
        """
        step = bisect.bisect_left(self._widths, p1)
        rows = self.protocol.n if W is None else W[1]
        if step == len(self._widths) or p1 > rows:
            return None
        nested = self._nested_regressions.get((W, step))
        if nested is None:
            nested = self._factorise_nested(W, step, rows)
            self._nested_regressions[W, step] = nested
        if p1 <= nested.sound_columns or self._is_sound(nested.T[:p1, :p1], rows):
            return nested
        return None

    def _factorise_nested(self, W: _Rows, step: int, rows: int) -> _Nested:
        """Return the regression at `_widths[step]`, cut to no more columns than its `rows`, with its triangle."""
        projection = self._wide_projection(step).leading(rows)
        if W is None and self.sample.mean is not None:
            T = quick_triangle(side_by_side(projection.rows, self.sample.mean))
        else:
            T = quick_triangle(self._sketched(W, projection))
        return _Nested(projection, T, self._sound_columns(T, min(self._widths[step], len(T))))

    def _starts_above_rounding(self, T: Array) -> bool:
        """Return whether the first column of a triangle is more than rounding error. No condition number shows that."""
        return bool(abs(T[0, 0]) >= _LEAST_FIRST_PIVOT * self.sample.scale)

    def _sound_columns(self, T: Array, width: int) -> int:
        """Return how many leading columns of a triangle are well conditioned: all `width` of them, half, or 0."""
        if self._starts_above_rounding(T):
            for count in (width, width // 2):
                if count and well_conditioned(T[:count, :count]):
                    return count
        return 0

    def _is_sound(self, T: Array, rows: int) -> bool:
        """Return whether the matrix of so many rows, whose triangular factor is T, is surely of full rank."""
        if not self._starts_above_rounding(T):
            return False
        return well_conditioned(T) or has_full_rank(T, rows, self.sample.scale)

    def spread(self, p1: int) -> tuple[float, int]:
        """Return ‖r‖²·tr(H(ZᵀZ)⁺), and the rank m of Z = XR. Their quotient by n1 − m − 1 is the mean gap over W.

        Here r is the residual of pOLS, and H the quadratic term of the loss. For a Gaussian W, bOLS is pOLS plus an
        error of mean 0 and covariance ‖r‖²(ZᵀZ)⁺/(n1 − m − 1).
        """
        nested = self._nested(None, p1)
        if nested:
            column_of_y = nested.projection.R.shape[1]
            residual = nested.T[p1:, column_of_y]
            return float(residual @ residual * self._curvature(nested)[p1 - 1]), p1

        projection = self._projection(p1)
        U, s, Vt = self._svd(p1)
        y = projection.rows[:, -1]
        squared_residual = np.sum((y - U @ (U.T @ y)) ** 2)
        directions = projection.probe @ Vt.T / s
        curvature = projection.weights @ directions**2
        return float(squared_residual * curvature.sum()), len(s)

    def _curvature(self, nested: _Nested) -> Array:
        """Return tr(H(ZᵀZ)⁻¹) for Z the first column of a nested regression without W, its first two, and so on."""
        projection, T, _ = nested
        width = projection.R.shape[1]
        if width not in self._curvatures:
            size = min(width, len(T))
            # Column j of probe·T⁻¹ depends on the first j columns alone.
            directions = scipy.linalg.blas.dtrsm(1.0, T[:size, :size], projection.probe[:, :size], side=1)
            with np.errstate(all="ignore"):  # the columns past the rank may overflow, and are never used
                self._curvatures[width] = np.cumsum(projection.weights @ directions**2)
        return self._curvatures[width]

    def observed_losses(self, gaussian: Sketch, n1: int, p1: int) -> tuple[float, float] | None:
        """Return the losses of pOLS and bOLS on observed data, or None unless WXR is surely of full rank.

        W is Gaussian, so it is drawn on an orthonormal basis of [XR y], and only what the fit needs of it.
        """
        data = self.protocol
        assert isinstance(data, Observed)
        if p1 > min(n1, data.rank) or p1 >= len(data.rows):
            return None
        if p1 not in self._observed_triangles:
            triangle = quick_triangle(self._projection(p1).rows)
            self._observed_triangles[p1] = triangle if self._is_sound(triangle[:p1, :p1], data.n) else None
        T = self._observed_triangles[p1]
        if T is None:
            return None
        mean_squared_residual = T[p1, p1] ** 2 / data.n
        pols = max(float(mean_squared_residual - data.ols_loss), 0.0)
        error = _regress_gaussian_columns(n1, p1, self.row_rng(gaussian, n1))  # bOLS − pOLS, in units of the residual
        return pols, pols + float(mean_squared_residual * (error @ error))


def _nested_loss(nested: _Nested, p1: int) -> float:
    """Return the loss of the fit on the leading p1 columns of a nested regression, by back substitution."""
    projection, T, _ = nested
    column_of_y = projection.R.shape[1]
    coefficients, _ = scipy.linalg.lapack.dtrtrs(T[:, :p1], T[:p1, column_of_y])
    return projection.loss(coefficients)
