"""Find out from its first few trials that a size fails, and spare the rest.

A size passes if at most so many of its trials miss the limit. Once more than that have missed it, no later trial can
change the verdict. The trials here are the very ones with which the sweep would begin, so this is no estimate: a size
that is ruled out is one that would have failed. A size can pass only with all its trials.
"""

from dataclasses import dataclass

import numpy as np

from resketch.advice.question import Trials
from resketch.advice.requirement import Requirement
from resketch.experiments import Experiment, simulate_together

_TRIALS_PER_MISS = 8
"""Where fewer than one trial in so many misses the limit, the screening gives up, as the sweep must repeat its work."""


@dataclass(frozen=True)
class Screening:
    """The test that each size has to pass, and the seed of the sweep that makes it."""

    requirement: Requirement
    trials: int
    allowed_misses: int
    """How many of the `trials` may miss the requirement's limit."""
    seed: int

    def trials_that_rule_out(self, cell: Experiment) -> Trials | None:
        """Return a cell's first trials, of the required metric, if they settle that it fails. Otherwise return None."""
        metric = self.requirement.metric
        record = (metric,) if metric in cell.optional_metrics else ()
        values = np.empty(0)
        misses = 0
        while len(values) < min(_TRIALS_PER_MISS * (misses + 1), self.trials):
            next_block = range(len(values), min(len(values) + cell.block_size(), self.trials))
            (block,) = simulate_together([cell], next_block, self.seed, record=record)
            values = np.append(values, block[metric])
            misses = int(np.sum(values > self.requirement.limit))
            if misses > self.allowed_misses:
                return {metric: values}
        return None
