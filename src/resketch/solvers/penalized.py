"""Ridge and LASSO, with no intercept.

The cross-validated fits are defined by scikit-learn's. The functions for a wide or a tall matrix find the same fits
more quickly.
"""

import contextlib
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import scipy

from resketch.values import Array

_LASSO_FOLDS = 5
_LASSO_PENALTIES = 16
"""How many penalties the LASSO tries, in geometric steps."""
_LASSO_PENALTY_RATIO = 1e-3
"""The least of those penalties over the greatest."""
_LASSO_TOLERANCE = 1e-3
"""The tolerance at which scikit-learn's coordinate descent stops."""
_NEGLIGIBLE_LASSO_PENALTY = 1e-15
"""If a penalty this small already makes every coefficient zero, there is nothing to fit."""
_LEAST_PENALTY_FOR_CHOLESKY = 1e-6
"""A ridge penalty above this share of tr(AᵀA) holds the condition number to 1e6, so that ten digits are kept."""
_GREATEST_PENALTY_FOR_CHOLESKY = 1e200
"""A ridge penalty below this is far from overflow."""
_MOST_LEVERAGE = 0.99
"""Above this leverage h, the difference 1 − h loses more than two digits."""


def ridge_solution(A: Array, b: Array, penalty: float) -> Array:
    """Return the x that minimises ‖Ax − b‖² + penalty·‖x‖², by the SVD."""
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    damped_inverses = s / (s * s + penalty)
    return Vt.T @ (damped_inverses * (U.T @ b))


def quick_ridge(A: Array, b: Array, penalty: float) -> Array:
    """Return `ridge_solution`, but as (AᵀA + penalty·I)⁻¹Aᵀb by Cholesky where that keeps ten digits."""
    gram = A.T @ A
    least_penalty = _LEAST_PENALTY_FOR_CHOLESKY * np.trace(gram)
    # A smaller penalty may leave the matrix ill-conditioned, and a greater one may overflow.
    if not least_penalty < penalty < _GREATEST_PENALTY_FOR_CHOLESKY:
        return ridge_solution(A, b, penalty)
    _, x, _ = scipy.linalg.lapack.dposv(gram + penalty * np.eye(len(gram)), A.T @ b)
    return np.asarray(x)


def _ridge_penalties(A: Array) -> Array:
    """Return the penalties that cross-validation tries: from 1e-8 to 10 times ‖A‖_F², four to a decade."""
    return np.asarray(np.sum(A * A) * np.logspace(-8, 1, 37))


def cross_validated_ridge(A: Array, b: Array) -> Array:
    """Return the ridge coefficients, with the penalty chosen by leave-one-out cross-validation over nine decades."""
    from sklearn.linear_model import RidgeCV

    return RidgeCV(alphas=_ridge_penalties(A), fit_intercept=False).fit(A, b).coef_


def wide_ridge(A: Array) -> Callable[[Array], Array]:
    """Return the function that maps b to its ridge coefficients on a wide A, which is factorised only once.

    The penalty λ is chosen by leave-one-out cross-validation, as in `cross_validated_ridge`. With H = (AAᵀ + λI)⁻¹, the
    coefficients are AᵀHb, and the error on a row that is left out is (Hb)ᵢ/Hᵢᵢ.
    """
    eigenvalues, Q = np.linalg.eigh(A @ A.T)
    H_eigenvalues = 1 / (eigenvalues[:, None] + _ridge_penalties(A))  # a column for each penalty λ
    H_diagonals = (Q * Q) @ H_eigenvalues

    def fit(b: Array) -> Array:
        """Return the ridge coefficients for b, at the penalty with the least leave-one-out error."""
        Hb = Q @ (H_eigenvalues * (Q.T @ b)[:, None])
        left_out_errors = Hb / H_diagonals
        best = np.argmin(np.sum(left_out_errors**2, axis=0))
        return np.asarray(A.T @ Hb[:, best])

    return fit


def tall_ridge(A: Array, b: Array) -> Array:
    """Return the ridge coefficients for a tall A, from the eigenvectors of AᵀA.

    The penalty is chosen by leave-one-out cross-validation. The error on a row that is left out is its residual over 1
    − hᵢ, for its leverage hᵢ. Where that difference would lose digits, scikit-learn does the work, by way of
    `cross_validated_ridge`, which defines the result.
    """
    eigenvalues, V = np.linalg.eigh(A.T @ A)
    rotated = A @ V
    penalties = _ridge_penalties(A)
    if not penalties[0] > 0:  # A is zero, or its squares underflow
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
    """Silence scikit-learn's warning that the LASSO has not converged.

    That happens only at the overfitted end of the path of penalties, which cross-validation rejects.
    """
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        yield


def cross_validated_lasso(A: Array, b: Array) -> Array:
    """Return the LASSO coefficients, with the penalty chosen by 5-fold cross-validation over three decades."""
    from sklearn.linear_model import LassoCV

    model = LassoCV(
        alphas=_LASSO_PENALTIES, eps=_LASSO_PENALTY_RATIO, cv=_LASSO_FOLDS, tol=_LASSO_TOLERANCE, fit_intercept=False
    )
    with _allowing_slow_convergence():
        return model.fit(A, b).coef_


def wide_lasso(A: Array, b: Array) -> Array:
    """Return the LASSO coefficients for a wide A, with the penalty chosen by cross-validation.

    It makes the same descent as `cross_validated_lasso`, without scikit-learn's checks and copies.
    """
    greatest_penalty = np.abs(A.T @ b).max() / len(b)  # from this one up, every coefficient is zero
    if greatest_penalty <= _NEGLIGIBLE_LASSO_PENALTY:
        return np.zeros(A.shape[1])
    penalties = np.geomspace(greatest_penalty, _LASSO_PENALTY_RATIO * greatest_penalty, _LASSO_PENALTIES)
    rows = np.arange(len(b))
    with _allowing_slow_convergence():
        errors_by_fold = []
        for held_out in np.array_split(rows, _LASSO_FOLDS):
            coefficients = _lasso_path(A, b, np.delete(rows, held_out), penalties)
            residuals = A[held_out] @ coefficients - b[held_out, None]
            errors_by_fold.append(np.mean(residuals**2, axis=0))
        best = np.argmin(np.mean(errors_by_fold, axis=0))
        return _lasso_path(A, b, rows, penalties[[best]])[:, 0]


def _lasso_path(A: Array, b: Array, rows: np.ndarray, penalties: Array) -> Array:
    """Return the LASSO coefficients that fit these rows of A and b, with a column for each penalty."""
    from sklearn.linear_model import lasso_path

    design = np.asfortranarray(A[rows])  # without its checks, scikit-learn needs this order of memory
    _, coefficients, _ = lasso_path(
        design, b[rows], alphas=penalties, tol=_LASSO_TOLERANCE, precompute=False, check_input=False
    )
    return np.asarray(coefficients)
