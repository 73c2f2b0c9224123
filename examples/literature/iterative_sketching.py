import numpy as np
from scipy.linalg import cho_solve, solve_triangular

import resketch


@resketch.algorithm("least_squares")
def iterative_sketching(A, b, omega):
    Q, R = np.linalg.qr(omega.T @ A)
    x = solve_triangular(R, Q.T @ (omega.T @ b))
    while True:
        yield x
        x = x + cho_solve((R, False), A.T @ (b - A @ x))


@resketch.algorithm("least_squares")
def householder_qr(A, b):
    Q, R = np.linalg.qr(A)
    return solve_triangular(R, Q.T @ b)
