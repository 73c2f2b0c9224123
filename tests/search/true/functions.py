import numpy as np

import resketch


@resketch.experiment
def hutchinson(matrix, rng, *, m: int):
    probes = rng.choice([-1.0, 1.0], (len(matrix), m))
    return {"error": np.sum(probes * (matrix @ probes)) / m - np.trace(matrix)}


@resketch.experiment
def nystrom(matrix, rng, *, rank: int, k: int):
    omega = rng.standard_normal((len(matrix), k))
    Y = matrix @ omega
    return {"error": np.trace(matrix - Y @ np.linalg.pinv(omega.T @ Y) @ Y.T)}


@resketch.experiment
def guarded_lu(matrix, rng, *, k: int):
    S = matrix.copy()
    for _ in range(k):
        weights = (S**2).ravel()
        if weights.sum() < 1e-26:
            break
        i, j = divmod(rng.choice(weights.size, p=weights / weights.sum()), S.shape[1])
        S -= np.outer(S[:, j], S[i]) / S[i, j]
    return {"error": np.sum(S**2)}


@resketch.experiment
def least_leverage(subspace):
    n, r = subspace.shape
    return {"share": np.sum(subspace**2, axis=1).min() * n / r}


@resketch.algorithm("least_squares")
def kaczmarz(A, b, rng):
    weights = np.sum(A**2, axis=1)
    x = np.zeros(A.shape[1])
    while True:
        yield x
        i = rng.choice(len(weights), p=weights / weights.sum())
        x = x + (b[i] - A[i] @ x) / weights[i] * A[i]
