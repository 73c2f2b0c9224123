"""Whole `resketch run` commands, each in a new folder: wall time, and the peak memory of any one job."""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

FIGURE_2 = {"problem": "toy", "sketch": ["gaussian", "exponential_spike"], "k": 16}
FIGURE_1 = {"problem": "geometric", "sketch": "gaussian", "k": 256}


def run(
    folder: Path, *arguments: str, cores: int = 2, environment: dict[str, str] | None = None, plain: bool = False
) -> tuple[float, int]:
    """If `plain`, by `snakemake` itself."""
    began = time.perf_counter()
    command = [
        sys.executable,
        "-m",
        *(["snakemake"] if plain else ["resketch", "run"]),
        *arguments,
        "--cores",
        str(cores),
    ]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    seconds = time.perf_counter() - began
    logs = (log.read_text() for log in folder.glob(".resketch/logs/**/*.log"))
    return seconds, max(int(peak) for log in logs for peak in re.findall(r"peak (\d+) MiB", log))


def sweep(
    parameters: dict[str, object], trials: int, cores: int = 2, experiment: str = "least_squares"
) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        content = {"experiment": experiment, "trials": trials, "parameters": parameters}
        Path(folder, "sweep.yaml").write_text(yaml.safe_dump(content))
        return run(Path(folder), "sweep.yaml", cores=cores)


def cheap_cells(count: int) -> tuple[float, int]:
    sizes = {"from": 2, "to": 101, "step": 1}
    problems = {"kind": "geometric", "n": 128, "d": 1, "noise": {"from": 1, "to": count // 100, "step": 1}}
    return sweep({"problem": problems, "sketch": "gaussian", "k": sizes}, 100)


def large_table() -> tuple[float, int]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200_000, 200))
    y = X.sum(axis=1) + rng.standard_normal(200_000)
    with tempfile.TemporaryDirectory() as folder:
        path, names = str(Path(folder, "table.csv")), ",".join(f"x{j}" for j in range(200)) + ",y"
        np.savetxt(path, np.column_stack([X, y]), delimiter=",", header=names, comments="")  # 25 bytes a number
        sketches = ["countsketch", "sparse_stack", "sparse_iid", "srtt", "srht", "sparse_rtt", "gaussian"]
        return sweep({"problem": {"kind": "file", "path": path, "target": "y"}, "sketch": sketches, "k": 2000}, 10)


def show(
    what: str, measured: tuple[float, int], goal: str, before: tuple[float, int] | None = None
) -> tuple[float, int]:
    factor = f" ({measured[0] / before[0]:.2f}× the row above)" if before else ""
    memory = f"{measured[1]:,} MiB" if measured[1] else ""
    memory += f" ({measured[1] / before[1]:.1f}×)" if before and measured[1] else ""
    print(f"| {what} | {measured[0]:.1f} s{factor} | {memory} | {goal} |", flush=True)
    return measured


def main() -> None:
    print("| command | wall time | largest job | goal |\n|---|--:|--:|---|")
    with tempfile.TemporaryDirectory() as folder:
        show("the whole default reproduction", run(Path(folder)), "240 s, 1 GiB")
        show("the same again, with nothing to do", (run(Path(folder))[0], 0), "4 s")
    fewer = show("1,000 cheap cells", cheap_cells(1000), "30 s")
    show("10,000 cheap cells", cheap_cells(10_000), "11×", fewer)
    fewer = show("Figure 2, 1 million trials a cell", sweep(FIGURE_2, 1_000_000), "")
    show("Figure 2, 10 million trials a cell", sweep(FIGURE_2, 10_000_000), "60 s, 1 GiB, 11×", fewer)
    two = show("one Figure 1 cell, 400,000 trials, 2 cores", sweep(FIGURE_1, 400_000), "")
    show("the same on 1 core", sweep(FIGURE_1, 400_000, cores=1), "1.7×", two)
    show("a 200,000 × 200 CSV file, 7 sketches at k = 2,000, 10 trials", large_table(), "2 GiB")
