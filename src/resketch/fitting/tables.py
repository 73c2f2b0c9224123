"""The table that the estimator fits: centred, weighted and sketched, with as few copies of it as accuracy allows.

Below, X is n×p, μ holds its weighted means, and s the square roots of the weights. The matrix to fit is
diag(s)·(X − μ). W is a draw of the row sketch, which is n×k, and R a draw of the column sketch, which is p×p1.
"""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from resketch.checking import BadArray, Checked, require_finite
from resketch.errors import Note
from resketch.fitting.solves import rotate_to_few_rows
from resketch.randomness import stream
from resketch.sketches import Operator, SparseRows
from resketch.solvers.rank import column_scales
from resketch.solvers.shortest import Fit, Rounding, column_errors, column_norms, compressed, shortest_fit
from resketch.solvers.sparse import divide_columns, row_panels, with_column
from resketch.values import Array, Sparse, is_sparse

_MOST_SHARE_LEFT_UNCENTRED = 0.8
"""A sparse column whose entries carry no more than this share of the weight has a mean of at most twice its spread."""
_OFFSET_MARGIN = 4
"""How far the error of centring after the sketch must stay below the rounding error that is allowed for anyway."""
_LEAST_SHARE_OF_A_VARYING_FEATURE = 1e-3
"""Centring leaves of an exactly constant feature far less than this share of its rounding error."""
_ERROR_PROBES = 16
"""So many random combinations of X's rounding errors give the error of any column of XR to within about a third."""


def _weighted_means(X: Array | Sparse, weights: Array) -> Array:
    """Return the means of X's columns, for weights that sum to its number of rows n.

    A dense X is summed in about √n parts, so that the relative error is at most about √n·EPS.
    """
    n = len(weights)
    if is_sparse(X):
        return np.asarray(weights @ X / n)
    step = math.isqrt(n)
    sums = [weights[start : start + step] @ X[start : start + step] for start in range(0, n, step)]
    return np.asarray(np.sum(sums, axis=0) / n)


def _centred(X: Array, means: Array, weights: Array) -> Array:
    """Return a dense X less its means. The rounding of a large mean would pass for a feature, so it is taken twice."""
    centred = X - means
    centred -= _weighted_means(centred, weights)
    return centred


def _with_full_columns_centred(X: Sparse, means: Array, weights: Array) -> Sparse:
    """Return a sparse X less the means of its nearly full columns. No other mean is large enough to cancel digits."""
    pattern = type(X)((np.ones(len(X.data)), X.indices, X.indptr), shape=X.shape)
    is_nearly_full = _weighted_means(pattern, weights) > _MOST_SHARE_LEFT_UNCENTRED
    if not is_nearly_full.any():
        return X
    ones = scipy.sparse.csr_array(np.ones((X.shape[0], 1)))
    return X - ones @ scipy.sparse.csr_array(np.where(is_nearly_full, means, 0.0)[None, :])


def _warn_of_nearly_constant_features(norms: Array, errors: Array) -> None:
    """Warn if a centred feature is not constant, but is fitted as if it were, as its norm is within its error."""
    columns = np.flatnonzero((norms <= errors) & (norms > _LEAST_SHARE_OF_A_VARYING_FEATURE * errors))
    if len(columns) > 0:
        warnings.warn(
            f"SketchedRegression: column {columns[0]} of X (counted from 0) varies only in the last digit or so of its "
            "type, and is taken for a constant. If that variation is real, subtract the column's offset from it.",
            Note,
            stacklevel=4,
        )


def _is_constant(X: Array | Sparse) -> np.ndarray:
    """Return for each column of X whether all its entries are equal."""
    spreads = X.max(axis=0) - X.min(axis=0)
    return np.asarray(spreads.toarray() if is_sparse(spreads) else spreads).ravel() == 0


@dataclass(frozen=True)
class Table:
    """A regression of y on X − `shift`, with weights. Rows of no weight have been left out."""

    X: Array | Sparse
    shift: Array
    """What is still to be subtracted from each row of X, to centre it."""
    y: Array
    """The target, centred."""
    weights: Array
    """Their mean is 1."""
    feature_means: Array
    """The means of the features as they were given. Without an intercept, they and `target_mean` count as 0."""
    target_mean: float
    epsilons: Array
    """The machine epsilon of the type in which each feature was given."""

    @classmethod
    def of(cls, given: Checked, centre: bool, subject: str) -> Self:
        """Return the table of checked arrays, or raise `InputError`, about this `subject`, if X is not finite."""
        X, y, weights = given.A, given.b, given.weights
        assert y is not None
        if weights is None:
            weights = np.ones(len(y))
        else:
            weights = weights / weights.max()  # so that their sum does not overflow
            if not weights.all():
                require_finite(X, subject)
                kept = np.flatnonzero(weights)
                X, y, weights = X[kept], y[kept], weights[kept]
            weights /= weights.mean()
        if not centre:
            require_finite(X, subject)
            zeros = np.zeros(X.shape[1])
            return cls(X, zeros, y, weights, zeros, 0.0, given.epsilons)

        with np.errstate(over="ignore", invalid="ignore"):
            means = _weighted_means(X, weights)
        if not np.isfinite(means).all():  # which spares X a pass of its own
            require_finite(X, subject)
            raise BadArray(f"{subject} is so large that its sums overflow. Scale it down.")
        shift = means
        if is_sparse(X):
            X = _with_full_columns_centred(X, means, weights)
            shift = _weighted_means(X, weights)
        target_mean = float(weights @ y / len(y))
        centred_y = y - target_mean
        centred_y -= weights @ centred_y / len(y)  # what the rounding of the mean has left
        return cls(X, shift, centred_y, weights, means, target_mean, given.epsilons)

    @property
    def rows(self) -> int:
        """The number n of rows."""
        return len(self.y)

    def fit(self, W: Operator | None, R: Operator | None, ridge: float = 0.0) -> Fit:
        """Return the fit of Wᵀ·diag(s)·y on Wᵀ·diag(s)·(X − μ)·R. None stands for no sketch.

        `ridge` is weighed against the mean squared error.
        """
        # The shortcut of `_sketch_rows` does not serve a column sketch, which mixes large means with small ones.
        table = self if W is not None and R is None else self._centred_if_dense()
        Z, target = compressed(*table._reduced(W, R))
        norms = column_norms(Z)
        if R is None:
            rounding = Rounding(self._feature_errors(norms))
            _warn_of_nearly_constant_features(norms, rounding.own)
        else:
            rounding = Rounding(column_errors(norms, self.rows), shared=table._errors_mixed_by(R))
        return shortest_fit(Z, target, rounding, penalty=ridge * self.rows)

    def features_missed_by(self, rows: np.ndarray) -> np.ndarray:
        """Return the positions of the features that vary in the table, but have one value in all these `rows`."""
        suspects = np.flatnonzero(_is_constant(self.X[rows]))
        return suspects[~_is_constant(self.X[:, suspects])] if len(suspects) > 0 else suspects

    def leverages(self) -> Array:
        """Return the leverage of each row of diag(s)·(X − μ)."""
        table = self._centred_if_dense()
        P = table.fit(None, None).orthogonaliser()
        panels_of_basis = (panel @ P - table.shift @ P for _, panel in row_panels(table.X, P.shape[1]))
        squared_norms = [np.einsum("ij,ij->i", panel, panel) for panel in panels_of_basis]
        return np.asarray(self.weights * np.concatenate(squared_norms))

    def _centred_if_dense(self) -> Self:
        """Return this table with no shift left, unless X is sparse."""
        if is_sparse(self.X) or not self.shift.any():
            return self
        return replace(self, X=_centred(self.X, self.shift, self.weights), shift=np.zeros_like(self.shift))

    def _weighted(self, M: Array | Sparse) -> Array | Sparse:
        """Return diag(s)·M, for a matrix or a vector. If the weights are equal, that is M itself."""
        if (self.weights == 1).all():
            return M
        roots = np.sqrt(self.weights)
        if is_sparse(M):
            return scipy.sparse.diags_array(roots) @ M
        return (M.T * roots).T

    def _sketch(self, W: Operator, M: Array | Sparse) -> Array:
        """Return Wᵀ·diag(s)·M. A sparse W takes the weights itself, which spares a copy of M."""
        if type(W) is SparseRows:
            return np.asarray(SparseRows(W.columns, self._weighted(W.values), W.shape[1]).T @ M)
        return np.asarray(W.T @ self._weighted(M))

    def _feature_errors(self, norms: Array) -> Array:
        """Return the norm of the rounding error in each centred feature, from the `norms` of those."""
        return column_errors(norms, self.rows, self.epsilons, offsets=np.sqrt(self.rows) * self.feature_means)

    def _errors_mixed_by(self, R: Operator) -> Array:
        """Return a small matrix S such that ‖Sv‖ is about the rounding error that the features leave in XRv."""
        X = self._weighted(self.X)
        if is_sparse(X):
            X = X.tocsr()
            scales = column_scales(X)
            squares = divide_columns(X, scales).data ** 2
            norms = scales * np.sqrt(np.bincount(X.indices, squares, minlength=X.shape[1]))
        else:
            norms = column_norms(X)
        probes = stream("rounding errors").standard_normal((len(norms), _ERROR_PROBES)) / np.sqrt(_ERROR_PROBES)
        return np.asarray(R.T @ (self._feature_errors(norms)[:, None] * probes)).T

    def _reduced(self, W: Operator | None, R: Operator | None) -> tuple[Array, Array]:
        """Return the dense matrix and the target of `fit`, or a rotation of both.

        With two sketches, the one that leaves the smaller matrix is applied first.
        """
        n, p = self.X.shape
        if R is None:
            return self._unsketched() if W is None else self._sketch_rows(W)
        if W is not None and W.shape[1] * p <= n * R.shape[1]:
            few_rows, target = self._sketch_rows(W)
            return (R.T @ few_rows.T).T, target
        few_columns = self._weighted((R.T @ self.X.T).T - R.T @ self.shift)
        target = self._weighted(self.y)
        if W is None:
            return few_columns, target
        return W.T @ few_columns, W.T @ target

    def _sketch_rows(self, W: Operator) -> tuple[Array, Array]:
        """Return Wᵀ·diag(s)·(X − shift) and Wᵀ·diag(s)·y.

        The sketch of the shift is taken off afterwards, which spares a copy of X. That errs by about √n·EPS of the
        shift, where n·EPS of the centred column is allowed for. So a column whose shift is near √n times its spread, or
        more, is centred first and sketched again.
        """
        sketched_ones, target = self._sketch(W, np.column_stack([np.ones(self.rows), self.y])).T
        Z = self._sketch(W, self.X) - np.outer(sketched_ones, self.shift)
        if is_sparse(self.X):  # its large means are gone already
            return Z, target
        offsets = np.abs(self.shift) * np.linalg.norm(sketched_ones)
        cancelled = np.flatnonzero(_OFFSET_MARGIN * offsets > np.sqrt(self.rows) * column_norms(Z))
        if len(cancelled) > 0:
            columns = _centred(self.X[:, cancelled], self.shift[cancelled], self.weights)
            Z[:, cancelled] = self._sketch(W, columns)
        return Z, target

    def _unsketched(self) -> tuple[Array, Array]:
        """Return diag(s)·(X − shift) as a dense matrix, and diag(s)·y.

        If X is sparse and tall, that would be too large. Both are then rotated into a few rows, which give every choice
        of coefficients the same residual.
        """
        n, p = self.X.shape
        target = self._weighted(self.y)
        if not is_sparse(self.X):
            return self._weighted(self.X), target
        if n <= p + 1:
            return self._weighted(self.X.toarray() - self.shift), target
        # The shift is a multiple of a column of ones, which is rotated along with X.
        rotated, rotated_target = rotate_to_few_rows(self._weighted(with_column(self.X, np.ones(n))), target)
        return rotated[:, :-1] - np.outer(rotated[:, -1], self.shift), rotated_target
