"""The three papers' regressions as one scikit-learn estimator.

Below, X is n×p. W is a draw of the row sketch, which is n×k, and R a draw of the column sketch, which is p×p1.
"""

import functools
import warnings
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.random import Generator, RandomState
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from resketch.checking import BadArray, checked_arrays
from resketch.errors import InputError, Note, Skip
from resketch.fitting.solves import is_count
from resketch.fitting.standard_errors import sketch_standard_errors
from resketch.fitting.tables import Table
from resketch.randomness import stream
from resketch.sketches import Operator, Sketch
from resketch.sketches.operators import Selection
from resketch.solvers.shortest import Fit
from resketch.values import Array

_WHOSE = "SketchedRegression"
"""The word that opens the estimator's messages."""
_SEED_BYTES = 16


def sketch_generator(random_state: Any) -> Generator:
    """Return the generator from which a fit with this `random_state` draws its sketches.

    It is seeded by a hash of a few bytes from the generator that `random_state` stands for. Data that was made from
    the same seed therefore shares no numbers with the sketches.
    """
    if random_state is None or isinstance(random_state, RandomState):
        source = check_random_state(random_state)  # for None, the one that `np.random.seed` sets
    else:
        try:
            source = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise ValueError(
                f"{_WHOSE}: `random_state` must be a whole number from 0, a Generator, a RandomState or None, "
                f"not {random_state!r}."
            ) from None
    return stream(_WHOSE, source.bytes(_SEED_BYTES).hex())


def _usable_sketch(parameter: str, description: Any, n: int, k: int, table: Table | None = None) -> Sketch:
    """Return the sketch that `description` stands for, or raise `ValueError` unless it can be drawn n×k.

    `parameter` is the estimator's parameter that an error names. `table` is the data that a sketch such as leverage
    sampling may look at.
    """
    if not isinstance(description, Sketch | str | dict):
        raise ValueError(
            f"{_WHOSE}: `{parameter}` must be a name, a dict or a Sketch such as CountSketch(), not {description!r}."
        )
    try:
        sketch = description if isinstance(description, Sketch) else Sketch.of(description)
        if table is not None:
            # The leverages are costly, so they are given as a function, which only a sketch that needs them calls.
            sketch = sketch.for_data(functools.cache(table.leverages))
        sketch.check(n, k)
        sketch.try_a_draw(n, k)
    except (InputError, Skip) as fault:
        raise ValueError(f"{_WHOSE}, `{parameter}`: {fault}") from None
    return sketch


def _warn_of_too_few_rows(W: Operator, features: int) -> None:
    """Warn if the row sketch leaves fewer equations than the number of `features` that are fitted."""
    k = W.shape[1]
    if k < features:
        warnings.warn(
            f"{_WHOSE}: k = {k} is below the {features} features that are fitted, so the sketch cannot determine "
            "their coefficients, and the fit may be far from the full one. Take k several times as large as that.",
            Note,
            stacklevel=3,
        )


def _column_labels(X: Any) -> tuple[str, ...]:
    """Return the labels of a DataFrame's columns as text, or none for an array."""
    return tuple(str(label) for label in getattr(X, "columns", ()))


def _warn_of_missed_features(positions: np.ndarray) -> None:
    """Warn if there are features, at these `positions`, that have one value in all the sampled rows."""
    if len(positions) > 0:
        warnings.warn(
            f"{_WHOSE}: the features at the positions {positions.tolist()} do not vary in the sampled rows, so their "
            "coefficients may be far off. Take a sketch that mixes the rows, such as countsketch.",
            Note,
            stacklevel=3,
        )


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
    random_state : int, numpy Generator, RandomState or None, default None
        The seed of the sketches. With None it is taken from `np.random`, as in scikit-learn. The sketches are
        independent of data that was made from the same seed.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
        The coefficients of the original features.
    intercept_ : float
        The constant term. It is 0 without `fit_intercept`.
    rank_ : int
        The numerical rank of the sketched, centred features.
    sketch_stderr_ : ndarray of shape (n_features,)
        For each coefficient, the standard error of its distance from the fit with no sketch. Use it with Student's t
        on `k - rank_` degrees of freedom. It is 0 with no sketch, and NaN where no estimate is known to hold: for
        sampling, `sparse_iid`, `khatri_rao`, the counterexamples, a user's own sketch, `p1`, `ridge`, a `k` below
        `rank_ + 10` or so large that a sparse sketch has many empty columns, and a coefficient that the sketched
        features do not identify.

    Notes
    -----
    For X of n rows, the fit finds the γ of least norm that minimises

        ‖Wᵀ(XRγ − y)‖²/n + λ‖γ‖²,

    and `coef_` is Rγ. A sketch that is not used is the identity. With weights, each row is first multiplied by the
    square root of its weight, and n is the sum of the weights. So `ridge` is scikit-learn's `alpha` over that sum.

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

    Each coefficient is within a few of its standard errors of the full fit's:

    >>> full = SketchedRegression().fit(X, y)
    >>> abs(model.coef_ - full.coef_) < 3 * model.sketch_stderr_
    array([ True,  True,  True])
    """

    _column_labels: tuple[str, ...] = ()  # for a model that was pickled without them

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
            if size is not None and not is_count(size, least=1):
                raise ValueError(f"SketchedRegression: `{name}` must be a whole number from 1, or None, not {size!r}.")
        if not isinstance(self.ridge, Real) or not 0 <= float(self.ridge) < np.inf:
            raise ValueError(f"SketchedRegression: `ridge` must be a number from 0, not {self.ridge!r}.")
        if not isinstance(self.fit_intercept, bool | np.bool_):
            raise ValueError(f"SketchedRegression: `fit_intercept` must be True or False, not {self.fit_intercept!r}.")

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Draw the sketches, solve the sketched problem, and set `coef_` and the other attributes.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : float or array-like of shape (n_samples,), optional
            The weight of each row's squared error. None may be negative, and rows of weight 0 are left out.

        Returns
        -------
        self : SketchedRegression
            The fitted estimator.
        """
        self._check_parameters()
        table = self._checked_table(X, y, sample_weight)
        n, p = table.X.shape

        W = R = row_sketch = None
        if self.k is not None or self.p1 is not None:
            rng = sketch_generator(self.random_state)
        if self.p1 is not None:
            R = _usable_sketch("column_sketch", self.column_sketch, p, int(self.p1)).draw(p, int(self.p1), rng)
        if self.k is not None:
            row_sketch = _usable_sketch("row_sketch", self.row_sketch, n, int(self.k), table)
            W = row_sketch.draw(n, int(self.k), rng)
            _warn_of_too_few_rows(W, features=p if R is None else min(p, R.shape[1]))
            if isinstance(W, Selection) and R is None:
                _warn_of_missed_features(table.features_missed_by(W.rows))
        fit = table.fit(W, R, float(self.ridge))

        self.coef_ = fit.x if R is None else R @ fit.x
        self.intercept_ = table.target_mean - float(table.feature_means @ self.coef_)
        self.rank_ = fit.rank
        self.sketch_stderr_ = self._standard_errors(row_sketch, n, fit)
        return self

    def _checked_table(self, X: Any, y: Any, sample_weight: Any) -> Table:
        """Return the table to fit, or raise `ValueError`. The number of features and their names are recorded."""
        given = checked_arrays(_WHOSE, X, y, sample_weight, names=("X", "y"), scan=False)
        validate_data(self, X, y, skip_check_array=True)  # it also refuses a y of None
        self._column_labels = _column_labels(X)
        if len(getattr(y, "shape", ())) == 2:
            message = "A column-vector y was passed when a 1d array was expected. It is taken as a vector."
            warnings.warn(message, DataConversionWarning, stacklevel=3)
        return Table.of(given, centre=bool(self.fit_intercept), subject=f"{_WHOSE}: X")

    def _standard_errors(self, row_sketch: Sketch | None, n: int, fit: Fit) -> Array:
        """Return `sketch_stderr_` for a fit to n rows. `row_sketch` is None if they were not sketched."""
        if self.p1 is None and row_sketch is None:
            return np.zeros(len(self.coef_))
        if self.p1 is not None or self.ridge:  # either biases the fit, by an amount that one draw does not show
            return np.full(len(self.coef_), np.nan)
        assert row_sketch is not None and self.k is not None
        return sketch_standard_errors(row_sketch, n, int(self.k), fit)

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
        features = checked_arrays(_WHOSE, X, names=("X", "y")).A
        validate_data(self, X, reset=False, skip_check_array=True)  # the number of features, and their names
        labels = _column_labels(X)  # scikit-learn passes over those that are not text, such as years
        if labels != self._column_labels and sorted(labels) == sorted(self._column_labels):
            raise BadArray(f"{_WHOSE}: X has the columns of the fit in another order. Give them in the same order.")
        return np.asarray(features @ self.coef_ + self.intercept_)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the R² of the predictions. The labels of the rows are compared as in `fit`.

        Parameters
        ----------
        X : array-like or sparse matrix of shape (n_samples, n_features)
            The features.
        y : array-like of shape (n_samples,)
            The target.
        sample_weight : array-like of shape (n_samples,), optional
            The weight of each row's squared error.

        Returns
        -------
        score : float
            One less the ratio of the squared error to that of the target's mean.
        """
        checked_arrays(_WHOSE, X, y, sample_weight, names=("X", "y"), scan=False)
        return float(super().score(X, y, sample_weight))
