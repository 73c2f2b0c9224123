"""The draws of one bidirectional trial, and the fits that are read off them."""

import bisect
import functools
from collections.abc import Callable

import numpy as np
import scipy
from numpy.random import Generator

from resketch.components import is_foreign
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
"""The law and size of W, or None for the rows as they are."""


def _regress_gaussian_columns(rows: int, columns: int, rng: Generator) -> Array:
    """G⁺g for a Gaussian matrix [G g], of which only the R of its QR factorisation is drawn.

    By Bartlett's decomposition, that has independent normal entries above a diagonal of χ variables.
    """
    j, packed = np.arange(columns), rng.standard_normal(columns * (columns + 3) // 2)
    packed[j * (j + 3) // 2] = np.sqrt(rng.chisquare(rows - j))
    return np.asarray(scipy.linalg.blas.dtpsv(columns, packed[:-columns], packed[-columns:]))


@functools.lru_cache(maxsize=16)
def _nested_widths(sketch: Sketch, p: int, rank: int) -> list[int]:
    """The widths at which R is held, if a narrow R is the first columns of a wide one.

    They owe nothing to p1, so not even the rounding depends on the sweep's other cells.
    """
    widths = [32]
    while 1.5 * widths[-1] <= rank:
        widths.append(5 * widths[-1])
    is_nested = isinstance(sketch, IndependentColumns) and sketch.nested and not is_foreign(type(sketch))
    return [width for width in (*widths[:-1], rank) if is_nested and IndependentColumns.fits(p, width)]


class Draws:
    """One trial's draws, and the factorisations that its cells share."""

    def __init__(self, name: str, protocol: Protocol, sketch: Sketch, rng: Callable[..., Generator]) -> None:
        """`sketch` is the law of R, and `rng` gives the trial's generator for a key."""
        self.name, self.protocol, self.sketch, self.rng = name, protocol, sketch, rng
        self.sample = protocol.sample(self.rng("sample", self.name, protocol.n))
        self._projections: dict[int, Projection] = {}
        self._row_sketches: dict[_Rows, RowSketch] = {None: lambda projection: projection.rows}
        self._triangles: dict[tuple[_Rows, int], tuple[Projection, Array, int]] = {}
        self._svds: dict[int, tuple[Array, Array, Array]] = {}
        self._curvatures: dict[int, Array] = {}
        self._observed: dict[int, Array | None] = {}
        self._widths, self._wides = _nested_widths(sketch, protocol.p, protocol.rank), list[Projection]()

    def draw_R(self, width: int) -> Array:
        return self.sketch.draw(self.protocol.p, width, self.rng("R", self.sketch)).dense()

    def row_rng(self, sketch: Sketch, n1: int) -> Generator:
        return self.rng("W", self.name, sketch, n1)

    def solve(self, Z: Array, y: Array, ridge: float) -> Array:
        if ridge:
            return ridge_solution(Z, y, ridge * self.protocol.n)
        return minimum_norm_solution(Z, y, self.sample.scale)

    def bias(self, Z: Array, mean: Array) -> float:
        return float(np.sum((mean - Z @ self.solve(Z, mean, 0.0)) ** 2)) / self.protocol.n

    def fit(self, W: _Rows, p1: int, ridge: float) -> tuple[float, float | None]:
        """The loss with the rows sketched by W, or left alone; then also the bias, where Xβ is known."""
        if ridge:
            return self._ridge_loss(W, p1, ridge * self.protocol.n), None
        mean = self.sample.mean if W is None else None
        if nested := self._nested(W, p1):
            projection, T = nested
            coefficients = scipy.linalg.lapack.dtrtrs(T[:, :p1], T[:p1, projection.R.shape[1]])[0]
            bias = None if mean is None else float(T[p1:, -1] @ T[p1:, -1]) / self.protocol.n
            return projection.loss(coefficients), bias
        projection = self._projection(p1)
        if W is not None:
            rows = self._sketched(W, projection)
            return projection.loss(self.solve(rows[:, :-1], rows[:, -1], 0.0)), None
        U, s, Vt = self._svd(p1)
        bias = None if mean is None else float(np.sum((mean - U @ (U.T @ mean)) ** 2)) / self.protocol.n
        return projection.loss(Vt.T @ ((U.T @ projection.rows[:, -1]) / s)), bias

    def _ridge_loss(self, W: _Rows, p1: int, penalty: float) -> float:
        if (step := bisect.bisect_left(self._widths, p1)) < len(self._widths):  # its entries have another variance
            projection, penalty = self._wide(step).leading(p1), penalty * p1 / self.protocol.rank
        else:
            projection = self._projection(p1)
        rows = self._sketched(W, projection)
        return projection.loss(quick_ridge(rows[:, :-1], rows[:, -1], penalty))

    def _projection(self, width: int) -> Projection:
        if width not in self._projections:
            self._projections[width] = self.sample.project(self.draw_R(width))
        return self._projections[width]

    def _svd(self, p1: int) -> tuple[Array, Array, Array]:
        if p1 not in self._svds:
            self._svds[p1] = reduced_svd(self._projection(p1).rows[:, :-1], self.sample.scale)
        return self._svds[p1]

    def _sketched(self, W: _Rows, projection: Projection) -> Array:
        if (apply := self._row_sketches.get(W)) is None:
            assert W is not None
            apply = self._row_sketches[W] = self.sample.row_sketch(*W, self.row_rng(*W))
        return apply(projection)

    @functools.cached_property
    def _columns_rng(self) -> Generator:
        return self.rng("R", self.sketch)

    def _wide(self, step: int) -> Projection:
        """On R at that step of `_widths`, with entries of variance 1/rank. No column is drawn or multiplied twice."""
        assert isinstance(self.sketch, IndependentColumns)
        while (done := len(self._wides)) <= step:
            count = self._widths[done] - (self._widths[done - 1] if done else 0)
            columns = self.sketch.columns(self.protocol.p, count, self._columns_rng)
            columns *= self.protocol.rank**-0.5
            more = self.sample.project(columns.T)
            self._wides.append(self._wides[-1].beside(more) if done else more)
        return self._wides[step]

    def _nested(self, W: _Rows, p1: int) -> tuple[Projection, Array] | None:
        """A wider projection, and the triangular factor of [WXR Wy], if its leading p1 columns are of full rank."""
        step, rows = bisect.bisect_left(self._widths, p1), W[1] if W else self.protocol.n
        if step == len(self._widths) or p1 > rows:
            return None
        if (found := self._triangles.get((W, step))) is None:
            projection = self._wide(step).leading(rows)
            mean = [] if W or self.sample.mean is None else [self.sample.mean]
            T = quick_triangle(side_by_side(projection.rows, *mean) if mean else self._sketched(W, projection))
            found = self._triangles[W, step] = projection, T, self._sound_columns(T, min(self._widths[step], len(T)))
        projection, T, sound = found
        return (projection, T) if p1 <= sound or self._is_sound(T[:p1, :p1], rows) else None

    def _sound_columns(self, T: Array, width: int) -> int:
        """So many leading columns need no check of their own."""
        if abs(T[0, 0]) < 1e-8 * self.sample.scale:
            return 0
        return next((count for count in (width, width // 2) if count and well_conditioned(T[:count, :count])), 0)

    def _is_sound(self, T: Array, rows: int) -> bool:
        scale = self.sample.scale
        return abs(T[0, 0]) >= 1e-8 * scale and (well_conditioned(T) or has_full_rank(T, rows, scale))

    def spread(self, p1: int) -> tuple[float, int]:
        """‖r‖²·tr(H(ZᵀZ)⁺) and the rank m of Z = XR, where r is pOLS's residual and H the loss's quadratic term.

        For a Gaussian W, bOLS is pOLS plus an error of mean 0 and covariance ‖r‖²(ZᵀZ)⁺/(n1 − m − 1).
        """
        if nested := self._nested(None, p1):
            projection, T = nested
            if (width := projection.R.shape[1]) not in self._curvatures:
                full = min(width, len(T))  # column j of probe·T⁻¹ depends on the first j columns alone
                directions = scipy.linalg.blas.dtrsm(1.0, T[:full, :full], projection.probe[:, :full], side=1)
                with np.errstate(all="ignore"):  # those past the rank are never used
                    self._curvatures[width] = np.cumsum(projection.weights @ directions**2)
            return float(T[p1:, width] @ T[p1:, width] * self._curvatures[width][p1 - 1]), p1
        projection, (U, s, Vt) = self._projection(p1), self._svd(p1)
        y, curvature = projection.rows[:, -1], projection.weights @ (projection.probe @ Vt.T / s) ** 2
        return float(np.sum((y - U @ (U.T @ y)) ** 2) * curvature.sum()), len(s)

    def observed_losses(self, gaussian: Sketch, n1: int, p1: int) -> tuple[float, float] | None:
        """Both losses, with W drawn on an orthonormal basis of [XR y]. None unless WXR is of full rank."""
        data = self.protocol
        assert isinstance(data, Observed)
        if p1 > min(n1, data.rank) or p1 >= len(data.rows):
            return None
        if p1 not in self._observed:
            made = quick_triangle(self._projection(p1).rows)
            self._observed[p1] = made if self._is_sound(made[:p1, :p1], data.n) else None
        if (T := self._observed[p1]) is None:
            return None
        error = _regress_gaussian_columns(n1, p1, self.row_rng(gaussian, n1))
        residual = T[p1, p1] ** 2 / data.n
        pols = max(float(residual - data.ols_loss), 0.0)
        return pols, pols + float(residual * (error @ error))
