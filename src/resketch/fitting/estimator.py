"""The three papers' regressions as one scikit-learn estimator."""

import functools
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import scipy
from numpy.random import Generator
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from resketch.errors import InputError, Skip
from resketch.fitting.solves import rotated
from resketch.sketches import Operator, Sketch
from resketch.solvers.least_squares import factorise, shortest_solution
from resketch.solvers.penalized import ridge_solution
from resketch.solvers.sparse import leverages, with_column
from resketch.values import Array, Sparse, is_sparse

_INPUT = {"accept_sparse": ("csr", "csc"), "dtype": np.float64}


def _dense(X: Array | Sparse) -> Array:
    return np.asarray(X.toarray() if is_sparse(X) else X)


def _centred(X: Array | Sparse) -> tuple[Array | Sparse, Array, Array]:
    """X less its means, as a matrix and a shift that is still to be taken from it; and the means.

    A constant column becomes exactly zero. In a sparse X, only the columns with no zero are centred at once: the
    mean of any other is too small to cancel its digits. The rounding of a large mean would pass for a constant
    feature, so the mean is taken a second time.
    """
    low, high = (_dense(extreme).ravel() for extreme in (X.min(axis=0), X.max(axis=0)))
    means = np.where(low == high, low, np.asarray(X.mean(axis=0)).ravel())
    if not is_sparse(X):
        X = X - means
        X -= X.mean(axis=0)
        return X, np.zeros(len(means)), means
    (X := scipy.sparse.csr_array(X, copy=True)).sum_duplicates()
    X.data -= np.where((low > 0) | (high < 0), means, 0.0)[X.indices]
    return X, X.mean(axis=0), means


def _drawn(name: str, sketch: Any, n: int, k: int | None, rng: Generator, data: Any = None) -> Operator | None:
    """`data` is what a sketch that is not oblivious may look at."""
    if k is None:
        return None

    def row_leverages() -> Array:
        factors = factorise(scipy.sparse.csr_array(data) if is_sparse(data) else data, np.zeros(n))
        return leverages(factors.basis, factors.rank)

    try:
        law = Sketch.of(sketch)
        law = law if data is None else law.for_data(functools.cache(row_leverages))
        law.check(n, k)
    except (InputError, Skip) as fault:
        raise ValueError(f"SketchedRegression, `{name}`: {fault}") from None
    return law.draw(n, k, rng)


def _reduced(X: Array | Sparse, shift: Array, y: Array, W: Operator | None, R: Operator | None) -> tuple[Array, Array]:
    """Wᵀ(X − shift)R and Wᵀy, up to a rotation. The side that leaves the smaller matrix goes first."""
    n, p = X.shape
    if R is not None and (W is None or n * R.shape[1] < W.shape[1] * p):
        return _reduced((R.T @ X.T).T - R.T @ shift, np.zeros(R.shape[1]), y, W, None)
    if W is not None:
        Z = W.T @ X - np.outer(W.T @ np.ones(n), shift) if shift.any() else W.T @ X
        return Z if R is None else (R.T @ Z.T).T, W.T @ y
    if not is_sparse(X) or n <= p + 1:
        return _dense(X) - shift, y
    Z, y = rotated(with_column(X, np.ones(n)), y)
    return Z[:, :-1] - np.outer(Z[:, -1], shift), y


class SketchedRegression(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor: least squares on `k` random combinations of the rows, on `p1` of the features, or both.
    With `k` alone it is sketch-and-solve; with `p1` alone, CLSR and pOLS; with both, bOLS; with neither, OLS. A sketch
    is a name, a dict as in a sweep file, or a `Sketch`. `ridge` is λ in ‖residual‖²/n + λ‖coefficients‖², on the
    projected features. `fit_intercept` centres X and y before any sketch. X may be sparse. `coef_` is in the original
    features. CLSR's truncation at ±L is left to you: `np.clip(model.predict(X), -L, L)`.
    """

    def __init__(
        self,
        row_sketch: Any = "countsketch",
        k: int | None = None,
        column_sketch: Any = "gaussian",
        p1: int | None = None,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        random_state: Any = None,
    ) -> None:
        self.row_sketch, self.k, self.column_sketch, self.p1 = row_sketch, k, column_sketch, p1
        self.ridge, self.fit_intercept, self.random_state = ridge, fit_intercept, random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.regressor_tags.poor_score = self.k is not None or self.p1 is not None
        return tags

    def _check_parameters(self) -> None:
        for name, size in (("k", self.k), ("p1", self.p1)):
            if size is not None and (isinstance(size, bool) or not isinstance(size, Integral) or int(size) < 1):
                raise ValueError(f"SketchedRegression: `{name}` must be a whole number from 1, or None, not {size!r}.")
        if not isinstance(self.ridge, Real) or not 0 <= float(self.ridge) < np.inf:
            raise ValueError(f"SketchedRegression: `ridge` must be a number from 0, not {self.ridge!r}.")
        if not isinstance(self.fit_intercept, bool | np.bool_):
            raise ValueError(f"SketchedRegression: `fit_intercept` must be True or False, not {self.fit_intercept!r}.")

    def fit(self, X: Any, y: Any) -> Self:
        """Draw the sketches, and set `coef_` and `intercept_`."""
        self._check_parameters()
        X, y = validate_data(self, X, y, y_numeric=True, **_INPUT)
        (n, p), y, rng = X.shape, np.asarray(y, dtype=float), np.random.default_rng(self.random_state)
        X, shift, means = _centred(X) if self.fit_intercept else (X, np.zeros(p), np.zeros(p))
        level = float(y.mean()) if self.fit_intercept else 0.0
        R = _drawn("column_sketch", self.column_sketch, p, self.p1, rng)
        W = _drawn("row_sketch", self.row_sketch, n, self.k, rng, X)
        Z, target = _reduced(X, shift, y - level, W, R)
        fitted = ridge_solution(Z, target, self.ridge * n) if self.ridge else shortest_solution(Z, target, n)
        self.coef_ = fitted if R is None else R @ fitted
        self.intercept_ = level - float(means @ self.coef_)
        return self

    def predict(self, X: Any) -> Array:
        """X·`coef_` + `intercept_`."""
        check_is_fitted(self)
        return np.asarray(validate_data(self, X, reset=False, **_INPUT) @ self.coef_ + self.intercept_)
