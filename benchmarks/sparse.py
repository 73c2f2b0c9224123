"""Large sparse matrices, beside scipy and scikit-learn."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from sklearn.utils.extmath import randomized_svd
from threadpoolctl import threadpool_limits

from benchmarks import scale, speed
from resketch.datasets import File
from resketch.experiments import LeastSquares, RandomizedSVD
from resketch.sketches import CountSketch, Gaussian
from resketch.values import Sparse

RNG = np.random.default_rng(0)


def saved(folder: Path, rows: int, columns: int, per_row: int) -> tuple[Sparse, File]:
    """A random matrix, in a file with a right-hand side beside it."""
    count = rows * per_row
    parts = (
        RNG.standard_normal(count),
        RNG.integers(columns, size=count, dtype=np.int32),
        np.arange(0, count + 1, per_row),
    )
    (A := scipy.sparse.csr_array((*parts[:2], parts[2].astype(np.int32)), shape=(rows, columns))).sum_duplicates()
    scipy.sparse.save_npz(path := folder / f"{rows}x{columns}.npz", A, compressed=False)
    np.save(second := path.with_suffix(".npy"), A @ RNG.standard_normal(columns) + RNG.standard_normal(rows))
    return A, File(path=str(path), target_path=str(second))


def scipy_loop(A: Sparse, b: np.ndarray, k: int) -> Callable[[], float]:
    Ab = scipy.sparse.hstack([A, b[:, None]], format="csc")  # the format that scipy's transform is quickest on
    optimum = np.linalg.norm(A @ np.linalg.solve((A.T @ A).toarray(), A.T @ b) - b)

    def trial() -> float:
        Y = scipy.linalg.clarkson_woodruff_transform(Ab, k, RNG).toarray()
        return float(np.linalg.norm(A @ scipy.linalg.lstsq(Y[:, :-1], Y[:, -1])[0] - b) / optimum)

    return trial


def scikit_learn_loop(A: Sparse, rank: int, k: int, powers: int) -> Callable[[], float]:
    def trial() -> float:
        s = randomized_svd(A, rank, n_oversamples=k - rank, n_iter=powers, random_state=None)[1]
        return float(np.sqrt(1 - (s @ s) / (A.data @ A.data)))

    return trial


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        (tall, problem), (square, matrix) = saved(folder := Path(name), 10**6, 500, 5), saved(folder, 10**5, 10**5, 10)
        low_rank = {"rank": 20, "k": 30, "truncate": True, "power_iterations": 4}
        cases = [
            speed.Case(
                "1,000,000 × 500 least squares, countsketch, k = 4,000",
                [LeastSquares(problem=problem, sketch=CountSketch(), k=4000)],
                scipy_loop(tall, np.load(problem.locations()[1]), 4000),
                (12, 4),
                3,
            ),
            speed.Case(
                "100,000 × 100,000 randomized SVD, rank 20, k = 30, q = 4",
                [RandomizedSVD(matrix=matrix, sketch=Gaussian(), **low_rank)],
                scikit_learn_loop(square, 20, 30, 4),
                (2, 2),
                None,
                "relative_error",
            ),
        ]
        with threadpool_limits(1):
            speed.show(cases)

        print("\n| command | wall time | largest job | goal |\n|---|--:|--:|---|")
        for what, experiment, key, rest, first, size in (
            (
                "least squares",
                "least_squares",
                "problem",
                {"sketch": "countsketch", "k": 4000},
                problem,
                (10**7, 500, 5),
            ),
            (
                "randomized SVD",
                "randomized_svd",
                "matrix",
                {"sketch": "gaussian", **low_rank},
                matrix,
                (10**6, 10**5, 10),
            ),
        ):
            before = None
            for source in (first, saved(folder, *size)[1]):
                file = {"kind": "file", "path": source.path, "target_path": source.target_path}
                measured = scale.sweep({key: file, **rest}, 10, experiment=experiment)
                shape = " × ".join(f"{length:,}" for length in source.shape())
                before = scale.show(f"{shape} {what}, 10 trials", measured, "11×" if before else "1.5 GiB", before)
