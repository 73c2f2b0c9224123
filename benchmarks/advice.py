"""`resketch advise`: how long it takes, and whether the lines that it ends with take the time that it prints."""

import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.sparse import RNG, saved

FOLLOW = """
import timeit, threadpoolctl
setup, _, lines = open("results/advice/advice.py").read().partition("resketch.read(")
rest, _, lines = lines.partition("\\n")
exec(f"{setup}resketch.read({rest}")
with threadpoolctl.threadpool_limits(1):
    print(min(timeit.repeat(lines, number=1, repeat=7, globals=globals())))
"""


def show(what: str, arguments: list[str], goal: int | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "check": True, "capture_output": True}
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "resketch", "advise", *arguments, "--cores", "2"], **options)
        seconds = time.perf_counter() - began
        with Path(folder, "results/advice/advice.csv").open(encoding="utf-8") as file:
            (row,) = (row for row in csv.DictReader(file) if row["advised"] == "True")
        share = float(subprocess.run([sys.executable, "-c", FOLLOW], **options).stdout) / float(row["seconds"])
    wanted = f"{goal} s{' (missed)' * (seconds > goal)}" if goal else ""
    print(f"| {what} | {seconds:.1f} s | {wanted} | {row['sketch']} | {share:.2f} |", flush=True)


def main() -> None:
    print("| `resketch advise` on | wall time | goal | it advises | its lines' time over the printed one |")
    print("|---|--:|---|---|--:|")
    with tempfile.TemporaryDirectory() as name:
        X, file = RNG.standard_normal((100_000, 50)), Path(name, "table.csv")
        table, names = np.column_stack([X, X.sum(axis=1) + RNG.standard_normal(len(X))]), [f"x{j}" for j in range(50)]
        np.savetxt(file, table, delimiter=",", header=",".join([*names, "y"]), comments="")
        show("a CSV file of 100,000 × 50", [str(file), "--target", "y", "--ratio", "1.05"], 12)
        tall = saved(Path(name), 10**6, 500, 5)[1]
        show("the sparse 1,000,000 × 500", [tall.path, f"--target-path={tall.target_path}", "--ratio", "1.05"], 60)
        U, V = (np.linalg.qr(RNG.standard_normal((rows, 1500)))[0] for rows in (4000, 1500))
        np.save(file := Path(name, "dense.npy"), U / np.arange(1, 1501) @ V)
        show("a dense 4,000 × 1,500 with σⱼ = 1/j, at rank 20", [str(file), "--rank", "20"], None)
