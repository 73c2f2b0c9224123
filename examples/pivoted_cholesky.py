import numpy as np

import resketch


@resketch.experiment
def pivoted_cholesky(matrix, rng, *, k: int):
    """The trace of what k steps leave, when each pivot is drawn in proportion to the residual's diagonal."""
    R = matrix.copy()
    for _ in range(k):
        weights = np.maximum(R.diagonal(), 0)
        if not weights.any():
            break
        i = rng.choice(len(R), p=weights / weights.sum())
        R -= np.outer(R[:, i], R[i] / R[i, i])
    return {"error": np.trace(R)}
