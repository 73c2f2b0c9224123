"""The facts that are found by running a cell, as against those that its experiment states."""

from collections.abc import Sequence

from resketch.experiments.base import Experiment, Facts
from resketch.experiments.exact import exact_facts
from resketch.experiments.probing import probed_facts
from resketch.experiments.procedures import FunctionRunner


def measured_facts(cells: Sequence[Experiment], method: str, record: tuple[str, ...]) -> list[Facts]:
    """Return for each of these settled cells, which are of one family, the facts that a verdict needs beside its own.

    They are those of `probed_facts` if a user's function gives the metrics, and those of `exact_facts` if the sweep's
    `method` is "exact". `record` names the optional metrics that the sweep keeps.
    """
    found: list[Facts] = [{} for _ in cells]
    probed = [cell for cell in cells if isinstance(cell, FunctionRunner) and cell.function_gives_the_metrics]
    if method == "exact":  # first, so that a refusal comes before any other work
        found = [exact_facts(cell, record) for cell in cells]
    if probed:
        found = [facts | more for facts, more in zip(found, probed_facts(probed), strict=True)]
    return found
