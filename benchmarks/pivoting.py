"""Two algorithms whose sharp constants are known, for `benchmarks.sharpness`. Each is written as a user would."""

import itertools

import numpy as np

import resketch


@resketch.experiment
def pivoted_lu(matrix, rng, *, k: int):
    """Return ‖S‖²_F after k steps of elimination, each on an entry drawn in proportion to its square.

    The mean is at most 4^k·Σ_{i>k} σᵢ². Where each σᵢ is far below the last, it is σ²_{k+1} times the product of two
    ratios of randomly pivoted Cholesky, one for the left singular vectors and one for the right. So 4^k is sharp.
    """
    S = matrix.copy()
    for _ in range(k):
        weights = (S**2).ravel()
        if not weights.any():
            break
        i, j = divmod(rng.choice(weights.size, p=weights / weights.sum()), S.shape[1])
        S -= np.outer(S[:, j], S[i] / S[i, j])
    return {"error": np.sum(S**2)}


@resketch.experiment
def volume_sampling(matrix, rng, *, k: int):
    """Return the squared error of projecting on k columns, drawn in proportion to the squared volume that they span.

    The mean is (k + 1)·e_{k+1}/e_k, for the elementary symmetric polynomials e of the σᵢ². That is at most
    (k + 1)·Σ_{i>k} σᵢ², and tends to it as the values after σ_k tend to 0.
    """
    factors = [np.linalg.qr(matrix[:, chosen]) for chosen in itertools.combinations(range(matrix.shape[1]), k)]
    volumes = np.array([np.prod(R.diagonal()) ** 2 for _, R in factors])
    Q, _ = factors[rng.choice(len(factors), p=volumes / volumes.sum())]
    return {"error": np.sum((matrix - Q @ (Q.T @ matrix)) ** 2)}
