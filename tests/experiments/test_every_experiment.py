"""What must hold for every built-in experiment. The list is the registry's, so a new one is tested unasked."""

from typing import ClassVar

import numpy as np
import pytest

from resketch.components import is_plugin
from resketch.experiments import Experiment, LeastSquares, simulate

BUILT_IN = [member for member in Experiment.members() if not is_plugin(member)]


def metrics_that_a_path_lacks(cell):
    """Return, for each of the two paths, the declared metrics for which it gives no values."""
    declared = {*cell.metrics, *cell.optional_metrics}
    lacking = {}
    for method in ("fast", "literal"):
        trials = simulate(cell, 3, method=method, record=tuple(cell.optional_metrics))
        given = {name for name, values in trials.items() if np.isfinite(values).all()}
        lacking[method] = declared - given
    return lacking


@pytest.mark.parametrize("experiment", BUILT_IN, ids=lambda member: member.__name__)
def test_both_paths_give_every_declared_metric(experiment):
    assert metrics_that_a_path_lacks(experiment(**experiment.example)) == {"fast": set(), "literal": set()}


@pytest.mark.usefixtures("forgetting")
def test_a_metric_that_only_the_literal_path_gives_is_caught():
    class Forgetful(LeastSquares):
        optional_metrics: ClassVar = {**LeastSquares.optional_metrics, "length": "‖x‖"}

        def assess(self, result, record):
            return {**super().assess(result, record), "length": np.linalg.norm(result)}

        def fast(self, block):
            return LeastSquares.fast(self, block)

    assert metrics_that_a_path_lacks(Forgetful(**LeastSquares.example)) == {"fast": {"length"}, "literal": set()}


@pytest.mark.usefixtures("forgetting")
def test_a_subclass_may_use_the_names_oversampling_and_step_for_something_else():
    class Mine(LeastSquares):
        oversampling: float = 3.0
        step: int = 2

    cell = Mine(**LeastSquares.example)
    assert (cell.size, cell.oversampling, cell.step) == (LeastSquares.example["k"], 3.0, 2)
