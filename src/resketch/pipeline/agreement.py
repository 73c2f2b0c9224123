"""Whether the jobs gave what a notebook's functions give in the notebook itself.

A function travels to the jobs with the values that it is seen to use, and something may be left behind: a setting of
a library, say, or a module that was edited and not reloaded. So a few trials are computed in the notebook as well.
"""

import warnings
from collections.abc import Mapping

from threadpoolctl import threadpool_limits

from resketch.components import Component, at_lowest_priority
from resketch.pipeline.records import TrialSettings
from resketch.pipeline.replaying import Sample, first_few, replay, stored_values
from resketch.plugins.classes import CLASSES
from resketch.results import Cell, Results

Carried = Mapping[str, type[Component]]
"""The classes of the functions that were saved for the jobs, by their files."""


def _samples(results: Results, carried: Carried) -> dict[Cell, Sample]:
    """Return the first few stored trials of each cell whose plug-ins are all among the `carried` ones.

    Those are a notebook's functions, which were saved to files for the jobs. A cell without plug-ins is left out.
    """
    sweep = results.sweep
    settings = TrialSettings(seed=sweep["seed"], method=sweep["method"], record=sweep["record"])
    samples = {}
    for cell, record in zip(results.cells, results.provenance["cells"], strict=True):
        plugins = tuple(record.get("plugins", ()))
        if plugins and set(plugins) <= set(carried):
            trials = first_few(0, cell.trials)
            samples[cell] = Sample(record["description"], settings, plugins, trials, stored_values(cell, trials))
    return samples


def refuse_other_values(results: Results, carried: Carried) -> None:
    """Raise `InputError` if a notebook's functions give other trials in this process than the jobs have stored.

    `carried` holds the class of each function, by the file in which it was saved for the jobs.
    """
    samples = _samples(results, carried)
    if not samples:
        return
    import scipy.linalg  # noqa: F401  # `threadpool_limits` reaches only a BLAS that is loaded already

    # Other decorated functions, such as an earlier definition of the same name, must not be taken for the carried ones.
    other_definitions = set(CLASSES.values()) - set(carried.values())
    # One thread, as in a job, so that the rounding is the same. The jobs have given any warning already.
    with at_lowest_priority(other_definitions), threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        differences = replay(list(samples.values()), forgives_rounding=True)
    for (cell, sample), difference in zip(samples.items(), differences, strict=True):
        if difference:
            procedure = vars(carried[sample.plugins[0]])["procedure"]
            raise procedure.fault(
                f"the jobs did not give what it gives here. In {results.name} [{cell}], {difference}. A job is a new "
                "process, which imports each module from its file. Reload a module that you have edited, and make any "
                "other setting inside the function."
            )
