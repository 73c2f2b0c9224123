"""The stages of one search, called directly."""

from dataclasses import dataclass

import pytest

from resketch.pipeline.searches import wanted_searches
from resketch.search import scoring
from resketch.search.effort import Effort
from resketch.search.searching import search
from tests.support import sweep_of

pytestmark = pytest.mark.usefixtures("here")
EFFORT = Effort(inputs=60, exploring_trials=10, choosing_trials=20, confirming_trials=30, seconds=0)
SWEEP = """
experiment: randomized_svd
parameters: {matrix: {kind: polynomial_tail, rows: 6, columns: 6, head: 1}, rank: 1, sketch: gaussian, k: 2}
claims: [{name: c, check: median(ratio) <= 1.02, for_all: matrix}]
"""


@dataclass(frozen=True)
class Run:
    trials: int
    seed: int


@pytest.mark.parametrize("seed", [0, 7])
def test_the_trials_that_decide_are_drawn_from_a_seed_that_had_no_part_in_finding_the_witness(seed, monkeypatch):
    """An input that is picked for its bad trials looks worse on those trials than it is, so a true claim could fail."""
    runs = []
    simulate = scoring.simulate_together

    def watched(cells, trials, seed, *settings):
        runs.append(Run(len(trials), seed))
        return simulate(cells, trials, seed, *settings)

    monkeypatch.setattr(scoring, "simulate_together", watched)
    monkeypatch.setattr(Effort, "of", lambda cells, order: EFFORT)
    (wanted,) = wanted_searches(sweep_of(f"{SWEEP}seed: {seed}"))
    assert search(wanted.order).count() == EFFORT.confirming_trials

    exploring = {run.seed for run in runs if run.trials == EFFORT.exploring_trials}
    choosing = {run.seed for run in runs if run.trials == EFFORT.choosing_trials}
    deciding = {run.seed for run in runs if run.trials == EFFORT.confirming_trials}
    assert exploring and choosing and deciding == {seed}
    assert seed not in exploring | choosing
    assert exploring.isdisjoint(choosing)
