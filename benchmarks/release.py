"""Whole commands and the ratios to the peers, beside those of the last release. It needs the git history."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import scale

RELEASE = "b752a3a"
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


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        then = install(folder := Path(name))
        print(f"| command | now | release `{RELEASE}` | ratio | goal |\n|---|--:|--:|--:|--:|")
        for what, sweep, rounds, goal in (
            ("three tiny cells", TINY, 5, 0.7),
            ("the default reproduction", None, 2, 0.75),
        ):
            times = [(seconds(sweep, None), seconds(sweep, then)) for _ in range(rounds)]
            new, old = map(statistics.median, zip(*times, strict=True))
            missed = " (missed)" * (new > goal * old)
            print(f"| {what} | {new:.1f} s | {old:.1f} s | {new / old:.2f} | {goal}{missed} |", flush=True)
        print("\nThe release beside its peers:", flush=True)
        subprocess.run([sys.executable, "-m", "benchmarks", "speed"], cwd=folder, env=then, check=True)
