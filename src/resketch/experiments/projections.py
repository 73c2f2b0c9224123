"""The draws of one bidirectional trial, and the fits that are read off them.

R projects the p features to p1, and W the n rows to n1. If the columns of R are independent, a narrow R is the first
columns of a wide one. One triangular factor of the wide regression then holds the fit for every smaller p1. Where
that factor is close to singular, an SVD of the narrow regression is used.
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

_RowProjection = tuple[Sketch, int] | None
"""The law of W and its number of rows n1, or None for the rows as they are."""
_FIRST_WIDTH = 32
_GROWTH_OF_THE_WIDTH = 5
_LEAST_FIRST_PIVOT = 1e-8
"""A first column that is shorter than this, relative to ‖X‖, may be only rounding error."""


class _WideRegression(NamedTuple):
    """A wide regression, from which those on its leading columns are read."""

    projection: Projection
    triangle: Array
    """The triangular factor of [WXR Wy]. Without W, and if Xβ is known, that of [XR y Xβ]."""
    full_rank_columns: int
    """So many leading columns are known to be of full rank, and need no check of their own."""


def _regress_gaussian_columns(rows: int, columns: int, rng: Generator) -> Array:
    """Return a draw of G⁺g, for a Gaussian matrix [G g] in which G has so many rows and columns.

    Only the R of its QR factorisation is drawn. By Bartlett's decomposition, that has independent normal entries above
    a diagonal of χ variables.
    """
    packed = rng.standard_normal(columns * (columns + 3) // 2)  # G's triangle column by column, and then Qᵀg
    j = np.arange(columns)
    places_of_the_diagonal = j * (j + 3) // 2  # after the j(j + 1)/2 entries of earlier columns, and j of its own
    packed[places_of_the_diagonal] = np.sqrt(rng.chisquare(rows - j))
    triangle, right_side = packed[:-columns], packed[-columns:]
    return np.asarray(scipy.linalg.blas.dtpsv(columns, triangle, right_side))  # R⁻¹Qᵀg, by back substitution


@functools.lru_cache(maxsize=16)
def _widths_of_wide_R(sketch: Sketch, p: int, rank: int) -> list[int]:
    """Return the rising numbers of columns at which to draw a wide R, whose leading columns serve any smaller p1.

    R is p×p1 with the law `sketch`, and `rank` is that of the data. For a rank of 300 they are 32, 160 and 300. There
    are none unless the sketch is a built-in one whose narrow draws are the first columns of its wide ones. They do not
    depend on p1, so not even the rounding depends on the sweep's other cells.
    """
    if not isinstance(sketch, IndependentColumns) or not sketch.nested or is_plugin(type(sketch)):
        return []
    widths = []
    width = _FIRST_WIDTH
    while 1.5 * width <= rank:  # one that is nearer to the rank than this would save little
        widths.append(width)
        width *= _GROWTH_OF_THE_WIDTH
    widths.append(rank)
    return [width for width in widths if IndependentColumns.fits(p, width)]  # in memory


class Draws:
    """One trial's draws, and the factorisations that its cells share. Each is made when it is first needed."""

    def __init__(self, name: str, protocol: Protocol, sketch: Sketch, rng: Callable[..., Generator]) -> None:
        """Draw the trial's sample of data, and start empty caches for all that is made from it.

        `name` is the protocol's, `sketch` is the law of the R that projects the features, and `rng(*key)` returns the
        trial's generator for a key. W projects the rows.
        """
        self.protocol_name = name
        self.protocol = protocol
        self.column_sketch = sketch
        self.rng = rng
        self.sample = protocol.sample(rng("sample", name, protocol.n))
        self._wide_widths = _widths_of_wide_R(sketch, protocol.p, protocol.rank)
        self._wide_projections: list[Projection] = []
        """One for each of the first few `_wide_widths`."""
        self._row_sketches: dict[_RowProjection, RowSketch] = {}
        self._wide_regressions: dict[tuple[_RowProjection, int], _WideRegression] = {}
        """By W, and by the position in `_wide_widths`."""
        self._traces_by_width: dict[int, Array] = {}
        """By the width of a wide regression."""
        # These three are by p1, and serve the cells that no wide regression does.
        self._projections: dict[int, Projection] = {}
        self._svds: dict[int, tuple[Array, Array, Array]] = {}
        self._observed_triangles: dict[int, Array | None] = {}

    def draw_R(self, width: int) -> Array:
        """Return the trial's R with so many columns, as a matrix."""
        return self.column_sketch.draw(self.protocol.p, width, self.rng("R", self.column_sketch)).dense()

    def row_rng(self, sketch: Sketch, n1: int) -> Generator:
        """Return a fresh generator for the trial's W of this law and size."""
        return self.rng("W", self.protocol_name, sketch, n1)

    def solve(self, Z: Array, y: Array, ridge: float) -> Array:
        """Return the β of least norm that minimises ‖Zβ − y‖²/n + ridge·‖β‖², by the definition.

        Without a penalty, a singular value of Z counts as zero if it is rounding error beside the norm of X.
        """
        if ridge:
            return ridge_solution(Z, y, ridge * self.protocol.n)
        return minimum_norm_solution(Z, y, self.sample.norm_of_X)

    def bias(self, Z: Array, signal: Array) -> float:
        """Return ‖(I − P_Z)·signal‖²/n by the definition: the part of the signal Xβ that no fit on Z can reach."""
        missed = signal - Z @ self.solve(Z, signal, ridge=0.0)
        return float(np.sum(missed**2)) / self.protocol.n

    def pols_loss_and_bias(self, p1: int, ridge: float) -> tuple[float, float | None]:
        """Return the loss of pOLS, which regresses y on XR for an R of p1 columns, and its bias ‖(I − P_XR)Xβ‖²/n.

        The bias is None with a `ridge` penalty, or if the signal Xβ is unknown. Both are read from the QR factorisation
        for a wider R if there is a safe one, and otherwise from the SVD of XR.
        """
        if ridge:
            return self._ridge_loss(W=None, p1=p1, penalty=ridge * self.protocol.n), None
        signal = self.sample.noiseless_y
        wide = self._wide_regression(W=None, p1=p1)
        if wide:
            loss = _loss_on_leading_columns(wide, p1)
            if signal is None:
                return loss, None
            missed = wide.triangle[p1:, -1]  # its last column is Xβ, and these rows lie outside the first p1 columns
            return loss, float(missed @ missed) / self.protocol.n

        projection = self._projection(p1)
        U, s, Vt = self._svd(p1)
        y = projection.XR_y[:, -1]
        loss = projection.loss(Vt.T @ ((U.T @ y) / s))
        if signal is None:
            return loss, None
        missed = signal - U @ (U.T @ signal)
        return loss, float(np.sum(missed**2)) / self.protocol.n

    def bols_loss(self, row_sketch: Sketch, n1: int, p1: int, ridge: float) -> float:
        """Return the loss of bOLS, which regresses Wy on WXR, for an R of p1 columns and a W of n1 rows.

        W has the law `row_sketch`. Without a `ridge` penalty, the fit is read from the QR factorisation for a wider R
        if there is a safe one.
        """
        W = (row_sketch, n1)
        if ridge:
            return self._ridge_loss(W, p1, penalty=ridge * self.protocol.n)
        wide = self._wide_regression(W, p1)
        if wide:
            return _loss_on_leading_columns(wide, p1)
        projection = self._projection(p1)
        WXR_Wy = self._sketched(W, projection)
        return projection.loss(self.solve(WXR_Wy[:, :-1], WXR_Wy[:, -1], ridge=0.0))

    def _ridge_loss(self, W: _RowProjection, p1: int, penalty: float) -> float:
        """Return the loss of the fit of Wy on WXR that minimises ‖residual‖² + penalty·‖coefficients‖².

        R has p1 columns: the first of a wide R that several cells share, if there is one so wide. `W` is the law of the
        row projection with its number of rows, or None to leave the rows as they are.
        """
        width_index = bisect.bisect_left(self._wide_widths, p1)
        if width_index < len(self._wide_widths):
            projection = self._wide_projection(width_index).leading(p1)
            penalty = penalty * p1 / self.protocol.rank  # as the entries of a wide R have the variance 1/rank, not 1/p1
        else:
            projection = self._projection(p1)
        WXR_Wy = self._sketched(W, projection)
        return projection.loss(quick_ridge(WXR_Wy[:, :-1], WXR_Wy[:, -1], penalty))

    def _projection(self, p1: int) -> Projection:
        """Return the regression on an R that is drawn with just p1 columns."""
        if p1 not in self._projections:
            self._projections[p1] = self.sample.project(self.draw_R(p1))
        return self._projections[p1]

    def _svd(self, p1: int) -> tuple[Array, Array, Array]:
        """Return U, s and Vᵀ of XR, for the R with just p1 columns."""
        if p1 not in self._svds:
            self._svds[p1] = reduced_svd(self._projection(p1).XR_y[:, :-1], self.sample.norm_of_X)
        return self._svds[p1]

    def _sketched(self, W: _RowProjection, projection: Projection) -> Array:
        """Return [WXR Wy], up to a rotation from the left, for the regression of y on XR that is `projection`.

        `W` is the law of the row projection with its number of rows, or None to leave the rows as they are. Each W is
        drawn once, and kept for the trial's other cells.
        """
        if W is None:
            return projection.XR_y
        if W not in self._row_sketches:
            sketch, n1 = W
            self._row_sketches[W] = self.sample.row_sketch(sketch, n1, self.row_rng(sketch, n1))
        return self._row_sketches[W](projection)

    @functools.cached_property
    def _columns_rng(self) -> Generator:
        """The one generator from which the wide R draws more and more columns."""
        return self.rng("R", self.column_sketch)

    def _wide_projection(self, width_index: int) -> Projection:
        """Return the regression of y on XR, for the trial's R of `_wide_widths[width_index]` columns.

        The entries of R have the variance 1/rank at every width. So each width only adds columns to the one before, and
        no column is drawn or multiplied twice.
        """
        assert isinstance(self.column_sketch, IndependentColumns)
        by_width = self._wide_projections
        while len(by_width) <= width_index:
            width_so_far = by_width[-1].R.shape[1] if by_width else 0
            count = self._wide_widths[len(by_width)] - width_so_far
            columns = self.column_sketch.columns(self.protocol.p, count, self._columns_rng)
            columns *= self.protocol.rank**-0.5
            on_new_columns = self.sample.project(columns.T)
            by_width.append(by_width[-1].beside(on_new_columns) if by_width else on_new_columns)
        return by_width[width_index]

    def _wide_regression(self, W: _RowProjection, p1: int) -> _WideRegression | None:
        """Return the narrowest factorised regression of Wy on WXR in which R has at least p1 columns.

        The fit on the first p1 columns can be read from its triangular factor. Return None if no R is so wide, or if
        those columns may lack full rank. `W` is the law of the row projection with its number of rows, or None to leave
        the rows as they are. The factorisation is kept for the trial's other cells.
        """
        width_index = bisect.bisect_left(self._wide_widths, p1)
        rows = self.protocol.n if W is None else W[1]
        if width_index == len(self._wide_widths) or p1 > rows:
            return None
        wide = self._wide_regressions.get((W, width_index))
        if wide is None:
            wide = self._factorise_wide(W, width_index, rows)
            self._wide_regressions[W, width_index] = wide
        if p1 <= wide.full_rank_columns or self._surely_has_full_rank(wide.triangle[:p1, :p1], rows):
            return wide
        return None

    def _factorise_wide(self, W: _RowProjection, width_index: int, rows: int) -> _WideRegression:
        """Return the regression of Wy on WXR with its triangular factor, for R of `_wide_widths[width_index]` columns.

        `rows` is the number of rows of WXR. R is cut to that many columns, as more could not be independent. `W` is
        None to leave the rows as they are. A known Xβ is then factorised too, as a last column, from which the bias is
        read.
        """
        projection = self._wide_projection(width_index).leading(rows)
        if W is None and self.sample.noiseless_y is not None:
            T = quick_triangle(side_by_side(projection.XR_y, self.sample.noiseless_y))
        else:
            T = quick_triangle(self._sketched(W, projection))
        return _WideRegression(
            projection, T, self._count_full_rank_columns(T, min(self._wide_widths[width_index], len(T)))
        )

    def _first_column_is_above_rounding(self, T: Array) -> bool:
        """Return whether the first column of a triangular factor is more than rounding error beside ‖X‖.

        A condition number ignores scale, so it cannot show that a whole matrix is rounding error.
        """
        return bool(abs(T[0, 0]) >= _LEAST_FIRST_PIVOT * self.sample.norm_of_X)

    def _count_full_rank_columns(self, T: Array, width: int) -> int:
        """Return how many leading columns of the triangular factor T are known to be well conditioned.

        Only two counts are tried: `width`, and half of it. If both fail, the answer is 0.
        """
        if self._first_column_is_above_rounding(T):
            for count in (width, width // 2):
                if count and well_conditioned(T[:count, :count]):
                    return count
        return 0

    def _surely_has_full_rank(self, T: Array, rows: int) -> bool:
        """Return whether the matrix of so many rows, whose triangular factor is T, is surely of full rank."""
        if not self._first_column_is_above_rounding(T):
            return False
        return well_conditioned(T) or has_full_rank(T, rows, self.sample.norm_of_X)

    def gap_numerator_and_rank(self, p1: int) -> tuple[float, int]:
        """Return ‖r‖²·tr(H(ZᵀZ)⁺), and the rank m of Z = XR, for the R of p1 columns.

        The first over n1 − m − 1 is the mean gap: how much more loss the fit of Wy on WZ has than that of y on Z, for a
        Gaussian W of n1 rows. That is because the former fit is the latter plus an error of mean 0 and covariance
        ‖r‖²(ZᵀZ)⁺/(n1 − m − 1). Here r is the residual of y on Z, and H = Lᵀ·diag(loss_weights)·L is the quadratic term
        of the loss, for L = `loss_design`.
        """
        wide = self._wide_regression(W=None, p1=p1)
        if wide:  # both factors can be read from the QR factorisation of [XR y] for a wider R
            column_of_y = wide.projection.R.shape[1]
            residual = wide.triangle[p1:, column_of_y]
            return float(residual @ residual * self._loss_traces(wide)[p1 - 1]), p1

        projection = self._projection(p1)
        U, s, Vt = self._svd(p1)
        y = projection.XR_y[:, -1]
        squared_residual = np.sum((y - U @ (U.T @ y)) ** 2)
        directions = projection.loss_design @ Vt.T / s  # (ZᵀZ)⁺ = V·diag(s)⁻²·Vᵀ
        terms_of_the_trace = projection.loss_weights @ directions**2
        return float(squared_residual * terms_of_the_trace.sum()), len(s)

    def _loss_traces(self, wide: _WideRegression) -> Array:
        """Return tr(H(ZᵀZ)⁻¹) for Z the first column of XR, its first two columns, and so on.

        `wide` is a regression of y on XR, with the triangular factor T, so that ZᵀZ = TᵀT on those columns. H is the
        quadratic term of its loss, Lᵀ·diag(loss_weights)·L for L = `loss_design`. The trace is therefore a weighted sum
        of the squares of LT⁻¹.
        """
        projection, T, _ = wide
        width = projection.R.shape[1]
        if width not in self._traces_by_width:
            size = min(width, len(T))
            # This is LT⁻¹. Its column j depends on the first j columns alone, so a running sum gives every trace.
            directions = scipy.linalg.blas.dtrsm(1.0, T[:size, :size], projection.loss_design[:, :size], side=1)
            with np.errstate(all="ignore"):  # the columns past the rank may overflow, and are never used
                self._traces_by_width[width] = np.cumsum(projection.loss_weights @ directions**2)
        return self._traces_by_width[width]

    def observed_losses(self, gaussian: Sketch, n1: int, p1: int) -> tuple[float, float] | None:
        """Return the losses of regressing y on XR (pOLS) and Wy on WXR (bOLS), or None if WXR may lack full rank.

        It is for the protocol `observed`, where a loss is the mean squared residual on all n rows, less that of OLS on
        all features. R has p1 columns, and W has n1 rows and the law `gaussian`.

        W is never formed. Its product with an orthonormal basis of [XR y] is a Gaussian matrix [G g]. In that basis,
        bOLS differs from pOLS by G⁺g times the norm of pOLS's residual, so only G⁺g is drawn.
        """
        data = self.protocol
        assert isinstance(data, Observed)
        if p1 > min(n1, data.rank) or p1 >= len(data.triangle):
            return None
        if p1 not in self._observed_triangles:
            triangle = quick_triangle(self._projection(p1).XR_y)
            self._observed_triangles[p1] = triangle if self._surely_has_full_rank(triangle[:p1, :p1], data.n) else None
        T = self._observed_triangles[p1]
        if T is None:
            return None
        mean_squared_residual = T[p1, p1] ** 2 / data.n  # T is the triangular factor of [XR y]
        pols = max(float(mean_squared_residual - data.ols_loss), 0.0)
        error = _regress_gaussian_columns(n1, p1, self.row_rng(gaussian, n1))  # G⁺g
        return pols, pols + float(mean_squared_residual * (error @ error))


def _loss_on_leading_columns(wide: _WideRegression, p1: int) -> float:
    """Return the loss of the least-squares fit on only the first p1 columns of a wide regression.

    T is the triangular factor of its columns and then y, so the fit takes one back substitution.
    """
    projection, T, _ = wide
    column_of_y = projection.R.shape[1]
    coefficients, _ = scipy.linalg.lapack.dtrtrs(T[:, :p1], T[:p1, column_of_y])
    return projection.loss(coefficients)
