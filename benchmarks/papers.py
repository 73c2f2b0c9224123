"""The target `papers`, in turns with the whole reproduction. Each run is plain `snakemake` in a new project."""

from benchmarks.release import COMMANDS, project_seconds, row

GOAL = 0.2


def main() -> None:
    turns = [(project_seconds(True, "papers"), project_seconds(True)) for _ in range(COMMANDS)]
    print("| work | `snakemake papers` | `snakemake` | ratio | goal |\n|---|--:|--:|--:|--:|")
    print(row("from an empty folder", turns, GOAL))
