"""Daily use by plain `snakemake`, in turns with the last release, and what the verification of stored trials adds."""

import re
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks import scale
from benchmarks.functions import LOW_RANK
from benchmarks.release import RELEASE, install, row

REPRODUCTIONS = 2
SHORT_RUNS = 3
"""After each reproduction."""
EDITED = "osi_figure3"
CHEAP = """
import resketch

@resketch.sketch
def own(n, k, rng):
    return rng.standard_normal((n, k)) / k**0.5
"""
CHEAP_SWEEP = "experiment: least_squares\ntrials: 100\nparameters: {problem: geometric, sketch: own, k: [128, 256]}\n"
COSTLY_SWEEP = """experiment: randomized_svd
trials: 400
parameters:
  matrix: {kind: polynomial_tail, rows: 1000, columns: 500}
  algorithm: [krylov, power]
  rank: 10
  sketch: gaussian
  k: [15, 30, 60]
"""
Environment = dict[str, str] | None


def new_project(folder: Path, environment: Environment, *flags: str) -> Path:
    command = [sys.executable, "-m", "resketch", "init", str(folder), *flags]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return folder


def snakemake(project: Path, environment: Environment, *arguments: str) -> float:
    """Return the seconds that plain `snakemake` takes."""
    return scale.run(project, *arguments, environment=environment, plain=True)[0]


def after_an_edit(project: Path, environment: Environment, seed: int) -> float:
    """Return the seconds for one small sweep's figure, after its seed has changed, so that all of it is done again."""
    file = project / "config" / "sweeps" / f"{EDITED}.yaml"
    text = re.sub(r"^seed: .*\n", "", file.read_text("utf-8"), flags=re.MULTILINE)
    file.write_text(f"{text}seed: {seed}\n", "utf-8")
    return snakemake(project, environment, f"figures/{EDITED}.png")


def one_turn(folder: Path, release: Environment, times: dict[str, list[tuple[float, float]]]) -> None:
    """Reproduce everything with this code and with the release, and add each pair of times to `times`."""
    sides = [(new_project(folder / "now", None), None), (new_project(folder / "then", release), release)]
    now, then = (snakemake(*side) for side in sides)
    times["all"].append((now, then))
    for _ in range(SHORT_RUNS):
        times["nothing"].append((snakemake(*sides[0]), snakemake(*sides[1])))
    for seed in range(SHORT_RUNS):
        times["edit"].append((after_an_edit(*sides[0], seed), after_an_edit(*sides[1], seed)))
    times["papers"].append((snakemake(new_project(folder / "papers", None), None, "papers"), now))
    times["command"].append((now, scale.run(new_project(folder / "command", None))[0]))


def verification_row(what: str, folder: Path, plugin: str, sweep: str, copies: int) -> str:
    """Return the row for a project with so many copies of a plug-in and its sweep. A dry run verifies nothing."""
    project = new_project(folder, None, "--empty")
    sweeps = project / "config" / "sweeps"
    (sweeps / "example.yaml").unlink()
    for number in range(copies):
        (project / f"own{number}.py").write_text(plugin)
        (sweeps / f"own{number}.yaml").write_text(f"plugins: [../../own{number}.py]\n{sweep}")
    snakemake(project, None)
    logs = (log.read_text() for log in project.glob(".resketch/logs/trials/**/*.log"))
    cells = sum(float(seconds) for log in logs for seconds in re.findall(r"([\d.]+) s, peak", log))
    added = statistics.median(snakemake(project, None) - snakemake(project, None, "-n") for _ in range(SHORT_RUNS))
    goal = max(2, cells / 10)
    missed = " (missed)" if added > goal else ""
    return f"| {what} | {cells:.1f} s | {added:.1f} s | {goal:.1f} s{missed} |"


def main() -> None:
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print("| users' code | its cells' own time | added to a run with nothing to do | goal |\n|---|--:|--:|--:|")
        print(verification_row("a cheap sketch", folder / "one", CHEAP, CHEAP_SWEEP, 1))
        print(verification_row("six such plug-ins, each with a sweep", folder / "six", CHEAP, CHEAP_SWEEP, 6))
        print(verification_row("two low-rank algorithms", folder / "costly", LOW_RANK, COSTLY_SWEEP, 1), flush=True)
        (folder / "release").mkdir()
        release = install(folder / "release")
        for turn in range(REPRODUCTIONS):
            one_turn(folder / str(turn), release, times)
    print(f"\n| work | now | release `{RELEASE}` | ratio | goal |\n|---|--:|--:|--:|--:|")
    print(row("a run with nothing to do", times["nothing"], 0.6))
    print(row("edit one small sweep, and ask for its figure", times["edit"], 0.6))
    print(row("the default reproduction", times["all"], 0.85))
    print("\n| work | its time | the other's | ratio | goal |\n|---|--:|--:|--:|--:|")
    print(row("`snakemake papers`, against the whole reproduction", times["papers"], 0.2))
    print(row("the reproduction by `snakemake`, against `resketch run`", times["command"], 1.25))
