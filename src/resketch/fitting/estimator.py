"""The three papers' regressions as one scikit-learn estimator.

Below, X is n×p. W is a draw of the row sketch, which is n×k, and R a draw of the column sketch, which is p×p1.
"""

import functools
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
import scipy
from numpy.random import Generator
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from resketch.errors import InputError, Skip
from resketch.fitting.solves import rotate_to_few_rows
from resketch.sketches import Operator, Sketch
from resketch.solvers.least_squares import factorise, shortest_solution
from resketch.solvers.penalized import ridge_solution
from resketch.solvers.sparse import leverages, with_column
from resketch.values import Array, Sparse, is_sparse

_INPUT_FORMATS = {"accept_sparse": ("csr", "csc"), "dtype": np.float64}
"""What scikit-learn's `validate_data` converts X to."""


def _dense(X: Array | Sparse) -> Array:
    """Return X as a numpy array."""
    return np.asarray(X.toarray() if is_sparse(X) else X)


def _centre(X: Array | Sparse) -> tuple[Array | Sparse, Array, Array]:
    """Centre the columns of X. Return a matrix, the shift that is still to be subtracted from its rows, and X's means.

    A dense X is centred at once, and its shift is zero. A constant column becomes exactly zero. The rounding of a large
    mean would pass for a constant feature, so the mean is taken a second time.

    A sparse X has to stay sparse, so only its columns without a zero are centred at once. The mean of any other column
    is too small to cancel its digits, and can be left to the shift.
    """
    least = _dense(X.min(axis=0)).ravel()
    greatest = _dense(X.max(axis=0)).ravel()
    is_constant = least == greatest
    means = np.where(is_constant, least, np.asarray(X.mean(axis=0)).ravel())
    if not is_sparse(X):
        centred = X - means
        centred -= centred.mean(axis=0)
        return centred, np.zeros(len(means)), means
    centred = scipy.sparse.csr_array(X, copy=True)
    centred.sum_duplicates()
    is_away_from_zero = (least > 0) | (greatest < 0)
    subtracted_now = np.where(is_away_from_zero, means, 0.0)
    centred.data -= subtracted_now[centred.indices]  # `indices` holds the column of each entry
    shift = centred.mean(axis=0)
    return centred, shift, means


def _row_leverages(X: Array | Sparse) -> Array:
    """Return the leverage of each row of X."""
    matrix = scipy.sparse.csr_array(X) if is_sparse(X) else X
    unused_target = np.zeros(X.shape[0])  # `factorise` needs one, but the leverages depend on X alone
    factors = factorise(matrix, unused_target)
    return leverages(factors.basis, factors.rank)


def _draw(
    parameter: str, description: Any, n: int, k: int | None, rng: Generator, data: Array | Sparse | None = None
) -> Operator | None:
    """Return an n×k draw of the sketch that `description` stands for, or None if k is None.

    `parameter` is the estimator's parameter that an error names. `data` is the matrix that a sketch such as leverage
    sampling may look at.
    """
    if k is None:
        return None
    try:
        sketch = Sketch.of(description)
        if data is not None:
            # The leverages are costly, so they are given as a function, which only a sketch that needs them calls.
            sketch = sketch.for_data(functools.cache(lambda: _row_leverages(data)))
        sketch.check(n, k)
    except (InputError, Skip) as fault:
        raise ValueError(f"SketchedRegression, `{parameter}`: {fault}") from None
    return sketch.draw(n, k, rng)


def _reduced_problem(
    X: Array | Sparse, shift: Array, y: Array, W: Operator | None, R: Operator | None
) -> tuple[Array, Array]:
    """Return the dense matrix Wᵀ(X − shift)R and the vector Wᵀy, or a rotation of both. None stands for no sketch.

    W (n×k) sketches the rows of X, and R (p×p1) its columns. `shift` is subtracted from every row, to centre a sparse
    X without making it dense. With two sketches, the one that leaves the smaller matrix is applied first.
    """
    n, p = X.shape
    if W is None:
        if R is None:
            return _unsketched_problem(X, shift, y)
        return _sketch_columns(X, shift, R), y
    if R is None:
        return _sketch_rows(X, shift, W), W.T @ y
    k = W.shape[1]
    p1 = R.shape[1]
    if n * p1 < k * p:
        few_columns = _sketch_columns(X, shift, R)
        return W.T @ few_columns, W.T @ y
    few_rows = _sketch_rows(X, shift, W)
    return (R.T @ few_rows.T).T, W.T @ y


def _sketch_columns(X: Array | Sparse, shift: Array, R: Operator) -> Array:
    """Return (X − shift)R, without forming X − shift, which would be dense."""
    return (R.T @ X.T).T - R.T @ shift


def _sketch_rows(X: Array | Sparse, shift: Array, W: Operator) -> Array:
    """Return Wᵀ(X − shift), without forming X − shift, which would be dense."""
    if not shift.any():
        return W.T @ X
    ones = np.ones(X.shape[0])
    return W.T @ X - np.outer(W.T @ ones, shift)


def _unsketched_problem(X: Array | Sparse, shift: Array, y: Array) -> tuple[Array, Array]:
    """Return X, with `shift` subtracted from every row, as a dense matrix; and y.

    If X is sparse and tall, that would be too large. Both are then rotated into a few rows, which give every choice of
    coefficients the same residual.
    """
    n, p = X.shape
    if not is_sparse(X) or n <= p + 1:
        return _dense(X) - shift, y
    # The shift is a multiple of a column of ones, which is rotated along with X.
    rotated, rotated_y = rotate_to_few_rows(with_column(X, np.ones(n)), y)
    rotated_X = rotated[:, :-1]
    rotated_ones = rotated[:, -1]
    return rotated_X - np.outer(rotated_ones, shift), rotated_y


def _is_size(value: Any) -> bool:
    """Return whether a value is a whole number from 1. True, which Python counts as a number, is not."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 1


class SketchedRegression(RegressorMixin, BaseEstimator):
    """A scikit-learn regressor: least squares on `k` random combinations of the rows, on `p1` of the features, or both.

    With `k` alone it is sketch-and-solve. With `p1` alone it is Maillard and Munos's compressed least-squares
    regression (CLSR), which Lan and Yang call pOLS. With both it is Lan and Yang's bOLS, and with neither it is
    ordinary least squares. X may be sparse.

    Parameters
    ----------
    row_sketch : str, dict or Sketch, default "countsketch"
        The sketch W of the rows: a name, a dict as in a sweep file, or a `Sketch`. It is used only if `k` is given.
    k : int, optional
        How many random combinations of the rows to fit. By default the rows are not sketched.
    column_sketch : str, dict or Sketch, default "gaussian"
        The sketch R of the features, given like `row_sketch`. It is used only if `p1` is given.
    p1 : int, optional
        How many random combinations of the features to fit. By default the features are not sketched.
    ridge : float, default 0.0
        The penalty λ on the coefficients of the projected features.
    fit_intercept : bool, default True
        Whether to centre X and y before any sketch, and so fit an intercept.
    random_state : int, numpy Generator or None, default None
        The seed of the sketches, as `numpy.random.default_rng` takes it. With None, each fit draws new ones.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients of the original features.
    intercept_ : float
        The constant term. It is 0 without `fit_intercept`.

    Notes
    -----
    For X of n rows, the fit finds the γ of least norm that minimises

        ‖Wᵀ(XRγ − y)‖²/n + λ‖γ‖²,

    and `coef_` is Rγ. A sketch that is not used is the identity.

    CLSR's truncation of the predictions at ±L is left to you: `np.clip(model.predict(X), -L, L)`.

    Examples
    --------
    Fit 200 random combinations of 2,000 rows:

    >>> import numpy as np
    >>> from resketch import SketchedRegression
    >>> rng = np.random.default_rng(0)
    >>> X = rng.standard_normal((2000, 3))
    >>> y = X @ [1.0, 2.0, 3.0] + 10 + 0.1 * rng.standard_normal(2000)
    >>> model = SketchedRegression(k=200, random_state=0).fit(X, y)
    >>> model.coef_.round(1)
    array([1., 2., 3.])
    >>> model.predict([[1.0, 1.0, 1.0]]).round()
    array([16.])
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
        self.row_sketch = row_sketch
        self.k = k
        self.column_sketch = column_sketch
        self.p1 = p1
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn that X may be sparse, and that a sketched fit may score lower than its checks expect."""
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.regressor_tags.poor_score = self.k is not None or self.p1 is not None
        return tags

    def _check_parameters(self) -> None:
        """Raise `ValueError` if a size, `ridge` or `fit_intercept` is not valid. A sketch is checked when drawn."""
        for name, size in (("k", self.k), ("p1", self.p1)):
            if size is not None and not _is_size(size):
                raise ValueError(f"SketchedRegression: `{name}` must be a whole number from 1, or None, not {size!r}.")
        if not isinstance(self.ridge, Real) or not 0 <= float(self.ridge) < np.inf:
            raise ValueError(f"SketchedRegression: `ridge` must be a number from 0, not {self.ridge!r}.")
        if not isinstance(self.fit_intercept, bool | np.bool_):
            raise ValueError(f"SketchedRegression: `fit_intercept` must be True or False, not {self.fit_intercept!r}.")

    def fit(self, X: Any, y: Any) -> Self:
        """Draw the sketches, solve the sketched problem, and set `coef_` and `intercept_`.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.
        y : array-like of shape (n_samples,)
            The target.

        Returns
        -------
        self : SketchedRegression
            The fitted estimator.
        """
        self._check_parameters()
        X, y = validate_data(self, X, y, y_numeric=True, **_INPUT_FORMATS)
        y = np.asarray(y, dtype=float)
        n, p = X.shape
        rng = np.random.default_rng(self.random_state)

        if self.fit_intercept:
            # A sparse X cannot be fully centred and stay sparse. `shift` is what is still to be subtracted from its
            # rows.
            X, shift, feature_means = _centre(X)
            target_mean = float(y.mean())
        else:
            shift = np.zeros(p)
            feature_means = np.zeros(p)
            target_mean = 0.0

        R = _draw("column_sketch", self.column_sketch, p, self.p1, rng)
        W = _draw("row_sketch", self.row_sketch, n, self.k, rng, data=X)
        Z, target = _reduced_problem(X, shift, y - target_mean, W, R)
        # gamma holds the coefficients of the sketched features.
        if self.ridge:
            gamma = ridge_solution(Z, target, penalty=self.ridge * n)  # `ridge` is weighed against the squared error/n
        else:
            gamma = shortest_solution(Z, target, rows=n)

        self.coef_ = gamma if R is None else R @ gamma
        self.intercept_ = target_mean - float(feature_means @ self.coef_)
        return self

    def predict(self, X: Any) -> Array:
        """Return the predictions X·`coef_` + `intercept_`.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.

        Returns
        -------
        y : ndarray of shape (n_samples,)
            The prediction for each row.
        """
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, **_INPUT_FORMATS)
        return np.asarray(X @ self.coef_ + self.intercept_)
