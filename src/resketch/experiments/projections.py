"""The draws of one bidirectional trial, and the fits that are read off them."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.random import Generator

from resketch.experiments.protocols import Observed, Protocol
from resketch.sketches import IndependentColumns, Sketch
from resketch.solvers.penalized import ridge_solution
from resketch.solvers.rank import minimum_norm_solution, reduced_svd, solve_by_qr, triangular_factor, well_conditioned
from resketch.values import Array

_RowSketch = tuple[Sketch, int] | None


class Draws:
    """One trial's draws, and the factorisations that its cells share."""

    def __init__(self, name: str, protocol: Protocol, sketch: Sketch, rng: Callable[..., Generator]) -> None:
        """`sketch` is the law of R, and `rng` gives the trial's generator for a key."""
        self.name, self.protocol, self.sketch, self.rng = name, protocol, sketch, rng
        self.sample = protocol.sample(self.rng("sample", self.name, protocol.n))
        self._R: dict[int, Array] = {}
        self._rows: dict[_RowSketch, Array] = {None: self.sample.rows}
        self._triangles: dict[tuple[_RowSketch, int], tuple[Array, bool]] = {}
        self._curvatures: dict[int, Array] = {}
        self._projected: dict[int, Array] = {}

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

    def fit(self, W: _RowSketch, p1: int, ridge: float) -> tuple[float, float | None]:
        """The loss with the rows sketched by W, or left alone; then also the bias, where Xβ is known."""
        if W is not None and W not in self._rows:
            self._rows[W] = self.sample.sketch_rows(*W, self.row_rng(*W))
        mean = self.sample.mean if W is None and not ridge else None
        if not ridge and (nested := self._nested(W, p1, mean)):
            R, T = nested
            coefficients = scipy.linalg.lapack.dtrtrs(T[:p1, :p1], T[:p1, R.shape[1]])[0]
            bias = None if mean is None else float(T[p1:, -1] @ T[p1:, -1]) / self.protocol.n
            return self.sample.loss(R[:, :p1] @ coefficients), bias
        R = self._coordinates(p1)
        Z, y = self._rows[W][:, :-1] @ R, self._rows[W][:, -1]
        return self.sample.loss(R @ self.solve(Z, y, ridge)), None if mean is None else self.bias(Z, mean)

    def _coordinates(self, width: int) -> Array:
        if width not in self._R:
            self._R[width] = self.sample.coordinates(self.draw_R(width))
        return self._R[width]

    def _nested(self, W: _RowSketch, p1: int, mean: Array | None) -> tuple[Array, Array] | None:
        """A wider R, and the triangular factor of [WXR Wy], if its leading p1 columns are of full rank.

        The wider width is set by p1 alone, so not even the rounding depends on the sweep's other cells.
        """
        rows, sketch, width = self._rows[W], self.sketch, 16
        while width < p1:
            width *= 4
        width = self.protocol.rank if 2 * width > self.protocol.rank else width
        nested = isinstance(sketch, IndependentColumns) and sketch.nested and sketch.fits(self.protocol.p, width)
        if not nested or p1 > min(width, len(rows)):
            return None
        R = self._coordinates(width)
        if (W, width) not in self._triangles:
            T = triangular_factor(rows[:, :-1] @ R, rows[:, -1], *([] if mean is None else [mean]))
            full = min(width, len(rows))
            self._triangles[W, width] = np.asfortranarray(T), well_conditioned(T[:full, :full])
        T, all_sound = self._triangles[W, width]
        if not (all_sound or well_conditioned(T[:p1, :p1])) or abs(T[0, 0]) < 1e-8 * self.sample.scale:
            return None
        return R, T

    def spread(self, p1: int) -> tuple[float, int]:
        """‖r‖²·tr(H(ZᵀZ)⁺) and the rank m of Z = XR, where r is pOLS's residual and H the loss's quadratic term.

        For a Gaussian W, bOLS is pOLS plus an error of mean 0 and covariance ‖r‖²(ZᵀZ)⁺/(n1 − m − 1).
        """
        if nested := self._nested(None, p1, self.sample.mean):
            R, T = nested
            width = R.shape[1]
            if width not in self._curvatures:  # column j of R·T⁻¹ depends on the first j columns alone
                full = min(width, len(T))
                directions = scipy.linalg.blas.dtrsm(1.0, T[:full, :full], R[:, :full], side=1)
                with np.errstate(all="ignore"):  # those past the rank are never used
                    self._curvatures[width] = self.sample.curvature(directions)
            return float(T[p1:, width] @ T[p1:, width] * self._curvatures[width][:p1].sum()), p1
        R, y = self._coordinates(p1), self.sample.rows[:, -1]
        U, s, Vt = reduced_svd(self.sample.rows[:, :-1] @ R, self.sample.scale)
        return float(np.sum((y - U @ (U.T @ y)) ** 2) * self.sample.curvature(R @ Vt.T / s).sum()), len(s)

    def observed_losses(self, gaussian: Sketch, n1: int, p1: int) -> tuple[float, float] | None:
        """Both losses, with W drawn on an orthonormal basis of [XR y]. None unless WXR is of full rank."""
        data = self.protocol
        assert isinstance(data, Observed)
        if p1 > min(n1, data.rank) or p1 >= len(data.rows):
            return None
        if p1 not in self._projected:
            self._projected[p1] = triangular_factor(data.rows[:, :-1] @ self._coordinates(p1), data.rows[:, -1])
        T = self._projected[p1]
        if not well_conditioned(T[:p1, :p1]) or abs(T[0, 0]) < 1e-8 * data.scale:
            return None
        G = gaussian.sketch_basis(T, n1, 1, self.row_rng(gaussian, n1))[0]
        if n1 >= 1.2 * p1 + 16:  # so tall a Gaussian matrix is well conditioned
            gram = G.T @ G
            error = scipy.linalg.lapack.dposv(gram[:p1, :p1], gram[:p1, p1])[1]
        else:
            error = solve_by_qr(G[:, :p1], G[:, p1])
        residual = T[p1, p1] ** 2 / data.n
        pols = max(float(residual - data.ols_loss), 0.0)
        return pols, pols + float(residual * (error @ error))
