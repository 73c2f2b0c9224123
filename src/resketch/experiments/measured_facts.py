"""The facts that are found by running a cell, as against those that its experiment states."""

from collections.abc import Iterable, Mapping, Sequence

from resketch.experiments.base import Experiment, Facts
from resketch.experiments.exact import exact_facts
from resketch.experiments.probing import facts_of_the_tails, probed_facts
from resketch.experiments.procedures import gives_own_metrics
from resketch.values import Array


def measured_facts(cells: Sequence[Experiment], method: str, record: tuple[str, ...]) -> list[Facts]:
    """Return for each of these settled cells, which are of one family, the facts that a verdict needs beside its own.

    They are those of `probed_facts` if a user's function gives the metrics, and those of `exact_facts` if the sweep's
    `method` is "exact". `record` names the optional metrics that the sweep keeps.
    """
    found: list[Facts] = [{} for _ in cells]
    probed = [cell for cell in cells if gives_own_metrics(cell)]
    if method == "exact":  # first, so that a refusal comes before any other work
        found = [exact_facts(cell, record) for cell in cells]
    if probed:
        found = [facts | more for facts, more in zip(found, probed_facts(probed), strict=True)]
    return found


def facts_of_the_trials(cell: Experiment, trials: Mapping[str, Array], seed: int, metrics: Iterable[str]) -> Facts:
    """Return the facts that can be measured only once all a cell's `trials` under a seed are known.

    They are those of `facts_of_the_tails`, on some `metrics`, if a user's function gives those. Otherwise there are
    none.
    """
    if not gives_own_metrics(cell):
        return {}
    return facts_of_the_tails(cell, trials, seed, metrics)
