"""The sweep file that `advise` runs and leaves behind."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from resketch.advice.question import Question, Setting
from resketch.advice.size_ladder import CONFIDENCE
from resketch.sweeps.generated import flow, write_generated

MEND = "Choose another --name"


def write_sweep(path: Path, data: Any, question: Question, settings: Mapping[str, Sequence[Setting]]) -> None:
    """`data` is how a sweep names the source, and `settings` are by sketch."""
    (key, _), *shared = question.parameters(data).items()
    sizes: dict[tuple[str, int | None], list[int]] = {}
    for name, listed in settings.items():
        for k, powers in sorted(listed):
            sizes.setdefault((name, powers), []).append(k)
    blocks: list[str] = []
    for (name, powers), ks in sizes.items():
        rest = [*((field, flow(value)) for field, value in shared), ("sketch", name), ("k", ks)]
        rest += [] if powers is None else [("power_iterations", str(powers))]
        blocks += [f"  - {key}: {'*data' if blocks else f'&data {flow(data)}'}", *(f"    {a}: {b}" for a, b in rest)]
    wanted = question.requirement
    require = {
        wanted.metric: wanted.limit,
        "probability": wanted.probability,
        "confidence": round(1 - question.level, 12),
    }
    lines = [
        f"experiment: {question.experiment.model_fields['kind'].default}",
        f"trials: {question.trials}",
        *[f"record: [{', '.join(question.record)}]"] * bool(question.record),
        "parameters:",
        *blocks,
        f"# This confidence is for one sketch at one size. It is so high that all together have {CONFIDENCE:.0%}.",
        f"require: {flow(require)}",
        f"plot: {question.plot % wanted.metric}",
    ]
    write_generated(path, lines, MEND)
