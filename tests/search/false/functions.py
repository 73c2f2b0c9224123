import numpy as np

import resketch

BASIS = np.linalg.qr(np.random.default_rng(7).standard_normal((8, 8)))[0]


@resketch.sketch
def in_a_hidden_basis(n, k, rng):
    return BASIS[:, rng.integers(n, size=k)] * np.sqrt(n / k)


@resketch.algorithm("randomized_svd")
def one_power_step(A, omega):
    Q = np.linalg.qr(A @ (A.T @ (A @ omega)))[0]
    return Q, Q.T @ A
