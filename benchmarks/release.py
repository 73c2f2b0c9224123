"""Trials and whole commands, in turns with the last release, and plain `snakemake` with `resketch run`.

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
from resketch.cli.running import copy_project

RELEASE = "8de3a79"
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


def seconds(sweep: str | None, environment: dict[str, str] | None) -> float:
    with tempfile.TemporaryDirectory() as folder:
        if sweep:
            Path(folder, "tiny.yaml").write_text(sweep)
        return scale.run(Path(folder), *["tiny.yaml"] * bool(sweep), environment=environment)[0]


def project_seconds(plain: bool, *targets: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        copy_project(Path(folder))
        return scale.run(Path(folder), *targets, plain=plain)[0]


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
        for what, sweep, goal in (("three tiny cells", TINY, 1), ("the default reproduction", None, 1.2)):
            print(row(what, [(seconds(sweep, None), seconds(sweep, then)) for _ in range(COMMANDS)], goal), flush=True)
    print("\n| work | `snakemake` | `resketch run` | ratio | goal |\n|---|--:|--:|--:|--:|")
    print(
        row(
            "the default reproduction", [(project_seconds(True), project_seconds(False)) for _ in range(COMMANDS)], 1.25
        )
    )
