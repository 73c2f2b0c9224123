"""Trials and a tiny command, in turns with the last release.

It needs the git history. Both releases have the same peers, so a ratio to a peer falls just when the trials
take longer.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from subprocess import PIPE

import numpy as np

from benchmarks import scale, speed

RELEASE = "bf6617a"
ROUNDS, COMMANDS = 11, 3
ROOT = Path(__file__).resolve().parents[1]
TINY = "experiment: least_squares\ntrials: 100\nparameters: {problem: toy, sketch: gaussian, k: [16, 32, 64]}\n"


def install(folder: Path) -> dict[str, str]:
    """The environment in which the release's package comes first. Its libraries are the same pinned ones."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", str(folder)], input=archive, check=True)
    options = ["--quiet", "--no-deps", "--no-build-isolation", "--target", str(folder / "installed")]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, str(folder)], check=True, capture_output=True)
    return {**os.environ, "PYTHONPATH": str(folder / "installed")}


def tiny_seconds(environment: dict[str, str] | None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.yaml").write_text(TINY)
        return scale.run(Path(folder), "tiny.yaml", environment=environment)[0]


def row(what: str, times: list[tuple[float, float]], goal: float) -> str:
    """The machine's speed drifts, so each turn is set against the release's next one."""
    (new, old), ratios = map(statistics.median, zip(*times, strict=True)), [new / old for new, old in times]
    low, middle, high = np.percentile(ratios, [10, 50, 90])
    missed = " (missed)" * bool(round(middle, 2) > goal)
    return f"| {what} | {new:.3g} s | {old:.3g} s | {middle:.2f} ({low:.2f} to {high:.2f}) | {goal}{missed} |"


@contextlib.contextmanager
def timer(folder: Path, environment: dict[str, str]) -> Iterator[Callable[[str], float]]:
    """A process that times the cases of the benchmarks in that folder. All share one core, since cores differ."""
    command = [sys.executable, "-c", Path(__file__).with_name("turns.py").read_text()]
    with subprocess.Popen(command, cwd=folder, env=environment, stdin=PIPE, stdout=PIPE, encoding="utf-8") as process:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(process.pid, [min(os.sched_getaffinity(0))])

        def ask(case: str) -> float:
            print(case, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield ask


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        then = install(folder := Path(name))
        print(f"| work | now | release `{RELEASE}` | ratio | goal |\n|---|--:|--:|--:|--:|")
        with timer(ROOT, {**os.environ}) as new, timer(folder, then) as old:
            for case in speed.cases():
                print(row(case.name, [(new(case.name), old(case.name)) for _ in range(ROUNDS + 1)][1:], 1), flush=True)
        print(row("three tiny cells", [(tiny_seconds(None), tiny_seconds(then)) for _ in range(COMMANDS)], 1))
