import numpy as np

import resketch


@resketch.algorithm("least_squares")
def refined(A, b, omega):
    S = omega.T @ A
    x = np.linalg.lstsq(S, omega.T @ b)[0]
    return x + np.linalg.solve(S.T @ S, A.T @ (b - A @ x))
