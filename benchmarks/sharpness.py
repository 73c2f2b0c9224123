"""How near a search under `method: exact` comes to a bound's sharp constant, and how long the whole command takes.

`python -m benchmarks.sharpness 0 1` runs only these seeds.
"""

import csv
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
CHOLESKY = ROOT / "examples" / "pivoted_cholesky.py"
OTHERS = ROOT / "benchmarks" / "pivoting.py"
GOAL_SECONDS = 60
GOAL_SHARE_OF_SEEDS = 0.9


class Bound(NamedTuple):
    """The theorem mean(error) ≤ constant·optimum for n×n matrices of a class, and the ratio that a search must find."""

    plugin: Path
    experiment: str
    matrices: str
    n: int
    k: int
    optimum: str
    constant: int
    goal: float


BOUNDS = [
    Bound(CHOLESKY, "pivoted_cholesky", "psd", 3, 2, "tail(k, 1)", constant=4, goal=3.95),
    Bound(CHOLESKY, "pivoted_cholesky", "psd", 4, 3, "tail(k, 1)", constant=8, goal=7.3),
    # The other two must come as near to their constants as the first does to 4.
    Bound(OTHERS, "pivoted_lu", "any", 3, 2, "tail(k)**2", constant=16, goal=15.8),
    Bound(OTHERS, "volume_sampling", "any", 4, 2, "tail(k)**2", constant=3, goal=2.9625),
]


def sweep_of(bound: Bound, seed: int) -> dict:
    """Return the sweep that searches for a bound's worst matrix, with the default effort."""
    matrix = {"kind": "spectrum", "rows": bound.n, "columns": bound.n, "values": [1, [bound.n - 1, 0.5]], "psd": True}
    check = f"mean(error) <= {bound.constant}*{bound.optimum}"
    return {
        "plugins": [str(bound.plugin)],
        "experiment": bound.experiment,
        "method": "exact",
        "seed": seed,
        "parameters": {"matrix": matrix, "k": bound.k},
        "claims": [{"name": "bound", "check": check, "for_all": {"matrix": bound.matrices}}],
    }


def searched(bound: Bound, seed: int) -> tuple[float, float]:
    """Run the search as a user would, and return the witness's mean(error)/optimum and the command's seconds."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sharp.yaml").write_text(json.dumps(sweep_of(bound, seed)), encoding="utf-8")
        command = [sys.executable, "-m", "resketch", "run", "sharp.yaml", "--cores", "2"]
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = time.perf_counter() - began
        with Path(folder, "results/sharp/witnesses/witnesses.csv").open(encoding="utf-8") as file:
            (row,) = csv.DictReader(file)
    if row["verdict"] == "contradicted":
        sys.exit(f"A proved bound on {bound.experiment} was contradicted at seed {seed}, on {row['witness']}.")
    return bound.constant / float(row["slack_found"]), seconds


def main(seeds: Sequence[int] = range(10)) -> None:
    print(f"| algorithm | n, k | constant | goal | least found | median | longest run | met in {GOAL_SECONDS} s |")
    print("|---|---|--:|--:|--:|--:|--:|--:|")
    for bound in BOUNDS:
        runs = [searched(bound, seed) for seed in seeds]
        ratios, times = zip(*runs, strict=True)
        met = sum(ratio >= bound.goal and seconds <= GOAL_SECONDS for ratio, seconds in runs)
        remark = " (missed)" if met < GOAL_SHARE_OF_SEEDS * len(runs) else ""
        wanted = f"`{bound.experiment}` | {bound.n}, {bound.k} | {bound.constant} | {bound.goal:.3g}"
        found = f"{min(ratios):.4g} | {statistics.median(ratios):.4g} | {max(times):.0f} s"
        print(f"| {wanted} | {found} | {met} of {len(runs)} seeds{remark} |", flush=True)


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or range(10))
