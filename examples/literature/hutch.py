import numpy as np

import resketch


@resketch.experiment
def hutch_plus_plus(rng, *, decay: float, m: int, n: int = 5000):
    """A trace from m products. Gaussian vectors see no basis, so a diagonal A stands for any with its eigenvalues."""
    diagonal = np.arange(1.0, n + 1)[:, None] ** -decay
    Q = np.linalg.qr(diagonal * rng.standard_normal((n, m // 3)))[0]
    G = rng.standard_normal((n, m // 3))
    G -= Q @ (Q.T @ G)
    estimate = np.sum(diagonal * Q**2) + np.sum(diagonal * G**2) / (m // 3)
    return {"relative_error": abs(estimate / diagonal.sum() - 1)}
