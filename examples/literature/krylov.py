"""Both start from the block Ω itself, as Meyer, Musco and Musco do, so A must be square."""

import numpy as np

import resketch


@resketch.algorithm("randomized_svd")
def block_krylov(A, omega):
    Q = block = np.linalg.qr(omega)[0]
    while True:
        yield Q, Q.T @ A
        block = A @ (A.T @ block)
        for _ in range(2):  # once is not enough in floating point
            block = np.linalg.qr(block - Q @ (Q.T @ block))[0]
        Q = np.hstack([Q, block])


@resketch.algorithm("randomized_svd")
def subspace_iteration(A, omega):
    Q = np.linalg.qr(omega)[0]
    while True:
        yield Q, Q.T @ A
        Q = np.linalg.qr(A @ (A.T @ Q))[0]
