"""A user's own sketch and problem. Most run in a process of their own, since defining one registers it."""

import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from resketch import components
from resketch.errors import InputError
from resketch.paper import Paper
from resketch.problems import Arrays, Problem, instance
from resketch.results import Results
from resketch.results.batches import read_batch
from tests.support import RESKETCH, ROOT, SNAKEMAKE, compute, make_project, run, stamps, sweep_of, write

pytestmark = pytest.mark.usefixtures("here")

PLUGIN = """
from typing import Literal

from scaling import SCALE

from resketch.sketches import MatrixOperator, Sketch


class Mine(Sketch):
    kind: Literal["mine"] = "mine"

    def draw(self, n, k, rng):
        return MatrixOperator(SCALE * rng.standard_normal((n, k)) / k**0.5)
"""
SWEEP = "experiment: injectivity\ntrials: 20\nparameters: {subspace: random, sketch: [mine, gaussian], k: 32}\n"
TARGET = ["results/a/summary.csv", "--cores", "2"]


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_the_worked_example_passes_the_contract_and_runs(here):
    shutil.copytree(ROOT / "examples", "examples")
    report = run(RESKETCH, "contract", "examples/my_sketch.py")
    assert "pass  isotropy" in report and "injectivity: coordinate subspace" in report
    output = run(RESKETCH, "run", "examples/my_sketch.yaml")
    assert set(pd.read_csv("results/my_sketch/summary.csv").sketch) == {"balanced", "countsketch", "gaussian"}
    assert "Report: " in output
    assert output.splitlines()[-2:] == [
        f"Figures: {here}/figures/my_sketch.png",
        f"Report:  {here}/results/report.html",
    ]


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_editing_a_plugin_or_its_helper_reruns_its_cells_alone(here):
    make_project(here, {"a": SWEEP})
    write("config/config.yaml", "plugins: [../mine.py]")
    write("mine.py", PLUGIN)
    write("scaling.py", "SCALE = 1")
    run(SNAKEMAKE, *TARGET)
    before, batches = (
        pd.read_csv("results/a/summary.csv").groupby("sketch")["mean"].sum(),
        stamps("results/a/batches/*"),
    )
    write("scaling.py", "SCALE = 2")
    run(SNAKEMAKE, *TARGET)
    after = pd.read_csv("results/a/summary.csv").groupby("sketch")["mean"].sum()
    assert (after / before).to_dict() == pytest.approx({"gaussian": 1, "mine": 4})
    (new,) = stamps("results/a/batches/*").keys() - batches.keys()
    assert len(read_batch(Path(new)).header.pieces) == 1
    assert batches.items() < stamps("results/a/batches/*").items()
    assert "FAIL  isotropy" in run(RESKETCH, "contract", "mine.py", status=1)


@pytest.mark.long
def test_a_sketch_is_found_by_entry_point(here):
    make_project(here, {"a": SWEEP})
    write("site/mine.py", PLUGIN)
    write("site/scaling.py", "SCALE = 1")
    write("site/mine-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    write("site/mine-1.0.dist-info/entry_points.txt", "[resketch.plugins]\nmine = mine\n")
    run(SNAKEMAKE, *TARGET, env={**os.environ, "PYTHONPATH": str(here / "site")})
    assert set(pd.read_csv("results/a/summary.csv").sketch) == {"mine", "gaussian"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("SCALE *", "SCALES *", "mine.py, line 12: NameError"),
        ("rng):", "rng)", "mine.py, line 11: SyntaxError"),
        ("def draw", "def drew", "lacks the method draw"),
        ("SCALE *", "1j *", "must be real"),
        ("(n, k))", "(k, n))", "it must be n×k"),
    ],
)
def test_a_fault_in_a_plugin_is_named_without_a_traceback(old, new, message):
    write("mine.py", PLUGIN.replace(old, new))
    write("scaling.py", "SCALE = 1")
    assert message in run(RESKETCH, "contract", "mine.py", status=1)


READING = """
from pathlib import Path
from typing import Literal

import h5py
import numpy as np

from resketch.problems import Arrays, Problem


class Mine(Problem):
    kind: Literal["mine"] = "mine"

    def build(self, rng):
        A = np.loadtxt(Path(__file__).with_name("m" + ".txt"), ndmin=2)
        with h5py.File("b.h5") as file:
            return Arrays(A, file["b"][()])
"""


@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_a_change_to_a_file_that_a_plugin_reads_reruns_its_cells_alone(here):
    def save(width, power):
        np.savetxt("m.txt", np.random.default_rng(0).standard_normal((30, width)))
        with h5py.File("b.h5", "w") as file:
            file["b"] = np.arange(30.0) ** power

    def medians():
        run(SNAKEMAKE, *TARGET)
        return pd.read_csv("results/a/summary.csv").set_index("problem")["median"].to_dict()

    sweep = "plugins: [../../mine.py]\nexperiment: least_squares\n"
    sweep += "parameters: {problem: [mine, toy], sketch: rademacher, k: 14}"
    make_project(here, {"a": sweep})
    write("mine.py", READING)
    save(1, 1)
    narrow = medians()
    save(8, 1)  # Python opens this file, under a name that the source does not hold
    assert "a: stale" in run(RESKETCH, "check", status=1)
    wide = medians()
    assert wide["toy"] == narrow["toy"] and narrow["mine"] < 1.1 < 1.3 < wide["mine"]
    save(8, 2)  # and HDF5 opens this one, unseen
    before = stamps("results/a/batches/*")
    assert medians()["mine"] != wide["mine"]
    batches = stamps("results/a/batches/*")
    # The batch that failed verification is gone, and a new one holds that cell alone. The first has both cells.
    assert len(set(before) - set(batches)) == len(set(batches) - set(before)) == 1
    assert sorted(len(read_batch(Path(batch)).header.pieces) for batch in batches) == [1, 2]
    save(1, 1)
    assert medians() == narrow and stamps("results/a/batches/*") == batches


@pytest.mark.parametrize(
    "reading",
    [
        'pq.read_table(f"in/{self.kind}.parquet")["b"].to_numpy()',
        'h5py.File(Path("in") / f"{self.kind}.h5")["b"][()]',
        'sum(np.loadtxt(path) for path in Path("in").glob("*.txt"))',
    ],
)
@pytest.mark.long
def test_a_file_is_noticed_however_it_is_found_and_opened(reading, monkeypatch):
    def is_computed(power):
        b = np.arange(30.0) ** power
        np.savetxt(write(f"in/{power}.txt", ""), b)
        pd.DataFrame({"b": b}).to_parquet("in/mine.parquet")
        with h5py.File("in/mine.h5", "w") as file:
            file["b"] = b
        return bool(compute(sweep_of(sweep), verifies=True)[1])

    Paper.known()  # or the papers would be registered in the copy alone
    monkeypatch.setattr(components, "_REGISTERED", list(components._REGISTERED))
    start = READING.partition("        A = np.loadtxt")[0].replace("import h5py", "import h5py, pyarrow.parquet as pq")
    write("mine.py", f"{start}        return Arrays(rng.random((30, 2)), {reading})\n")
    sweep = "plugins: [mine.py]\nexperiment: least_squares\nparameters: {problem: mine, sketch: rademacher, k: 14}"
    assert [is_computed(power) for power in (1, 1, 2)] == [True, False, True]


@pytest.mark.parametrize(
    ("draw", "status", "message"),
    [
        ("np.random.standard_normal", 1, "Error: sketch 'mine': its draws ignore the seed"),
        ("np.random.default_rng(1).standard_normal", 0, "Note: sketch 'mine' never uses `rng`"),
    ],
)
@pytest.mark.usefixtures("quick_jobs")
@pytest.mark.long
def test_a_sketch_that_ignores_its_generator_does_not_run_in_silence(here, draw, status, message):
    make_project(here, {"a": SWEEP + "plugins: [../../mine.py]"})
    write("mine.py", "import numpy as np\n" + PLUGIN.replace("rng.standard_normal", draw))
    write("scaling.py", "SCALE = 1")
    assert message in run(SNAKEMAKE, *TARGET, status=status)


def test_a_problem_that_ignores_its_generator_is_refused():
    class Drifting(Problem):
        def build(self, rng):
            return Arrays(np.random.default_rng().standard_normal((5, 2)))

    with pytest.raises(InputError, match="ignores the seed"):
        instance(Drifting(kind="drifting"))


def renamed(kind):
    return PLUGIN.replace('"mine"', f'"{kind}"')


@pytest.mark.long
def test_a_plugins_name_wins_in_its_own_sweeps_alone_and_gets_none_of_our_theory():
    sweep = "experiment: least_squares\nparameters: {problem: {kind: geometric, n: 30, d: 2}, sketch: gaussian, k: 8}\n"
    sweep += "require: {ratio: 2, probability: 0.5}\n"
    write("mine.py", renamed("gaussian").replace("standard_normal((n, k))", "choice([-1.0, 1.0], (n, k))"))
    write("scaling.py", "SCALE = 1")
    write("ours.yaml", sweep)
    write("theirs.yaml", sweep + "plugins: [mine.py]")
    run(RESKETCH, "run", "theirs.yaml", "ours.yaml")
    ours, theirs = Results("results/ours"), Results("results/theirs")
    assert ours.cells[0].law("ratio") and ours.required_k().k_exact.notna().all() and not ours.provenance["plugins"]
    assert not theirs.cells[0].law("ratio") and theirs.required_k().k_exact.isna().all()
    assert list(theirs.provenance["plugins"]) == ["mine.py"]


def test_two_plugins_of_one_sweep_may_not_share_a_name():
    write("scaling.py", "SCALE = 1")
    write("one.py", PLUGIN)
    write("two.py", PLUGIN)
    write(
        "a.yaml",
        "plugins: [one.py, two.py]\nexperiment: injectivity\nparameters: {subspace: random, sketch: mine, k: 4}",
    )
    assert "two.py: the kind 'mine' is taken by Mine in one.py" in run(RESKETCH, "run", "a.yaml", status=1)
