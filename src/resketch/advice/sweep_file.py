"""The sweep file that `advise` runs and leaves behind."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from resketch.advice.question import Question, Setting
from resketch.advice.size_ladder import CONFIDENCE
from resketch.sweeps.generated import as_inline_yaml, write_generated

IF_NAME_IS_TAKEN = "Choose another --name"
"""What the user is told to do if a sweep file of their own has the name."""


def write_sweep(path: Path, data: Any, question: Question, settings: Mapping[str, Sequence[Setting]]) -> None:
    """Write a sweep file that runs the question's trials for each kind of sketch at its `settings`.

    `data` is the entry by which the file names the data: a name from datasets.yaml, or a dict with the path.
    """
    requirement = question.requirement
    require = {
        requirement.metric: requirement.limit,
        "probability": requirement.probability,
        # `level` is the chance of error that the test of one sketch at one size may have.
        "confidence": round(1 - question.level, 12),  # without the last digits, which are rounding error
    }
    lines = [f"experiment: {question.experiment.model_fields['kind'].default}", f"trials: {question.trials}"]
    if question.record:
        lines.append(f"record: [{', '.join(question.record)}]")
    lines += [
        "parameters:",
        *_parameter_blocks(question.shared_parameters(data), settings),
        f"# This confidence is for one sketch at one size. It is so high that all together have {CONFIDENCE:.0%}.",
        f"require: {as_inline_yaml(require)}",
        f"plot: {question.plot % requirement.metric}",
    ]
    write_generated(path, lines, IF_NAME_IS_TAKEN)


def _parameter_blocks(shared: Mapping[str, Any], settings: Mapping[str, Sequence[Setting]]) -> list[str]:
    """Return the YAML lines under `parameters`: a block for each sketch and number of power iterations.

    The first of the `shared` parameters is the data. It is spelt out in the first block, and the others refer to that.
    """
    (data_key, data), *other_shared = shared.items()
    lines: list[str] = []
    for (sketch, power_iterations), sizes in _sizes_by_block(settings).items():
        data_entry = "*data" if lines else f"&data {as_inline_yaml(data)}"  # YAML's alias, and its anchor
        lines.append(f"  - {data_key}: {data_entry}")
        for key, value in other_shared:
            lines.append(f"    {key}: {as_inline_yaml(value)}")
        lines.append(f"    sketch: {sketch}")
        lines.append(f"    k: {sizes}")
        if power_iterations is not None:
            lines.append(f"    power_iterations: {power_iterations}")
    return lines


def _sizes_by_block(settings: Mapping[str, Sequence[Setting]]) -> dict[tuple[str, int | None], list[int]]:
    """Return the values of k, in rising order, for each pair of a sketch and a number of power iterations."""
    sizes: dict[tuple[str, int | None], list[int]] = {}
    for sketch, its_settings in settings.items():
        for k, power_iterations in sorted(its_settings):
            sizes.setdefault((sketch, power_iterations), []).append(k)
    return sizes
