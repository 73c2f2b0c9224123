from sklearn.utils.extmath import randomized_svd

import resketch


@resketch.algorithm("randomized_svd")
def scikit_learn(A, rank, rng, *, p: int = 10):
    """All rank + p components are kept, as the theorem has it."""
    U, s, Vt = randomized_svd(A, rank + p, n_oversamples=0, n_iter=0, random_state=rng.integers(2**32))
    return U * s, Vt
