"""A sweep of function algorithms, against the loop that one would write for the same numbers. All on one core."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from resketch.pipeline.forkserver.server import ONE_THREAD

TURNS = 3
LOW_RANK = """
import numpy as np
import resketch

@resketch.algorithm("randomized_svd")
def krylov(A, omega):
    Y = A @ omega
    Q = np.linalg.qr(np.hstack([Y, A @ (A.T @ Y)]))[0]
    return Q, Q.T @ A

@resketch.algorithm("randomized_svd")
def power(A, omega):
    Q = np.linalg.qr(A @ (A.T @ np.linalg.qr(A @ omega)[0]))[0]
    return Q, Q.T @ A
"""
LEAST_SQUARES = """
import numpy as np
import resketch

@resketch.algorithm("least_squares")
def plain(A, b, omega):
    return np.linalg.lstsq(omega.T @ A, omega.T @ b)[0]

@resketch.algorithm("least_squares")
def refined(A, b, omega):
    S = omega.T @ A
    x = np.linalg.lstsq(S, omega.T @ b)[0]
    return x + np.linalg.solve(S.T @ S, A.T @ (b - A @ x))
"""
LOOP = """
import matplotlib.pyplot as plt
import pandas as pd

rng, rows = np.random.default_rng(0), []
{setup}
for k in {sizes}:
    for _ in range({trials}):
        omega = rng.standard_normal((n, k)) / np.sqrt(k)
        for f in algorithms:
            {measure}
table = pd.DataFrame(rows, columns=["algorithm", "k", "ratio"]).groupby(["k", "algorithm"]).ratio
table.describe().to_csv("loop.csv")
table.median().unstack().plot()
plt.savefig("loop.png")
"""
CASES = {
    "low rank, 1,000 × 500": (
        LOW_RANK,
        "experiment: randomized_svd\nparameters:\n  matrix: {kind: polynomial_tail, rows: 1000, columns: 500}\n"
        "  rank: 10\n  algorithm: [krylov, power]\n",
        {
            "sizes": [15, 30, 60],
            "trials": 400,
            "setup": "A, n, algorithms = rng.standard_normal((1000, 500)), 500, (krylov, power)\n"
            "best = np.linalg.norm(np.linalg.svd(A, compute_uv=False)[10:])",
            "measure": "L, R = f(A, omega); rows.append((f.__name__, k, np.linalg.norm(A - L @ R) / best))",
        },
    ),
    "least squares, 4,000 × 50": (
        LEAST_SQUARES,
        "experiment: least_squares\nparameters:\n  problem: {kind: geometric, n: 4000, d: 50}\n"
        "  algorithm: [plain, refined]\n",
        {
            "sizes": [100, 200, 400],
            "trials": 400,
            "setup": "A, b, n, algorithms = rng.standard_normal((4000, 50)), rng.random(4000), 4000, (plain, refined)\n"
            "best = np.linalg.norm(A @ np.linalg.lstsq(A, b)[0] - b)",
            "measure": "rows.append((f.__name__, k, np.linalg.norm(A @ f(A, b, omega) - b) / best))",
        },
    ),
}


def seconds(arguments: list[str], files: dict[str, str]) -> float:
    """In a new folder, from the start of Python to the figure and the table."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, "utf-8")
        began, environment = time.perf_counter(), {**os.environ, **ONE_THREAD, "MPLBACKEND": "agg"}
        subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - began


def main() -> None:
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    print("| two algorithms, three sizes, 400 trials | `resketch run` | the loop | ratio | goal |")
    print("|---|--:|--:|--:|--:|")
    for name, (code, sweep, loop) in CASES.items():
        sweep += f"  sketch: gaussian\n  k: {loop['sizes']}\ntrials: {loop['trials']}\nplugins: [mine.py]\n"
        bare = "\n".join(line for line in code.splitlines() if "resketch" not in line)
        files = {"mine.py": code, "mine.yaml": sweep, "loop.py": bare + LOOP.format(**loop)}
        commands = ["-m", "resketch", "run", "mine.yaml", "--cores", "1"], ["loop.py"]
        turns = [[seconds(command, files) for command in commands] for _ in range(TURNS)]
        ours, theirs = map(statistics.median, zip(*turns, strict=True))
        ratio = statistics.median(one / other for one, other in turns)
        print(
            f"| {name} | {ours:.1f} s | {theirs:.1f} s | {ratio:.2f} | 1.3{' (missed)' * (ratio > 1.3)} |", flush=True
        )
    os.sched_setaffinity(0, cores)
