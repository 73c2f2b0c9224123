"""The stages of one search, called directly."""

from dataclasses import dataclass, replace

import pytest

from resketch.pipeline.searches import wanted_searches
from resketch.search import scoring
from resketch.search.effort import Effort
from resketch.search.searching import search
from tests.support import sweep_of, write

pytestmark = pytest.mark.usefixtures("here", "forgetting")
EFFORT = Effort(
    inputs=60, exploring_trials=10, choosing_trials=20, confirming_trials=30, close_call_trials=30, seconds=0
)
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


@pytest.mark.filterwarnings("error")
def test_a_matrix_of_one_row_can_be_simplified(monkeypatch):
    """It has one singular value, so no simpler spectrum may end in zeros."""
    plugin = """
    import numpy as np
    import resketch

    @resketch.experiment
    def tilt(rng, *, matrix: resketch.problems.Matrix):
        return {"cosine": abs(np.asarray(matrix)[0] @ [0.6, -0.48, 0.64]) + rng.random() / 1000}
    """
    write("tilt.py", plugin)
    sweep = """
    plugins: [tilt.py]
    experiment: tilt
    parameters: {matrix: {kind: spectrum, rows: 1, columns: 3, values: [1]}}
    claims: [{name: c, check: median(cosine) <= 0.9, for_all: matrix}]
    """
    monkeypatch.setattr(Effort, "of", lambda cells, order: replace(EFFORT, inputs=200))
    (wanted,) = wanted_searches(sweep_of(sweep))
    found = search(wanted.order)
    assert found.arrays["A"].shape == (1, 3) and found.trials[0]["cosine"].min() > 0.9
