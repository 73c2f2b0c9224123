"""The estimator beside `sketch_and_solve`, and that beside the same solve with no check of its input."""

import time
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

from resketch import SketchedRegression
from resketch.fitting import sketch_and_solve
from resketch.sketches import CountSketch

ROWS, COLUMNS, K = 200_000, 135, 2000
ROUNDS = 9
GOAL = 2.0
"""The estimator may take this many times as long as `sketch_and_solve`. Both draw their CountSketch on the clock."""


def least_times(*calls: Callable[[], object]) -> list[float]:
    """Return the least processor time of each call. They take turns, so that a busy moment slows all alike."""
    times = np.empty((ROUNDS, len(calls)))
    for turn in np.ndindex(times.shape):
        began = time.process_time()
        calls[turn[1]]()
        times[turn] = time.process_time() - began
    return list(times.min(axis=0))


def show(what: str, X: np.ndarray, y: np.ndarray, goal: float | None) -> None:
    """Print a row of the table, for one X."""
    rng = np.random.default_rng(1)

    def unchecked() -> object:
        omega = CountSketch().draw(ROWS, K, rng)
        Z = omega.T @ X
        return np.linalg.solve(Z.T @ Z, Z.T @ (omega.T @ y))

    bare, function, estimator = least_times(
        unchecked,
        lambda: sketch_and_solve(X, y, CountSketch().draw(ROWS, K, rng)),
        lambda: SketchedRegression(k=K, random_state=0).fit(X, y),
    )
    ratio = estimator / function
    wanted = "" if goal is None else f"{goal:g}"
    if goal is not None and ratio > goal:
        wanted += " (missed)"
    times = " | ".join(f"{1000 * seconds:.0f} ms" for seconds in (bare, function, estimator))
    print(f"| {what} | {times} | {ratio:.2f} | {wanted} |", flush=True)


def main() -> None:
    """Print the times on tables with no large mean, with a few, and with nothing else."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((ROWS, COLUMNS)) + 3
    y = X.sum(axis=1) + rng.standard_normal(ROWS)
    print(f"| {ROWS:,} × {COLUMNS}, k = {K:,} | no check | `sketch_and_solve` | the estimator | ratio | goal |")
    print("|---|--:|--:|--:|--:|---|")
    with threadpool_limits(1):
        show("means of 3 standard deviations", X, y, GOAL)
        show("the same, stored by columns as in a DataFrame", np.asfortranarray(X), y, GOAL)
        X[:, :2] += 1e6
        show("two columns with means of 1e6, which are centred first", X, y, None)
        X[:, 2:] += 1e6
        show("every column with such a mean", X, y, None)
