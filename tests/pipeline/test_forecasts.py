"""What a job asks of a cluster, against the peak that it really reaches."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp

from resketch.pipeline.stock import sources_of
from resketch.sweeps import Project
from tests.support import missing_batches, plan_sweep, run, sweep_of, tasks_of

pytestmark = pytest.mark.usefixtures("here")
BASE = 150 * 2**20
"""The interpreter and its libraries, for which every request has 700 MB."""
DATA = "{kind: file, path: a.npz%s}"
CASES = {
    "dense": (
        (40_000, 200, None),
        f"least_squares\nparameters: {{problem: {DATA % ', target: 0'}, sketch: srtt, k: 900}}",
    ),
    "sparse": (
        (400_000, 300, 5),
        f"least_squares\nparameters: {{problem: {DATA % ', target: 0'}, sketch: sparse_sign, k: 3000}}",
    ),
    "subspace": ((40_000, 300, None), f"injectivity\nparameters: {{subspace: {DATA % ''}, sketch: haar, k: 400}}"),
    "dense SVD": (
        (2500, 2000, None),
        f"randomized_svd\nparameters: {{matrix: {DATA % ''}, rank: 5, sketch: srtt, k: 9}}",
    ),
    "sparse SVD": (
        (100_000, 100_000, 10),
        f"randomized_svd\nparameters: {{matrix: {DATA % ''}, rank: 20, sketch: gaussian, k: 100}}",
    ),
    "100,000 × 500": (
        (100_000, 500, None),
        f"preconditioned_least_squares\nparameters: {{problem: {DATA % ', target: 0'}, sketch: rademacher, k: 1000}}",
    ),
}


def peak_of(task):
    run([sys.executable, "-m", "resketch.pipeline.jobs", task, "job.log"])
    return int(re.search(r"peak (\d+) MiB", Path("job.log").read_text())[1]) * 2**20


@pytest.mark.parametrize(
    "case", [name if name in ("dense", "sparse") else pytest.param(name, marks=pytest.mark.slow) for name in CASES]
)
@pytest.mark.long
def test_the_forecast_covers_the_peak_and_is_not_far_above_it(case):
    ((n, d, per_row), text), rng = CASES[case], np.random.default_rng(0)
    if per_row:
        sp.save_npz("a.npz", sp.random_array((n, d), density=per_row / d, rng=rng), compressed=False)
    else:  # it packs to a tenth, so that its size says little
        np.savez_compressed("a.npz", A=rng.integers(3, size=(n, d), dtype=np.int8))
    sweep = sweep_of(f"trials: 1\nexperiment: {text}")
    tasks = tasks_of(sweep)
    (source,), (batch,) = sources_of(sweep.cells), missing_batches(tasks, sweep.name)
    asked = batch.recipe.forecast()
    forecast = sweep.cells[0].cost(False).memory
    reading = peak_of(tasks.find("prepare", source.prepared_name()).instructions)
    assert reading <= BASE + source.reading_memory()
    peak = peak_of(batch.instructions)
    assert peak <= BASE + 1.3 * forecast <= asked.memory_mb * 1e6 and forecast <= 2.5 * peak


def test_the_request_is_put_right_once_the_data_has_been_read():
    rows = "".join(f"{i % 7},{i % 1500}\n" for i in range(9000))
    Path("t.csv").write_text(f"y,town\n{rows}")
    problem = "{kind: file, path: t.csv, target: y, categorical: [town]}"
    sweep = sweep_of(f"experiment: least_squares\ntrials: 1\nparameters: {{problem: {problem}, sketch: srtt, k: 9}}")
    (batch,) = plan_sweep(sweep, Project(Path.cwd())).missing.values()
    before = batch.forecast()
    sources_of(sweep.cells)[0].prepare()
    assert batch.forecast().memory_mb > before.memory_mb + 3 * 8 * 9000 * 1500 / 1e6
