"""Ridge and LASSO."""

import contextlib
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from resketch.values import Array

_FOLDS, _PENALTIES, _RANGE, _TOLERANCE = 5, 16, 1e-3, 1e-3
_MOST_LEVERAGE = 0.99


def ridge_solution(A: Array, b: Array, penalty: float) -> Array:
    """argmin ‖Ax − b‖² + penalty·‖x‖²."""
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    return Vt.T @ (s / (s * s + penalty) * (U.T @ b))


def quick_ridge(A: Array, b: Array, penalty: float) -> Array:
    """The same, by Cholesky where the penalty lets that keep ten digits."""
    gram = A.T @ A
    if not 1e-6 * np.trace(gram) < penalty < 1e200:
        return ridge_solution(A, b, penalty)
    return np.asarray(scipy.linalg.lapack.dposv(gram + penalty * np.eye(len(gram)), A.T @ b)[1])


def _ridge_penalties(A: Array) -> Array:
    return np.asarray(np.sum(A * A) * np.logspace(-8, 1, 37))


def cross_validated_ridge(A: Array, b: Array) -> Array:
    """Ridge, with the penalty chosen by leave-one-out cross-validation over nine decades."""
    from sklearn.linear_model import RidgeCV

    return RidgeCV(alphas=_ridge_penalties(A), fit_intercept=False).fit(A, b).coef_


def wide_ridge(A: Array) -> Callable[[Array], Array]:
    """`cross_validated_ridge` as a function of b, for a wide A, which is factorised once.

    With H = (AAᵀ + λI)⁻¹, the fit is AᵀHb, and the error on a row that is left out is (Hb)ᵢ/Hᵢᵢ.
    """
    eigenvalues, Q = np.linalg.eigh(A @ A.T)
    inverses = 1 / (eigenvalues[:, None] + _ridge_penalties(A))
    diagonals = (Q * Q) @ inverses

    def fit(b: Array) -> Array:
        duals = Q @ (inverses * (Q.T @ b)[:, None])
        return np.asarray(A.T @ duals[:, np.argmin(np.sum((duals / diagonals) ** 2, axis=0))])

    return fit


def tall_ridge(A: Array, b: Array) -> Array:
    """Return `cross_validated_ridge` for a tall A, from the eigenvectors of AᵀA.

    The error on a row that is left out is its residual over 1 − hᵢ, for its leverage hᵢ. Where that difference would
    lose digits, scikit-learn does the work.
    """
    eigenvalues, V = np.linalg.eigh(A.T @ A)
    rotated = A @ V
    penalties = _ridge_penalties(A)
    if not penalties[0] > 0:
        return cross_validated_ridge(A, b)
    inverses = 1 / (eigenvalues[:, None] + penalties)  # a column for each penalty
    leverages = (rotated * rotated) @ inverses
    if leverages.max() > _MOST_LEVERAGE:
        return cross_validated_ridge(A, b)
    coefficients = inverses * (rotated.T @ b)[:, None]
    left_out_errors = (b[:, None] - rotated @ coefficients) / (1 - leverages)
    best = np.argmin(np.sum(left_out_errors**2, axis=0))
    return np.asarray(V @ coefficients[:, best])


@contextlib.contextmanager
def _allowing_slow_convergence() -> Iterator[None]:
    """It is met only at the path's overfitted end, which cross-validation rejects."""
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        yield


def cross_validated_lasso(A: Array, b: Array) -> Array:
    """LASSO, with the penalty chosen by 5-fold cross-validation over three decades."""
    from sklearn.linear_model import LassoCV

    with _allowing_slow_convergence():
        return LassoCV(alphas=_PENALTIES, eps=_RANGE, cv=_FOLDS, tol=_TOLERANCE, fit_intercept=False).fit(A, b).coef_


def wide_lasso(A: Array, b: Array) -> Array:
    """`cross_validated_lasso` for a wide A: the same descent, without scikit-learn's checks and copies around it."""
    from sklearn.linear_model import lasso_path

    def path(rows: np.ndarray, penalties: Array) -> Array:
        options = {"alphas": penalties, "tol": _TOLERANCE, "precompute": False, "check_input": False}
        return np.asarray(lasso_path(np.asfortranarray(A[rows]), b[rows], **options)[1])

    if (largest := np.abs(A.T @ b).max() / len(b)) <= 1e-15:
        return np.zeros(A.shape[1])
    rows, penalties = np.arange(len(b)), np.geomspace(largest, _RANGE * largest, _PENALTIES)
    with _allowing_slow_convergence():
        errors = [
            np.mean((A[held] @ path(np.delete(rows, held), penalties) - b[held, None]) ** 2, axis=0)
            for held in np.array_split(rows, _FOLDS)
        ]
        return path(rows, penalties[[np.argmin(np.mean(errors, axis=0))]])[:, 0]
