"""Ridge and LASSO."""

import warnings

import numpy as np

from resketch.values import Array


def ridge_solution(A: Array, b: Array, penalty: float) -> Array:
    """argmin ‖Ax − b‖² + penalty·‖x‖²."""
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    return Vt.T @ (s / (s * s + penalty) * (U.T @ b))


def cross_validated_ridge(A: Array, b: Array) -> Array:
    """Ridge, with the penalty chosen by leave-one-out cross-validation over nine decades."""
    from sklearn.linear_model import RidgeCV

    penalties = np.sum(A * A) * np.logspace(-8, 1, 37)
    return RidgeCV(alphas=penalties, fit_intercept=False).fit(A, b).coef_


def cross_validated_lasso(A: Array, b: Array) -> Array:
    """LASSO, with the penalty chosen by 5-fold cross-validation over three decades."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LassoCV

    with warnings.catch_warnings():  # only at the path's overfitted end, which cross-validation rejects
        warnings.simplefilter("ignore", ConvergenceWarning)
        return LassoCV(alphas=16, eps=1e-3, cv=5, tol=1e-3, fit_intercept=False).fit(A, b).coef_
