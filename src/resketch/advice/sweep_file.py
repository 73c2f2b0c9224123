"""The sweep file that `advise` runs and leaves behind."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from resketch.advice.search import CONFIDENCE, Search
from resketch.sweeps.generated import flow, write_generated

MEND = "Choose another --name"


def write_sweep(path: Path, problem: Any, search: Search, sizes: Mapping[str, Sequence[int]]) -> None:
    blocks = [
        f"  - problem: {'*data' if number else f'&data {flow(problem)}'}\n    sketch: {name}\n    k: {sorted(listed)}"
        for number, (name, listed) in enumerate(pair for pair in sizes.items() if pair[1])
    ]
    require = {"ratio": search.ratio, "probability": search.probability, "confidence": round(1 - search.level, 12)}
    lines = [
        "experiment: least_squares",
        f"trials: {search.trials}",
        "parameters:",
        *blocks,
        f"# The confidence is that of one test. All that the search might have made have {CONFIDENCE:.0%} together.",
        f"require: {flow(require)}",
        "plot: {kind: band, x: k, xscale: log}",
    ]
    write_generated(path, lines, MEND)
